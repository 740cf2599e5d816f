import numpy as np
import pytest

from landscape_addon.core.grid.flow import route
from landscape_addon.core.terrain.stream_power import incise


def test_rivers_reach_the_slope_area_law():
    """Under steady uplift U, the slope is U / (K √A) everywhere."""
    uplift, erodibility = 1.0, 0.5
    heights = np.random.default_rng(0).random((48, 48), np.float32)
    for _ in range(500):
        heights[1:-1, 1:-1] += uplift
        drainage = route(heights)
        area = drainage.accumulate()
        incise(heights, drainage, erodibility * np.sqrt(area), np.zeros_like(heights))
    cells = np.flatnonzero(drainage.receivers != np.arange(heights.size))
    below = drainage.receivers[cells]
    lengths = np.hypot(cells // 48 - below // 48, cells % 48 - below % 48)
    slopes = (heights.flat[cells] - heights.flat[below]) / lengths
    assert np.quantile(np.abs(slopes * erodibility * np.sqrt(area.flat[cells]) / uplift - 1), 0.95) < 1e-3


@pytest.mark.parametrize("power", [0.1, 1e9])
def test_no_time_step_cuts_below_the_outlets_or_raises_the_ground(power):
    before = np.random.default_rng(1).random((32, 32), np.float32)
    heights = before.copy()
    incise(heights, route(heights), np.full_like(heights, power), np.zeros_like(heights))
    assert (heights <= before).all()
    assert heights.min() >= before.min() - 1e-6
    assert heights.sum() < before.sum()
