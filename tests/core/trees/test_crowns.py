import numpy as np
import pytest
import shapely
from PIL import Image, ImageDraw

from landscape_addon.core.formats.photos import read_photo
from landscape_addon.core.trees.billboards import with_leafy_edges
from landscape_addon.core.trees.cards import twig_from
from landscape_addon.core.trees.clusters import superpixels
from landscape_addon.core.trees.crown import envelope, inflated, pixel_at
from landscape_addon.core.trees.cutout import cut_out
from landscape_addon.core.trees.foliage import foliage
from landscape_addon.core.trees.skin import synthesised
from tests.trees import PHOTOS

Y, X = np.mgrid[-100:101, -100:101]
DISC, TRIANGLE = np.hypot(X, Y) <= 100, np.abs(X) <= 0.35 * (Y + 100)


def test_a_disc_is_inflated_to_a_ball():
    inside = np.hypot(X, Y) < 90
    assert np.abs(inflated(DISC)[inside] - np.sqrt(100**2 - (X**2 + Y**2)[inside])).max() < 7


def test_a_conical_crown_is_thinner_at_the_top_and_reaches_out_all_round():
    cone, ball = (inflated(TRIANGLE, conical=conical)[:, 100] for conical in (True, False))
    assert cone.argmax() >= ball.argmax() and cone[50] < 0.85 * ball[50]
    body, turn = envelope(TRIANGLE, conical=True), np.linspace(0, 2 * np.pi, 24)
    for row in 70, 120, 180:
        ring = 0.35 * row * np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])
        assert body.depth(0.7 * ring + [100, 0, -row]).min() > 0 > body.depth(1.35 * ring + [100, 0, -row]).max()


def test_sides_and_back_are_unstretched_patches_from_their_own_height():
    rng, body = np.random.default_rng(0), envelope(DISC, conical=False)
    skin = synthesised(body, rng.uniform(0.1, 0.3, (*DISC.shape, 3)), DISC, rng)
    points = body.scattered(3000, rng, deepest=body.cell)
    points = points[points[:, 1] > -30]
    x, z = skin.sources(points)
    assert pixel_at(DISC, x, z).mean() > 0.95 and np.corrcoef(z, points[:, 2])[0, 1] > 0.85
    step = np.cross(body.normals(points), [0, 0, 1])
    moved = np.hypot(*(skin.sources(points + 0.1 * step) - [x, z])) / np.linalg.norm(0.1 * step, axis=1)
    assert np.quantile(moved, [0.15, 0.85]) == pytest.approx([1, 1], abs=0.1)


def test_bright_boughs_stand_out_and_dark_ones_sink():
    picture = np.dstack([np.where(X // 30 % 2, 0.6, 0.2)] * 3 + [DISC]) * [0.6, 1, 0.3, 1]
    cutout = cut_out(picture.astype(np.float32), longest=201)
    x, y, z = foliage(cutout, np.random.default_rng(0), conical=False)[0].centres.T
    bright, dark = (np.quantile(y[np.hypot(x - 100 - side, (z + 100) / 3) < 9], 0.05) for side in (-15, 15))
    assert bright < dark - 10


def test_superpixels_are_even_and_keep_to_one_colour():
    light = X + 0.3 * Y > 13
    labels = superpixels(np.dstack([np.where(light, 0.4, 0.05)] * 3), DISC, 60)
    sizes, lit = np.bincount(labels[DISC]), np.bincount(labels[DISC], light[DISC])
    assert not labels[~DISC].any() and 50 < np.count_nonzero(sizes) < 90 and sizes.max() < 2.5 * DISC.sum() / 60
    assert np.minimum(lit, sizes - lit).sum() < 0.01 * DISC.sum()


def test_straight_edges_become_as_ragged_as_the_outline_and_lose_no_pixel():
    square, along = shapely.box(80, 80, 120, 120), np.arange(5000)
    ragged, smooth = (
        with_leafy_edges(
            square, 0.7 * along + 1j * depth * np.sin(along / 7), np.pad(DISC, 1), np.random.default_rng(0)
        )
        for depth in (5, 0)
    )
    assert smooth.equals(square) and ragged.covers(square) and ragged.length > 1.05 * square.length


def test_a_picture_of_one_leaf_gives_leaves_of_that_outline():
    turn = np.linspace(0, 2 * np.pi, 100)
    lobes = (90 + 35 * np.cos(5 * turn))[:, None] * np.column_stack([np.sin(turn), np.cos(turn)])
    picture = Image.new("RGBA", (300, 300))
    ImageDraw.Draw(picture).polygon((150 + lobes * [1, -1]).ravel().tolist(), fill="green")
    twig = twig_from(cut_out(np.asarray(picture, np.float32) / 255))
    (card,) = twig.cards
    made = shapely.union_all(shapely.polygons(card.points[card.faces][..., :2]))
    wanted = shapely.Polygon(2 * (lobes - lobes.min(axis=0)) / np.ptp(lobes, axis=0) - 1).buffer(0)
    assert len(twig) > 5 and (made & wanted).area / (made | wanted).area > 0.8


def test_a_picture_of_a_twig_is_cut_into_its_leaves():
    leaflet = cut_out(read_photo(PHOTOS / "first-branch.png"))
    twig = twig_from(leaflet)
    u, v = twig.uv[:, 2].T
    rows, cols = leaflet.mask.shape
    assert 20 <= len(twig.cards) == len(twig) and pixel_at(leaflet.mask, u * cols, (v - 1) * rows).mean() > 0.85
    assert v.min() > 0.15  # the bare stem is no leaf
