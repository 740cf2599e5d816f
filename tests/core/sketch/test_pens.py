import numpy as np
import pytest

from landscape_addon.core.sketch import pens
from landscape_addon.core.sketch.gesture import Gesture
from tests.worlds import shaped

HILL = shaped(lambda x, y: 200 * np.exp(-(x**2 + y**2) / 150**2)).terrain
FLAT = shaped(lambda x, y: 0).terrain
ALONG = np.linspace(0, 1, 120)
BASELINE = np.column_stack([600 * ALONG - 300, 60 * np.sin(6 * ALONG)])


def towards(terrain, points, eye=(0, -900, 400), pressure=1.0):
    gesture, ways = Gesture(terrain), np.pad(points, ((0, 0), (0, 3 - points.shape[1]))) - eye
    gesture.add(np.tile(eye, (len(ways), 1)), ways / np.linalg.norm(ways, axis=1, keepdims=True), pressure)
    return gesture


def test_a_sight_line_stops_at_the_first_ground():
    (hit,) = towards(HILL, np.array([[0.0, 200.0]])).hits
    assert hit[1] < 0
    assert hit[2] == pytest.approx(200 * np.exp(-((hit[1] / 150) ** 2)), abs=1)


def test_a_line_goes_on_over_the_edge_but_not_into_the_sky():
    assert pens.on_ground(towards(FLAT, np.column_stack([700 * ALONG, 0 * ALONG])))[-1] == pytest.approx(
        [700, 0, 0], abs=1
    )
    over_the_top = towards(HILL, np.column_stack([0 * ALONG, 0 * ALONG, 400 * ALONG]), eye=(0, -900, 220))
    assert pens.on_ground(over_the_top)[:, 1].max() < 10


@pytest.mark.parametrize("way", [1, -1])
def test_a_silhouette_stands_over_its_baseline(way):
    crest = np.column_stack([BASELINE, 150 * np.sin(np.pi * ALONG)])[::way]
    gesture = towards(FLAT, crest)
    assert pens.baseline_of(gesture, [BASELINE + np.array([0, 300]), BASELINE], 0.2) is BASELINE
    assert np.abs(pens.upright(gesture, BASELINE) - crest).max() < 8


def test_a_footprint_passes_behind_the_mountain():
    ring = 400 * np.column_stack([np.cos(6.1 * ALONG), np.sin(6.1 * ALONG)])
    gesture = towards(HILL, ring)
    assert pens.is_loop(gesture) and not pens.is_loop(towards(FLAT, BASELINE))
    assert np.abs(pens.around(gesture, [BASELINE])[:, :2] - ring).max() < 20


def test_a_crest_is_higher_where_the_pen_presses_harder():
    light, growing = (pens.crest(towards(FLAT, BASELINE, pressure=p), 100)[1:-1, 2] for p in (0.5, ALONG))
    assert light.max() == pytest.approx(50, abs=1)
    assert (growing / light)[[23, 70]] == pytest.approx([0.5, 1.5], abs=0.15)
