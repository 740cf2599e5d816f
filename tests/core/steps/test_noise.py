import numpy as np
import pytest
from scipy.stats import skew

from tests.worlds import HILLS, build

MANY = {"type": "noise", "resolution": 512, "size": 1000.0, "feature_size": 60.0, "height": 100.0}


@pytest.mark.parametrize("style", ["fbm", "ridged", "billow"])
@pytest.mark.parametrize("warp", [0.0, 1.0])
def test_the_terrain_has_the_size_and_height_asked_for(style, warp):
    terrain = build({**HILLS, "style": style, "warp": warp}).terrain
    assert terrain.shape == (128, 128) and terrain.size == (1000, 1000)
    assert terrain.heights.min() == pytest.approx(0, abs=12) and terrain.heights.max() == pytest.approx(120, abs=12)


def test_seeds_give_unrelated_ground():
    one, other = (build({**MANY, "seed": seed}).terrain.heights.ravel() for seed in (0, 1))
    assert abs(np.corrcoef(one, other)[0, 1]) < 0.15


def test_ridged_noise_has_sharp_crests_and_billow_sharp_valleys():
    def sharpness(style):
        return skew(np.diff(build({**MANY, "style": style, "octaves": 2}).terrain.heights, 2).ravel())

    assert sharpness("ridged") < -0.5 and sharpness("billow") > 0.5


def test_no_direction_is_preferred():
    north, east = np.gradient(build({**MANY, "octaves": 3}).terrain.heights)
    counts = np.histogram(np.arctan2(north, east) % np.pi, 12, (0, np.pi))[0]
    assert counts.max() / counts.min() < 1.25


def test_later_noise_is_added_to_the_ground():
    change = build(HILLS, {"type": "noise", "height": 10.0}).terrain.heights - build(HILLS).terrain.heights
    assert 3 < np.abs(change).max() < 7
