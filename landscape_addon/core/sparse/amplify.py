"""A finer terrain from a coarse one, with the detail and the maps of the atoms that match it.

The papers replace each patch by its atom, and so drift from the input. Here an atom gives only what is finer than the
coarse cells, and a spline under it makes every coarse cell's mean come out as it was.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..common.types import Grid
from ..grid.resample import block_means
from ..model.world import Terrain
from . import enlarging
from .dictionary import Dictionary
from .features import SURROUNDINGS
from .matching import Criteria, Matcher
from .pasting import paste
from .patches import falloff, overlap, variance_preserving


@dataclass(frozen=True, eq=False)
class Biome:
    dictionary: Dictionary
    cover: Grid | None = None
    """Its share of each coarse cell; None for all of every cell."""


def reach(radius: int) -> int:
    """How many coarse cells away the ground can change the result. A whole number of radii."""
    cells = enlarging.REACH + radius + max(3 * radius, radius + 2 + SURROUNDINGS)
    return -(-cells // radius) * radius


def amplify(
    terrain: Terrain,
    biomes: Sequence[Biome],
    criteria: Criteria,
    *,
    strength: float | Grid = 1.0,
    layers: Sequence[str] = (),
    origin: tuple[int, int] = (0, 0),
    progress: Callable[[float], None] = lambda fraction: None,
) -> tuple[Grid, dict[str, Grid]]:
    """The fine heights, and the maps named in `layers`. The dictionaries share one factor and one radius.

    A part of a larger terrain comes out as it does in the whole, but for `reach` cells at its cut edges, if it starts
    at a multiple of the radius and `origin` is that row and column.
    """
    factor, radius = biomes[0].dictionary.factor, biomes[0].dictionary.radius
    for biome in biomes:
        for name in layers:
            biome.dictionary.layer(name)
    shape = terrain.shape[0] * factor, terrain.shape[1] * factor
    heights, maps = np.zeros(shape, np.float32), {name: np.zeros(shape, np.float32) for name in layers}
    height_window, map_window = variance_preserving(radius * factor), falloff(radius * factor) ** 2
    strength = _off_level_ground(strength, terrain.heights)
    spread = np.sqrt(sum(biome.cover**2 for biome in biomes if biome.cover is not None))
    for number, biome in enumerate(biomes):

        def report(fraction: float, number: int = number) -> None:
            progress((number + fraction) / len(biomes))

        dictionary, cover = biome.dictionary, biome.cover
        matches = Matcher(dictionary, criteria).match(
            terrain.heights,
            terrain.cell_size,
            cover=cover,
            origin=(origin[0] // radius, origin[1] // radius),
            progress=lambda fraction: report(0.6 * fraction),
        )
        if factor > 1:
            atlas, places = dictionary.atlas(dictionary.details())
            amount = strength if cover is None else strength * cover / np.maximum(spread, np.float32(1e-6))
            if isinstance(amount, np.ndarray):
                paste(heights, atlas, places[matches.atoms], matches.gains, height_window, amount)
            else:
                paste(heights, atlas, places[matches.atoms], matches.gains * np.float32(amount), height_window, None)
        for done, name in enumerate(layers):
            report(0.7 + 0.3 * done / len(layers))
            atlas, places = dictionary.atlas(dictionary.layer(name))
            paste(
                maps[name],
                atlas,
                places[matches.atoms],
                np.ones_like(matches.gains),
                map_window / overlap(map_window),
                cover,
            )
    if factor == 1:
        return terrain.heights, maps
    enlarging.add_enlarged(heights, terrain.heights - block_means(heights, factor))
    return heights, maps


def _off_level_ground(strength: float | Grid, heights: Grid) -> float | Grid:
    """A sea or a lake in the heights is dead level, and takes no detail from the shore beside it."""
    corner = heights[:-1, :-1]
    level = (corner == heights[1:, :-1]) & (corner == heights[:-1, 1:]) & (corner == heights[1:, 1:])
    wide = level[:-1, :-1] & level[1:, :-1] & level[:-1, 1:] & level[1:, 1:]
    if not wide.any():
        return strength
    return (strength * ~np.pad(wide, 1, "edge")).astype(np.float32)
