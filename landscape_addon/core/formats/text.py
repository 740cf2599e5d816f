"""Elevation as text: ESRI and Surfer grids, and XYZ or CSV points."""

from __future__ import annotations

import math
import re
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
from affine import Affine

from ..common.errors import LandscapeError
from ..common.files import encoding_of
from ..common.types import Array
from ..model.step import Note
from .bands import Declared, counts_down, with_declarations
from .columns import names_degrees, names_role, with_hemispheres
from .crs import epsg_system, fits_globe, is_geographic, latitude_is_first, local_system, unit_length
from .headers import esri_transform
from .numerals import check_end, decimal_mark, number_in, numeric_text, plain_numbers, with_decimal_degrees
from .options import ImportOptions
from .points import PointCloud, bounds_of_points, with_system_beside
from .raster import Raster, without_voids
from .tables import Table, read_table
from .units import names_depth, unit_in_name

_ENTRY = re.compile(
    r'^[ \t",;]*(ncols|nrows|[xy]llcorner|[xy]llcenter|cellsize|dx|dy|nodata(?:_value)?|zunits)\b'
    r'(?:[ \t";:=]|,(?!\d+[ \t";]*$)|(?<=\w),|(?<=\w"),)+([^\s";]+).*$',
    re.IGNORECASE | re.MULTILINE,
)
"""A comma parts a key from its value if it follows the key at once. Otherwise it may start a number, as in `,25`."""
_SURFER = re.compile(r"\s*DSAA" + r"\s+(\S+)" * 8, re.IGNORECASE)
_CHUNK = 2**22


def has_grid_header(head: bytes) -> bool:
    text = head.decode(encoding_of(head[:4]), errors="ignore").lower()
    return "ncols" in text or text.lstrip().startswith("dsaa")


def open_text(path: Path, options: ImportOptions, stack: ExitStack) -> Raster | PointCloud:
    text = numeric_text(path)
    entries = list(_ENTRY.finditer(text[:4096]))
    if any(entry[1].lower() in ("ncols", "nrows") for entry in entries):
        raster, declared = _esri_grid(path, text, entries)
    elif header := _SURFER.match(text[:4096]):
        raster, declared = _surfer_grid(path, text, header)
    else:
        return _points(path, read_table(path, with_decimal_degrees(text), options.table_columns), options)
    return with_declarations(raster, path, declared, options, stack)


def _esri_grid(path: Path, text: str, found: list[re.Match[str]]) -> tuple[Raster, Declared]:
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
    raster = _grid(path, text, found[-1].end(), rows, cols).with_nodata(nodata)
    return raster, Declared(unit=entries.get("zunits"), transform=transform)


def _surfer_grid(path: Path, text: str, header: re.Match[str]) -> tuple[Raster, Declared]:
    """Its rows run from the south, and its limits are those of the outer samples."""
    try:
        cols, rows = int(header[1]), int(header[2])
        west, east, south, north = (float(header[field].replace(",", ".")) for field in (3, 4, 5, 6))
        width, depth = (east - west) / max(cols - 1, 1), (north - south) / max(rows - 1, 1)
    except (ValueError, OverflowError) as error:
        raise LandscapeError(f"{path}: the header has an entry that cannot be read: {error}") from error
    transform = Affine(width, 0, west - width / 2, 0, depth, south - depth / 2)
    return _grid(path, text, header.end(), rows, cols), Declared(transform=transform)


def _grid(path: Path, text: str, start: int, rows: int, cols: int) -> Raster:
    if min(rows, cols) < 1:
        raise LandscapeError(f"{path}: the header gives {cols} columns and {rows} rows")
    if rows * cols > len(text) - start:
        raise LandscapeError(f"{path}: the file is truncated: it is too short for {cols:,} × {rows:,} heights")
    values = _heights(path, text, start, cols)
    if values.size != rows * cols:
        fault = "is truncated" if values.size < rows * cols else "does not match its header"
        raise LandscapeError(f"{path}: the file {fault}: it has {values.size:,} heights for {cols:,} × {rows:,} cells")
    check_end(path, text, values)
    return Raster.of(path, values.reshape(rows, cols))


def _heights(path: Path, text: str, start: int, cols: int) -> Array:
    """All numbers from `start` on, however they are spread over lines."""
    first_row = text[start : start + _CHUNK].lstrip(" \t\n,").partition("\n")[0].strip(", \t")
    by_commas = ";" not in first_row and len(first_row.split()) < cols == first_row.count(",") + 1
    blanks = str.maketrans(';",' if by_commas else ';"', "   " if by_commas else "  ")
    comma = max(start, text.find(",", start))
    sample = text[max(start, text.rfind("\n", 0, comma)) : text.find("\n", comma + 2**16) + 1 or None]
    mark = decimal_mark(path, sample.translate(blanks).split()) if "," in sample else "."
    parts = [np.empty(0, np.float32)]
    while start < len(text):
        stop = text.find("\n", start + _CHUNK) + 1 or len(text)
        numbers = None if by_commas else plain_numbers(text[start:stop], " ", mark, in_rows=False)
        if numbers is None:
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


def _points(path: Path, table: Table, options: ImportOptions) -> PointCloud:
    points = with_hemispheres(table.points, [table.heading(role) for role in "xy"])
    points[np.isnan(without_voids(points[:, 2], options.void_value)), 2] = np.nan
    unnamed = not names_role(table.heading("y"), "y") and not options.table_columns
    if unnamed and options.units in ("auto", "degrees") and latitude_is_first(points):
        x, y, z = (table.columns[role] for role in "xyz")
        table, points = replace(table, columns={"x": y, "y": x, "z": z}), points[:, [1, 0, 2]]
    cloud = PointCloud(
        str(path),
        points,
        scale=unit_in_name(table.heading("z")),
        is_depth=names_depth(table.heading("z")) and counts_down(points[:, 2]),
        notes=tuple(map(Note, table.notes())),
        unplaced=table.unplaced,
    )
    cloud, bounds = with_system_beside(cloud, path), bounds_of_points(points)
    if names_degrees(table.heading("y")) and bounds and (fits_globe(bounds) or not cloud.crs):
        return cloud if is_geographic(cloud.crs) else replace(cloud, crs=epsg_system(4326))
    across, down = (unit_in_name(table.heading(role)) for role in "xy")
    unit = across or down
    if not unit or (cloud.crs and math.isclose(unit_length(cloud.crs), unit, rel_tol=1e-4) and down in (None, unit)):
        return cloud
    points[:, 1] *= (down or unit) / unit
    return replace(cloud, crs=local_system("metre" if unit == 1 else "unit", unit))
