"""The network as features, and warnings about stretches of it that could not occur in nature."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy.spatial import cKDTree

from ..common.types import Array, Points
from ..grid.lines import runs
from ..model.memo import Memo
from ..model.world import Feature, World
from . import kinds
from .boxes import Box, box_of, disjoint
from .network import Node
from .waters import Channel, Fall, Pool, Waters

Fault = tuple[int, str, list[Points]]
"""A controller's number, what is wrong with it, and where."""


def features(waters: Waters, season: float, memo: Memo) -> Iterator[Feature]:
    """Each stretch between two junctions, falls or pools, with its commonest type; each fall; each pool's outline."""
    for channel in waters.channels:
        yield from memo(_stretches, channel, season)
    for pool in waters.pools:
        outline = np.column_stack([pool.outline, np.full(len(pool.outline), pool.stage(season))])
        yield Feature("pool", outline, {"flow": pool.flow})


def _stretches(channel: Channel, season: float) -> list[Feature]:
    flow, line, found = channel.arc.flow, np.column_stack([channel.points, channel.stage(season)]), []
    starts, stops = [0, *(fall.outlet for fall in channel.falls)], [fall.lip for fall in channel.falls]
    for start, stop, fall in zip(starts, [*stops, len(line) - 1], [*channel.falls, None], strict=True):
        if stop > start:
            name = kinds.NAMES[np.bincount(channel.types[start:stop]).argmax()]
            found.append(
                Feature("contact", line[start : stop + 1], {"flow": flow, "type": name, "width": channel.width})
            )
        if fall:
            found.append(Feature("fall", fall.path(season), {"flow": flow, "type": kinds.NAMES[fall.type]}))
    return found


def implausible_parts(waters: Waters, memo: Memo) -> Iterator[Fault]:
    for channel in waters.channels:
        yield from memo(_faults, channel)
    bodies: list[tuple[Channel | Pool, int]] = [(channel, channel.arc.course.number) for channel in waters.channels]
    bodies += [(pool, pool.number) for pool in waters.pools]
    edges = [(number, _nodes_of(body), *memo(_extent, body)) for body, number in bodies]
    for (first, nodes, box, one), (second, others, other_box, other) in combinations(
        sorted(edges, key=lambda e: e[0]), 2
    ):
        if first != second and not disjoint(box, other_box) and not nodes & others:
            step, lines = memo(_level_mismatch, one, other)
            if lines:
                text = (
                    f"touches controller {first}, whose water is {abs(step):.2g} m {'lower' if step > 0 else 'higher'}"
                )
                yield second, f"{text}, so the surface slopes between them. Move them apart, or join them.", lines


def buried_parts(world: World, waters: Waters, season: float) -> Iterator[Fault]:
    """What the carved ground covers, as where a stream passes under the cliff of another's fall."""
    lines = [np.column_stack([channel.points, channel.stage(season)]) for channel in waters.channels]
    lines += [np.insert(pool.middle, 2, pool.stage(season), axis=1) for pool in waters.pools]
    points = np.concatenate(lines)
    covered = (world.height_at(points) >= points[:, 2]) & world.terrain.contains(points)
    parts = np.split(covered, np.cumsum([len(line) for line in lines])[:-1])
    for channel, line, under in zip(waters.channels, lines, parts, strict=False):
        for fall in channel.falls:
            under[fall.lip + 1 : fall.outlet] = False
        if under.any():
            found = [line[max(run.start - 1, 0) : run.stop + 1] for run in runs(under)]
            yield channel.arc.course.number, "runs under the bank or the cliff of other water. Move them apart.", found
    for pool, under in zip(waters.pools, parts[len(waters.channels) :], strict=True):
        if under.any():
            text = "has a pool under the bank or the cliff of other water. Move them apart."
            yield pool.number, text, [np.insert(pool.outline, 2, pool.level, axis=1)]


def _faults(channel: Channel) -> list[Fault]:
    course, line, found = channel.arc.course, np.column_stack([channel.points, channel.level]), []
    angle = np.arctan2(channel.level[0] - channel.level[-1], channel.along[-1])
    if course.kind == "fall" and angle < kinds.FLATTEST_FALL:
        found.append(
            (course.number, f"is a fall on a slope of only {np.degrees(angle):.0f}°. Make it a stream.", [line])
        )
    clinging = np.arctan2(-np.diff(channel.level), np.diff(channel.along)) > kinds.STEEPEST_CONTACT
    for fall in channel.falls:
        clinging[fall.lip : fall.outlet] = False
    steep = [line[run.start : run.stop + 1] for run in runs(clinging)]
    if steep := [part for part in steep if part[0, 2] - part[-1, 2] > 0.8 * channel.width]:
        text = "clings to ground too steep to hold water. Lower Fall Slope, or draw a fall."
        found.append((course.number, text, steep))
    return found


def _nodes_of(body: Channel | Pool) -> set[Node]:
    """Its nodes. A plunge pool has its channel's near ones, and a channel that ends at a drawn fall has the fall's."""
    if isinstance(body, Pool):
        if not isinstance(body.owner, Fall):
            return {body.owner}
        gaps = {node: np.hypot(*(body.outline - node.place).T).min() for node in _nodes_of(body.owner.channel)}
        return {node for node, gap in gaps.items() if node.pools or gap < 4 * kinds.channel_width(node.flow)}
    falls = [arc for arc in body.arc.end.leaving if arc.course.kind == "fall"]
    return {body.arc.start, body.arc.end, *(arc.end for arc in falls)}


def _extent(body: Channel | Pool) -> tuple[Box, Array]:
    """Its box, and rows of x, y, level and how far it counts to each side."""
    points, half = (body.outline, 0.0) if isinstance(body, Pool) else (body.points, 0.6 * body.width)
    west, south, east, north = box_of(*points.T)
    rows = np.column_stack(np.broadcast_arrays(*points.T, body.level, half))
    return (west - half, south - half, east + half, north + half), rows


def _level_mismatch(one: Array, other: Array) -> tuple[float, list[Points]]:
    """How much higher the other lies where they overlap, and its stretches that differ by half a metre or more."""
    gap, nearest = cKDTree(one[:, :2]).query(other[:, :2])
    step = (other[:, 2] - one[nearest, 2]) * (gap < max(one[0, 3] + other[0, 3], 0.5))
    lines = [other[max(run.start - 1, 0) : run.stop + 1, :3] for run in runs(np.abs(step) > 0.5)]
    return float(step[np.abs(step).argmax()]), lines
