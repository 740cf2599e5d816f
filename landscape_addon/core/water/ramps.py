"""Soft thresholds, compiled for rows of many points in single precision.

`grid.filters.smoothstep` is `ramp` for any shape and precision, needs no compiler, and takes several times as long.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..common.types import Array, Grid
from ..grid.kernels import kernel

f32 = np.float32


def ramp(low: Any, high: Any, values: Array) -> Grid:
    """0 up to `low`, 1 from `high` on, and an S-curve between. `high` may be the smaller."""
    if isinstance(low, np.ndarray) or isinstance(high, np.ndarray):
        low, high, values = 0, 1, (values - low) / (high - low)
    out = np.array(values, f32)
    _ramp(out, f32(low), f32(1 / (high - low)))
    return out


def soft_clamp(values: Array) -> Grid:
    """The values limited smoothly to -1 to 1, by an approximation of tanh."""
    out = np.array(values, f32)
    _soft_clamp(out)
    return out


def soft_positive(values: Array, widths: Array) -> Grid:
    """The positive part, with its corner rounded over `widths` each way."""
    out = np.array(values, f32)
    _soft_positive(out, np.ascontiguousarray(widths, f32))
    return out


def positive(values: Array) -> Array:
    return (values + np.abs(values)) * 0.5


@kernel
def _ramp(values: Grid, low: np.float32, inverse: np.float32) -> None:
    for at in range(values.size):
        t = (values[at] - low) * inverse
        t = f32(0) if t < 0 else f32(1) if t > 1 else t
        values[at] = t * t * (f32(3) - t - t)


@kernel
def _soft_clamp(values: Grid) -> None:
    for at in range(values.size):
        x = f32(-3) if values[at] < -3 else f32(3) if values[at] > 3 else values[at]
        values[at] = x * (f32(27) + x * x) / (f32(27) + f32(9) * x * x)


@kernel
def _soft_positive(values: Grid, widths: Grid) -> None:
    for at in range(values.size):
        value, within = values[at], widths[at] - abs(values[at])
        corner = within * within / (f32(4) * widths[at])
        values[at] = (value if value > 0 else f32(0)) + (corner if within > 0 else f32(0))
