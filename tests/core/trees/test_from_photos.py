from functools import cache

import numpy as np
import pytest
from PIL import Image, ImageDraw

from landscape_addon.core.assets.plants import OwnTree
from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.formats.photos import read_photo
from landscape_addon.core.trees.crown import is_conical
from landscape_addon.core.trees.cutout import cut_out
from tests.trees import PHOTOS, branch_overlap, filled, fitted, level_overlaps, overlap, silhouette

LEAFY = "fir", "spruce", "horse-chestnut-tree", "purple-leaf-plum"
CHESTNUT = PHOTOS / "horse-chestnut-tree.png"


def opened(name="horse-chestnut-tree"):
    return Image.open(PHOTOS / f"{name}.png").convert("RGBA")


def outline(picture):
    return filled(fitted(np.asarray(picture)[..., 3] > 127), 0)


def front(model):
    return filled(fitted(silhouette(model, 12)), 0)


def leaves(model):
    return model.attributes["tint"][:, 3] > 0.5


@cache
def tree(name):
    return OwnTree(photo=str(PHOTOS / f"{name}.png")).model()


def against_sky(picture):
    sky = np.linspace([90, 140, 220], [200, 215, 235], 620)[:, None].repeat(700, axis=1)
    sky[560:] = 80, 110, 50
    photo = Image.fromarray(sky.astype(np.uint8))
    photo.paste(picture, (60, 52), picture)
    return photo


@pytest.mark.parametrize("name", LEAFY)
def test_the_front_is_the_photo_the_side_is_full_and_the_levels_agree(name):
    model = tree(name)
    assert overlap(front(model), outline(opened(name))) >= 0.85
    seen, side = silhouette(model, 12), silhouette(model, 12, axis=1)
    assert 0.8 < side.sum() / seen.sum() < 1.3 and side.sum() > 0.9 * filled(side).sum()
    assert level_overlaps(model, 12).min() >= 0.85
    assert len(model.faces) > 5 * len(model.lighter[0].faces) > 25 * len(model.lighter[1].faces)
    assert (model.vertices[:, 2].min(), model.vertices[:, 2].max()) == pytest.approx((0, 12), abs=0.25)


def test_leaves_have_the_photos_colour_and_are_darker_inside():
    red, green, _ = tree("purple-leaf-plum").attributes["tint"][leaves(tree("purple-leaf-plum")), :3].mean(axis=0)
    assert red > 2 * green
    model = tree("horse-chestnut-tree")
    places, green = model.vertices[leaves(model)], model.attributes["tint"][leaves(model), 1]
    depth = np.linalg.norm(places - places.mean(axis=0), axis=1)
    assert green[depth < np.quantile(depth, 0.05)].mean() < 0.9 * green[depth > np.median(depth)].mean()


def test_trunks_and_shapes_are_told_apart():
    cutouts = {name: cut_out(read_photo(PHOTOS / f"{name}.png")) for name in LEAFY}
    assert [is_conical(cutout.crown) for cutout in cutouts.values()] == [True, True, False, False]
    trunks = [len(cutout.stem) / len(cutout.mask) for cutout in cutouts.values()]
    assert trunks[:3] == pytest.approx([0.14, 0, 0.22], abs=0.06)
    assert 0.22 < trunks[3] < 0.4  # the plum's shows from its lowest leaves to its fork


@pytest.mark.parametrize("name", ["crooked-tree1", "crooked-tree4"])
def test_a_bare_tree_keeps_its_branches_and_gains_depth(name):
    model = tree(name)
    width, depth, _ = np.ptp(model.vertices, axis=0)
    assert not leaves(model).any() and depth > 0.5 * width
    assert branch_overlap(model, opened(name)) > 0.8


def test_a_mask_overrules_the_guess(tmp_path):
    mask = Image.new("L", (128, 128))
    ImageDraw.Draw(mask).rectangle((0, 0, 128, 63), fill=255)
    mask.save(tmp_path / "mask.png")
    model = OwnTree(photo=str(CHESTNUT), crown_mask=str(tmp_path / "mask.png")).model()
    assert model.vertices[leaves(model), 2].min() == pytest.approx(6, abs=0.5)
    mask.resize((128, 64)).save(tmp_path / "mask.png")
    with pytest.raises(LandscapeError, match="other proportions"):
        OwnTree(photo=str(CHESTNUT), crown_mask=str(tmp_path / "mask.png")).model()


def test_a_leaflet_changes_the_leaves_and_not_the_outline():
    model = OwnTree(photo=str(CHESTNUT), leaflet=str(PHOTOS / "first-branch.png")).model()
    assert overlap(front(model), outline(opened())) >= 0.85
    assert model.picture.shape[1] < 0.5 * model.picture.shape[0]  # the slender leaflet, and not the photo
    assert model.lighter[0].picture.shape == tree("horse-chestnut-tree").picture.shape


def test_front_leaves_and_billboards_show_the_part_of_the_photo_that_they_cover():
    for level in tree("horse-chestnut-tree"), tree("horse-chestnut-tree").lighter[0]:
        (x, y, z), uv = level.vertices[leaves(level)].T, level.attributes["uv"][leaves(level)]
        ahead = y < np.quantile(y, 0.1)
        assert np.median(np.abs(12 * uv[ahead, 1] - z[ahead])) < 0.05
        assert np.corrcoef(uv[ahead, 0], x[ahead])[0, 1] > 0.9
        behind = y > np.quantile(y, 0.8)
        assert abs(np.corrcoef(uv[behind, 0], x[behind])[0, 1]) < 0.6  # neither the front again nor its mirror image


@pytest.mark.parametrize("kept", [(60, 10, 62, 90), (50, 40, 72, 56), (0, 50, 128, 54)])
def test_a_crown_that_is_a_sliver_or_a_speck_still_gives_a_tree(tmp_path, kept):
    mask = Image.new("L", (128, 128))
    ImageDraw.Draw(mask).rectangle(kept, fill=255)
    mask.save(tmp_path / "mask.png")
    model = OwnTree(photo=str(CHESTNUT), crown_mask=str(tmp_path / "mask.png"), shape="conical").model()
    assert leaves(model).any() and all(np.isfinite(level.vertices).all() for level in (model, *model.lighter))


def _turned(picture, path):
    tags = Image.Exif()
    tags[274] = 6
    against_sky(picture).rotate(90, expand=True).save(path, "JPEG", exif=tags)


def _on_white(picture, path):
    Image.alpha_composite(Image.new("RGBA", picture.size, "white"), picture).convert("RGB").save(path, "BMP")


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("grey.png", lambda picture, path: picture.convert("LA").save(path)),
        ("rgba.tif", lambda picture, path: picture.save(path)),
        ("rgba.webp", lambda picture, path: picture.save(path)),
        ("rgba.tga", lambda picture, path: picture.save(path)),
        ("small.png", lambda picture, path: picture.resize((90, 90)).save(path)),
        ("sky.jpg", lambda picture, path: against_sky(picture).save(path)),
        ("turned.jpg", _turned),
        ("white.bmp", _on_white),
        ("huge.jpg", lambda picture, path: against_sky(picture).resize((7520, 6660), Image.NEAREST).save(path)),
    ],
)
def test_files_as_people_have_them_give_the_same_tree(tmp_path, name, save):
    save(opened(), tmp_path / name)
    cutout = cut_out(read_photo(tmp_path / name))
    assert overlap(filled(fitted(cutout.mask), 0), outline(opened())) > 0.92
    assert len(cutout.stem) / len(cutout.mask) == pytest.approx(0.2, abs=0.08) and cutout.crown.sum() > 50_000


def _with(box):
    picture = Image.new("RGBA", (200, 200))
    ImageDraw.Draw(picture).rectangle(box, fill="green")
    return picture


@pytest.mark.parametrize(
    ("picture", "cause"),
    [
        (Image.new("RGBA", (200, 200)), "every pixel is transparent"),
        (Image.new("RGB", (200, 200), "skyblue"), "nothing stands out"),
        (Image.new("RGB", (1, 1)), "only 1 × 1"),
        (Image.fromarray(np.random.default_rng(0).integers(0, 256, (99, 99, 3), np.uint8)), "nor a plain sky"),
        (_with((50, 50, 52, 52)), "no usable outline"),
        (_with((50, 0, 51, 199)), "no usable outline"),
        (_with((50, 50, 150, 150)), "plain rectangle"),
    ],
)
def test_a_picture_without_a_tree_is_named_with_its_cause(tmp_path, picture, cause):
    picture.save(tmp_path / "a.png")
    with pytest.raises(LandscapeError, match=rf"a\.png: .*{cause}"):
        OwnTree(photo=str(tmp_path / "a.png")).model()


@pytest.mark.parametrize("kept", [0, 5, 40, 2000, 60_000])
def test_a_truncated_file_is_refused(tmp_path, kept):
    (tmp_path / "a.png").write_bytes(CHESTNUT.read_bytes()[:kept])
    with pytest.raises(LandscapeError, match=r"a\.png: .*(empty|damaged)"):
        read_photo(tmp_path / "a.png")


@pytest.mark.parametrize("upright", [False, True])
def test_a_drawn_outline_gives_a_crown_of_that_shape(upright):
    halves = [[(-30, 0), (0, 0), (10, 0), (10, 40)], [(-30, 0), (-10, 20), (10, 40)]]
    strokes = tuple(tuple((x, 7, y) if upright else (x, y) for x, y in half) for half in halves)
    model = OwnTree(outline=strokes).model()
    x, _, z = model.vertices[leaves(model)].T
    assert np.ptp(x) == pytest.approx(np.ptp(z), rel=0.1) and x[z > 11].mean() > 2 and z.min() > 1.5


@pytest.mark.parametrize("stroke", [((0, 0),), ((0, 0), (5, 5), (9, 9)), ((0, 0), (9, 0), (0, 0))])
def test_an_outline_that_encloses_nothing_is_refused(stroke):
    with pytest.raises(LandscapeError, match="encloses nothing"):
        OwnTree(outline=(stroke,)).model()
