"""Choosing how far away a stroke of a Skyline step is."""

from dataclasses import dataclass
from typing import Any

from bpy.props import EnumProperty, FloatProperty, IntProperty

from ..core.common.errors import LandscapeError
from ..scene.editing import landscapes, stack
from ..scene.input import views
from ..scene.tools import skylines
from .base import StepEdit
from .dialogs import DialogMixin
from .modal import CANCEL, Hint, ModalTool, Session, viewport_at


class _Numbered:
    """Blender takes inherited properties only from plain classes."""

    stroke: IntProperty(name="Stroke", description="Its number, from 1", min=1, default=1, options={"HIDDEN"})


class StrokeEdit(_Numbered, StepEdit):
    step_type, needs = "silhouette", "Select a Skyline step first"


class LANDSCAPE_OT_next_ridge(StrokeEdit):
    """Give the stroke the next ridge"""

    bl_idname = "landscape.next_ridge"
    bl_label = "Next Ridge"

    direction: EnumProperty(name="Direction", items=[("FURTHER", "Further", ""), ("NEARER", "Nearer", "")])

    def edit(self, context: Any, terrain: Any, item: Any) -> None:
        distance = skylines.next_ridge(item, self.stroke, 1 if self.direction == "FURTHER" else -1)
        if not distance:
            raise LandscapeError(f"stroke {self.stroke} has no {self.direction.lower()} ridge. Pin a distance instead.")
        skylines.choose(item, self.stroke, ridge_at=distance)


class LANDSCAPE_OT_pin_stroke(DialogMixin, StrokeEdit):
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
        return self.execute(context) if self.properties.is_property_set("distance") else super().invoke(context, event)

    def init_properties(self, context: Any) -> dict[str, Any]:
        item = landscapes.active_step(context)
        placed = skylines.placements(item).get(self.stroke)
        self.distance = skylines.distance_of(item, placed.crest) if placed else 0.0
        return {"width": 220}

    def edit(self, context: Any, terrain: Any, item: Any) -> None:
        skylines.choose(item, self.stroke, distance=self.distance)


@dataclass(kw_only=True)
class RidgePickSession(Session):
    stroke: int
    hovered: float = 0.0
    """The distance of the ridge that a click would take."""
    picked: bool = False

    @property
    def has_changes(self) -> bool:
        return self.picked


class LANDSCAPE_OT_pick_ridge(StrokeEdit, ModalTool):
    """Show the ridges that the stroke could take, and click on one"""

    bl_idname = "landscape.pick_ridge"
    bl_label = "Pick Ridge"
    bl_options = {"UNDO", "INTERNAL"}
    mouse_cursor = "EYEDROPPER"

    def edit(self, context: Any, terrain: Any, item: Any) -> None:
        """A script has no mouse, and so leaves the choice to the step."""
        skylines.choose(item, self.stroke)

    def start(self, context: Any, terrain: Any, event: Any) -> RidgePickSession:
        return RidgePickSession(uid=terrain.session_uid, stroke=self.stroke)

    def handle_event(self, context: Any, terrain: Any, session: RidgePickSession, event: Any) -> bool:
        region, clicked = viewport_at(context, event)[1], (event.type, event.value) == ("LEFTMOUSE", "PRESS")
        if event.type in CANCEL or (clicked and not region):
            session.is_over = True
        elif region and (clicked or event.type == "MOUSEMOVE"):
            item, sight = stack.active(terrain), views.ViewProjection.of_region(region, terrain)
            pixel = views.in_region(region, [(event.mouse_x, event.mouse_y)])
            session.hovered = 0.0 if event.ctrl else skylines.ridge_near(item, session.stroke, sight, pixel)
            if clicked and (distance := session.hovered or skylines.ground_under(terrain, item, sight, pixel)) > 0:
                skylines.choose(item, session.stroke, **{"ridge_at" if session.hovered else "distance": distance})
                self.refresh(terrain)
                session.picked = session.is_over = True
        return True

    def status(self, context: Any, terrain: Any, session: RidgePickSession) -> list[Hint]:
        hints: list[Hint] = [(("MOUSE_LMB",), "Take Ridge"), (("EVENT_CTRL", "MOUSE_LMB"), "Pin Here")]
        return [*hints, (("MOUSE_MMB",), "Navigate"), (("EVENT_ESC",), "Cancel")]
