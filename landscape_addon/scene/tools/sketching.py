"""Adding a gesture to a step: which step, which of its settings, with which pen, and how to undo it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np

from ...core.common.errors import LandscapeError
from ...core.common.types import Points
from ...core.sketch import pens
from ...core.sketch.gesture import Gesture
from ...core.steps import STEPS
from ...core.steps.landform import CRESTED
from ...core.water.tracing import controller_points
from ..common import leftovers
from ..editing import stack
from ..editing.frozen import last_frozen
from ..editing.properties import OWN
from ..input import controllers, strokes, views
from ..input.inputs import PerStrokeBinding, StrokesBinding


@dataclass(frozen=True)
class Tool:
    """What a gesture is for."""

    type: str
    """Of the step that takes it: the selected one if that fits, else the last that does, else a new one."""
    key: str = ""
    """The setting that takes it. Empty: the step's first, or for a landform the one that its shape suggests."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """Values that the step must have."""
    height: float = 0.0
    """Of a crest, or the depth of a valley, at full pressure. 0 suits the stroke."""
    extras: Mapping[str, float] = field(default_factory=dict)
    """Numbers to keep with the stroke; see `strokes.Line`."""
    separate: bool = False
    """Whether a stroke that lies apart from those that a step has under `key` is not for that step."""


@dataclass(frozen=True)
class Plan:
    """Where a gesture would go."""

    index: int | None
    """The step's place in the stack; None for a new step."""
    key: str
    line: Points
    grounded: bool
    """Whether the line lies on the ground and has no heights of its own."""


@dataclass(frozen=True)
class Added:
    """What adding a stroke changed. It holds no Blender data, which undo would free."""

    index: int
    key: str
    selected: int
    new_step: bool
    replaced: tuple[str, str, str] | None
    """If a Grease Pencil object was made: the setting's earlier object by name, source and layer."""
    viewpoint: tuple[Any, Any] | None


def stroke_keys(item: Any) -> list[str]:
    """The step's settings that take strokes and are in use."""
    own = OWN.get(item.type, {}).values()
    return [one.key for one in own if isinstance(one, StrokesBinding) and stack.applies(one.kind, item.settings)]


def binding_of(item: Any, key: str) -> StrokesBinding:
    binding = OWN.get(item.type, {}).get(key)
    if not isinstance(binding, StrokesBinding):
        raise LandscapeError(f"the step has no strokes named '{key}'")
    return binding


def lines_of(item: Any, key: str) -> list[Points]:
    return [line.points for line in binding_of(item, key).lines(item.settings)] if item else []


def step_for(terrain: Any, tool: Tool, gesture: Gesture, sight: views.ViewProjection) -> int | None:
    """A skyline has one viewpoint, so strokes drawn from another go into another step."""
    steps, selected = terrain.landscape.steps, terrain.landscape.active_index
    others = [index for index, item in enumerate(steps) if not item.mute and not item.mask]
    candidates, frozen = [selected, *others[::-1]] if selected < len(steps) else others[::-1], last_frozen(terrain)
    for index in (index for index in candidates if index > frozen):
        item = steps[index]
        if item.type != tool.type or any(getattr(item.settings, key) != value for key, value in tool.settings.items()):
            continue
        if tool.separate and _lies_apart(pens.on_ground(gesture), lines_of(item, tool.key)):
            continue
        if item.type != "silhouette" or _lacks_viewpoint(item) or views.sees_as(sight, item):
            return index
    return None


def _lies_apart(line: Points, others: list[Points]) -> bool:
    """Whether there are others, and the box round it meets none of theirs."""
    low, high = line[:, :2].min(axis=0), line[:, :2].max(axis=0)
    apart = [((one[:, :2].min(axis=0) > high) | (one[:, :2].max(axis=0) < low)).any() for one in others]
    return bool(apart) and all(apart)


def plan(terrain: Any, tool: Tool, gesture: Gesture, sight: views.ViewProjection) -> Plan:
    index = step_for(terrain, tool, gesture, sight)
    item = None if index is None else terrain.landscape.steps[index]
    key = tool.key or next(key for key, one in OWN[tool.type].items() if isinstance(one, StrokesBinding))
    if tool.type == "silhouette":
        return Plan(index, key, pens.in_air(gesture), False)
    if tool.type == "landform":
        kind = item.settings.kind if item else tool.settings.get("kind", "range")
        baselines = lines_of(item, "strokes")
        if kind in CRESTED and not tool.key:
            key = _part_of_landform(gesture, baselines)
        if key == "silhouettes":
            return Plan(index, key, pens.upright(gesture, pens.baseline_of(gesture, baselines, 0.6)), False)
        if key == "footprints":
            return Plan(index, key, pens.around(gesture, baselines), True)
        if kind == "valley" and not (baselines and baselines[0].shape[1] == 2):
            return Plan(index, key, pens.floor(gesture, tool.height), False)
    if tool.type == "water":
        ground = gesture.terrain
        laid = [np.column_stack([one[:, :2], ground.sample(ground.heights, one)]) for one in lines_of(item, key)]
        kind = controllers.KINDS[int(tool.extras.get("kind", 1)) - 1]
        return Plan(index, key, controller_points(pens.on_ground(gesture), kind, laid, sight.pixels), True)
    if OWN[tool.type][key].kind.need_heights:
        return Plan(index, key, pens.crest(gesture, tool.height, seed=len(lines_of(item, key))), False)
    return Plan(index, key, pens.on_ground(gesture), True)


def _part_of_landform(gesture: Gesture, baselines: list[Points]) -> str:
    if baselines and pens.is_loop(gesture):
        return "footprints"
    over_one = pens.baseline_of(gesture, baselines, 0.2) is not None
    return "silhouettes" if not gesture.is_steep and (over_one or gesture.landed.mean() < 0.5) else "strokes"


def add(terrain: Any, tool: Tool, gesture: Gesture, sight: views.ViewProjection) -> Added:
    """Store a gesture as a Grease Pencil stroke of its step, and select that step."""
    planned, landscape = plan(terrain, tool, gesture, sight), terrain.landscape
    selected, index, key = landscape.active_index, planned.index, planned.key
    if index is None:
        index = stack.place_for(terrain, STEPS[tool.type])
        name = tool.settings["kind"].title() if tool.type == "landform" and tool.settings else ""
        stack.insert(terrain, STEPS[tool.type].new(name=name, **tool.settings), index)
    item = landscape.steps[index]
    binding, group = binding_of(item, key), item.settings
    earlier, numbers = binding.lines(group), _per_stroke(item)
    landscape.active_index = index
    viewpoint = None
    if item.type == "silhouette" and _lacks_viewpoint(item):
        viewpoint = views.viewpoint(item)
        views.set_viewpoint(item, sight.eye, sight.direction)
    source, layer, replaced = getattr(group, key), getattr(group, f"{key}_layer"), None
    if binding.is_polled(group) or not strokes.takes_strokes(source, layer):
        # Curves and annotations are left as they are, and the step goes on with a copy of them.
        replaced = source.name if source else "", getattr(group, f"{key}_source"), layer
        source, layer = binding.store(group, earlier, item.name or STEPS[item.type].label), ""
    if not earlier and source.parent == terrain:
        source[strokes.ON_GROUND] = planned.grounded
    pressures = np.interp(np.linspace(0, 1, len(planned.line)), np.linspace(0, 1, len(gesture)), gesture.pressures)
    strokes.append(source, [strokes.Line(planned.line, dict(tool.extras), pressures)], terrain, layer)
    binding.restyle(group)
    _set_per_stroke(item, numbers)
    return Added(index, key, selected, planned.index is None, replaced, viewpoint)


def undo_add(terrain: Any, added: Added) -> None:
    """Undo the latest `add`."""
    item, key = terrain.landscape.steps[added.index], added.key
    remove(item, key, len(lines_of(item, key)))
    if added.replaced:
        leftovers.remove(getattr(item.settings, key))
        name, source, layer = added.replaced
        for suffix, value in ("", bpy.data.objects.get(name)), ("_source", source), ("_layer", layer):
            setattr(item.settings, key + suffix, value)
    if added.viewpoint:
        views.set_viewpoint(item, *added.viewpoint)
    if added.new_step:
        stack.remove(terrain, added.index)
    terrain.landscape.active_index = added.selected


def remove(item: Any, key: str, number: int) -> None:
    """Delete a stroke, by its number from 1, with all that was said of it."""
    binding, group = binding_of(item, key), item.settings
    source, layer = getattr(group, key), getattr(group, f"{key}_layer")
    if not 1 <= number <= len(binding.lines(group)):
        raise LandscapeError(f"there is no stroke {number}")
    if binding.is_polled(group) or not strokes.takes_strokes(source, layer):
        raise LandscapeError("only Grease Pencil strokes can be deleted here. Erase it where it was drawn.")
    numbers = _per_stroke(item)
    strokes.remove(source, number - 1, layer)
    _set_per_stroke(item, {name: values[: number - 1] + values[number:] for name, values in numbers.items()})
    item.notes.clear()


def _lacks_viewpoint(item: Any) -> bool:
    return views.viewpoint(item)[0] is None or not lines_of(item, "strokes")


def _per_stroke(item: Any) -> dict[str, list[float]]:
    return {key: one.read(item.settings) for key, one in OWN[item.type].items() if isinstance(one, PerStrokeBinding)}


def _set_per_stroke(item: Any, numbers: Mapping[str, list[float]]) -> None:
    for key, values in numbers.items():
        OWN[item.type][key].write(item.settings, values, "")
