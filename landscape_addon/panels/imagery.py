"""A Classify step's classes, each with its brush, and their shares, footprints and costs."""

from __future__ import annotations

from typing import Any

from ..core.imagery.classes import MAP_PREFIX
from ..scene.editing import landscapes
from ..scene.input import labels
from .fields import draw_field
from .sidebar import StepTab


@draw_field.register
def _classes(binding: labels.ClassesBinding, layout: Any, group: Any) -> None:
    column = layout.column(align=True)
    column.use_property_split = False
    for label, entry in enumerate(getattr(group, binding.key), 1):
        row, name = column.row(align=True), MAP_PREFIX + entry.name.strip()
        row.prop(entry, "name", text="", icon=labels.icon_of(label))
        row.operator("landscape.paint_labels", text="Paint", icon="BRUSH_DATA").label = label
        shown = group.id_data.landscape.show_map == name
        row.operator("landscape.show_mask", text="", icon="COLOR", depress=shown).name = name
        row.operator("landscape.remove_class", text="", icon="X").label = label
    column.operator("landscape.add_class", icon="ADD")


@draw_field.register
def _labels(binding: labels.LabelsBinding, layout: Any, group: Any) -> None:
    layout.separator()
    row = layout.row(align=True)
    row.operator("landscape.add_detail", icon="OUTLINER_OB_VOLUME")
    row.operator("landscape.save_classifier", text="", icon="FILE_TICK")


class LANDSCAPE_PT_classes(StepTab):
    bl_label, bl_parent_id, bl_options = "Shares, Footprints and Costs", "LANDSCAPE_PT_step", {"DEFAULT_CLOSED"}
    step_types = ("classify",)

    def draw(self, context: Any) -> None:
        entries = landscapes.active_step(context).settings.classes
        column = self.layout.column(align=True)
        for entry in entries:
            row = column.row(align=True)
            row.label(text=entry.name)
            row.prop(entry, "share", text="")
            row.prop(entry, "footprint", text="")
        column.separator()
        column.label(text="Cost of choosing a row for a column:")
        row = column.row(align=True)
        for name in ("", *(entry.name for entry in entries)):
            row.label(text=name)
        for entry in entries:
            row = column.row(align=True)
            row.label(text=entry.name)
            for index, other in enumerate(entries):
                if other == entry:
                    row.label(text="")
                else:
                    row.prop(entry, "costs", index=index, text="")
