"""Water that stands level: the sea and lakes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..common.types import Grid, Mask
from ..grid.filters import smoothstep
from ..grid.flow import filled
from ..model.maps import WATER
from ..model.world import Model, Terrain, World
from .surface import extended_level, flooded, level_surface

_TOUCHING = np.ones((3, 3), bool)
_OPAQUE_DEPTH = 60.0
"""Metres of water through which nothing shows."""


def edge_values(grid: np.ndarray) -> np.ndarray:
    return np.concatenate([grid[0], grid[-1], grid[:, 0], grid[:, -1]])


def open_to_the_edge(low: Mask) -> Mask:
    """The low ground that water from outside the terrain can reach."""
    labels, count = ndimage.label(low, _TOUCHING)
    reached = np.zeros(count + 1, bool)
    reached[edge_values(labels)] = True
    return reached[labels] & low


def add_sea(world: World, level: float, under: Mask) -> World:
    """Round an island the sea runs on to the horizon."""
    terrain = world.terrain
    levels = np.full(terrain.shape, level, np.float32)
    sheet = level_surface(terrain, levels, under)
    if edge_values(under).mean() > 0.97:
        sheet = _to_the_horizon(sheet, terrain, level)
    return flooded(world, "Sea", sheet, under, _wet_shore(terrain, levels, under))


def lake_levels(
    world: World, allowed: Mask, *, min_area: float, min_depth: float, fill: float
) -> tuple[Grid, Mask, int]:
    """The level in each depression that is large and deep enough, the cells under water, and the count of lakes.

    `fill` is the share of a depression's depth that holds water. One with other water in its deepest place, or that
    is not `allowed` there, stays as it is.
    """
    terrain = world.terrain
    spill = filled(terrain.heights)
    depth = spill - terrain.heights
    labels, count = ndimage.label(depth > 0, _TOUCHING)
    deepest = np.zeros(count + 1, np.float32)
    np.maximum.at(deepest, labels[depth > 0], depth[depth > 0])
    level = spill - (1 - fill) * deepest[labels]
    under = (labels > 0) & (terrain.heights < level)
    keep = (np.bincount(labels[under], minlength=count + 1) * terrain.cell_size**2 >= min_area) & (
        deepest * fill >= min_depth
    )
    free = allowed & (world.map(WATER) < 0.5) if WATER in world.maps else allowed
    keep[labels[(depth == deepest[labels]) & ~free]] = False
    keep[0] = False
    return level, under & keep[labels], int(keep.sum())


def add_lakes(world: World, level: Grid, under: Mask) -> World:
    terrain = world.terrain
    level = extended_level(level, under)
    # Past an outlet the ground falls below the lake; the sheet goes down with it instead of jutting out.
    level = np.where(under, level, np.minimum(level, terrain.heights))
    return flooded(world, "Lakes", level_surface(terrain, level, under), under, _wet_shore(terrain, level, under))


def _wet_shore(terrain: Terrain, level: Grid, under: Mask) -> Grid:
    """A strip along the shore, as far up as waves reach."""
    shore = ndimage.maximum_filter(np.where(under, level, np.float32(-1e9)), size=7)
    return smoothstep(0.5 + 0.15 * terrain.cell_size, 0, terrain.heights - shore)


def _to_the_horizon(sheet: Model, terrain: Terrain, level: float) -> Model:
    """The water deepens towards the terrain's edge, so that the edge cannot be seen through it."""
    half = np.array([terrain.xs[-1], terrain.ys[0]])
    outward = (np.abs(sheet.vertices[:, :2]) / half).max(axis=1)
    depth = sheet.attributes["depth"]
    depth = np.where(depth > 0, depth + _OPAQUE_DEPTH * smoothstep(0.8, 1.0, outward) ** 2, depth)
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    ring = np.column_stack([np.vstack([corners * half, corners * half.max() * 60]), np.full(8, level)])
    faces = np.array([[side, side + 4, (side + 1) % 4 + 4, (side + 1) % 4] for side in range(4)]) + len(depth)
    return replace(
        sheet,
        vertices=np.vstack([sheet.vertices, ring]).astype(np.float32),
        faces=np.vstack([sheet.faces, faces]).astype(np.int32),
        attributes={"depth": np.concatenate([depth, np.full(8, _OPAQUE_DEPTH)]).astype(np.float32)},
    )
