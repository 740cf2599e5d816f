import numpy as np
import pytest

from landscape_addon.core.grid.visibility import View, silhouettes
from tests.worlds import shaped

VIEW = View(np.array([0.0, -450.0, 10.0]), 0.0)
BEARINGS = np.linspace(-0.3, 0.3, 41)


def walls(x, y):
    """Ridges 250, 450 and 750 m north of the eye; the first hides the second."""
    return sum(height * np.exp(-(((y - at) / 25) ** 2)) for at, height in ((-200, 50), (0, 60), (300, 200)))


def test_places_project_back():
    view = View(np.array([5.0, 7.0, 2.0]), 2.5)
    bearings, distances = view.project(view.place(BEARINGS, np.full(41, 80.0)))
    assert bearings == pytest.approx(BEARINGS) and distances == pytest.approx(80)


def test_the_horizon_is_the_highest_ridge_within_reach():
    heights, ahead = shaped(walls, samples=500).terrain.heights, np.zeros(2)
    rises, distances = VIEW.horizon(heights, 2.0, ahead, ahead, np.array([600.0, 940.0]))
    assert rises == pytest.approx([40 / 250, 190 / 750], rel=0.01)
    assert distances == pytest.approx([250, 750], abs=3)


def test_hidden_ridges_are_no_silhouettes():
    distances = np.arange(4, 900, 4.0)
    ground = VIEW.ground(shaped(walls, samples=500).terrain.heights, 2.0, BEARINGS[:, None], distances)
    lines = silhouettes((ground - 10) / distances)
    assert [len(line) for line in lines] == [41, 41]
    assert [distances[line[20, 1]] for line in lines] == pytest.approx([250, 750], abs=5)
