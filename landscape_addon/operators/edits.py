"""Editing one building or instance from a script, and the panel's buttons for edits."""

from typing import Any

import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty, FloatVectorProperty, IntProperty, StringProperty

from ..core.common.errors import LandscapeError
from ..scene.editing import landscapes
from ..scene.editing.bindings import as_typed
from ..scene.tools import item_edits, items
from ..scene.updating import builder
from . import modal
from .base import Action, LandscapeAction
from .editing import EditSession

_ONCE: Any = {"SKIP_SAVE"}
_VALUES = "position", "rotation", "scale", "species", "variant", "collection", "kind", "storeys", "style", "deleted"


class LANDSCAPE_OT_edit_at(LandscapeAction):
    """Edit the building or instance that stands at a place. What is not given stays as it is"""

    bl_idname = "landscape.edit_at"
    bl_label = "Edit at Place"
    bl_options = {"UNDO", "INTERNAL"}

    at: FloatVectorProperty(name="At", description="Metres from the terrain's centre", size=2, options=_ONCE)
    position: FloatVectorProperty(name="Position", description="Where it is to stand", size=2, options=_ONCE)
    rotation: FloatProperty(name="Rotation", description="Degrees, anticlockwise", options=_ONCE)
    scale: FloatProperty(name="Scale", default=1, options=_ONCE)
    species: StringProperty(name="Species", description="Of an instance", options=_ONCE)
    variant: IntProperty(name="Variant", description="Which of an instance's models", options=_ONCE)
    collection: StringProperty(name="Collection", description="Show one of its objects instead", options=_ONCE)
    kind: StringProperty(name="Kind", description="Of a building", options=_ONCE)
    storeys: IntProperty(name="Storeys", description="Of a building", options=_ONCE)
    style: StringProperty(name="Style", description="Of a building", options=_ONCE)
    deleted: BoolProperty(name="Deleted", options=_ONCE)
    reset: BoolProperty(name="Reset", description="Remove its edit", options=_ONCE)

    def run(self, context: Any) -> None:
        terrain, given = landscapes.active(context), self.properties.is_property_set
        changes = {key: _as_typed(getattr(self, key)) for key in _VALUES if given(key)}
        if not given("at") or not (changes or self.reset):
            raise LandscapeError("give 'at', and what is to change")
        builder.build_now(terrain)
        item = items.nearest(item_edits.candidates(terrain), np.array(self.at))
        if item is None:
            raise LandscapeError("no building or instance stands at ({:g}, {:g})".format(*self.at))
        item_edits.change_now(terrain, item, None if self.reset else changes)


class LANDSCAPE_OT_edit_selected(Action):
    """Delete the selected building or instance, or remove its edits"""

    bl_idname = "landscape.edit_selected"
    bl_label = "Edit Selected"
    bl_options = {"INTERNAL"}

    action: EnumProperty(items=[("deleted", "Delete", ""), ("reset", "Reset", "")])

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return "Remove its edits" if properties.action == "reset" else "Delete it. The list of edits can bring it back"

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("Click a house or a tree with Select and Edit first")
        return isinstance(modal.session, EditSession) and modal.session.selected is not None

    def run(self, context: Any) -> None:
        assert isinstance(modal.session, EditSession)
        modal.session.propose(**{self.action: True})


class LANDSCAPE_OT_revert_edit(LandscapeAction):
    """Bring back what this edit deleted, or else remove the edit"""

    bl_idname = "landscape.revert_edit"
    bl_label = "Revert Edit"
    bl_options = {"UNDO", "INTERNAL"}

    step: IntProperty(name="Step", description="Its number, from 1", min=1, default=1)
    edit: IntProperty(name="Edit", description="Its number in that step, from 1", min=1, default=1)

    def run(self, context: Any) -> None:
        terrain = landscapes.active(context)
        item_edits.revert(terrain, self.step - 1, self.edit)
        self.build(terrain)


def _as_typed(value: Any) -> Any:
    if isinstance(value, float):
        return as_typed(value)
    return value if isinstance(value, int | str) else [as_typed(number) for number in value]
