"""The files that landscapes read, in the sidebar and under File > External Data."""

from __future__ import annotations

from typing import Any

import bpy

from ..scene.editing import paths
from ..scene.input import packed_files


class LANDSCAPE_MT_external_files(bpy.types.Menu):
    bl_label = "Landscape Input Files"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        layout.operator("landscape.pack_files", icon="PACKAGE")
        layout.operator("landscape.unpack_files", icon="UGLYPACKAGE")
        layout.separator()
        layout.operator("landscape.make_paths_relative")
        layout.operator("landscape.find_missing_files", text="Find Missing Files…", icon="VIEWZOOM")


def menu_entry(menu: Any, context: Any) -> None:
    menu.layout.separator()
    menu.layout.menu("LANDSCAPE_MT_external_files")


def draw_menu(layout: Any) -> None:
    count = len(packed_files.by_path())
    text, icon = (f"Input Files: {count} Packed", "PACKAGE") if count else ("Input Files", "FILE_FOLDER")
    layout.menu("LANDSCAPE_MT_external_files", text=text, icon=icon)


def draw_remedy(layout: Any, item: Any) -> None:
    """Under the error of a step."""
    if paths.missing(list(paths.of_step(item))):
        layout.operator("landscape.find_missing_files", text="Find Missing Files…", icon="VIEWZOOM")
