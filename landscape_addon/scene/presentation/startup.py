"""Telling what is still as Blender's startup file has it, and recording what the add-on has replaced once."""

from __future__ import annotations

from typing import Any

import numpy as np

TAG = "landscape_lighting"
"""On the add-on's own camera, sun and world."""
_RECORD = "landscape_replaced"
_ROLES = "Camera", "Sun", "Sky", "Contrast", "Cycles"

_CAMERA = {"location": (7.3589, -6.9258, 4.9583), "rotation_euler": (1.1093, 0, 0.8149)}
_CAMERA_DATA = {"type": "PERSP", "lens": 50, "clip_start": 0.1, "clip_end": 100, "shift_x": 0, "shift_y": 0}
_LIGHT = {"location": (4.0762, 1.0055, 5.9039), "rotation_euler": (0.6503, 0.0552, 1.8664)}
_LIGHT_DATA = {"type": "POINT", "energy": 1000, "color": (1, 1, 1)}
_BACKGROUND = (0.0509, 0.0509, 0.0509, 1), 1.0
_EEVEE = {"taa_render_samples": 64, "use_raytracing": False}


def is_default_camera(found: Any) -> bool:
    return found.type == "CAMERA" and _is_unbound(found) and _has(found, _CAMERA) and _has(found.data, _CAMERA_DATA)


def is_default_light(found: Any) -> bool:
    return found.type == "LIGHT" and _is_unbound(found) and _has(found, _LIGHT) and _has(found.data, _LIGHT_DATA)


def is_default_world(world: Any) -> bool:
    nodes = world.node_tree.nodes if world.node_tree and world.name == "World" else ()
    if sorted(node.type for node in nodes) != ["BACKGROUND", "OUTPUT_WORLD"]:
        return False
    inputs = next(node for node in nodes if node.type == "BACKGROUND").inputs
    return all(_has(socket, {"default_value": value}) for socket, value in zip(inputs, _BACKGROUND, strict=False))


def has_default_view(scene: Any) -> bool:
    return _has(scene.view_settings, {"view_transform": "AgX", "look": "None"})


def has_default_engine(scene: Any) -> bool:
    """EEVEE counts as chosen once its quality has been set."""
    return "EEVEE" in scene.render.engine and _has(scene.eevee, _EEVEE)


def record(scene: Any, role: str, landscape: str = "") -> None:
    """Note that the add-on has set this, for the landscape of this identity."""
    scene[_RECORD] = {**_recorded(scene), role: landscape}


def is_recorded(scene: Any, role: str) -> bool:
    return role in _recorded(scene)


def recorded_for(scene: Any, role: str) -> str:
    return _recorded(scene).get(role, "")


def _recorded(scene: Any) -> dict[str, str]:
    if _RECORD in scene:
        return dict(scene[_RECORD])
    # Versions without the record set all of them together.
    return dict.fromkeys(_ROLES, "") if any(TAG in found for found in scene.objects) else {}


def _is_unbound(found: Any) -> bool:
    return not (found.parent or found.constraints or found.animation_data or found.data.animation_data)


def _has(owner: Any, values: dict[str, Any]) -> bool:
    pairs = ((getattr(owner, key), value) for key, value in values.items())
    return all(now == value if isinstance(value, str) else np.allclose(now, value, atol=1e-4) for now, value in pairs)
