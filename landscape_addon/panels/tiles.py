"""Tiled builds and tiled worlds."""

from __future__ import annotations

from typing import Any

from ..core.steps import STEPS
from ..scene.output import tiled
from ..scene.updating import tiled_builds
from .sidebar import Tab
from .status import draw_message


class LANDSCAPE_PT_tiles(Tab):
    bl_label, bl_options, bl_order = "Large Worlds", {"DEFAULT_CLOSED"}, 10

    @classmethod
    def poll(cls, context: Any) -> bool:
        return True

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        row = layout.row(align=True)
        if tiled_builds.running:
            job = tiled_builds.running.job
            tables, index = job.order["arguments"]["tables"], job.step or 0
            text = STEPS[tables[index]["type"]].label if index < len(tables) else "Writing Tiles"
            row.progress(factor=(index + job.fraction) / (len(tables) + 1), text=f"{text}… {job.fraction:.0%}")
            row.operator("landscape.stop_tiles", text="", icon="X")
        else:
            row.operator("landscape.build_tiles", text="Build Tiles…")
            row.operator("landscape.load_tiles", text="Load Tiles…")
        for text, warning in tiled_builds.outcome:
            draw_message(layout, context, text, "ERROR" if warning else "INFO", alert=warning)


class LANDSCAPE_PT_tiled_world(Tab):
    bl_label, bl_order = "Tiled World", 11

    @classmethod
    def poll(cls, context: Any) -> bool:
        return tiled.active(context) is not None

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        column = self.form()
        for key in "folder", "detail", "instances":
            column.prop(tiled.active(context).landscape_tiles, key)
        column.label(text="Load the detail near the")
        row = layout.row(align=True)
        for around in "CAMERA", "VIEW", "CURSOR":
            row.operator("landscape.focus_tiles", text=around.title()).around = around
        layout.operator("landscape.open_region", text="Open Region at Cursor…", icon="PIVOT_CURSOR")
        layout.operator("landscape.light_tiles", icon="LIGHT_SUN")
