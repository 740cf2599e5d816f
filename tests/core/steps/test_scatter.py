import numpy as np
import pytest
from scipy.spatial import cKDTree

from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.scatter.species import SPECIES
from tests.worlds import HILLS, build, run, shaped

FLAT = shaped(lambda x, y: 0)
BOWL = shaped(lambda x, y: (x**2 + y**2) / 1000, samples=256)


def scattered(world, **keys):
    return run(world, {"type": "scatter", "spacing": 8.0, **keys})[0].instances[-1]


def test_points_keep_their_distance_and_leave_no_holes():
    points = scattered(FLAT).positions[:, :2]
    tree = cKDTree(points)
    assert tree.query(points, 2)[0][:, 1].min() >= 8
    assert tree.query(np.random.default_rng(0).uniform(-480, 480, (20_000, 2)))[0].max() < 1.5 * 8


def test_points_form_no_rows():
    """A lattice behind the points would show as peaks in their spectrum."""
    points = scattered(FLAT).positions
    counts = np.histogram2d(points[:, 0], points[:, 1], 512, [[-480, 480]] * 2)[0]
    power = np.abs(np.fft.rfft2(counts - counts.mean())) ** 2 / counts.sum()
    assert power.max() < 30 and power[3:20, 3:20].mean() < 0.25


def test_limits_of_slope_and_height_hold_on_a_known_bowl():
    x, y, z = scattered(BOWL, min_slope=10.0, max_slope=30.0).positions.T
    slope = np.degrees(np.arctan(np.hypot(x, y) / 500))
    assert (slope.min(), slope.max()) == pytest.approx((10, 30), abs=0.6)
    assert np.allclose(z, (x**2 + y**2) / 1000, atol=0.05)
    z = scattered(BOWL, min_height=20.0, max_height=70.0, max_slope=90.0).positions[:, 2]
    assert 20 <= z.min() < 21 and 62 < z.max() <= 70


def test_a_map_is_the_density():
    world = FLAT.with_maps({"density": np.tile(np.repeat([0, 0.3, 1, 1], 32), (128, 1))})
    counts = np.histogram(scattered(world, mask="density").positions[:, 0], [-490, -260, -240, -10, 10, 240])[0][::2]
    assert counts[0] == 0 and counts[1] / counts[2] == pytest.approx(0.3, abs=0.04)


def test_turn_and_size_vary():
    group = scattered(FLAT, scale=2.0, scale_variation=0.25)
    assert 1.5 <= group.scales.min() < 1.52 and 2.48 < group.scales.max() <= 2.5
    assert np.histogram(group.rotations, 8, (0, 2 * np.pi))[0].min() > len(group) / 10


def test_houses_can_face_downhill():
    group = scattered(BOWL, facing="downhill", min_slope=5.0)
    front = np.column_stack([np.sin(group.rotations), -np.cos(group.rotations)])
    down = -group.positions[:, :2] / np.hypot(*group.positions[:, :2].T)[:, None]
    assert np.median((front * down).sum(axis=1)) > 0.98


def test_nothing_stands_in_water_or_in_a_house():
    stream = {"type": "water", "controllers": [{"points": [[-450, 0], [450, 50]], "flow": 60.0}]}
    world = build(HILLS, stream, {"type": "sea"}, {"type": "scatter", "species": "cabin"}, {"type": "scatter"})
    *_, cabins, trees = world.instances
    course = np.vstack([feature.points[:, :2] for feature in world.features])
    assert len(cabins) > 10 and cKDTree(course).query(trees.positions[:, :2])[0].min() > 8
    assert world.map_at("water", trees.positions).max() < 0.05
    assert cKDTree(cabins.positions[:, :2]).query(trees.positions[:, :2])[0].min() > 9


def test_instances_follow_ground_that_changes_later():
    world = build(HILLS, {"type": "scatter"}, {"type": "noise", "height": 40.0})
    positions = world.instances[0].positions
    assert np.allclose(positions[:, 2], world.height_at(positions), atol=1e-3)


def test_an_edit_in_one_place_leaves_the_trees_elsewhere():
    hill = shaped(lambda x, y: np.maximum(x, 0))
    west = [group.where(group.positions[:, 0] < -20) for group in (scattered(FLAT), scattered(hill))]
    assert np.array_equal(west[0].positions, west[1].positions) and np.array_equal(west[0].scales, west[1].scales)


def test_a_count_is_met_or_its_lack_is_told():
    assert len(scattered(FLAT, count=25)) == 25
    assert "of 100,000 fit" in run(FLAT, {"type": "scatter", "spacing": 50.0, "count": 100_000})[1][0]
    assert "Nothing was placed" in run(FLAT, {"type": "scatter", "min_height": 5.0})[1][0]


def test_a_spacing_that_would_fill_the_memory_is_refused():
    with pytest.raises(LandscapeError, match=r"Use at least 0\.2\d* m"):
        scattered(FLAT, spacing=0.01)


@pytest.mark.parametrize("species", SPECIES)
def test_built_in_models_reach_into_the_ground(species):
    for model in run(FLAT, {"type": "scatter", "species": species, "spacing": 200.0})[0].models[species]:
        assert (
            np.isfinite(model.vertices).all() and model.vertices[:, 2].min() < -0.2 < 0.5 < model.vertices[:, 2].max()
        )
