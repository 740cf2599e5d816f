"""A sun, a sky and a camera that suit a landscape."""

from __future__ import annotations

import math
from typing import Any

import bpy
from mathutils import Vector

from ...core.terrain import framing
from ..common.compat import empty_node_tree
from ..common.nodes import Nodes, Socket, tagged
from ..editing import landscapes
from ..materials.haze import DAYLIGHT
from ..output import outputs

_TAG = "landscape_lighting"


def light_and_frame(scene: Any, terrain: Any, view: str = "") -> None:
    """Add the three, or aim those added before. `view` overrides that of the landscape's look."""
    ground, look = landscapes.ground_of(terrain), terrain.data[outputs.LOOK]
    view, render = view or look["view"], scene.render
    if view == "custom":
        places = look["eye"], look["target"]
    elif view == "vista":
        places = framing.vista(ground, look["sea_level"])
    else:
        aspect = render.resolution_x * render.pixel_aspect_x / (render.resolution_y * render.pixel_aspect_y)
        places = framing.overview(ground, look["lens"], aspect)
    matrix = terrain.matrix_world
    eye, target = (matrix @ Vector(list(place)) for place in places)
    extent = max(ground.size) * max(abs(factor) for factor in matrix.to_scale())

    camera = _object(scene, "Camera", lambda name: bpy.data.cameras.new(name))
    camera.location, camera.rotation_euler = eye, (target - eye).to_track_quat("-Z", "Y").to_euler()
    camera.data.lens, camera.data.display_size = look["lens"], extent / 30
    camera.data.clip_start, camera.data.clip_end = extent / 20_000, 100 * extent
    scene.camera = camera

    azimuth = math.atan2(target.x - eye.x, target.y - eye.y) - math.radians(100)
    if look.get("sun_azimuth") is not None:
        azimuth = math.radians(look["sun_azimuth"]) - matrix.to_euler().z
    elevation = math.radians(look["sun_elevation"])
    sun = _object(scene, "Sun", lambda name: bpy.data.lights.new(name, "SUN"))
    sun.location, sun.rotation_euler = (
        eye + Vector((0, 0, extent / 10)),
        (math.pi / 2 - elevation, 0, math.pi - azimuth),
    )
    low = math.exp(-look["sun_elevation"] / 22)
    sun.data.energy, sun.data.angle, sun.data.color = 9.5, math.radians(1), (1, 0.97 - 0.36 * low, 0.92 - 0.7 * low)

    if scene.world is None or _TAG not in scene.world:
        if scene.world:
            scene.world.use_fake_user = True  # or the user's world would be dropped at the next save
        scene.world = tagged(bpy.data.worlds, _TAG, "Sky") or _sky()
    if horizon := scene.world.node_tree.nodes.get("Horizon"):
        horizon.outputs[0].default_value = (*look["haze_color"], 1)
    if scene.view_settings.view_transform == "AgX" and scene.view_settings.look == "None":
        scene.view_settings.look = "AgX - Medium High Contrast"


def is_lit(scene: Any) -> bool:
    """Whether the scene has had them, and has a camera still."""
    return bool(scene.camera and any(_TAG in found for found in scene.objects))


def _object(scene: Any, role: str, new_data: Any) -> Any:
    found = tagged(scene.objects, _TAG, role)
    if found is None:
        found = bpy.data.objects.new(f"Landscape {role}", new_data(f"Landscape {role}"))
        found[_TAG] = role
        scene.collection.objects.link(found)
    return found


def _sky() -> Any:
    """A gradient with clouds, of plain nodes: Blender's sky models differ from one version to the next."""
    world = bpy.data.worlds.new("Landscape Sky")
    world[_TAG] = "Sky"
    nodes = Nodes(empty_node_tree(world))
    direction = nodes.parts(nodes.add("ShaderNodeTexCoord")["Generated"])
    up = nodes.math("MAXIMUM", direction["Z"], 0)
    horizon = nodes.add("ShaderNodeRGB", name="Horizon", label="Horizon")
    color = nodes.mix(1 - nodes.math("EXPONENT", up * -8.5), horizon, (0.05, 0.16, 0.52))
    color = _clouds(nodes, color, direction, up)
    below = nodes.step(-0.45, -0.01, direction["Z"], 1, 0)
    color = nodes.mix(below, color, nodes.shade(horizon, (0.3, 0.3, 0.28)))
    nodes.add(
        "ShaderNodeOutputWorld", {"Surface": nodes.add("ShaderNodeBackground", {"Color": color, "Strength": DAYLIGHT})}
    )
    nodes.arrange()
    if hasattr(world, "cycles"):
        world.cycles.sampling_method, world.cycles.sample_map_resolution = "MANUAL", 128
    return world


def _clouds(nodes: Nodes, sky: Socket, direction: Socket, up: Socket) -> Socket:
    """A flat layer seen in perspective, thinning towards the horizon."""
    overhead = nodes.vector(direction["X"] / (up + 0.16), direction["Y"] / (up + 0.16), 0)
    density = nodes.noise(overhead, 1.15, 6, 0.58, "2D")
    cover = nodes.step(0.52, 0.7, density) * nodes.step(0.0, 0.12, up)
    return nodes.mix(cover, sky, nodes.mix(nodes.step(0.62, 0.82, density), (1.7, 1.65, 1.58), (0.78, 0.82, 0.92)))
