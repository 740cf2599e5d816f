"""Networks of paths like an example's, by its arcs' lengths and the angles between them.

A network grows from one node. Each new node takes the arcs of a node of the example that was reached by an arc of about
the same length. An arc stops at the first one that it meets, so the result is planar and connected as it is made.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ..common.errors import LandscapeError
from ..common.types import Array, Mask, Points
from .colors import Color
from .environment import Lines, Region, area_inside

MAX_ARCS = 5000
_SHARPEST = np.radians(32)
_OLD, _BRANCH, _LOOP, _GONE = range(4)
"""An arc that was there before; that joins a node to the rest; that closes a loop; that has been removed."""


@dataclass(frozen=True, eq=False)
class Streets:
    arrivals: Array
    """The length of the arc by which each fork is reached."""
    forks: list[Array]
    """For each other arc of that node, its turn to the left and its length."""
    density: float
    """Metres of path a square metre."""
    farthest: float
    """How far ground lies from a path, at most."""
    loops: bool


def learn_streets(color: Color) -> Streets | None:
    """None if the window holds no path."""
    window = area_inside([color.window])
    network = _noded(color.lines.get("road", ()), 2 * color.path_width).intersection(window)
    lines = [part for part in shapely.get_parts(shapely.line_merge(network)) if part.length > color.path_width]
    if not lines:
        return None
    arcs = np.concatenate([_arcs_of(line.simplify(color.path_width / 2)) for line in lines])
    nodes, ends = np.unique(arcs.reshape(-1, 2).round(2), axis=0, return_inverse=True)
    ends, spans = ends.reshape(-1, 2), arcs[:, 1] - arcs[:, 0]
    cut = shapely.distance(shapely.points(nodes), window.boundary) < color.path_width
    lengths, whole = np.hypot(*spans.T), ~cut[ends].any(axis=1)
    lengths = np.where(whole, lengths, np.maximum(lengths, np.median(lengths[whole if whole.any() else ~whole])))
    spokes = defaultdict(list)
    for (start, stop), angle, length in zip(ends, np.arctan2(spans[:, 1], spans[:, 0]), lengths, strict=True):
        spokes[start].append((angle, length))
        spokes[stop].append((angle + np.pi, length))
    arrivals, forks = [], []
    for around in (np.array(found) for node, found in spokes.items() if not cut[node]):
        for number, (angle, length) in enumerate(around):
            arrivals.append(length)
            forks.append(np.delete(around, number, axis=0) - (angle + np.pi, 0))
    if not any(map(len, forks)):  # one straight road
        arrivals, forks = [lengths.max()], [np.array([[0.0, lengths.max()]])]
    gaps = Lines([shapely.get_coordinates(line) for line in lines]).distances(Region.inside(window).samples(48)[0])
    loops = bool(len(shapely.get_parts(shapely.polygonize(lines))))
    return Streets(np.array(arrivals), forks, network.length / window.area, float(np.quantile(gaps, 0.98)), loops)


def grow_streets(
    streets: Streets, region: Region, passable: Callable[[Points], Mask], roads: Sequence[Points], seed: int
) -> list[Points]:
    """Lines from junction to junction. They start from one of the `roads` if that runs through the region."""
    places, areas = region.samples(64)
    usable = (region.cover(places) >= 0.3) & passable(places)
    wanted = streets.density * areas[usable].sum()
    if wanted / streets.arrivals.mean() > MAX_ARCS / 2:
        raise LandscapeError(
            f"this would lay {wanted / 1000:,.0f} km of paths, which is too much. Fill a smaller region."
        )
    if not usable.any():
        return []
    growth = _Growth(streets, lambda at: (region.cover(at) >= 0.3) & passable(at), np.random.default_rng(seed))
    reach = shapely.box(*region.low, *region.high).buffer(streets.farthest)
    for line in shapely.get_parts(_noded(roads, 0).intersection(reach)):
        for start, stop in _arcs_of(line.simplify(1.0)) if line.length else ():
            growth.join(growth.node(start), growth.node(stop), _OLD)
    growth.cover(places[usable])
    growth.prune(wanted)
    new = growth.ends[(growth.roles == _BRANCH) | (growth.roles == _LOOP)]
    merged = shapely.line_merge(shapely.MultiLineString(growth.nodes[new].tolist()))
    return [shapely.get_coordinates(line) for line in shapely.get_parts(merged)]


def _arcs_of(line: shapely.LineString) -> Array:
    points = shapely.get_coordinates(line)
    return np.stack([points[:-1], points[1:]], axis=1)


def _noded(roads: Sequence[Points], tolerance: float) -> shapely.Geometry:
    """Split where they cross. Drawn ends that fall just short of another line are led to it."""
    lines = [shapely.LineString(road[:, :2]) for road in roads]
    tree, links = shapely.STRtree(lines), []
    for number, line in enumerate(lines if tolerance else ()):
        for end in shapely.points(shapely.get_coordinates(line)[[0, -1]]):
            near = [lines[other] for other in tree.query(end, "dwithin", tolerance) if other != number]
            if near and (link := shapely.shortest_line(end, shapely.MultiLineString(near))).length:
                start, stop = shapely.get_coordinates(link)
                links.append(shapely.LineString([start, stop + (stop - start) / link.length * 0.05]))
    return shapely.line_merge(shapely.union_all([*lines, *links], grid_size=0.01))


def _cross(one: Array, other: Array) -> Array:
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]


class _Growth:
    def __init__(self, streets: Streets, allowed: Callable[[Points], Mask], rng: np.random.Generator) -> None:
        self.streets, self.allowed, self.rng = streets, allowed, rng
        self.nodes, self.ends, self.roles = np.empty((0, 2)), np.empty((0, 2), np.intp), np.empty(0, np.intp)
        self._tips: deque[tuple[int, float, float]] = deque()

    def node(self, place: Array) -> int:
        if len(same := np.flatnonzero(np.abs(self.nodes - place).max(axis=1) < 1e-6)):
            return int(same[0])
        self.nodes = np.vstack([self.nodes, place])
        return len(self.nodes) - 1

    def join(self, start: int, stop: int, role: int) -> None:
        if start != stop:
            self.ends, self.roles = np.vstack([self.ends, [start, stop]]), np.append(self.roles, role)

    def cover(self, places: Points) -> None:
        """Grow, and wherever that dies out start again towards the nearest ground that is far from any path."""
        streets, seen = self.streets, 0
        if not len(self.ends) or not self.allowed(self.nodes[self.ends].mean(axis=1)).any():
            first = self.node(places[np.hypot(*(places - places.mean(axis=0)).T).argmin()])
            heading, length = self.rng.random() * 2 * np.pi, self.rng.choice(streets.arrivals)
            self._tips.append((first, heading, length))
            self._try_arc(first, heading + np.pi, length)
        gaps, feet = np.full(len(places), np.inf), places.copy()
        tried = np.zeros(len(places), bool)
        while len(self.ends) < MAX_ARCS:
            while self._tips and len(self.ends) < MAX_ARCS:
                node, heading, arrival = self._tips.popleft()
                mismatch = np.abs(np.log(streets.arrivals / arrival)) + 0.5 * self.rng.random(len(streets.arrivals))
                for turn, length in streets.forks[mismatch.argmin()]:
                    self._try_arc(node, heading + turn, length)
            for arc in range(seen, len(self.ends)):
                nearest = self._nearest_on_arcs(places, self.ends[arc])
                closer = np.hypot(*(places - nearest).T) < gaps
                feet[closer] = nearest[closer]
                gaps = np.hypot(*(places - feet).T)
            seen = len(self.ends)
            waiting = np.flatnonzero((gaps > 1.1 * streets.farthest) & ~tried)
            if not seen or not len(waiting):
                return
            target = waiting[gaps[waiting].argmin()]
            tried |= np.hypot(*(places - places[target]).T) < 0.5 * streets.farthest
            self._branch_towards(feet[target], places[target])

    def prune(self, wanted: float) -> None:
        """Remove loops and dead ends, which leaves the rest joined, until the paths are no longer than wanted."""
        lengths = np.hypot(*(self.nodes[self.ends[:, 0]] - self.nodes[self.ends[:, 1]]).T)
        while lengths[(self.roles == _BRANCH) | (self.roles == _LOOP)].sum() > 1.05 * wanted:
            degrees = np.bincount(self.ends[self.roles != _GONE].ravel(), minlength=len(self.nodes))
            spare = (self.roles == _LOOP) | ((self.roles == _BRANCH) & (degrees[self.ends] == 1).any(axis=1))
            if spare.sum() < 1 or ((self.roles == _BRANCH).sum() < 2):
                return
            self.roles[self.rng.choice(np.flatnonzero(spare))] = _GONE

    def _nearest_on_arcs(self, places: Points, ends: Array) -> Points:
        start, span = self.nodes[ends[..., 0]], self.nodes[ends[..., 1]] - self.nodes[ends[..., 0]]
        along = np.clip(((places - start) * span).sum(axis=-1) / (span**2).sum(axis=-1), 0, 1)
        return start + span * along[..., None]

    def _branch_towards(self, foot: Array, target: Array) -> None:
        """Leave the network near `foot` by the one of the example's turns that heads most nearly for `target`."""
        arc = int(np.hypot(*(self._nearest_on_arcs(foot, self.ends) - foot).T).argmin())
        start, stop = self.nodes[self.ends[arc]]
        options = np.concatenate(self.streets.forks)
        headings = np.arctan2(*(stop - start)[::-1]) + np.concatenate([options[:, 0], options[:, 0] + np.pi])
        wanted_heading = np.arctan2(*(target - foot)[::-1])
        best = int((np.cos(headings - wanted_heading) + 0.1 * self.rng.random(len(headings))).argmax())
        heading, length = (
            headings[best] if np.cos(headings[best] - wanted_heading) > 0.6 else wanted_heading,
            options[best % len(options), 1],
        )
        gaps = np.hypot(*(self.nodes[self.ends[arc]] - foot).T)
        node = self.ends[arc, gaps.argmin()] if gaps.min() < 0.35 * length else self._split(arc, foot)
        self._try_arc(node, heading, length)

    def _split(self, arc: int, place: Array) -> int:
        node, stop, role = self.node(place), self.ends[arc, 1], self.roles[arc]
        self.ends[arc, 1], self.roles[arc] = node, _BRANCH if role == _LOOP else role
        self.join(node, stop, role)
        return node

    def _is_sharp(self, node: int, direction: Array) -> bool:
        others = self.nodes[self.ends[:, ::-1][self.ends == node]] - self.nodes[node]
        return bool((others @ direction > np.cos(_SHARPEST) * np.hypot(*others.T) * np.hypot(*direction)).any())

    def _first_crossing(self, node: int, direction: Array, apart_from: int = -1) -> tuple[float, int]:
        """How far along `direction` the first arc lies that does not touch these nodes, and which it is."""
        starts = self.nodes[self.ends[:, 0]] - self.nodes[node]
        spans = self.nodes[self.ends[:, 1]] - self.nodes[self.ends[:, 0]]
        slant = _cross(direction, spans) + 1e-30
        along, across = _cross(starts, spans) / slant, _cross(starts, direction) / slant
        met = (
            (along > 0) & (across >= -1e-9) & (across <= 1 + 1e-9) & ~np.isin(self.ends, (node, apart_from)).any(axis=1)
        )
        along = np.append(np.where(met, along, np.inf), np.inf)
        return float(along.min()), int(along.argmin())

    def _try_arc(self, node: int, heading: float, length: float) -> None:
        origin, direction = self.nodes[node], length * np.array([np.cos(heading), np.sin(heading)])
        allowed = self.allowed(origin + np.linspace(0.1, 1, 10)[:, None] * direction)
        bridges = allowed[-2:].all() and allowed.sum() >= 6
        free = 1.0 if bridges else np.cumprod(allowed).sum() / 10
        if free < 0.5 or self._is_sharp(node, direction):
            return
        direction, tolerance = direction * free, min(0.4 * length * free, 0.6 * self.streets.farthest)
        along, arc = self._first_crossing(node, direction)
        meets = along * length * free < length * free + tolerance
        end = origin + direction * (along if meets else 1)
        gaps = np.hypot(*(self.nodes - end).T)
        if gaps.min() < tolerance:
            other = int(gaps.argmin())
            direction = self.nodes[other] - origin
            fits = other != node and not self._is_sharp(node, direction) and not self._is_sharp(other, -direction)
            if self.streets.loops and fits and self._first_crossing(node, direction, other)[0] > 1:
                self.join(node, other, _LOOP)
        elif meets:
            span = np.diff(self.nodes[self.ends[arc]], axis=0)[0]
            square = abs(_cross(direction, span)) > np.sin(_SHARPEST) * np.hypot(*direction) * np.hypot(*span)
            if self.streets.loops and square and along > 0.35:
                self.join(node, self._split(arc, end), _LOOP)
        elif not len(self.ends) or np.hypot(*(self._nearest_on_arcs(end, self.ends) - end).T).min() > 1.3 * tolerance:
            self.join(node, tip := self.node(end), _BRANCH)
            if free == 1:
                self._tips.append((tip, heading, length))
