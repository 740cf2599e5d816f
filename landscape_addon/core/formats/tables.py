"""Tables of numbers in text, however they were saved."""

from __future__ import annotations

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import LandscapeError
from ..files import encoding_of
from ..grid.types import Array

MOST_TEXT_BYTES = 2**29
_NUMBER = re.compile(r"[-+]?((\d[\d.,' ]*|[.,]\d+)([eE][-+]?\d+)?|nan|inf)", re.IGNORECASE)
_MISSING = re.compile(r"|-+|\*|n/?a|#n/a|null|none|nodata", re.IGNORECASE)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{others}]\d{{3}})+([{mark}]\d*)?")
    for mark, others in ((".", ",' "), (",", ".' "))
}
_LOOKED_AT = 2**16


@dataclass(frozen=True)
class Table:
    names: list[str]
    """The header row, if there is one."""
    values: Array
    """NaN where a field is empty or, in a column of labels, no number."""


def numeric_text(path: Path) -> str:
    """A file's text with plain line ends, spaces and minus signs. Only titles can depend on a legacy code page."""
    if path.stat().st_size > MOST_TEXT_BYTES:
        raise LandscapeError(
            f"{path}: is over the limit of {MOST_TEXT_BYTES // 2**20} MB for text. Save it as GeoTIFF or LAZ."
        )
    data = path.read_bytes()
    encoding = encoding_of(data[:4])
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8-sig":
            raise LandscapeError(
                f"{path}: the file is truncated or damaged: it is not whole {encoding} text"
            ) from error
        text = data.decode("cp1252", errors="replace")
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise LandscapeError(f"{path}: is not a text file")
    for odd, plain in (("\r\n", "\n"), ("\r", "\n"), ("\u2212", "-"), ("\xa0", " "), ("\u202f", " "), ("\ufeff", "")):
        text = text.replace(odd, plain)
    return text


def read_table(path: Path, text: str) -> Table:
    """The rows of at least three numbers in a text, after any title and header."""
    lines = text[:_LOOKED_AT].split("\n")[: None if len(text) <= _LOOKED_AT else -1]
    separator = max((";", "\t", "|", " ", ","), key=lambda mark: sum(_is_data(_fields(line, mark)) for line in lines))
    rows = [_fields(line, separator) for line in lines]
    first = next((number for number, row in enumerate(rows) if _is_data(row) and not _remark(lines[number])), None)
    if first is None:
        raise LandscapeError(f"{path}: has neither the header of an ASC grid nor rows of x, y and z")
    width = len(rows[first])
    above = [_fields(line.lstrip("#/ "), separator) for line in lines[:first] if line.strip(' \t,;|"')]
    names = above[-1] if above and not any(map(_NUMBER.fullmatch, above[-1])) else []
    names = names if 3 <= len(names) <= width or separator != " " else []
    body = text[sum(len(line) + 1 for line in lines[:first]) :]
    if separator == "," and not names and width > 3 and all(re.fullmatch(r"-?\d+", field) for field in rows[first]):
        raise LandscapeError(
            f"{path}: in line {first + 1}, {lines[first].strip()[:40]!r}, commas may part columns or decimals. "
            "Add a header row such as x,y,z, or part the columns with semicolons."
        )
    mark = "." if separator == "," and '"' not in body else decimal_mark(path, body, separator)
    try:
        plain = body if mark == "." else body.replace(",", ".") if "." not in body and separator != "," else "?"
        values = np.loadtxt(io.StringIO(plain), delimiter=None if separator == " " else separator, ndmin=2)
    except ValueError:
        values = _line_by_line(path, body, first, separator, mark, names, rows[first])
    return Table(names, values)


def decimal_mark(path: Path, body: str, separator: str) -> str:
    """A point or a comma: the one that does not merely group thousands."""
    sample = (
        body[: 4 * _LOOKED_AT] if "," in body[: 4 * _LOOKED_AT] else body[max(0, body.find(",") - 99) :][:_LOOKED_AT]
    )
    if "," not in sample:
        return "."
    lines = sample.split("\n")[: None if len(sample) == len(body) else -1] or [sample]
    fields = [field for line in lines for field in _fields(line, separator) if _NUMBER.fullmatch(field)]
    with_comma = [field for field in fields if "," in field]
    if not with_comma:
        return "."
    if not all(map(_GROUPED["."].fullmatch, with_comma)):
        return ","
    if any("." in field and not _GROUPED[","].fullmatch(field) for field in fields) or any(
        field.count(",") > 1 for field in with_comma
    ):
        return "."
    raise LandscapeError(
        f"{path}: the comma in {with_comma[0]!r} may mark decimals or thousands. "
        "Save the file with decimal points and no grouping."
    )


def number_in(field: str, mark: str) -> float:
    """NaN for a field that says that there is no value. Raises ValueError for any other that is no number."""
    if _MISSING.fullmatch(field):
        return np.nan
    if _GROUPED[mark].fullmatch(field):
        field = re.sub(r"[,' ]" if mark == "." else r"[.' ]", "", field)
    if not _NUMBER.fullmatch(field):
        raise ValueError(field)
    return float(field.replace(mark, "."))


def _remark(line: str) -> bool:
    return line.lstrip().startswith(("#", "//"))


def _fields(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [field.strip('"').rstrip(",;") for field in line.split()]
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if '"' in line else None
    except csv.Error:
        fields = None
    fields = [field.strip() for field in fields or line.split(separator)]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _is_data(fields: list[str]) -> bool:
    numbers = sum(bool(_NUMBER.fullmatch(field)) for field in fields)
    return numbers >= 3 and 2 * numbers >= sum(map(bool, fields))


def _line_by_line(
    path: Path, body: str, skipped: int, separator: str, mark: str, names: list[str], first: list[str]
) -> Array:
    """The slow way, for tables with labels, quotes, gaps or faults."""
    numeric = [bool(_NUMBER.fullmatch(field)) for field in first]
    needed = [column for column, is_number in enumerate(numeric) if is_number][2]
    values = np.full((body.count("\n") + 1, len(first)), np.nan)
    count = 0
    for number, line in enumerate(io.StringIO(body), skipped + 1):
        fields = _fields(line.rstrip("\n"), separator)
        if not fields or _remark(line) or fields == names:
            continue
        present = len(fields) if separator == " " else line.count(separator) + 1
        if present <= needed or (separator == " " and all(numeric) and present != len(first)):
            raise LandscapeError(
                f"{path}: line {number}, {line.strip()[:40]!r}, has {present} of {len(first)} columns. "
                "The file may be truncated."
            )
        if all(numeric) and len(fields) > max(len(first), len(names)):
            raise LandscapeError(f"{path}: line {number}, {line.strip()[:40]!r}, has more than {len(first)} columns")
        for column, field in enumerate(fields[: len(first)]):
            try:
                values[count, column] = number_in(field, mark)
            except ValueError:
                if numeric[column]:
                    raise LandscapeError(f"{path}: line {number} has {field[:40]!r} where a number belongs") from None
        count += 1
    return values[:count]
