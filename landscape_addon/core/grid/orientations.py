"""The eight orientations of a grid, by rotation and mirroring. Needs numpy alone."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..common.types import Array

INVERSE = (0, 1, 2, 3, 4, 6, 5, 7)
"""For each orientation, the one that undoes it."""


def oriented(grid: Array, orientation: int) -> Array:
    """A view with the last two axes swapped by bit 2, then the rows reversed by bit 0 and the columns by bit 1."""
    grid = grid.swapaxes(-1, -2) if orientation & 4 else grid
    return grid[..., :: -1 if orientation & 1 else 1, :: -1 if orientation & 2 else 1]


def inverse_orientations(square: Array) -> Array:
    """The square, or list of squares, in the inverse of each orientation, along a new first axis."""
    side = square.shape[-1]
    picked = square.reshape(*square.shape[:-2], -1)[..., _inverse_indices(side)]
    return np.ascontiguousarray(picked.swapaxes(0, -2) if square.ndim > 2 else picked).reshape(8, *square.shape)


@lru_cache(maxsize=8)
def _inverse_indices(side: int) -> Array:
    cells = np.arange(side * side).reshape(side, side)
    return np.array([oriented(cells, orientation).reshape(-1) for orientation in INVERSE])
