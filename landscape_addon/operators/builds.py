"""Starting and stopping builds."""

from typing import Any

import bpy
from bpy.props import BoolProperty

from ..scene.common import objects
from ..scene.editing import landscapes
from ..scene.updating import builder
from ..scene.updating.state import state
from .base import Action, LandscapeAction


class LANDSCAPE_OT_update(LandscapeAction):
    """Build the landscape now, reading its files again if they have changed"""

    bl_idname = "landscape.update"
    bl_label = "Update"

    fresh: BoolProperty(name="From Scratch", description="Run every step again", options={"SKIP_SAVE"})

    def run(self, context: Any) -> None:
        self.build(landscapes.active(context), fresh=self.fresh)


class LANDSCAPE_OT_discard_mesh_edits(LandscapeAction):
    """Build the terrain's mesh anew from the steps, losing changes to it that no step holds"""

    bl_idname = "landscape.discard_mesh_edits"
    bl_label = "Discard Mesh Edits"

    def run(self, context: Any) -> None:
        terrain = landscapes.active(context)
        objects.to_object_mode(context)
        landscapes.discard_mesh_edits(terrain)
        self.build(terrain)


class LANDSCAPE_OT_cancel(Action):
    """Stop the build and keep the last result"""

    bl_idname = "landscape.cancel"
    bl_label = "Cancel"
    bl_options = set()

    def run(self, context: Any) -> None:
        builder.cancel()


class BuildMonitor(bpy.types.Operator):
    """Runs beside any tool while a build does. It lets Esc cancel that, and passes every other event on."""

    def is_waiting(self) -> bool:
        return state.build is not None

    def on_finished(self, context: Any, *, stopped: bool) -> set[Any]:
        return {"CANCELLED"} if stopped else {"CANCELLED", "PASS_THROUGH"}

    def invoke(self, context: Any, event: Any) -> set[Any]:
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[Any]:
        if not self.is_waiting():
            return self.on_finished(context, stopped=False)
        if (event.type, event.value) == ("ESC", "PRESS"):
            builder.cancel()
            return self.on_finished(context, stopped=True)
        return {"PASS_THROUGH"}


class LANDSCAPE_OT_listen(BuildMonitor):
    """Lets Esc cancel a build, and passes every other event on"""

    bl_idname = "landscape.listen"
    bl_label = "Listen for Esc"
    bl_options = {"INTERNAL"}


def listen_for_escape() -> None:
    """Not while another tool is running: Esc is then that tool's, and the panel's button cancels."""
    for window in bpy.context.window_manager.windows:
        if not bpy.app.background and not window.modal_operators:
            with bpy.context.temp_override(window=window):
                bpy.ops.landscape.listen("INVOKE_DEFAULT")
