import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import cKDTree

from landscape_addon.core.common.errors import LandscapeError
from tests.worlds import HILLS, build, run, shaped

ALONG = np.linspace(0, 1, 200)
FLAT = shaped(lambda x, y: 0, samples=256)


def arc(base, height):
    return np.column_stack([600 * ALONG - 300, 80 * np.sin(7 * ALONG), base + height * np.sin(np.pi * ALONG)])


def ridge(world, *strokes, **settings):
    return run(world, {"type": "ridge", "strokes": strokes, **settings})[0]


def distance_to(terrain, points):
    cells = np.stack(np.meshgrid(terrain.xs, terrain.ys), axis=2)
    return cKDTree(points[:, :2]).query(cells)[0]


@pytest.mark.parametrize("height", [110, -90])
@pytest.mark.parametrize("radius", [None, 220.0])
def test_the_ground_passes_through_the_stroke_and_keeps_its_detail(height, radius):
    before, stroke = build({**HILLS, "resolution": 256, "roughness": 0.55}), arc(60, height)
    after = ridge(before, stroke, radius=radius)
    assert np.abs(after.height_at(stroke) - stroke[:, 2]).max() < 0.4 * after.terrain.cell_size
    old, new = before.terrain.heights, after.terrain.heights
    moved = np.abs(new - old) > 1
    details = [(heights - ndimage.gaussian_filter(heights, 1.5))[moved] for heights in (old, new)]
    assert np.corrcoef(*details)[0, 1] > 0.9


@pytest.mark.parametrize("radius", [6.0, 40.0, 150.0, 450.0])
def test_the_effect_ends_at_the_radius(radius):
    world, stroke = shaped(lambda x, y: 0, samples=512, size=2000.0), arc(20, 80)
    heights = ridge(world, stroke, radius=radius).terrain.heights
    distance = distance_to(world.terrain, stroke)
    assert not heights[distance > radius + 0.5].any()
    if radius > 100:
        steepness = np.hypot(*np.gradient(heights))
        assert steepness[distance > 0.95 * radius].max() < 0.03 * steepness.max()


def test_the_crest_is_round_and_the_flanks_run_out():
    after = ridge(FLAT, [[-300, 0, 100], [300, 0, 100]], radius=300.0, spurs=0.0)
    across = after.height_at(np.column_stack([np.zeros(76), np.arange(76) * 4.0]))
    fall = -np.diff(across)
    assert fall.min() > -0.02
    assert fall[0] < 0.35 * fall.max()
    assert fall.argmax() < 30 and across[38] < 45


def test_an_end_on_the_ground_leaves_no_dimple():
    heights = ridge(FLAT, [[-250, 0, 0], [0, 0, 120], [250, 0, 0]]).terrain.heights
    around = ndimage.grey_closing(heights, size=15)
    ends = distance_to(FLAT.terrain, np.array([[-250, 0], [250, 0]])) < 20
    assert (around - heights)[ends].max() < 1.2
    assert heights.min() > -1.2


def test_the_inside_of_a_bend_has_no_crease():
    after = ridge(FLAT, [[-200, 400, 100], [-200, -200, 100], [400, -200, 100]], radius=300.0, spurs=0.0)
    across = np.arange(-40, 41, 4.0)
    heights = after.height_at(np.column_stack([-70 + across, -70 - across]))
    assert np.diff(heights, 2).max() < 0.25 * np.abs(np.diff(heights)).max()


def test_a_preview_shows_the_same_mountain():
    coarse, fine = (ridge(shaped(lambda x, y: 0, samples=side), arc(0, 100)).terrain for side in (128, 512))
    assert np.corrcoef(fine.resampled(128).heights.ravel(), coarse.heights.ravel())[0, 1] > 0.99


def test_crossing_strokes_leave_no_pit():
    high, low = [[-400, 0, 120], [400, 0, 120]], [[0, -400, 30], [0, 400, 30]]
    after, notes = run(FLAT, {"type": "ridge", "strokes": [high, low], "spurs": 0.0})
    assert after.height_at(np.array([[0, 0], [0, 380]])) == pytest.approx([120, 30], abs=1)
    assert np.hypot(*np.gradient(after.terrain.heights, after.terrain.cell_size)).max() < 1.7
    assert "Stroke 2 gives way" in notes[0]


@pytest.mark.parametrize(
    "stroke", [[[0, 0, 50]], [[0, 0, 0], [0, 0, 50]], [[-1e7, 0, 50], [1e7, 0, 50]], [[0, 0, 50], [0.01, 0, 50]]]
)
def test_odd_strokes_are_used(stroke):
    assert ridge(FLAT, stroke).height_at(np.zeros((1, 2)))[0] == pytest.approx(50, abs=1)


def test_a_stroke_on_the_ground_changes_nothing():
    assert np.abs(ridge(FLAT, arc(0, 0)).terrain.heights).max() < 1e-6


def test_missing_and_stray_strokes_are_named():
    away = [[900, 0, 50], [990, 0, 50]]
    with pytest.raises(LandscapeError, match="Draw a stroke"):
        ridge(FLAT)
    with pytest.raises(LandscapeError, match="Stroke 1 is not used: it lies off the terrain"):
        ridge(FLAT, away)
    assert "Stroke 2 is not used" in run(FLAT, {"type": "ridge", "strokes": [arc(0, 50), away]})[1][0]
