"""Import and export."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import laspy
import numpy as np
import rasterio
from affine import Affine
from rasterio.fill import fillnodata
from scipy import ndimage

from landscape_addon.core.common.types import Grid, Mask
from landscape_addon.core.formats import read_terrain, write_grid
from landscape_addon.core.formats.names import builtin_names
from landscape_addon.core.grid.resample import resample
from landscape_addon.core.grid.voids import fill_voids
from landscape_addon.core.model.world import Terrain

from .timing import Row, seconds, shown

once = partial(seconds, repeats=1)
_MAX_TIMES_GDAL = 1.5


def rows() -> Iterator[Row]:
    ground = resample(read_terrain("builtin:grandcanyon").heights, (2000, 3000), cubic=True)
    with tempfile.TemporaryDirectory() as name:
        yield from _voids(Path(name), ground)
        yield from _reading(Path(name), ground)
        yield from _writing(Path(name), Terrain(np.ascontiguousarray(ground[:, :2000]), 10.0))


def _voids(folder: Path, ground: Grid) -> Iterator[Row]:
    voids = resample(_patches((200, 300), 8, 0.55).astype(np.float32), (2000, 3000)) > 0.5
    path = _raster(folder / "voids.tif", "GTiff", np.where(voids, np.float32(-9999), ground))
    ours = seconds(lambda: read_terrain(path), repeats=3)
    started = time.perf_counter()
    fillnodata(_gdal(path), ~voids, max_search_distance=500)
    peer = time.perf_counter() - started
    work = f"Import a 3000 × 2000 GeoTIFF and fill its {voids.mean():.0%} of voids"
    yield Row(work, shown(ours), f"GDAL's FillNodata, {shown(peer)}", "2 s", ours <= 2)
    for name in builtin_names():
        heights = read_terrain(name).heights
        holes = _patches(heights.shape, 4, 0.25)
        fills = fill_voids(np.where(holes, np.nan, heights)), fillnodata(heights.copy(), ~holes, 500)
        error, peer_error = (float(np.sqrt(np.mean((fill - heights)[holes] ** 2))) for fill in fills)
        work = f"RMS error in holes cut from a quarter of {name.partition(':')[2]}"
        yield Row(work, f"{error:.3g} m", f"GDAL's FillNodata, {peer_error:.3g} m")


def _reading(folder: Path, ground: Grid) -> Iterator[Row]:
    part = np.round(ground[:1000, :1000].astype(float), 2)
    path = _raster(folder / "a.tif", "GTiff", ground, compress="deflate", predictor=3)
    ours, peer = (seconds(partial(reader, path), repeats=3) for reader in (read_terrain, _gdal))
    yield Row("Import a 3000 × 2000 compressed GeoTIFF", shown(ours), f"GDAL, reading only, {shown(peer)}")
    for name, driver in ("ASC", "AAIGrid"), ("XYZ", "XYZ"):
        path = _raster(folder / f"a.{name.lower()}", driver, part, decimal_precision=2)
        assert np.array_equal(read_terrain(path).heights, _gdal(path))
        ours, peer = (seconds(partial(reader, path), repeats=5) for reader in (read_terrain, _gdal))
        taken, target = f"{shown(ours)}, {ours / peer:.2f} times GDAL's", f"{_MAX_TIMES_GDAL} times GDAL's"
        yield Row(
            f"Import a 1000² {name}",
            taken,
            f"GDAL, reading only, {shown(peer)}",
            target,
            ours <= _MAX_TIMES_GDAL * peer,
        )
    cloud = laspy.LasData(laspy.LasHeader(point_format=6, version="1.4"))
    x, y = np.random.default_rng(0).random((2, 1_000_000)) * 999
    cloud.x, cloud.y, cloud.z = x, y, ndimage.map_coordinates(part, [y, x], order=1)
    cloud.classification = np.full(len(x), 2, np.uint8)
    cloud.write(folder / "a.laz")
    ours, peer = (once(partial(reader, folder / "a.laz")) for reader in (read_terrain, laspy.read))
    yield Row("Import and grid a million LAZ points", shown(ours), f"laspy, reading only, {shown(peer)}")


def _writing(folder: Path, terrain: Terrain) -> Iterator[Row]:
    for ending in "tif", "png", "exr", "r16":
        path = folder / f"out.{ending}"
        taken = once(partial(write_grid, path, terrain.heights, terrain))
        error = np.abs(read_terrain(path).heights - terrain.heights).max()
        work = f"Export 2000² heights that span {np.ptp(terrain.heights):.0f} m as .{ending}"
        yield Row(work, f"{shown(taken)}; read back within {error:.2g} m")


def _patches(shape: tuple[int, ...], size: float, share: float) -> Mask:
    field = ndimage.gaussian_filter(np.random.default_rng(1).standard_normal(shape), size)
    return field < np.quantile(field, share)


def _raster(path: Path, driver: str, values: Any, **options: Any) -> Path:
    transform = Affine(10, 0, 400_000, 0, -10, 4_000_000)
    with rasterio.open(
        path, "w", driver, *values.shape[::-1], 1, "EPSG:32612", transform, values.dtype, **options
    ) as file:
        file.write(values, 1)
    return path


def _gdal(path: Path) -> Any:
    with rasterio.open(path) as file:
        return file.read(1)
