"""A step's exemplars, and the library to choose them from."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from ..core.common.errors import LandscapeError
from ..core.model.library import REAL, SIMULATED, label_of, picture_of, thumbnail
from ..scene.editing import landscapes
from ..scene.editing.bindings import absolute
from ..scene.input import library
from ..scene.input.exemplars import ExemplarsBinding, entries_of, name_of
from ..scene.input.inputs import unpacked
from ..scene.output import outputs
from .fields import draw_field
from .thumbnails import icon_from, icon_of

_COLUMNS = 8
"""With more rows, the first section would open above the top of the window."""


@draw_field.register
def _exemplars(binding: ExemplarsBinding, layout: Any, group: Any) -> None:
    for index, entry in enumerate(getattr(group, binding.key)):
        box = layout.box()
        row = box.row()
        row.use_property_split = False
        if icon := _icon(bpy.context.scene, entry.path, entry.terrain):
            row.template_icon(icon_value=icon, scale=2.2)
        column = row.column(align=True)
        column.label(text=name_of(entry), icon="NONE" if icon else "FILE")
        buttons = column.row(align=True)
        buttons.alignment = "RIGHT"
        buttons.prop(entry, "expanded", text="", icon="PREFERENCES")
        if index:
            buttons.operator("landscape.raise_exemplar", text="", icon="TRIA_UP").index = index
        buttons.operator("landscape.remove_exemplar", text="", icon="X").index = index
        if entry.expanded:
            column = box.column()
            for key in ("terrain" if entry.terrain else "path", "cell_size", "height_scale", "window", "color"):
                column.prop(entry, key)
    row = layout.row(align=True)
    row.popover("LANDSCAPE_PT_library", text="Library", icon="ASSET_MANAGER")
    row.operator("landscape.add_exemplars", text="", icon="FILEBROWSER")
    layout.separator()


class LANDSCAPE_PT_library(bpy.types.Panel):
    bl_label = "Exemplar Library"
    bl_space_type, bl_region_type, bl_ui_units_x = "VIEW_3D", "HEADER", 44

    def draw(self, context: Any) -> None:
        terrain, scene = landscapes.active(context), context.scene
        entries = entries_of(landscapes.active_step(context))
        used = {entry.terrain or absolute(entry.path) for entry in entries or ()}
        self._draw_section(scene, "Real", [(name, label, None) for name, label in REAL.items()], used)
        self._draw_section(scene, "Simulated", [(name, label, None) for name, label in SIMULATED.items()], used)
        self._draw_section(
            scene, "In This Scene", [("", found.name, found) for found in library.terrains(scene, terrain)], used
        )
        self._draw_section(
            scene, "Your Files", [(item.name, label_of(item.name), None) for item in scene.landscape_library], used
        )
        row = self.layout.row()
        row.operator("landscape.add_exemplars", text="Add Files or a Folder…", icon="FILEBROWSER")
        if len(scene.landscape_library):
            row.operator("landscape.clear_library", icon="X")

    def _draw_section(self, scene: Any, title: str, items: Sequence[tuple[str, str, Any]], used: set[Any]) -> None:
        if not items:
            return
        self.layout.label(text=title)
        grid = self.layout.grid_flow(row_major=True, columns=_COLUMNS, even_columns=True)
        for path, label, source in items:
            tile = grid.column(align=True)
            tile.template_icon(icon_value=_icon(scene, path, source), scale=3.2)
            button = tile.operator("landscape.use_exemplar", text=label, depress=(source or path) in used)
            button.path, button.terrain = path, source.name if source else ""
        for _ in range(len(items), _COLUMNS):
            grid.label()


def _icon(scene: Any, path: str, terrain: Any) -> int:
    """0 where there is no thumbnail."""
    if terrain:
        if terrain.type != "MESH" or not landscapes.is_built(terrain):
            return 0

        def shaded() -> Any:
            built = landscapes.ground_of(terrain)
            return thumbnail(built.heights, built.cell_size)

        return icon_from(f"terrain {terrain.session_uid}", outputs.signature_of(terrain), shaded)
    if path in REAL | SIMULATED:
        return icon_of(picture_of(path))
    if item := scene.landscape_library.get(str(Path(absolute(path)))):
        with suppress(LandscapeError):
            return icon_from(item.name, item.thumbnail, lambda: unpacked(item.thumbnail))
    return 0
