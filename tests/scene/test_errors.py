"""Bad input is named on its step, and the scene stays as it was."""

import os
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest

from landscape_addon import api
from landscape_addon.scene.updating import builder
from tests.scenes import CREST, HILLS, TREES, add, children, heights, pencil, settle, vertices
from tests.worlds import DEMS


def contents(bpy):
    return [sorted(blocks.keys()) for blocks in (bpy.data.objects, bpy.data.meshes, bpy.data.materials)]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('type = "noise"\noctavs = 3', "Did you mean 'octaves'"),
        ('type = "noise"\noctaves = 99', "'octaves' must be from 1 to 16"),
        ('type = "import"\npath = "gone.tif"', "gone.tif"),
        ('type = "import"\npath = "broken.tif"', "broken.tif"),
        ('type = "ridge"\nstrokes = [[]]', "empty stroke"),
        ('type = "ridge"\nstrokes = [[[9e6, 0, 0], [9e6, 9, 0]]]', "stroke"),
        ('type = "scatter"\ncollection = "Treez"', "no collection named 'Treez'"),
    ],
)
def test_a_bad_recipe_adds_nothing(bpy, tmp_path, table, message):
    add(HILLS)
    (tmp_path / "broken.tif").write_bytes((DEMS / "jacksboro.tif").read_bytes()[:3000])
    path = tmp_path / "bad.toml"
    path.write_text(f'format = 1\n[[step]]\ntype = "noise"\nresolution = 32\n[[step]]\n{table}\n')
    before = contents(bpy)
    with pytest.raises(RuntimeError, match=message) as raised:
        bpy.ops.landscape.load_recipe(filepath=str(path))
    assert "step 2" in str(raised.value) and "Traceback" not in str(raised.value)
    assert contents(bpy) == before


def test_a_file_that_goes_missing_is_reported_on_its_step_until_it_is_back(bpy, tmp_path):
    path = shutil.copy(DEMS / "rocky_mountain_park.tif", tmp_path)
    terrain = add({"type": "import", "path": path}, {**TREES, "spacing": 2000.0})
    before, trees = heights(terrain), vertices(children(terrain)["Fir"])
    Path(path).rename(tmp_path / "moved")
    with pytest.raises(RuntimeError, match=r"rocky_mountain_park\.tif"):
        bpy.ops.landscape.update()
    settle()
    assert "rocky_mountain_park.tif" in terrain.landscape.steps[0].error
    assert np.array_equal(heights(terrain), before) and np.array_equal(vertices(children(terrain)["Fir"]), trees)
    (tmp_path / "moved").rename(path)
    bpy.ops.landscape.update()
    assert not terrain.landscape.steps[0].error


def test_a_step_without_strokes_waits_for_them(bpy):
    terrain = add(HILLS)
    before = heights(terrain)
    bpy.ops.landscape.add_step(type="ridge")
    step = terrain.landscape.steps[1]
    assert np.array_equal(heights(terrain), before)
    assert "stroke" in step.error + "".join(note.text for note in step.notes)
    step.settings.strokes = pencil(CREST)
    settle()
    assert not step.error and heights(terrain).max() > 120


def test_an_error_goes_when_the_edit_is_taken_back(bpy):
    terrain = add(HILLS, TREES)
    step = terrain.landscape.steps[1]
    step.mask = "nothing"
    settle()
    assert "no earlier step makes a map named 'nothing'" in step.error
    step.mask = ""
    settle()
    assert not step.error


def test_an_unknown_preset_is_named(bpy):
    with pytest.raises(RuntimeError, match="no preset named 'moon'"):
        bpy.ops.landscape.add(preset="moon")
    assert not bpy.data.objects


def test_a_killed_worker_is_restarted_and_reported(bpy):
    terrain = add(HILLS)
    old = builder.worker().pid
    os.kill(old, signal.SIGKILL)
    terrain.landscape.steps[0].settings.seed = 1
    settle()
    assert builder.worker().pid != old and "restarted" in builder.worker().notice
    assert np.array_equal(heights(terrain), api.build([{**HILLS, "seed": 1}]).heights.ravel())


def test_a_stack_from_a_newer_release_is_left_alone(bpy):
    terrain = add(HILLS)
    before = heights(terrain)
    terrain.landscape.format = 99
    with pytest.raises(RuntimeError, match="newer version"):
        bpy.ops.landscape.update()
    assert np.array_equal(heights(terrain), before)


def test_an_error_brings_its_notes_and_leaves_those_of_the_last_result(bpy):
    far = [[5000.0, 0.0, 90.0], [5100.0, 0.0, 90.0]]
    terrain = add(HILLS, {"type": "ridge", "strokes": [CREST, far, far, far, far]})
    item = terrain.landscape.steps[1]
    source, before = item.settings.strokes, [note.text for note in item.notes]
    source.location.x = 9000
    settle()
    assert item.error and [(note.key, note.number) for note in item.current_notes] == [
        ("strokes", n) for n in range(1, 6)
    ]
    source.location.x = 0
    settle()
    assert not item.error and len(before) == 4 and [note.text for note in item.current_notes] == before
