"""The children that the user has deleted, which later builds leave out until they are brought back.

The terrain's mesh lists the children that it should have. One that is listed and missing was deleted, so undo, saving
and loading need no care.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import bpy

ROLE = "landscape_role"
"""The tag of a child that the add-on made."""
_LISTED, _OWNER = "landscape_children", "landscape_children_owner"


def of(terrain: Any) -> dict[str, str]:
    """Their names, by role. A terrain that was duplicated or appended without any of its children has lost none."""
    listed = _listed(terrain)
    present = _present(terrain) if listed else {}
    if not present and terrain.data.get(_OWNER) != _identity(terrain):
        return {}
    return {role: name for role, name in listed.items() if role not in present}


def record(terrain: Any, names: Mapping[str, str]) -> None:
    """List the children that it has or that were deleted, by role."""
    terrain.data[_LISTED], terrain.data[_OWNER] = json.dumps(names), _identity(terrain)


def restore(terrain: Any, role: str) -> None:
    """Have the next build make this child again."""
    record(terrain, {other: name for other, name in _listed(terrain).items() if other != role})
    # One that something else points at is only unlinked when it is deleted.
    bpy.data.batch_remove([child for child in terrain.children if child.get(ROLE) == role])


def _listed(terrain: Any) -> dict[str, str]:
    return dict(json.loads(terrain.data.get(_LISTED, "{}")))


def _present(terrain: Any) -> dict[str, str]:
    return {child[ROLE]: child.name for child in terrain.children if ROLE in child and child.users_collection}


def _identity(terrain: Any) -> str:
    return str(terrain.landscape.identity) if terrain.is_property_set("landscape") else ""


@bpy.app.handlers.persistent
def _on_append(appended: Any, *_: Any) -> None:
    for item in appended.import_items:
        if item.id and item.id.id_type == "MESH" and item.id.is_editable and _OWNER in item.id:
            del item.id[_OWNER]


@bpy.app.handlers.persistent
def _on_load(*_: Any) -> None:
    """Files of earlier versions have no list."""
    for terrain in {child.parent for child in bpy.data.objects if ROLE in child and child.parent}:
        if terrain.type == "MESH" and terrain.data.is_editable and _LISTED not in terrain.data:
            record(terrain, _present(terrain))


HANDLERS = {"blend_import_post": _on_append, "load_post": _on_load}
