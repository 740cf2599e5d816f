"""Cutting beds, banks, gorges and overhangs into the ground, as insets (Emilien 2014, 4.4.2)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..grid.filters import smoothstep
from ..grid.kernels import in_bands
from ..grid.types import Array, Grid, Points
from ..meshing import unit
from ..world import World
from . import kinds
from .courses import STATIONS, inside
from .fields import Shores, nearby_order
from .levels import Fall, Waters
from .roughness import rough
from .shores import LIP, Shore

f32 = np.float32
_RUN = 32768
"""Points that are worked on at a time, which then stay in the processor's cache."""


@dataclass(frozen=True, eq=False)
class Site:
    """The inset points that are in or close to water."""

    index: Array
    """Among all inset points."""
    x: Grid
    y: Grid
    ground: Grid
    shifts: Points
    near: dict[str, Grid]
    """What `Shores.at` gives."""


def refine(world: World, waters: Waters, shores: Sequence[Shore], across: float) -> World:
    """Insets with about `across` points over the width of each channel, more on falls and fewer up the valley sides."""
    discs = []

    def add(x: Array, y: Array, radii: Array | float, spacings: Array | float, every: int = 1) -> None:
        discs.append(np.column_stack(np.broadcast_arrays(x, y, radii, spacings))[::every])

    for shore in shores:
        x, y, half, size, reach = (shore[name] for name in ("x", "y", "half", "size", "reach"))
        fine, line = 2.8 * size / across, bool(np.any(half))
        step = float(np.hypot(np.diff(x), np.diff(y)).mean())
        add(x, y, half + max(1.5 * LIP * size, 0.7 * step), fine, 2 if line else 1)
        for share in 0.45, 1.0:
            spacing = np.maximum(share * reach * 1.6 / across, 2 * fine)
            add(x, y, half + share * reach, spacing, max(1, min(int(0.2 * reach.min() / step), len(x) // 3)))
    for pool in waters.pools:
        low, high = pool.outline.min(axis=0), pool.outline.max(axis=0)
        step = max(pool.radius / 2, float((high - low).max()) / 40)
        places = np.stack(np.meshgrid(*(np.arange(*ends, step) for ends in zip(low, high, strict=True))), -1)
        x, y = places.reshape(-1, 2)[inside(pool.outline, places.reshape(-1, 2))].T
        add(x, y, step, max(1.4 * pool.width, 0.9 * pool.radius) / across)
    for fall in waters.falls:
        channel = fall.channel
        gap = channel.along[fall.foot] - channel.along[fall.lip]
        x, y = channel.points[[fall.lip, fall.foot]].T
        add(x, y, 0.8 * channel.width + 0.5 * gap, max(1.3 * gap, 0.55 * channel.width) / across)
        x, y = channel.points[fall.lip : fall.outlet + 1 : STATIONS // 2].T
        add(x, y, 1.6 * channel.width + 0.35 * fall.drop, (0.75 * channel.width + 0.1 * fall.drop) / across)
    table = np.concatenate(discs)
    return world.refined(table[:, :2], table[:, 2], table[:, 3])


def carve(world: World, waters: Waters, shores: Shores, seed: int) -> tuple[World, Site]:
    """The refined world with the ground cut, and the maps `water` and `wet` raised."""
    points = world.inset_points()
    order = nearby_order(points)
    x, y, ground = (points[:, axis].astype(f32)[order] for axis in range(3))
    flooded = smoothstep(0.3, 0.7, world.map_at("water", points))[order] if "water" in world.maps else None
    (wet, under), shifts = np.zeros((2, len(x)), f32), np.zeros((len(x), 2), f32)
    runs = range(0, len(x), _RUN)
    kept: list[Any] = [None] * len(runs)

    def cut(first: int, last: int) -> None:
        for number in range(first, last):
            at = slice(runs[number], runs[number] + _RUN)
            near, before = shores.at(x[at], y[at]), ground[at].copy()
            _wobble(shores, x[at], y[at], near, seed)
            ground[at] = _section(x[at], y[at], before, near, seed)
            if flooded is not None:  # no banks are built in the sea
                ground[at] -= flooded[at] * np.maximum(ground[at] - before, 0)
            shifts[at] = _crags(x[at], y[at], ground[at], near, seed)
            inland = np.where(near["rim"] < 1, near["inland"] / (LIP * near["size"]), f32(99))
            # The washed strip widens more slowly than the river.
            away = np.maximum((ground[at] - near["level"]) / kinds.freeboard(near["depth"]), inland)
            wet[at] = smoothstep(2.4, 0.3, away * np.maximum(near["size"] / 3, 1) ** 0.45)
            under[at] = (inland < 1) & (ground[at] < near["stage"])
            for fall in waters.falls:
                _overhang(fall, x[at], y[at], ground[at], shifts[at], wet[at], near["rim"])
            close = np.flatnonzero(inland < 3.5)
            kept[number] = close + at.start, {name: values[close] for name, values in near.items()}

    in_bands(cut, len(runs), least=1)
    close = np.concatenate([part for part, _ in kept])
    near = {name: np.concatenate([values[name] for _, values in kept]) for name in kept[0][1]}
    back = np.empty_like(order)
    back[order] = np.arange(len(order))
    world = world.with_inset(ground[back], {"water": under[back], "wet": wet[back]}, shifts.take(back, axis=0))
    return world, Site(order[close], x[close], y[close], ground[close], shifts[close], near)


def _wobble(shores: Shores, x: Grid, y: Grid, near: dict[str, Grid], seed: int) -> None:
    """Look again from a little way off, so that banks and steps are not drawn with a ruler. The middle stays."""
    close = np.flatnonzero((near["inland"] < 1.5 * near["size"]) & (near["inland"] > -near["size"]) & (near["rim"] < 1))
    size, inland = near["size"][close], near["inland"][close] / near["size"][close]
    middle = np.where(near["pool"][close] > 0.5, 1, near["half"][close] / size)
    amount = f32(0.36) * size * near["wobble"][close] * smoothstep(-middle, 0, inland) * smoothstep(1.5, 0.4, inland)
    moved = [at[close] + amount * rough(x[close], y[close], 0, size, seed + salt) for salt, at in ((2, x), (3, y))]
    again = shores.at(*moved)
    valid = again["rim"] < 1
    close, kept = (close, slice(None)) if valid.all() else (close[valid], valid)
    for name, values in again.items():
        near[name][close] = values[kept]


def _section(x: Grid, y: Grid, before: Grid, near: dict[str, Grid], seed: int) -> Grid:
    """The bed, and beside it the old ground held between an embankment and the sides of a cut."""
    inland, size, depth, bank = near["inland"], near["size"], near["depth"], near["bank"]
    out = np.maximum(inland, 0)
    grain = rough(x, y, 0, 0.8 * size + 0.7 * out, seed + 4)
    shallow = 1 - np.clip(-inland / near["shelf"], 0, 1)
    bed = depth * (1 - shallow ** (1.4 + 2.6 * near["flatness"])) * (1 + 0.22 * np.tanh(grain) * (0.3 + shallow))
    lip = LIP * size
    rise = kinds.freeboard(depth) * (1 - np.maximum(1 - out / lip, 0) ** 2)
    lowest = rise * (1 + 0.15 * np.abs(grain)) - 0.8 * _eased(out - 1.5 * lip, lip)
    run = _eased(out - lip * smoothstep(2.5, 0.8, bank) * (0.5 + 0.4 * np.tanh(grain)), 0.4 * lip) * smoothstep(
        0, 0.2 * lip, out
    )
    wall = bank * run * (1 + 0.3 * np.tanh(grain))
    # Hard beds stand out as ledges.
    beds = rough(0.06 * x, 0.06 * y, near["level"] + wall, 1.5 * size + 0.2 * wall, seed + 5)
    wall += smoothstep(0.7, 1.6, bank) * np.minimum(0.5 * wall, 0.55 * size + 0.07 * wall) * np.tanh(beds)
    highest = np.maximum(1.25 * rise + wall, lowest)
    old = before - near["level"] + 0.1 * size * grain
    soft = 0.25 * np.minimum(out, 2 * size) + f32(1e-4)
    side = np.maximum(old - _eased(old - highest, soft), lowest)
    ground = near["level"] + np.where(inland < 0, -bed, side)
    ground = np.where(
        inland < 0, ground + near["pool"] * smoothstep(0, -size, inland) * np.minimum(before - ground, 0), ground
    )
    # A small channel keeps its bed through the shallows of a larger one.
    ground -= smoothstep(0, -0.15 * size, inland) * np.clip(ground - near["floor"], 0, 4 * size)
    return before + (ground - before) * smoothstep(1.0, 0.55, near["rim"])


def around(x: Grid, y: Grid, centre: Points, radius: float) -> Array:
    """The points in a square."""
    (west, south), (east, north) = (centre - radius).astype(f32), (centre + radius).astype(f32)
    return np.flatnonzero((x > west) & (x < east) & (y > south) & (y < north))


def _eased(values: Array, width: Array) -> Array:
    """The positive part, with its corner rounded over `width` each way."""
    return np.maximum(values, 0) + np.maximum(width - np.abs(values), 0) ** 2 / (4 * width)


def _crags(x: Grid, y: Grid, ground: Grid, near: dict[str, Grid], seed: int) -> Points:
    """Walls are pushed in and out, as blocks and as level beds, which heights alone cannot do."""
    shifts = np.zeros((len(x), 2), f32)
    size, above, out = near["size"], ground - near["level"], np.maximum(near["inland"], 0)
    amount = smoothstep(0.55, 1.2, above / (out + 0.3 * size)) * smoothstep(0.15, 0.7, above / size)
    amount = np.maximum(amount, near["air"]) * smoothstep(1, 0.6, near["rim"])
    at = np.flatnonzero(amount > 0)
    x, y, z, scale = x[at], y[at], ground[at], 1.2 * size[at] + 0.15 * out[at]
    for axis in 0, 1:
        blocks, beds = rough(x, y, 0.8 * z, scale, seed + 6 + axis), rough(x / 5, y / 5, z, scale / 2, seed + 10 + axis)
        shifts[at, axis] = scale * amount[at] * (0.14 * np.tanh(3 * blocks) + 0.1 * np.tanh(4 * beds))
    return shifts


def _overhang(fall: Fall, x: Grid, y: Grid, ground: Grid, shifts: Points, wet: Grid, rim: Grid) -> None:
    """Push the cliff back under its lip, most at two thirds of the way down, and wet all that the spray reaches."""
    channel, drop = fall.channel, fall.drop
    lip, width, way = channel.points[fall.lip], channel.width, unit(fall.throw)
    gap = channel.along[fall.foot] - channel.along[fall.lip]
    recess = min(0.16 * drop, 0.7 * width)
    radius = 2.3 * width + 2.5 * (gap + recess) + 0.2 * drop
    at = around(x, y, lip, radius)
    if not len(at):
        return
    east, north = x[at] - lip[0], y[at] - lip[1]
    ahead, aside = east * way[0] + north * way[1], np.abs(east * way[1] - north * way[0])
    down = np.clip((channel.level[fall.lip] - channel.depth - ground[at]) / drop, 0, 1)
    push = gap * down + recess * smoothstep(0.03, 0.6, down) * (1 - 0.3 * smoothstep(0.7, 1, down))
    push *= smoothstep(0.6 * width + 1.3 * (gap + recess), 0.5 * width, aside) * smoothstep(-width, 0, ahead)
    push *= smoothstep(gap + 1.8 * (gap + recess), gap, ahead) * smoothstep(1, 0.6, rim[at])
    shifts[at] -= push[:, None] * way
    spread = 0.6 * width + down * (0.6 * width + 0.6 * gap + 0.1 * drop)
    soaked = smoothstep(1.9, 0.6, np.hypot(aside, np.maximum(np.abs(ahead - gap) - gap, 0)) / spread)
    wet[at] = np.maximum(wet[at], soaked * smoothstep(0, 0.1, down) * smoothstep(1, 0.6, rim[at]))
