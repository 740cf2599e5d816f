"""OpenEXR."""

from __future__ import annotations

import os
import sys
from pathlib import Path

import numpy as np

from ..common.errors import LandscapeError
from ..common.files import replacing
from ..common.types import Array, Grid
from .sheet import Sheet
from .sidecars import LABEL, labelled

if sys.platform == "win32":  # Blender 4.3 leaves a library of this wheel in a folder where Windows does not look
    for _folder in (found for entry in sys.path for found in Path(entry).glob("openexr-*.data/platlib")):
        os.add_dll_directory(str(_folder.absolute()))

import OpenEXR

_MOST_VALUES = 2**28 + 2**16
"""Cells times channels. The library reads a file whole; this admits one channel of 16,385²."""


def open_exr(path: Path) -> Sheet:
    channels, label = exr_channels(path)
    sheet = Sheet.of(path, channels[0])
    if not all(np.array_equal(channels[0], other, equal_nan=True) or not other.any() for other in channels[1:]):
        sheet = sheet.noting("The colour channels differ. Red was read.")
    return labelled(sheet, label) if label else sheet


def exr_channels(path: Path) -> tuple[Array, str]:
    """The three colours or the one grey channel, and the label if the file is an export."""
    try:
        header = OpenEXR.File(str(path), header_only=True).header()
        cols, rows = (int(high) - int(low) + 1 for low, high in zip(*header["dataWindow"], strict=True))
        if rows * cols * len(header["channels"]) > _MOST_VALUES:
            raise LandscapeError(
                f"{path}: {len(header['channels'])} channels of {cols:,} × {rows:,} are over the limit of "
                f"{_MOST_VALUES:,} values for EXR. Save it as a GeoTIFF."
            )
        channels = OpenEXR.File(str(path), separate_channels=True).channels()
    except (RuntimeError, ValueError, IndexError, KeyError, OSError) as error:
        raise LandscapeError(f"{path}: the file is truncated or damaged") from error
    by_letter = {name.rpartition(".")[2].upper(): channels[name] for name in sorted(channels, key=len, reverse=True)}
    choices = [
        ("R", "G", "B"),
        ("Y",),
        ("HEIGHT",),
        ("Z",),
        ("V",),
        ("R",),
        tuple(by_letter)[:1] * (len(channels) == 1),
    ]
    chosen = next((names for names in choices if names and all(name in by_letter for name in names)), None)
    if chosen is None:
        raise LandscapeError(f"{path}: none of its channels ({', '.join(channels)}) is named R, Y, Z or height")
    return np.stack([by_letter[name].pixels for name in chosen]), str(header.get(LABEL, ""))


def write_exr(path: Path, grid: Grid, label: str, *, channel: str = "Y") -> None:
    header = {"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage, LABEL: label}
    with replacing(path) as part:
        try:
            OpenEXR.File(header, {channel: np.ascontiguousarray(grid, np.float32)}).write(str(part))
        except RuntimeError as error:
            raise LandscapeError(f"{path}: cannot be written: {error}") from error
