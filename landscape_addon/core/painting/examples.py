"""Examples to learn from: what stands in a window of a world, or a file of surveyed positions."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..arrangement import colors
from ..arrangement.colors import MAX_POINTS, Color, by_priority
from ..arrangement.environment import Environment, area_inside
from ..arrangement.layout import Kind, Layout, box, joined, lattice
from ..arrangement.resizing import scaled
from ..common.errors import LandscapeError
from ..common.types import Array, Points
from ..model.step import Note
from ..model.world import World
from ..scatter.species import SPECIES
from .populating import environment_of, layout_of, movable, species_kind, whole_region

_LOOKALIKES = {
    "cabin": "house|hut\\b|building|barn|home",
    "rock": "stone|boulder",
    "shrub": "bush|hedge",
    "broadleaf": "oak|maple|beech|hickory|ash\\b|elm\\b|lime|poplar",
}
_PATH_WIDTH = 3.5
"""Metres across a path that a drawn line stands for."""
_MAX_LEARNED = 30_000
"""More instances than this do not improve the statistics."""
_DEFAULT_MAX_SLOPE = 45.0
"""Degrees. The steepest ground for an example that tells nothing of slopes."""


def color_in_window(
    name: str,
    instances: Layout,
    window: Points,
    environment: Environment,
    *,
    path_width: float = 0.0,
    every_map: bool = True,
    renamed: bool = True,
) -> Color:
    """The colour of what stands inside a window."""
    area = area_inside([window])
    low, high = np.reshape(area.bounds, (2, 2))
    instances = instances.where(instances.within(low, high) & movable(instances))
    instances = instances.where(shapely.intersects_xy(area, *instances.places.T))
    if len(instances) > MAX_POINTS:
        raise LandscapeError(
            f"there are {len(instances):,} things here, and a colour holds {MAX_POINTS:,}. Pick up fewer."
        )
    near, lines = area.buffer(0.25 * float(np.max(high - low))), {}
    for key, found in environment.lines.items():
        if key == "outline":
            parts = [line for line in found.lines if near.intersects(shapely.LineString(line).convex_hull)]
        else:
            cut = shapely.get_parts(shapely.MultiLineString(list(found.lines)).simplify(0.2).intersection(near))
            parts = [shapely.get_coordinates(part) for part in cut if part.length]
        if parts:
            lines[key] = tuple(part - low for part in parts)
    path_width *= "road" in lines and any(area.intersects(shapely.LineString(line + low)) for line in lines["road"])
    if not len(instances) and not path_width:
        raise LandscapeError("nothing stands here to learn from")
    places, maps = lattice(low, (high - low) / 32, (32, 32)), dict[str, Array]()
    for key, read in environment.maps.items():
        if key in ("slope", "height") or every_map:
            grid = np.round(read(places), 3).reshape(32, 32)[::-1].astype(np.float32)
            maps |= {key: grid} if np.ptp(grid) > 1e-3 else {}
    instances = instances.at(instances.places - low)
    example = by_priority(_with_unique_names(instances) if renamed else instances)
    return Color(name, example, window[:, :2] - low, lines, maps, path_width)


class _NoSpacing(LandscapeError):
    """Points that all lie in one place."""


def window_around(places: Points) -> Points:
    """The window that points were likely cut from: their box, widened by the gap to be expected at its sides."""
    places = np.unique(places, axis=0)
    if len(places) < 2:
        raise _NoSpacing("all the points of the example lie in one place, so it shows no spacing")
    low, high, many = places.min(axis=0), places.max(axis=0), min(len(places) / 40, 1)
    # A few were set out by hand, and each has half a spacing of its own. So has a single row.
    half = cKDTree(places).query(places, [2])[0].mean() / 2
    margin = np.maximum(many * (high - low) / (len(places) - 1) + (1 - many) * half, half - (high - low) / 2)
    return box(low - margin, high + margin)


def color_from_survey(
    path: Path, size: Sequence[float] | None = None, species: str = "fir", table_columns: str = ""
) -> tuple[Color, tuple[Note, ...]]:
    """The colour of a CSV file of positions on a plot of this size, and what was assumed."""
    from ..formats.positions import read_positions

    table = read_positions(path, table_columns)
    places, notes, names = table.places, table.notes, np.array(table.kinds)
    try:
        if len(places) > MAX_POINTS:
            raise LandscapeError(f"has {len(places):,} points, and the limit is {MAX_POINTS:,}")
        if len(set(table.kinds)) > colors.MAX_KINDS:
            raise LandscapeError(f"has {len(set(table.kinds)):,} kinds, and the limit is {colors.MAX_KINDS}")
        window = window_around(places) if size is None else _plot(places, np.array(size))
    except LandscapeError as error:
        advice = ". Give 'example_size', or more points." if isinstance(error, _NoSpacing) else ""
        raise LandscapeError(f"{path}: {error}{advice}") from None
    if size is None:
        notes += (Note("The plot is taken to be {:.4g} × {:.4g} m.".format(*np.ptp(window, axis=0))),)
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
        kinds[name] = replace(species_kind(alike[0] if alike else next(spare), name), max_slope=_DEFAULT_MAX_SLOPE)
    return kinds


def _with_unique_names(instances: Layout) -> Layout:
    """The interaction matrix is keyed by name, so kinds that share a name are numbered."""
    parts, names = instances.by_kind(), []
    for number, part in enumerate(parts):
        names.append(part.kinds[0].name)
        if (count := names.count(names[-1])) > 1:
            parts[number] = replace(part, kinds=(replace(part.kinds[0], name=f"{names[-1]} {count}"),))
    return joined(parts)


def hull_around(places: Points) -> Any:
    """The area that points were likely spread over (Ripley and Rasson 1977)."""
    hull = shapely.MultiPoint(places).convex_hull
    if len(places) < 12 or hull.area < 1e-4 * hull.length**2:
        return shapely.Polygon(window_around(places))
    corners = len(hull.exterior.coords) - 1
    factor = np.sqrt(len(places) / max(len(places) - corners, len(places) / 2))
    return scaled(hull, np.full(2, factor), shapely.get_coordinates(hull.centroid)[0])


def pattern_of(instances: Layout, area: Any, environment: Environment) -> Color:
    """A colour for arranging these same instances again: it has every kind, under its own name."""
    outline = max(shapely.get_parts(area), key=lambda part: part.area).exterior
    if len(instances) > _MAX_LEARNED:
        middle = instances.places[np.hypot(*(instances.places - np.median(instances.places, axis=0)).T).argmin()]
        half = np.quantile(np.abs(instances.places - middle).max(axis=1), _MAX_LEARNED / len(instances))
        parts = shapely.get_parts(area.intersection(shapely.box(*(middle - half), *(middle + half))))
        outline = max(parts, key=lambda part: part.area).exterior
    window = shapely.get_coordinates(outline)
    color = color_in_window("", instances, window, environment, every_map=False, renamed=False)
    rare = [part for part in instances.by_kind() if part.kinds[0] not in color.layout.kinds]
    lone = [Layout.of(part.kinds[0], color.window.mean(axis=0)[None], *part.rows[0, 2:4]) for part in rare]
    return replace(color, layout=by_priority(joined([color.layout, *lone])))


def from_scene(world: World, name: str, outline: Points | None, objects: Layout, lines: Sequence[Points]) -> Color:
    """The colour inside an outline; or with none, of the user's objects alone.

    Of the user's `lines` the closed ones are outlines, and the open ones are paths to make more of.
    """
    closed = [
        len(line) > 3 and np.hypot(*(line[0] - line[-1])[:2]) < 0.1 * np.ptp(line[:, :2], axis=0).max()
        for line in lines
    ]
    paths = [line for line, loop in zip(lines, closed, strict=True) if not loop and len(line) > 1]
    environment = environment_of(world, [line for line, loop in zip(lines, closed, strict=True) if loop]).with_lines(
        "road", paths
    )
    if outline is not None:
        widths = [one.properties.get("width", _PATH_WIDTH) for one in world.features if one.kind == "road"]
        on_terrain = np.clip(outline, whole_region(world).low, whole_region(world).high)
        instances = joined([layout_of(world), objects])
        return color_in_window(
            name, instances, on_terrain, environment, path_width=float(np.median(widths or [_PATH_WIDTH]))
        )
    places = np.vstack([objects.places, *(line[:, :2] for line in lines)])
    if len(places) < 2:
        raise LandscapeError("select two or more objects, so that there is a spacing to learn")
    window = box(places.min(axis=0) - 1, places.max(axis=0) + 1) if lines else window_around(places)
    return color_in_window(name, objects, window, environment, path_width=_PATH_WIDTH * bool(paths))
