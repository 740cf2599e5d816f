import numpy as np
import pytest
from scipy import ndimage

from landscape_addon.core.grid.flow import drainage_area, filled, route

RNG = np.random.default_rng(0)
GROUNDS = {
    "rough": RNG.random((40, 57)),
    "stepped": RNG.integers(0, 4, (45, 31)),
    "level": np.zeros((20, 20)),
    "bowl": np.hypot(*np.mgrid[-15:16, -20:21]),
    "strip": RNG.random((2, 9)),
    "narrow": RNG.random((9, 3)),
}


@pytest.fixture(params=GROUNDS)
def heights(request):
    return GROUNDS[request.param].astype(np.float32)


def flooded(heights):
    """Spill levels the slow way: let a flood drain off until it stands still."""
    water = heights.copy()
    water[1:-1, 1:-1] = np.inf
    while not np.array_equal(lower := np.maximum(heights, ndimage.minimum_filter(water, 3)), water):
        water = lower
    return water


def test_depressions_fill_to_their_lowest_pass(heights):
    assert np.array_equal(filled(heights), flooded(heights))


@pytest.mark.parametrize("seed", [None, 1])
def test_all_water_reaches_the_edge_from_neighbour_to_neighbour(heights, seed):
    drainage = route(heights, seed=seed)
    cells = np.arange(heights.size)
    assert np.array_equal(np.sort(drainage.order), cells)
    place = np.argsort(drainage.order)
    assert (place <= place[drainage.receivers]).all()
    moves = np.subtract(np.unravel_index(cells, heights.shape), np.unravel_index(drainage.receivers, heights.shape))
    assert np.abs(moves).max() <= 1
    gathered = drainage.accumulate()
    assert gathered.sum() - gathered[1:-1, 1:-1].sum() == heights.size
    assert np.array_equal(drainage.highest_downstream(heights), flooded(heights))


def test_area_grows_down_a_ramp():
    ramp = np.tile(np.arange(10, 0, -1, dtype=np.float32), (5, 1))
    assert drainage_area(ramp, 2.0)[2, 1:-1].tolist() == [4.0 * count for count in range(1, 9)]


def test_water_ends_in_the_sea():
    bowl = GROUNDS["bowl"].astype(np.float32)
    assert route(bowl, sea_level=0.5).accumulate()[15, 20] == bowl[1:-1, 1:-1].size


@pytest.mark.parametrize("bearing", [10, 22.5, 35])
def test_wandering_water_follows_the_fall_line_between_the_grid_axes(bearing):
    rows, cols = np.indices((100, 100))
    plane = -(np.cos(np.radians(bearing)) * cols + np.sin(np.radians(bearing)) * rows).astype(np.float32)
    to_row, to_col = np.divmod(route(plane, seed=0).receivers.reshape(100, 100), 100)
    assert np.degrees(np.arctan2((to_row - rows).sum(), (to_col - cols).sum())) == pytest.approx(bearing, abs=3)
