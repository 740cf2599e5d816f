"""The height of the water all through a network, in every season (Emilien 2014, 4.2.1)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..common.types import Array, Points
from ..grid.filters import smoothstep
from ..grid.lines import evenly_spaced, lengths_along, runs, smoothed
from ..model.maps import WATER
from ..model.memo import Memo
from ..model.world import World
from . import kinds, plunges
from .courses import POINTS_PER_WIDTH, Course, Remark, heights, right_normals
from .network import Arc, Node
from .waters import Channel, Fall, Pool, Waters


@dataclass(frozen=True, kw_only=True)
class LevelOptions:
    narrowest: float
    min_slope: float
    fall_slope: float
    """As tangents."""
    seed: int


def solve_levels(world: World, nodes: list[Node], options: LevelOptions, remark: Remark, memo: Memo) -> Waters:
    """Levels that fall all the way, by at least the least slope outside pools, and agree at every node."""
    still = _still_levels(world, nodes)
    rims = {node: _pool_level(world, node, options, remark, memo) for node in nodes if node.pools}
    floors: dict[Node, float] = {}
    for node in reversed(nodes):
        below = [floors[arc.end] + options.min_slope * arc.length for arc in node.leaving]
        floors[node] = max([still.get(node, -np.inf), *below])
    levels: dict[Node, float] = {}
    channels: dict[Arc, Channel] = {}
    for node in nodes:
        leaving = [_channel_on_ground(world, arc, rims, floors[arc.end], options, memo) for arc in node.leaving]
        own = [rims[node]] if node.pools else [channel.level[0] for channel in leaving]
        own = [still[node]] if node in still else [max(level, floors[node]) for level in own]
        levels[node] = min([*own, *(channels[arc].level[-1] for arc in node.entering)])
        for channel in leaving:
            channels[channel.arc] = _descending(channel, levels[node], options, memo)
    pools = [
        Pool(pool.points[:, :2], levels[node], node.flow, _width(node.flow or 1.0, options), node)
        for node in nodes
        for pool in node.pools
    ]
    for arc, channel in channels.items():
        _descend_to_node(channel, levels[arc.end], options)
    for arc, channel in channels.items():
        rng, ends_in_water = (
            np.random.default_rng([options.seed, arc.course.number, 1]),
            arc.end in still or arc.end.pools,
        )
        if arc.course.kind == "fall":
            drops = plunges.drawn_drop(
                world, channel, [channels[other] for other in arc.start.leaving], options.min_slope
            )
        else:
            drops = plunges.cliffs(channel, options.fall_slope, rng)
        for lip, base in drops:
            pools += plunges.add_fall(channel, lip, base, bool(ends_in_water), options.min_slope, rng)
        falls = [(fall.lip, fall.outlet) for fall in channel.falls]
        channel.level, channel.slope = memo(
            _stepped_levels, channel.level, channel.along, falls, options.min_slope, rng.integers(2**62)
        )
    waters = Waters(nodes, list(channels.values()), pools)
    plunges.separate_pools(waters)
    _set_seasonal_levels(waters, channels, levels, options)
    return waters


def _width(flow: float, options: LevelOptions) -> float:
    return max(kinds.channel_width(flow), options.narrowest)


def _still_levels(world: World, nodes: list[Node]) -> dict[Node, float]:
    """For sources and mouths in the water of earlier steps, its level."""
    sheets = [sheet.vertices for sheet in world.surfaces.values() if sheet.material == "water"]
    ends = [node for node in nodes if not (node.pools or (node.entering and node.leaving))]
    if not sheets or not ends:
        return {}
    levels, vertices = {}, np.concatenate(sheets)
    for node, cover in zip(ends, world.map_at(WATER, np.array([node.place for node in ends])), strict=True):
        if cover > 0.5:
            near = np.abs(vertices[:, 0] - node.place[0]) + np.abs(vertices[:, 1] - node.place[1])
            levels[node] = float(vertices[near.argmin(), 2]) + 0.02
    return levels


def _pool_level(world: World, node: Node, options: LevelOptions, remark: Remark, memo: Memo) -> float:
    """A level near the low end of the pool's rim, so that it is dug in rather than dammed."""
    rim = np.concatenate([memo(heights, world, pool, pool.points) for pool in node.pools])
    pool = node.pools[0]
    if not np.isnan(pool.points[0, 2]):
        return float(rim.mean())
    rise = float(np.ptp(rim))
    if rise > max(2, 0.2 * np.ptp(pool.points[:, :2], axis=0).max()) and not any(
        arc.course.kind == "fall" for arc in node.entering
    ):
        remark(pool.number, f"lies on a slope that rises {rise:.3g} m across it, so it is dug in and banked up.", False)
    return float(memo(np.quantile, rim, 0.2)) - 0.6 * kinds.freeboard(
        kinds.channel_depth(_width(node.flow or 1.0, options))
    )


def _levels_under_banks(world: World, course: Course, points: Points, width: float) -> tuple[Points, Array, Array]:
    """Evenly spaced points, their distances along the line, and a level just under the lower bank at each."""
    length = lengths_along(points)[-1]
    line = evenly_spaced(points, min(width / POINTS_PER_WIDTH, length / 4))
    aside = np.column_stack([right_normals(line) * 0.6 * width, np.zeros(len(line))])
    level = heights(world, course, np.vstack([line, line + aside, line - aside])).reshape(3, -1).min(axis=0)
    level -= kinds.freeboard(kinds.channel_depth(width)) * np.isnan(line[:, 2])
    return line, np.linspace(0, length, len(line)), level


def _channel_on_ground(
    world: World, arc: Arc, rims: dict[Node, float], floor: float, options: LevelOptions, memo: Memo
) -> Channel:
    width = _width(arc.flow, options)
    line, along, level = memo(_levels_under_banks, world, arc.course, arc.points, width)
    for node, distance in (arc.start, along), (arc.end, along[-1] - along):
        if node in rims:  # the floor of a pool does not draw it down
            level = np.where(distance < width, np.maximum(level, rims[node]), level)
    level = np.maximum(level, floor + options.min_slope * (along[-1] - along))
    if arc.course.kind == "fall":
        level[1:-1] = np.maximum(level[1:-1], level[-1])
    return Channel(arc, width, line[:, :2], along, level)


def _distance_in_node(node: Node, channel: Channel) -> float:
    """How far from a node a channel still lies in the other water there, and so shares its level."""
    arcs = [*node.entering, *node.leaving]
    falling, length = channel.arc.course.kind == "fall", channel.along[-1]
    if not node.pools and (len(arcs) < 3 or falling):
        return 0.0
    if falling and node is channel.arc.end:
        return min(0.4 * channel.width, 0.3 * length)
    points = channel.points if node is channel.arc.start else channel.points[::-1]
    run = min(channel.along[np.argmin(node.covers(points, channel.arc))] + 0.4 * channel.width, 0.7 * length)
    widest = max(channel.width, *(kinds.channel_width(arc.flow) for arc in arcs))
    return run if node.pools else max(run, min(widest, 0.3 * length))


def _descending(channel: Channel, start: float, options: LevelOptions, memo: Memo) -> Channel:
    """The channel with its level lowered until it never climbs, and smoothed except at cliffs."""
    tilt = options.min_slope * channel.along
    level = np.where(channel.along <= _distance_in_node(channel.arc.start, channel), start, channel.level + tilt)
    channel.level = memo(_smoothed, np.minimum.accumulate(level), options.fall_slope * channel.along[1]) - tilt
    channel.level[0] = start
    return channel


def _smoothed(level: Array, least_cliff: float) -> Array:
    smooth = smoothed(level, min(len(level) - 1, 8) / 5, "straight")
    cliff = ndimage.maximum_filter1d(-np.diff(level, append=level[-1]) > least_cliff, 9)
    return np.minimum.accumulate(np.where(cliff, level, smooth))


def _descend_to_node(channel: Channel, end: float, options: LevelOptions) -> None:
    """Lower the channel's end to the level of its node: by a rapid, or by a fall from a hanging valley."""
    left = channel.along[-1] - channel.along
    run = np.maximum(left - _distance_in_node(channel.arc.end, channel), 0)
    own = np.maximum(channel.level - channel.level[np.argmax(run == 0)], 0)
    step = channel.level[np.argmax(run == 0)] - end
    if step > channel.min_fall_height:
        run = np.maximum(run - 0.5 * channel.width, 0)
    steep = max(3.0 if step > channel.min_fall_height else 0.25, step / max(run[0], 1e-9))
    lowered = np.minimum(channel.level, end + own * (run > 0) + steep * run + options.min_slope * left)
    channel.level = np.concatenate([channel.level[:1], lowered[1:]])


def _stepped_levels(
    level: Array, along: Array, falls: list[tuple[int, int]], min_slope: float, seed: int
) -> tuple[Array, Array]:
    """The levels with steep stretches turned into steps about a width apart, and the smoothed slope."""
    level, rng = level.copy(), np.random.default_rng(seed)
    slope = -np.diff(level) / np.diff(along)
    running = np.ones(len(slope), bool)
    for lip, outlet in falls:
        running[lip:outlet] = False
    slope = smoothed(slope * running, POINTS_PER_WIDTH / 2)
    for run in runs(running):
        gaps = rng.integers(POINTS_PER_WIDTH // 2, 3 * POINTS_PER_WIDTH // 2 + 1, run.stop - run.start)
        edges = run.start + np.concatenate([[0], np.cumsum(gaps)])
        edges = np.append(edges[edges < run.stop], run.stop)
        at = np.arange(run.start, run.stop)
        tread = np.searchsorted(edges, at, side="right") - 1
        top, bottom = edges[tread], edges[tread + 1]
        flat = level + min_slope * along
        mean = (flat[top] - flat[bottom]) / (along[bottom] - along[top])
        amount = rng.uniform(0.45, 0.9, len(edges))[tread] * smoothstep(0.012, 0.06, mean) * smoothstep(0.95, 0.5, mean)
        stepped = flat[top] + (flat[bottom] - flat[top]) * np.minimum((at - top) / (1.5 + 1.5 * mean), 1)
        level[at] += amount * np.minimum(stepped - flat[at], 0)
    return level, np.append(slope, slope[-1])


def _set_seasonal_levels(
    waters: Waters, channels: dict[Arc, Channel], levels: dict[Node, float], options: LevelOptions
) -> None:
    """The levels in drought and in flood, which never run uphill either.

    A flood stays within the banks. In a drought a brook comes down to the river that it meets, which sinks further.
    """
    stages = {}
    for node in waters.nodes:
        depth, entering = (
            kinds.channel_depth(_width(node.flow or 1.0, options)),
            [channels[one] for one in node.entering],
        )
        low = min([levels[node] - kinds.DROUGHT * depth, *(channel.low[-1] for channel in entering)])
        high = min([levels[node] + kinds.FLOOD * depth, *(channel.high[-1] for channel in entering)])
        stages[node] = low, high
        for channel in entering:
            if (step := channel.low[-1] - low) > 1e-9:
                near = 1.5 * _distance_in_node(node, channel) + channel.width / 2
                share = smoothstep(near + 2 * channel.width + 15 * step, near, channel.along[-1] - channel.along)
                share[: channel.falls[-1].foot if channel.falls else 0] = 0
                channel.low = channel.low - step * share
        for channel in map(channels.__getitem__, node.leaving):
            channel.low = np.minimum(channel.level - kinds.DROUGHT * channel.depth, low)
            channel.high = np.minimum(channel.level + kinds.FLOOD * channel.depth, high)
    for pool in waters.pools:
        if isinstance(pool.owner, Fall):
            channel, fall = pool.owner.channel, pool.owner
            channel.low[fall.foot : fall.outlet] = pool.low = float(channel.low[fall.outlet])
            pool.high = float(channel.high[fall.outlet])
        else:
            pool.low, pool.high = stages[pool.owner]
