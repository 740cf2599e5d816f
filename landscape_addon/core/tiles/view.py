"""A tiled world as one mesh that is finest near an eye. Its cells are split as insets are, so it has no cracks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import rasterio
from rasterio import windows
from rasterio.errors import RasterioError

from ..common.errors import LandscapeError
from ..common.types import Array, Grid, Points
from ..formats.datasets import gdal
from ..grid.filters import smoothstep
from ..grid.resample import sample
from ..grid.window import Window
from ..model.world import Instances, Terrain, World
from ..presentation.display import for_display
from ..scatter.hashing import random_at
from ..stack.evaluate import Result
from .local import merged, points_of
from .manifest import Manifest, instances_path, overview_path, read_finished, tile_path
from .workspace import load

_MAX_BASE_CELLS = 512
"""The most cells a side that the far ground has."""
_THINNING_RANGE = 6
"""Instances thin out up to this many times the distance within which all are shown."""


def view_of(folder: Path, *, eye: Sequence[float] | None, detail: int, instances: int) -> World:
    """The world to show. Vertex spacing is 1 to 2 times the distance over `detail`, down to the world's own cells."""
    manifest = read_finished(folder)
    coarse: World = load(overview_path(folder), Result).world
    base, splits = _base_grid(manifest.grid)
    points = points_of(base, Window.of(base.shape))
    maps = {name: coarse.map_at(name, points).reshape(base.shape) for name in coarse.maps}
    world = World(replace(base, heights=coarse.height_at(points).reshape(base.shape)), maps, look=coarse.look)
    eye_position = np.array([0, 0, coarse.height_at(np.zeros((1, 2)))[0]] if eye is None else eye, float)
    eye_height = abs(eye_position[2] - float(coarse.height_at(eye_position[None])[0]))

    spacings = base.cell_size / 2.0 ** np.arange(1, splits + 1)
    spacings = spacings[detail * spacings > eye_height]
    discs = [
        (np.tile(eye_position[:2], (len(spacings), 1)), np.sqrt((detail * spacings) ** 2 - eye_height**2), spacings)
    ]
    discs += [_along_insets(coarse, eye_position, detail)] if coarse.insets else []
    centres, radii, spacings = (np.concatenate(parts) for parts in zip(*discs, strict=True))
    world = world.refined(centres, radii, spacings) if len(centres) else world
    if world.insets:
        world = _with_tile_detail(
            world, coarse, manifest, folder, eye_position, reach=0.55 * detail * coarse.terrain.cell_size
        )
    groups = _nearest_instances(folder, manifest, coarse, eye_position, instances)
    shown = replace(world, instances=tuple(_on_shown_ground(group, world, coarse) for group in groups))
    return for_display(replace(shown, surfaces=coarse.surfaces, models=coarse.models))


def _base_grid(grid: Terrain) -> tuple[Terrain, int]:
    """A coarse grid with the same outer samples, and how often its cells must be halved to reach the world's."""
    cells = max(grid.shape) - 1
    splits = max(math.ceil(math.log2(cells / _MAX_BASE_CELLS)), 0)
    stride = cells / math.ceil(cells / 2**splits)
    rows, cols = (max(int((side - 1) / stride + 1e-6), 1) + 1 for side in grid.shape)
    return Terrain.blank((rows, cols), stride * grid.cell_size), splits


def _along_insets(coarse: World, eye: Array, detail: int) -> tuple[Points, Array, Array]:
    """Discs that keep the beds of rivers and roads, which would otherwise be buried far from the eye."""
    assert coarse.insets
    tree, terrain = coarse.insets.tree, coarse.terrain
    cells, sides = tree.squares(np.flatnonzero(tree.children >= 0))
    centres, sides = terrain.to_metres(cells), sides * terrain.cell_size
    seen = sides * 4 * detail > np.minimum(_distances(centres, eye), 3 * detail * terrain.cell_size)
    return centres[seen], 0.49 * sides[seen], sides[seen] / 2


def _with_tile_detail(
    world: World, coarse: World, manifest: Manifest, folder: Path, eye: Array, *, reach: float
) -> World:
    """With the tiles' own heights and maps at the vertices within `reach`, and the coarse level's beyond."""
    points = world.inset_points()
    share = smoothstep(reach, 0.8 * reach, _distances(points, eye)).astype(np.float32)
    share *= max(manifest.grid.shape) > max(coarse.terrain.shape)
    open_ground = 1 - coarse.insets.hold(coarse.terrain.to_cells(points)) if coarse.insets else 1

    def blended(values: Grid, name: str, shares: Array) -> Grid:
        near = np.flatnonzero(shares)
        values[near] += shares[near] * (_sampled(folder, manifest, name, points[near]) - values[near])
        return values

    heights = blended(coarse.height_at(points, smooth=True), "", share * open_ground)
    maps = {name: coarse.map_at(name, points) for name in coarse.maps}
    maps |= {name: blended(maps[name], name, share) for name in manifest.maps if name in maps}
    assert world.insets
    world = replace(world, insets=replace(world.insets, maps=maps))
    return world.with_inset(heights, None, coarse.shifts_at(points))


def _sampled(folder: Path, manifest: Manifest, name: str, points: Points) -> Grid:
    """The heights, or a map, at points. Only as much of each tile is read as they need."""
    rows, cols = manifest.grid.to_cells(points).T
    x, y = (np.searchsorted(edges[1:-1], at) for edges, at in ((manifest.col_edges, cols), (manifest.row_edges, rows)))
    values, tiles = np.empty(len(points), np.float32), manifest.tiles
    for number in np.unique(y * len(manifest.col_edges) + x):
        place = int(number % len(manifest.col_edges)), int(number // len(manifest.col_edges))
        here, tile, path = (x == place[0]) & (y == place[1]), tiles[place], tile_path(folder, place, name)
        spans = ((max(int(at[here].min()) - 1, 0), int(at[here].max()) + 3) for at in (rows, cols))
        window = Window(tile.whole, *spans).overlap(tile)
        assert window
        try:
            with gdal(), rasterio.open(path, driver="GTiff") as dataset:
                if dataset.shape != tile.shape:
                    raise LandscapeError(f"{path}: is not of the size that tiles.json gives. Build the tiles again.")
                grid = dataset.read(1, window=windows.Window.from_slices(*window.within(tile)), out_dtype="f4")
        except RasterioError as error:
            raise LandscapeError(
                f"{path}: is missing or damaged. Delete it if it is there, and build again."
            ) from error
        values[here] = sample(grid, rows[here] - window.rows[0], cols[here] - window.cols[0])
    return values


def _nearest_instances(folder: Path, manifest: Manifest, coarse: World, eye: Array, most: int) -> list[Instances]:
    """At most `most` instances: all of those near the eye, and fewer with distance."""
    grid, limit = manifest.grid, np.inf
    kept: list[Instances] = []

    def rank(group: Instances) -> Array:
        random = np.maximum(np.sqrt(random_at(group.positions, 5)), 1 / _THINNING_RANGE)
        return _distances(group.positions, eye) * random / max(group.footprint, 2)  # houses show from farther

    def distance_to(window: Window) -> float:
        cell = np.clip(grid.to_cells(eye[None]), *np.array([window.rows, window.cols]).T)
        return float(_distances(grid.to_metres(cell), eye)[0])

    tiles = sorted((distance_to(window), place) for place, window in manifest.tiles.items() if manifest.tiled_instances)
    for distance, place in [(0.0, None), *tiles]:
        if distance > limit * _THINNING_RANGE * 10:
            break
        kinds: dict[tuple[str, ...], list[Instances]] = {}
        for group in [*kept, *(load(instances_path(folder, place), tuple) if place else coarse.instances)]:
            kinds.setdefault((group.kind, group.species, group.collection, group.season), []).append(group)
        kept = [merged(groups) for groups in kinds.values()]
        if sum(map(len, kept)) > most:
            ranks = [rank(group) for group in kept]
            limit = float(np.partition(np.concatenate(ranks), most)[most])
            kept = [group.where(ranked < limit) for group, ranked in zip(kept, ranks, strict=True)]
    return [group for group in kept if len(group)]


def _on_shown_ground(group: Instances, world: World, coarse: World) -> Instances:
    """The group moved onto the displayed ground, which is only approximate far from the eye."""
    z = world.height_at(group.positions)
    if coarse.insets:
        z = np.where(coarse.insets.hold(coarse.terrain.to_cells(group.positions)) > 0.99, group.positions[:, 2], z)
    return replace(group, positions=np.column_stack([group.positions[:, :2], z]))


def _distances(points: Points, eye: Array) -> Array:
    return np.hypot(points[:, 0] - eye[0], points[:, 1] - eye[1])
