"""The terrain as a mesh, with its maps as attributes.

The grid's vertices come first, row by row. Those of any insets follow, and their faces replace the cells they cover.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core.common.digest import digest
from ...core.common.identity import token
from ...core.common.types import Array, Grid, Points
from ...core.grid import topology
from ...core.grid.resample import sample
from ...core.model.world import Insets, Terrain, World
from ..common import attributes

MAP_PREFIX = "landscape_"
_BUILT_HEIGHTS, _BUILT_POSITIONS = ".landscape_heights", ".landscape_positions"
"""The second is only read: older files have it in place of `_OFF_GRID`."""
_OFF_GRID = "landscape_off_grid"
"""The bytes of the index, x and y of each vertex that was not put on a sample of the grid."""
_PLACE = np.dtype([("index", "<i4"), ("xy", "<f4", 2)])
_SHAPE, _CELL_SIZE, _MAPS = "landscape_shape", "landscape_cell_size", "landscape_maps"
_GROUND_SOURCE, _MAP_SOURCES = "landscape_ground_source", "landscape_map_sources"
"""Tokens of the arrays that were written. They are on the mesh, so that undo takes them back with it."""
_CHECKSUM = "landscape_checksum"
_INSETS, _COUNTS = "landscape_insets", "landscape_counts"


def shape_of(mesh: Any) -> tuple[int, int] | None:
    """The grid's rows and columns; None if the mesh is not, or no longer, the one that was built."""
    rows, cols = mesh.get(_SHAPE, (0, 0))
    counts = tuple(mesh.get(_COUNTS, (rows * cols, (rows - 1) * (cols - 1))))
    whole = (len(mesh.vertices), len(mesh.polygons)) == counts
    return (rows, cols) if whole and _BUILT_HEIGHTS in mesh.attributes else None


def extent_of(mesh: Any) -> float:
    """The longer side of the terrain as it was last built, in metres; 0 if it never was."""
    return float(max(mesh.get(_SHAPE, (0, 0))) * mesh.get(_CELL_SIZE, 0.0))


def built_terrain(mesh: Any) -> Terrain | None:
    """The terrain as it was last built, whatever has been sculpted since."""
    shape = shape_of(mesh)
    if shape is None:
        return None
    heights = attributes.read(mesh.attributes[_BUILT_HEIGHTS])[: shape[0] * shape[1]]
    return Terrain(heights.reshape(shape), mesh[_CELL_SIZE])


def built_positions(mesh: Any, built: Terrain) -> Points:
    """Where each vertex was put."""
    if stored := mesh.attributes.get(_BUILT_POSITIONS):
        return attributes.read(stored)
    if _OFF_GRID not in mesh:
        return _positions(built)
    points, places = np.empty((len(mesh.vertices), 3), np.float32), np.frombuffer(mesh[_OFF_GRID], _PLACE)
    points[: built.heights.size] = _positions(built)
    points[places["index"], :2], points[:, 2] = places["xy"], attributes.read(mesh.attributes[_BUILT_HEIGHTS])
    return points


def is_untouched(mesh: Any) -> bool:
    """A quick test that every vertex is where it was put. If it fails, `built_positions` has the last word."""
    return bool(shape_of(mesh)) and mesh.get(_CHECKSUM) == _checksum(attributes.read(mesh.attributes["position"]))


def _checksum(points: Points) -> str:
    return f"{zlib.crc32(np.ascontiguousarray(points, np.float32).data):x}"


def sources_of(mesh: Any, names: Iterable[str]) -> str:
    """A text that changes whenever one of these maps is written anew."""
    return " ".join(mesh.get(_MAP_SOURCES, {}).get(name, "") for name in names)


def fits(mesh: Any, world: World) -> bool:
    """Whether the mesh has the faces that the world needs."""
    return shape_of(mesh) == world.terrain.shape and mesh.get(_INSETS, "") == _layout(world.insets)


def on_vertices(mesh: Any, values: Array) -> Array:
    """Values of the shape (rows, columns, channels), for every vertex: on insets, those of the nearest samples."""
    flat = values.reshape(-1, values.shape[2])
    built = built_terrain(mesh) if _INSETS in mesh else None
    if built is None:
        return flat
    places = built.to_cells(built_positions(mesh, built)[len(flat) :]).T
    if values.dtype.kind == "f":
        between = np.column_stack([sample(layer.copy(), *places) for layer in np.moveaxis(values, 2, 0)])
    else:
        between = values[tuple(np.clip(np.rint(places).astype(int), 0, np.array(built.shape)[:, None] - 1))]
    return np.concatenate([flat, between])


def cell_of_faces(mesh: Any) -> Array | slice:
    """For each face, the flat index of the grid's square that it lies in."""
    built = built_terrain(mesh) if _INSETS in mesh else None
    if built is None:
        return slice(None)
    starts = np.empty(len(mesh.polygons), np.uint32)
    mesh.polygons.foreach_get("loop_start", starts)
    corners, points = attributes.read(mesh.attributes[".corner_vert"]), built_positions(mesh, built)[:, :2]
    inside = (points[corners[starts]] + points[corners[starts + 1]] + points[corners[starts + 2]]) / 3
    rows, cols = np.clip(built.to_cells(inside).astype(int), 0, np.array(built.shape) - 2).T
    return rows * (built.shape[1] - 1) + cols


def extent(mesh: Any) -> float:
    """The length of the longer side, as last built; 1 if it never was."""
    return float(max(mesh.get(_SHAPE, (1,))) * mesh.get(_CELL_SIZE, 1))


def map_names(mesh: Any) -> list[str]:
    return list(mesh.get(_MAPS, ()))


def read_map(mesh: Any, name: str) -> Array | None:
    attribute = mesh.attributes.get(MAP_PREFIX + name)
    return attributes.read(attribute) if attribute else None


def write_ground(mesh: Any, world: World) -> None:
    """The faces are kept if they fit, and nothing is written if the mesh has this very ground."""
    terrain, insets = world.terrain, world.insets
    source = token(terrain, *((insets.tree, insets.offsets, insets.shifts) if insets else ()))
    if mesh.get(_GROUND_SOURCE) == source and shape_of(mesh):
        return
    points = _positions(terrain)
    if insets:
        fine = world.inset_points().astype(np.float32)
        if insets.shifts is not None:
            fine[:, :2] += insets.shifts
        points = _joined(points, fine, insets)
    if not fits(mesh, world):
        mesh.clear_geometry()
        mesh.vertices.add(len(points))
        for key in _INSETS, _COUNTS:
            mesh.pop(key, None)
        _write_topology(mesh, topology.of_grid(terrain.shape, insets.tree if insets else None))
        if insets:
            mesh[_INSETS], mesh[_COUNTS] = _layout(insets), (len(points), len(mesh.polygons))
    mesh[_SHAPE], mesh[_CELL_SIZE] = terrain.shape, terrain.cell_size
    write_positions(mesh, points)
    mesh[_GROUND_SOURCE] = source


def write_positions(mesh: Any, points: Points) -> None:
    """Move the vertices, and count that as built."""
    mesh.pop(_GROUND_SOURCE, None)
    mesh[_CHECKSUM] = _checksum(points)
    attributes.write(mesh, "position", points)
    attributes.write(mesh, _BUILT_HEIGHTS, points[:, 2])
    if _BUILT_POSITIONS in mesh.attributes:
        mesh.attributes.remove(mesh.attributes[_BUILT_POSITIONS])
    mesh.pop(_OFF_GRID, None)
    if _INSETS in mesh:
        mesh[_OFF_GRID] = _off_grid(points, Terrain.blank(tuple(mesh[_SHAPE]), mesh[_CELL_SIZE])).tobytes()
    mesh.vertices[0].co = mesh.vertices[0].co  # nothing else makes Blender drop its cached bounds and normals
    mesh.update()


def write_maps(mesh: Any, world: World) -> None:
    """The world's maps must be on the terrain's grid."""
    for name in map_names(mesh):
        if name not in world.maps and MAP_PREFIX + name in mesh.attributes:
            mesh.attributes.remove(mesh.attributes[MAP_PREFIX + name])
    insets, written = world.insets, dict(mesh.get(_MAP_SOURCES, {}))
    sources = {
        name: token(grid, insets and insets.tree, insets and insets.maps.get(name)) for name, grid in world.maps.items()
    }
    for name, grid in world.maps.items():
        if written.get(name) != sources[name] or MAP_PREFIX + name not in mesh.attributes:
            attributes.write(mesh, MAP_PREFIX + name, _map_values(name, grid, insets))
    if written != sources:
        mesh.update_tag()
    mesh[_MAPS], mesh[_MAP_SOURCES] = list(world.maps), sources


def _map_values(name: str, grid: Grid, insets: Insets | None) -> Array:
    if insets is None:
        return grid.reshape(-1)
    fine = insets.maps[name] if name in insets.maps else insets.tree.spread(grid)
    return _joined(grid.reshape(-1), fine, insets)


def _joined(coarse: Array, fine: Array, insets: Insets) -> Array:
    """Values for the mesh's vertices from those for the grid's and the insets', which have the samples in common."""
    samples = insets.tree.samples
    whole = np.concatenate([coarse, fine[len(samples) :]])
    whole[samples] = fine[: len(samples)]
    return whole


def _off_grid(points: Points, grid: Terrain) -> Array:
    samples = points[: grid.heights.size].reshape(*grid.shape, 3)
    shifted = (samples[..., 0] != grid.xs.astype(np.float32)) | (samples[..., 1] != grid.ys.astype(np.float32)[:, None])
    indices = np.concatenate([np.flatnonzero(shifted), np.arange(shifted.size, len(points))])
    places = np.empty(len(indices), _PLACE)
    places["index"], places["xy"] = indices, points[indices, :2]
    return places


def _layout(insets: Insets | None) -> str:
    return digest(insets.tree.roots, insets.tree.splits) if insets else ""


def _positions(terrain: Terrain) -> Points:
    points = np.empty((*terrain.shape, 3), np.float32)
    points[..., 0], points[..., 1], points[..., 2] = terrain.xs, terrain.ys[:, None], terrain.heights
    return points.reshape(-1, 3)


def _write_topology(mesh: Any, made: topology.Topology) -> None:
    mesh.edges.add(len(made.edges))
    attributes.write(mesh, ".edge_verts", made.edges)
    attributes.set_faces(mesh, made.corners, made.quads)
    attributes.write(mesh, ".corner_edge", made.sides)
    attributes.drop_selection(mesh)
