import tempfile
from pathlib import Path

import bpy


def building(user):
    builds, folder = user.module("scene.updating.tiled_builds"), Path(tempfile.mkdtemp(), "world")
    folder.mkdir()
    with user.context():
        terrain = user.module("api").add_to_scene([{"type": "noise", "resolution": 200, "size": 4000.0}])
    yield from user.open_tab()
    with user.context():
        bpy.ops.landscape.build_tiles("INVOKE_DEFAULT", directory=f"{folder}/", tiles=(2, 2), coarse=128, processes=2)
    yield from user.until(lambda: len(bpy.context.window_manager.windows) == 2)
    yield from user.pause(1.5)
    browser = bpy.context.window_manager.windows[1]
    area = next(area for area in browser.screen.areas if area.type == "FILE_BROWSER")
    with bpy.context.temp_override(window=browser, area=area):
        bpy.ops.file.execute()
    yield from user.until(lambda: builds.running)
    assert not terrain.hide_render  # the click has returned, and the build goes on
    yield from user.until(lambda: not builds.running, seconds=180)
    assert terrain.hide_render, builds.outcome
    assert len(list(folder.glob("tiles/*.tif"))) == 4 and len(bpy.data.objects["world"].data.vertices) == 200**2
    yield from user.screenshot("tiles")
    with user.context():
        bpy.ops.ed.undo()
    assert "world" not in bpy.data.objects
