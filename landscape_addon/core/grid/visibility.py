"""What is visible of a terrain from an eye, computed in vertical planes that fan out from it.

A place is given by its bearing (radians to the right of the heading), its distance on the map, and its rise: height
above the eye over distance. Ground is visible where its rise is greater than that of all nearer ground on its bearing.
Grids are centred on the origin, as terrains are.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..common.types import Array, Grid, Points
from .kernels import kernel
from .resample import sample


@dataclass(frozen=True)
class View:
    eye: Array
    heading: float
    """Radians clockwise from north."""

    def project(self, points: Points) -> tuple[Array, Array]:
        """The bearing and distance of each (x, y)."""
        east, north = points[:, 0] - self.eye[0], points[:, 1] - self.eye[1]
        return (np.arctan2(east, north) - self.heading + np.pi) % (2 * np.pi) - np.pi, np.hypot(east, north)

    def place(self, bearings: Array, distances: Array, rises: Array | float = 0.0) -> Points:
        """The (x, y, z) of places, along a new last axis."""
        turn = bearings + self.heading
        return self.eye + np.stack([distances * np.sin(turn), distances * np.cos(turn), distances * rises], axis=-1)

    def span(self, bearings: Array, half: Array) -> tuple[Array, Array]:
        """The distances at which each bearing enters and leaves a box round the origin; equal where it misses."""
        directions = np.column_stack([np.sin(bearings + self.heading), np.cos(bearings + self.heading)])
        directions[np.abs(directions) < 1e-15] = 1e-15
        sides = np.stack([(-half - self.eye[:2]) / directions, (half - self.eye[:2]) / directions])
        near = sides.min(axis=0).max(axis=1).clip(0)
        return near, np.maximum(sides.max(axis=0).min(axis=1), near)

    def ground(self, heights: Grid, cell_size: float, bearings: Array, distances: Array) -> Array:
        """The height of the ground at places."""
        turn, (rows, cols) = bearings + self.heading, heights.shape
        east, north = self.eye[0] + distances * np.sin(turn), self.eye[1] + distances * np.cos(turn)
        return sample(heights, (rows - 1) / 2 - north / cell_size, (cols - 1) / 2 + east / cell_size)

    def horizon(self, heights: Grid, cell_size: float, bearings: Array, near: Array, far: Array) -> tuple[Array, Array]:
        """On each bearing, the greatest rise of the ground between two distances, and the distance of that ground."""
        turn, (rows, cols) = bearings + self.heading, heights.shape
        rays = np.column_stack([-np.cos(turn), np.sin(turn), near / cell_size, far / cell_size])
        row, col = (rows - 1) / 2 - self.eye[1] / cell_size, (cols - 1) / 2 + self.eye[0] / cell_size
        found = np.empty((2, len(bearings)))
        _horizon(heights, float(row), float(col), float(self.eye[2]), rays, found)
        return found[0] / cell_size, found[1] * cell_size


def silhouettes(rises: Array, *, jump: int = 3, shortest: int = 4) -> list[Array]:
    """The visible edges that hide ground or sky, as lines of (bearing, distance) indices into `rises`.

    `rises` has a row for each bearing and runs away from the eye. Edges on neighbouring bearings are joined where they
    lie within `jump` samples of each other.
    """
    beyond = np.pad(rises, ((0, 0), (0, 2)), constant_values=np.inf)
    edges = (rises >= np.maximum.accumulate(rises, axis=1)) & (rises > np.maximum(beyond[:, 1:-1], beyond[:, 2:]))
    lines: list[list[tuple[int, int]]] = []
    growing: dict[int, list[tuple[int, int]]] = {}
    offsets = sorted(range(-jump, jump + 1), key=abs)
    for bearing, row in enumerate(edges):
        before, growing = growing, {}
        for at in np.flatnonzero(row).tolist():
            line = next((before.pop(at + offset) for offset in offsets if at + offset in before), [])
            if not line:
                lines.append(line)
            line.append((bearing, at))
            growing[at] = line
    return [np.array(line) for line in lines if len(line) >= shortest]


@kernel
def _horizon(heights: Grid, eye_row: float, eye_col: float, eye_height: float, rays: Array, found: Array) -> None:
    """Rays are (rows per step, columns per step, first step, last step)."""
    last_row, last_col = heights.shape[0] - 1.000001, heights.shape[1] - 1.000001
    for ray in range(len(rays)):
        distance = max(rays[ray, 2], 0.25)
        best, where = -np.inf, distance
        while True:
            row = min(max(eye_row + rays[ray, 0] * distance, 0.0), last_row)
            col = min(max(eye_col + rays[ray, 1] * distance, 0.0), last_col)
            top, left = int(row), int(col)
            upper = heights[top, left] + (heights[top, left + 1] - heights[top, left]) * (col - left)
            lower = heights[top + 1, left] + (heights[top + 1, left + 1] - heights[top + 1, left]) * (col - left)
            rise = (upper + (lower - upper) * (row - top) - eye_height) / distance
            if rise > best:
                best, where = rise, distance
            distance += 0.4
            if not distance <= rays[ray, 3]:
                break
        found[0, ray], found[1, ray] = best, where
