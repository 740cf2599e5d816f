"""Changing a kept plan as little as possible, so that it suits the ground and the settings again."""

from __future__ import annotations

import math
import zlib
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..common.types import Points
from . import land_use
from .clearance import ON_ROAD, Clearance
from .fields import Field
from .grading import Road
from .growth import DEEPEST, PIN_BLOCKED, STREET, UNREACHABLE, Growth
from .harbour import Harbour
from .inspection import CUT_OFF, Inspection, inspected, misfit
from .layout import ROADS_APART, new_growth, new_lot, own_roads, road_users, shortfalls, streets_of
from .parcels import claim_of
from .plan import Area, DrawnInput, Lot, VillagePlan, VillageSettings
from .planned_roads import NO_OWNER, PlannedRoad, nearest_point, without_unused_ends
from .plots import Building, sized
from .presets import LANDMARKS, scaled

UNDER_PIN = "in the way of a pin"
_DEEPEST_REPAIR = 9.0
"""Metres of cut or fill on a road that saves buildings from being cut off."""
_PIN_GAP = 1.0
"""Metres that a pinned building keeps from others."""


@dataclass(frozen=True)
class HandWork:
    """What the user's edits have taken."""

    ids: Collection[int]
    buildings: Sequence[Building]
    """Where they have been moved to."""
    lanes: Sequence[Points]


@dataclass(frozen=True)
class Revised:
    plan: VillagePlan
    moved: Counter[str]
    """By reason, how many buildings have a new place."""
    lost: int
    """How many found none."""


def has_new_settings(found: Inspection, area: Area, settings: VillageSettings) -> bool:
    plan = found.plan
    numbers = plan.count, plan.farmland, plan.grade
    same = np.allclose(numbers, (settings.count, settings.farmland, settings.grade), rtol=0, atol=1e-4)
    return not (same and plan.has_extent_of(area) and set(found.keys) == set(plan.inputs))


def needs_revising(found: Inspection, area: Area, settings: VillageSettings, hand: HandWork) -> bool:
    if found.misfits or found.is_cut or has_new_settings(found, area, settings):
        return True
    blocked = [key for key, one in found.plan.inputs.items() if one.remark == PIN_BLOCKED]
    return bool(_new_pins(found, settings, hand, blocked))


def revised(
    found: Inspection, area: Area, settings: VillageSettings, hand: HandWork, progress: Callable[[float], None]
) -> Revised:
    unreachable: set[str] = set()
    while True:  # a pin that no road reaches must leave no trace, so the work starts again without it
        revision = _Revision(found, area, settings, hand, unreachable, progress)
        if not (failed := revision.connect()):
            return revision.finished()
        unreachable |= failed


def without_misfits(found: Inspection) -> VillagePlan:
    """The last resort, which adds nothing."""
    lots = tuple(lot for lot in found.plan.lots if lot.id not in found.misfits)
    return replace(found.plan, lots=lots, roads=tuple(one for one, _ in found.pairs))


def _new_pins(
    found: Inspection, settings: VillageSettings, hand: HandWork, keys: Collection[str]
) -> dict[str, Building]:
    """For those of these pins that can stand, the building. It may displace houses and lanes that have grown."""
    if not keys:
        return {}
    site, lots, pins = found.site, found.plan.lots, dict[str, Building]()
    drawn = [road for plan, road in found.pairs if plan.stroke]
    fixed = Clearance(site.land, [*(road for road in found.roads if road.old), *drawn], found.walls)
    every = Clearance(site.land, found.roads, found.walls)
    free = site.allowed & (site.land.shore >= 1.99 * site.land.step)
    standing = [
        *hand.buildings,
        *(lot.building for lot in lots if lot.pin in found.keys and lot.id not in found.misfits),
    ]
    for key, (kind, line) in zip(found.keys, settings.pins, strict=False):
        if key in keys:
            rng = np.random.default_rng([settings.seed, zlib.crc32(key.encode())])
            building = replace(sized(kind, settings.rules(kind), rng), center=line[0])
            turned = (replace(building, front=way) for way in _ways_to_face(line, every.points))
            options = [
                one
                for one in turned
                if free[one.cells(site.land)].all()
                and not fixed.fault(one, math.inf)
                and not any(_touches(one, other) for other in (*standing, *pins.values()))
            ]
            if options:
                costs = [
                    3 * every.is_on_road(one) + sum(_touches(one, lot.building) for lot in lots) for one in options
                ]
                pins[key] = options[int(np.argmin(costs))]
    return pins


def _ways_to_face(line: Points, roads: Points) -> list[Points]:
    """As it was dragged, or else the nearest road first."""
    if math.dist(line[0], line[-1]) > 2:
        return [(line[-1] - line[0]) / math.dist(line[0], line[-1])]
    at, distance = nearest_point(roads, line[0])
    way = (roads[at, :2] - line[0]) / distance if 0 < distance < math.inf else np.array([0.0, -1.0])
    return [way, way[::-1] * (-1, 1), way[::-1] * (1, -1), -way]


def _touches(first: Building, second: Building) -> bool:
    if math.dist(first.center, second.center) > sum(one.width + one.depth + one.setback for one in (first, second)):
        return False
    near = first.outline.distance(second.outline) < _PIN_GAP
    return bool(near or first.outline.intersects(second.forecourt) or second.outline.intersects(first.forecourt))


class _Revision:
    """Takes away what no longer belongs. `connect` then mends the roads, and `finished` fills the gaps."""

    def __init__(
        self,
        found: Inspection,
        area: Area,
        settings: VillageSettings,
        hand: HandWork,
        unreachable: Collection[str],
        progress: Callable[[float], None],
    ) -> None:
        plan = found.plan
        self.plan, self.area, self.settings, self.hand, self.progress = plan, area, settings, hand, progress
        self.is_asked_anew = has_new_settings(found, area, settings)
        self.rng, self.last_id = np.random.default_rng([settings.seed, 3, plan.last_id]), plan.last_id
        self.lots = {lot.id: lot for lot in plan.lots if not lot.pin or lot.pin in found.keys}
        self.displaced: list[tuple[Lot, str]] = []
        self.new: set[int] = set()
        """The ids of the lots that still need land."""
        self.inputs = {
            key: plan.inputs.get(key, DrawnInput(*given))
            for key, given in zip(found.keys, settings.inputs, strict=True)
        }
        built = {lot.pin for lot in self.lots.values() if found.misfits.get(lot.id, CUT_OFF) == CUT_OFF}
        waiting = set(found.keys[: len(settings.pins)]) - built
        self.pins = _new_pins(found, settings, hand, waiting - set(unreachable))
        for key in waiting:
            self._remark(key, "" if key in self.pins else UNREACHABLE if key in unreachable else PIN_BLOCKED)
        self.found = inspected(area.site, plan, settings, list(self.pins.values())) if self.pins else found
        self.known = {road: one for one, road in self.found.pairs}
        self.strokes: dict[Road, str] = {}
        self.are_roads_apart = ROADS_APART in plan.warnings
        self._take_away()

    def _take_away(self) -> None:
        if self.settings.count < self.plan.count:
            spare = [lot for lot in self.lots.values() if not lot.pin and lot.id not in self.hand.ids]
            spare.sort(key=lambda lot: (lot.building.kind in LANDMARKS, -lot.id))
            for lot in spare[: max(len(self.lots) + len(self.pins) - self.settings.count, 0)]:
                del self.lots[lot.id]
        for lot in list(self.lots.values()):
            if self.found.misfits.get(lot.id, CUT_OFF) != CUT_OFF:
                self._displace(lot, self.found.misfits[lot.id])
            elif not lot.pin and any(_touches(one, lot.building) for one in self.pins.values()):
                self._displace(lot, UNDER_PIN)

    def _displace(self, lot: Lot, why: str) -> None:
        del self.lots[lot.id]
        if not lot.pin:
            self.displaced.append((lot, why))
        elif why == CUT_OFF:
            self._remark(lot.pin, UNREACHABLE)

    def _remark(self, key: str, text: str) -> None:
        self.inputs[key] = replace(self.inputs[key], remark=text)

    def _resume(self, roads: Sequence[Road], buildings: Sequence[Building]) -> Growth:
        growth, land = new_growth(self.area.site, self.settings, self.found.walls), self.area.site.land
        growth.resume(roads, buildings, self.rng)
        growth.network.deepest = _DEEPEST_REPAIR
        for building in self.hand.buildings:
            growth.plots.reserve(building)
        kept_clear = [shapely.LineString(lane).buffer(land.step) for lane in self.hand.lanes]
        kept_clear += [jetty.path.buffer(land.step / 2) for jetty in self.plan.harbour.jetties]
        growth.plots.free &= ~shapely.contains_xy(shapely.union_all(kept_clear), *land.xy)
        return growth

    def connect(self) -> set[str]:
        """Lay new drawn roads, and lead a road to every building. Gives the keys of new pins that none can reach."""
        pinned = [*(lot.building for lot in self.lots.values() if lot.pin), *self.pins.values()]
        self.growth = growth = self._resume([road for _, road in self.found.pairs], pinned)
        for key in (key for key, one in self.inputs.items() if one.kind == "road" and key not in self.plan.inputs):
            roads, remark = growth.network.add_drawn(self.inputs[key].line, STREET)
            self.strokes |= dict.fromkeys(roads, key)
            self._remark(key, remark)
        drawn = Clearance(growth.land, list(self.strokes), ())
        for lot in [lot for lot in self.lots.values() if not lot.pin and drawn.is_on_road(lot.building)]:
            self._displace(lot, ON_ROAD)
        growth.resume((), [lot.building for lot in self.lots.values() if not lot.pin], self.rng)
        if self.found.is_cut or self.strokes:
            growth.join_parts()
            self._drop_isolated_parts()
        growth = self.growth
        for key, building in self.pins.items():
            if not (served := self._served(building)):
                return {key}
            self._add(served, pin=key)
        for lot in [lot for lot in self.lots.values() if self.found.misfits.get(lot.id) == CUT_OFF]:
            if misfit(self.area.site, Clearance(growth.land, growth.network.roads, ()), lot) == CUT_OFF:
                self._reconnect(lot)
        return set()

    def _served(self, building: Building) -> Building | None:
        """The building with a road before its door. If none can get there, it is taken out of the growth."""
        plots = self.growth.plots
        plots.remove(building)
        plots.add(building := self.growth.fronting(building))
        if self.growth.connect(building):
            return building
        plots.remove(building)
        return None

    def _reconnect(self, lot: Lot) -> None:
        if served := self._served(lot.building):
            reach = nearest_point(self.growth.network.points, served.door)[1]
            self.lots[lot.id] = replace(lot, building=served, reach=reach)
        else:
            self._displace(lot, CUT_OFF)

    def _drop_isolated_parts(self) -> None:
        """Of the parts of the network that could not be joined, those that the user did not ask for go."""
        network = self.growth.network
        parts, roads = network.parts(), network.roads
        if len(np.unique(parts)) < 2:
            self.are_roads_apart = False
            return
        part_of = {id: parts[nearest_point(network.points, lot.building.gate)[0]] for id, lot in self.lots.items()}
        firsts = parts[np.searchsorted(network.owner, np.arange(len(roads)))]
        drawn = {*self.strokes, *(road for road, one in self.known.items() if one.stroke)}
        kept = {part for road, part in zip(roads, firsts, strict=True) if road in drawn}
        kept |= {part_of[id] for id, lot in self.lots.items() if lot.pin}
        kept.add(Counter(part_of.values() or parts).most_common(1)[0][0])
        self.are_roads_apart = len(kept) > 1
        kept |= {part for road, part in zip(roads, firsts, strict=True) if road.old}
        for lot in [lot for id, lot in self.lots.items() if part_of[id] not in kept]:
            self._displace(lot, CUT_OFF)
        left = [road for road, part in zip(roads, firsts, strict=True) if part in kept and not road.old]
        self.growth = self._resume(left, [*(lot.building for lot in self.lots.values()), *self.pins.values()])

    def _add(self, building: Building, pin: str = "") -> None:
        self.last_id += 1
        self.lots[self.last_id] = new_lot(self.growth, building, self.last_id, pin)
        self.new.add(self.last_id)

    def finished(self) -> Revised:
        growth, count = self.growth, self.settings.count
        growth.network.deepest = DEEPEST
        for _ in range(min(len(self.pins), len(self.lots) + len(self.displaced) - count)):  # a pin replaces a house
            under = (pair for pair in self.displaced if pair[1] == UNDER_PIN and pair[0].id not in self.hand.ids)
            if pair := next((one for one in under if one[0].building.kind not in LANDMARKS), None):
                self.displaced.remove(pair)
        moved, places = Counter[str](), growth.relocate([lot.building for lot, _ in self.displaced], self.progress)
        for (lot, why), building in zip(self.displaced, places, strict=True):
            if building:
                self.lots[lot.id] = new_lot(growth, building, lot.id)
                self.new.add(lot.id)
                moved[why] += 1
        if len(self.lots) < count and (self.is_asked_anew or not self.lots):
            growth.run(scaled(self.settings.preset.scenario, count), count, self.progress)
            for building in growth.plots.buildings[len(self.lots) :]:
                self._add(building)
        lots, harbour = [self.lots[id] for id in sorted(self.lots)], self._harbour()
        pairs = self._roads(lots, harbour)
        lots, fields = self._land(
            lots, [*(road for road in growth.network.roads if road.old), *(one for _, one in pairs)]
        )
        plan = replace(
            VillagePlan.empty(self.area, self.settings),
            lots=tuple(lots),
            roads=tuple(one for one, _ in pairs),
            walls=tuple(growth.walls[len(self.found.drawn_walls) :]),
            fields=tuple(fields),
            harbour=harbour,
            inputs=self.inputs,
            warnings=(*[ROADS_APART] * self.are_roads_apart, *shortfalls(growth, count)),
            last_id=self.last_id,
        )
        return Revised(plan, moved, places.count(None))

    def _harbour(self) -> Harbour:
        """It is looked for again if a jetty has lost its street, or a building stands on the way to one."""
        points, outlines = self.growth.network.points, [self.lots[id].building.outline for id in self.new]
        for jetty in self.plan.harbour.jetties:
            if nearest_point(points, jetty.street)[1] > STREET or shapely.intersects(jetty.path, outlines).any():
                return Harbour()
        return self.plan.harbour

    def _roads(self, lots: Sequence[Lot], harbour: Harbour) -> list[tuple[PlannedRoad, Road]]:
        """Without the lanes of buildings that have gone."""
        stayed = set(self.lots) - self.new
        known: Mapping[Road, PlannedRoad] = {
            road: one if not one.serves or one.serves in stayed else replace(one, serves=NO_OWNER)
            for road, one in self.known.items()
        }
        users = road_users(lots, streets_of(lots, self.growth.network.roads), harbour)
        return without_unused_ends(own_roads(self.growth, lots, known, self.strokes), set(self.lots), users)

    def _land(self, lots: Sequence[Lot], roads: Sequence[Road]) -> tuple[list[Lot], list[Field]]:
        """Parcels for the new lots, and fields for new ground or a new share of farmland."""
        site, plan, settings, fields = self.area.site, self.plan, self.settings, list(self.plan.fields)
        has_new_area = not plan.has_extent_of(self.area)
        if has_new_area:
            fields = land_use.on_fit_ground(site, (), fields)[1]
        if settings.farmland < plan.farmland - 1e-4:
            fields = fields[: round(len(fields) * settings.farmland / plan.farmland)]
        lots, fields = land_use.with_room_made(
            site.land,
            lots,
            fields,
            {id: claim_of(site.land, self.lots[id].building) for id in self.new},
            roads=roads,
            walls=self.growth.walls,
            crossing=([road for road in roads if not road.old and road not in self.known], ()),
            barred=land_use.barred_cells(site),
        )
        sows = has_new_area or settings.farmland > plan.farmland + 1e-4
        sown = land_use.sown(self.growth, lots, fields, settings.farmland * sows, self.rng)
        new = [lot for lot in lots if lot.id in self.new]
        new, sown = land_use.planted(site.land, new, sown, settings.preset.boundaries, self.rng)
        planted = {lot.id: lot for lot in new}
        return [planted.get(lot.id, lot) for lot in lots], [*fields, *sown]
