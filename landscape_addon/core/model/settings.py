"""The kinds of setting that a step can declare.

A setting checks what a recipe, a script or the panel gives and turns it into the one form that steps see.
"""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ..common.errors import LandscapeError, suggestion
from ..common.types import Array
from .declaration import Declared, declaration

Value = TypeVar("Value")
Stroke: TypeAlias = tuple[tuple[float, ...], ...]
FARTHEST = 1e8
"""Metres. No coordinate or length is larger."""
BUILTIN = "builtin:"
"""What starts the name of a file that comes with the add-on."""


def setting(default: Value, kind: Setting) -> Value:
    """Declare a field of a step."""
    return field(default=default, metadata={"setting": kind})


@declaration
class Setting(Declared):
    label: str = field(kw_only=False)
    help: str = field(kw_only=False)
    advanced: bool = False
    """Folded away in the panel."""
    when: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)
    """Applies only while each of these other settings has one of its listed values."""
    presentation: bool = False
    """Changes only how the result is shown. The scene applies it without a build."""
    initial: Any = None
    """What a newly added step starts with, where the default has to keep the results of released recipes."""

    def check(self, value: Any) -> Any:
        """The value as steps see it. Raises LandscapeError with what follows the key's name in a message."""
        raise NotImplementedError

    def checked(self, key: str, value: Any) -> Any:
        """As `check`, with a whole message."""
        try:
            return self.check(value)
        except LandscapeError as error:
            raise LandscapeError(f"'{key}' {error}") from None

    def describe(self) -> str:
        """The values allowed, for the reference page."""
        raise NotImplementedError


@declaration
class Number(Setting):
    """A number in a range. A field whose default is None may be left to the step."""

    low: float = -FARTHEST
    high: float = FARTHEST
    unit: str = ""

    def check(self, value: Any) -> Any:
        number = _finite(value)
        if not self.low <= number <= self.high:
            raise LandscapeError(f"must be from {self.describe()}, not {number:g}")
        return number

    def describe(self) -> str:
        return f"{self.low:.10g} to {self.high:.10g} {self.unit}".strip()


@declaration
class Integer(Number):
    def check(self, value: Any) -> int:
        number = super().check(value)
        if number != int(number):
            raise LandscapeError(f"must be a whole number, not {number:g}")
        return int(number)


@declaration
class Vector(Number):
    """A fixed count of numbers."""

    size: int = 3

    def check(self, value: Any) -> tuple[float, ...]:
        if len(as_list(value, f"a list of {self.size} numbers")) != self.size:
            raise LandscapeError(f"must have {self.size} numbers, not {len(value)}")
        return tuple(Number.check(self, item) for item in value)


@declaration
class PerStroke(Number):
    """A number for each of the step's strokes, in their order. 0, as for strokes past the list's end, is automatic."""

    def check(self, value: Any) -> tuple[float, ...]:
        return tuple(Number.check(self, item) for item in as_list(value, "a list with a number for each stroke"))

    def describe(self) -> str:
        return f"for each stroke, {super().describe()}"


@declaration
class Flag(Setting):
    def check(self, value: Any) -> bool:
        if not isinstance(value, bool | np.bool_):
            raise LandscapeError(f"must be true or false, not {quoted(value)}")
        return bool(value)

    def describe(self) -> str:
        return "true or false"


@declaration
class Choice(Setting):
    options: Mapping[str, str]
    """Each option's key and its line of help."""

    def check(self, value: Any) -> str:
        if not isinstance(value, str) or value not in self.options:
            raise LandscapeError(f"cannot be {quoted(value)}. {suggestion(str(value), self.options)}")
        return value

    def describe(self) -> str:
        return ", ".join(f"`{option}`" for option in self.options)


@declaration
class Text(Setting):
    def check(self, value: Any) -> str:
        if not isinstance(value, str):
            raise LandscapeError(f"must be text in quotes, not {quoted(value)}")
        return value

    def describe(self) -> str:
        return "text"


@declaration
class MapName(Text):
    """The name of a map, or empty for none. It becomes a file's and an attribute's name, hence the few characters."""

    is_output: bool = False
    """The step writes this map. Otherwise it reads it."""

    def check(self, value: Any) -> str:
        name = super().check(value)
        if name and not (re.fullmatch(r"\w[\w -]*", name) and len(name.encode()) <= 48):
            raise LandscapeError(f"must be a short name of letters, digits, spaces, '-' and '_', not {quoted(name)}")
        return name

    def describe(self) -> str:
        return "a map's name"


@declaration
class MapNames(MapName):
    """Several names: a list, or one text with commas. Steps see the text, and split it with `names_in`."""

    def check(self, value: Any) -> str:
        names = value if isinstance(value, list | tuple) else Text.check(self, value).split(",")
        checked = (MapName.check(self, Text.check(self, name).strip()) for name in names)
        return ", ".join(name for name in checked if name)

    def describe(self) -> str:
        return "a list of maps' names"


def names_in(names: str) -> list[str]:
    return names.split(", ") if names else []


@declaration
class CollectionName(Text):
    """The name of a Blender collection, or empty for none."""

    def describe(self) -> str:
        return "a collection's name"


@declaration
class File(Setting):
    """A path, or empty for none. In a recipe it is relative to the recipe."""

    def check(self, value: Any) -> Any:
        if not isinstance(value, str | os.PathLike) or "\0" in str(value):
            raise LandscapeError(f"must be a path in quotes, not {quoted(value)}")
        return os.fspath(value)

    def describe(self) -> str:
        return "a path"

    def paths(self, value: Any) -> list[Path]:
        """The files that the value names."""
        return [Path(value)] if _is_path(value) else []

    def moved(self, value: Any, move: Any) -> Any:
        """The value with `move(path)` in place of each path."""
        return move(value) if _is_path(value) else value


@declaration
class Files(File):
    """A path, or a list of them."""

    def check(self, value: Any) -> str | tuple[str, ...]:
        if not isinstance(value, list | tuple):
            return super().check(value)
        paths = tuple(File.check(self, item) for item in value)
        return paths if len(paths) > 1 else "".join(paths)

    def describe(self) -> str:
        return "a path, or a list of paths"

    def paths(self, value: Any) -> list[Path]:
        return [Path(item) for item in (value if isinstance(value, list | tuple) else [value]) if _is_path(item)]

    def moved(self, value: Any, move: Any) -> Any:
        if isinstance(value, list | tuple):
            return [File.moved(self, item, move) for item in value]
        return super().moved(value, move)


@declaration
class Data(File):
    """An array that Blender supplies, or the path of a file that holds it. Saving a recipe writes it as .npy."""

    source: str
    """What it is in Blender; see `scene.input.inputs`."""

    def check(self, value: Any) -> str | Array:
        return value if isinstance(value, np.ndarray) else super().check(value)


@declaration
class Strokes(Setting):
    """Drawn lines. Unless they `need_heights`, z may be left out."""

    need_heights: bool = True

    def check(self, value: Any) -> tuple[Any, ...]:
        strokes = enumerate(as_list(value, "a list of strokes"), 1)
        return tuple(as_stroke(points, number, self.need_heights) for number, points in strokes)

    def describe(self) -> str:
        return "lists of [x, y, z]" if self.need_heights else "lists of [x, y] or [x, y, z]"


@dataclass(frozen=True)
class Controller:
    """A stroke that says where water goes."""

    points: Stroke
    kind: str = "contact"
    flow: float | None = None
    """m³/s at its source; None leaves it to the step."""
    offset: float | None = None
    """Metres by which it is raised."""
    share: float | None = None
    """Its weight against the other ways out of a branch or a pool; None counts as 1."""


@declaration
class Controllers(Strokes):
    def check(self, value: Any) -> tuple[Controller, ...]:
        return tuple(self._one(table, number) for number, table in enumerate(as_list(value, "a list of tables"), 1))

    def describe(self) -> str:
        return "tables of `kind` (`contact`, `fall`, `pool`), `points`, `flow`, `offset` and `share`"

    @staticmethod
    def _one(table: Any, number: int) -> Controller:
        table = vars(table) if isinstance(table, Controller) else table
        if isinstance(table, Mapping):
            table = {key: value for key, value in table.items() if value is not None}
        checks = {"kind": Choice("", "", options=CONTROLLER_KINDS).check, "points": lambda line: line}
        checked = as_table(table, number, checks | {key: kind.check for key, kind in CONTROLLER_NUMBERS.items()})
        return Controller(as_stroke(checked.pop("points", ()), number, need_heights=False), **checked)


FLOW = Number("Flow", "Water entering at a source that has no flow of its own", low=0.001, high=1e5, unit="m³/s")
CONTROLLER_KINDS = {
    "contact": "Runs on the ground, and leaps off cliffs by itself",
    "fall": "Leaps from its first point to its last",
    "pool": "Stands level inside its outline",
}
CONTROLLER_NUMBERS = {
    "flow": FLOW,
    "offset": Number("Offset", "Raise the water by this much, or sink it", low=-1e4, high=1e4, unit="m"),
    "share": Number("Share", "Its weight against the other ways out of a branch or a pool", low=0.001, high=1000),
}
SEED = Integer("Seed", "Another number gives another result of the same character", low=0, high=2**31 - 1)


def _is_path(value: Any) -> bool:
    return isinstance(value, str) and value != "" and not value.startswith(BUILTIN)


def quoted(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 40 else text[:39] + "…"


def _finite(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        raise LandscapeError(f"must be a number, not {quoted(value)}")
    if not abs(value if isinstance(value, int) else float(value)) <= 1e300:  # NaN fails too
        raise LandscapeError(f"must be a finite number, not {quoted(value)}")
    return float(value)


def as_list(value: Any, expected: str) -> Sequence[Any]:
    if isinstance(value, np.ndarray) and value.ndim:
        return value.tolist()
    if not isinstance(value, list | tuple):
        raise LandscapeError(f"must be {expected}, not {quoted(value)}")
    return value


def as_table(entry: Any, number: int, kinds: Mapping[str, Any], needed: Sequence[str] = ()) -> dict[str, Any]:
    """An entry of a list of tables. `kinds` has the function that checks each key."""
    if not isinstance(entry, Mapping):
        raise LandscapeError(f"must hold tables of {', '.join(kinds)}, but entry {number} is {quoted(entry)}")
    table = {}
    for key, value in entry.items():
        if key not in kinds:
            raise LandscapeError(f"has the unknown key '{key}' in entry {number}. {suggestion(str(key), kinds)}")
        try:
            table[key] = kinds[key](value)
        except LandscapeError as error:
            raise LandscapeError(f"has a value for '{key}' in entry {number} that {error}") from None
    for key in needed:
        if key not in table:
            raise LandscapeError(f"has no '{key}' in entry {number}")
    return table


def as_stroke(value: Any, number: int, need_heights: bool) -> Stroke:
    form = "[x, y, z]" if need_heights else "[x, y] or [x, y, z]"
    if len(as_list(value, f"lists of {form}")) == 0:
        raise LandscapeError(f"has an empty stroke: number {number} has no points")
    try:
        points = np.array(value)
    except (ValueError, OverflowError):
        points = np.empty(0)
    if points.ndim != 2 or points.dtype.kind not in "iuf" or points.shape[1] not in ((3,) if need_heights else (2, 3)):
        raise LandscapeError(f"needs points that are all {form}, but stroke {number} is {quoted(value)}")
    if not (np.abs(points) <= FARTHEST).all():
        raise LandscapeError(f"has a point in stroke {number} that is not finite or lies over {FARTHEST:g} m away")
    return tuple(map(tuple, points.astype(float).tolist()))


def check_order(what: str, low: float | None, high: float | None) -> None:
    """Of the settings min_WHAT and max_WHAT."""
    if low is not None and high is not None and low > high:
        raise LandscapeError(f"'min_{what}' ({low:g}) is above 'max_{what}' ({high:g})")
