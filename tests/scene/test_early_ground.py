"""A long build shows its ground first, and a build that gives no result leaves the last one."""

import time

import numpy as np
import pytest

from landscape_addon import api
from landscape_addon.scene.editing import landscapes
from landscape_addon.scene.updating import builder, early_ground, watcher
from landscape_addon.scene.updating.state import state
from tests.scenes import HILLS, add, children, heights, settle, vertices

ROCKS = {"type": "scatter", "species": "rock", "spacing": 40.0}
FAULTY = {"type": "scatter", "mask": "nothing"}


@pytest.fixture(autouse=True)
def every_build_is_long(monkeypatch):
    monkeypatch.setattr(early_ground, "_LONG_BUILD", 0)
    monkeypatch.setattr(early_ground, "_MIN_LEAD", 0)


def run_to_ground(bpy):
    """Start a build, and look at it as if only its ground were done. False if no ground was sent."""
    while not state.build:
        bpy.context.view_layer.update()
        watcher.tick()
    worker, job = builder.worker(), state.build.job
    reply = worker._folder / f"{job.number}.reply"
    while not reply.exists():
        time.sleep(0.002)
    sent, held = reply.with_suffix(".interim").exists(), reply.rename(reply.with_suffix(".held"))
    watcher.tick()
    held.rename(reply)
    return sent


def edited(bpy):
    terrain = add(HILLS, ROCKS, {**FAULTY, "mute": True})
    terrain.landscape.steps[0].settings.seed = 5
    watcher.ask(terrain, fresh=True)  # with the rocks in the cache, there would be nothing to wait for
    return terrain, heights(terrain), vertices(children(terrain)["Rock"])


def new_heights():
    return api.build([{**HILLS, "seed": 5}]).heights.ravel()


def test_a_first_build_shows_bare_ground_in_its_look(bpy):
    terrain = landscapes.create(
        bpy.context, "Land", api._steps([{**HILLS, "seed": 5}, ROCKS, {"type": "look", "haze": 0.25}], None)
    )
    watcher.ask(terrain, fresh=True)
    assert run_to_ground(bpy)
    assert np.array_equal(heights(terrain), new_heights()) and not terrain.children and watcher.is_stale(terrain)
    assert terrain.data["landscape_look"]["haze"] == 0.25
    settle()
    assert "Rock" in children(terrain) and not watcher.is_stale(terrain)


def test_a_mesh_that_is_made_anew_keeps_its_children(bpy):
    terrain = add(HILLS, ROCKS)
    children(terrain)["Rock"].modifiers.new("Mine", "WELD")
    terrain.data.vertices.add(1)
    landscapes.discard_mesh_edits(terrain)
    watcher.ask(terrain, fresh=True)
    run_to_ground(bpy)
    settle()
    assert "Mine" in children(terrain)["Rock"].modifiers


def test_an_edit_moves_the_ground_first_and_takes_nothing_away(bpy):
    terrain, _, rocks = edited(bpy)
    assert run_to_ground(bpy)
    assert np.array_equal(heights(terrain), new_heights()) and np.array_equal(
        vertices(children(terrain)["Rock"]), rocks
    )
    settle()
    assert not np.array_equal(vertices(children(terrain)["Rock"]), rocks) and not watcher.is_stale(terrain)
    terrain.landscape.steps[1].settings.seed += 1
    assert not run_to_ground(bpy)
    settle()


@pytest.mark.parametrize("how", ["cancel", "error", "revert"])
def test_the_last_result_comes_back(bpy, how):
    terrain, before, rocks = edited(bpy)
    steps = terrain.landscape.steps
    steps[2].mute = how != "error"
    assert run_to_ground(bpy) and not np.array_equal(heights(terrain), before)
    if how == "cancel":
        bpy.ops.landscape.cancel()
    elif how == "revert":
        steps[0].settings.seed = 0
    settle()
    assert np.array_equal(heights(terrain), before) and np.array_equal(vertices(children(terrain)["Rock"]), rocks)
    assert (
        len(steps) == 3 and bool(steps[2].error) == (how == "error") and watcher.is_stale(terrain) == (how != "revert")
    )


def test_an_undo_step_that_caught_the_early_ground_is_built_again(bpy):
    terrain, _, rocks = edited(bpy)
    bpy.ops.ed.undo_push()
    assert run_to_ground(bpy)
    terrain.location.x = 1
    bpy.ops.ed.undo_push()
    settle()
    after = vertices(children(terrain)["Rock"])
    terrain.location.x = 2
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    settle()
    terrain = bpy.data.objects["Landscape"]
    assert np.array_equal(vertices(children(terrain)["Rock"]), after) and not np.array_equal(after, rocks)
    assert len(terrain.landscape.steps) == 3 and not watcher.is_stale(terrain)
