"""Joining a patch to what is there: a graph cut, and slopes made to agree along it.

The canvas holds slopes, and one Poisson solve at the end turns them into heights. So what a cut leaves unmatched is
shared by the ground on both sides, and not borne by the newer patch alone.
"""

from __future__ import annotations

import sys
from functools import lru_cache

import numpy as np
from scipy import ndimage

from ..common.types import Array, Grid, Mask
from ..common.windows import load_cpp_runtime
from ..grid.kernels import kernel
from ..grid.resample import resample

if sys.platform == "win32":
    load_cpp_runtime()

import maxflow

_CUT_SIDE = 32
"""The most nodes along a side of a cut's graph."""
_FREE, _OLD, _NEW = 0, 1, 2


def cuts(differences: Grid, known: Mask) -> tuple[Mask, Grid]:
    """For each of several patches the cells that it takes, and the cost of the cut round them (Kwatra et al. 2003).

    A patch takes its middle and all that is not known, and leaves what is known along its rim.
    """
    rim, middle = _zones(len(known))
    roles = np.where(known & rim, _OLD, (~known | middle) * _NEW)
    free = roles == _FREE
    taken = np.repeat([roles == _NEW], len(differences), axis=0)
    ends, links = np.empty((2, 2 * differences.size), np.int64), np.empty(2 * differences.size)
    ties, costs = np.zeros((2, len(differences) * np.count_nonzero(free))), np.zeros(len(differences), np.float32)
    if ties.size:
        count = _graph(differences, known, roles, ends, links, ties)
        graph = maxflow.GraphFloat(ties.shape[1], count)
        nodes = graph.add_nodes(ties.shape[1])
        if count:
            graph.add_edges(ends[0, :count], ends[1, :count], links[:count], links[:count])
        graph.add_grid_tedges(nodes, ties[0], ties[1])
        graph.maxflow()
        taken[:, free] = graph.get_grid_segments(nodes).reshape(len(differences), -1)
    _lengths(differences, taken, costs)
    return taken, costs


def fine_cut(difference: Grid, known: Mask) -> Mask:
    """The cells that a patch takes, for one of any size, on a graph of bounded size."""
    if len(known) <= _CUT_SIDE:
        return cuts(difference[None], known)[0][0]
    shrink, enlarge = _scalers(len(known))
    share = shrink @ known.astype(np.float32) @ shrink.T
    gaps: Array = shrink @ (difference * known) @ shrink.T
    taken = cuts(gaps[None], share > 0.999)[0][0]
    return ((enlarge @ taken.astype(np.float32) @ enlarge.T > 0.5) & ~_zones(len(known))[0]) | ~known


def shepard(old: Grid, new: Grid, taken: Mask, known: Mask) -> Grid:
    """Slopes that are `old` outside the cut, and inside it `new`, bent to meet them (Tasse et al. 2012).

    The difference along the cut spreads by inverse distance, and fades out a quarter of a patch away.
    """
    edge = np.zeros_like(taken)
    edge[1:] |= taken[:-1]
    edge[:-1] |= taken[1:]
    edge[:, 1:] |= taken[:, :-1]
    edge[:, :-1] |= taken[:, 1:]
    edge &= ~taken
    weights, faint = _falloff(max(3, min(len(taken) // 4, 20)))
    reach = len(weights) // 2
    sums = np.zeros((3, len(taken) + 2 * reach, len(taken) + 2 * reach), np.float32)
    rows, cols = np.nonzero(edge)
    _spread(rows, cols, old - new, weights, sums)
    sums = sums[:, reach:-reach, reach:-reach]
    return np.where(taken, new + sums[:2] / (sums[2] + faint), old)


def tubular(old: Grid, new: Grid, taken: Mask, known: Mask) -> Grid:
    """Layers that pass from `old` to `new` within a tube round the cut (Cruz 2015, section 4.3.3)."""
    # Only cells that have both can lie in the tube, so it narrows to nothing at the rim.
    soften = _softener(len(taken))
    inner = soften @ taken.astype(np.float32) @ soften.T
    share = np.where(known, inner * ~_zones(len(taken))[0], np.float32(1))
    return old + (new - old) * share


@lru_cache(maxsize=8)
def _zones(side: int) -> tuple[Mask, Mask]:
    """A patch's rim, and its middle."""
    steps = np.abs(np.arange(side) - (side - 1) / 2)
    return np.maximum.outer(steps, steps) > side / 2 - 1, np.hypot.outer(steps, steps) < 0.17 * side


@lru_cache(maxsize=4)
def _scalers(side: int) -> tuple[Grid, Grid]:
    shrink = resample(np.eye(side, dtype=np.float32), (_CUT_SIDE, side))
    return shrink, resample(np.eye(_CUT_SIDE, dtype=np.float32), (side, _CUT_SIDE))


@lru_cache(maxsize=4)
def _softener(side: int) -> Grid:
    return ndimage.gaussian_filter1d(np.eye(side, dtype=np.float32), max(1.0, side / 50), axis=0, mode="nearest")


@lru_cache(maxsize=4)
def _falloff(reach: int) -> tuple[Grid, np.float32]:
    """Shepard's weights, and the weight of no change, which is that of a straight cut a third of the reach away."""
    distance = np.hypot(*np.ogrid[-reach : reach + 1, -reach : reach + 1]).clip(0.5)
    weights = (((reach - distance).clip(0) / (reach * distance)) ** 3).astype(np.float32)
    return weights, np.float32(weights[reach + max(2, reach // 3)].sum())


@kernel
def _graph(differences: Grid, known: Mask, roles: Array, ends: Array, links: Array, ties: Array) -> int:
    """Links between the free cells, and their ties to old and to new ground. Returns the count of links."""
    side, count, node = len(roles), 0, 0
    numbers = np.empty((side, side), np.int64)
    for patch in range(len(differences)):
        for row in range(side):
            for col in range(side):
                if roles[row, col] != _FREE:
                    continue
                numbers[row, col] = node
                for way in range(1, 9, 2):  # a free cell is never on the rim
                    there, beside = row + way // 3 - 1, col + way % 3 - 1
                    own = differences[patch, row, col]
                    # Past the end of what is known there is nothing to blend with, so a cut along there is dear.
                    cost = own + (differences[patch, there, beside] if known[there, beside] else 4 * own)
                    if roles[there, beside] != _FREE:
                        ties[roles[there, beside] - _OLD, node] += cost
                    elif way < 4:
                        ends[0, count], ends[1, count], links[count] = node, numbers[there, beside], cost
                        count += 1
                node += 1
    return count


@kernel
def _lengths(differences: Grid, taken: Mask, costs: Grid) -> None:
    for patch in range(len(taken)):
        for row in range(1, taken.shape[1]):
            for col in range(1, taken.shape[2]):
                here, gap = taken[patch, row, col], differences[patch, row, col]
                if here != taken[patch, row - 1, col]:
                    costs[patch] += gap + differences[patch, row - 1, col]
                if here != taken[patch, row, col - 1]:
                    costs[patch] += gap + differences[patch, row, col - 1]


@kernel
def _spread(rows: Array, cols: Array, differences: Grid, weights: Grid, sums: Grid) -> None:
    for index in range(len(rows)):
        top, left = rows[index], np.uint64(cols[index])
        for layer in range(3):
            value = differences[layer, top, left] if layer < 2 else np.float32(1)
            for row in range(len(weights)):
                for col in range(len(weights)):
                    sums[layer, top + row, left + np.uint64(col)] += value * weights[row, col]
