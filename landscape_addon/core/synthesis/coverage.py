"""Whether the sources have the forms that the guide asks for, and which few of many do (Cruz 2015, section 4.2).

Patches are moved up and down freely, so it is their shapes that must cover the guide, and not their heights.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..common.types import Array, Mask
from ..grid.filters import blur
from ..grid.orientations import inverse_orientations
from ..grid.resample import block_means
from .bank import coarse_sizes, shapes_of
from .task import Source, Task

_ENOUGH = 0.001
"""The share of a source's patches that must resemble a part of the guide."""
_WORTH_ADDING = 0.02


def coverage(task: Task, sources: Sequence[Source]) -> Mask:
    """For each source and each part of the guide to be rebuilt: whether the source is allowed and similar."""
    factor, side = coarse_sizes(task.patch)
    guide = block_means(task.guide, factor)
    side = min(side, *guide.shape)
    parts = _corners(guide.shape, side, 500)
    centres = tuple((parts + side // 2).T * factor)
    if task.kept is not None and not task.kept[centres].all():
        parts = parts[~task.kept[centres]]
        centres = tuple((parts + side // 2).T * factor)
    queries = shapes_of(guide, parts, side, 3).reshape(-1, 9)
    sizes, rows = np.linalg.norm(queries, axis=1), []
    for source in sources:
        broad = blur(block_means(source.heights, factor), task.softness / factor)
        shapes = inverse_orientations(shapes_of(broad, _corners(broad.shape, side, 1000), side, 3)).reshape(-1, 9)
        squares = (shapes**2).sum(axis=1)
        gaps = sizes[:, None] ** 2 - 2 * queries @ shapes.T + squares
        similar = gaps <= (0.4 * sizes[:, None] + 0.6 * np.sqrt(squares.mean())) ** 2
        allowed = True if task.categories is None else task.categories[centres] == source.category
        rows.append((similar.mean(axis=1) >= _ENOUGH) & allowed)
    return np.array(rows)


def covering_set(covers: Mask) -> list[int]:
    """The source that covers most, then the one that adds most, for as long as one adds anything much."""
    chosen: list[int] = []
    left = np.ones(covers.shape[1], bool)
    while True:
        gains = (covers & left).mean(axis=1)
        if chosen and gains.max() < _WORTH_ADDING:
            return sorted(chosen)
        chosen.append(int(gains.argmax()))
        left &= ~covers[chosen[-1]]


def _corners(shape: tuple[int, ...], side: int, most: int) -> Array:
    rows, cols = shape[0] - side + 1, shape[1] - side + 1
    step = int((rows * cols / most) ** 0.5) + 1
    return np.mgrid[:rows:step, :cols:step].reshape(2, -1).T
