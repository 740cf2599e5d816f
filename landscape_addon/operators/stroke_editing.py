"""Going to a step's strokes with Blender's own tools."""

from typing import Any

import bpy
from bpy.props import StringProperty

from ..core.common.errors import LandscapeError
from ..scene.common import objects
from ..scene.editing import landscapes
from ..scene.tools import sketching
from .base import StepAction
from .dialogs import TRANSIENT


class LANDSCAPE_OT_edit_strokes(StepAction):
    """Edit these strokes in Blender's Edit Mode. Click again, or press Tab, to finish"""

    bl_idname = "landscape.edit_strokes"
    bl_label = "Edit Strokes"
    bl_options = {"UNDO", "INTERNAL"}

    key: StringProperty(options=TRANSIENT)

    def run(self, context: Any) -> None:
        item = landscapes.active_step(context)
        source = getattr(item.settings, sketching.binding_of(item, self.key).key)
        if source is None or source not in context.view_layer.objects.values():
            raise LandscapeError("the step has no strokes in this view layer. Draw some first.")
        if source.hide_viewport or not source.data.is_editable:
            raise LandscapeError(f"'{source.name}' is disabled in viewports or linked, and cannot be edited")
        is_editing = source.mode != "OBJECT"
        objects.to_object_mode(context)
        if not is_editing:
            source.hide_set(False)
            landscapes.select(context, source)
            if not bpy.ops.object.mode_set.poll() or not source.visible_get():
                raise LandscapeError(f"'{source.name}' is in a hidden collection. Show that first.")
            bpy.ops.object.mode_set(mode="EDIT")
