"""Where a forest grows, and which species it has there."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..common.types import Array, Grid
from ..grid.filters import blur, smoothstep
from ..model import maps
from ..model.memo import Memo
from ..model.parts import Excerpt, Same
from ..model.step import Context
from ..model.world import Terrain, World
from .habitat import SAMPLES, moisture, suitability
from .placement import patches, slopes_of

_EDGE_WIDTH, _SLOPE_BLUR = 12, 10
"""Metres, for trees of life size."""


@dataclass(frozen=True, kw_only=True)
class Woodland:
    """A Forest step's settings, with the automatic ones filled in."""

    shares: tuple[tuple[str, float], ...]
    """Each species with its weight."""
    lowest: float
    """The height of the lowest land."""
    tree_line: float
    clump_size: float
    clearings: float
    max_slope: float
    scale: float
    latitude: float
    seed: int


class WoodlandMaps(NamedTuple):
    """All but the density are small grids over the whole terrain."""

    density: Grid
    height: Grid
    """From 0 at the lowest land to 1 at the tree line."""
    edge: Grid
    """1 at the edges of clearings, and 0 deep in the forest."""
    cumulative: Array
    """For each species, the probability of it or an earlier one."""


def woodland_of(
    ground: Excerpt,
    weights: Same[Grid],
    wanted: Woodland,
    sunlight: Callable[[Terrain, float], Grid],
    *,
    context: Context,
) -> WoodlandMaps:
    world, terrain, memo = ground.world, ground.world.terrain, context.memo
    coarse = memo(type(terrain).overview, terrain, SAMPLES)
    water = terrain.reduced(world.maps[maps.WATER], coarse.shape) if maps.WATER in world.maps else None
    density = weights.value
    if wanted.clearings:
        density = density * patches(terrain, wanted.clearings, wanted.clump_size, wanted.seed, memo)
    density = density * memo(_gentle_ground, terrain, wanted.max_slope, wanted.scale, memo=memo)
    height = (coarse.heights - wanted.lowest) / max(wanted.tree_line - wanted.lowest, 1)
    wooded = terrain.reduced(density, coarse.shape) * smoothstep(1, 0.85, height)
    edge = smoothstep(0.95, 0.45, blur(wooded, max(_EDGE_WIDTH * wanted.scale / coarse.cell_size, 0.5)))

    def cumulative() -> Array:
        sun, wet = memo(_sun_and_moisture, coarse, water, wanted.latitude, sunlight)
        site = {"height": height, "sun": sun, "wet": wet, "edge": edge}
        shares = suitability(coarse, dict(wanted.shares), stand=wanted.clump_size / 2, seed=wanted.seed, **site)
        return np.cumsum(shares, axis=0)

    return WoodlandMaps(density, height, edge, context.once("shares", cumulative))


def _gentle_ground(terrain: Terrain, max_slope: float, scale: float, *, memo: Memo) -> Grid:
    """From 0 to 1, by the blurred slope: a level crest between two cliffs is no place for a forest either."""
    steepness = blur(memo(slopes_of, terrain), _SLOPE_BLUR * scale / terrain.cell_size, terrain.window)
    return smoothstep(max_slope + 1, 0.87 * max_slope, steepness)


def _sun_and_moisture(
    coarse: Terrain, water: Grid | None, latitude: float, sunlight: Callable[[Terrain, float], Grid]
) -> tuple[Grid, Grid]:
    world = World(coarse, {} if water is None else {maps.WATER: water})
    return np.tanh(3 * (sunlight(coarse, latitude) - 0.92)), moisture(world, coarse)
