import numpy as np
import pytest

from landscape_addon.core.assets.plants import built_in, in_season
from landscape_addon.core.trees.branching import colonise, pipe_radii
from tests.trees import level_overlaps

HEIGHTS = {"fir": 17, "spruce": 21, "pine": 18, "broadleaf": 14, "birch": 15, "cherry": 8, "shrub": 2}


@pytest.mark.parametrize("species", HEIGHTS)
def test_variants_differ_and_their_levels_share_an_outline(species):
    heights = [model.vertices[:, 2].max() for model in built_in(species)]
    assert len(set(heights)) >= 4 and np.mean(heights) == pytest.approx(HEIGHTS[species], rel=0.2)
    # The benchmark measures every variant. The spruce's last has the most ragged tiers.
    assert level_overlaps(built_in(species)[-1]).min() >= 0.85


def test_seasons_turn_and_drop_leaves_but_not_needles():
    def leaves(species, season="summer"):
        tint = in_season(built_in(species)[0], season).attributes["tint"]
        return tint[tint[:, 3] == 1, :3]

    red, green, _ = leaves("birch", "autumn").mean(axis=0)
    assert red > green and not len(leaves("birch", "winter"))
    assert np.array_equal(leaves("fir", "winter"), leaves("fir"))


def test_branches_reach_their_targets_and_thin_outwards():
    rng = np.random.default_rng(0)
    targets = rng.uniform([-3, -3, 4], [3, 3, 10], (300, 3))
    nodes, parents = colonise(np.outer(np.arange(4.0), [0, 0, 1]), targets, 0.5, rng)
    assert np.quantile(np.linalg.norm(targets[:, None] - nodes, axis=2).min(axis=1), 0.95) <= 0.6
    radii = pipe_radii(parents, 0.3, 0.01)
    assert (radii[0], radii.min()) == pytest.approx((0.3, 0.01)) and (radii[1:] <= radii[parents[1:]]).all()
