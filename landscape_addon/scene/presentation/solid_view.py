"""Showing a landscape in its colours in Solid view, which can show colour attributes but no materials.

The ground gets such an attribute. Plants and houses have one in `tint`, and Blender shows the rest in each object's
own colour.
"""

from __future__ import annotations

from typing import Any

import bpy
import numpy as np

from ...core.common.types import Array
from ...core.model.maps import KNOWN
from .. import materials
from ..common import attributes
from ..output import adaptive, instancing, map_preview, outputs, terrain_mesh
from ..output.map_preview import GROUND_COLORS

_SHOWS, _CANVAS, _SWITCHED = "landscape_solid_colors", "landscape_canvas", "landscape_solid_view"
_WHITE, _DEFAULT_GREY = (1, 1, 1, 1), (0.8, 0.8, 0.8, 1)


def key_of(mesh: Any) -> str:
    """What the mesh's colours were made from; "" if it has none."""
    return str(mesh.get(_SHOWS, "")) if GROUND_COLORS in mesh.attributes else ""


def inputs_of(mesh: Any) -> dict[str, Any]:
    """What `core.presentation.vertex_colors` takes besides the look."""
    normals = np.empty((len(mesh.vertices), 3), np.float32)
    mesh.vertex_normals.foreach_get("vector", normals.reshape(-1))
    names = {*KNOWN, "convexity"}.intersection(terrain_mesh.map_names(mesh))
    maps = {str(name): values for name in names if (values := terrain_mesh.read_map(mesh, name)) is not None}
    spacing = terrain_mesh.extent(mesh) / max(terrain_mesh.shape_of(mesh) or (1,))
    places = attributes.read(mesh.attributes["position"])
    return {"places": places, "upright": normals[:, 2], "maps": maps, "spacing": spacing}


def write(terrain: Any, colors: Array, key: str) -> None:
    """`colors` are rows of sRGB bytes."""
    mesh, values = terrain.data, np.ones((len(colors), 4), np.float32)
    values[:, :3] = colors / np.float32(255)
    attribute = mesh.attributes.get(GROUND_COLORS) or mesh.attributes.new(GROUND_COLORS, "BYTE_COLOR", "POINT")
    attribute.data.foreach_set("color_srgb", values.reshape(-1))
    mesh[_SHOWS] = key
    activate(mesh)
    mesh.update()


def remove(mesh: Any) -> None:
    if GROUND_COLORS in mesh.attributes:
        mesh.attributes.remove(mesh.attributes[GROUND_COLORS])


def activate(mesh: Any) -> None:
    """Make the ground's colours the attribute that is shown, unless that is a map."""
    active = mesh.color_attributes.active_color_name
    if GROUND_COLORS in mesh.attributes and active != GROUND_COLORS and not map_preview.is_shown(mesh):
        mesh[_CANVAS], mesh.color_attributes.active_color_name = active, GROUND_COLORS


def give_canvas(mesh: Any) -> None:
    """Vertex Paint would paint on the ground's colours. Give it the user's last attribute, or a new one."""
    colors = mesh.color_attributes
    if colors.active_color_name == GROUND_COLORS:
        name = (
            mesh[_CANVAS] if mesh.get(_CANVAS, "") in colors else colors.new("Attribute", "BYTE_COLOR", "CORNER").name
        )
        colors.active_color_name = name
        if colors.default_color_name == GROUND_COLORS:
            colors.default_color_name = name
        mesh.update()


def color_objects(terrain: Any) -> None:
    """Give the parts that are still white the colour of their material."""
    for found in terrain, *outputs.of(terrain).values(), *adaptive.of(terrain):
        if tuple(found.color) == _WHITE:
            collection = instancing.source_of(found)[0]
            slots = (slot for one in (collection.all_objects if collection else [found]) for slot in one.material_slots)
            if material := next((slot.material for slot in slots if slot.material), None):
                found.color = material.diffuse_color


def switch_views() -> None:
    """Have each screen's viewports show colour attributes, once, unless objects of the user's would lose colour."""
    for window in bpy.context.window_manager.windows:
        if _SWITCHED not in window.screen and not window.screen.is_temporary:
            window.screen[_SWITCHED] = True
            if not any(map(_has_own_color, bpy.data.objects)):
                views = (area.spaces.active.shading for area in window.screen.areas if area.type == "VIEW_3D")
                for shading in (one for one in views if one.type == "SOLID" and one.color_type == "MATERIAL"):
                    shading.color_type = "VERTEX"


def _has_own_color(found: Any) -> bool:
    used = (slot.material for slot in found.material_slots if slot.material) if found.type == "MESH" else ()
    return any(not materials.is_ours(one) and not np.allclose(one.diffuse_color, _DEFAULT_GREY) for one in used)
