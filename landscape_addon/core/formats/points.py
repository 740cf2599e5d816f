"""From points to a grid."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array, Grid
from ..model.world import MOST_SAMPLES
from .ground import metres_per_unit, same_system, settled_system
from .names import WORKING_SAMPLES
from .sheet import Options, Sheet


@dataclass(frozen=True, eq=False)
class Cloud:
    name: str
    points: Array
    """x, y and z in the file's units. z is NaN in a void."""
    crs: str = ""
    scale: float | None = None
    notes: tuple[str, ...] = ()
    unplaced: int = 0
    """How many more the file has without a position."""


def gridded(clouds: Sequence[Cloud], options: Options) -> Sheet:
    """One sheet of all the points: their own grid if they lie on one, and otherwise a surface through them."""
    first = clouds[0]
    for cloud in clouds:
        if not same_system(cloud.crs, first.crs) or cloud.scale != first.scale:
            raise LandscapeError(
                f"{cloud.name}: is not in the coordinate system of {first.name}, so they cannot be joined"
            )
    points = np.concatenate([cloud.points for cloud in clouds]) if len(clouds) > 1 else first.points
    points, strays = _without_strays(points)
    known = points[~np.isnan(points[:, 2])] if np.isnan(points[:, 2]).any() else points
    if len(known) < 3 or not np.ptp(known[:, :2], axis=0).all():
        raise LandscapeError(f"{first.name}: needs three or more points with heights that spread in both x and y")
    sheet = _lattice(first.name, points, sum(cloud.unplaced for cloud in clouds)) or _surface(first, known, options)
    notes = dict.fromkeys(note for cloud in clouds for note in cloud.notes)
    if strays:
        sheet = sheet.noting(f"Points that lie far from all the others were passed over: {strays:,}.")
    return replace(sheet, crs=first.crs, scale=first.scale, notes=(*notes, *sheet.notes))


def _without_strays(points: Array) -> tuple[Array, int]:
    """One point at 0, 0 among coordinates in the millions would shrink the real ground to a cell."""
    if len(points) < 12:
        return points, 0
    sample = np.sort(points[:: len(points) // 100_000 + 1, :2], axis=0)
    low, high = sample[len(sample) // 100 + 1], sample[-(len(sample) // 100) - 2]
    reach = 20 * (high - low).max()
    near = ((points[:, :2] >= low - reach) & (points[:, :2] <= high + reach)).all(axis=1)
    return (points, 0) if near.all() or not reach else (points[near], int(np.count_nonzero(~near)))


def _lattice(name: str, points: Array, unplaced: int) -> Sheet | None:
    """The grid that the points lie on, in any order and with any missing, if they lie on one."""
    axes = []
    for values in (points[:, 0], -points[:, 1]):
        levels = np.unique(values)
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
    return replace(Sheet.of(name, values), bounds=bounds)


def _cell_means(cells: Array, values: Array, count: int) -> Grid:
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        means = np.bincount(cells[known], values[known], count) / np.bincount(cells[known], minlength=count)
    return means.astype(np.float32)


def _surface(cloud: Cloud, points: Array, options: Options) -> Sheet:
    low, high = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
    bounds = float(low[0]), float(low[1]), float(high[0]), float(high[1])
    crs, _ = settled_system(cloud.crs, bounds, math.sqrt(np.prod(high - low) / len(points)), options.units)
    metres = np.array(metres_per_unit(cloud.name, crs, bounds))
    size = (high - low) * metres
    spacing = options.cell_size or float(f"{math.sqrt(size.prod() / len(points)):.2g}")
    if options.cell_size is None:
        spacing = min(max(spacing, size.max() / (WORKING_SAMPLES - 1)), size.max() / 63)
    if size.max() / spacing > MOST_SAMPLES:
        raise LandscapeError(
            f"{cloud.name}: a 'cell_size' of {spacing:g} m over {size.max():,.0f} m is over the limit of "
            f"{MOST_SAMPLES} samples a side"
        )
    cols, rows = np.maximum(2, np.round(size / spacing).astype(int) + 1).tolist()
    width, height = (spacing / metres).tolist()
    across, down = (points[:, 0] - low[0]) / width, (high[1] - points[:, 1]) / height
    values = _through(down, across, points[:, 2], (rows, cols))
    west, north = bounds[0] - width / 2, bounds[3] + height / 2
    sheet = replace(Sheet.of(cloud.name, values), bounds=(west, north - rows * height, west + cols * width, north))
    return replace(sheet, gridded=True).noting(
        f"{len(points):,} points were gridded at {spacing:.3g} m; 'cell_size' changes that."
    )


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
