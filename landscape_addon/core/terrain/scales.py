"""Erosion across scales: the same process on ever finer grids, each starting from the last one's result.

The grids' sizes follow from the size of the landforms and not from the terrain's resolution, so a preview passes
through the same coarse grids as the final result and shows the same valleys.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..common.types import Grid
from ..grid.filters import blur, steepness
from ..grid.noise import Fractal
from ..grid.resample import fitted_shape, resample, sample
from ..grid.window import Window
from ..model.world import Terrain

Progress = Callable[[float], None]
_MIN_SAMPLES = 8
"""Along the shorter side of the coarsest grid."""


@dataclass(frozen=True)
class Level:
    """One grid of the cascade."""

    index: int
    shape: tuple[int, int]
    cell_size: float
    octave: float
    """How many times the coarsest cell wanted has been halved."""
    share: float
    """The octaves between this grid and the one before: 1, except where the last grid falls between two."""
    progress: Progress

    def noise(self, wavelength: float, seed: int) -> Grid:
        """Two octaves of noise, about -1 to 1, with a wavelength in cells."""
        fractal = Fractal(wavelength=wavelength, octaves=2, roughness=0.7, seed=seed * 64 + self.index)
        return fractal.on_grid(np.arange(self.shape[1]), np.arange(self.shape[0]))

    def fitted(self, grid: Grid) -> Grid:
        return resample(grid, self.shape)

    @property
    def place(self) -> tuple[int, int] | None:
        """Where this grid lies in a larger one, for `route`. None for a whole grid."""
        return None


@dataclass(frozen=True)
class FineLevel(Level):
    """A window of a grid finer than the coarse terrain, on which the cascade continues.

    `fitted` takes grids that cover the whole terrain.
    """

    window: Window
    extent: float

    @classmethod
    def of(cls, window: Window, coarse: Terrain, number: int, share: float) -> FineLevel:
        extent = max(coarse.size)
        return cls(32 + number, window.shape, extent / max(window.whole), 0, share, lambda done: None, window, extent)

    def in_cascade(self, coarsest: float) -> FineLevel:
        """This level with its `octave` in the cascade that starts with cells of `coarsest` metres."""
        first = max(self.extent / coarsest, _MIN_SAMPLES * max(self.window.whole) / min(self.window.whole))
        return replace(self, octave=max(float(np.log2(max(self.window.whole) / first)), 0.0))

    def noise(self, wavelength: float, seed: int) -> Grid:
        fractal = Fractal(wavelength=wavelength, octaves=2, roughness=0.7, seed=seed * 64 + self.index)
        return fractal.on_grid(np.arange(self.window.whole[1]), np.arange(*self.window.rows), self.window.slices[1])

    def fitted(self, grid: Grid) -> Grid:
        return self.window.fitted(grid)

    @property
    def place(self) -> tuple[int, int]:
        return self.window.rows[0] * self.window.whole[1] + self.window.cols[0], self.window.whole[1]


def levels(terrain: Terrain, coarsest: float, progress: Progress) -> Iterator[Level]:
    """Grids from cells of `coarsest` metres to the terrain's own."""
    longest, extent = max(terrain.shape), max(terrain.size)
    first = max(extent / coarsest, _MIN_SAMPLES * longest / min(terrain.shape))
    doubled = (round(first * 2**octave) for octave in range(16))
    sizes = [*(size for size in doubled if size * 1.25 < longest), longest]
    done = np.cumsum([0.0, *sizes]) / sum(sizes)
    for index, size in enumerate(sizes):

        def report(fraction: float, index: int = index) -> None:
            progress(float(done[index] + fraction * (done[index + 1] - done[index])))

        shape = terrain.shape if size == longest else fitted_shape(terrain.shape, size)
        share = float(np.log2(size / sizes[index - 1])) if index else 1.0
        yield Level(index, shape, extent / size, max(float(np.log2(size / first)), 0.0), share, report)


def with_ghost_cells(grid: Grid) -> Grid:
    """The grid with one more cell on every side, which stands for the land beyond the edge."""
    return np.pad(grid, 1, mode="edge")


def upsample_eroded(eroded: Grid, original: Grid, level: Level, *, warp: float, seed: int) -> Grid:
    """The coarse result on the level's grid, with the detail of `original` that the coarse grid could not hold.

    That detail fades where erosion has levelled the ground. The change is warped sideways by up to about `warp` cells,
    so that valleys do not keep to the coarse grid's axes.
    """
    coarse = resample(original, (eroded.shape[0], eroded.shape[1]))
    kept = blur(steepness(eroded, 1), 0.7) / (blur(steepness(coarse, 1), 0.7) + np.float32(1e-12))
    change = resample(eroded - coarse, level.shape, cubic=True)
    heights = resample(coarse, level.shape, cubic=True)
    detail = level.fitted(original) - heights
    detail *= level.fitted(np.minimum(kept, 1))
    heights += detail
    del detail
    heights += warped(change, level, warp, seed) if warp else change
    return heights


def warped(grid: Grid, level: Level, cells: float, seed: int, wavelength: float = 14) -> Grid:
    """The grid displaced by noise, by up to about `cells`. The wavelength is in cells too.

    Done in bands of rows, since sampling takes ten times the memory.
    """
    down, across = level.noise(wavelength, seed + 1), level.noise(wavelength, seed + 2)
    rows, cols = (np.arange(count, dtype=np.float32) for count in level.shape)
    for start in range(0, len(rows), 64):
        band = slice(start, start + 64)
        down[band] = sample(grid, rows[band, None] + cells * down[band], cols + cells * across[band])
    return down
