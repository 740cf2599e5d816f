"""Snow, which lingers in hollows and slides off cliffs."""

from __future__ import annotations

from ...model.maps import SNOWLESS, WATER
from .inputs import Ground
from .operations import Ramp, Value, Vector

SMOOTHING = 0.8
"""The share of the soil's relief that it hides."""
COLOR = (0.84, 0.86, 0.9)

_HOLLOWS = {"convexity": -0.14}  # shares of the relief
_LIES = Ramp(-0.008, 0.012)  # by the height above the snow line, as a share of the relief
_CLINGS = Ramp(0, 0.3, 0, 12)  # degrees more that it holds on, by the same
_HOLDS = Ramp(45, 50, 1, 0)  # by degrees


def share(ground: Ground) -> Value:
    ops = ground.ops
    above = ground.sum(_HOLLOWS, ground.above("snow_line"))
    holds = ops.ramp(_HOLDS, ground.steepness - ops.ramp(_CLINGS, above))
    return ops.ramp(_LIES, above) * holds * (1 - ops.map(SNOWLESS)) * (1 - ops.map(WATER))


def color(ground: Ground) -> Vector:
    return ground.ops.layer("snow", COLOR)
