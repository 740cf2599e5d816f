"""Strokes from Blender's own things, in any transform."""

import numpy as np
import pytest
from mathutils import Euler, Matrix, Vector

from landscape_addon.scene.common import compat
from tests.scenes import CREST, HILLS, add, children, height_at, heights, pencil, settle

PLACES = {
    "plain": Matrix(),
    "moved": Matrix.LocRotScale((500, -40, 30), Euler((0.1, -0.2, 1.1)), (0.5, 0.7, 2)),
}


def curve(bpy, line, kind):
    data = bpy.data.curves.new("Curve", "CURVE")
    data.dimensions, data.bevel_depth = "3D", 3
    spline = data.splines.new(kind)
    if kind == "BEZIER":
        spline.bezier_points.add(len(line) - 1)
        for point, place in zip(spline.bezier_points, line, strict=True):
            point.co, point.handle_left_type, point.handle_right_type = place, "AUTO", "AUTO"
    else:
        spline.points.add(len(line) - 1)
        spline.use_endpoint_u, spline.order_u = True, 2
        for point, place in zip(spline.points, line, strict=True):
            point.co = (*place, 1)
    source = bpy.data.objects.new("Curve", data)
    bpy.context.collection.objects.link(source)
    return source


def with_ridge(bpy):
    terrain = add(HILLS)
    bpy.ops.landscape.add_step(type="ridge")
    return terrain, terrain.landscape.steps[1].settings


def assert_meets_crest(terrain, lift=0):
    for x, y, z in CREST:
        assert height_at(terrain, x, y) == pytest.approx(z + lift, abs=6)


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("kind", ["pencil", "POLY", "BEZIER", "NURBS"])
def test_the_ground_meets_the_stroke_where_it_is_in_the_world(bpy, kind, place):
    terrain, settings = with_ridge(bpy)
    terrain.matrix_world = PLACES[place]
    own = Matrix.LocRotScale((-30, 70, 5), Euler((0.4, 0, -0.6)), (3, 3, 3))
    line = [own.inverted() @ PLACES[place] @ Vector(point) for point in CREST]
    settings.strokes = pencil(line) if kind == "pencil" else curve(bpy, line, kind)
    settings.strokes.matrix_world = own
    settle()
    assert_meets_crest(terrain)


def test_annotations_are_strokes(bpy):
    terrain, settings = with_ridge(bpy)
    notes = (bpy.data.grease_pencils if bpy.app.version < (5, 0) else bpy.data.annotations).new("Notes")
    setattr(bpy.context.scene, "grease_pencil" if bpy.app.version < (5, 0) else "annotation", notes)
    frame = compat.annotations_of(bpy.context.scene).layers.new("Note").frames.new(1)
    settings.strokes_source = "ANNOTATIONS"
    settle()
    if not hasattr(frame.strokes, "new"):
        pytest.skip("this Blender lets no script draw annotations; the window test draws one")
    stroke = frame.strokes.new()
    stroke.points.add(len(CREST))
    for point, place in zip(stroke.points, CREST, strict=True):
        point.co = place
    settle()
    assert_meets_crest(terrain)


def test_editing_or_moving_a_stroke_updates_the_landscape(bpy):
    terrain, settings = with_ridge(bpy)
    source = settings.strokes = pencil(CREST)
    settle()
    source.location.z = 40
    settle()
    assert_meets_crest(terrain, lift=40)
    for point in source.data.layers[0].frames[0].drawing.strokes[0].points:
        point.position = Vector(point.position) + Vector((0, 0, 25))
    source.data.update_tag()
    settle()
    assert_meets_crest(terrain, lift=65)


def test_a_recipes_strokes_become_grease_pencil_that_moves_with_the_terrain(bpy):
    terrain = add(HILLS, {"type": "ridge", "strokes": [CREST]})
    source, before = children(terrain)["Ridge Strokes"], heights(terrain)
    assert source.type == "GREASEPENCIL" and source.hide_render
    terrain.matrix_world = PLACES["moved"]
    bpy.ops.landscape.update()
    assert np.array_equal(heights(terrain), before)


def test_a_hidden_layer_is_left_out(bpy):
    terrain, settings = with_ridge(bpy)
    source = settings.strokes = pencil(CREST)
    layer = source.data.layers.new("Other")
    layer.frames.new(1).drawing.add_strokes([2])
    for point, x in zip(layer.frames[0].drawing.strokes[0].points, (-100, 100), strict=True):
        point.position = (x, -250, 300)
    layer.hide = True
    settle()
    assert 120 < heights(terrain).max() < 150
