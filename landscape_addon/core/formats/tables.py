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
from .columns import Sample, choose_columns, columns_note, names_position, names_role
from .numerals import NUMBER, check_end, decimal_mark, number_in, plain_numbers, sample_numbers
from .units import length_unit

_REMARK = re.compile(r"\s*(#(?![A-Z/0]+[!?]?[,;\t])|//|```)")
_LOOKED_AT = 2**16
_SAMPLED_LINES = 300


@dataclass(frozen=True)
class Table:
    points: Array
    """x, y and z; NaN where a field says that it has no value."""
    sample: Sample
    columns: dict[str, int]
    """Those of x, y and z."""
    unplaced: int
    """The rows that were passed over for having no x or y."""

    def heading(self, role: str) -> str:
        return self.sample.heading(self.columns[role])

    def notes(self) -> list[str]:
        passed = [f"Rows without a position were passed over: {self.unplaced:,}."] if self.unplaced else []
        return columns_note(self.sample, self.columns) + passed


@dataclass(frozen=True)
class _Layout:
    separator: str
    start: int
    """The number of lines above the data."""
    numeric: tuple[bool, ...]
    """Which columns hold numbers."""
    header: list[str]
    sample: Sample
    columns: list[int]
    """Those of x, y and z."""
    mark: str


def read_table(path: Path, text: str, asked: str = "") -> Table:
    """`asked` is the setting `table_columns`."""
    lines = text[:_LOOKED_AT].split("\n")[: None if len(text) <= _LOOKED_AT else -1]
    layout = _layout(path, text, lines, asked)
    body = text[sum(len(line) + 1 for line in lines[: layout.start]) :]
    try:
        points = _all_at_once(body, layout)
    except ValueError:
        points = np.fromiter(_row_by_row(path, body, layout), np.dtype((float, 3)))
    if len(points):
        check_end(path, text, points[:, 2])
    placed = (np.abs(points[:, 0]) < 1e12) & (np.abs(points[:, 1]) < 1e12)
    unplaced = len(points) - int(np.count_nonzero(placed))
    columns = dict(zip("xyz", layout.columns, strict=True))
    return Table(points[placed] if unplaced else points, layout.sample, columns, unplaced)


def _layout(path: Path, text: str, lines: list[str], asked: str) -> _Layout:
    """Judged by what most rows look like, so that a title or one faulty row does not mislead."""
    readings = {
        mark: [[] if _REMARK.match(line) else _fields(line, mark) for line in lines[:_SAMPLED_LINES]]
        for mark in ";\t| ,"
    }
    votes = {mark: sum(_count_numbers(row) >= 3 for row in rows) for mark, rows in readings.items()}
    separator = "\t" if 2 * votes["\t"] > max(votes.values()) else max(votes, key=lambda mark: votes[mark])
    # A space after each comma parts nothing, and spaces inside a heading or a label must not either.
    if (
        separator == " "
        and votes[","] >= 0.9 * votes[" "]
        and sum(", " in line for line in lines[:_SAMPLED_LINES]) >= votes[","] > 0
    ):
        separator = ","
    rows = readings[separator]
    patterns = [_pattern(row) for row in rows]
    usual = Counter(pattern for pattern in reversed(patterns) if sum(pattern) >= 3).most_common(1)
    if not usual:
        raise LandscapeError(f"{path}: {_lack(readings)}")
    numeric = usual[0][0]
    start = patterns.index(numeric)
    above = [_headings(line.lstrip("#/ "), separator, len(numeric)) for line in lines[:start]]
    # A title may mention x and y too, but has another count of words.
    named = (number for number in reversed(range(start)) if names_position(above[number], asked))
    fitting = (
        n
        for n in named
        if separator != " " or len(above[n]) == len(numeric) or any(names_role(name, "z") for name in above[n])
    )
    heading = next(fitting, None)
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
    if separator == " " and len(header) > len(numeric):
        raise LandscapeError(f"{path}: the header has {len(header)} columns, and the rows have {len(numeric)}")
    if len(lines) > _SAMPLED_LINES:  # the first rows of a grid all lie on one line
        later = (text[at : at + 4096].split("\n")[1:-1][:12] for at in np.linspace(0, len(text), 16).astype(int)[1:-1])
        seen = set(lines[:_SAMPLED_LINES])
        fresh = dict.fromkeys(line for part in later for line in part if line not in seen)
        data += [row for line in fresh if _pattern(row := _fields(line, separator)) == numeric]
    headings = _with_units(
        header, [row for row in above[(heading or 0) + 1 : start] if row] if heading is not None else []
    )
    row_count = text.count("\n") - start if len(lines) > _SAMPLED_LINES else len(data)
    sample = Sample(headings, sample_numbers(data, len(numeric)), row_count)
    chosen = choose_columns(path, sample, "xyz", asked)
    columns = [chosen[role] for role in "xyz"]
    fields = (
        row[column]
        for line in lines[start:]
        if len(row := _fields(line, separator)) > max(columns)
        for column in columns
    )
    has_commas = any("," in line for line in lines[start:]) and (separator != "," or '"' in text[:_LOOKED_AT])
    return _Layout(separator, start, numeric, header, sample, columns, decimal_mark(path, fields if has_commas else ()))


def _headings(line: str, separator: str, count: int) -> list[str]:
    """As `_fields`, but between spaces a unit stays with its heading, as in "x (m)"."""
    fields = _fields(line, separator)
    too_many = separator == " " and len(fields) > count
    return re.findall(r"\S+(?: +[(\[].*?[)\]])?", " ".join(fields)) if too_many else fields


def _pattern(row: list[str]) -> tuple[bool, ...]:
    return tuple(bool(NUMBER.fullmatch(field)) for field in row)


def _with_units(header: list[str], below: list[list[str]]) -> list[str]:
    """The headings with their units, where a row of units stands under them."""
    units = (below[0] if below else []) + [""] * len(header)
    return [
        f"{name} ({unit})" if len(unit) < 24 and length_unit(unit) else name
        for name, unit in zip(header, units, strict=False)
    ]


def _lack(readings: dict[str, list[list[str]]]) -> str:
    """Why a table has no rows of three numbers, as far as its header tells."""
    for rows in readings.values():
        for number, header in enumerate(rows):
            named = {role: [at for at, name in enumerate(header) if names_role(name, role)] for role in "xyz"}
            absent = [role for role, found in named.items() if not found]
            if len(absent) == 1 and len(header) > 1:
                return f"the header in line {number + 1} has no column for {absent[0]}"
            if absent or len(header) < 3:
                continue
            for line, row in enumerate(rows[number + 1 :], number + 2):
                for column, *_ in named.values() if row else ():
                    if not NUMBER.fullmatch(field := "".join(row[column : column + 1])):
                        return f"line {line} has {field[:40]!r} where a number for {header[column][:40]!r} belongs"
            return "has a header and no points under it"
    return "has neither the header of an ASC grid nor rows of three numbers: x, y and z"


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
    values = (
        plain_numbers(body, layout.separator, layout.mark, in_rows=True) if layout.separator != layout.mark else None
    )
    if values is not None and values.shape[1] > max(layout.columns):
        return values if layout.columns == [0, 1, 2] == list(range(values.shape[1])) else values[:, layout.columns]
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
