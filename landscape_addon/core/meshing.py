"""Building small coloured meshes from triangles, tubes and boxes."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .grid.types import Array, Points
from .world import Model

_BOX_CORNERS = np.array([[x, y, z] for z in (-0.5, 0.5) for y in (-0.5, 0.5) for x in (-0.5, 0.5)])
_BOX_SIDES = np.array([[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [1, 3, 7, 5], [3, 2, 6, 7], [2, 0, 4, 6]])


def unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-9)


class MeshBuilder:
    """Collects flat-shaded triangles, with linear colours."""

    def __init__(self) -> None:
        self._corners: list[Array] = []
        self._colors: list[Array] = []

    def triangles(self, corners: ArrayLike, color: ArrayLike) -> None:
        """`corners` has the shape (..., 3, 3), and `color` broadcasts to it."""
        points = np.asarray(corners, float)
        self._corners.append(points.reshape(-1, 3))
        self._colors.append(np.broadcast_to(color, points.shape).reshape(-1, 3))

    def quads(self, corners: Array, color: ArrayLike) -> None:
        self.triangles(corners[..., [[0, 1, 2], [0, 2, 3]], :], color)

    def sheet(self, rings: Points, color: ArrayLike) -> None:
        """Join closed rings, of the shape (rings, points, 3), each to the next."""
        turned = np.roll(rings, -1, axis=1)
        self.quads(np.stack([rings[:-1], turned[:-1], turned[1:], rings[1:]], axis=2), color)

    def tube(self, path: Points, radii: ArrayLike, color: ArrayLike, *, sides: int = 6) -> None:
        heading = unit(np.gradient(path, axis=0))
        across = unit(np.cross(heading, [0.83, 0.55, 0.02]))
        turn = np.linspace(0, 2 * np.pi, sides, endpoint=False)[:, None]
        circle = across[:, None] * np.cos(turn) + np.cross(heading, across)[:, None] * np.sin(turn)
        self.sheet(path[:, None] + circle * np.reshape(radii, (-1, 1, 1)), color)

    def box(self, center: ArrayLike, size: ArrayLike, color: ArrayLike, *, tilt: float = 0.0) -> None:
        """A box, tilted about the x axis."""
        cos, sin = np.cos(tilt), np.sin(tilt)
        corners = (_BOX_CORNERS * np.asarray(size)) @ np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]])
        self.quads((corners + np.asarray(center))[_BOX_SIDES], color)

    def model(self, material: str) -> Model:
        vertices, colors = np.concatenate(self._corners), np.concatenate(self._colors)
        tint = np.column_stack([colors, np.ones(len(colors))]).astype(np.float32)
        faces = np.arange(len(vertices), dtype=np.int32).reshape(-1, 3)
        return Model(vertices.astype(np.float32), faces, material, {"tint": tint}, smooth=False)
