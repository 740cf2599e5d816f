"""Tracks of packed earth, and cobbled streets."""

from __future__ import annotations

from ...model.maps import PAVING, ROAD, RUTS
from .inputs import Inputs
from .operations import Bump, Cells, Noise, Ramp, Surface, Tilt, Value

_WORN, _WEAR = Ramp(0.44, 0.58), {"road": 1, "rough": 0.62, "paving": 0.16}
_BETWEEN_RUTS = Ramp(0.1, 0.5, 1, 0)  # by the map `ruts`, which is 0 on the centre line
_UNPAVED = Ramp(0.0, 0.3, 1, 0)  # by the map `paving`
_GRASS_PATCHES, _RAGGED_GRASS, _GRASSY = Noise(24, 1), {"rough": 1.1}, Ramp(-0.12, 0.1, 0, 0.8)
_PAVED, _RAGGED_PAVING = Ramp(0.48, 0.52), {"rough": 0.5}
_PAVING_OVERHANG = 0.05  # beyond the map `road`

_WHEEL_LINE, _RAGGED_WHEELS, _WHEELS = 0.8, {"rough": 0.5}, Ramp(0.1, 0.6, 1, 0)  # in units of the map `ruts`
_STONE_IN_DUST, _DUST_TINT = 0.55, (1.3, 1.17, 0.98)
_DUST, _DUST_UNDER_WHEELS, _DUST_PATCHES = 0.5, 0.5, {"rough": 1.6}  # shares of the colour
_GRAVEL = Cells(0.09)
_MIN_RADIUS, _RADII, _SWEPT_BY_WHEELS, _GRAVEL_PATCHES = -0.25, 0.7, 0.12, {"rough": -1}  # in cells
_DARKEST_PEBBLE, _PEBBLE_SHADES = 0.4, 0.9
_LUMPS, _LUMP_HEIGHT = Noise(0.3, 3, 0.7), 0.03  # metres

_COBBLES = Cells(1 / 6, randomness=0.7)
_COBBLE_GREY, _MAX_SOILED = (0.19, 0.17, 0.145), 0.45
_DARKEST_COBBLE, _COBBLE_SHADES, _COBBLE_MOTTLE = 0.66, 0.5, {"rough": 0.9}
_JOINT_SHADE, _JOINT_MOTTLE = 0.6, {"rough": -1}
_JOINTS, _RAGGED_JOINTS = Ramp(0.02, 0.1), {"rough": 0.22}  # in cells from the edge
_DOME = 3.2  # tilt for each metre from the centre


def share(land: Inputs) -> Value:
    """Grass creeps in from the verges, and grows between the ruts where few pass."""
    ops = land.ops
    middle = ops.ramp(_BETWEEN_RUTS, ops.math("ABSOLUTE", ops.map(RUTS))) * ops.ramp(_UNPAVED, ops.map(PAVING))
    grass = middle * ops.ramp(_GRASSY, land.sum(_RAGGED_GRASS, ops.noise(_GRASS_PATCHES, ops.place)))
    return ops.ramp(_WORN, land.sum(_WEAR)) * (1 - grass)


def surface(land: Inputs) -> Surface:
    ops = land.ops
    paving = ops.math("MINIMUM", ops.map(PAVING), ops.map(ROAD) + _PAVING_OVERHANG)
    paved = ops.ramp(_PAVED, land.sum(_RAGGED_PAVING, paving))
    return ops.cover(_track(land), paved, lambda: _cobbles(land))


def _track(land: Inputs) -> Surface:
    """Packed earth with gravel in it, paler where wheels run."""
    ops, look = land.ops, land.look
    beside = land.sum(_RAGGED_WHEELS, ops.math("ABSOLUTE", ops.map(RUTS)) - _WHEEL_LINE)
    wheels = ops.ramp(_WHEELS, ops.math("ABSOLUTE", beside))
    dust = ops.shade(ops.mix(_STONE_IN_DUST, look["soil"], look["scree"]), _DUST_TINT)
    color = ops.mix(land.sum(_DUST_PATCHES, _DUST + wheels * _DUST_UNDER_WHEELS), look["soil"], dust)
    pebble = ops.cells(_GRAVEL, ops.place)
    size, paleness, _ = ops.axes(pebble.random())
    radius = land.sum(_GRAVEL_PATCHES, size * _RADII + _MIN_RADIUS - wheels * _SWEPT_BY_WHEELS)
    stone = ops.shade(look["scree"], _DARKEST_PEBBLE + paleness * _PEBBLE_SHADES)
    color = ops.mix(ops.less(pebble.distance, radius), color, stone)
    return ops.surface(ops.layer("road", color), Bump(lambda place: ops.noise(_LUMPS, place), _LUMP_HEIGHT))


def _cobbles(land: Inputs) -> Surface:
    """Each is shaded as a dome, with earth in the joints."""
    ops, look = land.ops, land.look
    cobble = ops.cells(_COBBLES, ops.place)
    soiled, paleness, _ = ops.axes(cobble.random())
    color = ops.mix(soiled * _MAX_SOILED, ops.mix(0.5, look["scree"], _COBBLE_GREY), look["soil"])
    color = ops.shade(color, land.sum(_COBBLE_MOTTLE, _DARKEST_COBBLE + paleness * _COBBLE_SHADES))
    earth = ops.shade(look["soil"], land.sum(_JOINT_MOTTLE, _JOINT_SHADE))
    color = ops.mix(ops.ramp(_JOINTS, land.sum(_RAGGED_JOINTS, cobble.to_edge())), earth, color)
    outward = ops.stretched(ops.moved(ops.place, cobble.centre(), -1.0), (1, 1, 0))
    return ops.surface(ops.layer("road", color), Tilt(outward, _DOME))
