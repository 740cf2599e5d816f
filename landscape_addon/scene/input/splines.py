"""Points along Blender's splines, whatever bevel or fill their object has."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.common.types import Points

BEZIER_TYPE = 2
_STEPS = 12


def of_curve(spline: Any) -> Points:
    closed = spline.use_cyclic_u
    if spline.type == "BEZIER":
        knots = np.array([(point.co, point.handle_left, point.handle_right) for point in spline.bezier_points])
        return bezier(knots[:, 0], knots[:, 1], knots[:, 2], closed=closed)
    weighted = np.array([point.co for point in spline.points])
    if spline.type == "NURBS" and len(weighted) > 2:
        return _nurbs(weighted, min(spline.order_u, len(weighted)), closed=closed, clamped=spline.use_endpoint_u)
    return np.vstack([weighted, weighted[: int(closed)]])[:, :3]


def bezier(points: Points, left: Points, right: Points, *, closed: bool) -> Points:
    starts = np.arange(len(points) - (not closed))
    ends = (starts + 1) % len(points)
    t = np.linspace(0, 1, _STEPS, endpoint=False)[:, None]
    basis = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    spans = basis @ np.stack([points[starts], right[starts], left[ends], points[ends]], axis=1)
    return np.vstack([spans.reshape(-1, 3), points[0 if closed else -1]])


def _nurbs(weighted: Points, order: int, *, closed: bool, clamped: bool) -> Points:
    """The Cox-de Boor recursion on evenly spaced knots."""
    if closed:
        weighted = np.vstack([weighted, weighted[: order - 1]])
    count = len(weighted)
    knots = np.arange(count + order, dtype=float)
    if clamped and not closed:
        knots = np.clip(knots, order - 1, count)
    t = np.linspace(order - 1, count - 1e-9, _STEPS * count)[:, None]
    basis = ((knots[:-1] <= t) & (t < knots[1:])).astype(float)
    for degree in range(1, order):
        rising = (t - knots[:-degree]) / np.maximum(knots[degree:] - knots[:-degree], 1e-12)
        basis = rising[:, :-1] * basis[:, :-1] + (1 - rising[:, 1:]) * basis[:, 1:]
    basis *= np.maximum(weighted[:, 3], 1e-6)
    return basis @ weighted[:, :3] / basis.sum(axis=1, keepdims=True)
