"""A landscape fits into the user's scene: UVs, units, model scale and linking."""

import numpy as np
import pytest

from landscape_addon import api
from landscape_addon.scene.common import attributes
from landscape_addon.scene.editing import own_collection, scene_lengths, stack
from landscape_addon.scene.editing.properties import OWN
from landscape_addon.scene.tools import brushwork
from tests.scenes import CREST, HILLS, STREAM, TREES, add, children, heights, instances, pencil, settle, vertices

ROCKS = {**TREES, "species": "rock", "spacing": 80.0}


def uv_errors(terrain):
    corners = vertices(terrain)[attributes.read(terrain.data.attributes[".corner_vert"])]
    return np.abs(attributes.read(terrain.data.attributes["Landscape UV"]) - (corners[:, :2] / 640 + 0.5))


def test_an_image_texture_lies_on_the_terrain_with_north_at_its_top(bpy, tmp_path):
    terrain, scene = add(HILLS), bpy.context.scene
    picture, material = bpy.data.images.new("Map", 2, 2), bpy.data.materials.new("Mine")
    picture.pixels = [1, 0, 0, 1, 0, 1, 0, 1, 0, 0, 1, 1, 1, 1, 1, 1]
    material.use_nodes, terrain.data.materials[0] = True, material
    texture = material.node_tree.nodes.new("ShaderNodeTexImage")
    texture.image, texture.interpolation = picture, "Closest"
    material.node_tree.links.new(texture.outputs[0], material.node_tree.nodes["Material Output"].inputs[0])
    bpy.ops.object.camera_add(location=(0, 0, 500))
    scene.camera = bpy.context.object
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 600
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 1, False
    scene.render.resolution_x = scene.render.resolution_y = 8
    scene.render.filepath = str(tmp_path / "above.png")
    bpy.ops.render.render(write_still=True)
    seen = np.reshape(bpy.data.images.load(scene.render.filepath).pixels, (8, 8, 4))[2::4, 2::4]
    assert np.array_equal(seen.ravel() > 0.5, np.array(picture.pixels) > 0.5)


def test_the_uv_map_follows_new_faces_and_gives_way_to_the_user(bpy):
    terrain = add(HILLS, STREAM)
    layers = terrain.data.uv_layers
    layers.new(name="Mine").active_render = True
    terrain.landscape.steps[0].settings.resolution = 40
    settle()
    assert uv_errors(terrain).max() < 1e-5 and layers.active.name == "Landscape UV" and layers["Mine"].active_render
    layers.remove(layers["Landscape UV"])
    terrain.landscape.steps[0].settings.resolution = 48
    settle()
    assert layers.keys() == ["Mine"]


def test_a_landscape_has_its_real_size_in_a_scene_of_centimetres_and_so_have_the_users_assets(bpy):
    bpy.context.scene.unit_settings.scale_length = 0.01
    bpy.ops.mesh.primitive_cube_add(size=200)
    bpy.data.collections.new("Crates").objects.link(bpy.context.object)
    recipe = [HILLS, {"type": "ridge", "strokes": [CREST]}, {**ROCKS, "collection": "Crates", "scale_variation": 0.0}]
    terrain = add(*recipe)
    assert terrain.dimensions.x == pytest.approx(63_000)
    assert np.allclose(heights(terrain), api.build(recipe).heights.ravel(), atol=0.01)
    assert np.allclose([matrix.to_scale() for _, matrix in instances(children(terrain)["Crates"])], 1, atol=1e-4)
    brushwork.make_real(terrain, 900.0 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]))
    settle()
    assert np.allclose(
        [found.matrix_world.to_scale() for found in bpy.data.collections["Real Objects"].objects], 1, atol=1e-4
    )

    bpy.context.scene.unit_settings.scale_length = 10
    settle()
    assert terrain.dimensions.x == pytest.approx(63_000)
    bpy.ops.landscape.match_units()
    bpy.context.view_layer.update()
    assert terrain.dimensions.x == pytest.approx(63)


def test_a_diorama_is_the_same_landscape_made_small_and_its_fields_are_in_the_scenes_lengths(bpy):
    terrain = add(HILLS, STREAM, ROCKS, {"type": "look"})
    rocks, noise = children(terrain)["Rock"], terrain.landscape.steps[0].settings
    before = np.array([matrix for _, matrix in instances(rocks)])
    bpy.ops.landscape.light()
    eye = bpy.context.scene.camera.location.copy()
    terrain.landscape.steps[3].settings.model_scale = 32
    settle()
    assert np.allclose(bpy.context.scene.camera.location * 32, eye, atol=0.01)
    assert np.allclose(np.array([matrix for _, matrix in instances(rocks)])[:, :3] * 32, before[:, :3], atol=0.01)
    key = scene_lengths.shown_key(OWN["noise"]["size"], noise)
    assert getattr(noise, key) == pytest.approx(20)
    setattr(noise, key, 30)
    settle()
    copy = api.add_to_scene([step.table() for step in stack.read(terrain)])
    assert noise.size == 960 and copy.dimensions.x == pytest.approx(terrain.dimensions.x) == 30 * 63 / 64
    terrain.landscape.steps[3].mute = True
    settle()
    assert tuple(terrain.delta_scale) == pytest.approx((1, 1, 1))


def test_each_landscape_has_a_collection_that_another_file_links_whole(bpy, tmp_path):
    terrain, path = add(HILLS, STREAM, ROCKS, name="Valley"), str(tmp_path / "valley.blend")
    collection, count = own_collection.of(terrain), len(instances(children(terrain)["Rock"]))
    assert set(collection.objects) == {terrain, *terrain.children} and not bpy.context.scene.collection.objects
    bpy.ops.object.duplicate()
    settle()
    copy = bpy.context.object
    assert set(own_collection.of(copy).objects) == {copy, *copy.children} and len(copy.children) > 2
    bpy.ops.landscape.delete()
    terrain.name = "Dale"
    bpy.ops.landscape.update()
    terrain.update_tag()
    settle()
    assert bpy.context.scene.collection.children.keys() == ["Dale"]
    bpy.ops.wm.save_as_mainfile(filepath=path)

    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.wm.link(directory=f"{path}/Collection/", filename="Dale")
    names = [name for name, _ in instances(bpy.context.scene.objects[0])]
    assert "Water" in names and sum(name.startswith("Rock ") for name in names) == count
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.wm.link(directory=f"{path}/Object/", filename="Dale")
    assert own_collection.is_linked_alone(bpy.data.objects["Dale"])


def test_a_linked_landscape_keeps_its_season_and_haze_and_the_saved_one_can_still_change_them(bpy, tmp_path):
    def picture():
        scene = bpy.context.scene
        bpy.ops.object.camera_add(location=(0, 0, 300))
        scene.camera, scene.render.filepath = bpy.context.object, str(tmp_path / "above.png")
        bpy.ops.object.light_add(type="SUN")
        bpy.context.object.data.energy, scene.world = 5, bpy.data.worlds.new("Dark")
        scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 8, False
        scene.render.resolution_x = scene.render.resolution_y = 16
        bpy.ops.render.render(write_still=True)
        return np.reshape(bpy.data.images.load(scene.render.filepath).pixels, (-1, 4)).mean(axis=0)

    wood = {**TREES, "species": "shrub", "scale": 6.0, "spacing": 12.0, "season": "autumn"}
    terrain, path = add({**HILLS, "size": 240.0}, wood, {"type": "look", "haze": 5.0}), str(tmp_path / "wood.blend")
    terrain.hide_render = True
    bpy.ops.wm.save_as_mainfile(filepath=path)
    autumn = picture()
    bpy.ops.wm.open_mainfile(filepath=path)
    bpy.data.objects["Landscape"].landscape.steps[1].settings.season = "summer"
    settle()
    assert np.abs(picture() - autumn).max() > 0.03
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.wm.link(directory=f"{path}/Collection/", filename="Landscape")
    assert np.abs(picture() - autumn).max() < 0.012


def test_a_landscape_of_a_released_file_is_put_in_a_collection_on_request(bpy):
    from tests.worlds import ROOT

    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "tests" / "samples" / "format1.blend"))
    terrain = bpy.data.objects["Landscape"]
    assert own_collection.of(terrain) is None
    bpy.ops.landscape.own_collection()
    assert all(found.users_collection == (own_collection.of(terrain),) for found in (terrain, *terrain.children))


def test_update_after_a_new_model_scale_follows_strokes_that_stay_in_place(bpy):
    source = pencil(CREST)
    terrain = add(HILLS, {"type": "ridge", "strokes": [CREST], "radius": 200.0}, {"type": "look"})
    terrain.landscape.steps[1].settings.strokes = source
    bpy.ops.landscape.update()
    before = heights(terrain).max()
    terrain.landscape.steps[2].settings.model_scale = 1.5
    bpy.ops.landscape.update()
    assert heights(terrain).max() == pytest.approx(1.5 * before, rel=0.05)
