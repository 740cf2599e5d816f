"""The add-on's materials: procedural or with packed pictures, so that a .blend renders on its own."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import bpy
import numpy as np

from ...core.digest import digest
from ...core.world import Model, World
from ..compat import empty_node_tree
from ..nodes import Nodes, Socket, tagged
from . import buildings, ground, land_use, models, picture, water
from .haze import set_haze
from .models import ROCK_COLOR

__all__ = [
    "ROCK_COLOR",
    "apply_land_use",
    "apply_look",
    "apply_picture",
    "for_model",
    "is_ground",
    "new_ground",
    "set_haze",
    "shared",
]

_TAG, _APPLIED, _PICTURE = "landscape_material", "landscape_look", "landscape_picture"
_SHADERS: dict[str, tuple[Callable[[Nodes], Socket], tuple[float, float, float]]] = {
    "ground": (ground.shader, (0.36, 0.38, 0.27)),
    "water": (water.shader, (0.06, 0.2, 0.32)),
    "fall": (water.fall, (0.85, 0.9, 0.95)),
    "mist": (water.mist, (0.9, 0.93, 0.95)),
    "cobble": (models.cobble, (0.3, 0.29, 0.27)),
    "boulder": (models.boulder, (0.3, 0.29, 0.27)),
    "foliage": (models.foliage, (0.06, 0.17, 0.05)),
    "solid": (models.solid, (0.4, 0.33, 0.27)),
    "building": (buildings.shader, (0.45, 0.36, 0.28)),
    "hedge": (models.hedge, (0.06, 0.17, 0.05)),
}


def shared(name: str) -> Any:
    """The file's one material of this name."""
    return tagged(bpy.data.materials, _TAG, name) or _new(name)


def for_model(model: Model) -> Any:
    """The shared material that it names or, if it has a picture, the foliage that shows that."""
    if model.picture is None:
        return shared(model.material)
    content = digest(model.picture)
    if material := tagged(bpy.data.materials, _PICTURE, content):
        return material
    rows, cols = model.picture.shape[:2]
    image: Any = bpy.data.images.new("Landscape Leaves", cols, rows)
    pixels = np.ones((rows, cols, 4), np.float32)
    pixels[..., :3] = model.picture[::-1] / 255
    image.pixels.foreach_set(pixels.ravel())
    image.pack()
    material = _new("foliage", lambda nodes: models.foliage(nodes, image))
    del material[_TAG]
    material.name, material[_PICTURE], image[_PICTURE] = "Landscape Leaves", content, content
    return material


def new_ground() -> Any:
    """Each landscape has its own, since its look is set on it."""
    return _new("ground")


def is_ground(material: Any) -> bool:
    return bool(material and material.get(_TAG) == "ground" and not material.library)


def apply_look(terrain: Any, look: Mapping[str, Any]) -> None:
    """Set the inputs whose values the stack has changed. Others keep what the user may have typed in the node."""
    values = {key: list(look[key]) if isinstance(look[key], tuple) else look[key] for key in ground.INPUTS}
    for slot, material in enumerate(terrain.data.materials):
        if not is_ground(material):
            continue
        applied = material[_APPLIED].to_dict() if _APPLIED in material else {}
        changed = {key: value for key, value in values.items() if applied.get(key) != value}
        if changed:
            if material.users > 1:  # shared with a duplicate
                material = terrain.data.materials[slot] = material.copy()
            ground.set_inputs(material.node_tree, changed)
            material[_APPLIED] = values


def apply_land_use(terrain: Any, world: World) -> None:
    """Show the world's roads and fields, if it has any."""
    if land_use.write_attribute(terrain.data, world):
        for material in filter(is_ground, terrain.data.materials):
            for node in ground.nodes_in(material.node_tree)[:1]:
                land_use.lay_over(material.node_tree, node, world)


def apply_picture(terrain: Any, world: World) -> None:
    """Show the world's colour picture, if it has one, at its own resolution."""
    picture.write_uvs(terrain.data, world)
    content = picture.content_of(world)
    for slot, material in enumerate(terrain.data.materials):
        if is_ground(material) and picture.shown_by(material) != content:
            if material.users > 1:  # shared with a duplicate
                material = terrain.data.materials[slot] = material.copy()
            picture.show(material.node_tree, world, content)


def _new(name: str, shader: Callable[[Nodes], Socket] | None = None) -> Any:
    build, color = _SHADERS[name]
    material: Any = bpy.data.materials.new(f"Landscape {name.title()}")
    material[_TAG] = name
    material.diffuse_color, material.roughness = (*color, 1), 0.2 if name == "water" else 1.0
    if name == "mist":
        material.diffuse_color[3] = 0.04
    if hasattr(material, "cycles"):
        material.cycles.emission_sampling = "NONE"  # haze is emission, but must not make every face a lamp
    nodes = Nodes(empty_node_tree(material))
    nodes.add("ShaderNodeOutputMaterial", {"Surface": (shader or build)(nodes)})
    nodes.arrange()
    return material
