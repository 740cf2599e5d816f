"""Finding tree crowns in a photo: bright, green blobs within the class of trees, at several sizes (Lindeberg 1998)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..common.types import Array, Grid, Points
from ..grid.filters import blur
from ..grid.resample import resample, sample

MIN_PIXELS = 4
"""Across a crown that can be told from its neighbours."""
_PIXELS = 12
"""Across a usual crown, at the resolution at which they are sought."""
_SIZES = 1.3 ** np.arange(-2, 4)
_MIN_CONTRAST, _MIN_SEPARATION = 0.05, 0.9
"""The least contrast of a blob, and the least distance between two as a share of the sum of their radii."""


def find_crowns(colors: Sequence[Grid], wooded: Grid, size: tuple[float, float], crown: float) -> tuple[Points, Array]:
    """The middle (x, y) and the radius of each, on ground of this `size` where crowns are about `crown` wide."""
    pixel = crown / _PIXELS
    shape = max(2, round(size[1] / pixel)), max(2, round(size[0] / pixel))
    red, green, blue, wooded = (resample(grid, shape) for grid in (*colors, wooded))
    light = 2 * np.sqrt(green) - (np.sqrt(red) + np.sqrt(blue)) / 2
    usual = float((light * wooded).sum() / (wooded.sum() + 1e-9))
    leafy = wooded * np.clip(light / (abs(usual) + 1e-6), 0, 2)
    found = []
    sigmas = _SIZES * _PIXELS / 5
    inner = blur(leafy, sigmas[0] / 1.14)
    for sigma, radius in zip(sigmas, _SIZES * crown / 2, strict=True):
        outer = blur(leafy, sigma * 1.14)
        blob, inner = inner - outer, outer
        row, col = np.nonzero((blob > _MIN_CONTRAST) & (blob == ndimage.maximum_filter(blob, 3)))
        inside = inner[row, col] > 0.4
        row, col = row[inside], col[inside]
        found.append(np.column_stack([*_peaks(blob, row, col), np.full(len(row), radius), blob[row, col]]))
    rows, cols, radii, strengths = np.concatenate(found).T
    points = np.column_stack([((cols + 0.5) / shape[1] - 0.5) * size[0], (0.5 - (rows + 0.5) / shape[0]) * size[1]])
    kept = _strongest(points, radii, strengths)
    return points[kept], radii[kept]


def _peaks(blob: Grid, row: Array, col: Array) -> list[Array]:
    """Between the pixels, by a parabola along each axis, so that trees do not stand in rows."""
    places = []
    for at, down, across in (row, 1, 0), (col, 0, 1):
        before, after = (sample(blob, row + way * down, col + way * across) - blob[row, col] for way in (-1, 1))
        places.append(at + (before - after) / (2 * (before + after) - 1e-9))
    return places


def _strongest(points: Points, radii: Array, strengths: Array) -> Array:
    """Of blobs that overlap much, the strongest is the crown."""
    order = np.argsort(-strengths, kind="stable")
    points, radii = points[order], radii[order]
    pairs = cKDTree(points).query_pairs(2 * _MIN_SEPARATION * radii.max(initial=0), output_type="ndarray")
    gaps = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
    stronger, weaker = pairs[gaps < _MIN_SEPARATION * radii[pairs].sum(axis=1)].T
    kept = np.ones(len(points), bool)
    while True:  # non-maximum suppression, which converges from the strongest down
        suppressed = np.bincount(weaker[kept[stronger]], minlength=len(points)) > 0
        if (kept != suppressed).all():
            return np.sort(order[kept])
        kept = ~suppressed
