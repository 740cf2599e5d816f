"""Showing a map in colour on the terrain."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..common import attributes
from . import terrain_mesh

_COLORS = terrain_mesh.MAP_PREFIX + ".preview"
GROUND_COLORS = terrain_mesh.MAP_PREFIX + ".solid"
"""The colour attribute that is shown when no map is."""
_RAMP = np.array([[0.03, 0.04, 0.16], [0.02, 0.25, 0.45], [0.1, 0.6, 0.25], [0.95, 0.75, 0.05], [1.0, 0.2, 0.03]])


def paint_map(terrain: Any) -> bool:
    """Make the colour attribute show the chosen map, dark blue at 0 and red at 1 or its greatest. False if none."""
    mesh = terrain.data
    if mesh.is_editmode:  # its attributes are out of reach
        return False
    values = terrain_mesh.read_map(mesh, terrain.landscape.show_map) if terrain.landscape.show_map else None
    if values is None:
        if _COLORS in mesh.attributes:
            mesh.attributes.remove(mesh.attributes[_COLORS])
            if GROUND_COLORS in mesh.attributes:
                mesh.color_attributes.active_color_name = GROUND_COLORS
        return False
    low, high = min(0.0, float(values.min())), max(1.0, float(np.percentile(values[::7], 99)))
    table = [np.interp(np.arange(256), np.linspace(0, 255, len(_RAMP)), channel) for channel in _RAMP.T]
    shades = (np.clip((values - low) / (high - low), 0, 1) * 255).astype(np.uint8)
    attributes.write(mesh, _COLORS, np.column_stack([*table, np.ones(256)]).astype(np.float32)[shades])
    mesh.color_attributes.active_color_name = _COLORS
    mesh.update()
    return True


def is_shown(mesh: Any) -> bool:
    return _COLORS in mesh.attributes


def show_map(terrain: Any, context: Any) -> None:
    shown = paint_map(terrain)
    for area in context.screen.areas if context.screen else ():
        if area.type == "VIEW_3D":
            shading = area.spaces.active.shading
            if shown:
                shading.type = "SOLID"
                shading.color_type = "VERTEX"
            elif shading.color_type == "VERTEX" and GROUND_COLORS not in terrain.data.attributes:
                shading.color_type = "MATERIAL"
