"""Few triangles for a height field, by greedy Delaunay insertion (Garland and Heckbert 1995)."""

from __future__ import annotations

import numpy as np

from ..common.types import Array
from .kernels import kernel

KEEP = -1.0
"""The weight of a point that must become a vertex."""


def simplified(points: Array, corners: Array) -> tuple[Array, Array]:
    """Anticlockwise triangles on some of the points, and how far above each point they lie.

    `points` are 32-bit rows of x, y, z and weight; no point ends further off than 1 / its weight. Those with a weight
    need x and y that are exact binary fractions. `corners` are the four that span the rest, anticlockwise.
    """
    most = 2 * len(points)  # untouched memory costs nothing
    vertices, above = np.empty(3 * most, np.int32), np.zeros(len(points), np.float32)
    following = np.arange(1, len(points) + 1, dtype=np.int32)
    following[-1] = -1
    count = _insert(
        points,
        corners.astype(np.int32),
        vertices,
        np.empty(3 * most, np.int32),
        np.empty((most, 2), np.int32),
        np.empty(most),
        following,
        np.empty((most, 6), np.int32),
        np.empty((most, 6)),
        above,
    )
    return vertices[: 3 * count].reshape(-1, 3).copy(), above


@kernel
def _insert(
    points: Array,
    corners: Array,
    vertices: Array,
    twins: Array,
    owned: Array,
    errors: Array,
    following: Array,
    fan: Array,
    planes: Array,
    above: Array,
) -> int:
    """Each new vertex takes the place of the triangles round it with a fan, among which their points are shared out.

    Edge 3t + i of triangle t starts at its vertex i. `owned` has the first point of a triangle's list, which
    `following` links, and its worst. A row of `fan` is an outer edge's two ends and its twin, a triangle's number,
    an old list, and a place on the stack of edges.
    """
    new, edges, taken, lists, count, cursor, threshold = corners[0], 2, 0, 1, 0, 0, np.inf
    for side in range(2):
        fan[side, 0], fan[side, 1], fan[side, 2] = corners[side + 1], corners[side + 2], -1
    fan[0, 4] = 0
    while True:
        x, y, z = np.float64(points[new, 0]), np.float64(points[new, 1]), np.float64(points[new, 2])
        for side in range(taken, edges):
            fan[side, 3], count = count, count + 1
        for side in range(edges):
            a, b, twin, own = fan[side, 0], fan[side, 1], fan[side, 2], fan[side, 3]
            after, before = (side + 1) % edges, (side + edges - 1) % edges
            vertices[3 * own], vertices[3 * own + 1], vertices[3 * own + 2] = new, a, b
            twins[3 * own] = 3 * fan[before, 3] + 2 if fan[before, 1] == a else -1
            twins[3 * own + 1] = twin
            twins[3 * own + 2] = 3 * fan[after, 3] if fan[after, 0] == b else -1
            if twin >= 0:
                twins[twin] = 3 * own + 1
            owned[own, 0], errors[own] = -1, 0.0
            ax, ay, az = points[a, 0] - x, points[a, 1] - y, points[a, 2] - z
            bx, by, bz = points[b, 0] - x, points[b, 1] - y, points[b, 2] - z
            planes[side, 0], planes[side, 1], planes[side, 2], planes[side, 3] = ax, ay, bx, by
            planes[side, 4] = (az * by - bz * ay) / (ax * by - bx * ay)
            planes[side, 5] = (bz * ax - az * bx) / (ax * by - bx * ay)
        side, above[new] = 0, 0.0
        for old in range(lists):
            upcoming = fan[old, 4]
            while upcoming >= 0:
                point, upcoming = upcoming, following[upcoming]
                if point == new or point == corners[1] or point == corners[2] or point == corners[3]:
                    continue
                dx, dy = points[point, 0] - x, points[point, 1] - y
                for _ in range(edges):
                    if planes[side, 0] * dy >= planes[side, 1] * dx and dx * planes[side, 3] >= dy * planes[side, 2]:
                        break
                    side = side + 1 if side + 1 < edges else 0
                own, gap = fan[side, 3], z + dx * planes[side, 4] + dy * planes[side, 5] - points[point, 2]
                above[point], following[point], owned[own, 0] = gap, owned[own, 0], point
                error = 2.0 if points[point, 3] == KEEP else abs(gap) * points[point, 3]
                if error > errors[own]:
                    errors[own], owned[own, 1] = error, point

        # Sweeps with a falling threshold do nearly as well as a heap, and keep to nearby memory.
        while cursor == count or errors[cursor] <= threshold:
            cursor += 1
            if cursor >= count:
                cursor, worst = 0, 0.0
                for own in range(count):
                    worst = max(worst, errors[own])
                if worst <= 1:
                    return count
                threshold = max(0.7 * worst, 1.0)
        new, edges, taken, stacked = owned[cursor, 1], 0, 1, 3
        x, y = np.float64(points[new, 0]), np.float64(points[new, 1])
        fan[0, 3], fan[0, 4] = cursor, owned[cursor, 0]
        fan[0, 5], fan[1, 5], fan[2, 5] = 3 * cursor + 2, 3 * cursor + 1, 3 * cursor
        while stacked:
            stacked -= 1
            edge = fan[stacked, 5]
            a, b, twin = vertices[edge], vertices[edge - edge % 3 + (edge + 1) % 3], twins[edge]
            ax, ay, bx, by = points[a, 0] - x, points[a, 1] - y, points[b, 0] - x, points[b, 1] - y
            area = ax * by - ay * bx
            if twin >= 0:
                own = twin // 3
                first, second = 3 * own + (twin + 1) % 3, 3 * own + (twin + 2) % 3
                cx, cy = points[vertices[second], 0] - x, points[vertices[second], 1] - y
                left, right = ax * cy - ay * cx, cx * by - cy * bx
                circle = (ax * ax + ay * ay) * right + (bx * bx + by * by) * left - (cx * cx + cy * cy) * area
                if left > 0 and right > 0 and circle > 0:
                    fan[taken, 3], fan[taken, 4], taken = own, owned[own, 0], taken + 1
                    fan[stacked, 5], fan[stacked + 1, 5], stacked = second, first, stacked + 2
                    continue
            if area > 0:
                fan[edges, 0], fan[edges, 1], fan[edges, 2], edges = a, b, twin, edges + 1
        lists = taken
