import numpy as np
import pytest

from landscape_addon.core.stack.recipe import load_recipe
from landscape_addon.core.village import presets
from landscape_addon.scene.editing import stack
from landscape_addon.scene.output import terrain_mesh
from landscape_addon.scene.updating import builder, watcher
from tests.scenes import add, children, height_at, instances, vertices

PLAIN = {"type": "noise", "resolution": 32, "size": 640.0, "height": 12.0}
HAMLET = {"type": "village", "scenario": "5 house", "center": [0.0, 0.0], "radius": 110.0, "farmland": 0.3}


def groups_in(terrain):
    return [node.node_tree.name for node in terrain.data.materials[0].node_tree.nodes if node.type == "GROUP"]


def test_a_village_survives_a_file_and_a_recipe(bpy, tmp_path):
    pins = [{"kind": "church", "points": [[10.0, 40.0]]}, {"kind": "barn", "points": [[-40.0, -30.0], [-40.0, 0.0]]}]
    terrain = add(PLAIN, HAMLET | {"pins": pins, "roads": [[[-100.0, 0.0], [100.0, 0.0]]]})
    houses = vertices(children(terrain)["Buildings"])
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "village.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "village.blend"))
    terrain = bpy.context.object
    assert not watcher.is_stale(terrain) and np.array_equal(vertices(children(terrain)["Buildings"]), houses)
    bpy.ops.landscape.save_recipe(filepath=str(tmp_path / "village.toml"))
    assert list(load_recipe(tmp_path / "village.toml")[1].pins) == pins


def test_the_ground_gets_its_roads_once_and_only_when_there_are_any(bpy):
    terrain = add(PLAIN, HAMLET | {"mute": True})
    assert len(groups_in(terrain)) == 1
    terrain.landscape.steps[1].mute = False
    for seed in 1, 2:
        terrain.landscape.steps[1].settings.seed = seed
        builder.build_now(terrain)
    assert len(groups_in(terrain)) == 2 and terrain_mesh.read_map(terrain.data, "road").max() == 1
    terrain.landscape.active_index = 1
    bpy.ops.landscape.remove_step()
    assert not children(terrain) and not any("use" in found.name for found in terrain.data.attributes)


def test_the_users_models_stand_on_the_footprints_at_their_size(bpy):
    bpy.ops.mesh.primitive_cube_add(size=2, location=(500, 0, 0))
    cube, collection = bpy.context.object, bpy.data.collections.new("Huts")
    collection.objects.link(cube)
    terrain = add(PLAIN, HAMLET | {"collection": "Huts"})
    shown = instances(children(terrain)["Huts"])
    assert len(shown) == 5 and "Buildings" not in children(terrain)
    for _, matrix in shown:
        assert 6 <= 2 * matrix.to_scale().x <= 8
        assert abs(height_at(terrain, *(np.array(matrix) @ (0.8, 0.8, 0, 1))[:2]) - matrix.translation.z) < 0.3


def test_the_scenario_is_edited_row_by_row_and_a_preset_is_copied(bpy, tmp_path):
    terrain, edit = add(PLAIN, HAMLET), bpy.ops.landscape.edit_scenario
    terrain.landscape.auto_update, terrain.landscape.active_index = False, 1
    edit(action="ADD", word="church", count=1)
    edit(action="EARLIER", index=1)
    edit(action="SET", index=1, word="barn", count=2)
    assert stack.read(terrain)[1].scenario == "church, 2 barn"
    edit(action="REMOVE", index=0)
    with pytest.raises(RuntimeError, match="1 to 5,000 buildings"):
        edit(action="REMOVE", index=0)
    bpy.ops.landscape.copy_village_preset(filepath=str(tmp_path / "mine.toml"))
    assert stack.read(terrain)[1].files() == [tmp_path / "mine.toml"]
    assert presets.read_preset(tmp_path / "mine.toml") == presets.built_in("farming")
