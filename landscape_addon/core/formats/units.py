"""Units of length and kinds of band, as files spell them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

from ..common.errors import LandscapeError

FOOT, US_FOOT = 0.3048, 1200 / 3937
_METRE = r"met(er|re)s?|metern"
_LENGTHS = {
    r"(us ?)?survey ?(foot|feet|ft)|us ?(foot|feet|ft)|(foot|feet|ft) ?us( survey)?|u?sft": US_FOOT,
    r"((international|intl?) )?(foot|feet|ft)|ift": FOOT,
    rf"m|{_METRE}|ma[ms]+l": 1.0,
    rf"dm|deci({_METRE})": 0.1,
    rf"cm|centi({_METRE})": 0.01,
    rf"mm|milli({_METRE})": 0.001,
    rf"km|kilo({_METRE})": 1000.0,
    r"fathoms?|ftm": 6 * FOOT,
    r"yards?|yd": 3 * FOOT,
    r"inch(es)?": FOOT / 12,
    r"miles?": 5280 * FOOT,
}
_HEIGHT_WORDS = (
    {"dtm", "ground", "terrain"},
    {"elevation", "elev", "dem", "z", "topo", "topography", "altitude", "bathymetry"},
    {"height", "heights", "heightmap", "dsm", "depth"},
)
"""The names of a band of heights, the best first."""
ERROR_WORDS = {
    *("acc", "accuracy", "err", "error", "errors", "sd", "std", "stdev", "stddev", "sdev", "sigma", "rms", "rmse"),
    *("dev", "prec", "precision", "uncertainty", "unc", "var", "variance", "quality", "residual", "resid"),
    *("dop", "hdop", "vdop", "pdop", "hrms", "vrms"),
}
OTHER_QUANTITY = ERROR_WORDS | {
    "diff",
    "delta",
    "offset",
    "count",
    "source",
    "flag",
    "slope",
    "aspect",
    "hillshade",
    "mask",
    "canopy",
}
"""Words which show that a band or column describes the heights or coordinates, and does not hold them."""
_OTHER_LEVELS = {"snow", "wave", "cloud", "noise", "signal", "tide", "geoid"}
"""Words which show that a height, depth or level is not that of the ground."""
_EXTREMES = {"min", "max", "minimum", "maximum"}
_DATUMS = r"navd|ngvd|egm|a?msl|asl|agl|mllw|mlw|mhw|ahd|odn|aod|nhn|wgs"


def words_in(name: str) -> list[str]:
    """In lower case. `GroundElev_m2` gives ground, elev, m and 2."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def length_unit(text: str | None) -> float | None:
    """The metres in the unit that a text mentions, such as `ftUS`, `z (cm)` or `metres above sea level`."""
    plain = " ".join(words_in(text or "")).replace("u s ", "us ")
    return next((metres for form, metres in _LENGTHS.items() if re.search(rf"\b({form})\b", plain)), None)


def unit_in_name(name: str) -> float | None:
    """The unit that follows a band's or column's own name. `dem_50cm` and `nine_mile_creek` have none."""
    for bracketed in re.findall(r"[(\[]([^)\]]*)", name):
        if unit := length_unit(" ".join(takewhile(str.isalpha, words_in(bracketed)[:3]))):
            return unit
    name = re.sub(r"(?i)^(z|elev|elevation|alt|height|depth)(ft|feet)$", r"\1 \2", name)
    name = re.sub(rf"(?i)(?<![a-z])({_DATUMS})\d+|(?<![a-z])(above|below)(?![a-z]).*", " ", name)
    if re.search(r"(?i)(\d|(?<![a-z\d])\d+[ _])(m|cm|ft|km)(?![a-z])", name):
        return None
    words = [word for word in words_in(name)[1:] if not re.fullmatch(rf"{_DATUMS}|\d+", word)]
    ending = " ".join(words[-3:])
    is_usual = re.search(r"\b([dcmk]?m|\w*met(er|re)s?|u?s?ft(us)?|f(oo|ee)t|fathoms?)( us)?$", ending)
    return length_unit(ending) if is_usual else None


def names_depth(name: str) -> bool:
    return not {"depth", "depths", "tiefe", "sounding", "soundings"}.isdisjoint(words_in(name))


def names_other_level(name: str) -> bool:
    """`geoid height` and `height above ground` do, and `height above geoid` does not."""
    words = words_in(name)
    over_ground = "above ground" in " ".join(words) or "agl" in words
    return over_ground or not _OTHER_LEVELS.isdisjoint(takewhile(lambda word: word not in ("above", "below"), words))


def height_rank(name: str) -> int | None:
    """0 for the name that most surely means heights of the ground. None if it does not mean heights."""
    words = set(words_in(name))
    ranks = (rank for rank, known in enumerate(_HEIGHT_WORDS) if words & known)
    return None if words & OTHER_QUANTITY or names_other_level(name) else next(ranks, None)


def choose_layer(path: Path, names: Sequence[str], asked: str) -> int | None:
    """The index of the band or variable that was asked for, or else of the one that is named as heights."""
    folded, asked = [name.casefold() for name in names], asked.strip()
    if asked.casefold() in folded and asked:
        return folded.index(asked.casefold())
    if asked.isdecimal() and len(asked) < 9 and 1 <= int(asked) <= len(names):
        return int(asked) - 1
    if asked:
        raise LandscapeError(f"{path}: has no layer {asked!r}. Set 'layer' to one of: {listed(names)}.")
    ranks = [
        (rank, not _EXTREMES.isdisjoint(words_in(name)), index)
        for index, name in enumerate(names)
        if (rank := height_rank(name)) is not None
    ]
    return min(ranks)[-1] if ranks else None


def listed(names: Sequence[str]) -> str:
    """For a message. Those without a name are given by their number."""
    shown = [repr(name[:60]) if name else str(number) for number, name in enumerate(names[:12], 1)]
    return ", ".join(shown) + (", …" if len(names) > 12 else "")
