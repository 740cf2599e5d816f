"""A frozen step holds the landscape, whatever is done above it."""

import zlib

import numpy as np
import pytest

from landscape_addon import api
from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.model import maps
from landscape_addon.scene.editing import packing
from landscape_addon.scene.output import outputs, terrain_mesh
from tests.scenes import HILLS, STREAM, TREES, add, heights, settle, vertices
from tests.worlds import ROOT

SAMPLE = ROOT / "tests" / "samples" / "frozen" / "frozen1.toml"


def shown(terrain):
    return {role: vertices(found).tobytes() for role, found in {**outputs.of(terrain), "": terrain}.items()}


def freeze(bpy, terrain, index):
    terrain.landscape.active_index = index
    bpy.ops.landscape.freeze_step()


def test_nothing_above_changes_it_and_steps_below_still_run(bpy):
    terrain = add(HILLS, STREAM, TREES, {**TREES, "species": "rock"})
    before = shown(terrain)
    freeze(bpy, terrain, 2)
    terrain.landscape.steps[0].settings.seed = 5
    terrain.landscape.steps[1].mute = True
    settle()
    assert shown(terrain) == before
    terrain.landscape.steps[3].settings.seed = 9
    settle()
    assert [role for role, points in shown(terrain).items() if points != before[role]] == ["instances 0 rock"]
    terrain.landscape.active_index = 0
    bpy.ops.landscape.unfreeze_step()
    assert shown(terrain)[""] != before[""]


def test_it_stores_the_final_resolution_and_outlasts_its_input_file(bpy, tmp_path):
    source = tmp_path / "ground.tif"
    api.build([HILLS]).export(source)
    terrain = add({"type": "import", "path": str(source)}, {"type": "smooth"})
    final = heights(terrain)
    terrain.landscape.quality, terrain.landscape.preview_resolution = "PREVIEW", 32
    freeze(bpy, terrain, 1)
    source.unlink()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "frozen.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "frozen.blend"))
    bpy.ops.landscape.update(fresh=True)
    assert np.array_equal(heights(bpy.context.object), final)
    bpy.ops.landscape.save_recipe(filepath=str(tmp_path / "frozen.toml"))
    assert np.array_equal(api.build(tmp_path / "frozen.toml").heights.ravel(), final)
    assert api.build_tiles(tmp_path / "frozen.toml", tmp_path / "tiles", tiles=(2, 2), processes=1) == []


def test_a_copy_of_it_runs_and_its_plan_is_not_discarded(bpy):
    terrain = add(HILLS, {"type": "rivers", "count": 2, "keep_plan": True}, {"type": "smooth"})
    steps = terrain.landscape.steps
    freeze(bpy, terrain, 2)
    before = heights(terrain)
    bpy.ops.landscape.duplicate_step()
    assert not steps[3].frozen and not np.array_equal(heights(terrain), before)
    terrain.landscape.active_index = 1
    with pytest.raises(RuntimeError, match="frozen"):
        bpy.ops.landscape.regrow()
    assert steps[1].settings.plan


def test_undo_unfreezes(bpy):
    terrain = add(HILLS, {"type": "smooth"})
    bpy.ops.ed.undo_push()
    freeze(bpy, terrain, 1)
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    terrain = bpy.data.objects["Landscape"]
    before = heights(terrain)
    terrain.landscape.steps[0].settings.seed = 5
    settle()
    assert not np.array_equal(heights(terrain), before)


def test_new_steps_go_below_it_and_the_look_stays_free(bpy, tmp_path):
    terrain = add(HILLS, {"type": "look"}, TREES)
    freeze(bpy, terrain, 2)
    bpy.ops.landscape.add_step(type="terrace")
    assert [item.type for item in terrain.landscape.steps] == ["noise", "look", "scatter", "terrace"]
    terrain.landscape.steps[1].settings.haze = 3.0
    bpy.ops.landscape.update(fresh=True)
    assert terrain.data[outputs.LOOK]["haze"] == 3


def test_a_stack_that_fails_is_not_frozen(bpy):
    terrain = add(HILLS, {"type": "smooth"})
    terrain.landscape.steps[1].mask = "missing"
    with pytest.raises(RuntimeError, match="no earlier step makes a map named 'missing'"):
        freeze(bpy, terrain, 1)
    assert not terrain.landscape.steps[1].frozen


def with_own_trees(bpy):
    """A landscape whose frozen second step scatters a collection."""
    bpy.ops.mesh.primitive_cone_add()
    trees = bpy.data.collections.new("Trees")
    trees.objects.link(bpy.context.object)
    terrain = add(HILLS, {**TREES, "collection": "Trees"})
    freeze(bpy, terrain, 1)
    return terrain, trees


def test_a_missing_collection_is_an_error_and_is_not_built_again_and_again(bpy):
    terrain, trees = with_own_trees(bpy)
    before, trees.name = shown(terrain), "Pines"
    with pytest.raises(RuntimeError, match="collection named 'Trees'"):
        bpy.ops.landscape.update()
    settle()
    assert "'Trees'" in terrain.landscape.steps[1].error and shown(terrain) == before
    trees.name = "Trees"
    bpy.ops.landscape.update()
    assert not terrain.landscape.steps[1].error


def test_a_broken_setting_above_it_stops_no_build(bpy):
    terrain, trees = with_own_trees(bpy)
    trees.objects.unlink(trees.objects[0])
    before = heights(terrain)
    bpy.ops.landscape.add_step(type="terrace")
    bpy.ops.landscape.update()
    assert not np.array_equal(heights(terrain), before)


def test_it_reads_a_packed_file(bpy, tmp_path):
    source = tmp_path / "ground.tif"
    api.build([HILLS]).export(source)
    terrain = add({"type": "import", "path": str(source)})
    before = heights(terrain)
    packing.pack()
    source.unlink()
    freeze(bpy, terrain, 0)
    assert terrain.landscape.steps[0].frozen and np.array_equal(heights(terrain), before)


def test_a_file_that_it_no_longer_needs_stops_no_packing(bpy, tmp_path):
    first, second = tmp_path / "first.tif", tmp_path / "second.tif"
    for path in first, second:
        api.build([HILLS]).export(path)
    terrain = add(*({"type": "import", "path": str(path)} for path in (first, second)))
    freeze(bpy, terrain, 1)
    first.unlink()
    assert packing.pack() == 1


def test_a_masked_look_above_it_keeps_the_mask_that_it_had(bpy):
    masks = [{"type": "mask", "source": "noise", "seed": seed} for seed in (1, 2)]
    terrain = add(HILLS, masks[0], {"type": "look", "mask": "mask"}, masks[1])
    before = terrain_mesh.read_map(terrain.data, maps.SNOWLESS)
    freeze(bpy, terrain, 3)
    assert np.array_equal(terrain_mesh.read_map(terrain.data, maps.SNOWLESS), before)


def test_a_muted_look_above_it_has_no_effect(bpy):
    terrain = add(HILLS, {"type": "look", "haze": 3.0}, {"type": "smooth"})
    freeze(bpy, terrain, 2)
    terrain.landscape.steps[1].mute = True
    bpy.ops.landscape.update(fresh=True)
    assert terrain.data[outputs.LOOK]["haze"] == 1


def test_frozen_rivers_are_not_made_editable(bpy):
    terrain = add(HILLS, {"type": "rivers"})
    freeze(bpy, terrain, 1)
    with pytest.raises(RuntimeError, match="Unfreeze it first"):
        bpy.ops.landscape.edit_rivers()
    assert terrain.landscape.steps[1].frozen


def test_the_stored_sample_opens_whole():
    built = api.build(SAMPLE)
    assert built.heights.shape == (32, 32) and built.maps["water"].max() > 0.5 and len(built.instances["fir"]) > 10


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda data: data[:-200], "is damaged"),
        (lambda data: b"Landscape frozen world 1\n" + zlib.compress(b'{"dtype": "|O", "shape": [9]}\n'), "is damaged"),
        (lambda data: data.replace(b"world 1", b"world 2", 1), "newer version"),
        (lambda data: b"something else", "not a frozen landscape"),
    ],
)
def test_damage_is_named(change, said):
    tables = api.load_recipe(SAMPLE)
    tables[-1]["frozen"] = np.frombuffer(change(np.load(tables[-1]["frozen"]).tobytes()), np.uint8)
    with pytest.raises(LandscapeError, match=said):
        api.build(tables)


def test_the_button_moves_a_stream_before_the_road_that_it_cuts(bpy):
    road = {"type": "road", "follow": True, "strokes": [[[0, -280], [0, 100]]]}
    everywhere = {"type": "mask", "source": "noise", "coverage": 1.0}
    terrain = add({**HILLS, "height": 12.0}, road, TREES, everywhere, {**STREAM, "mask": "mask"})
    steps = terrain.landscape.steps
    assert [note.move_before for note in steps[4].notes if "Water runs through" in note.text] == [1]
    terrain.landscape.active_index = 4
    bpy.ops.landscape.mend_order()
    assert [item.type for item in steps] == ["noise", "mask", "water", "road", "scatter"]
    assert [note.text for item in steps for note in item.notes if note.move_before >= 0] == []
    assert any("Bridges: 1" in note.text for note in steps[3].notes)
    with pytest.raises(RuntimeError, match="no warning about its place"):
        bpy.ops.landscape.mend_order()
