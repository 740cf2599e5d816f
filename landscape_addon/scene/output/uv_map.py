"""The terrain's UV map: the view from above, from 0 to 1 between its edges, with north at the top."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...core.model.world import World
from ..common import attributes
from . import terrain_mesh

NAME = "Landscape UV"
_GIVEN = "landscape_uv_given"
"""On a mesh that has had the map. If that is gone, the user has removed or renamed it."""


@contextmanager
def kept(mesh: Any, world: World) -> Iterator[None]:
    """Have the map after a block that gives the mesh this world's faces. The user's choice of active map stays."""
    layers, is_same = mesh.uv_layers, terrain_mesh.fits(mesh, world)
    is_wanted = NAME in layers or _GIVEN not in mesh
    edited, rendered = layers.active and layers.active.name, next((one.name for one in layers if one.active_render), "")
    yield
    if is_same and _GIVEN in mesh:
        return
    if is_wanted and NAME not in mesh.uv_layers:
        places = attributes.read(mesh.attributes["position"])[:, :2] / np.array(world.terrain.size, "f4") + np.float32(
            0.5
        )
        corners = attributes.read(mesh.attributes[".corner_vert"])
        attributes.write(mesh, NAME, places.take(corners, axis=0), "FLOAT2", "CORNER")
    mesh[_GIVEN] = True
    if layer := mesh.uv_layers.get(edited or NAME):
        mesh.uv_layers.active = layer
    if layer := mesh.uv_layers.get(rendered or NAME):
        layer.active_render = True
