"""The ways that a Road step has found, kept from one build to the next."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..common.types import Points
from ..model.stored import packed, unpacked
from . import linking
from .grading import Road
from .linking import RoadTask
from .network import Network
from .plan import is_same_line
from .planned_roads import PlannedRoad, depth_warning, planned, regraded
from .stored_settings import PLAN

_MAX_SEARCHES = 3
_MORE_MASKED = 10
"""Points by which a road's way over masked ground may grow before another is looked for."""


@dataclass(frozen=True, eq=False)
class _Way:
    road: PlannedRoad
    stops: Points
    """Of the stroke that it was found for. There are none if it joins villages."""
    masked: int
    """How many of its points lay where the mask was low."""


def kept_roads(
    text: str, task: RoadTask, progress: Callable[[float], None]
) -> tuple[str, list[Road], dict[int, str], int]:
    """The plan's new text, all roads, the remarks of `linking.join`, and how many stored roads no longer fitted."""
    wanted = [linking.stops_of(line) for line in task.lines]
    ways = [way for way in _decoded(text, task.grade) if _is_wanted(way, wanted)]
    stored, remarks = set(ways), dict[int, str]()
    for searches_left in reversed(range(_MAX_SEARCHES + 1)):
        network = linking.network_on(task.land, allowed=task.allowed, grade=task.grade)
        ways = _laid(network, ways, task)
        roads = list(network.roads)
        if not searches_left:
            break
        remarks, strokes = linking.join(network, task, progress)
        if not strokes:
            break
        for at, road in enumerate(network.roads[len(roads) :], len(roads)):
            stops = wanted[strokes[road] - 1] if wanted else np.empty((0, 2))
            ways.append(_Way(planned(road, network.roads[:at]), stops, _masked(task, road.points)))
    if warning := depth_warning(zip((way.road for way in ways), (one for one in roads if not one.old), strict=True)):
        remarks[0] = f"{remarks.get(0, '')} {warning}".strip()
    rows = [[way.road.encoded(), way.stops.tolist(), way.masked] for way in ways]
    text = PLAN.joined(packed({"grade": round(task.grade, 4), "ways": rows})) if rows else ""
    return text, roads, remarks, len(stored - set(ways))


def _decoded(text: str, grade: float) -> list[_Way]:
    """None are kept after a change of the grade, which asks for other ways."""
    if not text:
        return []
    with unpacked(PLAN.sections(text, 1)[0], "plan") as table:
        rows = table["ways"] if table["grade"] == round(grade, 4) else []
        return [_Way(PlannedRoad.decoded(a), np.array(stops, float).reshape(-1, 2), int(b)) for a, stops, b in rows]


def _is_wanted(way: _Way, wanted: Sequence[Points]) -> bool:
    if not len(way.stops):
        return not wanted
    return any(is_same_line(way.stops, stops) for stops in wanted)


def _laid(network: Network, ways: Sequence[_Way], task: RoadTask) -> list[_Way]:
    """Add the ways that still fit, and give those."""
    kept, roads = [], list(network.roads)
    for way in ways:
        road = regraded(task.land, replace(way.road, width=task.width), roads, task.grade)
        # Only the width that it was found for has to be clear, so that a wider road keeps its way.
        is_clear = road and network.is_clear(replace(road, width=min(task.width, way.road.width) - 0.1))
        if road and is_clear and _masked(task, road.points) <= way.masked + _MORE_MASKED:
            kept.append(way)
            roads.append(road)
    network.add_all(roads[len(network.roads) :])
    return kept


def _masked(task: RoadTask, points: Points) -> int:
    return int((task.land.world.terrain.sample(task.allowed, points) < 0.5).sum())
