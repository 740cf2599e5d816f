"""The viewport and the panel show what is being worked on."""

import pytest

from tests.scenes import CREST, HILLS, STREAM, add, pencil, settle
from tests.worlds import ROOT

RIDGE = {"type": "ridge", "strokes": [CREST]}


def shown(bpy):
    return {found for found in bpy.data.objects if found.type == "GREASEPENCIL" and found.visible_get()}


def test_only_the_selected_steps_strokes_show_and_the_users_own_are_left_alone(bpy):
    terrain = add(HILLS, RIDGE, RIDGE, STREAM)
    landscape, own = terrain.landscape, pencil(CREST)
    steps, built = landscape.steps, terrain.data["landscape_built"]
    ridge, river = steps[1].settings.strokes, steps[3].settings.controllers
    steps[2].settings.strokes = own
    for index, wanted in enumerate([set(), {ridge}, set(), {river}]):
        landscape.active_index = index
        assert shown(bpy) == wanted | {own}
    assert (river.display_type, own.display_type) == ("WIRE", "TEXTURED") and river.hide_render
    settle()
    assert terrain.data["landscape_built"] == built


def test_strokes_of_an_older_file_become_thin_once_a_step_is_selected(bpy):
    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "tests" / "samples" / "format1_settled.blend"))
    before = shown(bpy)
    source = next(iter(before))
    source.parent.landscape.active_index = 0
    assert shown(bpy) < before and source.display_type == "WIRE"


def test_the_view_follows_the_size(bpy):
    terrain = add(HILLS)
    settle()
    areas = bpy.context.window_manager.windows[0].screen.areas
    view = next(area for area in areas if area.type == "VIEW_3D").spaces.active.region_3d
    view.view_location.x, view.view_distance = 100, 500
    terrain.landscape.steps[0].settings.seed += 1
    settle()
    assert view.view_distance == 500
    terrain.landscape.steps[0].settings.size /= 4
    settle()
    assert (view.view_location.x, view.view_distance) == pytest.approx((25, 125))


def test_preview_is_never_larger_than_final(bpy):
    landscape = add(HILLS).landscape
    assert landscape.preview_in_effect == 64
    landscape.auto_update = False
    bpy.ops.landscape.add_step(type="amplify")
    assert landscape.preview_in_effect == 64 * landscape.steps[1].settings.factor
    landscape.steps[0].settings.resolution = 2048
    assert landscape.preview_in_effect == 512
    landscape.preview_in_effect = 200
    assert landscape.preview_resolution == 200
