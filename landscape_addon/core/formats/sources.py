"""Choosing a file's reader, by its content where that tells and by its ending otherwise."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path

from ..errors import LandscapeError
from .rasters import driver_for, first_bytes, open_raster
from .sheet import Options, Sheet


def open_sheet(path: Path, options: Options, stack: ExitStack) -> Sheet:
    if driver := driver_for(path, first_bytes(path)):
        return open_raster(path, driver, options, stack)
    raise LandscapeError(f"{path}: is not an elevation file of a known format")


def open_sheets(paths: list[Path], options: Options, stack: ExitStack) -> list[Sheet]:
    return [open_sheet(path, options, stack) for path in paths]
