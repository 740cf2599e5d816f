from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import shapely

from landscape_addon import api
from landscape_addon.core.common.digest import digest
from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.model.stored import packed
from landscape_addon.core.stack.evaluate import Cache, evaluate, with_stored
from landscape_addon.core.stack.recipe import steps_from_tables
from landscape_addon.core.steps.road import Road
from landscape_addon.core.steps.village import Village
from tests.villages import centres, faults, houses, moved, of_kind, polygons, rebuilt, road_faults, road_lines
from tests.worlds import run, shaped

SAMPLE = Path(__file__).parents[2] / "samples" / "village_plan1.toml"
VILLAGE = Village.new(center=(0, 0), radius=150, buildings=16, farmland=0.5, seed=2)


def hills(x, y):
    return 0.04 * x + 4 * np.sin(x / 70) * np.cos(y / 55)


@cache
def ground(samples=100, height=1.0):
    return shaped(lambda x, y: height * hills(x, y), samples=samples, size=600.0)


@cache
def approved():
    return rebuilt(ground(), VILLAGE)[:2]


def changed(world=None, **settings):
    """The approved village after a change. It must be sound, and the same when built from what it then stores."""
    world = world or ground()
    after, step, notes = rebuilt(world, replace(approved()[1], **settings))
    again, same, _ = rebuilt(world, step)
    assert digest(again) == digest(after) and same.table() == step.table()
    assert not faults(after)
    return after, step, " ".join(note.text for note in notes)


def test_a_grown_village_equals_its_replayed_plan_and_the_one_that_keeps_none():
    world, step = approved()
    after, same, _ = changed()
    assert step.plan and same.plan == step.plan and digest(after) == digest(world)
    unkept, forgetful, _ = rebuilt(ground(), replace(step, keep_plan=False))
    assert not moved(world, unkept) and forgetful.plan == ""
    assert all(np.array_equal(a.scales, b.scales) for a, b in zip(world.instances, unkept.instances, strict=True))


@pytest.mark.parametrize("other", [(37, 1.0), (100, 1.3)])
def test_the_plan_follows_other_ground(other):
    after, step, _ = changed(ground(*other))
    assert not moved(approved()[0], after) and step.plan == approved()[1].plan
    assert shapely.equals(polygons(after, "field"), polygons(approved()[0], "field")).all()


def test_only_flooded_houses_move_and_they_come_back_when_the_water_falls():
    world = approved()[0]
    level = float(np.sort(ground().height_at(centres(world)))[2])
    sea = run(ground(), {"type": "sea", "level": level, "inland": True})[0]
    after, step, notes = changed(sea)
    dry = {id for id, one in houses(world).items() if sea.height_at(np.array([one["center"]]))[0] > level + 1.5}
    assert len(dry) > 4 and moved(world, after) and not moved(world, after) & dry and "in water" in notes
    assert houses(after).keys() == houses(world).keys()
    back, same, _ = rebuilt(ground(), step)
    assert digest(back) == digest(world) and same.plan == approved()[1].plan


def test_more_buildings_add_to_it_and_fewer_take_from_it():
    world, more, fewer = approved()[0], changed(buildings=24)[0], changed(buildings=9)[0]
    assert len(houses(more)) == 24 and not moved(world, more)
    assert len(houses(fewer)) == 9 and not moved(fewer, world)


def test_a_pin_moves_only_what_it_touches():
    world = approved()[0]
    place = np.add(houses(world)[8]["center"], 1)
    after, step, _ = changed(pins=[{"kind": "church", "points": [place]}])
    church = polygons(after, "building")[-1]
    assert church.centroid.distance(shapely.Point(place)) < 0.01 and 8 in moved(world, after)
    assert all(church.distance(polygons(world, "building")[id - 1]) < 15 for id in moved(world, after))
    assert not moved(rebuilt(ground(), replace(step, pins=()))[0], after) - {len(houses(world)) + 2}


def test_a_drawn_road_and_painted_ground_move_only_the_houses_under_them():
    world = approved()[0]
    x, y = houses(world)[6]["center"]
    after = changed(roads=[[[x - 40, y], [x + 40, y]]])[0]
    assert 6 in moved(world, after) and all(abs(houses(world)[id]["center"][1] - y) < 20 for id in moved(world, after))
    terrain = ground().terrain
    painted = np.hypot(terrain.xs - x, terrain.ys[:, None] - y) < 8
    gone = moved(world, changed(no_build=painted.astype(np.float32))[0])
    assert 6 in gone and all(np.hypot(*np.subtract(houses(world)[id]["center"], (x, y))) < 14 for id in gone)


def test_looks_and_farmland_leave_the_houses_alone_and_a_seed_does_not():
    world = approved()[0]
    bare = changed(style="stone", hedges=False, fences=False, stone_walls=False, farmland=0.2)[0]
    assert not moved(world, bare) and 0 < len(of_kind(bare, "field")) < len(of_kind(world, "field"))
    assert "Hedges" in world.surfaces and set(bare.surfaces) == {"Buildings"}
    afresh = rebuilt(ground(), replace(approved()[1], seed=3))
    assert len(moved(world, afresh[0])) > 12 and afresh[1].plan == rebuilt(ground(), replace(VILLAGE, seed=3))[1].plan


def test_a_harbour_stays_from_a_coarse_preview_to_the_final_shore():
    def coast(samples):
        shore = shaped(lambda x, y: 0.06 * x + 2 * np.sin(y / 45), samples=samples, size=800.0)
        return run(shore, {"type": "sea", "level": 0})[0]

    preview, step, _ = rebuilt(coast(32), replace(VILLAGE, preset="fishing", farmland=0), preview=32)
    final = rebuilt(coast(200), step)[0]
    boxes = [shapely.MultiPoint(one.surfaces["Harbour"].vertices[::20, :2]).bounds for one in (preview, final)]
    assert np.abs(np.subtract(*boxes)).max() < 5


def test_a_found_road_stays_until_it_is_flooded():
    world, step, _ = rebuilt(ground(37), Road.new(strokes=[[[-200, -200], [200, 150]]]))
    finer, same, _ = rebuilt(ground(100, 1.05), step)
    assert same.plan == step.plan and shapely.equals(road_lines(world), road_lines(finer)).all()
    assert not road_faults(finer) and digest(rebuilt(ground(37), step)[0]) == digest(world)
    x, y = road_lines(world)[0].interpolate(0.5, normalized=True).coords[0]
    pit = shaped(
        lambda a, b: hills(a, b) - 60 * np.exp(-((a - x) ** 2 + (b - y) ** 2) / 60**2), samples=100, size=600.0
    )
    around, other, notes = rebuilt(run(pit, {"type": "sea", "level": -15, "inland": True})[0], step)
    assert other.plan != step.plan and "no longer fitted" in notes[0].text and not road_faults(around)


TABLES = [
    {"type": "noise", "resolution": 96, "size": 700, "height": 25},
    {"type": "village", "buildings": 8, "keep_plan": True},
    {"type": "scatter", "species": "rock", "spacing": 60},
]


def test_storing_a_plan_runs_no_step_again_and_the_cache_changes_nothing():
    steps, cache_ = steps_from_tables(TABLES), Cache()
    first = evaluate(steps, cache=cache_)
    stored = with_stored(steps, first.reports)
    assert stored[1].plan and all(report.cached for report in evaluate(stored, cache=cache_).reports)
    assert digest(evaluate(stored).world) == digest(first.world)


def test_a_program_takes_a_previewed_village_to_the_final_resolution(tmp_path):
    preview = api.build(TABLES[:2], preview=40)
    api.save_recipe(preview.recipe, tmp_path / "kept.toml")
    assert not moved(preview._world, api.build(tmp_path / "kept.toml")._world)


def test_a_plan_of_format_1_still_opens():
    built = api.build(SAMPLE)
    assert built.recipe == api.load_recipe(SAMPLE) and "Harbour" in built._world.surfaces
    assert sorted(houses(built._world)) == [1, 2, 4, 5, 6, 7, 8] and not faults(built._world)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ("hello", "not text that"),
        ("2:", "newer version"),
        ("1:AAAA", "damaged"),
        (f"1:{packed({'lots': 3})}", "damaged"),
    ],
)
def test_a_damaged_plan_is_refused_by_name(plan, message):
    with pytest.raises(LandscapeError, match=f"'plan' .*{message}"):
        rebuilt(ground(), replace(VILLAGE, plan=plan))
