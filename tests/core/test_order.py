"""An edit reruns only the steps that read what it changed, and a bad order gets a warning that says how to mend it."""

import random
import re

import pytest

from landscape_addon.core.common.digest import digest
from landscape_addon.core.common.errors import StepError
from landscape_addon.core.stack.evaluate import Cache, evaluate
from landscape_addon.core.stack.order import moved_before
from landscape_addon.core.stack.recipe import steps_from_tables
from tests.needs import THOROUGH

GROUND = {"type": "noise", "resolution": 64, "size": 600.0, "height": 15.0}
ROAD = {"type": "road", "follow": True, "strokes": [[[0, -250], [0, 250]]]}
STREAM = {"type": "water", "controllers": [{"points": [[-250, 0], [250, 10]], "flow": 12.0}]}
VILLAGE = {"type": "village", "buildings": 3, "center": [80.0, 0.0], "pins": [{"points": [[80, 6]]}], "farmland": 0.0}
PATCHES = {"type": "mask", "source": "noise", "output": "patches"}
ROCKS = {"type": "scatter", "species": "rock", "spacing": 20.0}
LOOK = {"type": "look"}


def result_of(tables, cache=None):
    return evaluate(steps_from_tables(tables), cache=cache)


def rerun(tables, index, **change):
    """The indices of the steps that run again after an edit of one."""
    cache = Cache()
    result_of(tables, cache)
    edited = [table | change if number == index else table for number, table in enumerate(tables)]
    result = result_of(edited, cache)
    assert digest(result.world) == digest(result_of(edited).world)
    return [number for number, report in enumerate(result.reports) if not report.cached]


def test_a_mask_reruns_only_the_steps_that_take_it():
    tables = [GROUND, PATCHES, {"type": "smooth"}, STREAM, {**ROCKS, "mask": "patches"}, LOOK]
    assert rerun(tables, 1, seed=2) == [1, 4]


def test_new_heights_spare_what_needs_only_the_grid():
    assert rerun([GROUND, PATCHES, {"type": "mask", "source": "slope"}, LOOK], 0, seed=2) == [0, 2]


def test_the_look_and_instances_do_not_rerun_the_ground_below_them():
    tables = [GROUND, LOOK, ROCKS, {"type": "terrace"}]
    assert rerun(tables, 1, snow=0.5) == [1] and rerun(tables, 2, seed=3) == [2]


def test_a_misspelt_map_is_matched_against_all_maps():
    with pytest.raises(StepError, match="Did you mean 'patches'"):
        result_of([GROUND, PATCHES, {**ROCKS, "mask": "pathces"}])


@pytest.mark.parametrize("seed", range(30 if THOROUGH else 3))
def test_random_edits_with_a_cache_end_as_a_fresh_build(seed):
    """The cache is small in some runs, so that it loses steps from the middle of the stack."""
    rng = random.Random(seed)
    offered = [PATCHES, ROCKS, ROAD, STREAM, LOOK, {**LOOK, "mask": "patches"}, {**ROCKS, "mask": "patches"}]
    offered += [{"type": "terrace"}, {"type": "sea"}, {"type": "forest", "spacing": 18.0}, {"type": "noise"}]
    offered += [{"type": "resample", "resolution": 48}, {"type": "crop", "width": 560.0, "length": 560.0}]
    tables, cache, compared = [GROUND, PATCHES], Cache(rng.choice([2**19, 2**29])), 0
    for _ in range(14):
        edited, at = list(tables), rng.randrange(1, len(tables))
        match rng.choice(["add", "add", "seed", "move", "mute"]):
            case "add":
                edited.insert(at + 1, rng.choice(offered))
            case "seed":
                at = rng.choice([n for n, table in enumerate(tables) if table["type"] in ("noise", "mask", "scatter")])
                edited[at] = edited[at] | {"seed": rng.randrange(3)}
            case "move":
                edited.insert(rng.randrange(1, len(tables)), edited.pop(at))
            case "mute":
                edited[at] = edited[at] | {"mute": not edited[at].get("mute")}
        try:
            fresh = result_of(edited)
        except StepError as error:
            with pytest.raises(StepError) as caught:
                result_of(edited, cache)
            assert str(caught.value) == str(error)
            continue
        cached, tables, compared = result_of(edited, cache), edited, compared + 1
        assert digest(cached.world) == digest(fresh.world) and cached.versions == fresh.versions
        assert [report.notes for report in cached.reports] == [report.notes for report in fresh.reports]
    assert compared > 6


def order_notes(tables):
    reports = result_of(tables).reports
    return [(index, note) for index, one in enumerate(reports) for note in one.notes if note.move_before is not None]


@pytest.mark.parametrize(
    ("first", "then", "said"),
    [
        (ROAD, STREAM, "Water runs through 1 road"),
        (VILLAGE, STREAM, r"Water runs through \d building"),
        (VILLAGE, {"type": "sea", "level": 30.0}, r"Water runs through \d buildings"),
        (ROAD, {"type": "noise", "height": 8.0}, "The ground under roads moves"),
        (STREAM, {"type": "noise", "height": 8.0}, "The ground at the shore of 'Water' moves"),
    ],
)
def test_a_bad_order_names_the_harm_and_the_step_to_go_before(first, then, said):
    ((index, note),) = order_notes([GROUND, {**LOOK, "mute": True}, first, PATCHES, then])
    assert (index, note.move_before, note.warning) == (4, 2, True) and re.search(said, note.text)


def test_a_good_order_and_a_stream_that_misses_the_road_get_no_warning():
    beside = {"type": "water", "controllers": [{"points": [[-200, -200], [-190, 200]]}]}
    assert order_notes([GROUND, STREAM, ROAD]) == order_notes([GROUND, ROAD, beside]) == []


def test_a_moved_step_takes_its_masks_along():
    tables = [GROUND, ROAD, PATCHES, ROCKS, {"type": "mask", "output": "unused"}, {**STREAM, "mask": "patches"}, LOOK]
    assert moved_before(steps_from_tables(tables), 5, 1) == [0, 2, 5, 1, 3, 4, 6]
