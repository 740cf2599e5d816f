"""Mending measured heights: filling voids, and smoothing the steps that few levels leave."""

from __future__ import annotations

import numpy as np

from .kernels import kernel
from .resample import resample
from .types import Grid

_SLOPE_REACH = 6.0
"""Cells. About how far the slope at a void's rim carries on into it."""


def fill_voids(heights: Grid) -> Grid:
    """Heights with each NaN replaced by a surface that meets the ground around it without a crease.

    The surface is a spline in tension (Smith and Wessel 1990), relaxed on ever finer grids. At least one height
    must be known.
    """
    return _filled(heights, tension=1 / _SLOPE_REACH**2, sweeps=10)


def smooth_steps(heights: Grid, step: float) -> Grid:
    """The smoothest ground that rounds to the same levels, `step` apart: terraces go, and cliffs stay."""
    return _smoothed(heights - np.float32(step / 2), heights + np.float32(step / 2), sweeps=10)


def _filled(heights: Grid, tension: float, sweeps: int) -> Grid:
    voids = np.isnan(heights)
    if not voids.any():
        return heights
    known = np.where(voids, np.float32(0), heights)
    if max(heights.shape) <= 4:
        guess = np.full_like(heights, heights[~voids].mean())
    else:
        with np.errstate(invalid="ignore"):
            coarse = _halved(known) / _halved((~voids).astype(np.float32))
        guess = _doubled(_filled(coarse, tension * 4, min(2 * sweeps, 200)), heights.shape)
    low, high = np.nanmin(heights), np.nanmax(heights)
    return _relaxed(guess, np.where(voids, low, known), np.where(voids, high, known), tension, sweeps)


def _smoothed(low: Grid, high: Grid, sweeps: int) -> Grid:
    if min(low.shape) <= 16 or sweeps > 80:
        guess = (low + high) / 2
    else:
        guess = _doubled(_smoothed(_halved(low), _halved(high), 2 * sweeps), low.shape)
    return _relaxed(guess, low, high, 0.0, sweeps)


def _halved(grid: Grid) -> Grid:
    if grid.shape[0] % 2 or grid.shape[1] % 2:
        grid = np.pad(grid, [(0, side % 2) for side in grid.shape], mode="edge")
    pairs = grid[::2] + grid[1::2]
    return (pairs[:, ::2] + pairs[:, 1::2]) * np.float32(0.25)


def _doubled(grid: Grid, shape: tuple[int, ...]) -> Grid:
    """Bilinear: relaxing takes out the facets."""
    return resample(grid, (2 * grid.shape[0], 2 * grid.shape[1]))[: shape[0], : shape[1]]


def _relaxed(guess: Grid, low: Grid, high: Grid, tension: float, sweeps: int) -> Grid:
    surface = np.pad(np.clip(guess, low, high), 2, mode="symmetric")
    for _ in range(sweeps):
        _sweep(surface, low, high, np.float32(tension))
        surface[:2], surface[-2:] = surface[3:1:-1], surface[-3:-5:-1]
        surface[:, :2], surface[:, -2:] = surface[:, 3:1:-1], surface[:, -3:-5:-1]
    return surface[2:-2, 2:-2].copy()


@kernel
def _sweep(surface: Grid, low: Grid, high: Grid, tension: np.float32) -> None:
    """Move each cell, between its bounds, towards least bending and stretching. A row moves at once, to vectorise."""
    rows, cols = low.shape
    moved = np.empty(cols, np.float32)
    two, four, eight = np.float32(2), np.float32(4), np.float32(8)
    pull, rate = eight + tension, np.float32(1) / (np.float32(22) + four * tension)
    for row in range(rows):
        top, up, mid, down, bottom = (
            surface[row],
            surface[row + 1],
            surface[row + 2],
            surface[row + 3],
            surface[row + 4],
        )
        for col in range(cols):
            here = mid[col + 2]
            near = up[col + 2] + down[col + 2] + mid[col + 1] + mid[col + 3] - four * here
            corners = up[col + 1] + up[col + 3] + down[col + 1] + down[col + 3] - four * here
            far = top[col + 2] + bottom[col + 2] + mid[col] + mid[col + 4] - four * here
            moved[col] = min(max(here + rate * (pull * near - two * corners - far), low[row, col]), high[row, col])
        for col in range(cols):
            mid[col + 2] = moved[col]
