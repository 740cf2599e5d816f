"""Closing the last gap between the ground and lines, with smooth bumps from wide to narrow.

Each wiggle of a line is met by a bump about as wide as itself, so it makes a knoll, not a rib down the whole flank.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..common.types import Array, Grid, Points
from ..grid.kernels import kernel
from ..grid.resample import sample

MIN_BUMP_RADIUS = 2.5
"""The radius of the smallest bump, in cells. A narrower one would show the grid."""


def fit(heights: Grid, lines: Sequence[Points], widest: Sequence[float]) -> None:
    """Change `heights` in place to pass through lines of (row, column, height), each within its `widest` cells."""
    radius = max(widest)
    while True:
        radii = [min(radius, limit) for limit in widest]
        gaps = [line[:, 2] - sample(heights, line[:, 0], line[:, 1]) for line in lines]
        add_bumps(heights, lines, gaps, radii)
        if radius <= MIN_BUMP_RADIUS:
            return
        radius = max(radius / 1.5, MIN_BUMP_RADIUS)


def add_bumps(heights: Grid, lines: Sequence[Points], amounts: Sequence[Array], radii: Sequence[float]) -> None:
    """Raise `heights` in place along lines of (row, column), by their amounts smoothed over the radii."""
    bumps = []
    for line, amount, radius in zip(lines, amounts, radii, strict=True):
        count, strides = len(line), line[1:, :2] - line[:-1, :2]
        spacing = np.sort(np.hypot(*strides.T))[count // 2 - 1] if count > 1 else 1.0
        stride = max(min(int(radius / 3 / (spacing + 1e-9)), count), 1)
        gaps = -(-(count - 1) // stride)
        chosen = (np.arange(gaps + 1) * ((count - 1) / max(gaps, 1)) + 0.5).astype(int)
        rows = np.empty((len(chosen), 4))
        rows[:, :2], rows[:, 2] = line[chosen, :2], max(radius, 1e-3)
        rows[:, 3] = amount.take(chosen[:, None] + np.arange(-(stride // 2), stride // 2 + 1), mode="clip").mean(axis=1)
        bumps.append(rows)
    joined = np.concatenate(bumps)
    _add_bumps(heights, np.ascontiguousarray(joined[np.argsort(joined[:, 0], kind="stable")], np.float32))


@kernel
def _add_bumps(heights: Grid, bumps: Grid) -> None:
    """Bumps are (row, column, radius, height), sorted by row. Each is scaled down by how much others overlap it."""
    zero, one = np.float32(0), np.float32(1)
    widest, first = zero, 0
    for index in range(len(bumps)):
        widest = max(widest, bumps[index, 2])
    for index in range(len(bumps)):
        at_row, at_col, radius = bumps[index, 0], bumps[index, 1], bumps[index, 2]
        while bumps[first, 0] < at_row - widest:
            first += 1
        overlap = zero
        for other in range(first, len(bumps)):
            down, across = bumps[other, 0] - at_row, bumps[other, 1] - at_col
            if down > widest:
                break
            falloff = max(one - (down * down + across * across) / (bumps[other, 2] * bumps[other, 2]), zero)
            overlap += falloff * falloff * falloff * falloff
        height, scale = bumps[index, 3] / overlap, one / (radius * radius)
        start, stop = max(int(at_col - radius), 0), min(int(at_col + radius) + 1, heights.shape[1])
        for row in range(max(int(at_row - radius), 0), min(int(at_row + radius) + 1, heights.shape[0])):
            down, stretch = np.float32(row) - at_row, heights[row, start:stop]
            for col in range(len(stretch)):
                across = np.float32(col + start) - at_col
                falloff = max(one - (down * down + across * across) * scale, zero)
                stretch[col] += height * (falloff * falloff) * (falloff * falloff)
