"""Several files as one terrain, and a part of one that is too large."""

import numpy as np
import pytest
import rasterio
from affine import Affine

from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.formats import describe
from tests.core.formats.samples import CELL, NORTH, UTM, WEST, binary, hills, lidar, points_of, raster, read

GROUND = hills()


def tile(folder, row, col, crs=UTM["crs"]):
    transform = Affine(CELL, 0, WEST + col * CELL, 0, -CELL, NORTH - row * CELL)
    values = GROUND[row : row + 13, col : col + 16] if col < 32 else GROUND
    return raster(folder / f"{row}-{col}.tif", values, crs=crs, transform=transform)


def test_tiles_join_in_any_order_even_if_they_overlap(tmp_path):
    paths = [tile(tmp_path, *corner) for corner in ((12, 16), (0, 0), (12, 0), (0, 16))]
    assert np.array_equal(read(paths)[0].heights, GROUND)
    terrain, notes = read(paths[1:])
    assert terrain.shape == GROUND.shape and "Filled 176 void cells" in notes
    assert describe(paths[1:])["voids"] == 176


def test_tiles_that_do_not_belong_together_are_named(tmp_path):
    with pytest.raises(LandscapeError, match=r"0-500\.tif: does not adjoin"):
        read([tile(tmp_path, 0, 0), tile(tmp_path, 0, 500)])
    with pytest.raises(LandscapeError, match=r"0-16\.tif: does not adjoin"):
        read([tile(tmp_path, 0, 0), tile(tmp_path, 0, 16, "EPSG:32612")])
    with pytest.raises(LandscapeError, match=r"0-16\.tif: is not in the coordinate system"):
        read([tile(tmp_path, 0, 0), tile(tmp_path, 0, 16, None)])


@pytest.mark.parametrize("shared", [0, 1])
def test_tiles_without_coordinates_are_placed_by_their_names(tmp_path, shared):
    whole = hills(32 + shared, 32 + shared).astype("u2")
    paths = [
        raster(tmp_path / f"hills_x{x}_y{y}.png", whole[16 * y :, 16 * x :][: 16 + shared, : 16 + shared], "PNG")
        for x in (1, 0)
        for y in (0, 1)
    ]
    assert np.array_equal(read(paths, height_scale=1.0)[0].heights, whole)


def test_hgt_tiles_share_their_edge(tmp_path):
    whole = hills(61, 121).astype(">i2")
    paths = [binary(tmp_path / "N00E010.hgt", whole[:, :61]), binary(tmp_path / "N00E011.hgt", whole[:, 60:])]
    facts = describe(paths)
    assert (facts["rows"], facts["cols"], facts["voids"], facts["mean"]) == (61, 121, 0, pytest.approx(whole.mean()))


def test_point_clouds_are_gridded_together(tmp_path):
    paths = [lidar(tmp_path / f"{n}.las", part) for n, part in enumerate(np.split(points_of(GROUND), [100]))]
    assert read(paths)[0].heights == pytest.approx(GROUND, abs=1e-3)


def test_a_window_is_cut_at_whole_cells_and_keeps_its_place(tmp_path):
    terrain, _ = read(raster(tmp_path / "a.tif", GROUND, **UTM), window=(0.25, 0.5, 0.75, 1.0))
    assert np.array_equal(terrain.heights, GROUND[:12, 8:24])
    assert terrain.georeference.bounds == (WEST + 8 * CELL, NORTH - 12 * CELL, WEST + 24 * CELL, NORTH)


def test_a_file_over_the_working_resolution_is_reduced_without_ripples(tmp_path):
    terrain, notes = read(raster(tmp_path / "a.tif", np.tile(np.arange(5000, dtype="f4"), (10, 1)), **UTM))
    assert terrain.shape == (8, 4096) and terrain.size[0] == pytest.approx(5000 * CELL) and "Reduced" in notes
    assert np.diff(terrain.heights[4, 2:-2]) == pytest.approx(5000 / 4096, rel=0.03)


def test_an_oversized_file_is_refused_whole_but_gives_a_window_or_its_overview(tmp_path):
    side, path = 2**17, tmp_path / "huge.tif"
    layout = {"tiled": True, "blockxsize": 1024, "blockysize": 1024, "sparse_ok": True, "compress": "deflate"}
    with rasterio.open(path, "w", "GTiff", side, side, 1, dtype="int16", bigtiff="yes", **layout, **UTM) as file:
        file.write(GROUND.astype("i2"), 1, window=((0, 24), (0, 32)))
    for reader in read, describe:
        with pytest.raises(LandscapeError, match="over the limit of 1,073,741,824"):
            reader(path)
    assert np.array_equal(read(path, window=(0, 1 - 24 / side, 32 / side, 1))[0].heights, GROUND)


def test_an_overview_is_read_in_place_of_the_whole(tmp_path):
    path = raster(tmp_path / "a.tif", np.ones((64, 64), "f4"), **UTM)
    with rasterio.open(path, "r+") as file:
        file.build_overviews([4])
    with rasterio.open(path, "r+") as file:
        file.write(np.full((64, 64), 2, "f4"), 1)  # which leaves the overview as it was
    assert [read(path, resolution=samples)[0].heights.mean() for samples in (16, 32)] == pytest.approx([1, 2])
