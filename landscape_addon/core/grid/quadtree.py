"""Cells of a grid, split in four again and again where detail is wanted. Needs numpy alone.

A cell here is the square between four samples. Neighbours differ by one split at most, so a leaf has at most one
extra vertex on each side, and its faces take that vertex in: there are no cracks.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..common.types import Array, Grid, Points
from .resample import sample

ROW = 1 << 32
"""A square's key is row * ROW + column, counted in squares of its own size."""


@dataclass(frozen=True, eq=False)
class Quadtree:
    shape: tuple[int, int]
    """The shape of the grid."""
    roots: Array
    """The sorted keys of the cells that it covers, which are its first squares. Those at its rim are not split."""
    splits: tuple[Array, ...]
    """For each depth, the sorted keys of the squares that are split."""
    samples: Array
    """The flat indices of the grid's samples that are its first vertices."""
    places: Points
    """Each vertex's fractional row and column."""
    corners: Array
    """Each square's vertices: north-west, south-west, south-east, north-east."""
    middles: Array
    """The vertex on its west, south, east and north side, or -1."""
    children: Array
    """The first of its four quarters, or -1 for a leaf."""

    def cells(self) -> tuple[Array, Array]:
        """The rows and columns of the roots."""
        return self.roots >> 32, self.roots & (ROW - 1)

    def locate(self, places: Points) -> tuple[Array, Array, Array, Array]:
        """The indices of the places that it covers, and for each its leaf and its fractions down and across that."""
        last = np.array(self.shape) - 1
        places = np.clip(places, 0, last)
        cells = np.minimum(places.astype(np.int64), last - 1)
        keys = cells[:, 0] * ROW + cells[:, 1]
        square = np.minimum(np.searchsorted(self.roots, keys), len(self.roots) - 1)
        covered = np.flatnonzero(self.roots[square] == keys)
        square = square[covered]
        down, across = np.ascontiguousarray((places[covered] - cells[covered]).T)
        descending = np.flatnonzero(self.children[square] >= 0)
        while len(descending):
            south, east = down[descending] >= 0.5, across[descending] >= 0.5
            down[descending], across[descending] = 2 * down[descending] - south, 2 * across[descending] - east
            square[descending] = self.children[square[descending]] + 2 * south + east
            descending = descending[self.children[square[descending]] >= 0]
        return covered, square, down, across

    def interpolate(self, values: Array, leaves: Array, down: Array, across: Array) -> Grid:
        """Values at the vertices, read inside leaves. Bilinear, bent to meet any vertex on a side."""
        at = values[self.corners.take(leaves, axis=0)]
        west, east = at[:, 0] + (at[:, 1] - at[:, 0]) * down, at[:, 3] + (at[:, 2] - at[:, 3]) * down
        result = west + (east - west) * across
        middles = self.middles.take(leaves, axis=0)
        for side, (along, away) in enumerate([(down, across), (across, 1 - down), (down, 1 - across), (across, down)]):
            bent = np.flatnonzero(middles[:, side] >= 0)
            bulge = values[middles[bent, side]] - (at[bent, side] + at[bent, (side + 1) % 4]) / 2
            result[bent] += bulge * (1 - np.abs(2 * along[bent] - 1)) * (1 - away[bent])
        return result.astype(np.float32)

    def spread(self, grid: Grid) -> Grid:
        """A grid's bilinear values at the vertices."""
        return np.concatenate([grid.reshape(-1)[self.samples], sample(grid, *self.places[len(self.samples) :].T)])

    def patterns(self, leaves: Array) -> Array:
        """For each, a bit for every side that has a vertex in its middle."""
        # Four bytes of 0 or 1 become four bits.
        return (self.middles.take(leaves, axis=0) >= 0).view("<u4")[:, 0] * np.uint32(0x01020408) >> np.uint32(24)

    def faces(self, leaves: Array | None = None) -> tuple[Array, Array]:
        """The quads and the triangles that cover these leaves, or all, anticlockwise from above."""
        leaves = np.flatnonzero(self.children < 0) if leaves is None else leaves
        pattern = self.patterns(leaves)
        bent, kinds = leaves[pattern > 0], pattern[pattern > 0]
        rings = np.hstack([self.corners[bent], self.middles[bent]])
        triangles = [rings[kinds == kind][:, leaf_triangles(kind)].reshape(-1, 3) for kind in range(1, 16)]
        return self.corners.take(leaves[pattern == 0], axis=0), np.concatenate(triangles)

    def squares(self, which: Array) -> tuple[Points, Array]:
        """The centre and the side, in cells, of these squares."""
        first, opposite = self.places[self.corners[which, 0]].astype(float), self.places[self.corners[which, 2]]
        return (first + opposite) / 2, (opposite - first)[:, 0]


def leaf_triangles(pattern: int) -> list[list[int]]:
    """Of a square with a vertex on each side whose bit is set: the corners beside those are cut off, as ears."""
    ring = [vertex for side in range(4) for vertex in ([side, side + 4] if pattern >> side & 1 else [side])]
    ears = []
    for corner in range(4):
        if len(ring) > 3 and pattern & (1 << corner | 1 << (corner - 1) % 4):
            at = ring.index(corner)
            ears.append([ring[at - 1], corner, ring[(at + 1) % len(ring)]])
            ring.remove(corner)
    return ears + [[ring[0], ring[at], ring[at + 1]] for at in range(1, len(ring) - 1)]
