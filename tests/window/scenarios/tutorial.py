"""The tutorial as far as the forest, which software draws too slowly; the Render button; and every step's panel."""

import runpy
from pathlib import Path

import bpy
import numpy as np

_shared = runpy.run_path(str(Path(__file__).with_name("drawing.py")))
Studio, oval = _shared["Studio"], _shared["oval"]
SKYLINE = np.column_stack([np.linspace(0.2, 0.64, 9), [0.57, 0.62, 0.61, 0.68, 0.72, 0.66, 0.67, 0.61, 0.57]])
RIVER = np.array([(0.5, 0.42), (0.48, 0.36), (0.5, 0.3), (0.48, 0.23), (0.5, 0.16), (0.47, 0.07)])


def _look(studio, tilt, distance, at=(0, 0, 0), **options):
    yield from studio.look(tilt, distance, **options)
    studio.user.region().data.view_location = at
    yield from studio.user.pause(0.3)


def followed(user):
    studio = Studio(user)
    yield from user.open_tab()
    yield from user.screenshot("tutorial-start")
    yield from user.click("landscape.add()")
    studio.terrain.landscape.preview_resolution = 320
    yield from user.enter(".size", "2000")
    studio.step.settings.height = 40
    yield from user.settled()

    yield from _look(studio, 84, 1500, (0, 0, 60))
    yield from user.click("what='SKYLINE'", across=(0.25,))
    yield from studio.stroke(SKYLINE)
    yield from user.press("RET")
    with user.context():
        bpy.ops.landscape.add_step("INVOKE_DEFAULT", type="erode")
    studio.step.settings.method, studio.step.settings.depth = "hydraulic", 20
    yield from user.settled()
    yield from user.screenshot("tutorial-skyline")

    yield from _look(studio, 0, 2300, perspective="ORTHO")
    yield from user.click("draw_water", across=(0.25,))
    yield from studio.stroke(RIVER)
    yield from user.press("RET")
    yield from user.click("draw_village", across=(0.7,))
    yield from studio.stroke(oval(0.5, 0.2, 0.07, 0.09))
    yield from user.press("RET")
    yield from user.settled()
    yield from user.screenshot("tutorial-village")

    assert studio.types == ["noise", "erode", "silhouette", "erode", "water", "village"]
    assert not [item.error for item in studio.terrain.landscape.steps if item.error]
    bpy.ops.wm.save_as_mainfile(filepath=str(user.shots / "tutorial.blend"), copy=True)


def render(user):
    """Two clicks from nothing to a picture."""
    yield from user.open_tab()
    yield from user.click("landscape.add()")
    landscape, scene = bpy.data.objects["Landscape"].landscape, bpy.context.scene
    landscape.preview_resolution, landscape.steps[0].settings.resolution = 48, 96
    scene.render.resolution_x, scene.render.resolution_y = 48, 27
    with user.context():
        bpy.ops.ed.undo_push(message="Small")
    bpy.context.preferences.view.render_display_type = "NONE"
    rendered = []
    bpy.app.handlers.render_complete.append(lambda *_: rendered.append(True))
    yield from user.settled()
    # Undo straight after a build that made an object, and redo.
    with user.context():
        bpy.ops.landscape.add_step("INVOKE_DEFAULT", True, type="sea")
    yield from user.until(lambda: "Sea" in bpy.context.scene.objects)
    yield from user.move(400, 400)
    for shift in False, True:
        yield from user.press("Z", ctrl=True, shift=shift)
        yield from user.settled()
        assert ("Sea" in bpy.context.scene.objects) == shift and bpy.context.preferences.edit.use_global_undo
    scene = bpy.context.scene
    for panel in "step_more", "brushes", "kinds", "tiles":
        yield from user.unfold(panel)
    yield from user.click("landscape.render", across=(0.75,))
    yield from user.until(lambda: rendered and not bpy.app.is_job_running("RENDER"))
    assert len(bpy.data.objects["Landscape"].data.vertices) == 96**2 and scene.render.engine == "CYCLES"


def panels(user):
    steps, stack = user.module("core.steps").STEPS, user.module("scene.editing.stack")
    with user.context():
        terrain = user.module("api").add_to_scene([{"type": "noise", "resolution": 8}])
    terrain.landscape.auto_update = False
    yield from user.open_tab()
    with user.context():
        bpy.ops.wm.call_menu(name="LANDSCAPE_MT_add_step")
    yield from user.screenshot("steps")
    yield from user.press("ESC")
    for name, step in steps.items():
        stack.insert(terrain, step())
        user.area.tag_redraw()
        yield from user.screenshot(f"step-{name}")
        stack.remove(terrain, 1)
