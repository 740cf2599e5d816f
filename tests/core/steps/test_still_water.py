import numpy as np
import pytest

from tests.worlds import run, shaped

# An island whose crater has its floor at -20 m and its rim at 80 m, 100 m from the middle.
ISLAND = shaped(lambda x, y: np.minimum(np.hypot(x, y) - 20, 120 - 0.4 * np.hypot(x, y)), samples=200)


def water_at(world, *points):
    return world.terrain.sample(world.map("water"), np.array(points, float)).round().tolist()


def test_the_sea_floods_only_what_it_can_reach():
    world, _ = run(ISLAND, {"type": "sea", "level": 0.0})
    assert water_at(world, (0, 0), (285, 0), (315, 0)) == [0, 0, 1]
    assert water_at(run(ISLAND, {"type": "sea", "level": 0.0, "inland": True})[0], (0, 0)) == [1]
    assert world.terrain.heights is ISLAND.terrain.heights


def test_round_an_island_the_sea_is_level_and_reaches_the_horizon():
    (sheet,) = run(ISLAND, {"type": "sea", "level": 3.0})[0].surfaces.values()
    assert (sheet.vertices[:, 2] == 3).all() and sheet.vertices[:, 0].max() > 20_000


@pytest.mark.parametrize(("fill", "level"), [(1.0, 79), (0.5, 31)])
def test_a_lake_stands_level_below_the_rim(fill, level):
    world, notes = run(ISLAND, {"type": "lakes", "fill": fill})
    (sheet,) = world.surfaces.values()
    wet = sheet.vertices[sheet.attributes["depth"] > 0.01]
    assert notes == ["1 lake"] and np.ptp(wet[:, 2]) < 1e-3 and wet[0, 2] == pytest.approx(level, abs=2)
    assert np.hypot(wet[:, 0], wet[:, 1]).max() == pytest.approx(level + 20, abs=5)


def test_ground_without_hollows_gets_no_lake_and_a_warning():
    world, notes = run(shaped(lambda x, y: x / 10), {"type": "lakes"})
    assert not world.surfaces and "No depression" in notes[0]
