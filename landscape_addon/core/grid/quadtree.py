"""Cells of a grid, split in four again and again where detail is wanted. Needs numpy alone.

A cell here is the square between four samples. Neighbours differ by one split at most, so a leaf has at most one
extra vertex on each side, and its faces take that vertex in: there are no cracks.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .resample import sample
from .types import Array, Grid, Mask, Points

DEEPEST = 10
"""The most splits. With 8192 samples a side, 32-bit places are still exact."""
_ROW = 1 << 32
"""A square's key is row * _ROW + column, counted in squares of its own size."""
_BESIDE = np.array([-1, _ROW, 1, -_ROW])
_MIDDLES = np.array([_ROW, 2 * _ROW + 1, _ROW + 2, 1])
_QUARTERS = np.array([0, 1, _ROW, _ROW + 1])
_QUARTER_CORNERS = np.array([[0, 4, 8, 7], [7, 8, 6, 3], [4, 1, 5, 8], [8, 5, 2, 6]])
"""Among a square's corners (0 to 3), the middles of its sides (4 to 7) and its centre (8)."""


@dataclass(frozen=True, eq=False)
class Quadtree:
    shape: tuple[int, int]
    """Of the grid."""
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
        return self.roots >> 32, self.roots & (_ROW - 1)

    def locate(self, places: Points) -> tuple[Array, Array, Array, Array]:
        """Which of the places it covers, and for those the leaf and how far down and across that they lie."""
        last = np.array(self.shape) - 1
        places = np.clip(places, 0, last)
        cells = np.minimum(places.astype(np.int64), last - 1)
        keys = cells[:, 0] * _ROW + cells[:, 1]
        square = np.minimum(np.searchsorted(self.roots, keys), len(self.roots) - 1)
        covered = np.flatnonzero(self.roots[square] == keys)
        square = square[covered]
        down, across = np.ascontiguousarray((places[covered] - cells[covered]).T)
        going = np.flatnonzero(self.children[square] >= 0)
        while len(going):
            south, east = down[going] >= 0.5, across[going] >= 0.5
            down[going], across[going] = 2 * down[going] - south, 2 * across[going] - east
            square[going] = self.children[square[going]] + 2 * south + east
            going = going[self.children[square[going]] >= 0]
        return covered, square, down, across

    def interpolate(self, values: Array, leaves: Array, down: Array, across: Array) -> Grid:
        """Values at the vertices, read inside leaves. Bilinear, bent to meet any vertex on a side."""
        at = values[self.corners[leaves]]
        west, east = at[:, 0] + (at[:, 1] - at[:, 0]) * down, at[:, 3] + (at[:, 2] - at[:, 3]) * down
        result = west + (east - west) * across
        middles = self.middles[leaves]
        for side, (along, away) in enumerate([(down, across), (across, 1 - down), (down, 1 - across), (across, down)]):
            bent = np.flatnonzero(middles[:, side] >= 0)
            bulge = values[middles[bent, side]] - (at[bent, side] + at[bent, (side + 1) % 4]) / 2
            result[bent] += bulge * (1 - np.abs(2 * along[bent] - 1)) * (1 - away[bent])
        return result.astype(np.float32)

    def spread(self, grid: Grid) -> Grid:
        """A grid's bilinear values at the vertices."""
        return np.concatenate([grid.reshape(-1)[self.samples], sample(grid, *self.places[len(self.samples) :].T)])

    def faces(self, touching: Mask | None = None) -> tuple[Array, Array]:
        """The quads and the triangles that cover the roots, anticlockwise from above.

        With `touching`, only those of the leaves that have one of these vertices.
        """
        wanted = self.children < 0
        if touching is not None:
            marks = np.append(touching, False)
            wanted &= (marks[self.corners] | marks[self.middles]).view(np.uint32)[:, 0] > 0
        leaves = np.flatnonzero(wanted)
        # Four bytes of 0 or 1 become four bits.
        pattern = (self.middles[leaves] >= 0).view("<u4")[:, 0] * np.uint32(0x01020408) >> np.uint32(24)
        bent, kinds = leaves[pattern > 0], pattern[pattern > 0]
        rings = np.hstack([self.corners[bent], self.middles[bent]])
        triangles = [rings[kinds == kind][:, _triangles(kind)].reshape(-1, 3) for kind in range(1, 16)]
        return self.corners[leaves[pattern == 0]], np.concatenate(triangles)

    def split_squares(self) -> tuple[Points, Array]:
        """The centre and the side, in cells, of each square that is split."""
        split = self.corners[self.children >= 0]
        first, opposite = self.places[split[:, 0]].astype(float), self.places[split[:, 2]]
        return (first + opposite) / 2, (opposite - first)[:, 0]


def covering(
    shape: tuple[int, int], centres: Points, radii: Array, spacings: Array, earlier: Quadtree | None = None
) -> Quadtree | None:
    """A tree whose vertices are at most `spacings` apart inside each disc, and that has all of an earlier one's.

    All is in cells. None if no disc touches the grid.
    """
    depths = np.clip(np.ceil(-np.log2(spacings) - 1e-4), 0, DEEPEST).astype(int)
    kept = earlier.splits if earlier else ()
    splits: list[Array] = []
    needed = np.empty(0, np.int64)
    for depth in reversed(range(max(int(depths.max(initial=0)), len(kept)))):
        own = depths == depth + 1
        wanted = _touched(centres[own] * 2**depth, radii[own] * 2**depth, _extent(shape, depth))
        splits.insert(0, _distinct([wanted, needed, *kept[depth : depth + 1]]))
        needed = _with_neighbours(splits[0], _extent(shape, depth))
        if depth:
            needed = needed >> 1 & ~(_ROW >> 1)
    whole = _touched(centres[depths == 0], radii[depths == 0], _extent(shape, 0))
    roots = _distinct([needed, whole, *([earlier.roots] if earlier else [])])
    return _grown(shape, roots, [keys for keys in splits if len(keys)]) if len(roots) else None


def _extent(shape: tuple[int, int], depth: int) -> tuple[int, int]:
    return (shape[0] - 1) << depth, (shape[1] - 1) << depth


def _distinct(parts: Sequence[Array]) -> Array:
    keys = np.sort(np.concatenate(parts), kind="stable")  # which merges runs that are already in order
    return keys[np.concatenate([[True], keys[1:] != keys[:-1]])[: len(keys)]]


def _counted(starts: Array, counts: Array) -> Array:
    """`counts` whole numbers from each of `starts`."""
    return np.repeat(starts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())


def _touched(centres: Points, radii: Array, extent: tuple[int, int]) -> Array:
    """The sorted keys of the unit squares that discs touch. Each disc is a run on each row, and runs are merged."""
    top = np.maximum(np.floor(centres[:, 0] - radii), 0).astype(np.int64)
    counts = np.maximum(np.minimum(np.floor(centres[:, 0] + radii), extent[0] - 1).astype(np.int64) - top + 1, 0)
    rows, disc = _counted(top, counts), np.repeat(np.arange(len(top)), counts)
    gap = np.maximum(np.abs(rows + 0.5 - centres[disc, 0]) - 0.5, 0)
    half = np.sqrt(np.maximum(radii[disc] ** 2 - gap**2, 0))
    starts = rows * _ROW + np.clip(np.floor(centres[disc, 1] - half), 0, extent[1]).astype(np.int64)
    stops = rows * _ROW + np.clip(np.floor(centres[disc, 1] + half) + 1, 0, extent[1]).astype(np.int64)
    order = np.argsort(starts)
    stops = np.maximum.accumulate(stops[order])
    starts = np.maximum(starts[order], np.concatenate([[0], stops[:-1]])[: len(stops)])
    return _counted(starts, np.maximum(stops - starts, 0))


def _with_neighbours(keys: Array, extent: tuple[int, int]) -> Array:
    rows, cols = keys >> 32, keys & (_ROW - 1)
    beside = keys[cols > 0] - 1, keys[cols < extent[1] - 1] + 1
    return _distinct([keys, *beside, keys[rows > 0] - _ROW, keys[rows < extent[0] - 1] + _ROW])


def _found(keys: Array, wanted: Array) -> Array:
    """Each wanted key's place among the sorted keys, or -1."""
    at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[at] == wanted, at, -1).astype(np.int32)


def _grown(shape: tuple[int, int], roots: Array, splits: Sequence[Array]) -> Quadtree:
    north = _distinct([roots, roots + 1])
    vertices = [_distinct([north, north + _ROW])]
    west = np.searchsorted(vertices[0], [roots, roots + _ROW]).astype(np.int32)
    keys, corners = roots, [np.column_stack([west[0], west[1], west[1] + 1, west[0] + 1])]
    middles, children = [], []
    for split in splits:
        count, squares = sum(map(len, vertices)), sum(map(len, corners))
        sides = _distinct([2 * split + step for step in _MIDDLES])
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
        parents = order[np.searchsorted(keys, split)]
        middles.append(np.full((len(keys), 4), -1, np.int32))
        for side in range(4):
            vertex, beside = (
                np.searchsorted(sides, 2 * split + _MIDDLES[side]) + count,
                _found(keys, split + _BESIDE[side]),
            )
            middles[-1][parents, side] = vertex
            middles[-1][order[beside[beside >= 0]], (side + 2) % 4] = vertex[beside >= 0]
        children.append(np.full(len(keys), -1, np.int32))
        children[-1][parents] = squares + 4 * np.arange(len(split))
        centres = np.arange(len(split), dtype=np.int32) + count + len(sides)
        nine = np.column_stack([corners[-1][parents], middles[-1][parents], centres])
        corners.append(nine[:, _QUARTER_CORNERS].reshape(-1, 4))
        vertices.append(np.concatenate([sides, 2 * split + _ROW + 1]))
        keys = (2 * split[:, None] + _QUARTERS).ravel()
    middles.append(np.full((len(keys), 4), -1, np.int32))
    children.append(np.full(len(keys), -1, np.int32))
    places = [
        np.column_stack([keys >> 32, keys & (_ROW - 1)]).astype(np.float32) / np.float32(2**depth)
        for depth, keys in enumerate(vertices)
    ]
    samples = (vertices[0] >> 32) * shape[1] + (vertices[0] & (_ROW - 1))
    joined = (np.ascontiguousarray(np.concatenate(parts), np.int32) for parts in (corners, middles, children))
    return Quadtree(shape, roots, tuple(splits), samples, np.concatenate(places), *joined)


def _triangles(pattern: int) -> list[list[int]]:
    """Of a square with a vertex on each side whose bit is set: the corners beside those are cut off, as ears."""
    ring = [vertex for side in range(4) for vertex in ([side, side + 4] if pattern >> side & 1 else [side])]
    ears = []
    for corner in range(4):
        if len(ring) > 3 and pattern & (1 << corner | 1 << (corner - 1) % 4):
            at = ring.index(corner)
            ears.append([ring[at - 1], corner, ring[(at + 1) % len(ring)]])
            ring.remove(corner)
    return ears + [[ring[0], ring[at], ring[at + 1]] for at in range(1, len(ring) - 1)]
