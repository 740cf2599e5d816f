"""Spikes and pits: small patches that steep steps cut off from the ground, and that lie far above or below it."""

from __future__ import annotations

import numpy as np

from ..common.types import Array, Grid
from ..grid.kernels import kernel, part

_MAX_CELLS = 2500
"""A patch that is larger than this is ground."""
_RUGGED_FACTOR = 1.5
"""A patch must stand out by so many times the relief round it, or a cell's width if that is less.

Karst towers and the heads of gorges, which coarse cells cut off, do not.
"""
_UNSEEN, _GROUND, _PATCH, _QUEUED, _JUDGED = range(5)


def spikes_and_pits(heights: Grid, starts: Array, cell_size: float, step: float) -> Grid:
    """For each cell of a spike or pit, the metres by which it lies above or below all the ground round it; else 0.

    Neighbours that differ by more than `step` belong to different patches. A patch counts if it stands out by about
    twice its width, so buttes and quarries do not. Ridges, gorges and cliffs are joined to the ground at their ends.
    `starts` are the flat indices of the cells at such steps along the rows, of which every patch has some.
    """
    flat, excess = heights.reshape(-1), np.zeros(heights.size, np.float32)
    states, areas = np.zeros(heights.size, np.uint8), np.zeros(heights.size, np.uint16)
    queue = np.empty(heights.size, np.int64)
    _find_patches(flat, heights.shape[1], np.float32(step), starts, states, areas, queue)
    _judge_patches(flat, heights.shape[1], step, cell_size, starts, (states, areas, queue), excess)
    return excess.reshape(heights.shape)


@part
def _neighbour(cell: int, direction: int, cols: int, count: int) -> int:
    """The first four directions share an edge with the cell, and the others a corner. -1 is beyond the grid."""
    down, across = (0, 0, 1, -1, 1, 1, -1, -1)[direction], (1, -1, 0, 0, 1, -1, 1, -1)[direction]
    other = cell + down * cols + across
    return other if 0 <= cell % cols + across < cols and 0 <= other < count else -1


@kernel
def _find_patches(
    heights: Array, cols: int, step: np.float32, starts: Array, states: Array, areas: Array, queue: Array
) -> None:
    """Flood from each cell at a steep step, until the patch ends, grows too large or meets known ground."""
    count = len(heights)
    for start in starts:
        if states[start] != _UNSEEN:
            continue
        queue[0], states[start] = start, _QUEUED
        done, size, is_ground = 0, 1, False
        while done < size and not is_ground:
            cell = queue[done]
            done += 1
            for direction in range(4):
                other = _neighbour(cell, direction, cols, count)
                if other >= 0 and abs(heights[other] - heights[cell]) <= step:
                    if states[other] == _UNSEEN:
                        queue[size], states[other] = other, _QUEUED
                        size += 1
                    is_ground = is_ground or states[other] == _GROUND or size > min(_MAX_CELLS, count // 4)
        for index in range(size):
            states[queue[index]], areas[queue[index]] = _GROUND if is_ground else _PATCH, size


@kernel
def _judge_patches(
    heights: Array,
    cols: int,
    step: float,
    cell_size: float,
    starts: Array,
    patches: tuple[Array, Array, Array],
    excess: Array,
) -> None:
    """Patches that touch are judged together, against the lowest and highest ground that touches any of them."""
    states, areas, queue = patches
    count = len(heights)
    for start in starts:
        if states[start] != _PATCH:
            continue
        queue[0], states[start] = start, _JUDGED
        done, size, low, high, is_open = 0, 1, np.inf, -np.inf, False
        while done < size:
            cell = queue[done]
            done += 1
            for direction in range(8):
                other = _neighbour(cell, direction, cols, count)
                if other < 0 or np.isnan(heights[other]):
                    is_open = True
                elif states[other] == _PATCH:
                    queue[size], states[other] = other, _JUDGED
                    size += 1
                elif states[other] != _JUDGED:
                    low, high = min(low, heights[other]), max(high, heights[other])
        if low > high:
            continue
        # At an edge or a void the ground is known on one side only, and may just be steep.
        least, found = max(step, high - low) * (3 if is_open else 1), False
        least = max(least, _RUGGED_FACTOR * min(high - low, cell_size))
        for index in range(size):
            cell = queue[index]
            beyond = max(heights[cell] - high, low - heights[cell])
            found = found or beyond > max(least, (2 * np.sqrt(areas[cell]) - 1) * cell_size)
        for index in range(size if found else 0):
            cell = queue[index]
            if max(heights[cell] - high, low - heights[cell]) > step / 2:
                excess[cell] = heights[cell] - (high if heights[cell] > high else low)
