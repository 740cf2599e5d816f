"""Where arrangements meet a world: its ground as a site, its instances as a layout, and examples from either or a file."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from .arrangement import colors
from .arrangement.colors import MOST_POINTS, Color, by_priority
from .arrangement.graphs import grow_streets, learn_streets
from .arrangement.layout import SCALE, TURN, Kind, Layout, box, joined, lattice
from .arrangement.resizing import scaled
from .arrangement.site import CLEARANCE, Field, Region, Site, area_inside
from .arrangement.synthesis import Job
from .errors import LandscapeError
from .grid.filters import slope
from .grid.types import Array, Grid, Mask, Points
from .step import Context
from .steps.road import Road
from .steps.scatter import SEASONS, SPECIES, model_name
from .world import Instances, Model, World

_LINES = {"road": ("road",), "river": ("contact", "fall"), "outline": ("pool", "field")}
"""The kinds of feature that make up each line of a site."""
_LOOKALIKES = {
    "cabin": "house|hut\\b|building|barn|home",
    "rock": "stone|boulder",
    "shrub": "bush|hedge",
    "broadleaf": "oak|maple|beech|hickory|ash\\b|elm\\b|lime|poplar",
}
_PLENTY = 30_000
"""More things than this teach nothing more."""
_UNSEEN = 45.0
"""Degrees. The steepest ground for an example that tells nothing of slopes."""


def species_kind(species: str, name: str = "", collection: str = "") -> Kind:
    known = SPECIES[species]
    return Kind(name or collection or species, species, collection, known.footprint, known.max_slope)


def is_clear(world: World, places: Points, radius: float) -> Mask:
    return world.terrain.contains(places) & world.is_dry(places, radius) & world.is_vacant(places, radius)


def site_of(world: World, outlines: Sequence[Points] = ()) -> Site:
    terrain = world.terrain

    @cache
    def steepness() -> Grid:
        return slope(terrain.heights, terrain.cell_size)

    maps: dict[str, Field] = {name: partial(world.map_at, name) for name in world.maps}
    maps |= {
        "slope": lambda places: terrain.sample(steepness(), places),
        "height": partial(terrain.sample, terrain.heights),
    }
    site = Site({name: read for name, read in maps.items() if name not in _LINES}, {}, partial(is_clear, world))
    for name, kinds in _LINES.items():
        site = site.with_lines(
            name, [one.points for one in world.features if one.kind in kinds and len(one.points) > 1]
        )
    return site.with_lines("outline", [line for line in outlines if len(line) > 2])


def whole(world: World) -> Region:
    half = (np.array(world.terrain.size) - world.terrain.cell_size) / 2
    return Region(-half, half)


def kind_of(group: Instances) -> Kind:
    steepest = SPECIES.get(group.species.split(" ")[0], SPECIES["fir"]).max_slope
    return Kind(group.kind, group.species, group.collection, group.footprint, steepest)


def layout_of(world: World) -> Layout:
    return joined(
        [Layout.of(kind_of(group), group.positions, group.rotations, group.scales) for group in world.instances]
    )


def keeping(world: World, keep: Mask) -> World:
    """The world with those of its `layout_of` that are to be kept."""
    parts = np.split(keep, np.cumsum([len(group) for group in world.instances]))
    groups = (group if part.all() else group.where(part) for group, part in zip(world.instances, parts, strict=False))
    return replace(world, instances=tuple(groups))


def giving_way(world: World, things: Layout) -> Mask:
    """Which things are on the terrain, and clear of its water and roads."""
    clear = np.zeros(len(things), bool)
    for label, kind in enumerate(things.kinds):
        if (own := things.labels == label).any():
            clear[own] = is_clear(world, things.places[own], CLEARANCE * kind.footprint * things.rows[own, SCALE].min())
    return clear


def models_of(world: World, kind: Kind, season: str = "summer") -> tuple[str, tuple[Model, ...]]:
    """The key of a kind's models and they themselves. A fir stands in for those that nothing makes any more."""
    from .planting import built_in

    species, _, own_season = kind.species.partition(" ")
    if species not in SPECIES and kind.species in world.models:
        return kind.species, world.models[kind.species]
    species, season = species if species in SPECIES else "fir", own_season if own_season in SEASONS else season
    return model_name(species, season), built_in(species, season)


def instances_of(world: World, things: Layout, species: str, wind: float = 0.0) -> Instances:
    """Of a layout of one kind."""
    kind, rows = things.kinds[0], things.rows
    positions = np.column_stack([things.places, world.height_at(things.places)])
    wind *= bool(kind.collection) or not species.startswith(("rock", "cabin"))
    return Instances(
        kind.name, positions, rows[:, TURN], rows[:, SCALE], species, kind.collection, kind.footprint, wind
    )


def populated(world: World, things: Layout, context: Context, *, season: str = "summer", wind: float = 0.0) -> World:
    """The world with these standing on it, and their crowns in its map `forest`."""
    from .scatter.placement import canopy

    groups, models, crowns = [], dict(world.models), []
    for part in things.where(world.terrain.contains(things.places)).by_kind():
        kind = part.kinds[0]
        name, models[name] = models_of(world, kind, season)
        if not kind.collection and name.split(" ")[0] != kind.species.split(" ")[0]:
            context.warn(f"The model of '{kind.name}' is gone, so firs stand in for it.")
        groups.append(instances_of(world, part, name, wind))
        crown = SPECIES.get(name.split(" ")[0], SPECIES["fir"]).crown
        if crown and not kind.collection:
            crowns.append(replace(groups[-1], scales=groups[-1].scales * crown / 3))
    if groups:
        context.note(", ".join(f"{len(group):,} {group.kind}" for group in groups))
    world = replace(world, instances=(*world.instances, *groups), models=models)
    if not crowns:
        return world
    positions, scales = (np.concatenate([getattr(group, key) for group in crowns]) for key in ("positions", "scales"))
    cover = canopy(world.terrain, replace(crowns[0], positions=positions, scales=scales), 3)
    return world.with_maps({"forest": np.maximum(cover, world.map("forest")) if "forest" in world.maps else cover})


def paths_for(world: World, color: Color, job: Job) -> list[Points]:
    """The colour's own roads in the job's region, if it has any."""
    streets = learn_streets(color) if color.path_width else None
    if streets is None:
        return []

    def passable(places: Points) -> Mask:
        taken = ~world.is_vacant(places) & (job.site.measure("road", places, 20) > 8 if job.site.has("road") else True)
        return world.terrain.contains(places) & world.is_dry(places, 4) & (job.site.maps["slope"](places) < 22) & ~taken

    roads = job.site.lines["road"].lines if job.site.has("road") else ()
    return grow_streets(streets, job.region, passable, roads, job.seed)


def with_paths(world: World, paths: Sequence[Points], width: float, context: Context) -> World:
    if not len(paths):
        return world
    aside = Context(context.preview, context.progress)
    world = Road(strokes=[path.tolist() for path in paths], follow=True, width=min(max(width, 2), 12)).apply(
        world, aside
    )  # type: ignore[arg-type]
    if gaps := sum("gap" in note.text for note in aside.notes):
        context.warn(f"{gaps} of {len(paths)} paths have a gap, where the grade or the water leaves no way.")
    return world


def picked(
    name: str,
    things: Layout,
    window: Points,
    site: Site,
    *,
    path_width: float = 0.0,
    every_map: bool = True,
    renamed: bool = True,
) -> Color:
    """The colour of what stands inside a window."""
    area = area_inside([window])
    low, high = np.reshape(area.bounds, (2, 2))
    things = things.where(things.within(low, high))
    things = things.where(shapely.intersects_xy(area, *things.places.T))
    if len(things) > MOST_POINTS:
        raise LandscapeError(
            f"there are {len(things):,} things here, and a colour holds {MOST_POINTS:,}. Pick up fewer."
        )
    near, lines = area.buffer(0.25 * float(np.max(high - low))), {}
    for key, found in site.lines.items():
        if key == "outline":
            parts = [line for line in found.lines if near.intersects(shapely.LineString(line).convex_hull)]
        else:
            cut = shapely.get_parts(shapely.MultiLineString(list(found.lines)).simplify(0.2).intersection(near))
            parts = [shapely.get_coordinates(part) for part in cut if part.length]
        if parts:
            lines[key] = tuple(part - low for part in parts)
    path_width *= "road" in lines and any(area.intersects(shapely.LineString(line + low)) for line in lines["road"])
    if not len(things) and not path_width:
        raise LandscapeError("nothing stands here to learn from")
    places, maps = lattice(low, (high - low) / 32, (32, 32)), {}
    for key, read in site.maps.items():
        if key in ("slope", "height") or every_map:
            grid = np.round(read(places), 3).reshape(32, 32)[::-1].astype(np.float32)
            maps |= {key: grid} if np.ptp(grid) > 1e-3 else {}
    things = things.at(things.places - low)
    example = by_priority(_told_apart(things) if renamed else things)
    return Color(name, example, window[:, :2] - low, lines, maps, path_width)


def window_about(places: Points) -> Points:
    """The window that points were likely cut from: their box, widened by the gap to be expected at its sides."""
    low, high = places.min(axis=0), places.max(axis=0)
    size = high - low
    if not size.max() > 0:
        raise LandscapeError("all the points of the example lie in one place, so it shows no spacing")
    margin = np.maximum(
        size / (len(places) - 1), np.where(size < size.max() / len(places), size.max() / (len(places) - 1) / 2, 0)
    )
    if len(places) < 40:
        margin = np.maximum(margin, np.sqrt(size.prod() / len(places)) / 2 * (1 - len(places) / 40))
    return box(low - margin, high + margin)


def surveyed(path: Path, size: Sequence[float] | None = None, species: str = "fir") -> tuple[Color, tuple[str, ...]]:
    """The colour of a CSV file of positions on a plot of this size, and what was assumed."""
    from .formats.positions import read_positions

    table = read_positions(path)
    places, notes, names = table.places, table.notes, np.array(table.kinds)
    try:
        if len(places) > MOST_POINTS:
            raise LandscapeError(f"has {len(places):,} points, and the limit is {MOST_POINTS:,}")
        if len(set(table.kinds)) > colors.MOST_KINDS:
            raise LandscapeError(f"has {len(set(table.kinds)):,} kinds, and the limit is {colors.MOST_KINDS}")
        window = window_about(places) if size is None else _plot(places, np.array(size))
    except LandscapeError as error:
        advice = ". Give 'example_size', or more points." if "one place" in str(error) else ""
        raise LandscapeError(f"{path}: {error}{advice}") from None
    if size is None:
        notes += ("The plot is taken to be {:.4g} × {:.4g} m.".format(*np.ptp(window, axis=0)),)
    rng = np.random.default_rng(0)
    turns = (
        rng.permutation(len(places)) * 2 * np.pi * 0.381966 % (2 * np.pi)
        if table.rotations is None
        else table.rotations
    )
    scales = rng.uniform(0.75, 1.25, len(places)) if table.scales is None else table.scales
    kinds = _kinds(sorted(set(table.kinds)), species)
    parts = [
        Layout.of(kind, places[at] - window[0], turns[at], scales[at])
        for name, kind in kinds.items()
        for at in [names == name]
    ]
    return Color(path.stem, by_priority(joined(parts)), window - window[0]), notes


def _plot(places: Points, size: Array) -> Points:
    low, high = places.min(axis=0), places.max(axis=0)
    if (high - low > 1.001 * size).any():
        raise LandscapeError(
            "its points span {:.6g} × {:.6g} m, which is more than 'example_size'".format(*(high - low))
        )
    corner = np.zeros(2) if (low >= 0).all() and (high <= size).all() else (low + high - size) / 2
    return box(np.minimum(corner, low), np.maximum(corner + size, high))


def _kinds(names: Sequence[str], species: str) -> Mapping[str, Kind]:
    """Each name gets the species that it mentions or resembles; the others get trees that tell them apart."""
    spare, kinds = cycle(dict.fromkeys([species, "broadleaf", "birch", "pine", "spruce"])), {}
    for name in names:
        patterns = {
            **{key: rf"\b{key}" for key in SPECIES},
            **{key: rf"\b{key}|{also}" for key, also in _LOOKALIKES.items()},
        }
        alike = [key for key, pattern in patterns.items() if re.search(pattern, name, re.IGNORECASE)]
        kinds[name] = replace(species_kind(alike[0] if alike else next(spare), name), max_slope=_UNSEEN)
    return kinds


def _told_apart(things: Layout) -> Layout:
    """The matrix goes by names, so two kinds of one name are numbered."""
    parts, names = things.by_kind(), []
    for number, part in enumerate(parts):
        names.append(part.kinds[0].name)
        if (count := names.count(names[-1])) > 1:
            parts[number] = replace(part, kinds=(replace(part.kinds[0], name=f"{names[-1]} {count}"),))
    return joined(parts)


def hull_about(places: Points) -> Any:
    """The area that points were likely spread over (Ripley and Rasson 1977)."""
    hull = shapely.MultiPoint(places).convex_hull
    if len(places) < 12 or hull.area < 1e-4 * hull.length**2:
        return shapely.Polygon(window_about(places))
    corners = len(hull.exterior.coords) - 1
    factor = np.sqrt(len(places) / max(len(places) - corners, len(places) / 2))
    return scaled(hull, np.full(2, factor), shapely.get_coordinates(hull.centroid)[0])


def pattern_of(things: Layout, area: Any, site: Site) -> Color:
    """A colour for arranging these same things again: it has every kind, under its own name."""
    outline = max(shapely.get_parts(area), key=lambda part: part.area).exterior
    if len(things) > _PLENTY:
        middle = things.places[np.hypot(*(things.places - np.median(things.places, axis=0)).T).argmin()]
        half = np.quantile(np.abs(things.places - middle).max(axis=1), _PLENTY / len(things))
        parts = shapely.get_parts(area.intersection(shapely.box(*(middle - half), *(middle + half))))
        outline = max(parts, key=lambda part: part.area).exterior
    window = shapely.get_coordinates(outline)
    color = picked("", things, window, site, every_map=False, renamed=False)
    rare = [part for part in things.by_kind() if part.kinds[0] not in color.layout.kinds]
    lone = [Layout.of(part.kinds[0], color.window.mean(axis=0)[None], *part.rows[0, 2:4]) for part in rare]
    return replace(color, layout=by_priority(joined([color.layout, *lone])))


def without_forest(world: World, area: Any) -> World:
    """The world with no shade of trees left in an area."""
    if "forest" not in world.maps:
        return world
    inside = shapely.intersects_xy(area.buffer(6), world.terrain.xs, world.terrain.ys[:, None])
    return world.with_maps({"forest": world.map("forest") * ~inside})
