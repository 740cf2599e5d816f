"""Roads as a plan keeps them: lines on the map, which are graded anew on whatever ground there is."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..common.types import Mask, Points
from ..grid.lines import runs
from .grading import Road, graded
from .land import RIM, Land

NO_OWNER = -1
"""What a lane `serves` once its building has gone."""
_SNAP = 3.0
"""Metres by which a junction may have moved."""
_CROSSING = 1.9
"""Metres. A road that comes this near to another between its ends crosses it."""
_DEEPER = 14.0
"""Metres by which cut and fill may exceed those that a road was planned with. Finer erosion cuts gullies this deep."""
_NOTABLY_DEEPER = 6.0
"""Metres more of cut or fill that the user is told of."""
_LONGER_BRIDGES = 25
"""Points by which a road's bridges may grow. That is enough to cross a new stream."""
_SHORTEST, _SHORT = 8, 30
"""Points. A piece of a cut road is dropped below the first, and kept only if it is used below the second."""


@dataclass(frozen=True, eq=False)
class PlannedRoad:
    line: Points
    width: float
    joined: tuple[bool, bool]
    """Whether its first and its last point lie on an earlier road."""
    depth: float
    bridged: int
    """How many of its points were on bridges."""
    stroke: str = ""
    """The key of the stroke that it was made for."""
    serves: int = 0
    """The id of the building that it was made for."""

    def encoded(self) -> list[Any]:
        """The line as steps in millimetres."""
        steps = np.diff(np.rint(self.line * 1000).astype(np.int64), axis=0, prepend=0).ravel().tolist()
        return [steps, self.width, list(self.joined), round(self.depth, 2), self.bridged, self.stroke, self.serves]

    @classmethod
    def decoded(cls, row: Sequence[Any]) -> PlannedRoad:
        steps, width, (start, end), depth, bridged, stroke, serves = row
        line = np.array(steps, np.int64).reshape(-1, 2).cumsum(axis=0) / 1000
        if len(line) < 2 or not 0 < width <= 100 or not np.diff(line, axis=0).any(axis=1).all():
            raise ValueError("not a road")
        return cls(line, float(width), (bool(start), bool(end)), float(depth), int(bridged), str(stroke), int(serves))


def planned(road: Road, earlier: Sequence[Road], *, stroke: str = "", serves: int = 0) -> PlannedRoad:
    points = all_points(earlier)[:, :2]
    start, end = (bool((points == place).all(axis=1).any()) for place in road.points[[0, -1], :2])
    exact = PlannedRoad(road.points[:, :2], road.width, (start, end), road.depth, int(road.bridged.sum()))
    return replace(PlannedRoad.decoded(exact.encoded()), stroke=stroke, serves=serves)


def depth_warning(pairs: Iterable[tuple[PlannedRoad, Road]]) -> str:
    """Empty unless the ground has changed so much that roads need far more cut or fill than they were planned with."""
    deepest = max((road.depth for plan, road in pairs if road.depth > plan.depth + _NOTABLY_DEEPER), default=0)
    text = f"On this ground the kept roads need up to {deepest:.0f} m of cut or fill. Regrow would fit them to it."
    return text if deepest else ""


def all_points(roads: Sequence[Road]) -> Points:
    return np.concatenate([np.empty((0, 3)), *(road.points for road in roads)])


def nearest_point(points: Points, place: Points) -> tuple[int, float]:
    """Its index and its distance, which is infinite if there are no points."""
    if not len(points):
        return -1, np.inf
    squared = (points[:, 0] - place[0]) ** 2 + (points[:, 1] - place[1]) ** 2
    at = int(squared.argmin())
    return at, float(np.sqrt(squared[at]))


def regraded(land: Land, road: PlannedRoad, earlier: Sequence[Road], grade: float) -> Road | None:
    """The road on this ground, or None if any of it no longer fits."""
    return _regraded(land, road, all_points(earlier), grade, np.zeros(len(road.line), bool))[0]


def regraded_pieces(
    land: Land,
    road: PlannedRoad,
    earlier: Sequence[Road],
    grade: float,
    blocked: Callable[[PlannedRoad], Mask],
) -> Iterator[tuple[PlannedRoad, Road]]:
    """The road itself if it fits, and otherwise the pieces of it that do."""
    whole, faults = _regraded(land, road, all_points(earlier), grade, blocked(road))
    if whole:
        yield road, whole
        return
    for run in runs(~ndimage.binary_dilation(faults, iterations=3)):
        if (count := int(run.stop - run.start)) >= _SHORTEST:
            piece = replace(_sliced(road, run), serves=road.serves or NO_OWNER * (count < _SHORT and not road.stroke))
            yield from regraded_pieces(land, piece, earlier, grade, blocked)


def without_unused_ends(
    pairs: Sequence[tuple[PlannedRoad, Road]], owners: set[int], users: Sequence[tuple[Points, float]]
) -> list[tuple[PlannedRoad, Road]]:
    """Shorten the lanes whose buildings are not among the `owners` to what other roads and the `users` need.

    A user is a place on a road, and the metres of road that it needs to either side.
    """
    kept, users = [], list(users)
    for plan, road in reversed(pairs):
        if plan.serves and plan.serves not in owners:
            run = _used_stretch(plan, road, users)
            if run.stop - run.start < 3:
                continue
            if run.stop - run.start < len(plan.line) - 3:
                plan, road = _sliced(plan, run), replace(road, points=road.points[run], bridged=road.bridged[run])
        kept.append((plan, road))
        users += [(place, 0.0) for place, joined in zip(road.points[[0, -1]], plan.joined, strict=True) if joined]
    return kept[::-1]


def _used_stretch(plan: PlannedRoad, road: Road, users: Sequence[tuple[Points, float]]) -> slice:
    used = np.zeros(len(road.points), bool)
    used[[0, -1]] = plan.joined
    for place, reach in users:
        if nearest_point(road.points, place)[1] < 0.01:
            used |= np.hypot(*(road.points[:, :2] - place[:2]).T) < reach + 0.01
    at = np.flatnonzero(used)
    return slice(int(at[0]), int(at[-1]) + 1) if len(at) else slice(0, 0)


def _sliced(road: PlannedRoad, run: slice) -> PlannedRoad:
    joined = road.joined[0] and run.start == 0, road.joined[1] and run.stop == len(road.line)
    return replace(road, line=road.line[run], joined=(bool(joined[0]), bool(joined[1])))


def _regraded(land: Land, plan: PlannedRoad, earlier: Points, grade: float, blocked: Mask) -> tuple[Road | None, Mask]:
    """The road, or else None and the points that are at fault."""
    line, heights = plan.line.copy(), [np.nan, np.nan]
    low, high = land.points[RIM - 1, RIM - 1], land.points[-RIM, -RIM]
    faults = blocked | ~land.world.terrain.contains(line) | ((line < low) | (line > high)).any(axis=1)
    for end in (0, -1):
        if plan.joined[end]:
            at, distance = nearest_point(earlier, line[end])
            if distance > _SNAP or (earlier[at, :2] == line[1 if end == 0 else -2]).all():
                faults[end] = True
            else:
                line[end], heights[end] = earlier[at, :2], earlier[at, 2]
    near = earlier[((earlier[:, :2] > line.min(axis=0) - 2) & (earlier[:, :2] < line.max(axis=0) + 2)).all(axis=1)]
    if len(near) and len(line) > 6:
        faults[3:-3] |= cKDTree(near[:, :2]).query(line[3:-3], distance_upper_bound=2)[0] < _CROSSING
    if faults.any():
        return None, faults
    road = graded(land, line, plan.width, grade, (heights[0], heights[1]))
    if road is None:
        faults = ~land.world.is_dry(line)
        faults[len(line) // 2] |= not faults.any()
    elif road.bridged.sum() > plan.bridged + _LONGER_BRIDGES or (road.bridged[[0, -1]].any() and not plan.bridged):
        faults = road.bridged
    elif road.depth > plan.depth + _DEEPER:  # cut there, the two halves can each follow the ground
        depths = np.abs(road.points[:, 2] - land.world.height_at(line, smooth=True)) * ~road.bridged
        faults = depths == depths.max()
    return None if faults.any() else road, faults
