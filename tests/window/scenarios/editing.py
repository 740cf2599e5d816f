"""Selecting and editing one tree and one house with the mouse. Places are metres on the terrain's map."""

import runpy
import tempfile
from pathlib import Path

import bpy
import numpy as np
from mathutils import Euler

_shared = runpy.run_path(str(Path(__file__).with_name("brushes.py")))
Painter, square, has_hints = _shared["Painter"], _shared["square"], _shared["has_hints"]
GROUND = {"type": "noise", "resolution": 48, "size": 360.0, "height": 8.0}
RIVER = {"type": "water", "controllers": [{"points": [[-170, -75], [0, -85], [170, -75]], "flow": 30.0}]}
VILLAGE = {"type": "village", "scenario": "6 house", "farmland": 0.0, "center": [0.0, 10.0], "radius": 75.0}
FIRS = {"type": "scatter", "spacing": 45.0}


class Editor(Painter):
    @property
    def session(self):
        return self.user.module("operators.modal").session

    @property
    def houses(self):
        return {one["id"]: one for one in self.user.module("scene.output.building_facts").of(self.terrain.data)}

    def child(self, name):
        return next((child for child in self.terrain.children if child.name == name), None)

    def trees(self, name="Fir"):
        return {tuple(round(value, 2) for value in vertex.co[:2]) for vertex in self.child(name).data.vertices}

    def pixel(self, place):
        """A third number is metres above the ground."""
        region, ground = self.user.region(), self.user.module("scene.editing.landscapes").ground_of(self.terrain)
        height = ground.sample(ground.heights, np.array([place[:2]], float))[0] + (place[2] if len(place) > 2 else 0)
        sight = self.user.module("scene.input.views").ViewProjection.of_region(region, self.terrain)
        return sight.pixels(np.array([[*place[:2], height]]))[0] + (region.x, region.y)

    def look_at(self, place, distance, tilt=55):
        view = self.user.region().data
        view.view_rotation, view.view_perspective = Euler((np.radians(tilt), 0, 0)).to_quaternion(), "PERSP"
        view.view_location, view.view_distance = (place[0] + 0.08 * distance, place[1], 4), distance
        view.update()
        yield from self.user.pause(0.1)

    def click(self, place):
        yield from self.user.move(*self.pixel(place))
        yield from self.user.press("LEFTMOUSE")

    def done(self):
        """Until the edit is built and the tool has caught up."""
        yield from self.user.until(lambda: not (self.session and (self.session.draft or self.session.pending)))
        yield from self.built()
        signature = self.user.module("scene.output.outputs").signature_of
        yield from self.user.until(lambda: getattr(self.session, "built", None) in (None, signature(self.terrain)))

    def keys(self, *keys):
        for key in keys:
            kind, letter = ("ONE", key) if key.isdigit() else (key, "")
            yield from self.user.event(kind, "PRESS", **({"unicode": letter} if letter else {}))
        yield from self.done()

    def back(self, **keys):
        yield from self.user.press("Z", ctrl=True, **keys)
        yield from self.user.pause(0.3)
        yield from self.done()


def _start(user, editor, tables):
    with user.context():
        steps = user.module("core.stack.recipe").steps_from_tables(tables)
        user.module("scene.updating.builder").add_built(bpy.context, "Land", steps)
        editor.terrain.landscape.active_index = len(tables) - 1
        editor.terrain.landscape.viewport_triangles = 0.1
        bpy.ops.ed.undo_push(message="Land")
    user.area.spaces.active.overlay.show_outline_selected = False
    yield from user.open_tab()
    with user.context("UI"):
        bpy.ops.landscape.select_and_edit("INVOKE_DEFAULT")


def _reload(user):
    with tempfile.TemporaryDirectory() as folder:
        with user.context():
            bpy.ops.wm.save_as_mainfile(filepath=f"{folder}/edited.blend")
        bpy.ops.wm.open_mainfile(filepath=f"{folder}/edited.blend")
        yield from user.pause(0.5)


def trees(user):
    editor = Editor(user)
    yield from _start(user, editor, [GROUND, FIRS])
    yield from _tree(user, editor)
    yield from user.press("ESC")
    assert editor.session is None and not has_hints()
    yield from user.screenshot("edit-done")
    yield from _deleted_child(user, editor)


def houses(user):
    editor = Editor(user)
    yield from _start(user, editor, [GROUND, RIVER, VILLAGE])
    yield from _house(user, editor)
    yield from _brushes(user, editor)
    before = editor.houses
    yield from _reload(user)
    with user.context():
        bpy.ops.landscape.update(fresh=True)
    assert editor.houses == before


def _tree(user, editor):
    before = editor.trees()
    x, y = tree = min(before, key=lambda place: np.hypot(place[0] - 110, place[1] - 60))
    yield from editor.look_at(tree, 90)

    # With nothing selected, the keys do not reach the terrain.
    yield from editor.click((x + 14, y - 14))
    yield from editor.keys("X", "G")
    assert editor.session.selected is None and len(user.window.modal_operators) == 1 and has_hints()

    # A drag by the crown moves the foot as far. It shows at once, and only its end changes the scene.
    yield from editor.drag([(x, y, 8), (x + 5, y, 8), (x + 12, y, 8)])
    assert editor.session.selected.label == "Fir" and editor.trees() == before
    yield from user.screenshot("edit-tree")
    yield from editor.lift()
    yield from editor.done()
    (moved,) = editor.trees() - before
    assert before - editor.trees() == {tree} and np.allclose(moved, (x + 12, y), atol=2)

    for cancel in "ESC", "RIGHTMOUSE":
        yield from user.press("G")
        yield from user.move(user.mouse[0] - 60, user.mouse[1] + 10)
        yield from editor.keys(cancel)
        assert moved in editor.trees() and editor.session.selected

    # R follows the mouse round the foot, and S and G take typed numbers.
    old, foot = editor.session.selected.values, editor.pixel(moved)
    yield from user.move(foot[0] + 100, foot[1])
    yield from user.press("R")
    yield from user.move(foot[0], foot[1] + 100)
    yield from editor.keys("LEFTMOUSE", "S", "2", "RET", "G", "Y", "5", "RET")
    new = editor.session.selected.values
    assert abs((new["rotation"] - old["rotation"]) % 360 - 90) < 2 and abs(new["scale"] - 2 * old["scale"]) < 0.01
    assert np.allclose(new["position"], np.add(moved, (0, 5)), atol=0.02) and new["variant"] == old["variant"]

    distance = user.region().data.view_distance
    yield from user.press("WHEELDOWNMOUSE")
    assert user.region().data.view_distance > distance

    bpy.context.window_manager.landscape_selection.species = "rock"
    yield from editor.done()
    assert len(editor.trees("Rock")) == 1 and editor.session.selected.label == "Rock"
    yield from editor.keys("X")
    assert editor.child("Rock") is None and editor.trees() == before - {tree} and editor.session.selected is None

    # Each of the six edits is one step of undo.
    for _ in range(5):
        yield from editor.back()
    assert editor.trees() == before - {tree} | {moved}
    yield from editor.back()
    assert editor.trees() == before and "edit_instances" not in editor.types
    yield from editor.back(shift=True)
    assert moved in editor.trees()


def _house(user, editor):
    def centres():
        return {key: tuple(one["center"]) for key, one in editor.houses.items()}

    before = centres()
    number = max(
        before, key=lambda key: min(np.hypot(*np.subtract(before[key], other)) or 99 for other in before.values())
    )
    (x, y), facing = before[number], editor.houses[number]["facing"]
    water = np.array([vertex.co[:2] for vertex in editor.child("Water").data.vertices])
    river = x, np.median(water[np.abs(water[:, 0] - x) < 5, 1])
    yield from editor.look_at((x, (y + river[1]) / 2), 190, tilt=45)

    # In the river it is refused, with the reason, and nothing is lost.
    yield from editor.stroke([(x, y, 3), (x, y - 10, 3), (*river, 3)])
    yield from editor.done()
    assert "water" in editor.session.error_text and centres() == before, editor.session.error_text
    assert not editor.terrain.landscape.steps[2].settings.edits
    yield from user.screenshot("edit-refused")

    yield from editor.look_at((x, y), 95)
    target = x - 7 * np.cos(facing), y - 7 * np.sin(facing)
    yield from editor.drag([(x, y, 3), (x + 3, y, 3), (*target, 3)])
    yield from user.screenshot("edit-house")
    yield from editor.lift()
    yield from editor.done()
    after = centres()
    assert np.allclose(after[number], target, atol=1) and after | {number: (x, y)} == before, editor.session.error_text

    yield from user.enter("storeys", "3")
    yield from editor.done()
    bpy.context.window_manager.landscape_selection.style = "stone"
    yield from editor.done()
    assert (editor.houses[number]["storeys"], editor.houses[number]["style"]) == (3, "stone")
    yield from user.screenshot("edit-house-changed")
    yield from user.move(*editor.pixel(target))
    yield from editor.keys("DEL")
    assert number not in centres()
    yield from editor.back()
    assert centres() == after


def _brushes(user, editor):
    first, second, *_ = editor.houses.values()
    yield from editor.look_at((0, 0), 300, tilt=0)
    editor.brush.radius, editor.brush.follow_ground = 4, True
    yield from editor.use("ERASE")
    yield from editor.stroke([first["center"]])
    yield from editor.built()
    assert first["id"] not in editor.houses
    yield from editor.use("REAL")
    yield from editor.stroke(square(*second["center"], 4))
    yield from editor.built()
    (house,) = bpy.data.collections["Real Objects"].objects
    assert editor.houses[second["id"]]["real"] and house.constraints
    editor.brush.radius = 110
    yield from editor.use("PIPETTE")
    yield from editor.click((0, 0))
    color = user.module("scene.input.palette").active(bpy.context.scene)
    assert "house" in [kind.name for kind in color.layout.kinds]
    yield from user.press("ESC")


def _deleted_child(user, editor):
    before = editor.trees()
    user.module("scene.editing.landscapes").select(bpy.context, editor.child("Fir"))
    yield from user.press("DEL")
    yield from user.settled()
    yield from _reload(user)
    assert editor.child("Fir") is None
    user.region("UI").active_panel_category = "Landscape"
    yield from user.screenshot("edit-deleted-child")
    yield from user.click("bring_back", across=(0.7,))
    yield from user.settled()
    assert editor.trees() == before
