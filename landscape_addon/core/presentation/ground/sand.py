"""Sand: on beaches, and in dry country where sediment gathers."""

from __future__ import annotations

from ...model.maps import SEDIMENT
from .inputs import Ground
from .operations import Ramp, Tilt, Value, Vector

SMOOTHING = 0.9
"""The share of the soil's relief that it hides."""

_BEACH = Ramp(0.002, 0.009, 1, 0)  # by the height above the sea, as a share of the relief
_RAGGED_BEACH, _NARROWER_PER_DEGREE = {"patchy": 0.012, "broad": 0.03}, 0.0001  # shares of the relief
_GATHERING = Ramp(0.2, 3.0, 1, 2)  # multiplies the look's sandiness, by metres in the map `sediment`
_DRIFT, _RAGGED_DRIFT = Ramp(0.45, 0.75), {"patchy": 0.5, "broad": 0.5}
_MOTTLE = {"broad": 0.6, "patchy": 0.25, "grain": 0.3}

_RIPPLES_EAST, _RIPPLES_NORTH = 8.0, 3.0  # radians a metre
_WANDER = {"clumps": 9, "patchy": 25}  # radians
_DOWNWIND = (1, 0.4, 0)
_RIPPLE_TILT = Ramp(14, 28, 0.3, 0)  # by degrees, so that the slip faces of dunes have none


def share(ground: Ground) -> Value:
    ops = ground.ops
    beach = ops.ramp(_BEACH, ground.above("sea_level", _RAGGED_BEACH) + ops.slope * _NARROWER_PER_DEGREE)
    drift = ground.sum(_RAGGED_DRIFT, ground.look["sandiness"] * ops.ramp(_GATHERING, ops.map(SEDIMENT)))
    return ops.math("MAXIMUM", beach, ops.ramp(_DRIFT, drift))


def color(ground: Ground) -> Vector:
    return ground.ops.layer("sand", ground.ops.shade(ground.look["sand"], ground.factor(_MOTTLE)))


def ripples(ground: Ground, amount: Value) -> Tilt:
    ops = ground.ops
    x, y, _ = ops.axes(ops.place)
    wave = ops.math("SINE", ground.sum(_WANDER, x * _RIPPLES_EAST + y * _RIPPLES_NORTH))
    return Tilt(_DOWNWIND, wave * amount * ops.ramp(_RIPPLE_TILT, ops.slope))
