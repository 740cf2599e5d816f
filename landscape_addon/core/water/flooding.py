"""Applying a solved network to a world.

`dig` carves the bed, which the season does not change. `fill` adds the water.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..common.types import Array
from ..grid.lines import lengths_along
from ..model.maps import WATER
from ..model.memo import Memo
from ..model.settings import Controller
from ..model.world import Instances, World
from . import falls, reports, shores
from .boxes import box_of, disjoint, square
from .carve import CarvedTile, carve, refine
from .sheet import water_mesh
from .stones import stones
from .surface import without_flooded_instances
from .waters import Waters

_MAX_POINTS = 600_000
"""About the most inset points, at a detail of 1."""
_FINEST, _COARSEST = 12.0, 4.5
"""Points across a channel."""
_POINTS_FACTOR = 3.5
"""A channel that is n points across needs this many times n² points for each width of its length."""


@dataclass(frozen=True, eq=False)
class Bed:
    world: World
    """With the ground cut."""
    waters: Waters
    cuts: Sequence[tuple[Array, CarvedTile]]
    rocks: Instances
    obstacles: Array
    draft: bool


def min_channel_width(world: World, controllers: Sequence[Controller], detail: float) -> float:
    """The least width at which all channels fit in the point budget. Rounded, so that most edits do not change it."""
    limit = np.array(world.terrain.size) / 2
    length = sum(lengths_along(np.clip(np.array(one.points)[:, :2], -limit, limit))[-1] for one in controllers)
    return max(
        0.5,
        world.terrain.cell_size / 100,
        float(f"{_POINTS_FACTOR * _COARSEST**2 * length / (_MAX_POINTS * detail**2):.2g}"),
    )


def dig(
    world: World,
    waters: Waters,
    *,
    bank_slope: float | None,
    rocks: float,
    detail: float,
    draft: bool,
    seed: int,
    progress: Callable[[float], None],
    memo: Memo,
) -> Bed:
    """A `draft` has the same forms on fewer points, only the larger rocks, and no spray."""
    all_shores = [memo(shores.of_channel, world, channel, bank_slope, seed) for channel in waters.channels]
    cliffs = [(fall, square(fall.channel.points[fall.lip], shores.headwall_reach(fall))) for fall in waters.falls]
    for pool in waters.pools:
        box = box_of(*pool.outline.T)
        all_shores.append(
            memo(shores.of_pool, world, pool, [one for one, at in cliffs if not disjoint(at, box)], bank_slope)
        )
    widths = sum(channel.along[-1] / channel.width for channel in waters.channels) + 14 * len(waters.falls)
    widths += sum(lengths_along(pool.outline)[-1] / max(pool.width, 0.2 * pool.radius) for pool in waters.pools)
    across = max(
        (0.55 if draft else 1) * detail * min(_FINEST, np.sqrt(_MAX_POINTS / (_POINTS_FACTOR * widths))), _COARSEST
    )
    world = refine(world, waters, all_shores, across, memo)
    progress(0.4)
    world, cuts = carve(world, waters, all_shores, 8192 if draft else 40_000, seed, memo)
    progress(0.75)
    return Bed(world, waters, cuts, *stones(world, waters, all_shores, rocks, seed, memo, draft=draft), draft)


def fill(bed: Bed, season: float, seed: int, memo: Memo) -> World:
    """The carved world with this season's water, and its rocks and features."""
    world, waters = bed.world, bed.waters
    assert world.insets
    sheet, under = water_mesh(world.insets.tree, bed.cuts, waters, bed.obstacles, season, seed, memo)
    insets, water = world.insets.covered(WATER, world.map(WATER) if WATER in world.maps else None, under)
    world = without_flooded_instances(replace(world, insets=insets, maps={**world.maps, "water": water}), world)
    world = world.with_surface("Water", sheet)
    if waters.falls:
        world = world.with_surface(
            "Falls", falls.sheets(waters.falls, season, seed, memo, draft=bed.draft, rocks=len(bed.rocks) > 0)
        )
    if cloud := falls.mist(waters.falls, season, seed, memo):
        world = world.with_surface("Mist", cloud)
    instances = (*world.instances, bed.rocks) if len(bed.rocks) else world.instances
    return replace(world, features=(*world.features, *reports.features(waters, season, memo)), instances=instances)
