"""The settings that an Import step starts from: several files, or a mesh."""

from __future__ import annotations

import json
from typing import Any

import bpy
import numpy as np
from bpy import props

from ...core.common.errors import LandscapeError
from ...core.common.types import Array
from ...core.model import settings
from ..common import attributes
from ..editing import scaling
from ..editing.bindings import Binding, FileBinding, absolute, binds
from .inputs import StoredBinding

MAX_TRIANGLES = 10_000_000


@binds(settings.Files)
class FilesBinding(FileBinding):
    """`KEY` is the first path. `KEY_tiles` lists them all as JSON, and counts only while it starts with that path."""

    def properties(self) -> dict[str, Any]:
        return {**super().properties(), f"{self.key}_tiles": props.StringProperty(options={"HIDDEN"})}

    def paths(self, group: Any) -> list[str]:
        first = getattr(group, self.key)
        try:
            tiles = [str(path) for path in json.loads(getattr(group, f"{self.key}_tiles"))]
        except (ValueError, TypeError):
            tiles = []
        return tiles if tiles[:1] == [first] else [first]

    def read(self, group: Any) -> Any:
        return [absolute(path, group.id_data.library) for path in self.paths(group)]

    def set_paths(self, group: Any, paths: list[str]) -> None:
        setattr(group, self.key, paths[0])
        setattr(group, f"{self.key}_tiles", json.dumps(paths) if len(paths) > 1 else "")


@binds("mesh")
class MeshBinding(Binding):
    """A mesh object. Triangles from a recipe are kept in `KEY_stored`, and used while no object is chosen."""

    def properties(self) -> dict[str, Any]:
        def usable(group: Any, found: Any) -> bool:
            return bool(found.type == "MESH" and group.id_data not in (found, found.parent))

        pointer = props.PointerProperty(type=bpy.types.Object, poll=usable, **self.described())
        return {self.key: pointer, **self._stored().properties()}

    def read(self, group: Any) -> Any:
        source = getattr(group, self.key)
        if source is None:
            return self._stored().read(group)
        if source.type != "MESH":
            raise LandscapeError(f"'{source.name}' is not a mesh")
        if source == group.id_data:
            raise LandscapeError("a terrain cannot start from itself. Choose another mesh.")
        return triangles_of(source)[0] / np.float32(scaling.factor_of(group.id_data))  # so that it stays on the mesh

    def write(self, group: Any, value: Any, label: str) -> None:
        self._stored().write(group, value, label)

    def sources(self, group: Any) -> list[Any]:
        return [source, source.data] if (source := getattr(group, self.key)) else []

    def _stored(self) -> StoredBinding:
        return StoredBinding(f"{self.key}_stored", self.kind, "")


def triangles_of(source: Any) -> tuple[Array, tuple[float, float, float]]:
    """An object's triangles with its modifiers and transform, and the point in the world that they are measured from.

    That point is the middle of the object seen from above, at height 0. A mesh without faces gives its vertices.
    """
    shown = source.evaluated_get(bpy.context.evaluated_depsgraph_get())
    live = not source.hide_viewport and _is_enabled_in(bpy.context.view_layer.layer_collection, source)
    if not live and (any(modifier.show_viewport for modifier in source.modifiers) or source.data.shape_keys):
        raise LandscapeError(
            f"'{source.name}' is deleted or disabled in viewports, so Blender does not run its modifiers. "
            "Bring it back, and hide it with the eye instead."
        )
    try:
        mesh = shown.to_mesh()
        if mesh is None or not len(mesh.vertices):
            raise LandscapeError(f"the mesh '{source.name}' is empty")
        count = len(mesh.loops) - 2 * len(mesh.polygons)
        if count > MAX_TRIANGLES:
            raise LandscapeError(f"'{source.name}' has {count:,} triangles, over the limit of {MAX_TRIANGLES:,}")
        local = attributes.read(mesh.attributes["position"])
        corners = np.empty((count, 3), np.int32)
        mesh.loop_triangles.foreach_get("vertices", corners.reshape(-1))
    finally:
        shown.to_mesh_clear()
    matrix = np.array(shown.matrix_world if live else _world_matrix(source))
    points = local @ matrix[:3, :3].T + matrix[:3, 3]
    used = points[np.bincount(corners.reshape(-1), minlength=len(points)) > 0] if count else points
    x, y = ((used[:, axis].min() + used[:, axis].max()) / 2 for axis in (0, 1))
    points = (points - [x, y, 0]).astype(np.float32)
    return np.take(points, corners, axis=0) if count else points[:, None], (x, y, 0.0)


def _is_enabled_in(layer: Any, source: Any) -> bool:
    """Whether the object is in this layer collection or under it, by a way that is not disabled."""
    if layer.collection.hide_viewport:
        return False
    inside = not layer.exclude and layer.collection in source.users_collection
    return inside or any(_is_enabled_in(child, source) for child in layer.children)


def _world_matrix(source: Any) -> Any:
    """The world matrix, which Blender does not compute for a disabled object."""
    if source.parent is None:
        return source.matrix_basis
    return _world_matrix(source.parent) @ source.matrix_parent_inverse @ source.matrix_basis
