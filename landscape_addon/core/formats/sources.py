"""Choosing a file's reader, by its content where that tells and by its ending otherwise."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from ..common.errors import LandscapeError
from . import binary, names
from .datasets import EXR_MARK, driver_for, first_bytes
from .points import Cloud, gridded
from .rasters import open_raster
from .sheet import Options, Sheet
from .text import open_text

_ARCHIVES = (b"PK\3\4", b"\x1f\x8b\x08", b"7z\xbc\xaf", b"Rar!\x1a")
_POINTERS = (b"<VRTDataset", b"<GDAL_W", b"<WCS_GDAL", b"<GDALTileIndex", b"<MRF_META", b"<kml", b"[InternetShortcut]")
_DOWNLOADS = (b"<!doctype html", b"<html", b"version https://git-lfs")


def open_sheets(
    paths: list[Path], options: Options, stack: ExitStack, progress: Callable[[float], None]
) -> list[Sheet]:
    """A sheet for each grid, and one for all points together, so that no seam shows between their files."""
    opened = []
    for number, path in enumerate(paths):
        progress(number / len(paths))
        try:
            opened.append(_open(path, options, stack, len(paths)))
        except OSError as error:
            raise LandscapeError(f"{path}: cannot be read: {error.strerror}") from error
    clouds = [item for item in opened if isinstance(item, Cloud)]
    sheets = [item for item in opened if isinstance(item, Sheet)]
    return [*sheets, gridded(clouds, options)] if clouds else sheets


def _open(path: Path, options: Options, stack: ExitStack, count: int) -> Sheet | Cloud:
    head, ending = first_bytes(path), path.suffix.lower()
    if head.startswith(EXR_MARK):
        from .exr import open_exr

        return open_exr(path)
    if head.startswith(b"LASF"):
        from .lidar import MOST_KEPT, open_lidar

        return open_lidar(path, MOST_KEPT // count)
    if ending == ".sct":
        from .sparse import open_sparse

        return open_sparse(path)
    _refuse_stand_ins(path, head)
    plain = ending in (*names.RAW_ENDINGS, *names.HEADED_ENDINGS, ".hgt")
    driver = None if plain else driver_for(path, head)
    if ending == ".hdr":
        if data := names.headed_by(path):
            return binary.open_headed(data, path)
        raise LandscapeError(f"{path}: is a header, and the file of heights that belongs beside it is missing")
    if ending == ".hgt":
        return binary.open_hgt(path)
    if ending in names.TEXT_ENDINGS and driver is None:
        return open_text(path, options)
    if driver in (None, "USGSDEM") and (header := names.beside(path, ".hdr")):
        return binary.open_headed(path, header)
    if ending in names.HEADED_ENDINGS:
        raise LandscapeError(f"{path}: needs its header, {path.stem}.hdr, beside it")
    if ending in names.RAW_ENDINGS:
        return binary.open_raw(path, options)
    if b"ncols" in head.lower() and driver in (None, "USGSDEM"):
        return open_text(path, options)
    if driver:
        return open_raster(path, driver, options, stack)
    if ending in names.IMPORT_ENDINGS:
        raise LandscapeError(f"{path}: the file is damaged, or is not what its ending {ending} says")
    raise LandscapeError(f"{path}: is in no format that can be read. Those are: {' '.join(names.IMPORT_ENDINGS)}")


def _refuse_stand_ins(path: Path, head: bytes) -> None:
    if head.startswith(_ARCHIVES):
        raise LandscapeError(f"{path}: is an archive. Unpack it first.")
    if any(mark in head for mark in _POINTERS):
        raise LandscapeError(
            f"{path}: points to other files or to a network address, which is not followed. "
            "Import the files that hold the heights."
        )
    if head.lstrip().lower().startswith(_DOWNLOADS):
        raise LandscapeError(f"{path}: is a web page or a placeholder, not the data. Download it again.")
