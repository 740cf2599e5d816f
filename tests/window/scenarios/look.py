import tempfile
from pathlib import Path

import bpy
from mathutils import Euler

HILLS = {"type": "noise", "resolution": 96, "size": 700.0, "height": 150.0, "seed": 4}
VALLEY = [
    HILLS,
    {"type": "lakes"},
    {"type": "village", "preset": "farming", "buildings": 12},
    {"type": "scatter", "species": "birch", "spacing": 30.0, "clumping": 0.6, "season": "winter"},
    {"type": "scatter", "spacing": 22.0, "clumping": 0.7},
    {"type": "look", "palette": "alpine", "snow": 0.15, "rock_slope": 34.0},
]


def _add(user, recipe):
    with user.context():
        terrain = user.module("api").add_to_scene(recipe)
        terrain.landscape.active_index, terrain.landscape.viewport_triangles = len(recipe) - 1, 0.3
        bpy.ops.ed.undo_push(message="Add")


def _colored(user, name):
    yield from user.settled()
    yield from user.until(lambda: not user.updates.recoloring)
    yield from user.screenshot(f"look-{name}")


def _reload(user):
    with tempfile.TemporaryDirectory() as folder:
        with user.context():
            bpy.ops.wm.save_as_mainfile(filepath=str(Path(folder, "a.blend")))
        bpy.ops.wm.open_mainfile(filepath=str(Path(folder, "a.blend")))
        yield from user.pause(1)


def solid(user):
    yield from user.open_tab()
    _add(user, VALLEY)
    view = user.area.spaces.active.region_3d
    view.view_distance, view.view_rotation = 750, Euler((0.95, 0, 0.5)).to_quaternion()
    yield from _colored(user, "solid")
    assert user.area.spaces.active.shading.color_type == "VERTEX"

    builds = []
    user.updates.on_build_start.append(lambda: builds.append(1))
    yield from user.enter(".snow", "0.7")
    yield from user.move(400, 400)
    yield from _colored(user, "snow")
    yield from user.press("Z", ctrl=True)
    yield from _colored(user, "undone")
    yield from user.press("Z", ctrl=True, shift=True)
    yield from user.settled()
    yield from _reload(user)
    yield from _colored(user, "reloaded")
    assert not builds

    user.area.spaces.active.shading.color_type = "MATERIAL"
    yield from user.enter(".snow", "0.1")
    yield from _colored(user, "material")
    assert user.area.spaces.active.shading.color_type == "MATERIAL"


def _state():
    scene = bpy.context.scene
    return scene.camera.name, scene.world.name, sorted(one.name for one in scene.objects if one.type == "LIGHT")


def _rendered(user, action):
    ended = []
    bpy.app.handlers.render_complete.append(lambda *_: ended.append(1))
    yield from action
    yield from user.until(lambda: ended and not bpy.app.is_job_running("RENDER"))


def _small(scene):
    scene.render.resolution_x, scene.render.resolution_y, scene.render.engine = 64, 36, "CYCLES"
    scene.cycles.samples, scene.cycles.use_denoising = 4, False


def renders(user):
    """First with no camera at all, and then from the startup file."""
    bpy.context.preferences.view.render_display_type = "NONE"
    ours = "Landscape Camera", "Landscape Sky"
    _small(bpy.context.scene)
    _add(user, [HILLS])
    yield from user.move(400, 400)
    yield from _rendered(user, user.press("F12"))
    assert _state() == (*ours, ["Landscape Sun"])

    bpy.ops.wm.read_homefile()
    yield from user.pause(1)
    _small(bpy.context.scene)
    yield from user.open_tab()
    _add(user, [{**HILLS, "height": 60.0}])
    stack = bpy.data.objects["Landscape"].landscape
    stack.quality, stack.preview_resolution = "PREVIEW", 32
    yield from user.settled()
    with user.context():
        bpy.ops.ed.undo_push(message="Preview")
    yield from user.screenshot("look-preview")
    yield from _rendered(user, user.press("F12"))
    assert _state() == (*ours, ["Landscape Sun", "Light"])
    bpy.data.images["Render Result"].save_render(str(user.shots / "look-f12.png"))

    scene = bpy.context.scene
    scene.camera, scene.world = scene.objects["Camera"], bpy.data.worlds["World"]
    bpy.data.objects.remove(scene.objects["Landscape Sun"])
    with user.context():
        bpy.ops.ed.undo_push(message="Put Back")
    yield from user.press("Z", ctrl=True)
    yield from user.settled()
    yield from user.press("Z", ctrl=True, shift=True)
    yield from user.settled()
    yield from _reload(user)
    yield from _rendered(user, user.click("landscape.render", across=(0.75,)))
    yield from user.move(400, 400)
    yield from _rendered(user, user.press("F12"))
    assert _state() == ("Camera", "World", ["Light"]) and bpy.context.scene.cycles.samples == 4
