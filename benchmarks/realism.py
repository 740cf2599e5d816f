"""Slopes, curvatures and pits of the presets beside those of real terrains of their kind.

Each pair is brought to the coarser of its two cell sizes. Most real terrains come from `LANDSCAPE_DATA`.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage, stats

from landscape_addon.core.common.types import Array
from landscape_addon.core.formats import read_terrain
from landscape_addon.core.grid.filters import slope
from landscape_addon.core.model.world import Terrain
from landscape_addon.core.stack.evaluate import evaluate
from landscape_addon.core.stack.recipe import PRESETS, load_recipe
from landscape_addon.core.steps.erode import Erode
from landscape_addon.core.steps.noise import Noise

from .timing import Row

_FEET = {"cell_size": 92.6, "height_scale": 0.3048}
PAIRS: list[tuple[str, str, dict[str, Any]]] = [
    ("noise", "bigtujunga.tif", {}),
    ("eroded noise", "bigtujunga.tif", {}),
    ("alpine", "sthelens_10m.png", {"cell_size": 10, "height_scale": 0.1}),
    ("alpine", "colorado.png", _FEET),
    ("alpine", "../formats/alps-montblanc.png", {"cell_size": 92.7, "height_scale": (4810 - 454) / 65535}),
    ("canyon", "builtin:grandcanyon", {}),
    ("rolling_hills", "gabilan.bil", {}),
    ("volcanic_island", "SainteHelens.dem", {}),
    ("fjord", "norway.png", _FEET),
    ("dunes", "gobi.png", _FEET),
    ("badlands", "builtin:carrizo", {}),
    ("river_valley", "builtin:jacksboro", {}),
]


def rows() -> Iterator[Row]:
    for name, source, options in PAIRS:
        path = _located(source)
        if path is None:
            continue
        pair = _generated(name), read_terrain(path, **options)
        cell_size = max(terrain.cell_size for terrain in pair)
        ours, real = (_Measures(terrain.resampled(round(max(terrain.size) / cell_size))) for terrain in pair)
        apart = (
            f"slopes {stats.wasserstein_distance(ours.slopes, real.slopes):.1f}° apart, "
            f"curvatures {stats.wasserstein_distance(ours.curvatures, real.curvatures):.2f} σ apart"
        )
        yield Row(
            f"realism of {name}, {cell_size:.0f} m cells",
            f"{ours}; {apart}",
            f"{Path(source.removeprefix('builtin:')).stem}: {real}",
        )


def _located(source: str) -> str | None:
    if source.startswith("builtin:"):
        return source
    root = os.environ.get("LANDSCAPE_DATA")
    found = [Path(root, folder, source) for folder in ("dem", "measure/dem")] if root else []
    return next((str(path) for path in found if path.exists()), None)


def _generated(name: str) -> Terrain:
    """The ground, with any sea as a level surface, as a survey has it."""
    plain = {"noise": [Noise()], "eroded noise": [Noise(), Erode()]}
    world = evaluate(plain.get(name) or load_recipe(PRESETS / f"{name}.toml")).world
    return world.with_heights(np.maximum(world.terrain.heights, world.look.get("sea_level", -np.inf))).terrain


class _Measures:
    """Of the land alone: exactly level ground is water."""

    def __init__(self, terrain: Terrain) -> None:
        heights = terrain.heights
        ring = np.ones((3, 3), bool)
        ring[1, 1] = False
        lowest, highest = ndimage.minimum_filter(heights, footprint=ring), ndimage.maximum_filter(heights, 3)
        land = np.pad((highest - lowest > 1e-3)[1:-1, 1:-1], 1)
        self.slopes: Array = slope(heights, terrain.cell_size)[land]
        curvatures = ndimage.laplace(heights.astype(float))[land]
        self.curvatures: Array = curvatures / curvatures.std()
        self.pits = 1e4 * float((heights < lowest)[land].mean())

    def __str__(self) -> str:
        low, median, high = np.percentile(self.slopes, [10, 50, 90])
        return (
            f"slope {low:.0f}/{median:.0f}/{high:.0f}° (10/50/90%), curvature skew {stats.skew(self.curvatures):.1f} "
            f"and excess kurtosis {stats.kurtosis(self.curvatures):.1f}, {self.pits:.0f} pits per 10,000 cells"
        )
