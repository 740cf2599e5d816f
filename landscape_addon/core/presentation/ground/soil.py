"""Soil, and the grass that grows on it."""

from __future__ import annotations

from ...model.maps import FOREST
from .inputs import Ground
from .operations import Bump, Noise, Ramp, Value, Vector

_SOIL_MOTTLE = {"patchy": 0.9, "grain": 1.1, "broad": 0.4}
_LUMPS, _LUMP_HEIGHT = Noise(7, 7, 0.58), 1.3  # metres

# These add to the look's vegetation, which `_GREEN` turns into the share of grass.
_GROWTH = {"patchy": 1.2, "grain": 0.7, "broad": 0.6, "flow": 0.3, "convexity": -0.12, "wet": 0.5}
_LOSS_PER_DEGREE = 0.003
_GREEN = Ramp(0.44, 0.62)
_ANY_GRASS = Ramp(0.0, 0.1)  # by the look's vegetation, so that at 0 not even banks are green

_DRYNESS = {"broad": 2.0, "patchy": 2.4, "grain": 0.7, "convexity": 0.3, "flow": -0.5, "wet": -0.6}
_ALPINE_DRYNESS = 0.6
_DRY = Ramp(-0.6, 0.6)
_TUSSOCKS, _TUSSOCK_SHARE = {"clumps": 1, "patchy": -0.5}, Ramp(0.02, 0.18, 0, 0.7)
_TUSSOCK_TINT = (0.55, 0.62, 0.6)
_UNDER_TREES = Ramp(0.2, 0.9)  # by the map `forest`
_SOIL_IN_LITTER, _LITTER_SHADE = 0.4, 0.55
_BLADES = {"grain": 2.2}


def color(ground: Ground) -> Vector:
    return ground.ops.layer("soil", ground.ops.shade(ground.look["soil"], ground.factor(_SOIL_MOTTLE)))


def relief(ground: Ground, amount: Value) -> Bump:
    return Bump(lambda place: ground.ops.noise(_LUMPS, place), amount * _LUMP_HEIGHT)


def grass_share(ground: Ground) -> Value:
    ops, vegetation = ground.ops, ground.look["vegetation"]
    growth = ground.sum(_GROWTH, vegetation - ops.slope * _LOSS_PER_DEGREE)
    return ops.ramp(_GREEN, growth) * ops.ramp(_ANY_GRASS, vegetation)


def grass_color(ground: Ground) -> Vector:
    """Drier on crests and high up, with darker tussocks, and shaded litter under trees."""
    ops, look = ground.ops, ground.look
    dry = ops.ramp(_DRY, ground.sum(_DRYNESS, ground.alpine * _ALPINE_DRYNESS))
    grass = ops.mix(dry, look["grass"], look["dry_grass"])
    grass = ops.mix(ops.ramp(_TUSSOCK_SHARE, ground.sum(_TUSSOCKS)), grass, ops.shade(look["grass"], _TUSSOCK_TINT))
    litter = ops.shade(ops.mix(_SOIL_IN_LITTER, look["grass"], look["soil"]), _LITTER_SHADE)
    grass = ops.mix(ops.ramp(_UNDER_TREES, ops.map(FOREST)), grass, litter)
    return ops.layer("grass", ops.shade(grass, ground.factor(_BLADES)))
