"""What may happen while a build is running."""

import time
from pathlib import Path

import numpy as np
import pytest

import landscape_addon
from landscape_addon.scene.updating import builder, watcher
from landscape_addon.scene.updating.state import state
from tests.scenes import HILLS, TREES, add, heights, settle


@pytest.fixture
def terrain(bpy):
    """One whose build is under way, and would take minutes."""
    found = add(HILLS, {"type": "erode", "iterations": 1}, TREES)
    found.landscape.steps[0].settings.resolution = 512
    found.landscape.steps[1].settings.iterations = 10_000
    deadline = time.monotonic() + 120
    while not (state.build and state.build.job.step == 1):
        assert time.monotonic() < deadline
        bpy.context.view_layer.update()
        watcher.tick()
    return found


def test_opening_another_file_stops_the_build_and_leaves_that_file_alone(bpy, terrain, tmp_path):
    before, job = heights(terrain), state.build.job
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    settle()
    assert job.cancelled and np.array_equal(heights(bpy.data.objects["Landscape"]), before)


@pytest.mark.parametrize("how", ["landscape", "object"])
def test_deleting_the_terrain_stops_the_build(bpy, terrain, how):
    job = state.build.job
    getattr(bpy.ops, how).delete()
    settle()
    assert job.cancelled and "Landscape" not in bpy.context.scene.objects
    assert len(heights(add(HILLS))) == 64**2


def test_a_result_waits_until_edit_mode_is_left(bpy, terrain):
    terrain.landscape.steps[1].settings.iterations = 2
    while state.build.order.tables[1]["iterations"] != 2:
        bpy.context.view_layer.update()
        watcher.tick()
    bpy.ops.object.mode_set(mode="EDIT")
    settle()
    assert len(terrain.data.vertices) == 64**2
    bpy.ops.object.mode_set(mode="OBJECT")
    settle()
    assert len(terrain.data.vertices) == 512**2
    assert [item.type for item in terrain.landscape.steps] == ["noise", "erode", "scatter"]


def test_disabling_the_addon_ends_the_worker_and_keeps_scene_and_stack(bpy, terrain):
    before, worker = heights(terrain), Path(f"/proc/{builder.worker().pid}")
    landscape_addon.unregister()
    assert not worker.exists() and np.array_equal(heights(terrain), before)
    landscape_addon.register()
    terrain.landscape.steps[1].settings.iterations = 2
    settle()
    assert len(terrain.data.vertices) == 512**2


def test_a_build_that_was_asked_for_starts_again_after_other_work(bpy):
    found = add(HILLS)
    before, found.landscape.auto_update = heights(found), False
    found.landscape.steps[0].settings.seed += 1
    watcher.ask(found)
    watcher.tick()
    assert state.build
    builder.run_task("run", tables=[HILLS], preview=None)
    settle()
    assert not np.array_equal(heights(found), before)
