"""Turning hand-drawn strokes into lines on the map."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial import cKDTree

from ..common.types import Mask, Points
from ..grid.lines import evenly_spaced, runs, within_box
from ..model.world import Terrain

Remark = Callable[[int, str, bool], None]
"""Receives a message about a stroke: its number, the text, and whether it is a warning."""

_SPACING = 0.7
"""Cells between the points of a line."""
_STEEPEST = 2.0
"""Rise over run between two crests that the ground can still join."""
_FLANK = 0.45
"""Of two conflicting lines, one is dropped until it is clear of a flank of this slope."""


def lines_on(terrain: Terrain, strokes: Sequence[Points], remark: Remark, least: int = 1) -> list[tuple[int, Points]]:
    """Each stretch over the terrain with `least` points, and its stroke's number. Other strokes are remarked on."""
    lines = []
    for number, stroke in enumerate(strokes, 1):
        parts = on_terrain(terrain, stroke)
        usable = [(number, part) for part in parts if len(part) >= least]
        if not usable:
            remark(number, f"is not used: it {'is too short' if parts else 'lies off the terrain'}.", True)
        lines += usable
    return lines


def on_terrain(terrain: Terrain, points: Points) -> list[Points]:
    """The stretches of a stroke that lie over the terrain, with points a cell apart or less."""
    if not np.ptp(points[:, :2], axis=0).any():
        return [points[-1:]] if terrain.contains(points).all() else []
    spacing = _SPACING * terrain.cell_size
    return [evenly_spaced(part, spacing, smoothing=spacing) for part in within_box(points, np.array(terrain.size) / 2)]


def conflicting_points(terrain: Terrain, lines: Sequence[Points]) -> list[Mask]:
    """Where lines cross at heights that no ground could join, the points of the one that moves the ground less."""
    points = np.concatenate(lines)
    moved = np.abs(points[:, 2] - terrain.sample(terrain.heights, points))
    owner = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    samples = np.arange(0, len(points), len(points) // 1000 + 1)
    reach = min(np.ptp(points[:, 2]) / _FLANK, max(terrain.size) / 4)
    pairs = cKDTree(points[:, :2]).sparse_distance_matrix(cKDTree(points[samples, :2]), reach, output_type="ndarray")
    one, other, apart = pairs["i"], samples[pairs["j"]], pairs["v"] + terrain.cell_size
    # A steep stretch of one line is as drawn; only a line that comes back to itself can clash.
    separate = (owner[one] != owner[other]) | (np.abs(one - other) * _SPACING * terrain.cell_size > 3 * apart)
    rise = np.abs(points[one, 2] - points[other, 2]) / apart * (separate & (moved[other] > moved[one]))
    steepest = np.zeros(len(points))
    np.maximum.at(steepest, one[rise > _FLANK], rise[rise > _FLANK])
    conflicts = []
    for rises in np.split(steepest, np.cumsum([len(line) for line in lines])[:-1]):
        conflicts.append(np.zeros(len(rises), bool))
        for stretch in runs(rises > 0):
            conflicts[-1][stretch] = rises[stretch].max() > _STEEPEST
    return conflicts


def without(line: Points, dropped: Mask) -> list[Points]:
    return [line[stretch] for stretch in runs(~dropped)]
