"""Between linear colours and those that pictures store. Needs numpy alone."""

from __future__ import annotations

import numpy as np

from .types import Array


def to_linear(colors: Array) -> Array:
    return np.where(colors <= 0.04045, colors / 12.92, ((colors + 0.055) / 1.055) ** 2.4)


def to_srgb(colors: Array) -> Array:
    return np.where(colors <= 0.0031308, colors * 12.92, 1.055 * np.maximum(colors, 0) ** (1 / 2.4) - 0.055)
