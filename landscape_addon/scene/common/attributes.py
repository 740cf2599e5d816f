"""Attributes of meshes and drawings as arrays, and generated meshes."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.common.types import Array
from ...core.model.world import Model

# For each type: the field that holds the value, its columns and its dtype.
LAYOUTS: dict[str, tuple[str, int, Any]] = {
    "FLOAT": ("value", 1, np.float32),
    "INT": ("value", 1, np.int32),
    "INT8": ("value", 1, np.int32),
    "BOOLEAN": ("value", 1, np.bool_),
    "INT32_2D": ("value", 2, np.int32),
    "FLOAT2": ("vector", 2, np.float32),
    "FLOAT_VECTOR": ("vector", 3, np.float32),
    "FLOAT_COLOR": ("color", 4, np.float32),
    "BYTE_COLOR": ("color", 4, np.float32),
}


def read(attribute: Any) -> Array:
    field, columns, dtype = LAYOUTS[attribute.data_type]
    values = np.empty(len(attribute.data) * columns, dtype)
    attribute.data.foreach_get(field, values)
    return values.reshape(-1, columns) if columns > 1 else values


def write(owner: Any, name: str, values: Array, data_type: str = "", domain: str = "POINT") -> None:
    """Set an attribute, making it if need be: of `data_type`, or of the float type with as many columns."""
    attribute = owner.attributes.get(name)
    if attribute is None:
        data_type = data_type or {(): "FLOAT", (3,): "FLOAT_VECTOR", (4,): "FLOAT_COLOR"}[values.shape[1:]]
        attribute = owner.attributes.new(name, data_type, domain)
    field, _, dtype = LAYOUTS[attribute.data_type]
    attribute.data.foreach_set(field, np.ascontiguousarray(values, dtype).reshape(-1))


def set_faces(mesh: Any, corners: Array, quads: int) -> None:
    """Give a mesh that has none its faces: so many quads, and then triangles."""
    # Blender copies unsigned numbers here at once, and takes signed ones a hundred times as long.
    starts = np.arange(0, 4 * quads, 4, dtype=np.uint32), np.arange(4 * quads, corners.size, 3, dtype=np.uint32)
    mesh.loops.add(corners.size)
    mesh.polygons.add(sum(map(len, starts)))
    mesh.polygons.foreach_set("loop_start", np.concatenate(starts))
    write(mesh, ".corner_vert", corners)


def drop_selection(mesh: Any) -> None:
    """Blender selects what a script adds, which takes a byte for each vertex, edge and face."""
    for name in ".select_vert", ".select_edge", ".select_poly":
        if name in mesh.attributes:
            mesh.attributes.remove(mesh.attributes[name])


def fill_mesh(mesh: Any, model: Model) -> None:
    mesh.clear_geometry()
    if len(model.faces):
        mesh.vertices.add(len(model.vertices))
        write(mesh, "position", model.vertices)
        set_faces(mesh, model.faces, len(model.faces) if model.faces.shape[1] == 4 else 0)
        for name, values in model.attributes.items():
            if name == "uv":
                write(mesh, mesh.uv_layers.new(do_init=False).name, values[model.faces])
            else:
                write(mesh, name, values)
        mesh.update(calc_edges=True)
        drop_selection(mesh)
        if not model.smooth:
            mesh.shade_flat()
