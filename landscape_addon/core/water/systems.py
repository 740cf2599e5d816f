"""Systems are groups of courses too far apart to touch.

Each is solved separately, so an edit of one reuses the others.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csgraph

from ..model.memo import Memo
from ..model.world import World
from .courses import Course, Remark, Remarks
from .kinds import channel_width
from .levels import LevelOptions, solve_levels
from .network import network
from .waters import Waters


def solve_systems(
    world: World, courses: Sequence[Course], flow: float, options: LevelOptions, remark: Remark, memo: Memo
) -> Waters:
    """The courses joined, with their flows and levels. A source without a flow of its own has `flow`."""
    whole = Waters([], [], [])
    for system in _systems(courses, flow):
        waters, remarks = memo(_solve_system, world, system, flow, options, memo=memo)
        whole = Waters(whole.nodes + waters.nodes, whole.channels + waters.channels, whole.pools + waters.pools)
        remarks.replay(remark)
    return whole


def _solve_system(
    world: World, courses: list[Course], flow: float, options: LevelOptions, *, memo: Memo
) -> tuple[Waters, Remarks]:
    remarks = Remarks()
    return solve_levels(world, network(courses, flow=flow, remark=remarks, memo=memo), options, remarks, memo), remarks


def _systems(courses: Sequence[Course], flow: float) -> list[list[Course]]:
    """Group the courses, assuming that each is as wide as all the water of its system could make it."""
    if not courses:
        return []
    boxes, widths = np.array([one.box for one in courses]), np.array([one.width for one in courses])
    flows = [one.controller.flow or flow for one in courses]
    gaps = (boxes[:, None, :2] - boxes[:, 2:]).max(axis=2)
    gaps, count = np.maximum(gaps, gaps.T), -1
    while True:
        before, (count, labels) = count, csgraph.connected_components(gaps < 2 * (widths + widths[:, None]))
        if count == before:
            return [[courses[at] for at in np.flatnonzero(labels == label)] for label in range(count)]
        widths = np.maximum(widths, [channel_width(total) for total in np.bincount(labels, flows)[labels]])
