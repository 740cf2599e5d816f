"""LAS and LAZ point clouds."""

from __future__ import annotations

import math
import struct
from dataclasses import replace
from pathlib import Path
from typing import Any

import laspy
import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array
from ..model.step import Note
from .crs import (
    checked_system,
    epsg_system,
    height_unit,
    is_geographic,
    local_system,
    points_down,
    unit_length,
    with_unit,
)
from .points import PointCloud, with_system_beside
from .units import FOOT, US_FOOT

MAX_POINTS = 200_000_000
MAX_KEPT = 20_000_000
"""Beyond this many, over all tiles, every second, third and so on is kept."""
_GROUND, _NOISE = (2, 8, 9, 11), (7, 18)
"""ASPRS classes. Key points, water and road surfaces count as ground."""
_WANTED = laspy.DecompressionSelection.base().decompress_z().decompress_classification().decompress_flags()
_MODEL_KEY, _GEOGRAPHIC_KEY, _PROJECTED_KEY, _UNIT_KEY, _VERTICAL_KEY, _HEIGHT_UNIT_KEY = (
    1024,
    2048,
    3072,
    3076,
    4096,
    4099,
)
"""GeoTIFF's keys, which a LAS file may have in place of WKT."""
_PROJECTED_MODEL, _USER_DEFINED = 1, 32767
_UNITS = {
    9001: ("metre", 1.0),
    9002: ("foot", FOOT),
    9003: ("US survey foot", US_FOOT),
    9005: ("Clarke's foot", 0.3047972654),
    9014: ("fathom", 6 * FOOT),
    9036: ("kilometre", 1000.0),
    1025: ("millimetre", 0.001),
    1033: ("centimetre", 0.01),
}


def open_lidar(path: Path, most_kept: int = MAX_KEPT) -> PointCloud:
    """The ground returns; where none are classed so, the lowest returns."""
    # The parallel decoder's threads do not survive a fork, so it is kept for the files where it pays.
    backend = laspy.LazBackend.LazrsParallel if path.stat().st_size > 2**23 else laspy.LazBackend.Lazrs
    try:
        _check_counts(path)
        with (
            laspy.open(path, laz_backend=backend, decompression_selection=_WANTED) as reader,
            np.errstate(over="raise", invalid="raise"),
        ):
            header = reader.header
            _check(path, header)
            points, classed = _returns(reader, most_kept)
    except (laspy.LaspyException, ValueError, RuntimeError, EOFError, ArithmeticError, struct.error) as error:
        raise LandscapeError(f"{path}: the file is truncated or damaged ({error})") from error
    if not (np.abs(points) < 1e12).all():
        raise LandscapeError(f"{path}: the file is damaged: its header scales the points beyond any real place")
    declared = _declared(path, header)
    if classed:
        note = "Only the returns that are classed as ground or water were read."
    else:
        points, note = (
            _lowest(points, declared.is_depth),
            "No returns are classed as ground, so the lowest were read. Roofs and trees may show.",
        )
    return with_system_beside(replace(declared, points=points, notes=(Note(note),)), path)


def _check_counts(path: Path) -> None:
    """The libraries trust these counts, and would loop for minutes or abort on one that is damaged."""
    size = path.stat().st_size
    with path.open("rb") as file:

        def numbers(offset: int, layout: str) -> tuple[int, ...]:
            file.seek(min(offset, size))
            return struct.unpack(layout, file.read(struct.calcsize(layout)))

        start, records, point_format = numbers(96, "<IIB")
        if not 54 * records <= start <= size:
            raise ValueError("it is too short for its header")
        at, extended = numbers(235, "<QI") if numbers(25, "B")[0] >= 4 else (0, 0)
        for _ in range(extended):
            at += 60 + (numbers(at + 20, "<Q")[0] if at + 60 <= size else 0)
            if at > size:
                raise ValueError("it is too short for its last records")
        table = numbers(start, "<q")[0] if point_format & 0x80 else -1
        if table != -1 and not (start <= table <= size - 8 and numbers(table + 4, "<I")[0] <= size // 20):
            raise ValueError("its table of chunks is missing")


def _check(path: Path, header: Any) -> None:
    count = header.point_count
    if count == 0:
        raise LandscapeError(f"{path}: holds no points")
    needed = header.offset_to_point_data + count * header.point_format.size
    if not header.are_points_compressed and path.stat().st_size < needed:
        raise LandscapeError(f"{path}: the file is truncated: it is too short for its {count:,} points")
    if count > MAX_POINTS:
        raise LandscapeError(f"{path}: {count:,} points are over the limit of {MAX_POINTS:,}. Thin or split it.")


def _returns(reader: Any, most_kept: int) -> tuple[Array, bool]:
    parts: list[Array] = []
    classed, stride = False, 1
    for chunk in reader.chunk_iterator(1_000_000):
        classes = np.asarray(chunk.classification)
        if not classed and (classes == 2).any():
            parts, classed, stride = [], True, 1
        wanted = np.isin(classes, _GROUND) if classed else ~np.isin(classes, _NOISE)
        chosen = np.flatnonzero(wanted & (np.asarray(chunk.withheld) == 0))[::stride]
        parts.append(np.column_stack([np.asarray(axis)[chosen] for axis in (chunk.x, chunk.y, chunk.z)]))
        if sum(map(len, parts)) > most_kept:
            parts, stride = [part[::2].copy() for part in parts], 2 * stride
    return np.concatenate([np.empty((0, 3)), *parts]), classed


def _lowest(points: Array, is_depth: bool) -> Array:
    """The lowest of about every nine neighbouring points."""
    if len(points) < 100 or not np.ptp(points[:, :2], axis=0).all():
        return points
    side = 3 * np.sqrt(np.ptp(points[:, :2], axis=0).prod() / len(points))
    col, row = ((points[:, :2] - points[:, :2].min(axis=0)) // side).astype(np.intp).T
    cells = row * (col.max() + 1) + col
    floor = np.full(cells.max() + 1, np.inf)
    heights = -points[:, 2] if is_depth else points[:, 2]
    np.minimum.at(floor, cells, heights)
    return points[heights == floor[cells]]


def _declared(path: Path, header: Any) -> PointCloud:
    """A cloud without points that has the file's coordinate system and unit of height."""
    records = [*header.vlrs, *(header.evlrs or ())]
    keys = {key.id: key.value_offset for record in records for key in getattr(record, "geo_keys", ())}
    texts = [record.string for record in records if record.record_id == 2112 and hasattr(record, "string")]
    crs, unknown = checked_system(texts[0].strip("\0")) if texts else "", ""
    if not crs:
        # A projection of the user's own has a geographic key too, which names only its datum.
        projected = _PROJECTED_KEY in keys or keys.get(_MODEL_KEY) == _PROJECTED_MODEL
        code, unit = keys.get(_PROJECTED_KEY if projected else _GEOGRAPHIC_KEY, 0), _UNITS.get(keys.get(_UNIT_KEY, 0))
        crs = epsg_system(code) if 1024 <= code < _USER_DEFINED else ""
        if unit and not crs:
            crs = local_system(*unit)
        elif unit and not is_geographic(crs) and not math.isclose(unit_length(crs), unit[1], rel_tol=1e-5):
            crs = with_unit(crs, *unit)
        elif not crs and 1024 <= code < _USER_DEFINED:
            unknown = f"EPSG:{code}"
    code = keys.get(_VERTICAL_KEY, 0)
    vertical = epsg_system(code) if 1024 <= code < _USER_DEFINED else ""
    unit = _UNITS.get(keys.get(_HEIGHT_UNIT_KEY, 0))
    scale = unit[1] if unit else height_unit(crs) or height_unit(vertical)
    return PointCloud(
        str(path), np.empty((0, 3)), crs, scale, is_depth=points_down(crs + vertical), unknown_crs=unknown
    )
