"""A stream after a road, and a frozen step."""

import tempfile
from pathlib import Path

import bpy

STACK = [
    {"type": "noise", "resolution": 48, "size": 400.0, "height": 8.0},
    {"type": "road", "follow": True, "strokes": [[[0, -150], [0, 150]]]},
    {"type": "water", "controllers": [{"points": [[-180, 0], [180, 10]], "flow": 12.0}]},
]


def _steps():
    return bpy.data.objects["Landscape"].landscape.steps


def _ground():
    return [vertex.co.z for vertex in bpy.data.objects["Landscape"].data.vertices[:48]]


def _undo(user):
    yield from user.move(400, 400)
    yield from user.press("Z", ctrl=True)
    yield from user.settled()


def mended_and_frozen(user):
    yield from user.open_tab()
    with user.context():
        user.module("api").add_to_scene(STACK).landscape.active_index = 2
        bpy.ops.ed.undo_push(message="Add")
    yield from user.settled()
    yield from user.screenshot("order-warning")
    yield from user.click("landscape.mend_order")
    yield from user.settled()
    assert [item.type for item in _steps()] == ["noise", "water", "road"]
    assert any("Bridges: 1" in note.text for note in _steps()[2].notes)

    yield from user.click("landscape.freeze_step", (0.84, 0.87))
    yield from user.settled()
    assert _steps()[1].frozen_hash
    yield from user.screenshot("order-frozen")
    yield from _undo(user)
    assert not _steps()[1].frozen_hash
    yield from user.press("Z", ctrl=True, shift=True)
    yield from user.settled()
    ground = _ground()
    with tempfile.TemporaryDirectory() as folder, user.context():
        path = str(Path(folder, "frozen.blend"))
        bpy.ops.wm.save_as_mainfile(filepath=path)
        bpy.ops.wm.open_mainfile(filepath=path, load_ui=False)
    yield from user.settled()
    _steps()[0].settings.seed = 4
    yield from user.settled()
    assert _ground() == ground
    yield from user.click("landscape.unfreeze_step")
    yield from user.settled()
    assert _ground() != ground
