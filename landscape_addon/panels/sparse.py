"""The Amplify step's buttons."""

from __future__ import annotations

from typing import Any

from ..scene import landscapes, stack
from .sidebar import StepTab


class LANDSCAPE_PT_amplify(StepTab):
    bl_label, bl_parent_id, bl_options = "Amplify", "LANDSCAPE_PT_step", {"HIDE_HEADER"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return super().poll(context) and stack.active(landscapes.active(context)).type == "amplify"

    def draw(self, context: Any) -> None:
        column = self.layout.column(align=True)
        if stack.active(landscapes.active(context)).settings.area == "inset":
            column.operator("landscape.inset_at_camera", icon="CAMERA_DATA")
        column.operator("landscape.save_dictionary", icon="FILE_TICK")
