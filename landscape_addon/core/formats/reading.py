"""From files to a terrain: square cells at true ground size, north up, without voids."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array, Grid, Mask
from ..grid.resample import resample
from ..grid.window import Window
from ..model.step import Context
from ..model.world import MAX_TILED, Georeference, Terrain
from .checks import HeightCheck, seam_warnings
from .crs import is_geographic, is_other_planet
from .datasets import gdal
from .mosaic import mosaic
from .names import WORKING_SAMPLES, existing_file
from .options import ImportOptions
from .raster import MAX_CELLS, Raster
from .scale import Scale, scale_of
from .sources import open_rasters
from .tileset import TileSet, tile_set

Paths: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def read_terrain(path: Paths, context: Context | None = None, **options: Any) -> Terrain:
    """The terrain in a file or in adjoining tiles. `options` are those of `ImportOptions`.

    `context` limits the resolution of a preview, and is told the progress, the scale and what was assumed.
    """
    return read_with_voids(path, context, **options)[0]


def read_with_voids(path: Paths, context: Context | None = None, **options: Any) -> tuple[Terrain, Mask | None]:
    """As `read_terrain`, and the cells that were filled in, if any were."""
    asked, context = ImportOptions(**options), context or Context()
    with gdal() as stack:
        return _terrain(_open(path, asked, stack, _between(context, 0, 0.3)), asked, context)


def mesh_terrain(triangles: Array, context: Context | None = None, **options: Any) -> Terrain:
    """The terrain that the top of a mesh makes; see `mesh.mesh_raster`."""
    from .mesh import mesh_raster

    asked = ImportOptions(**options)
    with gdal():
        return _terrain([mesh_raster(triangles, asked)], asked, context or Context())[0]


def describe(path: Paths, **options: Any) -> dict[str, Any]:
    """The facts of a file's own grid, before voids are filled and cells made square.

    Heights are metres where the file declares a unit or a scale, and otherwise the stored numbers; `height_scale` is
    what an import multiplies them by. `notes` lists what was assumed, which may include `cell_size`.
    """
    asked = ImportOptions(**options)
    with gdal() as stack:
        whole = tile_set(_open(path, asked, stack, lambda fraction: None), asked)
        low, high, mean, voids, notes = _statistics(whole)
        scale = scale_of(whole, whole, asked)
    first = whole.rasters[0]
    sign = -1 if first.is_depth else 1
    low, high, mean = (sign * (value * (first.scale or 1) + first.offset) for value in (low, high, mean))
    return {
        "rows": whole.shape[0],
        "cols": whole.shape[1],
        "cell_size": list(scale.cell_size),
        "min": min(low, high),
        "max": max(low, high),
        "mean": mean,
        "voids": voids,
        "height_scale": sign * scale.height_scale / (first.scale or 1),
        "notes": [*(note.text for note in whole.notes), *scale.notes, *notes],
    }


@dataclass(frozen=True)
class Layout:
    """The terrain that some rasters make, before any of it is read."""

    whole: TileSet
    part: TileSet
    scale: Scale
    shape: tuple[int, int]
    cell_size: float
    check: HeightCheck | None = None
    files: ExitStack | None = None
    """Kept here so that the files stay open, and unpacked, for as long as the layout is used."""

    @property
    def read_shape(self) -> tuple[int, int]:
        """The terrain's, but no finer than the rasters."""
        if len(self.part.rasters) == 1 and self.part.rasters[0].continuous:
            return self.shape
        return min(self.shape[0], self.part.shape[0]), min(self.shape[1], self.part.shape[1])

    @property
    def georeference(self) -> Georeference | None:
        return None if self.part.crs is None else Georeference(self.part.crs, self.part.bounds)

    def read(self, window: Window, progress: Callable[[float], None] = lambda fraction: None) -> Grid:
        """The stored values in a window of a grid of `read_shape`, with NaN in the voids."""
        part, (rows, cols) = self.part, window.whole
        if (continuous := part.rasters[0].continuous) and (rows > part.shape[0] or cols > part.shape[1]):
            (west, south, east, north), edges = self.whole.bounds, part.bounds
            down = north - edges[3] + (np.arange(*window.rows) + 0.5) / rows * (edges[3] - edges[1])
            across = edges[0] - west + (np.arange(*window.cols) + 0.5) / cols * (edges[2] - edges[0])
            return continuous(down / (north - south), across / (east - west))
        bounds = window.bounds(part.bounds)
        rasters = [self.check.applied_to(raster) for raster in part.rasters] if self.check else part.rasters
        return mosaic(rasters, bounds, window.shape, progress=progress)

    def place(self, x: float, y: float) -> str:
        """Words for a place in the files' coordinates: where it is in the scene and, if that says more, in the file."""
        (west, south, east, north), (rows, cols) = self.part.bounds, self.shape
        across = ((x - west) / (east - west) - 0.5) * cols * self.cell_size
        up = ((y - south) / (north - south) - 0.5) * rows * self.cell_size
        digits = 0 if self.cell_size >= 2 else 1
        scene = f"x {across:.{digits}f} m, y {up:.{digits}f} m"
        if self.part.crs is None:
            return scene
        if is_geographic(self.part.crs):
            return f"{scene} (longitude {(x + 180) % 360 - 180:.5f}, latitude {y:.5f})"
        return f"{scene} ({x:.{digits}f}, {y:.{digits}f} in the file)"

    def in_metres(self, values: Grid) -> Grid:
        """In place."""
        with np.errstate(over="ignore"):
            values *= np.float32(self.scale.height_scale)
            values += np.float32(self.scale.height_offset)
        return values

    def gap(self) -> float:
        """Metres between the levels of height that the file has."""
        return _levels(self.part.rasters[0])[0] * abs(self.scale.height_scale)


def layout_of(path: Paths, options: ImportOptions, stack: ExitStack, context: Context) -> Layout:
    """For reading a terrain window by window, for which no size is too large."""
    rasters = _open(path, options, stack, lambda fraction: context.progress(0))
    return replace(_layout(rasters, options, context, MAX_TILED), files=stack)


def _layout(rasters: Sequence[Raster], options: ImportOptions, context: Context, most: int) -> Layout:
    whole = tile_set(rasters, options)
    part = whole.part(options.window)
    scale = scale_of(whole, part, options)
    context.notes += whole.notes
    for note in scale.notes:
        context.note(note)

    size = part.shape[0] * scale.cell_size[1], part.shape[1] * scale.cell_size[0]
    own = max(part.shape)
    if any(abs(side / max(size) * own - count) > 0.51 for side, count in zip(size, part.shape, strict=True)):
        own = round(max(size) / min(scale.cell_size))
    if options.resolution is None and own > most:
        context.note(
            f"Reduced from {own:,} to {most:,} samples a side. "
            "For more detail, raise 'resolution', import a 'window' or build in tiles."
        )
    context.choose("cell_size", options.cell_size, scale.cell_size[0])
    context.choose("height_scale", options.height_scale, scale.height_scale)
    context.choose("height_offset", options.height_offset, scale.height_offset)
    longest = int(context.choose("resolution", options.resolution, min(own, most)))
    cell_size = max(size) / (longest if most == MAX_TILED else context.held(longest))
    shape = max(2, round(size[0] / cell_size)), max(2, round(size[1] / cell_size))
    layout = Layout(whole, part, scale, shape, float(f"{cell_size:.12g}"), _height_check(whole, scale, options))
    context.notes += seam_warnings(part.rasters_inside(), scale.height_scale, max(scale.cell_size), layout.place)
    return layout


def _height_check(whole: TileSet, scale: Scale, options: ImportOptions) -> HeightCheck | None:
    first = whole.rasters[0]
    if first.is_modelled:
        return None
    west, south, east, north = whole.bounds
    spacing = max((east - west) / whole.shape[1], (north - south) / whole.shape[0])
    is_real = whole.crs is not None and first.cell_size is None and not is_other_planet(whole.crs)
    on_earth = is_real and options.height_scale is None and options.height_offset is None
    metres_per_unit = max(scale.cell_size) / spacing
    return HeightCheck(scale.height_scale, scale.height_offset, metres_per_unit, options.remove_outliers, on_earth)


def _terrain(rasters: Sequence[Raster], options: ImportOptions, context: Context) -> tuple[Terrain, Mask | None]:
    layout = _layout(rasters, options, context, WORKING_SAMPLES)
    shape = layout.shape
    values = layout.read(Window.of(layout.read_shape), _between(context, 0.3, 0.9))
    context.notes += layout.check.notes(layout.place) if layout.check else []
    voids = np.isnan(values)
    values = layout.in_metres(_repaired(values, layout.part, options, context))
    if shape != layout.read_shape:  # a cubic overshoots, which would dig trenches along coasts
        values = np.clip(resample(values, shape, cubic=True), values.min(), values.max())
    terrain = Terrain(np.ascontiguousarray(values), layout.cell_size, layout.georeference)
    return terrain, resample(voids.astype(np.float32), shape) > 0.25 if voids.any() else None


def _open(path: Paths, options: ImportOptions, stack: ExitStack, progress: Callable[[float], None]) -> list[Raster]:
    names = [path] if isinstance(path, str | os.PathLike) else list(path)
    if not names or not all(map(os.fspath, names)):
        raise LandscapeError("'path' is empty. Choose an elevation file.")
    return open_rasters(list(dict.fromkeys(map(existing_file, names))), options, stack, progress)


def _between(context: Context, start: float, stop: float) -> Callable[[float], None]:
    return lambda fraction: context.progress(start + fraction * (stop - start))


def _repaired(values: Grid, part: TileSet, options: ImportOptions, context: Context) -> Grid:
    """With voids filled and, if asked, steps smoothed."""
    voids = np.isnan(values)
    if voids.all():
        raise LandscapeError(f"{part.name}: holds no heights: every cell that was read is void")
    step, terraced = _levels(part.rasters[0])
    if terraced and not options.smooth_steps:
        context.note("The file has few levels of height. Turn on 'smooth_steps' if they show as terraces.")
    if voids.any():
        from ..grid.voids import fill_voids

        share = voids.mean()
        tell = context.warn if share > 0.25 else context.note
        tell(f"Filled {np.count_nonzero(voids):,} void cells ({share:.1%} of the terrain) from the ground around them.")
        values = fill_voids(values)
    if options.smooth_steps:
        from ..grid.voids import smooth_steps

        values = smooth_steps(values, step)
    return values


def _levels(raster: Raster) -> tuple[float, bool]:
    """The usual gap between the levels that the file has, and whether its slopes climb them one at a time."""
    if raster.eight_bit:
        return 1.0, True
    values = raster.middle(128)
    gaps = np.diff(np.unique(values[~np.isnan(values)]))
    if not gaps.size:
        return 0.0, False
    step, rises = float(np.median(gaps)), np.abs(np.diff(values))
    level, single, steeper = rises == 0, np.abs(rises - step) < step / 2, rises > 1.5 * step
    return step, bool(min(level.sum(), single.sum()) > 2 * steeper.sum() and len(gaps) > 3)


def _statistics(whole: TileSet) -> tuple[float, float, float, int, list[str]]:
    """The least, greatest and mean stored value, the count of voids, and a note if these are estimates."""
    raster, cells = whole.rasters[0], math.prod(whole.shape)
    if len(whole.rasters) > 1:
        shape = min(whole.shape[0], 2 * WORKING_SAMPLES), min(whole.shape[1], 2 * WORKING_SAMPLES)
        raster = Raster.of(whole.name, mosaic(whole.rasters, whole.bounds, shape))
    elif cells > MAX_CELLS:
        levels = [raster, *raster.overviews]
        raster = next((level for level in levels if max(level.shape) <= 2 * WORKING_SAMPLES), levels[-1])
    low, high, total, count = math.inf, -math.inf, 0.0, 0
    for _, values in raster.strips(slice(0, raster.shape[0]), slice(0, raster.shape[1])):
        known = values[~np.isnan(values)]
        if known.size:
            low, high = min(low, float(known.min())), max(high, float(known.max()))
            total, count = total + float(known.sum(dtype=np.float64)), count + known.size
    if not count:
        raise LandscapeError(f"{whole.name}: holds no heights: every cell is void")
    notes = [] if raster.shape == whole.shape else ["Heights and voids are estimated from a coarser copy."]
    return low, high, total / count, cells - round(count * cells / math.prod(raster.shape)), notes
