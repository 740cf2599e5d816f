"""A Village step's drawing buttons, pins, scenario and interest maps."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from ..core.common.errors import LandscapeError
from ..core.steps.village import INTEREST, Village
from ..core.village import presets
from ..core.village.stored_settings import summary
from ..operators.plans import WITH_PLANS
from ..operators.village import LABELS, PARTS
from ..scene.editing import landscapes, stack
from ..scene.input import villages
from ..scene.output import terrain_mesh
from ..scene.tools import sketching
from .fields import draw_paint_button
from .sidebar import StepTab
from .status import draw_message

_ICONS = {"outline": "SELECT_SET", "roads": "TRACKING", "walls": "MOD_BUILD", "pins": "PINNED"}


class VillageTab(StepTab):
    bl_parent_id = "LANDSCAPE_PT_step"
    step_types = (Village.type,)


class LANDSCAPE_PT_kept_plan(StepTab):
    bl_label, bl_parent_id = "Plan", "LANDSCAPE_PT_step"
    step_types = WITH_PLANS

    def draw(self, context: Any) -> None:
        group = landscapes.active_step(context).settings
        edits = villages.edits_of(group)
        row = self.layout.row(align=True)
        switch = row.row(align=True)
        switch.active = not edits
        switch.prop(group, "keep_plan")
        row.operator("landscape.regrow", icon="FILE_REFRESH")
        if edits:
            draw_message(self.layout, context, f"Kept with {summary(edits)}.", "INFO")


class LANDSCAPE_PT_village_plan(VillageTab):
    bl_label = "Draw and Pin"

    def draw(self, context: Any) -> None:
        terrain = landscapes.active(context)
        item, layout = stack.active(terrain), self.layout
        grid = layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        for part in "outline", "roads", "walls":
            grid.operator("landscape.draw_village", text=PARTS[part][0], icon=_ICONS[part]).part = part
        grid.operator_menu_enum("landscape.draw_village", "kind", text="Pin", icon=_ICONS["pins"]).part = "pins"
        draw_paint_button(layout, terrain, "no_build", "Paint No Build")
        column, faulty = (
            layout.column(align=True),
            {(note.key, note.number) for note in item.current_notes if note.warning},
        )
        for part, (label, _) in PARTS.items():
            with suppress(LandscapeError):  # it is on the step
                for number, line in enumerate(sketching.binding_of(item, part).lines(item.settings), 1):
                    row = column.row(align=True)
                    row.alert = (part, number) in faulty
                    kind = f": {villages.kind_of(line).title()}" if part == "pins" else ""
                    row.label(text=f"{label} {number}{kind}", icon=_ICONS[part])
                    button = row.operator("landscape.remove_stroke", text="", icon="X")
                    button.stroke, button.key = number, part


class LANDSCAPE_PT_village_scenario(VillageTab):
    bl_label, bl_options = "Scenario", {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        group, column = landscapes.active_step(context).settings, self.layout.column(align=True)
        with suppress(LandscapeError):  # it is on the step
            for index, (word, count) in enumerate(villages.scenario_of(group)):
                row = column.row(align=True)
                text = f"{count} × {LABELS[word]}" if word in presets.KINDS else LABELS[word]
                for action, label, icon in ("SET", text, "NONE"), ("EARLIER", "", "TRIA_UP"), ("REMOVE", "", "X"):
                    button = row.operator("landscape.edit_scenario", text=label, icon=icon)
                    button.action, button.index, button.word, button.count = action, index, word, count
        row = self.layout.row(align=True)
        row.operator("landscape.edit_scenario", text="Add", icon="ADD").action = "ADD"
        row.operator("landscape.copy_village_preset", icon="DUPLICATE")


class LANDSCAPE_PT_village_interest(VillageTab):
    bl_label, bl_options = "Interest Maps", {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        terrain = landscapes.active(context)
        self.form().prop(stack.active(terrain).settings, "interest", text="For")
        grid = self.layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        grid.enabled = INTEREST in terrain_mesh.map_names(terrain.data)
        for label, name in {"All": INTEREST, **{one.title(): f"{INTEREST}_{one}" for one in presets.INTERESTS}}.items():
            grid.operator("landscape.show_mask", text=label, depress=terrain.landscape.show_map == name).name = name
