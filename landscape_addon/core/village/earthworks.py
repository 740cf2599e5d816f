"""Laying roads, platforms and fields on the ground: cut and fill in an inset, and the maps that the material reads.

`road`, `field` and `settled` are ramps that pass a half at the edge, so the edge is found between the vertices, and
is straight however they lie.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from ..common.types import Array, Grid, Points
from ..grid.filters import smoothstep
from ..grid.kernels import each
from ..model import maps
from ..model.world import SETTLED_RAMP, World
from .fields import Field
from .grading import Road
from .land import Land
from .nearness import SHOULDER, Scattered

_ROAD_SPACING, _EDGE_SPACING, _FIELD_SPACING = 1.3, 2.6, 8.0
"""The most metres between vertices: on roads, round buildings and fields, and inside fields."""
_APRON = 5.0
"""Metres over which a platform blends into the ground."""


@dataclass(frozen=True)
class Earthworks:
    roads: Sequence[Road]
    platforms: Sequence[tuple[shapely.Polygon, float, float]] = ()
    """Each platform's outline, its height, and the weight with which the ground is levelled to that."""
    yards: Sequence[shapely.Polygon] = ()
    fields: Sequence[Field] = ()
    taken: Sequence[shapely.Polygon] = ()
    """What else later steps keep off."""
    paving: Grid | None = None
    shown: Mapping[str, Array] = field(default_factory=dict)
    """More maps, on the land's grid like `paving`."""


def with_earthworks(land: Land, works: Earthworks) -> World:
    """The land's world with the works on it, and without the instances that stood in their way."""
    reaches = [_reach(land, road) for road in works.roads]
    world = _refined(land, works, reaches)
    fine = world.inset_points()
    terrain, low, high = world.terrain, land.points[0, 0], land.points[-1, -1]
    near = np.flatnonzero(((fine[:, :2] >= low - 30) & (fine[:, :2] <= high + 30)).all(axis=1))
    rows = np.flatnonzero((terrain.ys >= low[1]) & (terrain.ys <= high[1]))[:, None]
    samples = (rows * terrain.shape[1] + np.flatnonzero((terrain.xs >= low[0]) & (terrain.xs <= high[0]))).ravel()
    assert world.insets
    samples = samples[~np.isin(samples, world.insets.tree.samples, kind="table")]
    coarse = np.column_stack([terrain.xs[samples % terrain.shape[1]], terrain.ys[samples // terrain.shape[1]]])
    points = np.concatenate([fine[near, :2], coarse])
    scattered = Scattered(points)
    side, platforms, land_taken, yards, crops = each(
        lambda query: query(),
        [
            partial(scattered.beside, works.roads, reaches),
            partial(scattered.inside, [outline for outline, _, _ in works.platforms], _APRON),
            partial(scattered.inside, works.taken, 7.0),
            partial(scattered.inside, works.yards, 2.0),
            partial(scattered.inside, [one.outline for one in works.fields], 6.0),
        ],
    )

    heights, count = fine[near, 2], len(near)
    if works.platforms:
        _, levels, shares = zip(*works.platforms, strict=True)
        owner, depth = (values[:count] for values in platforms)
        heights = heights + (np.take(levels, owner) - heights) * np.take(shares, owner) * smoothstep(-_APRON, -1, depth)
    lowest, highest = side.lowest[:count], side.highest[:count]
    held = np.where(lowest > highest, (lowest + highest) / 2, np.clip(heights, lowest, highest))
    held += (side.surface[:count] - held) * smoothstep(SHOULDER + 1.2, SHOULDER, side.outside[:count])
    change = heights + (held - heights) * side.hold[:count] - fine[near, 2]
    standing = [shapely.Polygon(one.points) for one in world.features if one.kind == "building"]
    if standing:
        change *= smoothstep(-0.3, -1.5, scattered.inside(standing, 2.0)[1][:count])
    if maps.WATER in world.maps:
        change *= _at(world, maps.WATER, near, samples)[:count] < 0.01
    fine[near, 2] += change
    world = world.with_inset(fine[:, 2])

    old: dict[str, Array] = {name: _at(world, name, near, samples) for name in maps.LAND_USE}
    taken = np.maximum(land_taken[1] + 3, 1.5 - side.outside)
    covers: dict[str, Any] = {
        maps.ROAD: np.maximum(0.5 - side.outside / 3, np.minimum(0.5 + yards[1] / 4, 0.62)),
        maps.SETTLED: 0.5 + taken / SETTLED_RAMP,
        maps.PAVING: 0 if works.paving is None else land.at(works.paving, points),
    }
    owner, depth = crops
    covers[maps.FIELD] = (0.5 + (depth - np.array([*(one.margin for one in works.fields), 0])[owner]) / 5) * (
        owner >= 0
    )
    covers = {name: np.maximum(old[name], np.clip(values, 0, 1)) for name, values in covers.items()}
    codes = np.array([*(one.code for one in works.fields), 0])
    covers[maps.CROP] = np.where((owner >= 0) & (old[maps.FIELD] < 0.2), codes[owner], old[maps.CROP])
    covers[maps.RUTS] = np.where(side.outside < 4, side.aside, old[maps.RUTS])
    if maps.FOREST in world.maps:
        covers[maps.FOREST] = _at(world, maps.FOREST, near, samples) * smoothstep(0.6, 0.1, covers[maps.SETTLED])
    within = ((points >= low) & (points <= high)).all(axis=1)
    covers |= {name: land.at(grid, points) * within for name, grid in works.shown.items()}
    return _cleared(_with_cover_maps(world, covers, near, samples), land.world)


def _reach(land: Land, road: Road) -> Array:
    if road.old:  # its surface is kept, and its sides are made already
        return np.full(len(road.points), road.width / 2 + 2.5)
    cells = land.cells(road.points)
    depth = np.abs(road.points[:, 2] - land.heights[cells]) * ~road.bridged
    return road.width / 2 + 6 + 2.2 * np.minimum(depth, 20) + np.minimum(land.slope[cells], 40) / 4


def _refined(land: Land, works: Earthworks, reaches: Sequence[Array]) -> World:
    discs, cell_size = [], land.world.terrain.cell_size

    def add(points: Points, radii: Array | float, spacing: float) -> None:
        discs.append(np.column_stack(np.broadcast_arrays(points[:, 0], points[:, 1], radii, spacing)))

    def outlines(polygons: Sequence[shapely.Polygon], every: float) -> Points:
        return shapely.get_coordinates(shapely.segmentize(np.array(polygons, object), every))

    for road, reach in zip(works.roads, reaches, strict=True):
        if not road.old:
            add(road.points, road.width / 2 + 2.2, _ROAD_SPACING)
            add(road.points[::2], reach[::2], _EDGE_SPACING)
    bounds = shapely.bounds(np.array([outline for outline, _, _ in works.platforms], object)).reshape(-1, 4)
    add((bounds[:, :2] + bounds[:, 2:]) / 2, np.hypot(*(bounds[:, 2:] - bounds[:, :2]).T) / 2 + _APRON, _EDGE_SPACING)
    add(outlines(works.yards, 2.0), 2.0, _ROAD_SPACING)
    if cell_size > _ROAD_SPACING:
        add(outlines([one.outline for one in works.fields if one.crop == "garden"], 2.0), 2.0, _ROAD_SPACING)
    if cell_size > _EDGE_SPACING:
        add(outlines([one.outline for one in works.fields], 3.0), 4.5, _EDGE_SPACING)
    if cell_size > _FIELD_SPACING / 2:
        add(outlines(works.taken, 5.0), 7.0, _FIELD_SPACING / 2)
    if cell_size > _FIELD_SPACING:
        bounds = shapely.bounds(np.array(works.taken, object)).reshape(-1, 4)
        add((bounds[:, :2] + bounds[:, 2:]) / 2, np.hypot(*(bounds[:, 2:] - bounds[:, :2]).T) / 2, _FIELD_SPACING)
    if works.shown and cell_size > land.step:
        add(land.points[::3, ::3].reshape(-1, 2), 2.2 * land.step, 1.3 * land.step)
    table = np.concatenate(discs)
    return land.world.refined(table[:, :2], table[:, 2], table[:, 3])


def _at(world: World, name: str, near: Array, samples: Array) -> Array:
    """A map at these inset points, and then at these samples of the grid."""
    if name not in world.maps or world.insets is None:
        return np.zeros(len(near) + len(samples), np.float32)
    grid = world.map(name)
    inset_values = world.insets.maps[name] if name in world.insets.maps else world.insets.tree.spread(grid)
    return np.concatenate([inset_values[near], grid.reshape(-1)[samples]])


def _with_cover_maps(world: World, covers: Mapping[str, Array], near: Array, samples: Array) -> World:
    """On the grid `road` takes the greatest value in each cell, so that a mask finds a lane however narrow it is."""
    assert world.insets
    tree, grids, inset_values = world.insets.tree, dict(world.maps), dict(world.insets.maps)
    for name, values in covers.items():
        grid = world.map(name).copy() if name in grids else np.zeros(tree.shape, np.float32)
        if name not in inset_values:
            inset_values[name] = tree.spread(grid) if name in grids else np.zeros(len(tree.places), np.float32)
        grids[name], inset_values[name] = grid, inset_values[name].copy()
        inset_values[name][near], grid.reshape(-1)[samples] = values[: len(near)], values[len(near) :]
        grid.reshape(-1)[tree.samples] = inset_values[name][: len(tree.samples)]
    some = np.flatnonzero(inset_values[maps.ROAD] > 0.5)
    np.maximum.at(grids[maps.ROAD], tuple(np.rint(tree.places[some]).astype(np.intp).T), inset_values[maps.ROAD][some])
    return replace(world, maps=grids, insets=replace(world.insets, maps=inset_values))


def _cleared(world: World, before: World) -> World:
    """Remove the instances in the way.

    Those on ground that was settled before, such as an orchard, yield only to a road.
    """
    groups = []
    for group in world.instances:
        places, radius = group.positions, group.footprint
        own = ~before.is_vacant(places) & (world.map_at(maps.ROAD, places) <= before.map_at(maps.ROAD, places) + 0.05)
        groups.append(group.where(world.is_vacant(places, radius) | own))
    return replace(world, instances=tuple(groups))
