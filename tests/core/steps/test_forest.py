import numpy as np
import pytest
from scipy.spatial import cKDTree

from landscape_addon.core.common.errors import LandscapeError
from tests.trees import PHOTOS
from tests.worlds import HILLS, build, run, shaped

CONE = shaped(lambda x, y: 400 - 0.5 * np.hypot(x, y), size=1200.0)
FLAT = shaped(lambda x, y: 0)
LOW = "shrub", "undergrowth", "sapling"


def forest(world, **keys):
    return {group.kind: group for group in run(world, {"type": "forest", **keys})[0].instances}


def everywhere(groups, field="positions"):
    return np.concatenate([getattr(group, field) for kind, group in groups.items() if kind not in LOW])


def test_species_sort_themselves_by_height_and_sun_below_the_tree_line():
    groups = forest(CONE, clearings=0.0, tree_line=330.0, clump_size=30.0)
    middle = {kind: group.positions.mean(axis=0) for kind, group in groups.items()}
    assert middle["broadleaf"][2] + 30 < middle["fir"][2] < middle["spruce"][2]
    assert middle["pine"][1] < -50 and middle["spruce"][1] > 50
    z, scales = everywhere(groups)[:, 2], everywhere(groups, "scales")
    assert 310 < z.max() <= 330 and scales[z > 310].mean() < 0.8 * scales[z < 250].mean()
    assert forest(CONE, clearings=0.0, latitude=-45.0, clump_size=30.0)["pine"].positions[:, 1].mean() > 50


def test_pines_keep_to_dry_crests():
    valleys = shaped(lambda x, y: 25 * np.cos(x / 50) + 0.03 * y)
    groups = forest(valleys, clearings=0.0, mix="conifer", clump_size=30.0)
    assert np.cos(groups["pine"].positions[:, 0] / 50).mean() > np.cos(groups["fir"].positions[:, 0] / 50).mean() + 0.3


def test_trees_are_smaller_at_an_edge_where_shrubs_join_them():
    groups = forest(FLAT.with_maps({"east": np.tile(np.repeat([0, 1], 64), (128, 1))}), mask="east", clearings=0.0)
    x, scales = everywhere(groups)[:, 0], everywhere(groups, "scales")
    assert x.min() > -5 and scales[x < 8].mean() < 0.85 * scales[x > 50].mean()
    assert (groups["shrub"].positions[:, 0] < 15).mean() > 4 * (x < 15).mean()


def test_undergrowth_closes_edges_keeps_to_the_mask_and_moves_no_tree():
    half = FLAT.with_maps({"east": np.tile(np.repeat([0, 1], 64), (128, 1))})
    lush, bare = (forest(half, mask="east", clearings=0.0, **keys) for keys in ({}, {"undergrowth": 0.0}))
    assert set(lush) - set(bare) == {"undergrowth", "sapling"} and np.array_equal(everywhere(lush), everywhere(bare))
    x = np.concatenate([lush[kind].positions[:, 0] for kind in ("undergrowth", "sapling")])
    assert x.min() > -half.terrain.cell_size / 2 and (x < 12).sum() > 3 * ((x > 50) & (x < 62)).sum() > 0


def test_undergrowth_keeps_to_dry_ground_and_a_set_spacing_has_it_only_on_request():
    assert "undergrowth" not in forest(FLAT, spacing=9.0)
    world = build(HILLS, {"type": "sea"}, {"type": "forest", "spacing": 9.0, "undergrowth": 1.0})
    (points,) = (group.positions for group in world.instances if group.kind == "undergrowth")
    assert world.is_dry(points).all() and np.allclose(points[:, 2], world.height_at(points))


def test_clearings_open_the_ground_and_trees_keep_apart_and_dry():
    assert len(everywhere(forest(FLAT, clearings=0.7))) < 0.6 * len(everywhere(forest(FLAT, clearings=0.0)))
    world = build(HILLS, {"type": "sea"}, {"type": "forest", "spacing": 9.0})
    points = np.vstack([group.positions for group in world.instances])
    assert cKDTree(points[:, :2]).query(points[:, :2], 2)[0][:, 1].min() >= 9
    assert world.is_dry(points).all() and np.allclose(points[:, 2], world.height_at(points))
    assert world.map_at("forest", points).mean() > 0.3


def test_a_forest_with_nowhere_to_grow_says_so():
    world, notes = run(FLAT, {"type": "forest", "tree_line": -5.0})
    assert not world.instances and "Nothing was placed" in notes[0] and not world.map("forest").any()


def test_scatter_takes_a_photo_and_spaces_it_by_its_crown():
    photo = {"type": "scatter", "species": "photo", "photo": str(PHOTOS / "fir.png"), "tree_height": 30.0}
    world = run(FLAT, photo)[0]
    (group,) = world.instances
    assert 15 < cKDTree(group.positions).query(group.positions, 2)[0][:, 1].min() < 30
    for model in world.models[group.species]:
        assert model.vertices[:, 2].min() < -2 and model.vertices[:, 2].max() == pytest.approx(30, rel=0.03)


@pytest.mark.parametrize(("species", "cause"), [("photo", "choose a 'photo'"), ("drawn", "draw the 'outline'")])
def test_scatter_asks_for_what_its_own_tree_lacks(species, cause):
    with pytest.raises(LandscapeError, match=cause):
        run(FLAT, {"type": "scatter", "species": species})
