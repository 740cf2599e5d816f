"""Finding ridge lines: profile recognition (Chang et al. 1998) with a minimum spanning forest (Tasse et al. 2012)."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from ..common.types import Array, Grid, Mask, Points
from .kernels import kernel

_DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1))


def ridge_lines(heights: Grid, *, reach: int = 3, drop: float = 0.0, shortest: int = 6) -> list[Points]:
    """The ridges as smoothed lines of (row, column), longest first. For valleys, pass the heights negated.

    A ridge cell has ground more than `drop` lower within `reach` cells on both sides. A line ends where it meets a
    longer one, and has at least `shortest` cells.
    """
    candidates = on_a_ridge(heights, reach, drop)
    cells = np.argwhere(candidates)
    if len(cells) < 2:
        return []
    forest = minimum_spanning_tree(_links(heights, candidates)).tocoo()
    chains = [chain for chain in _chains(forest.row, forest.col, len(cells), shortest) if len(chain) >= shortest]
    chains.sort(key=len, reverse=True)
    return [(cells[chain[:1] + chain[:-1]] + 2 * cells[chain] + cells[chain[1:] + chain[-1:]]) / 4 for chain in chains]


def on_a_ridge(heights: Grid, reach: int, drop: float) -> Mask:
    """The cells from which the ground falls both ways along a row, a column or a diagonal."""
    rows, cols = heights.shape
    padded = np.pad(heights, reach, constant_values=np.inf)

    def falls(down: int, across: int) -> Mask:
        corners = [(reach + down * way, reach + across * way) for way in range(1, reach + 1)]
        return np.min([padded[top : top + rows, left : left + cols] for top, left in corners], axis=0) < heights - drop

    return np.any([falls(down, across) & falls(-down, -across) for down, across in _DIRECTIONS], axis=0)


def _links(heights: Grid, candidates: Mask) -> sparse.csr_matrix:
    """Links between neighbouring candidates. High ones weigh least, so each loop is broken at its lowest."""
    rows, cols = np.nonzero(candidates)
    numbers = np.full((heights.shape[0] + 1, heights.shape[1] + 1), -1, np.int32)
    numbers[rows, cols] = np.arange(len(rows))
    others = np.stack([numbers[rows + down, cols + across] for down, across in _DIRECTIONS])
    one, other = np.nonzero(others >= 0)[1].astype(np.int32), others[others >= 0]
    depths = float(heights.max()) - heights[rows, cols].astype(float) + 1
    return sparse.csr_matrix((depths[one] + depths[other], (one, other)), shape=(len(rows), len(rows)))


def _chains(one: Array, other: Array, count: int, shortest: int) -> list[list[int]]:
    """The trees with these edges, cut into paths so that the longest branch runs on at every fork."""
    ends, partners = np.concatenate([one, other]), np.concatenate([other, one])
    degree = np.bincount(ends, minlength=count).astype(np.int64)
    parent = np.bincount(ends, partners, minlength=count).astype(np.int64)
    longest_child, second, length = np.full(count, -1, np.int64), np.full(count, -1, np.int64), np.ones(count, np.int64)
    _prune_leaves(degree, parent, longest_child, second, length, np.empty(count, np.int64))
    longest_children = longest_child.tolist()

    def down_from(cell: int) -> list[int]:
        chain = []
        while cell >= 0:
            chain.append(cell)
            cell = longest_children[cell]
        return chain

    roots, cells = parent < 0, np.arange(count)
    forks = (
        ~roots
        & (longest_child[parent] != cells)
        & ~(roots[parent] & (second[parent] == cells))
        & (length + 1 >= shortest)
    )
    trunks = [down_from(second[root])[::-1] + down_from(root) for root in cells[roots & (2 * length >= shortest)]]
    return trunks + [[parent[cell], *down_from(cell)] for cell in cells[forks]]


@kernel
def _prune_leaves(
    degree: Array, parent: Array, longest_child: Array, second: Array, length: Array, queue: Array
) -> None:
    """Remove leaves until the trees' centres remain. The last child that a cell loses is its longest branch.

    `parent` starts as the sum of each cell's neighbours, which for a leaf is its one neighbour.
    """
    done = queued = 0
    for cell in range(len(degree)):
        if degree[cell] <= 1:
            queue[queued] = cell
            queued += 1
    while done < queued:
        cell = queue[done]
        done += 1
        if degree[cell] == 0:
            parent[cell] = -1
            continue
        above = parent[cell]
        parent[above] -= cell
        degree[above] -= 1
        second[above], longest_child[above], length[above] = longest_child[above], cell, length[cell] + 1
        if degree[above] == 1:
            queue[queued] = above
            queued += 1
