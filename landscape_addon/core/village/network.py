"""The roads so far, and the ways in which another is added: joined on, led out, or closed into a cycle."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph
from scipy.spatial import cKDTree

from ..common.types import Array, Grid, Mask, Points
from ..grid.filters import FAR, distance_to
from ..grid.lines import evenly_spaced, lengths_along, runs
from ..model import maps
from ..model.world import Feature, World
from .grading import SPACING, Road, graded
from .land import RIM, Land, Window
from .routing import BAND, Path, Router

REACH = 140.0
"""Metres from a road within which the ground knows of it."""
_BRIDGED = 180.0
"""Metres from a bridge within which another is dearer."""
GAP = "has a gap, where a building, the water or the grade leaves no way."
_DEEP = 6.0
"""Metres of cut or fill on a drawn road that the user is warned of."""
_LANDING = 20
"""The fewest points of road beyond a bridge that leads out of a village."""


class Network:
    def __init__(self, land: Land, toll: Grid, grade: float, *, greed: float, deepest: float) -> None:
        """`greed` weighs the estimate of the cost that is left: about the least that a metre costs.

        `deepest` is the most cut or fill that a road is planned with.
        """
        self.greed, self.deepest = greed, deepest
        self.land, self.grade, self.router = land, grade, Router(land, toll)
        self.roads: list[Road] = []
        self.points, self.headings = np.empty((0, 3)), np.empty((0, 2))
        """Of all roads, one after another."""
        self.owner, self.halves, self.bridged = np.empty(0, int), np.empty(0), np.empty(0, bool)
        self.distance = np.full(land.shape, FAR, np.float32)
        self.nearest = np.full(land.shape, -1, np.int32)
        self.changed: Callable[[Window], None] = lambda window: None
        self.is_clear: Callable[[Road], bool] = lambda road: True
        """Whether a road keeps off the buildings."""
        self._joints: list[tuple[int, int]] = []
        self._places: dict[tuple[float, float], int] = {}
        for road in earlier_roads(land.world):
            self.add(road)

    def add(self, road: Road) -> None:
        self.add_all([road])

    def add_all(self, roads: Sequence[Road]) -> None:
        """Quicker than adding them one by one."""
        if not roads:
            return
        first = len(self.points)
        for road in roads:
            ahead, count = np.gradient(road.points[:, :2], axis=0), len(road.points)
            self.points = np.concatenate([self.points, road.points])
            self.headings = np.concatenate([self.headings, ahead / np.maximum(np.hypot(*ahead.T), 1e-9)[:, None]])
            self.owner = np.append(self.owner, np.full(count, len(self.roads)))
            self.halves = np.append(self.halves, np.full(count, road.width / 2))
            self.bridged = np.append(self.bridged, road.bridged)
            self.roads.append(road)
        line = self.points[first:, :2]
        for number, place in enumerate(map(tuple, line.tolist()), first):
            if self._places.setdefault(place, number) != number:
                self._joints.append((self._places[place], number))
        reach = max(REACH, 3 * self.land.step)
        window = self.land.window(line, reach)
        distance, point = cKDTree(line).query(self.land.points[window], distance_upper_bound=reach)
        closer = distance < self.distance[window]
        self.distance[window][closer], self.nearest[window][closer] = distance[closer], point[closer] + first
        self.changed(window)
        for deck in (deck for road in roads for deck in road.decks()):
            window = self.land.window(deck, _BRIDGED)
            apart = np.linalg.norm(self.land.points[window] - deck[len(deck) // 2, :2], axis=-1)
            self.router.toll[window] += self.land.wet[window] * np.interp(apart, (0, _BRIDGED), (90, 0))

    def parts(self) -> Array:
        """For each point, the number of the connected part that it is in."""
        return csgraph.connected_components(self._graph(), directed=False)[1] if self.roads else np.empty(0, int)

    def dead_ends(self) -> Array:
        ends = np.flatnonzero((np.diff(self.owner, prepend=-1) != 0) | (np.diff(self.owner, append=-1) != 0))
        return np.setdiff1d(ends, np.ravel(self._joints))

    def join(
        self, leads: Points, width: float, wanted: Mask | None = None, *, effort: int, towards: Points | None = None
    ) -> Road | None:
        """A road to the `wanted` part of the network, which begins as one of `leads`: pairs of points, x, y and z."""
        togo = (
            self.distance if wanted is None else self._distance_to(self.points[wanted] if towards is None else towards)
        )
        if wanted is None and togo[self.land.cells(leads[:, 1])].max() > 0.8 * REACH:
            togo = self._distance_to(self.points)
        return self._road(leads, self._search(leads, togo * self.greed, wanted, width, effort), width)

    def lead_out(self, leads: Points, togo: Grid, width: float, *, effort: int) -> Road | None:
        """A road to where `togo` is below 0, or as far that way as it can get. It builds no bridge to nowhere."""
        path = self._search(leads, togo * self.greed, np.zeros(len(self.points), bool), width, effort)
        road = self._road(leads, path and replace(path, arrived=True), width)
        while road and road.bridged[-_LANDING:].any():
            stop = list(runs(road.bridged))[-1].start - 5
            road = replace(road, points=road.points[:stop], bridged=road.bridged[:stop]) if stop > 10 else None
        return road

    def lead_to(self, leads: Points, place: Points, width: float, *, effort: int) -> Road | None:
        """A road to a place, or to another road that it meets on the way."""
        togo = np.linalg.norm(self.land.points - place, axis=-1).astype(np.float32)
        togo[self.land.cells(place)] = -1
        path = self._search(leads, togo * self.greed, None, width, effort)
        if path and path.road < 0:
            path = replace(path, points=np.concatenate([path.points[:-1], place[None]]))
        return self._road(leads, path, width)

    def cycle(self, end: int, width: float, longest: float) -> Road | None:
        """A road on from a dead end to one that lies ahead, and that is a long way round by the network."""
        lead = self.leads_from(np.array([end]))
        ahead, towards = lead[0, 1, :2] - lead[0, 0, :2], self.points[:, :2] - self.points[end, :2]
        direct = np.hypot(*towards.T)
        wanted = (direct < longest) & (towards @ ahead > -0.2 * direct * np.hypot(*ahead))
        if wanted.any():
            around = csgraph.dijkstra(self._graph(), directed=False, indices=end, limit=4 * longest)
            wanted &= around > np.maximum(1.7 * direct, 70)
        if not wanted.any():
            return None
        window, togo = self.land.window(lead[0], longest), np.full(self.land.shape, FAR, np.float32)
        togo[window] = self.greed * cKDTree(self.points[wanted, :2][::2]).query(self.land.points[window])[0]
        return self._road(lead, self._search(lead, togo, wanted, width, 4000, dearest=4 * longest), width)

    def leads_from(self, points: Array) -> Points:
        """The ways off the network at these of its points: on from dead ends, and elsewhere to either side."""
        ends = np.isin(points, self.dead_ends())
        tips, sides = points[ends], points[~ends & ~self.bridged[points]]
        onward = self.headings[tips] * np.where(np.diff(self.owner, prepend=-1)[tips] != 0, -1, 1)[:, None]
        aside = self.headings[sides][:, ::-1] * (-1, 1)
        starts = self.points[np.concatenate([tips, sides, sides])]
        ways = np.concatenate([onward, aside, -aside]) * (BAND + 0.75) * self.land.step
        return np.stack([starts, starts + np.pad(ways, ((0, 0), (0, 1)))], axis=1)

    def connect(
        self, part: Mask, wanted: Mask, width: float, *, effort: int, towards: Points | None = None
    ) -> Road | None:
        """A road from one part of the network to another: the nearest, or the first on the way `towards` points."""
        points = np.union1d(np.flatnonzero(part)[:: max(3, int(self.land.step))], self.dead_ends())
        return self.join(self.leads_from(points[part[points]]), width, wanted, effort=effort, towards=towards)

    def add_drawn(self, stroke: Points, width: float) -> tuple[list[Road], str]:
        """Add roads that follow a stroke. Gives them, and a remark if it cannot be built as it is."""
        stretches = list(self._drawn(stroke, width))
        roads = [road for road in stretches if road]
        if not stretches:
            return roads, "is not used: it is too short, off the terrain or on another road."
        if len(roads) < len(stretches):
            return roads, GAP
        deepest = max(road.depth for road in roads)
        return roads, f"needs {deepest:.0f} m of cut or fill to keep within the grade." * (deepest > _DEEP)

    def _drawn(self, stroke: Points, width: float) -> Iterator[Road | None]:
        """Add the stretches of a drawn line between the roads that it meets. None for one that cannot be built."""
        far = np.array(self.land.world.terrain.size)
        line = evenly_spaced(np.clip(stroke[:, :2], -far, far), SPACING, smoothing=3.0)
        low, high = self.land.points[RIM, RIM], self.land.points[-1 - RIM, -1 - RIM]
        inside = self.land.world.terrain.contains(line) & ((line >= low) & (line <= high)).all(axis=1)
        for run in runs(inside):
            pending = [line[run]]
            while pending:
                piece = pending.pop()
                closed = len(piece) > 20 and math.dist(piece[0], piece[-1]) < 6
                if closed or (len(piece) > 6 and not shapely.LineString(piece).is_simple):
                    pending += [piece[len(piece) // 2 :], piece[: len(piece) // 2 + 1]]
                    continue
                for road in self._stretches(piece, width):
                    if road:
                        self.add(road)
                    yield road

    def _stretches(self, line: Points, width: float) -> Iterator[Road | None]:
        apart, point = np.full(len(line), np.inf), np.zeros(len(line), int)
        if self.roads:
            apart, point = cKDTree(self.points[:, :2]).query(line)
        points = self.points
        for run in runs(apart > 5):
            met = [point[at] if 0 <= at < len(line) else -1 for at in (run.start - 1, run.stop)]
            ends = [points[[at]] if at >= 0 else np.empty((0, 3)) for at in met]
            piece = np.concatenate([ends[0][:, :2], line[run], ends[1][:, :2]])
            if lengths_along(piece)[-1] > (14 if max(met) >= 0 else 4):
                heights = tuple(points[at, 2] if at >= 0 else np.nan for at in met)
                road = graded(self.land, _eased(piece, 2.0), width, self.grade, (heights[0], heights[1]))
                yield road if road and self.is_clear(road) else None

    def _graph(self) -> coo_array:
        inner = np.flatnonzero(np.diff(self.owner) == 0)
        pairs = np.concatenate([np.column_stack([inner, inner + 1]), np.array(self._joints, int).reshape(-1, 2)])
        return coo_array((np.full(len(pairs), SPACING), pairs.T.astype(np.int32)), (len(self.points),) * 2).tocsr()

    def _distance_to(self, points: Points) -> Grid:
        marks = np.zeros(self.land.shape, bool)
        marks[self.land.cells(points)] = True
        return distance_to(marks, self.land.step)

    def _search(
        self, leads: Points, togo: Grid, wanted: Mask | None, width: float, effort: int, dearest: float = np.inf
    ) -> Path | None:
        ways, heights = leads[:, 1] - leads[:, 0], leads[:, 1, 2]
        heights = np.where(np.isnan(heights), self.land.heights[self.land.cells(leads[:, 1])], heights)
        starts = np.column_stack([leads[:, 1, :2], heights, np.arctan2(ways[:, 1], ways[:, 0]), np.zeros(len(ways))])
        goals = np.where(~self.bridged if wanted is None else wanted & ~self.bridged, self.points[:, 2], np.nan)
        roads = self.distance, self.nearest, goals
        margin = width / 2 + 1.2 + 0.2 * self.land.step
        # Rounding the corners shortens the path, so it is planned with less than the whole grade.
        grade = 0.88 * self.grade
        return self.router.search(
            starts, togo, roads, grade=grade, margin=margin, deepest=self.deepest, effort=effort, dearest=dearest
        )

    def _road(self, leads: Points, path: Path | None, width: float) -> Road | None:
        if path is None or not path.arrived:
            return None
        lead, end = leads[path.start], self.points[[path.road]] if path.road >= 0 else np.empty((0, 3))
        corners = np.concatenate([lead[:, :2], path.points[1 : len(path.points) - len(end)], end[:, :2]])
        if lengths_along(corners)[-1] < 2 * SPACING:
            return None
        for rounding in 1.3, 0.6:
            line = _eased(corners, rounding * self.land.step)
            road = graded(self.land, line, width, self.grade, (lead[0, 2], end[0, 2] if len(end) else math.nan))
            deepest = 1.3 * self.deepest + 0.3 * (self.land.step - 4)
            if road and road.depth <= deepest and self._stands_alone(road) and self.is_clear(road):
                return road
        return None

    def _stands_alone(self, road: Road) -> bool:
        """Whether it crosses neither itself nor another road."""
        line = road.points[:, :2]
        if not shapely.LineString(line).is_simple or (road.bridged[[0, -1]].any() and len(line) > 2):
            return False
        near = line[3:-3][self.distance[self.land.cells(line[3:-3])] < 2 * self.land.step]
        if not len(near):
            return True
        around = ((self.points[:, :2] > near.min(axis=0) - 3) & (self.points[:, :2] < near.max(axis=0) + 3)).all(axis=1)
        return bool(cKDTree(self.points[around, :2]).query(near)[0].min() > 2.0)


def earlier_roads(world: World) -> list[Road]:
    """Those that earlier steps have made."""
    return [
        Road(one.points, one.properties["width"], np.full(len(one.points), bool(one.properties["bridge"])), old=True)
        for one in world.features
        if one.kind == "road"
    ]


def road_features(roads: Sequence[Road]) -> Iterator[Feature]:
    """Every road, split at junctions and at the ends of bridges."""
    places = [road.points[:, 0] + 1j * road.points[:, 1] for road in roads]
    distinct, counts = np.unique(np.concatenate([np.empty(0), *places]), return_counts=True)
    for road, own in zip(roads, places, strict=True):
        spans, junctions = road.bridged[:-1] & road.bridged[1:], counts[np.searchsorted(distinct, own)] > 1
        cuts = {0, len(own) - 1, *np.flatnonzero(junctions), *np.flatnonzero(np.diff(spans)) + 1}
        for start, stop in pairwise(sorted(cuts)):
            yield Feature("road", road.points[start : stop + 1], {"width": road.width, "bridge": bool(spans[start])})


def _eased(corners: Points, rounding: float) -> Points:
    """Evenly spaced and rounded, with its ends exactly where they were."""
    line = evenly_spaced(evenly_spaced(corners, SPACING / 2, smoothing=rounding), SPACING)
    line[[0, -1]] = corners[[0, -1]]
    return line


def keep_off_villages(network: Network) -> None:
    """Have new roads pass by the buildings, parcels and walls of earlier steps, and cross few fields."""
    land, features = network.land, network.land.world.features
    shapes = [shapely.Polygon(one.points[:, :2]) for one in features if one.kind == "parcel"]
    shapes += [shapely.LineString(one.points[:, :2]) for one in features if one.kind == "rampart"]
    if not shapes:
        return
    marks = np.zeros(land.shape, bool)
    marks[land.cells(shapely.get_coordinates(shapely.segmentize(shapes, land.step / 2)))] = True
    np.minimum(network.router.clear, distance_to(marks, land.step), out=network.router.clear)
    network.router.toll += 4 * land.world.map_at(maps.FIELD, land.points.reshape(-1, 2)).reshape(land.shape)
    tree, others = shapely.STRtree(shapes), network.is_clear
    network.is_clear = lambda road: others(road) and not _strikes(road, tree)


def _strikes(road: Road, tree: shapely.STRtree) -> bool:
    inner = road.points[2:-2, :2]
    return len(inner) > 1 and len(tree.query(shapely.LineString(inner), "dwithin", road.width / 2 - 0.5)) > 0
