"""How large the exemplars are made, the grid on which the work is done, and the sizes that follow from them.

None of these depends on the terrain's resolution once that is 512 or more, so a preview has the same kind of ground.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..common.types import Array, Grid
from ..grid.filters import blur
from ..grid.resample import block_means
from ..model.world import Terrain
from .bank import coarse_sizes
from .task import Source

SMALLEST_PATCH = 12
_BLURS = np.array([1, 1.5, 2.2, 3.3, 5, 7.5, 11, 17, 25, 38])


def natural_scale(source: Source, terrain: Terrain) -> float:
    """1 if the source suits the terrain at its true size, and otherwise a size at which it does."""
    extent, samples = max(terrain.size), max(terrain.shape)
    sharp = extent / source.cell_size >= min(0.7 * samples, 256)
    if sharp and min(source.heights.shape) * source.cell_size >= extent / 10:
        return 1.0
    # Of two sizes, the larger for a source that is small, or whose hills would be low beside the terrain's.
    low = height_range(source.heights) * extent / 360 / source.cell_size < height_range(terrain.heights)
    cells_across = min(256 if low or source.heights.size < 300**2 else 512, samples)
    return float(extent / cells_across / source.cell_size)


def height_range(heights: Grid) -> float:
    """The range of heights, without the extremes."""
    step = len(heights) // 256 + 1
    return float(np.ptp(np.quantile(heights[::step, ::step], [0.05, 0.95])))


def halvings(sources: Sequence[Source], terrain: Terrain) -> int:
    """How many times the working cells must be halved to give the terrain's. The coarsest source decides."""
    ratio = max(source.cell_size for source in sources) / terrain.cell_size
    return int(np.clip(np.round(np.log2(ratio)), 0, np.log2(min(terrain.shape) / 16)))


def largest_patch(source: Source) -> int:
    """The largest that leaves a choice between the source's edges and voids."""
    return int(0.75 * ndimage.distance_transform_cdt(np.pad(source.valid, 1)).max())


def whole_patch(cells: float) -> int:
    """The nearest size that is a whole number of coarse cells."""
    factor, side = coarse_sizes(max(round(cells), SMALLEST_PATCH))
    return factor * side


class Relief:
    """How the slopes of the sources fade as they are blurred, which tells the size of their landforms."""

    def __init__(self, sources: Sequence[Source]) -> None:
        measures = []
        for source in sources:
            heights, factor, done, own = source.cropped(768**2).heights, 1, 0.0, []
            for sigma in _BLURS:
                if done >= 3 * factor and min(heights.shape) >= 16:
                    heights, factor = block_means(heights, 2), 2 * factor
                heights, done = (
                    ndimage.gaussian_filter(heights, (sigma**2 - done**2) ** 0.5 / factor, mode="nearest"),
                    sigma,
                )
                own.append(_slope_and_bend(heights, factor, sigma))
            measures.append(own)
        self._slopes, self._bends = np.mean(measures, axis=0).T + 1e-30

    @property
    def landform(self) -> float:
        """The cells across a ridge or a valley: eight times the blur that takes two fifths off the slopes."""
        return 8 * float(np.interp(-0.6, -np.minimum.accumulate(self._slopes) / self._slopes[0], _BLURS))

    def slope(self, softness: float) -> float:
        """The rise per cell of the sources, blurred."""
        return float(np.interp(softness, _BLURS, self._slopes))

    def softness_of(self, guide: Grid) -> float:
        """The blur that leaves the sources as smooth as this."""
        slope, bend = _slope_and_bend(guide, 1, 4)
        return float(np.interp(slope / (bend + 1e-30), np.maximum.accumulate(self._slopes / self._bends), _BLURS))


def mean_slope(heights: Grid) -> float:
    return float(_slope_and_bend(heights, 1, 0)[0])


def softened(guide: Grid, sigma: float) -> Grid:
    """Without the facets that enlarging a coarse blur leaves in the curvature."""
    return ndimage.gaussian_filter(blur(guide - guide.mean(), sigma), 1.0, mode="nearest") + guide.mean()


def _slope_and_bend(heights: Grid, factor: int, rim: float) -> Array:
    """Root mean squares, per fine cell, away from the edge."""
    inset = min(int(rim / factor), min(heights.shape) // 4)
    inner = heights[inset : len(heights) - inset, inset : heights.shape[1] - inset]
    slope = np.mean(np.diff(inner, axis=0) ** 2) + np.mean(np.diff(inner, axis=1) ** 2)
    return np.sqrt([slope / factor**2, np.mean(ndimage.laplace(inner)[1:-1, 1:-1] ** 2) / factor**4])
