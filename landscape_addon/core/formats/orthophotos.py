"""Aerial photos and their label pictures, laid over a terrain by their coordinates or else from edge to edge."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from affine import Affine
from rasterio import warp
from rasterio._err import CPLE_BaseError
from rasterio.crs import CRS
from rasterio.enums import ColorInterp, MaskFlags, Resampling
from rasterio.windows import Window

from ..common.errors import LandscapeError
from ..common.types import Array, Mask
from ..grid.resample import fitted_shape, resample, sample, sample_lattice
from ..model.step import Context
from ..model.world import Terrain
from . import sidecars
from .datasets import blaming, gdal, open_picture, palette_colors, white_by_bits
from .ground import same_system
from .names import existing_file
from .photos import upright

_NODES = 65
"""Places along a side at which coordinates are transformed exactly. Those between are interpolated."""
_STRIP = 128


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


def read_orthophoto(
    name: str | os.PathLike[str], terrain: Terrain, context: Context, longest: int, shape: tuple[int, int] | None = None
) -> Orthophoto:
    """At its own resolution, up to `longest` pixels a side, or else in the given shape."""
    path = existing_file(name)
    with gdal() as stack, blaming(path):
        dataset = open_picture(path, stack)
        places = _places(path, dataset, terrain.whole, context)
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
            source, own = dataset.shape, _pixels_across(places, dataset.shape, terrain)
            shape = shape or fitted_shape(terrain.shape, int(np.clip(own, 16, longest)))
            layers = _warped(dataset, places, shape, min(1, max(shape) / own), context)
    seen = layers[-1] >= 128
    if not seen.any():
        raise LandscapeError(f"{path}: is clear or void wherever it lies over the terrain")
    if places is not None and seen.mean() < 0.95:
        context.note(f"The photo covers {seen.mean():.1%} of the terrain.")
    return Orthophoto(layers[:-1], seen, source, places)


def read_labels(name: str | os.PathLike[str], photo: Orthophoto, context: Context) -> Array:
    """The class numbers in a picture that was painted over the photo's file, on the photo's grid."""
    path = existing_file(name)
    with gdal() as stack, blaming(path):
        dataset = open_picture(path, stack)
        sizes = f"{dataset.width} × {dataset.height} pixels and the photo {photo.source[1]} × {photo.source[0]}"
        if abs(dataset.width / dataset.height * photo.source[0] / photo.source[1] - 1) > 0.02:
            raise LandscapeError(f"{path}: the labels have {sizes}. Give them the photo's size.")
        if dataset.shape != photo.source:
            context.warn(f"The labels have {sizes}, so they are scaled to fit.")
        numbers = dataset.read(1)
        if dataset.count > 1 or dataset.nodata is not None:
            numbers[dataset.read_masks(1) < 128] = 0
        if dataset.count >= 3 and any(((dataset.read(band) != numbers) & (numbers != 0)).any() for band in (2, 3)):
            raise LandscapeError(f"{path}: has colours, not class numbers. Save it as a grey or indexed picture.")
    if not ((numbers >= 0) & (numbers <= 255)).all() or (numbers.dtype.kind == "f" and (numbers % 1).any()):
        raise LandscapeError(f"{path}: class numbers must be whole and from 0 to 255")
    labels = np.zeros(photo.seen.shape, np.uint8)
    places = np.mgrid[:2, :2].astype(float) if photo.places is None else photo.places
    for top in range(0, len(labels), _STRIP):
        rows, cols = _at(places, labels.shape, top)
        row, col = (
            np.clip(at * side, 0, side - 1).astype(int) for at, side in zip((rows, cols), numbers.shape, strict=True)
        )
        labels[top : top + _STRIP] = numbers[row, col]
    return labels * photo.seen


def _places(path: Path, dataset: Any, terrain: Terrain, context: Context) -> Array | None:
    transform: Affine | None = sidecars.transform_beside(path) if dataset.transform.is_identity else dataset.transform
    if transform is None:
        return None
    if terrain.georeference is None:
        context.note("The photo has coordinates but the terrain has none, so it covers the terrain.")
        return None
    if not abs(transform.determinant) > 0 or not np.isfinite(transform[:6]).all():
        raise LandscapeError(f"{path}: its georeference or world file gives its pixels no size")
    west, south, east, north = terrain.georeference.bounds
    xs, ys = (grid.ravel() for grid in np.meshgrid(np.linspace(west, east, _NODES), np.linspace(north, south, _NODES)))
    own, other = dataset.crs.to_wkt() if dataset.crs else sidecars.system_beside(path), terrain.georeference.crs
    if not own or not other or "LOCAL_CS" in own + other:
        context.note("The photo and the terrain are taken to be in the same coordinate system.")
    elif not same_system(own, other):
        try:
            xs, ys = np.array(warp.transform(CRS.from_wkt(other), CRS.from_wkt(own), xs, ys))
        except CPLE_BaseError:
            xs = ys = np.full_like(xs, np.nan)
    with np.errstate(invalid="ignore"):
        a, b, c, d, e, f = (~transform)[:6]
        places = np.stack([(d * xs + e * ys + f) / dataset.height, (a * xs + b * ys + c) / dataset.width])
    if not np.isfinite(places).all():
        raise LandscapeError(f"{path}: misses the terrain, which lies outside the photo's coordinate system")
    if (places.max(axis=1) <= 0).any() or (places.min(axis=1) >= 1).any():
        x, y = transform.c, transform.f
        raise LandscapeError(
            f"{path}: misses the terrain. In its coordinates it starts at {x:.8g}, {y:.8g} and the terrain at "
            f"{xs[0]:.8g}, {ys[0]:.8g}. Check the coordinate system of each."
        )
    return places.reshape(2, _NODES, _NODES)


def _over_part(
    dataset: Any, places: Array | None, part: Terrain, shape: tuple[int, int], context: Context
) -> Orthophoto:
    """On one block of a tiled build, which the photo may well miss. `places` are those of the whole terrain."""
    places = np.mgrid[:2, :2].astype(float) if places is None else places
    (left, bottom, right, top), last = part.window.bounds((0, 1, 1, 0)), len(places[0]) - 1
    nodes = np.meshgrid(np.linspace(top, bottom, _NODES) * last, np.linspace(left, right, _NODES) * last, indexing="ij")
    places = np.stack([sample(layer, *nodes) for layer in places])
    shrink = min(1, max(shape) / _pixels_across(places, dataset.shape, part))
    layers = _warped(dataset, places, shape, shrink, context)
    return Orthophoto(layers[:-1], layers[-1] >= 128, dataset.shape, places)


def _pixels_across(places: Array, source: tuple[int, int], terrain: Terrain) -> int:
    """How many of the file's pixels lie along the terrain's longer side."""
    down, across = ((far - places[:, 0, 0]) * source for far in (places[:, -1, 0], places[:, 0, -1]))
    area = abs(down[0] * across[1] - down[1] * across[0])
    return max(1, round(float(np.sqrt(area * max(terrain.shape) / min(terrain.shape)))))


def _at(places: Array, shape: tuple[int, ...], top: int) -> Array:
    """The places in the file of a strip of the grid's pixels."""
    last = len(places[0]) - 1
    rows = (np.arange(top, min(top + _STRIP, shape[0])) + 0.5) / shape[0] * last
    cols = (np.arange(shape[1]) + 0.5) / shape[1] * last
    return sample_lattice(places, rows, cols)


def _warped(dataset: Any, places: Array, shape: tuple[int, int], shrink: float, context: Context) -> Array:
    """Only the part over the terrain is read, and averaged down to about the grid's resolution."""
    source = np.array(dataset.shape)
    first = np.clip(np.floor(places.min(axis=(1, 2)) * source + 1e-6), 0, source - 2).astype(int)
    size = np.clip(np.ceil(places.max(axis=(1, 2)) * source - 1e-6), first + 2, source).astype(int) - first
    read = np.maximum(np.rint(size * shrink), 2).astype(int)
    layers = _layers(dataset, context, window=Window(*first[::-1], *size[::-1]), out_shape=tuple(read))
    out = np.empty((len(layers), *shape), np.uint8)
    strips = [(top, np.s_[top : top + _STRIP]) for top in range(0, shape[0], _STRIP)]
    for number, layer in enumerate(layers):
        values = layer.astype(np.float32)
        for top, strip in strips:
            context.progress(0.0)
            at = _at(places, shape, top)
            rows, cols = ((at[axis] * source[axis] - first[axis]) * read[axis] / size[axis] - 0.5 for axis in (0, 1))
            out[number, strip] = _bytes(sample(values, rows, cols))
            if number == len(layers) - 1:
                out[number, strip] *= (np.abs(at[0] - 0.5) <= 0.5) & (np.abs(at[1] - 0.5) <= 0.5)
    return out


def _layers(dataset: Any, context: Context, **where: Any) -> list[Array]:
    """Red, green, blue, any near infrared, and last the opacity, in 8 bits."""
    kinds = list(dataset.colorinterp)
    if kinds[0] == ColorInterp.palette:
        return list(palette_colors(dataset, **where))

    def read(index: int) -> Array:
        return dataset.read(index + 1, resampling=Resampling.average, **where)

    named = [ColorInterp.red, ColorInterp.green, ColorInterp.blue]
    colors = [kinds.index(kind) for kind in named] if set(named) <= set(kinds) else [0, 1, 2] if kinds[2:] else [0]
    bands = [read(index) for index in colors]
    alpha = read(kinds.index(ColorInterp.alpha)) if ColorInterp.alpha in kinds else None
    spare = [index for index, kind in enumerate(kinds) if index not in colors and kind != ColorInterp.alpha]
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
