"""Buildings as rectangles on the map, and whether another fits among them."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from ..common.types import Array, Mask, Points
from .grading import Road
from .land import Land
from .network import Network
from .presets import LANDMARKS, Rules

_SQUARE = np.array([[-0.5, 0.5], [-0.5, -0.5], [0.5, -0.5], [0.5, 0.5]])
_BUCKET = 48.0
_VERGE = 0.6
"""The least room between a wall and a road, in metres."""
PARTY = 0.02
"""Metres between the walls of two houses in a row."""


@dataclass(frozen=True, eq=False)
class Building:
    kind: str
    rules: Rules
    width: float
    depth: float
    storeys: int
    setback: float
    seed: int
    center: Points
    front: Points
    """The unit vector from the door to the road."""

    @cached_property
    def right(self) -> Points:
        """As seen from the road."""
        return np.array([-self.front[1], self.front[0]])

    @property
    def facing(self) -> float:
        return math.atan2(self.front[1], self.front[0])

    @property
    def door(self) -> Points:
        return self.center + self.front * self.depth / 2

    def placed(self, local: Points) -> Points:
        """From metres to the right and to the front of its centre."""
        return self.center + local @ np.array([self.right, self.front])

    @cached_property
    def corners(self) -> Points:
        """Anticlockwise."""
        return self.placed(_SQUARE * (self.width, self.depth))[::-1]

    @cached_property
    def outline(self) -> shapely.Polygon:
        return shapely.polygons(self.corners)

    @cached_property
    def yard(self) -> shapely.Polygon:
        """Between it and the road."""
        return shapely.polygons(
            self.placed(_SQUARE * (self.width, self.setback) + (0, (self.depth + self.setback) / 2))
        )

    @cached_property
    def forecourt(self) -> shapely.Polygon:
        """Trodden ground from the road to the door: a path for a house, and the whole front for all else."""
        half = {"house": 1.3, "castle": 3.0}.get(self.kind, self.width / 2)
        near, far = self.depth / 2 - 0.5, self.depth / 2 + self.setback + 1.5
        return shapely.polygons(self.placed(np.array([[-half, near], [half, near], [half, far], [-half, far]])))

    @property
    def gate(self) -> Points:
        """Where the way from its door meets the road."""
        return self.door + self.front * (self.setback + 1.5)

    def lattice(self, spacing: float) -> Points:
        """Rows of places that cover its footprint, at most `spacing` apart."""
        across, deep = (np.linspace(-side / 2, side / 2, int(side / spacing) + 2) for side in (self.width, self.depth))
        return self.center + across[:, None, None] * self.right + deep[:, None] * self.front

    def cells(self, land: Land) -> tuple[Array, Array]:
        return land.cells(self.lattice(3))

    def passing_leads(self, width: float) -> Points:
        """The two ways in which a road can start by passing before its door, for `Network.join`."""
        before = self.door + self.front * (self.setback + width / 2 + 0.4)
        ends = before + np.outer([-1, 1], self.right) * (self.width / 2 + 4)
        return np.pad(np.array([ends, ends[::-1]]), ((0, 0), (0, 0), (0, 1)), constant_values=np.nan)

    def driveway_lead(self) -> Points:
        """The start of a road that runs straight out from its door."""
        return np.pad(self.door + np.outer([2.5, 7], self.front), ((0, 0), (0, 1)), constant_values=np.nan)[None]

    def distance(self, points: Points) -> Array:
        local = np.abs((points[..., :2] - self.center) @ np.array([self.right, self.front]).T)
        return np.hypot(np.maximum(local[..., 0] - self.width / 2, 0), np.maximum(local[..., 1] - self.depth / 2, 0))


def sized(kind: str, rules: Rules, rng: np.random.Generator) -> Building:
    """One that has no place yet."""
    width, depth, setback = (float(rng.uniform(*span)) for span in (rules.width, rules.depth, rules.setback))
    storeys = int(rng.integers(round(rules.storeys[0]), round(rules.storeys[1]) + 1))
    depth = width if rules.width == rules.depth else depth
    seed = int(rng.integers(2**31))
    return Building(kind, rules, width, depth, storeys, max(setback, _VERGE + 0.3), seed, np.zeros(2), np.zeros(2))


class Plots:
    def __init__(self, land: Land, network: Network, allowed: Mask) -> None:
        self.land, self.network = land, network
        self.free = allowed & (land.shore >= 1.99 * land.step)
        self.buildings: list[Building] = []
        self.rows: list[tuple[Building, Building]] = []
        """The left and the right house at each party wall."""
        self._buckets: defaultdict[tuple[int, int], list[Building]] = defaultdict(list)

    def add(self, building: Building) -> None:
        self.buildings.append(building)
        self.reserve(building)

    def reserve(self, building: Building) -> None:
        """Keep other buildings and roads off its place, without counting it."""
        for key in _keys(building.corners, 0):
            self._buckets[key].append(building)
        self._mark(building)

    def remove(self, building: Building) -> None:
        self.buildings.remove(building)
        for key in _keys(building.corners, 0):
            self._buckets[key].remove(building)
        self.network.router.clear[self.land.window(building.corners, 20)] = 99
        for other in self.near(building.corners, 45):
            self._mark(other)

    def near(self, points: Points, reach: float) -> list[Building]:
        return list(dict.fromkeys(one for key in _keys(points, reach) for one in self._buckets.get(key, ())))

    def fits(self, building: Building, beside: Building | None = None, *, pinned: bool = False) -> bool:
        """`beside` is a neighbour that it may come as close to as it likes. One that is `pinned` takes any slope."""
        land, network = self.land, self.network
        cells = building.cells(land)
        if not self.free[cells].all():
            return False
        if not pinned and land.slope[cells].mean() > building.rules.interests["slope"][3]:
            return False
        if network.distance[cells].min() < 12:
            near = np.unique(network.nearest[cells][network.distance[cells] < 16])
            near = np.minimum(np.maximum(near[:, None] + np.arange(-3, 4), 0), len(network.points) - 1).ravel()
            if (building.distance(network.points[near]) < network.halves[near] + _VERGE).any():
                return False
        others = [one for one in self.near(building.corners, 16) if one is not beside]
        if not others:
            return True
        outlines, yards = np.array([(one.outline, one.yard) for one in others]).T
        gaps = np.array([1.0 if pinned else _gap(building, one) for one in others])
        if (shapely.distance(building.outline, outlines) < gaps).any():
            return False
        return not (shapely.intersects(building.outline, yards) | shapely.intersects(building.yard, outlines)).any()

    def lining(self, building: Building, point: int, side: float, turn: float = 0.0) -> Building | None:
        """The building beside a point of the network, on its left for a `side` of 1, if it fits there."""
        network = self.network
        east, north = network.headings[point] * side
        front = np.array([north + turn * east, turn * north - east]) / math.hypot(1, turn)
        away = network.halves[point] + building.setback + building.depth / 2
        moved = replace(building, center=network.points[point, :2] - front * away, front=front)
        return moved if self._is_served(moved, point) and self.fits(moved) else None

    def next_to(self, building: Building, neighbour: Building, side: int, gap: float, shift: float) -> Building | None:
        """The building in line with a neighbour, on its right for a `side` of 1, and `shift` nearer to the road."""
        aside, ahead = (neighbour.width + building.width) / 2 + gap, (neighbour.depth - building.depth) / 2 + shift
        moved = replace(building, center=neighbour.placed(np.array([side * aside, ahead])), front=neighbour.front)
        point = self.street_of(moved)
        setback = (self.network.points[point, :2] - moved.door) @ moved.front - self.network.halves[point]
        if (
            not _VERGE < setback < building.rules.setback[1] + 3
            or abs(self.network.headings[point] @ moved.front) > 0.4
        ):
            return None
        moved = replace(moved, setback=float(setback))
        return moved if self._is_served(moved, point) and self.fits(moved, neighbour) else None

    def street_of(self, building: Building) -> int:
        """The point of the network before its door."""
        network, before = self.network, building.gate
        near = np.clip(network.nearest[self.land.cells(before)] + np.arange(-3, 4), 0, len(network.points) - 1)
        return int(near[np.hypot(*(network.points[near, :2] - before).T).argmin()])

    def is_clear(self, road: Road) -> bool:
        close = road.points[self.network.router.clear[self.land.cells(road.points)] < 10, :2]
        near = self.near(close, 6) if len(close) else []
        return all(one.distance(close).min() >= road.width / 2 + _VERGE / 2 for one in near)

    def _is_served(self, building: Building, point: int) -> bool:
        street = self.network.points[point]
        climb = abs(self.land.heights[self.land.cells(building.door)] - street[2])
        beside = abs((street[:2] - building.center) @ building.right) < building.width / 2 + 1
        return bool(beside and not self.network.bridged[point] and climb < 3 + 0.25 * building.setback)

    def _mark(self, building: Building) -> None:
        window, clear = self.land.window(building.corners, 20), self.network.router.clear
        clear[window] = np.minimum(clear[window], building.distance(self.land.points[window]))


def _gap(first: Building, second: Building) -> float:
    """A church or a castle keeps all the room that it asks for. Others meet half way."""
    kept = [one.rules.gap for one in (first, second) if one.kind in LANDMARKS]
    return max((first.rules.gap + second.rules.gap) / 2, 1.5, *kept)


def _keys(points: Points, reach: float) -> list[tuple[int, int]]:
    (west, south), (east, north) = (points.min(axis=0) - reach) // _BUCKET, (points.max(axis=0) + reach) // _BUCKET
    return [(x, y) for x in range(int(west), int(east) + 1) for y in range(int(south), int(north) + 1)]
