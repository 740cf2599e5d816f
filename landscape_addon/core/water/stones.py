"""Where boulders lie in and beside the water, by its type (Emilien 2014, 4.4.3)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..grid.lines import lengths_along
from ..grid.types import Array
from ..world import Instances, World
from . import kinds
from .courses import beside
from .levels import Waters
from .shores import Shore

KIND, SPECIES = "river rock", "river rock"
_MOST = 60_000


def stones(
    world: World, waters: Waters, shores: Sequence[Shore], amount: float, seed: int, *, draft: bool
) -> Instances:
    """Many small ones along the edges and a few large ones in the current, more and larger where it is rough."""
    lines = [np.column_stack([shore["x"], shore["y"]]) for shore in shores]
    rough = [np.broadcast_to(shore["rocks"] + 0.4 * shore["pool"], len(shore["x"])).copy() for shore in shores]
    for channel, rocks in zip(waters.channels, rough, strict=False):
        for fall in channel.falls:
            rocks[fall.lip - 1 : fall.outlet] = 0
            rocks[max(fall.outlet - 1, fall.impact) : fall.outlet + 3] = 0.3 + 0.7 * kinds.ROCKS[fall.type]
    expected = [
        amount * 42 * rocks * np.gradient(lengths_along(line)) / shore["size"]
        for line, rocks, shore in zip(lines, rough, shores, strict=True)
    ]
    thinned = min(1.0, _MOST / max(sum(counts.sum() for counts in expected), 1))
    rows = []
    for number, (line, rocks, shore, counts) in enumerate(zip(lines, rough, shores, expected, strict=True)):
        rng = np.random.default_rng([seed, number, 2])
        at = np.repeat(np.arange(len(line)), rng.poisson(counts * thinned))
        size, half = shore["size"], np.broadcast_to(shore["half"], len(line))[at]
        # Sizes follow a power law, of which thinning keeps the large end.
        radius = 0.062 * size**0.65 * (0.8 + rocks[at].clip(max=1)) / (thinned**0.5 * rng.random(len(at)) + 0.02) ** 0.5
        # The largest choke the current where it is rough.
        large = rng.random(len(at)) < 0.045 * rocks[at].clip(max=1) / thinned**0.5
        radius[large] = 0.27 * size**0.7 * rng.uniform(0.7, 1.5, large.sum())
        edge = rng.choice([-1, 1], len(at)) * half + rng.normal(0, 0.25 * size, len(at))
        midstream = rng.random(len(at)) < np.where(large, 0.55, 0.2)
        aside = np.where(midstream, rng.uniform(-1, 1, len(at)) * half, edge)
        aside = aside if np.any(half) else edge
        step = np.gradient(line, axis=0)[at] * rng.uniform(-0.5, 0.5, (len(at), 1))
        rows.append(np.column_stack([line[at] + step + beside(line)[at] * aside[:, None], radius, rng.random(len(at))]))
    table = np.concatenate(rows)
    table = table[table[:, 2] >= np.quantile(table[:, 2], 0.8)] if draft and len(table) else table
    places, radius = table[:, :2], table[:, 2]
    ring: Array = np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])[:, None] * 0.7 * radius[:, None] + places
    ground = world.height_at(ring.reshape(-1, 2)).reshape(5, -1)
    # None clings to a wall, and each sits low enough to touch the ground all round.
    keep = (np.ptp(ground, axis=0) < 2.1 * radius) & world.terrain.contains(places)
    if (shifts := world.shifts_at(places)) is not None:
        keep &= np.hypot(*shifts.T) * np.ptp(ground, axis=0) < 0.4 * radius**2
    positions = np.column_stack([places, np.minimum(ground[0] - 0.1 * radius, ground.min(axis=0) + 0.25 * radius)])
    return Instances(KIND, positions, 2 * np.pi * table[:, 3], radius / 1.25, SPECIES, footprint=0.3).where(keep)
