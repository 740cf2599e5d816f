"""The user's own assets, and a landscape's place in the user's scene."""

from typing import Any

from bpy.props import StringProperty

from ..core.common.errors import LandscapeError
from ..scene.editing import landscapes, own_collection, scaling
from ..scene.editing.properties import OWN
from ..scene.input import asset_choice
from ..scene.input.inputs import CollectionBinding
from ..scene.output import outputs
from .base import LandscapeAction, StepAction, StepEdit


class LANDSCAPE_OT_add_selected_assets(StepEdit):
    """Scatter the selected objects. Each is taken whole, with its parent and children"""

    bl_idname = "landscape.add_selected_assets"
    bl_label = "Add Selected"

    key: StringProperty(name="Setting", default="collection", options={"SKIP_SAVE", "HIDDEN"})

    def edit(self, context: Any, terrain: Any, item: Any) -> None:
        if not isinstance(OWN[item.type].get(self.key), CollectionBinding):
            raise LandscapeError(f"the selected step has no collection '{self.key}'")
        if not (assets := asset_choice.among(context.selected_objects, terrain)):
            raise LandscapeError("select the objects to scatter first")
        asset_choice.add(item.settings, self.key, assets)


class LANDSCAPE_OT_drop_asset(StepAction):
    """Then drag an asset from the Asset Browser into the viewport. It is scattered, whole, in place of being added"""

    bl_idname = "landscape.drop_asset"
    bl_label = "Drop Asset"
    bl_options = {"UNDO", "INTERNAL"}

    key: StringProperty(name="Setting", default="collection", options={"SKIP_SAVE", "HIDDEN"})

    def run(self, context: Any) -> None:
        raise LandscapeError("dropping an asset needs the mouse. Set the step's collection instead.")

    def invoke(self, context: Any, event: Any) -> set[Any]:
        """Blender gives a dragged asset to no field of a panel, so this waits for it to arrive in the scene."""
        if any(one.bl_idname == "LANDSCAPE_OT_drop_asset" for one in context.window.modal_operators):
            return self.refuse(LandscapeError("an asset is already awaited. Drop it, or press Esc."))
        self._step, self._before = self._selected_step(context), asset_choice.contents(context.scene)
        self._timer = context.window_manager.event_timer_add(0.2, window=context.window)
        context.workspace.status_text_set("Drag an asset from the Asset Browser into the viewport.    Esc: Cancel")
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> set[Any]:
        if event.type == "ESC" or self._selected_step(context) != self._step:
            self.cancel(context)
            return {"CANCELLED", "PASS_THROUGH"}
        terrain = landscapes.active(context)
        assets = asset_choice.dropped(context.scene, self._before, terrain) if event.type == "TIMER" else []
        if not assets:
            return {"PASS_THROUGH"}
        self.cancel(context)
        try:
            asset_choice.take_dropped(landscapes.active_step(context).settings, self.key, assets, context.scene)
        except LandscapeError as error:
            return self.refuse(error)
        landscapes.select(context, terrain)
        return {"FINISHED"}

    def cancel(self, context: Any) -> None:
        context.window_manager.event_timer_remove(self._timer)
        if context.workspace:
            context.workspace.status_text_set(None)

    @staticmethod
    def _selected_step(context: Any) -> Any:
        terrain, item = landscapes.active(context), landscapes.active_step(context)
        return item and (terrain.session_uid, terrain.landscape.active_index, item.type)


class LANDSCAPE_OT_match_units(LandscapeAction):
    """Resize the landscape, so that it has its real size in the scene's units"""

    bl_idname = "landscape.match_units"
    bl_label = "Match Unit Scale"

    def run(self, context: Any) -> None:
        terrain = landscapes.active(context)
        terrain.landscape.unit_scale = scaling.scene_unit(context.scene)
        scaling.apply(terrain)
        outputs.mark_outdated(terrain)  # haze and the size of the user's assets depend on the unit
        self.build(terrain)


class LANDSCAPE_OT_own_collection(LandscapeAction):
    """Move the landscape with its water, buildings and plants into a collection, which another file can link"""

    bl_idname = "landscape.own_collection"
    bl_label = "Put in a Collection"

    def run(self, context: Any) -> None:
        terrain = landscapes.active(context)
        if own_collection.of(terrain) is None:
            own_collection.give(terrain, context.scene)
