"""The collections that a user scatters, as plain coloured models for export."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ...core.common.types import Array
from ...core.model.world import Model
from ..common import attributes
from ..output import instancing
from ..updating import builder

_GREY = (0.8, 0.8, 0.8, 1.0)


def with_collections(tables: Sequence[Mapping[str, Any]], preview: int | None) -> dict[str, Any]:
    """A stack for the worker, with a model for each child of the collections that it shows."""
    names = builder.run_task("collections", tables=tables, preview=preview)
    models = {found.name: _models(found) for found in bpy.data.collections if found.name in names and found.all_objects}
    return {"tables": tables, "preview": preview, "collections": models}


def _models(collection: Any) -> list[Model]:
    return [model_of(child) for child in instancing.children_of(collection)]


def model_of(child: Any) -> Model:
    """An object or a collection as an instancer shows it. Each triangle has three vertices of its own."""
    # A collection in no scene is evaluated only through the instancer, which the graph has then.
    graph = bpy.context.evaluated_depsgraph_get()
    if isinstance(child, bpy.types.Collection):
        shift = Matrix.Translation(-child.instance_offset)
        pieces = [_piece(one.evaluated_get(graph), shift @ one.matrix_world) for one in child.all_objects]
    else:
        pieces = [_piece(child.evaluated_get(graph), child.matrix_world.to_3x3().to_4x4())]
    corners = np.concatenate([np.empty((0, 7)), *pieces], dtype=np.float32)
    faces = np.arange(len(corners), dtype=np.int32).reshape(-1, 3)
    return Model(corners[:, :3], faces, "solid", {"tint": corners[:, 3:]}, smooth=False)


def _piece(shown: Any, placing: Any) -> Array:
    """The position and colour of each triangle's corners."""
    mesh = shown.to_mesh() if shown.type in ("MESH", "CURVE", "SURFACE", "FONT") else None
    if mesh is None or not len(mesh.polygons):
        return np.empty((0, 7))
    try:
        count, matrix = len(mesh.loop_triangles), np.array(placing)
        corners, slots = np.empty((count, 3), np.int32), np.empty(count, np.int32)
        mesh.loop_triangles.foreach_get("vertices", corners.reshape(-1))
        mesh.loop_triangles.foreach_get("material_index", slots)
        points = attributes.read(mesh.attributes["position"]) @ matrix[:3, :3].T + matrix[:3, 3]
    finally:
        shown.to_mesh_clear()
    colors = np.array([_color(slot.material) for slot in shown.material_slots] or [_GREY])
    corners = corners[:, ::-1] if placing.is_negative else corners
    return np.hstack([points[corners.ravel()], colors.take(np.repeat(slots, 3), axis=0, mode="clip")])


def _color(material: Any) -> tuple[float, ...]:
    """A plain base colour if it has one, and otherwise that of the viewport."""
    nodes = material.node_tree.nodes if material and material.node_tree else ()
    bases = [node.inputs["Base Color"] for node in nodes if node.type == "BSDF_PRINCIPLED"]
    if bases and not bases[0].is_linked:
        return tuple(bases[0].default_value)
    return tuple(material.diffuse_color) if material else _GREY
