import numpy as np
import pytest
from affine import Affine
from rasterio import warp

from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.formats.color_maps import COLOR_MAPS
from landscape_addon.core.stack.evaluate import Cache
from tests.aerials import fields, level, save
from tests.worlds import build, run

UTM, WEST, NORTH = "EPSG:32632", 640_000, 5_200_000
SPOT = 200.0, 100.0
"""Where the photos show a white spot, from the middle of a terrain of 800 m."""


@pytest.fixture
def land(tmp_path):
    heights = np.add.outer(np.arange(40), np.arange(40)).astype(np.float32)
    path = save(tmp_path / "land.tif", heights, crs=UTM, transform=Affine(20, 0, WEST, 0, -20, NORTH))
    return {"type": "import", "path": path}


def spotted(crs, pixel, turn=0):
    """The bands and the transform of a photo around the spot."""
    (x,), (y,) = warp.transform(UTM, crs, [WEST + 400 + SPOT[0]], [NORTH - 400 + SPOT[1]])
    bands = np.full((3, 200, 200), 60, np.uint8)
    bands[:, 78:82, 128:132] = 255
    around = Affine.translation(x, y) @ Affine.rotation(turn) @ Affine.scale(pixel, -pixel)
    return bands, around @ Affine.translation(-130, -80)


def spot_in(world):
    red = world.maps[COLOR_MAPS[0]]
    row, col = (np.argwhere(red > 0.4).mean(axis=0) + 0.5) / red.shape
    return (col - 0.5) * 800, (0.5 - row) * 800


@pytest.mark.parametrize(
    ("crs", "pixel", "turn"), [(UTM, 2, 0), (UTM, 7, 30), ("EPSG:4326", 6e-5, 0), ("EPSG:3857", 9, 0)]
)
def test_a_photo_is_placed_by_its_georeference(land, tmp_path, crs, pixel, turn):
    bands, transform = spotted(crs, pixel, turn)
    path = save(tmp_path / "photo.tif", bands, crs=crs, transform=transform)
    assert spot_in(build(land, {"type": "drape", "path": path})) == pytest.approx(SPOT, abs=2)


def test_a_world_file_places_a_photo_and_editing_it_moves_the_photo(land, tmp_path):
    (bands, transform), cache = spotted(UTM, 2), Cache()
    drape = {"type": "drape", "path": save(tmp_path / "photo.png", bands)}
    assert spot_in(build(land, drape, cache=cache)) == pytest.approx((120, 80), abs=1)
    a, b, c, d, e, f = (transform @ Affine.translation(0.5, 0.5))[:6]
    (tmp_path / "photo.pgw").write_text("\n".join(map(str, (a, d, b, e, c, f))))
    world = build(land, drape, cache=cache)
    assert spot_in(world) == pytest.approx(SPOT, abs=1)
    assert (world.maps[COLOR_MAPS[0]] > 0).mean() == pytest.approx(0.25, abs=0.01)


def test_the_photo_stays_in_place_on_a_cropped_terrain(land, tmp_path):
    bands, transform = spotted(UTM, 2)
    path = save(tmp_path / "photo.tif", bands, crs=UTM, transform=transform)
    crop = {"type": "crop", "center": SPOT, "width": 200.0, "length": 200.0}
    assert spot_in(build(land, crop, {"type": "drape", "path": path})) == pytest.approx((0, 0), abs=4)


@pytest.mark.parametrize("table", [{"type": "drape"}, {"type": "classify"}, {"type": "super_resolve"}])
def test_a_photo_that_misses_the_terrain_is_refused(land, tmp_path, table):
    bands, transform = spotted(UTM, 2)
    path = save(tmp_path / "far.tif", bands, crs="EPSG:32633", transform=transform)
    with pytest.raises(LandscapeError, match=r"far\.tif: misses the terrain"):
        build(land, table | {"path" if table["type"] == "drape" else "photo": path})


def test_grey_16_bit_and_four_band_photos_show_the_same_picture(tmp_path):
    def draped(name, bands):
        world, notes = run(level(), {"type": "drape", "path": save(tmp_path / name, bands)})
        return np.stack([world.maps[name] for name in COLOR_MAPS]), " ".join(notes)

    bands = fields()[0]
    plain, _ = draped("plain.png", bands)
    assert np.array_equal(draped("deep.png", bands.astype(np.uint16) * 257)[0], plain)
    assert np.array_equal(draped("grey.png", bands[1])[0], plain[[1, 1, 1]])
    four, note = draped("four.tif", bands[[0, 1, 2, 0]])
    assert np.array_equal(four, plain) and "near infrared" in note
    dim, note = draped("sensor.tif", bands.astype(np.uint16) * 16)
    assert dim.max() > 0.8 and np.corrcoef(dim.ravel(), plain.ravel())[0, 1] > 0.99 and "nearly white" in note


@pytest.mark.parametrize("content", [b"", b"words", b"\x89PNG\r\n\x1a\n broken"])
def test_a_file_that_is_no_picture_is_named(tmp_path, content):
    (tmp_path / "photo.png").write_bytes(content)
    with pytest.raises(LandscapeError, match=r"photo\.png"):
        run(level(), {"type": "drape", "path": str(tmp_path / "photo.png")})
