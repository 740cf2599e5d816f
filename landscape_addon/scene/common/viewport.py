"""Redrawing 3D viewports, and fitting them to a terrain, which is far larger than Blender's defaults expect."""

from __future__ import annotations

from typing import Any

import bpy
from mathutils import Vector

from ...core.model.world import World

_ENDS = ("eye", "target")


def redraw(*kinds: str) -> None:
    """Have every 3D viewport drawn again: its regions of these kinds, or with none all of it."""
    for window in bpy.context.window_manager.windows:
        for area in (area for area in window.screen.areas if area.type == "VIEW_3D"):
            for region in area.regions:
                if not kinds or region.type in kinds:
                    region.tag_redraw()


def fit(terrain: Any, world: World, *, frame: bool) -> None:
    """Widen the clip range until the terrain fits, and with `frame` bring it into view."""
    ground = world.terrain
    extent = max(ground.size) * max(abs(factor) for factor in terrain.matrix_world.to_scale())
    shown = {window.screen for window in bpy.context.window_manager.windows}
    for screen in bpy.data.screens:
        for space in (space for area in screen.areas for space in area.spaces if space.type == "VIEW_3D"):
            if space.clip_end < 5 * extent:
                space.clip_end = 10 * extent
                space.clip_start = max(space.clip_start, extent / 10_000)  # or the depth buffer runs out
            if frame and screen in shown and space.region_3d.view_perspective != "CAMERA":
                space.region_3d.view_location = terrain.matrix_world @ Vector((0, 0, float(ground.heights.mean())))
                space.region_3d.view_distance = 1.5 * extent
                if world.look["view"] == "custom":
                    _look_along(space.region_3d, *(terrain.matrix_world @ Vector(world.look[end]) for end in _ENDS))


def zoom_with(terrain: Any, height: float, factor: float) -> None:
    """Keep a terrain as it was in each view, now that it is `factor` times as wide. `height` is its mean."""
    centre = terrain.matrix_world @ Vector((0, 0, height))
    for window in bpy.context.window_manager.windows:
        for space in (area.spaces.active for area in window.screen.areas if area.type == "VIEW_3D"):
            for view in space.region_quadviews or [space.region_3d]:
                if view.view_perspective != "CAMERA":
                    view.view_location = centre + (view.view_location - centre) * factor
                    view.view_distance *= factor
            space.clip_start *= min(factor, 1)


def _look_along(view: Any, eye: Vector, target: Vector) -> None:
    view.view_location, view.view_distance = target, (target - eye).length
    view.view_rotation = (target - eye).to_track_quat("-Z", "Y")
