"""Applying a warp to a world, so that a river keeps its bed and a road its cutting."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.interpolate import LinearNDInterpolator

from ..common.types import Array, Points
from ..grid.resample import sample
from ..model.world import World
from .layout import lattice
from .seams import Warp

_SIDE = 200
_CATEGORICAL = ("crop", "class")
"""Maps of class numbers, which must not be interpolated."""


def warp_world(world: World, warp: Warp) -> World:
    """The world with its heights, maps, insets, features, surfaces and instances moved."""
    terrain, half = world.terrain, np.array(world.terrain.size) / 2
    low = np.maximum(warp.low - 1.05 * warp.reach, -2 * half)
    high = np.minimum(warp.low + warp.step * warp.shifts.shape[1::-1] + 1.05 * warp.reach, 2 * half)
    nodes = lattice(low, (high - low) / _SIDE, (_SIDE, _SIDE))
    ends = warp.moved(nodes)
    back = LinearNDInterpolator(ends, nodes - ends, fill_value=0.0)(nodes).reshape(_SIDE, _SIDE, 2)

    def origins(places: Points) -> Points:
        cells = ((places[:, :2] - low) / (high - low) * _SIDE - 0.5).T[::-1]
        within = ((cells >= 0) & (cells <= _SIDE - 1)).all(axis=0)
        return places[:, :2] + np.column_stack([sample(back[..., axis], *cells) * within for axis in (0, 1)])

    def moved(points: Points) -> Points:
        """By the inverse of `origins` itself, so that water meets its banks exactly."""
        places = warp.moved(points[:, :2].astype(float))
        for _ in range(4):
            places += 0.5 * (points[:, :2] - origins(places))
        places = np.clip(places, terrain.cell_size / 2 - half, half - terrain.cell_size / 2)
        beyond = (np.abs(points[:, :2]) > half).any(axis=1)  # as the sea's horizon is
        places[beyond] = points[beyond, :2]
        return np.column_stack([places, points[:, 2:]]).astype(points.dtype)

    def grid_of(shape: tuple[int, ...]) -> Points:
        return origins(lattice(-half, 2 * half / shape[::-1], (shape[0], shape[1])) * (1, -1))

    def map_of(name: str, grid: Array) -> Array:
        places = sources if grid.shape == terrain.shape else grid_of(grid.shape)
        cells = ((0.5 + places * (1, -1) / (2 * half)) * grid.shape[::-1] - 0.5).T[::-1]
        if name not in _CATEGORICAL:
            return sample(grid, *cells).reshape(grid.shape)
        return grid.take(np.ravel_multi_index(tuple(np.rint(cells).astype(np.intp)), grid.shape, "clip")).reshape(
            grid.shape
        )

    sources = grid_of(terrain.shape)
    result = replace(world, insets=None).with_heights(world.height_at(sources, smooth=True).reshape(terrain.shape))
    result = result.with_maps({name: map_of(name, grid) for name, grid in world.maps.items()})
    if world.insets:
        centres, sides = world.insets.tree.squares(world.insets.tree.children >= 0)
        centres, sides = terrain.to_metres(centres), sides * terrain.cell_size
        result = result.refined(moved(centres), 0.5 * sides * np.sqrt(np.maximum(warp.growth(centres), 1)), sides / 2)
    if world.insets and result.insets:
        sources = origins(result.inset_points())
        inset_maps = {name: world.map_at(name, sources) for name in world.insets.maps}
        result = replace(result, insets=replace(result.insets, maps=inset_maps))
        result = result.with_inset(world.height_at(sources, smooth=True), None, world.shifts_at(sources))
    features = tuple(replace(feature, points=moved(feature.points)) for feature in world.features)
    surfaces = {name: replace(model, vertices=moved(model.vertices)) for name, model in world.surfaces.items()}
    groups = []
    for group in world.instances:
        places = moved(group.positions)[:, :2]
        groups.append(replace(group, positions=np.column_stack([places, result.height_at(places)])))
    return replace(result, features=features, surfaces=surfaces, instances=tuple(groups))
