"""What happens off the tutorial's path. Places are metres on the terrain's map."""

import runpy
import tempfile
from pathlib import Path

import bpy

_brushes, _files = (runpy.run_path(str(Path(__file__).with_name(name))) for name in ("brushes.py", "files.py"))
Painter, square = _brushes["Painter"], _brushes["square"]


def _start(user, *tables):
    painter = Painter(user)
    with user.context():
        user.module("api").add_to_scene([{"type": "noise", "resolution": 32, "size": 400.0, "height": 6.0}, *tables])
    yield from painter.look(0, 520, perspective="ORTHO")
    return painter


def _escape_after_drawing(user):
    """The build began while the tool had the keys."""
    painter = yield from _start(user)
    painter.step.settings.resolution = 192
    with user.context("UI"):
        bpy.ops.landscape.draw("INVOKE_DEFAULT", what="RIDGE")
    erode = user.module("core.steps").STEPS["erode"]
    user.module("scene.editing.stack").insert(painter.terrain, erode(iterations=10_000))
    yield from painter.stroke([(-100, 0), (0, 10), (100, 0)])
    yield from user.until(lambda: user.updates.build and len(user.updates.build.order.tables) == 3)
    job = user.updates.build.job
    yield from user.press("RET")
    yield from user.press("ESC")
    assert job.cancelled and "ridge" in painter.types
    yield from user.settled()


def _brush_over_the_sidebar(user):
    painter, drawn = (yield from _start(user)), []
    yield from painter.use("PLACE")
    sidebar = user.region("UI")
    yield from user.move(sidebar.x + 60, sidebar.y + sidebar.height - 15)
    yield from user.settled()
    handler = bpy.types.SpaceView3D.draw_handler_add(lambda: drawn.append(True), (), "WINDOW", "POST_PIXEL")
    for _ in range(6):
        yield from user.move(user.mouse[0] + 5, user.mouse[1])
    idle = len(drawn)
    yield from user.press("ESC")
    ended = user.module("operators.modal").session is None
    yield from painter.use("PLACE")
    yield from user.pause(0.2)
    drawn.clear()
    for x in range(6):
        yield from user.move(*painter.pixel((10 * x, 0)))
    bpy.types.SpaceView3D.draw_handler_remove(handler, "WINDOW")
    yield from user.press("ESC")
    assert (idle, ended) == (0, True) and len(drawn) > 3, (idle, ended, len(drawn))


def _second_village(user):
    painter = yield from _start(user)
    painter.terrain.landscape.auto_update = False
    yield from user.click("draw_village", across=(0.7,))
    for x in -120, 80, -90:
        yield from painter.stroke(square(x, 0, 40))
    yield from user.press("RET")
    villages = user.module("scene.editing.stack").read(painter.terrain)[1:]
    assert [len(village.outline) for village in villages] == [2, 1]


def _dialogs_of_a_saved_file(user):
    """Blender would offer the name of the .blend, which is then taken as chosen."""
    painter, folder = (yield from _start(user)), Path(tempfile.mkdtemp())
    painter.terrain.landscape.auto_update = False
    with user.context():
        bpy.ops.wm.save_as_mainfile(filepath=str(folder / "mine.blend"))
        bpy.ops.landscape.export_terrain(filepath=str(folder / "hills.tif"))
        bpy.ops.landscape.add_step(type="amplify")
        bpy.ops.landscape.add_exemplars("INVOKE_DEFAULT")
    yield from _files["_browse"](user)
    yield from _files["_confirm"](user)
    stored = painter.step.settings.exemplars[-1].path
    assert stored.startswith("//") and Path(bpy.path.abspath(stored)).resolve() == folder.resolve()
    with user.context():
        bpy.ops.landscape.load_recipe("INVOKE_DEFAULT")
    asked = (yield from _files["_browse"](user)).params
    assert not asked.filename and Path(asked.directory.decode()) == folder


def taken(user):
    yield from user.open_tab()
    for detour in _brush_over_the_sidebar, _escape_after_drawing, _second_village, _dialogs_of_a_saved_file:
        yield from detour(user)
