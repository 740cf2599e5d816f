"""Kinds of village as data files: the thesis's building encyclopedia and growth scenario. Needs numpy alone."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import LandscapeError, suggestion
from ..common.files import read_text
from ..model.settings import Choice, Integer, Number, Setting, Text, Vector

FORMAT = 1
FOLDER = Path(__file__).parents[2] / "assets" / "villages"
MAX_BUILDINGS = 5000
PRESETS = {
    "highland": "Close houses along the slopes, on winding lanes",
    "fishing": "Rows of houses along the shore",
    "fortified": "A castle and a walled core on high ground, with farms outside",
    "farming": "Farms and houses on level land, among their fields",
}
STYLES = {
    "alpine": "Timber on stone, under wide roofs",
    "coastal": "Painted boards and white plaster",
    "stone": "Bare stone",
    "timber": "Timber frames and plaster",
}
KINDS = {
    "house": "A house in its garden",
    "terraced": "A house in a row",
    "farm": "A farmhouse, which gets a barn beside it",
    "barn": "A barn",
    "church": "A church, which draws houses to it",
    "castle": "A castle",
}
LANDMARKS = ("church", "castle")
INTERESTS = ("sociability", "worship", "access", "slope", "water", "fortification", "domination")
CROPS = ("meadow", "wheat", "plough", "greens", "hay", "orchard", "garden")
HEADINGS = 256
"""The map `crop` is a crop's number, plus the heading of its rows as a share of a half turn in so many steps."""
BOUNDARIES = ("hedge", "wall", "fence")
RAMPART, OWN = "rampart", "own"
WORDS = (*KINDS, RAMPART, *PRESETS, OWN)
"""What a scenario can say."""

Event = tuple[str, int]
"""One of `WORDS`, and for buildings how many."""


@dataclass(frozen=True)
class Rules:
    """How one kind of building is placed. Lengths are metres, and pairs are the least and the most."""

    width: tuple[float, float]
    depth: tuple[float, float]
    storeys: tuple[float, float]
    setback: tuple[float, float]
    gap: float
    parcel: tuple[float, float]
    """Its greatest frontage and depth on level ground."""
    interests: Mapping[str, tuple[float, ...]]
    """Each one's weight, and then the numbers that shape it."""

    def spread(self, factor: float) -> Rules:
        """With `factor` times as much room between neighbours."""
        weight, *reach = self.interests["sociability"]
        return replace(
            self,
            setback=(self.setback[0] * factor, self.setback[1] * factor),
            gap=self.gap * factor**2,
            parcel=(self.parcel[0] * factor**0.5, self.parcel[1] * factor**0.5),
            interests={**self.interests, "sociability": (weight, *(factor * metres for metres in reach))},
        )


@dataclass(frozen=True)
class Preset:
    style: str
    scenario: tuple[Event, ...]
    farmland: float
    cycles: float
    paving: float
    crops: Mapping[str, float]
    boundaries: Mapping[str, float]
    buildings: Mapping[str, Rules]

    @property
    def seeks_water(self) -> bool:
        return self.buildings["house"].interests["water"][0] > 2


def _numbers(size: int, low: float, high: float) -> Vector:
    return Vector("", "", size=size, low=low, high=high)


_SHARE = Number("", "", low=0, high=1)
_TOP = {
    "format": Integer("", "", low=1),
    "style": Choice("", "", options=STYLES),
    "scenario": Text("", ""),
    **dict.fromkeys(("farmland", "cycles", "paving"), _SHARE),
}
_SIZES = {
    "width": _numbers(2, 4, 60),
    "depth": _numbers(2, 4, 60),
    "storeys": _numbers(2, 1, 6),
    "setback": _numbers(2, 0.5, 20),
    "gap": Number("", "", low=1, high=50),
    "parcel": _numbers(2, 5, 200),
}
_SHAPES = dict(zip(INTERESTS, (_numbers(size, -1000, 1000) for size in (4, 4, 4, 4, 3, 2, 2)), strict=True))


@cache
def built_in(name: str) -> Preset:
    return read_preset(FOLDER / f"{name}.toml")


def chosen(name: str, path: str) -> Preset:
    """The user's file if there is one."""
    return read_preset(Path(path)) if path else built_in(name)


def read_preset(path: Path) -> Preset:
    import tomllib

    text = read_text(path, most_bytes=2**20)
    try:
        return _preset(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise LandscapeError(f"{path}: is not valid TOML: {error}") from error
    except LandscapeError as error:
        raise LandscapeError(f"{path}: {error}") from error


def parse_scenario(text: str) -> tuple[Event, ...]:
    """From text such as "church, 10 farms, fortified, castle, rampart, 20 houses"."""
    events = []
    for part in filter(None, (part.strip() for part in re.split(r"[,;\n]", text.lower()))):
        found = re.fullmatch(r"(?:([0-9]{1,9})\s*)?([a-z]+)", part)
        if not found:
            raise LandscapeError(f"'scenario' has {part[:40]!r} where a count and a word, such as '10 house', belong")
        word = next((word for word in WORDS if found[2] in (word, f"{word}s", f"{word}es")), None)
        if word is None:
            raise LandscapeError(f"'scenario' has the unknown word '{found[2][:40]}'. {suggestion(found[2], WORDS)}")
        if found[1] and word not in KINDS:
            raise LandscapeError(f"'scenario' has a count before '{word}', which takes none")
        events.append((word, int(found[1] or 1)))
    if not 1 <= total(events) <= MAX_BUILDINGS:
        raise LandscapeError(f"'scenario' must have 1 to {MAX_BUILDINGS:,} buildings, not {total(events):,}")
    return tuple(events)


def scenario_text(events: Sequence[Event]) -> str:
    return ", ".join(word if count == 1 else f"{count} {word}" for word, count in events)


def total(events: Sequence[Event]) -> int:
    return sum(count for word, count in events if word in KINDS)


def scaled(events: Sequence[Event], buildings: int) -> tuple[Event, ...]:
    """The scenario for so many buildings. Landmarks keep their number, unless the village is too small for them."""
    if buildings == total(events):
        return tuple(events)
    counts = np.array([count * (word in KINDS) for word, count in events])
    kept = np.array([word in LANDMARKS for word, _ in events]) & (counts[counts > 0].size > 1)
    if kept[counts > 0].all() or buildings < 3 * counts[kept].sum():
        kept[:] = False
    shares = np.cumsum(counts * ~kept)
    counts = counts * kept + np.diff(np.rint(shares / shares[-1] * (buildings - counts[kept].sum())), prepend=0)
    return tuple((word, int(count) if word in KINDS else 1) for (word, _), count in zip(events, counts, strict=True))


def _preset(table: dict[str, Any]) -> Preset:
    if "step" in table:
        raise LandscapeError("is a recipe, not a village preset")
    if isinstance(table.get("format"), int) and table["format"] > FORMAT:
        raise LandscapeError(f"has format {table['format']}, which needs a newer version of the add-on")
    top = _checked(table, _TOP, "", besides=("crops", "boundaries", *KINDS))
    crops = _checked(table.get("crops"), dict.fromkeys(CROPS[:-1], _SHARE), "crops.")
    if not any(crops.values()):
        raise LandscapeError("'crops' are all 0")
    boundaries = _checked(table.get("boundaries"), dict.fromkeys(BOUNDARIES, _SHARE), "boundaries.")
    buildings = {kind: _rules(table.get(kind), kind) for kind in KINDS}
    scenario = parse_scenario(top["scenario"])
    return Preset(top["style"], scenario, top["farmland"], top["cycles"], top["paving"], crops, boundaries, buildings)


def _rules(table: Any, kind: str) -> Rules:
    values = _checked(table, {**_SIZES, **_SHAPES}, f"{kind}.")
    for key in "width", "depth", "storeys", "setback":
        if values[key][0] > values[key][1]:
            raise LandscapeError(f"'{kind}.{key}' must be the least and then the most")
    for key in INTERESTS:
        if min(np.diff(values[key][1:], prepend=-1e-9)) <= 0 or values[key][-1] <= 0:
            raise LandscapeError(f"'{kind}.{key}' must have numbers that rise from 0 or more after its weight")
    return Rules(**{key: values[key] for key in _SIZES}, interests={key: values[key] for key in INTERESTS})


def _checked(table: Any, kinds: Mapping[str, Setting], prefix: str, besides: Sequence[str] = ()) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise LandscapeError(f"the table [{prefix[:-1]}] is missing")
    for key in table:
        if key not in kinds and key not in besides:
            raise LandscapeError(f"unknown key '{prefix}{key}'. {suggestion(key, [*kinds, *besides])}")
    values = {}
    for key, kind in kinds.items():
        if key not in table:
            raise LandscapeError(f"'{prefix}{key}' is missing")
        try:
            values[key] = kind.check(table[key])
        except LandscapeError as error:
            raise LandscapeError(f"'{prefix}{key}' {error}") from None
    return values
