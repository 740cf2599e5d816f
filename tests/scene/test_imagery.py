import numpy as np
import pytest

from landscape_addon import api
from landscape_addon.core.imagery.examples import read_examples
from landscape_addon.scene.editing import stack
from tests.aerials import GROVE, PARK_CLASSES, PARK_STROKES, park
from tests.scenes import add, children, heights, vertices

GROUND = {"type": "noise", "resolution": 32, "size": 64.0, "height": 0.5}


@pytest.fixture
def table(tmp_path):
    return {"type": "classify", "photo": park(tmp_path / "park.png"), "classes": PARK_CLASSES, "strokes": PARK_STROKES}


def test_one_button_gives_a_scene_that_is_undone_and_stands_alone(bpy, table, tmp_path):
    add(GROUND, table).landscape.active_index = 1
    bpy.ops.ed.undo_push()
    bpy.ops.landscape.add_detail()
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    assert len(bpy.data.objects["Landscape"].landscape.steps) == 2
    bpy.ops.ed.redo()
    before = heights(bpy.data.objects["Landscape"])
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "park.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "park.blend"))
    terrain = bpy.data.objects["Landscape"]
    assert [item.type for item in terrain.landscape.steps] == ["noise", "drape", "classify", "detail"]
    assert len(vertices(children(terrain)["Fir"])) == len(GROVE)
    assert "color_shift" in children(terrain)["Rock"].data.attributes
    image = terrain.data.materials[0].node_tree.nodes["Landscape Picture"].image
    assert image.packed_file and tuple(image.size) == (192, 192)
    bpy.ops.landscape.update(fresh=True)
    assert np.array_equal(heights(terrain), before)


def test_classes_keep_their_strokes_and_costs_as_others_come_and_go(bpy, table, tmp_path):
    table["classes"] = [{"name": "trees", "share": 5.0, "footprint": 2.0, "costs": {"rocks": 3.0}}, *PARK_CLASSES[1:]]
    terrain = add(GROUND, table)
    terrain.landscape.active_index = 1
    with pytest.raises(RuntimeError, match="already"):
        bpy.ops.landscape.add_class(name="Lake")
    bpy.ops.landscape.remove_class(label=3)
    bpy.ops.landscape.add_class()
    step = stack.read(terrain)[-1]
    assert step.classes == (table["classes"][0], {"name": "grass"}, {"name": "rocks"}, {"name": "tree"})
    assert [stroke["label"] for stroke in step.strokes] == [1, 1, 1, 2, 3]
    assert np.allclose(step.strokes[-1]["points"], PARK_STROKES[-1]["points"]) and step.strokes[-1]["radius"] == 5

    bpy.ops.landscape.save_recipe(filepath=str(tmp_path / "park.toml"))
    assert len(api.load_recipe(tmp_path / "park.toml")[-1]["strokes"]) == 5
    bpy.ops.landscape.save_classifier(filepath=str(tmp_path / "park"))
    assert read_examples(tmp_path / "park.npz").names == {1: "trees", 2: "grass", 3: "rocks"}


def test_the_picture_goes_with_its_step(bpy, table):
    terrain = add(GROUND, {"type": "super_resolve", "factor": 2}, {"type": "drape", "path": table["photo"]})
    assert len(heights(terrain)) == 64**2 and "Landscape Picture" in bpy.data.images
    terrain.landscape.active_index = 2
    bpy.ops.landscape.remove_step()
    assert "Landscape Picture" not in bpy.data.images and terrain.data.uv_layers.keys() == ["Landscape UV"]


def test_a_class_is_removed_from_strokes_that_have_an_empty_layer(bpy, table):
    terrain = add(GROUND, table)
    terrain.landscape.active_index, terrain.landscape.auto_update = 1, False
    terrain.landscape.steps[1].settings.strokes.data.layers.new("Empty")
    bpy.ops.landscape.remove_class(label=1)
    assert len(stack.read(terrain)[1].classes) == len(PARK_CLASSES) - 1
