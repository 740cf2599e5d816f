"""Adding water to a world: its mesh and its maps, and removing the instances that it covers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..common.types import Grid, Mask
from ..model.maps import WATER, WET
from ..model.world import Model, Terrain, World


def level_surface(terrain: Terrain, level: Grid, under: Mask) -> Model:
    """One sheet at `level` over every cell square that has a corner `under` water.

    The sheet runs on into the banks, so the shore is the line where the ground cuts it, finer than the grid. Waters
    that meet share the sheet and cannot overlap.
    """
    row, col = np.nonzero(under[:-1, :-1] | under[1:, :-1] | under[:-1, 1:] | under[1:, 1:])
    cols = terrain.shape[1]
    corners = (row * cols + col)[:, None] + np.array([0, cols, cols + 1, 1])
    used = np.zeros(under.size, bool)
    used[corners] = True
    cells = np.flatnonzero(used)
    z = level.ravel()[cells]
    vertices = np.column_stack([terrain.xs[cells % cols], terrain.ys[cells // cols], z]).astype(np.float32)
    faces = (np.cumsum(used, dtype=np.int32) - 1)[corners]
    return Model(vertices, faces, "water", {"depth": z - terrain.heights.ravel()[cells]})


def extended_level(level: Grid, under: Mask) -> Grid:
    """Still water's level, extended to the dry cells beside it."""
    beside = ndimage.maximum_filter(np.where(under, level, -np.inf), size=3)
    return np.where(under | np.isinf(beside), level, beside).astype(np.float32)


def flooded(world: World, name: str, sheet: Model, under: Mask, damp: Grid) -> World:
    """The world with this water added to its surfaces and its maps `water` and `wet`, and no instances in it."""
    new: dict[str, Grid] = {WATER: under.astype(np.float32), WET: np.maximum(damp, under)}
    maps = {key: np.maximum(grid, world.map(key)) if key in world.maps else grid for key, grid in new.items()}
    after = world.with_maps(maps).with_surface(name, sheet)
    if world.insets:
        points = world.inset_points()
        inset_maps = {
            key: np.maximum(values, world.terrain.sample(new[key], points)) if key in new else values
            for key, values in world.insets.maps.items()
        }
        after = replace(after, insets=replace(world.insets, maps=inset_maps))
    return without_flooded_instances(after, world)


def without_flooded_instances(world: World, before: World) -> World:
    """Without the instances that were on dry ground before and no longer are. Rocks in a stream stay."""
    kept = (
        group.where(world.is_dry(group.positions, group.footprint) | ~before.is_dry(group.positions, group.footprint))
        for group in world.instances
    )
    return replace(world, instances=tuple(kept))
