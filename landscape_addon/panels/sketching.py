"""The drawing tools in the toolbar and the N-panel, and the list of a Skyline step's strokes."""

from __future__ import annotations

from typing import Any

import bpy

from ..core.steps.landform import KINDS
from ..operators.sketching import TOOLS
from ..scene.editing import landscapes
from ..scene.input import views
from ..scene.tools import skylines
from .sidebar import StepTab, Tab

_ICONS = {
    "SKYLINE": ("IPO_BOUNCE", "ops.gpencil.primitive_polyline"),
    "RIDGE": ("SHARPCURVE", "ops.curve.draw"),
    "VALLEY": ("MOD_CURVE", "ops.gpencil.primitive_curve"),
    "LANDFORM": ("SMOOTHCURVE", "ops.gpencil.primitive_arc"),
}
"""On a button and in the toolbar."""


class LANDSCAPE_MT_draw_landform(bpy.types.Menu):
    bl_label = "Landform"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        for kind in KINDS:
            if kind != "valley":
                button = layout.operator("landscape.draw", text=kind.title())
                button.what, button.kind = "LANDFORM", kind


class LANDSCAPE_PT_draw(Tab):
    bl_label, bl_parent_id, bl_options = "Draw", "LANDSCAPE_PT_steps", {"HIDE_HEADER"}

    def draw(self, context: Any) -> None:
        grid = self.layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        for what in "SKYLINE", "RIDGE", "VALLEY":
            grid.operator("landscape.draw", text=what.title(), icon=_ICONS[what][0]).what = what
        grid.menu("LANDSCAPE_MT_draw_landform", icon=_ICONS["LANDFORM"][0])
        grid.operator("landscape.draw_water", text="Water", icon="MOD_WAVE").kind = "contact"
        button = grid.operator("landscape.draw_village", text="Village", icon="HOME")
        button.part, button.separate = "outline", True


class LANDSCAPE_PT_viewpoint(StepTab):
    bl_label, bl_parent_id = "Viewpoint and Ridges", "LANDSCAPE_PT_step"

    @classmethod
    def poll(cls, context: Any) -> bool:
        item = landscapes.active_step(context) if super().poll(context) else None
        return bool(item and views.has_viewpoint(item) and (item.type == "silhouette" or item.settings.silhouettes))

    def draw(self, context: Any) -> None:
        item = landscapes.active_step(context)
        row = self.layout.row(align=True)
        row.operator("landscape.set_viewpoint", text="From View", icon="VIEW3D").source = "VIEW"
        row.operator("landscape.set_viewpoint", text="Camera", icon="CAMERA_DATA").source = "CAMERA"
        if views.viewpoint(item)[0] is None:
            return
        self.layout.operator("landscape.view_strokes", icon="HIDE_OFF")
        column = self.layout.column(align=True)
        for number, placed in skylines.placements(item).items():
            _draw_placement(column.row(align=True), item, number, skylines.distance_of(item, placed.crest))


def _draw_placement(row: Any, item: Any, number: int, distance: float) -> None:
    picked, pinned = skylines.chosen(item, number)
    text = f"{number}: {distance:.0f} m"
    row.operator("landscape.pin_stroke", text=text, icon="PINNED" if pinned else "UNPINNED").stroke = number
    for way, direction, icon in (-1, "NEARER", "TRIA_DOWN"), (1, "FURTHER", "TRIA_UP"):
        cell = row.row(align=True)
        cell.enabled = bool(skylines.next_ridge(item, number, way))
        button = cell.operator("landscape.next_ridge", text="", icon=icon)
        button.stroke, button.direction = number, direction
    row.operator("landscape.pick_ridge", text="", icon="EYEDROPPER").stroke = number
    if picked or pinned:
        button = row.operator("landscape.pin_stroke", text="", icon="LOOP_BACK")
        button.stroke, button.distance = number, 0.0
    row.operator("landscape.remove_stroke", text="", icon="X").stroke = number


def _toolbar_tool(what: str) -> type:
    def draw_settings(context: Any, layout: Any, tool: Any) -> None:
        settings = tool.operator_properties("landscape.draw")
        if what == "LANDFORM":
            layout.prop(settings, "kind")
        elif what != "SKYLINE":
            layout.prop(settings, "height", text="Height" if what == "RIDGE" else "Depth")

    members = {
        "bl_space_type": "VIEW_3D",
        "bl_context_mode": "OBJECT",
        "bl_idname": f"landscape.draw_{what.lower()}",
        "bl_label": f"Draw {what.title()}",
        "bl_description": TOOLS[what],
        "bl_icon": _ICONS[what][1],
        "bl_cursor": "PAINT_BRUSH",
        "bl_keymap": (("landscape.draw", {"type": "LEFTMOUSE", "value": "PRESS"}, {"properties": [("what", what)]}),),
        "draw_settings": staticmethod(draw_settings),
    }
    return type(f"Draw{what.title()}", (bpy.types.WorkSpaceTool,), members)


TOOLBAR: list[Any] = [_toolbar_tool(what) for what in _ICONS]
"""They share one button."""


def register() -> None:
    first, *others = TOOLBAR
    bpy.utils.register_tool(first, separator=True, group=True)
    for before, tool in zip(TOOLBAR, others, strict=False):
        bpy.utils.register_tool(tool, after={before.bl_idname})


def unregister() -> None:
    for tool in reversed(TOOLBAR):
        bpy.utils.unregister_tool(tool)
