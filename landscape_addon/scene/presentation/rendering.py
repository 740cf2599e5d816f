"""Render settings, and saving and rendering a scene in batch."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import bpy

from ...core.common.errors import LandscapeError
from ...core.common.files import replacing
from ..common.compat import can_denoise
from ..output import terrain_mesh
from . import startup

_FOR_DAYLIGHT = {
    "denoising_prefilter": "ACCURATE",
    "denoising_quality": "BALANCED",
    "max_bounces": 4,
    "diffuse_bounces": 2,
    "glossy_bounces": 2,
    "caustics_reflective": False,
    "caustics_refractive": False,
}
"""Daylight on open ground needs few bounces."""


def use_cycles(scene: Any, *, samples: int, size: tuple[int, int] | None = None) -> None:
    """Cycles needs no graphics card."""
    scene.render.engine = "CYCLES"
    if size:
        scene.render.resolution_x, scene.render.resolution_y, scene.render.resolution_percentage = *size, 100
    _set_up(scene, _settings(samples))


def offer_cycles(scene: Any, *, samples: int) -> None:
    """As `use_cycles`, but once for a scene, and only for settings that the user has not made."""
    if startup.is_recorded(scene, "Cycles"):
        return
    if startup.has_default_engine(scene):
        scene.render.engine = "CYCLES"
    if scene.render.engine == "CYCLES":
        _set_up(
            scene, {key: value for key, value in _settings(samples).items() if not scene.cycles.is_property_set(key)}
        )


def _settings(samples: int) -> dict[str, Any]:
    return {"samples": samples, "use_denoising": can_denoise(), **_FOR_DAYLIGHT}


def _set_up(scene: Any, settings: dict[str, Any]) -> None:
    startup.record(scene, "Cycles")
    for key, value in settings.items():
        setattr(scene.cycles, key, value)
    # Blender asks for a graphics card to draw strokes that a step points at, even though they are hidden.
    if all(found.hide_render for found in scene.objects if found.type == "GREASEPENCIL"):
        for layer in scene.view_layers:
            if hasattr(layer, "use_grease_pencil"):
                layer.use_grease_pencil = False


def is_preview(terrain: Any) -> bool:
    """Whether the scene holds the landscape in Preview, at a resolution that this has limited."""
    shape, landscape = terrain_mesh.shape_of(terrain.data), terrain.landscape
    return bool(shape and landscape.quality == "PREVIEW" and max(shape) >= landscape.preview_resolution)


def render(scene: Any, path: Path) -> None:
    scene.render.image_settings.file_format = "PNG"
    with replacing(path) as partial:
        try:
            bpy.ops.render.render(scene=scene.name)
            bpy.data.images["Render Result"].save_render(str(partial.absolute()), scene=scene)
        except RuntimeError as error:
            raise LandscapeError(f"{path}: cannot be rendered: {error}") from error


def save(path: Path) -> None:
    with replacing(path) as partial:
        try:
            bpy.ops.wm.save_as_mainfile(filepath=str(partial.absolute()), copy=True, compress=True)
        except RuntimeError as error:
            raise LandscapeError(f"{path}: cannot be saved: {error}") from error
