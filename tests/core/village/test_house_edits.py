from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import shapely

from landscape_addon.core.common.digest import digest
from landscape_addon.core.model.memo import Memo
from landscape_addon.core.steps.village import Village
from tests.villages import faults, houses, moved, of_kind, polygons, rebuilt, road_lines
from tests.worlds import run, shaped

FAR = [230, 60]
"""Outside the village's area."""


@cache
def ground():
    return run(
        shaped(lambda x, y: 0.05 * x + 2 * np.sin(y / 60), samples=100, size=700.0), {"type": "sea", "level": -9}
    )[0]


@cache
def approved():
    memo = Memo({})
    world, step, _ = rebuilt(ground(), Village.new(center=(20, 0), radius=150, buildings=14, seed=4), memo=memo)
    return world, step, memo


def edited(*edits, step=None):
    """Built with what the last run kept, which must give the same as building the stored plan from nothing."""
    world, step, notes = rebuilt(ground(), replace(step or approved()[1], edits=edits), memo=Memo(approved()[2].kept))
    again, same, _ = rebuilt(ground(), step)
    assert digest(again) == digest(world) and same.table() == step.table()
    return world, step, {note.stroke: note.text for note in notes if note.warning}


def a_house():
    return max(id for id, one in houses(approved()[0]).items() if one["type"] == "house")


def mesh_of(world, id):
    model = world.surfaces["Buildings"]
    return model.vertices[model.attributes["building"] == id]


def test_a_moved_house_gets_a_platform_a_parcel_and_a_lane_and_the_rest_stays():
    before, id = approved()[0], a_house()
    after, step, warnings = edited({"id": id, "position": FAR, "rotation": 180})
    assert not warnings and not faults(after) and moved(before, after) == {id}
    assert houses(after)[id]["center"] == FAR and np.allclose(mesh_of(after, id)[:, :2].mean(axis=0), FAR, atol=3)
    assert shapely.distance(shapely.Point(FAR), road_lines(after)).min() < 8
    assert after.map_at("settled", np.array([FAR]))[0] > 0.9

    lanes = [line for line in road_lines(after) if not shapely.union_all(road_lines(before)).buffer(0.1).covers(line)]
    touched = shapely.union_all([*lanes, polygons(before, "parcel")[id - 1]])
    apart = [n for n, one in enumerate(polygons(before, "building"), 1) if touched.distance(one) > 25]
    assert len(apart) > 5 and all(np.array_equal(mesh_of(before, n), mesh_of(after, n)) for n in apart)
    fields = [one for one in polygons(before, "field") if touched.distance(one) > 4]
    assert fields and set(fields) <= set(polygons(after, "field"))
    for name in "orchard", "garden tree":
        old, new = (next(one.positions for one in world.instances if one.kind == name) for world in (before, after))
        old = old[shapely.distance(touched, shapely.points(old[:, :2])) > 30]
        assert {*map(tuple, old)} <= {*map(tuple, new)}
    old, new = (world.surfaces["Hedges"].vertices for world in (before, after))
    assert np.isin(old[:, 0], new[:, 0]).mean() > 0.7

    restored, same, _ = edited(step=step)
    assert digest(restored) == digest(before) and same.plan == approved()[1].plan


def test_a_house_in_a_neighbours_garden_takes_only_the_land_round_it():
    before, id = approved()[0], a_house()
    parcels = polygons(before, "parcel")
    largest = max((at for at in range(len(parcels)) if at != id - 1), key=lambda at: parcels[at].area)
    after, _, warnings = edited({"id": id, "position": list(parcels[largest].centroid.coords[0])})
    assert not warnings and not faults(after)
    assert 0 < parcels[largest].area - polygons(after, "parcel")[largest].area < 900 < parcels[largest].area / 2


def test_kind_storeys_style_and_scale_change_one_house():
    before, id = approved()[0], a_house()
    after, _, warnings = edited({"id": id, "kind": "farm", "storeys": 4, "style": "stone", "scale": 0.9})
    one = houses(after)[id]
    assert not warnings and not faults(after) and not moved(before, after)
    assert (one["type"], one["style"], one["width"]) == ("farm", "stone", 0.9 * houses(before)[id]["width"])
    assert mesh_of(after, id)[:, 2].max() > mesh_of(before, id)[:, 2].max() + 3


def test_a_house_that_becomes_a_church_grows_away_from_its_street():
    after, _, warnings = edited({"id": a_house(), "kind": "church"})
    assert not warnings and not faults(after) and houses(after)[a_house()]["depth"] >= 22


def test_a_real_or_replaced_house_keeps_its_ground_and_has_no_mesh():
    before = approved()[0]
    after = edited({"id": 2, "real": True}, {"id": 3, "collection": "Mill"})[0]
    assert not len(mesh_of(after, 2)) and not len(mesh_of(after, 3)) and houses(after)[2]["real"]
    assert shapely.equals(polygons(before, "parcel"), polygons(after, "parcel")).all()
    (mill,) = (group for group in after.instances if group.collection == "Mill")
    assert mill.positions[:, :2].tolist() == [houses(before)[3]["center"]]


def test_a_deleted_house_is_not_refilled_and_a_new_seed_says_what_it_discards():
    id = a_house()
    after, step, _ = edited({"id": id, "deleted": True})
    assert moved(approved()[0], after) == {id} and len(of_kind(after, "parcel")) == 13 and not faults(after)
    more = rebuilt(ground(), replace(step, buildings=18))[0]
    assert len(houses(more)) == 17 and id not in houses(more)
    for seed in 5, 6:  # a dragged slider must not lose the warning
        _, step, notes = rebuilt(ground(), replace(step, seed=seed))
        assert not step.edits and "discarded the edits of 1 building (1 deleted)" in notes[0].text


@cache
def once_moved():
    return edited({"id": a_house(), "position": FAR})[:2]


@pytest.mark.parametrize("reason", ["in water", "off the terrain", "on building 1", "on a road"])
def test_an_impossible_edit_says_why_and_loses_nothing(reason):
    before, step = once_moved()
    places = {
        "in water": [-300, 0],
        "off the terrain": [5000, 0],
        "on building 1": houses(before)[1]["center"],
        "on a road": of_kind(before, "road")[0].points[2, :2].tolist(),
    }
    after, same, notes = rebuilt(ground(), replace(step, edits=[{"id": a_house(), "position": places[reason]}]))
    assert notes[0].stroke == ("edits", 1) and notes[0].warning and reason in notes[0].text
    assert digest(after) == digest(before) and same.plan == step.plan


def test_edits_need_no_stored_plan_and_unknown_ids_are_named():
    step = replace(approved()[1], plan="", keep_plan=False)
    world, step, warnings = edited({"id": a_house(), "position": FAR}, {"id": 99, "storeys": 1}, step=step)
    assert step.plan and digest(world) == digest(once_moved()[0]) and "no building 99" in warnings["edits", 2]
