"""Elevation as text: ASC grids, and XYZ or CSV points."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array
from . import sidecars
from .binary import esri_transform
from .ground import epsg_system, height_unit
from .numerals import check_end, decimal_mark, number_in, numeric_text
from .points import Cloud
from .rasters import placed
from .sheet import Options, Sheet, without_voids
from .tables import Table, read_table

_ENTRY = re.compile(
    r'^[ \t",;]*(ncols|nrows|[xy]llcorner|[xy]llcenter|cellsize|dx|dy|nodata(?:_value)?)\b[ \t",;:=]+([^\s";]+).*$',
    re.IGNORECASE | re.MULTILINE,
)
_CHUNK = 2**22


def open_text(path: Path, options: Options) -> Sheet | Cloud:
    text = numeric_text(path)
    entries = list(_ENTRY.finditer(text[:4096]))
    crs = sidecars.system_beside(path)
    if any(entry[1].lower() in ("ncols", "nrows") for entry in entries):
        return replace(_grid(path, text, entries), crs=crs, scale=height_unit(crs))
    return _points(path, read_table(path, text), crs, options)


def _grid(path: Path, text: str, found: list[re.Match[str]]) -> Sheet:
    entries = {entry[1].lower(): entry[2].rstrip(",").replace(",", ".") for entry in found}
    try:
        rows, cols = (int(float(entries[key])) for key in ("nrows", "ncols"))
        transform = esri_transform(entries, rows)
        nodata = number_in(entries.get("nodata_value", entries.get("nodata", "")), ".")
    except KeyError as error:
        raise LandscapeError(f"{path}: the header has no {error}") from error
    except (ValueError, OverflowError) as error:
        raise LandscapeError(f"{path}: the header has an entry that cannot be read: {error}") from error
    if transform is None:
        raise LandscapeError(f"{path}: the header has no 'cellsize'")
    if min(rows, cols) < 1:
        raise LandscapeError(f"{path}: the header gives {cols} columns and {rows} rows")
    start = found[-1].end()
    if rows * cols > len(text) - start:
        raise LandscapeError(f"{path}: the file is truncated: it is too short for {cols:,} × {rows:,} heights")
    values = _heights(path, text, start, cols)
    if values.size != rows * cols:
        fault = "is truncated" if values.size < rows * cols else "does not match its header"
        raise LandscapeError(f"{path}: the file {fault}: it has {values.size:,} heights for {cols:,} × {rows:,} cells")
    check_end(path, text, values)
    return placed(replace(Sheet.of(path, values.reshape(rows, cols)), nodata=nodata), transform)


def _heights(path: Path, text: str, start: int, cols: int) -> Array:
    """All numbers from `start` on, however they are spread over lines."""
    first_row = text[start : start + _CHUNK].lstrip(" \t\n,").partition("\n")[0].strip(", \t")
    by_commas = ";" not in first_row and len(first_row.split()) < cols == first_row.count(",") + 1
    blanks = str.maketrans(';",' if by_commas else ';"', "   " if by_commas else "  ")
    comma = max(start, text.find(",", start))
    sample = text[max(start, text.rfind("\n", 0, comma)) : text.find("\n", comma + 2**16) + 1 or None]
    mark = decimal_mark(path, sample.translate(blanks).split())
    parts = [np.empty(0, np.float32)]
    while start < len(text):
        stop = text.find("\n", start + _CHUNK) + 1 or len(text)
        chunk = text[start:stop].translate(blanks)
        try:
            if "_" in chunk or (mark == "," and "." in chunk):
                raise ValueError
            numbers = np.array(chunk.replace(mark, ".").split(), np.float64)
        except ValueError:
            numbers = _word_by_word(path, chunk, text.count("\n", 0, start), mark)
        parts.append(without_voids(numbers))
        start = stop
    return np.concatenate(parts)


def _word_by_word(path: Path, chunk: str, skipped: int, mark: str) -> Array:
    numbers = []
    for number, line in enumerate(chunk.split("\n"), skipped + 1):
        for word in line.partition("#")[0].split():
            try:
                numbers.append(number_in(word, mark))
            except ValueError:
                raise LandscapeError(f"{path}: line {number} has {word[:40]!r} where a height belongs") from None
    return np.array(numbers)


def _points(path: Path, table: Table, crs: str, options: Options) -> Cloud:
    points = table.points
    points[np.isnan(without_voids(points[:, 2], options.void_value)), 2] = np.nan
    notes = table.notes
    if not crs and "lat" in table.names[1].lower():
        crs = epsg_system(4326)
    elif not any(table.names) and options.units in ("auto", "degrees") and _latitude_first(points):
        points, notes = (
            points[:, [1, 0, 2]],
            (*notes, "The first column was taken as latitude; a header row changes that."),
        )
    unit = re.search(r"[(\[_ ] *(\w+)[)\]]?$", table.names[2])
    return Cloud(str(path), points, crs, height_unit(crs, unit[1] if unit else None), notes, table.unplaced)


def _latitude_first(points: Array) -> bool:
    """Whether the points are close together in degrees, with a second column that can only be longitude."""
    if len(points) < 3:
        return False
    first, second = np.abs(points[:, :2]).T
    spacing = np.sqrt(np.ptp(points[:, :2], axis=0).prod() / len(points))
    return bool(spacing < 0.02 and first.max() < 90 < second.min() and second.max() <= 180)
