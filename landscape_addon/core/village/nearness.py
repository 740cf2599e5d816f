"""Distances from many scattered points to the roads and polygons near them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ..common.types import Array, Points
from ..grid.kernels import kernel
from .grading import Road

_BUCKET = 6.0
"""Metres. The least side of a bucket."""
SHOULDER = 0.7
"""Metres of level ground beside a road."""
_X0, _Y0, _Z0, _X1, _Y1, _Z1, _HALF_WIDTH, _REACH, _BRIDGED = range(9)
"""The columns of a road segment."""
_LOWEST, _HIGHEST, _SURFACE, _OUTSIDE, _ASIDE, _HOLD, _WEIGHT = range(7)
"""The columns of a point's results: the fields of `Roadside`, and the sum of the weights in `surface`."""
_FIRST_COL, _FIRST_ROW, _STOP_COL, _STOP_ROW = range(4)
"""The columns of a box of buckets."""


@dataclass(frozen=True)
class Roadside:
    """What the roads require of the ground, for each point."""

    lowest: Array
    highest: Array
    """The heights between which embankments and cuttings hold the ground."""
    surface: Array
    """The height of the roads, blended where they meet."""
    outside: Array
    """Metres beyond the edge of the nearest road, bridges left out."""
    aside: Array
    """Metres to the left of that road's centre line."""
    hold: Array
    """1 near a road, and 0 at the limit of its earthworks."""


class Scattered:
    """Points sorted into rows of buckets."""

    def __init__(self, points: Points) -> None:
        self._low = points[:, :2].min(axis=0)
        self._side = max(_BUCKET, float(np.ptp(points[:, :2], axis=0).max()) / 1500)
        cols, rows = ((points[:, :2] - self._low) * (1 / self._side)).astype(np.int32).T
        self._shape = int(rows.max()) + 1, int(cols.max()) + 1
        keys = rows * self._shape[1] + cols
        self._order = np.argsort(keys, kind="stable")
        self._starts = np.append(0, np.cumsum(np.bincount(keys, minlength=self._shape[0] * self._shape[1])))
        self._points = np.ascontiguousarray(points[:, :2].take(self._order, axis=0), float)

    def beside(self, roads: Sequence[Road], reaches: Sequence[Array]) -> Roadside:
        """`reaches` say for each point of each road how far its earthworks may go."""
        table = np.concatenate(
            [
                np.column_stack(
                    np.broadcast_arrays(
                        *road.points[:-1].T,
                        *road.points[1:].T,
                        road.width / 2,
                        reach[1:],
                        road.bridged[:-1] & road.bridged[1:],
                    )
                )
                for road, reach in zip(roads, reaches, strict=True)
            ]
        )
        found = np.tile([-1e9, 1e9, 0, 99, 0, 0, 1e-300], (len(self._points), 1))
        first, last = table[:, _X0:_Z0], table[:, _X1:_Z1]
        boxes = self._boxes(np.minimum(first, last), np.maximum(first, last), table[:, _REACH, None])
        _beside(self._points, self._starts, self._shape[1], boxes, table, found)
        found[:, _SURFACE] /= found[:, _WEIGHT]
        return Roadside(*self._unsorted(found).T[:_WEIGHT])

    def inside(self, polygons: Sequence[shapely.Polygon], reach: float) -> tuple[Array, Array]:
        """The polygon that each point is deepest in, and how deep; further out than `reach`, -1 and `-reach`."""
        owner, depth = np.full(len(self._points), -1), np.full(len(self._points), -float(reach))
        if len(polygons):
            rings, polygon = shapely.get_rings(polygons, return_index=True)
            corners, ring = shapely.get_coordinates(rings, return_index=True)
            joined = ring[1:] == ring[:-1]
            firsts = np.searchsorted(polygon[ring[1:][joined]], np.arange(len(polygons) + 1))
            bounds = shapely.bounds(polygons)
            boxes, edges = self._boxes(bounds[:, :2], bounds[:, 2:], reach), np.hstack([corners[:-1], corners[1:]])
            _inside(self._points, self._starts, self._shape[1], boxes, firsts, edges[joined], owner, depth)
        return self._unsorted(owner), self._unsorted(depth)

    def _boxes(self, low: Points, high: Points, margin: Array | float) -> Array:
        """The first column and row of buckets, and those after the last."""
        ends = np.hstack([low - margin - self._low, high + margin - self._low + self._side]) // self._side
        return np.clip(ends, 0, self._shape[::-1] * 2).astype(np.int64)

    def _unsorted(self, values: Array) -> Array:
        result = np.empty_like(values)
        result[self._order] = values
        return result


@kernel
def _beside(points: Points, starts: Array, cols: int, boxes: Array, table: Array, found: Array) -> None:
    for number in range(len(table)):
        x0, y0, z0 = table[number, _X0], table[number, _Y0], table[number, _Z0]
        east, north, rise = table[number, _X1] - x0, table[number, _Y1] - y0, table[number, _Z1] - z0
        half, reach, bridge = table[number, _HALF_WIDTH], table[number, _REACH], table[number, _BRIDGED] > 0
        squared = max(east * east + north * north, 1e-9)
        for row in range(boxes[number, _FIRST_ROW], boxes[number, _STOP_ROW]):
            first, stop = row * cols + boxes[number, _FIRST_COL], row * cols + boxes[number, _STOP_COL]
            for at in range(starts[first], starts[stop]):
                x, y = points[at, 0] - x0, points[at, 1] - y0
                share = min(max((x * east + y * north) / squared, 0.0), 1.0)
                distance = math.sqrt((x - share * east) ** 2 + (y - share * north) ** 2)
                if distance >= reach:
                    continue
                z, out = z0 + share * rise, max(distance - half - SHOULDER, 0.0)
                # The sides steepen as they go, so that they meet any hillside.
                side = out * (0.5 + 0.5 * out / reach)
                found[at, _HIGHEST] = min(found[at, _HIGHEST], z + side - 0.1 * bridge)
                found[at, _HOLD] = max(found[at, _HOLD], min(3 * (1 - distance / reach), 1.0))
                if bridge:
                    continue
                found[at, _LOWEST] = max(found[at, _LOWEST], z - side)
                if distance < half + 4:
                    weight = math.exp(-2.5 * distance)
                    found[at, _SURFACE] += weight * z
                    found[at, _WEIGHT] += weight
                if distance - half < found[at, _OUTSIDE]:
                    found[at, _OUTSIDE] = distance - half
                    found[at, _ASIDE] = math.copysign(distance, east * y - north * x)


@kernel
def _inside(
    points: Points, starts: Array, cols: int, boxes: Array, firsts: Array, edges: Array, owner: Array, depth: Array
) -> None:
    for number in range(len(boxes)):
        for row in range(boxes[number, _FIRST_ROW], boxes[number, _STOP_ROW]):
            first, stop = row * cols + boxes[number, _FIRST_COL], row * cols + boxes[number, _STOP_COL]
            for at in range(starts[first], starts[stop]):
                least, sign = np.inf, -1.0
                for edge in range(firsts[number], firsts[number + 1]):
                    x, y = points[at, 0] - edges[edge, 0], points[at, 1] - edges[edge, 1]
                    east, north = edges[edge, 2] - edges[edge, 0], edges[edge, 3] - edges[edge, 1]
                    share = min(max((x * east + y * north) / (east * east + north * north + 1e-12), 0.0), 1.0)
                    least = min(least, (x - share * east) ** 2 + (y - share * north) ** 2)
                    if (y < 0) != (points[at, 1] < edges[edge, 3]) and x < east * y / north:
                        sign = -sign
                if sign * math.sqrt(least) > depth[at]:
                    owner[at], depth[at] = number, sign * math.sqrt(least)
