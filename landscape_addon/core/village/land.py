"""The ground that a village or a road is planned on, sampled on a grid of its own whatever the terrain's cells."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..common.types import Array, Grid, Points
from ..grid.filters import distance_to
from ..grid.resample import sample
from ..model.maps import WATER
from ..model.world import World

STEP = 4.0
"""Metres between samples, unless the ground is too large for that."""
RIM = 4
"""Samples on each side that nothing enters."""
Window = tuple[slice, slice]


class Land:
    """Rows run north and columns east."""

    def __init__(self, world: World, low: Points, high: Points, step: float = STEP) -> None:
        half = np.array(world.terrain.size) / 2
        first, last = np.floor(np.clip(low, -half, half) / step) - RIM, np.ceil(np.clip(high, -half, half) / step) + RIM
        self.world, self.step, self.origin = world, step, first * step
        xs, ys = (np.arange(start, stop + 1) * step for start, stop in zip(first, last, strict=True))
        self.shape = len(ys), len(xs)
        self.xy = np.meshgrid(xs, ys)
        self.points = np.stack(self.xy, axis=-1)
        flat = self.points.reshape(-1, 2)
        self.heights: Grid = ndimage.gaussian_filter(world.height_at(flat, smooth=True).reshape(self.shape), 0.6)
        self.gradient = np.stack(np.gradient(ndimage.gaussian_filter(self.heights, 1.0), step)[::-1], axis=-1)
        self.slope: Grid = np.degrees(np.arctan(np.linalg.norm(self.gradient, axis=-1)))
        self.inland = (half - world.terrain.cell_size / 2 - np.abs(self.points)).min(axis=-1)
        """Metres from the terrain's edge."""
        self.inside = self.inland > step
        self.inside[:RIM] = self.inside[-RIM:] = self.inside[:, :RIM] = self.inside[:, -RIM:] = False
        self.wet = self._wet(flat)
        self.shore = distance_to(self.wet, step)
        """Metres to the nearest sample that has water in its square."""
        self._surface = self._water_surface()
        self.level = np.full(self.shape, -np.inf, np.float32)
        self.level[self.wet] = self.level_at(self.points[self.wet])

    def cells(self, points: Points) -> tuple[Array, Array]:
        """The row and the column of the nearest sample."""
        at = np.rint((points[..., :2] - self.origin) / self.step).astype(np.intp)
        return np.minimum(np.maximum(at[..., 1], 0), self.shape[0] - 1), np.minimum(
            np.maximum(at[..., 0], 0), self.shape[1] - 1
        )

    def at(self, grid: Array, points: Points) -> Array:
        """Bilinear values."""
        return sample(grid, *((points[:, :2] - self.origin) / self.step).T[::-1])

    def window(self, points: Points, margin: float) -> Window:
        low, high = points[:, :2].min(axis=0) - margin, points[:, :2].max(axis=0) + margin
        rows, cols = self.cells(np.array([low, high]))
        return slice(rows[0], rows[1] + 1), slice(cols[0], cols[1] + 1)

    def sampled(self, grid: Grid) -> Grid:
        """A grid that covers the terrain, on this one."""
        return self.world.terrain.sample(grid, self.points.reshape(-1, 2)).reshape(self.shape)

    def level_at(self, points: Points) -> Array:
        """The height of the nearest water's surface."""
        if self._surface is None or not len(points):
            return self.at(self.heights, points)
        tree, heights = self._surface
        return heights[tree.query(points[:, :2])[1]]

    def _wet(self, flat: Points) -> Array:
        world = self.world
        wet = ~world.is_dry(flat).reshape(self.shape)
        if world.insets and WATER in world.insets.maps:  # a stream can pass between the samples
            wet[self.cells(self._within(world.inset_points()[world.insets.maps[WATER] >= 0.01]))] = True
        elif WATER in world.maps and world.terrain.cell_size < self.step:
            samples = np.argwhere(world.map(WATER) >= 0.01).astype(float)
            wet[self.cells(self._within(world.terrain.to_metres(samples)))] = True
        return wet

    def _within(self, points: Points, margin: float = 0.0) -> Points:
        low, high = self.points[0, 0] - margin, self.points[-1, -1] + margin
        return points[((points[:, :2] >= low) & (points[:, :2] <= high)).all(axis=1)]

    def _water_surface(self) -> tuple[cKDTree, Array] | None:
        sheets = [model for model in self.world.surfaces.values() if model.material == "water"]
        found = [sheet.vertices[sheet.attributes["depth"] > 0] for sheet in sheets]
        points = self._within(np.concatenate([np.empty((0, 3)), *found]), 2 * self.world.terrain.cell_size)
        points = points[:: 1 + len(points) // 60_000]
        return (cKDTree(points[:, :2], balanced_tree=False), points[:, 2]) if len(points) else None
