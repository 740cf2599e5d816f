"""The palette and the painting tools in the N-panel."""

from __future__ import annotations

from functools import partial
from typing import Any

import bpy

from ..core.arrangement.thumbnails import thumbnail
from ..core.common.errors import LandscapeError
from ..core.steps.arrange import RULES
from ..operators import modal
from ..operators.brushes import BrushSession
from ..scene.input import palette
from ..scene.tools import real_objects
from ..scene.tools.brush_settings import ROUND, TOOLS
from . import thumbnails
from .fields import draw_field
from .sidebar import Tab
from .status import draw_message

_items: list[tuple[str, str, str, int, int]] = []
"""Blender does not keep the texts of an enum's items alive."""


@draw_field.register
def _kinds(binding: palette.KindsBinding, layout: Any, group: Any) -> None:
    """Set by painting."""


def _swatches(manager: Any, context: Any) -> list[tuple[str, str, str, int, int]]:
    found = []
    for number, name in enumerate(palette.names(context.scene)):
        try:
            color = palette.get(context.scene, name)
        except LandscapeError as error:
            found.append((name, name, str(error), 0, number))
            continue
        about = ", ".join(kind.name for kind in color.layout.kinds)
        found.append(
            (name, name, about, thumbnails.icon_from(f"colour {name}", color, partial(thumbnail, color)), number)
        )
    if found != _items:
        _items[:] = found
    return _items


def _choose(manager: Any, number: int) -> None:
    scene: Any = bpy.context.scene
    scene.landscape_palette.active = palette.names(scene)[number]


class LANDSCAPE_PT_brushes(Tab):
    bl_label, bl_options, bl_order = "Paint with Examples", {"DEFAULT_CLOSED"}, 1

    def draw(self, context: Any) -> None:
        layout, manager = self.layout, context.window_manager
        brush = manager.landscape_brush
        row = layout.row()
        column = row.column(align=True)
        column.template_icon_view(manager, "landscape_color", show_labels=True, scale=5, scale_popup=5)
        column.operator("landscape.set_color", text=palette.chosen(context.scene))
        buttons = row.column(align=True)
        for name, icon in {
            "pick_color": "ADD",
            "remove_color": "REMOVE",
            "load_palette": "IMPORT",
            "save_palette": "EXPORT",
        }.items():
            buttons.operator(f"landscape.{name}", text="", icon=icon)
        grid = layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        for tool, (label, _, icon) in TOOLS.items():
            in_use = isinstance(modal.session, BrushSession) and brush.tool == tool
            grid.operator("landscape.brush", text=label, icon=icon, depress=in_use).tool = tool
        grid.operator("landscape.take_back", icon="LOOP_BACK")
        column = self.form()
        if brush.tool in ROUND:
            column.prop(brush, "radius")
        if brush.tool in ("BRUSH", "ERASE"):
            column.prop(brush, "softness")
            column.prop(brush, "strength")
            column.prop(brush, "erases_buildings")
        if brush.tool == "GRADIENT":
            second = palette.chosen(context.scene, "second")
            column.prop(context.scene.landscape_palette, "second", placeholder=second)
            column.prop(brush, "shape")
        if brush.tool in ("BRUSH", "PASTE", "GRADIENT"):
            column.prop(brush, "replacing")
        if brush.tool == "PLACE":
            column.prop(brush, "species")
        if brush.tool == "REAL":
            column.prop(brush, "follow_ground")
            column.operator("landscape.make_real").follow_ground = brush.follow_ground
        if selected := real_objects.things_among(context.selected_objects):
            follows = all(map(real_objects.follows_ground, selected))
            icon = "CHECKBOX_HLT" if follows else "CHECKBOX_DEHLT"
            layout.operator("landscape.follow_ground", text="Selected Follow Ground", icon=icon).follow = not follows
        row = layout.row(align=True)
        for rule in RULES:
            row.operator("landscape.draw_rule", text=rule.title()).rule = rule


class LANDSCAPE_PT_kinds(Tab):
    bl_label, bl_parent_id, bl_options = "Kinds", "LANDSCAPE_PT_brushes", {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        try:
            color = palette.active(context.scene)
        except LandscapeError as error:
            draw_message(self.layout, context, str(error), "ERROR", alert=True)
            return
        for number, (kind, count) in enumerate(zip(color.layout.kinds, color.layout.counts, strict=True), 1):
            column = self.layout.column(align=True)
            row = column.row()
            row.alert = bool(kind.collection) and not palette.collection_of(kind.collection)
            text = f"{number}: {kind.name} ({'deleted' if row.alert else count})"
            row.operator("landscape.set_kind", text=text, icon="PREFERENCES").kind = kind.name
            grid = column.grid_flow(row_major=True, columns=3, even_columns=True, align=True)
            for influence in color.influences(kind):
                text, heeded = influence.removeprefix("kind:"), color.is_influenced(kind, influence)
                button = grid.operator("landscape.toggle_influence", text=text, depress=heeded)
                button.kind, button.influence = kind.name, influence


def register() -> None:
    def number(manager: Any) -> int:
        return palette.names(bpy.context.scene).index(palette.chosen(bpy.context.scene))

    swatches = bpy.props.EnumProperty(name="Colour", items=_swatches, get=number, set=_choose)
    setattr(bpy.types.WindowManager, "landscape_color", swatches)  # noqa: B010


def unregister() -> None:
    delattr(bpy.types.WindowManager, "landscape_color")
