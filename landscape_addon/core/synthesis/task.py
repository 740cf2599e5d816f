"""The input and the output of the three synthesis methods."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..common.types import Array, Grid, Mask
from ..grid.cubic import resized
from ..grid.resample import resample


@dataclass(frozen=True, eq=False)
class Source:
    """An exemplar at the size at which it is used."""

    name: str
    heights: Grid
    cell_size: float
    valid: Mask
    """False on voids that were filled in."""
    category: int = 0
    colors: tuple[Grid, ...] = ()

    def shape_at(self, cell_size: float) -> tuple[int, int]:
        rows, cols = (max(2, round(side * self.cell_size / cell_size)) for side in self.heights.shape)
        return rows, cols

    def at(self, cell_size: float) -> Source:
        """The same ground, resampled to another cell size."""
        shape = self.shape_at(cell_size)
        if shape == self.heights.shape:
            return replace(self, cell_size=cell_size)
        real = np.ones(shape, bool) if self.valid.all() else resample(self.valid.astype(np.float32), shape) > 0.7
        colors = tuple(resample(band, shape) for band in self.colors)
        return replace(self, heights=resized(self.heights, shape), cell_size=cell_size, valid=real, colors=colors)

    def scaled(self, across: float, up: float) -> Source:
        return replace(self, heights=self.heights * np.float32(up), cell_size=self.cell_size * across)

    def cropped(self, most_cells: float) -> Source:
        """Its middle, if it has more cells than that."""
        rows, cols = self.heights.shape
        if rows * cols <= most_cells:
            return self
        short = min(rows, cols, int(most_cells**0.5))
        height, width = (short, int(most_cells / short)) if rows < cols else (int(most_cells / short), short)
        part = np.s_[(rows - height) // 2 : (rows + height) // 2, (cols - width) // 2 : (cols + width) // 2]
        colors = tuple(band[part] for band in self.colors)
        return replace(self, heights=self.heights[part], valid=self.valid[part], colors=colors)


@dataclass(frozen=True, eq=False)
class Task:
    """All grids are of one shape, and lengths are in their cells."""

    guide: Grid
    """What the result should be once it is blurred by `softness`."""
    cell_size: float
    softness: float
    patch: int
    fidelity: float = 0.7
    """From 0, where the guide is ignored, to 1."""
    categories: Array | None = None
    """The category of source that each cell is to come from."""
    kept: Mask | None = None
    """The cells that will keep their `ground`, which the rest has to fit."""
    ground: Grid | None = None
    seed: int = 0
    progress: Callable[[float], None] = lambda fraction: None


@dataclass(frozen=True, eq=False)
class Synthesized:
    heights: Grid
    colors: tuple[Grid, ...] = ()
    pieces: Array | None = None
    """A number for each cell, which changes across a cut."""
    origins: Array | None = None
    """For each patch: the row and column of its centre, its source, and the row and column there."""


def stacked(grids: list[Array]) -> Array:
    """The grids one under another, padded with zeros to the widest."""
    width = max(grid.shape[1] for grid in grids)
    return np.concatenate([np.pad(grid, ((0, 0), (0, width - grid.shape[1]))) for grid in grids])
