"""Menus, and the gallery of presets."""

from __future__ import annotations

from typing import Any

import bpy

from ..core.model.step import GROUPS
from ..core.steps import STEPS
from ..scene.editing import presets
from .thumbnails import icon_of

_MAX_ROWS = 11
"""Steps in one column of the add menu."""
_PICTURE_ROWS = 4.6
"""The height of a preset's picture, in rows of buttons."""


def draw_presets(layout: Any, *, columns: int) -> None:
    for heading, shelf in presets.by_shelf().items():
        layout.label(text=heading)
        grid = layout.grid_flow(row_major=True, columns=columns, even_columns=True)
        for name, path in shelf.items():
            tile = grid.column(align=True)
            if icon := icon_of(path):
                _draw_picture_button(tile, icon).preset = name
            tile.operator("landscape.add", text=presets.label(name)).preset = name


def _draw_picture_button(layout: Any, icon: int) -> Any:
    """A button cannot hold a large picture. So it is put in a row of no height, and the picture is drawn over it."""
    flat = layout.column(align=True)
    flat.ui_units_y = 0.01
    tall = flat.column(align=True)
    tall.scale_y = _PICTURE_ROWS
    button = tall.operator("landscape.add", text=" ")
    layout.template_icon(icon_value=icon, scale=_PICTURE_ROWS)
    return button


class LANDSCAPE_PT_gallery(bpy.types.Panel):
    bl_label = "Add Landscape"
    bl_space_type, bl_region_type, bl_ui_units_x = "VIEW_3D", "HEADER", 28

    def draw(self, context: Any) -> None:
        draw_presets(self.layout, columns=5)
        draw_other_starts(self.layout.row())


def draw_other_starts(layout: Any) -> None:
    layout.operator("landscape.add", text="From Noise", icon="RNDCURVE")
    layout.operator("landscape.import_terrain", text="From a File…", icon="IMPORT")
    layout.operator("landscape.from_mesh", text="From a Mesh", icon="MESH_DATA")
    layout.operator("landscape.load_recipe", text="From a Recipe…", icon="FILE_TEXT")


class LANDSCAPE_MT_add(bpy.types.Menu):
    bl_label = "Landscape"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        for shelf in presets.by_shelf().values():
            for name, path in shelf.items():
                layout.operator("landscape.add", text=presets.label(name), icon_value=icon_of(path)).preset = name
            layout.separator()
        draw_other_starts(layout)
        layout.separator()
        layout.operator("landscape.add_tree", text="Tree From Photo…", icon="IMAGE_DATA")


def add_menu_entry(menu: Any, context: Any) -> None:
    menu.layout.menu("LANDSCAPE_MT_add", icon="RNDCURVE")


def import_menu_entry(menu: Any, context: Any) -> None:
    menu.layout.operator("landscape.import_terrain", text="Landscape Terrain (.tif, .png, .asc, .laz, …)")


def export_menu_entry(menu: Any, context: Any) -> None:
    menu.layout.operator("landscape.export_terrain", text="Landscape Terrain (.tif, .png, .exr, .r16)")
    menu.layout.operator("landscape.export_scene", text="Landscape Scene (Unreal, Unity, Godot, .glb, .usdz)")


class LANDSCAPE_MT_add_step(bpy.types.Menu):
    bl_label = "Add Step"
    bl_options = {"SEARCH_ON_KEY_PRESS"}

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        sections: dict[str, list[Any]] = {}
        for step in sorted(STEPS.values(), key=lambda step: (GROUPS.index(step.group), step.heading)):
            sections.setdefault(step.heading or step.group, []).append(step)
        row = layout.row()
        column, rows = row.column(), 0
        for heading, steps in sections.items():
            if rows + len(steps) > _MAX_ROWS:
                column, rows = row.column(), 0
            elif rows:
                column.label(text="")
            rows += len(steps)
            column.label(text=heading)
            column.separator()
            for step in steps:
                column.operator("landscape.add_step", text=step.label, icon=step.icon).type = step.type


class LANDSCAPE_MT_more(bpy.types.Menu):
    bl_label = "More"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        layout.operator("landscape.update", text="Update From Scratch", icon="FILE_REFRESH").fresh = True
        layout.operator("landscape.discard_mesh_edits")
        layout.separator()
        layout.operator("landscape.save_preset", text="Save as Preset…", icon="PRESET_NEW")
        layout.separator()
        layout.operator("landscape.add_tree", text="Tree From Photo…", icon="IMAGE_DATA")
        layout.operator("landscape.vary_trees", text="Vary Tree Photos…", icon="RENDERLAYERS")
        layout.separator()
        layout.operator("landscape.delete", icon="TRASH")
