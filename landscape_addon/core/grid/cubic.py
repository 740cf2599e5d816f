"""Reading a grid between its samples without creases."""

from __future__ import annotations

import numpy as np

from ..common.types import Grid, Points
from .kernels import in_bands, kernel, part
from .resample import resample


def sample_cubic(grid: Grid, places: Points) -> Grid:
    """Catmull-Rom values at fractional (row, column) places. Slopes run on up to the edge, and then the edge holds."""
    out = np.empty(len(places), np.float32)
    values = np.require(grid, np.float32, ["C", "W"])
    in_bands(_sample, len(places), values, np.ascontiguousarray(places, np.float64), out, least=20_000)
    return out


@part
def _taps(place: float, count: int) -> tuple[int, tuple[float, float, float, float]]:
    """The cell, and the weights of the four samples round it: a straight line's, plus a bend from each side."""
    place = min(max(place, 0.0), count - 1.0)
    cell = min(int(place), count - 2)
    t = place - cell
    before = -0.5 * t * (1 - t) ** 2 if cell > 0 else 0.0
    after = -0.5 * t * t * (1 - t) if cell < count - 2 else 0.0
    return cell, (before, 1 - t - 2 * before + after, t - 2 * after + before, after)


@kernel
def _sample(start: int, stop: int, grid: Grid, places: Points, out: Grid) -> None:
    rows, cols = grid.shape
    for point in range(start, stop):
        row, down = _taps(places[point, 0], rows)
        col, (a, b, c, d) = _taps(places[point, 1], cols)
        west, east, total = max(col - 1, 0), min(col + 2, cols - 1), 0.0
        for step in range(4):
            at = min(max(row + step - 1, 0), rows - 1)
            total += down[step] * (a * grid[at, west] + b * grid[at, col] + c * grid[at, col + 1] + d * grid[at, east])
        out[point] = total


def resized(heights: Grid, shape: tuple[int, int]) -> Grid:
    """As `resample`, but by splines, since averaging over a ratio near 1 would blur some rows and spare others."""
    from scipy import ndimage

    if heights.shape[0] >= 4 * shape[0]:
        heights = resample(heights, (2 * shape[0], 2 * shape[1]))
    if heights.shape == (2 * shape[0], 2 * shape[1]):
        return resample(heights, shape)
    if (ratio := heights.shape[0] / shape[0]) > 1.2:
        heights = ndimage.gaussian_filter(heights, 0.3 * (ratio**2 - 1) ** 0.5, mode="nearest")
    for axis in (0, 1):
        spline = ndimage.spline_filter1d(heights, 3, axis, np.float32, "reflect")
        places = (np.arange(shape[axis]) + 0.5) * heights.shape[axis] / shape[axis] - 0.5
        padded = np.pad(np.moveaxis(spline, axis, 0), ((2, 2), (0, 0)), mode="symmetric")
        first = np.floor(places).astype(int)
        t = (places - first).astype(np.float32)[:, None]
        weights = (1 - t) ** 3, (3 * t - 6) * t * t + 4, ((3 - 3 * t) * t + 3) * t + 1, t**3
        total = sum(padded[first + tap] * (weight / 6) for tap, weight in enumerate(weights, 1))
        heights = np.moveaxis(total, 0, axis)
    return np.ascontiguousarray(heights, np.float32)
