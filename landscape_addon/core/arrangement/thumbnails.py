"""A colour's picture: its example from above. Needs numpy alone, so Blender's process may use it."""

from __future__ import annotations

import colorsys
import zlib

import numpy as np

from ..common.types import Array
from .colors import Color
from .layout import SCALE, Kind

_GROUND = 0.62, 0.64, 0.45
_LINES = {"road": (0.87, 0.8, 0.66), "river": (0.25, 0.48, 0.7), "outline": (0.45, 0.42, 0.3)}
_LOOKS = {
    "fir": ((0.08, 0.27, 0.16), 2.6),
    "spruce": ((0.09, 0.3, 0.27), 2.4),
    "pine": ((0.2, 0.35, 0.16), 3.0),
    "broadleaf": ((0.24, 0.47, 0.14), 4.3),
    "birch": ((0.72, 0.85, 0.3), 2.5),
    "cherry": ((0.92, 0.62, 0.72), 3.3),
    "dead": ((0.4, 0.33, 0.27), 1.8),
    "shrub": ((0.33, 0.36, 0.1), 1.1),
    "grass": ((0.45, 0.6, 0.2), 0.3),
    "rock": ((0.83, 0.83, 0.85), 1.3),
    "cabin": ((0.68, 0.22, 0.14), 5.5),
}
"""The tint and the radius of a dot."""


def thumbnail(color: Color, side: int = 96) -> Array:
    """RGBA bytes, with north on top."""
    low, high = color.window.min(axis=0), color.window.max(axis=0)
    span = max(float((high - low).max()), 1e-6)
    span *= min(1.0, np.sqrt(500 / max(len(color.layout), 1)))
    corner, picture = (low + high - span) / 2, np.ones((side, side, 4), np.float32)
    picture[..., :3] = _GROUND

    def dot(place: Array, radius: float, tint: tuple[float, ...]) -> None:
        x, y = (place - corner) * side / span
        if -radius < x < side + radius and -radius < y < side + radius:
            rows, cols = (np.arange(max(int(at - radius - 1), 0), min(int(at + radius + 2), side)) for at in (y, x))
            cover = np.clip(radius + 0.5 - np.hypot(cols + 0.5 - x, rows[:, None] + 0.5 - y), 0, 1)[..., None]
            picture[rows[:, None], cols, :3] += (tint - picture[rows[:, None], cols, :3]) * cover

    for name, lines in color.lines.items():
        for line in lines:
            line = np.vstack([line, line[:1]]) if name == "outline" else line
            along = np.append(0, np.hypot(*np.diff(line, axis=0).T).cumsum())
            steps = np.linspace(0, along[-1], int(min(along[-1] * side / span, 4 * side)) + 1)
            for place in np.column_stack([np.interp(steps, along, axis) for axis in line.T]):
                dot(place, 1.8 if name == "river" else 1.0, _LINES[name])
    for part in color.layout.where(color.layout.within(corner, corner + span)).by_kind():
        tint, radius = _look(part.kinds[0])
        for row in part.rows[:2000]:
            size = float(np.clip(radius * row[SCALE] * side / span, 1.0, side / 16))
            dot(row[:2] + np.array([0.6, -0.6]) * span / side, size, (0.25, 0.27, 0.2))
            dot(row[:2], size, tint)
    return np.round(255 * picture[::-1]).astype(np.uint8)


def _look(kind: Kind) -> tuple[tuple[float, ...], float]:
    if kind.collection or kind.species.split(" ")[0] not in _LOOKS:
        return colorsys.hsv_to_rgb(zlib.crc32(kind.name.encode()) % 97 / 97, 0.7, 0.75), kind.footprint
    return _LOOKS[kind.species.split(" ")[0]]
