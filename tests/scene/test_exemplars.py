import numpy as np
import pytest

from landscape_addon.core.model.library import REAL, SIMULATED, picture_of
from tests.scenes import HILLS, add, heights, settle

ROUGH = {**HILLS, "seed": 3, "feature_size": 150.0}


def learner(bpy, **settings):
    terrain = add(HILLS, {"type": "synthesize", "method": "quilt", **settings})
    terrain.landscape.active_index = 1
    return terrain, terrain.landscape.steps[1].settings.exemplars


def write_hills(bpy, path):
    add(ROUGH)
    bpy.ops.landscape.export_terrain(filepath=str(path))
    bpy.ops.landscape.delete()


def test_every_built_in_exemplar_has_a_thumbnail():
    assert [name for name in REAL | SIMULATED if not picture_of(name).is_file()] == []


def test_a_landscape_of_the_scene_is_followed_as_it_changes_and_travels_in_a_recipe(bpy, tmp_path):
    source = add(ROUGH, {"type": "mask", "output": "high ground"})
    terrain, _ = learner(bpy)
    bpy.ops.landscape.use_exemplar(terrain=source.name)
    before = heights(terrain)
    source.landscape.steps[0].settings.seed = 4
    settle()
    assert not np.allclose(heights(terrain), before, atol=0.5)
    bpy.ops.landscape.save_recipe(filepath=str(tmp_path / "a.toml"))
    expected = heights(terrain)
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.landscape.load_recipe(filepath=str(tmp_path / "a.toml"))
    assert np.array_equal(heights(bpy.context.object), expected)


def test_landscapes_cannot_learn_from_each_other(bpy):
    first, second = learner(bpy)[0], learner(bpy)[0]
    bpy.ops.landscape.use_exemplar(terrain=first.name)
    bpy.context.view_layer.objects.active = first
    with pytest.raises(RuntimeError, match="cannot learn from itself"):
        bpy.ops.landscape.use_exemplar(terrain=second.name)
    assert [entry.path for entry in first.landscape.steps[1].settings.exemplars] == ["builtin:jacksboro"]


def test_a_folder_enters_the_library_and_outlasts_saving_elsewhere(bpy, tmp_path):
    from landscape_addon.scene.editing import stack
    from landscape_addon.scene.input.inputs import unpacked

    write_hills(bpy, tmp_path / "dems" / "hills.tif")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    learner(bpy)
    bpy.ops.landscape.add_exemplars(directory="//dems")
    bpy.ops.landscape.raise_exemplar(index=1)
    bpy.ops.landscape.remove_exemplar(index=1)
    bpy.ops.landscape.duplicate_step()
    (tmp_path / "later").mkdir()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "later" / "b.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "later" / "b.blend"))
    steps = stack.read(bpy.data.objects["Landscape"])
    assert steps[1].exemplars == steps[2].exemplars == (str(tmp_path / "dems"),)
    (item,) = bpy.context.scene.landscape_library
    assert item.name == str(tmp_path / "dems" / "hills.tif") and unpacked(item.thumbnail)[..., 0].std() > 10


def test_choosing_can_be_undone_and_a_bad_file_changes_nothing(bpy, tmp_path):
    bpy.ops.ed.undo_push()
    terrain, entries = learner(bpy)
    before = heights(terrain)
    bpy.ops.ed.undo_push()
    (tmp_path / "page.tif").write_text("<html>")
    with pytest.raises(RuntimeError, match="is a web page"):
        bpy.ops.landscape.use_exemplar(path=str(tmp_path / "page.tif"))
    bpy.ops.landscape.use_exemplar(path="grandcanyon", extend=True)
    assert [entry.path for entry in entries] == ["builtin:jacksboro", "builtin:grandcanyon"]
    assert not np.array_equal(heights(terrain), before)
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    settle()
    assert np.array_equal(heights(bpy.data.objects["Landscape"]), before)
