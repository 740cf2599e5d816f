"""Joining courses into a graph without loops, and sharing the water out along it (Emilien 2014, 4.2.2)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import TopologicalSorter
from itertools import pairwise

import numpy as np
from scipy.spatial import cKDTree

from ..common.types import Array, Mask, Points
from ..grid.filters import smoothstep
from ..grid.lines import evenly_spaced, lengths_along, runs
from ..grid.vectors import unit
from ..model.memo import Memo
from .boxes import disjoint
from .courses import POINTS_PER_WIDTH, Course, Remark, Remarks, inside
from .kinds import channel_width


@dataclass(eq=False)
class Node:
    """A source, a mouth or a junction; or a pool, or several that overlap."""

    place: Points
    pools: list[Course] = field(default_factory=list)
    entering: list[Arc] = field(default_factory=list)
    leaving: list[Arc] = field(default_factory=list)
    flow: float = 0.0

    @cached_property
    def radius(self) -> float:
        """The radius of a circle round its place that contains all its pools."""
        return max((np.linalg.norm(pool.points[:, :2] - self.place, axis=1).max() for pool in self.pools), default=0.0)

    def covers(self, points: Points, own: Arc) -> Mask:
        """Which points of an arc lie in the node's pools, or in another of its streams that is not much smaller."""
        within = np.zeros(len(points), bool)
        for pool in self.pools:
            within |= inside(pool.points, points)
        for arc in self.entering + self.leaving:
            if arc is not own and arc.course.kind != "fall" and arc.flow > (1 if self.pools else 0.5) * own.flow:
                width = channel_width(arc.flow)
                within |= (
                    cKDTree(evenly_spaced(arc.points, width / POINTS_PER_WIDTH)[:, :2]).query(points)[0] < 0.6 * width
                )
        return within


@dataclass(eq=False)
class Arc:
    course: Course
    points: Points
    start: Node
    end: Node
    flow: float = 0.0

    @cached_property
    def length(self) -> float:
        return float(lengths_along(self.points)[-1])


@dataclass(eq=False)
class _Piece:
    """A stretch of a course that touches nothing between its ends, and the nodes that have been put on it."""

    course: Course
    points: Points
    nodes: dict[int, Node]

    def node_near(self, index: int) -> Node:
        nearest = min(self.nodes, key=lambda at: abs(at - index))
        if np.hypot(*(self.points[nearest] - self.points[index])[:2]) < 1.5 * self.course.width:
            return self.nodes[nearest]
        return self.nodes.setdefault(index, Node(self.points[index, :2]))


def network(courses: Sequence[Course], *, flow: float, remark: Remark, memo: Memo) -> list[Node]:
    """The nodes in topological order, from source to mouth. A source without a flow of its own has `flow`."""
    remarks = Remarks()
    nodes = _graph(courses, flow, remarks, memo)
    # Rivers that have gathered others are wider than they were drawn, and may touch more.
    widest: dict[Course, float] = {}
    for arc in (arc for node in nodes for arc in node.leaving):
        widest[arc.course] = max(widest.get(arc.course, 0), channel_width(arc.flow))
    if any(width > 1.3 * course.width for course, width in widest.items()):
        wider = [memo(_widened, one, max(one.width, widest.get(one, 0))) for one in courses]
        return _graph(wider, flow, remark, memo)
    remarks.replay(remark)
    return nodes


def _widened(course: Course, width: float) -> Course:
    return replace(course, width=width)


def _graph(courses: Sequence[Course], flow: float, remark: Remark, memo: Memo) -> list[Node]:
    pools = _pools([course for course in courses if course.kind == "pool"], remark)
    pieces: list[_Piece] = []
    lines = [course for course in courses if course.kind != "pool"]
    for course in sorted(lines, key=lambda one: (one.kind != "fall", -one.length)):
        pieces += _Joiner(course, pools, pieces, remark, memo).pieces()
    nodes = dict.fromkeys(pools)
    for piece in sorted(pieces, key=lambda piece: piece.course.number):
        for first, last in pairwise(sorted(piece.nodes)):
            arc = Arc(piece.course, piece.points[first : last + 1], piece.nodes[first], piece.nodes[last])
            if arc.length < 0.01 * arc.course.width:
                continue
            if _flows_to(arc.end, arc.start):
                remark(arc.course.number, "would lead the water round in a loop, so that part is left out.", True)
                continue
            arc.start.leaving.append(arc)
            arc.end.entering.append(arc)
            nodes |= {arc.start: None, arc.end: None}
    ordered = list(TopologicalSorter({node: [arc.start for arc in node.entering] for node in nodes}).static_order())
    for node in ordered:
        _distribute_flow(node, flow, remark)
    return ordered


def _pools(outlines: list[Course], remark: Remark) -> list[Node]:
    nodes: list[Node] = []
    for pool in outlines:
        node = Node(pool.points[:, :2].mean(axis=0), [pool])
        for other in [other for other in nodes if not all(disjoint(pool.box, one.box) for one in other.pools)]:
            if any(
                inside(one.points, pool.points).any() or inside(pool.points, one.points).any() for one in other.pools
            ):
                remark(pool.number, f"overlaps controller {other.pools[0].number}, so they are one pool.", False)
                node.pools += other.pools
                nodes.remove(other)
        nodes.append(node)
    return nodes


def _flows_to(start: Node, goal: Node) -> bool:
    seen, waiting = {start}, [start]
    while waiting:
        ahead = {arc.end for arc in waiting.pop().leaving} - seen
        seen |= ahead
        waiting += ahead
    return goal in seen


def _distribute_flow(node: Node, default: float, remark: Remark) -> None:
    """Divide a node's flow among its outgoing arcs, weighted by their controllers' shares.

    At a branch, arcs that continue the incoming direction get more. The outlets of a pool are treated alike.
    """
    shares = np.array([arc.course.controller.share or 1.0 for arc in node.leaving])
    if not node.entering and not node.pools:
        flows = np.array([arc.course.controller.flow or default for arc in node.leaving])
        node.flow = float(flows.sum())
    elif node.pools:
        springs = [pool.controller.flow or 0.0 for pool in node.pools]
        outlets = sum(arc.course.controller.flow or 0.0 for arc in node.leaving)
        node.flow = sum(arc.flow for arc in node.entering) or sum(springs) or outlets or default * bool(node.leaving)
        if not node.entering and outlets and not sum(springs):
            shares *= [arc.course.controller.flow or default for arc in node.leaving]
        flows = node.flow * shares / shares.sum()
    elif len(shares) < 2:
        node.flow = sum(arc.flow for arc in node.entering)
        flows = np.full(len(shares), node.flow)
    else:
        node.flow, flows = sum(arc.flow for arc in node.entering), np.zeros(len(shares))
        directions = np.array([_heading(arc.points) for arc in node.leaving]).reshape(-1, 2)
        for arc in node.entering:
            weights = shares * np.maximum(1 - directions @ _heading(arc.points[::-1]), 0.02)
            flows += arc.flow * weights / weights.sum()
    for arc, flow in zip(node.leaving, flows, strict=True):
        arc.flow, given = float(flow), arc.course.controller.flow
        fed_by_others = node.entering and all(one.course.number != arc.course.number for one in node.entering)
        if given and fed_by_others and abs(given - flow) > 0.01 * given:
            remark(arc.course.number, f"is not a source: it carries the {flow:.3g} m³/s that reach it.", False)


def _heading(points: Points) -> Points:
    return unit((points[min(2 * POINTS_PER_WIDTH, len(points) - 1)] - points[0])[:2])


class _Joiner:
    """Cuts one course where it touches the pools and the pieces that are already there."""

    def __init__(self, course: Course, pools: list[Node], pieces: list[_Piece], remark: Remark, memo: Memo) -> None:
        self.course, self.pools, self.placed, self.remark, self.memo = course, pools, pieces, remark, memo
        line = self.line = course.points
        near = [
            (number, piece.course, piece.points)
            for number, piece in enumerate(pieces)
            if not disjoint(course.box, piece.course.box, 4 * (course.width + piece.course.width))
        ]
        self.gap, self.reach, self.piece, self.index = memo(_nearest, course, near)
        self.pool = np.full(len(line), -1)
        close = [pieces[number] for number, *_ in near]
        # On the map, the top of a fall can lie as close to the pool below as its foot does.
        self.below = {piece.nodes[len(piece.points) - 1] for piece in close if self._ends_on_top_of(piece)}
        for number, node in enumerate(pools):
            for pool in node.pools if node not in self.below else ():
                if not disjoint(course.box, pool.box, 0):
                    self.pool[memo(_within, pool, course)] = number
        self.touching = (self.gap < self.reach) | (self.pool >= 0)

    def _ends_on_top_of(self, piece: _Piece) -> bool:
        if piece.course.kind != "fall" or self.course.kind == "fall":
            return False
        top, foot = (math.dist(self.line[-1, :2], piece.points[end, :2]) for end in (0, -1))
        return top < min(foot, 1.24 * (self.course.width + piece.course.width))

    def pieces(self) -> list[_Piece]:
        count, along = len(self.line), self.course.along
        if self.course.kind == "fall":
            end = self._node_at(count - 1)
            self.below = {end[0]}
            if end[0].pools:
                self.pool[self.pool == self.pools.index(end[0])] = -1
            first = min(int(np.argmax(self.pool != self.pool[0])) - 1, count - 2) if self.pool[0] >= 0 else 0
            first = max(first, 0)
            return [self._piece(first, count - 1, self._node_at(first), end)]
        free = runs(~self.touching)
        # A stroke that overshoots a junction a little was meant to end there.
        stub = 2 * self.course.width
        kept = [
            run for run in free if along[run.stop - 1] - along[run.start] > stub or 0 < run.start < run.stop < count
        ]
        free = kept or free
        if not free and self.pool[0] != self.pool[-1]:
            return [self._piece(0, count - 1, self._node_at(0), self._node_at(count - 1))]
        if not free and self._touched_controller(0) != self.course.number:
            self.remark(
                self.course.number, f"is not used: it lies within controller {self._touched_controller(0)}.", True
            )
        for before, after in pairwise(free):
            if (self.pool[before.stop : after.start] < 0).all():
                how = "crosses" if along[after.start] - along[before.stop] < 3 * stub else "runs along"
                text = f"{how} controller {self._touched_controller(before.stop)}, so they share their water."
                self.remark(self.course.number, text, False)
        pieces = []
        for run in free:
            first, last = self._junction_index(run.start, -1), self._junction_index(run.stop - 1, 1)
            piece = self._piece(first, last, self._node_at(first), self._node_at(last))
            if len(set(piece.nodes.values())) > 1 or along[last] - along[first] > 4 * stub:
                pieces.append(piece)
        return pieces

    def _touched_controller(self, at: int) -> int:
        return (self.pools[self.pool[at]].pools[0] if self.pool[at] >= 0 else self.placed[self.piece[at]].course).number

    def _junction_index(self, edge: int, direction: int) -> int:
        """The point after a free run at which to join: a little inside a pool, or nearest to a piece."""
        ahead = edge + direction * np.arange(1, 3 * POINTS_PER_WIDTH)
        ahead = ahead[(ahead >= 0) & (ahead < len(self.line))]
        ahead = ahead[np.logical_and.accumulate(self.touching[ahead])]
        if not len(ahead):
            return edge
        pooled = ahead[self.pool[ahead] >= 0]
        if len(pooled):
            return int(pooled[: POINTS_PER_WIDTH // 2][-1])
        ahead = ahead[self.piece[ahead] == self.piece[ahead[0]]]
        return int(ahead[self.gap[ahead].argmin()])

    def _node_at(self, at: int) -> tuple[Node, Points]:
        """The node at a point, and where the line must end to meet it. An end snaps to what it nearly reaches."""
        place = self.line[at, :2]
        if self.pool[at] >= 0:
            return self.pools[self.pool[at]], place
        for node in self.pools if not self.touching[at] else ():
            if node in self.below or math.dist(place, node.place) > node.radius + 1.5 * self.course.width:
                continue
            rim = np.concatenate([pool.points[:, :2] for pool in node.pools])
            gaps = np.linalg.norm(rim - place, axis=1)
            if gaps.min() < 1.5 * self.course.width:
                return node, rim[gaps.argmin()] + unit(rim[gaps.argmin()] - place) * 0.3 * self.course.width
        if self.gap[at] < (1 if self.course.kind == "fall" else 2) * self.reach[at]:
            piece, index = self.placed[self.piece[at]], self.index[at]
            node = piece.node_near(index)
            return node, piece.points[index, :2] if node.pools else node.place
        return Node(place), place

    def _piece(self, first: int, last: int, start: tuple[Node, Points], end: tuple[Node, Points]) -> _Piece:
        points = self.memo(_stretch_between, self.course, first, last, start[1], end[1])
        return _Piece(self.course, points, {0: start[0], len(points) - 1: end[0]})


def _nearest(course: Course, pieces: list[tuple[int, Course, Points]]) -> tuple[Array, Array, Array, Array]:
    """For each point: the gap to the nearest piece, the gap at which they touch, its number, and its point."""
    line, near = course.points[:, :2], []
    for number, other, points in pieces:
        margin = 2 * (course.width + other.width)
        low, high = np.subtract(course.box[:2], margin), np.add(course.box[2:], margin)
        at = np.array([0, len(points) - 1]) if other.airborne else np.arange(len(points))
        at = at[((points[at, :2] > low) & (points[at, :2] < high)).all(axis=1)]
        if len(at):
            near.append(np.column_stack([points[at, :2], at, np.full((len(at), 2), (number, other.width))]))
    if not near:
        return np.full(len(line), np.inf), np.zeros(len(line)), np.full(len(line), -1), np.full(len(line), -1)
    table = np.concatenate(near)
    gap, nearest = cKDTree(table[:, :2], balanced_tree=False).query(line)
    index, piece, width = table[nearest, 2:].T
    return gap, 0.62 * (course.width + width), piece.astype(int), index.astype(int)


def _within(pool: Course, line: Course) -> Mask:
    return inside(pool.points, line.points)


def _stretch_between(course: Course, first: int, last: int, start: Points, end: Points) -> Points:
    """A stretch of a course, eased over to these ends."""
    points = course.points[first : max(last, first + 1) + 1].copy()
    along = lengths_along(points)
    for at, place, distance in (0, start, along), (-1, end, along[-1] - along):
        pull = place - points[at, :2]
        ease = min(along[-1], 3 * float(np.hypot(*pull)) + course.width)
        points[:, :2] += np.outer(smoothstep(ease, 0, distance), pull)
    return evenly_spaced(points, course.length / (len(course.points) - 1)) if lengths_along(points)[-1] > 0 else points
