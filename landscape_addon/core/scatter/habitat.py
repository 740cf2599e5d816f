"""Which species a place suits, by its height, slope, sunlight and moisture."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..common.types import Array, Grid
from ..grid.filters import blur, slope, smoothstep
from ..grid.flow import drainage_area
from ..grid.noise import Fractal
from ..model import maps
from ..model.world import Terrain, World

SAMPLES = 256
"""Samples along the longer side of the habitat grids."""
_STAND_NOISE = 2.2
"""The weight of noise in a species' log score. More gives purer stands that follow the ground less."""
_HEIGHT_PENALTY = 5
"""The loss in log score for the square of the distance from a species' preferred height."""


@dataclass(frozen=True)
class Niche:
    """A species' preferences. `height` is 0 at the lowest ground and 1 at the tree line; the rest are -1 to 1."""

    height: float
    slope: float
    sun: float
    moisture: float
    edge: float


NICHES = {
    "fir": Niche(0.6, 0.2, -0.3, 0.1, -0.2),
    "spruce": Niche(0.9, 0.3, -0.7, 0.4, -0.2),
    "pine": Niche(0.6, 0.6, 0.8, -0.8, 0.1),
    "broadleaf": Niche(0.05, -0.5, 0.4, 0.5, 0.0),
    "birch": Niche(0.4, -0.1, 0.2, 0.5, 0.9),
    "dead": Niche(1.0, 0.3, 0.0, -0.3, 0.5),
    "shrub": Niche(0.7, 0.3, 0.3, 0.0, 3.5),
}


def moisture(world: World, coarse: Terrain) -> Grid:
    """The topographic wetness index, scaled from -1 on dry crests to 1 in wet hollows and beside water."""
    rise = np.tan(np.radians(slope(coarse.heights, coarse.cell_size))) + 0.03
    index = blur(np.log(drainage_area(coarse.heights, coarse.cell_size) / rise).astype(np.float32), 1.5)
    wet = np.tanh((index - index.mean()) / (index.std() + 0.3))
    if maps.WATER in world.maps:
        wet = np.maximum(wet, np.minimum(8 * blur(world.map(maps.WATER, coarse.shape), 2), 2) - 1)
    return wet


def suitability(
    coarse: Terrain,
    shares: Mapping[str, float],
    *,
    height: Grid,
    sun: Grid,
    wet: Grid,
    edge: Grid,
    stand: float,
    seed: int,
) -> Array:
    """A grid of probabilities for each species. They sum to 1, and form stands about `stand` metres across."""
    steep = 2 * smoothstep(5, 35, slope(coarse.heights, coarse.cell_size)) - 1
    scores = []
    for number, (name, share) in enumerate(shares.items(), 1):
        niche = NICHES[name]
        noise = Fractal(wavelength=2 * stand, octaves=3, seed=seed + number).on_grid(coarse.xs, coarse.ys)
        ground = niche.slope * steep + 1.5 * (niche.sun * sun + niche.moisture * wet + niche.edge * edge)
        scores.append(
            share * np.exp(ground + _STAND_NOISE * noise - _HEIGHT_PENALTY * (height.clip(0, 1) - niche.height) ** 2)
        )
    return (np.array(scores) / np.sum(scores, axis=0)).astype(np.float32)
