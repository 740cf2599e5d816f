"""Heights and maps as GeoTIFF, 16-bit PNG, EXR and R16, each with its scale and each written whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from affine import Affine
from rasterio.errors import RasterioError
from rasterio.io import MemoryFile

from ..common.errors import LandscapeError
from ..common.files import check_distinct, replacing
from ..common.types import Grid
from ..model.step import Step, spare_inputs
from ..model.world import Terrain, World
from .crs import bounds_and_system
from .datasets import gdal
from .names import EXPORT_ENDINGS, local_path
from .png import png
from .sidecars import LABEL, label_text


def export(
    world: World, path: str | os.PathLike[str], *, maps: bool, steps: Sequence[Step] = (), **sparse: Any
) -> list[Path]:
    """Write the heights and, with `maps`, each map as NAME_MAP beside them. No file that `steps` read is replaced.

    `sparse` are the options of a sparse terrain. That holds heights alone, so its maps are GeoTIFFs.
    """
    target = _target(path)
    like = target.with_suffix(".tif") if target.suffix.lower() == ".sct" else target
    beside = [(like.with_stem(f"{target.stem}_{name}"), grid) for name, grid in world.maps.items() if maps]
    check_distinct([written for written, _ in beside])
    grids = {target: world.terrain.heights, **dict(beside)}
    spare_inputs(steps, grids)
    for written, grid in grids.items():
        write_grid(written, grid, world.terrain, heights=written == target, **sparse)
    return list(grids)


def write_grid(
    path: str | os.PathLike[str], grid: Grid, terrain: Terrain, *, heights: bool = True, **sparse: Any
) -> None:
    """Write a grid that covers the terrain, in the format that the path's ending names.

    The 16-bit formats stretch the values over their whole range. A map, for which `heights` is false, that lies
    between 0 and 1 is not stretched, so that other programs can use it as a mask.
    """
    path = _target(path)
    ending = path.suffix.lower()
    if ending in (".tif", ".tiff"):
        _write_geotiff(path, grid, terrain, heights)
        return
    if ending == ".sct":
        from .sparse import write_sparse

        write_sparse(path, terrain, **sparse)
        return
    bounds, crs = bounds_and_system(terrain)
    if ending == ".exr":
        from .exr import write_exr

        write_exr(path, grid, label_text(grid.shape, bounds, crs, terrain.size))
        return
    low, high = float(grid.min()), float(grid.max())
    if not np.isfinite([low, high]).all():
        raise LandscapeError(f"{path}: 16 bits cannot hold values that are not finite. Use GeoTIFF or EXR.")
    if not heights and low >= 0 and high <= 1:
        low, high = 0.0, 1.0
    scale = ((high - low) or 1.0) / 65535
    levels = np.rint((grid.astype(np.float64) - low) / scale).astype("<u2")
    label = label_text(grid.shape, bounds, crs, terrain.size, height_scale=scale, height_offset=low, highest=high)
    if ending == ".png":
        with replacing(path) as part:
            part.write_bytes(png(levels, **{LABEL: label}))
        return
    with replacing(path.with_name(f"{path.name}.json")) as label_part, replacing(path) as part:
        label_part.write_text(label, encoding="utf-8")
        part.write_bytes(levels.tobytes())


def _write_geotiff(target: Path, grid: Grid, terrain: Terrain, heights: bool) -> None:
    """Write a grid of any resolution that covers the terrain, as 32-bit floats.

    A terrain without a georeference gets the scene's coordinates, in metres from its centre.
    """
    bounds, crs = bounds_and_system(terrain)
    west, south, east, north = bounds
    rows, cols = grid.shape
    transform = Affine((east - west) / cols, 0, west, 0, (south - north) / rows, north)
    layout = {"compress": "deflate", "predictor": 3, "zlevel": 1, "tiled": True}
    # Made in memory, since GDAL does not always report a disk that fills up while it closes a file.
    with gdal(), MemoryFile() as memory:
        try:
            with memory.open("GTiff", cols, rows, 1, crs or None, transform, "float32", **layout) as dataset:
                dataset.write(grid.astype(np.float32, copy=False), 1)
                dataset.update_tags(**{LABEL: label_text(grid.shape, bounds, "", terrain.size)})
                if heights:
                    dataset.units = ("metre",)
        except RasterioError as error:
            raise LandscapeError(f"{target}: cannot be written: {error}") from error
        with replacing(target) as part:
            part.write_bytes(memory.getbuffer())


def _target(name: str | os.PathLike[str]) -> Path:
    path = local_path(name)
    if path.suffix.lower() not in EXPORT_ENDINGS:
        raise LandscapeError(f"{path}: the ending must be one of {', '.join(EXPORT_ENDINGS)}")
    return path
