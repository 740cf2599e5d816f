from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.grid.filters import gradient, slope
from landscape_addon.core.grid.flow import filled
from landscape_addon.core.grid.resample import resample
from landscape_addon.core.model.world import Georeference, Terrain, World
from tests.worlds import HILLS, build, run, shaped

STEPS = ["terrace", "smooth", "sharpen", "curve", "island", "volcano", "dunes", "glacier"]


def heights(world, type, **settings):
    return run(world, {"type": type, **settings})[0].terrain.heights


def plain(level=0.0, **options):
    return shaped(lambda x, y: level, **options)


@pytest.mark.parametrize("step", STEPS)
def test_a_preview_shows_the_same_forms(step):
    coarse, fine = (heights(build(HILLS | {"resolution": samples}), step) for samples in (192, 384))
    assert np.abs(resample(fine, coarse.shape) - coarse).mean() < 0.01 * np.ptp(fine)


@pytest.mark.parametrize("step", [*STEPS, "drain", "resample"])
@pytest.mark.parametrize("shape", [(2, 2), (4, 50), (60, 33)])
@pytest.mark.parametrize("relief", [0, 300])
def test_awkward_ground_stays_finite_and_unharmed(step, shape, relief):
    ground = np.random.default_rng(0).random(shape, np.float32) * relief
    ground.flags.writeable = False
    assert np.isfinite(heights(World(Terrain(ground, 5.0)), step)).all()


def test_even_terraces_have_level_benches_one_step_apart():
    stepped = heights(shaped(lambda x, y: 0.2 * x, samples=256), "terrace", height=25, sharpness=1, irregularity=0)
    assert (np.abs((stepped + 12.5) % 25 - 12.5) < 0.01).mean() > 0.85
    assert (np.diff(stepped) > -1e-3).all()


def test_dipping_strata_step_level_ground_across_the_dip():
    world = run(plain(), {"type": "terrace", "height": 20, "dip": 10, "dip_direction": 0, "irregularity": 0})[0]
    assert np.ptp(world.terrain.heights, axis=1).max() < 1e-3
    assert np.ptp(world.terrain.heights) > 5
    assert world.maps["strata"].min() == 0 and world.maps["strata"].max() == 1


@pytest.mark.parametrize("radius", [20, 400, 1e6])
def test_smoothing_keeps_a_slope_up_to_the_edge(radius):
    ramp = shaped(lambda x, y: 0.3 * x - 0.1 * y)
    assert np.abs(heights(ramp, "smooth", radius=radius) - ramp.terrain.heights).max() < 1


def test_smooth_removes_and_sharpen_doubles_small_forms():
    ripples = shaped(lambda x, y: np.sin(x / 5))
    assert heights(ripples, "smooth", radius=40)[:, 12:-12].std() < 0.02
    assert heights(ripples, "sharpen", radius=40, amount=1)[:, 12:-12].std() == pytest.approx(2 * 0.5**0.5, rel=0.03)
    assert (heights(ripples, "smooth", radius=40, part="crests") <= ripples.terrain.heights).all()
    assert (heights(ripples, "smooth", radius=40, part="hollows") >= ripples.terrain.heights).all()


def test_the_curve_meets_its_points_and_keeps_the_order_of_heights():
    ramp = shaped(lambda x, y: x, samples=101)
    assert heights(ramp, "curve") == pytest.approx(ramp.terrain.heights, abs=1e-3)
    row = heights(ramp, "curve", lowlands=0.05, midlands=0.1, highlands=0.95, bottom=100, top=200)[0]
    assert row[::25] == pytest.approx([100, 105, 110, 195, 200], abs=1e-3)
    assert (np.diff(row) >= 0).all()
    with pytest.raises(LandscapeError, match="below"):
        heights(ramp, "curve", bottom=5, top=1)


@pytest.fixture
def wedge(tmp_path):
    """A stamp twice as wide as it is long, which rises to the east."""
    path = tmp_path / "wedge.asc"
    rows = "\n".join([" ".join(map(str, range(40)))] * 20)
    path.write_text(f"ncols 40\nnrows 20\nxllcorner 500000\nyllcorner 4000000\ncellsize 10\n{rows}\n")
    return {"type": "stamp", "path": str(path), "size": 400, "height": 100, "falloff": 0}


def test_a_stamp_lands_where_it_is_put_and_turns_anticlockwise(wedge):
    world = run(plain(10), wedge | {"center": [200, 100], "rotation": 90})[0]
    found = world.height_at(np.array([[200.0, 200], [200, 0], [330, 100], [-200, 100]]))
    assert found == pytest.approx([85.6, 34.4, 10, 10], abs=1)


@pytest.mark.parametrize(
    ("blend", "expected"),
    [("add", [75, 125]), ("subtract", [25, -25]), ("max", [50, 75]), ("min", [25, 50]), ("replace", [25, 75])],
)
def test_stamp_blends(wedge, blend, expected):
    world = run(plain(50), wedge | {"blend": blend, "base": 0})[0]
    assert world.height_at(np.array([[-100.0, 0], [100, 0]])) == pytest.approx(expected, abs=1.5)


def test_a_stamp_fades_in_and_refuses_to_miss(wedge):
    assert np.abs(np.diff(run(plain(), wedge | {"falloff": 0.7})[0].terrain.heights)).max() < 8
    with pytest.raises(LandscapeError, match="covers none"):
        run(plain(), wedge | {"center": [5000, 0]})
    with pytest.raises(LandscapeError, match=r"nowhere\.tif"):
        run(plain(), wedge | {"path": "nowhere.tif"})


def test_crop_keeps_heights_maps_instances_and_place_together():
    world = build(HILLS | {"resolution": 100}, {"type": "scatter", "spacing": 30.0})
    placed = replace(world.terrain, georeference=Georeference("", (7000, 2000, 8000, 3000)))
    world = replace(world, ground=placed).with_maps({"copy": placed.heights})
    kept = run(world, {"type": "crop", "center": [200, 100], "width": 400, "length": 200})[0]
    assert np.array_equal(kept.terrain.heights, placed.heights[30:50, 50:90])
    assert np.array_equal(kept.maps["copy"], kept.terrain.heights)
    assert kept.terrain.georeference.bounds == pytest.approx((7500, 2500, 7900, 2700))
    trees = kept.instances[0].positions
    assert 0 < len(trees) < len(world.instances[0])
    assert trees[:, 2] == pytest.approx(kept.height_at(trees), abs=1e-2)


def test_crop_keeps_the_pixels_of_a_finer_map_and_the_numbers_of_classes():
    picture = np.random.default_rng(0).random((400, 400), np.float32)
    world = build(HILLS | {"resolution": 100}).with_maps(
        {"color_red": picture, "class": 1 + 2 * (picture[:30, :30] > 0.5)}
    )
    kept = run(world, {"type": "crop", "center": [200, 100], "width": 400, "length": 200})[0]
    assert np.array_equal(kept.maps["color_red"], picture[120:200, 200:360])
    assert np.unique(kept.maps["class"]).tolist() == [1, 3]


def test_crop_says_what_it_cannot_do():
    assert "passes the edge" in run(plain(), {"type": "crop", "center": [400, 0]})[1][0]
    with pytest.raises(LandscapeError, match="fewer than 4 cells"):
        run(plain(), {"type": "crop", "center": [9000, 0]})


def test_crop_keeps_the_sea_over_the_same_ground():
    world = build(HILLS, {"type": "sea", "level": 60.0, "inland": True}, {"type": "crop", "center": [100, -50]})
    sheet = world.surfaces["Sea"]
    assert sheet.vertices[:, 2] - sheet.attributes["depth"] == pytest.approx(world.height_at(sheet.vertices), abs=1e-2)


def test_resample_keeps_the_ground_and_obeys_the_preview():
    before, table = build(HILLS), {"type": "resample", "resolution": 300}
    after = run(before, table)[0].terrain
    assert after.shape == (300, 300) and after.size == pytest.approx(before.terrain.size)
    assert np.abs(resample(after.heights, (128, 128)) - before.terrain.heights).max() < 1
    assert build(HILLS, table, preview=64).terrain.shape == (64, 64)


@pytest.mark.parametrize("extent", [0.4, 1])
def test_an_island_has_sea_all_round(extent):
    ground = heights(plain(200), "island", extent=extent, sea_level=50, depth=30)
    assert np.concatenate([ground[0], ground[-1], ground[:, 0], ground[:, -1]]) == pytest.approx(20, abs=1e-3)
    assert ground[64, 64] == pytest.approx(200, abs=1)
    assert (ground > 50).mean() == pytest.approx(np.pi / 4 * extent**2, rel=0.3)


def test_a_volcano_has_its_height_and_a_crater():
    cone = heights(plain(samples=256), "volcano", radius=400, height=150, crater=0.2)
    assert cone.max() == pytest.approx(150, rel=0.12)
    assert (filled(cone) - cone)[128, 128] > 20
    assert cone[0, 0] == 0


@pytest.mark.parametrize(("wind", "downwind"), [(270, (1, 0)), (0, (0, -1))])
def test_dunes_slip_on_their_lee_side(wind, downwind):
    sand = heights(plain(samples=256), "dunes", wind=wind, spacing=150, height=25)
    east, north = gradient(sand, 1000 / 256)
    rise = east * downwind[0] + north * downwind[1]
    assert (rise > 0).mean() > 0.6
    assert (rise < -0.5).mean() > 10 * (rise > 0.5).mean()
    assert np.quantile(slope(sand, 1000 / 256), 0.98) == pytest.approx(33, abs=1.5)


def test_a_glacier_turns_a_v_into_a_u():
    valley = shaped(lambda x, y: 0.6 * np.abs(x) + 0.05 * y)
    trough = heights(valley, "glacier", width=500, depth=40)
    assert (trough <= valley.terrain.heights).all()
    floors = [(row < row.min() + 10).sum() for row in (valley.terrain.heights[100], trough[100])]
    assert floors[1] > 2.5 * floors[0]
    assert trough[100].min() == pytest.approx(valley.terrain.heights[100].min() - 40, abs=15)


@pytest.mark.parametrize("whole_metres", [False, True])
def test_drain_leaves_no_depression_and_moves_less_than_filling(whole_metres):
    world = build(HILLS | {"roughness": 0.6})
    world = world.with_heights(world.terrain.heights.round()) if whole_metres else world
    before, after = world.terrain.heights, heights(world, "drain")
    assert np.array_equal(filled(after), after)
    assert (after <= before).all()
    assert (before - after).sum() < 0.25 * (filled(before) - before).sum()
    assert whole_metres or (ndimage.minimum_filter(after, 3) < after)[1:-1, 1:-1].all()


def test_drain_digs_through_a_thin_high_wall_rather_than_a_long_low_one():
    ground = np.full((9, 40), 50, np.float32)
    ground[4] = [0, 0, 9, 1, *[3] * 35, 0]
    world = World(Terrain(ground, 1.0))
    assert np.argwhere(heights(world, "drain") != ground).tolist() == [[4, 2]]
    assert heights(world, "drain", max_cut=5)[4, [2, 20]] == pytest.approx([9, 1], abs=0.01)
    left, notes = run(world, {"type": "drain", "max_cut": 1})
    assert np.array_equal(left.terrain.heights, ground) and notes == ["0 pits breached, 1 left"]
