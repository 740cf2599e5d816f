"""Saving and rendering a scene in batch."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import bpy

from ...core.common.errors import LandscapeError
from ...core.common.files import replacing
from ..common.compat import can_denoise


def use_cycles(scene: Any, *, samples: int, size: tuple[int, int] | None = None) -> None:
    """Cycles needs no graphics card, and daylight on open ground needs few bounces."""
    scene.render.engine = "CYCLES"
    if size:
        scene.render.resolution_x, scene.render.resolution_y, scene.render.resolution_percentage = *size, 100
    cycles = scene.cycles
    cycles.samples, cycles.use_denoising = samples, can_denoise()
    cycles.denoising_prefilter, cycles.denoising_quality = "ACCURATE", "BALANCED"
    cycles.max_bounces, cycles.diffuse_bounces, cycles.glossy_bounces = 4, 2, 2
    cycles.caustics_reflective = cycles.caustics_refractive = False
    # Blender asks for a graphics card to draw strokes that a step points at, even though they are hidden.
    if all(found.hide_render for found in scene.objects if found.type == "GREASEPENCIL"):
        for layer in scene.view_layers:
            if hasattr(layer, "use_grease_pencil"):
                layer.use_grease_pencil = False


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
