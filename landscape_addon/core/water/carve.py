"""Cutting beds, banks, gorges and overhangs into the ground, as insets (Emilien 2014, 4.4.2)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.types import Array, Grid, Points
from ..grid.kernels import each
from ..grid.vectors import unit
from ..model.maps import WATER, WET
from ..model.memo import Memo
from ..model.world import World
from . import kinds
from .boxes import Box, box_of, disjoint, indices_in, square
from .courses import POINTS_PER_WIDTH, inside
from .fields import Shore, blend_shores
from .ramps import positive, ramp, soft_clamp, soft_positive
from .roughness import noise_at
from .shores import LIP
from .tiles import morton_order, tiles
from .waters import Fall, Pool, Waters

f32 = np.float32
_SHORE_VALUES = ("wobble", "pool", "air", "shelf", "flatness", "low", "high")
_BED_VALUES = ("inland", "size", "shelf", "flatness", "level", "depth", "pool")
_KEPT_VALUES = ("inland", "size", "level", "low", "high", "x", "y")


@dataclass(frozen=True, eq=False)
class CarvedTile:
    """A tile of inset points after carving."""

    ground: Grid
    wet: Grid
    shifts: Points
    shores: Sequence[Shore]
    close: Array
    """The indices of the points in or near water, in `morton_order`."""
    near: dict[str, Grid]
    """At those points: the water's edge and levels, and the `x` and `y` at which to read its other values."""
    places: Points
    """The x and y of those points."""


def refine(world: World, waters: Waters, shores: Sequence[Shore], across: float, memo: Memo) -> World:
    """Insets with about `across` points over the width of each channel, more on falls and fewer up the valley sides."""
    discs = [memo(_shore_discs, shore) for shore in shores] + [memo(_pool_discs, pool) for pool in waters.pools]
    table = np.concatenate(discs + [memo(_fall_discs, fall) for fall in waters.falls])
    # A disc that lies within wider ones counts only if it splits cells.
    table = table[(table[:, 4] == 0) | (table[:, 3] < across * world.terrain.cell_size)]
    return world.refined(table[:, :2], table[:, 2], table[:, 3] / across)


def _discs(x: Array, y: Array, radii: Array | float, spacings: Array | float, *, inner: bool = False) -> Array:
    """Refinement discs, as rows of x, y, radius, spacing and `inner`. Spacings are for one point across a channel."""
    discs = np.empty((len(x), 5))
    discs[:, 0], discs[:, 1], discs[:, 2], discs[:, 3], discs[:, 4] = x, y, radii, spacings, inner
    return discs


def _shore_discs(shore: Shore) -> Array:
    x, y, half, size, reach = (shore[name] for name in ("x", "y", "half", "size", "reach"))
    fine, step = 2.8 * size, float(np.hypot(np.diff(x), np.diff(y)).mean())
    discs = [_discs(x, y, half + max(1.5 * LIP * size, 0.7 * step), fine, inner=True)[:: 1 if shore.closed else 2]]
    taken = [*range(0, len(x) - 1, max(1, min(int(0.4 * reach.min() / step), len(x) // 3))), -1]
    for share in 0.5, 1.0:
        spacing = np.maximum(share * reach * 1.6, 2 * fine)
        discs.append(_discs(x, y, half + share * reach, spacing, inner=share < 1)[taken])
    return np.concatenate(discs)


def _pool_discs(pool: Pool) -> Array:
    low, high = pool.outline.min(axis=0), pool.outline.max(axis=0)
    step = max(pool.radius / 2, float((high - low).max()) / 40)
    places = np.stack(np.meshgrid(*(np.arange(*ends, step) for ends in zip(low, high, strict=True))), -1)
    x, y = places.reshape(-1, 2)[inside(pool.outline, places.reshape(-1, 2))].T
    return _discs(x, y, step, max(1.4 * pool.width, 0.9 * pool.radius))


def _fall_discs(fall: Fall) -> Array:
    channel, width = fall.channel, fall.channel.width
    gap = channel.along[fall.foot] - channel.along[fall.lip]
    x, y = channel.points[[fall.lip, fall.foot]].T
    cliff = _discs(x, y, 0.8 * width + 0.5 * gap, max(1.3 * gap, 0.55 * width))
    x, y = channel.points[fall.lip : fall.outlet + 1 : POINTS_PER_WIDTH // 2].T
    return np.vstack([cliff, _discs(x, y, 1.6 * width + 0.35 * fall.drop, 0.75 * width + 0.1 * fall.drop)])


def carve(
    world: World, waters: Waters, shores: Sequence[Shore], tile: int, seed: int, memo: Memo
) -> tuple[World, list[tuple[Array, CarvedTile]]]:
    """The refined world with the ground cut and the map `wet` raised; and each cut, with the inset points close by."""
    assert world.insets
    points = world.inset_points()
    xs, ys, ground = (points[:, axis].astype(f32) for axis in range(3))
    flooded = ramp(0.3, 0.7, world.map_at(WATER, points)) if WATER in world.maps else None
    wet, shifts = np.zeros(len(xs), f32), np.zeros((len(xs), 2), f32)
    cliffs = [(fall, _cliff(fall)[2]) for fall in waters.falls]

    def cut(index: Array) -> tuple[Array, CarvedTile] | None:
        x, y = xs.take(index), ys.take(index)
        box = box_of(x, y)
        if not (near := [shore for shore in shores if not disjoint(shore.box, box)]):
            return None
        falls = [fall for fall, cliff in cliffs if not disjoint(cliff, box)]
        made = memo(
            _carve_tile, x, y, ground.take(index), None if flooded is None else flooded[index], near, falls, seed
        )
        ground[index], wet[index] = made.ground, made.wet
        shifts.view(np.int64)[:, 0][index] = made.shifts.view(np.int64)[:, 0]  # far faster than by rows
        return index.take(made.close), made

    cuts = each(cut, tiles(world.insets.tree.places, max(world.terrain.shape), tile))
    return world.with_inset(ground, {WET: wet}, shifts), [one for one in cuts if one and len(one[0])]


def _carve_tile(
    x: Grid, y: Grid, old: Grid, flooded: Grid | None, shores: list[Shore], falls: list[Fall], seed: int
) -> CarvedTile:
    order = morton_order(x, y)
    x, y, before = x.take(order), y.take(order), old.take(order)
    near = blend_shores([shore.coarse for shore in shores], _SHORE_VALUES, x, y) | {"x": x.copy(), "y": y.copy()}
    _perturb_banks(shores, x, y, near, seed)
    ground = _cross_section(x, y, before, near, seed)
    if flooded is not None:  # no banks are built in the sea
        ground -= flooded[order] * np.maximum(ground - before, 0)
    shifts = _rock_displacement(x, y, ground, near, seed)
    inland = near["inland"] / (LIP * near["size"]) + (near["rim"] >= 1) * f32(99)
    # The wet strip widens more slowly than the river.
    away = np.maximum((ground - near["level"]) / kinds.freeboard(near["depth"]), inland)
    wet = ramp(2.4, 0.3, away * np.sqrt(1 + 0.85 * positive(near["size"] / 3 - 1)))
    for fall in falls:
        _overhang(fall, x, y, ground, shifts, wet, near["rim"])
    close, inverse = np.flatnonzero(inland < 3.5), np.empty_like(order)
    inverse[order] = np.arange(len(order))
    kept = {name: near[name].take(close) for name in _KEPT_VALUES} | {"ground": ground.take(close)}
    places = np.column_stack([x.take(close), y.take(close)])
    return CarvedTile(
        ground.take(inverse), wet.take(inverse), shifts.take(inverse, axis=0), shores, order.take(close), kept, places
    )


def _perturb_banks(shores: list[Shore], x: Grid, y: Grid, near: dict[str, Grid], seed: int) -> None:
    """Near water, blend the shores again at full detail and at positions displaced by noise.

    This keeps banks and steps from being straight. The middle of a channel is not displaced.
    """
    inland = near["inland"] / near["size"]
    away = inland + 2 * positive(-inland) * (near["pool"] >= 1)  # the middle of a pool is as far off as dry land
    close = np.flatnonzero((away < 1.3) & (near["rim"] < 1))
    x, y, size, inland = x[close], y[close], near["size"][close], inland[close]
    middle = near["half"][close] / size + near["pool"][close]
    amount = f32(0.36) * size * near["wobble"][close] * ramp(-middle, 0, inland) * ramp(1.3, 0.3, inland)
    # Also keeps the middle of a brook that crosses a river's shallows.
    amount = np.minimum(amount, 0.4 * near["middle"][close])
    x, y = x + amount * noise_at(x, y, 0, size, seed + 2), y + amount * noise_at(x, y, 0, size, seed + 3)
    precise = blend_shores(shores, _SHORE_VALUES, x, y) | {"x": x, "y": y}
    coarse_share = ramp(0.9, 1.3, away[close])
    coarse_share[precise["rim"] >= 1] = 1
    outer = np.flatnonzero(coarse_share > 0)
    for name in "inland", "level", "low", "high", "depth", "air", "size", "bank":
        precise[name][outer] += (near[name][close[outer]] - precise[name][outer]) * coarse_share[outer]
    for name in precise.keys() - {"half", "reach", "wobble", "across", "rim", "middle"}:
        near[name][close] = precise[name]


def _cross_section(x: Grid, y: Grid, before: Grid, near: dict[str, Grid], seed: int) -> Grid:
    """The carved heights: the bed, and beside it the old ground clamped between an embankment and a cutting."""
    inland, size, depth, bank = near["inland"], near["size"], near["depth"], near["bank"]
    from_edge = positive(inland)
    noise = noise_at(x, y, 0, 0.8 * size + 0.7 * from_edge, seed + 4)
    clamped_noise, lip = soft_clamp(noise), LIP * size
    rise = kinds.freeboard(depth) * (1 - positive(1 - from_edge / lip) ** 2)
    lowest = rise * (1 + 0.15 * np.abs(noise)) - 0.8 * soft_positive(from_edge - 1.5 * lip, lip)
    run = soft_positive(from_edge - lip * ramp(2.5, 0.8, bank) * (0.5 + 0.4 * clamped_noise), 0.4 * lip)
    wall = bank * run * ramp(0, 0.2 * lip, from_edge) * (1 + 0.3 * clamped_noise)
    old, soft = before - near["level"] + 0.1 * size * noise, 0.25 * np.minimum(from_edge, 2 * size) + f32(1e-4)
    # Hard beds stand out as ledges.
    at = np.flatnonzero((bank > 0.7) & (wall > 0) & (old + soft > 1.25 * rise + 0.5 * wall))
    wall_height, wall_size = wall[at], size[at]
    beds = noise_at(
        0.06 * x[at], 0.06 * y[at], near["level"][at] + wall_height, 1.5 * wall_size + 0.2 * wall_height, seed + 5
    )
    wall[at] += (
        ramp(0.7, 1.6, bank[at])
        * np.minimum(0.5 * wall_height, 0.55 * wall_size + 0.07 * wall_height)
        * soft_clamp(beds)
    )
    highest = np.maximum(1.25 * rise + wall, lowest)
    ground = near["level"] + np.maximum(old - soft_positive(old - highest, soft), lowest)
    at = np.flatnonzero(inland < 0)
    ground[at] = _bed(before[at], clamped_noise[at], {name: near[name][at] for name in _BED_VALUES})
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


def _rock_displacement(x: Grid, y: Grid, ground: Grid, near: dict[str, Grid], seed: int) -> Points:
    """Horizontal shifts that give steep walls blocks and level strata, which heights alone cannot do."""
    shifts = np.zeros((len(x), 2), f32)
    size, above, out = near["size"], ground - near["level"], positive(near["inland"])
    amount = ramp(0.55, 1.2, above / (out + 0.3 * size)) * ramp(0.15, 0.7, above / size)
    amount = np.maximum(amount, near["air"]) * ramp(1, 0.6, near["rim"])
    at = np.flatnonzero(amount > 0)
    x, y, z, scale = x[at], y[at], ground[at], 1.2 * size[at] + 0.15 * out[at]
    for axis in 0, 1:
        blocks, beds = (
            noise_at(x, y, 0.8 * z, scale, seed + 6 + axis),
            noise_at(x / 5, y / 5, z, scale / 2, seed + 10 + axis),
        )
        shifts[at, axis] = scale * amount[at] * (0.14 * soft_clamp(3 * blocks) + 0.1 * soft_clamp(4 * beds))
    return shifts


def _cliff(fall: Fall) -> tuple[float, float, Box]:
    """The distance from a fall's lip to its foot, the depth of its undercut, and the box that it affects."""
    channel = fall.channel
    gap, recess = channel.along[fall.foot] - channel.along[fall.lip], min(0.16 * fall.drop, 0.7 * channel.width)
    return gap, recess, square(channel.points[fall.lip], 2.3 * channel.width + 2.5 * (gap + recess) + 0.2 * fall.drop)


def _overhang(fall: Fall, x: Grid, y: Grid, ground: Grid, shifts: Points, wet: Grid, rim: Grid) -> None:
    """Push the cliff back under its lip, most at two thirds of the way down, and wet all that the spray reaches."""
    channel, drop = fall.channel, fall.drop
    lip, width, direction = channel.points[fall.lip], channel.width, unit(fall.throw)
    gap, recess, box = _cliff(fall)
    at = indices_in(x, y, box)
    at = at[ground[at] < channel.level[fall.lip] - channel.depth]
    east, north, (forward, left) = x[at] - f32(lip[0]), y[at] - f32(lip[1]), direction.tolist()
    ahead, sideways = east * forward + north * left, np.abs(east * left - north * forward)
    damp = 1.9 * (1.2 * width + 0.6 * gap + 0.1 * drop)
    sides, front = max(0.6 * width + 1.3 * (gap + recess), damp), max(2.8 * gap + 1.8 * recess, 2 * gap + damp)
    touched = np.flatnonzero((sideways < sides) & (ahead < front) & (ahead > -damp))
    at, ahead, sideways = at[touched], ahead[touched], sideways[touched]
    down = np.clip((channel.level[fall.lip] - channel.depth - ground[at]) / drop, 0, 1)
    push = gap * down + recess * ramp(0.03, 0.6, down) * (1 - 0.3 * ramp(0.7, 1, down))
    push *= ramp(0.6 * width + 1.3 * (gap + recess), 0.5 * width, sideways) * ramp(-width, 0, ahead)
    push *= ramp(gap + 1.8 * (gap + recess), gap, ahead) * ramp(1, 0.6, rim[at])
    shifts[:, 0][at] -= push * forward
    shifts[:, 1][at] -= push * left
    spread = 0.6 * width + down * (0.6 * width + 0.6 * gap + 0.1 * drop)
    soaked = ramp(1.9, 0.6, np.sqrt(sideways**2 + positive(np.abs(ahead - gap) - gap) ** 2) / spread)
    wet[at] = np.maximum(wet[at], soaked * ramp(0, 0.1, down) * ramp(1, 0.6, rim[at]))
