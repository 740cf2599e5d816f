"""The user's edits of single buildings, laid over a village's plan. The plan itself does not change.

So removing an edit gives back the house, and the hedges and fields that it took, as they had grown.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely

from ..common.types import Points
from . import land_use
from .clearance import STEEPEST, Clearance
from .convex import Convex, from_points
from .grading import Road
from .growth import LANE, UNREACHABLE, village_network
from .layout import Layout, road_users, streets_of
from .network import keep_off_villages
from .placements import Placement, Placements
from .plan import Lot, VillageSettings
from .planned_roads import PlannedRoad, all_points, nearest_point, planned, regraded, without_unused_ends
from .plots import Building, Plots
from .siting import VillageSite

_NARROWEST = 3.5
"""Metres. A smaller building has no room for a door."""
_LONGEST_PATH = 12.0
"""Metres from a door to the middle of a road, beyond which a moved building gets a lane."""
_NO_LANE_NEEDED = 20.0
"""Metres. A building this near to a road may stand even where there is no room for a lane to its door."""
_SETBACK = 1.5
"""Metres, for a building that gets a lane."""
_PARCEL = 7.0, 18.0
"""Metres beside and behind a building that it claims at a new place."""
_EFFORT = 60_000
_TOLL_OF_LAND, _TOLL_OF_WALLS, _MAX_TOLL = 4.0, 16.0, 20.0
"""What a metre of lane costs besides itself: on others' parcels and fields, through a wall, and on barred ground."""


@dataclass(frozen=True, eq=False)
class _Arrangement:
    """The village with a set of placements. It is of use only if there are no `refusals`."""

    site: VillageSite
    placements: dict[int, Placement]
    moved: dict[int, Building]
    roads: list[Road] = field(default_factory=list)
    lanes: list[Road] = field(default_factory=list)
    refusals: dict[int, str] = field(default_factory=dict)


def edited(
    layout: Layout,
    pairs: Sequence[tuple[PlannedRoad, Road]],
    settings: VillageSettings,
    stored: Placements,
    wanted: Mapping[int, Mapping[str, Any]],
    widened: Callable[[Points], VillageSite],
) -> tuple[Layout, Placements, dict[int, str]]:
    """The layout with the edits that are `wanted`, the placements to store, and by id why an edit is refused.

    A refused edit leaves its building as the `stored` placement has it. `widened` gives land that takes in some places.
    """
    editor = _Editor(layout, pairs, settings, widened)
    now = editor.arranged({id: one for id, one in stored.items() if id in editor.lots})
    while now.refusals:  # the ground has changed under them
        now = editor.arranged({id: one for id, one in now.placements.items() if id not in now.refusals})
    refusals: dict[int, str] = {}
    while pending := [id for id in editor.lots if _table(now, id) != wanted.get(id, {})]:
        before, refusals = now, {}
        for ids in [pending] * (len(pending) > 1) + [[id] for id in pending]:  # together, two houses can swap
            others = {id: one for id, one in now.placements.items() if id not in ids}
            new = {
                id: Placement.of(wanted[id], editor.lots[id], now.placements.get(id)) for id in ids if wanted.get(id)
            }
            trial = editor.arranged(others | new)
            if not trial.refusals:
                now = trial
                if len(ids) > 1:
                    break
            elif len(ids) == 1:
                other, why = next(iter(trial.refusals.items()))
                refusals[ids[0]] = trial.refusals.get(ids[0], f"building {other} would no longer fit, since {why}")
        if now is before:
            break
    if any(
        one.lane and (id not in now.placements or now.placements[id].lane is not one.lane) for id, one in stored.items()
    ):
        again = editor.arranged(now.placements)  # a lane that has been replaced no longer keeps the road that it joined
        now = now if again.refusals else again
    return editor.finished(now), now.placements, {id: refusals[id] for id in pending}


def _table(arrangement: _Arrangement, id: int) -> Mapping[str, Any]:
    return arrangement.placements[id].table if id in arrangement.placements else {}


class _Editor:
    def __init__(
        self,
        layout: Layout,
        pairs: Sequence[tuple[PlannedRoad, Road]],
        settings: VillageSettings,
        widened: Callable[[Points], VillageSite],
    ) -> None:
        self.layout, self.pairs, self.settings, self.widened = layout, pairs, settings, widened
        self.lots = {lot.id: lot for lot in layout.lots}
        self.clearance = Clearance(layout.site.land, layout.roads, layout.walls)

    def arranged(self, placements: Mapping[int, Placement]) -> _Arrangement:
        """Put the buildings in their places, in order, and lead a lane to each that needs one."""
        standing = {id: one for id, one in placements.items() if not one.is_deleted}
        shaped = {id: one.building(self.lots[id], self.settings) for id, one in standing.items()}
        moved = {id: one for id, one in shaped.items() if one is not self.lots[id].building}
        site = self.widened(np.reshape([one.center for one in moved.values()], (-1, 2)))
        result = _Arrangement(site, dict(placements), moved)
        gone = (placements.keys() - standing.keys()) | moved.keys()
        others = {id: lot.building for id, lot in self.lots.items() if id not in gone}
        result.roads.extend(self._roads_in_use(result, [self.lots[id] for id in others]) if gone else self.layout.roads)
        clearance, doors = Clearance(site.land, result.roads, self.layout.walls), dict(others)
        for id, building in moved.items():
            if why := self._obstacle(clearance, building, others, doors):
                result.refusals[id] = why
            else:
                others[id] = building
        for id in () if result.refusals else moved:
            self._connect(result, id, others)
        return result

    def _roads_in_use(self, result: _Arrangement, lots: Sequence[Lot]) -> list[Road]:
        """The plan's roads, without the ends of lanes that led only to buildings that have gone."""
        users = road_users(lots, self.layout.streets, self.layout.harbour)
        for id, building in result.moved.items():
            if (at := _street_before(self.clearance, building)) >= 0:
                users.append((self.clearance.points[at], building.width / 2 + 3))
            if lane := result.placements[id].lane:
                users.append((lane.line[-1], 0.0))
        own = without_unused_ends(self.pairs, {lot.id for lot in lots}, users)
        return [*(road for road in self.layout.roads if road.old), *(road for _, road in own)]

    def _obstacle(
        self, clearance: Clearance, building: Building, others: Mapping[int, Building], doors: Mapping[int, Building]
    ) -> str:
        if min(building.width, building.depth) < _NARROWEST:
            return f"it would be less than {_NARROWEST} m across"
        if not clearance.land.world.terrain.contains(building.corners).all():
            return "it would stand off the terrain"
        if not clearance.land.inside[building.cells(clearance.land)].all():
            return "it would stand too far from the village, or at the terrain's edge"
        if fault := clearance.fault(building, STEEPEST):
            return f"it would stand {fault}"
        for id in _near(building, others):
            if building.outline.intersects(others[id].outline):
                return f"it would stand on building {id}"
        for id in _near(building, doors):
            if building.outline.intersects(doors[id].forecourt):
                return f"it would block the door of building {id}"
        if any(building.outline.intersects(jetty.path) for jetty in self.layout.harbour.jetties):
            return "it would block the way to a jetty"
        return ""

    def _connect(self, result: _Arrangement, id: int, buildings: Mapping[int, Building]) -> None:
        """By the lane that it has, by a path to a road before its door, or by a new lane."""
        placement, building, land = result.placements[id], result.moved[id], result.site.land
        lane, road = placement.lane, None
        if lane and not (road := self._laid(result, lane, buildings)):
            lane = None
        fronting = _fronting(Clearance(land, result.roads, ()), building, buildings, id)
        if not road and not (fronting and (placement.is_stored or _is_level_with_street(result, fronting))):
            found = self._new_lane(result, replace(building, setback=_SETBACK), buildings)
            lane = planned(found, result.roads) if found else None
            road = self._laid(result, lane, buildings) if lane else None
        if road:
            result.roads.append(road)
            result.lanes.append(road)
            fronting = _fronting(Clearance(land, result.roads, ()), building, buildings, id)
        elif not any(building.distance(one.points).min() < _NO_LANE_NEEDED for one in result.roads):
            result.refusals[id] = UNREACHABLE
        result.moved[id] = fronting or replace(building, setback=_SETBACK)
        result.placements[id] = replace(placement, lane=lane if road else None, is_stored=True)

    def _laid(self, result: _Arrangement, lane: PlannedRoad, buildings: Mapping[int, Building]) -> Road | None:
        if shapely.dwithin(shapely.LineString(lane.line), [one.outline for one in buildings.values()], LANE / 2).any():
            return None
        road = regraded(result.site.land, lane, result.roads, self.settings.grade)
        return None if road is None or _crosses(road, result.roads) else road

    def _new_lane(self, result: _Arrangement, building: Building, buildings: Mapping[int, Building]) -> Road | None:
        """Straight out from the door, or else past it."""
        land, layout = result.site.land, self.layout
        if not result.roads:
            return None
        toll = np.minimum(result.site.toll, _MAX_TOLL)
        owned = [
            *(lot.parcel for lot in layout.lots if lot.id not in result.moved),
            *(one.outline for one in layout.fields),
        ]
        for shapes, cost in (owned, _TOLL_OF_LAND), (land_use.bands((), layout.walls, land.step), _TOLL_OF_WALLS):
            for shape in shapes:
                window = land.window(np.reshape(shape.bounds, (2, 2)), 0)
                toll[window] += cost * shapely.contains_xy(shape, *(axis[window] for axis in land.xy))
        network = village_network(land, toll, self.settings.grade)
        network.add_all([road for road in result.roads if not road.old])
        plots = Plots(land, network, land.inside)
        for one in buildings.values():
            plots.reserve(one)
        network.is_clear = plots.is_clear
        keep_off_villages(network)
        for leads in building.driveway_lead(), building.passing_leads(LANE):
            road = network.join(leads, LANE, effort=_EFFORT) if land.world.is_dry(leads[0]).all() else None
            if road and not _crosses(road, result.roads):
                return road
        return None

    def finished(self, result: _Arrangement) -> Layout:
        """With parcels for the buildings that have moved."""
        layout, lots, claims = self.layout, [], dict[int, Convex]()
        if not result.placements:
            return layout
        for lot in layout.lots:
            if placement := result.placements.get(lot.id):
                if placement.is_deleted:
                    continue
                if lot.id in result.moved:
                    lot, claim = _moved(lot, result.moved[lot.id])
                    claims |= {lot.id: claim} if claim else {}
                lot = replace(lot, building=placement.restyled(lot.building))
            lots.append(lot)
        land, roads = result.site.land, result.roads
        streets_only = [road for road in roads if road not in result.lanes]
        shared, fields = land_use.with_room_made(
            land,
            lots,
            layout.fields,
            claims,
            roads=streets_only,
            walls=layout.walls,
            crossing=((), ()),
            barred=land.wet,
        )
        # A neighbour loses only what the new parcels and their lanes take, and not all that lies behind them.
        new = [lot for lot in shared if lot.id in claims]
        taken = shapely.union_all([*(lot.parcel for lot in new), *land_use.bands(result.lanes, (), 0.5)])
        lots = [
            after
            if after is before or after.id in claims
            else land_use.carved(before, taken, [one.building for one in new])
            for before, after in zip(lots, shared, strict=True)
        ]
        lots, fields = land_use.crossed_by(lots, fields, result.lanes)
        streets = {**layout.streets, **streets_of([lot for lot in lots if lot.id in result.moved], roads)}
        edits = {id: one.table for id, one in result.placements.items()}
        return replace(
            layout,
            site=result.site,
            roads=roads,
            lots=lots,
            streets=streets,
            fields=fields,
            edits=edits,
            lanes=result.lanes,
            unedited=layout,
        )


def _crosses(lane: Road, roads: Sequence[Road]) -> bool:
    """A short lane can cross a road close to its ends, which the network does not test."""
    others = [shapely.LineString(road.points[:, :2]) for road in roads]
    return bool(shapely.crosses(shapely.LineString(lane.points[:, :2]), others).any())


def _near(building: Building, others: Mapping[int, Building]) -> list[int]:
    reach = building.width + building.depth
    return [
        id
        for id, one in others.items()
        if math.dist(one.center, building.center) < reach + one.width + one.depth + one.setback
    ]


def _street_before(clearance: Clearance, building: Building) -> int:
    """The nearest point of a road straight before its door, or -1."""
    aside, ahead = ((clearance.points[:, :2] - building.door) @ np.array([building.right, building.front]).T).T
    longest = max(_LONGEST_PATH, building.setback + 5)
    found = np.flatnonzero((np.abs(aside) < 1.5) & (ahead > 0) & (ahead < longest) & ~clearance.bridged)
    return int(found[ahead[found].argmin()]) if len(found) else -1


def _fronting(clearance: Clearance, building: Building, buildings: Mapping[int, Building], id: int) -> Building | None:
    """With a path to the road before its door, if there is one and nothing is in the way."""
    if (at := _street_before(clearance, building)) < 0:
        return None
    street = clearance.points[at, :2]
    fronting = replace(
        building, setback=max(float((street - building.door) @ building.front - clearance.halves[at]), 0.9)
    )
    path = shapely.LineString([building.door, street])
    if any(path.intersects(buildings[other].outline) for other in _near(fronting, buildings) if other != id):
        return None
    return fronting if clearance.land.world.is_dry(np.linspace(building.door, street, 8)).all() else None


def _is_level_with_street(result: _Arrangement, building: Building) -> bool:
    land, points = result.site.land, all_points(result.roads)
    street = points[nearest_point(points, building.gate)[0]]
    return bool(abs(land.heights[land.cells(building.door)] - street[2]) < 3 + building.setback / 4)


def _moved(lot: Lot, building: Building) -> tuple[Lot, Convex]:
    """The lot with its building at a new place, and the land that it claims; none if its parcel still holds it."""
    old, lot = lot.building, replace(lot, building=building, party=(False, False))
    if lot.parcel.covers(building.outline.buffer(0.8, join_style="mitre")):
        return land_use.tidied(lot), []
    if lot.parcel.intersects(building.outline):
        hull = lot.parcel.union(building.outline.buffer(2.5, join_style="mitre")).convex_hull
        return lot, from_points(shapely.get_coordinates(shapely.geometry.polygon.orient(hull))[:-1])

    def carried(points: Points) -> Points:
        return building.placed((points - old.center) @ np.array([old.right, old.front]).T)

    turn = building.facing - old.facing
    beds = (
        replace(
            bed, outline=shapely.transform(bed.outline, carried), heading=bed.heading + turn, trees=carried(bed.trees)
        )
        for bed in lot.beds
    )
    side, front, back = (
        building.width / 2 + _PARCEL[0],
        building.depth / 2 + building.setback + 0.5,
        building.depth / 2 + _PARCEL[1],
    )
    claim = building.placed(np.array([[-side, front], [side, front], [side, -back], [-side, -back]]))
    return replace(lot, beds=tuple(beds), trees=carried(lot.trees)), from_points(claim)
