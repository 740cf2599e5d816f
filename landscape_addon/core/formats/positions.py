"""CSV files of where things stand: x and y, and perhaps a kind, a rotation and a size."""

from __future__ import annotations

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array, Points
from ..model.settings import FARTHEST
from ..model.step import Note
from .numerals import NUMBER, decimal_mark, guessed_text, number_in

_MOST_BYTES = 2**25
_COLUMNS = {
    key: re.compile(rf"({names})( ?[_(\[ ].*)?", re.IGNORECASE)
    for key, names in {
        "x": r"(point_|pos_?|utm_?)?x|east(ing)?|lon(g|gitude)?",
        "y": r"(point_|pos_?|utm_?)?y|north(ing)?|lat(itude)?",
        "kind": "kind|species|type",
        "mark": "marks?",
        "rotation": "rotation",
        "scale": "scale",
        "size": "size|height|diameter|dbh",
    }.items()
}
_REMARK = re.compile(r"\s*(#(?![A-Z/0]+[!?]?[,;\t])|//|```|sep=.$)")
_EARTH = 6_371_000.0
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Positions:
    places: Points
    kinds: list[str]
    """Empty texts where the file names none."""
    rotations: Array | None
    scales: Array | None
    notes: tuple[Note, ...]


def read_positions(path: Path) -> Positions:
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise LandscapeError(f"{path}: the file is larger than the limit of {_MOST_BYTES // 2**20} MB")
        text, guessed = guessed_text(path)
        header, rows = _table(path, text)
    except OSError as error:
        raise LandscapeError(f"{path}: cannot be read: {error.strerror}") from error
    except csv.Error as error:
        raise LandscapeError(f"{path}: is not a table: {error}") from error
    columns = _columns(header)
    if not rows:
        raise LandscapeError(f"{path}: has no rows below its header")
    for line, row in rows:
        if any(row[len(header) :]):
            raise LandscapeError(f"{path}: line {line} has {len(row)} fields, but the header has {len(header)}")
        row += [""] * (len(header) - len(row))
    if "mark" in columns:
        numeric = all(NUMBER.fullmatch(row[columns["mark"]]) for _, row in rows if row[columns["mark"]])
        columns.setdefault("size" if numeric else "kind", columns["mark"])
    wanted = {key: column for key, column in columns.items() if key not in ("kind", "mark")}
    mark = decimal_mark(path, (row[column] for _, row in rows for column in wanted.values()))
    values = {key: _numbers(path, rows, column, key, mark) for key, column in wanted.items()}
    places, notes = np.column_stack([values["x"], values["y"]]), []
    if header[columns["y"]].lower().startswith("lat"):
        places = _EARTH * np.radians(places - places.mean(axis=0)) * (np.cos(np.radians(places[:, 1].mean())), 1)
    scales = values.get("scale")
    if scales is not None and not (scales > 0).all():
        raise LandscapeError(f"{path}: line {rows[int(np.argmin(scales > 0))][0]} has a scale that is not above 0")
    if scales is None and "size" in values and (values["size"] > 0).any():
        sizes = values["size"] / np.median(values["size"][values["size"] > 0])
        scales = np.clip(np.nan_to_num(sizes, nan=1), 0.1, 4) ** 0.5
        notes.append(Note(f"Sizes follow the column '{header[columns['size']]}'."))
    kinds = [" ".join(row[columns["kind"]].split()) if "kind" in columns else "" for _, row in rows]
    if guessed and (odd := [(line, kind) for (line, _), kind in zip(rows, kinds, strict=True) if not kind.isascii()]):
        reading = f"is not Unicode, so the kind in line {odd[0][0]} was read as Western European: {odd[0][1][:40]!r}"
        notes.append(Note(f"{path.name} {reading}. If that is wrong, save the file as UTF-8.", warning=True))
    return Positions(places, kinds, values.get("rotation"), scales, tuple(notes))


def _columns(header: list[str]) -> dict[str, int]:
    found = {key: [at for at, name in enumerate(header) if form.fullmatch(name)] for key, form in _COLUMNS.items()}
    return {key: min(columns, key=lambda at: len(header[at])) for key, columns in found.items() if columns}


def _table(path: Path, text: str) -> tuple[list[str], list[Row]]:
    """The header and the numbered rows below it. Without a header the columns are x, y and kind."""
    lines = ["" if _REMARK.match(line) else line for line in text.split("\n")]
    heads = {separator: _rows(lines[:40], separator) for separator in ";\t,| "}
    for separator, head in heads.items():
        for line, header in head:
            if {"x", "y"} <= set(_columns(header)):
                rows = [(number, row) for number, row in _rows(lines, separator) if number > line and row != header]
                return header, [(number, row) for number, row in rows if set("".join(row)) - set("-:")]
    for separator, head in heads.items():
        first = head[0][1] if head else []
        if len(first) > 1 and all(NUMBER.fullmatch(field) for field in first[:2]):
            if any(NUMBER.fullmatch(field) for field in first[2:]) or len(first) > 3:
                break
            return ["x", "y", "kind"], _rows(lines, separator)
    raise LandscapeError(f"{path}: has no columns named x and y. Start the file with a line such as: x,y,kind")


def _rows(lines: list[str], separator: str) -> list[Row]:
    text = "\n".join(line.strip() if separator == " " else line for line in lines)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows = ((reader.line_num, [field.strip() for field in row]) for row in reader)
    return [(number, row) for number, row in rows if any(row)]


def _numbers(path: Path, rows: list[Row], column: int, key: str, mark: str) -> Array:
    values = np.empty(len(rows))
    for at, (line, row) in enumerate(rows):
        try:
            values[at] = number_in(row[column], mark)
            if not abs(values[at]) <= FARTHEST and not (key == "size" and np.isnan(values[at])):
                raise ValueError
        except ValueError:
            found = repr(row[column][:40]) if row[column] else "nothing"
            raise LandscapeError(f"{path}: line {line} has {found} where a number belongs, for {key}") from None
    return values
