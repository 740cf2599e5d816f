import json

import numpy as np
import pytest
from PIL import Image

from landscape_addon import api
from landscape_addon.core.grid.filters import blur
from landscape_addon.core.tiles.view import view_of
from landscape_addon.core.tiles.workspace import load
from tests.tiles import LAND, ROCKS, built, positions, roughness, rows

STREAM = {"type": "water", "controllers": [{"points": [[-350, 200], [-50, 30], [340, -220]], "flow": 30.0}]}


def test_a_world_within_the_coarse_level_is_exactly_the_untiled_one(tmp_path):
    recipe = [{**LAND, "resolution": 97}, {"type": "erode"}, ROCKS]
    whole = api.build(recipe)
    whole.write(tmp_path / "whole")
    assert np.array_equal(built(recipe, tmp_path / "tiled", tiles="2x2"), whole.heights)
    for name in "instances.csv", "height.tif", "maps/flow.tif", "features.geojson":
        assert (tmp_path / "tiled" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()


def test_a_stroke_moves_the_ground_and_keeps_its_fine_detail(tmp_path):
    rough = {**LAND, "roughness": 0.6}
    ridge = {"type": "ridge", "strokes": [[[-200, 0, 260], [200, 0, 260]]], "radius": 200.0}
    heights, before = built([rough, ridge], tmp_path, coarse=64), api.build([rough]).heights
    assert abs(heights[100, 60:140].mean() - 260) < 3
    assert np.corrcoef(*((grid - blur(grid, 1))[:85].ravel() for grid in (heights, before)))[0, 1] > 0.97


@pytest.mark.parametrize("method", ["fluvial", "hydraulic", "thermal"])
def test_erosion_goes_on_below_the_coarse_level_and_shows_no_borders(method, tmp_path):
    land = {**LAND, "resolution": 256, "octaves": 5, "height": 400.0}
    recipe = [land, {"type": "erode", "method": method}]
    heights, whole = built(recipe, tmp_path), api.build(recipe).heights
    before = api.build([land]).heights
    inner = np.s_[16:-16, 16:-16]
    assert np.corrcoef((heights - before)[inner].ravel(), (whole - before)[inner].ravel())[0, 1] > 0.8
    detail, usual = roughness(heights), roughness(whole)
    assert 0.75 < detail.mean() / usual.mean() < 1.35
    for reach in 1, 6:
        near = np.isin((np.arange(256) + reach) % 64, range(2 * reach)) & (abs(np.arange(256) - 128) < 100)
        near = near[:, None] | near
        assert 0.85 < (detail[near].mean() / usual[near].mean()) / (detail.mean() / usual.mean()) < 1.15


def test_the_count_of_tiles_does_not_bear_on_erosion_and_its_mask_holds(tmp_path):
    west = {"type": "mask", "source": "outline", "strokes": [[[-500, -500], [0, -500], [0, 500], [-500, 500]]]}
    recipe = [LAND, {**west, "softness": 0.0}, {"type": "erode", "mask": "mask"}]
    heights, before = built(recipe, tmp_path / "a"), api.build([LAND]).heights
    assert np.array_equal(heights, built(recipe, tmp_path / "b", tiles=(1, 1)))
    assert np.abs(heights - before)[:, 105:].max() < 1e-3 and np.abs(heights - before)[:, :95].max() > 5


def test_a_river_has_its_bed_in_the_tiles_and_no_instance_in_it(tmp_path):
    grass = {"type": "scatter", "species": "grass", "spacing": 6.0}
    heights = built([{**LAND, "roughness": 0.6}, grass, STREAM, {**grass, "seed": 1}], tmp_path, coarse=100)
    coarse = load(tmp_path / "scene/overview.world").world
    line = np.array(json.loads((tmp_path / "features.geojson").read_text())["features"][0]["geometry"]["coordinates"])
    cells = np.rint(np.column_stack([100 - line[:, 1] * 201 / 800, 100 + line[:, 0] * 201 / 800])).astype(int)
    assert np.mean(heights[tuple(cells.T)] < line[:, 2] + 0.3) > 0.9
    tufts = positions(tmp_path)[[row.startswith("grass") for row in rows(tmp_path)]]
    assert len(tufts) > 3000 and (coarse.map_at("water", tufts) < 0.5).all()


def test_tinted_and_plain_trees_of_several_tiles_are_shown_together(tmp_path):
    Image.new("RGB", (64, 64), (90, 110, 40)).save(tmp_path / "photo.png")
    drape, woods = {"type": "drape", "path": str(tmp_path / "photo.png")}, {"type": "mask", "output": "woods"}
    detail = {"type": "detail", "trees": "woods", "crown_size": 30.0, "cell_size": 100.0}
    built([LAND, drape, woods, detail, {"type": "scatter", "spacing": 40.0}], tmp_path / "out")
    (trees,) = view_of(tmp_path / "out", eye=None, detail=8, instances=300).instances
    assert len(trees) == len(trees.tints) == 300
    assert 0 < (trees.tints == 1).all(axis=1).mean() < 1
