"""Colours and palettes as they are stored. Needs numpy alone, so Blender's process may use it.

A colour is the example itself, with the ground that it stood on. Its statistics are computed when it is used, so that
editing the interaction matrix needs no second look at the scene.
"""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import LandscapeError, suggestion
from ..common.files import printable, read_text, replacing
from ..common.types import Array, Points
from ..model.settings import FARTHEST, Number, Setting, Text
from .layout import SCALE, Kind, Layout, joined

FORMAT = 1
BUILT_IN = Path(__file__).parents[2] / "assets" / "palette.json"
LINES = "road", "river", "outline"
MAX_KINDS, MAX_POINTS = 32, 200_000
_DEFAULT_INFLUENCES = (*LINES, "slope")


@dataclass(frozen=True, eq=False)
class Color:
    name: str
    layout: Layout
    """Its kinds are in the order in which they are placed."""
    window: Points
    """The outline of the ground that was looked at, empty parts included."""
    lines: Mapping[str, tuple[Points, ...]] = field(default_factory=dict)
    """Those of `LINES` that were near."""
    maps: Mapping[str, Array] = field(default_factory=dict)
    """Slope, height and other maps over the window's bounding box, row 0 in the north."""
    path_width: float = 0.0
    """If not 0, the roads are part of the colour, and new ones of this width are made."""
    matrix: Mapping[str, Mapping[str, bool]] = field(default_factory=dict)
    """For each kind's name, the influences that are switched on or off, where that differs from the default."""

    def influences(self, kind: Kind) -> list[str]:
        """A kind's row of the interaction matrix: maps, lines, and as `kind:NAME` the kinds up to itself."""
        earlier = self.layout.kinds[: self.layout.kinds.index(kind) + 1]
        return [*self.maps, *self.lines, *(f"kind:{other.name}" for other in earlier)]

    def is_influenced(self, kind: Kind, influence: str) -> bool:
        return self.matrix.get(kind.name, {}).get(
            influence, influence in _DEFAULT_INFLUENCES or influence.startswith("kind:")
        )

    def with_influence(self, kind: Kind, influence: str, enabled: bool) -> Color:
        return replace(self, matrix={**self.matrix, kind.name: {**self.matrix.get(kind.name, {}), influence: enabled}})

    def ordered(self, kinds: Sequence[Kind]) -> Color:
        return replace(self, layout=joined([self.layout.only(kind) for kind in kinds]))

    def spread(self, factor: float) -> Color:
        """With all distances multiplied."""
        lines = {name: tuple(line * factor for line in found) for name, found in self.lines.items()}
        return replace(
            self, layout=self.layout.at(self.layout.places * factor), window=self.window * factor, lines=lines
        )


def by_priority(layout: Layout) -> Layout:
    """Large instances first, and of equal ones the rarer; without kinds of which there are none."""
    parts = sorted(layout.by_kind(), key=lambda part: (-round(np.log2(part.radii.mean() + 0.01) / 2), len(part)))
    if len(parts) > MAX_KINDS:
        raise LandscapeError(f"the example has {len(parts)} kinds, and the limit is {MAX_KINDS}")
    return joined(parts)


def to_text(*colors: Color) -> str:
    """A palette."""
    tables = (json.dumps(_table(color), ensure_ascii=False, separators=(",", ":")) for color in colors)
    return f'{{"format":{FORMAT},"colors":[\n' + ",\n".join(tables) + "\n]}\n"


def from_text(text: str) -> list[Color]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise LandscapeError(f"is not a palette: {error}") from None
    if not isinstance(document, dict) or "format" not in document:
        raise LandscapeError("is not a palette: it has no 'format' number")
    if type(document["format"]) not in (int, float):
        raise LandscapeError(f"has the 'format' {repr(document['format'])[:40]}, which must be a whole number")
    if document["format"] != FORMAT:
        raise LandscapeError(f"has format {document['format']}, but this version of Landscape reads format {FORMAT}")
    if not isinstance(document.get("colors"), list) or not document["colors"]:
        raise LandscapeError("has no 'colors'")
    colors = []
    for number, table in enumerate(document["colors"], 1):
        try:
            colors.append(_color(table))
        except KeyError as error:
            raise LandscapeError(f"has no {error} in colour {number}") from None
        except (LandscapeError, TypeError, AttributeError) as error:
            raise LandscapeError(f"has a fault in colour {number}: {error}") from None
    return colors


def read_palette(path: Path) -> list[Color]:
    text = read_text(path, most_bytes=64 * 2**20)
    try:
        return from_text(text)
    except LandscapeError as error:
        raise LandscapeError(f"{path}: {error}") from None


def write_palette(path: Path, colors: Sequence[Color]) -> None:
    with replacing(path) as partial:
        partial.write_text(to_text(*colors), encoding="utf-8")


@cache
def built_in() -> tuple[Color, ...]:
    return tuple(read_palette(BUILT_IN))


def named(colors: Sequence[Color], name: str) -> Color:
    """The first, if no name is given."""
    for color in colors:
        if name.casefold() in ("", color.name.casefold()):
            return color
    raise LandscapeError(f"there is no colour named '{name}'. {suggestion(name, [color.name for color in colors])}")


def kind_from(table: Mapping[str, Any]) -> Kind:
    settings = {
        **dict.fromkeys(("name", "species", "collection"), Text("", "")),
        "footprint": Number("", "", low=0, high=1e4),
        "max_slope": Number("", "", low=0, high=90),
    }
    given = {key: _checked(table, key, kind) for key, kind in settings.items() if key in table or key == "name"}
    return Kind(**given | {"name": _plain_name(given["name"])})


def _plain_name(name: str) -> str:
    return name if name.isprintable() else printable(name)


def _table(color: Color) -> dict[str, Any]:
    kinds = [
        {
            **asdict(part.kinds[0]),
            "points": _rounded(part.rows[:, :4]),
            "heeds": color.matrix.get(part.kinds[0].name, {}),
        }
        for part in color.layout.by_kind()
    ]
    return {
        "name": color.name,
        "window": _rounded(color.window),
        "kinds": kinds,
        "lines": {name: [_rounded(line) for line in lines] for name, lines in color.lines.items()},
        "maps": {name: _rounded(grid) for name, grid in color.maps.items()},
        "path_width": color.path_width,
    }


def _rounded(values: Array) -> list[Any]:
    return np.round(values.astype(float), 4).tolist()


def _color(table: Mapping[str, Any]) -> Color:
    parts, matrix = [], {}
    for entry in table["kinds"]:
        kind, points = kind_from(entry), _numbers(entry["points"], "points", columns=4)
        if (points[:, SCALE] <= 0).any():
            raise LandscapeError(f"a scale of '{kind.name}' is not above 0")
        parts.append(Layout.of(kind, points, points[:, 2], points[:, 3]))
        matrix[kind.name] = {_plain_name(name): enabled for name, enabled in entry.get("heeds", {}).items()}
        if not all(isinstance(enabled, bool) for enabled in matrix[kind.name].values()):
            raise LandscapeError("'heeds' must hold true or false for each name")
    layout = joined(parts)
    if len(layout.kinds) > MAX_KINDS or len(layout) > MAX_POINTS:
        raise LandscapeError(f"it is over the limit of {MAX_KINDS} kinds or {MAX_POINTS:,} points")
    lines = {
        name: tuple(_numbers(line, name, columns=2, least=3 if name == "outline" else 2) for line in found)
        for name, found in table.get("lines", {}).items()
        if name in LINES and found
    }
    maps = {name: _numbers(grid, name, least=2).astype(np.float32) for name, grid in table.get("maps", {}).items()}
    width = _checked(table, "path_width", Number("", "", low=0, high=1000)) if "path_width" in table else 0.0
    window = _numbers(table["window"], "window", columns=2, least=3)
    return Color(_plain_name(_checked(table, "name", Text("", ""))), layout, window, lines, maps, width, matrix)


def _checked(table: Mapping[str, Any], key: str, kind: Setting) -> Any:
    try:
        return kind.check(table[key])
    except LandscapeError as error:
        raise LandscapeError(f"'{key}' {error}") from None


def _numbers(value: Any, key: str, *, columns: int = 0, least: int = 1) -> Array:
    try:
        array = np.array(value)
    except (ValueError, OverflowError):
        array = np.empty(0)
    shaped = array.ndim == 2 and len(array) >= least and (array.shape[1] == columns if columns else array.shape[1] > 1)
    if not shaped or array.dtype.kind not in "iuf" or not (np.abs(array) <= FARTHEST).all():
        raise LandscapeError(f"'{key}' must be {least} or more rows of {columns or 'equally many'} finite numbers")
    return array.astype(float)
