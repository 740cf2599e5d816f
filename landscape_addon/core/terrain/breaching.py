"""Cutting a way out of every depression along the path that takes the least digging."""

from __future__ import annotations

import heapq

import numpy as np
from scipy import ndimage

from ..common.types import Array, Grid
from ..grid.flow import filled
from ..grid.kernels import kernel
from .scales import Progress

_BATCH = 2000


def breached(heights: Grid, *, deepest: float, sea_level: float, progress: Progress) -> tuple[Grid, int, int]:
    """The heights with a falling channel from each pit, the count of pits breached, and the count left.

    No cell is raised, and none lowered by more than `deepest`. The lowest pits go first, so that higher ones can
    join their channels.
    """
    pits = (ndimage.minimum_filter(heights, 3) == heights) & (filled(heights) > heights) & (heights > sea_level)
    labels, _ = ndimage.label(pits, np.ones((3, 3)))  # the level bed of a lake is one pit
    cells = np.flatnonzero(pits)
    cells = cells[np.unique(labels.reshape(-1)[cells], return_index=True)[1]]
    original = heights.reshape(-1)
    cells = cells[np.argsort(original[cells], kind="stable")]
    flat = original.copy()
    fall = float(np.spacing(np.float32(2 * max(float(np.abs(heights).max()), 1))))
    seen, came_from = np.full(flat.size, -1, np.int32), np.zeros(flat.size, np.int32)
    costs, left = np.zeros(flat.size), 0
    for start in range(0, len(cells), _BATCH):
        progress(start / len(cells))
        batch = cells[start : start + _BATCH]
        left += _breach(batch, heights.shape[1], fall, float(deepest), original, flat, seen, came_from, costs)
    return flat.reshape(heights.shape), len(cells) - left, left


@kernel
def _breach(
    pits: Array,
    cols: int,
    fall: float,
    deepest: float,
    original: Grid,
    flat: Grid,
    seen: Array,
    came_from: Array,
    costs: Array,
) -> int:
    """Search outwards from each pit for lower ground or the edge, and dig there. Returns how many found no way."""
    left = 0
    for pit in pits:
        level = float(flat[pit])
        if level < original[pit]:  # another pit's channel runs through it
            continue
        seen[pit], costs[pit] = pit, 0
        frontier, end, length = [(0.0, 0, pit)], -1, 0
        while frontier:
            cost, length, cell = heapq.heappop(frontier)
            if cost > costs[cell]:
                continue
            edge = cell < cols or cell >= flat.size - cols or cell % cols == 0 or cell % cols == cols - 1
            if edge or flat[cell] < level - length * fall:
                end = cell
                break
            for way in range(9):
                other = cell + (way // 3 - 1) * cols + way % 3 - 1
                further = cost + (max(flat[other] - level, 0.0) + fall) * (1.0 if way % 2 else 1.41421356)
                allowed = original[other] - (level - (length + 1) * fall) <= deepest
                if allowed and (seen[other] != pit or further < costs[other]):
                    seen[other], came_from[other], costs[other] = pit, cell, further
                    heapq.heappush(frontier, (further, length + 1, other))
        left += end < 0
        while end >= 0 and end != pit:
            flat[end] = min(flat[end], level - length * fall)
            end, length = came_from[end], length - 1
    return left
