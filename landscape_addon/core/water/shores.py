"""The values at each point of a channel or a pool's outline that shape the ground and the water near it."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import ndimage

from ..common.types import Array
from ..grid.filters import smoothstep
from ..grid.lines import smoothed
from ..grid.vectors import unit
from ..model.maps import WATER
from ..model.world import World
from . import kinds
from .courses import POINTS_PER_WIDTH, right_normals
from .fields import Shore
from .roughness import noise_at
from .waters import Channel, Fall, Pool

LIP = 0.55
"""The width of the strip in which a bank rises from the water, as a share of the water's half width."""


def of_channel(world: World, channel: Channel, bank_slope: float | None, seed: int) -> Shore:
    width, along, slope = channel.width, channel.along, channel.slope
    (x, y), types = channel.points.T, channel.types

    def by_type(column: Array) -> Array:
        return smoothed(column[types], POINTS_PER_WIDTH / 2)

    half = width / 2 * (1 + 0.2 * noise_at(x, y, 0, 3 * width, seed)) / (1 + 0.45 * np.minimum(slope, 1))
    depth = channel.depth * (1.05 + 0.3 * np.tanh(noise_at(x, y, 0, 2 * width, seed + 1)))
    fade = _taper_open_ends(world, channel, half)
    fall_per_metre = -np.diff(channel.level, prepend=channel.level[0]) / (along[-1] / (len(x) - 1))
    wobble, air, still = np.ones(len(x)), np.zeros(len(x)), np.zeros(len(x))
    for fall in channel.falls:
        near = smoothstep(1.5 * width, 0.3 * width, np.abs(along - along[fall.lip]))
        half += (lip_width(fall) / 2 - half) * near
        depth += (0.7 * channel.depth - depth) * near
        wobble *= 1 - 0.75 * near
        air[fall.lip + 1 : fall.foot] = 1
        fall_per_metre[fall.lip + 1 : fall.foot + 1] = 0
        fall_per_metre[fall.impact] = 3
        still[fall.foot : fall.outlet] = 1
    # A drop scours the bed under it.
    drops = np.where(still + air > 0, 0, fall_per_metre)
    drops[[fall.impact for fall in channel.falls]] = 0
    depth += 0.13 * width * ndimage.uniform_filter1d(ndimage.maximum_filter1d(drops, 3), 2)
    # The bed holds water in a drought too.
    depth = np.maximum(depth, 1.55 * (channel.level - channel.low))
    # White water starts at each drop and trails off below it.
    churn = smoothstep(0.04, 0.9, fall_per_metre * (0.5 + channel.depth))
    trail = np.convolve(churn, 0.62 ** np.arange(2 * POINTS_PER_WIDTH))[: len(x)]
    foam = np.minimum(0.5 * trail + 0.3 * by_type(kinds.FOAM) + 0.17 * smoothstep(0.01, 0.15, slope), 0.78)
    speed = kinds.speed(width, slope) * (1 - 0.4 * still)
    normals = right_normals(channel.points)
    shore = {"x": x, "y": y, "half": half, "size": width / 2, "shelf": half, "depth": depth, "wobble": wobble}
    shore |= {
        "level": channel.level,
        "low": channel.low,
        "high": channel.high,
        "air": air,
        "fade": fade,
        "along": along,
        "travel_time": np.cumsum(along[1] / speed),
        "pool": 0.0,
    }
    shore |= {
        "east": -normals[:, 1] * speed,
        "north": normals[:, 0] * speed,
        "foam": foam,
        "rocks": by_type(kinds.ROCKS),
    }
    shore |= {"flatness": by_type(kinds.FLATNESS)}
    shore["disturbance"] = np.minimum(by_type(kinds.DISTURBANCE) * 0.6 + 0.15 + 0.6 * foam, 1)
    edges = [(channel.points + way * normals * half[:, None], way * normals) for way in (1, -1)]
    return Shore(shore | _banks(world, edges, channel.level, width / 2, bank_slope, along[1], "nearest"))


def _taper_open_ends(world: World, channel: Channel, half: Array) -> Array:
    """Narrow `half` in place at springs and sinks. Returns the opacity, which fades at an end in earlier water."""
    width, along, fade = channel.width, channel.along, np.ones(len(half))
    for is_open, distance, end in zip(channel.open_ends, (along, along[-1] - along), (0, -1), strict=True):
        if is_open:
            beyond = channel.points[end] + unit(channel.points[end] - channel.points[1 if end == 0 else -2]) * width
            if world.map_at(WATER, channel.points[[end]])[0] > 0.5:
                fade *= smoothstep(-0.2 * width, width, distance)
            elif world.terrain.contains(beyond[None])[0] and channel.arc.course.kind == "contact":
                half *= 0.55 + 0.45 * smoothstep(0, min(4 * width, along[-1] / 4), distance)
    return fade


def of_pool(world: World, pool: Pool, falls: list[Fall], bank_slope: float | None) -> Shore:
    """`falls` are those that land close by."""
    outline, radius = pool.outline, pool.radius
    size = min(pool.width / 2, 0.7 * radius)
    depth = max(
        1.3 * kinds.channel_depth(2 * size), min(0.3 * radius, 2.5 + 0.02 * radius), 1.4 * (pool.level - pool.low)
    )
    step = float(np.linalg.norm(np.diff(outline, axis=0), axis=1).mean())
    shore = _banks(world, [(outline, right_normals(outline))], pool.level, size, bank_slope, step, "wrap")
    for fall in falls:
        channel = fall.channel
        if abs(channel.level[fall.impact] - pool.level) < channel.depth:
            gap = channel.along[fall.foot] - channel.along[fall.lip]
            distance = np.linalg.norm(outline - channel.points[fall.lip], axis=1) - gap
            wall = fall.drop / gap * smoothstep(1.6 * channel.width, 0.5 * channel.width, distance)
            shore["bank"] = np.maximum(shore["bank"], wall)
    shore |= {"x": outline[:, 0], "y": outline[:, 1], "half": 0.0, "size": size, "depth": depth, "wobble": 0.8}
    shore |= {
        "shelf": min(0.85 * radius, 8 * depth),
        "level": pool.level,
        "low": pool.low,
        "high": pool.high,
        "fade": 1.0,
        "pool": 1.0,
    }
    still = "air", "along", "travel_time", "east", "north", "foam", "flatness", "disturbance", "rocks"
    return Shore(shore | dict.fromkeys(still, 0.0), closed=True)


def headwall_reach(fall: Fall) -> float:
    """How far from its lip a fall steepens the banks of a pool."""
    return float(fall.channel.along[fall.foot] - fall.channel.along[fall.lip]) + 1.6 * fall.channel.width


def lip_width(fall: Fall) -> float:
    """Small falls pour through a notch, and large ones over a sill."""
    return fall.channel.width * float(0.55 + 0.45 * kinds.FLATNESS[fall.type])


def lip_rocks(fall: Fall, seed: int) -> Array:
    """The boulders that part a wide fall, as rows of metres to the right of its middle, and radius."""
    rng, width = np.random.default_rng([seed, fall.channel.arc.course.number, fall.lip, 5]), lip_width(fall)
    count = int(kinds.FLATNESS[fall.type] == 1) + int(width > 25)
    across = rng.choice([-1, 1]) * np.array([rng.uniform(0.14, 0.27), -rng.uniform(0.2, 0.34)]) * width
    return np.column_stack([across, fall.channel.depth * np.array([1.25, 1.05])])[:count]


def _banks(
    world: World,
    edges: list[tuple[Array, Array]],
    level: Any,
    size: float,
    angle: float | None,
    step: float,
    mode: str,
) -> dict[str, Any]:
    """How steeply the sides of the cut rise, as a tangent, and how far out they and any embankment may reach.

    Without an `angle`, shallow cuts have gentle sides, and deep ones are gorges.
    """
    banks, reaches = [], []
    for edge, outward in edges:
        cut = world.height_at(edge + outward * LIP * size, smooth=True) - level
        bank = 0.55 + 0.5 * smoothstep(0.2, 1.2, cut / size) + 1.3 * smoothstep(1, 5, cut / size)
        bank = bank if angle is None else np.full(len(edge), np.tan(np.radians(angle)))
        run = np.abs(cut) / bank + 2 * size
        rise = (world.height_at(edge + outward * (LIP * size + run[:, None]), smooth=True) - level - cut) / run
        bank = np.maximum(bank, rise + np.minimum(bank, 0.5))
        banks.append(bank)
        reaches.append(np.where(cut > 0, cut / (bank - np.maximum(rise, 0)), -cut / np.clip(0.8 + rise, 0.4, 0.8)))
    reach = 1.9 * np.max(reaches, axis=0) + 3.8 * LIP * size
    window = min(int(0.6 * np.sort(reach)[len(reach) * 9 // 10] / step), len(reach)) | 1
    reach = ndimage.uniform_filter1d(ndimage.maximum_filter1d(reach, window, mode=mode), window, mode=mode)
    return {"bank": smoothed(np.max(banks, axis=0), 1 + size / step, mode), "reach": reach}
