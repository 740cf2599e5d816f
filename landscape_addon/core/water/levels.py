"""The height of the water all through a network, with its falls and pools (Emilien 2014, 4.2.1 and 4.3.2)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..grid.filters import smoothstep
from ..grid.lines import evenly_spaced, lengths_along, runs, smoothed
from ..grid.types import Array, Points
from ..grid.vectors import unit
from ..memo import Memo
from ..world import World
from . import kinds
from .courses import FASTEST_LEAP, STATIONS, Course, Remark, beside, heights, inside, plunge_outline, plunge_radius
from .network import Arc, Node
from .waters import Channel, Fall, Pool, Waters


@dataclass(frozen=True, kw_only=True)
class Rules:
    narrowest: float
    min_slope: float
    fall_slope: float
    """As tangents."""
    seed: int


def settle(world: World, nodes: list[Node], rules: Rules, remark: Remark, memo: Memo) -> Waters:
    """Levels that fall all the way, by at least the least slope outside pools, and agree at every node."""
    still = _still_levels(world, nodes)
    rims = {node: _pool_level(world, node, rules, remark, memo) for node in nodes if node.pools}
    floors: dict[Node, float] = {}
    for node in reversed(nodes):
        below = [floors[arc.end] + rules.min_slope * arc.length for arc in node.leaving]
        floors[node] = max([still.get(node, -np.inf), *below])
    levels: dict[Node, float] = {}
    channels: dict[Arc, Channel] = {}
    for node in nodes:
        leaving = [_on_the_ground(world, arc, rims, floors[arc.end], rules, memo) for arc in node.leaving]
        own = [rims[node]] if node.pools else [channel.level[0] for channel in leaving]
        own = [still[node]] if node in still else [max(level, floors[node]) for level in own]
        levels[node] = min([*own, *(channels[arc].level[-1] for arc in node.entering)])
        for channel in leaving:
            channels[channel.arc] = _descending(channel, levels[node], rules, memo)
    pools = [
        Pool(pool.points[:, :2], levels[node], node.flow, _width(node.flow or 1.0, rules), node)
        for node in nodes
        for pool in node.pools
    ]
    for arc, channel in channels.items():
        rng = np.random.default_rng([rules.seed, arc.course.number, 1])
        _arrive(channel, levels[arc.end], rules)
        for lip, base in (
            _leap(world, channel, rules.min_slope) if arc.course.kind == "fall" else _cliffs(channel, rules, rng)
        ):
            pools += _plunge(channel, lip, base, arc.end in still or bool(arc.end.pools), rules, rng)
        falls = [(fall.lip, fall.outlet) for fall in channel.falls]
        channel.level, channel.slope = memo(
            _steps, channel.level, channel.along, falls, rules.min_slope, rng.integers(2**62)
        )
    waters = Waters(nodes, list(channels.values()), pools)
    for fall in waters.falls:
        for pool in pools:
            if pool.owner is fall.channel.arc.end:
                _clear_of_lip(pool, fall)
    _stages(waters, channels, levels, rules)
    return waters


def _width(flow: float, rules: Rules) -> float:
    return max(kinds.channel_width(flow), rules.narrowest)


def _still_levels(world: World, nodes: list[Node]) -> dict[Node, float]:
    """For sources and mouths in the water of earlier steps, its level."""
    sheets = [sheet.vertices for sheet in world.surfaces.values() if sheet.material == "water"]
    ends = [node for node in nodes if not (node.pools or (node.entering and node.leaving))]
    if not sheets or not ends:
        return {}
    levels, vertices = {}, np.concatenate(sheets)
    for node, cover in zip(ends, world.map_at("water", np.array([node.place for node in ends])), strict=True):
        if cover > 0.5:
            near = np.abs(vertices[:, 0] - node.place[0]) + np.abs(vertices[:, 1] - node.place[1])
            levels[node] = float(vertices[near.argmin(), 2]) + 0.02
    return levels


def _pool_level(world: World, node: Node, rules: Rules, remark: Remark, memo: Memo) -> float:
    """Low on its rim, so that it is more dug in than dammed."""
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
        kinds.channel_depth(_width(node.flow or 1.0, rules))
    )


def _under_banks(world: World, course: Course, points: Points, width: float) -> tuple[Points, Array, Array]:
    """Even points, how far along they are, and the level that each would have alone: under the lower of its banks."""
    length = lengths_along(points)[-1]
    line = evenly_spaced(points, min(width / STATIONS, length / 4))
    aside = np.column_stack([beside(line) * 0.6 * width, np.zeros(len(line))])
    level = heights(world, course, np.vstack([line, line + aside, line - aside])).reshape(3, -1).min(axis=0)
    level -= kinds.freeboard(kinds.channel_depth(width)) * np.isnan(line[:, 2])
    return line, np.linspace(0, length, len(line)), level


def _on_the_ground(world: World, arc: Arc, rims: dict[Node, float], floor: float, rules: Rules, memo: Memo) -> Channel:
    width = _width(arc.flow, rules)
    line, along, level = memo(_under_banks, world, arc.course, arc.points, width)
    for node, distance in (arc.start, along), (arc.end, along[-1] - along):
        if node in rims:  # the floor of a pool does not draw it down
            level = np.where(distance < width, np.maximum(level, rims[node]), level)
    level = np.maximum(level, floor + rules.min_slope * (along[-1] - along))
    if arc.course.kind == "fall":
        level[1:-1] = np.maximum(level[1:-1], level[-1])
    return Channel(arc, width, line[:, :2], along, level)


def _clear(node: Node, channel: Channel) -> float:
    """How far from a node a channel is still in the other water there, and so has its level."""
    arcs = [*node.entering, *node.leaving]
    if not node.pools and (len(arcs) < 3 or channel.arc.course.kind == "fall"):
        return 0.0
    widest = max(channel.width, *(kinds.channel_width(arc.flow) for arc in arcs))
    if not node.pools:
        return min(widest, 0.3 * channel.along[-1])
    points = channel.points if node is channel.arc.start else channel.points[::-1]
    within = np.any([inside(pool.points, points) for pool in node.pools], axis=0)
    for arc in arcs:  # a brook may reach the pool through the mouth of a river
        if (width := kinds.channel_width(arc.flow)) > channel.width and arc.course.kind != "fall":
            within |= cKDTree(evenly_spaced(arc.points, width / STATIONS)[:, :2]).query(points)[0] < 0.6 * width
    landing = channel.arc.course.kind == "fall" and node is channel.arc.end
    run = 0.0 if landing else channel.along[np.argmin(within)]
    return min(run + 0.4 * channel.width, (0.3 if landing else 0.7) * channel.along[-1])


def _descending(channel: Channel, start: float, rules: Rules, memo: Memo) -> Channel:
    """Cut down to what never climbs, and smoothed, but for cliffs."""
    tilt = rules.min_slope * channel.along
    level = np.where(channel.along <= _clear(channel.arc.start, channel), start, channel.level + tilt)
    channel.level = memo(_smoothed, np.minimum.accumulate(level), rules.fall_slope * channel.along[1]) - tilt
    channel.level[0] = start
    return channel


def _smoothed(level: Array, least_cliff: float) -> Array:
    smooth = smoothed(level, min(len(level) - 1, 8) / 5, "straight")
    cliff = ndimage.maximum_filter1d(-np.diff(level, append=level[-1]) > least_cliff, 9)
    return np.minimum.accumulate(np.where(cliff, level, smooth))


def _least_fall(channel: Channel) -> float:
    return max(1.5, 2.5 * channel.depth)


def _arrive(channel: Channel, end: float, rules: Rules) -> None:
    """Come down to the level of the node below: by a rapid, or from a hanging valley by a fall."""
    left = channel.along[-1] - channel.along
    run = np.maximum(left - _clear(channel.arc.end, channel), 0)
    own = np.maximum(channel.level - channel.level[np.argmax(run == 0)], 0)
    step = channel.level[np.argmax(run == 0)] - end
    if step > _least_fall(channel):
        run = np.maximum(run - 0.5 * channel.width, 0)
    steep = max(3.0 if step > _least_fall(channel) else 0.25, step / max(run[0], 1e-9))
    lowered = np.minimum(channel.level, end + own * (run > 0) + steep * run + rules.min_slope * left)
    channel.level = np.concatenate([channel.level[:1], lowered[1:]])


def _cliffs(channel: Channel, rules: Rules, rng: np.random.Generator) -> list[tuple[int, int]]:
    """The top and bottom of each steep stretch. A long one is taken in tiers, since each fall cuts back into it."""
    slope = -np.diff(channel.level) / np.diff(channel.along)
    found: list[tuple[int, int]] = []
    for run in runs(slope > 0.62 * rules.fall_slope):
        drop = channel.level[run.start] - channel.level[run.stop]
        if slope[run].max() > rules.fall_slope and drop > _least_fall(channel):
            room = 4.6 * plunge_radius(channel.width, min(drop, 12 * channel.width))
            tiers = max(1, int((channel.along[run.stop] - channel.along[run.start]) / room + 0.3))
            cuts = np.concatenate([[0], np.cumsum(rng.uniform(0.65, 1.35, tiers))])
            cuts = np.rint(run.start + cuts / cuts[-1] * (run.stop - run.start)).astype(int)
            found += zip(cuts[:-1].tolist(), cuts[1:].tolist(), strict=True)
    return found


def _leap(world: World, channel: Channel, min_slope: float) -> list[tuple[int, int]]:
    """A drawn fall leaves where the ground drops away, if that is after its start."""
    level, last = channel.level, len(channel.level) - 1
    drop = level[0] - level[-1]
    if drop < max(0.3, (0.008 + 2 * min_slope) * channel.along[-1]):
        return []
    held = world.height_at(channel.points, smooth=True) > level[0] - 0.04 * drop
    lip = int(np.clip(np.argmin(held) - 1, 0, last - 3))
    level[: lip + 1] = np.maximum(level[0] - min_slope * channel.along[: lip + 1], level[: lip + 1])
    return [(lip, last)]


def _plunge(channel: Channel, lip: int, base: int, caught: bool, rules: Rules, rng: np.random.Generator) -> list[Pool]:
    """Turn a steep stretch into a fall, a pool at its foot, and a gorge from there to where the stretch ended."""
    level, along, width = channel.level, channel.along, channel.width
    last, step = len(level) - 1, along[-1] / (len(level) - 1)
    lip = max(lip, channel.falls[-1].outlet + STATIONS // 2) if channel.falls else lip
    drawn = channel.arc.course.kind == "fall"
    if lip >= min(base, last - 1) or (level[lip] - level[base] < _least_fall(channel) / 2 and not drawn):
        return []
    drop = level[lip] - level[base]
    launch = FASTEST_LEAP if drawn else 2.2 * kinds.speed(width, 0.0)
    impact = min(lip + max(3, round(launch * np.sqrt(2 * drop / kinds.GRAVITY) / step)), last)
    if drawn and along[-1] - along[impact] < width:
        impact = last
    foot = lip + max(1, round(0.55 * (impact - lip)))
    radius = max(plunge_radius(width, drop), 1.2 * (impact - foot) * step)
    outlet = min(foot + round(2 * radius / step), last)
    pooled = (outlet - impact) * step > 0.7 * width and not (caught and outlet == last)
    base = max(base, outlet)
    outlet = outlet if pooled else impact
    level[foot : base + 1] = (
        level[base] + rules.min_slope * (along[base] - np.maximum(along, along[outlet]))[foot : base + 1]
    )
    level[lip : foot + 1] = np.linspace(level[lip], level[foot], foot - lip + 1)
    fall = Fall(channel, lip, foot, impact, outlet)
    channel.falls.append(fall)
    if not pooled:
        return []
    back, front = channel.points[foot], channel.points[outlet]
    outline = plunge_outline(
        back, front - 0.1 * width * unit(front - back), min(radius, 0.6 * (outlet - foot) * step), rng
    )
    return [Pool(outline, float(level[outlet]), channel.arc.flow, width, fall)]


def _clear_of_lip(pool: Pool, fall: Fall) -> None:
    """A pool that was drawn round the top of the fall into it is pushed out to the foot of the cliff."""
    channel, way = fall.channel, unit(fall.throw)
    lip, foot = channel.points[[fall.lip, fall.foot]]
    if inside(pool.outline, (lip + 0.2 * (foot - lip))[None])[0]:
        behind, aside = (
            np.maximum((foot - pool.outline) @ way, 0),
            np.abs((pool.outline - foot) @ (way[::-1] * [1, -1])),
        )
        push = behind * smoothstep(1.5 * channel.width + behind, 0.8 * channel.width, aside)
        pool.outline = pool.outline + np.outer(push, way)


def _steps(
    level: Array, along: Array, falls: list[tuple[int, int]], min_slope: float, seed: int
) -> tuple[Array, Array]:
    """Steep water comes down in steps about a width apart, each a drop and then a tread. Gives the slope too."""
    level, rng = level.copy(), np.random.default_rng(seed)
    slope = -np.diff(level) / np.diff(along)
    running = np.ones(len(slope), bool)
    for lip, outlet in falls:
        running[lip:outlet] = False
    slope = smoothed(slope * running, STATIONS / 2)
    for run in runs(running):
        gaps = rng.integers(STATIONS // 2, 3 * STATIONS // 2 + 1, run.stop - run.start)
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


def _stages(waters: Waters, channels: dict[Arc, Channel], levels: dict[Node, float], rules: Rules) -> None:
    """The levels in drought and in flood, which never run uphill either.

    A flood stays within the banks. In a drought a brook comes down to the river that it meets, which sinks further.
    """
    stages = {}
    for node in waters.nodes:
        depth, entering = kinds.channel_depth(_width(node.flow or 1.0, rules)), [channels[one] for one in node.entering]
        low = min([levels[node] - kinds.DROUGHT * depth, *(channel.low[-1] for channel in entering)])
        high = min([levels[node] + kinds.FLOOD * depth, *(channel.high[-1] for channel in entering)])
        stages[node] = low, high
        for channel in entering:
            if (step := channel.low[-1] - low) > 1e-9:
                near = 1.5 * _clear(node, channel) + channel.width / 2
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
