"""Between linear colours and those that pictures store. Needs numpy alone."""

from __future__ import annotations

from functools import cache

import numpy as np

from ..common.types import Array


def to_linear(colors: Array) -> Array:
    return np.where(colors <= 0.04045, colors / 12.92, ((colors + 0.055) / 1.055) ** 2.4)


def to_srgb(colors: Array) -> Array:
    return np.where(colors <= 0.0031308, colors * 12.92, 1.055 * np.maximum(colors, 0) ** (1 / 2.4) - 0.055)


def srgb_bytes(colors: Array) -> Array:
    """Linear colours as 8-bit sRGB."""
    return _table().take((colors * (len(_table()) - 1) + 0.5).astype(np.int32), mode="clip")


@cache
def _table() -> Array:
    return np.rint(255 * to_srgb(np.linspace(0, 1, 2**14))).astype(np.uint8)
