"""Laying rasters side by side on one grid, a strip at a time, so that a large file never has to fit in memory."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..common.types import Array, Grid
from .raster import Bounds, Raster


def mosaic(
    rasters: Sequence[Raster],
    bounds: Bounds,
    shape: tuple[int, int],
    *,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Grid:
    """The stored values of placed rasters on a grid over `bounds`, averaged where it is coarser; NaN where none lie."""
    total, weight = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    for number, raster in enumerate(rasters):
        assert raster.bounds is not None
        west, south, east, north = raster.bounds
        spans = (
            ((north - bounds[3]) / (north - south), (north - bounds[1]) / (north - south)),
            ((bounds[0] - west) / (east - west), (bounds[2] - west) / (east - west)),
        )
        level = _coarsest(raster, [count / (stop - start) for count, (start, stop) in zip(shape, spans, strict=True)])
        down, across = (_Axis(*spans[axis], level.shape[axis], shape[axis]) for axis in (0, 1))
        if down.read.start >= down.read.stop or across.read.start >= across.read.stop:
            continue
        is_copy = len(rasters) == 1 and down.copies_all and across.copies_all
        for rows, values in level.strips(down.read, across.read):
            if is_copy:
                total[down.spread(values, rows)[0]] += values
            else:
                known = ~np.isnan(values)
                values[~known] = 0
                for target, part in ((total, values), (weight, known.astype(np.float32))):
                    new_rows, part = down.spread(part, rows)
                    new_cols, part = across.spread(part.T, across.read)
                    target[new_rows, new_cols] += part.T
            progress((number + (rows.stop - down.read.start) / (down.read.stop - down.read.start)) / len(rasters))
        if is_copy:
            return total
    weight[weight < 0.2] = np.nan
    return np.divide(total, weight, out=total)


def _coarsest(raster: Raster, needed: Sequence[float]) -> Raster:
    """The smallest overview that has the rows and columns needed."""
    enough = [level for level in raster.overviews if all(np.array(level.shape) + 1 >= needed)]
    return min([raster, *enough], key=lambda level: level.shape)


class _Axis:
    """How the `old` cells of a raster feed `new` cells that span from `start` to `stop`, as shares of the raster."""

    def __init__(self, start: float, stop: float, old: int, new: int) -> None:
        first, ratio = start * old, (stop - start) * old / new
        self.shift = round(first)
        self.weights: Any = None
        self.copies_all = False
        """Whether each new cell is one old cell."""
        if abs(first - self.shift) < 0.01 and abs(stop * old - self.shift - new) < 0.01:
            self.read = slice(max(0, self.shift), min(old, self.shift + new))
            self.copies_all = self.read.stop - self.read.start == new
            return
        from scipy import sparse

        # Linear interpolation, averaged over a box. Unlike an average of whole cells, it leaves no ripples on a slope.
        box = math.sqrt(max(ratio**2 - 1, 1e-4))
        centres = first + (np.arange(new)[:, None] + 0.5) * ratio - 0.5
        cells = np.floor(centres - box / 2).astype(np.int64) + np.arange(math.ceil(box) + 2)
        shares = (_tent_area(cells - centres + box / 2) - _tent_area(cells - centres - box / 2)) / box
        used = (cells >= 0) & (cells < old) & (shares > 0)
        self.read = slice(int(cells[used].min()), int(cells[used].max()) + 1) if used.any() else slice(0, 0)
        self.weights = sparse.csc_array((shares[used].astype(np.float32), (used.nonzero()[0], cells[used])), (new, old))

    def spread(self, values: Array, cells: slice) -> tuple[slice, Array]:
        """The new cells that these old ones, the rows of `values`, feed, and what each gets."""
        if self.weights is None:
            return slice(cells.start - self.shift, cells.stop - self.shift), values
        weights = self.weights[:, cells]
        fed = slice(weights.indices.min(), weights.indices.max() + 1)
        return fed, weights.tocsr()[fed] @ values


def _tent_area(offsets: Array) -> Array:
    offsets = np.clip(offsets, -1, 1)
    return offsets - offsets * np.abs(offsets) / 2
