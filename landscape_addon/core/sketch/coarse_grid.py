"""A coarse grid over the part of the terrain that an edit touches.

Broad shapes are computed on it, so that they cost little and are the same at any resolution.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.types import Array, Grid, Points
from ..grid.resample import resample
from ..model.world import Terrain


@dataclass(frozen=True)
class CoarseGrid:
    terrain: Terrain
    corner: tuple[int, int]
    """The terrain's row and column at which it starts."""
    shape: tuple[int, int]
    factor: int
    """The terrain's cells in one of its own, along each side."""

    @classmethod
    def around(cls, terrain: Terrain, lines: Sequence[Points], radii: Sequence[float], detail: int = 56) -> CoarseGrid:
        """A grid that covers each line's radius, with at least `detail` cells in the largest radius."""
        reaches = np.array(radii) / terrain.cell_size
        factor = max(1, int(min(reaches.max() / detail, reaches.min() / 12, min(terrain.shape) / 16)))
        cells = [terrain.to_cells(line) for line in lines]
        low = np.min([line.min(axis=0) - reach for line, reach in zip(cells, reaches, strict=True)], axis=0)
        high = np.max([line.max(axis=0) + reach for line, reach in zip(cells, reaches, strict=True)], axis=0)
        start = np.clip(low - 2, 0, np.array(terrain.shape) - 2).astype(int)
        counts = np.ceil((np.minimum(high + 3, terrain.shape) - start) / factor).clip(2).astype(int)
        return cls(terrain, (int(start[0]), int(start[1])), (int(counts[0]), int(counts[1])), factor)

    @property
    def cell_size(self) -> float:
        return self.terrain.cell_size * self.factor

    @property
    def support(self) -> int:
        """By how many of its cells a value spreads when it is upsampled."""
        return 3 if self.factor > 1 else 0

    @property
    def xs(self) -> Array:
        return self._origin[0] + np.arange(self.shape[1]) * self.cell_size

    @property
    def ys(self) -> Array:
        return self._origin[1] - np.arange(self.shape[0]) * self.cell_size

    @property
    def _origin(self) -> Array:
        return self.terrain.to_metres(np.array([self.corner]) + (self.factor - 1) / 2)[0]

    @property
    def window(self) -> tuple[slice, slice]:
        """The terrain's cells that it covers."""
        rows, cols = (slice(at, at + count * self.factor) for at, count in zip(self.corner, self.shape, strict=True))
        return rows, cols

    def to_cells(self, points: Points) -> Points:
        """The fractional (row, column) of each (x, y)."""
        return np.column_stack([self._origin[1] - points[:, 1], points[:, 0] - self._origin[0]]) / self.cell_size

    def upsampled(self, values: Grid) -> Grid:
        """Values on this grid, resampled to the terrain's cells in `window`."""
        rows, cols = self.terrain.heights[self.window].shape
        return resample(values, (self.shape[0] * self.factor, self.shape[1] * self.factor), cubic=True)[:rows, :cols]

    def add_to(self, heights: Grid, offsets: Grid) -> None:
        heights[self.window] += self.upsampled(offsets)
