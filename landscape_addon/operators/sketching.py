"""The drawing tools, and the buttons for a step's strokes and viewpoint."""

from dataclasses import replace
from typing import Any

import numpy as np
from bpy.props import EnumProperty, FloatProperty, IntProperty, StringProperty

from ..core.common.errors import LandscapeError
from ..core.steps.arrange import RULES, Arrange
from ..core.steps.landform import CRESTED, KINDS
from ..scene.common import viewport
from ..scene.editing import landscapes, stack
from ..scene.editing.properties import OWN
from ..scene.input import views
from ..scene.output import terrain_mesh
from ..scene.tools import edit_steps, sketching
from ..scene.tools.sketching import Tool
from .base import StepAction, StepEdit
from .drawing import Drawing
from .modal import Hint

TOOLS = {
    "SKYLINE": "Draw ridge lines as this view should see them, and the terrain's own ridges move to meet them",
    "RIDGE": "Draw a ridge's course on the ground, or its crest against the sky",
    "VALLEY": "Draw a valley's course on the ground",
    "LANDFORM": "Draw a baseline or an outline on the ground; then, if you like, a silhouette over it and a footprint",
    "STEP": "Draw strokes for the selected step",
}
_PARTS = ("", "strokes", "silhouettes", "footprints")


class LANDSCAPE_OT_draw(Drawing):
    """Draw on the landscape"""

    bl_idname = "landscape.draw"
    bl_label = "Draw on Landscape"

    what: EnumProperty(name="Draw", items=[(key, key.title(), text) for key, text in TOOLS.items()], default="STEP")
    key: StringProperty(name="Setting", description="Which of the step's strokes", options={"SKIP_SAVE"})
    kind: EnumProperty(name="Kind", items=[(key, key.title(), text) for key, text in KINDS.items()])
    height: FloatProperty(
        name="Height",
        description="Of a ridge, or the depth of a valley, at full pressure. 0: to suit the stroke",
        min=0,
        unit="LENGTH",
        step=500,
        options={"SKIP_SAVE"},
    )

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return KINDS[properties.kind] if properties.what == "LANDFORM" else TOOLS[properties.what]

    def tool(self, terrain: Any) -> Tool:
        if self.what == "STEP":
            item = stack.active(terrain)
            keys = sketching.stroke_keys(item) if item else []
            if not keys or self.key not in ("", *keys):
                raise LandscapeError("the selected step takes no such strokes")
            edit_steps.check_not_frozen(terrain, terrain.landscape.active_index)
            return Tool(item.type, self.key or keys[0], height=self.height)
        if self.what in ("SKYLINE", "RIDGE"):
            return Tool("silhouette" if self.what == "SKYLINE" else "ridge", height=self.height)
        return Tool("landform", "", {"kind": "valley" if self.what == "VALLEY" else self.kind}, self.height)

    def begin(self, context: Any, terrain: Any) -> None:
        item = stack.active(terrain)
        drawn = self.what == "STEP" and item.type == "silhouette" and sketching.lines_of(item, "strokes")
        if drawn and views.viewpoint(item)[0]:
            _return_to_viewpoint(context, terrain, item)

    def hints(self, terrain: Any, tool: Tool) -> list[Hint]:
        kind = _kind(terrain, tool)
        if kind in CRESTED:
            part = {"": "By Its Shape", "strokes": "Baseline"}.get(tool.key, tool.key.title()[:-1])
            return [(("EVENT_TAB",), f"Part: {part}")]
        if kind in ("ridge", "valley"):
            amount = f"{tool.height:.4g} m" if tool.height else "Automatic"
            return [
                (("EVENT_LEFTBRACKET", "EVENT_RIGHTBRACKET"), f"{'Height' if kind == 'ridge' else 'Depth'}: {amount}")
            ]
        return []

    def on_key(self, terrain: Any, tool: Tool, event: Any) -> Tool | None:
        kind = _kind(terrain, tool)
        if event.type == "TAB" and kind in CRESTED:
            return replace(tool, key=_PARTS[(_PARTS.index(tool.key) + 1) % len(_PARTS)])
        if event.type in ("LEFT_BRACKET", "RIGHT_BRACKET") and kind in ("ridge", "valley"):
            usual = terrain_mesh.extent(terrain.data) / (16 if kind == "ridge" else 30)
            return replace(tool, height=(tool.height or usual) * (1.2 if event.type == "RIGHT_BRACKET" else 1 / 1.2))
        return None


def _kind(terrain: Any, tool: Tool) -> str:
    """The kind of landform that a tool draws, or else the type of its step."""
    return tool.type if tool.type != "landform" else tool.settings.get("kind") or stack.active(terrain).settings.kind


class LANDSCAPE_OT_draw_rule(Drawing):
    """Draw outlines or lines, and set things out in or along them"""

    bl_idname = "landscape.draw_rule"
    bl_label = "Draw Arrangement"

    rule: EnumProperty(name="Rule", items=[(key, key.title(), text) for key, text in RULES.items()])

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return RULES[properties.rule]

    def tool(self, terrain: Any) -> Tool:
        return Tool(Arrange.type, "strokes", {"rule": self.rule})


class LANDSCAPE_OT_remove_stroke(StepEdit):
    """Delete this stroke"""

    bl_idname = "landscape.remove_stroke"
    bl_label = "Delete Stroke"

    stroke: IntProperty(name="Stroke", description="Its number, from 1", min=1, default=1)
    key: StringProperty(name="Setting", default="strokes", options={"SKIP_SAVE"})

    def edit(self, context: Any, terrain: Any, item: Any) -> None:
        sketching.remove(item, self.key, self.stroke)


class ViewpointAction(StepAction):
    needs = "The selected step has no viewpoint"

    @classmethod
    def fits(cls, item: Any) -> bool:
        return views.has_viewpoint(item)


class LANDSCAPE_OT_set_viewpoint(ViewpointAction, StepEdit):
    """Say where the step's strokes are seen from"""

    bl_idname = "landscape.set_viewpoint"
    bl_label = "Set Viewpoint"

    source: EnumProperty(
        name="From", items=[("CAMERA", "Camera", "The scene's camera"), ("VIEW", "View", "The viewport as it is now")]
    )

    def edit(self, context: Any, terrain: Any, item: Any) -> None:
        if self.source == "VIEW":
            sight = views.ViewProjection.of_region(_region(context), terrain)
        else:
            sight = views.ViewProjection.of_camera(views.camera_of(context), terrain, context)
        views.set_viewpoint(item, sight.eye, sight.direction)


class LANDSCAPE_OT_view_strokes(ViewpointAction):
    """Go to the viewpoint that the strokes are seen from"""

    bl_idname = "landscape.view_strokes"
    bl_label = "Go to Viewpoint"
    bl_options = set()

    def run(self, context: Any) -> None:
        terrain = landscapes.active(context)
        _return_to_viewpoint(context, terrain, stack.active(terrain))


def _region(context: Any) -> Any:
    if context.area is None or context.area.type != "VIEW_3D":
        raise LandscapeError("this needs a 3D viewport")
    if context.region and context.region.type == "WINDOW":
        return context.region
    return [region for region in context.area.regions if region.type == "WINDOW"][-1]


def _return_to_viewpoint(context: Any, terrain: Any, item: Any) -> None:
    """Through the camera, if that is where it is."""
    region, camera, (eye, direction) = _region(context), context.scene.camera, views.viewpoint(item)
    if eye is None:
        raise LandscapeError("the step has no viewpoint yet")
    if views.sees_as(views.ViewProjection.of_region(region, terrain), item):
        return
    if (
        camera
        and camera.type == "CAMERA"
        and views.sees_as(views.ViewProjection.of_camera(camera, terrain, context), item)
    ):
        region.data.view_perspective = "CAMERA"
        return
    lines = sketching.lines_of(item, "silhouettes" if "silhouettes" in OWN[item.type] else "strokes")
    points = np.concatenate(lines) if lines else np.zeros((1, 3))
    views.look_from(region.data, terrain, eye, direction, (points.min(axis=0) + points.max(axis=0)) / 2)
    viewport.redraw()
