"""Whether a building that has its place can still stand there. These tests are laxer than those for growing."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from ..common.types import Points
from .grading import Road
from .land import Land
from .planned_roads import all_points
from .plots import Building
from .ramparts import HALF_WIDTH

OFF_TERRAIN, IN_WATER, TOO_STEEP = "off the terrain", "in water", "on too steep a slope"
ON_ROAD, ON_WALL, ON_OTHER_VILLAGE = "on a road", "on a wall", "on another village's land"
STEEPEST = 45.0
"""Degrees. A house can be built on any slope, but above this it is mostly footing."""
_WATER_SAMPLES = 1.5
"""Metres between the places under a building that are tested for water."""


class Clearance:
    """The ground, roads and walls that buildings must keep clear of."""

    def __init__(self, land: Land, roads: Sequence[Road], walls: Sequence[Points]) -> None:
        self.land, self.points = land, all_points(roads)
        self.halves = np.repeat([road.width / 2 for road in roads], [len(road.points) for road in roads])
        self.bridged = np.concatenate([np.empty(0, bool), *(road.bridged for road in roads)])
        features = land.world.features
        lines = [*walls, *(one.points[:, :2] for one in features if one.kind == "rampart")]
        self._walls = shapely.MultiLineString(lines)
        self._parcels = shapely.STRtree([shapely.Polygon(one.points) for one in features if one.kind == "parcel"])

    def fault(self, building: Building, steepest: float) -> str:
        """Where the building would stand that it must not, or "". `steepest` is in degrees."""
        land = self.land
        if not land.world.terrain.contains(building.corners).all():
            return OFF_TERRAIN
        cells = building.cells(land)
        if (
            land.shore[cells].min() < 2 * land.step
            and not land.world.is_dry(building.lattice(_WATER_SAMPLES).reshape(-1, 2)).all()
        ):
            return IN_WATER
        if self.is_on_road(building):
            return ON_ROAD
        if self._walls.dwithin(building.outline, HALF_WIDTH - 0.5):
            return ON_WALL
        if len(self._parcels.query(building.outline, "intersects")):
            return ON_OTHER_VILLAGE
        return TOO_STEEP if land.slope[cells].mean() > steepest else ""

    def is_on_road(self, building: Building) -> bool:
        near = np.abs(self.points[:, 0] - building.center[0]) < building.width + building.depth
        return bool((building.distance(self.points[near]) < self.halves[near] + 0.1).any())
