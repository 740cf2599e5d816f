import re

import numpy as np
import pytest

from landscape_addon.core.common.errors import Cancelled, LandscapeError
from landscape_addon.core.grid.filters import blur, gradient, slope
from landscape_addon.core.grid.flow import filled
from landscape_addon.core.grid.resample import resample
from landscape_addon.core.model.step import Context
from landscape_addon.core.model.world import Terrain, World
from landscape_addon.core.steps.erode import Erode
from tests.worlds import HILLS, build, run, shaped

METHODS = ["fluvial", "hydraulic", "thermal"]
STEEP = HILLS | {"height": 300.0}


def erode(world, method, **settings):
    return run(world, {"type": "erode", "method": method, **settings})[0]


def change(world, method, **settings):
    return erode(world, method, **settings).terrain.heights.astype(float) - world.terrain.heights


def cone(samples=128, rise=0.9):
    return shaped(lambda x, y: rise * np.maximum(330 - np.hypot(x, y), 0), samples=samples)


def with_west(world):
    return world.with_maps({"west": np.tile(world.terrain.xs < 0, (world.terrain.shape[0], 1))})


@pytest.mark.parametrize("method", METHODS)
def test_the_thread_count_changes_nothing(method, monkeypatch):
    world, results = build(STEEP | {"resolution": 400}), []
    for threads in "1", "3":
        monkeypatch.setenv("LANDSCAPE_THREADS", threads)
        results.append(erode(world, method, iterations=2))
    assert np.array_equal(results[0].terrain.heights, results[1].terrain.heights)
    assert all(np.array_equal(values, results[1].maps[name]) for name, values in results[0].maps.items())


@pytest.mark.parametrize("method", METHODS)
def test_a_preview_shows_the_same_erosion(method):
    coarse, fine = (change(build(STEEP | {"resolution": samples}), method) for samples in (256, 512))
    fine = resample(fine, coarse.shape)
    assert np.corrcoef(coarse.ravel(), fine.ravel())[0, 1] > 0.9
    assert np.abs(coarse).mean() == pytest.approx(np.abs(fine).mean(), rel=0.25)


@pytest.mark.parametrize("method", METHODS)
def test_a_model_erodes_as_the_mountain_does(method):
    large = build(STEEP)
    small = World(Terrain(large.terrain.heights / 1024, large.terrain.cell_size / 1024))
    assert np.corrcoef(change(large, method).ravel(), change(small, method).ravel())[0, 1] > 0.98


@pytest.mark.parametrize("method", METHODS)
def test_slopes_do_not_favour_the_grid(method):
    world = erode(cone(256), method)
    east, north = gradient(world.terrain.heights, world.terrain.cell_size)
    aspects = np.arctan2(north, east)[np.hypot(east, north) > 0.3]
    assert max(abs(np.cos(fold * aspects).mean()) for fold in (4, 8)) < 0.08


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(2, 2), (4, 4), (3, 90), (70, 33)])
@pytest.mark.parametrize("relief", [0, 1e-3, 5000])
def test_awkward_ground_stays_finite_and_in_range(method, shape, relief):
    heights = np.random.default_rng(0).random(shape, np.float32) * relief + 100
    world = erode(World(Terrain(heights, 10.0)), method)
    assert np.abs(world.terrain.heights - 100 - relief / 2).max() <= 0.8 * relief + 1e-3
    assert all(np.isfinite(values).all() and values.min() >= 0 for values in world.maps.values())


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("fluvial", {"strength": 10, "detail": 1, "rebound": 1, "deposition": 1}),
        ("fluvial", {"iterations": 100}),
        ("fluvial", {"valley_size": 0.01}),
        ("fluvial", {"valley_size": 1e8}),
        ("fluvial", {"rounding": 1e5, "max_slope": 1}),
        ("hydraulic", {"depth": 1e5, "detail": 1, "deposition": 1}),
        ("hydraulic", {"gully_size": 0.01}),
        ("hydraulic", {"gully_size": 1e8}),
        ("thermal", {"depth": 1e5, "talus_angle": 1}),
    ],
)
def test_extreme_settings_make_no_spikes(method, settings):
    heights = erode(build(STEEP), method, **settings).terrain.heights
    assert -30 < heights.min() <= heights.max() < 400
    assert np.abs(heights - blur(heights, 1)).max() < 30


@pytest.mark.parametrize(("method", "key"), [("fluvial", "strength"), ("hydraulic", "depth"), ("thermal", "depth")])
def test_no_strength_is_no_change(method, key):
    assert np.abs(change(build(STEEP), method, **{key: 0})).max() < 1e-3


@pytest.mark.parametrize("method", METHODS)
def test_more_iterations_wear_more(method):
    world = build(STEEP)
    assert (
        np.abs(change(world, method, iterations=16)).mean() > 1.3 * np.abs(change(world, method, iterations=2)).mean()
    )


@pytest.mark.parametrize("method", METHODS)
def test_hard_ground_resists(method):
    worn = np.maximum(-change(with_west(cone()), method, hardness_map="west"), 0)
    assert worn[:, :56].mean() < 0.1 * worn[:, 72:].mean()


@pytest.mark.parametrize("method", ["fluvial", "hydraulic"])
def test_water_runs_where_it_rains(method):
    dry = with_west(cone(rise=0.4))
    world = erode(dry, method, rain_map="west")
    worn = np.maximum(dry.terrain.heights - world.terrain.heights, 0)
    assert worn[:, 72:].mean() < 0.4 * worn[:, :56].mean()
    assert world.maps["flow"][:, 72:].mean() < 0.2 * world.maps["flow"][:, :56].mean()


@pytest.mark.parametrize("method", METHODS)
def test_progress_rises_and_can_cancel(method):
    shares = []
    Erode(method=method).run(build(STEEP), Context(progress=shares.append))
    assert shares == sorted(shares)
    assert shares[0] == 0 and 0.7 < shares[-1] <= 1

    def cancel(share):
        raise Cancelled

    with pytest.raises(Cancelled):
        Erode(method=method).run(build(STEEP), Context(progress=cancel))


def test_a_missing_map_is_named():
    with pytest.raises(LandscapeError, match="granite"):
        erode(build(HILLS), "thermal", hardness_map="granite")


def test_rivers_drain_the_land_and_leave_sediment_on_flat_floors():
    world = erode(build(STEEP | {"resolution": 256}), "fluvial")
    heights, flow, sediment = world.terrain.heights, world.maps["flow"], world.maps["sediment"]
    slopes = slope(heights, world.terrain.cell_size)
    assert (filled(heights) - heights).max() < 0.05
    assert flow.min() >= 0 and 0.8 < flow.max() <= 1
    assert slopes[sediment > 0.5].mean() < 0.4 * slopes.mean()
    assert slopes[flow > 0.7].mean() < 0.4 * slopes.mean()


def test_uplift_raises_mountains_from_a_plain_where_its_map_says():
    world = erode(with_west(shaped(lambda x, y: 0)), "fluvial", uplift=200, uplift_map="west")
    heights = world.terrain.heights
    assert 50 < heights[:, :64].max() < 260
    assert heights[:, 90:].max() < 0.15 * heights.max()
    assert heights[20:-20, 15:50].std() > 5


@pytest.mark.parametrize("method", ["fluvial", "hydraulic"])
def test_the_deep_sea_is_left_alone(method):
    island = shaped(lambda x, y: 150 - 0.5 * np.hypot(x, y))
    assert np.abs(change(island, method, sea_level=0))[island.terrain.heights < -50].max() < 0.5


def test_thermal_erosion_keeps_the_volume_and_stops_at_the_talus_angle():
    tower = shaped(lambda x, y: 250 * (np.hypot(x, y) < 150), samples=200)
    world = erode(tower, "thermal", depth=250, talus_angle=30)
    heights = world.terrain.heights
    assert heights.sum(dtype=float) == pytest.approx(tower.terrain.heights.sum(dtype=float), rel=1e-5)
    slopes = slope(heights, world.terrain.cell_size)
    assert np.median(slopes[world.maps["scree"] > 5]) == pytest.approx(30, abs=1.5)
    assert slopes.max() < 34


def test_thermal_erosion_takes_no_more_than_its_depth_and_spares_gentle_ground():
    assert change(cone(rise=2), "thermal", depth=5).min() == pytest.approx(-5, abs=0.1)
    world, notes = run(cone(rise=0.4), {"type": "erode", "method": "thermal"})
    assert np.array_equal(world.terrain.heights, cone(rise=0.4).terrain.heights)
    assert "Nothing fell" in notes[0]


@pytest.mark.parametrize("deposition", [0, 0.5, 1])
def test_hydraulic_erosion_accounts_for_all_that_it_moves(deposition):
    before = build(STEEP | {"resolution": 300})
    after, notes = run(before, {"type": "erode", "method": "hydraulic", "deposition": deposition})
    settled, carried_off = (float(text.replace(",", "")) for text in re.findall(r"([\d,.]+) m³", notes[0]))
    worn = np.maximum(before.terrain.heights - after.terrain.heights, 0).sum(dtype=float) * before.terrain.cell_size**2
    assert worn == pytest.approx(settled + carried_off, rel=1e-4)
    assert (settled > 0.1 * worn) == (deposition > 0)


def test_hydraulic_erosion_cuts_gullies_above_and_lays_fans_below():
    world = cone(256, rise=0.6)
    moved = change(world, "hydraulic")
    out = np.hypot(*np.meshgrid(world.terrain.xs, world.terrain.ys))
    flank, foot = moved[np.abs(out - 200) < 10], moved[np.abs(out - 340) < 10]
    assert flank.mean() < -1 and flank.std() > 0.25 * -flank.mean()
    assert foot.min() >= 0 and foot.mean() > 1
