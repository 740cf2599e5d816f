"""The terrain as a grid mesh, with its maps as attributes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.grid.types import Array, Grid
from ..core.world import Terrain
from . import attributes

MAP_PREFIX = "landscape_"
_BUILT_HEIGHTS = ".landscape_heights"
_SHAPE, _CELL_SIZE, _MAPS = "landscape_shape", "landscape_cell_size", "landscape_maps"


def shape_of(mesh: Any) -> tuple[int, int] | None:
    """Rows and columns; None if the mesh is not, or no longer, the grid that was built."""
    rows, cols = mesh.get(_SHAPE, (0, 0))
    whole = len(mesh.vertices) == rows * cols and len(mesh.polygons) == (rows - 1) * (cols - 1)
    return (rows, cols) if whole and _BUILT_HEIGHTS in mesh.attributes else None


def built_terrain(mesh: Any) -> Terrain | None:
    """The terrain as it was last built, whatever has been sculpted since."""
    shape = shape_of(mesh)
    return Terrain(attributes.read(mesh.attributes[_BUILT_HEIGHTS]).reshape(shape), mesh[_CELL_SIZE]) if shape else None


def extent(mesh: Any) -> float:
    """The length of the longer side, as last built; 1 if it never was."""
    return float(max(mesh.get(_SHAPE, (1,))) * mesh.get(_CELL_SIZE, 1))


def map_names(mesh: Any) -> list[str]:
    return list(mesh.get(_MAPS, ()))


def read_map(mesh: Any, name: str) -> Array | None:
    attribute = mesh.attributes.get(MAP_PREFIX + name)
    return attributes.read(attribute) if attribute else None


def positions(terrain: Terrain) -> Array:
    """(rows, columns, 3)."""
    points = np.empty((*terrain.shape, 3), np.float32)
    points[..., 0], points[..., 1], points[..., 2] = terrain.xs, terrain.ys[:, None], terrain.heights
    return points


def write_heights(mesh: Any, terrain: Terrain) -> None:
    """The faces are kept if the grid's shape is the same."""
    if shape_of(mesh) != terrain.shape:
        _write_grid(mesh, *terrain.shape)
    attributes.write(mesh, "position", positions(terrain))
    mesh.vertices[0].co = mesh.vertices[0].co  # Blender 4 keeps its old bounds unless a vertex is set
    attributes.write(mesh, _BUILT_HEIGHTS, terrain.heights.reshape(-1))
    mesh[_SHAPE], mesh[_CELL_SIZE] = terrain.shape, terrain.cell_size
    mesh.vertices[0].co = mesh.vertices[0].co  # nothing else makes Blender drop its cached bounds and normals
    mesh.update()


def write_maps(mesh: Any, maps: Mapping[str, Grid]) -> None:
    for name in map_names(mesh):
        if name not in maps and MAP_PREFIX + name in mesh.attributes:
            mesh.attributes.remove(mesh.attributes[MAP_PREFIX + name])
    for name, values in maps.items():
        attributes.write(mesh, MAP_PREFIX + name, values.reshape(-1))
    mesh[_MAPS] = list(maps)


def _write_grid(mesh: Any, rows: int, cols: int) -> None:
    """A grid's edges are known, and writing them is several times as fast as having Blender find them."""
    vertex = np.arange(rows * cols, dtype=np.int32).reshape(rows, cols)
    count_across = rows * (cols - 1)
    edges = np.empty((count_across + (rows - 1) * cols, 2), np.int32)
    edges[:count_across, 0], edges[count_across:, 0] = vertex[:, :-1].ravel(), vertex[:-1].ravel()
    edges[:count_across, 1], edges[count_across:, 1] = vertex[:, 1:].ravel(), vertex[1:].ravel()
    across, down = vertex.ravel()[:count_across].reshape(rows, cols - 1), vertex[:-1] + count_across
    mesh.clear_geometry()
    mesh.vertices.add(vertex.size)
    mesh.edges.add(len(edges))
    attributes.write(mesh, ".edge_verts", edges)
    corners = np.stack([vertex[:-1, :-1], vertex[1:, :-1], vertex[1:, 1:], vertex[:-1, 1:]], axis=-1)
    attributes.set_faces(mesh, corners.reshape(-1, 4))
    np.stack([down[:, :-1], across[1:], down[:, 1:], across[:-1]], axis=-1, out=corners)
    attributes.write(mesh, ".corner_edge", corners)
