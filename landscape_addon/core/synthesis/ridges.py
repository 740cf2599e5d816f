"""Ridges and valleys as trees of coarse cells, and the branches that leave each cell (Tasse et al. 2012)."""

from __future__ import annotations

from collections import defaultdict, deque
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from ..common.types import Array, Grid, Mask
from ..grid.kernels import kernel
from ..grid.ridges import ridge_lines

Cell: TypeAlias = tuple[int, int]
Tree: TypeAlias = dict[Cell, list[Cell]]
_MAX_BRANCHES = 4
_MAX_NODES = 3000


@dataclass(frozen=True, eq=False)
class Nodes:
    """Cells on ridges, or on valleys."""

    cells: Array
    branches: Grid
    """For each, the directions (down, across) in which its branches leave the patch's circle; zeros after the last."""

    @property
    def degrees(self) -> Array:
        """1 at an end, 2 along a path and 3 at a fork."""
        return np.clip(self.branches.any(axis=2).sum(axis=1), 1, 3)

    def rings(self) -> Grid:
        """The angles as the rim of a 5 × 5 picture, which can be turned like a patch."""
        rim = np.stack(np.meshgrid(*[np.arange(-2, 3)] * 2, indexing="ij"), axis=-1)
        directions = rim / np.maximum(np.linalg.norm(rim, axis=-1, keepdims=True), 1)
        nearness = np.exp(8 * (np.einsum("nbk,rck->nbrc", self.branches, directions) - 1)).max(axis=1, initial=0)
        return (nearness * (np.abs(rim).max(axis=-1) == 2)).astype(np.float32)

    def profiles(self, blocks: int) -> Grid:
        """Weights on a patch's blocks that pick out the heights along each branch, and across a path."""
        steps = np.arange(blocks) - (blocks - 1) / 2
        places = np.stack(np.meshgrid(steps, steps, indexing="ij"), axis=-1)
        across = self.branches[:, :2, ::-1] * [1, -1] * (self.degrees == 2)[:, None, None]
        directions = np.concatenate([self.branches, across], axis=1)
        along = np.einsum("nbk,rck->nbrc", directions, places).clip(0)
        return np.exp(along**2 - (places**2).sum(axis=-1)).max(axis=1, initial=0).astype(np.float32)


def ridge_tree(broad: Grid, side: int, drop: float) -> Tree:
    """For valleys, pass the heights negated. The longest line's cells come first."""
    tree: Tree = defaultdict(list)
    for line in ridge_lines(broad, reach=max(2, side // 4), drop=drop, shortest=side // 2):
        cells = [(row, col) for row, col in np.floor(line + 0.49).astype(int).tolist()]
        for one, other in pairwise(cells):
            if one != other and other not in tree[one]:
                tree[one].append(other)
                tree[other].append(one)
    return dict(tree)


def patch_nodes(tree: Tree, whole: Mask, side: int) -> Nodes:
    """The nodes that are the centre of a whole patch."""
    half = side // 2
    cells = [cell for cell in tree if min(cell) >= half and whole[cell[0] - half, cell[1] - half]]
    return _nodes(tree, cells[:: len(cells) // _MAX_NODES + 1], side)


def spaced_nodes(tree: Tree, free: Mask, side: int) -> Nodes:
    """Nodes about half a patch apart, forks before others, in breadth-first order. Each takes room out of `free`."""
    order = _breadth_first(tree)
    reach = round(0.6 * side)
    disc = np.hypot(*np.ogrid[-reach : reach + 1, -reach : reach + 1]) < reach
    unclaimed, chosen = np.pad(free, reach), set()
    for row, col in sorted(order, key=lambda cell: len(tree[cell]) < 3):
        if unclaimed[row + reach, col + reach]:
            chosen.add((row, col))
            unclaimed[row : row + len(disc), col : col + len(disc)] &= ~disc
    free &= unclaimed[reach:-reach, reach:-reach]
    return _nodes(tree, [cell for cell in order if cell in chosen], side)


def _breadth_first(tree: Tree) -> list[Cell]:
    seen: dict[Cell, None] = {}
    for root in tree:
        waiting = deque([root])
        while waiting:
            if (cell := waiting.popleft()) not in seen:
                seen[cell] = None
                waiting.extend(tree[cell])
    return list(seen)


def _nodes(tree: Tree, cells: list[Cell], side: int) -> Nodes:
    numbers = {cell: number for number, cell in enumerate(tree)}
    starts = np.cumsum([0, *map(len, tree.values())])
    others = np.array([numbers[other] for neighbours in tree.values() for other in neighbours], np.int64)
    places, centres = np.array(list(tree), np.int64).reshape(-1, 2), np.array([numbers[c] for c in cells], np.int64)
    branches = np.zeros((len(cells), _MAX_BRANCHES, 2), np.float32)
    _walk(places, starts, others, centres, 0.4 * side, np.full((2, len(tree)), -1, np.int64), branches)
    return Nodes(places[centres], branches)


@kernel
def _walk(
    places: Array, starts: Array, others: Array, centres: Array, radius: float, work: Array, branches: Grid
) -> None:
    """Follow the tree from each centre until it leaves the circle."""
    seen, stack = work[0], work[1]
    for number in range(len(centres)):
        centre, waiting, count = centres[number], 1, 0
        seen[centre], stack[0] = number, centre
        while waiting and count < branches.shape[1]:
            waiting -= 1
            cell = stack[waiting]
            down, across = places[cell, 0] - places[centre, 0], places[cell, 1] - places[centre, 1]
            away = np.sqrt(down * down + across * across)
            if away >= radius:
                branches[number, count, 0], branches[number, count, 1] = down / away, across / away
                count += 1
                continue
            for link in range(starts[cell], starts[cell + 1]):
                if seen[others[link]] != number:
                    seen[others[link]], stack[waiting] = number, others[link]
                    waiting += 1
