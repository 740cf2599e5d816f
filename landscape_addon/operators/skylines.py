"""Saying how far away a stroke of a Skyline step is."""

from typing import Any

import numpy as np
from bpy.props import EnumProperty, FloatProperty, IntProperty

from ..core.errors import LandscapeError
from ..core.sketch.gesture import Gesture
from ..scene import landscapes, skylines, stack, terrain_mesh, views
from . import gestures
from .base import StepAction

picking = 0
"""The number of the stroke for which a ridge is being picked, whose choices the overlay then shows."""
hovered = 0.0
"""The distance of the ridge that a click would take."""


class Numbered:
    """Blender takes inherited properties only from plain classes."""

    stroke: IntProperty(name="Stroke", description="Its number, from 1", min=1, default=1, options={"HIDDEN"})


class StrokeAction(Numbered, StepAction):
    @classmethod
    def poll(cls, context: Any) -> bool:
        if not super().poll(context):
            return False
        cls.poll_message_set("Select a Skyline step first")
        return bool(stack.active(landscapes.active(context)).type == "silhouette")


class LANDSCAPE_OT_next_ridge(StrokeAction):
    """Give the stroke the next ridge"""

    bl_idname = "landscape.next_ridge"
    bl_label = "Next Ridge"

    direction: EnumProperty(name="Direction", items=[("FURTHER", "Further", ""), ("NEARER", "Nearer", "")])

    def run(self, context: Any) -> None:
        terrain = landscapes.active(context)
        item = stack.active(terrain)
        distance = skylines.next_ridge(item, self.stroke, 1 if self.direction == "FURTHER" else -1)
        if not distance:
            raise LandscapeError(f"stroke {self.stroke} has no {self.direction.lower()} ridge. Pin a distance instead.")
        skylines.choose(item, self.stroke, ridge_at=distance)
        self.refresh(terrain)


class LANDSCAPE_OT_pin_stroke(StrokeAction):
    """Make the stroke's ridge at a distance of your own"""

    bl_idname = "landscape.pin_stroke"
    bl_label = "Pin Distance"

    distance: FloatProperty(
        name="Distance",
        description="From the eye to the middle of the stroke. 0: leave the choice to the step",
        min=0,
        max=1e8,
        unit="LENGTH",
        step=1000,
        options={"SKIP_SAVE"},
    )

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return "Leave the choice of ridge to the step again" if properties.is_property_set("distance") else ""

    def invoke(self, context: Any, event: Any) -> set[Any]:
        if self.properties.is_property_set("distance"):
            return self.execute(context)
        item = stack.active(landscapes.active(context))
        placed = skylines.placements(item).get(self.stroke)
        self.distance = skylines.distance_of(item, placed.crest) if placed else 0.0
        return context.window_manager.invoke_props_dialog(self, width=220)

    def run(self, context: Any) -> None:
        terrain = landscapes.active(context)
        skylines.choose(stack.active(terrain), self.stroke, distance=self.distance)
        self.refresh(terrain)


class LANDSCAPE_OT_pick_ridge(StrokeAction):
    """Show the ridges that the stroke could take, and click on one"""

    bl_idname = "landscape.pick_ridge"
    bl_label = "Pick Ridge"
    bl_options = {"UNDO", "INTERNAL"}

    def invoke(self, context: Any, event: Any) -> set[Any]:
        global picking, hovered
        picking, hovered = self.stroke, 0.0
        context.window.cursor_modal_set("EYEDROPPER")
        hints: list[gestures.Hint] = [(("MOUSE_LMB",), "Take Ridge"), (("EVENT_CTRL", "MOUSE_LMB"), "Pin Here")]
        gestures.show_hints(context, [*hints, (("MOUSE_MMB",), "Navigate"), (("EVENT_ESC",), "Cancel")])
        gestures.redraw(context)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[Any]:
        global hovered
        if gestures.is_navigation(event):
            return {"PASS_THROUGH"}
        region = gestures.viewport_at(context.window, event.mouse_x, event.mouse_y)[1]
        clicked = (event.type, event.value) == ("LEFTMOUSE", "PRESS")
        if event.type in ("ESC", "RIGHTMOUSE") or (clicked and not region) or not self.poll(context):
            self.cancel(context)
            return {"CANCELLED"}
        if region and (clicked or event.type == "MOUSEMOVE"):
            terrain = landscapes.active(context)
            item, sight = stack.active(terrain), views.Sight.of_region(region, terrain)
            pixel = np.array([[event.mouse_x - region.x, event.mouse_y - region.y]], float)
            hovered = 0.0 if event.ctrl else self._ridge_near(item, sight, pixel)
            gestures.redraw(context)
            if clicked and (distance := hovered or _ground_under(terrain, item, sight, pixel)) > 0:
                self.cancel(context)
                self._choice = {"ridge_at" if hovered else "distance": distance}
                return self.execute(context)
        return {"RUNNING_MODAL"}

    def run(self, context: Any) -> None:
        terrain = landscapes.active(context)
        skylines.choose(stack.active(terrain), self.stroke, **getattr(self, "_choice", {}))
        self.refresh(terrain)

    def cancel(self, context: Any) -> None:
        global picking
        picking = 0
        if context.window:
            context.window.cursor_modal_restore()
        gestures.show_hints(context, [])
        gestures.redraw(context)

    def _ridge_near(self, item: Any, sight: views.Sight, pixel: Any) -> float:
        placed = skylines.placements(item).get(self.stroke)
        lines = placed.others if placed else []
        gaps = [np.nan_to_num(np.hypot(*(sight.pixels(line) - pixel).T), nan=np.inf).min() for line in lines]
        return skylines.distance_of(item, lines[int(np.argmin(gaps))]) if lines else 0.0


def _ground_under(terrain: Any, item: Any, sight: views.Sight, pixel: Any) -> float:
    """Its distance from the step's eye; 0 over the sky."""
    ground = terrain_mesh.built_terrain(terrain.data)
    if ground is None or views.viewpoint(item)[0] is None:
        return 0.0
    gesture = Gesture(ground)
    gesture.add(*sight.rays(pixel))
    return skylines.distance_to(item, gesture.hits[0]) if gesture.landed[0] else 0.0
