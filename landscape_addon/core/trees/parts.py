"""What a tree is made of: wood, and leaves that are each one opaque kite, so that nothing needs transparency."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..grid.types import Array, Points

UP = np.array([0.0, 0.0, 1.0])
BARK = (0.085, 0.062, 0.045)
LUMINANCE = np.array([0.2126, 0.7152, 0.0722], np.float32)


@dataclass(frozen=True, eq=False)
class Wood:
    """Nodes joined to their parents, which come before them. Node 0 is the root, below the ground."""

    nodes: Points
    parents: Array
    radii: Array
    colors: Array


@dataclass(frozen=True, eq=False)
class Leaves:
    centres: Points
    ahead: Points
    """From the centre to the tip."""
    aside: Points
    """From the midrib to the edge."""
    colors: Array
    """Linear."""

    def __len__(self) -> int:
        return len(self.centres)

    def where(self, keep: Array | slice) -> Leaves:
        return Leaves(self.centres[keep], self.ahead[keep], self.aside[keep], self.colors[keep])


NO_LEAVES = Leaves(*np.empty((4, 0, 3)))


@dataclass(frozen=True, eq=False)
class Tree:
    wood: Wood
    leaves: Leaves = NO_LEAVES


def sums(groups: Array, values: Array, count: int) -> Array:
    """The sum of the rows of `values` in each of `count` groups."""
    return np.column_stack([np.bincount(groups, column, count) for column in values.T])


def means(groups: Array, values: Array, count: int) -> Array:
    return sums(groups, values, count) / np.maximum(np.bincount(groups, minlength=count), 1)[:, None]
