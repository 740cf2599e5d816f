import re

import numpy as np
import pytest
from scipy import ndimage

from landscape_addon.core.common.errors import LandscapeError
from tests.sketches import TERRAINS, cast, detail_kept, drawing, from_angles, ground, misses, steepest_change
from tests.worlds import run, shaped

FLAT = ground("flat", 256)
EYE = np.array([0.0, -1900.0, 30.0])
TWO_RIDGES = shaped(
    lambda x, y: 120 * np.exp(-(((y + 300) / 200) ** 2)) + 330 * np.exp(-(((y - 1100) / 250) ** 2)),
    samples=256,
    size=4000.0,
)


def arch(left, right, top, ends=0.0, count=80):
    return from_angles(EYE, np.linspace(left, right, count), ends + (top - ends) * np.sin(np.linspace(0, np.pi, count)))


def sketch(world, *strokes, eye=EYE, **settings):
    after, notes = run(world, {"type": "silhouette", "eye": eye, "strokes": strokes, **settings})
    return after.terrain, notes


def distances(notes):
    return [float(found[1]) for note in notes if (found := re.search(r"at (\d+) m", note))]


@pytest.mark.parametrize("name", TERRAINS)
@pytest.mark.parametrize("count", [1, 3, 5])
@pytest.mark.parametrize("how", [{}, {"above": 0.003, "tall": 5.0, "lift": -4.0}], ids=["raising", "lowering"])
def test_the_strokes_become_visible_silhouettes_of_natural_ground(name, count, how):
    before = ground(name)
    eye, strokes = drawing(before.terrain, count, **how)
    after, _ = sketch(before, *strokes, eye=eye)
    for stroke in strokes:
        errors = misses(after, eye, stroke)
        assert errors.mean() < 0.1
        assert errors.max() < 0.4
    assert steepest_change(before.terrain, after) < 72
    if name != "flat":
        assert detail_kept(before.terrain, after) >= 0.9


@pytest.mark.parametrize("name", TERRAINS)
def test_it_works_from_high_above(name):
    eye, strokes = drawing(ground(name).terrain, 3, above=0.25, tall=12.0, lift=-14.0)
    after, _ = sketch(ground(name), *strokes, eye=eye)
    assert max(misses(after, eye, stroke).mean() for stroke in strokes) < 0.1


def test_a_stroke_takes_the_ridge_that_looks_like_it():
    assert distances(sketch(TWO_RIDGES, arch(-15, 15, 4.0, 3.2))[1]) == pytest.approx([1600], abs=80)
    assert distances(sketch(TWO_RIDGES, arch(-15, 15, 6.6, 5.6))[1]) == pytest.approx([3000], abs=80)


def test_another_ridge_can_be_picked_or_a_distance_pinned():
    stroke = arch(-15, 15, 6.6, 5.6)
    for settings, distance in (({"ridges_at": [1400]}, 1600), ({"distances": [2200]}, 2200)):
        after, notes = sketch(TWO_RIDGES, stroke, **settings)
        assert distances(notes) == pytest.approx([distance], abs=80)
        assert (cast(after, EYE, 0).argmax() * 0.25 + 0.5) * after.cell_size == pytest.approx(distance, abs=120)
        assert misses(after, EYE, stroke).mean() < 0.1


def test_a_line_close_behind_another_is_not_cut_by_it():
    front, back = arch(0, 25, 6, 2), arch(-22, 12, 8, 3)[:70]
    after, _ = sketch(FLAT, front, back, distances=[2400, 2650], radius=1200.0, spurs=0.0)
    assert misses(after, EYE, back[:66]).max() < 0.4
    assert steepest_change(FLAT.terrain, after) < 72


def test_pins_that_cannot_be_met_are_reported():
    _, notes = sketch(FLAT, arch(-15, 15, 8), arch(-8, 8, 3), distances=[1200, 3000])
    assert any("is missed" in note for note in notes)


def test_ground_behind_is_lowered_for_a_skyline_and_kept_for_a_foreground_hill():
    def skyline(stroke, **settings):
        return cast(sketch(TWO_RIDGES, stroke, **settings)[0], EYE, 0).max()

    before = cast(TWO_RIDGES.terrain, EYE, 0).max()
    assert skyline(arch(-15, 15, 4.5, 3.5)) == pytest.approx(4.5, abs=0.1)
    assert skyline(arch(-15, 15, 4.5, 3.5), behind="keep", distances=[1600]) == pytest.approx(before, abs=0.1)
    assert skyline(arch(-15, 15, 1.5)) == pytest.approx(before, abs=0.1)
    assert skyline(arch(-15, 15, 1.5), behind="lower") == pytest.approx(1.5, abs=0.1)


def test_a_line_that_ends_on_another_goes_on_behind_it():
    front, back = arch(-20, 5, 6), arch(-8, 22, 8)[15:]
    for strokes, order in (((front, back), 1), ((back, front), -1)):
        after, notes = sketch(FLAT, *strokes)
        near, far = distances(notes)[::order]
        assert far > near + 200
    end = back[0] - EYE
    hidden = cast(after, EYE, np.arctan2(end[0], end[1]) - 0.03)
    assert hidden[int(4 * (far - 200) / after.cell_size) :].max() > 2


def test_ends_leave_no_dimples():
    heights = sketch(FLAT, arch(-15, 15, 7, -0.8))[0].heights
    filled = np.pad(np.full((254, 254), heights.max()), 1)
    for _ in range(256):
        filled = np.maximum(ndimage.minimum_filter(filled, 3), heights)
    assert (filled - heights)[heights > 0].max() < 0.015 * heights.max()
    assert heights.min() > -0.03 * heights.max()


def test_depth_and_direction_of_drawing_do_not_matter():
    stroke = arch(-15, 15, 7)
    scattered = EYE + (stroke - EYE) * np.random.default_rng(0).uniform(0.01, 50, (len(stroke), 1))
    assert np.abs(sketch(FLAT, scattered[::-1])[0].heights - sketch(FLAT, stroke)[0].heights).max() < 1


def test_a_preview_takes_the_same_ridges():
    eye, strokes = drawing(ground("grandcanyon").terrain, 3)
    coarse, fine = (distances(sketch(ground("grandcanyon", side), *strokes, eye=eye)[1]) for side in (256, 512))
    assert coarse == pytest.approx(fine, rel=0.02)


def test_an_orthographic_view():
    x = np.linspace(-1200, 1200, 60)
    z = 80 + 300 * np.cos(x / 800) ** 2
    after, notes = sketch(FLAT, np.column_stack([x, 0 * x, z]), eye=[0, -3000, 0], direction=[0, 1, 0])
    assert np.abs(np.interp(x, after.xs, after.heights.max(axis=0)) - z).mean() < 3
    assert 1000 < distances(notes)[0] < 5000


def test_an_orthographic_view_from_aslant():
    turn, dip = np.radians([30, 25])
    ahead = np.array([np.sin(turn) * np.cos(dip), np.cos(turn) * np.cos(dip), -np.sin(dip)])
    right = np.array([np.cos(turn), -np.sin(turn), 0])
    up, across = np.cross(right, ahead), np.linspace(-700, 700, 57)
    drawn = 750 + 350 * np.cos(across / 500)
    stroke = np.outer(across, right) + np.outer(drawn, up)
    after, _ = sketch(FLAT, stroke, eye=-4000 * ahead, direction=ahead)
    points = np.dstack([*np.meshgrid(after.xs, after.ys), after.heights])[after.heights > 5]
    tops = [(points @ up)[np.abs(points @ right - at) < 6].max() for at in across[8:-8]]
    assert np.abs(tops - drawn[8:-8]).mean() < 0.4 * after.cell_size


def test_two_points_and_two_thousand_shaky_ones():
    shaky = arch(-15, 15, 7, count=2000) + np.random.default_rng(0).normal(0, 0.02, (2000, 3))
    for stroke, meant in ((arch(-15, 15, 4, 4, count=2), arch(-15, 15, 4, 4)), (shaky, arch(-15, 15, 7))):
        after, _ = sketch(FLAT, stroke)
        assert misses(after, EYE, meant).mean() < 0.1
        assert steepest_change(FLAT.terrain, after) < 60


def test_a_stroke_that_doubles_back_gives_its_upper_edge():
    after, notes = sketch(FLAT, np.vstack([arch(-15, 15, 7), arch(15, -10, 2)]))
    assert misses(after, EYE, arch(-15, 15, 7)).mean() < 0.1
    assert "doubles back" in notes[0]


def test_a_ridge_drawn_in_two_goes_is_one_ridge():
    whole = arch(-20, 20, 7)
    after, notes = sketch(FLAT, whole[:39], whole[40:])
    assert len(set(distances(notes))) == 1
    assert misses(after, EYE, whole).mean() < 0.1


def test_crossing_strokes_pass_one_behind_the_other():
    left, right = arch(-22, 6, 6), arch(-6, 22, 7)
    after, notes = sketch(FLAT, left, right)
    assert max(misses(after, EYE, part).mean() for part in (left[:55], right[25:])) < 0.1
    assert "crosses another stroke" in notes[0]


def test_a_stroke_that_leaves_the_terrain_is_cut_short():
    eye = np.array([0.0, -5000.0, 30.0])
    stroke = from_angles(eye, np.linspace(-10, 60, 140), np.full(140, 3.0))
    after, notes = sketch(FLAT, stroke, eye=eye)
    assert misses(after, eye, stroke[:60]).mean() < 0.1
    assert "cut short" in notes[0]


@pytest.mark.parametrize(
    ("stroke", "reason"),
    [
        (arch(-15, 15, 7)[:1], "too short"),
        (from_angles(EYE, [3, 3.1], [1, 9]), "upright"),
        (arch(170, 190, 5), "off the terrain"),
        (arch(-15, 15, -80, -70), "too steeply"),
        (arch(-15, 15, -50, -45), "too far above or below"),
        (arch(-15, 15, 7.02), "runs along another"),
        ([EYE, EYE], "too steeply"),
    ],
)
def test_a_stroke_that_cannot_be_used_is_named_with_the_reason(stroke, reason):
    after, notes = sketch(FLAT, arch(-15, 15, 7), stroke)
    assert notes[0].startswith("Stroke 2 is not used") and reason in notes[0]
    assert misses(after, EYE, arch(-15, 15, 7)).mean() < 0.1


def test_bad_input_is_explained():
    with pytest.raises(LandscapeError, match="Draw the skyline"):
        sketch(FLAT)
    with pytest.raises(LandscapeError, match="'eye' is not set"):
        sketch(FLAT, arch(-15, 15, 7), eye=None)
    with pytest.raises(LandscapeError, match="Stroke 1 is not used: it lies off the terrain"):
        sketch(FLAT, arch(170, 190, 5))
    with pytest.raises(LandscapeError, match="'direction' cannot be zero"):
        sketch(FLAT, arch(-15, 15, 7), direction=[0, 0, 0])
