"""A tiled build, step by step.

Steps run in memory as usual until one makes the terrain larger than the coarse level.
"""

from __future__ import annotations

import math
import shutil
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from ..common.digest import digest
from ..common.errors import LandscapeError, StepError
from ..grid.resample import fitted_shape
from ..model.access import HEIGHTS, PLANTS, STRUCTURES, WATER
from ..model.maps import SETTLED
from ..model.parts import differences
from ..model.step import Context, Reach, Step
from ..model.world import MAX_TILED, Terrain, World
from ..stack.evaluate import Progress, Report, Result, keys_of, run_step, unmuted
from ..stack.results import write_results
from ..steps.erode import Erode
from ..steps.extent import Resample
from ..steps.import_ import Import
from ..steps.noise import Noise
from . import output, starts, whole
from .erosion import eroded
from .layers import TiledWorld
from .local import run_local
from .manifest import COARSE, DEFAULT_COARSE, FORMAT, NAME, Manifest, TileIndex, edges_of, overview_path, tile_counts
from .runners import Inline, runner_for
from .workspace import InputError, Runner, Workspace, load, save

WORK = ".unfinished"
"""The folder, among the results, that holds the blocks until the build is done."""


@dataclass(frozen=True)
class Built:
    reports: tuple[Report, ...]
    whole: Result | None
    """The result itself, if it is no larger than the coarse level."""


def build_tiles(
    steps: Sequence[Step],
    folder: Path,
    *,
    tiles: Any,
    processes: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> Built:
    tiles = tile_counts(tiles)
    with runner_for(processes, scheduler) as runner:
        return build_on(runner, steps, folder, tiles=tiles, **options)


def build_on(
    runner: Runner,
    steps: Sequence[Step],
    folder: Path,
    *,
    tiles: TileIndex,
    coarse: int = DEFAULT_COARSE,
    progress: Progress = lambda index, fraction: None,
    if_large: Callable[[], None] = lambda: None,
    only_tiles: bool = False,
) -> Built:
    """`if_large` is called once it is known that there will be no `whole` result, and may raise.

    With `only_tiles`, the other files of a `whole` result are left to the caller.
    """
    coarse = COARSE.checked("coarse", coarse) // 2 * 2
    folder, active = folder.absolute(), unmuted(steps)
    if folder.exists() and not folder.is_dir():
        raise LandscapeError(f"{folder}: is a file, not a folder")
    keys = [digest(FORMAT, coarse, key)[:16] for key in keys_of([step for _, step in active], None)]
    workspace, key = Workspace(folder / WORK, runner, coarse // 2), digest(keys[-1], tiles, len(steps))[:16]
    if done := _finished_build(folder, key):
        if_large()
        return done
    try:
        state, ran = _resume(workspace, keys, key)
        for position in range(len(ran), len(active)):
            index, step = active[position]
            _check_remaining_steps(state, active[position:], tiles, coarse, if_large)
            context, started = Context(progress=partial(progress, index)), time.perf_counter()
            context.progress(0.0)
            state = _run_any_step(
                replace(workspace, progress=context.progress), keys[position], state, index, step, context
            )
            ran = (*ran, Report(step.type, time.perf_counter() - started, tuple(context.notes), context.chosen))
            if isinstance(state, TiledWorld):
                save((state, ran), workspace.folder / keys[position] / "state")
                _clean_work_folder(workspace, [*state.names, f"{keys[position]}/state"], [*keys[position + 1 :], key])
        _check_remaining_steps(state, (), tiles, coarse, if_large)
        by_index = {index: report for (index, _), report in zip(active, ran, strict=True)}
        reports = tuple(by_index.get(index, Report(step.type)) for index, step in enumerate(steps))
        workspace = replace(workspace, progress=partial(progress, len(steps)))
        if isinstance(state, World) and not only_tiles:
            write_results(Result(state, reports), steps, folder)
        _write(workspace, key, state, tiles, folder, steps, reports)
    except StepError:
        raise
    except LandscapeError as error:
        if not workspace.folder.exists():
            raise
        raise LandscapeError(f"{str(error).rstrip('.')}. What is finished is kept: build again to go on.") from error
    shutil.rmtree(workspace.folder, ignore_errors=True)
    return Built(reports, Result(state, reports) if isinstance(state, World) else None)


def _run_any_step(
    workspace: Workspace, name: str, state: World | TiledWorld, index: int, step: Step, context: Context
) -> World | TiledWorld:
    coarse = 2 * workspace.block
    try:
        started = _start_large(workspace, name, state, step, context)
        if started or (isinstance(step, Import) and not step.mask):
            state = started or run_step(index, step, World(), context)
        elif isinstance(state, World) and _longest_after(step, state) <= coarse + 1:
            state = run_step(index, step, state, context)
        else:
            state = _run_on_large(workspace, name, _on_disk(workspace, f"{name}/given", state), index, step, context)
    except InputError as error:
        raise StepError(index, step.type, str(error)) from error
    if isinstance(state, World):
        return _on_disk(workspace, f"{name}/made", state) if max(state.terrain.shape) > coarse + 1 else state
    if not all(map(math.isfinite, state.heights.span)):
        raise StepError(index, step.type, "these settings give heights that are not finite. Use less extreme values.")
    return state


def _start_large(
    workspace: Workspace, name: str, state: World | TiledWorld, step: Step, context: Context
) -> TiledWorld | None:
    """The large terrain that the step creates, or None if it does not create one."""
    if step.mask:
        return None
    if isinstance(step, Import) and step.source == "file" and step.path:
        return starts.from_files(workspace, name, step, 2 * workspace.block, context)
    return (
        starts.from_noise(workspace, name, cast(Noise, step))
        if _starts_large(step, state, 2 * workspace.block)
        else None
    )


def _starts_large(step: Step, state: World | TiledWorld, coarse: int) -> bool:
    first = isinstance(state, World) and state.ground is None
    return first and isinstance(step, Noise) and step.resolution > coarse + 1


def _longest_after(step: Step, world: World) -> int:
    if world.ground is None:
        return 0
    if isinstance(step, Resample):
        return step.resolution
    reach = _reach(step, world.terrain) if step.access().can_write(HEIGHTS) else None
    return max(world.terrain.shape) * (reach.factor if reach else 1)


def _reach(step: Step, grid: Terrain) -> Reach | None:
    try:
        return step.locality(grid)
    except LandscapeError as error:
        raise InputError(str(error)) from error


def _on_disk(workspace: Workspace, name: str, state: World | TiledWorld) -> TiledWorld:
    """The state as a tiled world. A world in memory has its heights written to the work folder."""
    if isinstance(state, TiledWorld):
        return state
    terrain = state.terrain
    return TiledWorld(workspace.stored(name, terrain.heights), terrain.cell_size, terrain.georeference, state)


def _run_on_large(
    workspace: Workspace, name: str, tiled: TiledWorld, index: int, step: Step, context: Context
) -> TiledWorld:
    coarse = 2 * workspace.block
    if isinstance(step, Resample):
        if step.mask:
            raise InputError("a mask cannot limit a step that changes the terrain's size or resolution")
        heights = whole.resampled(
            workspace, f"{name}/grid", tiled.heights, fitted_shape(tiled.heights.shape, step.resolution)
        )
        after = replace(tiled, heights=heights, cell_size=max(tiled.grid.size) / step.resolution)
    elif reach := _reach(step, tiled.grid):
        if (longest := reach.factor * max(tiled.heights.shape)) > MAX_TILED:
            raise InputError(f"the result would have {longest:,} samples a side, and the limit is {MAX_TILED:,}")
        if reach.margin > 2048:
            raise InputError(
                f"cannot be tiled with these settings: each place depends on the ground {reach.margin:,} cells away. "
                "Use a smaller radius, scale or footprint."
            )
        if reach.factor > 1 and {WATER, STRUCTURES} & differences(World(), tiled.coarse):
            context.warn("Water and roads do not follow the new detail. Move this step before them.")
        after = run_local(workspace, name, tiled, step, reach, context)
    else:
        return _run_on_coarse(
            workspace,
            name,
            whole.with_updated_coarse(workspace.between(0, 0), name, tiled, coarse),
            index,
            step,
            context,
        )
    if after.cell_size == tiled.cell_size or after.coarse.insets is None:
        return after
    after = whole.with_updated_coarse(
        workspace.between(1, 1), name, after, coarse
    )  # insets keep their heights on another grid
    unchanged = np.zeros(after.coarse.terrain.shape, np.float32)
    return replace(
        after, heights=whole.add_coarse_change(workspace.between(1, 1), name, after, unchanged, after.coarse)
    )


def _run_on_coarse(
    workspace: Workspace, name: str, tiled: TiledWorld, index: int, step: Step, context: Context
) -> TiledWorld:
    before, kept = tiled.coarse, workspace.folder / name / "coarse"
    finer = isinstance(step, Erode) and before.terrain.shape != tiled.heights.shape
    share = 0.1 if finer else 0.8
    coarse_context = Context(progress=workspace.between(0, share).progress, notes=context.notes, chosen=context.chosen)
    if finer and kept.exists():
        after, notes, chosen = load(kept)
        after = replace(before, ground=after.ground, maps={**before.maps, **after.maps}).with_terrain(after.terrain)
        context.notes += notes
        context.chosen.update(chosen)
    else:
        after = run_step(index, step, before, coarse_context)
        if finer:
            made = {key: grid for key, grid in after.maps.items() if grid is not before.maps.get(key)}
            save((World(after.terrain, made), context.notes, context.chosen), kept)
    if (after.terrain.shape, after.terrain.cell_size) != (before.terrain.shape, before.terrain.cell_size):
        raise InputError(_cannot_tile_message(tiled.heights.shape, "it changes the grid"))
    plants = all(map(step.access().can_write, PLANTS))
    if tiled.plantings and plants and after.maps.get(SETTLED) is before.maps.get(SETTLED):
        context.warn("It does not see the instances that were placed block by block. Put it before Scatter and Forest.")
    if after.terrain is not before.terrain and not finer:
        context.note(f"Ran on the coarse level, with cells of {before.terrain.cell_size:.3g} m.")
    workspace = workspace.between(share, 1)
    heights = eroded(workspace, name, tiled, step, after) if finer and isinstance(step, Erode) else None
    return whole.with_coarse_result(workspace, name, tiled, after, heights)


def _cannot_tile_message(shape: tuple[int, int], reason: str) -> str:
    return (
        f"cannot be tiled: {reason}, and here the terrain has {max(shape):,} samples a side. "
        "Put it before the step that makes the terrain so large, or use the 'window' of an Import step."
    )


def _check_remaining_steps(
    state: World | TiledWorld,
    steps: Sequence[tuple[int, Step]],
    tiles: TileIndex,
    coarse: int,
    if_large: Callable[[], None],
) -> None:
    """Raise now any error that the remaining steps are known to raise later."""
    if isinstance(state, TiledWorld):
        shape = state.heights.shape
    elif steps and _starts_large(steps[0][1], state, coarse):
        shape = (cast(Noise, steps[0][1]).resolution,) * 2
    else:
        return
    if not any(isinstance(step, Import) for _, step in steps):
        if_large()
        for index, step in steps:
            if step.tiling == "never":
                raise StepError(
                    index, step.type, _cannot_tile_message(shape, "it needs the whole terrain at full detail")
                )
        if not any(isinstance(step, Resample) or step.tiling == "either" for _, step in steps):
            edges_of(shape, tiles)


def _write(
    workspace: Workspace,
    key: str,
    state: World | TiledWorld,
    tiles: TileIndex,
    folder: Path,
    steps: Sequence[Step],
    reports: Any,
) -> None:
    large = isinstance(state, TiledWorld)
    if not large and workspace.runner.is_local:
        workspace = replace(workspace, runner=Inline())  # starting processes would take longer than the work
    edges = edges_of(state.heights.shape if isinstance(state, TiledWorld) else state.terrain.shape, tiles)
    tiled = _on_disk(workspace, f"{key}/whole", state)
    if large:
        tiled = whole.with_updated_coarse(workspace.between(0, 0.1), key, tiled, 2 * workspace.block)
    manifest = Manifest(key, False, tiled.cell_size, *edges, tuple(tiled.maps), large)
    output.write_tiles(workspace.between(0.1, 0.95), key, tiled, manifest, folder, steps)
    if large:
        output.write_overview_files(workspace.between(0.95, 1), key, tiled, manifest, folder, reports)
    output.finish(manifest, folder, Result(tiled.coarse, reports))


def _finished_build(folder: Path, key: str) -> Built | None:
    """The result of an earlier build with this key, if it is large and all its files are still there."""
    if output.key_in(folder) != key:
        return None
    manifest = Manifest.read(folder)
    named = ["overview.tif", "instances.csv", "features.geojson", "report.json"]
    files = [overview_path(folder), *(folder / name for name in named + ["height.tif"] * output.writes_whole(manifest))]
    files += [path for place in manifest.tiles for path in manifest.files(folder, place)]
    manifest_time = (folder / NAME).stat().st_mtime_ns  # a newer file comes from a build that was not tiled
    present = all(path.exists() and path.stat().st_mtime_ns <= manifest_time for path in files)
    if not (manifest.complete and manifest.tiled_instances and present):
        return None
    return Built(load(overview_path(folder)).reports, None)


def _resume(workspace: Workspace, keys: Sequence[str], last: str) -> tuple[World | TiledWorld, tuple[Report, ...]]:
    """The world after the last step that an earlier build finished. Files left by other recipes are removed."""
    for position in reversed(range(len(keys))):
        if (path := workspace.folder / keys[position] / "state").exists():
            state, reports = load(path)
            _clean_work_folder(workspace, [*state.names, f"{keys[position]}/state"], [*keys[position + 1 :], last])
            return state, reports
    _clean_work_folder(workspace, (), [*keys, last])
    return World(), ()


def _clean_work_folder(workspace: Workspace, needed: Collection[str], pending: Collection[str]) -> None:
    """Remove all that is not `needed` from the work folder, except for the steps that are still to come."""
    kept = {tuple(name.split("/")[:2]) for name in needed}
    for path in list(workspace.folder.glob("*/*")):
        if path.parent.name not in pending and (path.parent.name, path.name) not in kept:
            shutil.rmtree(path, ignore_errors=True) if path.is_dir() else path.unlink(missing_ok=True)
