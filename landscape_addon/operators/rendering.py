"""The Render button: it builds and lights what is missing, and then renders."""

from typing import Any

import bpy

from ..scene.editing import landscapes
from ..scene.output import outputs
from ..scene.presentation import completing, rendering
from ..scene.updating import builder, watcher
from .base import LandscapeAction
from .builds import BuildMonitor

_SAMPLES = 32
_keys: list[tuple[Any, Any]] = []


class LANDSCAPE_OT_render(LandscapeAction, BuildMonitor):
    """Build at the final resolution and render. Adds sun, sky and camera where the scene has none of yours"""

    bl_idname = "landscape.render"
    bl_label = "Render"

    @classmethod
    def poll(cls, context: Any) -> bool:
        if not super().poll(context):
            return False
        cls.poll_message_set("Return to Object Mode first")
        return bool(context.mode == "OBJECT")

    def run(self, context: Any) -> None:
        terrain = landscapes.active(context)
        terrain.landscape.quality = "FINAL"
        builder.build_now(terrain)
        _render(context, terrain, "EXEC_DEFAULT")

    def invoke(self, context: Any, event: Any) -> set[Any]:
        terrain = landscapes.active(context)
        terrain.landscape.quality = "FINAL"
        watcher.ask(terrain)
        self._uid = terrain.session_uid
        self._timer = context.window_manager.event_timer_add(0.1, window=context.window)
        return super().invoke(context, event)

    def is_waiting(self) -> bool:
        terrain = landscapes.by_uid(self._uid)
        return bool(terrain and watcher.is_busy(terrain))

    def on_finished(self, context: Any, *, stopped: bool) -> set[Any]:
        self.cancel(context)
        terrain = landscapes.by_uid(self._uid)
        if stopped:
            return {"FINISHED"}
        if terrain and not watcher.is_stale(terrain) and outputs.signature_of(terrain):
            _render(context, terrain, "INVOKE_DEFAULT")
        else:
            self.report({"WARNING"}, "Nothing was rendered, since the landscape was not built")
        return {"FINISHED"}

    def cancel(self, context: Any) -> None:
        context.window_manager.event_timer_remove(self._timer)


class LANDSCAPE_OT_before_render(bpy.types.Operator):
    """Add a camera for the landscape, since the scene has none, and let the key go on to render"""

    bl_idname = "landscape.before_render"
    bl_label = "Add Missing Camera"
    bl_options = {"INTERNAL"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("Only a scene with a landscape and no camera needs this")
        return context.scene.camera is None and completing.subject_of(context.scene) is not None

    def invoke(self, context: Any, event: Any) -> set[Any]:
        completing.complete_for_any(context.scene)
        bpy.ops.ed.undo_push(message=self.bl_label)
        return {"PASS_THROUGH"}


def add_keys() -> None:
    """Without a camera Blender refuses F12 before it calls any handler."""
    if keys := bpy.context.window_manager.keyconfigs.addon:
        keymap = keys.keymaps.new(name="Screen")
        for ctrl in False, True:
            _keys.append((keymap, keymap.keymap_items.new("landscape.before_render", "F12", "PRESS", ctrl=ctrl)))


def remove_keys() -> None:
    while _keys:
        keymap, item = _keys.pop()
        keymap.keymap_items.remove(item)


def _render(context: Any, terrain: Any, how: Any) -> None:
    rendering.offer_cycles(context.scene, samples=_SAMPLES)
    completing.complete(context.scene, terrain)
    bpy.ops.render.render(how)
