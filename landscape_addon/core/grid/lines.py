"""Polylines: cleaning, cutting and resampling them, and finding the nearest place on them for every cell."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.types import Array, Grid, Points
from .kernels import kernel, part

_MAX_SAMPLES = 200_000


def lengths_along(points: Points) -> Array:
    """The distance on the map from the first point to each."""
    steps = points[1:] - points[:-1]
    return np.concatenate([[0.0], np.hypot(steps[:, 0], steps[:, 1]).cumsum()])


def evenly_spaced(points: Points, spacing: float, *, smoothing: float = 0.0) -> Points:
    """The line at equal steps of about `spacing` on the map, its corners rounded over `smoothing`; the ends stay.

    Columns after x and y are carried along. A line without length comes back as its first point.
    """
    along = lengths_along(points)
    if along[-1] == 0:
        return points[:1].astype(np.float64)
    stations = np.linspace(0, along[-1], min(int(np.ceil(along[-1] / spacing)), _MAX_SAMPLES) + 1)
    line = np.stack([np.interp(stations, along, column) for column in points.T], axis=1)
    sigma = min(smoothing / stations[1], len(line) / 4)
    return smoothed(line, sigma, "straight") if sigma > 0.3 else line


def smoothed(values: Array, sigma: float, ends: str = "nearest") -> Array:
    """A Gaussian blur along the first axis. Past the ends values hold (nearest), wrap, or run on (straight)."""
    rows = np.array(values, np.float64, order="C").reshape(len(values), -1)
    out = np.zeros_like(rows)
    _smooth(rows, float(sigma), ends == "wrap", ends == "straight", out)
    return out.reshape(values.shape)


@kernel
def _smooth(rows: Array, sigma: float, wrap: bool, straight: bool, out: Array) -> None:
    last, total = len(rows) - 1, 0.0
    for step in range(-int(4 * sigma + 0.5), int(4 * sigma + 0.5) + 1):
        weight = np.exp(-0.5 * (step / sigma) ** 2)
        total += weight
        for at in range(last + 1):
            clamped = (at + step) % (last + 1) if wrap else min(max(at + step, 0), last)
            mirrored = min(max(2 * clamped - at - step, 0), last) if straight else clamped
            for column in range(rows.shape[1]):
                out[at, column] += weight * (2 * rows[clamped, column] - rows[mirrored, column])
    for at in range(last + 1):
        for column in range(rows.shape[1]):
            out[at, column] /= total


def runs(keep: Array) -> list[slice]:
    """The stretches of a line over which `keep` is true."""
    changes = np.flatnonzero(np.diff(np.concatenate([[False], keep, [False]])))
    return [slice(start, stop) for start, stop in changes.reshape(-1, 2)]


def within_box(points: Points, half: Points) -> list[Points]:
    """The stretches of a line inside a box round the origin, cut exactly at its sides (Liang and Barsky 1984)."""
    starts, spans = points[:-1], np.diff(points, axis=0)
    safe = np.where(np.abs(spans[:, :2]) < 1e-12, 1e-12, spans[:, :2])
    crossings = np.stack([(-half - starts[:, :2]) / safe, (half - starts[:, :2]) / safe])
    enter, leave = crossings.min(axis=0).max(axis=1).clip(0), crossings.max(axis=0).min(axis=1).clip(None, 1)
    inside = np.flatnonzero(enter < leave)
    groups = np.split(inside, np.flatnonzero((np.diff(inside) > 1) | (leave[inside[:-1]] < 1)) + 1)
    return [
        np.vstack([starts[at[0]] + spans[at[0]] * enter[at[0]], starts[at] + spans[at] * leave[at, None]])
        for at in groups
        if len(at)
    ]


@dataclass(frozen=True)
class Nearest:
    """For every cell, the nearest place on a set of lines."""

    distance: Grid
    """In cells."""
    point: Array
    """The index, in all lines joined, of the point at which the nearest segment starts."""
    fraction: Grid
    """How far along that segment."""

    def values(self, at_points: Array) -> Grid:
        """Values given at the points of all lines joined, read at each cell's nearest place."""
        known: Array = np.append(at_points, at_points[-1]).astype(np.float32)
        return known[self.point] + np.diff(known)[self.point] * self.fraction


def nearest_on_lines(lines: Sequence[Points], shape: tuple[int, int]) -> Nearest:
    """The nearest place on lines of (row, column) points, which lie no more than about a cell apart.

    Cells hand their nearest segment on to their neighbours in two sweeps, so the cost does not grow with the lines,
    and distances are to the segments themselves, not to the cells that they cross.
    """
    starts = np.concatenate([line[:, :2] for line in lines])
    spans = np.concatenate([np.diff(line[:, :2], axis=0, append=line[-1:, :2]) for line in lines])
    inverse = 1 / np.maximum((spans**2).sum(axis=1), 1e-12)
    segments = np.ascontiguousarray(np.column_stack([starts, spans, inverse]), dtype=np.float32)
    squared = np.full(shape, np.inf, np.float32)
    point, fraction = np.full(shape, -1, np.int32), np.zeros(shape, np.float32)
    _sweep(segments, squared, point, fraction)
    return Nearest(np.sqrt(squared, out=squared), point, fraction)


@part
def _try_segment(segments: Grid, index: int, row: int, col: int, squared: Grid, point: Array, fraction: Grid) -> None:
    down, across = np.float32(row) - segments[index, 0], np.float32(col) - segments[index, 1]
    t = (down * segments[index, 2] + across * segments[index, 3]) * segments[index, 4]
    t = np.float32(0) if t < 0 else np.float32(1) if t > 1 else t
    down -= t * segments[index, 2]
    across -= t * segments[index, 3]
    distance = down * down + across * across
    if distance < squared[row, col]:
        squared[row, col], point[row, col], fraction[row, col] = distance, index, t


@kernel
def _sweep(segments: Grid, squared: Grid, point: Array, fraction: Grid) -> None:
    rows, cols = squared.shape
    for index in range(segments.shape[0]):
        top = min(max(int(segments[index, 0]), 0), rows - 1)
        left = min(max(int(segments[index, 1]), 0), cols - 1)
        for row in range(max(top - 2, 0), min(top + 4, rows)):
            for col in range(max(left - 2, 0), min(left + 4, cols)):
                _try_segment(segments, index, row, col, squared, point, fraction)
    for row_step in range(1, -2, -2):
        for row in range(0 if row_step > 0 else rows - 1, rows if row_step > 0 else -1, row_step):
            before = min(max(row - row_step, 0), rows - 1)
            for col_step in range(1, -2, -2):
                for col in range(0 if col_step > 0 else cols - 1, cols if col_step > 0 else -1, col_step):
                    above: Any = np.int64(point[before, col])
                    beside: Any = np.int64(point[row, min(max(col - col_step, 0), cols - 1)])
                    if col_step > 0 and above >= 0 and above != point[row, col]:
                        _try_segment(segments, above, row, col, squared, point, fraction)
                    if beside >= 0 and beside != point[row, col]:
                        _try_segment(segments, beside, row, col, squared, point, fraction)
