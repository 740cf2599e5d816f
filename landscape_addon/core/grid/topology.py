"""The faces and edges of a grid's mesh. Needs numpy alone.

A grid's edges are known, and listing them is several times as fast as having Blender find them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.types import Array
from .quadtree import Quadtree

_EAST, _SOUTH = 0, 1


class Topology(NamedTuple):
    corners: Array
    """The vertices of each face in turn, anticlockwise from above."""
    quads: int
    """How many of the faces have four corners. They come first, and the rest have three."""
    edges: Array
    """Pairs of vertices."""
    sides: Array
    """For each corner, the edge that leads to the next."""


def of_grid(shape: tuple[int, int], tree: Quadtree | None = None) -> Topology:
    """The vertices are the samples, row by row, and then the tree's others. Its faces replace the cells it covers."""
    rows, cols = shape
    vertex, count_east = np.arange(rows * cols, dtype=np.int32).reshape(shape), rows * (cols - 1)
    count = count_east + (rows - 1) * cols
    plain, none = np.ones((rows - 1, cols - 1), bool), np.empty((0, 2), np.int32)
    fine, halved = Topology(none.ravel(), 0, none, none.ravel()), none
    if tree:
        # Most roots are whole cells, which the grid has already.
        changed = tree.children < 0
        changed[: len(tree.roots)] = (tree.middles[: len(tree.roots)] >= 0).view("<u4")[:, 0] > 0
        plain[tree.cells()] = ~changed[: len(tree.roots)]
        fine, halved = _of_tree(tree, np.flatnonzero(changed & (tree.children < 0)), count)

    edges = np.empty((count + len(fine.edges), 2), np.int32)
    east, south = edges[:count_east].reshape(rows, cols - 1, 2), edges[count_east:count].reshape(rows - 1, cols, 2)
    east[..., 0], east[..., 1], south[..., 0], south[..., 1] = vertex[:, :-1], vertex[:, 1:], vertex[:-1], vertex[1:]
    edges[halved[:, 0], 1], edges[count:] = halved[:, 1], fine.edges

    first = vertex[:-1, :-1][plain]
    north, end = first - first // cols, 4 * len(first)
    corners, sides = np.empty((2, end + len(fine.corners)), np.int32)
    around = (0, first, count_east), (cols, north, cols - 1), (cols + 1, first, count_east + 1), (1, north, 0)
    for corner, (to_vertex, edge, to_edge) in enumerate(around):
        np.add(first, to_vertex, out=corners[corner:end:4])
        np.add(edge, to_edge, out=sides[corner:end:4])
    corners[end:], sides[end:] = fine.corners, fine.sides
    return Topology(corners, len(first) + fine.quads, edges, sides)


def _of_tree(tree: Quadtree, leaves: Array, count: int) -> tuple[Topology, Array]:
    """The leaves' faces, with edges that follow the grid's `count`; and rows of a grid's edge and its new end.

    An edge along a row or a column is known by the vertex that it leaves and its way, so only the slanting ones have to
    be sorted out. One that leaves a sample has the number of the grid's edge that it is, or is the start of.
    """
    (rows, cols), samples, (quads, triangles) = tree.shape, len(tree.samples), tree.faces(leaves)
    added = rows * cols + np.arange(len(tree.places) - samples)
    vertex = np.concatenate([tree.samples, added]).astype(np.int32)

    starts, stops = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    down, across = (tree.places.take(stops, axis=0) - tree.places.take(starts, axis=0)).T
    back, slanting = (down < 0) | ((down == 0) & (across < 0)), (down != 0) & (across != 0)
    starts, stops = np.where(back, stops, starts), np.where(back, starts, stops)
    ways = 2 * starts + np.where(down == 0, _EAST, _SOUTH)
    around = 2 * quads[:, [0, 1, 3, 0]] + np.array([_SOUTH, _EAST, _SOUTH, _EAST], np.int32)
    ends = np.full(2 * len(vertex), -1, np.int32)
    ends[around], ends[ways[~slanting]] = quads[:, [1, 2, 2, 3]], stops[~slanting]

    used = np.flatnonzero(ends >= 0)
    old, new = np.split(used, [np.searchsorted(used, 2 * samples)])
    numbers, origins = np.empty_like(ends), vertex.take(old >> 1)
    numbers[old] = origins + np.where(old & 1 == _EAST, -(origins // cols), rows * (cols - 1))
    numbers[new] = count + np.arange(len(new))
    keys, which = np.unique(starts[slanting].astype(np.int64) << 32 | stops[slanting], return_inverse=True)
    of_triangles = numbers.take(ways)
    of_triangles[slanting] = count + len(new) + which

    pairs = np.concatenate([np.column_stack([new >> 1, ends[new]]), np.column_stack([keys >> 32, keys & 0xFFFFFFFF])])
    corners = vertex.take(np.concatenate([quads.ravel(), triangles.ravel()]))
    made = Topology(
        corners, len(quads), vertex.take(pairs), np.concatenate([numbers.take(around.ravel()), of_triangles])
    )
    return made, np.column_stack([numbers[old], vertex.take(ends[old])])
