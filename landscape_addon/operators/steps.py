"""Editing the list of steps."""

import inspect
from typing import Any

import bpy
from bpy.props import EnumProperty, StringProperty

from ..core.common.errors import LandscapeError
from ..core.steps import STEPS
from ..scene.common import objects
from ..scene.editing import landscapes, stack
from ..scene.editing.properties import OWN
from ..scene.input.inputs import AttributeBinding
from ..scene.tools import freezing
from .base import LandscapeAction, StepAction, StepEdit


def _summary(name: str) -> str:
    return (inspect.getdoc(STEPS[name]) or "").split("\n\n")[0].replace("\n", " ").rstrip(".")


class LANDSCAPE_OT_add_step(LandscapeAction):
    """Add a step to the landscape"""

    bl_idname = "landscape.add_step"
    bl_label = "Add Step"
    bl_property = "type"

    type: EnumProperty(name="Step", items=[(name, step.label, "") for name, step in STEPS.items()])

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return _summary(properties.type)

    def run(self, context: Any) -> None:
        terrain, step = landscapes.active(context), STEPS[self.type]
        stack.insert(terrain, step.new(), stack.place_for(terrain, step))
        self.refresh(terrain)


class LANDSCAPE_OT_remove_step(StepEdit):
    """Remove the selected step"""

    bl_idname = "landscape.remove_step"
    bl_label = "Remove Step"

    def edit(self, context: Any, terrain: Any, item: Any) -> None:
        stack.remove(terrain, terrain.landscape.active_index)


class LANDSCAPE_OT_duplicate_step(StepEdit):
    """Put a copy of the selected step after it"""

    bl_idname = "landscape.duplicate_step"
    bl_label = "Duplicate Step"

    def edit(self, context: Any, terrain: Any, item: Any) -> None:
        stack.duplicate(terrain, terrain.landscape.active_index)


class LANDSCAPE_OT_move_step(StepEdit):
    """Run the selected step earlier or later"""

    bl_idname = "landscape.move_step"
    bl_label = "Move Step"

    direction: EnumProperty(name="Direction", items=[("UP", "Up", "Earlier"), ("DOWN", "Down", "Later")])

    def edit(self, context: Any, terrain: Any, item: Any) -> None:
        stack.move(terrain, terrain.landscape.active_index, -1 if self.direction == "UP" else 1)


class LANDSCAPE_OT_mend_order(StepEdit):
    """Move the selected step before the water, roads or buildings that it harms. Its masks go along"""

    bl_idname = "landscape.mend_order"
    bl_label = "Move Step There"

    def edit(self, context: Any, terrain: Any, item: Any) -> None:
        stack.mend_order(terrain, terrain.landscape.active_index)


class LANDSCAPE_OT_freeze_step(StepEdit):
    """Store the landscape after the selected step at its final resolution, so that nothing above changes it"""

    bl_idname = "landscape.freeze_step"
    bl_label = "Freeze"

    def edit(self, context: Any, terrain: Any, item: Any) -> None:
        freezing.freeze(terrain, terrain.landscape.active_index)


class LANDSCAPE_OT_unfreeze_step(StepEdit):
    """Drop the stored landscape that holds the selected step, and let the steps run again"""

    bl_idname = "landscape.unfreeze_step"
    bl_label = "Unfreeze"

    def edit(self, context: Any, terrain: Any, item: Any) -> None:
        freezing.unfreeze(terrain, terrain.landscape.active_index)


class LANDSCAPE_OT_add_mask(StepEdit):
    """Limit the selected step with a new Mask step before it"""

    bl_idname = "landscape.add_mask"
    bl_label = "Add Mask"

    def edit(self, context: Any, terrain: Any, item: Any) -> None:
        stack.add_mask(terrain, terrain.landscape.active_index)


class LANDSCAPE_OT_show_mask(StepAction):
    """Show this mask in colour on the terrain, or stop showing it"""

    bl_idname = "landscape.show_mask"
    bl_label = "Show on Terrain"
    bl_options = {"UNDO", "INTERNAL"}

    name: StringProperty()

    def run(self, context: Any) -> None:
        landscape = landscapes.active(context).landscape
        landscape.show_map = "" if landscape.show_map == self.name else self.name


class LANDSCAPE_OT_paint(StepAction):
    """Paint on the terrain: white for full effect, black for none. The landscape updates when you have finished"""

    bl_idname = "landscape.paint"
    bl_label = "Paint"
    bl_options = {"UNDO", "INTERNAL"}

    key: StringProperty()

    def run(self, context: Any) -> None:
        terrain = landscapes.active(context)
        item = stack.active(terrain)
        binding = OWN[item.type].get(self.key)
        if not isinstance(binding, AttributeBinding):
            raise LandscapeError("the selected step has nothing to paint")
        objects.to_object_mode(context)
        name = binding.start_painting(item.settings, item.name or "Painted Mask")
        if name not in terrain.data.color_attributes:
            raise LandscapeError(f"'{name}' is not a colour attribute, so Vertex Paint cannot paint it")
        terrain.data.color_attributes.active_color_name = name
        landscapes.select(context, terrain)
        bpy.ops.object.mode_set(mode="VERTEX_PAINT")
