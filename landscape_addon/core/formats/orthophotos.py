"""Aerial photos and their label pictures, laid over a terrain by their coordinates or else from edge to edge."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.enums import ColorInterp, MaskFlags, Resampling

from ..common.errors import LandscapeError
from ..common.types import Array, Mask
from ..grid.resample import fitted_shape, resample, sample
from ..model.step import Context
from ..model.world import Terrain
from .datasets import gdal, mask_beside, named_colors, open_picture, palette_colors, reporting_damage, white_by_bits
from .names import existing_file
from .photos import upright
from .placement import NODES, Crop, MissesTerrain, is_inside, pixels_across, places_in, same_places, strips_of
from .units import words_in


@dataclass(frozen=True, eq=False)
class Orthophoto:
    """A photo on a grid that covers the terrain, north on top."""

    bands: Array
    """Red, green, blue and any near infrared, as 8-bit sRGB."""
    seen: Mask
    """Where there is any photo."""
    source: tuple[int, int]
    """The rows and columns of the file."""
    places: Array | None
    """The row and column in the file, from 0 to 1, of a lattice from corner to corner. None: it covers the terrain."""
    terrain: Terrain | None = None
    """The whole terrain, without its heights."""


def read_orthophoto(
    name: str | os.PathLike[str], terrain: Terrain, context: Context, longest: int, shape: tuple[int, int] | None = None
) -> Orthophoto:
    """At its own resolution, up to `longest` pixels a side, or else in the given shape."""
    path = existing_file(name)
    with gdal() as stack, reporting_damage(path):
        dataset = open_picture(path, stack)
        places = places_in(path, dataset, terrain.whole, context)
        if shape and terrain.whole is not terrain:
            return _over_part(dataset, places, terrain, shape, context)
        if places is None:
            rows, cols = source = upright(np.broadcast_to(0, dataset.shape), dataset).shape
            if not 0.9 < cols / rows * terrain.shape[0] / terrain.shape[1] < 1.1:
                width, depth = terrain.size
                context.warn(f"The picture is stretched from {cols} × {rows} pixels to {width:g} × {depth:g} m.")
            shape = shape or fitted_shape(source, min(longest, max(source)))
            read = min(shape[0], rows), min(shape[1], cols)
            stored = _layers(dataset, context, out_shape=read if source == dataset.shape else read[::-1])
            layers = np.stack([_bytes(resample(upright(layer, dataset), shape)) for layer in stored])
        else:
            source, own = dataset.shape, pixels_across(places, dataset.shape, terrain)
            shape = shape or fitted_shape(terrain.shape, int(np.clip(own, 16, longest)))
            layers = _warped(dataset, places, shape, min(1, max(shape) / own), context)
    seen = layers[-1] >= 128
    if not seen.any():
        raise LandscapeError(f"{path}: is clear or void wherever it lies over the terrain")
    if places is not None and seen.mean() < 0.95:
        context.note(f"The photo covers {seen.mean():.1%} of the terrain.")
    blank = Terrain.blank(terrain.shape, terrain.cell_size, terrain.georeference)
    return Orthophoto(layers[:-1], seen, source, places, blank)


def read_labels(name: str | os.PathLike[str], photo: Orthophoto, context: Context) -> Array:
    """The class numbers in a picture, on the photo's grid. Without coordinates, it lies as the photo's file does."""
    path = existing_file(name)
    with gdal() as stack, reporting_damage(path):
        dataset = open_picture(path, stack)
        sizes = f"{dataset.width} × {dataset.height} pixels and the photo {photo.source[1]} × {photo.source[0]}"
        places = _places_of_labels(path, dataset, photo, context)
        if places is None and abs(dataset.width / dataset.height * photo.source[0] / photo.source[1] - 1) > 0.02:
            raise LandscapeError(f"{path}: the labels have {sizes}. Give them the photo's size.")
        if places is None and dataset.shape != photo.source:
            context.warn(f"The labels have {sizes}, so they are scaled to fit.")
        numbers = dataset.read(1)
        if dataset.count > 1 or dataset.nodata is not None:
            numbers[dataset.read_masks(1) < 128] = 0
        if dataset.count >= 3 and any(((dataset.read(band) != numbers) & (numbers != 0)).any() for band in (2, 3)):
            raise LandscapeError(f"{path}: has colours, not class numbers. Save it as a grey or indexed picture.")
    if not ((numbers >= 0) & (numbers <= 255)).all() or (numbers.dtype.kind == "f" and (numbers % 1).any()):
        raise LandscapeError(f"{path}: class numbers must be whole and from 0 to 255")
    labels = np.zeros(photo.seen.shape, np.uint8)
    is_placed = places is not None
    if places is None:
        places = np.mgrid[:2, :2].astype(float) if photo.places is None else photo.places
    for strip, at in strips_of(places, labels.shape):
        row, col = (np.clip(at[axis] * side, 0, side - 1).astype(int) for axis, side in enumerate(numbers.shape))
        labels[strip] = numbers[row, col] * is_inside(at) if is_placed else numbers[row, col]
    return labels * photo.seen


def _places_of_labels(path: Path, dataset: Any, photo: Orthophoto, context: Context) -> Array | None:
    """None unless they have coordinates that put them on the terrain, and elsewhere than the photo."""
    if photo.terrain is None:
        return None
    try:
        places = places_in(path, dataset, photo.terrain, Context(), "labels")
    except MissesTerrain as error:
        context.warn(f"{str(error).rstrip('.')}. The labels were laid over the photo instead.")
        return None
    usual = np.mgrid[:NODES, :NODES] / (NODES - 1) if photo.places is None else photo.places
    return None if places is None or same_places(places, usual, dataset.shape) else places


def _over_part(
    dataset: Any, places: Array | None, part: Terrain, shape: tuple[int, int], context: Context
) -> Orthophoto:
    """On one block of a tiled build, which the photo may well miss. `places` are those of the whole terrain."""
    places = np.mgrid[:2, :2].astype(float) if places is None else places
    (left, bottom, right, top), last = part.window.bounds((0, 1, 1, 0)), len(places[0]) - 1
    nodes = np.meshgrid(np.linspace(top, bottom, NODES) * last, np.linspace(left, right, NODES) * last, indexing="ij")
    places = np.stack([sample(layer, *nodes) for layer in places])
    shrink = min(1, max(shape) / pixels_across(places, dataset.shape, part))
    layers = _warped(dataset, places, shape, shrink, context)
    return Orthophoto(layers[:-1], layers[-1] >= 128, dataset.shape, places)


def _warped(dataset: Any, places: Array, shape: tuple[int, int], shrink: float, context: Context) -> Array:
    """Only the part over the terrain is read, and averaged down to about the grid's resolution."""
    crop = Crop.of(places, dataset.shape, shrink)
    layers = _layers(dataset, context, **crop.where())
    out = np.empty((len(layers), *shape), np.uint8)
    for number, layer in enumerate(layers):
        values = layer.astype(np.float32)
        for strip, at in strips_of(places, shape):
            context.progress(0.0)
            out[number, strip] = _bytes(crop.sample(values, at))
            if number == len(layers) - 1:
                out[number, strip] *= is_inside(at)
    return out


def _layers(dataset: Any, context: Context, **where: Any) -> list[Array]:
    """Red, green, blue, any near infrared, and last the opacity, in 8 bits."""
    kinds = list(dataset.colorinterp)
    if kinds[0] == ColorInterp.palette:
        return list(palette_colors(dataset, **where))

    def read(index: int) -> Array:
        return dataset.read(index + 1, resampling=Resampling.average, **where)

    colors = named_colors(dataset) or ([0, 1, 2] if kinds[2:] else [0])
    bands = [read(index) for index in colors]
    alpha = read(kinds.index(ColorInterp.alpha)) if ColorInterp.alpha in kinds else None
    spare = [index for index, kind in enumerate(kinds) if index not in colors and kind != ColorInterp.alpha]
    spare.sort(key=lambda index: {"nir", "infrared"}.isdisjoint(words_in(dataset.descriptions[index] or "")))
    if spare and len(bands) == 3:
        bands.append(read(spare[0]))
    elif alpha is not None and len(bands) == 3 and dataset.driver == "GTiff" and _is_picture(alpha):
        bands, alpha = [*bands, alpha], None
    if len(bands) == 4:
        context.note("The fourth band is read as near infrared.")
    seen = np.isfinite(bands[0])
    if alpha is not None:
        seen &= alpha >= (0.5 if alpha.dtype.kind == "f" else max(float(alpha.max()) / 2, 1))
    elif dataset.nodata is not None:
        seen &= _not_void(np.all([band == dataset.nodata for band in bands], axis=0))
    elif dataset.mask_flag_enums[0] == [MaskFlags.per_dataset]:
        seen &= dataset.read_masks(1, **where) > 0
    if (mask := mask_beside(dataset, **where)) is not None:
        seen &= mask > 0
    white = (bands[0].dtype == np.uint8 and white_by_bits(dataset)) or _white(bands[:3], seen, context)
    if white != 255 or bands[0].dtype != np.uint8:
        gain = np.float32(255 / white)
        bands = [_bytes(np.nan_to_num(band * gain)) for band in bands]
    return [*(bands * 3 if len(bands) == 1 else bands), seen * np.uint8(255)]


def _is_picture(alpha: Array) -> bool:
    """GDAL calls any fourth band alpha. A true one is mostly clear or opaque."""
    some = alpha[::4, ::4]
    return bool(np.mean((some > 0) & (some < some.max())) > 0.5)


def _not_void(void: Mask) -> Mask:
    """A few lone pixels that have the value for no data are sunlit or shaded ones."""
    return ~void if void.mean() > 0.002 else np.ones_like(void)


def _white(bands: list[Array], seen: Mask, context: Context) -> float:
    """Sensors fill only part of 16 bits, and such a photo is brightened."""
    if bands[0].dtype == np.uint8 or not seen.any():
        return 255
    every = seen.size // 200_000 + 1
    values = np.concatenate([band[seen][::every] for band in bands])
    bright = float(np.nanpercentile(values, 99.9))
    full = 1.0 if values.dtype.kind == "f" else float(np.iinfo(values.dtype).max)
    if 0.25 * full < bright <= full or bright <= 0:
        return full
    context.note(f"The photo's values reach about {bright:.4g}, which is shown as nearly white.")
    return bright / 0.95


def _bytes(values: Array) -> Array:
    return values if values.dtype == np.uint8 else np.clip(values + np.float32(0.5), 0, 255).astype(np.uint8)
