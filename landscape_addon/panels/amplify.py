"""The Amplify step's buttons."""

from __future__ import annotations

from typing import Any

from ..scene.editing import landscapes
from .sidebar import StepTab


class LANDSCAPE_PT_amplify(StepTab):
    bl_label, bl_parent_id, bl_options = "Amplify", "LANDSCAPE_PT_step", {"HIDE_HEADER"}
    step_types = ("amplify",)

    def draw(self, context: Any) -> None:
        column = self.layout.column(align=True)
        if landscapes.active_step(context).settings.area == "inset":
            column.operator("landscape.inset_at_camera", icon="CAMERA_DATA")
        column.operator("landscape.save_dictionary", icon="FILE_TICK")
