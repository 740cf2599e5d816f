"""How each kind of setting is drawn."""

from __future__ import annotations

from functools import singledispatch
from typing import Any

import bpy

from ..scene.common import compat
from ..scene.editing import bindings, scene_lengths
from ..scene.input import ground_inputs, inputs, tables


@singledispatch
def draw_field(binding: bindings.Binding, layout: Any, group: Any) -> None:
    layout.prop(group, binding.key)


@draw_field.register(bindings.NumberBinding)
def draw_number(binding: bindings.Binding, layout: Any, group: Any, text: str = "") -> None:
    """One that may be automatic has a switch beside it, and shows in grey what the step chose."""
    text = text or group.bl_rna.properties[binding.key].name
    if binding.default is not None:
        layout.prop(group, scene_lengths.shown_key(binding, group), text=text)
        return
    automatic = getattr(group, f"{binding.key}_auto")
    split = layout.split(factor=0.4, align=True)
    split.use_property_split = False
    label = split.row()
    label.alignment = "RIGHT"
    label.label(text=text)
    row = split.row(align=True)
    if automatic and not group.is_property_set(binding.key):
        row.prop(group, f"{binding.key}_auto", toggle=True)
        return
    value = row.column(align=True)
    value.active = not automatic
    value.prop(group, scene_lengths.shown_key(binding, group), text="")
    row.prop(group, f"{binding.key}_auto", text="", icon="SHADERFX")


@draw_field.register
def _file(binding: bindings.FileBinding, layout: Any, group: Any) -> None:
    row = layout.row()
    row.use_property_split = False
    row.prop(group, binding.key, text="", placeholder=binding.kind.label)


@draw_field.register
def _files(binding: ground_inputs.FilesBinding, layout: Any, group: Any) -> None:
    row = layout.row(align=True)
    row.use_property_split = False
    row.prop(group, binding.key, text="", placeholder=binding.kind.label)
    row.operator("landscape.choose_tiles", text="", icon="MESH_GRID").key = binding.key
    if more := len(binding.paths(group)) - 1:
        layout.label(text=f"and {more} more {'tile' if more == 1 else 'tiles'}")


@draw_field.register
def _strokes(binding: inputs.StrokesBinding, layout: Any, group: Any) -> None:
    key = binding.key
    row = layout.row(align=True)
    row.prop(group, f"{key}_source", text=binding.kind.label)
    button = row.operator("landscape.draw", text="Draw", icon="GREASEPENCIL")
    button.what, button.key = "STEP", key
    draw_stroke_source(binding, layout, group)


def draw_stroke_source(binding: inputs.StrokesBinding, layout: Any, group: Any) -> None:
    key = binding.key
    if binding.is_polled(group):
        layers = compat.annotations_of(bpy.context.scene)
    else:
        row, source = layout.row(align=True), getattr(group, key)
        row.prop(group, key, text="Object")
        if source:
            row.operator(
                "landscape.edit_strokes", text="", icon="EDITMODE_HLT", depress=source.mode != "OBJECT"
            ).key = key
        layers = source.data if source and source.type == "GREASEPENCIL" else None
    if layers and (len(layers.layers) > 1 or getattr(group, f"{key}_layer")):
        layout.prop_search(group, f"{key}_layer", layers, "layers")


@draw_field.register
def _per_stroke(binding: inputs.PerStrokeBinding, layout: Any, group: Any) -> None:
    """Set in the list of strokes."""


@draw_field.register
def _attribute(binding: inputs.AttributeBinding, layout: Any, group: Any) -> None:
    layout.prop(group, binding.key)
    draw_paint_button(layout, group.id_data, binding.key, "Paint")


def draw_paint_button(layout: Any, terrain: Any, key: str, text: str) -> None:
    if terrain.mode == "VERTEX_PAINT":
        layout.operator("object.mode_set", text="Finish Painting", icon="CHECKMARK").mode = "OBJECT"
    else:
        layout.operator("landscape.paint", text=text, icon="BRUSH_DATA").key = key


@draw_field.register
def _collection(binding: inputs.CollectionBinding, layout: Any, group: Any) -> None:
    column = layout.column(align=True)
    column.prop(group, binding.key)
    row = column.row(align=True)
    row.prop(group, f"{binding.key}_asset", text=" ", placeholder="Add")
    row.operator("landscape.drop_asset", text="", icon="ASSET_MANAGER").key = binding.key
    row.operator("landscape.add_selected_assets", text="", icon="RESTRICT_SELECT_OFF").key = binding.key


@draw_field.register
def _image(binding: inputs.ImageBinding, layout: Any, group: Any) -> None:
    layout.template_ID(group, binding.key, new="image.new", open="image.open")


@draw_field.register
def _stored(binding: inputs.StoredBinding, layout: Any, group: Any) -> None:
    """Nothing to edit."""


@draw_field.register
def _tables(binding: tables.TablesBinding, layout: Any, group: Any) -> None:
    """Set by a tool."""


@draw_field.register
def _stored_text(binding: bindings.StoredTextBinding, layout: Any, group: Any) -> None:
    """Set by builds."""
