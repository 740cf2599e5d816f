"""Whole-world steps: they run on the coarse level, and what they change is carried down to the blocks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..common.types import Grid
from ..grid.resample import fitted_shape
from ..model.world import Terrain, World
from .layers import Layer, Planting, Vast
from .local import points_of
from .site import Site, Task, load, save


def overseen(site: Site, name: str, vast: Vast, longest: int) -> Vast:
    """The world with its coarse level up to date."""
    longest = min(longest, max(vast.heights.shape))
    shape, coarse = fitted_shape(vast.heights.shape, longest), vast.coarse
    if vast.heights.name not in vast.seen:
        heights = _reduced(site, f"{name}/overview", vast.heights, shape)
        terrain = Terrain(heights, max(vast.grid.size) / longest, vast.georeference)
        coarse = coarse.with_terrain(terrain)
    for number, (key, layer) in enumerate(vast.maps.items()):
        if layer.name not in vast.seen:
            coarse = coarse.with_maps({key: _reduced(site, f"{name}/overview{number}", layer, shape)})
    return replace(vast, coarse=coarse, seen=tuple(vast.names))


def _reduced(site: Site, name: str, layer: Layer, shape: tuple[int, int]) -> Grid:
    grid, windows = np.empty(shape, np.float32), site.blocks(shape, 2 * max(shape) / max(layer.shape)).windows
    for window, values in zip(windows, site.map(name, read_block, windows, layer=layer), strict=True):
        grid[window.slices] = values
    return grid


def read_block(task: Task, *, layer: Layer) -> Grid:
    return layer.fitted(task.folder, task.item)


def resampled(site: Site, name: str, layer: Layer, shape: tuple[int, int], *, clipped: bool = False) -> Layer:
    """With `clipped`, the cubic does not overshoot the lowest and the highest."""
    if shape == layer.shape:
        return layer
    blocks = site.blocks(shape, min(1, 2 * max(shape) / max(layer.shape)))
    return site.layer(name, resample_block, blocks, layer=layer, clipped=clipped)


def resample_block(task: Task, *, layer: Layer, clipped: bool) -> tuple[float, float]:
    values = layer.fitted(task.folder, task.item, cubic=True)
    return task.write(values.clip(*layer.span) if clipped else values)


def carried_down(site: Site, name: str, vast: Vast, after: World, heights: Layer | None = None) -> Vast:
    """The world that has `after` as its coarse level. Unless `heights` are given, it keeps its finer detail."""
    before = vast.coarse
    inset = after.insets is not None and (before.insets is None or after.insets.offsets is not before.insets.offsets)
    if heights is None and (inset or not np.array_equal(before.terrain.heights, after.terrain.heights)):
        heights = reshaped(site, name, vast, after.terrain.heights - before.terrain.heights, after if inset else None)
    maps = {key: layer for key, layer in vast.maps.items() if after.maps.get(key) is before.maps[key]}
    plantings = vast.plantings
    if any(after.maps.get(key) is not before.maps.get(key) for key in ("water", "settled")):
        plantings = tuple(_cleared(site, f"{name}/cleared{n}", one, before, after) for n, one in enumerate(plantings))
    vast = replace(vast, heights=heights or vast.heights, coarse=after, maps=maps, plantings=plantings)
    return replace(vast, seen=tuple(vast.names))


def reshaped(site: Site, name: str, vast: Vast, change: Grid, inset: World | None) -> Layer:
    """The heights with a coarse change added, and with those of a world's insets where they lie."""
    ground = inset and World(inset.terrain, insets=inset.insets)
    shared = {"layer": vast.heights, "cell_size": vast.cell_size, "change": change, "ground": ground}
    return site.layer(f"{name}/carried", carry_block, site.blocks(vast.heights.shape), **shared)


def carry_block(
    task: Task, *, layer: Layer, cell_size: float, change: Grid, ground: World | None
) -> tuple[float, float]:
    window = task.item
    heights = layer.read(task.folder, window) + window.fitted(change, cubic=True)
    if ground and ground.insets:
        if "inset" not in task.kept:
            task.kept["inset"] = np.zeros(change.shape, np.float32)
            task.kept["inset"].reshape(-1)[ground.insets.tree.samples] = 1
        near = np.flatnonzero(window.fitted(task.kept["inset"]))
        if len(near):  # water meets its shore, and a house its platform, only if no other detail is left there
            points, flat = points_of(Terrain.blank(window.whole, cell_size), window)[near], heights.reshape(-1)
            flat[near] += ground.insets.hold(ground.terrain.to_cells(points)) * (ground.height_at(points) - flat[near])
    return task.write(heights)


def _cleared(site: Site, name: str, planting: Planting, *worlds: World) -> Planting:
    """Without the instances that water or a settlement has taken the place of."""
    before, after = (
        World(world.terrain, {k: v for k, v in world.maps.items() if k in ("water", "settled")}, insets=world.insets)
        for world in worlds
    )
    site.map(name, clear_block, planting.blocks.windows, planting=planting, before=before, after=after)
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
