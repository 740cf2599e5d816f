"""Progress and messages."""

from __future__ import annotations

import textwrap
from typing import Any

from ..core.steps import STEPS
from ..operators import modal
from ..scene.updating.state import state


def draw_message(layout: Any, context: Any, text: str, icon: str, *, alert: bool = False) -> None:
    """Labels do not wrap, so the text is broken to the region's width."""
    letters = max(16, int((context.region.width / context.preferences.system.ui_scale - 85) / 6))
    column = layout.column(align=True)
    column.alert, column.scale_y = alert, 0.8
    for number, line in enumerate(textwrap.wrap(text[:1].upper() + text[1:], letters)):
        column.label(text=line, icon="BLANK1" if number else icon, translate=False)


def draw_progress(layout: Any) -> bool:
    """False if nothing is being built."""
    build = state.build
    if build is None or build.job.cancelled:
        return False
    tables, index = build.order.tables, build.job.step
    text = "Starting" if index is None else tables[index].get("name") or STEPS[tables[index]["type"]].label
    text += "…" if modal.session else "… (Esc stops)"  # a running tool has that key
    row = layout.row(align=True)
    row.progress(factor=((index or 0) + build.job.fraction) / max(len(tables), 1), text=text)
    row.operator("landscape.cancel", text="", icon="X")
    return True


def header_entry(header: Any, context: Any) -> None:
    """Progress for a viewport whose Landscape tab is out of sight."""
    sidebar = next(region for region in context.area.regions if region.type == "UI")
    if state.build and not (context.space_data.show_region_ui and sidebar.active_panel_category == "Landscape"):
        row = header.layout.row()
        row.ui_units_x = 12
        draw_progress(row)
