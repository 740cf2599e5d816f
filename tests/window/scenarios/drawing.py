"""Drawing with the mouse. Places in the viewport are given as shares of its width and height."""

import bpy
import numpy as np
from mathutils import Euler, Vector

ALONG = np.linspace(0, 1, 7)


def arch(left, right, ends, top):
    return np.column_stack([left + (right - left) * ALONG, ends + (top - ends) * np.sin(np.pi * ALONG) ** 1.5])


def line(start, end):
    return np.linspace(start, end, 4)


def oval(x, y, width, height):
    turns = np.linspace(0, 6.1, 10)
    return np.column_stack([x + width * np.cos(turns), y + height * np.sin(turns)])


class Studio:
    def __init__(self, user):
        self.user = user

    @property
    def terrain(self):
        return self.user.module("scene.editing.landscapes").active(bpy.context)

    @property
    def step(self):
        return self.user.module("scene.editing.stack").active(self.terrain)

    @property
    def types(self):
        return [item.type for item in self.terrain.landscape.steps]

    @property
    def drawing(self):
        return "LANDSCAPE_OT_draw" in [running.bl_idname for running in self.user.window.modal_operators]

    @property
    def heights(self):
        return self.user.module("scene.output.terrain_mesh").built_terrain(self.terrain.data).heights

    def lines(self, key="strokes"):
        return self.user.module("scene.tools.sketching").lines_of(self.step, key)

    def start(self):
        table = {"type": "noise", "resolution": 160, "size": 4000.0, "height": 330.0}
        with self.user.context():
            steps = self.user.module("core.stack.recipe").steps_from_tables([table])
            self.user.module("scene.updating.builder").add_built(bpy.context, "Land", steps)
            bpy.ops.ed.undo_push(message="Land")
        yield from self.user.open_tab()
        self.user.area.spaces.active.overlay.show_outline_selected = False

    def look(self, tilt, distance, *, turn=0.0, perspective="PERSP"):
        view = self.user.region().data
        view.view_rotation = Euler(np.radians([tilt, 0, turn])).to_quaternion()
        view.view_location, view.view_distance, view.view_perspective = (0, 0, 250), distance, perspective
        yield from self.user.pause(0.2)
        yield

    def pixel(self, place):
        region = self.user.region()
        return region.x + place[0] * region.width, region.y + place[1] * region.height

    def drag(self, places):
        yield from self.user.move(*self.pixel(places[0]))
        yield from self.user.event("LEFTMOUSE", "PRESS")
        for place in places[1:]:
            yield from self.user.move(*self.pixel(place))

    def lift(self):
        yield from self.user.event("LEFTMOUSE", "RELEASE")
        yield

    def stroke(self, places):
        yield from self.drag(places)
        yield from self.lift()

    def sees_ground(self, place, up=0):
        """By Blender's own ray cast, `up` pixels above a place."""
        from bpy_extras import view3d_utils

        region = self.user.region()
        at = Vector(self.pixel(place)) - Vector((region.x, region.y - up))
        origin = view3d_utils.region_2d_to_origin_3d(region, region.data, at, clamp=9000)
        return self.terrain.ray_cast(origin, view3d_utils.region_2d_to_vector_3d(region, region.data, at))[0]

    def has_skyline(self, places):
        return all(self.sees_ground(place, -9) and not self.sees_ground(place, 9) for place in places)

    def use(self, tool):
        with self.user.context():
            bpy.ops.wm.tool_set_by_id(name=f"landscape.draw_{tool}")
        yield

    def invoke(self, **options):
        with self.user.context("UI"):
            bpy.ops.landscape.draw("INVOKE_DEFAULT", True, **options)
        yield


def skyline(user):
    studio = Studio(user)
    yield from studio.start()
    yield from studio.look(84, 2600)
    before, back, front = studio.heights, arch(0.2, 0.6, 0.56, 0.68), arch(0.42, 0.76, 0.5, 0.6)
    yield from user.click("what='SKYLINE'", across=(0.25,))
    assert studio.drawing
    yield from studio.stroke(back)
    yield from user.settled()
    assert studio.types == ["noise", "silhouette"] and studio.has_skyline(back[1:-1])

    # Undo with the button held drops the stroke under the pen and nothing else; then it takes the last one.
    yield from studio.drag(front)
    yield from user.screenshot("draw-skyline")
    yield from user.press("Z", ctrl=True)
    yield from studio.lift()
    assert studio.drawing and len(studio.lines()) == 1
    yield from studio.stroke(front)
    yield from studio.stroke(arch(0.1, 0.3, 0.5, 0.55))
    assert len(studio.lines()) == 3
    yield from user.press("Z", ctrl=True)
    assert len(studio.lines()) == 2
    yield from studio.stroke(line((0.12, 0.6), (0.122, 0.8)))
    yield from user.press("RET")
    yield from user.settled()
    assert not studio.drawing and "upright" in studio.step.notes[0].text
    yield from user.screenshot("draw-marked")

    # Another ridge is picked with the mouse, from another side, and the viewpoint is found again.
    skylines = user.module("scene.tools.skylines")
    yield from studio.look(50, 6000, turn=50)
    with user.context("UI"):
        bpy.ops.landscape.pick_ridge("INVOKE_DEFAULT", True, stroke=1)
    wanted = skylines.placements(studio.step)[1].others[-1]
    pixel = user.module("scene.input.views").ViewProjection.of_region(user.region(), studio.terrain).pixels(wanted)[16]
    yield from user.move(pixel[0] + user.region().x, pixel[1] + user.region().y)
    yield from user.screenshot("draw-pick")
    yield from user.press("LEFTMOUSE")
    yield from user.settled()
    taken = skylines.placements(studio.step)[1].crest
    assert abs(skylines.distance_of(studio.step, taken) - skylines.distance_of(studio.step, wanted)) < 60
    yield from studio.invoke(what="STEP")
    yield from studio.stroke(arch(0.1, 0.3, 0.42, 0.47))
    assert studio.types == ["noise", "silhouette"] and len(studio.lines()) == 4

    # The view moves while the tool runs. A skyline from there is a step of its own, and Esc takes back both.
    yield from user.press("NUMPAD_4")
    yield from user.pause(0.5)
    yield from studio.stroke(back)
    assert studio.types == ["noise", "silhouette", "silhouette"]
    yield from user.press("ESC")
    assert not studio.drawing and studio.types == ["noise", "silhouette"] and len(studio.lines()) == 3

    for _ in range(2):
        yield from user.settled()
        yield from user.press("Z", ctrl=True)
    yield from user.settled()
    assert studio.types == ["noise"] and np.array_equal(studio.heights, before)

    yield from studio.look(90, 5000, perspective="ORTHO")
    yield from studio.use("skyline")
    yield from studio.stroke(arch(0.3, 0.7, 0.52, 0.6))
    yield from user.settled()
    assert studio.has_skyline(arch(0.3, 0.7, 0.52, 0.6)[1:-1])


def from_above(user):
    studio = Studio(user)
    yield from studio.start()
    yield from studio.look(55, 5200)
    before = studio.heights

    # Each stroke of a toolbar tool is one step of Blender's undo.
    yield from studio.use("ridge")
    yield from studio.drag(arch(0.25, 0.7, 0.55, 0.6))
    yield from user.screenshot("draw-ridge")
    yield from studio.lift()
    yield from user.settled()
    assert not studio.drawing and studio.types == ["noise", "ridge"] and (studio.heights - before).max() > 150
    yield from studio.stroke(line((0.3, 0.3), (0.5, 0.3)))
    assert len(studio.lines()) == 2
    yield from user.press("Z", ctrl=True)
    assert len(studio.lines()) == 1

    # Blender's own undo, as from a script, in mid-gesture.
    yield from studio.drag(line((0.3, 0.3), (0.5, 0.3)))
    with user.context():
        bpy.ops.ed.undo()
    yield from user.move(*studio.pixel((0.55, 0.3)))
    yield from studio.lift()
    yield from user.settled()
    assert not studio.drawing and studio.types == ["noise"] and np.array_equal(studio.heights, before)

    yield from studio.use("valley")
    yield from studio.drag(line((0.2, 0.3), (0.4, 0.28)))
    yield from user.press("ESC")
    yield from studio.lift()
    assert studio.types == ["noise"]
    yield from studio.stroke(arch(0.2, 0.7, 0.3, 0.25))
    yield from user.settled()
    assert studio.step.settings.kind == "valley" and (studio.heights - before).min() < -100

    yield from studio.invoke(what="LANDFORM", kind="range")
    yield from studio.stroke(line((0.28, 0.55), (0.68, 0.55)))
    yield from studio.drag(arch(0.28, 0.68, 0.55, 0.74))
    yield from user.screenshot("draw-landform")
    yield from studio.lift()
    yield from studio.stroke(oval(0.48, 0.53, 0.24, 0.1))
    yield from user.press("RIGHTMOUSE")
    yield from user.settled()
    assert [len(studio.lines(key)) for key in ("strokes", "silhouettes", "footprints")] == [1, 1, 1]
    assert not studio.step.error and studio.has_skyline([(0.48, 0.74)])
    yield from user.screenshot("draw-landform-done")

    # Any step's strokes can be drawn.
    with user.context():
        bpy.ops.landscape.add_step(type="mask")
    studio.step.settings.source = "outline"
    yield from user.click("what='STEP'", across=(0.8,))
    yield from studio.stroke(oval(0.48, 0.35, 0.1, 0.06))
    yield from user.press("SPACE")
    yield from user.settled()
    inside = user.module("scene.output.terrain_mesh").read_map(studio.terrain.data, studio.step.settings.output)
    assert not studio.drawing and 0.01 < inside.mean() < 0.2
