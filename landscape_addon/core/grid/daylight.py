"""How much sun the ground gets in a day."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..common.types import Array, Grid
from .filters import gradient


def direct_sun(
    heights: Grid, cell_size: float, latitude: float, hours: Array, lit: Callable[[float, float, float], Grid]
) -> Grid:
    """At the equinox, as a share of what open level ground gets.

    `hours` are angles from noon in degrees. `lit` takes the direction of the sun, and gives 0 in shadow and 1 outside.
    """
    east, north = gradient(heights, cell_size)
    total, level, tilt = np.zeros_like(east), 0.0, np.radians(latitude)
    for hour in np.radians(hours):
        x, y, z = float(-np.sin(hour)), float(-np.sin(tilt) * np.cos(hour)), float(np.cos(tilt) * np.cos(hour))
        total += np.maximum(z - east * x - north * y, 0) * lit(x, y, z)
        level += z
    return total / (np.sqrt(1 + east**2 + north**2) * level)
