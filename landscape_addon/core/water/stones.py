"""Where boulders lie in and beside the water, by its type (Emilien 2014, 4.4.3)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..common.types import Array
from ..grid.lines import lengths_along
from ..grid.vectors import unit
from ..model.memo import Memo
from ..model.world import Instances, World
from . import kinds
from .courses import right_normals
from .fields import Shore
from .shores import lip_rocks
from .waters import Channel, Fall, Waters

KIND, SPECIES = "river rock", "river rock"
_MAX_ROCKS = 60_000


def stones(
    world: World, waters: Waters, shores: Sequence[Shore], amount: float, seed: int, memo: Memo, *, draft: bool
) -> tuple[Instances, Array]:
    """The rocks, and rows of x, y, z and radius for those that are large enough to leave a wake."""
    channels = [*waters.channels, *[None] * len(waters.pools)]
    densities = [memo(_rock_density, shore, channel) for shore, channel in zip(shores, channels, strict=True)]
    thinned = min(1.0, _MAX_ROCKS / max(amount * sum(total for *_, total in densities), 1))
    table = np.concatenate(
        [
            memo(_scattered_rocks, shore, rocks, amount * counts, thinned, draft, [seed, number, 2])
            for number, (shore, (rocks, counts, _)) in enumerate(zip(shores, densities, strict=True))
        ]
    )
    scattered = len(table)
    table = np.concatenate([table, *(memo(_lip_rock_rows, fall, seed) for fall in waters.falls if amount)])
    places, radius = table[:, :2], table[:, 2]
    ring: Array = np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])[:, None] * 0.7 * radius[:, None] + places
    ground = world.height_at(ring.reshape(-1, 2)).reshape(5, -1)
    # None clings to a wall, and each sits low enough to touch the ground all round.
    keep = (np.ptp(ground, axis=0) < 2.1 * radius) & world.terrain.contains(places)
    if (shifts := world.shifts_at(places)) is not None:
        keep &= np.hypot(*shifts.T) * np.ptp(ground, axis=0) < 0.4 * radius**2
    ground[:, scattered:], keep[scattered:] = ground[0, scattered:], world.terrain.contains(places[scattered:])
    positions = np.column_stack([places, np.minimum(ground[0] - 0.1 * radius, ground.min(axis=0) + 0.25 * radius)])
    rocks = Instances(KIND, positions, 2 * np.pi * table[:, 3], radius / 1.25, SPECIES, footprint=0.3).where(keep)
    return rocks, np.column_stack([positions, radius])[keep & (table[:, 4] > 0)]


def _lip_rock_rows(fall: Fall, seed: int) -> Array:
    (across, radius), direction = lip_rocks(fall, seed).T, unit(fall.throw)
    places = (
        fall.channel.points[fall.lip] + np.outer(across, direction[::-1] * [1, -1]) - np.outer(0.6 * radius, direction)
    )
    return np.column_stack([places, radius, across % 1, np.ones(len(radius))])


def _rock_density(shore: Shore, channel: Channel | None) -> tuple[Array, Array, float]:
    """How rough each point is, how many rocks belong there, and how many in all."""
    rocks = np.broadcast_to(shore["rocks"] + 0.4 * shore["pool"], len(shore["x"])).copy()
    for fall in channel.falls if channel else ():
        rocks[max(fall.lip - 1, 0) : fall.outlet] = 0
        rocks[max(fall.outlet - 1, fall.impact) : fall.outlet + 3] = 0.3 + 0.7 * kinds.ROCKS[fall.type]
    counts = 42 * rocks * np.gradient(lengths_along(np.column_stack([shore["x"], shore["y"]]))) / shore["size"]
    return rocks, counts, float(counts.sum())


def _scattered_rocks(shore: Shore, rocks: Array, counts: Array, thinned: float, draft: bool, seed: list[int]) -> Array:
    """Many small ones along the edges and a few large ones in the current, more and larger where it is rough.

    Rows of x, y, radius, turn, and whether it is among the larger.
    """
    rng, line = np.random.default_rng(seed), np.column_stack([shore["x"], shore["y"]])
    at = np.repeat(np.arange(len(line)), rng.poisson(counts * thinned))
    size, half = shore["size"], np.broadcast_to(shore["half"], len(line))[at]
    # Sizes follow a power law, of which thinning keeps the large end.
    radius = 0.062 * size**0.65 * (0.8 + rocks[at].clip(max=1)) / (thinned**0.5 * rng.random(len(at)) + 0.02) ** 0.5
    # The largest lie in the current, where it is rough.
    large = rng.random(len(at)) < 0.045 * rocks[at].clip(max=1) / thinned**0.5
    radius[large] = 0.27 * size**0.7 * rng.uniform(0.7, 1.5, large.sum())
    edge = rng.choice([-1, 1], len(at)) * half + rng.normal(0, 0.25 * size, len(at))
    midstream = rng.random(len(at)) < np.where(large, 0.55, 0.2)
    aside = edge if shore.closed else np.where(midstream, rng.uniform(-1, 1, len(at)) * half, edge)
    places = line[at] + np.gradient(line, axis=0)[at] * rng.uniform(-0.5, 0.5, (len(at), 1))
    rank = np.argsort(np.argsort(radius)) / max(len(at), 1)
    table = np.column_stack(
        [places + right_normals(line)[at] * aside[:, None], radius, rng.random(len(at)), rank >= 0.7]
    )
    return table[rank >= 0.8] if draft else table
