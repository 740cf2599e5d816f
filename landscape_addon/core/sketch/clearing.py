"""Lowering ground that would hide a drawn line (Emilien 2014, section 5.4).

The sight lines to the drawing form a ceiling over the terrain. What stands above it is pushed down by a smooth offset,
so it keeps its detail and no wall is left at the side of the view.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..common.types import Array, Grid
from ..grid.kernels import in_bands, kernel
from ..model.world import Terrain
from .coarse_grid import CoarseGrid
from .drawing import Drawing

_NO_LIMIT = np.float32(1e30)
_SLOPE = 0.22
"""The rise per metre of the sides of a lowered patch."""
_RISE, _DISTANCE, _DEPTH = range(3)
"""The columns of `sights`."""
_SHARE = 1
"""The column of `backdrop` after `_RISE`."""


class _Frame(NamedTuple):
    """The view, and each column's and row's offset in metres from the eye."""

    first_bearing: float
    bearing_step: float
    eye_height: float
    floor: float
    cell_size: float
    east: Array
    north: Array


def height_limits(terrain: Terrain, drawing: Drawing, sights: Array, backdrop: Array, floor: float) -> Grid:
    """The greatest height that each cell may have.

    `sights[bearing, line]` is (rise, distance, depth): ground up to `depth` behind the line stays under it. NaN where
    it is not seen. `backdrop[bearing]` is (rise, share): no ground is raised above that rise, and that share of what
    stands above it already is lowered, though not below `floor`.
    """
    limits = np.empty(terrain.shape, np.float32)
    view = drawing.view
    frame = _Frame(
        first_bearing=float(view.heading + drawing.bearings[0]),
        bearing_step=drawing.step,
        eye_height=float(view.eye[2]),
        floor=float(floor),
        cell_size=float(terrain.cell_size),
        east=terrain.xs - view.eye[0],
        north=terrain.ys - view.eye[1],
    )
    in_bands(_fill_limits, len(limits), terrain.heights, frame, sights, backdrop, limits)
    return limits


def lower_to_limits(terrain: Terrain, heights: Grid, limits: Grid, *, widest: float, narrowest: float) -> None:
    """Push `heights` down in place where they exceed `limits`, in a patch as wide as its depth needs."""
    excess = heights - limits
    by_row = excess.max(axis=1)
    depth = float(by_row.max())
    if depth <= 0.1 * terrain.cell_size:
        return
    factor = max(1, round(min(max(depth / _SLOPE, narrowest), widest) / terrain.cell_size / 5))
    rows, cols = np.flatnonzero(by_row > 0), np.flatnonzero(excess.max(axis=0) > 0)
    top, left = (max(int(found[0]) // factor - 9, 0) * factor for found in (rows, cols))
    tall, wide = (
        max(-(-(min(int(found[-1]) + 9 * factor, side) - start) // factor), 2)
        for found, start, side in zip((rows, cols), (top, left), terrain.shape, strict=True)
    )
    coarse = CoarseGrid(terrain, (top, left), (tall, wide), factor)
    deepest = np.zeros(coarse.shape, np.float32)
    _max_pool(np.ascontiguousarray(excess[coarse.window]), factor, deepest)
    patch = ndimage.gaussian_filter(_dilated(deepest), 1.5, mode="nearest")
    coarse.add_to(heights, -patch)


def _dilated(values: Grid) -> Grid:
    """The greatest within a disc of five cells across: a square of three, and then a cross."""
    padded = np.pad(values, 2)
    rows = np.maximum(np.maximum(padded[:-2], padded[2:]), padded[1:-1])
    square = np.maximum(np.maximum(rows[:, :-2], rows[:, 2:]), rows[:, 1:-1])
    return np.maximum(np.maximum(square[:-2, 1:-1], square[2:, 1:-1]), np.maximum(square[1:-1, :-2], square[1:-1, 2:]))


@kernel
def _max_pool(values: Grid, factor: int, highest: Grid) -> None:
    for row in range(values.shape[0]):
        for col in range(values.shape[1]):
            if values[row, col] > 0:
                highest[row // factor, col // factor] = max(highest[row // factor, col // factor], values[row, col])


@kernel
def _fill_limits(
    start: int, stop: int, heights: Grid, frame: _Frame, sights: Array, backdrop: Array, out: Grid
) -> None:
    """Fill rows of `height_limits`. `rise == rise` is false for NaN, where no line is seen."""
    first, step, eye, floor, cell, east, north = frame
    for row in range(start, stop):
        for col in range(len(east)):
            distance = np.sqrt(east[col] * east[col] + north[row] * north[row])
            turn = np.arctan2(east[col], north[row]) - first
            place = (turn - 2 * np.pi * np.floor(turn / (2 * np.pi))) / step
            limit = max(eye - 0.1 * cell, min(heights[row, col], eye)) if distance < 1.5 * cell else _NO_LIMIT
            if place < len(backdrop) - 1:
                at = int(place)
                part = place - at
                rise = backdrop[at, _RISE] + (backdrop[at + 1, _RISE] - backdrop[at, _RISE]) * part
                if rise == rise:
                    sight, ground = eye + rise * distance, heights[row, col]
                    limit = min(
                        limit,
                        max(sight, ground + (max(sight, floor) - ground) * backdrop[at, _SHARE] * (ground > floor)),
                    )
                    for line in range(sights.shape[1]):
                        behind = distance - sights[at, line, _DISTANCE]
                        if behind < sights[at, line, _DEPTH]:
                            rise = (
                                sights[at, line, _RISE] + (sights[at + 1, line, _RISE] - sights[at, line, _RISE]) * part
                            )
                            # Ground in front and behind stays lower still, so that the line stands clear of it.
                            clear = min(
                                0.03 * max(-behind - sights[at, line, _DEPTH], 0.0),
                                0.004 * min(distance, len(east) * cell),
                            )
                            clear += 0.06 * max(behind - 0.3 * sights[at, line, _DEPTH], 0.0)
                            if rise == rise:
                                limit = min(limit, eye + rise * distance - clear)
            out[row, col] = limit
