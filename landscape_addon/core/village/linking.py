"""Roads across the country, between given places or between villages."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..common.types import Grid, Mask, Points
from ..model.world import World
from .grading import Road
from .land import STEP, Land
from .network import Network, keep_off_villages

_SAMPLES = 420
"""Along a side of the land that is searched."""
_REUSE = 0.25
"""The cost of a metre on an existing road, relative to a new one."""
_EFFORT = 900_000
_MAX_STOPS = 8
"""Of a stroke with more points, only the ends are joined."""


@dataclass(frozen=True, eq=False)
class RoadTask:
    land: Land
    lines: Sequence[Points]
    """If there are none, the existing roads are joined."""
    width: float
    grade: float
    allowed: Grid
    follow: bool


def land_between(world: World, places: Points) -> Land:
    """Land that leaves room for detours between the places."""
    half = np.array(world.terrain.size) / 2
    low, high = np.clip(places.min(axis=0), -half, half), np.clip(places.max(axis=0), -half, half)
    margin = 250 + 0.3 * math.dist(low, high)
    low, high = np.maximum(low - margin, -half), np.minimum(high + margin, half)
    return Land(world, low, high, max(STEP, math.ceil(math.sqrt(np.prod(high - low)) / _SAMPLES)))


def network_on(land: Land, *, allowed: Grid, grade: float) -> Network:
    """The network of the existing roads."""
    network = Network(land, 12 * (1 - land.sampled(allowed)), grade, greed=1.0, deepest=7.0)
    keep_off_villages(network)
    return network


def join(network: Network, task: RoadTask, progress: Callable[[float], None]) -> tuple[dict[int, str], dict[Road, int]]:
    """Add the roads that are missing. Gives remarks by the number of their stroke, and each new road's stroke.

    Strokes are numbered from 1, and 0 stands for none.
    """
    remarks, strokes = dict[int, str](), dict[Road, int]()
    for number, line in enumerate(task.lines, 1) if task.lines else [(0, None)]:
        progress(max(number - 1, 0) / max(len(task.lines), 1))
        first = len(network.roads)
        if line is None:
            left = join_all(network, task.width, progress)
            remark = f"{left} networks stay apart: no way between them keeps within the grade and off wide water." * (
                left > 1
            )
        else:
            remark = network.add_drawn(line, task.width)[1] if task.follow else _join_line(network, line, task.width)
        remarks |= {number: remark} if remark else {}
        strokes |= dict.fromkeys(network.roads[first:], number)
    return remarks, strokes


def stops_of(line: Points) -> Points:
    return line if len(line) <= _MAX_STOPS else line[[0, -1]]


def _join_line(network: Network, line: Points, width: float) -> str:
    world, stops = network.land.world, stops_of(line)
    if not world.terrain.contains(stops).all() or not world.is_dry(stops).all():
        return "is not used: it stops off the terrain or in water."
    if np.ptp(stops, axis=0).max() < 4 * network.land.step:
        return "is not used: it is too short."
    return (
        "" if join_stops(network, stops, width) else "is not joined: no way keeps within the grade and off wide water."
    )


def join_stops(network: Network, stops: Points, width: float) -> bool:
    """Join the places by roads, using what roads there are. False if one of them cannot be reached."""
    land = network.land
    for stop, other in zip(stops, [stops[1], *stops[:-1]], strict=True):
        if _on_road(network, stop) < 0:
            leads = _leads(land, stop)
            spurs = sum(np.hypot(*(network.points[:, :2] - end).T).min(initial=np.inf) for end in (stop, other))
            reused = spurs < (1 - _REUSE) * math.dist(stop, other) + 3 * land.step
            road = network.join(leads, width, effort=_EFFORT) if reused else None
            if (road := road or network.lead_to(leads, other, width, effort=_EFFORT)) is None:
                return False
            network.add(road)
    points = [_on_road(network, stop) for stop in stops]
    return all(_join(network, points[0], point, width) for point in points[1:])


def join_all(network: Network, width: float, progress: Callable[[float], None]) -> int:
    """Join each part of the network to the nearest other. Gives the number of parts that are left."""
    count = len(np.unique(network.parts()))
    stuck: list[int] = []
    for done in range(count - 1):
        progress(done / count)
        parts = network.parts()
        for part in np.setdiff1d(parts, parts[stuck]):
            if road := network.connect(parts == part, parts != part, width, effort=_EFFORT):
                network.add(road)
                break
            stuck.append(int(np.argmax(parts == part)))
    return len(np.unique(network.parts()))


def _join(network: Network, first: int, second: int, width: float) -> bool:
    """By way of any other parts that lie nearer to the second point's."""
    while (parts := network.parts())[first] != parts[second]:
        own: Mask = parts == parts[first]
        target = network.points[parts == parts[second]]
        if (road := network.connect(own, ~own, width, effort=_EFFORT, towards=target)) is None:
            return False
        network.add(road)
    return True


def _on_road(network: Network, place: Points) -> int:
    """The point of the network that serves a place, or -1."""
    cell = network.land.cells(place)
    reach = 60 if network.router.clear[cell] < 25 else 3 * network.land.step
    return int(network.nearest[cell]) if network.distance[cell] < reach else -1


def _leads(land: Land, place: Points) -> Points:
    turns = np.arange(16) * math.tau / 16
    ends = place + np.column_stack([np.cos(turns), np.sin(turns)]) * 1.5 * land.step
    leads = np.stack(np.broadcast_arrays(place, ends), axis=1)
    return np.pad(leads, ((0, 0), (0, 0), (0, 1)), constant_values=np.nan)
