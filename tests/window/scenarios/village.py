"""Marking a village's area, drawing its street and pinning its church with the mouse."""

import runpy
from pathlib import Path

import bpy

_shared = runpy.run_path(str(Path(__file__).with_name("drawing.py")))
Studio, line, oval = _shared["Studio"], _shared["line"], _shared["oval"]


def tools(user):
    studio = Studio(user)
    tables = [{"type": "noise", "resolution": 32, "size": 500.0, "height": 6.0}, {"type": "curve", "bottom": 245.0}]
    tables += [{"type": "village", "scenario": "church, 5 house", "farmland": 0.0, "interest": "house"}]
    with user.context():
        steps = user.module("core.stack.recipe").steps_from_tables(tables)
        user.module("scene.updating.builder").add_built(bpy.context, "Land", steps)
    studio.terrain.landscape.auto_update = False
    yield from user.open_tab()
    yield from studio.look(0, 520, perspective="ORTHO")

    def start(**properties):
        yield from user.move(*studio.pixel((0.4, 0.5)))
        with user.context("UI"):
            bpy.ops.landscape.draw_village("INVOKE_DEFAULT", True, **properties)

    for part, stroke in ("outline", oval(0.42, 0.5, 0.18, 0.25)), ("roads", line((0.26, 0.45), (0.58, 0.5))):
        yield from start(part=part)
        yield from studio.stroke(stroke)
        yield from user.press("RET")
    yield from start(part="pins", kind="barn")
    yield from user.move(*studio.pixel((0.42, 0.6)))
    yield from user.press("TAB")
    yield from user.press("LEFTMOUSE")
    yield from user.press("RET")
    studio.terrain.landscape.auto_update = True
    yield from user.settled()
    village = user.module("scene.editing.stack").read(studio.terrain)[-1]
    assert len(village.outline) == len(village.roads) == 1 and [pin["kind"] for pin in village.pins] == ["church"]
    said = [studio.step.error, *(note.text for note in studio.step.notes)]
    assert [text[:13] for text in said] == ["", "Buildings: 6."], said
    yield from user.screenshot("village-drawn")
    with user.context():
        bpy.ops.landscape.show_mask(name="interest_access")
    yield from user.screenshot("village-interest")


def regrowing(user):
    """Regrow asks before it discards an edit, and Undo brings the edit and the plan back."""
    studio = Studio(user)
    village = {"type": "village", "scenario": "5 house", "farmland": 0.0, "edits": [{"id": 2, "deleted": True}]}
    tables = [{"type": "noise", "resolution": 32, "size": 500.0, "height": 6.0}, village | {"keep_plan": True}]
    with user.context():
        steps = user.module("core.stack.recipe").steps_from_tables(tables)
        user.module("scene.updating.builder").add_built(bpy.context, "Land", steps)
        studio.terrain.landscape.active_index = 1
        bpy.ops.ed.undo_push()
    plan = studio.step.settings.plan
    yield from user.open_tab()
    yield from user.click("landscape.regrow", across=(0.75,))
    yield from user.screenshot("village-regrow")
    assert studio.step.settings.edits
    yield from user.press("RET")
    yield from user.settled()
    assert not studio.step.settings.edits and studio.step.notes[-1].text.startswith("Buildings: 5.")
    yield from user.move(*studio.pixel((0.4, 0.5)))
    yield from user.press("Z", ctrl=True)
    yield from user.settled()
    assert studio.step.settings.plan == plan and studio.step.notes[-1].text.startswith("Buildings: 4.")
