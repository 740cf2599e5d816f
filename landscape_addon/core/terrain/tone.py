"""Smoothing heights, and passing them through a curve."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import PchipInterpolator

from ..grid.filters import blur
from ..grid.resample import resample
from ..grid.types import Grid
from ..world import Terrain


def smoothed(terrain: Terrain, radius: float) -> Grid:
    """The heights without forms smaller than `radius` metres. Slopes run on past the edge, so a plane is kept."""
    sigma = min(radius / 2 / terrain.cell_size, max(terrain.shape) / 2)
    margin = int(3.5 * sigma) + 1
    if margin > 256:
        coarse = terrain.resampled(max(max(terrain.shape) * 128 // margin, 16))
        return resample(smoothed(coarse, radius), terrain.shape, cubic=True)
    padded = np.pad(terrain.heights, margin, mode="reflect", reflect_type="odd")
    return blur(padded, sigma)[margin:-margin, margin:-margin]


def curved(shares: Grid, knots: Sequence[float]) -> Grid:
    """Values from 0 to 1 through a smooth curve that meets evenly spaced knots and never overshoots them."""
    places = np.linspace(0, 1, 4097)
    table = PchipInterpolator(np.linspace(0, 1, len(knots)), knots)(places)
    return np.interp(shares, places, table).astype(np.float32)
