"""Histogram transfer, and the seasons that it gives to a photo."""

from __future__ import annotations

import numpy as np

from ..common.types import Array
from .parts import LUMINANCE
from .seasons import PALETTES, palette_of

_QUANTILES = np.linspace(0, 1, 65)


def transferred(colors: Array, example: Array, *, measured: Array | None = None) -> Array:
    """Rows of colours, changed so that each channel is distributed as in `example`.

    `measured` are the colours whose distribution is taken for theirs, by default they themselves.
    """
    known = colors if measured is None else measured
    old, new = (np.quantile(one[:: len(one) // 20_000 + 1], _QUANTILES, axis=0) for one in (known, example))
    return np.column_stack([np.interp(colors[:, band], old[:, band], new[:, band]) for band in range(3)])


def in_season(colors: Array, season: str, variant: int = 0, *, measured: Array | None = None) -> Array:
    """Linear colours of leaves in spring or autumn. In other seasons they stay as they are."""
    if season not in PALETTES or not len(colors):
        return colors
    palette = np.array(palette_of(season, variant))
    turned = transferred(colors, palette, measured=measured)
    # Shadows stay as deep as they were.
    light = (colors @ LUMINANCE) / (np.median((colors if measured is None else measured) @ LUMINANCE) + 1e-6)
    return turned * np.minimum(light * (palette[1] @ LUMINANCE) / (turned @ LUMINANCE), 1)[:, None]
