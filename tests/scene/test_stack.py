"""Editing the list of steps, and what the scene then shows."""

import numpy as np
import pytest

from landscape_addon import api
from landscape_addon.core.steps import STEPS
from landscape_addon.scene.editing import stack
from tests.scenes import CREST, HILLS, STREAM, TREES, add, children, heights, settle, vertices

RIDGE = {"type": "ridge", "strokes": [CREST], "radius": 200.0}


def types(terrain):
    return [step.type for step in terrain.landscape.steps]


def test_the_mesh_is_the_terrain_with_north_up_and_faces_up(bpy):
    terrain, built = add(HILLS), api.build([HILLS])
    points = vertices(terrain)
    assert np.allclose(points[:, 2], built.height_at(points[:, 0], points[:, 1]), atol=1e-3)
    assert points[0, :2].tolist() == [-315, 315]
    assert not terrain.data.validate()
    assert all(face.normal.z > 0 for face in terrain.data.polygons)


def test_the_add_operator_returns_with_the_scene_built(bpy):
    assert bpy.ops.landscape.add() == {"FINISHED"}
    terrain = bpy.context.object
    assert len(terrain.data.vertices) == 1024**2
    assert "landscape_flow" in terrain.data.attributes and terrain.active_material


def test_every_step_comes_back_from_its_properties(bpy):
    terrain = add(HILLS)
    for step in STEPS.values():
        stack.insert(terrain, step(), 1)
        assert stack.read_step(terrain, 1).table() == step().table()
        assert step.icon in bpy.types.UILayout.bl_rna.functions["label"].parameters["icon"].enum_items


def test_an_edited_setting_updates_the_scene_by_itself(bpy):
    terrain = add(HILLS)
    terrain.landscape.steps[0].settings.height = 80
    settle()
    assert np.allclose(heights(terrain), api.build([{**HILLS, "height": 80.0}]).heights.ravel())


def test_with_auto_update_off_only_the_button_builds(bpy):
    terrain = add(HILLS)
    before = heights(terrain)
    terrain.landscape.auto_update = False
    terrain.landscape.steps[0].settings.seed = 5
    settle()
    assert np.array_equal(heights(terrain), before)
    bpy.ops.landscape.update()
    assert not np.array_equal(heights(terrain), before)


def test_muting_and_removing_a_step_take_its_work_away(bpy):
    terrain = add(HILLS, STREAM, TREES)
    plain = api.build([HILLS]).heights.ravel()
    terrain.landscape.steps[2].mute = True
    settle()
    assert "Fir" not in children(terrain)
    terrain.landscape.active_index = 1
    bpy.ops.landscape.remove_step()
    assert np.array_equal(heights(terrain), plain)
    assert not [child for child in terrain.children if child.type == "MESH"]
    assert "landscape_water" not in terrain.data.attributes


def test_moving_and_duplicating_steps(bpy):
    detail = {"type": "noise", "height": 30.0, "seed": 2}
    terrain = add(HILLS, RIDGE, detail)
    terrain.landscape.active_index = 2
    bpy.ops.landscape.move_step(direction="UP")
    bpy.ops.landscape.duplicate_step()
    assert types(terrain) == ["noise", "noise", "noise", "ridge"]
    assert np.allclose(heights(terrain), api.build([HILLS, detail, detail, RIDGE]).heights.ravel(), atol=1e-3)


def test_a_new_step_goes_before_those_that_usually_follow_it(bpy):
    terrain = add(HILLS, TREES)
    bpy.ops.landscape.add_step(type="erode")
    assert types(terrain) == ["noise", "erode", "scatter"]


def test_preview_shows_the_same_landforms_on_fewer_samples(bpy):
    terrain = add({**HILLS, "resolution": 128})
    final = heights(terrain).reshape(64, 2, 64, 2).mean(axis=(1, 3)).ravel()
    terrain.landscape.quality, terrain.landscape.preview_resolution = "PREVIEW", 64
    settle()
    assert np.corrcoef(heights(terrain), final)[0, 1] > 0.995


def test_an_automatic_setting_shows_its_value_and_stays_automatic_until_set(bpy):
    settings = add(HILLS).landscape.steps[0].settings
    assert settings.feature_size_auto and settings.feature_size == pytest.approx(384)
    settings.feature_size = 100
    assert not settings.feature_size_auto


def test_a_saved_recipe_builds_the_same_landscape(bpy, tmp_path):
    terrain = add(HILLS, {**RIDGE, "name": 'The "Horn"\\ é'}, STREAM, TREES)
    bpy.ops.landscape.save_recipe(filepath=str(tmp_path / "säved.toml"))
    bpy.ops.landscape.load_recipe(filepath=str(tmp_path / "säved.toml"))
    copy = bpy.context.object
    assert copy != terrain and copy.landscape.steps[1].name == 'The "Horn"\\ é'
    assert np.array_equal(vertices(copy), vertices(terrain))
    assert np.array_equal(vertices(children(copy)["Fir"]), vertices(children(terrain)["Fir"]))


def test_a_preset_of_the_users_can_be_added_again(bpy):
    terrain = add({**HILLS, "seed": 9})
    bpy.ops.landscape.save_preset(name="My Hills")
    bpy.ops.landscape.add(preset="My Hills")
    assert bpy.context.object != terrain and np.array_equal(heights(bpy.context.object), heights(terrain))
    with pytest.raises(RuntimeError, match="cannot name a preset"):
        bpy.ops.landscape.save_preset(name="../outside")
    with pytest.raises(RuntimeError, match="built-in preset"):
        bpy.ops.landscape.save_preset(name="alpine_village")


def test_delete_leaves_nothing_behind(bpy):
    add(HILLS, RIDGE, STREAM)
    bpy.ops.landscape.delete()
    assert not bpy.context.scene.objects
