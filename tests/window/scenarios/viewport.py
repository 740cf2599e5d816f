"""A preset's picture, the Size field and the list of steps, used with the mouse."""

import os
import tempfile
from pathlib import Path

import bpy
import numpy as np

RIVER = {"type": "water", "controllers": [{"points": [[-280, -200], [0, -150], [280, -220]], "flow": 20.0}]}
RIDGE = {"type": "ridge", "strokes": [[[-150.0, 100.0, 110.0], [0.0, 130.0, 130.0], [150.0, 100.0, 110.0]]]}
HILLS = {"type": "noise", "resolution": 96, "size": 640.0, "height": 40.0}


def _terrain():
    return next(found for found in bpy.data.objects if found.parent is None and found.type == "MESH")


def _shown():
    return [found.name for found in bpy.data.objects if found.type == "GREASEPENCIL" and found.visible_get()]


def _undo(user, **keys):
    yield from user.move(400, 400)
    yield from user.press("Z", ctrl=True, **keys)
    yield from user.settled()


def _select(user, index):
    """The eye of each row tells where the row is."""
    yield from user.point_at(f"steps[{index}].mute", (0.72,))
    yield from user.move(user.mouse[0] - 80, user.mouse[1])
    yield from user.press("LEFTMOUSE")
    yield from user.settled()
    assert _terrain().landscape.active_index == index


def _picture(user):
    """Coming from above, the first button of a preset is its picture."""
    yield from user.point_at("preset=", (0.25,))
    yield from user.move(user.mouse[0], user.mouse[1] - 40)
    yield from user.screenshot("viewport-gallery")
    yield from user.press("LEFTMOUSE")
    assert _terrain().landscape.steps
    with user.context():
        bpy.ops.landscape.delete()
        bpy.ops.ed.undo_push(message="Delete")
    yield from user.settled()


def _size(user):
    view = user.region().data
    distance = view.view_distance
    yield from user.enter(".size", "1280")
    yield from user.settled()
    assert np.isclose(view.view_distance, 2 * distance)
    yield from user.screenshot("viewport-size")
    yield from _undo(user)
    assert _terrain().landscape.steps[0].settings.size == 640 and np.isclose(view.view_distance, distance)


def _strokes(user):
    assert _shown() == []
    yield from _select(user, 1)
    assert _shown() == ["Ridge Strokes"]
    yield from user.screenshot("viewport-ridge")
    yield from _select(user, 2)
    assert _shown() == ["Stream Strokes"]
    source, view = bpy.data.objects["Stream Strokes"], user.region().data
    bend = np.array(source.data.layers[0].frames[0].drawing.strokes[0].points[1].position)
    view.view_location, view.view_distance = bend, 90
    yield from user.screenshot("viewport-river")

    # Blender's own tools move it.
    built = _terrain().data["landscape_built"]
    yield from user.click("edit_strokes", (0.86,))
    assert bpy.data.objects["Stream Strokes"].mode == "EDIT"
    yield from user.move(500, 400)
    yield from user.press("A")
    yield from user.screenshot("viewport-editing")
    for key in "G", "Y":
        yield from user.press(key)
    yield from user.move(user.mouse[0] + 30, user.mouse[1] + 60)
    for key in "RET", "TAB":
        yield from user.press(key)
    yield from user.settled()
    assert _terrain().data["landscape_built"] != built and bpy.data.objects["Stream Strokes"].hide_render
    yield from _select(user, 1)
    for _ in range(3):  # leaving Edit Mode, moving and selecting
        yield from _undo(user)
    assert _terrain().landscape.active_index == 2 and _shown() == ["Stream Strokes"]
    if bpy.context.mode != "OBJECT":
        yield from user.press("TAB")
        yield from user.settled()
    assert _terrain().data["landscape_built"] == built


def _missing_file(user, folder):
    """The error offers the search, and the menu packs what was found."""
    api = user.module("api")
    api.build([HILLS]).export(folder / "old" / "hills.r16")
    with user.context():
        bpy.ops.landscape.delete()
        api.add_to_scene([{"type": "import", "path": str(folder / "old" / "hills.r16")}])
    (folder / "old").rename(folder / "new")
    yield from user.click("landscape.update", (0.25,))
    yield from user.settled()
    yield from user.point_at("find_missing_files")
    yield from user.screenshot("viewport-missing")
    with user.context():
        bpy.ops.landscape.find_missing_files(directory=str(folder))
    yield from user.move(500, 700)
    with user.context():
        bpy.ops.wm.call_menu(name="LANDSCAPE_MT_external_files")
    yield from user.screenshot("viewport-input-files")
    yield from user.press("P")
    yield from user.settled()
    assert len(bpy.data.texts) == 1 and not _terrain().landscape.steps[0].error


def habits(user):
    os.environ["LANDSCAPE_PRECOMPILE"] = "1"
    yield from user.open_tab()
    yield from user.until(lambda: user.updates.precompiler and user.updates.precompiler.process, 10)
    user.updates.precompiler.stop()
    os.environ["LANDSCAPE_PRECOMPILE"] = "0"
    yield from _picture(user)
    with user.context():
        user.module("api").add_to_scene([HILLS, RIDGE, RIVER])
        bpy.ops.ed.undo_push(message="Add")
    yield from user.settled()
    yield from _size(user)
    yield from _strokes(user)
    path = str(Path(tempfile.mkdtemp(), "a.blend"))
    bpy.ops.wm.save_as_mainfile(filepath=path)
    bpy.ops.wm.open_mainfile(filepath=path, load_ui=False)
    yield from user.settled()
    assert _shown() == ["Stream Strokes"]
    yield from _missing_file(user, Path(path).parent)
