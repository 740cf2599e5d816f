"""Plain procedural plants, made of opaque leaf-sized triangles so that they need no textures or transparency.

Stems reach below the origin, so that a plant stays rooted on a slope.
"""

from __future__ import annotations

import numpy as np

from ..grid.types import Array
from ..meshing import MeshBuilder, unit
from ..world import Model

_BARK = np.array([0.075, 0.052, 0.036])
_UP = np.array([0.0, 0.0, 1.0])


def fir(rng: np.random.Generator) -> Model:
    """A conifer about 17 m tall: drooping boughs with flat sprays of needles."""
    mesh = MeshBuilder()
    height, spread, bare = rng.uniform(15, 19), rng.uniform(2.9, 3.7), rng.uniform(0.08, 0.18)
    mesh.tube(np.outer([-2, 0.6, height * 0.5, height], _UP), [0.36, 0.26, 0.16, 0.02], _BARK)
    boughs, sprays = 120, 7
    rise = np.linspace(0, 1, boughs) ** 0.9
    turn = np.arange(boughs) * 2.4 + rng.normal(0, 0.35, boughs)
    reach = (spread * (1 - rise) ** 0.9 + 0.25) * rng.uniform(0.65, 1.1, boughs)
    outward = np.column_stack([np.cos(turn), np.sin(turn), np.zeros(boughs)])[:, None]
    along = np.linspace(0.15, 0.88, sprays)[None, :, None]
    droop = (0.55 - 1.0 * rise)[:, None, None]
    root = (height * (bare + (0.97 - bare) * rise))[:, None, None] * _UP
    reach = reach[:, None, None]
    spine = root + reach * (outward * along - _UP * droop * (along - 0.35 * along**3))
    ahead = unit(np.gradient(spine, axis=1)) * (0.17 * reach + 0.12)
    inner, outer = np.array([0.016, 0.038, 0.016]), np.array([0.052, 0.105, 0.030])
    for side in (-1, 0, 1):
        out = side * np.cross(outward, _UP) * reach * (0.36 - 0.22 * along) - _UP * reach * (0.09 if side else 0.2)
        tip = spine + 1.1 * ahead + out * rng.uniform(0.6, 1.3, (boughs, sprays, 1))
        tip += rng.normal(0, 0.07, tip.shape)
        shade = (inner + (outer - inner) * along) * rng.uniform(0.75, 1.25, (boughs, 1, 1))
        corners = np.stack([spine - 0.6 * ahead, spine + 0.7 * ahead, tip], axis=2)
        mesh.triangles(corners, shade[:, :, None] * np.array([0.8, 1.0, 1.25])[:, None])
    return mesh.model("foliage")


def broadleaf(rng: np.random.Generator) -> Model:
    """A round-crowned tree about 14 m tall."""
    mesh = MeshBuilder()
    height, spread = rng.uniform(12, 15.5), rng.uniform(3.8, 5.0)
    fork = np.array([*rng.normal(0, 0.25, 2), 0.24 * height])
    mesh.tube(np.array([[0, 0, -2], [0, 0, 0.5], fork]), [0.55, 0.36, 0.28], _BARK, sides=7)
    center, radii = _UP * 0.56 * height, np.array([spread, spread, 0.38 * height])
    clumps = _clumps(rng, 46, center, radii, lowest=-0.7)
    for clump in clumps[::3]:
        elbow = (fork + clump) / 2 + rng.normal(0, 0.35, 3) - 0.5 * _UP
        mesh.tube(np.array([fork - 0.4 * _UP, elbow, clump]), [0.2, 0.1, 0.03], _BARK, sides=4)
    _leaves(mesh, rng, clumps, center, radii, count=95, clump_size=1.35, leaf_size=0.3, color=[0.095, 0.17, 0.03])
    return mesh.model("foliage")


def shrub(rng: np.random.Generator) -> Model:
    """A bush about 2 m tall."""
    mesh = MeshBuilder()
    center, radii = 0.45 * _UP, np.array([*rng.uniform(1.0, 1.5, 2), rng.uniform(0.9, 1.4)])
    clumps = _clumps(rng, 16, center, radii, lowest=-0.3)
    for clump in clumps[::2]:
        mesh.tube(np.array([-0.8 * _UP, clump * [0.3, 0.3, 0.4], clump]), [0.05, 0.035, 0.01], _BARK, sides=3)
    _leaves(mesh, rng, clumps, center, radii, count=70, clump_size=0.55, leaf_size=0.12, color=[0.085, 0.125, 0.04])
    return mesh.model("foliage")


def _clumps(rng: np.random.Generator, count: int, center: Array, radii: Array, *, lowest: float) -> Array:
    """Places spread over an ellipsoid, some sunk into it."""
    up = np.linspace(lowest, 0.98, count)
    turn, ring = np.arange(count) * 2.4 + rng.normal(0, 0.3, count), np.sqrt(1 - up**2)
    directions = np.column_stack([ring * np.cos(turn), ring * np.sin(turn), up])
    return center + directions * radii * rng.uniform(0.5, 1.05, (count, 1))


def _leaves(
    mesh: MeshBuilder,
    rng: np.random.Generator,
    clumps: Array,
    center: Array,
    radii: Array,
    *,
    count: int,
    clump_size: float,
    leaf_size: float,
    color: list[float],
) -> None:
    """Leaves around each clump, facing out and up, and darker towards the heart of the crown."""
    shape = (len(clumps), count)
    outward = unit(rng.normal(size=(*shape, 3)))
    places = clumps[:, None] + outward * clump_size * np.array([1, 1, 0.7]) * rng.uniform(0.45, 1.1, (*shape, 1))
    normal = unit(outward + 0.7 * _UP + rng.normal(0, 0.4, outward.shape))
    ahead = unit(np.cross(normal, rng.normal(size=normal.shape))) * leaf_size
    aside = np.cross(normal, ahead)
    corners = np.stack([places + 1.3 * ahead, places - 0.6 * ahead + aside, places - 0.6 * ahead - aside], axis=2)
    light = np.clip(np.linalg.norm((places - center) / radii, axis=2, keepdims=True), 0.45, 1.15)
    shade = np.array(color) * light * rng.uniform(0.8, 1.2, (*shape, 1)) * rng.uniform(0.85, 1.15, (len(clumps), 1, 3))
    mesh.triangles(corners, shade[:, :, None])
