"""A parcel of land for each building (Emilien 2014, 3.3).

The thesis conquers cells of a grid and then straightens their outlines. Here the same conquests move the straight
sides of convex polygons, so that neighbours share a boundary exactly.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import shapely

from ..common.types import Array, Points
from .convex import Convex, Cut, adjoining, area, clipped, from_points, gap, overlap, reach, sides, within
from .land import Land
from .plots import Building

_CORNER = 28.0
"""Square metres that a parcel would rather lose than have one more corner."""
_SHARED = 100.0
"""Square metres that it would give to meet one more neighbour, and leave no waste strip between them."""
_WEDGE = 9.0
"""Metres. A wider gap between two parcels is left as it is."""
_STRIDE = 2.0


def parcels(
    land: Land,
    buildings: Sequence[Building],
    obstacles: Sequence[Convex],
    progress: Callable[[float], None],
    claims: Sequence[Convex] = (),
) -> list[Points]:
    """Each building's parcel, anticlockwise. `obstacles` are the pieces of roads, walls and water's edge.

    A parcel lies within its building's claim, which by default is as large as the preset allows.
    """
    conquest = _Conquest(buildings, claims or [claim_of(land, one) for one in buildings], obstacles)
    stages = conquest.roads, conquest.obstacles, conquest.land, conquest.simplify, conquest.regrow, conquest.close
    for number, stage in enumerate(stages):
        progress(number / len(stages))
        stage()
    return [np.array(shape) for shape in conquest.shapes]


def strips(line: Points, half: float, tolerance: float = 0.3) -> list[Convex]:
    """Rectangles that cover a band along a line."""
    corners = shapely.get_coordinates(shapely.LineString(line[:, :2]).simplify(tolerance))
    ahead = np.diff(corners, axis=0)
    ahead /= np.maximum(np.hypot(*ahead.T), 1e-9)[:, None]
    start, stop, left = corners[:-1] - 0.3 * ahead, corners[1:] + 0.3 * ahead, ahead[:, ::-1] * (-half, half)
    return [from_points(ring) for ring in np.stack([start - left, stop - left, stop + left, start + left], axis=1)]


def claim_of(land: Land, building: Building) -> Convex:
    """Anisotropic growth: what a fund buys to the left, to the right and to the back, where climbing is dear."""
    frontage, depth = building.rules.parcel
    funds = (frontage - building.width) / 2, (frontage - building.width) / 2, depth - building.setback - building.depth
    halves = building.width / 2, building.width / 2, building.depth / 2
    reaches = []
    for way, fund, half in zip((-building.right, building.right, -building.front), funds, halves, strict=True):
        cells = land.cells(building.center + np.outer(half + np.arange(1, max(fund, 2) / _STRIDE + 1) * _STRIDE, way))
        costs = _STRIDE * (1 + 2.5 * (land.gradient[cells] @ way) ** 2) + 1e3 * ~land.inside[cells]
        reaches.append(half + max(_STRIDE * np.searchsorted(np.cumsum(costs), fund), 1))
    (left, right, back), front = reaches, building.depth / 2 + building.setback + 0.5
    return from_points(building.placed(np.array([[-left, front], [right, front], [right, -back], [-left, -back]])))


class _Conquest:
    def __init__(self, buildings: Sequence[Building], claims: Sequence[Convex], obstacles: Sequence[Convex]) -> None:
        self.buildings = buildings
        self.footprints = [from_points(one.corners) for one in buildings]
        self.axes = [[(x, y) for x, y, _ in sides(footprint)] for footprint in self.footprints]
        self.claims = claims
        self.shapes = list(self.claims)
        claimed, outlines = _polygons(claims), np.array([one.outline for one in buildings])
        first, second = shapely.STRtree(claimed).query(claimed, "intersects")
        order = np.argsort(shapely.distance(outlines[first], outlines[second]), kind="stable")
        self.pairs = [(a, b) for a, b in zip(first[order].tolist(), second[order].tolist(), strict=True) if a < b]
        self.rivals: list[list[int]] = [[] for _ in buildings]
        for a, b in self.pairs:
            self.rivals[a].append(b)
            self.rivals[b].append(a)
        self.barriers: list[list[Convex]] = [[] for _ in buildings]
        if obstacles:
            pieces = _polygons(obstacles)
            owner, piece = shapely.STRtree(pieces).query(claimed, "intersects")
            for at in np.argsort(shapely.distance(outlines[owner], pieces[piece]), kind="stable"):
                self.barriers[owner[at]].append(obstacles[piece[at]])

    def roads(self) -> None:
        """Road conquest: neighbours on one side of a road spread along it until they meet, square to it."""
        for a, b in self.pairs:
            one, other = self.buildings[a], self.buildings[b]
            way, between = one.right + other.right, other.center - one.center
            if one.front @ other.front > 0.7 and abs(between @ way) > 2 * abs(between @ (one.front + other.front)):
                way *= math.copysign(1 / math.hypot(*way), between @ way)
                self._divide(a, b, [(float(way[0]), float(way[1]))])

    def obstacles(self) -> None:
        """Roads, walls and water cannot be conquered."""
        for number, barriers in enumerate(self.barriers):
            for barrier in barriers:
                shape = self.shapes[number]
                self.shapes[number] = self._clear_of(shape, barrier, number, self.axes[number]) or shape

    def land(self) -> None:
        """Parcels that grow into each other stop at a line that is parallel to a wall of one of their buildings."""
        for a, b in self.pairs:
            self._divide(a, b, self.axes[a] + self.axes[b])

    def simplify(self) -> None:
        """Drop the corners that hold little land."""
        for number, shape in enumerate(self.shapes):
            while len(shape) > 4:
                options = [shape[:at] + shape[at + 1 :] for at in range(len(shape))]
                options = [one for one in options if area(shape) - area(one) < _CORNER and self._holds(one, number)]
                if not options:
                    break
                self.shapes[number] = shape = max(options, key=area)

    def regrow(self) -> None:
        """Take up the land that others have since given up: do without a side, or move it out until it meets one."""
        for number, claim in enumerate(self.claims):
            others = [self.shapes[rival] for rival in self.rivals[number]] + self.barriers[number]
            shape = self.shapes[number]
            for x, y, limit in sides(shape):
                kept = [cut for cut in sides(shape) if abs(cut[0] - x) + abs(cut[1] - y) > 1e-6]
                grown = within(claim, kept)
                if reach(grown, x, y) < limit + 0.01:
                    continue
                for other in others:
                    if reach(other, x, y) > limit and (common := overlap(grown, other)):
                        grown = clipped(grown, (x, y, max(-reach(common, -x, -y), limit)))
                        if reach(grown, x, y) < limit + 0.01:
                            break
                shape = max(shape, grown, key=_score)
            self.shapes[number] = shape

    def close(self) -> None:
        """Turn a side to lie along a neighbour's, where a wedge of land is left between the two."""
        for number, claim in enumerate(self.claims):
            rivals = [self.shapes[rival] for rival in self.rivals[number] if overlap(claim, self.shapes[rival])]
            near = [one for one in rivals if gap(self.shapes[number], one) < _WEDGE]
            best = _score(self.shapes[number]) + _SHARED * adjoining(self.shapes[number], near)
            for rival in near:
                for turned in self._turned_to(rival, number, rivals):
                    if (score := _score(turned) + _SHARED * adjoining(turned, near)) > best:
                        self.shapes[number], best = turned, score
                        break

    def _turned_to(self, rival: Convex, number: int, rivals: Sequence[Convex]) -> Iterator[Convex]:
        """The parcel with one side replaced by one of the rival's that it nearly meets, and clear of all else."""
        shape = self.shapes[number]
        own, least = sides(shape), _score(shape) - _SHARED
        for x, y, limit in sides(rival):
            if abs(reach(shape, -x, -y) + limit) > _WEDGE or reach(self.footprints[number], -x, -y) > -limit - 0.5:
                continue
            side = min(own, key=lambda one: one[0] * x + one[1] * y)
            if not -0.99999 < side[0] * x + side[1] * y < -0.3:
                continue
            turned = within(self.claims[number], [(-x, -y, -limit), *(one for one in own if one is not side)])
            for other in *rivals, *self.barriers[number]:
                if not turned or area(turned) - 3 * _CORNER <= least:
                    break
                turned = self._clear_of(turned, other, number, [one[:2] for one in own])
            else:
                if turned:
                    yield turned

    def _clear_of(self, shape: Convex, other: Convex, number: int, ways: Sequence[tuple[float, float]]) -> Convex:
        """The best part that holds the building, cut square to one of the `ways` or along the other. Empty if none."""
        if not (common := overlap(shape, other)):
            return shape
        cuts = [(x, y, -reach(common, -x, -y)) for x, y in (*ways, *((-x, -y) for x, y, _ in sides(other)))]
        options = (
            clipped(shape, cut) for cut in cuts if cut[2] > reach(self.footprints[number], cut[0], cut[1]) + 0.005
        )
        return max(options, key=_score, default=[])

    def _holds(self, shape: Convex, number: int) -> bool:
        return all(reach(self.footprints[number], x, y) < limit for x, y, limit in sides(shape))

    def _divide(self, a: int, b: int, ways: Sequence[tuple[float, float]]) -> None:
        first, second = self.shapes[a], self.shapes[b]
        common = overlap(first, second)
        options: list[tuple[Convex, Convex]] = []
        for x, y in ways if common else ():
            near, far = reach(self.footprints[a], x, y), -reach(self.footprints[b], -x, -y)
            if far <= near:
                continue
            margin = min((far - near) / 2, 2.0)
            low, high = -reach(common, -x, -y), reach(common, x, y)
            meetings = [(near + far) / 2]
            if abs(self.buildings[a].front @ self.buildings[b].front) < 0.7:
                # Corner conquest: at a junction the land goes whole to one of the two, and is not split.
                meetings = [low, high]
            for meeting in meetings:
                line = min(max(min(max(meeting, low), high), near + margin), far - margin)
                cut: Cut = x, y, line
                options.append((clipped(first, cut), clipped(second, (-x, -y, -line))))
        if options:
            self.shapes[a], self.shapes[b] = max(options, key=lambda pair: 1.05 * _score(pair[0]) + _score(pair[1]))


def _polygons(shapes: Sequence[Convex]) -> Array:
    owners = np.repeat(np.arange(len(shapes)), [len(shape) for shape in shapes])
    return shapely.polygons(shapely.linearrings([corner for shape in shapes for corner in shape], indices=owners))


def _score(shape: Convex) -> float:
    return area(shape) - _CORNER * len(shape)
