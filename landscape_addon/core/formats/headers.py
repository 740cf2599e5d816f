"""Plain arrays of numbers with a header beside them: ESRI's BIL and FLT, ENVI and SAGA."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from affine import Affine

from ..common.errors import LandscapeError
from ..common.types import Array
from . import sidecars
from .bands import Declared, choose_band, with_band_note, with_declarations
from .binary import check_length, mapped
from .crs import checked_system, epsg_system, local_system
from .names import HEADER_ENDINGS, beside, namesakes
from .numerals import numeric_text
from .options import ImportOptions
from .raster import Raster
from .units import length_unit

_ENVI_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
_SAGA_TYPES = {
    **{"byte_unsigned": "u1", "byte": "i1", "shortint_unsigned": "u2", "shortint": "i2"},
    **{"integer_unsigned": "u4", "integer": "i4", "float": "f4", "double": "f8"},
}
_MAX_BANDS = 10_000


def own_header(path: Path) -> Path | None:
    """The .hdr that describes this file, and not another file of the same stem."""
    header = beside(path, ".hdr")
    if header is None or header.stem == path.name:
        return header
    with header.open("rb") as file:
        if file.read(2) == b"#?":  # a Radiance picture
            return None
    if path.suffix.lower() not in HEADER_ENDINGS:
        return None if namesakes(path, HEADER_ENDINGS) or sidecars.export_label_beside(path) else header
    return header


def open_with_header(path: Path, header: Path, options: ImportOptions, stack: ExitStack) -> Raster:
    text = numeric_text(header).strip()
    with _reporting_entries(header):
        if header.suffix.lower() == ".sgrd":
            raster, declared = _saga(path, _assignments(text))
        elif text.upper().startswith("ENVI") or re.search(r"^ENVI\b", text, re.MULTILINE):
            raster, declared = _envi(path, _assignments(text), options.layer)
        else:
            pairs = re.findall(r"^[ \t]*(\w+)[ \t]+(\S+)", text.lower().replace(",", "."), re.MULTILINE)
            raster, declared = _esri(path, dict(pairs), options.layer)
    return with_declarations(raster, path, declared, options, stack)


@contextmanager
def _reporting_entries(header: Path) -> Iterator[None]:
    try:
        yield
    except KeyError as error:
        raise LandscapeError(f"{header}: has no entry {error}") from error
    except (ValueError, IndexError, TypeError, OverflowError) as error:
        raise LandscapeError(f"{header}: has an entry that cannot be read: {error}") from error


def _assignments(text: str) -> dict[str, str]:
    pairs = re.findall(r"^([^=\n]+)=[ \t]*(\{[^}]*\}|.*)", text, re.MULTILINE)
    return {key.strip().lower(): value.strip("{} \t\n") for key, value in pairs}


def _envi(path: Path, entries: Mapping[str, str], layer: str) -> tuple[Raster, Declared]:
    if int(entries["data type"]) not in _ENVI_TYPES:
        raise ValueError(f"data type {entries['data type']} is not one of real numbers")
    dtype = np.dtype((">" if entries.get("byte order") == "1" else "<") + _ENVI_TYPES[int(entries["data type"])])
    shape, count = (int(entries["lines"]), int(entries["samples"])), _band_count(entries.get("bands", "1"))
    names = [name.strip() for name in entries.get("band names", "").split(",")]
    band, names = choose_band(path, (names + [""] * count)[:count], layer)
    index, layout, skip = band or 0, entries.get("interleave", "bsq"), int(entries.get("header offset", 0))
    raster = with_band_note(_band(path, dtype, shape, (index, count), layout, skip), band, names)
    nodata, gain, offset = (
        float(values[min(index, len(values) - 1)]) if (values := entries.get(key, "").split(",")) != [""] else None
        for key in ("data ignore value", "data gain values", "data offset values")
    )
    unit = entries.get("data units") or entries.get("z units")
    declared = Declared(band=index + 1, name=names[index], unit=unit, scale=gain or 1.0, offset=offset or 0.0)
    if "map info" in entries:
        declared = _with_map_info(declared, path, entries)
    return raster.with_nodata(nodata), declared


def _with_map_info(declared: Declared, path: Path, entries: Mapping[str, str]) -> Declared:
    info = [item.strip().lower() for item in entries["map info"].split(",")]
    named = {key.strip(): value.strip() for key, _, value in (item.partition("=") for item in info)}
    col, row, x, y, width, height = map(float, info[1:7])
    rotation = float(named.get("rotation", 0))
    if rotation % 180 and not math.isclose(width, height, rel_tol=1e-6):  # ENVI and GDAL mean different grids by it
        raise LandscapeError(
            f"{path}: a rotated ENVI grid whose cells are not square cannot be read. Save it as GeoTIFF."
        )
    crs = checked_system(entries.get("coordinate system string", "")) or sidecars.system_beside(path).crs
    unit = length_unit(named.get("units"))
    if not crs and unit not in (None, 1):
        crs = local_system(re.sub(r"\W", " ", named["units"]).replace("feet", "foot"), unit)
    elif not crs and info[0].startswith("geographic"):
        crs, per_degree = epsg_system(4326), {"seconds": 3600, "minutes": 60}.get(named.get("units", ""), 1)
        x, y, width, height = (value / per_degree for value in (x, y, width, height))
    elif not crs and info[0] == "utm" and "wgs-84" in info:
        crs = epsg_system((32700 if "south" in info else 32600) + int(info[7]))
    cos, sin = math.cos(math.radians(rotation)), math.sin(math.radians(rotation))
    a, b, d, e = width * cos, height * sin, width * sin, -height * cos
    if abs(rotation) == 180:  # GDAL's mark of rows that run from the south
        a, b, d, e = width, 0, 0, height
    transform = Affine(a, b, x - (col - 1) * a - (row - 1) * b, d, e, y - (col - 1) * d - (row - 1) * e)
    return replace(declared, crs=crs, transform=transform)


def _esri(path: Path, entries: Mapping[str, str], layer: str) -> tuple[Raster, Declared]:
    shape, count = (int(entries["nrows"]), int(entries["ncols"])), _band_count(entries.get("nbands", "1"))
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
    band, names = choose_band(path, [""] * count, layer)
    raster = _band(path, dtype, shape, (band or 0, count), layout, skip, int(entries.get("totalrowbytes", 0)))
    raster = with_band_note(raster, band, names).with_nodata(None if nodata is None else float(nodata))
    transform, unit = esri_transform(entries, shape[0]), entries.get("zunits")
    return raster, Declared(band=(band or 0) + 1, name=names[band or 0], unit=unit, transform=transform)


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


def _saga(path: Path, entries: Mapping[str, str]) -> tuple[Raster, Declared]:
    """Its position is that of the south-western cell's centre, and its voids may be a range of values."""

    def number(key: str, default: str | None = None) -> float:
        return float((entries[key] if default is None else entries.get(key) or default).replace(",", "."))

    kind, big = entries["dataformat"].lower(), entries.get("byteorder_big", "").lower() == "true"
    if kind not in _SAGA_TYPES:
        raise ValueError(f"the data format {kind!r} is not one of binary numbers")
    (rows, cols), size = (int(entries["cellcount_y"]), int(entries["cellcount_x"])), number("cellsize")
    dtype = np.dtype((">" if big else "<") + _SAGA_TYPES[kind])
    whole = _band(path, dtype, (rows, cols), (0, 1), "bsq", int(number("datafile_offset", "0")))
    voids = [float(mark.replace(",", ".")) for mark in entries.get("nodata_value", "").split(";") if mark.strip()]

    def stored(down: slice, across: slice) -> Array:
        values = whole.stored(down, across)
        return np.where((values >= min(voids)) & (values <= max(voids)), np.float32("nan"), values)

    raster = (replace(whole, stored=stored) if len(set(voids)) > 1 else whole).with_nodata(*voids)
    west, south = number("position_xmin") - size / 2, number("position_ymin") - size / 2
    from_north = entries.get("toptobottom", "").lower() == "true"
    return raster, Declared(
        name=entries.get("name", ""),
        unit=entries.get("unit"),
        scale=number("z_factor", "1"),
        offset=number("z_offset", "0"),
        transform=Affine(size, 0, west, 0, *((-size, south + rows * size) if from_north else (size, south))),
    )


def _band_count(text: str) -> int:
    if not 1 <= int(text) <= _MAX_BANDS:
        raise ValueError(f"it has {text} bands")
    return int(text)


def _band(
    path: Path,
    dtype: np.dtype,
    shape: tuple[int, int],
    band: tuple[int, int],
    layout: str,
    skip: int,
    row_bytes: int = 0,
) -> Raster:
    """`band` is an index and the count of bands."""
    (index, count), layout = band, layout.lower()
    if layout not in ("bil", "bip", "bsq") or min(shape) < 1 or skip < 0:
        raise ValueError(f"{count} bands of {shape[1]} × {shape[0]} cells, laid out as {layout!r}")
    packed = shape[1] * dtype.itemsize
    row_bytes = packed if layout == "bsq" else max(row_bytes, packed * count)
    needed, size = skip + shape[0] * max(row_bytes, packed * count), path.stat().st_size
    for other in namesakes(path, HEADER_ENDINGS) if size != needed else ():
        if other.stat().st_size == needed:
            raise LandscapeError(
                f"{path}: the header beside it is that of {other.name}. Put its own beside it, as {path.name}.hdr."
            )
    check_length(path, needed, "its header")
    skip += index * {"bip": dtype.itemsize, "bil": packed, "bsq": packed * shape[0]}[layout]
    raster = mapped(path, dtype, shape, skip, (row_bytes, dtype.itemsize * (count if layout == "bip" else 1)))
    if size >= 2 * needed:
        text = f"{path.name} has {size:,} bytes, and its header calls for only {needed:,}. It may be another file's."
        return raster.with_note(text, warning=True)
    return raster
