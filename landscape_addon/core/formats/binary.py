"""Plain arrays of numbers: RAW without a header, SRTM's HGT, and BIL, FLT and ENVI with a header beside them."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from affine import Affine

from ..common.errors import LandscapeError
from ..common.types import Array
from . import sidecars
from .ground import FOOT, checked_system, epsg_system, height_unit, local_system
from .numerals import numeric_text
from .rasters import placed
from .sheet import Options, Sheet, without_voids

_TYPES = {"uint16": "u2", "int16": "i2", "float32": "f4", "uint8": "u1"}
_TYPES_BY_ENDING = {".r8": ["uint8"], ".r16": ["uint16", "int16"], ".r32": ["float32"], ".f32": ["float32"]}
_ENVI_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}


def open_raw(path: Path, options: Options) -> Sheet:
    """Of the types, byte orders and shapes that the file's length allows, take the one that gives smooth ground."""
    if label := sidecars.label_beside(path):
        shape = sidecars.labelled_shape(path, label)
        _check_length(path, 2 * math.prod(shape), "its .json file", exactly=True)
        return sidecars.labelled(_mapped(path, "<u2", shape), label)
    size = path.stat().st_size
    named = re.search(r"(\d{2,6})x(\d{2,6})(?!\d|k?m)", path.stem.lower())
    columns = options.columns
    types = [options.encoding] if options.encoding in _TYPES else _TYPES_BY_ENDING.get(path.suffix.lower(), [*_TYPES])
    orders = ["little", "big"] if options.byte_order == "auto" else [options.byte_order]
    readings = []
    for name in types:
        count, rest = divmod(size, np.dtype(_TYPES[name]).itemsize)
        by_name = int(named[1]) if named and int(named[1]) * int(named[2]) == count else None
        if named and not columns and int(named[1]) * int(named[2]) > count:
            continue
        cols = columns or by_name or max(1, math.isqrt(count))
        if rest == 0 and cols <= count and (count % cols == 0 if columns or by_name else cols**2 == count):
            for order in orders:
                dtype = ("<" if order == "little" else ">") + _TYPES[name]
                readings.append((name, order, _mapped(path, dtype, (count // cols, cols))))
    if not readings:
        form = f"whole rows of {columns}" if columns else named[0] if named else "a square of"
        raise LandscapeError(
            f"{path}: {size:,} bytes are not {form} {' or '.join(types)} samples. "
            "Either the file is truncated, or 'columns' must be set to its width."
        )
    # Earlier readings are the more usual, so a later one must be clearly smoother.
    scores = [sum(_roughness(sheet)) * 1.05**rank for rank, (_, _, sheet) in enumerate(readings)]
    name, order, sheet = readings[int(np.argmin(scores))]
    across, down = _roughness(sheet)
    if not columns and min(sheet.shape) >= 16 and down > 0.3 and down > 8 * across > 0:
        raise LandscapeError(f"{path}: rows of {sheet.shape[1]} samples do not line up. Set 'columns' to its width.")
    note = f"Read as {sheet.shape[1]} × {sheet.shape[0]} {name} samples, {order}-endian"
    return sheet.noting(f"{note}; 'columns', 'encoding' and 'byte_order' change that.")


def open_hgt(path: Path) -> Sheet:
    """One degree of SRTM, which is placed by its name and shares its outer samples with its neighbours."""
    size = path.stat().st_size
    side = math.isqrt(size // 2)
    rows, cols = (3601, 1801) if size == 2 * 3601 * 1801 else (side, side)
    if size != 2 * rows * cols or side < 2:
        raise LandscapeError(f"{path}: the file is truncated: {size:,} bytes are not a square of 16-bit samples")
    sheet = replace(_mapped(path, ">i2", (rows, cols)), scale=1.0)
    found = re.search(r"([NS])(\d\d)_?([EW])(\d{3})", path.name.upper())
    if not found:
        return sheet.noting("Its name does not say where it lies, as N44W072.hgt does.")
    south, west = int(found[2]) * (-1 if found[1] == "S" else 1), int(found[4]) * (-1 if found[3] == "W" else 1)
    x, y = 0.5 / (cols - 1), 0.5 / (rows - 1)
    return replace(sheet, bounds=(west - x, south - y, west + 1 + x, south + 1 + y), crs=epsg_system(4326))


def open_headed(path: Path, header: Path) -> Sheet:
    """The first band of a file that an ENVI or ESRI header describes."""
    text = numeric_text(header).strip()
    try:
        if text.upper().startswith("ENVI"):
            pairs = re.findall(r"^[ \t]*([^=\n]+?)[ \t]*=[ \t]*(\{[^}]*\}|.*)", text, re.MULTILINE)
            return _envi(path, {key.lower(): value.strip("{} \t\n") for key, value in pairs})
        pairs = re.findall(r"^[ \t]*(\w+)[ \t]+(\S+)", text.lower().replace(",", "."), re.MULTILINE)
        return _esri(path, dict(pairs))
    except KeyError as error:
        raise LandscapeError(f"{header}: has no entry {error}") from error
    except (ValueError, IndexError, TypeError, OverflowError) as error:
        raise LandscapeError(f"{header}: has an entry that cannot be read: {error}") from error


def _envi(path: Path, entries: Mapping[str, str]) -> Sheet:
    if int(entries["data type"]) not in _ENVI_TYPES:
        raise ValueError(f"data type {entries['data type']} is not one of real numbers")
    dtype = np.dtype(_ENVI_TYPES[int(entries["data type"])]).newbyteorder(
        ">" if entries.get("byte order") == "1" else "<"
    )
    shape, bands = (int(entries["lines"]), int(entries["samples"])), int(entries.get("bands", 1))
    sheet = _banded(path, dtype, shape, bands, entries.get("interleave", "bsq"), int(entries.get("header offset", 0)))
    nodata, gain, offset = (
        float(entries[key].split(",")[0]) if key in entries else None
        for key in ("data ignore value", "data gain values", "data offset values")
    )
    sheet = replace(sheet, nodata=nodata, scale=gain, offset=offset or 0.0)
    if "map info" not in entries:
        return sheet
    info = [item.strip().lower() for item in entries["map info"].split(",")]
    named = {key.strip(): value.strip() for key, _, value in (item.partition("=") for item in info)}
    col, row, x, y, width, height = map(float, info[1:7])
    if float(named.get("rotation", 0)):
        raise LandscapeError(f"{path}: a rotated ENVI grid cannot be read. Save it as a GeoTIFF.")
    crs = checked_system(entries.get("coordinate system string", "")) or sidecars.system_beside(path)
    if not crs and named.get("units") == "feet":
        crs = local_system("foot", FOOT)
    elif not crs and info[0].startswith("geographic"):
        crs = epsg_system(4326)
    elif not crs and info[0] == "utm" and "wgs-84" in info:
        crs = epsg_system((32700 if "south" in info else 32600) + int(info[7]))
    transform = Affine(width, 0, x - (col - 1) * width, 0, -height, y + (row - 1) * height)
    return placed(replace(sheet, crs=crs), transform)


def _esri(path: Path, entries: Mapping[str, str]) -> Sheet:
    shape, bands = (int(entries["nrows"]), int(entries["ncols"])), int(entries.get("nbands", 1))
    floats = path.suffix.lower() == ".flt" or entries.get("pixeltype", "").startswith("float")
    bits = int(entries.get("nbits", 32 if floats else 8))
    nodata = entries.get("nodata", entries.get("nodata_value"))
    if bits not in (8, 16, 32, 64):
        raise ValueError(f"nbits is {bits}")
    # Elevation headers that name no type, such as GTOPO30's, mean signed numbers.
    signed = entries.get("pixeltype", "signed" if bits > 8 else "").startswith("signed")
    big = entries.get("byteorder", "i").startswith("m")
    dtype = np.dtype(f"{'>' if big else '<'}{'f' if floats else 'i' if signed else 'u'}{bits // 8}")
    layout, skip = entries.get("layout", "bil"), int(entries.get("skipbytes", 0))
    sheet = _banded(path, dtype, shape, bands, layout, skip, int(entries.get("totalrowbytes", 0)))
    crs = sidecars.system_beside(path)
    sheet = replace(sheet, nodata=None if nodata is None else float(nodata), crs=crs, scale=height_unit(crs))
    transform = esri_transform(entries, shape[0]) or sidecars.transform_beside(path)
    return placed(sheet, transform) if transform else sheet


def esri_transform(entries: Mapping[str, str], rows: int) -> Affine | None:
    """The placing in the header of a BIL, FLT or ASC file."""
    keys = next((keys for keys in (("xdim", "ydim"), ("dx", "dy"), ("cellsize",) * 2) if keys[0] in entries), None)
    if keys is None:
        return None
    width, height = (float(entries[key]) for key in keys)
    if not (width > 0 and height > 0):
        raise ValueError(f"{keys[0]} must be more than 0")
    if "ulxmap" in entries:
        return Affine(width, 0, float(entries["ulxmap"]) - width / 2, 0, -height, float(entries["ulymap"]) + height / 2)
    west, south = (
        float(entries[f"{axis}llcenter"]) - size / 2
        if f"{axis}llcenter" in entries
        else float(entries.get(f"{axis}llcorner", 0))
        for axis, size in (("x", width), ("y", height))
    )
    return Affine(width, 0, west, 0, -height, south + rows * height)


def _banded(
    path: Path, dtype: np.dtype, shape: tuple[int, int], bands: int, layout: str, skip: int, row_bytes: int = 0
) -> Sheet:
    layout = layout.lower()
    if layout not in ("bil", "bip", "bsq") or min(*shape, bands) < 1 or skip < 0:
        raise ValueError(f"{bands} bands of {shape[1]} × {shape[0]} cells, laid out as {layout}")
    packed = shape[1] * dtype.itemsize
    row_bytes = packed if layout == "bsq" else max(row_bytes, packed * bands)
    _check_length(path, skip + shape[0] * max(row_bytes, packed * bands), "its header")
    sheet = _mapped(path, dtype, shape, skip, (row_bytes, dtype.itemsize * (bands if layout == "bip" else 1)))
    return sheet.noting(f"The first of {bands} bands was read.") if bands > 1 else sheet


def _check_length(path: Path, needed: int, source: str, *, exactly: bool = False) -> None:
    size = path.stat().st_size
    if size < needed or (exactly and size != needed):
        fault = "truncated" if size < needed else "too long"
        raise LandscapeError(f"{path}: the file is {fault}: it has {size:,} bytes, and {source} calls for {needed:,}")


def _mapped(
    path: Path, dtype: np.dtype | str, shape: tuple[int, int], skip: int = 0, strides: tuple[int, int] | None = None
) -> Sheet:
    def stored(rows: slice, cols: slice) -> Array:
        """Mapped anew each time, so that the pages are given back and Windows holds no lock."""
        return np.array(np.ndarray(shape, dtype, np.memmap(path, mode="r"), skip, strides)[rows, cols])

    return Sheet(str(path), shape, stored, eight_bit=np.dtype(dtype).itemsize == 1)


def _roughness(sheet: Sheet) -> tuple[float, float]:
    """The RMS step to the next cell across and down, over the deviation: near 0 for ground, over 1 for noise."""
    middle = sheet.shape[0] // 2
    stored = sheet.stored(slice(max(0, middle - 256), middle + 256), slice(0, 4096))
    values = without_voids(stored).astype(np.float64)
    steps = [np.abs(np.diff(values, axis=axis)) for axis in (1, 0)]
    if any(np.isnan(step).all() for step in steps):
        return 2.0, 2.0
    deviation = np.nanstd(values) or 1.0
    # Integers taken for floats can vary smoothly, but at absurd magnitudes.
    absurd = stored.dtype.kind == "f" and not 1e-6 < np.nanmax(np.abs(values)) < 1e8
    across, down = (float(np.sqrt(np.nanmean(step**2)) / deviation) + absurd for step in steps)
    return across, down
