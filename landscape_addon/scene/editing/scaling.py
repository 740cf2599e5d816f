"""The scene's unit scale and a landscape's model scale.

A landscape is always built in real metres. Both scales go into the terrain's delta scale, which leaves its ordinary
scale to the user.
"""

from __future__ import annotations

import math
from typing import Any

import bpy

from ...core.steps.look import Look

_APPLIED = "landscape_applied_scale"


def scene_unit(scene: Any) -> float:
    """Metres in one Blender unit."""
    units = scene.unit_settings
    return 1.0 if units.system == "NONE" else float(units.scale_length)


def unit_of(terrain: Any) -> float:
    """The scene's unit when the landscape was added or last matched to it. The user's assets are modelled in it."""
    return float(terrain.landscape.unit_scale) if terrain.is_property_set("landscape") else 1.0


def matches(terrain: Any, scene: Any) -> bool:
    return math.isclose(unit_of(terrain), scene_unit(scene), rel_tol=1e-5)


def look_of(terrain: Any) -> Any:
    """The settings of the Look step that counts, which hold the model scale; None if there is none."""
    steps = terrain.landscape.steps if terrain.is_property_set("landscape") else ()
    return next((item.settings for item in reversed(steps) if item.type == Look.type and not item.mute), None)


def factor_of(terrain: Any) -> float:
    """Blender units for one real metre, as the stack asks."""
    look = look_of(terrain)
    return 1 / (unit_of(terrain) * (float(look.model_scale) if look else 1.0))


def applied_to(terrain: Any) -> float:
    """The factor that the terrain has now."""
    return float(terrain.get(_APPLIED, 1.0))


def apply(terrain: Any) -> bool:
    """Give the terrain the factor that its stack asks for. True if that is another than it had."""
    change = factor_of(terrain) / applied_to(terrain)
    if math.isclose(change, 1, rel_tol=1e-6):
        return False
    terrain[_APPLIED] = factor_of(terrain)
    terrain.delta_scale *= change
    bpy.context.view_layer.update()  # strokes, the camera and the sun go by the terrain's matrix
    return True
