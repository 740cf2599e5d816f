import numpy as np
import pytest
from scipy import ndimage

from landscape_addon.core.grid.flow import route
from landscape_addon.core.steps.erode import METHODS, Erode
from tests.sketches import misses, sketched_range
from tests.worlds import build, run, shaped

PLAIN = {"type": "noise", "resolution": 128, "size": 2000.0, "height": 30.0}
CREST = [[-600.0, 0.0, 80.0], [0.0, 60.0, 500.0], [600.0, 0.0, 120.0]]


@pytest.mark.parametrize("method", METHODS)
def test_a_skyline_keeps_its_peak_and_meets_its_stroke(method):
    world, eye, stroke = sketched_range(3)
    eroded, notes = run(world, Erode.new(method=method).table())
    assert eroded.terrain.span[1] >= 0.97 * world.terrain.span[1] and not any("crest" in note for note in notes)
    assert misses(eroded.terrain, eye, stroke).mean() < misses(world.terrain, eye, stroke).mean() + 0.1


@pytest.mark.parametrize(
    "sketch",
    [{"type": "ridge", "strokes": [CREST]}, {"type": "landform", "kind": "hill", "strokes": [CREST], "height": 450.0}],
)
def test_valleys_are_cut_round_a_crest_that_stays(sketch):
    world = build(PLAIN, sketch)
    before, after = world.terrain.heights, run(world, {"type": "erode", "keep_crests": True})[0].terrain.heights
    assert after.max() >= 0.97 * before.max() and (before - after).max() > 0.12 * before.max()
    flanks = before > 0.3 * before.max()
    relief = [np.abs(grid - ndimage.gaussian_filter(grid, 3))[flanks].mean() for grid in (before, after)]
    assert relief[1] > 1.3 * relief[0]
    assert (route(after).highest_downstream(after) - after)[flanks].max() < 0.02 * before.max(), "a valley is dammed"


def test_a_released_recipe_erodes_its_crest_and_says_so():
    eroded, notes = run(build(PLAIN, {"type": "ridge", "strokes": [CREST]}), {"type": "erode"})
    assert eroded.terrain.span[1] < 400 and "Keep Crests" in notes[0]


def test_crests_follow_a_crop_and_later_changes_of_height():
    later = {"type": "crop", "center": [200.0, 0.0], "width": 1400.0, "length": 1400.0}, {"type": "curve", "top": 300.0}
    world = build(PLAIN, {"type": "ridge", "strokes": [CREST]}, *later)
    assert run(world, {"type": "erode", "keep_crests": True})[0].terrain.span[1] == pytest.approx(300, rel=0.03)


def test_gullies_on_a_smooth_cone_do_not_follow_the_grid():
    """The share of gully floors that run straight on for nine cells, along an axis or a diagonal."""
    cone = shaped(lambda x, y: np.maximum(480 - 0.55 * np.hypot(x, y), 0), samples=384, size=2000.0)

    def straight(meander):
        heights = run(cone, {"type": "erode", "method": "hydraulic", "meander": meander})[0].terrain.heights
        drainage = route(heights)
        at = np.flatnonzero((drainage.accumulate() > 100) & (cone.terrain.heights > 80))
        steps = []
        for _ in range(9):
            steps.append(drainage.receivers[at] - at)
            at = drainage.receivers[at]
        return np.mean(np.ptp(steps, axis=0) == 0)

    assert straight(1.0) < 0.5 * straight(0.0)
