"""Plain arrays of numbers: RAW without a header, and SRTM's HGT."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array
from . import sidecars
from .crs import epsg_system
from .options import ImportOptions
from .raster import Raster, without_voids

_TYPES = {"uint16": "u2", "int16": "i2", "float32": "f4", "uint8": "u1"}
_TYPES_BY_ENDING = {".r8": ["uint8"], ".r16": ["uint16", "int16"], ".r32": ["float32"], ".f32": ["float32"]}
_SIZE_IN_NAME = re.compile(r"(\d{2,6})x(\d{2,6})(?!\d|k?m)")
_NOISE = 1.0
"""The roughness above which samples are hardly related to their neighbours."""


@dataclass(frozen=True)
class _Reading:
    """One way to take a RAW file's bytes."""

    type: str
    byte_order: str
    channels: int
    raster: Raster


def open_raw(path: Path, options: ImportOptions) -> Raster:
    """Of the types, byte orders and shapes that the file's length allows, take the one that gives smooth ground."""
    if label := sidecars.export_label_beside(path):
        shape = sidecars.exported_shape(path, label)
        check_length(path, 2 * math.prod(shape), "its .json file", exactly=True)
        return sidecars.with_export_scale(mapped(path, "<u2", shape), label)
    types = [options.encoding] if options.encoding in _TYPES else _TYPES_BY_ENDING.get(path.suffix.lower(), [*_TYPES])
    readings, columns = list(_readings(path, types, options)), options.columns
    if not readings:
        named = _SIZE_IN_NAME.search(path.stem.lower())
        form = f"whole rows of {columns}" if columns else named[0] if named else "a square of"
        raise LandscapeError(
            f"{path}: {path.stat().st_size:,} bytes are not {form} {' or '.join(types)} samples. "
            "Either the file is truncated, or 'columns' must be set to its width."
        )
    # Earlier readings are the likelier, so a later one must be clearly smoother.
    scores = [sum(_roughness(reading.raster)) * 1.05**rank for rank, reading in enumerate(readings)]
    best = readings[int(np.argmin(scores))]
    raster, (across, down) = best.raster, _roughness(best.raster)
    if not columns and min(raster.shape) >= 16 and down > 0.3 and down > 8 * across > 0:
        raise LandscapeError(f"{path}: rows of {raster.shape[1]} samples do not line up. Set 'columns' to its width.")
    channels = f" in {best.channels} channels" if best.channels > 1 else ""
    raster = raster.with_note(
        f"Read as {raster.shape[1]} × {raster.shape[0]} {best.type} samples{channels}, {best.byte_order}-endian; "
        "'columns', 'encoding' and 'byte_order' change that, and 'first_row' flips it."
    )
    if min(raster.shape) >= 16 and max(across, down) > _NOISE:
        return raster.with_note("Read that way, it looks like noise and not like ground.", warning=True)
    return raster


def _readings(path: Path, types: list[str], options: ImportOptions) -> Iterator[_Reading]:
    size, named = path.stat().st_size, _SIZE_IN_NAME.search(path.stem.lower())
    orders = ["little", "big"] if options.byte_order == "auto" else [options.byte_order]
    for channels, name, order in product((4, 3, 2, 1), types, orders):
        dtype = np.dtype(("<" if order == "little" else ">") + _TYPES[name])
        count, rest = divmod(size, dtype.itemsize * channels)
        if named and not options.columns and int(named[1]) * int(named[2]) > count:
            continue
        given = options.columns or (int(named[1]) if named and int(named[1]) * int(named[2]) == count else None)
        cols = given or max(1, math.isqrt(count))
        if rest or cols > count or (count % cols if given else cols**2 != count):
            continue
        shape, pixel = (count // cols, cols), dtype.itemsize * channels
        bands = [mapped(path, dtype, shape, n * dtype.itemsize, (cols * pixel, pixel)) for n in range(channels)]
        if channels == 1 or _is_grey_picture(bands):
            yield _Reading(name, order, channels, bands[0])


def _is_grey_picture(bands: list[Raster]) -> bool:
    """Whether interleaved channels are grey, or three equal colours, with or without an opaque alpha."""
    grey, *others = (_sample(band) for band in bands)
    if len(bands) % 2 == 0:
        alpha = others.pop()
        if not (alpha == (1 if alpha.dtype.kind == "f" else np.iinfo(alpha.dtype).max)).all():
            return False
    return bool((grey != grey.flat[0]).any()) and all(np.array_equal(grey, other) for other in others)


def open_hgt(path: Path) -> Raster:
    """One degree of SRTM, which is placed by its name and shares its outer samples with its neighbours."""
    size = path.stat().st_size
    side = math.isqrt(size // 2)
    rows, cols = (3601, 1801) if size == 2 * 3601 * 1801 else (side, side)
    if size != 2 * rows * cols or side < 2:
        raise LandscapeError(f"{path}: the file is truncated: {size:,} bytes are not a square of 16-bit samples")
    raster = replace(mapped(path, ">i2", (rows, cols)), scale=1.0)
    found = re.search(r"([NS])(\d\d)_?([EW])(\d{3})", path.name.upper())
    if not found:
        return raster.with_note("Its name does not say where it lies, as N44W072.hgt does.")
    south, west = int(found[2]) * (-1 if found[1] == "S" else 1), int(found[4]) * (-1 if found[3] == "W" else 1)
    if not (-90 <= south < 90 and -180 <= west < 360):
        raise LandscapeError(f"{path}: its name, {found[0]}, is no place on Earth")
    x, y = 0.5 / (cols - 1), 0.5 / (rows - 1)
    return replace(raster, bounds=(west - x, south - y, west + 1 + x, south + 1 + y), crs=epsg_system(4326))


def check_length(path: Path, needed: int, source: str, *, exactly: bool = False) -> None:
    size = path.stat().st_size
    if size < needed or (exactly and size != needed):
        fault = "truncated" if size < needed else "too long"
        raise LandscapeError(f"{path}: the file is {fault}: it has {size:,} bytes, and {source} calls for {needed:,}")


def mapped(
    path: Path, dtype: np.dtype | str, shape: tuple[int, int], skip: int = 0, strides: tuple[int, int] | None = None
) -> Raster:
    def stored(rows: slice, cols: slice) -> Array:
        """Mapped anew each time, so that the pages are given back and Windows holds no lock."""
        return np.array(np.ndarray(shape, dtype, np.memmap(path, mode="r"), skip, strides)[rows, cols])

    return Raster(str(path), shape, stored, eight_bit=np.dtype(dtype).itemsize == 1)


def _sample(raster: Raster) -> Array:
    middle = raster.shape[0] // 2
    return raster.stored(slice(max(0, middle - 256), middle + 256), slice(0, 4096))


def _roughness(raster: Raster) -> tuple[float, float]:
    """The RMS step to the next cell across and down, over the deviation: near 0 for ground, over 1 for noise."""
    stored = _sample(raster)
    values = without_voids(stored).astype(np.float64)
    steps = [np.abs(np.diff(values, axis=axis)) for axis in (1, 0)]
    if any(np.isnan(step).all() for step in steps):
        return 2.0, 2.0
    deviation = np.nanstd(values) or 1.0
    # Integers taken for floats can vary smoothly, but at absurd magnitudes.
    absurd = stored.dtype.kind == "f" and not 1e-6 < np.nanmax(np.abs(values)) < 1e8
    across, down = (float(np.sqrt(np.nanmean(step**2)) / deviation) + absurd for step in steps)
    return across, down
