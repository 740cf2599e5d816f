import os
import shutil

import numpy as np
import pytest

from landscape_addon.core.common.digest import arrays_in, digest
from landscape_addon.core.common.errors import Cancelled, LandscapeError, StepError
from landscape_addon.core.processes.packing import pack, unpack
from landscape_addon.core.stack.evaluate import Cache, evaluate
from landscape_addon.core.stack.recipe import steps_from_tables
from tests.worlds import DEMS, HILLS, build, run

STACK = [
    {**HILLS, "resolution": 256},
    {"type": "ridge", "strokes": [[[-200, 100, 190], [200, 200, 210]]]},
    {"type": "erode"},
    {"type": "water", "controllers": [{"points": [[-400, -300], [0, -200], [400, -350]]}]},
    {"type": "sea"},
    {"type": "mask", "source": "slope"},
    {"type": "scatter", "mask": "mask", "clumping": 0.3},
    {"type": "look"},
]


def ran(tables, cache):
    return [not report.cached for report in evaluate(steps_from_tables(tables), cache=cache).reports]


def test_editing_a_step_reruns_from_there():
    cache, tables = Cache(), [HILLS, {"type": "noise", "seed": 1}, {"type": "sea"}]
    assert ran(tables, cache) == [True, True, True]
    assert ran([HILLS, {"type": "noise", "seed": 2}, tables[2]], cache) == [False, True, True]
    assert ran([{**HILLS, "name": "Renamed"}, *tables[1:]], cache) == [False, False, False]


def test_a_changed_file_is_read_again(tmp_path):
    cache, path = Cache(), shutil.copy(DEMS / "rocky_mountain_park.tif", tmp_path)
    tables = [{"type": "import", "path": path}]
    assert ran(tables, cache) + ran(tables, cache) == [True, False]
    os.utime(path, (1, 1))
    assert ran(tables, cache) == [True]


@pytest.mark.parametrize(("named", "edited"), [("a.bil", "a.hdr"), ("a.hdr", "a.bil"), ("a.bil", "a.bil.PRJ")])
def test_a_change_to_a_file_beside_the_named_one_is_noticed(tmp_path, named, edited):
    (tmp_path / "a.bil").write_bytes(bytes(range(64)))
    (tmp_path / "a.hdr").write_text("nrows 8\nncols 8\nxdim 10\nydim 10\n")
    (tmp_path / "a.bil.PRJ").write_text("Units METERS\n")
    cache, tables = Cache(), [{"type": "import", "path": str(tmp_path / named)}]
    assert ran(tables, cache) + ran(tables, cache) == [True, False]
    os.utime(tmp_path / edited, (1, 1))
    assert ran(tables, cache) == [True]


def test_the_cache_keeps_to_its_budget():
    cache = Cache(3 * 128**2 * 4)
    for seed in range(6):
        ran([{**HILLS, "seed": seed}], cache)
    assert 0 < cache.size <= cache.budget
    assert ran([{**HILLS, "seed": 5}], cache) + ran([{**HILLS, "seed": 0}], cache) == [False, True]


def test_the_thread_count_does_not_change_the_result(monkeypatch):
    results = set()
    for threads in "1", "2", "5":
        monkeypatch.setenv("LANDSCAPE_THREADS", threads)
        results.add(digest(build(*STACK)))
    assert len(results) == 1


def test_no_step_writes_into_the_world_that_it_was_given():
    world = build(STACK[0])
    for table in STACK[1:]:
        before = digest(world)
        after, _ = run(world, table)
        assert digest(world) == before, table["type"]
        world = after


@pytest.mark.parametrize("step", STACK[1:3], ids=lambda step: step["type"])
def test_a_preview_has_the_same_landforms(step):
    tables = {**HILLS, "resolution": 512}, step
    final, preview = build(*tables).terrain, build(*tables, preview=256).terrain
    assert preview.shape == (256, 256) and preview.size == pytest.approx(final.size)
    assert np.corrcoef(final.resampled(256).heights.ravel(), preview.heights.ravel())[0, 1] > 0.97


def test_a_preview_of_a_crop_spends_its_samples_on_what_is_kept():
    whole, crop = {**HILLS, "resolution": 512}, {"type": "crop", "width": 250.0, "length": 250.0}
    cache = Cache()
    assert build(whole, preview=64, cache=cache).terrain.shape == (64, 64)
    final, preview = build(whole, crop).terrain, build(whole, crop, preview=64, cache=cache).terrain
    assert preview.size == final.size and np.array_equal(preview.heights, final.resampled(64).heights)


def test_a_world_passes_through_a_file_unchanged(tmp_path):
    world = build(*STACK)
    pack(world, tmp_path / "world")
    again = unpack(tmp_path / "world")
    assert digest(list(arrays_in(again))) == digest(list(arrays_in(world))) and again.look == world.look


def test_a_mask_blends_a_step_in():
    plain, mask = build(HILLS), {"type": "mask", "softness": 0.5}
    full, part = build(HILLS, {"type": "noise"}), build(HILLS, mask, {"type": "noise", "mask": "mask"})
    change = full.terrain.heights - plain.terrain.heights
    assert np.allclose(part.terrain.heights, plain.terrain.heights + part.map("mask") * change, atol=1e-3)


def test_progress_can_cancel():
    def progress(index, fraction):
        if index == 2 and fraction > 0:
            raise Cancelled

    with pytest.raises(Cancelled):
        build(*STACK, progress=progress)


def test_a_stack_must_start_with_ground():
    with pytest.raises(StepError, match=r"step 2 \(scatter\): there is no terrain yet"):
        build({**HILLS, "mute": True}, {"type": "scatter"})
    with pytest.raises(LandscapeError, match="no steps"):
        build()
