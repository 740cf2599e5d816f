import numpy as np
import pytest

from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.sketch.gesture import Gesture
from tests.scenes import add, heights, pencil, settle

LAND = {"type": "noise", "resolution": 128, "size": 2000.0, "height": 120.0}
ALONG = np.linspace(0, 1, 40)


def arch(left=0.25, right=0.75, ends=0.56, top=0.72):
    """In shares of the camera's picture."""
    return np.column_stack([left + (right - left) * ALONG, ends + (top - ends) * np.sin(np.pi * ALONG)])


class Set:
    """A terrain and a camera, found anew each time since undo and loading replace them."""

    def __init__(self, bpy):
        from landscape_addon.scene.editing import stack
        from landscape_addon.scene.input import views
        from landscape_addon.scene.output import terrain_mesh
        from landscape_addon.scene.tools import sketching, skylines

        self.bpy, self.sketching, self.skylines, self.stack = bpy, sketching, skylines, stack
        self.mesh, self.views = terrain_mesh, views
        bpy.ops.object.camera_add(location=(0, -1100, 190), rotation=(np.pi / 2, 0, 0))
        bpy.context.scene.camera = bpy.context.object
        self.camera.data.clip_end = 1e4
        add(LAND).name = "Land"

    terrain = property(lambda self: self.bpy.data.objects["Land"])
    camera = property(lambda self: self.bpy.context.scene.camera)
    step = property(lambda self: self.stack.active(self.terrain))
    types = property(lambda self: [item.type for item in self.terrain.landscape.steps])

    def from_above(self):
        self.camera.location, self.camera.rotation_euler = (0, 0, 3000), (0, 0, 0)

    def draw(self, places, *tool, pressure=1.0, **options):
        self.bpy.context.view_layer.update()
        sight = self.views.ViewProjection.of_camera(self.camera, self.terrain, self.bpy.context)
        gesture = Gesture(self.mesh.built_terrain(self.terrain.data))
        gesture.add(*sight.rays(places * sight.size), pressure)
        return self.sketching.add(self.terrain, self.sketching.Tool(*tool, **options), gesture, sight)

    def in_space(self, places, depth):
        """By Blender's own frame of the camera."""
        self.bpy.context.view_layer.update()
        upper_right, lower_right, lower_left, _ = np.array(self.camera.data.view_frame(scene=self.bpy.context.scene))
        local = lower_left + places[:, :1] * (lower_right - lower_left) + places[:, 1:] * (upper_right - lower_right)
        local = local * ([1, 1, -depth / local[0, 2]] if self.camera.data.type == "ORTHO" else -depth / local[0, 2])
        matrix = np.array(self.camera.matrix_world)
        return local @ matrix[:3, :3].T + matrix[:3, 3]

    def has_skyline(self, places):
        """Whether Blender's ray cast finds ground just under the line and none just over it."""
        settle()
        assert not self.step.error
        inwards = np.linalg.inv(self.terrain.matrix_world)
        for shift, ground in (-0.006, True), (0.006, False):
            near, far = (self.in_space(places[4:-4] + np.array([0, shift]), depth) for depth in (1, 100))
            near, far = (points @ inwards[:3, :3].T + inwards[:3, 3] for points in (near, far))
            if any(self.terrain.ray_cast(a, b - a)[0] != ground for a, b in zip(near, far, strict=True)):
                return False
        return True


def annotate(bpy, points):
    """Only Blender's own tool can make an annotation's stroke. Its points are moved afterwards."""
    from landscape_addon.scene.common import compat

    window = bpy.context.window_manager.windows[0]
    area = next(area for area in window.screen.areas if area.type == "VIEW_3D")
    rest = {"name": "", "mouse_event": (0, 0), "location": (0, 0, 0), "pressure": 1, "size": 1, "time": 0}
    rest |= {"is_start": False, "x_tilt": 0, "y_tilt": 0}
    with bpy.context.temp_override(window=window, area=area, region=area.regions[-1]):
        moves = [{**rest, "mouse": (100 + 20 * index, 200)} for index in range(len(points))]
        bpy.ops.gpencil.annotate(stroke=moves, wait_for_input=False)
    (stroke,) = compat.annotations_of(bpy.context.scene).layers[0].frames[0].strokes
    for point, place in zip(stroke.points, points, strict=True):
        point.co = place


@pytest.fixture
def on(bpy):
    return Set(bpy)


@pytest.mark.parametrize("lens", ["PERSP", "ORTHO"])
def test_a_skyline_is_met_in_a_shifted_camera_on_a_turned_and_scaled_terrain(on, lens):
    on.terrain.location, on.terrain.rotation_euler.z, on.terrain.scale = (60, 90, -20), 0.6, (0.9, 1.1, 1.3)
    on.camera.data.type, on.camera.data.ortho_scale, on.camera.data.shift_x = lens, 1800, 0.05
    on.draw(arch(), "silhouette")
    assert on.has_skyline(arch())
    assert on.step.settings.strokes.type == "GREASEPENCIL"


def test_a_stroke_goes_into_a_new_step_below_a_frozen_one(on):
    on.draw(arch(), "silhouette")
    on.bpy.ops.landscape.freeze_step()
    higher = arch(top=0.8)
    on.draw(higher, "silhouette")
    assert on.types == ["noise", "silhouette", "silhouette"] and on.has_skyline(higher)


@pytest.mark.parametrize("source", ["pencil", "annotations"])
def test_strokes_drawn_beforehand_work_and_can_be_added_to(on, bpy, source):
    drawn = on.in_space(arch(), 12.0)
    theirs = pencil((drawn - [5, 0, 0]) / 2) if source == "pencil" else None
    bpy.ops.landscape.add_step(type="silhouette")
    if theirs:
        theirs.location, theirs.scale, on.step.settings.strokes = (5, 0, 0), (2, 2, 2), theirs
    else:
        annotate(bpy, drawn)
        on.step.settings.strokes_source = "ANNOTATIONS"
    settle()
    assert "'eye' is not set" in on.step.error
    bpy.ops.landscape.set_viewpoint(source="CAMERA")
    assert on.has_skyline(arch())

    higher = arch(0.55, 0.95, 0.6, 0.8)
    added = on.draw(higher, "silhouette")
    assert on.has_skyline(higher[12:]) and on.has_skyline(arch()[:24])
    on.sketching.undo_add(on.terrain, added)
    assert on.step.settings.strokes == theirs and on.has_skyline(arch())


def test_undo_redo_and_reload_keep_the_strokes_the_viewpoint_and_the_pins(on, bpy, tmp_path):
    before = heights(on.terrain)
    bpy.ops.ed.undo_push()
    on.draw(arch(), "silhouette")
    bpy.ops.landscape.pin_stroke(stroke=1, distance=1500)
    bpy.ops.ed.undo_push()
    after = heights(on.terrain)
    for move, wanted in (bpy.ops.ed.undo, before), (bpy.ops.ed.redo, after):
        move()
        settle()
        assert np.array_equal(heights(on.terrain), wanted)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "drawn.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "drawn.blend"))
    assert on.skylines.distance_of(on.step, on.skylines.placements(on.step)[1].crest) == pytest.approx(1500, abs=5)
    bpy.ops.landscape.update(fresh=True)
    assert np.array_equal(heights(on.terrain), after)

    bpy.ops.landscape.save_recipe(filepath=str(tmp_path / "drawn.toml"))
    bpy.ops.landscape.load_recipe(filepath=str(tmp_path / "drawn.toml"))
    assert np.abs(heights(bpy.context.object) - after).max() < 0.1


def test_another_viewpoint_makes_another_step_and_taking_back_leaves_nothing(on, bpy):
    objects, added = set(bpy.data.objects), [on.draw(arch(), "silhouette")]
    on.camera.rotation_euler.z, on.camera.data.lens = 0.1, 40
    added.append(on.draw(arch(), "silhouette"))
    assert on.types == ["noise", "silhouette"]
    on.camera.location.x += 300
    added.append(on.draw(arch(), "silhouette"))
    assert on.types == ["noise", "silhouette", "silhouette"]
    for one in reversed(added):
        on.sketching.undo_add(on.terrain, one)
    assert on.types == ["noise"] and set(bpy.data.objects) == objects


def test_the_next_ridge_is_taken_and_a_pin_stays_with_its_stroke(on, bpy):
    def distance(number):
        settle()
        return on.skylines.distance_of(on.step, on.skylines.placements(on.step)[number].crest)

    for places in arch(0.1, 0.3, 0.5, 0.55), arch(0.35, 0.6, 0.5, 0.55), arch(0.65, 0.9, 0.5, 0.55):
        on.draw(places, "silhouette")
    first = distance(2)
    way = 1 if on.skylines.next_ridge(on.step, 2, 1) else -1
    bpy.ops.landscape.next_ridge(stroke=2, direction="FURTHER" if way > 0 else "NEARER")
    assert way * (distance(2) - first) > 20
    bpy.ops.landscape.pin_stroke(stroke=3, distance=1234)
    bpy.ops.landscape.remove_stroke(stroke=2)
    assert distance(2) == pytest.approx(1234, abs=5)
    on.step.settings.strokes.data.layers[0].frames[0].drawing.remove_strokes(indices=[0])  # as in Edit Mode
    bpy.ops.landscape.update()
    assert distance(1) == pytest.approx(1234, abs=5)
    with pytest.raises(RuntimeError, match="no stroke 2"):
        bpy.ops.landscape.pin_stroke(stroke=2, distance=900)


@pytest.mark.parametrize(("tool", "sign"), [(("ridge",), 1), (("landform", "", {"kind": "valley"}), -1)])
def test_pressure_sets_the_height_of_a_ridge_and_the_depth_of_a_valley(on, tool, sign):
    on.from_above()
    before, reached = heights(on.terrain), []
    for pressure in 0.5, 1.0:
        added = on.draw(arch(ends=0.5, top=0.55), *tool, height=200, pressure=pressure)
        settle()
        reached.append((sign * (heights(on.terrain) - before)).max())
        on.sketching.undo_add(on.terrain, added)
        settle()
    assert reached[0] == pytest.approx(100, abs=45) and reached[1] - reached[0] == pytest.approx(100, abs=25)


def test_a_ridge_drawn_against_the_sky_is_its_own_crest(on):
    on.draw(arch(), "ridge")
    assert on.has_skyline(arch()[8:-8])


def test_water_and_masks_take_lines_that_lie_on_the_ground(on, bpy):
    on.from_above()
    on.draw(arch(), "water", extras={"flow": 7.0})
    (stream,) = on.stack.read(on.terrain)[-1].controllers
    assert stream.flow == 7 and len(stream.points[0]) == 2
    ring = 0.5 + 0.2 * np.column_stack([np.cos(6.2 * ALONG), np.sin(6.2 * ALONG)])
    on.draw(ring, "mask", settings={"source": "outline"})
    settle()
    inside = on.mesh.read_map(on.terrain.data, on.step.settings.output)[: 128**2].reshape(128, 128)
    assert inside[64, 64] > 0.9 > 0.1 > inside[5, 5]


def test_a_gesture_that_means_nothing_changes_nothing(on, bpy):
    objects = set(bpy.data.objects)
    with pytest.raises(LandscapeError, match="no ground"):
        on.draw(arch(ends=0.8, top=0.9), "water")
    on.from_above()
    with pytest.raises(LandscapeError, match="straight above"):
        on.draw(arch(), "silhouette")
    assert on.types == ["noise"] and set(bpy.data.objects) == objects
