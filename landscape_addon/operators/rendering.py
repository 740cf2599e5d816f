"""From any state to a picture, in one click."""

from typing import Any

import bpy

from ..scene.editing import landscapes
from ..scene.output import outputs
from ..scene.presentation import lighting, rendering
from ..scene.updating import builder, watcher
from .base import LandscapeAction
from .builds import Waiting

_SAMPLES = 32


class LANDSCAPE_OT_render(LandscapeAction, Waiting):
    """Build at the final resolution and render. The first time, this adds sun, sky and camera, and chooses Cycles"""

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

    def conclude(self, context: Any, *, stopped: bool) -> set[Any]:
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


def _render(context: Any, terrain: Any, how: Any) -> None:
    scene = context.scene
    if not lighting.is_lit(scene):
        rendering.use_cycles(scene, samples=_SAMPLES)
        lighting.light_and_frame(scene, terrain)
    bpy.ops.render.render(how)
