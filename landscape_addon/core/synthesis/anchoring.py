"""Holding a result to the broad forms of its guide, and to the roughness of its sources."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..common.types import Grid, Mask
from ..grid.poisson import Anchor

_MAX_GAIN = 1.25


def guide_anchor(guide: Grid, softness: float, patch: float, fidelity: float) -> Anchor:
    """The anchor to the guide. At a fidelity of 0 it holds only waves many patches long, which would drift."""
    return Anchor(guide, softness, max(patch * 8 ** (1 - 1.35 * fidelity), 4 * softness))


def roughness(heights: Grid, where: Mask) -> float:
    """The root mean square of what a blur of two cells takes away."""
    fine = heights - ndimage.gaussian_filter(heights, 2.0, mode="nearest", truncate=3)
    inner = np.s_[2:-2, 2:-2]
    return float(fine[inner].std() if not where[inner].any() else fine[inner][where[inner]].std())


def gain(wanted: float, reached: float) -> np.float32:
    """The factor on the slopes that makes up for lost roughness. It is small, so that a plain guide stays plain."""
    return np.float32(min(max(wanted / (reached + 1e-30), 1), _MAX_GAIN))
