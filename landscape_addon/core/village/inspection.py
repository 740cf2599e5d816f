"""Putting a kept plan on the ground, and finding what of it no longer fits."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..common.types import Mask, Points
from . import harbour, land_use, ramparts
from .clearance import STEEPEST, Clearance
from .grading import Road
from .layout import Layout, drawn_walls, streets_of
from .network import earlier_roads
from .plan import Lot, VillagePlan, VillageSettings
from .planned_roads import PlannedRoad, nearest_point, regraded_pieces
from .plots import Building
from .siting import VillageSite

CUT_OFF, BARRED = "cut off", "outside the area or on barred ground"
_FARTHER = 3.0
"""Metres by which the nearest road may be farther from a door than it was."""


@dataclass(frozen=True, eq=False)
class Inspection:
    site: VillageSite
    plan: VillagePlan
    keys: Sequence[str]
    """Of the pins and drawn roads that the settings now have."""
    pairs: Sequence[tuple[PlannedRoad, Road]]
    """What is left of the plan's roads."""
    roads: Sequence[Road]
    """Those, after the roads of earlier steps."""
    drawn_walls: Sequence[Points]
    grown_walls: Sequence[Points]
    misfits: Mapping[int, str]
    """By id, why each building that no longer fits does not."""

    @property
    def walls(self) -> list[Points]:
        return [*self.drawn_walls, *self.grown_walls]

    @property
    def is_cut(self) -> bool:
        """Whether a road has been lost, whole or in part."""
        return [one for one, _ in self.pairs] != list(self.plan.roads)


def inspected(
    site: VillageSite, plan: VillagePlan, settings: VillageSettings, obstacles: Sequence[Building] = ()
) -> Inspection:
    """Roads that were not drawn are cut where they run through the `obstacles`."""
    land, keys = site.land, plan.keys_of(settings.inputs)
    painted = ndimage.binary_erosion(np.isinf(site.toll))

    def blocked(road: PlannedRoad) -> Mask:
        under = [one.distance(road.line) < road.width / 2 + 0.5 for one in obstacles]
        return np.any([painted[land.cells(road.line)], *under], axis=0) & (not road.stroke)

    roads, pairs = earlier_roads(land.world), []
    for road in plan.roads:
        if not road.stroke or road.stroke in keys:
            for pair in regraded_pieces(land, road, roads, settings.grade, blocked):
                pairs.append(pair)
                roads.append(pair[1])
    drawn = list(drawn_walls(site, settings).values())
    grown = [
        wall for wall in plan.walls if site.area[land.cells(wall)].any() and not any(map(ramparts.is_closed, drawn))
    ]
    clearance = Clearance(land, roads, [*drawn, *grown])
    misfits = {lot.id: why for lot in plan.lots if (why := misfit(site, clearance, lot))}
    return Inspection(site, plan, keys, pairs, roads, drawn, grown, misfits)


def misfit(site: VillageSite, clearance: Clearance, lot: Lot) -> str:
    """Why a building no longer fits, or ""."""
    land, building = site.land, lot.building
    if fault := clearance.fault(building, math.inf if lot.pin else STEEPEST):
        return fault
    if site.allowed[building.cells(land)].mean() < 0.5:
        return BARRED
    return CUT_OFF if nearest_point(clearance.points, building.door)[1] > lot.reach + _FARTHER else ""


def laid_out(found: Inspection) -> Layout:
    """Parcels, fields and the harbour give way to water, roads and walls. The plan keeps them whole."""
    site, plan, roads, walls = found.site, found.plan, found.roads, found.walls
    lots, fields = land_use.on_fit_ground(site, plan.lots, plan.fields)
    lots, fields = land_use.with_room_made(
        site.land, lots, fields, {}, roads=roads, walls=walls, crossing=(roads, walls), barred=site.land.wet
    )
    jetties = harbour.on_the_water(site.land, plan.harbour)
    return Layout(site, roads, lots, streets_of(lots, roads), fields, walls, jetties, is_replayed=True)
