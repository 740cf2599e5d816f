import tempfile
from pathlib import Path

import bpy

HILLS = {"type": "noise", "resolution": 128, "size": 4000.0, "height": 400.0}


def choosing(user):
    api = user.module("api")
    with user.context():
        api.add_to_scene([{**HILLS, "seed": 2}]).location.x = 5000
        path = Path(tempfile.mkdtemp(), "my_hills.tif")
        bpy.ops.landscape.export_terrain(filepath=str(path))
        terrain = api.add_to_scene([HILLS, {"type": "synthesize", "method": "quilt"}])
        terrain.landscape.active_index = 1
        bpy.ops.landscape.use_exemplar(path=str(path), extend=True)
    entries = terrain.landscape.steps[1].settings.exemplars
    yield from user.open_tab()

    # The Library button lies beside the one that adds files.
    yield from user.point_at("landscape.add_exemplars", across=(0.83,))
    yield from user.screenshot("exemplars")
    yield from user.move(user.mouse[0] - 120, user.mouse[1])
    yield from user.press("LEFTMOUSE")
    yield from user.screenshot("library")
    assert len(entries) == 2
