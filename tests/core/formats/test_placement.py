"""Every picture input lies where its coordinates say."""

import numpy as np
import pytest
from affine import Affine

from landscape_addon.core.assets.exemplars import load_exemplars
from landscape_addon.core.formats.orthophotos import read_labels, read_orthophoto
from landscape_addon.core.model.step import Context
from landscape_addon.core.model.world import World
from landscape_addon.core.steps.synthesize import Synthesize
from tests.core.formats.samples import CELL, NORTH, UTM, WEST, edited, hills, raster, read
from tests.worlds import run

EXPECTED = np.zeros((40, 48))
EXPECTED[10:20, 24:36] = 1
OVER_PART = {"crs": UTM["crs"], "transform": Affine(CELL / 2, 0, WEST + 24 * CELL, 0, -CELL / 2, NORTH - 10 * CELL)}
WHITE = np.full((20, 24), 255, np.uint8)


@pytest.fixture
def dem(tmp_path):
    return raster(tmp_path / "dem.tif", hills(40, 48), **UTM)


def masked(dem, picture):
    world, notes = run(World(read(dem)[0]), {"type": "mask", "source": "image", "image": str(picture)})
    return world.map("mask"), str(notes)


@pytest.mark.parametrize(
    ("name", "driver", "white"), [("a.tif", "GTiff", 255), ("a.png", "PNG", 255), ("a.tif", "GTiff", 1)]
)
def test_a_mask(tmp_path, dem, name, driver, white):
    mask, notes = masked(dem, raster(tmp_path / name, WHITE // 255 * np.uint8(white), driver, **OVER_PART))
    assert mask == pytest.approx(EXPECTED, abs=0.15) and "covers 6.2%" in notes


def test_a_mask_that_fits_or_misses_the_terrain_covers_it(tmp_path, dem):
    values = np.uint8(EXPECTED * 255)
    assert np.array_equal(masked(dem, raster(tmp_path / "a.tif", values, **UTM))[0], EXPECTED)
    mask, notes = masked(dem, raster(tmp_path / "b.tif", values, crs=UTM["crs"], transform=Affine(1, 0, 0, 0, -1, 0.5)))
    assert np.array_equal(mask, EXPECTED) and "misses the terrain" in notes


def test_a_mask_beyond_180_degrees(tmp_path):
    dem = raster(tmp_path / "dem.tif", hills(40, 48), crs="EPSG:4326", transform=Affine(0.01, 0, 179.8, 0, -0.01, 0.2))
    picture = raster(tmp_path / "a.tif", WHITE, crs="EPSG:4326", transform=Affine(0.005, 0, -179.96, 0, -0.005, 0.1))
    assert masked(dem, picture)[0] == pytest.approx(EXPECTED, abs=0.15)


def test_a_guide_of_ridges(tmp_path, dem):
    step = Synthesize(guide="ridges", picture=str(raster(tmp_path / "a.tif", WHITE, **OVER_PART)))
    assert np.array_equal(step._picture(read(dem)[0], Context())[::2, ::2], EXPECTED)


def test_an_exemplars_maps_and_colours(tmp_path, dem):
    picture = str(raster(tmp_path / "a.tif", np.stack([WHITE] * 3), **OVER_PART))
    (exemplar,) = load_exemplars([{"path": str(dem), "color": picture, "maps": {"rock": picture}}])
    for name in "rock", "color_red":
        assert exemplar.maps[name] == pytest.approx(EXPECTED, abs=0.15)


def test_labels(tmp_path, dem):
    photo = read_orthophoto(raster(tmp_path / "a.tif", np.ones((3, 40, 48), "u1"), **UTM), read(dem)[0], Context(), 48)
    labels = read_labels(raster(tmp_path / "b.tif", WHITE // 85, **OVER_PART), photo, Context())
    assert np.array_equal(labels, 3 * EXPECTED)


def test_the_bands_of_a_photo_are_taken_by_their_names(tmp_path, dem):
    path = raster(tmp_path / "a.tif", np.uint8([30, 20, 10, 99, 40])[:, None, None] * np.ones((40, 48), "u1"), **UTM)
    photo = read_orthophoto(
        edited(path, descriptions=("Blue", "Green", "Red", "Red edge", "NIR")), read(dem)[0], Context(), 48
    )
    assert photo.bands[:, 5, 5].tolist() == [10, 20, 30, 40]
