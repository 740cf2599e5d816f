"""Convex polygons as lists of (x, y), anticlockwise. They have so few corners that plain Python beats arrays."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import TypeAlias

from ..common.types import Points

Point: TypeAlias = tuple[float, float]
Convex: TypeAlias = list[Point]
Cut: TypeAlias = tuple[float, float, float]
"""The half of the plane in which x * cut[0] + y * cut[1] <= cut[2]. The first two make a unit vector."""


def from_points(points: Points) -> Convex:
    return [(x, y) for x, y in points.tolist()]


def clipped(polygon: Convex, cut: Cut) -> Convex:
    east, north, limit = cut
    for x, y in polygon:
        if x * east + y * north - limit > 1e-7:
            break
    else:
        return polygon
    kept, (x0, y0) = [], polygon[-1]
    before = x0 * east + y0 * north - limit
    for x, y in polygon:
        now = x * east + y * north - limit
        if (before < -1e-7 and now > 1e-7) or (before > 1e-7 and now < -1e-7):
            share = before / (before - now)
            kept.append((x0 + share * (x - x0), y0 + share * (y - y0)))
        if now <= 1e-7:
            kept.append((x, y))
        x0, y0, before = x, y, now
    return kept if len(kept) > 2 else []


def within(polygon: Convex, cuts: Sequence[Cut]) -> Convex:
    for cut in cuts:
        if not (polygon := clipped(polygon, cut)):
            break
    return polygon


def sides(polygon: Convex) -> tuple[Cut, ...]:
    """The half planes that make it."""
    return _sides(tuple(polygon))


@lru_cache(maxsize=1024)  # a parcel is tested against the same few neighbours again and again
def _sides(polygon: tuple[Point, ...]) -> tuple[Cut, ...]:
    cuts = []
    for (x0, y0), (x, y) in zip(polygon[-1:] + polygon, polygon, strict=False):
        length = math.hypot(x - x0, y - y0) or 1.0
        cuts.append(((y - y0) / length, (x0 - x) / length, (x * (y - y0) + y * (x0 - x)) / length))
    return tuple(cuts)


def area(polygon: Convex) -> float:
    twice, (x0, y0) = 0.0, polygon[-1] if polygon else (0.0, 0.0)
    for x, y in polygon:
        twice += x0 * y - x * y0
        x0, y0 = x, y
    return twice / 2


def overlap(first: Convex, second: Convex) -> Convex:
    """What they have in common; empty if they only touch."""
    cuts = sides(second)
    for east, north, limit in cuts:
        limit -= 1e-5
        for x, y in first:
            if x * east + y * north < limit:
                break
        else:
            return []
    common = within(first, cuts)
    return common if area(common) > 1e-4 else []


def gap(first: Convex, second: Convex) -> float:
    """How far apart they are, at least."""
    return max(-reach(b, -x, -y) - limit for a, b in ((first, second), (second, first)) for x, y, limit in sides(a))


def adjoining(polygon: Convex, others: list[Convex]) -> int:
    """How many of the others lie along a metre or more of one of its sides."""
    count = 0
    for at, (east, north, limit) in enumerate(sides(polygon)):
        start, stop = (y * east - x * north for x, y in (polygon[at - 1], polygon[at]))
        for other in others:
            along = [y * east - x * north for x, y in other if abs(x * east + y * north - limit) < 0.05]
            count += len(along) > 1 and min(stop, max(along)) - max(start, min(along)) > 1
    return count


def reach(polygon: Convex, east: float, north: float) -> float:
    """How far it goes in a direction."""
    farthest = -math.inf
    for x, y in polygon:
        if (along := x * east + y * north) > farthest:
            farthest = along
    return farthest
