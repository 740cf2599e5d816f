import numpy as np

from landscape_addon.core.stack.recipe import load_recipe
from landscape_addon.scene.editing.properties import OWN
from landscape_addon.scene.updating import builder, watcher
from tests.scenes import add, children, settle, vertices

PLAIN = {"type": "noise", "resolution": 96, "size": 640.0, "height": 14.0}
HAMLET = {
    "type": "village",
    "scenario": "5 house",
    "radius": 110.0,
    "farmland": 0.0,
    "hedges": False,
    "keep_plan": True,
}


def houses(terrain):
    """By id, the middle of each building's mesh."""
    found = children(terrain)["Buildings"]
    ids = np.array([one.value for one in found.data.attributes["building"].data])
    places = vertices(found)[:, :2]
    return {int(id): (places[ids == id].min(axis=0) + places[ids == id].max(axis=0)) / 2 for id in np.unique(ids)}


def agree(first, second):
    return first.keys() == second.keys() and all(np.allclose(first[id], second[id], atol=1) for id in first)


def test_the_plan_is_stored_by_one_build_and_lasts_through_undo_a_file_and_a_recipe(bpy, tmp_path, monkeypatch):
    starts, start = [], builder.start
    monkeypatch.setattr(builder, "start", lambda *given, **named: starts.append(1) or start(*given, **named))
    terrain = add(PLAIN, HAMLET | {"mute": True})
    terrain.landscape.quality, terrain.landscape.preview_resolution = "PREVIEW", 40
    terrain.landscape.steps[1].mute = False
    bpy.ops.ed.undo_push()
    settle()
    approved, plan = houses(terrain), terrain.landscape.steps[1].settings.plan
    assert any(terrain.landscape.steps[1].settings.center) and terrain.landscape.steps[1].settings.center_auto
    assert plan and len(starts) == 2 and not watcher.is_stale(terrain)

    terrain.landscape.quality, terrain.landscape.steps[0].settings.height = "FINAL", 16.0
    bpy.ops.ed.undo_push()
    settle()
    assert agree(houses(terrain), approved) and len(starts) == 3
    for move, quality in (bpy.ops.ed.undo, "PREVIEW"), (bpy.ops.ed.redo, "FINAL"):
        move()
        settle()
        terrain = bpy.context.object
        assert terrain.landscape.quality == quality and terrain.landscape.steps[1].settings.plan == plan
        assert agree(houses(terrain), approved)

    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "village.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "village.blend"))
    bpy.ops.landscape.save_recipe(filepath=str(tmp_path / "village.toml"))
    assert load_recipe(tmp_path / "village.toml")[1].plan == plan
    bpy.ops.landscape.load_recipe(filepath=str(tmp_path / "village.toml"))
    assert agree(houses(bpy.context.object), approved)


def test_regrow_and_a_new_seed_discard_edits_and_say_so(bpy, capfd):
    terrain = add(PLAIN, HAMLET)
    terrain.landscape.active_index, item = 1, terrain.landscape.steps[1]
    for discard in bpy.ops.landscape.regrow, lambda: setattr(item.settings, "seed", 1):
        OWN["village"]["edits"].write(item.settings, [{"id": 2, "deleted": True}], "")
        settle()
        assert sorted(houses(terrain)) == [1, 3, 4, 5]
        discard()
        settle()
        assert len(houses(terrain)) == 5 and not item.settings.edits and not watcher.is_stale(terrain)
        said = capfd.readouterr().out + " ".join(note.text for note in item.notes if note.warning)
        assert "discarded the edits of 1 building (1 deleted)" in said


def test_the_pins_and_roads_of_a_recipe_are_the_same_ones_in_single_precision(bpy):
    from landscape_addon import api

    drawn = {"pins": [{"points": [[10.123456789, 40.3]]}], "roads": [[[-100.1, 0.7], [100.3, 0.1]]]}
    recipe = api.build([PLAIN, HAMLET | drawn]).recipe
    assert add(*recipe).landscape.steps[1].settings.plan == recipe[1]["plan"]
