"""What the user has painted on the terrain: reading it as a map, and resampling it to another resolution."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...core.common.errors import LandscapeError, suggestion
from ...core.common.types import Array, Grid
from ...core.grid.resample import resample
from ...core.model.world import World
from ..common import attributes
from ..output import terrain_mesh, uv_map

_FINEST = "landscape_finest_paint"
_COLORS = ("FLOAT_COLOR", "BYTE_COLOR")
_NEAREST = ("INT", "INT8", "BOOLEAN", "INT32_2D")


def paintable(mesh: Any) -> list[str]:
    return [found.name for found in _user_attributes(mesh) if found.data_type in ("FLOAT", *_COLORS)]


def painted(mesh: Any, name: str) -> Grid:
    """An attribute's value, or its colour's brightness, on the terrain's grid."""
    if mesh.is_editmode:
        raise LandscapeError("what is painted on the terrain cannot be read in Edit Mode")
    shape = terrain_mesh.shape_of(mesh)
    if shape is None or name not in paintable(mesh):
        raise LandscapeError(
            f"the terrain has no painted attribute named '{name}'. {suggestion(name, paintable(mesh))}"
        )
    return _on_vertices(mesh, mesh.attributes[name], shape)[..., :3].mean(axis=2, dtype=np.float32)


def new_paint_attribute(mesh: Any, name: str, values: Grid | None) -> str:
    """Add a colour attribute, black or of the given greys, and give the name that it got."""
    shape = terrain_mesh.shape_of(mesh)
    if shape is None:
        raise LandscapeError("there is no terrain to paint on yet")
    colors = np.ones((*shape, 4), np.float32)
    colors[..., :3] = 0 if values is None else resample(values.astype(np.float32), shape)[..., None]
    name = mesh.attributes.new(name, "FLOAT_COLOR", "POINT").name
    attributes.write(mesh, name, terrain_mesh.on_vertices(mesh, colors))
    return name


@contextmanager
def preserving_paint(terrain: Any, world: World) -> Iterator[None]:
    """Keep the user's attributes and vertex groups through a block that gives the mesh this world's faces."""
    mesh, shape = terrain.data, world.terrain.shape
    old = terrain_mesh.shape_of(mesh)
    if old is None or terrain_mesh.fits(mesh, world):
        yield
        return
    layers = [
        (found.name, found.data_type, found.domain, _as_grid(mesh, found, old)) for found in _user_attributes(mesh)
    ]
    groups = _weights(terrain, old)
    active = mesh.color_attributes.active_color_name
    yield
    for name, data_type, domain, values in layers:
        size = (shape[0] - 1, shape[1] - 1) if domain == "FACE" else shape
        values = _nearest(values, size) if data_type in _NEAREST else _rescaled(mesh, name, values, size)
        if domain == "FACE":
            values = values.reshape(size[0] * size[1], -1)[terrain_mesh.cell_of_faces(mesh)]
        else:
            values = terrain_mesh.on_vertices(mesh, values)
        if domain == "CORNER":
            values = values[attributes.read(mesh.attributes[".corner_vert"])]
        attributes.write(mesh, name, values, data_type, domain)
    if active in mesh.color_attributes:
        mesh.color_attributes.active_color_name = active
    for name, weights in groups.items():
        group = terrain.vertex_groups.get(name) or terrain.vertex_groups.new(name=name)
        spread = terrain_mesh.on_vertices(mesh, _rescaled(mesh, f"group {name}", weights[..., None], shape))
        levels = np.rint(255 * spread.clip(0, 1)).ravel()
        for level in np.unique(levels[levels > 0]):
            group.add(np.flatnonzero(levels == level).tolist(), float(level) / 255, "REPLACE")


def _user_attributes(mesh: Any) -> list[Any]:
    return [
        found
        for found in mesh.attributes
        if found.data_type in attributes.LAYOUTS
        and found.domain != "EDGE"
        and found.name not in ("position", uv_map.NAME)
        and not found.name.startswith((".", terrain_mesh.MAP_PREFIX))
    ]


def _as_grid(mesh: Any, attribute: Any, shape: tuple[int, int]) -> Array:
    if attribute.domain == "FACE":
        values = attributes.read(attribute)
        cells = np.zeros(((shape[0] - 1) * (shape[1] - 1), *values.shape[1:]), values.dtype)
        cells[terrain_mesh.cell_of_faces(mesh)] = values
        return cells.reshape(shape[0] - 1, shape[1] - 1, -1)
    return _on_vertices(mesh, attribute, shape)


def _on_vertices(mesh: Any, attribute: Any, shape: tuple[int, int]) -> Array:
    """(rows, columns, channels)."""
    if attribute.domain == "FACE":
        return _nearest(_as_grid(mesh, attribute, shape), shape)
    values = attributes.read(attribute)
    if attribute.domain == "CORNER":
        corners, values = values, np.zeros((len(mesh.vertices), *values.shape[1:]), values.dtype)
        values[attributes.read(mesh.attributes[".corner_vert"])] = corners
    return values[: shape[0] * shape[1]].reshape(*shape, -1)


def _weights(terrain: Any, shape: tuple[int, int]) -> dict[str, Grid]:
    weights = np.zeros((len(terrain.vertex_groups), len(terrain.data.vertices)), np.float32)
    for vertex in terrain.data.vertices if len(weights) else ():
        for entry in vertex.groups:
            weights[entry.group, vertex.index] = entry.weight
    return {group.name: weights[group.index, : shape[0] * shape[1]].reshape(shape) for group in terrain.vertex_groups}


def _nearest(values: Array, shape: tuple[int, int]) -> Array:
    rows, cols = (
        ((np.arange(new) + 0.5) * old / new).astype(int) for new, old in zip(shape, values.shape, strict=False)
    )
    return values[rows][:, cols]


def _rescaled(mesh: Any, name: str, values: Grid, shape: tuple[int, int]) -> Grid:
    """The finest version is kept in the mesh, so that working at preview resolution for a while does not blur it."""

    def resized(layer: Grid, to: tuple[int, ...]) -> Grid:
        return np.dstack([resample(np.ascontiguousarray(part), (to[0], to[1])) for part in np.moveaxis(layer, 2, 0)])

    if _FINEST not in mesh:
        mesh[_FINEST] = {}
    key = f"{zlib.crc32(name.encode()):x}"
    kept = mesh[_FINEST].pop(key, None)
    if kept is not None and kept["shape"][2] == values.shape[2] and kept["shape"][0] > values.shape[0]:
        finest = np.frombuffer(zlib.decompress(kept["data"]), np.float32).reshape(tuple(kept["shape"]))
        change = values - resized(finest, values.shape)
        limits = np.minimum(finest.min(), values.min()), np.maximum(finest.max(), values.max())
        values = np.clip(finest + resized(change, finest.shape), *limits)
    if shape[0] < values.shape[0]:
        mesh[_FINEST][key] = {"shape": values.shape, "data": zlib.compress(values.astype(np.float32).tobytes(), 1)}
    return resized(values, shape)
