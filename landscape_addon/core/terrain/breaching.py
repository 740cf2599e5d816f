"""Depression breaching: cutting an outlet from every pit along the path that needs the least digging."""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..common.types import Array, Grid
from ..grid.flow import filled
from ..grid.kernels import kernel
from .scales import Progress

_BATCH = 2000
"""Pits between two reports of progress."""


class _Search(NamedTuple):
    """The state of Dijkstra's search for each cell, reused from pit to pit."""

    seen: Array
    """The pit whose search last reached the cell."""
    came_from: Array
    costs: Array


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
    search, unbreached = (
        _Search(np.full(flat.size, -1, np.int32), np.zeros(flat.size, np.int32), np.zeros(flat.size)),
        0,
    )
    for start in range(0, len(cells), _BATCH):
        progress(start / len(cells))
        batch = cells[start : start + _BATCH]
        unbreached += _breach(batch, heights.shape[1], fall, float(deepest), original, flat, search)
    return flat.reshape(heights.shape), len(cells) - unbreached, unbreached


@kernel
def _breach(pits: Array, cols: int, fall: float, deepest: float, original: Grid, flat: Grid, search: _Search) -> int:
    """Search outwards from each pit for lower ground or the edge, and dig there. Returns how many found no way."""
    seen, came_from, costs = search
    unbreached = 0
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
            for neighbour in range(9):
                other = cell + (neighbour // 3 - 1) * cols + neighbour % 3 - 1
                new_cost = cost + (max(flat[other] - level, 0.0) + fall) * (1.0 if neighbour % 2 else 1.41421356)
                allowed = original[other] - (level - (length + 1) * fall) <= deepest
                if allowed and (seen[other] != pit or new_cost < costs[other]):
                    seen[other], came_from[other], costs[other] = pit, cell, new_cost
                    heapq.heappush(frontier, (new_cost, length + 1, other))
        unbreached += end < 0
        while end >= 0 and end != pit:
            flat[end] = min(flat[end], level - length * fall)
            end, length = came_from[end], length - 1
    return unbreached
