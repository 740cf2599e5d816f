"""A sun, a sky and a camera that suit a landscape, and that follow its look until the user changes them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import bpy
import numpy as np
from mathutils import Vector

from ...core.common.digest import digest
from ...core.terrain import framing
from ..common.nodes import tagged
from ..editing import landscapes, scaling
from ..output import outputs, terrain_mesh
from . import sky, startup
from .startup import TAG

_GIVEN = "landscape_given"
"""On a data-block, the values that the add-on last gave it. One that differs now is the user's."""
_OWNER, _HEADING, _FRAMED = "landscape_owner", "landscape_heading", "landscape_framed"
_SUN_STRENGTH, _SUN_WIDTH = 9.5, math.radians(1)
_SUN_FROM_LEFT = math.radians(100)
"""From where the camera looks, if the look gives no direction."""
_HIGH_SUN, _REDDENING, _REDDENS_BELOW = np.array([1, 0.97, 0.92]), np.array([0, 0.36, 0.7]), 22
"""The sun's colour, what it loses at the horizon, and the degrees at which it loses 1/e of that."""
_CONTRAST = "AgX - Medium High Contrast"


def light_and_frame(scene: Any, terrain: Any, view: str = "") -> None:
    """Add the three, or aim those added before. `view` overrides that of the landscape's look."""
    add_camera(scene, terrain, view)
    add_sun(scene, terrain)
    add_sky(scene, terrain)
    add_contrast(scene)


def add_camera(scene: Any, terrain: Any, view: str = "") -> None:
    look = terrain.data[outputs.LOOK]
    place = _camera_place(scene, terrain, view or look["view"])
    camera = _object(scene, terrain, "Camera", bpy.data.cameras.new)
    _give(camera, place, always=True)
    _give(camera.data, {"lens": look["lens"]}, always=True)
    _record_framing(camera, terrain, view or look["view"])
    _fit_clipping(camera, terrain)
    scene.camera = camera


def _record_framing(camera: Any, terrain: Any, view: str) -> None:
    look, scale = terrain.data[outputs.LOOK], scaling.applied_to(terrain)
    camera[_FRAMED] = {"keys": _view_keys(look), "asked": look["view"], "view": view, "scale": scale}


def _fit_clipping(camera: Any, terrain: Any) -> None:
    extent = _extent(terrain)
    camera.data.clip_start, camera.data.clip_end, camera.data.display_size = extent / 20_000, 100 * extent, extent / 300


def add_sun(scene: Any, terrain: Any) -> None:
    """The scene must have a camera."""
    sun = _object(scene, terrain, "Sun", lambda name: bpy.data.lights.new(name, "SUN"))
    eye = _matrix_of(scene.camera)
    sun.location, sun[_HEADING] = eye.translation + Vector((0, 0, _extent(terrain) / 10)), _heading(eye)
    sun.data.energy, sun.data.angle = _SUN_STRENGTH, _SUN_WIDTH
    _aim(sun, terrain, always=True)


def add_sky(scene: Any, terrain: Any) -> None:
    startup.record(scene, "Sky")
    if scene.world is None or TAG not in scene.world:
        if scene.world:
            scene.world.use_fake_user = True  # or the user's world would be dropped at the next save
        scene.world = tagged(bpy.data.worlds, TAG, "Sky") or sky.new_world()
    scene.world[TAG], scene.world[_OWNER] = "Sky", _identity(terrain)
    _tint(scene.world, terrain, always=True)


def add_contrast(scene: Any) -> None:
    if not startup.is_recorded(scene, "Contrast") and startup.has_default_view(scene):
        startup.record(scene, "Contrast")
        scene.view_settings.look = _CONTRAST


def follow(terrain: Any) -> None:
    """Bring those that were added for this landscape up to its look, as far as the user has left them alone."""
    for scene in terrain.users_scene:
        camera, sun = (tagged(scene.objects, TAG, role) for role in ("Camera", "Sun"))
        has_turned = _is_for(camera, terrain) and _reframe(scene, terrain, camera)
        if _is_for(sun, terrain):
            if has_turned:
                sun[_HEADING] = _heading(camera.matrix_basis)
            _aim(sun, terrain)
        if _is_for(scene.world, terrain):
            _tint(scene.world, terrain)


def _reframe(scene: Any, terrain: Any, camera: Any) -> bool:
    """Only for a change of the look's view, lens or scale, not for one of the ground. True if it has moved."""
    look, framed = terrain.data[outputs.LOOK], camera[_FRAMED]
    is_resized = framed.get("scale", 1.0) != scaling.applied_to(terrain)
    if (framed["keys"] == _view_keys(look) and not is_resized) or not landscapes.is_built(terrain):
        return False
    view = framed["view"] if framed["asked"] == look["view"] else look["view"]
    _record_framing(camera, terrain, view)
    _give(camera.data, {"lens": look["lens"]})
    has_moved = _give(camera, _camera_place(scene, terrain, view))
    if has_moved and is_resized:
        _fit_clipping(camera, terrain)
    return has_moved


def _camera_place(scene: Any, terrain: Any, view: str) -> dict[str, Any]:
    ground, look, render = landscapes.ground_of(terrain), terrain.data[outputs.LOOK], scene.render
    if view == "custom":
        places = look["eye"], look["target"]
    elif view == "vista":
        places = framing.vista(ground, look["sea_level"])
    else:
        aspect = render.resolution_x * render.pixel_aspect_x / (render.resolution_y * render.pixel_aspect_y)
        places = framing.overview(ground, look["lens"], aspect)
    eye, target = (terrain.matrix_world @ Vector(list(place)) for place in places)
    return {"location": eye, "rotation_euler": (target - eye).to_track_quat("-Z", "Y").to_euler()}


def _aim(sun: Any, terrain: Any, *, always: bool = False) -> None:
    look, azimuth = terrain.data[outputs.LOOK], sun[_HEADING] - _SUN_FROM_LEFT
    if look.get("sun_azimuth") is not None:
        azimuth = math.radians(look["sun_azimuth"]) - terrain.matrix_world.to_euler().z
    turn = math.pi / 2 - math.radians(look["sun_elevation"]), 0, math.pi - azimuth
    if _give(sun, {"rotation_euler": turn}, always=always) or always:
        color = _HIGH_SUN - _REDDENING * math.exp(-look["sun_elevation"] / _REDDENS_BELOW)
        _give(sun.data, {"color": color.tolist()}, always=always)


def _tint(world: Any, terrain: Any, *, always: bool = False) -> None:
    if horizon := sky.horizon_of(world):
        color = (*terrain.data[outputs.LOOK]["haze_color"], 1)
        _give(horizon, {"default_value": color}, always=always, keeper=world)


def _give(target: Any, values: Mapping[str, Any], *, always: bool = False, keeper: Any = None) -> bool:
    """Set these properties, unless they have the values or the user has changed any of them. True if they were set.

    `keeper` holds the record for a target that is no data-block.
    """
    keeper = keeper or target
    now, wanted = (np.hstack(list(parts)) for parts in ((getattr(target, key) for key in values), values.values()))
    is_users = _GIVEN not in keeper or not _is_close(list(keeper[_GIVEN]), now)
    if not always and (is_users or _is_close(wanted, now)):
        return False
    for key, value in values.items():
        setattr(target, key, value)
    keeper[_GIVEN] = wanted.tolist()
    return True


def _is_close(one: Any, other: Any) -> bool:
    """Within what single precision holds."""
    return bool(np.allclose(one, other, rtol=1e-6, atol=1e-6))


def _object(scene: Any, terrain: Any, role: str, new_data: Any) -> Any:
    startup.record(scene, role, _identity(terrain))
    found = tagged(scene.objects, TAG, role)
    if found is None:
        found = bpy.data.objects.new(f"Landscape {role}", new_data(f"Landscape {role}"))
        found[TAG] = role
        scene.collection.objects.link(found)
    found[_OWNER] = _identity(terrain)
    return found


def _is_for(block: Any, terrain: Any) -> bool:
    return bool(block and block.is_editable and block.get(_OWNER) == terrain.landscape.identity)


def _identity(terrain: Any) -> str:
    """A tiled world has none."""
    return str(terrain.landscape.identity) if landscapes.is_landscape(terrain) else ""


def _view_keys(look: Any) -> str:
    return digest(look["view"], list(look["eye"]), list(look["target"]), look["lens"])


def _extent(terrain: Any) -> float:
    return terrain_mesh.extent(terrain.data) * float(max(abs(factor) for factor in terrain.matrix_world.to_scale()))


def _matrix_of(camera: Any) -> Any:
    """Blender has not yet worked out the matrix of one that was just placed."""
    return camera.matrix_world if camera.parent or camera.constraints else camera.matrix_basis


def _heading(camera: Any) -> float:
    """Of a camera's matrix, in radians clockwise from north."""
    back = camera.col[2]
    return math.atan2(-back.x, -back.y)
