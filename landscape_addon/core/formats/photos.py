"""Pictures, as RGBA or grey from 0 to 1, with the values that the file stores."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import LandscapeError
from ..common.files import replacing
from ..common.types import Array, Grid
from ..grid.resample import fitted_shape, resample
from ..model.world import MOST_SAMPLES
from .datasets import (
    EXR_MARK,
    blaming,
    check_size,
    color_bands,
    driver_for,
    first_bytes,
    gdal,
    luminance,
    open_dataset,
    open_picture,
    white_by_bits,
    white_of,
)
from .names import existing_file
from .png import png

_QUARTER_TURNS = {"3": 2, "4": 2, "5": 1, "6": -1, "7": -1, "8": 1}
_MIRRORED = "2", "4", "5", "7"


def read_photo(name: str | os.PathLike[str], longest: int = 1024) -> Array:
    """The picture, upright as its camera noted, and shrunk to no more than `longest` pixels a side."""
    path = existing_file(name)
    with gdal() as stack, blaming(path):
        dataset = open_picture(path, stack)
        bands, alpha = color_bands(dataset, out_shape=fitted_shape(dataset.shape, min(max(dataset.shape), 2 * longest)))
        if alpha is None and dataset.nodata is not None:
            alpha = (bands != dataset.nodata).any(axis=0)
        white = white_by_bits(dataset) or white_of(bands)
        bands = np.stack([upright(band, dataset) for band in bands])
        alpha = None if alpha is None else upright(alpha, dataset)
    colors = np.clip(np.nan_to_num(bands / np.float32(white)), 0, 1)
    cover: Array = np.ones_like(colors[0]) if alpha is None else np.clip(np.nan_to_num(alpha / white_of(alpha)), 0, 1)
    shape = fitted_shape(cover.shape, min(max(cover.shape), longest))
    small = resample(cover, shape)
    channels = [resample(band * cover, shape) / np.maximum(small, 1e-6) for band in colors]
    return np.dstack([*channels * (3 // len(channels)), small]).astype(np.float32)


def read_picture(name: str | os.PathLike[str], *, paper: float = 0.0) -> Grid:
    """Any picture, upright, as grey from 0 to 1 with no colour management. What is clear is `paper`, and a void 0."""
    path = existing_file(name)
    head = first_bytes(path)
    if head.startswith(EXR_MARK):
        from .exr import exr_channels

        bands, alpha, white = exr_channels(path)[0], None, None
    elif driver := driver_for(path, head):
        with gdal() as stack, blaming(path):
            dataset = open_dataset(path, driver, stack)
            check_size(path, dataset)
            shape = fitted_shape(dataset.shape, min(max(dataset.shape), MOST_SAMPLES))
            bands, alpha = color_bands(dataset, out_shape=shape)
            white, bands = white_by_bits(dataset), np.stack([upright(band, dataset) for band in bands])
            alpha = None if alpha is None else upright(alpha, dataset)
            if dataset.nodata is not None and bands.dtype.kind != "u":
                bands = np.where(bands == dataset.nodata, 0, bands).astype(bands.dtype)
    else:
        raise LandscapeError(f"{path}: is not a picture. Use PNG, JPEG, TIFF, EXR, WebP, BMP or TGA.")
    grey = luminance(bands) / np.float32(white or white_of(bands))
    if alpha is not None:
        grey = paper + (grey - paper) * (alpha / white_of(alpha))
    return np.ascontiguousarray(np.clip(np.nan_to_num(grey), 0, 1), np.float32)


def upright(picture: Array, dataset: Any) -> Array:
    """A band of an open file, turned as its camera noted."""
    orientation = (dataset.tags() | dataset.tags(ns="EXIF")).get("EXIF_Orientation", "1").strip()
    return np.rot90(picture[:, ::-1] if orientation in _MIRRORED else picture, _QUARTER_TURNS.get(orientation, 0))


def write_photo(path: Path, picture: Array) -> None:
    """As an 8-bit PNG with alpha."""
    levels = np.rint(np.clip(picture, 0, 1) * 255).astype(np.uint8)
    with replacing(path) as partial:
        partial.write_bytes(png(levels))
