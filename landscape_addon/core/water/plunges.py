"""Where water leaves the ground, and the pools that it lands in (Emilien 2014, 4.3.2)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from ..common.types import Array, Points
from ..grid.filters import smoothstep
from ..grid.lines import evenly_spaced, runs, smoothed
from ..grid.vectors import unit
from ..model.world import World
from . import kinds
from .boxes import box_of, disjoint
from .courses import MAX_LAUNCH_SPEED, POINTS_PER_WIDTH, inside, plunge_outline, plunge_radius
from .waters import Channel, Fall, Pool, Waters


def cliffs(channel: Channel, fall_slope: float, rng: np.random.Generator) -> list[tuple[int, int]]:
    """The top and bottom of each steep stretch. A long one is taken in tiers, since each fall cuts back into it."""
    slope = -np.diff(channel.level) / np.diff(channel.along)
    found: list[tuple[int, int]] = []
    for run in runs(slope > 0.62 * fall_slope):
        drop = channel.level[run.start] - channel.level[run.stop]
        if slope[run].max() > fall_slope and drop > channel.min_fall_height:
            room = 4.6 * plunge_radius(channel.width, min(drop, 12 * channel.width))
            tiers = max(1, int((channel.along[run.stop] - channel.along[run.start]) / room + 0.3))
            cuts = np.concatenate([[0], np.cumsum(rng.uniform(0.65, 1.35, tiers))])
            cuts = np.rint(run.start + cuts / cuts[-1] * (run.stop - run.start)).astype(int)
            found += zip(cuts[:-1].tolist(), cuts[1:].tolist(), strict=True)
    return found


def drawn_drop(world: World, channel: Channel, siblings: Sequence[Channel], min_slope: float) -> list[tuple[int, int]]:
    """The top and bottom of a drawn fall. `siblings` are the channels that start where it does."""
    level, last = channel.level, len(channel.level) - 1
    drop = level[0] - level[-1]
    if drop < max(0.3, (0.008 + 2 * min_slope) * channel.along[-1]):
        return []
    lip = _lip_index(world, channel)
    end = channel.arc.end
    if not end.pools and len(end.entering + end.leaving) > 2:  # it leaps from the bank of the river that it joins
        dry = np.flatnonzero(~end.covers(channel.points, channel.arc))
        lip = min(lip, max(int(dry.max(initial=0)) - 1, 0))
    for wider in siblings:  # a wider fall's cliff removes the ground under this one
        if wider.arc.course.kind == "fall" and wider.width > channel.width:
            direction = unit(wider.points[-1] - wider.points[0])
            places = channel.points[: lip + 1] - wider.points[_lip_index(world, wider)]
            over = (places @ direction > 0) & (np.abs(places @ (direction[::-1] * [1, -1])) < 0.6 * wider.width)
            lip = max(int(over.argmax()) - 1, 0) if over.any() else lip
    level[: lip + 1] = np.maximum(level[0] - min_slope * channel.along[: lip + 1], level[: lip + 1])
    return [(lip, last)]


def _lip_index(world: World, channel: Channel) -> int:
    """The point at which a drawn fall leaves the ground: where that drops away, or else at its start."""
    level = channel.level
    held = world.height_at(channel.points, smooth=True) > level[0] - 0.04 * (level[0] - level[-1])
    return int(np.clip(np.argmin(held) - 1, 0, len(level) - 4))


def add_fall(
    channel: Channel, lip: int, base: int, ends_in_water: bool, min_slope: float, rng: np.random.Generator
) -> list[Pool]:
    """Turn a steep stretch into a fall, a pool at its foot, and a gorge from there to where the stretch ended."""
    level, along, width = channel.level, channel.along, channel.width
    last, step = len(level) - 1, along[-1] / (len(level) - 1)
    lip = max(lip, channel.falls[-1].outlet + POINTS_PER_WIDTH // 2) if channel.falls else lip
    drawn = channel.arc.course.kind == "fall"
    if lip >= min(base, last - 1) or (level[lip] - level[base] < channel.min_fall_height / 2 and not drawn):
        return []
    drop = level[lip] - level[base]
    launch = MAX_LAUNCH_SPEED if drawn else 2.2 * kinds.speed(width, 0.0)
    impact = min(lip + max(3, round(launch * np.sqrt(2 * drop / kinds.GRAVITY) / step)), last)
    if drawn and along[-1] - along[impact] < width:
        impact = last
    foot = lip + max(1, round(0.55 * (impact - lip)))
    radius = max(plunge_radius(width, drop), 1.2 * (impact - foot) * step)
    outlet = min(foot + round(2 * radius / step), last)
    pooled = (outlet - impact) * step > 0.7 * width and not (ends_in_water and outlet == last)
    base = max(base, outlet)
    outlet = outlet if pooled else impact
    level[foot : base + 1] = level[base] + min_slope * (along[base] - np.maximum(along, along[outlet]))[foot : base + 1]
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


def separate_pools(waters: Waters) -> None:
    """Move the rims of pools off the falls into them, and those of plunge pools off water at another level."""
    for fall in waters.falls:
        below = [pool for pool in waters.pools if pool.owner is fall.channel.arc.end]
        for pool in below:
            _clear_of_lip(pool, fall)
        for pool in below:
            if pool.radius < 0.2 * min(pool.width, max(other.radius for other in below)):  # next to nothing is left
                waters.pools.remove(pool)
    plunges = [(pool, pool.owner) for pool in waters.pools if isinstance(pool.owner, Fall)]
    boxes = [(channel, box_of(*channel.points.T)) for channel in waters.channels] if plunges else []
    for pool, fall in plunges:
        box, arc, others = box_of(*pool.outline.T), fall.channel.arc, [np.empty((0, 4))]
        for channel, channel_box in boxes:
            if channel is not fall.channel and not disjoint(box, channel_box, channel.width):
                rows = np.column_stack(np.broadcast_arrays(*channel.points.T, channel.level, channel.width))
                # Where the two are one stream, the points at their joint are no other water.
                if channel.arc.start is arc.end:
                    rows = rows[channel.along > 2 * channel.width + pool.radius]
                elif arc.start in (channel.arc.start, channel.arc.end):
                    rows = rows[rows[:, 2] < pool.level]
                others.append(rows)
        _clear_of_streams(pool, fall, np.concatenate(others))


def _clear_of_lip(pool: Pool, fall: Fall) -> None:
    """A pool that was drawn round the top of the fall into it is pushed out to the foot of the cliff."""
    channel, direction = fall.channel, unit(fall.throw)
    lip, foot = channel.points[[fall.lip, fall.foot]]
    if inside(pool.outline, (lip + 0.2 * (foot - lip))[None])[0]:
        behind, aside = (
            np.maximum((foot - pool.outline) @ direction, 0),
            np.abs((pool.outline - foot) @ (direction[::-1] * [1, -1])),
        )
        push = behind * smoothstep(1.5 * channel.width + behind, 0.8 * channel.width, aside)
        pool.reshape(_simple(pool.outline + np.outer(push, direction)))


def _simple(outline: Points) -> Points:
    """The largest loop of one that crosses itself."""
    if shapely.LinearRing(outline).is_simple:
        return outline
    loops = shapely.get_parts(shapely.polygonize([shapely.node(shapely.LineString(outline))]))
    if not len(loops):
        return outline
    ring = max(loops, key=shapely.area).exterior
    return evenly_spaced(shapely.get_coordinates(ring if ring.is_ccw else ring.reverse()), ring.length / len(outline))


def _clear_of_streams(pool: Pool, fall: Fall, others: Array) -> None:
    """Shrink a plunge pool's outline away from other water, given as rows of x, y, level and width."""
    close = (np.abs(others[:, :2] - pool.outline.mean(axis=0)) < np.ptp(pool.outline, axis=0) + others[:, 3:]).all(
        axis=1
    )
    others = others[close & (np.abs(others[:, 2] - pool.level) > 0.3)]
    if not len(others):
        return
    middle = fall.channel.points[(fall.foot + fall.outlet) // 2]
    spokes, shares = pool.outline[:-1] - middle, np.linspace(1, 0.3, 15)
    tried = middle + shares[:, None, None] * spokes
    free = (np.linalg.norm(tried[:, :, None] - others[:, :2], axis=-1) > 0.9 * others[:, 3]).all(axis=2)
    kept = shares[np.minimum(len(shares) - np.logical_and.accumulate(free[::-1]).sum(axis=0), len(shares) - 1)]
    if kept.min() < 1:
        outline = middle + spokes * np.minimum(kept, smoothed(kept, 1.5, "wrap"))[:, None]
        pool.reshape(np.vstack([outline, outline[:1]]))
