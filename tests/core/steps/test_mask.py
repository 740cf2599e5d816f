import numpy as np
import pytest
from PIL import Image

from landscape_addon.core.common.errors import LandscapeError
from tests.worlds import run, shaped

CONE = shaped(lambda x, y: 300 - 0.6 * np.hypot(x, y))
BOWL = shaped(lambda x, y: (x**2 + y**2) / 1000)


def masked(world, **keys):
    return run(world, {"type": "mask", "softness": 0.02, **keys})[0]


def at(world, *points):
    return world.terrain.sample(world.map("mask"), np.array(points, float)).tolist()


@pytest.mark.parametrize(
    ("world", "keys", "inside", "outside"),
    [
        (CONE, {"min_height": 120.0, "max_height": 240.0}, [(120, 0), (0, -280)], [(80, 0), (0, 320)]),
        (BOWL, {"source": "slope", "min_slope": 10.0, "max_slope": 30.0}, [(110, 0), (0, 270)], [(70, 0), (0, 310)]),
        (CONE, {"source": "aspect", "direction": 90.0, "coverage": 0.2}, [(200, 0)], [(-200, 0), (0, 200), (0, -200)]),
        (shaped(lambda x, y: 20 * np.cos(x / 40)), {"source": "curvature"}, [(0, 0), (251, 9)], [(126, 0)]),
        (shaped(lambda x, y: abs(x) + y / 2), {"source": "flow", "coverage": 0.05}, [(0, -300)], [(400, 300)]),
        (CONE, {"source": "sunlight"}, [(0, -200)], [(0, 200)]),
        (CONE, {"source": "sunlight", "latitude": -45.0}, [(0, 200)], [(0, -200)]),
        (CONE, {"source": "stroke", "strokes": [[[0, 99], [300, 99]]], "distance": 50.0}, [(99, 139)], [(99, 159)]),
        (CONE, {"source": "outline", "strokes": [[[0, 0], [400, 0], [0, 400]]]}, [(99, 99)], [(250, 250), (-30, 50)]),
        (run(BOWL, {"type": "sea", "level": 10.0, "inland": True})[0], {"source": "water"}, [(135, 0)], [(165, 0)]),
    ],
)
def test_each_source_takes_the_ground_that_it_names(world, keys, inside, outside):
    world = masked(world, **keys)
    assert min(at(world, *inside)) > 0.9 and max(at(world, *outside)) < 0.1


def test_sunlight_knows_the_shadow_of_a_wall():
    world = masked(shaped(lambda x, y: 150.0 * (abs(y) < 20)), source="sunlight", coverage=0.85)
    assert at(world, (0, 90), (0, -90)) == pytest.approx([0, 1], abs=0.1)


@pytest.mark.parametrize("coverage", [0, 0.25, 0.7, 1])
def test_coverage_is_the_share_taken(coverage):
    assert masked(CONE, source="noise", coverage=coverage).map("mask").mean() == pytest.approx(coverage, abs=0.02)


def test_a_16_bit_picture_keeps_its_values_and_has_north_on_top(tmp_path):
    Image.fromarray(np.repeat([[32768], [0]], 8, axis=0).repeat(16, axis=1).astype(np.uint16)).save(tmp_path / "m.png")
    world = masked(CONE, source="image", image=str(tmp_path / "m.png"))
    assert at(world, (0, 300), (0, -300)) == pytest.approx([0.5, 0], abs=1e-3)


@pytest.mark.parametrize(
    ("combine", "expected"),
    [("replace", [1, 0, 1, 0]), ("intersect", [1, 0, 0, 0]), ("union", [1, 1, 1, 0]), ("subtract", [0, 1, 0, 0])],
)
def test_masks_combine(combine, expected):
    world = masked(masked(CONE, min_height=150.0), source="aspect", direction=90.0, combine=combine)
    assert at(world, (100, 0), (-100, 0), (400, 0), (-400, 0)) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"source": "water"}, "no water yet"),
        ({"source": "outline", "strokes": [[[0, 0], [9, 9]]]}, "three points"),
        ({"min_height": 9.0, "max_height": 1.0}, "is above"),
        ({"combine": "union"}, "no earlier step makes a map"),
        ({"source": "image", "image": "gone.png"}, r"gone\.png"),
    ],
)
def test_a_mask_that_cannot_be_made_says_why(keys, message):
    with pytest.raises(LandscapeError, match=message):
        masked(CONE, **keys)
