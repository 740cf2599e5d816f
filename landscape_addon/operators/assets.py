"""The user's own assets, and a landscape's place in the user's scene."""

from typing import Any

from bpy.props import StringProperty

from ..core.common.errors import LandscapeError
from ..scene.editing import landscapes, own_collection, scaling
from ..scene.editing.properties import OWN
from ..scene.input import asset_choice
from ..scene.input.inputs import CollectionBinding
from ..scene.output import outputs
from .base import LandscapeAction, StepEdit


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
