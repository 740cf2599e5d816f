"""The Select and Edit tool in the N-panel and over the viewport."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import bpy
import numpy as np
from bpy import props

from ..core.arrangement.layout import circle
from ..core.common.errors import LandscapeError
from ..core.scatter.species import SPECIES
from ..core.village.presets import KINDS, STYLES
from ..operators import modal
from ..operators.editing import EditSession
from ..scene.common import named_collections
from ..scene.editing import landscapes
from ..scene.editing.bindings import as_typed, property_group
from ..scene.tools import item_edits
from ..scene.tools.items import item_matrix
from ..scene.tools.transforming import MOVE
from .canvas import BAD, FAINT, WHITE, Canvas, on_ground
from .sidebar import Tab
from .status import draw_message
from .tools import draw_tool

_SELECTED = (1.0, 0.63, 0.16, 1.0)
"""Blender's colour for the active object."""
_FILL_ALPHA = {True: 0.45, False: 0.16}
"""For an instance, and for a building, whose parts lie in several layers."""
_MAX_LISTED = 30


def _session() -> EditSession | None:
    """While it has a selection."""
    return modal.session if isinstance(modal.session, EditSession) and modal.session.selected else None


def _field(key: str, empty: Any, shown: Callable[[Any], Any], stored: Callable[[Any], Any]) -> dict[str, Any]:
    """The accessors of a property that stands for one of the selection's values."""

    def read(group: Any) -> Any:
        session = _session()
        return shown(session.values[key]) if session and key in session.values else empty

    def write(group: Any, value: Any) -> None:
        if session := _session():
            session.propose(**{key: stored(value)})

    return {"get": read, "set": write, "options": set()}


def _choice(key: str, name: str, options: Mapping[str, str]) -> Any:
    keys = list(options)
    entries = [(one or "NONE", one.title() or "As Placed", text, at) for at, (one, text) in enumerate(options.items())]
    return props.EnumProperty(name=name, items=entries, **_field(key, 0, keys.index, keys.__getitem__))


def _model_number(variant: int) -> int:
    session = _session()
    return variant % (session.selected.models if session and session.selected else 1) + 1


_FIELDS = {
    "position": props.FloatVectorProperty(
        name="Position",
        description="From the terrain's centre",
        size=2,
        subtype="XYZ",
        unit="LENGTH",
        step=10,
        **_field("position", (0, 0), tuple, lambda place: [round(number, 3) for number in place]),
    ),
    "rotation": props.FloatProperty(
        name="Rotation",
        description="Anticlockwise, seen from above",
        subtype="ANGLE",
        step=100,
        **_field("rotation", 0.0, math.radians, lambda angle: round(math.degrees(angle) % 360, 2)),
    ),
    "scale": props.FloatProperty(name="Scale", min=0.001, max=1000, **_field("scale", 1.0, float, as_typed)),
    "species": _choice("species", "Species", {"": "What its step placed"} | {k: s.help for k, s in SPECIES.items()}),
    "variant": props.IntProperty(
        name="Model",
        description="Which of the species' or the collection's models",
        min=0,
        max=10_000,
        **_field("variant", 1, _model_number, lambda number: _model_number(number - 1) - 1),
    ),
    "collection": props.StringProperty(
        name="Collection",
        description="Show your own model instead",
        search=lambda group, context, typed: list(map(named_collections.name_of, context.blend_data.collections)),
        **_field("collection", "", str, str),
    ),
    "kind": _choice("kind", "Kind", KINDS),
    "storeys": props.IntProperty(name="Storeys", min=1, max=6, **_field("storeys", 1, int, int)),
    "style": _choice("style", "Style", STYLES),
}
_SELECTION = property_group("selection", _FIELDS)


class LANDSCAPE_PT_editing(Tab):
    bl_label, bl_order = "Edit One by One", 1

    def draw(self, context: Any) -> None:
        is_running = isinstance(modal.session, EditSession)
        self.layout.operator("landscape.select_and_edit", icon="RESTRICT_SELECT_OFF", depress=is_running)
        if is_running and _session() is None:
            draw_message(self.layout, context, "Click a house, a tree or a rock.", "INFO")


class LANDSCAPE_PT_selection(Tab):
    """Near the top, since a step's settings can fill the rest of the sidebar."""

    bl_label, bl_parent_id, bl_order = "Selection", "LANDSCAPE_PT_steps", 1

    @classmethod
    def poll(cls, context: Any) -> bool:
        return _session() is not None

    def draw(self, context: Any) -> None:
        session = _session()
        assert session and session.selected
        self.layout.label(
            text=session.selected.label, icon="OBJECT_DATA" if session.selected.village is None else "HOME"
        )
        column = self.form()
        for key in (key for key in _FIELDS if key in session.selected.values):
            column.prop(context.window_manager.landscape_selection, key)
        row = self.layout.row(align=True)
        row.operator("landscape.edit_selected", text="Delete", icon="X").action = "deleted"
        row.operator("landscape.edit_selected", text="Reset", icon="LOOP_BACK").action = "reset"
        if session.error_text:
            draw_message(self.layout, context, f"Not changed: {session.error_text}.", "ERROR", alert=True)


class LANDSCAPE_PT_edits(Tab):
    bl_label, bl_parent_id, bl_options = "Edits", "LANDSCAPE_PT_editing", {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        entries, column = [], self.layout.column(align=True)
        with suppress(LandscapeError):  # it is on the step
            entries = list(item_edits.every_edit(landscapes.active(context)))
        entries.sort(key=lambda entry: -entry[1])
        for index, number, edit in entries[:_MAX_LISTED]:
            row = column.row(align=True)
            row.label(text=item_edits.title_of(edit), icon="TRASH" if edit.get("deleted") else "DOT", translate=False)
            button = row.operator("landscape.revert_edit", text="", icon="LOOP_BACK")
            button.step, button.edit = index + 1, number
        if not entries or len(entries) > _MAX_LISTED:
            column.label(text=f"and {len(entries) - _MAX_LISTED:,} earlier ones" if entries else "None yet")


@draw_tool.register
def _selection(session: EditSession, canvas: Canvas, context: Any, terrain: Any) -> None:
    """The selection where it is about to be, so that a gesture shows at once whatever the scene's size."""
    if (item := session.selected) is None:
        return
    values, ground = session.values, session.ground.terrain
    old, foot = on_ground(ground, np.array([item.values["position"], values["position"]]))
    foot[2] += item.height - old[2]
    color = BAD if values.get("deleted") else _SELECTED
    matrix = item_matrix(foot, values["rotation"], values["scale"])
    triangles = item.shape @ matrix[:3, :3].T + foot
    if item.village is None or session.transform or session.submitted:
        canvas.silhouette(triangles, (*color[:3], _FILL_ALPHA[item.village is None]))
    else:  # a fill would hide its style
        canvas.hull(triangles.reshape(-1, 3), color)
    radius = max(1.15 * item.radius * values["scale"], 0.008 * context.region_data.view_distance)
    ring = np.column_stack([circle(foot, radius), np.full(48, foot[2])])
    canvas.line(np.vstack([ring, ring[:1]]), color)
    if session.transform and session.transform.mode == MOVE:
        canvas.line(np.array([item.foot, foot]), FAINT, 1)
    top = np.add(foot, (0, 0, item.shape[..., 2].max(initial=0) * values["scale"]))
    if session.error_text:
        canvas.label(top[None], f"Not changed: {session.error_text}", (1.0, 0.55, 0.5, 1.0))
    else:
        canvas.label(top[None], session.transform.text if session.transform else item.label, WHITE)


def register() -> None:
    bpy.utils.register_class(_SELECTION)
    setattr(bpy.types.WindowManager, "landscape_selection", props.PointerProperty(type=_SELECTION))  # noqa: B010


def unregister() -> None:
    delattr(bpy.types.WindowManager, "landscape_selection")
    bpy.utils.unregister_class(_SELECTION)
