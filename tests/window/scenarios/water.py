"""Drawing and editing water with the mouse."""

import runpy
from pathlib import Path

import bpy
import numpy as np

_shared = runpy.run_path(str(Path(__file__).with_name("drawing.py")))
Studio, line, oval = _shared["Studio"], _shared["line"], _shared["oval"]


def tool(user):
    studio, north = Studio(user), np.linspace(200, -200, 64)[:, None] + np.zeros(2)
    tables = [{"type": "noise", "resolution": 64, "size": 400.0, "height": 4.0}]
    tables += [{"type": "sculpt", "offsets": 250 + 0.05 * north + 12 * np.tanh(north / 4)}]
    with user.context():
        user.module("scene.updating.builder").add_built(
            bpy.context, "Land", user.module("core.stack.recipe").steps_from_tables(tables)
        )
        bpy.ops.ed.undo_push(message="Land")
    yield from user.open_tab()
    yield from studio.look(0, 520, perspective="ORTHO")

    def controllers():
        return user.module("scene.editing.stack").read(studio.terrain)[-1].controllers

    def made():
        return {child.name.split(".")[0]: child for child in studio.terrain.children if child.type == "MESH"}

    # A stream with more flow, a fall that starts just short of it, a pool, and a fall on level ground.
    yield from user.click("draw_water", across=(0.25,))
    yield from user.move(*studio.pixel((0.4, 0.7)))
    yield from user.press("RIGHT_BRACKET")
    yield from studio.stroke(line((0.45, 0.75), (0.45, 0.512)))
    yield from user.press("TAB")
    yield from studio.stroke(line((0.455, 0.512), (0.45, 0.485)))
    yield from studio.stroke(line((0.3, 0.75), (0.3, 0.6)))
    yield from user.press("TAB")
    yield from studio.stroke(oval(0.45, 0.45, 0.04, 0.045))
    yield from studio.stroke(oval(0.6, 0.35, 0.03, 0.03))
    yield from user.press("Z", ctrl=True)
    yield from user.press("RET")
    yield from user.settled()
    stream, fall, *_ = controllers()
    assert [one.kind for one in controllers()] == ["contact", "fall", "fall", "pool"] and stream.flow == 4.5
    assert len(fall.points) == 2 and fall.points[0] == stream.points[-1]
    assert not studio.step.error and {"Water", "Falls"} <= set(made())
    assert [note.number for note in studio.step.notes if note.warning] == [3]
    yield from studio.look(55, 330)
    yield from user.screenshot("water-drawn")

    # The list's dialog makes the implausible fall a stream.
    yield from user.move(*studio.pixel((0.5, 0.5)))
    with user.context("UI"):
        bpy.ops.landscape.set_controller("INVOKE_DEFAULT", True, stroke=3, kind="contact")
    yield from user.screenshot("water-dialog")
    yield from user.press("RET")
    yield from user.settled()
    assert controllers()[2].kind == "contact" and not any(note.warning for note in studio.step.notes)
    yield from user.screenshot("water-mended")

    # Moving the points in Grease Pencil's Edit Mode moves the water.
    west = made()["Water"].bound_box[0][0]
    with user.context():
        user.module("scene.editing.landscapes").select(bpy.context, studio.step.settings.controllers)
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.grease_pencil.select_all(action="SELECT")
        bpy.ops.transform.translate(value=(30, 0, 0))
    yield from user.settled()
    assert abs(made()["Water"].bound_box[0][0] - west - 30) < 10
