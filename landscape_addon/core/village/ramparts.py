"""Where a village's wall runs, and where roads pass through it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..common.types import Points
from ..grid.lines import runs
from .grading import Road
from .land import Land
from .network import Network
from .plots import Building

HALF_WIDTH = 2.5
"""Metres from a rampart's centre line that it takes."""
_CORNERS = 13
_CLEARANCE = 9.0
"""Metres between the wall and what was built before it."""


def enclosure(
    land: Land, network: Network, held: Sequence[Building], others: Sequence[Building], center: Points, area: float
) -> Points:
    """A closed line round the `held` buildings and about so much ground. It stops short at slopes and at water.

    Of a few such lines it is the one that runs least along roads.
    """
    reach = np.arange(1, 120) * np.sqrt(area) / 100
    rings = []
    for turn in np.arange(6) / 6:
        angles = (np.arange(_CORNERS) + turn) * 2 * np.pi / _CORNERS
        rays = center + reach[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        cells = land.cells(rays)
        costs = np.cumsum(
            1 + (land.slope[cells] / 20) ** 2 + 30 * ((land.shore[cells] < 12) | ~land.inside[cells]), axis=0
        )
        ends = (costs[None] < np.geomspace(5, 600, 80)[:, None, None]).sum(axis=1).clip(1, len(reach)) - 1
        fund = np.abs(np.pi * (reach[ends] ** 2).mean(axis=1) - area * (0.92 + 0.25 * turn)).argmin()
        hull = _around(shapely.multipoints(rays[ends[fund], np.arange(_CORNERS)]), held)
        while struck := [one for one in others if hull.exterior.distance(one.outline) < _CLEARANCE / 2]:
            hull, others = _around(hull, struck), [one for one in others if one not in struck]
        rings.append(hull.simplify(1.5).exterior)
    along = [shapely.get_coordinates(ring.segmentize(2)) for ring in rings]
    return shapely.get_coordinates(rings[np.argmin([(network.distance[land.cells(line)] < 9).sum() for line in along])])


def is_closed(wall: Points) -> bool:
    return len(wall) > 3 and np.array_equal(wall[0], wall[-1])


def straightened(stroke: Points, land: Land) -> Points:
    """A drawn wall as straight stretches, closed if it nearly is."""
    half = np.array(land.world.terrain.size) / 2
    if len(stroke) < 2 or not land.world.terrain.contains(stroke).any():
        return stroke[:1]
    line = shapely.LineString(np.clip(stroke, -half, half)).simplify(2.0)
    corners = shapely.get_coordinates(line)
    if len(corners) > 3 and np.hypot(*(corners[0] - corners[-1])) < 0.06 * line.length:
        corners[-1] = corners[0]
    return corners


def standing(land: Land, roads: Sequence[Road], wall: Points) -> Iterator[tuple[Points, Points]]:
    """The stretches of a wall that are on dry ground and not along a road, each with its gates."""
    line = shapely.get_coordinates(shapely.LineString(wall).segmentize(1.0))
    built = land.world.terrain.contains(line) & land.world.is_dry(line, 2.0)
    gates = np.zeros(len(line), bool)
    if roads:
        apart, point = cKDTree(np.concatenate([road.points[:, :2] for road in roads])).query(line)
        halves = np.repeat([road.width / 2 for road in roads], [len(road.points) for road in roads])
        for run in runs(apart < halves[point] + 1):
            gates[(run.start + run.stop) // 2] = True
            built[run] &= run.stop - run.start < 17
    for run in runs(built):
        if run.stop - run.start > 6:
            yield shapely.get_coordinates(shapely.LineString(line[run]).simplify(0.01)), line[run][gates[run]]


def _around(shape: shapely.Geometry, buildings: Sequence[Building]) -> shapely.Polygon:
    clearances = [one.outline.buffer(_CLEARANCE, join_style="bevel") for one in buildings]
    return shapely.GeometryCollection([shape, *clearances]).convex_hull.buffer(0.01, join_style="mitre")
