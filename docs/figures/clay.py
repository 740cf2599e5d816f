"""Quick clay pictures of terrains, with strokes drawn over them, for the pages on sketching."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numba
import numpy as np
from PIL import Image, ImageDraw

from landscape_addon.core.common.types import Array
from landscape_addon.core.grid.filters import gradient
from landscape_addon.core.model.world import Terrain

SKY, SUNLIT, SHADE = np.array([205, 220, 235]), np.array([190, 170, 135]), np.array([52, 60, 74])


@dataclass(frozen=True)
class Camera:
    eye: Sequence[float]
    target: Sequence[float]
    lens: float = 1.0
    """Focal length over the picture's width."""
    size: tuple[int, int] = (640, 360)

    @property
    def axes(self) -> Array:
        forward = np.subtract(self.target, self.eye) / np.linalg.norm(np.subtract(self.target, self.eye))
        right = np.cross(forward, [0, 0, 1]) / np.hypot(*forward[:2])
        return np.array([right, np.cross(right, forward), forward])

    def picture(self, terrain: Terrain, strokes: Sequence[Array] = ()) -> Image.Image:
        width, height = 2 * np.array(self.size)
        across, up = np.meshgrid(np.arange(width) + 0.5 - width / 2, height / 2 - 0.5 - np.arange(height))
        rays = np.stack([across, up, np.full(up.shape, self.lens * width)], axis=2).reshape(-1, 3) @ self.axes
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        start = np.append(terrain.to_cells(np.array([self.eye]))[0], self.eye[2] / terrain.cell_size)
        in_cells = np.column_stack([-rays[:, 1], rays[:, 0], rays[:, 2]])
        depth = _march(terrain.heights / terrain.cell_size, start, in_cells) * terrain.cell_size
        hits = self.eye + rays * depth[:, None]
        east, north = (terrain.sample(part, hits) for part in gradient(terrain.heights, terrain.cell_size))
        sun = np.array([-0.75, 0, -0.2]) @ self.axes * [1, 1, 0] + [0, 0, 0.6]
        light = (sun[2] - east * sun[0] - north * sun[1]) / np.sqrt(1 + east**2 + north**2)
        colours = SHADE + SUNLIT * np.clip(light, 0, 1)[:, None]
        haze = np.where(depth > 0, 1 - np.exp(-0.3 * depth / max(terrain.size)), 1)[:, None]
        image = Image.fromarray((colours + (SKY - colours) * haze).reshape(height, width, 3).astype(np.uint8))
        for stroke in strokes:
            seen = (np.asarray(stroke) - self.eye) @ self.axes.T
            pixels = seen[:, :2] / seen[:, 2:] * self.lens * width * [1, -1] + [width / 2, height / 2]
            ImageDraw.Draw(image).line(pixels.ravel().tolist(), fill=(235, 90, 20), width=4, joint="curve")
        return image.resize(self.size, Image.LANCZOS)


@numba.njit(cache=True)
def _march(heights: Array, start: Array, rays: Array) -> Array:
    """How far each ray goes before it meets the ground, in cells; 0 where it does not."""
    depths, (rows, cols), top = np.zeros(len(rays)), heights.shape, heights.max()
    for index in range(len(rays)):
        way, above = 0.0, False
        while way < 5 * max(rows, cols):
            row, col = start[0] + rays[index, 0] * way, start[1] + rays[index, 1] * way
            z, outside = start[2] + rays[index, 2] * way, max(-row, -col, row - rows + 1, col - cols + 1)
            if (z > top and rays[index, 2] > 0) or (outside >= 0 and above):
                break
            if outside >= 0:
                way += outside + 0.01
                continue
            r, c = int(row), int(col)
            upper = heights[r, c] + (heights[r, c + 1] - heights[r, c]) * (col - c)
            lower = heights[r + 1, c] + (heights[r + 1, c + 1] - heights[r + 1, c]) * (col - c)
            gap = z - upper - (lower - upper) * (row - r)
            if gap < 0.01:
                depths[index] = way if above else 0
                break
            way, above = way + max(0.6 * gap, 0.25), True
    return depths


def save(path: Path | str, pictures: Sequence[Image.Image], labels: Sequence[str] = (), columns: int = 3) -> None:
    width, height = pictures[0].size
    page = Image.new("RGB", ((width + 4) * columns - 4, (height + 4) * -(-len(pictures) // columns) - 4), "white")
    for index, picture in enumerate(pictures):
        left, top = index % columns * (width + 4), index // columns * (height + 4)
        page.paste(picture, (left, top))
        if labels:
            ImageDraw.Draw(page).text((left + 10, top + 6), labels[index], fill=(25, 30, 40), font_size=20)
    page.save(path, quality=85)
