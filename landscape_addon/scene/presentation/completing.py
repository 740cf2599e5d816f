"""Giving a scene what it lacks for a picture of a landscape, before any render.

Only what is missing or still Blender's default is set, and each thing once: what the user puts back stays.
"""

from __future__ import annotations

import threading
from typing import Any

import bpy
from bpy.app import handlers

from ..editing import landscapes
from ..updating.undoing import outside_undo
from . import lighting, startup

_PATIENCE = 10.0
"""Seconds for which a render waits for the scene to be completed."""


def complete(scene: Any, terrain: Any) -> None:
    if _needs_camera(scene):
        lighting.add_camera(scene, terrain)
    scene.camera = _camera_of(scene) if scene.camera is None else scene.camera
    if _needs_sun(scene):
        lighting.add_sun(scene, terrain)
    if _needs_sky(scene):
        lighting.add_sky(scene, terrain)
    if any(startup.TAG in found for found in scene.objects if found.type == "LIGHT"):  # which it is made for
        lighting.add_contrast(scene)


def complete_for_any(scene: Any) -> None:
    """For the active landscape, or else the first that is rendered."""
    if terrain := subject_of(scene):
        complete(scene, terrain)


def subject_of(scene: Any) -> Any:
    built = [found for found in landscapes.among(scene.objects) if landscapes.is_built(found)]
    active = landscapes.active(bpy.context) if built and scene == bpy.context.scene else None
    return next((found for found in (active, *built) if found in built and scene.is_editable), None)


def _camera_of(scene: Any) -> Any:
    """The one that Blender would render from."""
    return scene.camera or next((found for found in scene.objects if found.type == "CAMERA"), None)


def _needs_camera(scene: Any) -> bool:
    camera = _camera_of(scene)
    return camera is None or (startup.is_default_camera(camera) and not startup.is_recorded(scene, "Camera"))


def _needs_sun(scene: Any) -> bool:
    """A sun that the user deleted stays away for as long as the landscape that it was added for is there."""
    if startup.is_recorded(scene, "Sun"):
        owner = startup.recorded_for(scene, "Sun")
        if not owner or any(found.landscape.identity == owner for found in landscapes.among(scene.objects)):
            return False
    nodes = scene.world.node_tree.nodes if scene.world and scene.world.node_tree else ()
    has_daylight = any(node.type in ("TEX_ENVIRONMENT", "TEX_SKY") for node in nodes)
    lights = (found for found in scene.objects if found.type == "LIGHT")
    return not has_daylight and all(map(startup.is_default_light, lights))


def _needs_sky(scene: Any) -> bool:
    return not startup.is_recorded(scene, "Sky") and (scene.world is None or startup.is_default_world(scene.world))


@handlers.persistent
def _before_render(scene: Any, *_: Any) -> None:
    """F12 and the Render menu call this from the render's thread, where data must not be changed.

    A script's render is left alone, unless it would be from the startup file's camera.
    """
    if threading.current_thread() is threading.main_thread():
        if scene.camera and startup.is_default_camera(scene.camera):
            complete_for_any(scene)
    elif landscapes.among(scene.objects) and (_needs_camera(scene) or _needs_sun(scene) or _needs_sky(scene)):
        done = threading.Event()

        def on_main_thread() -> None:
            try:
                if not done.is_set():
                    with outside_undo():
                        complete_for_any(scene)
                        bpy.context.view_layer.update()
            finally:
                done.set()

        bpy.app.timers.register(on_main_thread)
        done.wait(_PATIENCE)
        done.set()


HANDLERS = {"render_init": _before_render}
