"""Smoothing heights, and passing them through a curve."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import PchipInterpolator

from ..common.types import Grid
from ..grid.filters import blur
from ..grid.window import Window
from ..model.world import MAX_SAMPLES, Terrain

_WIDEST = 2048
"""Samples a side of the coarse copy that the parts of a terrain may gather."""


def smoothed(terrain: Terrain, radius: float) -> Grid:
    """The heights without forms smaller than `radius` metres. Slopes run on past the edge, so a plane is kept."""
    sigma, margin, coarse = _scales(terrain, radius)
    if coarse:
        return terrain.window.fitted(smoothed(terrain.overview(coarse), radius), cubic=True)
    (height, width), rows, cols, padding = terrain.window.whole, terrain.window.rows, terrain.window.cols, 2 * margin
    window = Window((height + padding, width + padding), (rows[0], rows[1] + padding), (cols[0], cols[1] + padding))
    padded = np.pad(terrain.heights, margin, mode="reflect", reflect_type="odd")
    return blur(padded, sigma, window)[margin:-margin, margin:-margin]


def reach_of(terrain: Terrain, radius: float) -> int:
    """The margin that `smoothed` needs on a part of the terrain."""
    sigma, _, coarse = _scales(terrain, radius)
    return max(terrain.shape) // coarse + 2 if coarse else int(6 * sigma) + 2


def _scales(terrain: Terrain, radius: float) -> tuple[float, int, int]:
    """The blur and its margin in cells, and the side of the coarser grid that it is done on, if any."""
    longest = max(terrain.window.whole)
    sigma = min(radius / 2 / terrain.cell_size, longest / 2)
    margin = int(3.5 * sigma) + 1
    coarse = max(longest * 128 // margin, 16)
    return sigma, margin, (min(coarse, _WIDEST) if longest > MAX_SAMPLES else coarse) if margin > 256 else 0


def curved(values: Grid, knots: Sequence[float]) -> Grid:
    """Values from 0 to 1 through a smooth curve that meets evenly spaced knots and never overshoots them."""
    inputs = np.linspace(0, 1, 4097)
    table = PchipInterpolator(np.linspace(0, 1, len(knots)), knots)(inputs)
    return np.interp(values, inputs, table).astype(np.float32)
