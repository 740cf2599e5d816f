"""A light mesh with baked pictures that is shown in place of a terrain's grid, until that is next built."""

from __future__ import annotations

from typing import Any

import bpy
import numpy as np

from ..core.grid.types import Array
from ..core.world import Model
from . import attributes
from .compat import empty_node_tree
from .materials.haze import hazy
from .nodes import Nodes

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
    child = bpy.data.objects.new(name, bpy.data.meshes.new(name))
    child[ERROR], child.data[_BAKED], child.parent = error, True, terrain
    attributes.fill_mesh(child.data, model)
    child.data.materials.append(_material(name, color, normals))
    for collection in terrain.users_collection:
        collection.objects.link(child)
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


def _material(name: str, color: Array, normals: Array) -> Any:
    material: Any = bpy.data.materials.new(name)
    material[_BAKED], material.diffuse_color, material.roughness = True, (0.36, 0.38, 0.27, 1), 1.0
    if hasattr(material, "cycles"):
        material.cycles.emission_sampling = "NONE"  # haze is emission, but must not make every face a lamp
    nodes = Nodes(empty_node_tree(material))
    images = _image(f"{name} Color", color, False), _image(f"{name} Normals", normals, True)
    seen, bent = (nodes.add("ShaderNodeTexImage", image=image, extension="EXTEND") for image in images)
    normal = nodes.add("ShaderNodeNormalMap", {"Color": bent}, space="OBJECT")
    surface = nodes.add("ShaderNodeBsdfDiffuse", {"Color": seen, "Normal": normal})
    nodes.add("ShaderNodeOutputMaterial", {"Surface": hazy(nodes, surface)})
    nodes.tree.nodes.active = seen.output.node
    nodes.arrange()
    return material


def _image(name: str, pixels: Array, is_data: bool) -> Any:
    rows, cols = pixels.shape[:2]
    image: Any = bpy.data.images.new(name, cols, rows, is_data=is_data)
    values = np.ones((rows, cols, 4), np.float32)
    values[..., :3] = pixels[::-1] / np.float32(255)
    image.pixels.foreach_set(values.ravel())
    image.pack()
    image[_BAKED] = True
    return image
