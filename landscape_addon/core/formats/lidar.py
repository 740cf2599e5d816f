"""LAS and LAZ point clouds."""

from __future__ import annotations

import struct
from pathlib import Path
from typing import Any

import laspy
import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array
from . import sidecars
from .ground import FOOT, US_FOOT, checked_system, epsg_system, height_unit, local_system
from .points import Cloud

MOST_POINTS = 200_000_000
MOST_KEPT = 20_000_000
"""Beyond this many, over all tiles, every second, third and so on is kept."""
_GROUND, _NOISE = (2, 8, 9, 11), (7, 18)
"""ASPRS classes. Key points, water and road surfaces count as ground."""
_WANTED = laspy.DecompressionSelection.base().decompress_z().decompress_classification().decompress_flags()
_GEOGRAPHIC_KEY, _PROJECTED_KEY, _UNIT_KEY, _HEIGHT_UNIT_KEY = 2048, 3072, 3076, 4099
_UNITS = {9001: ("metre", 1.0), 9002: ("foot", FOOT), 9003: ("US survey foot", US_FOOT)}


def open_lidar(path: Path, most_kept: int = MOST_KEPT) -> Cloud:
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
    crs, scale = _system(header)
    if classed:
        note = "Only the returns that are classed as ground or water were read."
    else:
        points, note = (
            _lowest(points),
            "No returns are classed as ground, so the lowest were read. Roofs and trees may show.",
        )
    return Cloud(str(path), points, crs or sidecars.system_beside(path), scale, (note,))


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
    if count > MOST_POINTS:
        raise LandscapeError(f"{path}: {count:,} points are over the limit of {MOST_POINTS:,}. Thin or split it.")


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
    return np.concatenate(parts), classed


def _lowest(points: Array) -> Array:
    """The lowest of about every nine neighbouring points."""
    if len(points) < 100 or not np.ptp(points[:, :2], axis=0).all():
        return points
    side = 3 * np.sqrt(np.ptp(points[:, :2], axis=0).prod() / len(points))
    col, row = ((points[:, :2] - points[:, :2].min(axis=0)) // side).astype(np.intp).T
    cells = row * (col.max() + 1) + col
    floor = np.full(cells.max() + 1, np.inf)
    np.minimum.at(floor, cells, points[:, 2])
    return points[points[:, 2] == floor[cells]]


def _system(header: Any) -> tuple[str, float | None]:
    """The coordinate system, and the metres in a unit of height if the file says."""
    records = [*header.vlrs, *(header.evlrs or ())]
    keys = {key.id: key.value_offset for record in records for key in getattr(record, "geo_keys", ())}
    texts = [record.string for record in records if record.record_id == 2112 and hasattr(record, "string")]
    wkt = texts[0].strip("\0") if texts else ""
    code = keys.get(_PROJECTED_KEY, keys.get(_GEOGRAPHIC_KEY, 0))
    crs = checked_system(wkt) or (epsg_system(code) if 1024 <= code < 32767 else "")
    if not crs and keys.get(_UNIT_KEY) in _UNITS:
        crs = local_system(*_UNITS[keys[_UNIT_KEY]])
    return crs, _UNITS[keys[_HEIGHT_UNIT_KEY]][1] if keys.get(_HEIGHT_UNIT_KEY) in _UNITS else height_unit(wkt)
