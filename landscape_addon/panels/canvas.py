"""Drawing over the viewport."""

from __future__ import annotations

from typing import Any

import numpy as np
from mathutils.geometry import convex_hull_2d

from ..core.common.types import Array, Points
from ..core.model.world import Terrain
from ..scene.input import views

Color = tuple[float, float, float, float]
BAD, FAINT, WHITE = (1.0, 0.16, 0.14, 1.0), (1.0, 1.0, 1.0, 0.55), (1.0, 1.0, 1.0, 1.0)
_SHADOW = (0.0, 0.0, 0.0, 0.45)


class Canvas:
    """Lines and words at points in a terrain's space."""

    def __init__(self, context: Any, terrain: Any) -> None:
        self.sight, self.scale = (
            views.ViewProjection.of_region(context.region, terrain),
            context.preferences.system.ui_scale,
        )
        self._taken: list[tuple[float, float, float]] = []

    def line(self, points: Points, color: Color, width: float | Array = 2.0) -> None:
        self.segments(points[:-1], points[1:], _SHADOW, np.add(width, 2))
        self.segments(points[:-1], points[1:], color, width)

    def segments(self, starts: Points, ends: Points, color: Color, width: float | Array) -> None:
        import gpu
        from gpu_extras.batch import batch_for_shader

        pairs = np.stack([self.sight.pixels(starts), self.sight.pixels(ends)], axis=1)
        widths = np.resize(np.round(width), len(pairs)) * np.isfinite(pairs).all(axis=(1, 2))
        shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
        gpu.state.blend_set("ALPHA")
        for one in np.unique(widths[widths > 0]):
            corners = np.pad(pairs[widths == one].reshape(-1, 2), ((0, 0), (0, 1))).astype(np.float32)
            shader.bind()
            shader.uniform_float("viewportSize", self.sight.size)
            shader.uniform_float("lineWidth", float(one) * self.scale)
            shader.uniform_float("color", color)
            batch_for_shader(shader, "LINES", {"pos": corners}).draw(shader)
        gpu.state.blend_set("NONE")

    def hull(self, points: Points, color: Color) -> None:
        """The convex outline of the points as they are seen."""
        pixels = self.sight.pixels(points)
        if len(points) and np.isfinite(pixels).all():
            corners = convex_hull_2d(pixels.tolist())
            self.line(points[[*corners, corners[0]]], color)

    def silhouette(self, triangles: Array, color: Color) -> None:
        """Fill the triangles that face the view, in front of all else."""
        import gpu
        from gpu_extras.batch import batch_for_shader

        corners = self.sight.pixels(triangles.reshape(-1, 3)).reshape(-1, 3, 2)
        first, second = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
        faces_view = first[:, 0] * second[:, 1] > first[:, 1] * second[:, 0]
        seen = corners[faces_view].reshape(-1, 2).astype(np.float32)
        shader = gpu.shader.from_builtin("UNIFORM_COLOR")
        gpu.state.blend_set("ALPHA")
        shader.bind()
        shader.uniform_float("color", color)
        batch_for_shader(shader, "TRIS", {"pos": seen}).draw(shader)
        gpu.state.blend_set("NONE")

    def label(self, points: Points, text: str, color: Color) -> None:
        """Over the highest of the points in view, and above any earlier label that is in the way."""
        import blf

        pixels = self.sight.pixels(points)
        pixels = pixels[((pixels >= 0) & (pixels <= self.sight.size)).all(axis=1)]
        if not len(pixels):
            return
        x, y = pixels[pixels[:, 1].argmax()]
        blf.size(0, 12 * self.scale)
        half, tall = blf.dimensions(0, text)[0] / 2, 16 * self.scale
        x, y = min(max(x, half + 60 * self.scale), self.sight.size[0] - half), y + 8 * self.scale
        while any(abs(x - at) < half + wide and abs(y - level) < tall for at, level, wide in self._taken):
            y += tall / 2
        self._taken.append((x, y, half))
        blf.enable(0, blf.SHADOW)
        blf.shadow(0, 6, 0, 0, 0, 0.9)
        blf.shadow_offset(0, 0, 0)
        blf.color(0, *color)
        blf.position(0, x - half, y, 0)
        blf.draw(0, text)
        blf.disable(0, blf.SHADOW)


def on_ground(ground: Terrain, places: Points) -> Points:
    return np.column_stack([places[:, :2], ground.sample(ground.heights, places)])
