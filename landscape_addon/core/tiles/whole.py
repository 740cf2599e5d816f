"""Whole-world steps. They run on the coarse level, and their changes are then applied to the blocks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..common.types import Grid
from ..grid.resample import fitted_shape
from ..model.world import Terrain, World
from .layers import Layer, Planting, TiledWorld
from .local import points_of
from .workspace import Task, Workspace, load, save


def with_updated_coarse(workspace: Workspace, name: str, tiled: TiledWorld, longest: int) -> TiledWorld:
    """The world with its coarse level up to date."""
    longest = min(longest, max(tiled.heights.shape))
    shape, coarse = fitted_shape(tiled.heights.shape, longest), tiled.coarse
    if tiled.heights.name not in tiled.seen:
        heights = _downsampled(workspace, f"{name}/overview", tiled.heights, shape)
        terrain = Terrain(heights, max(tiled.grid.size) / longest, tiled.georeference)
        coarse = coarse.with_terrain(terrain)
    for number, (key, layer) in enumerate(tiled.maps.items()):
        if layer.name not in tiled.seen:
            coarse = coarse.with_maps({key: _downsampled(workspace, f"{name}/overview{number}", layer, shape)})
    return replace(tiled, coarse=coarse, seen=tuple(tiled.names))


def _downsampled(workspace: Workspace, name: str, layer: Layer, shape: tuple[int, int]) -> Grid:
    grid, windows = np.empty(shape, np.float32), workspace.blocks(shape, 2 * max(shape) / max(layer.shape)).windows
    for window, values in zip(windows, workspace.map(name, read_block, windows, layer=layer), strict=True):
        grid[window.slices] = values
    return grid


def read_block(task: Task, *, layer: Layer) -> Grid:
    return layer.fitted(task.folder, task.item)


def resampled(workspace: Workspace, name: str, layer: Layer, shape: tuple[int, int], *, clipped: bool = False) -> Layer:
    """With `clipped`, the cubic does not overshoot the lowest and the highest."""
    if shape == layer.shape:
        return layer
    blocks = workspace.blocks(shape, min(1, 2 * max(shape) / max(layer.shape)))
    return workspace.layer(name, resample_block, blocks, layer=layer, clipped=clipped)


def resample_block(task: Task, *, layer: Layer, clipped: bool) -> tuple[float, float]:
    values = layer.fitted(task.folder, task.item, cubic=True)
    return task.write(values.clip(*layer.span) if clipped else values)


def with_coarse_result(
    workspace: Workspace, name: str, tiled: TiledWorld, after: World, heights: Layer | None = None
) -> TiledWorld:
    """The world with `after` as its coarse level. Unless `heights` are given, it keeps its finer detail."""
    before = tiled.coarse
    inset = after.insets is not None and (before.insets is None or after.insets.offsets is not before.insets.offsets)
    if heights is None and (inset or not np.array_equal(before.terrain.heights, after.terrain.heights)):
        heights = add_coarse_change(
            workspace, name, tiled, after.terrain.heights - before.terrain.heights, after if inset else None
        )
    maps = {key: layer for key, layer in tiled.maps.items() if after.maps.get(key) is before.maps[key]}
    plantings = tiled.plantings
    if any(after.maps.get(key) is not before.maps.get(key) for key in ("water", "settled")):
        plantings = tuple(
            _cleared(workspace, f"{name}/cleared{n}", one, before, after) for n, one in enumerate(plantings)
        )
    tiled = replace(tiled, heights=heights or tiled.heights, coarse=after, maps=maps, plantings=plantings)
    return replace(tiled, seen=tuple(tiled.names))


def add_coarse_change(workspace: Workspace, name: str, tiled: TiledWorld, change: Grid, inset: World | None) -> Layer:
    """The heights plus an upsampled coarse change. Where the world `inset` has insets, their heights are used."""
    ground = inset and World(inset.terrain, insets=inset.insets)
    shared = {"layer": tiled.heights, "cell_size": tiled.cell_size, "change": change, "ground": ground}
    return workspace.layer(f"{name}/carried", add_change_to_block, workspace.blocks(tiled.heights.shape), **shared)


def add_change_to_block(
    task: Task, *, layer: Layer, cell_size: float, change: Grid, ground: World | None
) -> tuple[float, float]:
    window = task.item
    heights = layer.read(task.folder, window) + window.fitted(change, cubic=True)
    if ground and ground.insets:
        if "inset" not in task.cache:
            task.cache["inset"] = np.zeros(change.shape, np.float32)
            task.cache["inset"].reshape(-1)[ground.insets.tree.samples] = 1
        near = np.flatnonzero(window.fitted(task.cache["inset"]))
        if len(near):  # drop the fine detail there, or water would miss its shore and a house its platform
            points, flat = points_of(Terrain.blank(window.whole, cell_size), window)[near], heights.reshape(-1)
            flat[near] += ground.insets.hold(ground.terrain.to_cells(points)) * (ground.height_at(points) - flat[near])
    return task.write(heights)


def _cleared(workspace: Workspace, name: str, planting: Planting, *worlds: World) -> Planting:
    """The planting without the instances that are now under water or inside a settlement."""
    before, after = (
        World(world.terrain, {k: v for k, v in world.maps.items() if k in ("water", "settled")}, insets=world.insets)
        for world in worlds
    )
    workspace.map(name, clear_block, planting.blocks.windows, planting=planting, before=before, after=after)
    return replace(planting, name=f"{name}/instances")


def clear_block(task: Task, *, planting: Planting, before: World, after: World) -> None:
    kept = []
    for group in load(task.folder / f"{planting.name}.{task.number}"):
        discs = group.positions, group.footprint
        flooded, built = (
            before.is_dry(*discs) & ~after.is_dry(*discs),
            before.is_vacant(*discs) & ~after.is_vacant(*discs),
        )
        kept.append(group.where(~(flooded | built)))
    save(kept, task.path("instances"))
