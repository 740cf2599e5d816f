"""Where to put a camera, in the terrain's own space."""

from __future__ import annotations

import numpy as np

from ..common.types import Array
from ..model.world import Terrain

_SENSOR = 36.0


def overview(terrain: Terrain, lens: float, aspect: float) -> tuple[Array, Array]:
    """The eye and target of the closest view from the south-south-west that holds the whole terrain."""
    small = terrain.resampled(min(48, max(terrain.shape)))
    x, y = np.meshgrid(
        *(np.linspace(-side / 2, side / 2, count) for side, count in zip(terrain.size, small.shape[::-1], strict=True))
    )
    points = np.column_stack([x.ravel(), -y.ravel(), small.heights.ravel()])
    turn, dip = np.radians(20 if terrain.size[0] >= terrain.size[1] else 70), np.radians(27)
    ahead = np.array([np.sin(turn) * np.cos(dip), np.cos(turn) * np.cos(dip), -np.sin(dip)])
    right = np.array([np.cos(turn), -np.sin(turn), 0])
    spans = 0.95 * _SENSOR / 2 / lens * np.array([min(1, aspect), min(1, 1 / aspect)])
    eye, depths = np.zeros(3), []
    # Along each axis of the picture, the two sides of the view's pyramid just touch the terrain.
    for axis, span in zip((right, np.cross(right, ahead)), spans, strict=True):
        high, low = (points @ (axis - span * ahead)).max(), (points @ (axis + span * ahead)).min()
        eye += axis * (high + low) / 2
        depths.append((low - high) / (2 * span))
    eye += ahead * min(depths)
    return eye, eye + ahead * float((points.mean(axis=0) - eye) @ ahead)


def vista(terrain: Terrain, floor: float) -> tuple[Array, Array]:
    """A view from above low ground near the rim, across the terrain towards its heights. `floor` is the sea's level."""
    small = terrain.resampled(min(96, max(terrain.shape)))
    heights, half = np.maximum(small.heights, floor), np.array(terrain.size) / 2
    turns = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    along = np.linspace(0.85, -0.85, 35)
    ways = np.column_stack([np.cos(turns), np.sin(turns)]) * half
    sides = ways[:, ::-1] * [1, -1]
    profiles = np.array(
        [
            [
                small.sample(heights, np.outer(along, way) + np.outer(0.9 - along, side) * spread)
                for spread in (-0.15, 0, 0.15)
            ]
            for way, side in zip(ways, sides, strict=True)
        ]
    )
    best = int((profiles[:, :, 17:].max(axis=2).mean(axis=1) - profiles[:, :, :14].mean(axis=(1, 2)) * 1.3).argmax())
    near, far = profiles[best, :, :8].max(), profiles[best, :, 12:].max()
    eye = np.array([*ways[best] * 0.85, max(near + 0.07 * half.max(), 0.55 * near + 0.45 * far)])
    return eye, np.array([0, 0, 0.5 * far + 0.5 * eye[2] - 0.17 * half.max()])
