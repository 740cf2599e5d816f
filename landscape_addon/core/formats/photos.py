"""Pictures, as RGBA or grey from 0 to 1, with the values that the file stores."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import LandscapeError
from ..common.files import replacing
from ..common.types import Array, Grid
from ..grid.resample import fitted_shape, resample
from ..model.step import Context
from ..model.world import MAX_SAMPLES, Terrain
from .datasets import (
    EXR_MARK,
    check_size,
    color_bands,
    driver_for,
    first_bytes,
    gdal,
    luminance,
    mask_beside,
    open_dataset,
    open_picture,
    reporting_damage,
    white_by_bits,
    white_of,
)
from .names import existing_file
from .placement import Crop, is_inside, own_places, pixels_across, strips_of
from .png import png

_QUARTER_TURNS = {"3": 2, "4": 2, "5": 1, "6": -1, "7": -1, "8": 1}
_MIRRORED = "2", "4", "5", "7"


def read_photo(name: str | os.PathLike[str], longest: int = 1024) -> Array:
    """The picture, upright as its camera noted, and shrunk to no more than `longest` pixels a side."""
    path = existing_file(name)
    with gdal() as stack, reporting_damage(path):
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
        from .exr import exr_picture

        bands = exr_picture(path)
        return _unit_range(luminance(bands) / white_of(bands))
    if not (driver := driver_for(path, head)):
        raise LandscapeError(f"{path}: is not a picture. Use PNG, JPEG, TIFF, EXR, WebP, BMP or TGA.")
    with gdal() as stack, reporting_damage(path):
        dataset = open_dataset(path, driver, stack)
        check_size(path, dataset)
        shape = fitted_shape(dataset.shape, min(max(dataset.shape), MAX_SAMPLES))
        return np.ascontiguousarray(upright(_grey(dataset, paper, out_shape=shape), dataset))


def read_placed_picture(
    name: str | os.PathLike[str],
    terrain: Terrain,
    context: Context,
    *,
    paper: float = 0.0,
    window: Sequence[float] = (0, 0, 1, 1),
) -> Grid | None:
    """As `read_picture`, on a grid over the terrain that is `paper` beyond the picture.

    None if the picture has no place of its own; see `placement.own_places`.
    """
    path = existing_file(name)
    if not (driver := driver_for(path, first_bytes(path))):
        return None
    with gdal() as stack, reporting_damage(path):
        dataset = open_dataset(path, driver, stack)
        check_size(path, dataset)
        places = own_places(path, dataset, terrain, context, window) if min(dataset.shape) >= 2 else None
        if places is None:
            return None
        own = pixels_across(places, dataset.shape, terrain)
        shape = fitted_shape(terrain.shape, min(max(own, *terrain.shape), MAX_SAMPLES))
        crop = Crop.of(places, dataset.shape, min(1, max(shape) / own))
        grey = _grey(dataset, paper, **crop.where())
    placed, covered = np.empty(shape, np.float32), 0
    for strip, at in strips_of(places, shape):
        inside = is_inside(at)
        placed[strip], covered = np.where(inside, crop.sample(grey, at), paper), covered + int(inside.sum())
    context.note(f"The picture is placed by its coordinates, and covers {covered / placed.size:.1%} of the terrain.")
    return placed


def has_own_place(name: str | os.PathLike[str], terrain: Terrain, context: Context, window: Sequence[float]) -> bool:
    path = existing_file(name)
    with gdal() as stack, reporting_damage(path):
        return own_places(path, open_picture(path, stack), terrain, context, window) is not None


def _grey(dataset: Any, paper: float, **where: Any) -> Grid:
    bands, alpha = color_bands(dataset, **where)
    alpha = mask_beside(dataset, **where) if alpha is None else alpha
    if dataset.nodata is not None:
        known = np.where(bands == dataset.nodata, 0, bands).astype(bands.dtype)
        # Many pictures declare their white as void by mistake. A true mark lies far above the values in use.
        bands = known if bands.dtype.kind != "u" or 0 < known.max() < dataset.nodata / 2 else bands
    # GIS programs write a mask as 0 and 1, whatever the type of its numbers.
    is_binary = not dataset.transform.is_identity and dataset.count == len(bands) == 1 and bands.max() == 1
    grey = luminance(bands) / np.float32(1 if is_binary else white_by_bits(dataset) or white_of(bands))
    return _unit_range(grey if alpha is None else paper + (grey - paper) * (alpha / white_of(alpha)))


def _unit_range(grey: Array) -> Grid:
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
