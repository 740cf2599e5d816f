"""Undo, saving, duplicating, and the user's own work."""

import shutil
import subprocess
import sys

import numpy as np
import pytest

from landscape_addon.scene.editing import stack
from landscape_addon.scene.updating import builder
from tests.scenes import CREST, HILLS, STREAM, TREES, add, children, heights, instances, settle, vertices
from tests.worlds import DEMS, ROOT

RIDGE = {"type": "ridge", "strokes": [CREST], "radius": 200.0}


def state(terrain):
    meshes = {name: child for name, child in children(terrain).items() if child.type == "MESH"}
    return {name: vertices(found).tobytes() for name, found in {**meshes, "": terrain}.items()}


def test_undo_and_redo_bring_back_stack_and_scene(bpy):
    bpy.ops.ed.undo_push()
    first = state(add(HILLS, RIDGE, STREAM))
    bpy.ops.ed.undo_push()
    bpy.ops.landscape.add_step(type="scatter")
    bpy.data.objects["Landscape"].landscape.steps[0].settings.seed = 4
    bpy.ops.ed.undo_push()  # as in the panel, the step is pushed before the build has ended
    settle()
    second = state(bpy.data.objects["Landscape"])
    assert second[""] != first[""] and "Fir" in second
    for move, expected in (bpy.ops.ed.undo, first), (bpy.ops.ed.redo, second), (bpy.ops.ed.undo, first):
        move()
        settle()
        assert state(bpy.data.objects["Landscape"]) == expected
    bpy.ops.ed.undo()
    settle()
    assert not bpy.context.scene.objects


def test_a_reloaded_file_is_whole_and_can_be_edited(bpy, tmp_path):
    terrain = add(HILLS, RIDGE, STREAM, TREES)
    saved, tables = state(terrain), [step.table() for step in stack.read(terrain)]
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    terrain = bpy.data.objects["Landscape"]
    builder.shut_down()
    settle()
    assert builder.worker().pid is None, "opening a file builds nothing"
    assert [step.table() for step in stack.read(terrain)] == tables
    bpy.ops.landscape.update(fresh=True)
    assert state(terrain) == saved
    terrain.landscape.steps[3].settings.spacing = 50
    settle()
    assert len(state(terrain)["Fir"]) < len(saved["Fir"]) / 2


@pytest.mark.parametrize("linked", [False, True])
@pytest.mark.parametrize("with_children", [False, True])
def test_a_duplicate_is_a_landscape_of_its_own(bpy, linked, with_children):
    terrain = add(HILLS, RIDGE, TREES, {"type": "look"})
    before, rock = state(terrain), terrain.active_material["landscape_look"]["rock"].to_list()
    for child in terrain.children:
        child.select_set(with_children)
    bpy.ops.object.duplicate(linked=linked)
    copy = bpy.context.object
    copy.location.x = 1000
    settle()
    assert state(copy) == before
    copy.landscape.steps[0].settings.seed = 3
    copy.landscape.steps[3].settings.palette = "canyon"
    children(copy)["Ridge Strokes"].location.z = 50
    settle()
    assert heights(copy).max() > 170 and state(terrain) == before
    assert terrain.active_material["landscape_look"]["rock"].to_list() == rock
    assert copy.active_material["landscape_look"]["rock"].to_list() != rock


def test_renaming_loses_nothing(bpy):
    terrain = add(HILLS, RIDGE, STREAM, TREES)
    count = len(terrain.children)
    for number, found in enumerate([terrain, *terrain.children]):
        found.name = found.data.name = f"Mine {number}"
    terrain.landscape.steps[0].settings.seed = 3
    settle()
    assert sorted(found.name[:4] for found in bpy.context.scene.objects) == ["Mine"] * (count + 1)


def test_two_landscapes_update_side_by_side(bpy):
    one, other = add(HILLS), add(HILLS)
    one.landscape.steps[0].settings.height, other.landscape.steps[0].settings.height = 200, 400
    settle()
    assert np.allclose(heights(other), 2 * heights(one)) and heights(one).max() > 120
    bpy.ops.landscape.add_step(type="scatter")
    assert (len(one.landscape.steps), len(other.landscape.steps)) == (1, 2)


def test_a_build_leaves_the_users_materials_modifiers_and_objects(bpy):
    terrain = add(HILLS, TREES)
    mine = terrain.data.materials[0] = bpy.data.materials.new("Mine")
    terrain.modifiers.new("Mine", "TRIANGULATE")
    children(terrain)["Fir"].modifiers.new("Mine", "SMOOTH")
    bpy.ops.mesh.primitive_cube_add()
    bpy.context.object.parent = terrain
    terrain.landscape.steps[0].settings.resolution = 48
    settle()
    assert len(terrain.data.vertices) == 48**2 and list(terrain.data.materials) == [mine]
    assert "Mine" in terrain.modifiers and "Mine" in children(terrain)["Fir"].modifiers and "Cube" in children(terrain)


def test_instances_of_a_collection_stand_on_a_transformed_terrain(bpy):
    houses = bpy.data.collections.new("Houses")
    for name in "Hut", "Barn":
        mesh = bpy.data.meshes.new(name)
        mesh.from_pydata([(0, 0, 0), (1, 0, 0), (0, 0, 1)], [], [(0, 1, 2)])
        houses.objects.link(bpy.data.objects.new(name, mesh))
        houses.objects[name].location = (77, 5, 3)
    terrain = add(HILLS, {**TREES, "collection": "Houses", "spacing": 60.0})
    terrain.location, terrain.rotation_euler, terrain.scale = (100, 50, -20), (0, 0.2, 1), (2, 2, 2)
    settle()
    shown = instances(children(terrain)["Houses"])
    assert len(shown) == len(children(terrain)["Houses"].data.vertices) > 30
    assert {name for name, _ in shown} == {"Hut", "Barn"}
    for _, matrix in shown:
        place = terrain.matrix_world.inverted() @ matrix.translation
        assert terrain.closest_point_on_mesh(place)[1].z == pytest.approx(place.z, abs=0.5)


def test_trees_show_after_a_script_has_deleted_every_object(bpy):
    add(HILLS, TREES)
    for found in list(bpy.data.objects):
        bpy.data.objects.remove(found)
    assert len(instances(children(add(HILLS, TREES))["Fir"])) > 50


def test_the_camera_frames_the_terrain_wherever_it_is(bpy):
    from bpy_extras.object_utils import world_to_camera_view
    from mathutils import Vector

    terrain = add(HILLS)
    terrain.location, terrain.rotation_euler.z, terrain.scale = (900, 50, -20), 2, (3, 3, 3)
    bpy.ops.landscape.light()
    bpy.ops.landscape.light()
    bpy.context.view_layer.update()
    scene = bpy.context.scene
    places = [terrain.matrix_world @ Vector(point) for point in vertices(terrain)[::7]]
    seen = np.array([world_to_camera_view(scene, scene.camera, place) for place in places])
    assert seen[:, :2].min() > 0 and seen[:, :2].max() < 1 and np.ptp(seen[:, :2], axis=0).max() > 0.8
    assert scene.camera.data.clip_start < seen[:, 2].min() and seen[:, 2].max() < scene.camera.data.clip_end
    assert sorted(found.type for found in scene.objects) == ["CAMERA", "LIGHT", "MESH"] and scene.world


def test_blenders_process_loads_no_compiler_and_leaves_no_worker():
    script = (
        "import sys, threading, bpy, landscape_addon.api as api, landscape_addon.scene.updating.builder as builder\n"
        f"api.add_to_scene({[HILLS, RIDGE, STREAM, TREES]}); bpy.ops.landscape.light()\n"
        "print('loaded', sorted({'numba', 'scipy', 'rasterio'} & set(sys.modules)), threading.active_count())\n"
        "print('worker', builder.worker().pid)"
    )
    said = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, timeout=200)
    assert said.returncode == 0 and "loaded [] 1" in said.stdout, said.stdout + said.stderr
    assert subprocess.run(["kill", "-0", said.stdout.split("worker ")[1].split()[0]], capture_output=True).returncode


@pytest.mark.parametrize("copy", [False, True])
def test_a_relative_path_follows_save_as(bpy, tmp_path, copy):
    shutil.copy(DEMS / "rocky_mountain_park.tif", tmp_path / "park.tif")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.landscape.import_terrain(filepath="//park.tif")
    bpy.context.object.landscape.steps[0].settings.path = "//park.tif"
    (tmp_path / "later").mkdir()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "later" / "b.blend"), copy=copy)
    assert bpy.ops.landscape.update(fresh=True) == {"FINISHED"}
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "later" / "b.blend"))
    assert bpy.context.object.landscape.steps[0].settings.path == "//../park.tif"
    assert bpy.ops.landscape.update(fresh=True) == {"FINISHED"}
    bpy.context.object.landscape.steps[0].settings.path = "//..\\park.tif"  # as Windows saves it
    assert bpy.ops.landscape.update(fresh=True) == {"FINISHED"}
