"""The attribute from which the ground's material reads roads and fields."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.model.world import World
from ..common import attributes
from ..output import terrain_mesh
from .ground_nodes import PACKED, PACKED_MAPS

_SOURCES = "landscape_land_use_sources"


def write_attribute(mesh: Any, world: World) -> bool:
    """After the maps. False if the world has no roads."""
    used = all(name in world.maps for name in PACKED_MAPS)
    sources = terrain_mesh.sources_of(mesh, PACKED_MAPS)
    if used and (mesh.get(_SOURCES) != sources or PACKED not in mesh.attributes):
        mesh[_SOURCES] = sources
        parts: list[Any] = [terrain_mesh.read_map(mesh, name) for name in PACKED_MAPS]
        attributes.write(mesh, PACKED, np.column_stack(parts))
    elif not used and PACKED in mesh.attributes:
        mesh.attributes.remove(mesh.attributes[PACKED])
    return used
