"""Choosing where instances may stand."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..common.types import Array, Grid, Mask, Points
from ..grid.filters import slope, smoothstep
from ..grid.noise import Fractal
from ..grid.resample import fitted_shape
from ..model.world import MOST_SAMPLES, Instances, Terrain, World

_TREE_LINE_FADE = 0.15
"""The share of the allowed height range, at its top, over which growth thins out."""


@dataclass(frozen=True, kw_only=True)
class Limits:
    slopes: tuple[float, float]
    heights: tuple[float, float]
    footprint: float
    """The radius that must be clear of water and of earlier instances."""


def place(
    world: World, candidates: Iterable[tuple[Points, Array]], density: Grid, limits: Limits
) -> tuple[Points, Array]:
    """The positions of the candidates within the limits, thinned by `density`, and each one's vigour from 0 to 1.

    Growth thins out on the way up to the greatest height, as it does at a tree line.
    """
    terrain = world.terrain
    steepness = slope(terrain.heights, terrain.cell_size)
    lowest, highest = limits.heights
    bottom, top = terrain.span
    fade = _TREE_LINE_FADE * (highest - max(lowest, bottom)) if highest < top else 0
    placed, vigours = [], []
    for points, random in candidates:
        vigour = terrain.sample(density, points) if density.min() < 1 else np.ones(len(points), np.float32)
        keep = (random < vigour) & terrain.contains(points)
        points, random, vigour = points[keep], random[keep], vigour[keep]
        z = world.height_at(points)
        if fade > 0:
            vigour = vigour * smoothstep(highest, highest - fade, z)
        keep = (random < vigour) & (z >= lowest) & (z <= highest)
        for angle in terrain.sample(steepness, points), steepness[_cells(terrain, points)]:
            keep &= (angle >= limits.slopes[0]) & (angle <= limits.slopes[1])
        keep &= world.is_dry(points, limits.footprint) & world.is_vacant(points, limits.footprint)
        keep &= _allowed_on_insets(world, points, z, limits.slopes[1])
        placed.append(np.column_stack([points[keep], z[keep]]))
        vigours.append(vigour[keep])
    positions, vigour = np.concatenate(placed), np.concatenate(vigours)
    free = _clear_of(world.instances, positions, limits.footprint)
    return positions[free], vigour[free]


def _allowed_on_insets(world: World, points: Points, z: Grid, steepest: float) -> Mask:
    """Rule out wet banks, and the walls of cuts, which can be far steeper than the grid shows."""
    allowed = np.ones(len(points), bool)
    if world.insets:
        at = world.insets.tree.locate(world.terrain.to_cells(points))[0]
        east, north = (world.height_at(points[at, :2] + step) - z[at] for step in np.eye(2))
        allowed[at] = (np.degrees(np.arctan(np.hypot(east, north))) <= steepest) & (
            world.map_at("wet", points[at]) < 0.5
        )
    return allowed


def patches(terrain: Terrain, amount: float, size: float, seed: int) -> Grid:
    """A density with clearings about `size` across, which take up more of the ground as `amount` nears 1."""
    noise = Fractal(wavelength=2 * size, octaves=5, roughness=0.6, seed=seed).on_grid(*terrain.axes)
    edge = -1.1 + 1.45 * amount**0.6
    return smoothstep(edge - 0.15, edge + 0.15, noise)


def canopy(terrain: Terrain, group: Instances, crown: float) -> Grid:
    """The share of the ground under crowns of the given radius."""
    rows, cols = _canopy_grid(terrain, crown)
    window = terrain.window.source((rows, cols)).grown(1)
    width, depth = terrain.size
    row, col = (0.5 - group.positions[:, 1] / depth) * rows, (0.5 + group.positions[:, 0] / width) * cols
    cells = (row.astype(int) - window.rows[0]) * window.shape[1] + col.astype(int) - window.cols[0]
    area = np.bincount(cells, np.pi * (crown * group.scales) ** 2, window.shape[0] * window.shape[1])
    cover = 1 - np.exp(-2 * area.reshape(window.shape) * rows * cols / (width * depth))
    return terrain.window.resampled(cover.astype(np.float32), window)


def reach_of(terrain: Terrain, *, crown: float, metres: float) -> int:
    """The margin that a part needs for its `canopy`, if a place depends on the ground within `metres` of it."""
    cover = 1.5 * max(terrain.shape) / max(_canopy_grid(terrain, crown)) if crown else 0
    return int(cover + metres / terrain.cell_size) + 4


def _canopy_grid(terrain: Terrain, crown: float) -> tuple[int, int]:
    longest = max(terrain.window.whole)
    most = min(1024, longest) if longest <= MOST_SAMPLES else longest // 8
    return fitted_shape(terrain.window.whole, int(np.clip(max(terrain.size) / (3 * crown), 4, most)))


def _cells(terrain: Terrain, points: Points) -> tuple[Array, Array]:
    row, col = np.rint(terrain.to_cells(points)).astype(np.intp).T
    return row, col


def _clear_of(groups: Iterable[Instances], points: Points, radius: float) -> Mask:
    clear = np.ones(len(points), bool)
    for group in groups:
        if len(group) and len(points):
            from scipy.spatial import cKDTree

            reach = radius + group.footprint * float(group.scales.max())
            tree = cKDTree(group.positions[:, :2], balanced_tree=False, compact_nodes=False)
            clear &= np.isinf(tree.query(points[:, :2], distance_upper_bound=reach)[0])
    return clear
