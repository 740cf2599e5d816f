"""Enlarging a grid so that each old cell keeps its mean, which plain interpolation does not."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import ndimage

from ..common.types import Array, Grid
from ..grid.kernels import in_bands, kernel
from .patches import extended

_TAPS = 14
REACH = _TAPS + 2
"""How many coarse cells away a value still counts."""


def add_enlarged(fine: Grid, coarse: Grid) -> None:
    """Add to `fine` the cubic spline whose mean over each coarse cell is that cell's value."""
    weights, sharpening = _filters(len(fine) // len(coarse))
    knots = extended(coarse, REACH)
    for axis in 0, 1:
        ndimage.correlate1d(knots, sharpening, axis, output=knots)
    in_bands(_spline, len(coarse), knots[_TAPS:-_TAPS, _TAPS:-_TAPS].copy(), weights, fine, least=16)


@cache
def _filters(factor: int) -> tuple[Grid, Array]:
    """The five knots' weights at each place in a cell, and the filter that undoes their mean's blur."""
    away = np.abs((np.arange(factor)[:, None] + 0.5) / factor - 0.5 - np.arange(-2, 3))
    weights = (np.maximum(2 - away, 0) ** 3 - 4 * np.maximum(1 - away, 0) ** 3) / 6
    blur = np.roll(np.pad(weights.mean(axis=0), (0, 123)), -2)
    sharpening = np.roll(np.fft.irfft(1 / np.fft.rfft(blur)), _TAPS)[: 2 * _TAPS + 1]
    return weights.astype(np.float32), sharpening / sharpening.sum()


@kernel
def _spline(start: int, stop: int, knots: Grid, weights: Grid, fine: Grid) -> None:
    """Sums are taken of differences from the middle knot, so that level ground stays exactly level."""
    factor, line = len(weights), np.empty(knots.shape[1], np.float32)
    for row in range(start, stop):
        for down in range(factor):
            a, b, d, e = weights[down, 0], weights[down, 1], weights[down, 3], weights[down, 4]
            for col in range(len(line)):
                c = knots[row + 2, col]
                near = b * (knots[row + 1, col] - c) + d * (knots[row + 3, col] - c)
                line[col] = c + (near + a * (knots[row, col] - c) + e * (knots[row + 4, col] - c))
            out = fine[row * factor + down]
            for col in range(len(line) - 4):
                c = line[col + 2]
                a, b, d, e = line[col] - c, line[col + 1] - c, line[col + 3] - c, line[col + 4] - c
                cell = out[col * factor : (col + 1) * factor]
                for at in range(factor):
                    cell[at] += c + (a * weights[at, 0] + b * weights[at, 1] + d * weights[at, 3] + e * weights[at, 4])
