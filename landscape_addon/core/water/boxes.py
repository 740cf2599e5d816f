"""Axis-aligned bounding boxes, used to skip waters and points that are far apart."""

from __future__ import annotations

import numpy as np

from ..common.types import Array, Grid, Points

Box = tuple[float, float, float, float]
"""West, south, east and north."""


def box_of(x: Grid, y: Grid) -> Box:
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def indices_in(x: Grid, y: Grid, box: Box) -> Array:
    """The indices of the points in a box."""
    return np.flatnonzero((x > box[0]) & (x < box[2]) & (y > box[1]) & (y < box[3]))


def square(centre: Points, radius: float) -> Box:
    x, y, radius = float(centre[0]), float(centre[1]), float(radius)
    return x - radius, y - radius, x + radius, y + radius


def disjoint(one: Box, other: Box, margin: float = 0.0) -> bool:
    """Whether the boxes are more than `margin` apart."""
    return (
        one[0] - other[2] > margin
        or other[0] - one[2] > margin
        or one[1] - other[3] > margin
        or other[1] - one[3] > margin
    )
