"""A stroke as it is drawn: its view rays, its pressures, and where each ray hits the ground.

Needs numpy alone, so Blender's process may use it.
"""

from __future__ import annotations

import numpy as np

from ..common.types import Array, Points
from ..model.world import Terrain


class Gesture:
    def __init__(self, terrain: Terrain) -> None:
        self.terrain = terrain
        half = (np.array(terrain.size) - terrain.cell_size) / 2
        self._low = np.append(-half, terrain.heights.min() - terrain.cell_size)
        self._high = np.append(half, terrain.heights.max() + terrain.cell_size)
        self.origins = self.directions = self.hits = np.empty((0, 3))
        self.pressures = np.empty(0)

    def __len__(self) -> int:
        return len(self.pressures)

    def add(self, origins: Points, directions: Points, pressure: float | Array = 1.0) -> None:
        """Go on along these sight lines, whose directions are of unit length."""
        hits = [self.hit(*ray) for ray in zip(origins, directions, strict=True)]
        self.origins, self.directions = np.vstack([self.origins, origins]), np.vstack([self.directions, directions])
        self.hits = np.vstack([self.hits, *hits])
        self.pressures = np.append(self.pressures, np.broadcast_to(pressure, len(origins)))

    @property
    def landed(self) -> Array:
        """Which sight lines meet the ground."""
        return np.isfinite(self.hits[:, 0])

    @property
    def is_steep(self) -> bool:
        """Whether it is drawn from so high above that it says nothing of heights."""
        return bool(np.abs(self.directions[:, 2]).mean() > 0.8)

    def at(self, depths: Array | float) -> Points:
        return self.origins + self.directions * np.reshape(depths, (-1, 1))

    def hit(self, origin: Array, direction: Array) -> Array:
        """Where a sight line first passes from above the ground to below it; NaN if it never does."""
        sides = (np.array([self._low, self._high]) - origin) / np.where(np.abs(direction) < 1e-12, 1e-12, direction)
        near, far = max(sides.min(axis=0).max(), 0.0), sides.max(axis=0).min()
        if near < far:
            cells = (far - near) * np.hypot(*direction[:2]) / self.terrain.cell_size
            points = origin + np.linspace(near, far, int(1.5 * cells) + 2)[:, None] * direction
            above = points[:, 2] - self.terrain.sample(self.terrain.heights, points)
            for at in np.flatnonzero((above[:-1] > 0) & (above[1:] <= 0))[:1]:
                return points[at] + (points[at + 1] - points[at]) * above[at] / (above[at] - above[at + 1])
        return np.full(3, np.nan)
