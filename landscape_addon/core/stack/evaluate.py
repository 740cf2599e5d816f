"""Running a stack of steps. A step runs again only if its settings, its files or what it reads has changed."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..common.digest import digest
from ..common.errors import LandscapeError, MissingMap, StepError, is_from_library
from ..formats.names import stamps
from ..model import parts
from ..model.access import HEIGHTS, INSTANCES, Access, Item, Part
from ..model.memo import Memo
from ..model.step import Context, Note, Step
from ..model.world import World
from . import frozen
from .cache import Cache as Cache
from .cache import LastRun, Output, Stage
from .order import conflicts
from .recipe import load_recipe

Progress = Callable[[int, float], None]
"""Told the index of the running step and the share of it that is done. It may raise `Cancelled`."""
_open_recipes: ContextVar[tuple[Path, ...]] = ContextVar("open_recipes", default=())
_exemplar_cache = Cache(128 * 2**20)


@dataclass(frozen=True)
class Report:
    """How one step went. A cached step keeps the time that it took when it ran."""

    type: str
    seconds: float = 0.0
    notes: tuple[Note, ...] = ()
    chosen: Mapping[str, float] = field(default_factory=dict)
    """The values that the step took for settings left automatic."""
    cached: bool = False
    key: str = ""
    """The `origin` of the instances that the step placed."""
    stored: Mapping[str, Any] = field(default_factory=dict)
    """New values for some of the step's settings, with which it gives the same world."""


@dataclass(frozen=True)
class Result:
    world: World
    reports: tuple[Report, ...]
    """One for each step, muted ones included."""
    versions: Mapping[str, str] = field(default_factory=dict)
    """A hash for each part and map. Where two results have the same, they hold the same."""


def _name_of(item: Item) -> str:
    return item.name if isinstance(item, Part) else f"map {item}"


def evaluate(
    steps: Sequence[Step],
    *,
    preview: int | None = None,
    cache: Cache | None = None,
    progress: Progress = lambda index, fraction: None,
) -> Result:
    """Run the steps that are not muted, except those whose output is in the cache."""
    live, cache = unmuted(steps), cache or Cache(0)
    previews = _previews([step for _, step in live], preview)
    own_keys = [_own_key(step) for _, step in live]
    keys = _chained(own_keys, previews)
    stage = next((found for key in reversed(keys) if (found := cache.stage(key))), Stage())
    stage = replace(stage, reports=tuple(replace(report, cached=True) for report in stage.reports))
    cache.last_runs = {(index, step.type): cache.last_runs.get((index, step.type), LastRun()) for index, step in live}
    for position in range(len(stage.reports), len(live)):
        (index, step), preview = live[position], previews[position]
        access = parts.on_world(step.access(), stage.world)
        read = _versions_read(stage, access)
        key = digest(own_keys[position], preview, read)
        if output := cache.output(key):
            output = replace(output, report=replace(output.report, cached=True))
        else:
            context = new_context(preview=preview, progress=partial(progress, index))
            output = _computed(key, index, step, stage.world, access, read, context, cache)
            if stored := output.report.stored:  # so that storing them makes no step run again
                stored_key = digest(_own_key(replace(step, **stored)), preview, read)
                output = replace(output, key=stored_key, first_key=key)
            output = _with_origins(output)
        stage = _advanced(stage, access, output)
        cache.put(keys[position], stage)
    reports = [Report(step.type) for step in steps]
    for position, ((index, step), report) in enumerate(zip(live, stage.reports, strict=True)):
        notes = tuple(replace(note, move_before=_movable_before(live, note.move_before)) for note in report.notes)
        reviews = step.review([later for _, later in live[position + 1 :]], stage.world)
        reports[index] = replace(report, type=steps[index].type, notes=(*notes, *reviews))
    return Result(stage.world, tuple(reports), {_name_of(item): key for item, key in stage.versions.items()})


def new_context(**fields: Any) -> Context:
    """For running a step, or a part of one, outside `evaluate`."""
    return Context(run_recipe=_exemplar_world, **fields)


def _exemplar_world(path: Path, planted: bool, progress: Callable[[float], None]) -> World:
    """Its closing steps are left out by their menu groups, since released recipes have learnt from just that ground."""
    if path.resolve() in _open_recipes.get():
        raise LandscapeError(f"{path}: is its own exemplar. Choose another.")
    left_out = ("Finish",) if planted else ("Finish", "Water", "Populate")
    steps = list(load_recipe(path))
    while len(steps) > 1 and steps[-1].group in left_out and not len(steps[-1].frozen):
        steps.pop()
    token = _open_recipes.set((*_open_recipes.get(), path.resolve()))
    try:
        return evaluate(steps, cache=_exemplar_cache, progress=lambda index, fraction: progress(0.0)).world
    except LandscapeError as error:
        raise LandscapeError(f"{path}: {error}") from error
    finally:
        _open_recipes.reset(token)


def with_stored(steps: Sequence[Step], reports: Sequence[Report]) -> tuple[Step, ...]:
    """The stack with the values that its steps reported for storing."""
    return tuple(replace(step, **report.stored) for step, report in zip(steps, reports, strict=True))


def unmuted(steps: Sequence[Step]) -> list[tuple[int, Step]]:
    """The steps that run, with their indices. There is at least one. A frozen step replaces those above it."""
    live = [(index, step) for index, step in enumerate(steps) if not step.mute]
    if not live:
        raise LandscapeError("there are no steps to run. Add a Noise or Import step.")
    return frozen.running(live)


def run_step(index: int, step: Step, world: World, context: Context) -> World:
    """One step without a cache."""
    access, context.run_recipe = parts.on_world(step.access(), world), _exemplar_world
    after, changed = _run(index, step, world, parts.readable(world, access), access, context)
    changed |= _replaced(world, access)
    after = parts.merged(world, after, access, changed)
    for _, text in conflicts(world, after, access, changed):
        context.warn(text)
    context.notes += _clashing_names(world, after)
    return after


def keys_of(steps: Sequence[Step], preview: int | None) -> list[str]:
    """For each step, a hash of it and of all the steps before it."""
    return _chained([_own_key(step) for step in steps], _previews(steps, preview))


def _movable_before(live: Sequence[tuple[int, Step]], position: int | None) -> int | None:
    """The index of the step at this position among those that run. Above a frozen one a step would have no effect."""
    return None if position is None or isinstance(live[position][1], frozen.Thaw) else live[position][0]


def _own_key(step: Step) -> str:
    table = {key: value for key, value in step.table().items() if key != "name"}
    return digest(table, [stamps(path) for path in step.files()])


def _previews(steps: Sequence[Step], preview: int | None) -> list[int | None]:
    """The limit on samples for each step. A small crop of a coarse reading of a large file would have hardly any."""
    is_cropped = len(steps) > 1 and steps[1].crops
    return [None if is_cropped and position == 0 else preview for position in range(len(steps))]


def _chained(own_keys: Sequence[str], previews: Sequence[int | None]) -> list[str]:
    keys = [""]
    for key, preview in zip(own_keys, previews, strict=True):
        keys.append(digest(keys[-1], key, preview))
    return keys[1:]


def _versions_read(stage: Stage, access: Access) -> str:
    ground = stage.world.ground
    grid = ground and (ground.shape, ground.cell_size, ground.georeference)
    return digest(grid, sorted((_name_of(item), key) for item, key in stage.versions.items() if access.can_read(item)))


def _computed(
    key: str, index: int, step: Step, world: World, access: Access, read: str, context: Context, cache: Cache
) -> Output:
    last = cache.last_runs[index, step.type]
    read = digest(read, sorted(map(_name_of, access.reads)))
    given = last.given if last.given and last.read == read else parts.readable(world, access)
    context.memo = Memo(last.kept if cache.budget else None)
    context.progress(0.0)
    started = time.perf_counter()
    after, changed = _run(index, step, world, given, access, context)
    seconds = time.perf_counter() - started
    report = Report(step.type, seconds, tuple(context.notes), context.chosen, stored=context.stored)
    if context.memo.kept:
        cache.last_runs[index, step.type] = LastRun(context.memo.kept, read, given)
    return Output(key, after, frozenset(changed), report)


def _with_origins(output: Output) -> Output:
    """The instances that the step has added, and its report, get its key."""
    world = output.world
    if INSTANCES in output.changed:
        groups = tuple(group if group.origin else replace(group, origin=output.key) for group in world.instances)
        world = replace(world, instances=groups)
    return replace(output, world=world, report=replace(output.report, key=output.key))


def _run(
    index: int, step: Step, world: World, given: World, access: Access, context: Context
) -> tuple[World, set[Item]]:
    """The step's result for what it reads of the world, and what it has changed of that."""
    try:
        after = step.run(given, context)
        if after.terrain is not given.ground and not np.isfinite(after.terrain.heights).all():
            raise LandscapeError("these settings give heights that are not finite. Use less extreme values.")
    except MissingMap as error:  # the step could suggest only the maps that it was given
        raise StepError(index, step.type, str(MissingMap(error.name, world.maps))) from error
    except LandscapeError as error:
        raise StepError(index, step.type, str(error), error.notes) from error
    except MemoryError as error:
        raise StepError(index, step.type, "the computer ran out of memory. Lower the resolution.") from error
    except Exception as error:
        if not is_from_library(error):
            raise
        cause = f"a library could not work with this input ({type(error).__name__}: {error})"
        raise StepError(index, step.type, f"{cause}. Change the input or the seed a little.") from error
    changed = parts.differences(given, after)
    if undeclared := sorted(_name_of(item) for item in changed if not access.can_write(item)):
        raise RuntimeError(f"the {step.type} step changed what it does not declare: {', '.join(undeclared)}")
    return after, changed


def _replaced(world: World, access: Access) -> set[Item]:
    """What a step writes without reading it is replaced, even by nothing."""
    return {item for item in parts.items_in(world) if access.can_write(item) and not access.can_read(item)}


def _clashing_names(before: World, after: World) -> list[Note]:
    """A warning for each new map whose name differs from another's only in case."""
    first = {name.casefold(): name for name in reversed(list(after.maps))}
    text = "The maps '{}' and '{}' differ only in case, so they would be one file on Windows and macOS. Rename one."
    new = (name for name in after.maps if name not in before.maps and first[name.casefold()] != name)
    return [Note(text.format(name, first[name.casefold()]), warning=True) for name in new]


def _advanced(stage: Stage, access: Access, output: Output) -> Stage:
    changed = output.changed | _replaced(stage.world, access)
    world = parts.merged(stage.world, output.world, access, changed)
    versions = {**stage.versions, **dict.fromkeys(changed, output.key)}
    if HEIGHTS in changed and INSTANCES not in changed and world.instances:  # they stand on the new ground
        versions[INSTANCES] = digest(versions[INSTANCES], output.key)
    present = parts.differences(World(), world)
    versions = {item: key for item, key in versions.items() if item in present}
    makers = {part: stage.makers.get(part, len(stage.reports)) for part in Part if part in present}
    found = conflicts(stage.world, world, access, changed)
    warnings = (Note(text, warning=True, move_before=stage.makers[part]) for part, text in found)
    report = replace(output.report, notes=(*output.report.notes, *warnings, *_clashing_names(stage.world, world)))
    return Stage(world, versions, makers, (*stage.reports, report), output)
