import os
import signal

import bpy
import numpy as np


def _heights():
    mesh = bpy.data.objects["Landscape"].data
    points = np.empty(3 * len(mesh.vertices), np.float32)
    mesh.attributes["position"].data.foreach_get("vector", points)
    return points[2::3]


def _stack():
    return bpy.data.objects["Landscape"].landscape


def clicks(user):
    builder = user.module("scene.updating.builder")
    yield from user.open_tab()
    yield from user.screenshot("start")

    yield from user.click("landscape.add()")
    _stack().preview_resolution = 192  # a window without a graphics card draws slowly
    yield from user.settled()
    assert [step.type for step in _stack().steps] == ["noise", "erode"]
    first = _heights()
    assert len(first) == 192**2
    assert user.area.spaces.active.clip_end > 3 * 4000
    yield from user.screenshot("terrain")

    # A typed setting updates the terrain, and undo and redo bring back each state.
    yield from user.enter(".seed", "7")
    yield from user.settled()
    second = _heights()
    assert _stack().steps[0].settings.seed == 7 and np.abs(second - first).max() > 10
    yield from user.move(400, 400)
    yield from user.press("Z", ctrl=True)
    _stack().preview_resolution = 192
    yield from user.settled()
    assert _stack().steps[0].settings.seed == 0 and np.array_equal(_heights(), first)
    yield from user.press("Z", ctrl=True, shift=True)
    yield from user.settled()
    assert _stack().steps[0].settings.seed == 7 and np.array_equal(_heights(), second)

    # Esc stops a long job, while Blender goes on answering, and the last result stays.
    _stack().active_index = 1
    erosion = _stack().steps[1].settings
    usual, erosion.iterations = erosion.iterations, 10_000
    yield from user.until(lambda: user.updates.build and user.updates.build.job.step == 1)
    yield from user.screenshot("working")
    job = user.updates.build.job
    yield from user.move(400, 400)
    yield from user.press("ESC")
    yield from user.settled()
    assert job.cancelled and job.value is None and np.array_equal(_heights(), second)

    # A worker that is killed is replaced, and the panel says so.
    os.kill(builder.worker().pid, signal.SIGKILL)
    erosion.iterations = usual
    erosion.seed = 3
    yield from user.settled()
    assert "restarted" in builder.worker().notice and not np.array_equal(_heights(), second)

    # Steps come from the searchable menu. One that cannot run says why, and the scene stays.
    before = _heights()
    with user.context():
        bpy.ops.wm.call_menu(name="LANDSCAPE_MT_add_step")
    yield from user.screenshot("menu")
    yield from user.type("Ridge")
    yield from user.pause(0.5)
    yield from user.press("RET")
    yield from user.settled()
    assert _stack().steps[2].type == "ridge" and "stroke" in _stack().steps[2].error
    assert np.array_equal(_heights(), before)
    yield from user.screenshot("error")
    yield from user.click("landscape.remove_step", across=(0.83,))
    yield from user.settled()
    assert [step.error for step in _stack().steps] == ["", ""]

    yield from user.click("landscape.light", upwards=True)
    assert bpy.context.scene.camera and len(bpy.data.lights) >= 1


def annotation(user):
    """A line drawn with Blender's Annotate tool, at the height of the 3D cursor, raises a ridge."""
    yield from user.open_tab()
    with user.context():
        user.module("api").add_to_scene([{"type": "noise", "resolution": 96, "size": 640.0, "height": 40.0}])
        bpy.ops.view3d.view_axis(type="TOP")
        bpy.ops.landscape.add_step(type="ridge")
        bpy.ops.wm.tool_set_by_id(name="builtin.annotate")
    bpy.context.scene.cursor.location.z = 150
    _stack().steps[1].settings.strokes_source = "ANNOTATIONS"
    yield from user.pause(1)
    assert _heights().max() < 50
    region = user.region()
    x, y = region.x + region.width / 2, region.y + region.height / 2
    yield from user.move(x - 120, y)
    yield from user.event("LEFTMOUSE", "PRESS")
    for across in range(-100, 121, 20):
        yield from user.move(x + across, y + across / 4)
    yield from user.event("LEFTMOUSE", "RELEASE")
    yield from user.until(lambda: _heights().max() > 140)
    assert _heights().max() < 165


def preset(user):
    yield from user.open_tab()
    yield from user.screenshot("gallery")
    yield from user.click('preset="badlands"', across=(0.7, 0.25))
    yield from user.settled()
    terrain = bpy.data.objects["Badlands"]
    assert len(terrain.data.vertices) == 512**2 and not any(step.error for step in terrain.landscape.steps)
    terrain.landscape.active_index = 1
    user.area.tag_redraw()
    yield from user.screenshot("preset")
