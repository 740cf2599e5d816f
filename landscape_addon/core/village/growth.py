"""Growing a village's skeleton: buildings and the roads to them, by turns (Emilien 2014, 3.2)."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import shapely
from scipy import ndimage

from ..common.types import Grid, Mask, Points
from ..grid.filters import FAR, blur, distance_to
from ..grid.noise import Fractal
from .grading import Road
from .interest import FRONTAGE, Interest, weighted
from .land import Land
from .network import Network, keep_off_villages
from .plots import PARTY, Building, Plots, sized
from .presets import KINDS, LANDMARKS, OWN, PRESETS, RAMPART, Event, Preset, Rules, built_in
from .ramparts import enclosure, is_closed
from .siting import VillageSite

STREET, LANE = 4.6, 3.2
"""Widths in metres."""
DEEPEST = 4.0
"""Metres of cut or fill that a village's roads are planned with."""
PIN_BLOCKED = "it is outside the area, or on water, a road, a wall or another building"
UNREACHABLE = "no road within the grade can reach it"
_TRIES = 150
"""Places that are tried in a row for one building before there is said to be no room."""
_LINED = 21.0
"""Metres of new lane for each building."""
_COUNTED = 110.0
"""Metres. A road counts as no longer than this towards the lanes that are waiting for buildings."""
_WALLED = 400.0
"""Square metres inside a rampart for each house."""


def village_network(land: Land, toll: Grid, grade: float) -> Network:
    return Network(land, toll, grade, greed=1.5, deepest=DEEPEST)


class Growth:
    def __init__(self, site: VillageSite, preset: Preset, *, spread: float, grade: float, seed: int) -> None:
        land, area, allowed, center, radius = site.land, site.area, site.allowed, site.center, site.radius
        self.site, self.land, self.preset, self.area, self.spread, self.center = (
            site,
            land,
            preset,
            area,
            spread,
            center,
        )
        self.rng, self.seed, self.type = np.random.default_rng(seed), seed, preset
        self.network = village_network(land, site.toll + 2 * ~area, grade)
        self.plots = Plots(land, self.network, allowed)
        # Ground with little room round it, or far from the middle, is no place to begin.
        room = blur((self.plots.free & (land.slope < 27)).astype(np.float32), min(0.2 * radius, 50) / land.step)
        pull = 0.2 * np.minimum(room, 0.55) - 0.2 * (np.linalg.norm(land.points - center, axis=-1) / radius) ** 2
        self.interest = Interest(land, self.network, self.plots.free, pull)
        self.network.changed, self.network.is_clear = self.interest.refresh, self.plots.is_clear
        keep_off_villages(self.network)
        self.walls: list[Points] = []
        self.lanes: dict[Road, Building] = {}
        """The building that each lane was made for."""
        self.unreached = 0
        """How many places no road could be led to."""
        self._laid, self._asked, self._barred = 0.0, set[str](), ~ndimage.binary_dilation(allowed)
        self._prefer_good_ground()

    def rules(self, kind: str) -> Rules:
        return self.type.buildings[kind].spread(self.spread)

    def add_wall(self, line: Points) -> None:
        land, closed = self.land, is_closed(line)
        self.walls.append(line)
        marks = np.zeros(land.shape, bool)
        marks[land.cells(shapely.get_coordinates(shapely.LineString(line).segmentize(1.0)))] = True
        apart = distance_to(marks, land.step)
        self.plots.free &= apart > 1.9 * land.step
        self.network.router.toll += np.where(apart < 1.5 * land.step, 16, 0)
        if closed:
            apart[shapely.contains_xy(shapely.make_valid(shapely.Polygon(line)), *land.xy)] = 0
            np.minimum(self.interest.shelter, apart, out=self.interest.shelter)

    def join_parts(self) -> int:
        """Make one network of the roads in the area, as far as can be. Gives the number of parts that are left."""
        network, apart = self.network, 0
        while len(here := np.unique((parts := network.parts())[self._in_area(network.points)])) > apart + 1:
            part = parts == here[-1 - apart]
            road = network.connect(part, ~part, LANE, effort=150_000)
            apart += road is None
            if road:
                network.add(road)
        return apart + 1

    def pin(self, pins: Sequence[tuple[str, Points]]) -> list[str]:
        """Put each kind at a line's first point, facing its last. Gives for each why it was not built, or ""."""
        wanted, reasons = [], [""] * len(pins)
        for number, (kind, line) in enumerate(pins):
            building = replace(sized(kind, self.rules(kind), self.rng), center=line[0])
            ways = [line[-1] - line[0]] if math.dist(line[0], line[-1]) > 2 else self._ways_to_face(line[0], True)
            turned = (replace(building, front=way / np.hypot(*way)) for way in ways)
            if found := next((one for one in map(self.fronting, turned) if self.plots.fits(one, pinned=True)), None):
                wanted.append((number, found))
                self.plots.add(found)
            else:
                reasons[number] = PIN_BLOCKED
        for number, building in wanted:
            if self.connect(building):
                self.register(building)
            else:
                self.plots.remove(building)
                reasons[number] = UNREACHABLE
        return reasons

    def connect(self, building: Building) -> bool:
        """Lead a lane to a building, unless it is at a road. False if none can reach it."""
        return self._at_a_road(building) or self._lay_passing_lane(building, 150_000) or self._lay_driveway(building)

    def resume(self, roads: Sequence[Road], buildings: Sequence[Building], rng: np.random.Generator) -> None:
        """Start from what has grown before."""
        self.rng = rng
        self.network.add_all(roads)
        self._laid += sum(min(road.length, _COUNTED) for road in roads)
        for building in buildings:
            self.plots.add(building)
            self.register(building)

    def relocate(self, buildings: Sequence[Building], progress: Callable[[float], None]) -> list[Building | None]:
        """Find new places for buildings, which keep their look. None for those that find no room."""
        placed, found = self.plots.buildings, dict[Building, Building]()
        for kind in sorted({one.kind for one in buildings}, key=lambda kind: (kind not in LANDMARKS, kind)):
            waiting, first = [one for one in buildings if one.kind == kind], len(placed)
            self._batch(kind, first + len(waiting), first + len(buildings), progress, waiting)
            found.update(zip(waiting, placed[first:], strict=False))
        return [found.get(one) for one in buildings]

    def run(self, scenario: Sequence[Event], count: int, progress: Callable[[float], None]) -> None:
        """Play the scenario until there are `count` buildings. Pinned ones count towards their kind's."""
        standing = [one.kind for one in self.plots.buildings]
        for number, (word, batch) in enumerate(scenario):
            if word in PRESETS or word == OWN:
                self.type = self.preset if word == OWN else built_in(word)
            elif word == RAMPART:
                self._enclose(scenario[number + 1 :])
            else:
                self._asked |= {word} if batch else set()
                while batch and word in standing:
                    standing.remove(word)
                    batch -= 1
                self._batch(word, min(len(self.plots.buildings) + batch, count), count, progress)
        self.type = self.preset
        for kind in "house", "terraced":  # in place of what found no room
            self._batch(kind, count, count, progress)

    def missing(self) -> list[str]:
        """The kinds that the scenario asked for and that have no building."""
        return [kind for kind in KINDS if kind in self._asked - {one.kind for one in self.plots.buildings}]

    def shortage(self) -> str:
        """Why no more buildings fit."""
        land, area = self.land, self.area & self.land.inside
        steep = land.slope >= self.rules("house").interests["slope"][3]
        causes = {
            "water": land.wet,
            "too steep": steep & ~land.wet,
            "masked, painted or taken": self._barred & ~steep & ~land.wet,
        }
        shares = {cause: mask[area].mean() for cause, mask in causes.items()} if area.sum() > 20 else {}
        parts = [f"{share:.0%} is {cause}" for cause, share in shares.items() if share >= 0.1]
        reasons = [f"of the area, {' and '.join(parts)}"] if parts else []
        if self.unreached > 10 or (self.unreached and not self.plots.buildings):
            reasons.append("no road within the grade reaches the rest")
        elif sum(shares.values()) < 0.9:
            reasons.append(f"{'the rest' if parts else 'the area'} is too small")
        return "; ".join(reasons)

    def maps_for(self, kind: str) -> dict[str, Grid]:
        self._begin(kind)
        return self.interest.maps()

    def _begin(self, kind: str) -> None:
        self.interest.begin(kind, self.rules(kind), [one.center for one in self.plots.buildings], self.rng)

    def _batch(
        self, kind: str, until: int, count: int, progress: Callable[[float], None], given: Sequence[Building] = ()
    ) -> None:
        """Add buildings `until` there are so many: the `given` ones, or else new ones."""
        buildings, rules, failed, begun = self.plots.buildings, self.rules(kind), 0, False
        while len(buildings) < until and failed < _TRIES:
            progress(len(buildings) / count)
            if not begun:
                self._begin(kind)
            # Lanes are opened while there are gaps for them to come out of, and no faster than they are lined.
            lanes = 3 + np.clip(0.6 * (len(buildings) - self._laid / (_LINED * self.spread**0.5)), -6, 5)
            self.interest.lanes = -FAR if self.unreached > 40 + count // 4 else float(lanes)
            if (cell := self.interest.draw()) is None:
                return
            building = given[len(buildings) - until] if given else sized(kind, rules, self.rng)
            lining = self.network.distance[cell] <= FRONTAGE
            placed = self._place_on_road(building, cell) if lining else self._place_with_lane(building, cell)
            self.interest.spend(cell, 1 if lining else 2)
            failed, begun = 0 if placed else failed + 1, not (placed and (kind in LANDMARKS or len(buildings) == 1))
            if placed:
                self.register(placed)
                self._adjoin(placed, 0 if given else until)

    def _place_on_road(self, building: Building, cell: tuple[int, int]) -> Building | None:
        """Along the road that is there."""
        network, point = self.network, int(self.network.nearest[cell])
        (east, north), (x, y) = network.headings[point], self.land.points[cell] - network.points[point, :2]
        turn = 0 if building.kind == "terraced" else float(self.rng.normal(0, 0.04))
        for at in point, point + 2, point - 2:
            if 0 <= at < len(network.points) and network.owner[at] == network.owner[point]:
                if found := self.plots.lining(building, at, math.copysign(1, east * y - north * x), turn):
                    self.plots.add(found)
                    return found
                building = replace(building, width=(building.width + building.rules.width[0]) / 2)
        return None

    def _place_with_lane(self, building: Building, cell: tuple[int, int]) -> Building | None:
        """Away from any road, with a new one to it."""
        place = self.land.points[cell]
        turned = (replace(building, center=place, front=way) for way in self._ways_to_face(place, False))
        if found := next(filter(self.plots.fits, turned), None):
            self.plots.add(found)
            if self._lay_passing_lane(found, effort=40_000 if building.kind in LANDMARKS else 12_000):
                return found
            self.plots.remove(found)
            self.unreached += 1
        return None

    def _adjoin(self, building: Building, until: int) -> None:
        """The rest of a row, or a farm's barn."""
        if building.kind not in ("terraced", "farm"):
            return
        row, rng = building.kind == "terraced", self.rng
        kind, left = "terraced" if row else "barn", int(rng.integers(2, 7)) if row else 1
        for side in rng.permutation([-1, 1]):
            last = building
            while left and len(self.plots.buildings) < until:
                gap, shift = (PARTY, rng.uniform(-0.3, 0.3)) if row else (rng.uniform(4, 7), rng.uniform(-2, 3))
                found = self.plots.next_to(sized(kind, self.rules(kind), rng), last, side, gap, shift)
                if found is None:
                    break
                self.plots.add(found)
                self.register(found)
                if row:
                    self.plots.rows.append((last, found) if side > 0 else (found, last))
                last, left = found, left - 1

    def register(self, building: Building) -> None:
        """Let a building that has been added attract later ones."""
        if building.kind in LANDMARKS:
            grid = self.interest.church if building.kind == "church" else self.interest.shelter
            np.minimum(grid, building.distance(self.land.points) + 2, out=grid)
        self.interest.add_building(building.center)

    def _ways_to_face(self, place: Points, pinned: bool) -> list[Points]:
        """Best first. A lane passes before the door: along a slope, or on level ground towards the network."""
        cell, network = self.land.cells(place), self.network
        towards = self.center + self.rng.normal(0, 30, 2) - place
        if network.roads:
            towards = network.points[np.hypot(*(network.points[:, :2] - place).T).argmin(), :2] - place
        if pinned and network.distance[cell] < 30:
            way = towards
        elif np.hypot(*self.land.gradient[cell]) > 0.7 * network.grade:
            way = -self.land.gradient[cell].astype(float)
        else:
            way = towards[::-1] * (-1, 1) * self.rng.choice([-1, 1])
        way = way / np.hypot(*way) if way.any() else np.array([0.0, -1.0])
        return [way, -way, way[::-1] * (-1, 1), way[::-1] * (1, -1)][: 4 if pinned else 2]

    def _at_a_road(self, building: Building) -> bool:
        return bool(self.network.distance[self.land.cells(building.door)] < 14)

    def fronting(self, building: Building) -> Building:
        """With a yard that reaches the road, if there is one close before its door."""
        if not self._at_a_road(building):
            return building
        point = self.plots.street_of(building)
        setback = (self.network.points[point, :2] - building.door) @ building.front - self.network.halves[point]
        return replace(building, setback=max(float(setback), 0.9))

    def _lay_driveway(self, building: Building) -> bool:
        """Lead a lane straight out from the door, where there is no room for one to pass it."""
        road = self.network.join(building.driveway_lead(), LANE, effort=150_000) if self.network.roads else None
        if road:
            self._lay(road)
            self.lanes[road] = building
        return road is not None

    def _lay_passing_lane(self, building: Building, effort: int) -> bool:
        """Lead a road past the building's door to the network, or if there is none, out of the area both ways."""
        network, land = self.network, self.land
        first = not self._in_area(network.points).any()
        width = STREET if first or building.kind in LANDMARKS else LANE
        leads = building.passing_leads(width)
        if not (land.inside & (land.shore > land.step))[land.cells(np.linspace(leads[0, 0], leads[0, 1], 8))].all():
            return False
        if first:
            road = network.lead_out(leads, self._ways_out([]), width, effort=150_000)
        else:
            road = network.join(leads, width, effort=effort)
        if road is None or (first and road.length < min(60, land.step * math.sqrt(self.area.sum()) / 4)):
            return False
        start = len(network.points)
        self._lay(road)
        if first:
            self._lead_on(start, road)
            return True
        self.lanes[road] = building
        if self.rng.random() < self.type.cycles and (road := network.cycle(start, LANE, 130.0)):
            self._lay(road)
        return True

    def _lead_on(self, start: int, first: Road) -> None:
        """The main street's other half, and a road that branches from it."""
        network, exits = self.network, [first.points[-1, :2]]
        for branch in False, True:
            near = np.flatnonzero(np.hypot(*(network.points[:, :2] - network.points[start, :2]).T) < 60)
            leads = network.leads_from(np.setdiff1d(near[::3], network.dead_ends()) if branch else np.array([start]))
            width = LANE if branch else STREET
            road = network.lead_out(leads, self._ways_out(exits), width, effort=120_000) if len(leads) else None
            if road and road.length > 30:
                self._lay(road)
                exits.append(road.points[-1, :2])

    def _ways_out(self, taken: Sequence[Points]) -> Grid:
        """Metres to the area's dry rim, but for those parts of it that lie towards the exits that are `taken`."""
        land = self.land
        rim = (~self.area | (land.inland < 2.5 * land.step)) & land.inside & (land.shore > 10)
        ways = land.points - self.center
        for place in taken:
            towards = (place - self.center) / (math.dist(place, self.center) + 1e-9)
            rim &= ways @ towards < (-0.45 if len(taken) == 1 else 0.45) * np.linalg.norm(ways, axis=-1)
        if not rim.any():  # on an island, say: then as far away as there is land
            away = np.linalg.norm(land.points - (taken[-1] if taken else self.center), axis=-1) * self.plots.free
            rim = away >= 0.9 * away.max()
        return np.where(rim, -1, distance_to(rim, land.step)).astype(np.float32)

    def _lay(self, road: Road) -> None:
        self.network.add(road)
        self._laid += min(road.length, _COUNTED)

    def _enclose(self, later: Sequence[Event]) -> None:
        """A rampart with room for the houses that are to come before the village next changes its type."""
        buildings = self.plots.buildings
        if not buildings or any(np.array_equal(wall[0], wall[-1]) for wall in self.walls):
            return
        until = next((number for number, (word, _) in enumerate(later) if word not in KINDS), len(later))
        houses = sum(count for word, count in later[:until] if word in ("house", "terraced"))
        heart = next((one for kind in ("castle", "church") for one in buildings if one.kind == kind), buildings[0])
        reach = math.sqrt((houses + len(buildings)) * _WALLED)
        held = [one for one in buildings if one.kind not in ("farm", "barn")]
        held = [one for one in held if math.dist(one.center, heart.center) < max(reach, 110)] or [heart]
        area = houses * _WALLED * self.spread + sum(400 + 2.5 * one.outline.area for one in held)
        middle = np.mean([one.center for one in held], axis=0)
        self.add_wall(enclosure(self.land, self.network, held, [b for b in buildings if b not in held], middle, area))

    def _in_area(self, points: Points) -> Mask:
        return self.area[self.land.cells(points)]

    def _prefer_good_ground(self) -> None:
        """Roads keep to where people would live, such as a shore, and wander a little where nothing else bends them."""
        land, rules = self.land, self.rules("house")
        liking = weighted(rules, self.interest.on_ground(rules))
        best = liking[self.plots.free].max(initial=-1)
        waves = Fractal(wavelength=110, octaves=2, seed=self.seed).on_grid(land.points[0, :, 0], land.points[:, 0, 1])
        self.network.router.toll += np.clip(2.5 * (best - liking), 0, 1.2) + 0.3 * np.clip(waves + 1, 0, 2)
        self.network.router.toll += np.interp(land.shore, (8, 22), (1.5, 0))
