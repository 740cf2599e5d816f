"""Laying a settled network on a world."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..grid.lines import lengths_along
from ..settings import Controller
from ..world import World
from . import falls, reports, shores
from .carve import carve, refine
from .fields import Shores
from .levels import Waters
from .sheet import water_mesh
from .stones import stones
from .surface import cleared

_POINTS = 600_000
"""About the most inset points, at a detail of 1."""
_FINEST, _COARSEST = 12.0, 4.5
"""Points across a channel."""
_COST = 3.5
"""A channel n points across takes this many times n² of them for each width of its length."""


def narrowest(world: World, controllers: Sequence[Controller], detail: float) -> float:
    """The least width at which all the channels fit in the points allowed."""
    limit = np.array(world.terrain.size) / 2
    length = sum(lengths_along(np.clip(np.array(one.points)[:, :2], -limit, limit))[-1] for one in controllers)
    return max(0.5, world.terrain.cell_size / 100, _COST * _COARSEST**2 * length / (_POINTS * detail**2))


def flood(
    world: World,
    waters: Waters,
    *,
    bank_slope: float | None,
    rocks: float,
    season: float,
    detail: float,
    draft: bool,
    seed: int,
    progress: Callable[[float], None],
) -> World:
    """The world with the beds cut, and the water, its rocks and its features added.

    A `draft` has the same forms on fewer points, only the larger rocks, and no spray.
    """
    lines = [shores.of_channel(world, channel, bank_slope, seed) for channel in waters.channels]
    outlines = [shores.of_pool(world, pool, waters.falls, bank_slope) for pool in waters.pools]
    widths = sum(channel.along[-1] / channel.width for channel in waters.channels) + 14 * len(waters.falls)
    widths += sum(lengths_along(pool.outline)[-1] / max(pool.width, 0.2 * pool.radius) for pool in waters.pools)
    across = max((0.55 if draft else 1) * detail * min(_FINEST, np.sqrt(_POINTS / (_COST * widths))), _COARSEST)
    before = world
    world = refine(world, waters, lines + outlines, across)
    progress(0.4)
    world, site = carve(world, waters, Shores(lines, outlines), seed)
    progress(0.75)
    world = cleared(world, before)
    assert world.insets
    boulders = stones(world, waters, lines + outlines, rocks, seed, draft=draft)
    world = world.with_surface("Water", water_mesh(world.insets, site, waters, boulders, season, seed))
    if waters.falls:
        world = world.with_surface("Falls", falls.sheets(waters.falls, season, seed, draft=draft))
    if cloud := falls.mist(waters.falls, season, seed):
        world = world.with_surface("Mist", cloud)
    instances = (*world.instances, boulders) if len(boulders) else world.instances
    return replace(world, features=(*world.features, *reports.features(waters)), instances=instances)
