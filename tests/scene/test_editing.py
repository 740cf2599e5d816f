"""Editing one instance or building from a script, and the painting tools on what was edited."""

from collections import Counter

import numpy as np
import pytest

from tests.arrangements import square
from tests.scenes import add, children, instances, settle, vertices
from tests.worlds import ROOT

PLAIN = {"type": "noise", "resolution": 48, "size": 480.0, "height": 8.0}
ROCKS = {"type": "scatter", "species": "rock", "spacing": 30.0}
VILLAGE = {"type": "village", "scenario": "5 house", "farmland": 0.0, "center": [0.0, 0.0], "radius": 110.0}


def places(terrain, name="Rock"):
    return {tuple(place) for place in vertices(children(terrain)[name])[:, :2].astype(float).round(2).tolist()}


def types(terrain):
    return [item.type for item in terrain.landscape.steps]


def houses(terrain):
    from landscape_addon.scene.output import building_facts

    return {one["id"]: one for one in building_facts.of(terrain.data)}


def erase(bpy, terrain, place, radius):
    from landscape_addon.scene.tools import brushwork

    bpy.context.window_manager.landscape_brush.softness = 0
    work, dabs = brushwork.stroke(bpy.context, terrain, True), np.array([[*place, radius, 1.0]])
    work.call("dab", dabs=dabs)
    work.erase_buildings(dabs, 0)
    assert work.finish()
    settle()


def warnings(terrain):
    return [note.text for item in terrain.landscape.steps for note in item.notes if note.warning]


def own_model(bpy):
    bpy.ops.mesh.primitive_cone_add(location=(0, 0, -100))
    bpy.data.collections.new("Mine").objects.link(bpy.context.object)
    bpy.context.object.select_set(False)


def test_edits_of_instances_outlast_a_blend_a_recipe_and_a_later_step(bpy, tmp_path):
    terrain = add(PLAIN, ROCKS, {"type": "look"})
    before = places(terrain)
    moved, gone, replaced = sorted(before)[40:43]
    own_model(bpy)
    bpy.ops.landscape.edit_at(at=moved, position=(3, 4))
    bpy.ops.landscape.edit_at(at=(3, 4), rotation=45, scale=2)
    bpy.ops.landscape.edit_at(at=gone, deleted=True)
    bpy.ops.landscape.edit_at(at=replaced, collection="Mine")
    after = before - {moved, gone, replaced} | {(3, 4)}
    assert places(terrain) == after and places(terrain, "Mine") == {replaced}

    bpy.data.collections["Mine"].name = "Renamed"
    bpy.ops.landscape.add_step(type="scatter")
    terrain.landscape.steps[2].settings.spacing = 100
    bpy.ops.landscape.save_recipe(filepath=str(tmp_path / "edited.toml"))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "edited.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "edited.blend"))
    bpy.ops.landscape.load_recipe(filepath=str(tmp_path / "edited.toml"))
    terrain = bpy.context.object
    assert types(terrain) == ["noise", "scatter", "scatter", "edit_instances", "look"] and not warnings(terrain)
    assert places(terrain) == after and places(terrain, "Renamed") == {replaced}
    assert "position = [3.0, 4.0], rotation = 45.0, scale = 2.0" in (tmp_path / "edited.toml").read_text()

    bpy.ops.landscape.revert_edit(step=4, edit=2)
    for place in (3, 4), replaced:
        bpy.ops.landscape.edit_at(at=place, reset=True)
    assert places(terrain) == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"position": (900, 0)}, "Rock stays as it was: it would stand off the terrain"),
        ({"storeys": 2}, "Rock has no 'storeys'"),
        ({"species": "oak"}, "cannot be 'oak'"),
        ({"collection": "Nothing"}, "no collection named 'Nothing'"),
        ({"at": (900, 0), "scale": 2}, "no building or instance stands at"),
    ],
)
def test_an_impossible_edit_says_why_and_leaves_the_landscape_as_it_was(bpy, change, message):
    terrain = add(PLAIN, ROCKS)
    before = places(terrain)
    with pytest.raises(RuntimeError, match=message):
        bpy.ops.landscape.edit_at(**{"at": min(before)} | change)
    assert places(terrain) == before and types(terrain) == ["noise", "scatter"]


def test_only_the_instances_that_the_viewport_shows_can_be_clicked(bpy):
    from landscape_addon.scene.tools import item_edits

    terrain = add(PLAIN, ROCKS | {"spacing": 5.0})
    terrain.landscape.viewport_triangles = 0.1
    shown = np.array([matrix.translation for _, matrix in instances(children(terrain)["Rock"])])
    (clickable,) = item_edits.candidates(terrain, visible=True)
    assert 0 < len(shown) < len(places(terrain)) and np.allclose(clickable.feet, shown, atol=1e-3)


def test_the_painting_tools_see_instances_as_they_were_edited(bpy):
    from landscape_addon.scene.tools import brushwork

    terrain = add(PLAIN, ROCKS)
    before = places(terrain)
    first, second, gone = sorted(before, key=lambda place: np.hypot(*place))[:3]
    bpy.ops.landscape.edit_at(at=first, position=(200, 200))
    bpy.ops.landscape.edit_at(at=second, position=(-200, -200))
    bpy.ops.landscape.edit_at(at=gone, deleted=True)
    assert brushwork.make_real(terrain, square(4, (200, 200))) == 1
    with pytest.raises(Exception, match="no instances here"):
        brushwork.make_real(terrain, square(4, gone))
    erase(bpy, terrain, (0, 0), 70)
    assert places(terrain) == {place for place in before if np.hypot(*place) > 70} | {(-200, -200)}
    assert types(terrain) == ["noise", "scatter", "painted", "edit_instances"] and not warnings(terrain)

    terrain.landscape.steps[1].settings.seed = 3
    settle()
    assert min(np.hypot(*place) for place in places(terrain)) > 70 and (-200, -200) in places(terrain)


def test_the_eraser_reaches_a_step_that_was_added_after_the_last_stroke(bpy):
    terrain = add(PLAIN, {"type": "painted", "erased": np.array([[0.0, 0.0, 60.0]])}, ROCKS)
    assert "where you erased" in warnings(terrain)[0]
    erase(bpy, terrain, (0, 0), 70)
    assert min(np.hypot(*place) for place in places(terrain)) > 70 and not warnings(terrain)


def test_a_house_is_edited_from_a_script_and_the_others_stay(bpy):
    terrain = add(PLAIN, VILLAGE)
    before = houses(terrain)
    bpy.ops.landscape.edit_at(at=before[2]["center"], storeys=3, style="stone", kind="barn")
    with pytest.raises(RuntimeError, match="Barn 2 stays as it was: "):
        bpy.ops.landscape.edit_at(at=before[2]["center"], position=before[1]["center"])
    bpy.ops.landscape.edit_at(at=before[3]["center"], deleted=True)
    after = houses(terrain)
    assert (after[2]["type"], after[2]["storeys"], after[2]["style"]) == ("barn", 3, "stone") and not warnings(terrain)
    assert {key: one["center"] for key, one in after.items()} == {key: before[key]["center"] for key in (1, 2, 4, 5)}

    own_model(bpy)
    bpy.ops.landscape.edit_at(at=before[1]["center"], collection="Mine")
    assert len(places(terrain, "Mine")) == 1
    bpy.ops.landscape.edit_at(at=before[1]["center"], deleted=True)
    assert set(houses(terrain)) == {2, 4, 5} and types(terrain) == ["noise", "village"]


def test_under_a_frozen_step_an_instance_can_be_edited_and_a_house_says_why_not(bpy):
    terrain = add(PLAIN, VILLAGE, ROCKS, {"type": "look"})
    terrain.landscape.active_index = 3
    bpy.ops.landscape.freeze_step()
    before = places(terrain)
    bpy.ops.landscape.edit_at(at=min(before), deleted=True)
    assert places(terrain) == before - {min(before)} and types(terrain)[-1] == "edit_instances"
    with pytest.raises(RuntimeError, match="step 4 is frozen"):
        bpy.ops.landscape.edit_at(at=houses(terrain)[1]["center"], deleted=True)


def test_houses_are_picked_up_made_real_taken_back_and_erased(bpy):
    from landscape_addon.scene.input import palette
    from landscape_addon.scene.tools import brushwork

    terrain = add(PLAIN, VILLAGE)
    before, mesh = houses(terrain), vertices(children(terrain)["Buildings"])
    color = palette.get(bpy.context.scene, brushwork.pick_up(bpy.context, terrain, square(300, (0, 0))))
    counts = Counter(one["type"] for one in before.values())
    for kind in (kind for kind in color.layout.kinds if kind.collection):
        assert (
            len(color.layout.only(kind)) == len(bpy.data.collections[kind.collection].objects) == counts.pop(kind.name)
        )
    assert not counts

    assert brushwork.make_real(terrain, square(2, before[1]["center"])) == 1
    settle()
    (house,), rest = bpy.data.collections["Real Objects"].objects, vertices(children(terrain)["Buildings"])
    placed = vertices(house) @ np.array(house.matrix_world)[:3, :3].T + house.matrix_world.translation
    assert np.allclose(np.sort(np.vstack([placed, rest]), axis=0), np.sort(mesh, axis=0), atol=0.01)
    assert house.data.materials[0] == children(terrain)["Buildings"].data.materials[0]
    bpy.ops.landscape.take_back()
    assert houses(terrain) == before and len(vertices(children(terrain)["Buildings"])) == len(mesh)

    erase(bpy, terrain, before[4]["center"], 3)
    assert set(houses(terrain)) == {1, 2, 3, 5}


def test_a_stored_blend_keeps_its_edits_and_its_deleted_child(bpy):
    from landscape_addon.scene.output import deleted

    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "tests" / "samples" / "edits1.blend"))
    terrain = bpy.context.object
    saved = places(terrain)
    bpy.ops.landscape.update(fresh=True)
    assert (3, 4) in saved and places(terrain) == saved and not warnings(terrain)
    assert set(children(terrain)) == {"Rock"} and list(deleted.of(terrain).values()) == ["Grass"]
