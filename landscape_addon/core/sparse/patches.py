"""Overlapping discs on a square lattice.

Centres lie one radius apart, on the corners of cells, so a patch is two radii wide and every cell is under four.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..common.types import Array, Grid

_AGREEMENT = 0.15
"""The correlation between the detail of two atoms where they overlap."""


def falloff(radius: int) -> Array:
    """(1 - r²)³ over a patch's cells."""
    along = ((np.arange(2 * radius) + 0.5) / radius - 1) ** 2
    return np.maximum(1 - along[:, None] - along, 0) ** 3


def overlap(window: Array) -> Array:
    """At each cell of a patch, the sum of the window over the four patches that cover it."""
    radius = len(window) // 2
    return np.tile(window.reshape(2, radius, 2, radius).sum(axis=(0, 2)), (2, 2))


def shares(radius: int) -> Array:
    """The falloff, scaled so that overlapping patches sum to 1."""
    return falloff(radius) / overlap(falloff(radius))


def variance_preserving(radius: int) -> Array:
    """The falloff for blending uncorrelated detail. A plain mean would be visibly weakest midway between centres."""
    weights = falloff(radius)
    return weights / np.sqrt(_AGREEMENT * overlap(weights) ** 2 + (1 - _AGREEMENT) * overlap(weights**2))


def lattice(shape: tuple[int, ...], radius: int) -> tuple[int, int]:
    """How many rows and columns of patches cover a grid. The first is centred on its north-west corner."""
    return -(-shape[0] // radius) + 1, -(-shape[1] // radius) + 1


def extended(grid: Grid, margins: int | tuple[tuple[int, int], tuple[int, int]], *, sloping: bool = True) -> Grid:
    """A grid with a margin. Heights run on with their slope; maps, which must stay in range, are mirrored."""
    return np.pad(grid, margins, "reflect", reflect_type="odd") if sloping else np.pad(grid, margins, "symmetric")


def patches_of(grid: Grid, radius: int, rim: int = 0) -> Grid:
    """A view of each patch with `rim` more cells all round, by the lattice's row and column."""
    reach = radius + rim
    whole = extended(grid, ((reach, reach + -grid.shape[0] % radius), (reach, reach + -grid.shape[1] % radius)))
    return sliding_window_view(whole, (2 * reach, 2 * reach))[::radius, ::radius]
