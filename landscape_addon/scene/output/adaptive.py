"""A light mesh with baked pictures that is shown in place of a terrain's grid, until that is next built."""

from __future__ import annotations

from typing import Any

import bpy

from ...core.common.types import Array
from ...core.model.world import Model
from .. import materials
from ..common import attributes, objects

ERROR = "landscape_height_error"
"""The property that marks the mesh's object, and states its error in metres."""
_BAKED = "landscape_baked"


def of(terrain: Any) -> list[Any]:
    return [child for child in terrain.children if ERROR in child and child.type == "MESH"]


def hides(terrain: Any) -> bool:
    """Whether the grid is hidden for it, which stays so if the user deletes the mesh."""
    return _BAKED in terrain


def show(terrain: Any, model: Model, error: float, color: Array, normals: Array) -> Any:
    """Gives the new object."""
    remove(terrain)
    name = f"{terrain.name} Adaptive"
    child = objects.attach(objects.new_mesh(name), terrain)
    child[ERROR], child.data[_BAKED] = error, True
    attributes.fill_mesh(child.data, model)
    child.data.materials.append(materials.baked(name, color, normals, tag=_BAKED))
    _hide(terrain, True)
    return child


def remove(terrain: Any) -> None:
    """With its pictures, which are large. The grid is shown again."""
    children = of(terrain)
    if children or hides(terrain):
        selected = any(child == bpy.context.view_layer.objects.active for child in children)
        bpy.data.batch_remove(children)
        for blocks in bpy.data.meshes, bpy.data.materials, bpy.data.images:
            bpy.data.batch_remove([block for block in blocks if _BAKED in block and not block.users])
        _hide(terrain, False)
        if selected:
            bpy.context.view_layer.objects.active = terrain


def _hide(terrain: Any, hidden: bool) -> None:
    terrain.hide_render = terrain[_BAKED] = hidden
    if not hidden:
        del terrain[_BAKED]
    for layer in (layer for scene in terrain.users_scene for layer in scene.view_layers):
        layer.update()
        if terrain.name in layer.objects:
            terrain.hide_set(hidden, view_layer=layer)
