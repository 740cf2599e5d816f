"""An edit of one instance lasts, and disturbs no other."""

import numpy as np
import pytest

from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.stack.evaluate import evaluate
from landscape_addon.core.stack.recipe import load_recipe, save_recipe, steps_from_tables

HILLS = {"type": "noise", "resolution": 96, "size": 600.0, "height": 40.0}
ROCKS = {"type": "scatter", "species": "rock", "spacing": 12.0}
SEA = {"type": "sea", "level": 12.0}


def run(*tables, preview=None):
    return evaluate(steps_from_tables(tables), preview=preview)


def edits(*tables):
    return {"type": "edit_instances", "edits": list(tables)}


def rows(world):
    """The kind, x, y, rotation and scale of each instance."""
    return {
        (group.kind, *np.round([*place[:2], turn, scale], 3).tolist())
        for group in world.instances
        for place, turn, scale in zip(group.positions, group.rotations, group.scales, strict=True)
    }


def warnings(result, step=-1):
    return " ".join(note.text for note in result.reports[step].notes if note.warning)


def rock(world, row):
    return {"kind": "rock", "at": world.instances[0].positions[row, :2].round(2).tolist()}


def test_edits_change_their_own_instances_alone_and_go_through_a_recipe(tmp_path):
    before = run(HILLS, ROCKS).world
    step = edits(
        rock(before, 10) | {"position": [5.0, 6.0], "rotation": 90.0},
        rock(before, 20) | {"scale": 3.0},
        rock(before, 30) | {"species": "cabin"},
        rock(before, 40) | {"deleted": True},
    )
    save_recipe(steps_from_tables([HILLS, ROCKS, step]), tmp_path / "edited.toml")
    assert "position = [5.0, 6.0], rotation = 90.0}" in (tmp_path / "edited.toml").read_text()
    result = evaluate(load_recipe(tmp_path / "edited.toml"))
    old, (rocks, cabins) = before.instances[0], result.world.instances
    assert len(rows(before) - rows(result.world)) == 4 and len(rows(result.world) - rows(before)) == 3
    assert rocks.positions[-2] == pytest.approx([5, 6, before.height_at(np.array([[5.0, 6.0]]))[0]])
    assert rocks.rotations[-2] == pytest.approx(np.pi / 2) and rocks.scales[-2] == old.scales[10]
    assert rocks.scales[-1] == pytest.approx(3, rel=0.004) and rocks.variants[-1] == old.variants[20]
    assert np.array_equal(cabins.positions, old.positions[30:31]) and cabins.species in result.world.models
    assert not warnings(result)


@pytest.mark.parametrize("ground", [HILLS, HILLS | {"height": 41.0}], ids=["final", "higher"])
def test_edits_made_in_preview_find_their_instances_in_final(ground):
    seen = run(HILLS, ROCKS, preview=32).world
    step = edits(rock(seen, 100) | {"deleted": True}, rock(seen, 200) | {"position": [0.0, 0.0]})
    plain, result = run(ground, ROCKS).world, run(ground, ROCKS, step)
    gone = sorted(row[1:3] for row in rows(plain) - rows(result.world))
    assert np.allclose(gone, sorted(edit["at"] for edit in step["edits"]), atol=0.01) and not warnings(result)


def test_with_another_seed_an_edited_instance_stays_and_the_step_says_what_is_missing():
    before = run(HILLS, ROCKS).world
    step = edits(rock(before, 10) | {"position": [5.0, 6.0], "scale": 2.0}, rock(before, 40) | {"deleted": True})
    plain, result = run(HILLS, ROCKS | {"seed": 1}).world, run(HILLS, ROCKS | {"seed": 1}, step)
    assert [row[:3] for row in rows(result.world) ^ rows(plain)] == [("rock", 5, 6)]
    assert "kept as you edited: the rock at" in warnings(result) and "Deleted, but no longer" in warnings(result)
    assert "Deleted, but no longer" in warnings(run(HILLS, step, ROCKS), 1)


def test_an_impossible_edit_says_why_and_changes_nothing():
    before = run(HILLS, SEA, ROCKS).world
    terrain = before.terrain
    deepest = terrain.to_metres(np.argwhere(terrain.heights == terrain.heights.min()))[0].tolist()
    step = edits(
        rock(before, 1) | {"position": [400.0, 0.0]}, rock(before, 2) | {"position": deepest, "species": "shrub"}
    )
    result = run(HILLS, SEA, ROCKS, step)
    assert rows(result.world) == rows(before)
    assert warnings(result) == (
        "Edit 1 is not used: it would stand off the terrain. Edit 2 is not used: it would stand in water."
    )


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"deleted": True}, "has no 'at' in entry 1"),
        ({"at": [0, 0], "scale": 0}, "'scale' in entry 1"),
        ({"at": [0, 0], "species": "oak"}, "cannot be 'oak'"),
        ({"at": [0, 0], "positon": [1, 1]}, "unknown key 'positon'"),
    ],
)
def test_a_bad_edit_is_named(edit, message):
    with pytest.raises(LandscapeError, match=message):
        steps_from_tables([edits(edit)])


def test_what_was_erased_stays_clear_with_another_seed_and_a_later_step_that_fills_it_is_told_of():
    painted = {"type": "painted", "erased": np.array([[0.0, 0.0, 80.0]])}
    for seed in 0, 1:
        result = run(HILLS, ROCKS | {"seed": seed}, painted)
        assert 80 < np.hypot(*result.world.instances[0].positions[:, :2].T).min() < 90 and not warnings(result)
    assert "where you erased" in warnings(run(HILLS, painted, ROCKS), 1)
