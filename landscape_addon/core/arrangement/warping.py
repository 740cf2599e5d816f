"""Applying a warp to a world, so that a river keeps its bed and a road its cutting."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.interpolate import LinearNDInterpolator

from ..common.types import Array, Points
from ..grid.resample import sample
from ..model.world import Terrain, World
from .layout import lattice
from .seams import Warp

_SIDE = 200
"""Samples a side of the table of the inverse."""
_CATEGORICAL = ("crop", "class")
"""Maps of class numbers, which must not be interpolated."""


def warp_world(world: World, warp: Warp) -> World:
    """The world with its heights, maps, insets, features, surfaces and instances moved."""
    terrain, inverse = world.terrain, _InverseWarp(world.terrain, warp)
    sources = inverse.grid_sources(terrain.shape)
    result = replace(world, insets=None).with_heights(world.height_at(sources, smooth=True).reshape(terrain.shape))
    result = result.with_maps({name: inverse.warped_map(name, grid, sources) for name, grid in world.maps.items()})
    if world.insets:
        centres, sides = world.insets.tree.squares(world.insets.tree.children >= 0)
        centres, sides = terrain.to_metres(centres), sides * terrain.cell_size
        radii = 0.5 * sides * np.sqrt(np.maximum(warp.growth(centres), 1))
        result = result.refined(inverse.moved(centres), radii, sides / 2)
    if world.insets and result.insets:
        sources = inverse.sources(result.inset_points())
        inset_maps = {name: world.map_at(name, sources) for name in world.insets.maps}
        result = replace(result, insets=replace(result.insets, maps=inset_maps))
        result = result.with_inset(world.height_at(sources, smooth=True), None, world.shifts_at(sources))
    features = tuple(replace(feature, points=inverse.moved(feature.points)) for feature in world.features)
    surfaces = {name: replace(model, vertices=inverse.moved(model.vertices)) for name, model in world.surfaces.items()}
    groups = []
    for group in world.instances:
        places = inverse.moved(group.positions)[:, :2]
        groups.append(replace(group, positions=np.column_stack([places, result.height_at(places)])))
    return replace(result, features=features, surfaces=surfaces, instances=tuple(groups))


class _InverseWarp:
    """A warp's inverse, tabulated on a grid over all that the warp moves."""

    def __init__(self, terrain: Terrain, warp: Warp) -> None:
        self._terrain, self._warp, self._half = terrain, warp, np.array(terrain.size) / 2
        self._low = np.maximum(warp.low - 1.05 * warp.reach, -2 * self._half)
        self._high = np.minimum(warp.low + warp.step * warp.shifts.shape[1::-1] + 1.05 * warp.reach, 2 * self._half)
        nodes = lattice(self._low, (self._high - self._low) / _SIDE, (_SIDE, _SIDE))
        ends = warp.moved(nodes)
        self._shifts = LinearNDInterpolator(ends, nodes - ends, fill_value=0.0)(nodes).reshape(_SIDE, _SIDE, 2)

    def sources(self, places: Points) -> Points:
        """Where the ground at these places was before the warp."""
        cells = ((places[:, :2] - self._low) / (self._high - self._low) * _SIDE - 0.5).T[::-1]
        within = ((cells >= 0) & (cells <= _SIDE - 1)).all(axis=0)
        return places[:, :2] + np.column_stack([sample(self._shifts[..., axis], *cells) * within for axis in (0, 1)])

    def moved(self, points: Points) -> Points:
        """The points after the warp. They are moved by the inverse of `sources`, so that water meets its banks."""
        half, margin = self._half, self._terrain.cell_size / 2
        places = self._warp.moved(points[:, :2].astype(float))
        for _ in range(4):
            places += 0.5 * (points[:, :2] - self.sources(places))
        places = np.clip(places, margin - half, half - margin)
        beyond = (np.abs(points[:, :2]) > half).any(axis=1)  # as the sea's horizon is
        places[beyond] = points[beyond, :2]
        return np.column_stack([places, points[:, 2:]]).astype(points.dtype)

    def grid_sources(self, shape: tuple[int, ...]) -> Points:
        return self.sources(lattice(-self._half, 2 * self._half / shape[::-1], (shape[0], shape[1])) * (1, -1))

    def warped_map(self, name: str, grid: Array, terrain_sources: Points) -> Array:
        """`terrain_sources` are the `grid_sources` of the terrain's own shape, which most maps have."""
        places = terrain_sources if grid.shape == self._terrain.shape else self.grid_sources(grid.shape)
        cells = ((0.5 + places * (1, -1) / (2 * self._half)) * grid.shape[::-1] - 0.5).T[::-1]
        if name not in _CATEGORICAL:
            return sample(grid, *cells).reshape(grid.shape)
        nearest = np.ravel_multi_index(tuple(np.rint(cells).astype(np.intp)), grid.shape, "clip")
        return grid.take(nearest).reshape(grid.shape)
