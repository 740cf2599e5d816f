"""OpenEXR."""

from __future__ import annotations

import os
import sys
from pathlib import Path

import numpy as np

from ..common.errors import LandscapeError
from ..common.files import replacing
from ..common.types import Array, Grid
from .raster import Raster
from .sidecars import LABEL, with_export_scale
from .units import choose_layer, listed, names_depth

if sys.platform == "win32":  # Blender 4.3 leaves a library of this wheel in a folder where Windows does not look
    for _folder in (found for entry in sys.path for found in Path(entry).glob("openexr-*.data/platlib")):
        os.add_dll_directory(str(_folder.absolute()))

import OpenEXR

_MAX_VALUES = 2**28 + 2**16
"""Cells times channels. The library reads a file whole; this admits one channel of 16,385²."""


def open_exr(path: Path, layer: str = "") -> Raster:
    """The channel that is asked for or named as heights, or else the picture's. Clear pixels are voids."""
    named, label = _read_channels(path)
    index = choose_layer(path, list(named), layer)
    name = "" if index is None else list(named)[index]
    # In a render, Z is the distance from the camera, and stands beside the colours.
    if layer or (name and name.rpartition(".")[2].upper() not in ("Z", "A", "G", "B") and not names_depth(name)):
        channels, alpha = named[name][None], None
    else:
        channels, alpha = _picture(path, named)
    clear = np.zeros(1, bool) if alpha is None or not alpha.any() else alpha == 0
    raster = Raster.of(path, np.where(clear, np.float32("nan"), channels[0]) if clear.any() else channels[0])
    if not all(np.array_equal(channels[0], other, equal_nan=True) or not other.any() for other in channels[1:]):
        raster = raster.with_note("The colour channels differ. Red was read; 'layer' changes that.")
    return with_export_scale(raster, label) if label else raster


def exr_picture(path: Path) -> Array:
    """The three colours or the one grey channel."""
    return _picture(path, _read_channels(path)[0])[0]


def _read_channels(path: Path) -> tuple[dict[str, Array], str]:
    """By their names, and the label if the file is an export."""
    try:
        header = OpenEXR.File(str(path), header_only=True).header()
        cols, rows = (int(high) - int(low) + 1 for low, high in zip(*header["dataWindow"], strict=True))
        if rows * cols * len(header["channels"]) > _MAX_VALUES:
            raise LandscapeError(
                f"{path}: {len(header['channels'])} channels of {cols:,} × {rows:,} are over the limit of "
                f"{_MAX_VALUES:,} values for EXR. Save it as a GeoTIFF."
            )
        channels = OpenEXR.File(str(path), separate_channels=True).channels()
    except (RuntimeError, ValueError, IndexError, KeyError, OSError) as error:
        raise LandscapeError(f"{path}: the file is truncated or damaged") from error
    named = {name: channels[name].pixels for name in sorted(channels, reverse=True)}
    if any(
        pixels is None or pixels.shape != (rows, cols) or pixels.dtype.kind not in "uf" for pixels in named.values()
    ):
        raise LandscapeError(
            f"{path}: its channels do not all have one number for each pixel. Save it as a flat image."
        )
    return named, str(header.get(LABEL, ""))


def _picture(path: Path, channels: dict[str, Array]) -> tuple[Array, Array | None]:
    """The colours or the grey, and the alpha if there is one."""
    by_letter = {
        name.rpartition(".")[2].upper(): channels[name] for name in sorted(sorted(channels), key=len, reverse=True)
    }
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
        raise LandscapeError(
            f"{path}: none of its channels ({listed(list(channels))}) is named R, Y, Z or height. Set 'layer'."
        )
    return np.stack([by_letter[name] for name in chosen]), by_letter.get("A")


def write_exr(path: Path, grid: Grid, label: str, *, channel: str = "Y") -> None:
    header = {"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage, LABEL: label}
    with replacing(path) as part:
        try:
            OpenEXR.File(header, {channel: np.ascontiguousarray(grid, np.float32)}).write(str(part))
        except RuntimeError as error:
            raise LandscapeError(f"{path}: cannot be written: {error}") from error
