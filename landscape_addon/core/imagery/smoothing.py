"""From noisy probabilities to classes: smoothing (Schindler 2012) and the least expected cost."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..common.types import Array, Grid
from ..grid.filters import blur
from ..grid.kernels import in_bands, kernel

_RANGE_WEIGHTS = np.exp(-0.5 * (np.arange(766) / 90) ** 2).astype(np.float32)
"""A neighbour's weight, by the sum of its differences in red, green and blue."""


def smooth(grids: list[Grid], method: str, sigmas: Sequence[float], colors: Array) -> None:
    """Replace each class's grid by one smoothed over its own sigma, in pixels. They still add up to 1."""
    if method == "none":
        return
    winners = least_cost_class(grids, 1 - np.eye(len(grids))) if method == "majority" else None
    pixels = np.ascontiguousarray(np.moveaxis(colors[:3], 0, 2)) if method == "bilateral" else None
    total = np.full_like(grids[0], 1e-12)
    for number, sigma in enumerate(min(sigma, max(total.shape) / 4) for sigma in sigmas):
        grid = grids[number] if winners is None else (winners == number) + np.float32(1e-3) * grids[number]
        if sigma > 0.2:
            grid = np.maximum(blur(grid, sigma), 0) if pixels is None else _bilateral(grid, pixels, sigma)
        grids[number] = grid
        total += grid
    for grid in grids:
        grid /= total


def least_cost_class(grids: Sequence[Grid], costs: Array) -> Array:
    """The class, from 0, whose expected cost is least. `costs[i, j]` is that of choosing i where j is true."""
    chosen = np.empty(grids[0].shape, np.uint8)
    for top in range(0, len(chosen), 64):
        strip = np.stack([grid[top : top + 64] for grid in grids], axis=2)
        chosen[top : top + 64] = (strip @ costs.T.astype(np.float32)).argmin(axis=2)
    return chosen


def _bilateral(grid: Grid, pixels: Array, sigma: float) -> Grid:
    """Along rows and then columns. A wide one starts with spaced taps, whose gaps the narrower ones after it fill."""
    spacing = max(1, round(sigma / 2.5))
    taps = np.exp(-0.5 * (np.arange(-5, 6) * spacing / sigma) ** 2).astype(np.float32)
    for step in (0, spacing), (spacing, 0):
        grid, source = np.empty_like(grid), grid
        in_bands(_bilateral_pass, len(grid), source, pixels, step, taps, _RANGE_WEIGHTS, grid)
    return _bilateral(grid, pixels, spacing / 1.5) if spacing > 1 else grid


@kernel
def _bilateral_pass(
    start: int,
    stop: int,
    grid: Grid,
    pixels: Array,
    step: tuple[int, int],
    taps: Array,
    range_weights: Array,
    out: Grid,
) -> None:
    (rows, cols), (down, across) = grid.shape, step
    for row in range(start, stop):
        for col in range(cols):
            total, weights = np.float32(0), np.float32(0)
            for tap in range(len(taps)):
                r, c = row + (tap - 5) * down, col + (tap - 5) * across
                if 0 <= r < rows and 0 <= c < cols:
                    gap = np.int64(0)
                    for band in range(3):
                        gap += abs(np.int64(pixels[r, c, band]) - np.int64(pixels[row, col, band]))
                    weight = taps[tap] * range_weights[gap]
                    total, weights = total + weight * grid[r, c], weights + weight
            out[row, col] = total / weights
