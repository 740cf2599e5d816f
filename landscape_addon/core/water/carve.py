"""Cutting beds, banks, gorges and overhangs into the ground, as insets (Emilien 2014, 4.4.2)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.types import Array, Grid, Points
from ..grid.kernels import each
from ..grid.vectors import unit
from ..model.memo import Memo
from ..model.world import World
from . import kinds
from .boxes import Box, apart, around, box_of, square
from .courses import STATIONS, inside
from .fields import Shore, blended
from .ramps import eased, limited, positive, ramp
from .roughness import rough
from .shores import LIP
from .tiles import nearby_order, tiles
from .waters import Fall, Pool, Waters

f32 = np.float32
_ASKED = ("wobble", "pool", "air", "shelf", "flatness", "low", "high")
_OF_BED = ("inland", "size", "shelf", "flatness", "level", "depth", "pool")
_KEPT = ("inland", "size", "level", "low", "high", "x", "y")


@dataclass(frozen=True, eq=False)
class Cut:
    """A tile of inset points after carving."""

    ground: Grid
    wet: Grid
    shifts: Points
    shores: Sequence[Shore]
    close: Array
    """Those that are in or close to water, in `nearby_order`."""
    near: dict[str, Grid]
    """At those: the water's edge and levels, and the `x` and `y` at which its other values are to be read."""
    places: Points
    """And their own x and y."""


def refine(world: World, waters: Waters, shores: Sequence[Shore], across: float, memo: Memo) -> World:
    """Insets with about `across` points over the width of each channel, more on falls and fewer up the valley sides."""
    discs = [memo(_along, shore) for shore in shores] + [memo(_over, pool) for pool in waters.pools]
    table = np.concatenate(discs + [memo(_round, fall) for fall in waters.falls])
    # A disc that lies within wider ones counts only if it splits cells.
    table = table[(table[:, 4] == 0) | (table[:, 3] < across * world.terrain.cell_size)]
    return world.refined(table[:, :2], table[:, 2], table[:, 3] / across)


def _discs(x: Array, y: Array, radii: Array | float, spacings: Array | float, *, inner: bool = False) -> Array:
    """Rows of these five. The spacings are for one point across a channel."""
    discs = np.empty((len(x), 5))
    discs[:, 0], discs[:, 1], discs[:, 2], discs[:, 3], discs[:, 4] = x, y, radii, spacings, inner
    return discs


def _along(shore: Shore) -> Array:
    x, y, half, size, reach = (shore[name] for name in ("x", "y", "half", "size", "reach"))
    fine, step = 2.8 * size, float(np.hypot(np.diff(x), np.diff(y)).mean())
    discs = [_discs(x, y, half + max(1.5 * LIP * size, 0.7 * step), fine, inner=True)[:: 1 if shore.closed else 2]]
    taken = [*range(0, len(x) - 1, max(1, min(int(0.4 * reach.min() / step), len(x) // 3))), -1]
    for share in 0.5, 1.0:
        spacing = np.maximum(share * reach * 1.6, 2 * fine)
        discs.append(_discs(x, y, half + share * reach, spacing, inner=share < 1)[taken])
    return np.concatenate(discs)


def _over(pool: Pool) -> Array:
    low, high = pool.outline.min(axis=0), pool.outline.max(axis=0)
    step = max(pool.radius / 2, float((high - low).max()) / 40)
    places = np.stack(np.meshgrid(*(np.arange(*ends, step) for ends in zip(low, high, strict=True))), -1)
    x, y = places.reshape(-1, 2)[inside(pool.outline, places.reshape(-1, 2))].T
    return _discs(x, y, step, max(1.4 * pool.width, 0.9 * pool.radius))


def _round(fall: Fall) -> Array:
    channel, width = fall.channel, fall.channel.width
    gap = channel.along[fall.foot] - channel.along[fall.lip]
    x, y = channel.points[[fall.lip, fall.foot]].T
    cliff = _discs(x, y, 0.8 * width + 0.5 * gap, max(1.3 * gap, 0.55 * width))
    x, y = channel.points[fall.lip : fall.outlet + 1 : STATIONS // 2].T
    return np.vstack([cliff, _discs(x, y, 1.6 * width + 0.35 * fall.drop, 0.75 * width + 0.1 * fall.drop)])


def carve(
    world: World, waters: Waters, shores: Sequence[Shore], tile: int, seed: int, memo: Memo
) -> tuple[World, list[tuple[Array, Cut]]]:
    """The refined world with the ground cut and the map `wet` raised; and each cut, with the inset points close by."""
    assert world.insets
    points = world.inset_points()
    xs, ys, ground = (points[:, axis].astype(f32) for axis in range(3))
    flooded = ramp(0.3, 0.7, world.map_at("water", points)) if "water" in world.maps else None
    wet, shifts = np.zeros(len(xs), f32), np.zeros((len(xs), 2), f32)
    cliffs = [(fall, _cliff(fall)[2]) for fall in waters.falls]

    def cut(index: Array) -> tuple[Array, Cut] | None:
        x, y = xs.take(index), ys.take(index)
        box = box_of(x, y)
        if not (near := [shore for shore in shores if not apart(shore.box, box)]):
            return None
        falls = [fall for fall, cliff in cliffs if not apart(cliff, box)]
        made = memo(_cut, x, y, ground.take(index), None if flooded is None else flooded[index], near, falls, seed)
        ground[index], wet[index] = made.ground, made.wet
        shifts.view(np.int64)[:, 0][index] = made.shifts.view(np.int64)[:, 0]  # far faster than by rows
        return index.take(made.close), made

    cuts = each(cut, tiles(world.insets.tree.places, max(world.terrain.shape), tile))
    return world.with_inset(ground, {"wet": wet}, shifts), [one for one in cuts if one and len(one[0])]


def _cut(x: Grid, y: Grid, old: Grid, flooded: Grid | None, shores: list[Shore], falls: list[Fall], seed: int) -> Cut:
    order = nearby_order(x, y)
    x, y, before = x.take(order), y.take(order), old.take(order)
    near = blended([shore.sketch for shore in shores], _ASKED, x, y) | {"x": x.copy(), "y": y.copy()}
    _wobble(shores, x, y, near, seed)
    ground = _section(x, y, before, near, seed)
    if flooded is not None:  # no banks are built in the sea
        ground -= flooded[order] * np.maximum(ground - before, 0)
    shifts = _crags(x, y, ground, near, seed)
    inland = near["inland"] / (LIP * near["size"]) + (near["rim"] >= 1) * f32(99)
    # The washed strip widens more slowly than the river.
    away = np.maximum((ground - near["level"]) / kinds.freeboard(near["depth"]), inland)
    wet = ramp(2.4, 0.3, away * np.sqrt(1 + 0.85 * positive(near["size"] / 3 - 1)))
    for fall in falls:
        _overhang(fall, x, y, ground, shifts, wet, near["rim"])
    close, back = np.flatnonzero(inland < 3.5), np.empty_like(order)
    back[order] = np.arange(len(order))
    kept = {name: near[name].take(close) for name in _KEPT} | {"ground": ground.take(close)}
    places = np.column_stack([x.take(close), y.take(close)])
    return Cut(ground.take(back), wet.take(back), shifts.take(back, axis=0), shores, order.take(close), kept, places)


def _wobble(shores: list[Shore], x: Grid, y: Grid, near: dict[str, Grid], seed: int) -> None:
    """Near water, look again at all of the shores' points, and from a little way off.

    So banks and steps are not drawn with a ruler. The middle stays.
    """
    inland = near["inland"] / near["size"]
    away = inland + 2 * positive(-inland) * (near["pool"] >= 1)  # the middle of a pool is as far off as dry land
    close = np.flatnonzero((away < 1.3) & (near["rim"] < 1))
    x, y, size, inland = x[close], y[close], near["size"][close], inland[close]
    middle = near["half"][close] / size + near["pool"][close]
    amount = f32(0.36) * size * near["wobble"][close] * ramp(-middle, 0, inland) * ramp(1.3, 0.3, inland)
    amount = np.minimum(amount, 0.4 * near["middle"][close])  # of a brook in a river's shallows too
    x, y = x + amount * rough(x, y, 0, size, seed + 2), y + amount * rough(x, y, 0, size, seed + 3)
    again = blended(shores, _ASKED, x, y) | {"x": x, "y": y}
    sketched = ramp(0.9, 1.3, away[close])
    sketched[again["rim"] >= 1] = 1
    outer = np.flatnonzero(sketched > 0)
    for name in "inland", "level", "low", "high", "depth", "air", "size", "bank":
        again[name][outer] += (near[name][close[outer]] - again[name][outer]) * sketched[outer]
    for name in again.keys() - {"half", "reach", "wobble", "across", "rim", "middle"}:
        near[name][close] = again[name]


def _section(x: Grid, y: Grid, before: Grid, near: dict[str, Grid], seed: int) -> Grid:
    """The bed, and beside it the old ground held between an embankment and the sides of a cut."""
    inland, size, depth, bank = near["inland"], near["size"], near["depth"], near["bank"]
    out = positive(inland)
    grain = rough(x, y, 0, 0.8 * size + 0.7 * out, seed + 4)
    lumps, lip = limited(grain), LIP * size
    rise = kinds.freeboard(depth) * (1 - positive(1 - out / lip) ** 2)
    lowest = rise * (1 + 0.15 * np.abs(grain)) - 0.8 * eased(out - 1.5 * lip, lip)
    run = eased(out - lip * ramp(2.5, 0.8, bank) * (0.5 + 0.4 * lumps), 0.4 * lip)
    wall = bank * run * ramp(0, 0.2 * lip, out) * (1 + 0.3 * lumps)
    old, soft = before - near["level"] + 0.1 * size * grain, 0.25 * np.minimum(out, 2 * size) + f32(1e-4)
    # Hard beds stand out as ledges.
    at = np.flatnonzero((bank > 0.7) & (wall > 0) & (old + soft > 1.25 * rise + 0.5 * wall))
    tall, small = wall[at], size[at]
    beds = rough(0.06 * x[at], 0.06 * y[at], near["level"][at] + tall, 1.5 * small + 0.2 * tall, seed + 5)
    wall[at] += ramp(0.7, 1.6, bank[at]) * np.minimum(0.5 * tall, 0.55 * small + 0.07 * tall) * limited(beds)
    highest = np.maximum(1.25 * rise + wall, lowest)
    ground = near["level"] + np.maximum(old - eased(old - highest, soft), lowest)
    at = np.flatnonzero(inland < 0)
    ground[at] = _bed(before[at], lumps[at], {name: near[name][at] for name in _OF_BED})
    # A small channel keeps its bed through the shallows and the banks of larger water, and runs there in a drought.
    at = np.flatnonzero(near["aside"] < 1)
    above = ground[at] - near["low"][at] + 0.15 * depth[at]
    cut = np.maximum(ground[at] - near["floor"][at], positive(above) * ramp(0.9, 0.4, near["aside"][at]))
    ground[at] -= np.minimum(cut, 4 * size[at])
    return before + (ground - before) * ramp(1.0, 0.55, near["rim"])


def _bed(before: Grid, lumps: Grid, near: dict[str, Grid]) -> Grid:
    inland, size = near["inland"], near["size"]
    shallow = np.maximum(1 + inland / near["shelf"], f32(1e-6))
    profile = (1 - shallow ** (1.4 + 2.6 * near["flatness"])) * (1 + 0.22 * lumps * (0.3 + shallow))
    ground = near["level"] - near["depth"] * profile
    return ground - near["pool"] * ramp(0, -size, inland) * positive(ground - before)


def _crags(x: Grid, y: Grid, ground: Grid, near: dict[str, Grid], seed: int) -> Points:
    """Walls are pushed in and out, as blocks and as level beds, which heights alone cannot do."""
    shifts = np.zeros((len(x), 2), f32)
    size, above, out = near["size"], ground - near["level"], positive(near["inland"])
    amount = ramp(0.55, 1.2, above / (out + 0.3 * size)) * ramp(0.15, 0.7, above / size)
    amount = np.maximum(amount, near["air"]) * ramp(1, 0.6, near["rim"])
    at = np.flatnonzero(amount > 0)
    x, y, z, scale = x[at], y[at], ground[at], 1.2 * size[at] + 0.15 * out[at]
    for axis in 0, 1:
        blocks, beds = rough(x, y, 0.8 * z, scale, seed + 6 + axis), rough(x / 5, y / 5, z, scale / 2, seed + 10 + axis)
        shifts[at, axis] = scale * amount[at] * (0.14 * limited(3 * blocks) + 0.1 * limited(4 * beds))
    return shifts


def _cliff(fall: Fall) -> tuple[float, float, Box]:
    """How far its foot lies from its lip, how far it is undercut, and the box that that touches."""
    channel = fall.channel
    gap, recess = channel.along[fall.foot] - channel.along[fall.lip], min(0.16 * fall.drop, 0.7 * channel.width)
    return gap, recess, square(channel.points[fall.lip], 2.3 * channel.width + 2.5 * (gap + recess) + 0.2 * fall.drop)


def _overhang(fall: Fall, x: Grid, y: Grid, ground: Grid, shifts: Points, wet: Grid, rim: Grid) -> None:
    """Push the cliff back under its lip, most at two thirds of the way down, and wet all that the spray reaches."""
    channel, drop = fall.channel, fall.drop
    lip, width, way = channel.points[fall.lip], channel.width, unit(fall.throw)
    gap, recess, box = _cliff(fall)
    at = around(x, y, box)
    at = at[ground[at] < channel.level[fall.lip] - channel.depth]
    east, north, (forward, left) = x[at] - f32(lip[0]), y[at] - f32(lip[1]), way.tolist()
    ahead, aside = east * forward + north * left, np.abs(east * left - north * forward)
    damp = 1.9 * (1.2 * width + 0.6 * gap + 0.1 * drop)
    sides, front = max(0.6 * width + 1.3 * (gap + recess), damp), max(2.8 * gap + 1.8 * recess, 2 * gap + damp)
    touched = np.flatnonzero((aside < sides) & (ahead < front) & (ahead > -damp))
    at, ahead, aside = at[touched], ahead[touched], aside[touched]
    down = np.clip((channel.level[fall.lip] - channel.depth - ground[at]) / drop, 0, 1)
    push = gap * down + recess * ramp(0.03, 0.6, down) * (1 - 0.3 * ramp(0.7, 1, down))
    push *= ramp(0.6 * width + 1.3 * (gap + recess), 0.5 * width, aside) * ramp(-width, 0, ahead)
    push *= ramp(gap + 1.8 * (gap + recess), gap, ahead) * ramp(1, 0.6, rim[at])
    shifts[:, 0][at] -= push * forward
    shifts[:, 1][at] -= push * left
    spread = 0.6 * width + down * (0.6 * width + 0.6 * gap + 0.1 * drop)
    soaked = ramp(1.9, 0.6, np.sqrt(aside**2 + positive(np.abs(ahead - gap) - gap) ** 2) / spread)
    wet[at] = np.maximum(wet[at], soaked * ramp(0, 0.1, down) * ramp(1, 0.6, rim[at]))
