"""Reading a grid between its samples without creases."""

from __future__ import annotations

import numpy as np

from .kernels import in_bands, kernel
from .types import Grid, Points


def sample_cubic(grid: Grid, places: Points) -> Grid:
    """Catmull-Rom values at fractional (row, column) places. Slopes run on up to the edge, and then the edge holds."""
    out = np.empty(len(places), np.float32)
    values = np.require(grid, np.float32, ["C", "W"])
    in_bands(_sample, len(places), values, np.ascontiguousarray(places, np.float64), out, least=20_000)
    return out


@kernel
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
