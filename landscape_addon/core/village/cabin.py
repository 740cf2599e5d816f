"""A timber cabin on a stone plinth, its door towards -y."""

from __future__ import annotations

import numpy as np

from ..meshing import MeshBuilder
from ..world import Model

_WALLS = np.array([[0.17, 0.085, 0.04], [0.30, 0.045, 0.028], [0.62, 0.55, 0.43], [0.23, 0.13, 0.06]])
_ROOFS = np.array([[0.075, 0.072, 0.075], [0.24, 0.075, 0.04], [0.13, 0.10, 0.08]])
_STONE, _TRIM, _GLASS, _DOOR = np.array(
    [[0.25, 0.24, 0.22], [0.7, 0.68, 0.6], [0.012, 0.018, 0.025], [0.06, 0.035, 0.02]]
)
_FLOOR, _BOARD = 0.7, 0.3


def cabin(rng: np.random.Generator) -> Model:
    """The plinth and the steps reach 3 m below the origin, so that neither floats on a slope."""
    mesh = MeshBuilder()
    length, width, storeys = rng.uniform(8.5, 12), rng.uniform(6, 7.2), int(rng.integers(1, 3))
    eaves, pitch = _FLOOR + 0.3 + 2.4 * storeys, np.radians(rng.uniform(34, 44))
    top = eaves + np.tan(pitch) * width / 2
    wall, roof = rng.choice(_WALLS), rng.choice(_ROOFS)
    mesh.box([0, 0, (_FLOOR - 3) / 2], [length + 0.25, width + 0.25, _FLOOR + 3], _STONE)
    for course, z in enumerate(np.arange(_FLOOR + _BOARD / 2, top - _BOARD / 2, _BOARD)):
        span = min(width, 2 * (top - z) / np.tan(pitch))
        lap = 0.05 * (course % 2)
        mesh.box([0, 0, z], [length + lap, span + lap, _BOARD], wall * rng.uniform(0.85, 1.12))
    for side in (-1, 1):
        _roof(mesh, rng, side, length + 1.4, (width / 2 + 0.8) / np.cos(pitch), top + 0.15, pitch, roof)
        for end in (-1, 1):
            mesh.box([end * length / 2, side * width / 2, (_FLOOR + eaves) / 2], [0.26, 0.26, eaves - _FLOOR], _TRIM)
        for storey in range(storeys):
            z = _FLOOR + 1.5 + 2.4 * storey
            for x in (-0.32, 0, 0.32):
                if x or storey or side > 0:
                    _window(mesh, [x * length, side * width / 2, z], through=1)
            for y in (-0.22, 0.22):
                _window(mesh, [side * length / 2, y * width, z], through=0)
        _window(mesh, [side * length / 2, 0, eaves + 0.75], through=0)
    chimney = np.array([rng.choice([-0.27, 0.27]) * length, 0.7, top])
    mesh.box(chimney, [0.75, 0.75, 2.2], _STONE)
    mesh.box(chimney + np.array([0, 0, 1.15]), [0.95, 0.95, 0.14], _STONE * 0.5)
    mesh.box([0, -width / 2, _FLOOR + 1.08], [1.3, 0.16, 2.2], _TRIM)
    mesh.box([0, -width / 2, _FLOOR + 1.0], [1.0, 0.22, 2.0], _DOOR)
    for step in range(7):
        tread = _FLOOR - 0.22 * step
        mesh.box([0, -width / 2 - 0.4 - 0.32 * step, (tread - 3) / 2], [1.7, 0.6, tread + 3], _STONE * 1.1)
    return mesh.model("solid")


def _roof(
    mesh: MeshBuilder,
    rng: np.random.Generator,
    side: int,
    length: float,
    run: float,
    top: float,
    pitch: float,
    color: np.ndarray,
) -> None:
    """One side, in overlapping courses of slightly different shades."""
    courses, columns = 9, 7
    for course in range(courses):
        down = (course + 0.5) * run / courses
        for column in range(columns):
            center = [
                ((column + 0.5) / columns - 0.5) * length,
                side * down * np.cos(pitch),
                top - down * np.sin(pitch),
            ]
            size = [length / columns, 1.2 * run / courses, 0.16]
            mesh.box(center, size, color * rng.uniform(0.8, 1.2), tilt=-side * (pitch - 0.09))


def _window(mesh: MeshBuilder, center: list[float], *, through: int) -> None:
    """A frame, glass and glazing bars in a wall that is pierced along the axis `through`."""
    parts = (1.15, 0.14, 1.3, _TRIM), (0.92, 0.18, 1.06, _GLASS), (0.07, 0.21, 1.06, _TRIM), (0.92, 0.2, 0.06, _TRIM)
    for wide, thick, tall, color in parts:
        mesh.box(center, [wide, thick, tall] if through else [thick, wide, tall], color)
