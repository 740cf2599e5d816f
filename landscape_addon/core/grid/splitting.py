"""Building a quadtree that is as fine as a set of discs requires."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..common.types import Array, Points
from .kernels import kernel
from .quadtree import ROW, Quadtree

DEEPEST = 10
"""The most splits. With 8192 samples a side, 32-bit places are still exact."""
_NEIGHBOURS = np.array([-1, ROW, 1, -ROW])
_MIDDLES = np.array([ROW, 2 * ROW + 1, ROW + 2, 1])
_QUARTERS = np.array([0, 1, ROW, ROW + 1])
_QUARTER_CORNERS = np.array([[0, 4, 8, 7], [7, 8, 6, 3], [4, 1, 5, 8], [8, 5, 2, 6]])
"""Among a square's corners (0 to 3), the middles of its sides (4 to 7) and its centre (8)."""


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
        splits.insert(0, _union([wanted, needed, *kept[depth : depth + 1]]))
        needed = _with_neighbours(splits[0], _extent(shape, depth))
        if depth:
            needed = np.sort(needed >> 1 & ~(ROW >> 1), kind="stable")  # which merges runs that are in order
    whole = _touched(centres[depths == 0], radii[depths == 0], _extent(shape, 0))
    roots = _union([needed, whole, *([earlier.roots] if earlier else [])])
    return _build_tree(shape, roots, [keys for keys in splits if len(keys)]) if len(roots) else None


def _extent(shape: tuple[int, int], depth: int) -> tuple[int, int]:
    return (shape[0] - 1) << depth, (shape[1] - 1) << depth


def _union(parts: Sequence[Array]) -> Array:
    """The union of sorted keys."""
    keys = parts[0]
    for part in parts[1:]:
        merged = np.empty(len(keys) + len(part), np.int64)
        keys = merged[: _merge(keys, part, merged)]
    return keys


@kernel
def _merge(one: Array, other: Array, out: Array) -> int:
    left = right = count = 0
    last = -1
    for _ in range(len(out)):
        if right == len(other) or (left < len(one) and one[left] <= other[right]):
            key, left = one[left], left + 1
        else:
            key, right = other[right], right + 1
        out[count] = key
        count, last = count + (key != last), key
    return count


def _ranges(starts: Array, counts: Array) -> Array:
    """`counts` whole numbers from each of `starts`."""
    return np.repeat(starts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())


def _touched(centres: Points, radii: Array, extent: tuple[int, int]) -> Array:
    """The sorted keys of the unit squares that discs touch. Each disc is a run on each row, and runs are merged."""
    top = np.maximum(np.floor(centres[:, 0] - radii), 0).astype(np.int64)
    counts = np.maximum(np.minimum(np.floor(centres[:, 0] + radii), extent[0] - 1).astype(np.int64) - top + 1, 0)
    rows, disc = _ranges(top, counts), np.repeat(np.arange(len(top)), counts)
    gap = np.maximum(np.abs(rows + 0.5 - centres[disc, 0]) - 0.5, 0)
    half = np.sqrt(np.maximum(radii[disc] ** 2 - gap**2, 0))
    starts = rows * ROW + np.clip(np.floor(centres[disc, 1] - half), 0, extent[1]).astype(np.int64)
    stops = rows * ROW + np.clip(np.floor(centres[disc, 1] + half) + 1, 0, extent[1]).astype(np.int64)
    order = np.argsort(starts)
    stops = np.maximum.accumulate(stops[order])
    starts = np.maximum(starts[order], np.concatenate([[0], stops[:-1]])[: len(stops)])
    return _ranges(starts, np.maximum(stops - starts, 0))


def _with_neighbours(keys: Array, extent: tuple[int, int]) -> Array:
    rows, cols = keys >> 32, keys & (ROW - 1)
    beside = keys[cols > 0] - 1, keys[cols < extent[1] - 1] + 1
    return _union([keys, *beside, keys[rows > 0] - ROW, keys[rows < extent[0] - 1] + ROW])


def _indices_of(keys: Array, wanted: Array) -> Array:
    """Each wanted key's place among the keys, or -1. Both are sorted."""
    places = np.empty(len(wanted), np.int32)
    _find(keys, wanted, places)
    return places


@kernel
def _find(keys: Array, wanted: Array, places: Array) -> None:
    at = 0
    for index in range(len(wanted)):
        while at < len(keys) - 1 and keys[at] < wanted[index]:
            at += 1
        places[index] = at if keys[at] == wanted[index] else -1


def _build_tree(shape: tuple[int, int], roots: Array, splits: Sequence[Array]) -> Quadtree:
    north = _union([roots, roots + 1])
    vertices = [_union([north, north + ROW])]
    total = len(roots) + 4 * sum(map(len, splits))
    corners, middles = np.empty((total, 4), np.int32), np.full((total, 4), -1, np.int32)
    children = np.full(total, -1, np.int32)
    keys, first, order = roots, 0, np.arange(len(roots))
    west = _indices_of(vertices[0], roots), _indices_of(vertices[0], roots + ROW)
    np.stack([west[0], west[1], west[1] + 1, west[0] + 1], axis=1, out=corners[: len(roots)])
    for depth, split in enumerate(splits):
        if depth:
            keys = (2 * splits[depth - 1][:, None] + _QUARTERS).ravel()
            order = np.argsort(keys, kind="stable")
            keys, order = keys[order], first + order
        count, first = sum(map(len, vertices)), first + len(keys)
        sides, parents = _union([2 * split + step for step in _MIDDLES]), order[_indices_of(keys, split)]
        nine = np.empty((len(split), 9), np.int32)
        nine[:, :4], nine[:, 8] = corners.take(parents, axis=0), count + len(sides) + np.arange(len(split))
        for side in range(4):
            vertex, beside = (
                _indices_of(sides, 2 * split + _MIDDLES[side]) + count,
                _indices_of(keys, split + _NEIGHBOURS[side]),
            )
            middles[:, side][parents] = nine[:, 4 + side] = vertex
            middles[:, (side + 2) % 4][order[beside[beside >= 0]]] = vertex[beside >= 0]
        children[parents] = first + 4 * np.arange(len(split))
        corners[first : first + 4 * len(split)].reshape(-1, 16)[:] = nine[:, _QUARTER_CORNERS.ravel()]
        vertices.append(np.concatenate([sides, 2 * split + ROW + 1]))
    places, start = np.empty((sum(map(len, vertices)), 2), np.float32), 0
    for depth, keys in enumerate(vertices):
        part, start = places[start : start + len(keys)], start + len(keys)
        part[:, 0], part[:, 1] = keys >> 32, keys & (ROW - 1)
        part /= 2**depth
    samples = (vertices[0] >> 32) * shape[1] + (vertices[0] & (ROW - 1))
    return Quadtree(shape, roots, tuple(splits), samples, places, corners, middles, children)
