"""Local steps.

The step's own code runs on each block plus a margin, and gives the same result as on the whole terrain.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..common.digest import digest
from ..common.errors import LandscapeError, MissingMap
from ..common.types import Grid, Points
from ..grid.window import Window
from ..model.access import INSTANCES
from ..model.step import Context, Reach, Step
from ..model.world import Instances, Terrain, World
from ..stack.evaluate import new_context
from ..stack.recipe import step_from_table
from .layers import Layer, Planting, TiledWorld, write_block
from .parts import Gathering, Part
from .workspace import InputError, Task, Workspace, joined_span, load, save


def run_local(
    workspace: Workspace, name: str, tiled: TiledWorld, step: Step, reach: Reach, context: Context
) -> TiledWorld:
    """Run a step on every block. A step that gathers values from all blocks is run again with each answer."""
    blocks = workspace.blocks(tiled.heights.shape, min(1, 2 / reach.factor))
    access = step.access()
    wanted, places = set(filter(access.can_read, (*tiled.coarse.maps, *tiled.maps))), access.can_write(INSTANCES)
    coarse = replace(
        tiled.coarse,
        maps={key: grid for key, grid in tiled.coarse.maps.items() if key in wanted and key not in tiled.maps},
        instances=tiled.coarse.instances if access.can_read(INSTANCES) else (),
        features=(),
        surfaces={},
        models={},
    )
    inputs = replace(tiled, coarse=coarse, maps={key: layer for key, layer in tiled.maps.items() if key in wanted})
    if step.mask and step.mask not in (known := {**tiled.coarse.maps, **tiled.maps}):
        raise InputError(str(MissingMap(step.mask, known)))
    answers: list[tuple[Any, ...]] = []
    while True:
        pass_name, share = f"{name}/{len(answers)}", 0.7 ** len(answers)
        section = workspace.between(1 - share, 1 - 0.7 * share) if places else workspace
        results = section.map(
            pass_name, run_on_block, blocks.windows, tiled=inputs, table=step.table(), reach=reach, answers=answers
        )
        if "gathered" not in results[0]:
            break
        answers.append(tuple(result["gathered"] for result in results))

    first, result_blocks = results[0], blocks.times(reach.factor)
    context.chosen.update(first["chosen"])
    if not places:
        context.notes += [note for note in first["notes"] if all(note in result["notes"] for result in results)]
    layers = {
        key: Layer(
            f"{pass_name}/{_file_stem(key)}", result_blocks, joined_span([result["spans"][key] for result in results])
        )
        for key in first["spans"]
    }
    tiled = replace(tiled, heights=layers.pop("", tiled.heights), cell_size=tiled.cell_size / reach.factor)
    tiled = replace(tiled, maps={**tiled.maps, **layers})
    return _with_instances(workspace, tiled, Planting(f"{pass_name}/instances", blocks, ()), results, context)


def _with_instances(
    workspace: Workspace, tiled: TiledWorld, planting: Planting, results: Sequence[Any], context: Context
) -> TiledWorld:
    if results[0]["groups"] is None:
        return tiled
    counts, largest = Counter[str](), dict[str, Instances]()
    for count, one in (group for result in results for group in result["groups"]):
        counts[one.kind] += count
        if one.kind not in largest or one.scales[0] > largest[one.kind].scales[0]:
            largest[one.kind] = one
    if counts:
        context.note(", ".join(f"{count:,} {kind}" for kind, count in counts.items()))
    else:
        context.warn("Nothing was placed: no dry ground is within the limits of slope, height and mask.")
    models = {one.species: load(_models_path(workspace.folder, planting.name, one.species)) for one in largest.values()}
    coarse = replace(tiled.coarse, models={**tiled.coarse.models, **models})
    return replace(
        tiled,
        coarse=coarse,
        plantings=(*tiled.plantings, replace(planting, largest=tuple(largest.values()))),
    )


def run_on_block(
    task: Task, *, tiled: TiledWorld, table: Mapping[str, Any], reach: Reach, answers: Sequence[Any]
) -> Any:
    step, window = step_from_table(table), task.item.grown(reach.margin, reach.align)
    part = Part(
        tiled.heights.read(task.folder, window),
        tiled.cell_size,
        tiled.georeference,
        read=window,
        core=task.item,
        lowest=tiled.heights.span[0],
        highest=tiled.heights.span[1],
        answers=iter(answers),
    )
    maps = {name: _coarse_map(tiled.coarse, name, part) for name in tiled.coarse.maps}
    maps |= {name: layer.fitted(task.folder, window) for name, layer in tiled.maps.items()}
    access = step.access()
    earlier = tuple(_earlier_instances(task.folder, tiled, window, reach)) if access.can_read(INSTANCES) else ()
    world, context = World(part, maps, instances=earlier, look=tiled.coarse.look), new_context(shared=task.cache)
    try:
        after = step.run(world, context)
    except Gathering as gathering:
        return {"gathered": gathering.value}
    except LandscapeError as error:
        raise InputError(str(error)) from error
    made = {name: after.map(name) for name, values in after.maps.items() if values is not maps.get(name)}
    if after.terrain is not part:
        made[""] = after.terrain.heights
    placed = after.terrain.window, after.terrain.own
    spans = {name: write_block(task.path(_file_stem(name)), values, *placed) for name, values in made.items()}
    groups = (
        _store_instances(task, part, after, after.instances[len(earlier) :]) if access.can_write(INSTANCES) else None
    )
    return {"spans": spans, "groups": groups, "notes": context.notes, "chosen": context.chosen}


def _store_instances(task: Task, part: Part, world: World, groups: Iterable[Instances]) -> list[tuple[int, Instances]]:
    """Store the instances inside the block, without its margin. Returns each kind's count and largest instance."""
    own = [kept for group in groups if len(kept := group.where(part.owns(group.positions)))]
    save(own, task.path("instances"))
    for group in own:
        if not (path := _models_path(task.folder, f"{task.name}/instances", group.species)).exists():
            save(world.models[group.species], path)
    return [(len(group), group.where(np.argmax(group.scales, keepdims=True))) for group in own]


def _earlier_instances(folder: Path, tiled: TiledWorld, window: Window, reach: Reach) -> Iterator[Instances]:
    """The instances of earlier steps that are near enough to block a position in the window."""
    for group in tiled.coarse.instances:
        if len(group):
            yield _instances_near(
                [group], group.where(np.argmax(group.scales, keepdims=True)), tiled.grid, window, reach
            )
    for planting in tiled.plantings:
        widest = max((one.footprint * one.scales[0] for one in planting.largest), default=0)
        groups = instances_in(folder, planting, window.grown(reach.margin + int(widest / tiled.cell_size) + 1))
        for one in planting.largest:
            yield _instances_near([group for group in groups if group.kind == one.kind], one, tiled.grid, window, reach)


def _instances_near(
    groups: Sequence[Instances], largest: Instances, grid: Terrain, window: Window, reach: Reach
) -> Instances:
    margin = reach.margin + largest.footprint * largest.scales[0] / grid.cell_size + 1
    low, high = np.transpose([window.rows, window.cols]) + np.array([[-margin], [margin]])
    cells = (grid.to_cells(group.positions) for group in groups)
    return merged(
        [largest, *(g.where(((at >= low) & (at <= high)).all(1)) for g, at in zip(groups, cells, strict=True))]
    )


def instances_in(folder: Path, planting: Planting, window: Window) -> list[Instances]:
    """The groups of every block that a window, on a grid of any resolution, touches."""
    blocks = planting.blocks.overlapping(window.on(planting.blocks.shape).grown(2))
    return [group for number, _ in blocks for group in load(folder / f"{planting.name}.{number}")]


def merged(groups: Sequence[Instances]) -> Instances:
    """Join groups of one kind into one group."""
    keys = "positions", "rotations", "scales"
    arrays: dict[str, Any] = {key: np.concatenate([getattr(group, key) for group in groups]) for key in keys}
    if any(group.tints is not None for group in groups):
        tints = [np.ones((len(group), 3), np.float32) if group.tints is None else group.tints for group in groups]
        arrays["tints"] = np.concatenate(tints)
    return replace(groups[0], **arrays)


def points_of(grid: Terrain, window: Window) -> Points:
    """The (x, y) of each sample in a window, row by row."""
    rows, cols = window.slices
    return np.stack(np.meshgrid(grid.xs[cols], grid.ys[rows]), axis=-1).reshape(-1, 2)


def _coarse_map(coarse: World, name: str, part: Part) -> Grid:
    if coarse.insets and name in coarse.insets.maps and part.window.fitted(coarse.maps[name]).any():
        return coarse.map_at(name, points_of(part.whole, part.window)).reshape(part.shape)
    return np.ascontiguousarray(part.window.fitted(coarse.maps[name]))


def _file_stem(name: str) -> str:
    """A file name for a map. Map names may differ only in case, which some file systems ignore."""
    return f"map{digest(name)[:12]}" if name else "grid"


def _models_path(folder: Path, instances: str, species: str) -> Path:
    return folder / f"{instances}.models{digest(species)[:12]}"
