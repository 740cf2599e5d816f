"""Splitting scattered points into tiles, which are processed in parallel and memoised one by one."""

from __future__ import annotations

import numpy as np

from ..common.types import Array, Grid, Points

_SPREAD_BITS = np.array([int(f"{value:b}", 4) for value in range(256)], np.uint16)
"""Each byte with a 0 before every bit."""


def tiles(places: Points, side: float, most: int) -> list[Array]:
    """The indices of the places in each tile. The square is halved until a tile has at most `most`, or is 1/256 across.

    Adding places changes only the tiles that they fall in.
    """
    keys = _morton(places[:, 0], places[:, 1], side)
    order, starts = np.argsort(keys, kind="stable"), np.append(0, np.bincount(keys, minlength=2**16).cumsum())

    def halved(low: int, high: int) -> list[Array]:
        if starts[high] - starts[low] > most and high - low > 1:
            return halved(low, (low + high) // 2) + halved((low + high) // 2, high)
        return [order[starts[low] : starts[high]]] if starts[high] > starts[low] else []

    return halved(0, 2**16)


def morton_order(x: Grid, y: Grid) -> Array:
    """An order in which consecutive points of a tile lie close together."""
    x, y = x - x.min(), y - y.min()
    return np.argsort(_morton(x, y, max(float(x.max()), float(y.max()), 1e-3)), kind="stable")


def _morton(x: Grid, y: Grid, side: float) -> Array:
    first, second = (_SPREAD_BITS.take((values * np.float32(255.9 / side)).astype(np.uint8)) for values in (x, y))
    return first | second << np.uint16(1)
