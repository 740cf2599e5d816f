"""Reading a drawing of skylines: one rise for each bearing, and which line is in front of which.

The order follows Emilien 2014, section 5.2. Of two lines on one bearing the lower is in front, so a line that ends on
another from above, at a T-junction, goes on behind it. Where lines cross, the shorter part that lies lower is hidden.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array, Mask, Points
from ..grid.lines import runs
from ..grid.visibility import View
from ..model.world import Terrain
from .strokes import Remark

_STEEPEST_VIEW = 1.4
"""The greatest rise per metre at which a point of a stroke may be seen."""
_STEEPEST_LINE = 2.5
"""The greatest slope of a line as it is seen: its change of rise per radian of bearing."""
_TOUCHING = 0.015
"""Ends closer than this share of the drawing's width meet."""


@dataclass
class Outline:
    """A ridge as it is drawn."""

    numbers: tuple[int, ...]
    """The numbers of the strokes that make it."""
    columns: slice
    """The drawing's bearings that it spans."""
    rises: Array
    """For all the drawing's bearings; NaN outside its own."""
    visible: Mask
    """Where no line in front covers it."""
    hidden_ends: tuple[bool, bool] = (False, False)
    """Whether its left and right ends go on behind another line."""


@dataclass(frozen=True)
class Drawing:
    view: View
    bearings: Array
    """Evenly spaced, less than a cell apart anywhere on the terrain."""
    near: Array
    far: Array
    """The distances between which each bearing runs over the terrain."""
    outlines: list[Outline]
    """From front to back."""

    @property
    def step(self) -> float:
        return float(self.bearings[1] - self.bearings[0])


def eye_position(terrain: Terrain, eye: Sequence[float], direction: Sequence[float] | None) -> Array:
    """The point that sight lines come from. An orthographic view along `direction` has it very far back."""
    if direction is None:
        return np.array(eye)
    if not np.any(direction):
        raise LandscapeError("'direction' cannot be zero. Leave it out for a perspective view.")
    return np.array(eye) - np.array(direction) / math.hypot(*direction) * 1e5 * max(terrain.size)


def read(terrain: Terrain, eye: Array, strokes: Sequence[Points], remark: Remark) -> Drawing:
    """The usable parts of strokes as seen from `eye`. Unusable ones are reported through `remark`."""
    view = View(eye, _heading(terrain, eye, strokes))
    size = np.array(terrain.size)
    corners, distances = view.project(size / 2 * [[1, 1], [1, -1], [-1, 1], [-1, -1]])
    left, right = (-np.pi, np.pi) if terrain.contains(eye[None])[0] else (corners.min(), corners.max())
    spacing = 0.7 * min(terrain.cell_size, size.max() / 1024)  # so that a preview reads the drawing the same way
    count = int(np.clip((right - left) * distances.max() / spacing, 256, 40_000))
    bearings = np.linspace(left, right, count)
    drawing = Drawing(view, bearings, *view.span(bearings, (size - terrain.cell_size) / 2), [])
    outlines = [_outline(terrain, drawing, stroke, number, remark) for number, stroke in enumerate(strokes, 1)]
    usable = [outline for outline in outlines if outline]
    if usable:
        width = max(line.columns.stop for line in usable) - min(line.columns.start for line in usable)
        touching = _TOUCHING * width * drawing.step
        drawing.outlines.extend(_depth_ordered(_joined(usable, drawing.step, touching), touching, remark))
    return drawing


def _heading(terrain: Terrain, eye: Array, strokes: Sequence[Points]) -> float:
    """Towards the terrain or, from over it, away from the widest gap in the drawing, where bearings then wrap round."""
    if not terrain.contains(eye[None])[0]:
        return float(np.arctan2(-eye[0], -eye[1]))
    drawn = [np.unwrap(View(eye, 0.0).project(stroke)[0]) for stroke in strokes]
    turns = np.sort(np.concatenate([np.linspace(one.min(), one.max(), 64) for one in drawn]) % (2 * np.pi))
    gaps = np.diff(turns, append=turns[0] + 2 * np.pi)
    return float(turns[gaps.argmax()] + gaps.max() / 2 - np.pi)


def _outline(terrain: Terrain, drawing: Drawing, stroke: Points, number: int, remark: Remark) -> Outline | None:
    def unusable(reason: str) -> Outline | None:
        remark(number, f"is not used: {reason}.", True)
        return None

    eye = drawing.view.eye
    bearings, distances = drawing.view.project(stroke)
    level = np.abs(stroke[:, 2] - eye[2]) < _STEEPEST_VIEW * distances
    if not level.any():
        return unusable("it is seen from too steeply above or below to be a skyline")
    bearings, drawn = np.unwrap(bearings[level]), (stroke[level, 2] - eye[2]) / distances[level]
    bearings -= 2 * np.pi * np.round(bearings.mean() / (2 * np.pi))
    if np.ptp(bearings) < np.ptp(drawn) / 6:
        return unusable("it is upright, and the ground cannot be")
    if np.ptp(bearings) < 12 * drawing.step:
        return unusable("it is too short")
    rises = upper_edge((bearings - drawing.bearings[0]) / drawing.step, drawn, len(drawing.bearings))
    size = max(terrain.size)
    over = np.isfinite(rises) & (drawing.far - drawing.near > 0.05 * min(terrain.size))
    ends = eye[2] + rises * np.array([np.maximum(drawing.near + 0.03 * size, 0.06 * size), drawing.far])
    reached = (ends.max(axis=0) > terrain.heights.min() - 0.03 * size) & (
        ends.min(axis=0) < terrain.heights.max() + size
    )
    columns = max(runs(over & reached), key=lambda run: run.stop - run.start, default=slice(0, 0))
    if columns.stop - columns.start < 4:
        return unusable(
            "it passes too far above or below the terrain" if over.sum() >= 4 else "it lies off the terrain"
        )
    if (columns.stop - columns.start + 2) * drawing.step < 0.97 * np.ptp(bearings) or not level.all():
        remark(number, "is cut short where it leaves the terrain.", False)
    if np.abs(np.diff(bearings)).sum() > 1.15 * np.ptp(bearings):
        remark(number, "doubles back, so its upper edge is used.", False)
    kept = np.full(len(rises), np.nan)
    kept[columns] = slope_limited(rises[columns], _STEEPEST_LINE * drawing.step)
    return Outline((number,), columns, kept, np.isfinite(kept))


def upper_edge(columns: Array, values: Array, count: int) -> Array:
    """The highest value of a line at each of `count` whole columns; NaN where it does not pass."""
    edge = np.full(count, np.nan)
    forwards = np.diff(columns) >= 0
    for stretch, direction in [(run, 1) for run in runs(forwards)] + [(run, -1) for run in runs(~forwards)]:
        xs, ys = (part[stretch.start : stretch.stop + 1][::direction] for part in (columns, values))
        at = np.arange(max(np.ceil(xs[0]), 0), min(np.floor(xs[-1]) + 1, count)).astype(int)
        edge[at] = np.fmax(edge[at], np.interp(at, xs, ys))
    return edge


def slope_limited(values: Array, most: float) -> Array:
    """The highest line under `values` that changes by no more than `most` from one to the next."""
    ramp = most * np.arange(len(values))
    return np.minimum(
        np.minimum.accumulate(values - ramp) + ramp, np.minimum.accumulate((values + ramp)[::-1])[::-1] - ramp
    )


def _joined(outlines: list[Outline], step: float, touching: float) -> list[Outline]:
    """Strokes that carry on where another stops become one line."""
    joined: list[Outline] = []
    for line in sorted(outlines, key=lambda line: line.columns.start):
        start = line.columns.start
        for index, other in enumerate(joined):
            end = other.columns.stop - 1
            apart = np.hypot((start - end) * step, line.rises[start] - other.rises[end])
            if apart < 2 * touching and line.columns.stop > end + 1:
                rises = np.fmax(line.rises, other.rises)
                known, columns = np.flatnonzero(np.isfinite(rises)), slice(other.columns.start, line.columns.stop)
                rises[columns] = np.interp(np.arange(columns.start, columns.stop), known, rises[known])
                rises[columns] = slope_limited(rises[columns], _STEEPEST_LINE * step)
                joined[index] = Outline(other.numbers + line.numbers, columns, rises, np.isfinite(rises))
                break
        else:
            joined.append(line)
    return sorted(joined, key=lambda line: line.numbers)


def _depth_ordered(outlines: list[Outline], touching: float, remark: Remark) -> list[Outline]:
    """The lines from front to back, with their `visible` and `hidden_ends` set."""
    lower = np.array([[np.sum(one.rises < other.rises) for other in outlines] for one in outlines])
    precedence = np.maximum(lower - lower.T, 0)
    waiting, ordered = list(range(len(outlines))), []
    cover = np.full(len(outlines[0].rises), -np.inf)
    while waiting:
        # Crossing lines can form a cycle, each in front of the next. It is broken where the order is weakest.
        index = min(waiting, key=lambda one: (precedence[waiting, one].sum(), np.nanmin(outlines[one].rises)))
        waiting.remove(index)
        line = outlines[index]
        line.visible = line.rises > cover + touching / 12
        share = line.visible[line.columns].mean()
        if share < 0.1 or np.nanmax(line.rises - cover) < touching / 3:
            for number in line.numbers:
                remark(number, "is not used: it runs along another stroke or behind it.", True)
            continue
        if share < 0.85:
            remark(line.numbers[0], "crosses another stroke, and goes on behind it.", False)
        left, right = (
            bool(line.rises[end] < cover[end] + touching) for end in (line.columns.start, line.columns.stop - 1)
        )
        line.hidden_ends = left, right
        cover = np.fmax(cover, line.rises)
        ordered.append(line)
    return ordered
