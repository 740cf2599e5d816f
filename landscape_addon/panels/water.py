"""The buttons that draw water, and the list of a Stream step's controllers."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from ..core.common.errors import LandscapeError
from ..scene.editing import landscapes
from ..scene.editing.properties import OWN
from ..scene.input import controllers
from .fields import draw_field, draw_stroke_source
from .sidebar import StepTab

_ICONS = {"contact": "MOD_WAVE", "fall": "SORT_ASC", "pool": "MATFLUID"}


@draw_field.register
def _controllers(binding: controllers.ControllersBinding, layout: Any, group: Any) -> None:
    row = layout.row(align=True)
    for kind, label in controllers.LABELS.items():
        row.operator("landscape.draw_water", text=label, icon=_ICONS[kind]).kind = kind
    layout.separator()
    layout.prop(group, f"{binding.key}_source", text=binding.kind.label)
    draw_stroke_source(binding, layout, group)


class LANDSCAPE_PT_controllers(StepTab):
    bl_label, bl_parent_id = "Controllers", "LANDSCAPE_PT_step"
    step_types = ("water", "rivers")

    def draw(self, context: Any) -> None:
        item = landscapes.active_step(context)
        if item.type == "rivers":
            self.layout.operator("landscape.edit_rivers", icon="GREASEPENCIL")
            return
        column, binding = self.layout.column(align=True), OWN[item.type]["controllers"]
        assert isinstance(binding, controllers.ControllersBinding)
        faulty = {note.number for note in item.current_notes if note.warning}
        with suppress(LandscapeError):  # it is on the step
            for number, line in enumerate(binding.lines(item.settings), 1):
                row, kind, flow = column.row(align=True), controllers.kind_of(line), line.extras.get("flow")
                row.alert = number in faulty
                text = f"{number}: {controllers.LABELS[kind]}" + (f", {flow:.3g} m³/s" if flow else "")
                row.operator("landscape.set_controller", text=text, icon=_ICONS[kind]).stroke = number
                button = row.operator("landscape.remove_stroke", text="", icon="X")
                button.stroke, button.key = number, binding.key
