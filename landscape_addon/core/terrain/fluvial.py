"""River erosion across scales: branching valleys, with slopes that slide into them and silt on their floors."""

from __future__ import annotations

import numpy as np

from ..grid.filters import blur
from ..grid.flow import route
from ..grid.types import Grid
from ..world import Terrain
from .scales import Progress, levels, refined, steepness
from .stream_power import incise

f32 = np.float32


def erode(terrain: Terrain, *, iterations: int, strength: float, seed: int, progress: Progress) -> tuple[Grid, Grid]:
    """The new heights, and the depth of sediment in them."""
    heights = sediment = terrain.heights
    for level in levels(terrain, max(terrain.size) / 64, progress):
        if level.index:
            heights, sediment = refined(heights, terrain.heights, level, bend=1.3, seed=seed), level.fitted(sediment)
        else:
            heights, sediment = level.fitted(heights), np.zeros(level.shape, f32)
        slopes = blur(steepness(heights, 1), 1)
        heights = heights + level.noise(5, seed) * slopes * f32(0.5)
        for turn in range(iterations):
            level.progress(turn / iterations)
            drainage = route(heights, seed=turn)
            area = drainage.gathered()
            grade = f32(0.15 * slopes.mean()) / np.sqrt(area * f32(1000 / area.size) + 1)
            before = heights.copy()
            incise(heights, drainage, np.sqrt(area) * f32(0.04 * strength * 0.6**level.octave), grade, silting=0.3)
            sediment = np.maximum(sediment + heights - before, 0)
            heights = blur(heights, 0.35)
    return heights, sediment


def flow_map(heights: Grid) -> Grid:
    """0 on ridges and 1 in a river that drains the whole terrain, by the logarithm of the area drained."""
    area = route(heights, seed=0).gathered()
    return np.log(area) / f32(np.log(area.size))
