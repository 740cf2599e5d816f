"""The height of the water all through a network, with its falls and pools (Emilien 2014, 4.2.1 and 4.3.2)."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from ..grid.filters import smoothstep
from ..grid.lines import evenly_spaced, lengths_along, runs
from ..grid.types import Array, Points
from ..meshing import unit
from ..world import World
from . import kinds
from .courses import FASTEST_LEAP, STATIONS, Remark, area, beside, heights, inside, plunge_outline, plunge_radius
from .network import Arc, Node


@dataclass(eq=False)
class Channel:
    """An arc's water, at evenly spaced points. Under a fall it runs down the cliff and on through the pool."""

    arc: Arc
    width: float
    points: Points
    along: Array
    level: Array
    slope: Array = field(default_factory=lambda: np.empty(0))
    """As a tangent, over a few widths, without steps and falls."""
    stage: Array = field(default_factory=lambda: np.empty(0))
    """The level in this season."""
    falls: list[Fall] = field(default_factory=list)

    @property
    def depth(self) -> float:
        return kinds.channel_depth(self.width)

    def types(self) -> Array:
        return kinds.classify(np.arctan(self.slope), self.arc.flow)


@dataclass(eq=False)
class Fall:
    """By its channel's points: the water leaves at `lip`, lands at `impact`, and runs on from `outlet`."""

    channel: Channel
    lip: int
    foot: int
    """Where the cliff ends."""
    impact: int
    outlet: int

    @property
    def drop(self) -> float:
        return float(self.channel.level[self.lip] - self.channel.level[self.impact])

    @property
    def throw(self) -> Points:
        return self.channel.points[self.impact] - self.channel.points[self.lip]

    @property
    def type(self) -> int:
        return int(kinds.classify(np.pi / 2, self.channel.arc.flow, falling=True))

    def path(self, count: int = 17) -> Points:
        """The parabola, at equal steps of time."""
        t = np.linspace(0, 1, count)
        top, bottom = self.channel.stage[[self.lip, self.impact]]
        return np.column_stack([self.channel.points[self.lip] + np.outer(t, self.throw), top + (bottom - top) * t * t])


@dataclass(eq=False)
class Pool:
    outline: Points
    level: float
    flow: float
    width: float
    """Of the channel that would carry its flow."""
    owner: Node | Fall
    stage: float = 0.0

    @property
    def radius(self) -> float:
        return 2 * abs(area(self.outline)) / float(lengths_along(self.outline)[-1])


@dataclass(frozen=True, eq=False)
class Waters:
    nodes: list[Node]
    channels: list[Channel]
    pools: list[Pool]

    @property
    def falls(self) -> list[Fall]:
        return [fall for channel in self.channels for fall in channel.falls]


@dataclass(frozen=True, kw_only=True)
class Rules:
    narrowest: float
    min_slope: float
    fall_slope: float
    """As tangents."""
    season: float
    seed: int


def settle(world: World, nodes: list[Node], rules: Rules, remark: Remark) -> Waters:
    """Levels that fall all the way, by at least the least slope outside pools, and agree at every node."""
    still = _still_levels(world, nodes)
    rims = {node: _pool_level(world, node, rules, remark) for node in nodes if node.pools}
    floors: dict[Node, float] = {}
    for node in reversed(nodes):
        below = [floors[arc.end] + rules.min_slope * lengths_along(arc.points)[-1] for arc in node.leaving]
        floors[node] = max([still.get(node, -np.inf), *below])
    levels: dict[Node, float] = {}
    channels: dict[Arc, Channel] = {}
    for node in nodes:
        leaving = [_on_the_ground(world, arc, rims, floors[arc.end], rules) for arc in node.leaving]
        own = [rims[node]] if node.pools else [channel.level[0] for channel in leaving]
        own = [still[node]] if node in still else [max(level, floors[node]) for level in own]
        levels[node] = min([*own, *(channels[arc].level[-1] for arc in node.entering)])
        for channel in leaving:
            channels[channel.arc] = _descending(channel, levels[node], rules)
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
        _steps(channel, rules.min_slope, rng)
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


def _pool_level(world: World, node: Node, rules: Rules, remark: Remark) -> float:
    """Low on its rim, so that it is more dug in than dammed."""
    rim = np.concatenate([heights(world, pool, pool.points) for pool in node.pools])
    pool = node.pools[0]
    if not np.isnan(pool.points[0, 2]):
        return float(rim.mean())
    rise = float(np.ptp(rim))
    if rise > max(2, 0.2 * np.ptp(pool.points[:, :2], axis=0).max()) and not any(
        arc.course.kind == "fall" for arc in node.entering
    ):
        remark(pool.number, f"lies on a slope that rises {rise:.3g} m across it, so it is dug in and banked up.", False)
    return float(np.quantile(rim, 0.2)) - 0.6 * kinds.freeboard(kinds.channel_depth(_width(node.flow or 1.0, rules)))


def _on_the_ground(world: World, arc: Arc, rims: dict[Node, float], floor: float, rules: Rules) -> Channel:
    """The level that each point would have alone: a little under the lower of its banks."""
    width = _width(arc.flow, rules)
    line = evenly_spaced(arc.points, min(width / STATIONS, lengths_along(arc.points)[-1] / 4))
    along = np.linspace(0, lengths_along(arc.points)[-1], len(line))
    aside = np.pad(beside(line), ((0, 0), (0, 1))) * 0.6 * width
    level = heights(world, arc.course, np.vstack([line, line + aside, line - aside])).reshape(3, -1).min(axis=0)
    level -= kinds.freeboard(kinds.channel_depth(width)) * np.isnan(line[:, 2])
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
    landing = channel.arc.course.kind == "fall" and node is channel.arc.end
    run = 0.0 if landing else channel.along[np.argmin(within)]
    return min(run + 0.4 * channel.width, (0.3 if landing else 0.7) * channel.along[-1])


def _descending(channel: Channel, start: float, rules: Rules) -> Channel:
    """Cut down to what never climbs, and smoothed, but for cliffs."""
    tilt = rules.min_slope * channel.along
    level = np.where(channel.along <= _clear(channel.arc.start, channel), start, channel.level + tilt)
    level = np.minimum.accumulate(level)
    pad = min(len(level) - 1, 8)
    mirrored = np.pad(level, pad, mode="reflect", reflect_type="odd")
    smooth = ndimage.gaussian_filter1d(mirrored, pad / 5, truncate=4)[pad:-pad]
    cliff = ndimage.maximum_filter1d(-np.diff(level, append=level[-1]) > rules.fall_slope * channel.along[1], 9)
    channel.level = np.minimum.accumulate(np.where(cliff, level, smooth)) - tilt
    channel.level[0] = start
    return channel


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


def _steps(channel: Channel, min_slope: float, rng: np.random.Generator) -> None:
    """Steep water comes down in steps about a width apart, each a drop and then a tread."""
    level, along = channel.level, channel.along
    slope = -np.diff(level) / np.diff(along)
    running = np.ones(len(slope), bool)
    for fall in channel.falls:
        running[fall.lip : fall.outlet] = False
    slope = ndimage.gaussian_filter1d(slope * running, STATIONS / 2, mode="nearest")
    channel.slope = np.append(slope, slope[-1])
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


def _stages(waters: Waters, channels: dict[Arc, Channel], levels: dict[Node, float], rules: Rules) -> None:
    """Water rises by less than its banks and sinks by less than its depth, and still never runs uphill."""
    share = rules.season * (0.42 if rules.season > 0 else 0.55)
    stages = {}
    for node in waters.nodes if share > 0 else reversed(waters.nodes):
        own = levels[node] + share * kinds.channel_depth(_width(node.flow or 1.0, rules))
        if share > 0:
            stages[node] = min([own, *(channels[arc].stage[-1] for arc in node.entering)])
            for channel in map(channels.__getitem__, node.leaving):
                channel.stage = np.minimum(channel.level + share * channel.depth, stages[node])
        else:
            stages[node] = max([own, *(channels[arc].stage[0] for arc in node.leaving)])
            for channel in map(channels.__getitem__, node.entering):
                channel.stage = np.maximum(channel.level + share * channel.depth, stages[node])
    for pool in waters.pools:
        owner = pool.owner
        pool.stage = float(owner.channel.stage[owner.outlet] if isinstance(owner, Fall) else stages[owner])
