"""Several files as one terrain, and a part of one that is too large."""

import re

import numpy as np
import pytest
import rasterio
from affine import Affine
from rasterio import warp

from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.formats import describe
from tests.core.formats.samples import (
    CELL,
    NORTH,
    UTM,
    WEST,
    binary,
    edited,
    hills,
    lidar,
    points_of,
    raster,
    read,
    text,
    warnings_of,
)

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


WHOLE = (hills(72, 72) * 40).astype("u2")


def cut_up(folder, name, whole=WHOLE, count=3, overlap=0, change=lambda values: values):
    side = (len(whole) + (count - 1) * overlap) // count
    stride = side - overlap
    return [
        raster(folder / f"{name(x, y)}.png", change(whole[y * stride :, x * stride :][:side, :side]), "PNG")
        for x in range(count)
        for y in reversed(range(count))
    ]


@pytest.mark.parametrize(
    "name",
    [
        lambda x, y: f"Erosion2_y{y}_x{x}",
        lambda x, y: f"Out_4k_x{x + 1:02}_y{y + 1:02}_height",
        lambda x, y: f"World_X{x - 1}_Y{y - 1}",
        lambda x, y: f"a_x{x}_y{2 - y}",
        lambda x, y: f"a_x{2 - x}y{y}",
        lambda x, y: f"a_{y}_{x}",
        lambda x, y: f"a-{x}-{y}",
        lambda x, y: f"a_{x - 1}_{y - 2}",
        lambda x, y: f"a_r{y}_c{x}",
        lambda x, y: f"a_u{x + 1}_v{3 - y}",
        lambda x, y: f"a.{1001 + x + 10 * (2 - y)}",
    ],
    ids=lambda name: name(0, 1),
)
def test_a_naming_of_tiles(tmp_path, name):
    paths = cut_up(tmp_path, name)
    assert np.array_equal(read(paths, height_scale=0.01)[0].heights, WHOLE * np.float32(0.01))
    assert warnings_of(paths, height_scale=0.01) == ""


@pytest.mark.parametrize("overlap", [3, 9])
def test_the_overlap_is_found_from_the_edges(tmp_path, overlap):
    terrain, notes = read(cut_up(tmp_path, lambda x, y: f"a_{2 - y}_{x}", overlap=overlap), height_scale=1.0)
    assert np.array_equal(terrain.heights, WHOLE) and f"overlap by {overlap} cells" in notes


def test_the_flat_sea_round_an_island_does_not_count_as_a_match(tmp_path):
    row, col = np.indices((64, 64))
    island = (np.maximum(700 - (row - 29) ** 2 - (col - 35) ** 2, 0) * (20 + col / 4)).astype("u2")
    paths = cut_up(tmp_path, lambda x, y: f"a_x{x}_y{1 - y}", island, count=2)
    assert np.array_equal(read(paths, height_scale=1.0)[0].heights, island)


def test_edges_that_disagree_get_a_warning_with_their_place(tmp_path):
    paths = cut_up(tmp_path, lambda x, y: f"a_x{x}_y{y}", count=2, change=lambda values: values - values.min())
    assert re.search(r"edges disagree .* between a_x\d_y\d\.png and a_x.* at x -?\d", warnings_of(paths))
    west, east = tile(tmp_path, 0, 0), tile(tmp_path, 0, 16)
    assert warnings_of([west, east]) == ""
    with rasterio.open(east, "r+") as file:
        file.write(file.read() / 0.3048)
    assert "between 0-0.tif and 0-16.tif at x 0 m, y 0 m (391480, 3800805 in the file)" in warnings_of([west, east])
    assert warnings_of([west, edited(east, units=("ft",))]) == ""


def test_tiles_in_different_coordinate_systems_are_joined(tmp_path):
    def ground(crs, transform, shape):
        row, col = np.indices(shape) + 0.5
        xs, ys = warp.transform(
            crs, "EPSG:32611", (transform.c + col * transform.a).flat, (transform.f + row * transform.e).flat
        )
        return (900 + (np.array(xs) - WEST) / 10 + (np.array(ys) - NORTH) / 20).reshape(shape).astype("f4")

    (lon,), (lat,) = warp.transform("EPSG:32611", "EPSG:4326", [WEST + 900], [NORTH + 30])
    degrees = {"crs": "EPSG:4326", "transform": Affine(3e-4, 0, lon, 0, -3e-4, lat)}
    paths = [
        raster(tmp_path / f"{n}.tif", ground(*place.values(), (24, 32)), **place)
        for n, place in enumerate([UTM, degrees])
    ]
    terrain, notes = read(paths[::-1])
    west, _, east, north = terrain.georeference.bounds
    expected = ground("EPSG:32611", Affine(CELL, 0, west, 0, -CELL, north), terrain.shape)
    assert terrain.cell_size == CELL and west == WEST and east - west == pytest.approx(1790, abs=40)
    assert terrain.heights[3:-3, :-2] == pytest.approx(expected[3:-3, :-2], abs=0.7)
    assert "converted" in notes and "disagree" not in notes


def test_point_clouds_in_different_systems_and_units_are_joined(tmp_path):
    here, there = np.split(points_of(GROUND), [320])
    there = np.column_stack([*warp.transform("EPSG:32611", "EPSG:2229", *there.T[:2]), there[:, 2] * 3937 / 1200])
    paths = [lidar(tmp_path / "a.las", here, epsg=32611), lidar(tmp_path / "b.las", there, epsg=2229)]
    assert read(paths, cell_size=CELL)[0].heights == pytest.approx(GROUND, abs=0.1)


@pytest.mark.parametrize("names", [("S17E179", "S17W180"), ("N51E359", "N51E000")])
def test_tiles_join_where_longitudes_start_again(tmp_path, names):
    whole = hills(61, 121).astype(">i2")
    paths = [
        binary(tmp_path / f"{name}.hgt", whole[:, left : left + 61]) for name, left in zip(names, (0, 60), strict=True)
    ]
    assert np.array_equal(read(paths[::-1], cell_size=100.0)[0].heights, whole)


@pytest.mark.parametrize("header", ["lon,lat,ele\n", "x,y,z\n", ""])
def test_points_lie_together_across_180_degrees(tmp_path, header):
    rows = (
        f"{(col - 15.5) / 1000 % 360 - 180:.4f},{-16 - row / 1000},{z}\n" for (row, col), z in np.ndenumerate(GROUND)
    )
    path = text(tmp_path / "a.csv", header + "".join(rows))
    assert describe(path)["cell_size"] == pytest.approx([107.0, 110.7], abs=0.1)
    assert np.array_equal(read(path, cell_size=100.0)[0].heights, GROUND)


def test_a_void_value_holds_for_tiles_of_different_scales(tmp_path):
    paths = [tile(tmp_path, 0, 0), edited(tile(tmp_path, 0, 16), scales=(1.001,))]
    assert f"Filled {(GROUND[:13] == GROUND[5, 20]).sum()} void" in read(paths, void_value=float(GROUND[5, 20]))[1]
