"""Few triangles for a height field, by greedy Delaunay insertion (Garland and Heckbert 1995)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.types import Array
from .kernels import hot_part, kernel

KEEP = -1.0
"""The weight of a point that must become a vertex."""
_THRESHOLD_DECAY = 0.7
"""A sweep refines the triangles whose error is above this share of the worst."""
_FIRST, _WORST = range(2)
"""The columns of `_Mesh.owned`."""
_START, _END, _TWIN, _TRIANGLE = range(4)
"""The columns of `_Fan.sides`: an outer edge's two vertices and its twin, and the new triangle on it."""
_START_X, _START_Y, _END_X, _END_Y, _SLOPE_X, _SLOPE_Y = range(6)
"""The columns of `_Fan.planes`: an outer edge's ends relative to the new vertex, and the slopes of its triangle."""


class _Mesh(NamedTuple):
    """Half-edge 3t + i of triangle t starts at its vertex i. Each triangle has a linked list of the points under it."""

    vertices: Array
    twins: Array
    """The opposite of each half-edge, or -1 on the boundary."""
    owned: Array
    """For each triangle, the first point of its list and the point with the greatest error."""
    errors: Array
    following: Array
    """For each point, the next in its list, or -1."""
    above: Array


class _Fan(NamedTuple):
    """The triangles round a new vertex, which replace those whose circumcircles contain it."""

    sides: Array
    planes: Array
    old_lists: Array
    """The first point of each replaced triangle."""
    stack: Array
    """The half-edges that are still to be tested."""


def simplified(points: Array, corners: Array) -> tuple[Array, Array]:
    """Anticlockwise triangles on some of the points, and how far above each point they lie.

    `points` are 32-bit rows of x, y, z and weight; no point ends further off than 1 / its weight. Those with a weight
    need x and y that are exact binary fractions. `corners` are the four that span the rest, anticlockwise.
    """
    most = 2 * len(points)  # untouched memory costs nothing
    mesh = _Mesh(
        vertices=np.empty(3 * most, np.int32),
        twins=np.empty(3 * most, np.int32),
        owned=np.empty((most, 2), np.int32),
        errors=np.empty(most),
        following=np.arange(1, len(points) + 1, dtype=np.int32),
        above=np.zeros(len(points), np.float32),
    )
    mesh.following[-1] = -1
    fan = _Fan(np.empty((most, 4), np.int32), np.empty((most, 6)), np.empty(most, np.int32), np.empty(most, np.int32))
    # The first vertex is a corner, with two triangles that share all the points.
    fan.sides[:2, :_TRIANGLE] = (corners[1], corners[2], -1), (corners[2], corners[3], -1)
    fan.old_lists[0] = 0
    count = _insert_all(points, corners.astype(np.int32), mesh, fan, (2, 0, 1))
    return mesh.vertices[: 3 * count].reshape(-1, 3).copy(), mesh.above


@kernel
def _insert_all(points: Array, corners: Array, mesh: _Mesh, fan: _Fan, first: tuple[int, int, int]) -> int:
    """Insert the worst points until none is too far off, and return the number of triangles.

    `first` has the first fan's numbers of sides, of triangles that it can reuse, and of old lists.
    """
    errors, (sides, reused, lists) = mesh.errors, first
    new, count, cursor, threshold = corners[0], 0, 0, np.inf
    while True:
        for side in range(reused, sides):
            fan.sides[side, _TRIANGLE], count = count, count + 1
        _build_fan(points, mesh, fan, new, sides)
        _reassign_points(points, corners, mesh, fan, new, sides, lists)
        # Sweeps with a falling threshold do nearly as well as a heap, and keep to nearby memory.
        while cursor == count or errors[cursor] <= threshold:
            cursor += 1
            if cursor >= count:
                cursor, worst = 0, 0.0
                for triangle in range(count):
                    worst = max(worst, errors[triangle])
                if worst <= 1:
                    return count
                threshold = max(_THRESHOLD_DECAY * worst, 1.0)
        new, fan.sides[0, _TRIANGLE] = mesh.owned[cursor, _WORST], cursor
        sides, reused = _find_cavity(points, mesh, fan, new)
        lists = reused


@hot_part
def _build_fan(points: Array, mesh: _Mesh, fan: _Fan, new: int, count: int) -> None:
    """Make a triangle from the new vertex to each of the fan's `count` sides."""
    vertices, twins, sides, planes = mesh.vertices, mesh.twins, fan.sides, fan.planes
    x, y, z = np.float64(points[new, 0]), np.float64(points[new, 1]), np.float64(points[new, 2])
    for side in range(count):
        a, b, twin, triangle = sides[side, _START], sides[side, _END], sides[side, _TWIN], sides[side, _TRIANGLE]
        after, before, edge = (side + 1) % count, (side + count - 1) % count, 3 * triangle
        vertices[edge], vertices[edge + 1], vertices[edge + 2] = new, a, b
        twins[edge] = 3 * sides[before, _TRIANGLE] + 2 if sides[before, _END] == a else -1
        twins[edge + 1] = twin
        twins[edge + 2] = 3 * sides[after, _TRIANGLE] if sides[after, _START] == b else -1
        if twin >= 0:
            twins[twin] = edge + 1
        mesh.owned[triangle, _FIRST], mesh.errors[triangle] = -1, 0.0
        ax, ay, az = points[a, 0] - x, points[a, 1] - y, points[a, 2] - z
        bx, by, bz = points[b, 0] - x, points[b, 1] - y, points[b, 2] - z
        planes[side, _START_X], planes[side, _START_Y], planes[side, _END_X], planes[side, _END_Y] = ax, ay, bx, by
        planes[side, _SLOPE_X] = (az * by - bz * ay) / (ax * by - bx * ay)
        planes[side, _SLOPE_Y] = (bz * ax - az * bx) / (ax * by - bx * ay)


@hot_part
def _reassign_points(points: Array, corners: Array, mesh: _Mesh, fan: _Fan, new: int, count: int, lists: int) -> None:
    """Move the points of the replaced triangles to the fan's `count` triangles, and measure their errors."""
    owned, errors, following, planes = mesh.owned, mesh.errors, mesh.following, fan.planes
    x, y, z = np.float64(points[new, 0]), np.float64(points[new, 1]), np.float64(points[new, 2])
    side, mesh.above[new] = 0, 0.0
    for old in range(lists):
        upcoming = fan.old_lists[old]
        while upcoming >= 0:
            point, upcoming = upcoming, following[upcoming]
            if point == new or point == corners[1] or point == corners[2] or point == corners[3]:
                continue
            dx, dy = points[point, 0] - x, points[point, 1] - y
            for _ in range(count):
                if (
                    planes[side, _START_X] * dy >= planes[side, _START_Y] * dx
                    and dx * planes[side, _END_Y] >= dy * planes[side, _END_X]
                ):
                    break
                side = side + 1 if side + 1 < count else 0
            triangle = fan.sides[side, _TRIANGLE]
            gap = z + dx * planes[side, _SLOPE_X] + dy * planes[side, _SLOPE_Y] - points[point, 2]
            mesh.above[point], following[point], owned[triangle, _FIRST] = gap, owned[triangle, _FIRST], point
            error = 2.0 if points[point, 3] == KEEP else abs(gap) * points[point, 3]
            if error > errors[triangle]:
                errors[triangle], owned[triangle, _WORST] = error, point


@hot_part
def _find_cavity(points: Array, mesh: _Mesh, fan: _Fan, new: int) -> tuple[int, int]:
    """Collect the triangles whose circumcircles contain a point, starting from the fan's first, which holds it.

    Returns the number of the cavity's sides and of its triangles.
    """
    vertices, sides, stack = mesh.vertices, fan.sides, fan.stack
    x, y, triangle = np.float64(points[new, 0]), np.float64(points[new, 1]), sides[0, _TRIANGLE]
    fan.old_lists[0] = mesh.owned[triangle, _FIRST]
    stack[0], stack[1], stack[2] = 3 * triangle + 2, 3 * triangle + 1, 3 * triangle
    count, replaced, stacked = 0, 1, 3
    while stacked:
        stacked -= 1
        edge = stack[stacked]
        a, b, twin = vertices[edge], vertices[edge - edge % 3 + (edge + 1) % 3], mesh.twins[edge]
        ax, ay, bx, by = points[a, 0] - x, points[a, 1] - y, points[b, 0] - x, points[b, 1] - y
        area = ax * by - ay * bx
        if twin >= 0:
            other = twin // 3
            first, second = 3 * other + (twin + 1) % 3, 3 * other + (twin + 2) % 3
            cx, cy = points[vertices[second], 0] - x, points[vertices[second], 1] - y
            left, right = ax * cy - ay * cx, cx * by - cy * bx
            circle = (ax * ax + ay * ay) * right + (bx * bx + by * by) * left - (cx * cx + cy * cy) * area
            if left > 0 and right > 0 and circle > 0:
                sides[replaced, _TRIANGLE], fan.old_lists[replaced] = other, mesh.owned[other, _FIRST]
                stack[stacked], stack[stacked + 1], stacked, replaced = second, first, stacked + 2, replaced + 1
                continue
        if area > 0:
            sides[count, _START], sides[count, _END], sides[count, _TWIN], count = a, b, twin, count + 1
    return count, replaced
