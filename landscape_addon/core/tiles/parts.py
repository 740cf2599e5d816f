"""A rectangle of a terrain too large for memory. Local steps use it like any terrain."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.types import Array, Grid, Mask, Points
from ..grid.resample import sample
from ..grid.window import Window
from ..model.world import MAX_SAMPLES, Terrain


class Gathering(Exception):
    """Stops a step on a part to contribute a value that all parts need. The step then runs again with all values."""

    def __init__(self, value: Any) -> None:
        self.value = value


@dataclass(frozen=True, eq=False, kw_only=True)
class Part(Terrain):
    """`heights` and `shape` are the part's, with its margin. Coordinates, `size` and `span` are the whole terrain's.

    A step may upsample it by a whole factor, by replacing `heights` and `cell_size`.
    """

    read: Window
    """Where the heights were read from."""
    core: Window
    """The cells whose result is kept: `read` without its margin."""
    lowest: float
    highest: float
    answers: Iterator[Any]
    """What was gathered in the step's earlier runs, in the order in which it asks."""

    @property
    def window(self) -> Window:
        factor = self.shape[0] // self.read.shape[0]
        return self.read.on((self.read.whole[0] * factor, self.read.whole[1] * factor))

    @property
    def own(self) -> Window:
        return self.core.on(self.window.whole)

    @property
    def whole(self) -> Terrain:
        return Terrain.blank(self.window.whole, self.cell_size, self.georeference)

    @property
    def size(self) -> tuple[float, float]:
        return self.whole.size

    @property
    def span(self) -> tuple[float, float]:
        return self.lowest, self.highest

    @property
    def xs(self) -> Array:
        return self.whole.xs[self.window.slices[1]]

    @property
    def ys(self) -> Array:
        return self.whole.ys[self.window.slices[0]]

    def to_cells(self, points: Points) -> Points:
        return self.whole.to_cells(points) - self._corner

    def to_metres(self, cells: Points) -> Points:
        return self.whole.to_metres(cells + self._corner)

    def contains(self, points: Points) -> Mask:
        return super().contains(points) & self._in(self.window, points)

    def owns(self, points: Points) -> Mask:
        return self._in(self.own, points)

    def sample(self, grid: Grid, points: Points) -> Grid:
        """Here the grid must be on the part's own cells."""
        (width, depth), (rows, cols), (top, left) = self.size, self.window.whole, self._corner
        down, across = (0.5 - points[:, 1] / depth) * rows - 0.5, (0.5 + points[:, 0] / width) * cols - 0.5
        return sample(grid, down - top, across - left)

    def gathered(self, make: Callable[[], Any]) -> tuple[Any, ...]:
        for answer in self.answers:
            return answer
        raise Gathering(make())

    def reduced(self, grid: Grid, shape: tuple[int, int]) -> Grid:
        def share() -> tuple[Window, Grid]:
            window, values = self.own.on(shape), grid
            # Each part adds only its own cells, so that the margin need not grow with the world.
            if max(self.window.whole) > MAX_SAMPLES:
                window, values, own = window.grown(1), np.zeros_like(grid), self.own.within(self.window)
                values[own] = grid[own]
            return window, window.resampled(values, self.window)

        reduced = np.zeros(shape, np.float32)
        for window, values in self.gathered(share):
            reduced[window.slices] += values
        return reduced

    @property
    def _corner(self) -> tuple[int, int]:
        return self.window.rows[0], self.window.cols[0]

    def _in(self, window: Window, points: Points) -> Mask:
        rows, cols = np.rint(self.whole.to_cells(points)).T
        return (rows >= window.rows[0]) & (rows < window.rows[1]) & (cols >= window.cols[0]) & (cols < window.cols[1])
