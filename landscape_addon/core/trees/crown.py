"""The volume of a crown from its outline (Argudo 2018, 6.3.1 and 6.3.2). Lengths are pixels."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from ..grid.filters import blur
from ..grid.resample import fitted_shape, resample
from ..grid.types import Grid, Mask
from .cutout import closed

_CELLS = 72


def is_conical(crown: Mask) -> bool:
    """Narrow near the top, and widest near the bottom."""
    widths = closed(crown, max(crown.shape) // 40).sum(axis=1)
    widths = widths[widths > 0]
    return bool(widths[len(widths) // 4] < 0.52 * widths.max() and widths.argmax() > 0.62 * len(widths))


def inflated(crown: Mask) -> Grid:
    """How far the crown reaches in front of and behind each pixel. A disc becomes a ball, and a triangle a cone.

    The thesis solves the bilaplacian for the depth, and frees x and y to make the rim upright. Here the depth's square
    is solved for, whose root is upright at the rim by itself. With an even curvature at the rim, that biharmonic
    problem is Poisson's equation with a constant load.
    """
    solid = ndimage.binary_fill_holes(closed(crown, max(crown.shape) // 50))
    cover = resample(solid.astype(np.float32), fitted_shape(solid.shape, _CELLS))
    inside = np.flatnonzero(cover >= 0.4 * cover.max())
    rows, cols = (sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (side, side)) for side in cover.shape)
    squared = np.zeros(cover.shape, np.float32)
    squared.flat[inside] = spsolve(sparse.kronsum(cols, rows, "csr")[inside][:, inside], np.ones(len(inside)))
    half_width = solid.sum(axis=1).max() / 2
    return np.sqrt(resample(squared / squared.max(), crown.shape) + np.float32(0.004)) * np.float32(half_width)


def relief(luminance: Grid, crown: Mask) -> Grid:
    """From -1 in dark hollows to 1 on bright boughs: a pyramid of blurs, in which the wider count for more."""
    size = max(crown.shape)
    total = sum(weight * blur(luminance, size * weight / 160) for weight in (1, 2, 4)) / 7 - blur(luminance, size / 8)
    return np.tanh((total - total[crown].mean()) / (1.5 * total[crown].std() + 1e-3))
