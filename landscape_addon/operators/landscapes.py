"""Adding, lighting and deleting whole landscapes."""

from typing import Any

from bpy.props import EnumProperty, StringProperty

from ..core.common.errors import LandscapeError, suggestion
from ..core.stack.recipe import load_recipe, steps_from_tables
from ..scene.editing import landscapes, presets
from ..scene.output import deleted
from ..scene.presentation import lighting
from .base import Action, LandscapeAction


class LANDSCAPE_OT_add(Action):
    """Add a landscape"""

    bl_idname = "landscape.add"
    bl_label = "Add Landscape"

    preset: StringProperty(name="Preset", description="A preset's name. Empty: eroded noise", options={"SKIP_SAVE"})

    def run(self, context: Any) -> None:
        if self.preset:
            self.create(context, presets.label(self.preset), load_recipe(presets.find(self.preset)))
        else:
            self.create(context, "Landscape", steps_from_tables([{"type": "noise"}, {"type": "erode"}]))


class LANDSCAPE_OT_delete(LandscapeAction):
    """Delete the landscape with its water, instances and strokes"""

    bl_idname = "landscape.delete"
    bl_label = "Delete Landscape"

    def run(self, context: Any) -> None:
        landscapes.delete(landscapes.active(context))


class LANDSCAPE_OT_bring_back(LandscapeAction):
    """Build this deleted part of the landscape again. Recipes and exports have it either way"""

    bl_idname = "landscape.bring_back"
    bl_label = "Bring Back"

    name: StringProperty(name="Name", description="Of the deleted object. Empty: all of them", options={"SKIP_SAVE"})

    def run(self, context: Any) -> None:
        terrain = landscapes.active(context)
        gone = deleted.of(terrain)
        if self.name and self.name not in gone.values():
            raise LandscapeError(f"no part named '{self.name}' was deleted. {suggestion(self.name, gone.values())}")
        for role in (role for role, name in gone.items() if self.name in ("", name)):
            deleted.restore(terrain, role)
        self.build(terrain)


class LANDSCAPE_OT_light(LandscapeAction):
    """Add a sun, a sky and a camera that frames the landscape, or aim them again"""

    bl_idname = "landscape.light"
    bl_label = "Add Sun, Sky and Camera"

    view: EnumProperty(
        name="View",
        items=[
            ("LOOK", "As in Look", "The view that the Look step asks for; without one, the overview"),
            ("OVERVIEW", "Overview", "The whole terrain, from the air"),
            ("VISTA", "Vista", "From inside the landscape, towards its high ground"),
        ],
        options={"SKIP_SAVE"},
    )

    def run(self, context: Any) -> None:
        context.view_layer.update()
        view = "" if self.view == "LOOK" else self.view.lower()
        lighting.light_and_frame(context.scene, landscapes.active(context), view)
