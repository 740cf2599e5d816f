"""Loose stones: below cliffs, in steep gullies, where erosion left debris, and above the grass."""

from __future__ import annotations

from ...model.maps import FLOW
from .inputs import Ground
from .operations import Bump, Cells, Ramp, Value, Vector

# Each of these adds to an amount, which `_STONY` turns into the share.
_APRON = Ramp(-6, 1, 0, 0.6)  # by degrees beyond the look's rock slope
_GULLY_FLOW, _GULLY_SLOPE = Ramp(0.3, 0.65), Ramp(14, 32, 0, 0.55)  # by the map `flow`, and by degrees
_DEBRIS = Ramp(15, 32, 0.2, 0.62)  # by degrees
_ALPINE = 0.9
_RAGGED = {"patchy": 1.1, "grain": 0.7, "clumps": -0.7}
_STONY = Ramp(0.52, 0.64)

_STONES, _STONE_HEIGHT = Cells(0.5, 1, 0.55), 0.38  # metres
_GAPS = Ramp(0.25, 0.55, 1, 0.2)  # brightness, from a stone's centre outwards
_DARKEST_STONE, _STONE_SHADES = 0.35, 0.7
_MOTTLE = {"grain": 2, "clumps": 1.8, "patchy": 1, "flow": -0.5}


def share(ground: Ground) -> Value:
    ops = ground.ops
    apron = ops.ramp(_APRON, ground.steepness - ground.look["rock_slope"])
    gully = ops.ramp(_GULLY_FLOW, ops.map(FLOW)) * ops.ramp(_GULLY_SLOPE, ops.slope)
    debris = ground.loose * ops.ramp(_DEBRIS, ops.slope)
    return ops.ramp(_STONY, ground.sum(_RAGGED, apron + gully + debris + ground.alpine * _ALPINE))


def color(ground: Ground) -> Vector:
    """Stones of many shades with dark gaps between, darker where water runs."""
    ops = ground.ops
    stone = ops.cells(_STONES, ops.place)
    shade = ops.ramp(_GAPS, stone.distance) * (_DARKEST_STONE + ops.axes(stone.random())[0] * _STONE_SHADES)
    return ops.layer("scree", ops.shade(ground.look["scree"], shade * ground.factor(_MOTTLE)))


def relief(ground: Ground, amount: Value) -> Bump:
    return Bump(lambda place: ground.ops.cells(_STONES, place).distance, amount * -_STONE_HEIGHT)
