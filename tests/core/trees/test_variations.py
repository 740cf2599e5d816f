from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from landscape_addon.cli import main
from landscape_addon.core.formats.photos import read_photo
from landscape_addon.core.trees.colors import transferred
from landscape_addon.core.trees.cutout import cut_out
from landscape_addon.core.trees.variations import mean_value_coordinates, variation
from tests.trees import PHOTOS, filled, fitted, overlap

CHESTNUT, PLUM, SPRUCE = (PHOTOS / f"{name}.png" for name in ("horse-chestnut-tree", "purple-leaf-plum", "spruce"))


def test_mean_value_coordinates_give_back_their_points_in_a_concave_polygon():
    polygon = np.array([[0, 0], [4, 0], [4, 4], [2, 1], [0, 4.0]])
    points = np.vstack([np.random.default_rng(0).uniform(-1, 5, (200, 2)), polygon, [[2, 0]]])
    assert np.allclose(mean_value_coordinates(points, polygon) @ polygon, points, atol=1e-5)


def test_a_transfer_gives_the_examples_histogram():
    rng = np.random.default_rng(0)
    colors, example = rng.random((5000, 3)), rng.beta([2, 5, 9], 4, (5000, 3))
    quantiles = [np.quantile(one, [0.1, 0.5, 0.9], axis=0) for one in (transferred(colors, example), example)]
    assert np.allclose(*quantiles, atol=0.01)


def test_a_variation_lies_between_its_exemplars():
    plum, spruce = (cut_out(read_photo(path)) for path in (PLUM, SPRUCE))
    for seed in range(3):
        made = cut_out(variation([plum, spruce], np.random.default_rng(seed), side=256))
        slender, middle, wide = (one.mask.shape[1] / one.mask.shape[0] for one in (spruce, made, plum))
        greens = [one.colors[one.crown][:, 1].mean() for one in (plum, made, spruce)]
        assert slender < middle < wide and greens == sorted(greens) and len(made.stem) > 50


def test_a_variation_shows_boughs_of_every_exemplar():
    chestnut = cut_out(read_photo(CHESTNUT))
    row, col = np.indices(chestnut.alpha.shape)
    stripes = [0.3 + 0.3 * (lines // 4 % 2) for lines in (row, col, row + col)]
    exemplars = [replace(chestnut, colors=np.dstack([grey] * 3)) for grey in stripes]
    picture = variation(exemplars, np.random.default_rng(0), side=512)
    down, across = np.gradient(picture[..., 1])
    direction = ndimage.uniform_filter((across + 1j * down) ** 2, 9)[ndimage.minimum_filter(picture[..., 3], 13) > 0.9]
    level, upright, slanting = (
        (np.abs(np.abs(np.angle(direction)) - angle) < 0.5).mean() for angle in (np.pi, 0, np.pi / 2)
    )
    assert level > 0.35 and min(upright, slanting) > 0.08


def test_a_bare_tree_takes_no_leaves_from_another_and_gives_none():
    bare, leafy = (cut_out(read_photo(path)) for path in (PHOTOS / "crooked-tree4.png", CHESTNUT))
    for exemplars in [bare, leafy], [leafy, bare]:
        made = cut_out(variation(exemplars, np.random.default_rng(0), side=512))
        assert made.crown.any() == exemplars[0].crown.any()


def test_the_command_writes_pictures_that_differ_in_the_season_asked_for(tmp_path):
    assert main(["vary", str(CHESTNUT), "-o", str(tmp_path), "--count", "2", "--season", "autumn"]) == 0
    pictures = [np.asarray(Image.open(tmp_path / f"variation_{number}.png")) for number in (1, 2)]
    masks = [picture[..., 3] > 127 for picture in pictures]
    assert pictures[0].shape == (1024, 1024, 4) and 0.6 < overlap(*(filled(fitted(mask)) for mask in masks)) < 0.97
    red, green, _ = pictures[0][masks[0]].mean(axis=0)[:3]
    assert red >= 0.98 * green and masks[0][-2].any()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["vary", "variation_1.png"], "would be replaced"),
        (["vary", "missing.png"], "missing.png: cannot be read"),
        (["tree", "variation_1.png", "--height", "nan"], "--height must be"),
        (["tree", "variation_1.png", "--seed", "-1"], "--seed must be"),
        (["tree", "."], "a folder"),
    ],
)
def test_bad_arguments_are_named_and_nothing_is_written(tmp_path, monkeypatch, capsys, arguments, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "variation_1.png").write_bytes(PLUM.read_bytes())
    assert main([*arguments, "-o", "."]) == 2 and cause in capsys.readouterr().err
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [PLUM.read_bytes()]
