"""From points to a grid."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array, Grid
from ..model.step import Note
from ..model.world import MAX_SAMPLES
from . import sidecars
from .checks import outlier_heights
from .crs import (
    assumed_height_unit,
    converted,
    fits_globe,
    height_unit,
    is_geographic,
    is_on_earth,
    metres_per_unit,
    points_down,
    resolved_system,
    same_system,
    unwrapped,
)
from .names import WORKING_SAMPLES
from .options import ImportOptions
from .raster import Bounds, Raster

_MAX_REGRIDDINGS = 3
"""One outlier can hide another, which shows once the first is gone."""


@dataclass(frozen=True, eq=False)
class PointCloud:
    """The fields that `Raster` has too mean the same."""

    name: str
    points: Array
    """x, y and z in the file's units. z is NaN in a void."""
    crs: str = ""
    scale: float | None = None
    is_depth: bool = False
    unknown_crs: str = ""
    notes: tuple[Note, ...] = ()
    unplaced: int = 0
    """How many more the file has without a position."""


def bounds_of_points(points: Array) -> Bounds | None:
    if not len(points):
        return None
    xs, ys = points[:, 0], points[:, 1]
    return float(xs.min()), float(ys.min()), float(xs.max()), float(ys.max())


def with_system_beside(cloud: PointCloud, path: Path) -> PointCloud:
    """With what a .prj file says, where the cloud's own file does not say it."""
    if cloud.crs:
        return cloud
    system = sidecars.system_beside(path, bounds_of_points(cloud.points))
    return replace(
        cloud,
        crs=system.crs,
        scale=cloud.scale or height_unit(system.crs) or system.height_unit,
        is_depth=cloud.is_depth or points_down(system.crs),
        unknown_crs="" if system.crs else cloud.unknown_crs,
        notes=(*cloud.notes, *system.notes),
    )


def gridded(clouds: Sequence[PointCloud], options: ImportOptions) -> Raster:
    """One raster of all the points: their own grid if they lie on one, and otherwise a surface through them."""
    cloud = _joined(clouds) if len(clouds) > 1 else clouds[0]
    points, strays = _without_strays(_across_antimeridian(cloud, options.units))
    known = points[~np.isnan(points[:, 2])] if np.isnan(points[:, 2]).any() else points
    if len(known) < 3 or not (np.ptp(known[:, 0]) and np.ptp(known[:, 1])):
        raise LandscapeError(f"{cloud.name}: needs three or more points with heights that spread in both x and y")
    raster = _lattice(cloud.name, points, cloud.unplaced) or _surface(cloud, known, options)
    if strays:
        raster = raster.with_note(f"Points that lie far from all the others were passed over: {strays:,}.")
    declared = {key: getattr(cloud, key) for key in ("scale", "is_depth", "unknown_crs")}
    return replace(raster, crs=raster.crs or cloud.crs, notes=(*cloud.notes, *raster.notes), **declared)


def _joined(clouds: Sequence[PointCloud]) -> PointCloud:
    """In the coordinate system of the first, and with heights in metres if their units differ."""
    first, parts = clouds[0], []
    factors = [(cloud.scale or assumed_height_unit(cloud.crs)) * (-1 if cloud.is_depth else 1) for cloud in clouds]
    mixed = len(set(factors)) > 1
    for cloud, factor in zip(clouds, factors, strict=True):
        xs, ys, zs = cloud.points.T
        if not same_system(cloud.crs, first.crs):
            convertible = is_on_earth(cloud.crs) and is_on_earth(first.crs)
            xs, ys = converted(cloud.crs, first.crs, xs, ys) if convertible else (xs, ys)
            if not convertible or not np.isfinite([xs, ys]).all():
                raise LandscapeError(
                    f"{cloud.name}: is not in the coordinate system of {first.name}, and cannot be converted to it"
                )
        parts.append(np.column_stack([xs, ys, zs * factor if mixed else zs]))
    return replace(
        replace(first, scale=1.0, is_depth=False) if mixed else first,
        points=np.concatenate(parts),
        notes=tuple(dict.fromkeys(note for cloud in clouds for note in cloud.notes)),
        unplaced=sum(cloud.unplaced for cloud in clouds),
    )


def _across_antimeridian(cloud: PointCloud, units: str) -> Array:
    """The points, with longitudes that run on past 180° where the ground does."""
    points, bounds = cloud.points, bounds_of_points(cloud.points)
    if bounds is None or not fits_globe(bounds) or bounds[2] - bounds[0] <= 180 or units not in ("auto", "degrees"):
        return points
    longitudes = unwrapped(points[:, 0])
    # Unnamed coordinates are longitudes only if that leaves no gap, as metres would not.
    plausible = not cloud.crs and bounds[2] - bounds[0] > 358 and np.ptp(longitudes) < 90
    in_degrees = units == "degrees" or is_geographic(cloud.crs) or plausible
    return np.column_stack([longitudes, points[:, 1:]]) if in_degrees else points


def _without_strays(points: Array) -> tuple[Array, int]:
    """One point at 0, 0 among coordinates in the millions would shrink the real ground to a cell."""
    if len(points) < 12:
        return points, 0
    sample = np.sort(points[:: len(points) // 100_000 + 1, :2], axis=0)
    low, high = sample[len(sample) // 100 + 1], sample[-(len(sample) // 100) - 2]
    reach = 20 * (high - low).max()
    near = np.ones(len(points), bool)
    for axis in 0, 1:
        near &= (points[:, axis] >= low[axis] - reach) & (points[:, axis] <= high[axis] + reach)
    return (points, 0) if near.all() or not reach else (points[near], int(np.count_nonzero(~near)))


def _lattice(name: str, points: Array, unplaced: int) -> Raster | None:
    """The grid that the points lie on, in any order and with any missing, if they lie on one."""
    axes = []
    for values in (points[:, 0], -points[:, 1]):
        levels = _distinct(values)
        gaps = np.diff(levels)
        # Counted gap by gap, since coordinates are rounded when written.
        counts = np.maximum(1, np.round(gaps / np.median(gaps)))
        spacing = (levels[-1] - levels[0]) / counts.sum()
        places = (levels - levels[0]) / spacing
        if np.abs(places - np.r_[0, np.cumsum(counts)]).max() > 0.15:
            return None
        axes.append((float(levels[0]), float(spacing), int(counts.sum()) + 1))
    (west, width, cols), (top, height, rows) = axes
    if rows * cols > 10 * len(points):
        return None
    row = np.rint((-points[:, 1] - top) / height).astype(np.intp)
    col = np.rint((points[:, 0] - west) / width).astype(np.intp)
    lacking = rows * cols - len(points)
    for along, count in (col, cols), (row, rows):
        if unplaced < lacking < count < len(points) / 2 and np.array_equal(along[count:], along[:-count]):
            raise LandscapeError(
                f"{name}: the file seems truncated: its grid lacks the last {lacking:,} of {rows * cols:,} points. "
                "If they are voids, add them with a height of -9999."
            )
    values = _cell_means(row * cols + col, points[:, 2], rows * cols).reshape(rows, cols)
    bounds = west - width / 2, -top - (rows - 0.5) * height, west + (cols - 0.5) * width, -top + height / 2
    return replace(Raster.of(name, values), bounds=bounds)


def _distinct(values: Array) -> Array:
    """As `np.unique`, but without sorting them all where they are written row by row or column by column."""
    values = values[np.r_[True, values[1:] != values[:-1]]]
    period = int((values[1:] == values[0]).argmax()) + 1 if len(values) > 1 else 1
    return np.unique(values[:period] if np.array_equal(values[period:], values[:-period]) else values)


def _cell_means(cells: Array, values: Array, count: int) -> Grid:
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        means = np.bincount(cells[known], values[known], count) / np.bincount(cells[known], minlength=count)
    return means.astype(np.float32)


def _surface(cloud: PointCloud, points: Array, options: ImportOptions) -> Raster:
    low, high = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
    bounds = float(low[0]), float(low[1]), float(high[0]), float(high[1])

    def relief() -> float:
        return float(np.ptp(np.percentile(points[:, 2], [5, 95]))) * abs(options.height_scale or cloud.scale or 1)

    apart = math.sqrt(np.prod(high - low) / len(points))
    crs, assumed = resolved_system(cloud.crs, bounds, apart, options.units, relief)
    metres = np.array(metres_per_unit(cloud.name, crs, bounds))
    size = (high - low) * metres
    spacing = options.cell_size or float(f"{math.sqrt(size.prod() / len(points)):.2g}")
    if options.cell_size is None:
        spacing = min(max(spacing, size.max() / (WORKING_SAMPLES - 1)), size.max() / 63)
    if size.max() / spacing > MAX_SAMPLES:
        raise LandscapeError(
            f"{cloud.name}: a 'cell_size' of {spacing:g} m over {size.max():,.0f} m is over the limit of "
            f"{MAX_SAMPLES} samples a side"
        )
    cols, rows = np.maximum(2, np.round(size / spacing).astype(int) + 1).tolist()
    width, height = (spacing / metres).tolist()
    across, down = (points[:, 0] - low[0]) / width, (high[1] - points[:, 1]) / height
    values, kept = _through(down, across, points[:, 2], (rows, cols)), np.ones(len(points), bool)
    unit = np.float32(abs(options.height_scale or cloud.scale or assumed_height_unit(crs)))
    for _ in range(_MAX_REGRIDDINGS if options.remove_outliers else 0):
        # Taken out as points, since the surface round a false point is drawn towards it.
        if (excess := outlier_heights(values * unit, spacing)) is None or not excess.any():
            break
        kept &= excess[np.rint(down).astype(np.intp), np.rint(across).astype(np.intp)] == 0
        values = _through(down[kept], across[kept], points[kept, 2], (rows, cols))
    west, north = bounds[0] - width / 2, bounds[3] + height / 2
    raster = replace(Raster.of(cloud.name, values), bounds=(west, north - rows * height, west + cols * width, north))
    raster = replace(raster, gridded=True).with_note(
        f"{len(points):,} points were gridded at {spacing:.3g} m; 'cell_size' changes that."
    )
    if not kept.all():
        raster = raster.with_note(f"Points that were removed as spikes or pits: {np.count_nonzero(~kept):,}.")
    # The grid's cells may be too wide to be taken for degrees a second time.
    return replace(raster, crs=crs).with_note(assumed[0]) if assumed and crs else raster


def _through(down: Array, across: Array, heights: Array, shape: tuple[int, int]) -> Grid:
    """A smooth surface through points at fractional rows and columns.

    A point is seldom at its cell's centre, and on a slope that would show as noise. So the surface is made again from
    heights that were carried to the centres along the slope of the last one.
    """
    from ..grid.voids import fill_voids

    row, col = np.rint(down).astype(np.intp), np.rint(across).astype(np.intp)
    cells, count = row * shape[1] + col, shape[0] * shape[1]
    means, below, beside = (
        _cell_means(cells, values, count).reshape(shape) for values in (heights, down - row, across - col)
    )
    surface = fill_voids(means)
    for _ in range(3):
        south, east = np.gradient(surface)
        surface = fill_voids(means - south * below - east * beside)
    return np.clip(surface, np.float32(heights.min()), np.float32(heights.max()))
