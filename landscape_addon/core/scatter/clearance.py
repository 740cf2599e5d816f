"""Which points keep their distance from earlier instances."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..common.types import Array, Mask, Points
from ..grid.kernels import kernel
from ..model.world import Instances

_MAX_BINS = 1024
"""Along a side."""


def clear_of(groups: Iterable[Instances], points: Points, radius: float) -> Mask:
    """Which discs of this radius touch no footprint. Within a group, all footprints count as the largest."""
    clear = np.ones(len(points), bool)
    reaches = [(group, radius + group.footprint * float(group.scales.max())) for group in groups if len(group)]
    if not (reaches and len(points)):
        return clear
    x, y = (np.ascontiguousarray(points[:, axis], float) for axis in (0, 1))
    west, south = x.min(), y.min()
    width = max(max(x.max() - west, y.max() - south) / _MAX_BINS, 2 * min(reach for _, reach in reaches), 1e-6)
    rows, cols = ((y - south) / width).astype(np.int64), ((x - west) / width).astype(np.int64)
    first = np.full((rows.max() + 1, cols.max() + 1), -1, np.int32)
    following = np.empty(len(points), np.int32)
    _chain(rows, cols, first, following)
    for group, reach in reaches:
        _strike(
            np.ascontiguousarray(group.positions, float), reach, (west, south, width), (x, y), first, following, clear
        )
    return clear


@kernel
def _chain(rows: Array, cols: Array, first: Array, following: Array) -> None:
    """Make a linked list of the points in each bin."""
    for point in range(len(rows)):
        following[point] = first[rows[point], cols[point]]
        first[rows[point], cols[point]] = point


@kernel
def _strike(
    others: Points,
    reach: float,
    bins: tuple[float, float, float],
    points: tuple[Array, Array],
    first: Array,
    following: Array,
    clear: Mask,
) -> None:
    west, south, width = bins
    xs, ys = points
    for other in range(len(others)):
        x, y = others[other, 0], others[other, 1]
        for row in range(
            max(int((y - reach - south) / width), 0), min(int((y + reach - south) / width) + 1, len(first))
        ):
            left, right = int((x - reach - west) / width), int((x + reach - west) / width)
            for col in range(max(left, 0), min(right + 1, first.shape[1])):
                point = first[row, col]
                while point >= 0:
                    east, north = xs[point] - x, ys[point] - y
                    if east * east + north * north < reach * reach:
                        clear[point] = False
                    point = following[point]
