"""The eight ways of turning and mirroring a grid. Needs numpy alone."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..common.types import Array

BACK = (0, 1, 2, 3, 4, 6, 5, 7)
"""For each way, the one that undoes it."""


def turned(grid: Array, way: int) -> Array:
    """A view of the last two axes: swapped by bit 2, and then with the rows reversed by bit 0, the columns by bit 1."""
    grid = grid.swapaxes(-1, -2) if way & 4 else grid
    return grid[..., :: -1 if way & 1 else 1, :: -1 if way & 2 else 1]


def all_ways_back(square: Array) -> Array:
    """Along a new first axis, what each way would have to be given to yield this square, or list of squares."""
    side = square.shape[-1]
    picked = square.reshape(*square.shape[:-2], -1)[..., _ways_back(side)]
    return np.ascontiguousarray(picked.swapaxes(0, -2) if square.ndim > 2 else picked).reshape(8, *square.shape)


@lru_cache(maxsize=8)
def _ways_back(side: int) -> Array:
    cells = np.arange(side * side).reshape(side, side)
    return np.array([turned(cells, way).reshape(-1) for way in BACK])
