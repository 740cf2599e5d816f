"""The order in which the layers lie on each other.

Cycles skips a surface whose share is 0. So rock, shingle, loose ground and bounced light are each a surface, and a
sample pays only for the noises that it shows. The layers of the loose ground are colours of one surface.
"""

from __future__ import annotations

from . import fields, picture, roads, rock, sand, scree, shore, snow, soil
from .inputs import Ground, Inputs
from .operations import Noise, Operations, Ramp, Surface, Value, Vector

LAYERS = ("grass", "soil", "scree", "rock", "sand", "snow", "road", "field")
"""Those that engines get weights of."""
LAND_USE_INPUTS = ("soil", "grass", "dry_grass", "scree", "snow_line")
"""The keys of a world's look that `land_use` reads."""

_PLAIN_ROCK = Ramp(-8, 8)  # degrees beyond the look's rock slope
_PLAIN_SNOW = Ramp(40, 55, 0.8, 0)  # by degrees
_LAND_USE_NOISES = {"rough": Noise(2.2, 5, 0.75)}
_SNOWED_OVER = Ramp(-20, 20)  # metres above the snow line
_SNOW_ON_ROADS = 0.7


def natural(ops: Operations, photo: Vector) -> Surface:
    """The ground without roads and fields. It shows the world's colour picture wherever that is not black."""
    ground = Ground(ops)
    snowy = ops.group("Snowy", lambda: snow.share(ground))
    sandy = ops.group("Sandy", lambda: sand.share(ground))
    seen = ops.group("Cover", lambda: _loose_ground(ground, sandy, snowy))
    washed = shore.shingle_share(ground, sandy) * (1 - snowy)
    seen = ops.cover(seen, washed, lambda: ops.group("Shingle", lambda: shore.shingle(ground)))
    seen = ops.cover(seen, rock.share(ground) * (1 - snowy), lambda: ops.group("Rock", lambda: rock.surface(ground)))
    seen = ops.simplified(seen, lambda: ops.group("Plain", lambda: _plain(ground)))
    draped = picture.share(ground, photo)
    return ops.cover(seen, draped, lambda: ops.group("Picture", lambda: picture.surface(ground, photo)))


def land_use(ops: Operations, under: Surface) -> Surface:
    """Fields and roads on that."""
    land = Inputs(ops, _LAND_USE_NOISES)
    snowy = ops.ramp(_SNOWED_OVER, land.height - land.look["snow_line"])
    sown, worn = fields.share(land) * (1 - snowy), roads.share(land) * (1 - snowy * _SNOW_ON_ROADS)
    seen = ops.cover(under, sown, lambda: ops.group("Fields", lambda: fields.surface(land)))
    return ops.cover(seen, worn, lambda: ops.group("Roads", lambda: roads.surface(land)))


def _loose_ground(ground: Ground, sandy: Value, snowy: Value) -> Surface:
    """All that lies on the rock, from the bottom up."""
    ops = ground.ops
    stony, bank = ops.group("Stony", lambda: scree.share(ground)), shore.bank_share(ground)
    earth, stones = soil.color(ground), scree.color(ground)
    color = ops.mix(soil.grass_share(ground), earth, ops.group("Grass", lambda: soil.grass_color(ground)))
    color = ops.mix(stony, color, stones)
    color = ops.mix(bank, color, shore.bank_color(ground, stones, earth))
    color = ops.mix(sandy, color, sand.color(ground))
    color = ops.mix(snowy, ops.shade(color, ground.wet_shade), snow.color(ground))
    lumps = soil.relief(ground, (1 - sandy * sand.SMOOTHING) * (1 - snowy * snow.SMOOTHING))
    pebbles = scree.relief(ground, ops.math("MAXIMUM", stony, bank) * (1 - sandy) * (1 - snowy))
    return ops.surface(color, lumps, pebbles, sand.ripples(ground, sandy * (1 - snowy)), gloss=shore.gloss(bank))


def _plain(ground: Ground) -> Surface:
    """The layers' mean colours, without noise."""
    ops, look = ground.ops, ground.look
    color = ops.mix(look["vegetation"], ops.mix(look["sandiness"], look["soil"], look["sand"]), look["grass"])
    bare = ops.ramp(_PLAIN_ROCK, ops.slope - look["rock_slope"])
    color = ops.mix(bare, color, ops.mix(0.5, look["rock"], look["dark_rock"]))
    snowy = ops.less(look["snow_line"], ground.height) * ops.ramp(_PLAIN_SNOW, ops.slope)
    return ops.surface(ops.mix(snowy, color, snow.COLOR))
