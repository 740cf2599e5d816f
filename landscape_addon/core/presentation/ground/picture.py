"""The world's colour picture, with some grain for close views."""

from __future__ import annotations

from .inputs import Ground
from .operations import Bump, Cells, Noise, Ramp, Surface, Value, Vector

_NOT_BLACK = Ramp(0.0, 0.003)  # by the sum of the three bands; black is a gap in the picture
_MOTTLE = {"grain": 1.8, "clumps": 0.4}
_GRIT = Cells(0.11)
_MIN_RADIUS, _RADII, _GRIT_PATCHES = -0.2, 0.6, {"grain": 1.5}  # in cells; one below 0 gives no stone
_DARKEST_STONE = -0.5  # added to the brightness, so that the picture keeps its mean
_LUMPS, _LUMP_HEIGHT = Noise(0.7, 3, 0.65), 0.22  # metres


def share(ground: Ground, picture: Vector) -> Value:
    red, green, blue = ground.ops.axes(picture)
    return ground.ops.ramp(_NOT_BLACK, red + green + blue)


def surface(ground: Ground, picture: Vector) -> Surface:
    ops = ground.ops
    grit = ops.cells(_GRIT, ops.place)
    size, paleness, _ = ops.axes(grit.random())
    on_stone = ops.less(grit.distance, ground.sum(_GRIT_PATCHES, size * _RADII + _MIN_RADIUS))
    shade = ground.factor(_MOTTLE) + on_stone * (paleness + _DARKEST_STONE)
    lumps = Bump(lambda place: ops.noise(_LUMPS, place), _LUMP_HEIGHT)
    return ops.surface(ops.shade(picture, shade * ground.wet_shade), lumps)
