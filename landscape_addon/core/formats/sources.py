"""Choosing a file's reader, by its content where that tells and by its ending otherwise."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from itertools import combinations
from pathlib import Path

from ..common.errors import LandscapeError, is_from_library
from ..model.step import Note
from . import binary, headers, names, sidecars
from .datasets import EXR_MARK, driver_for, first_bytes
from .gdal_formats import open_with_gdal
from .options import ImportOptions
from .points import PointCloud, bounds_of_points, gridded
from .raster import Raster
from .text import has_grid_header, open_text
from .truncation import check_whole
from .units import listed
from .unpacking import Unpacker, is_archive

_OTHER_ARCHIVES = (b"7z\xbc\xaf", b"Rar!\x1a", b"\xfd7zXZ", b"BZh91AY")
_POINTERS = (b"<VRTDataset", b"<GDAL_W", b"<WCS_GDAL", b"<GDALTileIndex", b"<MRF_META", b"<kml", b"[InternetShortcut]")
_DOWNLOADS = (b"<!doctype html", b"<html", b"version https://git-lfs")
_SAME_GROUND = 0.9
"""Two files that share this much of each other's area are two layers of one place, and not tiles."""


def open_rasters(
    paths: list[Path], options: ImportOptions, stack: ExitStack, progress: Callable[[float], None]
) -> list[Raster]:
    """A raster for each grid, and one for all points together, so that no seam shows between their files."""
    unpacker, opened = Unpacker(stack, lambda: progress(0.0)), list[Raster | PointCloud]()
    files: list[tuple[Path, ImportOptions, Path | None]] = []
    for path in paths:
        if path.suffix.lower() != ".sct" and is_archive(first_bytes(path)):
            members, by_name = unpacker.elevation_files(path, options.layer)
            files += [(member, replace(options, layer="") if by_name else options, path) for member in members]
        else:
            files.append((path, options, None))
    for number, (path, own_options, _) in enumerate(files):
        progress(number / len(files))
        opened.append(_open_or_explain(path, own_options, stack, len(files)))
    # High ground in centimetres can pass for Terrain-RGB, but its neighbours tell.
    if any(isinstance(item, Raster) and item.encoding == "centimetre_rgb" for item in opened):
        for index, (item, (path, own_options, _)) in enumerate(zip(opened, files, strict=True)):
            if isinstance(item, Raster) and item.encoding == "terrain_rgb":
                opened[index] = _open_or_explain(path, replace(own_options, encoding="centimetre_rgb"), stack, 1)
    for archive in dict.fromkeys(archive for _, _, archive in files if archive):
        indices = [index for index, (_, _, source) in enumerate(files) if source == archive]
        note = _check_members(archive, [opened[index] for index in indices])
        opened[indices[0]] = replace(opened[indices[0]], notes=(note, *opened[indices[0]].notes))
    clouds = [item for item in opened if isinstance(item, PointCloud)]
    rasters = [item for item in opened if isinstance(item, Raster)]
    return [*rasters, gridded(clouds, options)] if clouds else rasters


def _check_members(archive: Path, members: list[Raster | PointCloud]) -> Note:
    """Raise if two cover the same ground, since their average would be neither. Gives a note of what was read."""
    boxes = [item.bounds if isinstance(item, Raster) else bounds_of_points(item.points) for item in members]
    file_names = [Path(item.name).name for item in members]
    grids = [(name, box) for name, box in zip(file_names, boxes, strict=True) if box]
    for (first, a), (second, b) in combinations(grids[:200], 2):
        shared = max(min(a[2], b[2]) - max(a[0], b[0]), 0) * max(min(a[3], b[3]) - max(a[1], b[1]), 0)
        if shared > _SAME_GROUND * max((box[2] - box[0]) * (box[3] - box[1]) for box in (a, b)):
            raise LandscapeError(
                f"{archive}: {first!r} and {second!r} cover the same ground. Set 'layer' to a part of the name of one."
            )
    return Note(f"Read {listed(file_names)} from {archive.name}; 'layer' changes that.")


def _open_or_explain(path: Path, options: ImportOptions, stack: ExitStack, count: int) -> Raster | PointCloud:
    try:
        opened = _open(path, options, stack, count)
    except OSError as error:
        raise LandscapeError(f"{path}: cannot be read: {error.strerror}") from error
    except Exception as error:
        if is_from_library(error):
            raise LandscapeError(f"{path}: the file is damaged, or of a kind that cannot be read ({error})") from error
        raise
    if isinstance(opened, PointCloud):
        return opened
    if opened.bounds is None:
        opened = sidecars.with_engine_settings(opened, path, options).flipped(rows=options.first_row == "south")
    elif options.first_row != "auto":
        opened = opened.with_note("'first_row' is not used, since the file's coordinates say where north is.")
    return opened.with_nodata(options.void_value)


def _open(path: Path, options: ImportOptions, stack: ExitStack, count: int) -> Raster | PointCloud:
    head, ending = first_bytes(path), path.suffix.lower()
    if head.startswith(EXR_MARK):
        from .exr import open_exr

        return open_exr(path, options.layer)
    if head.startswith(b"LASF"):
        from .lidar import MAX_KEPT, open_lidar

        return open_lidar(path, MAX_KEPT // count)
    if ending == ".sct":
        from .sparse import open_sparse

        return open_sparse(path)
    _refuse_placeholders(path, head)
    if ending in (".hdr", ".sgrd"):
        if data := names.data_file_of(path):
            return headers.open_with_header(data, path, options, stack)
        raise LandscapeError(f"{path}: is a header, and the file of heights that belongs beside it is missing")
    if ending == ".hgt":
        return binary.open_hgt(path)
    # The first bytes of a plain array may look like any format's mark.
    plain = ending in (*names.RAW_ENDINGS, *names.HEADER_ENDINGS, ".sdat")
    driver = None if plain else driver_for(path, head)
    if driver in (None, "USGSDEM") and not plain and (ending in names.TEXT_ENDINGS or has_grid_header(head)):
        return open_text(path, options, stack)
    needs_header = driver is None or (driver == "USGSDEM" and not _is_usgs_dem(head))
    if needs_header and (header := names.beside(path, ".sgrd") if ending == ".sdat" else headers.own_header(path)):
        return headers.open_with_header(path, header, options, stack)
    if ending in names.RAW_ENDINGS:
        return binary.open_raw(path, options)
    if plain:
        raise LandscapeError(
            f"{path}: needs its header, {path.stem}.{'sgrd' if ending == '.sdat' else 'hdr'}, beside it"
        )
    if driver:
        check_whole(path, head)
        return open_with_gdal(path, driver, options, stack)
    if ending in names.IMPORT_ENDINGS:
        raise LandscapeError(f"{path}: the file is damaged, or is not what its ending {ending} says")
    raise LandscapeError(f"{path}: is in no format that can be read. Those are: {' '.join(names.IMPORT_ENDINGS)}")


def _is_usgs_dem(head: bytes) -> bool:
    """It is text, with numbers after its title. GTOPO30's .dem files are binary, and have a header."""
    return bool(re.fullmatch(rb"[-+.\sDEde\d]+", head[150:800]))


def _refuse_placeholders(path: Path, head: bytes) -> None:
    if head.startswith(_OTHER_ARCHIVES) or is_archive(head):
        raise LandscapeError(f"{path}: is an archive of a kind that is not read. Unpack it first.")
    if any(mark in head for mark in _POINTERS):
        raise LandscapeError(
            f"{path}: points to other files or to a network address, which is not followed. "
            "Import the files that hold the heights."
        )
    if head.lstrip().lower().startswith(_DOWNLOADS):
        raise LandscapeError(f"{path}: is a web page or a placeholder, not the data. Download it again.")
