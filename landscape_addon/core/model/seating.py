"""Standing instances on the triangles that Blender draws. Needs numpy alone.

`World.height_at` is bilinear in each cell, but a quad is drawn as two flat triangles. On coarse, rough ground the two
differ by metres.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from ..common.types import Array, Mask, Points
from ..grid.quadtree import leaf_triangles
from .access import HEIGHTS
from .parts import Excerpt
from .world import Instances, World

_SLACK = 1e-4
"""How far outside a triangle a point may lie, as a share of its size."""
_BATCH, _BAND = 32, 8.0
"""Points are tried against overhangs in batches of so many, sorted into bands of so many metres."""


class MeshSurface:
    """The terrain's mesh, as the scene has it."""

    def __init__(self, world: World) -> None:
        self._world = world

    def seated(self, group: Instances) -> Instances:
        """Each is as far above or below the mesh as it was above or below the world's ground."""
        if not len(group):
            return group
        positions, ground = group.positions.astype(float), self._world.height_at(group.positions)
        positions[:, 2] += self.heights(positions[:, :2], ground) - ground
        return replace(group, positions=positions)

    def heights(self, places: Points, near: Array) -> Array:
        """At each (x, y). Where the mesh overhangs, of the face that is nearest to the height `near`."""
        terrain, insets = self._world.terrain, self._world.insets
        last = np.array(terrain.shape) - 1
        cells = np.clip(terrain.to_cells(places), 0, last)
        rows, cols = np.minimum(cells.astype(np.intp), last - 1).T
        around = [terrain.heights[rows + down, cols + east] for down, east in ((0, 0), (1, 0), (1, 1), (0, 1))]
        heights = _on_quads(np.array(around, float), cells[:, 0] - rows, cells[:, 1] - cols, terrain.cell_size)
        if insets is None:
            return heights
        tree = insets.tree
        covered, leaves, down, east = tree.locate(cells)
        if not len(covered):
            return heights
        sides = tree.squares(leaves)[1] * terrain.cell_size
        heights[covered] = _on_quads(self._vertices[tree.corners[leaves].T, 2], down, east, sides)
        rings, patterns = np.hstack([tree.corners[leaves], tree.middles[leaves]]), tree.patterns(leaves)
        places = terrain.to_metres(cells)
        for pattern in np.unique(patterns[patterns > 0]).tolist():
            some = patterns == pattern
            at = covered[some]
            heights[at] = _on_triangles(self._vertices[rings[some][:, leaf_triangles(pattern)]], places[at], near[at])
        if insets.shifts is not None:
            under = covered[self._is_shifted(rings)]
            under = under[np.lexsort((places[under, 0], places[under, 1] // _BAND))]
            for at in (under[start : start + _BATCH] for start in range(0, len(under), _BATCH)):
                (west, south), (east, north), box = places[at].min(axis=0), places[at].max(axis=0), self._boxes
                close = np.flatnonzero((box[0] <= east) & (box[1] <= north) & (box[2] >= west) & (box[3] >= south))
                heights[at] = (
                    _on_triangles(self._overhangs[None, close], places[at], near[at]) if len(close) else near[at]
                )
        return heights

    @cached_property
    def _vertices(self) -> Points:
        """Of the insets."""
        points, insets = self._world.inset_points(), self._world.insets
        if insets and insets.shifts is not None:
            points[:, :2] += insets.shifts
        return points

    def _is_shifted(self, rings: Array) -> Mask:
        return np.asarray(self._shifted[rings].any(axis=1))

    @cached_property
    def _shifted(self) -> Mask:
        """By vertex. The last entry is for -1, which stands for no vertex."""
        assert self._world.insets and self._world.insets.shifts is not None
        east, north = self._world.insets.shifts.T
        return np.append((east != 0) | (north != 0), False)

    @cached_property
    def _boxes(self) -> Array:
        """The west, south, east and north edges of each of `_overhangs`, a little enlarged."""
        low, high = self._overhangs[..., :2].min(axis=1), self._overhangs[..., :2].max(axis=1)
        margin = 4 * _SLACK * (high - low)
        return np.ascontiguousarray(np.hstack([low - margin, high + margin]).T)

    @cached_property
    def _overhangs(self) -> Array:
        """The corners of the triangles of every leaf that has a shifted vertex."""
        assert self._world.insets
        tree = self._world.insets.tree
        shifted = self._is_shifted(np.hstack([tree.corners, tree.middles])) & (tree.children < 0)
        quads, triangles = tree.faces(np.flatnonzero(shifted))
        a, b, c, d = np.moveaxis(self._vertices[quads], 1, 0)
        folds = np.sum(np.cross(b - a, c - a) * np.cross(d - a, c - a), axis=1) > 0
        halves = np.where(folds[:, None], quads[:, [0, 1, 3, 1, 2, 3]], quads[:, [0, 1, 2, 0, 2, 3]])
        return self._vertices[np.concatenate([halves.reshape(-1, 3), triangles])]


def surface_of(world: World) -> MeshSurface:
    """The same one for as long as the ground stays, since preparing it costs more than seating a forest."""
    return _latest(Excerpt(world, HEIGHTS))


@lru_cache(maxsize=1)
def _latest(ground: Excerpt) -> MeshSurface:
    return MeshSurface(ground.world)


def _on_quads(corners: Array, down: Array, east: Array, side: Array | float) -> Array:
    """`corners` are the heights in the north-west, south-west, south-east and north-east.

    Blender cuts a quad from its first corner to its third, unless that would fold it by more than a right angle.
    """
    nw, sw, se, ne = corners
    usual = nw + np.where(down > east, (sw - nw) * down + (se - sw) * east, (se - ne) * down + (ne - nw) * east)
    other = np.where(
        down + east < 1, nw + (sw - nw) * down + (ne - nw) * east, se + (ne - se) * (1 - down) + (sw - se) * (1 - east)
    )
    return np.where((sw - nw) * (se - ne) + (se - sw) * (ne - nw) + np.square(side) < 0, other, usual)


def _on_triangles(corners: Array, places: Points, near: Array) -> Array:
    """For each place, the height nearest to `near` on its row of triangles. It is `near` if none lies over it."""
    first = corners[:, :, 0]
    u, v, to = corners[:, :, 1] - first, corners[:, :, 2] - first, places[:, None] - first[..., :2]

    def cross(one: Array, other: Array) -> Array:
        return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]

    area = cross(u, v)
    faces_up = area > 1e-12
    along_u, along_v = (part / np.where(faces_up, area, 1) for part in (cross(to, v), cross(u, to)))
    inside = faces_up & (np.minimum(along_u, along_v) >= -_SLACK) & (along_u + along_v <= 1 + _SLACK)
    gaps = np.where(inside, first[..., 2] + along_u * u[..., 2] + along_v * v[..., 2] - near[:, None], np.inf)
    gap = gaps[np.arange(len(gaps)), np.abs(gaps).argmin(axis=1)]
    return near + np.where(np.isfinite(gap), gap, 0)
