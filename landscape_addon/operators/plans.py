"""Discarding what a step has kept of its earlier builds."""

from typing import Any

from ..core.steps import STEPS
from ..core.steps.village import Village
from ..core.village.stored_settings import summary
from ..scene.editing import landscapes
from ..scene.input import villages
from ..scene.tools.edit_steps import check_not_frozen
from .base import StepEdit

WITH_PLANS = [name for name, step in STEPS.items() if "keep_plan" in step.settings()]
"""The types of step that can keep a plan."""


class LANDSCAPE_OT_regrow(StepEdit):
    """Discard the step's kept plan and the edits of its buildings, and start afresh on the ground as it is now"""

    bl_idname = "landscape.regrow"
    bl_label = "Regrow"
    needs = "Select a step that keeps a plan, such as Village or Road"

    @classmethod
    def fits(cls, item: Any) -> bool:
        return item.type in WITH_PLANS

    def invoke(self, context: Any, event: Any) -> set[Any]:
        if not (edits := villages.edits_of(landscapes.active_step(context).settings)):
            return self.execute(context)
        return context.window_manager.invoke_confirm(
            self, event, message=f"This discards {summary(edits)}.", confirm_text="Regrow", icon="WARNING"
        )

    def edit(self, context: Any, terrain: Any, item: Any) -> None:
        check_not_frozen(terrain, terrain.landscape.active_index)
        group = item.settings
        if edits := villages.edits_of(group):
            self.report({"WARNING"}, f"Regrow discarded {summary(edits)}")
        group.plan = ""
        if item.type == Village.type:
            group.edits = ""
