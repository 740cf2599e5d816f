"""A rectangle of a grid that may be too large to hold, and resampling between such rectangles."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

from ..common.types import Grid
from .resample import taps, weighted

Span = tuple[int, int]
_taps = lru_cache(maxsize=32)(taps)


@dataclass(frozen=True)
class Window:
    whole: tuple[int, int]
    """The shape of the grid that it is part of."""
    rows: Span
    cols: Span

    @classmethod
    def of(cls, shape: tuple[int, ...]) -> Window:
        """All of a grid."""
        return cls((shape[0], shape[1]), (0, shape[0]), (0, shape[1]))

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows[1] - self.rows[0], self.cols[1] - self.cols[0]

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(*self.rows), slice(*self.cols)

    def within(self, outer: Window) -> tuple[slice, slice]:
        """The slices that select it from an array that holds `outer`."""
        top, left = outer.rows[0], outer.cols[0]
        return slice(self.rows[0] - top, self.rows[1] - top), slice(self.cols[0] - left, self.cols[1] - left)

    def grown(self, margin: int, align: int = 1) -> Window:
        """With a margin, as far as the grid goes, and starting at a multiple of `align`."""
        rows, cols = (
            (max(start - margin, 0) // align * align, min(stop + margin, side)) for (start, stop), side in self._axes()
        )
        return Window(self.whole, rows, cols)

    def overlap(self, other: Window) -> Window | None:
        rows, cols = ((max(a[0], b[0]), min(a[1], b[1])) for a, b in ((self.rows, other.rows), (self.cols, other.cols)))
        return Window(self.whole, rows, cols) if rows[0] < rows[1] and cols[0] < cols[1] else None

    def on(self, whole: tuple[int, int]) -> Window:
        """The corresponding window of another grid over the same ground. Adjacent windows stay adjacent."""
        rows, cols = (
            (start * new // old, stop * new // old)
            for ((start, stop), old), new in zip(self._axes(), whole, strict=True)
        )
        return Window(whole, rows, cols)

    def bounds(self, whole: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
        """Its west, south, east and north edges, where those of the whole grid are given."""
        left, right = (whole[0] * (1 - col / self.whole[1]) + whole[2] * (col / self.whole[1]) for col in self.cols)
        top, bottom = (whole[3] * (1 - row / self.whole[0]) + whole[1] * (row / self.whole[0]) for row in self.rows)
        return left, bottom, right, top

    def source(self, whole: tuple[int, int], *, cubic: bool = False) -> Window:
        """The window of another grid over the same ground that `resampled` needs to read."""
        spans = []
        for ((start, stop), new), old in zip(self._axes(), whole, strict=True):
            read = _taps(old, new, cubic)[0][start:stop]
            spans.append((start, stop) if old == new else (int(read.min()), int(read.max()) + 1))
        return Window(whole, *spans)

    def resampled(self, values: Grid, source: Window, *, cubic: bool = False) -> Grid:
        """This window of `resample` applied to another whole grid, computed from that grid's `values` in `source`.

        The result is the same to the last bit, except where it needs values outside `source`. There the edge values are
        repeated.
        """
        for axis in 1, 0:
            (start, stop), new = self._axes()[axis]
            (first, last), old = source._axes()[axis]
            if old == new:
                values = values[:, start - first : stop - first] if axis else values[start - first : stop - first]
            else:
                indices, weights = _taps(old, new, cubic)
                indices = indices[start:stop].clip(first, last - 1) - first
                values = weighted(values, indices, weights[start:stop], axis)
        return values

    def fitted(self, grid: Grid, *, cubic: bool = False) -> Grid:
        """This window of a grid of any resolution that covers all the ground."""
        source = self.source((grid.shape[0], grid.shape[1]), cubic=cubic)
        return self.resampled(grid[source.slices], source, cubic=cubic)

    def _axes(self) -> tuple[tuple[Span, int], tuple[Span, int]]:
        return (self.rows, self.whole[0]), (self.cols, self.whole[1])
