"""Repairing measured heights: filling voids, and smoothing the terraces that quantisation leaves."""

from __future__ import annotations

import numpy as np

from ..common.types import Array, Grid
from .kernels import in_bands, kernel
from .resample import block_means, resample

_SLOPE_REACH = 6.0
"""Cells. About how far the slope at a void's rim carries on into it."""


def fill_voids(heights: Grid) -> Grid:
    """Heights with each NaN replaced by a surface that meets the ground around it without a crease.

    The surface is a spline in tension (Smith and Wessel 1990), relaxed on ever finer grids. At least one height
    must be known.
    """
    return _filled(heights, (np.nanmin(heights), np.nanmax(heights)), tension=1 / _SLOPE_REACH**2, sweeps=20)


def smooth_steps(heights: Grid, step: float) -> Grid:
    """The smoothest ground that rounds to the same levels, `step` apart: terraces go, and cliffs stay."""
    return _smoothed(heights - np.float32(step / 2), heights + np.float32(step / 2), sweeps=48)


def _filled(heights: Grid, span: tuple[np.float32, np.float32], tension: float, sweeps: int) -> Grid:
    voids = np.isnan(heights)
    if not voids.any():
        return heights
    if max(heights.shape) <= 4:
        guess = np.full_like(heights, heights[~voids].mean())
    else:
        coarse = np.ascontiguousarray(_halved_rows(_halved_rows(heights).T).T)
        guess = _doubled(_filled(coarse, span, tension * 4, min(sweeps * 3 // 2, 100)), heights.shape)
    low, high = (np.where(voids, limit, heights) for limit in span)
    return np.where(voids, _relaxed(guess, low, high, tension, sweeps), heights)


def _halved_rows(heights: Grid) -> Grid:
    """The height midway between each two rows. Where one is void, the other is carried there along its slope."""
    padded = np.pad(heights, [(1, 1 + len(heights) % 2), (0, 0)], constant_values=np.nan)
    before, first, second, after = padded[:-3:2], padded[1:-2:2], padded[2:-1:2], padded[3::2]
    middle = (first + second) * np.float32(0.5)
    for known, void, beyond in (first, second, before), (second, first, after):
        rim = np.isnan(void) & ~np.isnan(known)
        middle[rim] = known[rim] + np.nan_to_num(known[rim] - beyond[rim]) / 2
    return middle


def _smoothed(low: Grid, high: Grid, sweeps: int) -> Grid:
    if min(low.shape) <= 16 or sweeps > 200:
        guess: Array = (low + high) / 2
    else:
        guess = _doubled(_smoothed(_halved(low), _halved(high), sweeps * 3 // 2), low.shape)
    return _relaxed(guess, low, high, 0.0, sweeps)


def _halved(grid: Grid) -> Grid:
    if grid.shape[0] % 2 or grid.shape[1] % 2:
        grid = np.pad(grid, [(0, side % 2) for side in grid.shape], mode="edge")
    return block_means(grid, 2)


def _doubled(grid: Grid, shape: tuple[int, ...]) -> Grid:
    """Bilinear: relaxing takes out the facets."""
    return resample(grid, (2 * grid.shape[0], 2 * grid.shape[1]))[: shape[0], : shape[1]]


def _relaxed(guess: Grid, low: Grid, high: Grid, tension: float, sweeps: int) -> Grid:
    """Descend towards least bending and stretching between bounds, with momentum (Beck and Teboulle 2009)."""
    base = np.float32(guess.mean())  # small numbers lose less to rounding
    low, high = low - base, high - base
    surface = np.ascontiguousarray(np.clip(guess - base, low, high))
    ahead = np.pad(surface, 2, mode="symmetric")
    spare = np.empty_like(ahead)
    for sweep in range(sweeps):
        momentum = np.float32(sweep / (sweep + 3))
        in_bands(_sweep, len(surface), surface, ahead, spare, (low, high), np.float32(tension), momentum, least=256)
        ahead, spare = spare, ahead
        for side in (ahead, ahead.T):
            side[1], side[-2] = side[2], side[-3]
            side[0], side[-1] = side[3], side[-4]
    surface += base
    return surface


@kernel
def _sweep(
    start: int,
    stop: int,
    surface: Grid,
    ahead: Grid,
    out: Grid,
    bounds: tuple[Grid, Grid],
    tension: np.float32,
    momentum: np.float32,
) -> None:
    """One projected gradient step from `ahead`, the padded extrapolation. The next extrapolation goes to `out`."""
    low, high = bounds
    two, four, eight = np.float32(2), np.float32(4), np.float32(8)
    pull, rate = eight + tension, np.float32(1) / (eight * (eight + tension))
    moved = np.empty(surface.shape[1], np.float32)
    for row in range(start, stop):
        top, up, mid, down, bottom = ahead[row], ahead[row + 1], ahead[row + 2], ahead[row + 3], ahead[row + 4]
        for col in range(len(moved)):
            here = mid[col + 2]
            near = up[col + 2] + down[col + 2] + mid[col + 1] + mid[col + 3] - four * here
            corners = up[col + 1] + up[col + 3] + down[col + 1] + down[col + 3] - four * here
            far = top[col + 2] + bottom[col + 2] + mid[col] + mid[col + 4] - four * here
            moved[col] = min(max(here + rate * (pull * near - two * corners - far), low[row, col]), high[row, col])
        for col in range(len(moved)):
            out[row + 2, col + 2] = moved[col] + momentum * (moved[col] - surface[row, col])
        for col in range(len(moved)):
            surface[row, col] = moved[col]
