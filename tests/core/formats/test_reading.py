"""Every format gives the ground that was written, at its true size, north up."""

import json

import numpy as np
import pytest
from affine import Affine
from PIL import Image

from landscape_addon.cli import main
from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.formats import describe, read_picture
from tests.core.formats.samples import (
    CELL,
    NORTH,
    UNPLACED,
    UTM,
    WEST,
    WRITERS,
    binary,
    colour_coded,
    hills,
    lidar,
    raster,
    read,
    text,
)
from tests.worlds import build

GROUND = hills()
US_FOOT = 1200 / 3937


@pytest.mark.parametrize("name", WRITERS)
def test_a_format_with_coordinates(tmp_path, name):
    terrain, _ = read(WRITERS[name](tmp_path / f"Höhe 山 #1 {name}", GROUND))
    assert terrain.heights == pytest.approx(GROUND, abs=1e-3) and terrain.heights.dtype == np.float32
    assert terrain.cell_size == pytest.approx(CELL)
    assert terrain.georeference.bounds == pytest.approx((WEST, NORTH - 24 * CELL, WEST + 32 * CELL, NORTH), abs=15)


@pytest.mark.parametrize("name", UNPLACED)
def test_a_format_without_a_scale_says_what_it_assumed(tmp_path, name):
    path = UNPLACED[name](tmp_path / f"Höhe 山 {name}", GROUND)
    _, notes = read(path)
    assert "'cell_size'" in notes and "'height_scale'" in notes
    terrain, notes = read(path, cell_size=5.0, height_scale=0.5, height_offset=-100.0)
    assert np.array_equal(terrain.heights, GROUND / 2 - 100) and terrain.cell_size == 5
    assert "Assumed" not in notes and terrain.georeference is None


@pytest.mark.parametrize(
    ("crs", "transform", "metres"),
    [
        ("EPSG:4326", Affine(0.001, 0, 10, 0, -0.001, 60.012), (55.80, 111.41)),  # a degree at 60° N, from tables
        (None, Affine(0.001, 0, 10, 0, -0.001, 60.012), (55.80, 111.41)),
        ("EPSG:3857", Affine(100, 0, 1e6, 0, -100, 8399738 + 1200), (50.1, 50.1)),  # at 60° N, where it doubles
        ("EPSG:2227", Affine(10, 0, 6e6, 0, -10, 2.1e6), (10 * US_FOOT, 10 * US_FOOT)),
        ("EPSG:32633", Affine(0.1, 0, 512345.678, 0, -0.25, 8765432.1), (0.1, 0.25)),
        (None, Affine(0.01, 0, 0, 0, -0.01, 0.24), (0.01, 0.01)),  # a scan, not degrees
    ],
)
def test_cells_have_their_size_on_the_ground(tmp_path, crs, transform, metres):
    path = raster(tmp_path / "a.tif", GROUND, crs=crs, transform=transform)
    assert describe(path)["cell_size"] == pytest.approx(metres, rel=1e-3)
    terrain, _ = read(path, height_scale=1.0)
    assert terrain.size == pytest.approx((32 * metres[0], 24 * metres[1]), abs=terrain.cell_size / 2)
    assert GROUND.min() <= terrain.heights.min() and terrain.heights.max() <= GROUND.max()


@pytest.mark.parametrize(
    ("crs", "scale"), [("EPSG:2227", US_FOOT), ("EPSG:2227+5703", 1), ("EPSG:26910+6360", US_FOOT)]
)
def test_heights_follow_the_vertical_unit_or_else_the_horizontal(tmp_path, crs, scale):
    terrain, notes = read(raster(tmp_path / "a.tif", GROUND, crs=crs, transform=Affine(10, 0, 6e5, 0, -10, 2.1e6)))
    assert terrain.heights == pytest.approx(GROUND * scale)
    assert ("assumed" in notes) == ("+" not in crs)


def test_units_can_be_corrected(tmp_path):
    path = WRITERS["grid.ASC"](tmp_path / "a.asc", GROUND)
    terrain, _ = read(path, units="feet")
    assert terrain.cell_size == pytest.approx(CELL * 0.3048) and terrain.heights == pytest.approx(GROUND * 0.3048)
    with pytest.raises(LandscapeError, match="is no latitude"):
        read(path, units="degrees")
    text(tmp_path / "a.prj", "Projection    STATEPLANE\nZone 3326\nUnits         FEET\nParameters\n")
    assert read(path)[0].cell_size == pytest.approx(CELL * US_FOOT)


@pytest.mark.parametrize(
    ("stored", "transform"),
    [
        (GROUND[::-1], Affine(CELL, 0, WEST, 0, CELL, NORTH - 24 * CELL)),
        (GROUND[:, ::-1], Affine(-CELL, 0, WEST + 32 * CELL, 0, -CELL, NORTH)),
        (GROUND.T, Affine(0, CELL, WEST, -CELL, 0, NORTH)),
    ],
)
def test_north_is_up_however_the_grid_is_stored(tmp_path, stored, transform):
    terrain, _ = read(raster(tmp_path / "a.tif", stored.copy(), crs=UTM["crs"], transform=transform))
    assert terrain.heights == pytest.approx(GROUND, abs=0.01)


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize(
    ("mark", "dtype"),
    [(-9999, "i2"), (-32768, "i2"), (-9999, "f4"), (np.nan, "f4"), (-3.4028235e38, "f4"), (-3.4e38, "f8")],
)
def test_voids_over_half_the_file_are_filled(tmp_path, mark, dtype, declared):
    stored = GROUND.astype(dtype)
    stored[:, 12:] = mark
    path = raster(tmp_path / "a.tif", stored, nodata=stored[0, -1] if declared else None, **UTM)
    (terrain, notes), facts, known = read(path), describe(path), GROUND[:, :12]
    assert np.array_equal(terrain.heights[:, :12], known) and "Filled 480 void cells" in notes
    assert known.min() - 0.01 <= terrain.heights.min() and terrain.heights.max() <= known.max() + 0.01
    assert (facts["voids"], facts["min"], facts["mean"]) == (480, known.min(), pytest.approx(known.mean()))


def test_a_void_value_of_the_users_and_a_file_of_nothing_else(tmp_path):
    stored = GROUND.copy()
    stored[5, 5] = 0
    assert read(raster(tmp_path / "a.tif", stored, **UTM), void_value=0)[0].heights == pytest.approx(GROUND, abs=3)
    with pytest.raises(LandscapeError, match="holds no heights"):
        read(raster(tmp_path / "b.tif", np.full((8, 8), -9999, "f4"), **UTM))


@pytest.mark.parametrize("unit", [np.uint8(1), np.uint16(257)])
def test_steps_of_eight_bits_are_pointed_out_and_can_be_smoothed(tmp_path, unit):
    row, col = np.indices((128, 128))
    smooth = 100 + 6 * np.sin(row / 25) + col / 14
    path = raster(tmp_path / "a.png", np.rint(smooth).astype(unit.dtype) * unit, "PNG")
    (raw, offer), (mended, notes) = (read(path, height_scale=1 / unit, smooth_steps=flag) for flag in (False, True))
    assert "'smooth_steps'" in offer and "'smooth_steps'" not in notes
    assert (mended.heights - smooth).std() < (raw.heights - smooth).std() / 3
    assert "'smooth_steps'" not in read(WRITERS["float.tif"](tmp_path / "a.tif", GROUND))[1]


@pytest.mark.parametrize("dtype", ["<u2", ">u2", "<i2", ">i2", "<f4", ">f4", "u1"])
def test_a_raw_files_type_and_byte_order_are_found(tmp_path, dtype):
    stored = {"u2": hills(64, 64) * 40, "u1": hills(64, 64) // 8}.get(dtype[-2:], hills(64, 64) - 1000)
    terrain, notes = read(binary(tmp_path / "a.raw", stored.astype(dtype)), height_scale=1.0)
    assert np.array_equal(terrain.heights, stored) and ("big-endian" in notes) == (dtype[0] == ">")


def test_a_raw_file_that_is_not_square_needs_its_width(tmp_path):
    for shape in (24, 32), (32, 128):  # the second has as many samples as a square
        path = binary(tmp_path / "a.r16", hills(*shape).astype("<u2"))
        with pytest.raises(LandscapeError, match="'columns'"):
            read(path)
        assert np.array_equal(read(path, columns=shape[1], height_scale=1.0)[0].heights, hills(*shape))
    swapped = read(path, columns=128, byte_order="big", encoding="uint16", height_scale=1.0)[0]
    assert np.array_equal(swapped.heights, hills(32, 128).astype("u2").byteswap())


def test_an_hgt_tile_is_placed_by_its_name(tmp_path):
    path = binary(tmp_path / "s01w079.HGT", hills(121, 121).astype(">i2"))
    assert describe(path)["cell_size"] == pytest.approx([111_315 / 120, 110_574 / 120], rel=1e-4)
    assert read(path)[0].georeference.bounds == pytest.approx((-79, -1, -78, 0), abs=0.005)


def test_a_web_tile_is_sized_by_its_name(tmp_path):
    terrain, _ = read(raster(tmp_path / "12_2048_2047.png", colour_coded((hills(64, 64) + 32768) * 256), "PNG"))
    assert terrain.size[0] == pytest.approx(40_075_017 / 2**12, rel=0.005)


def test_a_photograph_is_not_taken_for_heights(tmp_path):
    path = raster(tmp_path / "a.png", np.random.default_rng(0).integers(0, 255, (3, 16, 16), np.uint8), "PNG")
    with pytest.raises(LandscapeError, match="is a colour picture"):
        read(path)
    assert read(path, encoding="grey", height_scale=1 / 255)[0].heights == pytest.approx(read_picture(path), abs=1e-5)


def test_a_header_opens_the_file_beside_it(tmp_path):
    path = WRITERS["esri.bil"](tmp_path / "a.bil", GROUND)
    assert np.array_equal(read(tmp_path / "a.hdr")[0].heights, GROUND)
    text(tmp_path / "a.hdr", (tmp_path / "a.hdr").read_text().replace("\n", "\r\n").replace(".", ","), "utf-16")
    assert read(path)[0].cell_size == CELL
    (tmp_path / "a.hdr").unlink()
    with pytest.raises(LandscapeError, match=r"needs its header, a\.hdr"):
        read(path)


@pytest.mark.parametrize(("classed", "tolerance"), [(True, 0.03), (False, 0.3)])
def test_lidar_gives_the_ground_under_the_trees(tmp_path, classed, tolerance):
    rng = np.random.default_rng(0)
    x, y = rng.random((2, 8000)) * 100
    trees = rng.random(8000) < 0.25
    points = np.column_stack([WEST + x, NORTH + y, 50 + 0.2 * x - 0.1 * y + 15 * trees])
    terrain, notes = read(lidar(tmp_path / "a.laz", points, np.where(trees, 5, 2) if classed else 1), cell_size=2.0)
    x, y = np.meshgrid(terrain.xs + 50, terrain.ys + 50)
    assert np.abs(terrain.heights - (50 + 0.2 * x - 0.1 * y)).mean() < tolerance
    assert ("lowest" in notes) != classed


def test_info_prints_the_files_own_grid(tmp_path, capsys):
    stored = GROUND.copy()
    stored[0, :3] = np.nan
    path = raster(tmp_path / "a.tif", stored, crs=UTM["crs"], transform=Affine(10, 0, WEST, 0, -20, NORTH))
    assert main(["info", str(path), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert [facts[key] for key in ("rows", "cols", "cell_size", "voids")] == [24, 32, [10, 20], 3]
    expected = [statistic(stored) for statistic in (np.nanmin, np.nanmax, np.nanmean)]
    assert [facts[key] for key in ("min", "max", "mean")] == pytest.approx(expected)
    assert main(["info", str(tmp_path / "b.tif")]) == 2 and "b.tif: cannot be read" in capsys.readouterr().err


def test_a_preview_covers_the_same_ground():
    step = {"type": "import", "path": "builtin:grandcanyon"}
    final, preview = build(step).terrain, build(step, preview=64).terrain
    assert final.cell_size == pytest.approx(61.7, abs=0.1) and preview.size == pytest.approx(final.size)
    assert np.abs(preview.heights - final.heights.reshape(64, 8, 64, 8).mean(axis=(1, 3))).max() < 10


def test_a_mesh_gives_its_top(tmp_path):
    floor = np.array([[[0, 0, 0], [8, 0, 0], [8, 4, 2]], [[0, 0, 0], [8, 4, 2], [0, 4, 2]]], float)
    np.save(tmp_path / "a.npy", np.vstack([floor, floor * [0.25, 0.25, 0] + [0, 3, 9], floor - [0, 0, 5]]))
    terrain = build({"type": "import", "source": "mesh", "mesh": tmp_path / "a.npy", "cell_size": 1.0}).terrain
    expected = np.repeat([[2], [1.5], [1], [0.5], [0]], 9, axis=1)
    expected[:2, :3] = 9
    assert terrain.heights == pytest.approx(expected) and terrain.cell_size == 1
    with pytest.raises(LandscapeError, match="must be triangles"):
        build({"type": "import", "source": "mesh", "mesh": np.ones((4, 4))})


@pytest.mark.parametrize("ending", ["png", "tif", "bmp"])
def test_white_is_one_in_a_picture_of_one_bit(tmp_path, ending):
    lines = np.eye(16, dtype=bool)
    Image.fromarray(lines).save(path := tmp_path / f"lines.{ending}")
    assert np.array_equal(read_picture(path), lines)


def test_a_picture_is_turned_as_its_camera_noted(tmp_path):
    picture, exif = Image.fromarray(np.uint8(255 * np.tri(16, 32))), Image.Exif()
    exif[0x0112] = 6
    picture.rotate(90, expand=True).save(path := tmp_path / "sketch.jpg", exif=exif, quality=100)
    assert read_picture(path) == pytest.approx(np.tri(16, 32), abs=0.03)
