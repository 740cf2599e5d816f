"""Choosing a village's area from the step's settings, or from its kept plan where those leave it open."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ..common.types import Grid, Mask, Points
from ..model.memo import Memo
from ..model.world import World
from . import siting
from .land import RIM
from .plan import Area, VillagePlan, VillageSettings
from .siting import VillageSite

_ROOM = 50.0
"""Metres that the area takes in round a pin, and the land round a moved building."""
_ELSEWHERE = 100.0
"""Metres. If all that is pinned and drawn lies this far outside an automatic area, the village moves there."""


@dataclass(frozen=True, eq=False, kw_only=True)
class AreaFinder:
    world: World
    settings: VillageSettings
    outline: Sequence[Points]
    center: Points | None
    radius: float | None
    painted: Mask | None
    weights: Grid | None
    has_edits: bool
    memo: Memo

    @property
    def is_automatic(self) -> bool:
        return not self.outline and self.center is None

    @property
    def marks(self) -> Points:
        """The points of what is pinned and drawn."""
        settings = self.settings
        return np.concatenate(
            [np.empty((0, 2)), *(line[:1] for _, line in settings.pins), *settings.roads, *settings.walls]
        )

    def suits(self, plan: VillagePlan) -> bool:
        """False if the site that the plan chose is off the terrain, or the user has since drawn elsewhere."""
        if not self.is_automatic:
            return True
        if (np.abs(plan.center) > np.array(self.world.terrain.size) / 2 + 1).any():
            return False
        marked = self.marks[self.world.terrain.contains(self.marks)]
        if self.has_edits or not len(marked):
            return True
        nearest = np.hypot(*(np.vstack([marked, _middle(marked)]) - plan.center).T).min()
        return bool(nearest < plan.radius + _ELSEWHERE)

    def area(self, plan: VillagePlan | None = None) -> Area:
        natural = siting.natural_radius(self.settings.count, self.settings.spread)
        marked = self.marks[self.world.terrain.contains(self.marks)]
        if self.outline:
            asked = siting.outlined(self.outline)
            center, radius = shapely.get_coordinates(asked.centroid)[0], math.sqrt(asked.area / math.pi)
        else:
            center = self._center(plan, marked, natural)
            pinned = [np.hypot(*(line[0] - center)) + _ROOM for _, line in self.settings.pins]
            automatic = min(max([natural, *pinned]), natural + siting.BEYOND)
            radius = self.radius or (plan.radius if plan and plan.radius > automatic - 0.1 else float(automatic))
            asked = siting.disc(center, radius)
        outline, focus = siting.usable(
            self.world, asked, plan.focus[None] if plan else marked, natural, self._best_site
        )
        return Area(self._surveyed(outline, self.marks), center, radius, focus)

    def widened(self, area: Area, places: Points) -> VillageSite:
        """The area's site, on land that has room round these places."""
        land, half = area.site.land, np.array(self.world.terrain.size) / 2 - 2 * area.site.land.step
        around = np.clip(np.concatenate([places - _ROOM / 2, places + _ROOM / 2]), -half, half)
        outside = around[((around < land.points[RIM, RIM]) | (around > land.points[-1 - RIM, -1 - RIM])).any(axis=1)]
        return self._surveyed(area.site.outline, np.concatenate([self.marks, outside])) if len(outside) else area.site

    def _center(self, plan: VillagePlan | None, marked: Points, natural: float) -> Points:
        if self.center is not None:
            return self.center
        if plan:
            return plan.center
        return (_middle(marked) if len(marked) else self._best_site(min(self.radius or natural, natural))).round()

    def _best_site(self, radius: float, area: shapely.Geometry | None = None) -> Points:
        allowed = np.ones(self.world.terrain.shape, np.float32) if self.weights is None else self.weights
        allowed = allowed if self.painted is None else allowed * ~self.painted
        return siting.best_site(self.world, self.settings.preset.buildings["house"], radius, area, allowed=allowed)

    def _surveyed(self, outline: shapely.Geometry, marks: Points) -> VillageSite:
        return self.memo(siting.land_around, self.world, outline, marks, self.painted, self.weights)


def _middle(points: Points) -> Points:
    return (points.min(axis=0) + points.max(axis=0)) / 2
