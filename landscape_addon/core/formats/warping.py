"""Resampling a raster that is rotated, or in another coordinate system, onto a grid with north up."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from affine import Affine
from rasterio import warp
from rasterio.enums import Resampling
from rasterio.io import MemoryFile
from rasterio.vrt import WarpedVRT

from ..common.errors import LandscapeError
from ..common.types import Array
from .crs import converted, is_geographic, local_system, near_longitude
from .datasets import reporting_damage
from .raster import Bounds, Raster

_BLOCK = 1024
"""Cells a side that are resampled at once, which limits how much of the source is read for them."""
_KERNEL_REACH = 4
"""Cells round a block that a cubic may need."""
_MAX_GROWTH = 10_000
"""A grid that turning or converting would give so many times the cells has damaged coordinates."""


def bounds_of(transform: Affine, shape: tuple[int, int]) -> Bounds:
    xs, ys = _applied(transform, np.array([0, shape[1], 0, shape[1]]), np.array([0, 0, shape[0], shape[0]]))
    return float(xs.min()), float(ys.min()), float(xs.max()), float(ys.max())


def transform_of(bounds: Bounds, shape: tuple[int, int]) -> Affine:
    west, south, east, north = bounds
    return Affine((east - west) / shape[1], 0, west, 0, (south - north) / shape[0], north)


def north_up(raster: Raster, transform: Affine) -> Raster:
    """The raster with its bounds: flipped if it is stored from the south or the east, and resampled if rotated."""
    if not np.isfinite(transform[:6]).all() or not 0 < abs(transform.determinant) < math.inf:
        raise LandscapeError(f"{raster.name}: its coordinates give its cells no size")
    if not (transform.b or transform.d):
        bounds = bounds_of(transform, raster.shape)
        return replace(raster, bounds=bounds).flipped(rows=transform.e > 0, cols=transform.a < 0)
    plain, (rows, cols) = local_system(), raster.shape
    with (
        reporting_damage(raster.name),
        MemoryFile() as memory,
        memory.open("GTiff", cols, rows, 1, plain, transform, "uint8", tiled=True, sparse_ok=True) as blank,
    ):
        blank.close()
        with memory.open() as source, WarpedVRT(source, src_crs=plain, crs=plain, src_transform=transform) as turned:
            target, shape = turned.transform, turned.shape
    turned = _warped(raster, (transform, plain), (target, plain), shape)
    return turned.with_note("The grid is rotated, and was resampled with north up.")


def reprojected(raster: Raster, like: Raster) -> Raster:
    """The raster in the coordinate system of another, on that one's grid carried on."""
    assert raster.bounds is not None and like.bounds is not None
    source, grid = transform_of(raster.bounds, raster.shape), transform_of(like.bounds, like.shape)
    own = _lattice(source, slice(0, raster.shape[0]), slice(0, raster.shape[1]))
    xs, ys = converted(raster.crs, like.crs, *own)
    if not np.isfinite([xs, ys]).all():
        raise LandscapeError(
            f"{raster.name}: lies outside the coordinate system of {like.name}, so they cannot be joined"
        )
    if np.abs(np.array([xs, ys]) - own).max() < 0.01 * grid.a:  # another name, or another datum of height
        return replace(raster, crs=like.crs)
    if is_geographic(like.crs):
        xs = near_longitude(xs, like.bounds[0])
    cols, rows = _applied(~grid, xs, ys)
    (top, bottom), (left, right) = ((round(cells.min()), round(cells.max())) for cells in (rows, cols))
    target = Affine(grid.a, 0, grid.c + left * grid.a, 0, grid.e, grid.f + top * grid.e)
    moved = _warped(raster, (source, raster.crs), (target, like.crs), (max(bottom - top, 2), max(right - left, 2)))
    return replace(moved, crs=like.crs, cell_size=None)


def _warped(raster: Raster, source: tuple[Affine, str], target: tuple[Affine, str], shape: tuple[int, int]) -> Raster:
    """The voids become NaN first, so that no mark of a void is blended into the ground beside it."""
    if math.prod(shape) > _MAX_GROWTH * math.prod(raster.shape):
        raise LandscapeError(f"{raster.name}: its coordinates would spread it over {shape[1]:,} × {shape[0]:,} cells")
    rotated = source[1] == target[1]
    # GDAL would take a turned outline for a change of scale, and blur.
    scale = 1.0 if rotated else min(1.0, math.sqrt(math.prod(shape) / math.prod(raster.shape)))

    def block(rows: slice, cols: slice) -> Array:
        out = np.full((rows.stop - rows.start, cols.stop - cols.start), np.nan, np.float32)
        xs, ys = _lattice(target[0], rows, cols)
        if not rotated:
            xs, ys = converted(target[1], source[1], xs, ys)
            xs = near_longitude(xs, source[0].c) if is_geographic(source[1]) else xs
        inside = np.isfinite(xs) & np.isfinite(ys)
        if not inside.any():
            return out
        reach = math.ceil(_KERNEL_REACH / scale)
        across, down = (
            slice(max(0, math.floor(cells.min()) - reach), min(side, math.ceil(cells.max()) + reach))
            for cells, side in zip(_applied(~source[0], xs[inside], ys[inside]), raster.shape[::-1], strict=True)
        )
        if across.start < across.stop and down.start < down.stop:
            with reporting_damage(raster.name):
                warp.reproject(
                    raster.read(down, across),
                    out,
                    src_transform=_from_cell(source[0], down.start, across.start),
                    src_crs=source[1],
                    src_nodata=np.nan,
                    dst_transform=_from_cell(target[0], rows.start, cols.start),
                    dst_crs=target[1],
                    dst_nodata=np.nan,
                    resampling=Resampling.cubic,
                    XSCALE=scale,
                    YSCALE=scale,
                )
        return out

    def stored(rows: slice, cols: slice) -> Array:
        return np.block([[block(down, across) for across in _pieces(cols)] for down in _pieces(rows)])

    return replace(raster, shape=shape, stored=stored, bounds=bounds_of(target[0], shape), nodata=(), overviews=())


def _pieces(cells: slice) -> list[slice]:
    return [slice(start, min(start + _BLOCK, cells.stop)) for start in range(cells.start, cells.stop, _BLOCK)]


def _lattice(transform: Affine, rows: slice, cols: slice) -> tuple[Array, Array]:
    """The coordinates of some places all over these cells, from corner to corner."""
    across, down = np.meshgrid(np.linspace(cols.start, cols.stop, 17), np.linspace(rows.start, rows.stop, 17))
    return _applied(transform, across.ravel(), down.ravel())


def _applied(transform: Affine, xs: Array, ys: Array) -> tuple[Array, Array]:
    a, b, c, d, e, f = transform[:6]
    with np.errstate(over="ignore", invalid="ignore"):
        return c + a * xs + b * ys, f + d * xs + e * ys


def _from_cell(transform: Affine, row: int, col: int) -> Affine:
    a, b, c, d, e, f = transform[:6]
    return Affine(a, b, c + a * col + b * row, d, e, f + d * col + e * row)
