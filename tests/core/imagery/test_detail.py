import shutil

import numpy as np
import pytest
from scipy.spatial import cKDTree

from landscape_addon import api
from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.formats.color_maps import COLOR_MAPS
from tests.aerials import GROVE, PARK_CLASSES, PARK_STROKES, level, park
from tests.worlds import ROOT, build, measured, run

DETAIL = {"type": "detail", "density": 0.2}


@pytest.fixture(scope="module")
def classified(tmp_path_factory):
    photo = park(tmp_path_factory.mktemp("park") / "park.png")
    world, _ = run(level(64.0), {"type": "drape", "path": photo})
    return run(world, {"type": "classify", "photo": photo, "classes": PARK_CLASSES, "strokes": PARK_STROKES})[0]


@pytest.fixture(scope="module")
def detailed(classified):
    return run(classified, DETAIL)[0]


def groups(world):
    return {group.kind: group for group in world.instances}


def test_one_tree_stands_on_each_crown(detailed):
    trees = groups(detailed)["fir"].positions
    assert len(trees) == len(GROVE) and cKDTree(trees[:, :2]).query(GROVE)[0].max() < 0.6


def test_things_stand_on_the_ground_in_their_classes(detailed):
    grass, rocks = (groups(detailed)[kind].positions for kind in ("grass", "rock"))
    assert len(grass) > 1000 and np.mean(grass[:, 1] > -1) > 0.98
    assert len(rocks) > 10 and np.mean((rocks[:, 0] > -1) & (rocks[:, 1] < 1)) > 0.95
    assert np.allclose(grass[:, 2], detailed.height_at(grass[:, :2]), atol=1e-3)


def test_water_has_a_bed_and_rock_is_rougher_than_grass(detailed):
    heights = detailed.terrain.heights
    assert detailed.terrain.cell_size == 0.5 and heights[96, 32] < -1
    assert detailed.is_dry(np.array([[-16.0, -16.0], [16.0, 16.0]])).tolist() == [False, True]
    assert heights[80:, 80:].std() > 3 * heights[:48, 80:].std() > 0


def test_things_take_the_photos_colours_and_crowns_are_painted_out(classified, detailed):
    red, green, blue = groups(detailed)["rock"].tints.mean(axis=0)
    assert red > 1.5 * green > 1.5 * blue
    assert groups(run(classified, DETAIL | {"tint": 0.0})[0])["rock"].tints is None
    before, after = (world.map_at(COLOR_MAPS[0], GROVE) for world in (classified, detailed))
    assert before.max() < 0.06 and after.min() > 0.2


def test_any_map_can_take_a_role_within_the_mask():
    west, north = (np.indices((32, 32))[axis] < 16 for axis in (1, 0))
    world = level(64.0).with_maps({"west": west.astype(np.float32), "north": north.astype(np.float32)})
    shrubs = groups(run(world, {"type": "detail", "shrubs": "west", "mask": "north"})[0])["shrub"].positions
    assert len(shrubs) > 100 and shrubs[:, 0].max() < 1.5 and shrubs[:, 1].min() > -1.5


def test_without_classes_it_says_what_to_do():
    with pytest.raises(LandscapeError, match="Put a Classify Photo step first"):
        run(level(), DETAIL)


def test_the_manuals_place_has_a_river_trees_on_its_bank_and_an_eye_on_the_path(tmp_path):
    for path in ROOT / "examples" / "autzen.toml", *measured("lidar_photo").glob("autzen*"):
        shutil.copy(path, tmp_path)
    tables = api.load_recipe(tmp_path / "autzen.toml")
    tables[3]["pixel_size"], tables[4]["density"] = 0.8, 0.05
    world, eye = build(*tables), np.array([tables[-1]["eye"]])
    assert world.is_dry(np.array([[100.0, 50.0], [-100.0, -30.0]])).tolist() == [False, True]
    assert 40 < len(groups(world)["broadleaf"]) < 200 and 1 < eye[0, 2] - world.height_at(eye[:, :2])[0] < 2.5
