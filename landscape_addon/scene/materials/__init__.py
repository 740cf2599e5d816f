"""The add-on's materials: procedural or with packed pictures, so that a .blend renders on its own."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import bpy
import numpy as np

from ...core.common.digest import digest
from ...core.common.types import Array
from ...core.model.world import Model, World
from ..common.compat import empty_node_tree
from ..common.nodes import Nodes, Socket, tagged
from . import buildings, ground, land_use, models, picture, water
from .haze import hazy, set_haze
from .models import ROCK_COLOR
from .seasons import has_season, set_season

__all__ = [
    "ROCK_COLOR",
    "apply_land_use",
    "apply_look",
    "apply_picture",
    "baked",
    "for_model",
    "has_season",
    "is_ours",
    "look_shown",
    "new_ground",
    "set_haze",
    "set_season",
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
    return tagged(bpy.data.materials, _TAG, name) or _named(name)


def for_model(model: Model) -> Any:
    """The shared material that it names, or foliage of its own if it has a picture or leaves that turn."""
    if model.picture is None and model.leaf_colors is None:
        return shared(model.material)
    content = digest(model.picture, model.leaf_colors)
    if material := tagged(bpy.data.materials, _PICTURE, content):
        return material
    image = None if model.picture is None else _leaves_image(model.picture)
    shader = partial(models.foliage, image=image, colors=model.leaf_colors)
    material = _new("Landscape Leaves", shader, _SHADERS["foliage"][1])
    material[_PICTURE] = content
    return material


def _leaves_image(pixels: Array) -> Any:
    content = digest(pixels)
    image = tagged(bpy.data.images, _PICTURE, content) or _image("Landscape Leaves", pixels)
    image[_PICTURE] = content
    return image


def baked(name: str, color: Array, normals: Array, *, tag: str) -> Any:
    """Ground that is two pictures. They and the material get the tag."""
    images = _image(f"{name} Color", color), _image(f"{name} Normals", normals, is_data=True)

    def shader(nodes: Nodes) -> Socket:
        seen, bent = (nodes.add("ShaderNodeTexImage", image=image, extension="EXTEND") for image in images)
        nodes.tree.nodes.active = seen.output.node  # the picture that Solid view shows
        normal = nodes.add("ShaderNodeNormalMap", {"Color": bent}, space="OBJECT")
        return hazy(nodes, nodes.add("ShaderNodeBsdfDiffuse", {"Color": seen, "Normal": normal}))

    material = _new(name, shader, _SHADERS["ground"][1])
    for block in material, *images:
        block[tag] = True
    return material


def new_ground() -> Any:
    """Each landscape has its own, since its look is set on it."""
    return _named("ground")


def _is_ground(material: Any) -> bool:
    return bool(material and material.get(_TAG) == "ground" and not material.library)


def is_ours(material: Any) -> bool:
    return any(key.startswith("landscape_") for key in material.keys())  # noqa: SIM118


def look_shown(terrain: Any) -> dict[str, Any] | None:
    """The inputs of the terrain's first material; None if that is not the add-on's ground."""
    material = next(iter(terrain.data.materials), None)
    return ground.inputs_in(material.node_tree) if material and material.node_tree else None


def apply_look(terrain: Any, look: Mapping[str, Any]) -> None:
    """Set the inputs whose values the stack has changed. Others keep what the user may have typed in the node."""
    values = {key: list(look[key]) if isinstance(look[key], tuple) else look[key] for key in ground.INPUTS}
    for slot, material in enumerate(terrain.data.materials):
        if not _is_ground(material):
            continue
        applied = material[_APPLIED].to_dict() if _APPLIED in material else {}
        changed = {key: value for key, value in values.items() if applied.get(key) != value}
        if changed:
            material = _own(terrain, slot)
            ground.set_inputs(material.node_tree, changed)
            material[_APPLIED] = values


def apply_land_use(terrain: Any, world: World) -> None:
    """Show the world's roads and fields, if it has any."""
    if land_use.write_attribute(terrain.data, world):
        for material in filter(_is_ground, terrain.data.materials):
            ground.add_land_use(material.node_tree)


def apply_picture(terrain: Any, world: World) -> None:
    """Show the world's colour picture, if it has one, at its own resolution."""
    picture.write_uvs(terrain.data, world)
    content = picture.content_of(world)
    for slot, material in enumerate(terrain.data.materials):
        if _is_ground(material) and picture.shown_by(material) != content:
            picture.show(_own(terrain, slot).node_tree, world, content)


def _own(terrain: Any, slot: int) -> Any:
    """A duplicate shares its materials until one of them has to change."""
    slots = terrain.data.materials
    if slots[slot].users > 1:
        slots[slot] = slots[slot].copy()
    return slots[slot]


def _named(name: str) -> Any:
    material = _new(f"Landscape {name.title()}", *_SHADERS[name])
    material[_TAG] = name
    if name == "water":
        material.roughness = 0.2
    elif name == "mist":
        material.diffuse_color[3] = 0.04
    if name in ("water", "mist"):
        material.surface_render_method = "BLENDED"  # EEVEE's other way lets no colour through, and speckles
    return material


def _new(name: str, shader: Callable[[Nodes], Socket], color: tuple[float, float, float]) -> Any:
    material: Any = bpy.data.materials.new(name)
    material.diffuse_color, material.roughness = (*color, 1), 1.0
    if hasattr(material, "cycles"):
        material.cycles.emission_sampling = "NONE"  # haze is emission, but must not make every face a lamp
    nodes = Nodes(empty_node_tree(material))
    nodes.add("ShaderNodeOutputMaterial", {"Surface": shader(nodes)})
    nodes.arrange()
    return material


def _image(name: str, pixels: Array, *, is_data: bool = False) -> Any:
    """Packed in the file, from rows of RGB bytes with the top one first."""
    rows, cols = pixels.shape[:2]
    image: Any = bpy.data.images.new(name, cols, rows, is_data=is_data)
    values = np.ones((rows, cols, 4), np.float32)
    values[..., :3] = pixels[::-1] / np.float32(255)
    image.pixels.foreach_set(values.ravel())
    image.pack()
    return image
