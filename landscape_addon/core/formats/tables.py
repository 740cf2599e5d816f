"""XYZ and CSV: tables with a point in each row."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array
from .numerals import NUMBER, check_end, decimal_mark, number_in

_AXES = [
    re.compile(rf"(point|pos|coord|utm)?[_ .]?({names})([_ (\[-].*)?", re.IGNORECASE)
    for names in (
        r"x|e|east(ing)?|lon(g|gitude)?|lng|rechtswert",
        r"y|n|north(ing)?|lat(itude)?|hochwert",
        r"z|h|ele(v|vation)?|height|alt(itude)?|level|h(ö|oe)he",
    )
]
_REMARK = re.compile(r"\s*(#(?![A-Z/0]+[!?]?[,;\t])|//|```)")
_LOOKED_AT = 2**16


@dataclass(frozen=True)
class Table:
    points: Array
    """x, y and z; NaN where a field says that it has no value."""
    names: tuple[str, ...]
    """The headings of those three columns, or empty texts."""
    notes: tuple[str, ...]
    unplaced: int
    """The rows that were passed over for having no x or y."""


@dataclass(frozen=True)
class _Layout:
    separator: str
    start: int
    """The number of lines above the data."""
    numeric: tuple[bool, ...]
    """Which columns hold numbers."""
    header: list[str]
    columns: list[int]
    """Those of x, y and z."""
    mark: str


def read_table(path: Path, text: str) -> Table:
    lines = text[:_LOOKED_AT].split("\n")[: None if len(text) <= _LOOKED_AT else -1]
    layout = _layout(path, lines)
    body = text[sum(len(line) + 1 for line in lines[: layout.start]) :]
    try:
        points = _all_at_once(body, layout)
    except ValueError:
        points = np.fromiter(_row_by_row(path, body, layout), np.dtype((float, 3)))
    if len(points):
        check_end(path, text, points[:, 2])
    notes = []
    if not _named(layout.header) and (len(layout.numeric) > 3 or layout.header):
        x, y, z = (column + 1 for column in layout.columns)
        notes.append(f"Columns {x}, {y} and {z} were taken as x, y and z; a header row of those names changes that.")
    placed = (np.abs(points[:, :2]) < 1e12).all(axis=1)
    if not placed.all():
        notes.append(f"Rows without a position were passed over: {np.count_nonzero(~placed):,}.")
    names = tuple(layout.header[column] if _named(layout.header) else "" for column in layout.columns)
    return Table(points[placed], names, tuple(notes), int(np.count_nonzero(~placed)))


def _layout(path: Path, lines: list[str]) -> _Layout:
    """Judged by what most rows look like, so that a title or one faulty row does not mislead."""
    readings = {mark: [[] if _REMARK.match(line) else _fields(line, mark) for line in lines[:300]] for mark in ";\t| ,"}
    votes = {mark: sum(_count_numbers(row) >= 3 for row in rows) for mark, rows in readings.items()}
    separator = "\t" if 2 * votes["\t"] > max(votes.values()) else max(votes, key=lambda mark: votes[mark])
    rows = readings[separator]
    patterns = [tuple(bool(NUMBER.fullmatch(field)) for field in row) for row in rows]
    usual = Counter(pattern for pattern in reversed(patterns) if sum(pattern) >= 3).most_common(1)
    if not usual:
        raise LandscapeError(f"{path}: {_lack(readings)}")
    numeric = usual[0][0]
    start = patterns.index(numeric)
    above = [_fields(line.lstrip("#/ "), separator) for line in lines[:start]]
    heading = next((number for number in reversed(range(start)) if _named(above[number])), None)
    while start and (
        not rows[start - 1]
        or (sum(patterns[start - 1]) >= 2 and (heading is not None or separator != " " or all(patterns[start - 1])))
    ):
        start -= 1
    start = next(number for number in range(start, len(rows)) if rows[number])
    header = above[heading] if heading is not None else next((row for row in reversed(above[:start]) if row), [])
    if heading is None and len(header) != len(numeric):
        header = []
    data = [row for row, pattern in zip(rows, patterns, strict=True) if pattern == numeric]
    whole = all(re.fullmatch(r"-?\d+", field) for row in data for field in row)
    if separator == "," and whole and len(numeric) > max(3, len(header)):
        raise LandscapeError(
            f"{path}: in line {start + 1}, {lines[start].strip()[:40]!r}, commas may part columns or decimals. "
            "Name every column in a header row, or part the columns with semicolons."
        )
    if separator == " " and len(header) > len(numeric):  # headings with spaces, as in "x (m)"
        header = re.findall(r"\S+(?: +[(\[].*?[)\]])?", " ".join(header))
    columns = _named(header) or _unnamed(path, numeric, data)
    if separator == " " and len(header) > len(numeric):
        raise LandscapeError(f"{path}: the header has {len(header)} columns, and the rows have {len(numeric)}")
    fields = (
        row[column]
        for line in lines[start:]
        if len(row := _fields(line, separator)) > max(columns)
        for column in columns
    )
    return _Layout(separator, start, numeric, header, columns, decimal_mark(path, fields))


def _lack(readings: dict[str, list[list[str]]]) -> str:
    """Why a table has no rows of three numbers, as far as its header tells."""
    for rows in readings.values():
        for number, header in enumerate(rows):
            absent = [name for name, axis in zip("xyz", _AXES, strict=True) if not any(map(axis.fullmatch, header))]
            if len(absent) == 1:
                return f"the header in line {number + 1} has no column for {absent[0]}"
            if absent:
                continue
            for line, row in enumerate(rows[number + 1 :], number + 2):
                for column in _named(header) if row else ():
                    if not NUMBER.fullmatch(field := "".join(row[column : column + 1])):
                        return f"line {line} has {field[:40]!r} where a number for {header[column][:40]!r} belongs"
            return "has a header and no points under it"
    return "has neither the header of an ASC grid nor rows of three numbers: x, y and z"


def _named(header: list[str]) -> list[int]:
    """The columns of x, y and z, if the header names all three."""
    found = [[column for column, name in enumerate(header) if axis.fullmatch(name)] for axis in _AXES]
    return [min(columns, key=lambda column: len(header[column])) for columns in found] if all(found) else []


def _unnamed(path: Path, numeric: tuple[bool, ...], rows: list[list[str]]) -> list[int]:
    columns = [column for column, is_number in enumerate(numeric) if is_number]
    if len(columns) > 12:
        raise LandscapeError(
            f"{path}: has {len(columns)} columns of numbers. Name x, y and z in a header row or, "
            "if it is a grid of heights, put the lines ncols, nrows and cellsize above it."
        )
    firsts = [row[columns[0]] for row in rows]
    if (
        len(columns) > 3
        and all(map(str.isdecimal, firsts))
        and firsts[0] in ("0", "1")
        and len(set(firsts)) == len(firsts)
    ):
        return columns[1:4]  # after the points' numbers
    return columns[:3]


def _count_numbers(fields: list[str]) -> int:
    return sum(bool(NUMBER.fullmatch(field)) for field in fields)


def _fields(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [field.rstrip(",;").strip('"') for field in line.split()]
    try:
        return _trimmed(next(csv.reader([line], delimiter=separator, skipinitialspace=True), []))
    except csv.Error:
        return []


def _trimmed(fields: list[str]) -> list[str]:
    fields = [field.strip() for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _all_at_once(body: str, layout: _Layout) -> Array:
    """The fast way. Raises ValueError unless the table is all plain numbers."""
    if layout.mark == ",":
        if "." in body or layout.separator == ",":
            raise ValueError
        body = body.replace(",", ".")
    separator = None if layout.separator == " " else layout.separator
    values = np.loadtxt(io.BytesIO(body.encode()), delimiter=separator, comments=None, ndmin=2)
    if values.shape[1] <= max(layout.columns):
        raise ValueError
    return values[:, layout.columns]


def _rows(path: Path, body: str, layout: _Layout) -> Iterator[tuple[int, list[str]]]:
    """The number and the fields of each line."""
    lines = ("\n" if _REMARK.match(line) else line for line in io.StringIO(body))
    if layout.separator == " ":
        yield from enumerate((_fields(line, " ") for line in lines), layout.start + 1)
        return
    reader = csv.reader(lines, delimiter=layout.separator, skipinitialspace=True)
    try:
        for fields in reader:
            yield layout.start + reader.line_num, [field.strip() for field in fields]
    except csv.Error as error:
        raise LandscapeError(f"{path}: a quote before line {layout.start + reader.line_num} is never closed") from error


def _row_by_row(path: Path, body: str, layout: _Layout) -> Iterator[list[float]]:
    """The slow way, for tables with labels, quotes, gaps or faults."""
    width = max(len(layout.numeric), len(layout.header))
    least = len(layout.numeric) if layout.separator == " " and all(layout.numeric) else max(layout.columns) + 1
    for number, fields in _rows(path, body, layout):
        if not any(fields) or fields == layout.header or fields[0].lower() in ("total", "sum", "mean", "average"):
            continue
        if len(fields) < least:
            raise LandscapeError(
                f"{path}: line {number}, {layout.separator.join(fields)[:40]!r}, has {len(fields)} of {width} columns. "
                "The file may be truncated."
            )
        if all(layout.numeric) and any(map(NUMBER.fullmatch, fields[width:])):
            raise LandscapeError(f"{path}: line {number} has more than the {width} columns of the other rows")
        point = []
        for column in layout.columns:
            try:
                point.append(number_in(fields[column], layout.mark))
            except ValueError:
                raise LandscapeError(
                    f"{path}: line {number} has {fields[column][:40]!r} where a number belongs"
                ) from None
        yield point
