"""Between arrangements and a world: its ground as an environment, its instances as a layout, and paths as its roads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..arrangement.colors import Color
from ..arrangement.environment import CLEARANCE, Environment, Field, Region
from ..arrangement.graphs import grow_streets, learn_streets
from ..arrangement.layout import SCALE, TURN, Kind, Layout, joined
from ..arrangement.synthesis import Job
from ..common.types import Array, Grid, Mask, Points
from ..grid.filters import slope
from ..model.maps import FOREST
from ..model.step import Context
from ..model.world import Instances, Model, World
from ..scatter.edits import SAME_PLACE
from ..scatter.species import SPECIES, model_name, split_model_name

_LINES = {"road": ("road",), "river": ("contact", "fall"), "outline": ("pool", "field")}
"""The kinds of feature that make up each line of an environment."""


def species_kind(species: str, name: str = "", collection: str = "") -> Kind:
    known = SPECIES[species]
    return Kind(name or collection or species, species, collection, known.footprint, known.max_slope)


def is_clear(world: World, places: Points, radius: float) -> Mask:
    return world.terrain.contains(places) & world.is_dry(places, radius) & world.is_vacant(places, radius)


def environment_of(world: World, outlines: Sequence[Points] = ()) -> Environment:
    terrain = world.terrain

    @cache
    def steepness() -> Grid:
        return slope(terrain.heights, terrain.cell_size)

    maps: dict[str, Field] = {name: partial(world.map_at, name) for name in world.maps}
    maps |= {
        "slope": lambda places: terrain.sample(steepness(), places),
        "height": partial(terrain.sample, terrain.heights),
    }
    environment = Environment(
        {name: read for name, read in maps.items() if name not in _LINES}, {}, partial(is_clear, world)
    )
    for name, kinds in _LINES.items():
        environment = environment.with_lines(
            name, [one.points for one in world.features if one.kind in kinds and len(one.points) > 1]
        )
    return environment.with_lines("outline", [line for line in outlines if len(line) > 2])


def whole_region(world: World) -> Region:
    half = (np.array(world.terrain.size) - world.terrain.cell_size) / 2
    return Region(-half, half)


def kind_of(group: Instances) -> Kind:
    steepest = SPECIES.get(group.species.split(" ")[0], SPECIES["fir"]).max_slope
    return Kind(group.kind, model_name(group.species, group.season), group.collection, group.footprint, steepest)


def layout_of(world: World) -> Layout:
    return joined(
        [Layout.of(kind_of(group), group.positions, group.rotations, group.scales) for group in world.instances]
    )


def movable(instances: Layout) -> Mask:
    """All but the stones of rivers, which belong to the water."""
    return np.array([kind.species != "river rock" for kind in instances.kinds], bool)[instances.labels]


def with_instances_kept(world: World, keep: Mask) -> World:
    """The world with those of its `layout_of` that are to be kept."""
    parts = np.split(keep, np.cumsum([len(group) for group in world.instances]))
    groups = (group if part.all() else group.where(part) for group, part in zip(world.instances, parts, strict=False))
    return replace(world, instances=tuple(groups))


def on_clear_ground(world: World, instances: Layout) -> Mask:
    """Which instances are on the terrain, and clear of its water and roads."""
    clear = np.zeros(len(instances), bool)
    for label, kind in enumerate(instances.kinds):
        if (own := instances.labels == label).any():
            clear[own] = is_clear(
                world, instances.places[own], CLEARANCE * kind.footprint * instances.rows[own, SCALE].min()
            )
    return clear


def model_key(world: World, kind: Kind) -> str:
    """The key of a kind's models in the world.

    For a tree that no step makes any more, another from the same photo stands in, or else a fir.
    """
    species = split_model_name(kind.species)[0]
    if species in SPECIES or species in world.models:
        return species
    stem = species.rpartition(" ")[0]
    alike = (key for key in world.models if stem and key.rpartition(" ")[0] == stem)
    return next(alike, stem if stem in SPECIES else "fir")


def models_of(world: World, kind: Kind) -> tuple[str, tuple[Model, ...]]:
    from ..assets.plants import built_in

    key = model_key(world, kind)
    return key, world.models[key] if key in world.models else built_in(key)


def instances_of(world: World, instances: Layout, *, season: str = "summer", wind: float = 0.0) -> Instances:
    """Of a layout of one kind."""
    kind, rows = instances.kinds[0], instances.rows
    species, own_season = model_key(world, kind), split_model_name(kind.species)[1]
    positions = np.column_stack([instances.places, world.height_at(instances.places)])
    sways = bool(kind.collection) or (not species.endswith("rock") and not species.startswith(("rock", "cabin")))
    group = Instances(kind.name, positions, rows[:, TURN], rows[:, SCALE], species, kind.collection, kind.footprint)
    fixed = ("season",) * bool(own_season) + ("wind",) * (not sways)
    return replace(group, season=own_season or season, wind=wind * sways, fixed=fixed)


def populated(world: World, instances: Layout, context: Context, *, season: str = "summer", wind: float = 0.0) -> World:
    """The world with these standing on it, and their crowns in its map `forest`."""
    groups, models = [], dict(world.models)
    for part in instances.where(world.terrain.contains(instances.places)).by_kind():
        kind = part.kinds[0]
        name, models[name] = models_of(world, kind)
        if not kind.collection and name.split(" ")[0] != kind.species.split(" ")[0]:
            context.warn(f"The object of '{kind.name}' is gone, so firs stand in for it.")
        groups.append(instances_of(world, part, season=season, wind=wind))
    if not groups:
        return world
    context.note(", ".join(f"{len(group):,} {group.kind}" for group in groups))
    world, cover = replace(world, instances=(*world.instances, *groups), models=models), _canopy(world, groups)
    if not cover.any():
        return world
    return world.with_cover(FOREST, cover)


def paths_for(world: World, color: Color, job: Job) -> list[Points]:
    """The colour's own roads in the job's region, if it has any."""
    streets = learn_streets(color) if color.path_width else None
    if streets is None:
        return []

    def passable(places: Points) -> Mask:
        taken = ~world.is_vacant(places) & (
            job.environment.measure("road", places, 20) > 8 if job.environment.has("road") else True
        )
        return (
            world.terrain.contains(places)
            & world.is_dry(places, 4)
            & (job.environment.maps["slope"](places) < 22)
            & ~taken
        )

    roads = job.environment.lines["road"].lines if job.environment.has("road") else ()
    return grow_streets(streets, job.region, passable, roads, job.seed)


def without_forest(world: World, area: Any) -> World:
    """The world with no shade of trees left in an area."""
    if FOREST not in world.maps:
        return world
    inside = shapely.intersects_xy(area.buffer(6), world.terrain.xs, world.terrain.ys[:, None])
    return world.with_maps({FOREST: world.map(FOREST) * ~inside})


def is_erased(places: Points, discs: Array, dabs: Array) -> Mask:
    """Which places are in a disc round an erased instance or in a dab of the eraser. Both are rows of x, y, radius."""
    inside, every = np.zeros(len(places), bool), np.vstack([discs, dabs])
    low, high = (every[:, :2] - every[:, 2:]).min(axis=0), (every[:, :2] + every[:, 2:]).max(axis=0)
    near = np.flatnonzero(((places >= low) & (places <= high)).all(axis=1))
    if len(discs):
        gaps, nearest = cKDTree(discs[:, :2]).query(places[near], 4, distance_upper_bound=discs[:, 2].max())
        inside[near] = (gaps <= np.append(discs[:, 2], 0)[nearest]).any(axis=1)
    for rows in cKDTree(places[near]).query_ball_point(dabs[:, :2], np.abs(dabs[:, 2])) if len(dabs) else ():
        inside[near[rows]] = True
    return inside


def erased(world: World, discs: Array, dabs: Array) -> World:
    """The world without the instances for which `is_erased` holds."""
    if not (len(discs) or len(dabs)) or not world.instances:
        return world
    keep = ~is_erased(layout_of(world).places, discs, dabs)
    after = with_instances_kept(world, keep)
    if FOREST not in world.maps:
        return after
    before, left = (_canopy(one, one.instances) for one in (world, after))
    return after.with_maps({FOREST: world.map(FOREST) * np.minimum((left + 1e-3) / (before + 1e-3), 1)})


def count_in_erased(world: World, discs: Array, dabs: Array, meant: Points) -> int:
    """How many instances `erased` would remove, other than those at the places that are `meant` to have one."""
    places = layout_of(world).places
    gaps = cKDTree(meant).query(places[is_erased(places, discs, dabs)], distance_upper_bound=SAME_PLACE)[0]
    return int(np.isinf(gaps).sum())


def paths_in(rows: Array) -> list[tuple[Points, float]]:
    """Each path's points and width, from rows of x, y, width and the path's number."""
    parts = np.split(rows, np.flatnonzero(np.diff(rows[:, 3])) + 1)
    return [(part[:, :2], float(part[0, 2])) for part in parts if len(part) > 1]


def path_rows(paths: Sequence[tuple[Points, float]]) -> Array:
    parts = [np.column_stack(np.broadcast_arrays(*line.T, width, number)) for number, (line, width) in enumerate(paths)]
    return np.vstack([np.empty((0, 4)), *parts]).astype(np.float32).astype(float)


def _canopy(world: World, groups: Sequence[Instances]) -> Grid:
    """The share of the ground under these groups' crowns."""
    from ..scatter.placement import canopy

    crowns = [
        SPECIES.get(group.species.split(" ")[0], SPECIES["fir"]).crown * (not group.collection) for group in groups
    ]
    scales = np.concatenate([group.scales * crown / 3 for group, crown in zip(groups, crowns, strict=True)])
    positions = np.concatenate([group.positions for group in groups])
    return canopy(world.terrain, replace(groups[0], positions=positions, scales=scales), 3)
