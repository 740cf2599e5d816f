"""Histogram transfer, and the seasons that it makes."""

from __future__ import annotations

import numpy as np

from ..common.types import Array
from .parts import LUMINANCE

_QUANTILES = np.linspace(0, 1, 65)
_SEASONS = {
    "spring": [[[0.05, 0.11, 0.015], [0.15, 0.25, 0.03], [0.28, 0.38, 0.06]]],
    "autumn": [
        [[0.08, 0.035, 0.01], [0.27, 0.125, 0.02], [0.48, 0.3, 0.035]],
        [[0.1, 0.075, 0.012], [0.31, 0.22, 0.025], [0.5, 0.39, 0.05]],
        [[0.06, 0.02, 0.01], [0.19, 0.06, 0.02], [0.36, 0.16, 0.03]],
        [[0.05, 0.07, 0.012], [0.16, 0.155, 0.025], [0.38, 0.28, 0.04]],
    ],
}
"""Palettes of the darkest, middle and lightest leaves."""


def transferred(colors: Array, example: Array, *, measured: Array | None = None) -> Array:
    """Rows of colours, changed so that each channel is distributed as in `example`.

    `measured` are the colours whose distribution is taken for theirs, by default they themselves.
    """
    known = colors if measured is None else measured
    old, new = (np.quantile(one[:: len(one) // 20_000 + 1], _QUANTILES, axis=0) for one in (known, example))
    return np.column_stack([np.interp(colors[:, band], old[:, band], new[:, band]) for band in range(3)])


def in_season(colors: Array, season: str, variant: int = 0, *, measured: Array | None = None) -> Array:
    """Linear colours of leaves in spring or autumn. In other seasons they stay as they are."""
    if season not in _SEASONS or not len(colors):
        return colors
    palette = np.array(_SEASONS[season][variant % len(_SEASONS[season])])
    turned = transferred(colors, palette, measured=measured)
    # Shadows stay as deep as they were.
    light = (colors @ LUMINANCE) / (np.median((colors if measured is None else measured) @ LUMINANCE) + 1e-6)
    return turned * np.minimum(light * (palette[1] @ LUMINANCE) / (turned @ LUMINANCE), 1)[:, None]
