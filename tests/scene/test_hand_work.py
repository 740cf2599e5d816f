"""Sculpting and painting on the terrain."""

from functools import partial

import numpy as np
import pytest

from landscape_addon import api
from landscape_addon.core.steps import STEPS
from landscape_addon.scene.output import terrain_mesh
from tests.scenes import HILLS, STREAM, TREES, add, children, height_at, heights, settle, vertices


def raise_a_mound(terrain, x=0.0, y=100.0):
    points = vertices(terrain)
    points[:, 2] += 30 * np.exp(-((points[:, 0] - x) ** 2 + (points[:, 1] - y) ** 2) / 50**2)
    terrain.data.vertices.foreach_set("co", points.ravel())
    terrain.data.update()


def mound(terrain, *tables, x=0.0):
    return height_at(terrain, x, 100) - float(api.build(tables).height_at(x, 100))


@pytest.mark.parametrize("mode", ["SCULPT", "EDIT"])
def test_leaving_the_mode_keeps_the_sculpting_as_a_step(bpy, mode):
    terrain = add(HILLS, TREES)
    bpy.ops.object.mode_set(mode=mode)
    settle()
    bpy.ops.object.mode_set(mode="OBJECT")
    raise_a_mound(terrain)
    settle()
    assert [step.type for step in terrain.landscape.steps] == ["noise", "sculpt", "scatter"]
    for x, y, z in vertices(children(terrain)["Fir"]):
        assert z == pytest.approx(height_at(terrain, x, y), abs=0.5)


@pytest.mark.parametrize("water", [[], [STREAM]])
def test_sculpting_survives_other_ground_another_resolution_a_reload_and_a_recipe(bpy, tmp_path, water):
    terrain = add(HILLS, *water)
    raise_a_mound(terrain)
    settings = terrain.landscape.steps[0].settings
    settings.seed, settings.resolution = 5, 96
    settle()
    changed = {**HILLS, "seed": 5, "resolution": 96}
    assert mound(terrain, changed) == pytest.approx(30, abs=1.5)
    raise_a_mound(terrain, x=200)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.landscape.update(fresh=True)
    terrain = bpy.data.objects["Landscape"]
    assert [mound(terrain, changed, x=x) for x in (0, 200)] == pytest.approx([30, 30], abs=1.5)
    assert [step.type for step in terrain.landscape.steps].count("sculpt") == 1
    bpy.ops.landscape.save_recipe(filepath=str(tmp_path / "a.toml"))
    assert api.build(tmp_path / "a.toml").height_at(0, 100) == pytest.approx(height_at(terrain, 0, 100), abs=0.1)


def test_a_mesh_that_was_cut_is_not_overwritten_unasked(bpy):
    terrain = add(HILLS)
    terrain.data.vertices.add(1)
    terrain.landscape.steps[0].settings.seed = 1
    settle()
    assert len(terrain.data.vertices) == 64**2 + 1 and "added or removed" in terrain.landscape.error
    bpy.ops.landscape.discard_mesh_edits()
    assert np.array_equal(heights(terrain), api.build([{**HILLS, "seed": 1}]).heights.ravel())


def painted_east(bpy, *tables):
    terrain = add(HILLS, *tables, TREES)
    terrain.landscape.active_index = len(tables) + 1
    bpy.ops.landscape.add_mask()
    terrain.landscape.steps[len(tables) + 1].settings.source = "paint"
    bpy.ops.landscape.paint(key="paint")
    assert terrain.mode == "VERTEX_PAINT"
    settle()
    terrain.data.color_attributes.active_color.data.foreach_set("color", np.repeat(vertices(terrain)[:, 0] > 100, 4))
    bpy.ops.object.mode_set(mode="OBJECT")
    settle()
    return terrain


@pytest.mark.parametrize("water", [[], [STREAM]])
def test_trees_grow_where_the_mask_is_painted(bpy, tmp_path, water):
    terrain = painted_east(bpy, *water)
    trees = vertices(children(terrain)["Fir"])
    assert len(trees) > 50 and trees[:, 0].min() > 90
    bpy.ops.landscape.save_recipe(filepath=str(tmp_path / "a.toml"))
    assert np.allclose(api.build(tmp_path / "a.toml").instances["fir"][:, :2], trees[:, :2], atol=1e-3)
    assert np.allclose([height_at(terrain, x, y) for x, y, _ in trees], trees[:, 2], atol=0.01)


def test_a_spell_in_preview_does_not_blur_what_was_painted(bpy):
    terrain = painted_east(bpy)
    trees = vertices(children(terrain)["Fir"])
    terrain.vertex_groups.new(name="Mine").add(list(range(64 * 20)), 1.0, "REPLACE")
    terrain.landscape.preview_resolution = 32
    for quality in "PREVIEW", "FINAL":
        terrain.landscape.quality = quality
        settle()
    assert np.array_equal(vertices(children(terrain)["Fir"]), trees)
    assert [bool(terrain.data.vertices[64 * row].groups) for row in (19, 20)] == [True, False]


def test_a_mask_shows_in_colour(bpy):
    terrain = add(HILLS, {"type": "mask", "output": "high", "softness": 0.0})
    terrain.landscape.show_map = "high"
    colors = np.empty(4 * 64**2, np.float32)
    terrain.data.color_attributes.active_color.data.foreach_get("color", colors)
    assert colors[0::4][heights(terrain).argmax()] > 0.9 and colors[0::4][heights(terrain).argmin()] < 0.1
    terrain.landscape.show_map = ""
    assert not terrain.data.color_attributes


def test_an_image_painted_in_blender_is_a_mask_with_north_on_top(bpy):
    terrain = add(HILLS, {"type": "mask", "source": "image"}, {**TREES, "mask": "mask"})
    image = terrain.landscape.steps[1].settings.image = bpy.data.images.new("Mask", 32, 32)
    image.pixels.foreach_set(np.repeat(np.arange(32) >= 16, 32 * 4).astype(np.float32))
    settle()
    trees = vertices(children(terrain)["Fir"])
    assert len(trees) > 50 and trees[:, 1].min() > -15


def test_sculpting_goes_before_a_forest(bpy):
    terrain = add(HILLS, {"type": "forest", "mute": True})
    terrain.data.vertices[2000].co.z += 5
    bpy.ops.landscape.update()
    assert [item.type for item in terrain.landscape.steps] == ["noise", "sculpt", "forest"]


def test_in_edit_mode_buttons_say_what_they_need_and_edits_can_be_discarded(bpy, tmp_path):
    from landscape_addon.core.common.errors import LandscapeError
    from landscape_addon.scene.editing import stack

    learner, terrain = add(HILLS), add(HILLS)
    before = heights(terrain)
    terrain.data.attributes.new("paint", "FLOAT", "POINT")
    stack.insert(learner, STEPS["amplify"]()).settings.exemplars.add().terrain = terrain
    mask = stack.insert(terrain, STEPS["mask"]())
    mask.settings.source = mask.settings.paint = "paint"
    bpy.ops.object.mode_set(mode="EDIT")
    for button in bpy.ops.landscape.light, partial(bpy.ops.landscape.save_recipe, filepath=str(tmp_path / "a.toml")):
        with pytest.raises(RuntimeError, match="in Edit Mode"):
            button()
    with pytest.raises(LandscapeError, match="in Edit Mode"):
        stack.read(learner)
    stack.remove(terrain, 1)
    bpy.ops.mesh.primitive_cube_add()
    bpy.ops.landscape.discard_mesh_edits()
    assert bpy.context.mode == "OBJECT" and np.array_equal(heights(terrain), before)


def test_what_is_clear_in_a_painted_image_is_left_out_of_a_mask_also_in_its_recipe(bpy, tmp_path):
    terrain, image = add(HILLS, {"type": "mask", "source": "image"}), bpy.data.images.new("Layer", 8, 8, alpha=True)
    pixels = np.ones((8, 8, 4), np.float32)
    pixels[:, :4, 3] = 0
    image.pixels.foreach_set(pixels.ravel())
    terrain.landscape.steps[1].settings.image = image
    bpy.ops.landscape.update()
    mask = terrain_mesh.read_map(terrain.data, "mask").reshape(terrain_mesh.shape_of(terrain.data))
    assert mask[:, 0].max() == 0 and mask[:, -1].min() == 1
    bpy.ops.landscape.save_recipe(filepath=str(tmp_path / "a.toml"))
    bpy.ops.landscape.load_recipe(filepath=str(tmp_path / "a.toml"))
    assert np.array_equal(terrain_mesh.read_map(bpy.context.object.data, "mask"), mask.ravel())
