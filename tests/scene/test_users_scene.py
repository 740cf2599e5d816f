"""Rendering adds only what is missing or still Blender's default, and only once."""

import numpy as np
import pytest

from landscape_addon.core.formats.photos import read_photo
from tests.scenes import HILLS, add


@pytest.fixture
def scene(bpy):
    """Blender's startup scene, with a landscape."""
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    add({**HILLS, "resolution": 16})
    scene = bpy.context.scene
    scene.render.resolution_x, scene.render.resolution_y = 16, 9
    return scene


def state(scene):
    cycles, suns = scene.cycles, [one.name for one in scene.objects if one.type == "LIGHT" and one.data.type == "SUN"]
    return scene.camera.name, scene.world.name, suns, cycles.samples, cycles.max_bounces, scene.view_settings.look


def test_defaults_are_replaced_once_and_stay_when_put_back(bpy, scene, tmp_path):
    before = state(scene)
    bpy.ops.landscape.render()
    assert state(scene) == ("Landscape Camera", "Landscape Sky", ["Landscape Sun"], 32, 4, "AgX - Medium High Contrast")
    scene.camera, scene.world, scene.view_settings.look = scene.objects["Camera"], bpy.data.worlds["World"], "None"
    scene.cycles.samples, scene.cycles.max_bounces, scene.cycles.time_limit = *before[3:5], 0.01
    bpy.data.batch_remove([scene.objects["Landscape Sun"], scene.objects["Landscape Camera"]])
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.landscape.render()
    assert state(bpy.context.scene) == before
    bpy.ops.landscape.light()
    assert state(bpy.context.scene)[:3] == ("Landscape Camera", "Landscape Sky", ["Landscape Sun"])


def test_the_users_camera_sun_world_and_samples_stay(bpy, scene):
    scene.camera.location.z = 300
    bpy.ops.object.light_add(type="SUN")
    scene.world.node_tree.nodes["Background"].inputs["Strength"].default_value = 2
    scene.cycles.samples, scene.cycles.max_bounces = 2, 12
    before = state(scene)
    bpy.ops.landscape.render()
    assert state(scene) == before and scene.camera.location.z == 300


def test_a_world_with_a_sky_gets_no_sun_and_a_chosen_engine_stays(bpy, scene):
    from landscape_addon.scene.presentation import completing, rendering

    scene.world.node_tree.nodes.new("ShaderNodeTexEnvironment")
    scene.eevee.taa_render_samples = 5
    rendering.offer_cycles(scene, samples=1)
    completing.complete_for_any(scene)
    assert state(scene)[:3] == ("Landscape Camera", "World", []) and "EEVEE" in scene.render.engine


def test_a_new_landscape_in_an_emptied_scene_is_lit_again(bpy, scene):
    scene.cycles.samples = 1
    bpy.ops.landscape.render()
    bpy.data.batch_remove(list(scene.objects))
    add({**HILLS, "resolution": 16})
    bpy.ops.landscape.render()
    assert state(scene)[:3] == ("Landscape Camera", "Landscape Sky", ["Landscape Sun"])


def test_blenders_own_render_shows_the_landscape(bpy, scene, tmp_path):
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 4, False
    scene.render.filepath = str(tmp_path / "a.png")
    bpy.ops.render.render(write_still=True)
    red, green, blue = read_photo(tmp_path / "a.png")[2:5, 6:10, :3].mean(axis=(0, 1))
    assert green > max(red, blue, 0.25) and np.isclose(scene.camera.data.clip_end, 64_000)
