"""The files of a tiled build."""

from __future__ import annotations

import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import LandscapeError
from ..common.files import check_distinct, replacing
from ..common.types import Grid
from ..formats.crs import bounds_and_system
from ..formats.writing import write_grid
from ..grid.resample import sample
from ..grid.window import Window
from ..model.step import Step, spare_inputs
from ..model.world import MAX_SAMPLES, Georeference, Instances, Terrain, World
from ..stack.evaluate import Report, Result
from ..stack.results import write_documents, write_instances
from .layers import Layer, TiledWorld
from .local import instances_in, merged
from .manifest import Manifest, TileIndex, instances_path, overview_path, tile_path
from .workspace import Task, Workspace, save


def write_tiles(
    workspace: Workspace, name: str, tiled: TiledWorld, manifest: Manifest, folder: Path, steps: Sequence[Step]
) -> None:
    """Tiles that an interrupted build of the same steps has finished are left as they are."""
    check_distinct([folder / "maps" / key for key in {**tiled.coarse.maps, **tiled.maps}])
    tiles, old = manifest.tiles, _tiles_in(folder)
    named = [
        folder / "height.tif",
        folder / "overview.tif",
        *(folder / "maps" / f"{key}.tif" for key in tiled.coarse.maps),
    ]
    spare_inputs(steps, [*old, *named] if manifest.tiled_instances else old)
    if key_in(folder) != manifest.key:
        try:
            for path in [*old, *named[:2]] if manifest.tiled_instances else old:
                path.unlink(missing_ok=True)
        except OSError as error:
            raise LandscapeError(f"{error.filename}: cannot be removed: {error.strerror}") from error
    manifest.write(folder)
    items: list[Any] = [*([None] if writes_whole(manifest) else []), *tiles.items()]  # the longest first
    for number, item in enumerate(items):
        if not all(path.exists() for path in (manifest.files(folder, item[0]) if item else named[:1])):
            (workspace.folder / f"{name}/result.{number}").unlink(missing_ok=True)
    coarse = tiled.coarse
    kept = World(coarse.terrain, instances=coarse.instances, insets=coarse.insets)
    given = replace(tiled, coarse=kept if manifest.tiled_instances and coarse.instances else World())
    workspace.map(name, write_tile, items, tiled=given, output=str(folder), table=asdict(manifest))


def writes_whole(manifest: Manifest) -> bool:
    """Whether height.tif is put together from the blocks."""
    return manifest.tiled_instances and max(manifest.grid.shape) <= MAX_SAMPLES


def write_overview_files(
    workspace: Workspace, name: str, tiled: TiledWorld, manifest: Manifest, folder: Path, reports: Sequence[Report]
) -> None:
    """What a world larger than the coarse level has besides its tiles."""
    coarse = tiled.coarse
    grids = {"overview": coarse.terrain.heights, **{f"maps/{key}": grid for key, grid in coarse.maps.items()}}
    workspace.map(
        f"{name}/coarse", write_coarse, list(grids.items()), tiled=replace(tiled, coarse=World()), output=str(folder)
    )
    with replacing(folder / "instances.csv") as partial, partial.open("wb") as joined:
        for number, (x, y) in enumerate(manifest.tiles):
            with (workspace.folder / f"{name}/rows.{x}_{y}").open("rb") as rows:
                header = rows.readline()
                joined.write(b"" if number else header)
                shutil.copyfileobj(rows, joined)
    write_documents(Result(replace(coarse, ground=tiled.grid), tuple(reports)), folder)


def write_coarse(task: Task, *, tiled: TiledWorld, output: str) -> None:
    name, grid = task.item
    write_grid(Path(output, f"{name}.tif"), grid, tiled.grid, heights=name == "overview")


def finish(manifest: Manifest, folder: Path, result: Result) -> None:
    world = replace(result.world, instances=()) if manifest.tiled_instances else result.world
    save(replace(result, world=replace(world, features=())), overview_path(folder))
    replace(manifest, complete=True).write(folder)


def key_in(folder: Path) -> str:
    try:
        return Manifest.read(folder).key
    except LandscapeError:
        return ""


def write_tile(task: Task, *, tiled: TiledWorld, output: str, table: Mapping[str, Any]) -> None:
    folder, manifest = Path(output), Manifest(**table)
    if task.item is None:
        _write(task, folder / "height.tif", tiled, tiled.heights, Window.of(tiled.heights.shape))
        return
    tile, window = task.item
    for name in manifest.maps:
        _write(task, tile_path(folder, tile, name), tiled, tiled.maps[name], window, heights=False)
    heights = tiled.heights.read(task.folder, window)
    if manifest.tiled_instances:
        groups = _tile_instances(task.folder, tiled, manifest, tile, window, heights)
        write_instances(groups, task.folder / f"{task.name}/rows.{tile[0]}_{tile[1]}")
        save([_as_float32(group) for group in groups], instances_path(folder, tile))
    _write(task, tile_path(folder, tile), tiled, heights, window)


def _write(
    task: Task, path: Path, tiled: TiledWorld, values: Layer | Grid, window: Window, *, heights: bool = True
) -> None:
    """Write through the work folder, so that even a killed build leaves only complete tiles."""
    if path.exists():
        return
    grid = values.fitted(task.folder, window) if isinstance(values, Layer) else values
    bounds, crs = bounds_and_system(tiled.grid)
    written = task.path("tile").with_name(f"tile{task.number}.tif")
    try:
        write_grid(
            written, grid, Terrain(grid, tiled.cell_size, Georeference(crs, window.bounds(bounds))), heights=heights
        )
        path.parent.mkdir(parents=True, exist_ok=True)
        written.replace(path)
    except OSError as error:
        raise LandscapeError(f"{path}: cannot be written: {error.strerror}") from error
    except LandscapeError as error:
        raise LandscapeError(str(error).replace(str(written), str(path))) from error


def _tile_instances(
    folder: Path, tiled: TiledWorld, manifest: Manifest, tile: TileIndex, window: Window, heights: Grid
) -> list[Instances]:
    """The instances of one tile, on its ground. Those on an inset, such as houses, keep their own heights."""
    grid, coarse, kinds = tiled.grid, tiled.coarse, dict[Any, list[Instances]]()
    for number, group in enumerate(coarse.instances):
        kinds["coarse", number] = [group]
    for planting in tiled.plantings:
        for group in instances_in(folder, planting, window):
            kinds.setdefault((planting.name, group.kind), []).append(group)
    placed = []
    for (origin, _), groups in kinds.items():
        group = merged(groups)
        rows, cols = grid.to_cells(group.positions).T
        x, y = (
            np.searchsorted(edges[1:-1], at, "right")
            for edges, at in ((manifest.col_edges, cols), (manifest.row_edges, rows))
        )
        here = (x == tile[0]) & (y == tile[1])
        group = group.where(here)
        z = sample(heights, rows[here] - window.rows[0], cols[here] - window.cols[0])
        if origin == "coarse" and coarse.insets:
            z = np.where(coarse.insets.hold(coarse.terrain.to_cells(group.positions)) > 0.99, group.positions[:, 2], z)
        if len(group):
            placed.append(replace(group, positions=np.column_stack([group.positions[:, :2], z])))
    return placed


def _as_float32(group: Instances) -> Instances:
    """The group in single precision, as Blender stores it."""
    arrays: dict[str, Any] = {
        key: getattr(group, key).astype(np.float32) for key in ("positions", "rotations", "scales")
    }
    return replace(group, **arrays)


def _tiles_in(folder: Path) -> list[Path]:
    found = (path for pattern in ("tiles/*.tif", "maps/*/*.tif", "scene/*.instances") for path in folder.glob(pattern))
    return [path for path in found if re.fullmatch(r"\d+_\d+", path.stem)]
