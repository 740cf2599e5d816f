"""Making objects."""

from __future__ import annotations

from typing import Any

import bpy

from ...core.model.world import Model
from .. import materials
from . import attributes


def to_object_mode(context: Any) -> None:
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")


def new_mesh(name: str) -> Any:
    """An object with an empty mesh, in no collection yet."""
    return bpy.data.objects.new(name, bpy.data.meshes.new(name))


def add_mesh(context: Any, name: str) -> Any:
    """An object with an empty mesh, at the 3D cursor in the active collection."""
    to_object_mode(context)
    added = new_mesh(name)
    context.collection.objects.link(added)
    added.location = context.scene.cursor.location
    return added


def attach(child: Any, terrain: Any) -> Any:
    """Make a new object the terrain's child, in the same collections."""
    child.parent = terrain
    for collection in terrain.users_collection:
        collection.objects.link(child)
    return child


def with_model(empty: Any, model: Model) -> Any:
    """Give an object with an empty mesh a model's faces and material."""
    attributes.fill_mesh(empty.data, model)
    empty.data.materials.append(materials.for_model(model))
    return empty
