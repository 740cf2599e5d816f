"""The Landscape tab of the N-panel."""

from __future__ import annotations

from collections.abc import Container
from typing import Any

import bpy

from ..core.steps import STEPS
from ..scene.editing import frozen, landscapes, own_collection, scaling, stack
from ..scene.editing.properties import OWN, final_resolution
from ..scene.output import adaptive, deleted, terrain_mesh
from ..scene.presentation import rendering
from ..scene.updating import builder, watcher
from . import external_files
from .fields import draw_field, draw_number
from .menus import draw_other_starts, draw_presets
from .status import draw_message, draw_progress


class Tab(bpy.types.Panel):
    bl_space_type, bl_region_type, bl_category = "VIEW_3D", "UI", "Landscape"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return landscapes.active(context) is not None

    def form(self) -> Any:
        """A column of labelled fields."""
        self.layout.use_property_split, self.layout.use_property_decorate = True, False
        return self.layout.column()


class LANDSCAPE_PT_start(Tab):
    bl_label = "New Landscape"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return landscapes.active(context) is None

    def draw(self, context: Any) -> None:
        if own_collection.is_linked_alone(context.active_object):
            text = "This linked terrain lacks its water, buildings and plants. Link its collection instead."
            draw_message(self.layout, context, text, "LINKED")
        builder.precompile()
        draw_other_starts(self.layout.column())
        draw_presets(self.layout, columns=2)


class LANDSCAPE_UL_steps(bpy.types.UIList):
    def draw_item(
        self, context: Any, layout: Any, data: Any, item: Any, icon: Any, owner: Any, key: Any, index: Any
    ) -> None:
        step = STEPS.get(item.type)
        row = layout.row(align=True)
        is_held = frozen.last_frozen(data.id_data) > index
        row.active, row.alert = not (item.mute or is_held), bool(item.error)
        troubled = item.error or step is None or any(note.warning for note in item.notes)
        icon = "ERROR" if troubled or step is None else step.icon
        row.label(text=item.name or (step.label if step else item.type), icon=icon)
        if frozen.is_frozen(item):
            row.label(icon="FREEZE")
        elif item.seconds >= 0.05 and not item.mute:
            time = row.row()
            time.alignment, time.active = "RIGHT", False
            time.label(text=f"{item.seconds:.1f} s")
        layout.prop(item, "mute", text="", icon="HIDE_ON" if item.mute else "HIDE_OFF", emboss=False)

    def draw_filter(self, context: Any, layout: Any) -> None:
        """The order is the meaning of the list, so it is not sorted or filtered."""


class LANDSCAPE_PT_steps(Tab):
    bl_label = "Landscape"

    def draw(self, context: Any) -> None:
        builder.precompile()
        layout, terrain = self.layout, landscapes.active(context)
        row = layout.row(align=True)
        row.prop(terrain, "name", text="", icon="RNDCURVE")
        row.popover("LANDSCAPE_PT_gallery", text="", icon="FILE_NEW")
        row = layout.row()
        row.template_list(
            "LANDSCAPE_UL_steps", "", terrain.landscape, "steps", terrain.landscape, "active_index", rows=6
        )
        buttons = row.column(align=True)
        buttons.menu("LANDSCAPE_MT_add_step", text="", icon="ADD")
        buttons.operator("landscape.remove_step", text="", icon="REMOVE")
        buttons.operator("landscape.duplicate_step", text="", icon="DUPLICATE")
        buttons.operator("landscape.freeze_step", text="", icon="FREEZE")
        buttons.separator()
        buttons.operator("landscape.move_step", text="", icon="TRIA_UP").direction = "UP"
        buttons.operator("landscape.move_step", text="", icon="TRIA_DOWN").direction = "DOWN"
        buttons.separator()
        buttons.menu("LANDSCAPE_MT_more", text="", icon="DOWNARROW_HLT")
        if not draw_progress(layout):
            row = layout.row(align=True)
            row.operator("landscape.update", text="Out of Date: Update" if watcher.is_stale(terrain) else "Update")
            row.prop(terrain.landscape, "auto_update", text="", icon="FILE_REFRESH")
            if not watcher.is_stale(terrain):
                row.separator()
                row.operator("landscape.render", icon="RENDER_STILL")
        if rendering.is_preview(terrain):
            draw_message(layout, context, "F12 would render this preview. Render builds the final.", "INFO")
        self._messages(context, terrain)

    def _messages(self, context: Any, terrain: Any) -> None:
        if terrain.landscape.error:
            draw_message(self.layout, context, terrain.landscape.error, "ERROR", alert=True)
        for index, item in enumerate(terrain.landscape.steps):
            if item.error and index != terrain.landscape.active_index:
                draw_message(self.layout, context, f"Step {index + 1}: {item.error}", "ERROR", alert=True)
        if names := deleted.of(terrain).values():
            box = self.layout.box()
            draw_message(box, context, "Deleted by hand, and left out of this scene:", "TRASH")
            for name in names:
                row = box.row()
                row.label(text=name, translate=False)
                row.operator("landscape.bring_back").name = name
        if not scaling.matches(terrain, context.scene):
            self.layout.operator("landscape.match_units", icon="DRIVER_DISTANCE")
        if terrain.mode != "OBJECT":
            draw_message(self.layout, context, "Updates when you return to Object Mode.", "INFO")
        if builder.worker().notice:
            draw_message(self.layout, context, builder.worker().notice, "INFO")


class StepTab(Tab):
    """Shown while the selected step is of one of the `step_types`."""

    step_types: Container[str] = STEPS

    @classmethod
    def poll(cls, context: Any) -> bool:
        item = landscapes.active_step(context)
        return item is not None and item.type in cls.step_types

    def fields(self, item: Any, *, advanced: bool) -> Any:
        column = self.form()
        for binding in OWN[item.type].values():
            if binding.kind.advanced == advanced and stack.applies(binding.kind, item.settings):
                draw_field(binding, column, item.settings)
        return column


class LANDSCAPE_PT_step(StepTab):
    bl_label = ""

    def draw_header(self, context: Any) -> None:
        item = landscapes.active_step(context)
        self.layout.label(text=STEPS[item.type].label, icon=STEPS[item.type].icon)

    def draw(self, context: Any) -> None:
        terrain = landscapes.active(context)
        item = stack.active(terrain)
        if item.error:
            draw_message(self.layout, context, item.error, "ERROR", alert=True)
            external_files.draw_remedy(self.layout, item)
        if (last := frozen.last_frozen(terrain)) >= terrain.landscape.active_index:
            box, which = self.layout.box(), "This step" if frozen.is_frozen(item) else f"Step {last + 1}"
            draw_message(box, context, f"{which} is frozen, so changes here do not reach the layout.", "FREEZE")
            box.operator("landscape.unfreeze_step")
        column = self.fields(item, advanced=False)
        if item.type == "mask":
            shown = terrain.landscape.show_map == item.settings.output
            column.operator("landscape.show_mask", icon="COLOR", depress=shown).name = item.settings.output
        elif terrain.landscape.active_index:
            row = column.row(align=True)
            row.prop(item, "mask")
            if item.mask:
                row.prop(item, "invert_mask", text="", icon="ARROW_LEFTRIGHT")
            row.operator("landscape.add_mask", text="", icon="ADD")
        for note in () if item.error else (note for note in item.notes if note.warning or not note.lines):
            draw_message(self.layout, context, note.text, "ERROR" if note.warning else "INFO")
        if not watcher.is_stale(terrain) and any(note.move_before >= 0 for note in item.notes):
            self.layout.operator("landscape.mend_order", icon="SORT_DESC")


class LANDSCAPE_PT_step_more(StepTab):
    bl_label, bl_parent_id, bl_options = "More Settings", "LANDSCAPE_PT_step", {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        item = landscapes.active_step(context)
        column = self.fields(item, advanced=True)
        column.prop(item, "name")
        if item.type == "mask":
            column.prop(item, "mask")
            column.prop(item, "invert_mask")


class LANDSCAPE_PT_result(Tab):
    bl_label, bl_order = "Resolution and Light", 2

    def draw(self, context: Any) -> None:
        terrain = landscapes.active(context)
        landscape = terrain.landscape
        self.layout.row().prop(landscape, "quality", expand=True)
        column = self.form()
        column.prop(landscape, "preview_in_effect")
        if (source := stack.resolution_step(terrain)) is not None:
            final = final_resolution(landscape)
            is_enlarged = final not in (None, source.settings.resolution)
            label = (source.name or STEPS[source.type].label) if is_enlarged else "Final"
            draw_number(OWN[source.type]["resolution"], column, source.settings, label)
            if is_enlarged:
                split = column.split(factor=0.4)
                split.alignment = "RIGHT"
                split.label(text="Final")
                split.label(text=f"{final}, once enlarged")
        if shape := terrain_mesh.shape_of(terrain.data):
            row = column.row()
            row.alignment, row.active = "RIGHT", False
            row.label(text=f"{shape[1]} × {shape[0]} now")
        column.prop(landscape, "viewport_triangles", text="Million Triangles")
        if look := scaling.look_of(terrain):
            column.prop(look, "model_scale")
        column.prop(landscape, "show_map", icon="COLOR")
        if context.space_data.shading.type == "SOLID":
            column.prop(context.space_data.shading, "color_type", text="Solid Colour")
        self.layout.operator("landscape.light", text="Sun, Sky and Camera", icon="LIGHT_SUN")


class LANDSCAPE_PT_files(Tab):
    bl_label, bl_order = "Files", 2

    def draw(self, context: Any) -> None:
        row = self.layout.row(align=True)
        row.operator("landscape.load_recipe")
        row.operator("landscape.save_recipe")
        row = self.layout.row(align=True)
        row.operator("landscape.import_terrain")
        row.operator("landscape.export_terrain")
        row, terrain = self.layout.row(align=True), landscapes.active(context)
        row.operator("landscape.full_grid" if terrain and adaptive.hides(terrain) else "landscape.adaptive_mesh")
        row.operator("landscape.export_scene")
        external_files.draw_menu(self.layout)
        if terrain and (collection := own_collection.of(terrain)):
            text = (
                f"To use it in another file, link the collection '{collection.name}'. The object alone is bare ground."
            )
            draw_message(self.layout, context, text, "LINKED")
        elif terrain:
            self.layout.operator("landscape.own_collection", icon="OUTLINER_COLLECTION")
