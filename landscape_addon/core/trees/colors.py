"""Histogram transfer, and the seasons that it makes."""

from __future__ import annotations

import numpy as np

from ..grid.types import Array

_QUANTILES = np.linspace(0, 1, 65)
_SEASONS = {
    "spring": [[0.05, 0.11, 0.015], [0.15, 0.25, 0.03], [0.28, 0.38, 0.06]],
    "autumn": [[0.09, 0.03, 0.008], [0.3, 0.115, 0.015], [0.52, 0.32, 0.03]],
}
"""The darkest, middle and lightest leaves."""


def transferred(colors: Array, example: Array, *, measured: Array | None = None) -> Array:
    """Rows of colours, changed so that each channel is distributed as in `example`.

    `measured` are the colours whose distribution is taken for theirs, by default they themselves.
    """
    known = colors if measured is None else measured
    old, new = (np.quantile(one[:: len(one) // 20_000 + 1], _QUANTILES, axis=0) for one in (known, example))
    return np.column_stack([np.interp(colors[:, band], old[:, band], new[:, band]) for band in range(3)])


def in_season(colors: Array, season: str) -> Array:
    """Linear colours of leaves in spring or autumn. In other seasons they stay as they are."""
    return transferred(colors, np.array(_SEASONS[season])) if season in _SEASONS and len(colors) else colors


def to_linear(colors: Array) -> Array:
    return np.where(colors <= 0.04045, colors / 12.92, ((colors + 0.055) / 1.055) ** 2.4)


def to_srgb(colors: Array) -> Array:
    return np.where(colors <= 0.0031308, colors * 12.92, 1.055 * np.maximum(colors, 0) ** (1 / 2.4) - 0.055)
