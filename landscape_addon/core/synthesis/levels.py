"""The sources as the pixel method sees them: a graph across scales, and one level of their Gaussian stacks."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage
from scipy.spatial import cKDTree

from ..common.types import Array, Grid, Mask
from ..grid.orientations import INVERSE, oriented
from .task import Source, stacked

MIN_CELLS = 14
"""Along a side, for a source to serve a level."""
_MAX_CELLS = 1_200_000
_MAX_ENLARGED = 1.45
_WINDOWS = (3, 5, 7, 9)
_MAX_AXES = 14
_ENERGY = 0.95
_MAX_INDEXED = 5000
"""So few that the nearest are different places, and not neighbours of one. Correction finds the exact cell."""
_ROTATIONS, _ALL_ORIENTATIONS = (0, 5, 3, 6), (0, 5, 3, 6, 1, 2, 4, 7)


def nodes_at(sources: Sequence[Source], cell_size: float) -> dict[int, float]:
    """The sources that serve a level, by number, each with the factor by which it is resized (Cruz 2015, 4.4.3).

    A source serves at its own size every level that it has both the detail and the extent for. Where no source of a
    category has, they serve as smaller or larger copies of themselves: an edge of the graph that returns to its node.
    """
    nodes: dict[int, float] = {}
    for category in sorted({source.category for source in sources}):
        factors = {}
        for number, source in enumerate(sources):
            if source.category == category:
                least = MIN_CELLS * cell_size / (min(source.heights.shape) * source.cell_size)
                fine_enough = source.cell_size <= _MAX_ENLARGED * cell_size
                factors[number] = max(1.0, least) if fine_enough else max(least, cell_size / source.cell_size / 1.4)
        nearest = min(abs(np.log(factor)) for factor in factors.values())
        nodes |= {number: factor for number, factor in factors.items() if abs(np.log(factor)) <= 2 * nearest}
    return nodes


class Level:
    """A place is a flat index into the sources, stacked, and an orientation.

    As in a Gaussian stack (Lefebvre and Hoppe 2005), the sources are blurred to the level but, where that is cheap,
    kept on finer cells, so that a neighbourhood can start between two of the level's cells.
    """

    def __init__(
        self, sources: Sequence[Source], nodes: dict[int, float], cell_size: float, seed: int, softness: float = 0.0
    ) -> None:
        """With a `softness`, in the level's cells, the sources are as blurred as a guide."""
        self.nodes, self._rng = nodes, np.random.default_rng(seed)
        chosen = [
            sources[n].cropped(_MAX_CELLS / len(sources)).scaled(size, size * _slope_factor(size))
            for n, size in nodes.items()
        ]
        cells = sum(np.prod(source.shape_at(cell_size)) for source in chosen)
        oversampled = all(source.cell_size <= 0.6 * cell_size for source in chosen) and cells < 80_000
        self.stride = 2 if oversampled else 1
        images = [source.at(cell_size / self.stride) for source in chosen]
        sigma = np.hypot(0.55 * oversampled, softness * self.stride)
        heights = [ndimage.gaussian_filter(image.heights, sigma, mode="nearest") for image in images]
        self.heights: Grid = stacked(heights)
        self.shapes = np.array([image.heights.shape for image in images])
        self.tops = np.cumsum([0, *self.shapes[:, 0]])
        bands = range(max(len(source.colors) for source in sources))
        colors = [stacked([s.colors[band] if s.colors else 0 * s.heights for s in images]) for band in bands]
        self.colors: Grid = np.array(colors, np.float32).reshape(len(colors), self.heights.size)
        self._altitude = stacked([altitudes(grid) for grid in heights])
        self._real = [image.valid for image in images]
        self.orientations = (
            _ALL_ORIENTATIONS if sum(source.heights.size for source in sources) < 450_000 else _ROTATIONS
        )
        numbers = np.arange(3)[:, None] * self.heights.shape[1] + np.arange(3)
        around = [oriented(numbers, orientation) - numbers[1, 1] for orientation in self.orientations]
        self.steps: Array = np.array([(cell[2, 1], cell[1, 2]) for cell in around], np.int32) * np.int32(self.stride)
        """For each orientation, what a step down and a step across in the result add to the index."""
        self.window, self._axes, self.spread = self._principal_axes(cell_size)
        usable = self._usable(max(self.window // 2, 2))
        categories = np.repeat([image.category for image in images], self.shapes[:, 0])[:, None]
        self.categories: Array = np.where(usable, categories, -1).astype(np.int16).reshape(-1)
        """Of each index; -1 too near an edge or a void."""

    @cached_property
    def roughness(self) -> float:
        places, heights = (
            np.flatnonzero(self.categories >= 0)[:: self.heights.size // 50_000 + 1],
            self.heights.reshape(-1),
        )
        around = sum(heights[places + step] + heights[places - step] for step in self.steps[0])
        return float(np.sqrt(np.mean((around - 4 * heights[places]) ** 2)))

    @cached_property
    def descriptors(self) -> Grid:
        """The descriptor of every place: indices × orientations × components."""
        axes = np.stack([oriented(self._axes, INVERSE[orientation]) for orientation in self.orientations])
        return self._described(self.heights, axes, self.stride, self._altitude, self.colors)

    def describe(self, heights: Grid, colors: Grid) -> Grid:
        """The descriptors of the result so far: cells × components."""
        return self._described(heights, self._axes[None], 1, altitudes(heights), colors)[:, 0]

    def nearest(self, wanted: Grid, categories: Array, count: int) -> tuple[Array, Array]:
        """For each description about the `count` most similar places of its category, best first."""
        indices, orientations = np.zeros((len(wanted), count), np.int32), np.zeros((len(wanted), count), np.int8)
        for category, (tree, their_indices, their_ways) in self._trees.items():
            if (selected := categories == category).any():
                found = tree.query(wanted[selected], k=range(1, count + 1), eps=3)[1] % tree.n
                indices[selected], orientations[selected] = their_indices[found], their_ways[found]
        return indices, orientations

    @cached_property
    def _trees(self) -> dict[int, tuple[cKDTree, Array, Array]]:
        trees = {}
        for category in range(self.categories.max() + 1):
            indices = np.flatnonzero(self.categories == category)
            if count := len(indices) * len(self.orientations):
                picks = self._rng.choice(count, min(count, _MAX_INDEXED), replace=False)
                indices, orientations = indices[picks // len(self.orientations)], picks % len(self.orientations)
                trees[category] = (
                    cKDTree(self.descriptors[indices, orientations], balanced_tree=False),
                    indices,
                    orientations,
                )
        return trees

    def _usable(self, reach: int) -> Mask:
        """A source so riddled with voids that nothing is left is used with them filled."""
        masks = []
        for real in self._real:
            inner, whole = (
                ndimage.minimum_filter(cells, 2 * reach * self.stride + 1, mode="constant", cval=False)
                for cells in (real, np.ones_like(real))
            )
            masks.append(inner if inner.any() else whole)
        return stacked(masks)

    def _principal_axes(self, cell_size: float) -> tuple[int, Grid, float]:
        """The window whose slopes pack best into few axes (Cruz 2015, 4.4.1.1), those axes, and the slopes' size."""
        rows, cols = np.nonzero(self._usable(_WINDOWS[-1] // 2))
        some, options = self._rng.integers(len(rows), size=1500), []
        for size in _WINDOWS:
            steps = (np.arange(size) - size // 2) * self.stride
            samples = self.heights[rows[some, None, None] + steps[:, None], cols[some, None, None] + steps]
            samples = (samples - samples[:, :1, :1]).reshape(len(some), -1).astype(np.float64)
            products, cells = samples.T @ samples / len(some), np.arange(size * size).reshape(size, size)
            orders = [oriented(cells, orientation).reshape(-1) for orientation in _ALL_ORIENTATIONS]
            slopes = _slopes(size) / cell_size
            energies, vectors = np.linalg.eigh(slopes @ np.mean([products[o][:, o] for o in orders], axis=0) @ slopes.T)
            energies, vectors = energies[::-1], vectors[:, ::-1]
            count = int(np.searchsorted(energies.cumsum(), _ENERGY * energies.sum())) + 1
            axes = (vectors[:, : min(max(count, 5), _MAX_AXES)].T @ slopes).reshape(-1, size, size)
            options.append((max(count, _MAX_AXES), count / size**2, size, axes, energies.sum() ** 0.5))
        _, _, size, axes, spread = min(options, key=lambda option: option[:3])
        return size, axes.astype(np.float32), max(float(spread), 1e-9)

    def _described(self, heights: Grid, axes: Grid, stride: int, altitude: Grid, colors: Grid) -> Grid:
        reach, (orientations, count) = self.window // 2 * stride, axes.shape[:2]
        padded = np.pad(heights - heights.mean(), reach, "reflect", reflect_type="odd")
        windows = sliding_window_view(padded, (2 * reach + 1, 2 * reach + 1))[:, :, ::stride, ::stride]
        extras = [0.3 * altitude, *(1.5 * np.sqrt(colors.reshape(-1, *heights.shape)))]
        matrix = np.zeros((self.window**2 + len(extras), orientations, count + len(extras)), np.float32)
        matrix[: self.window**2, :, :count] = axes.reshape(orientations, count, -1).transpose(2, 0, 1)
        matrix[self.window**2 :, :, count:] = self.spread * np.eye(len(extras))[:, None]
        out = np.empty((*heights.shape, orientations * matrix.shape[2]), np.float32)
        batch = max(1, 8192 // heights.shape[1])
        for top in range(0, len(heights), batch):
            part = np.s_[top : top + batch]
            planes = [windows[part, :, row, col] for row in range(self.window) for col in range(self.window)]
            columns = np.stack([*planes, *(extra[part] for extra in extras)]).reshape(len(matrix), -1)
            np.matmul(columns.T, matrix.reshape(len(matrix), -1), out=out[part].reshape(columns.shape[1], -1))
        return out.reshape(heights.size, orientations, -1)


def _slope_factor(size: float) -> float:
    """The factor on a shrunken source's slopes. Real ground is a little gentler at each halving of the scale."""
    return 0.85 * size**0.2 if size < 1 else 1.0


def altitudes(heights: Grid) -> Grid:
    """From 0 on low ground to 1 on high."""
    low, high = np.quantile(heights[:: len(heights) // 100 + 1, :: heights.shape[1] // 100 + 1], [0.03, 0.97])
    return np.clip((heights - np.float32(low)) / np.float32(high - low + 1e-9), 0, 1)


@cache
def _slopes(size: int) -> Array:
    """The matrix that takes a window's heights to its slopes, weighted towards its middle."""
    cells = np.eye(size * size).reshape(size, size, -1)
    bell = np.exp(-0.5 * ((np.arange(size) - size // 2) / (0.3 * size)) ** 2)
    weights = np.sqrt(np.outer(bell[1:] + bell[:-1], bell))[..., None]
    parts = [np.diff(cells, axis=0) * weights, np.diff(cells, axis=1) * weights.swapaxes(0, 1)]
    return np.concatenate([part.reshape(-1, size * size) for part in parts]) / np.sqrt((weights**2).sum())
