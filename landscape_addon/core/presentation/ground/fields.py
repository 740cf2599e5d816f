"""Crops: rows to be seen from close by, and swathes and patches to be seen from the air."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...model.maps import CROP
from ...village.presets import CROPS, HEADINGS
from .inputs import Inputs
from .operations import Noise, Ramp, Surface, Tilt, Value, Vector


class Rows(NamedTuple):
    frequency: float
    """Rows to a metre."""
    width: float
    """The share of the ground that they cover."""
    tilt: float


_ROWS = {
    "meadow": Rows(0.1, 0.2, 0.0),
    "wheat": Rows(2.2, 0.72, 0.15),
    "plough": Rows(1.2, 0.6, 0.55),
    "greens": Rows(0.9, 0.62, 0.4),
    "hay": Rows(0.25, 0.25, 0.05),
    "orchard": Rows(0.13, 0.55, 0.0),
    "garden": Rows(0.9, 0.42, 0.5),
}
_SOWN, _FIELD = Ramp(0.47, 0.55), {"field": 1, "rough": 0.22}

_LUSH_TINT, _EARTH_TINT, _STUBBLE_TINT = (1.35, 1.4, 1.05), (0.8, 0.7, 0.66), (0.7, 0.66, 0.6)
_RIPE_STRAW, _GREEN_STRAW, _CABBAGE = (0.36, 0.25, 0.07), (0.27, 0.24, 0.075), (0.05, 0.12, 0.045)
_DRIEST_MEADOW, _FURROW_SHADE = 0.7, 0.6
_STRAW_IN_SWATHES, _STRAW_BETWEEN_SWATHES = 0.6, 0.2

_STREAKS, _STREAK_SCALE = Noise(5, 3, 0.7), 0.05  # twenty times as long as they are wide
_PATCHES, _TUFTS = Noise(38, 2, 0.6), Noise(0.3, 2, 0.75)
_BEND, _WOBBLE = 1.6, {"rough": 0.15}  # metres that rows stray
_IN_ROW, _TUFTS_IN_ROW, _STREAKS_IN_ROW = Ramp(-0.2, 0.2), 1.3, 0.9
_DARKEST_FIELD, _FIELD_SHADES, _MOTTLE = 0.85, 0.3, {"rough": 0.5}
_STREAK_SHADE, _PATCH_SHADE, _TUFT_SHADE = 0.55, 0.6, 1.1
_TUFT_TILT = 2  # for that of the rows


def share(land: Inputs) -> Value:
    return land.ops.ramp(_SOWN, land.sum(_FIELD))


def surface(land: Inputs) -> Surface:
    """The map `crop` holds the crop's number, and as its fraction the heading of the rows."""
    ops = land.ops
    code = ops.math("ROUND", ops.map(CROP) * HEADINGS)
    variety, paleness, _ = ops.axes(ops.random(code))
    on_rows, between, rows = _crop(land, ops.math("FLOOR", (code + 0.5) / HEADINGS), variety)
    frequency, width, tilt = ops.axes(rows)

    heading, (x, y, _) = code * (math.pi / HEADINGS), ops.axes(ops.place)
    cos, sin = ops.math("COSINE", heading), ops.math("SINE", heading)
    across, along = y * cos - x * sin, x * cos + y * sin
    streaks = ops.noise(_STREAKS, ops.vector(across, along * _STREAK_SCALE, 0.0))
    patches, tufts = ops.noise(_PATCHES, ops.place), ops.noise(_TUFTS, ops.place)
    phase = land.sum(_WOBBLE, across + patches * _BEND) * frequency * math.tau

    in_row = (ops.wave(phase, frequency) - 1) / 2 + width + tufts * _TUFTS_IN_ROW + streaks * _STREAKS_IN_ROW
    shade = land.sum(_MOTTLE, _DARKEST_FIELD + paleness * _FIELD_SHADES)
    shade += streaks * _STREAK_SHADE + patches * _PATCH_SHADE + tufts * _TUFT_SHADE
    color = ops.shade(ops.mix(ops.ramp(_IN_ROW, in_row), between, on_rows), shade)
    furrows = Tilt(ops.vector(sin * -1, cos, 0.0), (tufts * _TUFT_TILT - ops.math("COSINE", phase)) * tilt)
    return ops.surface(ops.layer("field", color), furrows)


def _crop(land: Inputs, number: Value, variety: Value) -> list[Vector]:
    """The colour of the rows, that between them, and their `Rows`."""
    ops, colors = land.ops, _colors(land, variety)
    first, *others = ([*colors[name], tuple(_ROWS[name])] for name in CROPS)
    for index, other in enumerate(others):
        is_later = ops.less(index + 0.5, number)
        first = [ops.mix(is_later, old, new) for old, new in zip(first, other, strict=True)]
    return first


def _colors(land: Inputs, variety: Value) -> dict[str, tuple[Vector, Vector]]:
    """Of each crop's rows, and of what is between them."""
    ops, look = land.ops, land.look
    lush, earth = ops.shade(look["grass"], _LUSH_TINT), ops.shade(look["soil"], _EARTH_TINT)
    straw, leafy, dry = ops.mix(variety, _RIPE_STRAW, _GREEN_STRAW), ops.mix(variety, lush, _CABBAGE), look["dry_grass"]
    return {
        "meadow": (lush, ops.mix(variety * _DRIEST_MEADOW, lush, dry)),
        "wheat": (straw, ops.shade(straw, _STUBBLE_TINT)),
        "plough": (ops.mix(variety, earth, look["soil"]), ops.shade(earth, _FURROW_SHADE)),
        "greens": (leafy, earth),
        "hay": (ops.mix(_STRAW_IN_SWATHES, dry, straw), ops.mix(_STRAW_BETWEEN_SWATHES, dry, straw)),
        "orchard": (lush, look["grass"]),
        "garden": (leafy, earth),
    }
