"""Terrains to learn from: those that come with the add-on, and the setting that lists a step's own.

Blender's process imports this. `assets.exemplars` reads what the setting names.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import LandscapeError, suggestion
from ..common.types import Array, Grid, Mask
from ..grid.resample import resample
from .declaration import declaration
from .settings import BUILTIN, Data, File, MapName, Number, Setting, Text, Vector

PRESETS = Path(__file__).parents[2] / "presets"
PRESET = "preset:"
"""What starts the name of a terrain that one of the add-on's presets simulates."""
REAL = {
    "builtin:grandcanyon": "Grand Canyon",
    "builtin:jacksboro": "Ridge and Valley",
    "builtin:rocky_mountain_park": "Rocky Mountains",
    "builtin:carrizo": "Gullied Scarp",
}
SIMULATED = {f"{PRESET}{path.stem}": path.stem.replace("_", " ").title() for path in sorted(PRESETS.glob("*.toml"))}
_THUMBNAIL = 128


@dataclass(frozen=True, eq=False)
class Exemplar:
    """A terrain to learn from, row 0 in the north."""

    name: str
    heights: Grid
    cell_size: float
    maps: Mapping[str, Grid] = field(default_factory=dict)
    """On the grid of the heights."""
    voids: Mask | None = None
    """The cells that were filled in, and so are no real ground; None if there are none."""


_GRID = Data("", "", source="stored")
_KEYS: dict[str, Setting] = {
    "path": File("", ""),
    "heights": _GRID,
    "name": Text("", ""),
    "cell_size": Number("", "", low=1e-4, high=1e6, unit="m"),
    "height_scale": Number("", "", low=-1e6, high=1e6),
    "window": Vector("", "", size=4, low=0, high=1),
    "color": File("", ""),
}


@declaration
class Exemplars(File):
    """A list of files, folders, recipes and built-in names. An entry with options, or with arrays, is a table."""

    def check(self, value: Any) -> tuple[str | dict[str, Any], ...]:
        entries = []
        for number, entry in enumerate(_listed(value), 1):
            try:
                entries.append(_table(entry) if isinstance(entry, Mapping) else _source(entry))
            except LandscapeError as error:
                raise LandscapeError(f"has an entry, number {number}, that {error}") from None
        return tuple(entries)

    def describe(self) -> str:
        return "a list of paths, folders, built-in names or tables"

    def paths(self, value: Any) -> list[Path]:
        """With the files in each folder, so that a change to one of them is noticed."""
        named: list[str] = []
        self.moved(value, lambda path: named.append(path))
        return [file for path in map(Path, named) for file in (path, *files_in(path))]

    def moved(self, value: Any, move: Any) -> Any:
        def source(path: Any) -> Any:
            if not isinstance(path, str) or _own_name(path):
                return path
            path = move(path) if path else path
            return f"./{path}" if path and _own_name(path) else path

        def entry(item: Any) -> Any:
            if not isinstance(item, Mapping):
                return source(item)
            table = {key: source(v) if isinstance(_KEYS.get(key), File) else v for key, v in item.items()}
            if isinstance(table.get("maps"), Mapping):
                table["maps"] = {name: source(grid) for name, grid in table["maps"].items()}
            return table

        return [entry(item) for item in _listed(value)]


def files_in(folder: Path) -> list[Path]:
    """The files of a folder that are not hidden, by name; none if it is no folder."""
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith(".") and path.is_file())
    except (OSError, ValueError):
        return []


def label_of(source: str) -> str:
    """What the panel and messages call a path or a built-in name."""
    if source in SIMULATED:
        return f"{SIMULATED[source]} (simulated)"
    return REAL.get(source) or Path(source.lstrip("/")).name or source


def picture_of(name: str) -> Path:
    """The thumbnail that comes with a built-in name."""
    return Path(__file__).parents[2] / "assets" / "exemplars" / f"{name.partition(':')[2]}.png"


def thumbnail(heights: Grid, cell_size: float) -> Array:
    """A hillshade of the middle square, lit from the north-west and tinted by height, as RGBA bytes."""
    side = min(heights.shape)
    top, left = ((length - side) // 2 for length in heights.shape)
    square = resample(heights[top : top + side, left : left + side], (_THUMBNAIL, _THUMBNAIL), cubic=True)
    south, east = np.gradient(square, cell_size * side / _THUMBNAIL)
    boost = 0.55 / (np.sqrt(np.mean(south**2 + east**2)) + 1e-12)
    light = (0.6 + 0.57 * boost * (south + east)) / np.sqrt(1 + boost**2 * (south**2 + east**2))
    altitude = ((square - square.min()) / (np.ptp(square) + 1e-12))[..., None]
    tint = (1 - altitude) * [175, 200, 160] + altitude * [255, 238, 215]
    colors = tint * (0.2 + 0.8 * np.clip(light, 0, 1))[..., None]
    return np.dstack([colors, np.full(square.shape, 255)]).astype(np.uint8)


def _listed(value: Any) -> list[Any]:
    if isinstance(value, list | tuple):
        return list(value)
    return [] if isinstance(value, str) and not value else [value]


def _own_name(text: str) -> str:
    """The full name, if the text names one of the add-on's terrains, with its prefix or without."""
    if text.startswith((BUILTIN, PRESET)):
        return text
    return next((prefix + text for prefix in (BUILTIN, PRESET) if prefix + text in REAL | SIMULATED), "")


def _source(value: Any) -> str:
    text = _KEYS["path"].check(value)
    if not text:
        raise LandscapeError("is empty. Choose a file, or remove it.")
    name = _own_name(text) if not isinstance(value, os.PathLike) else ""
    if name and name not in REAL | SIMULATED:
        raise LandscapeError(f"is '{name}', which is not built in. {suggestion(name, REAL | SIMULATED)}")
    return name or (f"./{text}" if _own_name(text) else text)


def _table(entry: Mapping[str, Any]) -> str | dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in entry.items():
        if key != "maps" and key not in _KEYS:
            raise LandscapeError(f"has the unknown key '{key}'. {suggestion(str(key), [*_KEYS, 'maps'])}")
        try:
            table[key] = _source(value) if key == "path" else _maps(value) if key == "maps" else _KEYS[key].check(value)
        except LandscapeError as error:
            raise LandscapeError(f"has a value for '{key}' that {error}") from None
    if ("path" in table) == ("heights" in table):
        raise LandscapeError("needs either 'path' or 'heights'")
    if "heights" in table and "cell_size" not in table:
        raise LandscapeError("needs 'cell_size' beside 'heights'")
    if "window" in table:
        west, south, east, north = table["window"] = list(table["window"])
        if west >= east or south >= north:
            raise LandscapeError("has an empty 'window'. Give its west, south, east and north edges, in that order.")
    return table["path"] if list(table) == ["path"] else table


def _maps(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping) or "" in value:
        raise LandscapeError('must be a table of names and pictures, such as {forest = "trees.png"}')
    return {MapName("", "").check(name): _GRID.check(grid) for name, grid in value.items()}
