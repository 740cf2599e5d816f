"""A terrain object's stack: reading it as steps, editing it, and showing how each step went."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...core.common.errors import LandscapeError, StepError
from ...core.common.notes import Note
from ...core.model.step import GROUPS, Step
from ...core.stack.evaluate import Report
from ...core.stack.order import moved_before
from ...core.steps import STEPS
from ...core.steps.mask import Mask
from ..input import strokes
from .bindings import NumberBinding
from .frozen import FrozenBinding, last_frozen
from .properties import FORMAT, OWN, bound


def read(terrain: Any) -> tuple[Step, ...]:
    if terrain.landscape.format > FORMAT:
        raise LandscapeError("this landscape was saved by a newer version of the add-on. Update it to edit.")
    return tuple(read_step(terrain, index) for index in range(len(terrain.landscape.steps)))


def read_step(terrain: Any, index: int) -> Step:
    """A setting that is out of use, or of a step that does not run, stops no build: if broken it has its default."""
    item = terrain.landscape.steps[index]
    if item.type not in STEPS:
        raise StepError(index, item.type, "this version of the add-on does not have this step")
    values = {}
    for binding, group in bound(item):
        try:
            values[binding.key] = binding.read(group)
            if values[binding.key] is not None:
                binding.kind.check(values[binding.key])
        except LandscapeError as error:
            named = binding.key in values
            values.pop(binding.key, None)
            is_held = index <= last_frozen(terrain) and not isinstance(binding, FrozenBinding)
            if not (item.mute or is_held) and applies(binding.kind, group):
                raise StepError(index, item.type, f"'{binding.key}' {error}" if named else str(error)) from error
    try:
        return STEPS[item.type](**values)
    except LandscapeError as error:
        raise StepError(index, item.type, str(error)) from error


def applies(kind: Any, group: Any) -> bool:
    """Whether the step's other settings leave this one in use."""
    return all(getattr(group, key) in values for key, values in kind.when.items())


def insert(terrain: Any, step: Step, index: int | None = None) -> Any:
    """Put a step into the stack, at the end by default, and select it."""
    steps = terrain.landscape.steps
    index = len(steps) if index is None else index
    item = steps.add()
    item.type = step.type
    try:
        for binding, group in bound(item):
            binding.write(group, getattr(step, binding.key), step.name or step.label)
    except LandscapeError as error:
        steps.remove(len(steps) - 1)
        raise StepError(index, step.type, str(error)) from error
    steps.move(len(steps) - 1, index)
    terrain.landscape.active_index = index
    return steps[index]


def place_for(terrain: Any, step: type[Step]) -> int:
    """Where a new step belongs: before the closing run of steps that come later in the usual order of work."""
    steps = terrain.landscape.steps
    rank = {name: max(GROUPS.index(known.group), GROUPS.index("Sketch")) for name, known in STEPS.items()}
    index = len(steps)
    while index > last_frozen(terrain) + 1 and rank.get(steps[index - 1].type, 0) > rank[step.type]:
        index -= 1
    return index


def add_mask(terrain: Any, index: int) -> None:
    """Put a Mask step before a step, and make it that step's mask or narrow the mask that it has."""
    steps = terrain.landscape.steps
    name = steps[index].mask
    taken = {item.settings.output for item in steps if item.type == Mask.type}
    if name in taken:
        insert(terrain, Mask(source="slope", output=name, combine="intersect"), index)
        return
    stem = f"{steps[index].type} mask"
    name = next(name for name in (stem, *(f"{stem} {n}" for n in range(2, len(taken) + 2))) if name not in taken)
    steps[index].mask = name
    insert(terrain, Mask(output=name), index)


def duplicate(terrain: Any, index: int) -> None:
    """The copy reads the same strokes, images and collections. It is not frozen."""
    steps = terrain.landscape.steps
    copy = steps.add()
    copy.type = steps[index].type
    for (binding, source), (_, target) in zip(bound(steps[index]), bound(copy), strict=True):
        if binding.key != "frozen":
            binding.copy(source, target)
    steps.move(len(steps) - 1, index + 1)
    terrain.landscape.active_index = index + 1


def remove(terrain: Any, index: int) -> None:
    landscape = terrain.landscape
    landscape.steps.remove(index)
    landscape.active_index = max(0, min(index, len(landscape.steps) - 1))


def move(terrain: Any, index: int, by: int) -> None:
    landscape = terrain.landscape
    target = max(0, min(index + by, len(landscape.steps) - 1))
    landscape.steps.move(index, target)
    landscape.active_index = target


def mend_order(terrain: Any, index: int) -> None:
    """Move a step to where its warning about order says that it belongs, with the masks that it needs."""
    steps = terrain.landscape.steps
    targets = [note.move_before for note in steps[index].notes if 0 <= note.move_before < index]
    if not targets:
        raise LandscapeError("this step has no warning about its place in the list")
    order, now = moved_before(read(terrain), index, min(targets)), list(range(len(steps)))
    for place, wanted in enumerate(order):
        steps.move(now.index(wanted), place)
        now.insert(place, now.pop(now.index(wanted)))
    terrain.landscape.active_index = order.index(index)
    steps[order.index(index)].notes.clear()


def active(terrain: Any) -> Any:
    """The selected step, or None."""
    landscape = terrain.landscape
    return landscape.steps[landscape.active_index] if landscape.active_index < len(landscape.steps) else None


def resolution_step(terrain: Any) -> Any:
    """The step that sets the final resolution, or None: the last one to resample, or else the first."""
    live = [item for item in terrain.landscape.steps if not item.mute and "resolution" in OWN.get(item.type, ())]
    resampling = [item for item in live if STEPS[item.type].group != "Start"]
    return resampling[-1] if resampling else live[0] if live else None


def sources(terrain: Any) -> list[Any]:
    """The data that the steps read."""
    return [
        found for item in terrain.landscape.steps for binding, group in bound(item) for found in binding.sources(group)
    ]


def stroke_objects(terrain: Any) -> list[Any]:
    return [found for found in sources(terrain) if found.id_type == "OBJECT" and found.type in strokes.STROKE_TYPES]


def is_polled(terrain: Any) -> bool:
    return any(binding.is_polled(group) for item in terrain.landscape.steps for binding, group in bound(item))


def show_reports(terrain: Any, reports: Sequence[Report]) -> None:
    for item, report in zip(terrain.landscape.steps, reports, strict=True):
        item.seconds = report.seconds
        _write_notes(item.notes, report.notes)
        show_chosen(item, report.chosen)


def show_chosen(item: Any, chosen: Mapping[str, float]) -> None:
    """Show the values that a step took for its automatic settings."""
    for key, value in chosen.items():
        binding = OWN[item.type][key]
        if isinstance(binding, NumberBinding) and getattr(item.settings, key) != np.float32(value):
            binding.show_chosen(item.settings, value)


def store_reported(terrain: Any, reports: Sequence[Report]) -> None:
    """Write the values that steps reported for storing into their settings."""
    for item, report in zip(terrain.landscape.steps, reports, strict=True):
        for key, value in report.stored.items():
            OWN[item.type][key].write(item.settings, value, item.name or STEPS[item.type].label)


def _write_notes(entries: Any, notes: Sequence[Note]) -> None:
    entries.clear()
    for note in notes:
        entry = entries.add()
        entry.text, entry.warning = note.text, note.warning
        entry.reason = note.reason
        entry.key, entry.number = note.stroke or ("", 0)
        entry.lines = json.dumps(note.lines) if note.lines else ""
        entry.move_before = -1 if note.move_before is None else note.move_before


def show_error(terrain: Any, error: LandscapeError | None) -> None:
    """Put an error on its step, or on the landscape if it has none, and clear all others."""
    landscape = terrain.landscape
    at = error.index if isinstance(error, StepError) else None
    messages = [(landscape, str(error) if error and at is None else "")]
    messages += [
        (item, getattr(error, "cause", "") if index == at else "") for index, item in enumerate(landscape.steps)
    ]
    for owner, message in messages:
        if owner.error != message:  # any write makes Blender redraw the whole mesh
            owner.error = message
    for index, item in enumerate(landscape.steps):
        notes = error.notes if error and index == at else ()
        if [entry.text for entry in item.error_notes] != [note.text for note in notes]:
            _write_notes(item.error_notes, notes)
