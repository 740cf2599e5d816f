"""CSV files of where things stand: x and y, and perhaps a kind, a rotation and a size."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..common.errors import LandscapeError
from ..common.files import printable
from ..common.types import Array, Points
from ..model.settings import FARTHEST
from ..model.step import Note
from .columns import Sample, choose_columns, columns_note, names_degrees, names_position, with_hemispheres
from .crs import fits_globe, latitude_is_first, unwrapped
from .numerals import NUMBER, decimal_mark, guessed_text, number_in, sample_numbers, with_decimal_degrees
from .units import unit_in_name

_MAX_BYTES = 2**25
_ROLES = ("x", "y", "kind", "rotation", "scale", "size", "mark")
_WIDEST_PLOT = 0.1
"""Degrees. Coordinates that span less, far from 0, are degrees: as metres the plot would be under 10 cm wide."""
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


def read_positions(path: Path, asked: str = "") -> Positions:
    """`asked` is the setting `table_columns`."""
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise LandscapeError(f"{path}: the file is larger than the limit of {_MAX_BYTES // 2**20} MB")
        text, guessed = guessed_text(path)
        header, rows = _table(path, with_decimal_degrees(text), asked)
    except OSError as error:
        raise LandscapeError(f"{path}: cannot be read: {error.strerror}") from error
    except csv.Error as error:
        raise LandscapeError(f"{path}: is not a table: {error}") from error
    if not rows:
        raise LandscapeError(f"{path}: has no rows below its header")
    sample, columns = _columns(path, header, rows, asked)
    wanted = {key: column for key, column in columns.items() if key != "kind"}
    mark = decimal_mark(path, (row[column] for _, row in rows for column in wanted.values()))
    values = {key: _numbers(path, rows, column, key, mark) for key, column in wanted.items()}
    places = np.column_stack([values["x"], values["y"]])
    if not header and not asked and latitude_is_first(places):
        places, columns = places[:, ::-1], columns | {"x": columns["y"], "y": columns["x"]}
    places, texts = _in_metres(places, [sample.heading(columns[role]) for role in "xy"])
    notes = [Note(text) for text in (*columns_note(sample, columns), *texts)]
    scales = values.get("scale")
    if scales is not None and not (scales > 0).all():
        raise LandscapeError(f"{path}: line {rows[int(np.argmin(scales > 0))][0]} has a scale that is not above 0")
    if scales is None and "size" in values and (values["size"] > 0).any():
        sizes = values["size"] / np.median(values["size"][values["size"] > 0])
        scales = np.clip(np.nan_to_num(sizes, nan=1), 0.1, 4) ** 0.5
        notes.append(Note(f"Sizes follow the column {sample.label(columns['size'])}."))
    rotations = values.get("rotation")
    if rotations is not None and re.search(r"(?i)deg|°", sample.heading(columns["rotation"])):
        rotations = np.radians(rotations)
    kinds = _one_spelling([printable(row[columns["kind"]]) if "kind" in columns else "" for _, row in rows])
    lines = [(line, kind) for (line, _), kind in zip(rows, kinds, strict=True)]
    if damaged := [line for line, kind in lines if "\ufffd" in kind and not guessed]:
        notes.append(Note(f"{path.name} has a damaged character in the kind in line {damaged[0]}.", warning=True))
    if guessed and (odd := [(line, kind) for line, kind in lines if not kind.isascii()]):
        reading = f"is not Unicode, so the kind in line {odd[0][0]} was read as Western European: {odd[0][1][:40]!r}"
        notes.append(Note(f"{path.name} {reading}. If that is wrong, save the file as UTF-8.", warning=True))
    return Positions(places, kinds, rotations, scales, tuple(notes))


def _columns(path: Path, header: list[str], rows: list[Row], asked: str) -> tuple[Sample, dict[str, int]]:
    """Also pads the rows to one width. Without a header, the first column of words holds the kinds."""
    width = len(header) or max(len(rows[0][1]), 3)
    for line, row in rows:
        if any(row[width:]):
            other = "the header" if header else "the first row"
            raise LandscapeError(f"{path}: line {line} has {len(row)} fields, but {other} has {width}")
        row += [""] * (width - len(row))
    sample = Sample(header, sample_numbers([row for _, row in rows[:500]], width), min(len(rows), 500))
    columns = choose_columns(path, sample, _ROLES, asked)
    free = [column for column in range(width) if column not in columns.values()]

    def is_numeric(column: int) -> bool:
        return all(NUMBER.fullmatch(row[column]) for _, row in rows if row[column])

    if "mark" in columns:
        column = columns.pop("mark")
        columns.setdefault("size" if is_numeric(column) else "kind", column)
    if not header and (worded := [column for column in free if not is_numeric(column)]):
        columns.setdefault("kind", min(worded, key=lambda column: len({row[column] for _, row in rows})))
    return sample, columns


def _in_metres(places: Points, headings: list[str]) -> tuple[Points, list[str]]:
    """From degrees, or from the unit that the headings name."""
    places, units = with_hemispheres(places, headings), [unit_in_name(heading) for heading in headings]
    (west, south), (east, north) = places.min(axis=0), places.max(axis=0)
    if fits_globe((west, south, east, north)):
        angles = np.column_stack([unwrapped(places[:, 0]), places[:, 1]])
        named = names_degrees(headings[1])
        small = 0 < np.ptp(angles, axis=0).max() < _WIDEST_PLOT and np.abs(places).max() > 1 and not any(units)
        if named or small:
            metres = _EARTH * np.radians(angles - angles.mean(axis=0)) * (np.cos(np.radians(angles[:, 1].mean())), 1)
            return metres, [] if named else [
                "x and y were taken as longitude and latitude. Name them x (m) and y (m) if not."
            ]
    return places * [units[0] or units[1] or 1, units[1] or units[0] or 1], []


def _one_spelling(kinds: list[str]) -> list[str]:
    """Names that differ only in case or by a full stop are one kind, which is spelt as it is most often."""
    spellings: dict[str, str] = {}
    for name, _ in Counter(kinds).most_common():
        spellings.setdefault(name.casefold().rstrip("."), name)
    return [spellings[name.casefold().rstrip(".")] for name in kinds]


def _table(path: Path, text: str, asked: str) -> tuple[list[str], list[Row]]:
    """The header, which is empty if there is none, and the numbered rows below it."""
    lines = ["" if _REMARK.match(line) else line for line in text.split("\n")]
    heads = {separator: _rows(lines[:40], separator) for separator in ";\t,| "}
    for separator, head in heads.items():
        for (line, header), below in zip(head, [*head[1:], None], strict=False):
            is_title = separator == " " and below is not None and len(below[1]) != len(header)
            if len(header) > 1 and names_position(header, asked) and not is_title:
                rows = [(number, row) for number, row in _rows(lines, separator) if number > line and row != header]
                return header, [(number, row) for number, row in rows if set("".join(row)) - set("-:")]
    for separator, head in heads.items():
        counts = [sum(bool(NUMBER.fullmatch(field)) for field in row) for _, row in head]
        start = next((index for index, count in enumerate(counts) if count >= 2 and count >= counts[-1]), None)
        if start is None:
            continue
        first = head[start][1]
        while start and counts[start - 1] and len(head[start - 1][1]) == len(first):  # a row with a fault
            start -= 1
        above = head[start - 1][1] if start else []
        header = above if len(above) == len(first) and all(above) else []
        # In a row such as 1,5,2,5 the commas may be decimal marks.
        doubtful = separator == "," and max(counts) > 2 and not any("." in field for field in first)
        if asked or not (header or doubtful):
            return header, [(number, row) for number, row in _rows(lines, separator) if number >= head[start][0]]
        break
    raise LandscapeError(
        f"{path}: has no columns named x and y. Start the file with a line such as x,y,kind, or name the columns in "
        "'table_columns'."
    )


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
