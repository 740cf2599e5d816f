"""The troughs that glaciers leave: U-shaped, wider and deeper the more ice they gathered, with basins along them."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..common.types import Array, Grid
from ..grid.filters import blur, smoothstep, steepness
from ..grid.flow import route
from ..grid.noise import Fractal
from ..grid.resample import resample
from ..model.world import Terrain
from .scales import Progress

f32 = np.float32
_CELLS_ACROSS = 24
"""Cells across the widest trough, on the grid where troughs are computed."""
_SIZES = np.geomspace(0.3, 1, 7)
"""The trough widths that are cut, as shares of the widest."""


def glaciated(terrain: Terrain, *, width: float, depth: float, reach: float, seed: int, progress: Progress) -> Grid:
    """The heights, with the largest valley cut `depth` deeper and about `width` wide.

    `reach`, from 0 to 1, is how far the ice went up the side valleys.
    """
    samples = int(np.clip(_CELLS_ACROSS * max(terrain.size) / width, 32, 512))
    coarse = terrain.resampled(min(samples, max(terrain.shape)))
    area = route(blur(coarse.heights, 1), seed=seed).accumulate()
    ice = (area / area.max()) ** f32(0.34 - 0.22 * reach)
    basins = Fractal(wavelength=2.5 * width, octaves=2, seed=seed + 31).on_grid(coarse.xs, coarse.ys)
    beds = coarse.heights - f32(depth) * smoothstep(0.2, 1, ice) * (1 + 0.35 * basins)
    walls = depth + 0.25 * coarse.relief
    ceiling = f32(coarse.heights.max() + walls)
    troughs = np.full(coarse.shape, ceiling, f32)
    for index, size in enumerate(_SIZES):
        progress(index / len(_SIZES))
        half = max(size * width / 2 / coarse.cell_size, 1)
        sources = np.where((ice >= size * 0.95) & (area > 12), beds, ceiling)
        troughs = np.minimum(troughs, _lower_envelope(sources, walls * size / half**2, int(2.5 * half) + 1))
    troughs = blur(troughs, 1)
    kept: Array = 0.1 + 0.55 * smoothstep(0, 2 * walls / width + 1e-9, steepness(troughs, coarse.cell_size))
    troughs = resample(troughs, terrain.shape, cubic=True)
    # The walls keep some of the gullies and ribs that they cut through.
    detail = terrain.heights - blur(terrain.heights, width / 14 / terrain.cell_size)
    cut = np.maximum(terrain.heights - troughs - resample(kept, terrain.shape) * detail, 0)
    return terrain.heights - cut * cut / (cut + f32(0.04 * walls + 1e-9))


def _lower_envelope(floors: Grid, curvature: float, reach: int) -> Grid:
    """The lowest of the paraboloids that stand on each cell."""
    reach = min(reach, max(floors.shape))
    parabola = -curvature * np.arange(-reach, reach + 1.0) ** 2
    for structure in parabola[None], parabola[:, None]:
        floors = ndimage.grey_erosion(floors, structure=structure, mode="nearest")
    return floors
