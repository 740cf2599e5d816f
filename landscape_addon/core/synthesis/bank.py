"""The candidate patches: each source upright and rotated by 45°, stacked in one image.

Patches are matched on a coarse grid, on which one is about 16 cells wide. The other seven orientations of a patch are
never stored: the query is reoriented instead.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from ..common.types import Array, Grid, Mask
from ..grid.filters import blur, distance_to
from ..grid.kernels import in_bands
from ..grid.resample import block_means, resample
from ..grid.ridges import on_a_ridge
from .task import Source, stacked

MAX_CELLS = 2048**2
"""Of all sources together."""
_HALF = 0.5**0.5


def coarse_sizes(patch: int) -> tuple[int, int]:
    """The cells in a coarse cell, and the coarse cells in a patch."""
    factor = max(1, round(patch / 16))
    return factor, patch // factor


@dataclass(frozen=True, eq=False)
class Fields:
    """The grids that matching reads, on the coarse grid."""

    broad: Grid
    """As soft as the guide."""
    detail: Grid
    """The rest of the heights."""
    valleys: Grid
    """The distance to the nearest valley (Cruz 2015, section 4.3.2.1)."""
    curvature: Grid
    """The mean square of the curvature of the fine cells."""

    @classmethod
    def of(cls, heights: Grid, factor: int, softness: float) -> Fields:
        coarse = block_means(heights, factor)
        broad = blur(coarse, softness / factor)
        floors = on_a_ridge(-coarse, 1, 0.1 * float(np.abs(np.diff(coarse)).mean()))
        bends = ndimage.laplace(heights, mode="nearest")
        return cls(broad, coarse - broad, np.minimum(distance_to(floors, 1), 3), block_means(bends * bends, factor))


class PatchBank:
    """A patch is identified by the coarse row and column of its corner."""

    def __init__(self, sources: Sequence[Source], patch: int, softness: float) -> None:
        self.factor, self.side = coarse_sizes(patch)
        self.sources = [source.cropped(MAX_CELLS / len(sources)) for source in sources]
        images, fields, ranks = [], [], []
        for source in self.sources:
            upright = Fields.of(source.heights, self.factor, softness)
            oblique = _rotated_45(source)
            images += [_trimmed(source, self.factor), _trimmed(oblique, self.factor)]
            fields += [upright, Fields.of(images[-1].heights, self.factor, softness)]
            levels = np.quantile(upright.broad, np.linspace(0, 1, 33))
            ranks += [np.interp(own.broad, levels, np.linspace(0, 1, 33)) for own in fields[-2:]]
        self.heights: Grid = stacked([image.heights for image in images])
        self.colors = [
            stacked([image.colors[band] if image.colors else np.zeros_like(image.heights) for image in images])
            for band in range(max(len(source.colors) for source in sources))
        ]
        self.fields = Fields(*(stacked([getattr(own, name) for own in fields]) for name in vars(fields[0])))
        self.altitude: Grid = stacked(ranks).astype(np.float32)
        """The share of its source that lies lower."""
        valid = [block_means(image.valid, self.factor) > 0.999 for image in images]
        self.valid: Mask = stacked(valid)
        self.whole: Mask = stacked([_whole(cells, self.side) for cells in valid])
        """The corners of the patches that are all real ground."""
        self._tops = np.cumsum([0, *map(len, valid)])
        self._middles = np.array([image.heights.shape for image in images]) / 2

    def corners(self, most: int, rng: np.random.Generator) -> Array:
        """An even choice of the whole patches."""
        found = np.argwhere(self.whole)
        return found[np.sort(rng.choice(len(found), most, replace=False))] if len(found) > most else found

    def origins(self, corners: Array) -> Array:
        """Each patch's source, and the row and column of its centre from the middle of that, in fine cells."""
        image = np.searchsorted(self._tops, corners[:, 0], side="right") - 1
        down = (corners[:, 0] - self._tops[image] + self.side / 2) * self.factor - self._middles[image, 0]
        across = (corners[:, 1] + self.side / 2) * self.factor - self._middles[image, 1]
        oblique = image % 2 == 1
        rows = np.where(oblique, (down - across) * _HALF, down)
        cols = np.where(oblique, (down + across) * _HALF, across)
        return np.column_stack([image // 2, rows, cols]).astype(np.float32)

    def categories(self, corners: Array) -> Array:
        return np.array([source.category for source in self.sources])[self.origins(corners)[:, 0].astype(int)]


def shapes_of(grid: Grid, corners: Array, side: int, blocks: int) -> Grid:
    """The mean of each of `blocks` × `blocks` parts of each patch, less the patch's own."""
    shares = resample(np.eye(side, dtype=np.float32), (blocks, side))
    windows, pool = sliding_window_view(grid, (side, side)), np.kron(shares, shares).T
    parts = np.split(corners, range(4096, len(corners), 4096))
    means = [windows[part[:, 0], part[:, 1]].reshape(-1, side * side) @ pool for part in parts]
    shapes = np.concatenate(means).reshape(-1, blocks, blocks)
    return shapes - shapes.mean(axis=(1, 2), keepdims=True)


def patch_means(grid: Array, corners: Array, side: int) -> Grid:
    means = ndimage.uniform_filter(grid.astype(np.float64), side, mode="nearest")
    return means[corners[:, 0] + side // 2, corners[:, 1] + side // 2].astype(np.float32)


def _whole(valid: Mask, side: int) -> Mask:
    """The corners of the patches that are all valid, with a coarse cell to spare for slopes and small shifts."""
    inside = np.zeros_like(valid)
    if min(valid.shape) >= side + 2:
        for axis in (0, 1):
            valid = np.asarray(sliding_window_view(valid, side + 2, axis).all(axis=-1))
        inside[1 : 1 + valid.shape[0], 1 : 1 + valid.shape[1]] = valid
    return inside


def _trimmed(source: Source, factor: int) -> Source:
    part = tuple(slice(side // factor * factor) for side in source.heights.shape)
    colors = tuple(band[part] for band in source.colors)
    return replace(source, heights=source.heights[part], valid=source.valid[part], colors=colors)


def _rotated_45(source: Source) -> Source:
    """Turned by 45°, without the tips, which hold few patches. A long strip gives only its middle."""
    rows, cols = source.heights.shape
    side = int(min((rows + cols) * 0.6, 2 * min(rows, cols)))
    matrix = np.array([[_HALF, -_HALF], [_HALF, _HALF]])
    offset = (np.array([rows, cols]) - 1) / 2 - matrix @ np.full(2, (side - 1) / 2)

    def turn(grid: Array, order: int, mode: str = "mirror") -> Array:
        def band(start: int, stop: int) -> None:
            for top in range(64 * start, min(64 * stop, side), 64):
                part = out[top : top + 64]
                ndimage.affine_transform(
                    grid, matrix, offset + matrix[:, 0] * top, part.shape, part, order, mode, prefilter=False
                )

        out = np.empty((side, side), grid.dtype)
        in_bands(band, -(-side // 64), least=2)
        return out

    valid = turn(source.valid.view(np.uint8), 0, "constant").view(bool)
    spline = ndimage.spline_filter(source.heights, 3, np.float32)
    return replace(source, heights=turn(spline, 3), valid=valid, colors=tuple(turn(c, 1) for c in source.colors))
