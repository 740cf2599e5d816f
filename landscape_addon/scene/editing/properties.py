"""The stack as Blender properties, generated from the step declarations. `Object.landscape` is its root."""

from __future__ import annotations

from typing import Any

from bpy import props

from ...core.model.step import Step
from ...core.model.world import MAX_SAMPLES
from ...core.steps import STEPS
from ...core.steps.detail import Detail
from ..input import controllers, exemplars, ground_inputs, inputs, labels, palette, strokes, tables, villages  # noqa: F401  (for their bindings)
from ..output import outputs, viewport_budget
from ..output.map_preview import show_map
from . import (
    frozen,  # noqa: F401  (for its binding)
    scene_lengths,
)
from .bindings import EDITABLE, Binding, binding_for, map_names, property_group

FORMAT = 1
"""Of what a .blend stores. A change to the meaning of a stored property raises it and brings a migration."""

COMMON = {key: binding_for(key, *declared) for key, declared in Step.settings().items()}
OWN = {
    name: {key: binding_for(key, *declared) for key, declared in step.settings().items() if key not in COMMON}
    for name, step in STEPS.items()
}


def bound(item: Any) -> list[tuple[Binding, Any]]:
    """Each setting of a step in the stack, with the property group that holds it."""
    own = [(binding, item.settings) for binding in OWN.get(item.type, {}).values()]
    return [(binding, item) for binding in COMMON.values()] + own


def _apply_budget(landscape: Any, context: Any) -> None:
    outputs.apply_budget(landscape.id_data)


def show_selected_strokes(landscape: Any) -> None:
    """Show the strokes of the selected step, and hide those of the others."""
    shown: dict[Any, bool] = {}
    for index, item in enumerate(landscape.steps):
        for binding, group in bound(item):
            if (
                isinstance(binding, inputs.StrokesBinding)
                and (source := getattr(group, binding.key))
                and source.is_editable
            ):
                shown[source] = shown.get(source, False) or index == landscape.active_index
                if binding.is_thin:
                    strokes.make_thin(source)
    for source, is_shown in shown.items():
        strokes.set_shown(source, is_shown)


def final_resolution(landscape: Any) -> int | None:
    """The most samples a side in Final, as far as the settings tell."""
    samples = None
    for item in (item for item in landscape.steps if item.type in STEPS and not item.mute):
        keys, group = OWN[item.type], item.settings
        if "resolution" in keys and (samples is None or STEPS[item.type].group != "Start"):
            samples = group.resolution if keys["resolution"].default or group.is_property_set("resolution") else None
        elif samples and "factor" in keys and getattr(group, "area", "") != "inset":
            samples *= group.factor
        elif item.type == Detail.type:
            samples = None
    return samples


def _preview_in_effect(landscape: Any) -> int:
    return min(landscape.preview_resolution, final_resolution(landscape) or MAX_SAMPLES)


def _properties(bindings: dict[str, Binding]) -> dict[str, Any]:
    declared = (binding.properties() | binding.views() | scene_lengths.views(binding) for binding in bindings.values())
    return {name: value for some in declared for name, value in some.items()}


_SETTINGS = {name: property_group(f"{name}_settings", _properties(bindings)) for name, bindings in OWN.items()}
_NOTE = property_group(
    "note",
    {
        "text": props.StringProperty(),
        "warning": props.BoolProperty(),
        "key": props.StringProperty(description="The setting that holds the stroke that it is about"),
        "number": props.IntProperty(description="That stroke's number, from 1"),
        "reason": props.StringProperty(description="Why that stroke was not used"),
        "lines": props.StringProperty(description="JSON: where that stroke was put, and where else it could be"),
        "move_before": props.IntProperty(default=-1, description="The index of the step that this one belongs before"),
    },
)
_STEP = property_group(
    "step",
    {
        "type": props.StringProperty(),
        **_properties(COMMON),
        **{f"{name}_settings": props.PointerProperty(type=group) for name, group in _SETTINGS.items()},
        "seconds": props.FloatProperty(name="Time", description="What the step took when it last ran"),
        "error": props.StringProperty(name="Error", description="Why the step could not run"),
        "notes": props.CollectionProperty(type=_NOTE, description="Of the result that the scene shows"),
        "error_notes": props.CollectionProperty(type=_NOTE, description="What led to the error"),
    },
    current_notes=property(lambda item: item.error_notes if item.error else item.notes),
    settings=property(lambda item: getattr(item, f"{item.type}_settings")),
)
_QUALITIES = [
    ("PREVIEW", "Preview", "Build at the preview resolution: the same landforms, sooner", 0),
    ("FINAL", "Final", "Build at the resolution that the steps ask for", 1),
]
LANDSCAPE = property_group(
    "landscape",
    {
        "format": props.IntProperty(),
        "identity": props.StringProperty(),
        "steps": props.CollectionProperty(type=_STEP),
        "active_index": props.IntProperty(
            name="Step", min=0, options=set(), update=lambda landscape, context: show_selected_strokes(landscape)
        ),
        "quality": props.EnumProperty(name="Quality", items=_QUALITIES, default="FINAL", **EDITABLE),
        "preview_resolution": props.IntProperty(
            name="Preview",
            description="The most samples a side while previewing",
            default=512,
            min=32,
            max=MAX_SAMPLES,
            **EDITABLE,
        ),
        "viewport_triangles": props.FloatProperty(
            name="Viewport Triangles",
            description="Millions of triangles that the whole landscape may show in the viewport. Plants far from the "
            "scene's camera lose detail first. Renders are not affected",
            default=viewport_budget.DEFAULT,
            min=0.1,
            soft_max=200,
            max=10_000,
            step=100,
            precision=1,
            options=set(),
            update=_apply_budget,
        ),
        "preview_in_effect": props.IntProperty(
            name="Preview",
            description="The most samples a side while previewing. It is never more than in Final",
            min=4,
            max=MAX_SAMPLES,
            get=_preview_in_effect,
            set=lambda landscape, samples: setattr(landscape, "preview_resolution", samples),
            options=set(),
        ),
        "unit_scale": props.FloatProperty(
            name="Unit Scale", description="Metres in the Blender unit that it is sized for", default=1, min=1e-9
        ),
        "auto_update": props.BoolProperty(
            name="Auto Update", description="Build again whenever something changes", default=True, **EDITABLE
        ),
        "show_map": props.StringProperty(
            name="Show Map",
            description="Colour the terrain by this map in Solid view",
            search=map_names,
            update=lambda landscape, context: show_map(landscape.id_data, context),
        ),
        "error": props.StringProperty(name="Error", description="Why the landscape could not be built"),
    },
)
GROUPS = (exemplars.ENTRY, exemplars.LIBRARY_FILE, labels.ENTRY, *_SETTINGS.values(), _NOTE, _STEP, LANDSCAPE)
"""Each after those that it points at."""
