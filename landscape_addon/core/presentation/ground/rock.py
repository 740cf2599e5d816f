"""Bare rock, in beds and blocks, stained by water and lichen."""

from __future__ import annotations

from .inputs import Ground
from .operations import Bump, Cell, Cells, Noise, Ramp, Surface, Value, Vector

_BARE = Ramp(-2, 2)  # degrees beyond the look's rock slope
_BARER_WHEN_ALPINE, _BURIED_BY_DEBRIS = 7, 7  # degrees

_BLOCKS = Cells(110, 4, 0.3, blocks=True)  # down to a metre
_JOINT_SCALE, _JOINT_TURN = (1, 1, 0.65), (0.35, 0.3, 0.6)  # taller than wide, and leaning by these radians
_BLOCK_DEPTH, _FLATTENED_BY_STRATA = 72, 30  # metres
_PITS, _PIT_DEPTH = Noise(3, 6, 0.6, dimensions=3), 1.2  # metres

_BEDS = Noise(0.09, 5, 0.75, dimensions=1)  # its size is a share of the relief
_FOLDS = {"broad": 0.035, "patchy": 0.004}  # shares of the relief

# The tone runs from dark rock to pale. All of these add to it.
_PALE = Ramp(-0.42, 0.5)
_BED_TONE = 2.4
_USUAL_DISTANCE, _EDGE_TONE, _BLOCK_TONE = 0.4, 1.3, 0.4
_PATCH_TONE, _CREST_TONE = {"patchy": 1.1}, {"convexity": 0.12}
_WEATHERING, _HIDDEN_BY_STRATA = 1.1, 0.65

_SOIL_PATCHES, _SOILED = {"broad": 1, "patchy": -0.6}, Ramp(0.0, 0.3, 0, 0.35)  # the share of soil's colour
_STAINS, _STAIN_SCALE = Noise(5, 7, 0.85, dimensions=3), (1, 1, 0.4)  # drawn out downwards
_STAINED = Ramp(-0.14, 0.12, 0.5, 1.25)  # brightness


def share(ground: Ground) -> Value:
    beyond = ground.steepness - ground.look["rock_slope"]
    return ground.ops.ramp(_BARE, beyond + ground.alpine * _BARER_WHEN_ALPINE - ground.loose * _BURIED_BY_DEBRIS)


def surface(ground: Ground) -> Surface:
    ops = ground.ops
    depth = _BLOCK_DEPTH - ground.look["strata"] * _FLATTENED_BY_STRATA
    blocks = Bump(lambda place: _block(ground, place).distance, depth)
    pits = Bump(lambda place: ops.noise(_PITS, place), _PIT_DEPTH)
    return ops.surface(ops.layer("rock", _color(ground)), blocks, pits)


def _color(ground: Ground) -> Vector:
    ops, look = ground.ops, ground.look
    color = ops.mix(ops.ramp(_PALE, _tone(ground)), look["dark_rock"], look["rock"])
    color = ops.mix(ops.ramp(_SOILED, ground.sum(_SOIL_PATCHES)), color, look["soil"])
    stains = ops.ramp(_STAINED, ops.noise(_STAINS, ops.stretched(ops.place, _STAIN_SCALE)))
    return ops.shade(color, stains * ground.wet_shade * ground.wet_shade)


def _tone(ground: Ground) -> Value:
    ops, strata = ground.ops, ground.look["strata"]
    beds = ops.noise(_BEDS, ground.sum(_FOLDS, ground.height / ground.look["relief"])) * strata * _BED_TONE
    block = _block(ground, ops.place)
    weathering = (block.distance - _USUAL_DISTANCE) * _EDGE_TONE + (ops.axes(block.random())[0] - 0.5) * _BLOCK_TONE
    weathering = ground.sum(_PATCH_TONE, weathering) * (_WEATHERING - strata * _HIDDEN_BY_STRATA)
    return ground.sum(_CREST_TONE, beds + weathering)


def _block(ground: Ground, place: Vector) -> Cell:
    return ground.ops.cells(_BLOCKS, ground.ops.stretched(place, _JOINT_SCALE, _JOINT_TURN))
