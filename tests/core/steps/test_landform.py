import numpy as np
import pytest
from scipy import ndimage

from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.steps.landform import KINDS
from tests.sketches import detail_kept, ground, misses, steepest_change
from tests.worlds import HILLS, build, run, shaped

FLAT = shaped(lambda x, y: 0, samples=256)
ROLLING = build({**HILLS, "resolution": 256, "height": 60.0})
ALONG = np.linspace(0, 1, 300)
BASELINE = np.column_stack([600 * ALONG - 300, 40 * np.sin(6 * ALONG)])
CREST = np.column_stack([BASELINE, 90 * np.sin(np.pi * ALONG)])
X, Y = np.meshgrid(FLAT.terrain.xs, FLAT.terrain.ys)


def oval(width, depth, north=0.0, turns=1.0):
    angles = 2 * np.pi * turns * ALONG
    return np.column_stack([width * np.cos(angles), north + depth * np.sin(angles)])


def landform(world, kind, *strokes, **settings):
    return run(world, {"type": "landform", "kind": kind, "strokes": strokes, **settings})[0]


@pytest.mark.parametrize(("kind", "sign"), [("range", 1), ("hill", 1), ("canyon", -1)])
def test_the_ground_follows_the_silhouette_over_its_baseline(kind, sign):
    crest = CREST * [1, 1, sign]
    after = landform(FLAT, kind, BASELINE, silhouettes=[crest[::-1]])
    assert np.abs(after.height_at(crest) - crest[:, 2]).max() < 2
    assert (sign * after.terrain.heights).min() > -2
    assert (sign * after.terrain.heights).max() < 95


@pytest.mark.parametrize("baselines", [[BASELINE], []])
def test_a_silhouette_is_carried_along_the_sight_lines(baselines):
    eye = np.array([0.0, -480.0, 110.0])
    drawn = eye + (CREST - eye) * 0.1
    after = landform(FLAT, "range", *baselines, silhouettes=[drawn], eye=eye)
    assert misses(after.terrain, eye, drawn[50:-50]).mean() < 0.2
    assert abs(Y.flat[after.terrain.heights.argmax()]) < 30


def test_a_range_keeps_the_detail_of_real_ground():
    before = ground("grandcanyon")
    crest = CREST * [30, 30, 20]
    crest[:, 2] += np.linspace(*before.height_at(crest[[0, -1]]), len(crest))
    assert detail_kept(before.terrain, landform(before, "range", silhouettes=[crest]).terrain) > 0.9


@pytest.mark.parametrize("kind", ["range", "hill"])
def test_the_slopes_end_at_the_footprint(kind):
    after = landform(FLAT, kind, BASELINE, silhouettes=[CREST], footprints=[oval(400, 220, north=-90)])
    out = np.hypot(X / 400, (Y + 90) / 220)
    assert np.abs(after.terrain.heights[out > 1.02]).max() < 0.1
    assert after.height_at(np.array([[0, -170]]))[0] > 5


def test_a_crest_that_leaves_its_footprint_makes_no_wall():
    after = landform(FLAT, "range", BASELINE, silhouettes=[CREST], footprints=[oval(150, 150)])
    assert steepest_change(FLAT.terrain, after.terrain) < 76
    assert np.abs(after.terrain.heights[np.hypot(X, Y) > 175]).max() < 2


def test_the_wiggle_of_the_stroke_sets_the_roughness_at_its_own_scale():
    def bands(wavelength):
        wiggle = 0.03 * wavelength * np.sin(2 * np.pi * BASELINE[:, 0] / wavelength) if wavelength else 0 * ALONG
        drawn = [CREST + np.outer(wiggle, [0, 0, 1])]
        return landform(FLAT, "hill", BASELINE, silhouettes=drawn).terrain.heights

    flanks = (np.abs(X) < 150) & (np.abs(np.abs(Y) - 110) < 30)
    fine, broad = bands(25) - bands(0), bands(120) - bands(0)
    shares = [
        np.std((part - ndimage.gaussian_filter(part, 2))[flanks]) / np.std(part[flanks]) for part in (fine, broad)
    ]
    assert np.std(fine[flanks]) == pytest.approx(0.03 * 25 / 2**0.5, rel=0.6)
    assert shares[0] > 2 * shares[1]


def test_a_baseline_alone_makes_a_landform_of_the_given_height():
    assert landform(FLAT, "hill", BASELINE, height=40.0).terrain.heights.max() == pytest.approx(40, abs=1.5)


def test_a_valley_floor_only_falls():
    after = landform(ROLLING, "valley", BASELINE, height=25.0)
    floor = after.height_at(BASELINE)
    floor = floor if floor[0] > floor[-1] else floor[::-1]
    assert (floor - np.minimum.accumulate(floor)).max() < 0.5
    assert (ROLLING.height_at(BASELINE) - after.height_at(BASELINE))[120:180].min() > 24


def test_a_valley_drawn_under_the_ground_has_that_floor():
    floor = np.column_stack([BASELINE, np.full(300, -33.0)])
    assert landform(FLAT, "valley", floor).height_at(floor) == pytest.approx(-33, abs=0.25 * FLAT.terrain.cell_size)


@pytest.mark.parametrize("turns", [0.93, 1.0, -1.3])
def test_plateaus_and_flattened_ground_are_level_however_the_outline_closes(turns):
    inside, outside = np.hypot(X, Y) < 170, np.hypot(X, Y) > 320
    before = ROLLING.terrain.heights
    raised = landform(ROLLING, "plateau", oval(200, 200, turns=turns), height=30.0).terrain.heights
    level = landform(ROLLING, "flatten", oval(200, 200, turns=turns), width=80.0).terrain.heights
    assert np.ptp(raised[inside]) < 0.25 * np.ptp(before[inside])
    assert np.median(raised[inside] - before[inside]) > 28
    assert np.ptp(level[inside]) < 1e-3
    assert np.array_equal(raised[outside], before[outside]) and np.array_equal(level[outside], before[outside])


def test_a_cliff_is_high_on_the_left():
    after = landform(FLAT, "cliff", [[-600, 0], [600, 0]], height=30.0)
    assert after.height_at(np.array([[0, 15], [-490, 15], [0, -90], [0, 400]])) == pytest.approx([30, 30, 0, 0], abs=2)
    assert steepest_change(FLAT.terrain, after.terrain) > 55


@pytest.mark.parametrize("kind", KINDS)
def test_a_preview_shows_the_same_landform(kind):
    stroke = oval(250, 180) if kind in ("plateau", "flatten") else BASELINE
    worlds = [shaped(lambda x, y: 0.05 * x, samples=side) for side in (128, 384)]
    coarse, fine = (landform(world, kind, stroke).terrain for world in worlds)
    changes = [(terrain.resampled(128).heights - worlds[0].terrain.heights).ravel() for terrain in (coarse, fine)]
    assert np.corrcoef(*changes)[0, 1] > 0.97


def test_strokes_that_cannot_be_used_are_named():
    table = {"type": "landform", "strokes": [BASELINE, BASELINE + 2000], "silhouettes": [CREST * [1, 1, -1]]}
    assert run(FLAT, {**table, "footprints": [oval(50, 50, north=400), [[0, 0], [9, 9]]]})[1] == [
        "Stroke 2 is not used: it lies off the terrain.",
        "Silhouette 1 is not used: it lies below its baseline, which makes no range.",
        "Footprint 2 is not used: it encloses no ground.",
        "Footprint 1 is not used: there is no baseline inside it.",
    ]
    with pytest.raises(LandscapeError, match="Draw an outline"):
        landform(FLAT, "plateau")
    with pytest.raises(LandscapeError, match="encloses no ground"):
        landform(FLAT, "flatten", [[0, 0], [100, 0]])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("extreme", [{"height": 0.0}, {"width": 0.001}, {"width": 1e7}])
def test_extreme_settings_give_finite_ground(kind, extreme):
    after = landform(build({**HILLS, "resolution": 48}), kind, oval(250, 180, turns=0.9), **extreme)
    assert np.isfinite(after.terrain.heights).all()
