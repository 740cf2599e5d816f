"""Blur, slope, distance and soft thresholds."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..common.types import Array, Grid, Mask
from .window import Window

FAR = 1e4


def blur(grid: Grid, sigma: float, window: Window | None = None) -> Grid:
    """A Gaussian blur of `sigma` cells. A wide one is done on a coarser grid, so it costs no more than a narrow one.

    A grid that is a `window` of a larger one comes out as it does in that, but for 6 `sigma` at its cut edges.
    """
    window = window or Window.of(grid.shape)
    factor = min(int(sigma / 3), min(window.whole) // 4)
    if factor < 2:
        return ndimage.gaussian_filter(grid, sigma, mode="nearest", truncate=3.5)
    coarse = window.on((window.whole[0] // factor, window.whole[1] // factor))
    sigmas = [sigma * small / large for small, large in zip(coarse.whole, window.whole, strict=True)]
    blurred = ndimage.gaussian_filter(coarse.resampled(grid, window), sigmas, mode="nearest")
    return window.resampled(blurred, coarse, cubic=True)


def gradient(heights: Grid, cell_size: float) -> tuple[Grid, Grid]:
    """The rise per metre to the east and to the north."""
    south, east = np.gradient(heights, np.float32(cell_size))
    return east, np.negative(south, out=south)


def steepness(heights: Grid, cell_size: float) -> Grid:
    """The rise per metre, straight uphill."""
    east, north = gradient(heights, cell_size)
    east *= east
    north *= north
    east += north
    return np.sqrt(east, out=east)


def slope(heights: Grid, cell_size: float) -> Grid:
    """Steepness in degrees."""
    rises = steepness(heights, cell_size)
    return np.degrees(np.arctan(rises, out=rises), out=rises)


def smoothstep(low: float | Array, high: float | Array, values: Array) -> Array:
    """0 up to `low`, 1 from `high` on, and an S-curve between. `high` may be the smaller."""
    t = np.clip((values - low) / (high - low), 0, 1)
    return t * t * (3 - 2 * t)


def distance_to(cells: Mask, cell_size: float) -> Grid:
    """Metres to the nearest of the chosen cells; `FAR` if there is none."""
    if not cells.any():
        return np.full(cells.shape, FAR, np.float32)
    return (ndimage.distance_transform_edt(~cells) * cell_size).astype(np.float32)
