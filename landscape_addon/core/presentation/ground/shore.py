"""What water leaves: muddy banks, and cobbles with gravel between them in beds and at the water's edge."""

from __future__ import annotations

from ...model.maps import WET
from .inputs import Ground
from .operations import Cells, Gloss, Ramp, Surface, Tilt, Value, Vector

_BANK, _RAGGED_BANK = Ramp(0.3, 0.75), {"patchy": 1.6, "grain": 0.7}  # by the map `wet`
_SOIL_IN_BANK = 0.55
_DRY_ROUGHNESS, _WET_SMOOTHING, _WET_SPECULAR = 0.9, 0.35, 0.15

_SHINGLE, _RAGGED_SHINGLE = Ramp(0.66, 0.8), {"patchy": 1.1, "grain": 0.6}  # by the map `wet`
_NOT_ON_SAND = Ramp(0.2, 0.5, 1, 0)  # by the sand's share
_COBBLES, _GRAVEL = Cells(0.42), Cells(0.13)
_WARP = (0.12, 0.07, 0)  # metres for each unit of the noise `grain`
_LARGEST_COBBLE, _COBBLE_PATCHES = 0.5, {"patchy": 0.5}  # radii, in cells
_JOINTS, _JOINT_SHADE = Ramp(0.22, 0.5), 0.4  # from a pebble's centre outwards
_GRAVEL_DOME, _COBBLE_DOME = 9, 5  # tilt for each metre from the centre
_BRIGHTNESS = 1.25


def bank_share(ground: Ground) -> Value:
    return ground.ops.ramp(_BANK, ground.ops.map(WET) * ground.factor(_RAGGED_BANK))


def bank_color(ground: Ground, stones: Vector, soil: Vector) -> Vector:
    return ground.ops.mix(_SOIL_IN_BANK, stones, soil)


def gloss(bank: Value) -> Gloss:
    return Gloss(_DRY_ROUGHNESS - bank * _WET_SMOOTHING, bank * _WET_SPECULAR)


def shingle_share(ground: Ground, sandy: Value) -> Value:
    ops = ground.ops
    return ops.ramp(_SHINGLE, ops.map(WET) * ground.factor(_RAGGED_SHINGLE)) * ops.ramp(_NOT_ON_SAND, sandy)


def shingle(ground: Ground) -> Surface:
    """Each stone is shaded as a dome round its cell's centre."""
    ops, look = ground.ops, ground.look
    place = ops.moved(ops.place, _WARP, ground.noises["grain"])
    cobble, pebble = ops.cells(_COBBLES, place), ops.cells(_GRAVEL, place)
    on_cobble = ops.less(cobble.distance, ground.sum(_COBBLE_PATCHES, ops.axes(cobble.random())[1] * _LARGEST_COBBLE))
    paleness, _, kind = ops.axes(ops.mix(on_cobble, pebble.random(), cobble.random()))
    color = ops.mix(paleness, look["dark_rock"], ops.mix(kind, look["rock"], look["scree"]))
    joint = ops.ramp(_JOINTS, pebble.distance) * (1 - on_cobble)
    color = ops.shade(ops.mix(joint, color, ops.shade(look["soil"], _JOINT_SHADE)), ground.wet_shade * _BRIGHTNESS)
    outward = ops.moved(place, ops.mix(on_cobble, pebble.centre(), cobble.centre()), -1.0)
    dome = Tilt(ops.stretched(outward, (1, 1, 0)), _GRAVEL_DOME + on_cobble * (_COBBLE_DOME - _GRAVEL_DOME))
    return ops.surface(ops.layer("scree", color), dome)
