"""What a file declares wins: units, depth, voids, bands, colour tables, and which sidecar is its own."""

import os
import subprocess
import sys

import numpy as np
import pytest
import rasterio
from affine import Affine
from scipy.io import netcdf_file

from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.formats import describe, read_picture
from tests.core.formats.samples import (
    CELL,
    NORTH,
    UTM,
    WEST,
    WRITERS,
    asc,
    binary,
    colour_coded,
    copied,
    edited,
    exr,
    hills,
    lidar,
    points_of,
    raster,
    read,
    text,
    warnings_of,
)
from tests.worlds import ROOT

GROUND = hills()
FOOT, US_FOOT = 0.3048, 1200 / 3937
HOLE = np.zeros(GROUND.shape, bool)
HOLE[8:11, 9:13] = True


def heights(path, **options):
    return read(path, **options)[0].heights


def auxiliary(path, *bands):
    entries = "".join(f'<PAMRasterBand band="{n}">{band}</PAMRasterBand>' for n, band in enumerate(bands, 1))
    text(path.with_name(f"{path.name}.aux.xml"), f"<PAMDataset>{entries}</PAMDataset>")
    return path


def netcdf(path, axes, **variables):
    """`axes` give the unit, first value and step of y and x; `variables` their values and attributes."""
    with netcdf_file(path, "w") as file:
        for (name, (unit, first, step)), count in zip(axes.items(), GROUND.shape, strict=True):
            file.createDimension(name, count)
            axis = file.createVariable(name, "d", [name])
            axis[:], axis.units = first + step * np.arange(count), unit
            axis.axis = "Y" if name in ("y", "lat") else "X"
        for name, (values, attributes) in variables.items():
            variable = file.createVariable(name, "f", list(axes))
            variable[:] = values[::-1]
            for key, value in attributes.items():
                setattr(variable, key, value)
    return path


DEGREES = {"lat": ("degrees_north", 60, 0.25), "lon": ("degrees_east", 10, 0.25)}
KILOMETRES = {"y": ("km", 40, 0.5), "x": ("km", 10, 0.5)}


@pytest.mark.parametrize(
    ("unit", "metres"),
    [
        ("ft", FOOT),
        ("US survey foot", US_FOOT),
        ("ftUS", US_FOOT),
        ("cm", 0.01),
        ("fathoms", 6 * FOOT),
        ("Feet above MSL", FOOT),
    ],
)
def test_the_unit_of_a_band(tmp_path, unit, metres):
    path = edited(raster(tmp_path / "a.tif", GROUND, **UTM), units=(unit,))
    assert heights(path) == pytest.approx(GROUND * metres, rel=3e-7)


@pytest.mark.parametrize(
    ("name", "metres"),
    [
        *[("elev_ft", FOOT), ("Elev NAVD88 ft", FOOT), ("Z_ft_NAVD88", FOOT), ("height (NAVD88) [ftUS]", US_FOOT)],
        *[("dtm50cm", 1), ("dem_50_cm", 1), ("dem_5ft_v2", 1), ("dem_nine_mile", 1), ("Resize (Band 1:yard.dat)", 1)],
    ],
)
def test_the_unit_in_a_bands_name(tmp_path, name, metres):
    path = edited(raster(tmp_path / "a.tif", GROUND, **UTM), descriptions=(name,))
    assert heights(path) == pytest.approx(GROUND * metres, rel=3e-7)


@pytest.mark.parametrize("name", ["float.tif", "grid.ASC", "esri.bil", "envi.bsq", "saga.sdat", "surfer7.grd"])
def test_an_aux_xml_gives_any_grid_its_unit_and_voids(tmp_path, name):
    path = WRITERS[name](tmp_path / name, np.where(HOLE, np.float32(7), GROUND))
    terrain, notes = read(auxiliary(path, "<NoDataValue>7</NoDataValue><UnitType>ft</UnitType>", "<Scale>9</Scale>"))
    assert terrain.heights[~HOLE] == pytest.approx(GROUND[~HOLE] * FOOT) and "Filled 12 void" in notes


@pytest.mark.parametrize("name", ["grid.ASC", "points.xyz", "esri.bil"])
def test_the_unit_of_height_in_an_older_prj(tmp_path, name):
    path = WRITERS[name](tmp_path / name, GROUND)
    text(path.with_suffix(".prj"), "Projection UTM\nZone 11\nZunits FEET\nUnits METERS\n")
    assert heights(path) == pytest.approx(GROUND * US_FOOT) and read(path)[0].cell_size == CELL


@pytest.mark.parametrize(
    ("keys", "across", "up"),
    [
        ({1024: 1, 3072: 32145, 3076: 9003, 4099: 9003}, US_FOOT, US_FOOT),
        ({1024: 1, 3072: 26911, 4096: 6360}, 1, US_FOOT),
        ({1024: 1, 3072: 26911, 4096: 5715}, 1, -1),
        ({1024: 1, 2048: 4269, 3076: 9002, 4099: 9001}, FOOT, 1),
    ],
)
def test_the_keys_of_a_las_file(tmp_path, keys, across, up):
    terrain, _ = read(lidar(tmp_path / "a.las", points_of(GROUND) - [0, 3e6, 0], keys=keys))
    assert terrain.cell_size == pytest.approx(CELL * across) and terrain.heights == pytest.approx(GROUND * up)


def test_a_system_that_cannot_be_looked_up_is_not_guessed(tmp_path):
    path = lidar(tmp_path / "a.las", points_of(GROUND), keys={1024: 1, 3072: 1111})
    with pytest.raises(LandscapeError, match=r"'EPSG:1111', is not known. Set 'units'"):
        read(path)
    assert read(path, units="feet")[0].cell_size == pytest.approx(CELL * FOOT)
    text(tmp_path / "b.prj", "State Plane, zone 5")
    assert "b.prj names no coordinate system" in warnings_of(text(tmp_path / "b.asc", asc(GROUND)))


def test_another_programs_proj_data_is_not_used(tmp_path):
    text(tmp_path / "proj.db", "of another version")
    tile, picture = binary(tmp_path / "N00E010.hgt", hills(121, 121).astype(">i2")), tmp_path / "a.tif"
    raster(picture, GROUND, crs="EPSG:3857", transform=Affine(100, 0, 1e6, 0, -100, 8399738 + 1200))
    script = (
        "import sys, rasterio; from landscape_addon.core.formats import describe\n"
        "with rasterio.Env(): pass\n"
        "print([round(describe(path)['cell_size'][0]) for path in sys.argv[1:] * 2])"
    )
    others = dict.fromkeys(["PROJ_LIB", "PROJ_DATA", "GDAL_DATA"], str(tmp_path))
    done = subprocess.run(
        [sys.executable, "-c", script, tile, picture], env=os.environ | others, cwd=ROOT, capture_output=True, text=True
    )
    assert done.stdout.strip() == "[928, 50, 928, 50]", done.stderr


@pytest.mark.parametrize(
    "write",
    [
        lambda path: raster(path, GROUND, crs="EPSG:32611+5715", transform=UTM["transform"]),
        lambda path: edited(raster(path, GROUND, **UTM), descriptions=("Depth",)),
        lambda path: edited(raster(path, -GROUND, **UTM), descriptions=("Depth",)),
        lambda path: netcdf(path, KILOMETRES, z=(GROUND, {"positive": "down"})),
    ],
)
def test_depths_lie_below_zero(tmp_path, write):
    path = write(tmp_path / "a.tif")
    assert np.array_equal(heights(path), -GROUND)
    assert (describe(path)["min"], describe(path)["height_scale"]) == (-GROUND.max(), 1)


def test_netcdf_as_gebco_writes_it(tmp_path):
    elevation = np.where(HOLE, 5, GROUND), {"units": "ft", "missing_value": np.float32(5), "_FillValue": np.float32(-1)}
    path = netcdf(tmp_path / "a.nc", DEGREES, tid=(GROUND * 0 + 11, {}), elevation=elevation)
    facts = describe(path)
    assert facts["cell_size"] == pytest.approx([12_720, 27_865], rel=2e-3) and facts["voids"] == 12
    assert heights(path, cell_size=1e4)[~HOLE] == pytest.approx(GROUND[~HOLE] * FOOT)
    assert describe(path, layer="TID")["mean"] == 11
    with pytest.raises(LandscapeError, match="Set 'layer' to one of: 'a', 'b'"):
        read(netcdf(tmp_path / "b.nc", DEGREES, a=(GROUND, {}), b=(GROUND, {})))


def test_netcdf_in_kilometres_and_as_hdf5(tmp_path):
    terrain, _ = read(netcdf(tmp_path / "a.nc", KILOMETRES, z=(GROUND, {})))
    assert terrain.cell_size == 500 and np.array_equal(terrain.heights, GROUND)
    assert np.array_equal(heights(copied(tmp_path / "b.nc", GROUND, "netCDF", format="NC4")), GROUND)


def test_a_geopackage_of_several_tables(tmp_path):
    path = copied(tmp_path / "a.gpkg", GROUND * 0 + 3, "GPKG", raster_table="slope")
    copied(path, GROUND, "GPKG", raster_table="dem", append_subdataset="yes")
    assert np.array_equal(heights(path), GROUND) and describe(path, layer="slope")["max"] == 3


@pytest.mark.parametrize(
    ("name", "profile"),
    [("a.tif", {}), *((f"a.{way}", {"driver": "ENVI", "interleave": way}) for way in ("bsq", "bil", "bip"))],
)
def test_the_band_that_is_named_as_heights(tmp_path, name, profile):
    path = raster(tmp_path / name, np.stack([GROUND / 100, GROUND * 2, GROUND]), **profile, **UTM)
    edited(path, descriptions=("elevation error", "intensity", "Elevation (ft)"))
    path.with_name(f"{name}.aux.xml").unlink(missing_ok=True)
    terrain, notes = read(path)
    assert terrain.heights == pytest.approx(GROUND * FOOT) and "Band 3, 'Elevation (ft)', of 3" in notes
    assert np.array_equal(heights(path, layer="2"), GROUND * 2)
    with pytest.raises(LandscapeError, match=r"has no layer 'dsm'.*'intensity'"):
        read(path, layer="dsm")


def test_an_exr_has_named_channels_and_clear_voids(tmp_path):
    colors = dict.fromkeys("RGB", GROUND * 0 + 0.5)
    assert np.array_equal(heights(exr(tmp_path / "a.exr", **colors, height=GROUND)), GROUND)
    assert describe(exr(tmp_path / "b.exr", Y=GROUND * ~HOLE, A=np.float32(~HOLE)))["voids"] == 12


@pytest.mark.parametrize("dtype", ["u1", "u2"])
@pytest.mark.parametrize("color", [lambda n: (n // 8,) * 3, lambda n: (n % 256, 200 - n // 8, 40)])
def test_a_colour_table_only_shows_the_heights(tmp_path, dtype, color):
    stored = (GROUND // (8 if dtype == "u1" else 1)).astype(dtype)
    with rasterio.open(raster(tmp_path / "a.tif", stored, **UTM), "r+") as file:
        file.write_colormap(1, {n: (*color(n), 255) for n in range(int(stored.max()) + 1)})
    assert np.array_equal(heights(tmp_path / "a.tif"), stored)


def test_a_mask_file_marks_voids(tmp_path):
    path = raster(tmp_path / "a.tif", (GROUND * ~HOLE + HOLE).astype("u2"), **UTM)
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False), rasterio.open(path, "r+") as file:
        file.write_mask(~HOLE)
    assert describe(path)["voids"] == 12 and heights(path) == pytest.approx(GROUND, abs=25)
    assert np.array_equal(read_picture(path) == 0, HOLE)


def test_saga_has_a_range_of_voids_and_a_factor(tmp_path):
    path = WRITERS["saga.sdat"](tmp_path / "a.sdat", np.where(HOLE, GROUND / 1000, GROUND))
    header = (tmp_path / "a.sgrd").read_text(encoding="utf-8")
    text(tmp_path / "a.sgrd", header + "NODATA_VALUE = 0;5\nZ_FACTOR = 0,5\n")
    assert describe(path)["voids"] == 12 and np.array_equal(heights(tmp_path / "a.sgrd")[~HOLE], GROUND[~HOLE] / 2)


@pytest.mark.parametrize(("mark", "options"), [(-9999, {}), (-32768, {}), (-3e38, {}), (0, {"void_value": 0.0})])
def test_the_voids_of_a_rotated_grid_are_found_before_it_is_turned(tmp_path, mark, options):
    turned = Affine(26, 15, WEST, 15, -26, NORTH)
    found = heights(
        raster(tmp_path / "a.tif", np.where(HOLE, np.float32(mark), GROUND), crs=UTM["crs"], transform=turned),
        **options,
    )
    assert GROUND.min() - 5 < found.min() and found.max() < GROUND.max() + 5


@pytest.mark.parametrize("name", ["usgs.dem", "erdas.img", "surfer_text.grd", "grid.ASC"])
def test_the_header_of_another_file_is_not_used(tmp_path, name):
    WRITERS["esri.bil"](tmp_path / "site.bil", GROUND[::-1] // 2)
    assert np.array_equal(heights(WRITERS[name]((tmp_path / name).with_stem("site"), GROUND)), GROUND)


def test_nor_by_a_plain_array(tmp_path):
    WRITERS["esri.bil"](tmp_path / "site.bil", GROUND)
    assert np.array_equal(heights(binary(tmp_path / "site.r32", hills(40, 40))), hills(40, 40))
    with pytest.raises(LandscapeError, match=r"header beside it is that of site\.bil"):
        read(binary(tmp_path / "site.flt", GROUND))


def test_nor_the_prj_or_wld_of_another_file(tmp_path):
    text(tmp_path / "site.shp", "a boundary")
    text(tmp_path / "site.prj", rasterio.CRS.from_epsg(4326).to_wkt())
    assert read(WRITERS["points.xyz"](tmp_path / "site.xyz", GROUND))[0].cell_size == CELL
    path = WRITERS["world.png"](tmp_path / "site.png", GROUND)
    text(tmp_path / "site.jpg", "a photo")
    text(tmp_path / "site.wld", "0.5\n0\n0\n-0.5\n5000\n5000\n")
    assert read(path)[0].cell_size == CELL
    (tmp_path / "site.png.aux.xml").unlink()
    assert "site.wld, which may belong to site.jpg" in warnings_of(path)


@pytest.mark.parametrize(
    "entry", ["cellsize ,25", "cellsize;,25", "cellsize\t,25", "cellsize 0,25", "cellsize,0.25,,", '"cellsize",".25"']
)
def test_a_cell_size_of_a_quarter(tmp_path, entry):
    assert read(text(tmp_path / "a.asc", asc(GROUND / 100).replace("cellsize 30.0", entry)))[0].cell_size == 0.25


@pytest.mark.parametrize(("cell", "relief", "is_degrees"), [(1 / 30, 0, True), (0.25, 1, True), (0.25, 0.002, False)])
def test_coarse_cells_without_a_system(tmp_path, cell, relief, is_degrees):
    path = raster(tmp_path / "a.tif", GROUND * relief, transform=Affine(cell, 0, 10, 0, -cell, 20))
    assert describe(path)["cell_size"][1] == pytest.approx(cell * (110_690 if is_degrees else 1), rel=1e-3)


@pytest.mark.parametrize("metres", [GROUND - 715, GROUND * 2, GROUND / 100])
def test_colours_that_count_centimetres(tmp_path, metres):
    codes = np.where(HOLE & (metres.max() > 20), 2**23, np.rint(metres * 100).astype(np.int64) % 2**24)
    path = raster(tmp_path / "a.png", colour_coded(codes), "PNG")
    assert heights(path)[~HOLE] == pytest.approx(metres[~HOLE], abs=0.01)


def test_terrain_rgb_under_the_sea_names_the_other_reading(tmp_path):
    path = raster(tmp_path / "a.png", colour_coded((10000 - GROUND) * 10), "PNG")
    assert heights(path) == pytest.approx(-GROUND) and "centimetre_rgb" in warnings_of(path)


@pytest.mark.parametrize("dtype", ["u1", "<u2", ">u2"])
@pytest.mark.parametrize("layout", ["ga", "ggg", "ggga"])
def test_a_raw_file_of_several_channels(tmp_path, dtype, layout):
    grey = (hills(32, 32) // 8 if dtype == "u1" else hills(32, 32) * 41).astype(dtype)
    channels = [grey if letter == "g" else np.full_like(grey, np.iinfo(dtype).max) for letter in layout]
    assert np.array_equal(
        heights(binary(tmp_path / "a.raw", np.dstack(channels).astype(dtype)), height_scale=1.0), grey
    )


def test_the_first_row_can_be_the_southern(tmp_path):
    assert np.array_equal(heights(binary(tmp_path / "a.r32", hills(32, 32)[::-1]), first_row="south"), hills(32, 32))


@pytest.mark.parametrize(
    ("engine", "name"), [("unity", "height.raw"), ("unreal", "height.png"), ("godot", "height.exr")]
)
def test_an_export_for_an_engine_comes_back_as_it_was(tmp_path, engine, name):
    from landscape_addon.cli import main

    raster(tmp_path / "a.tif", ground := hills(33, 33), **UTM)
    recipe = text(tmp_path / "a.toml", 'format = 1\n[[step]]\ntype = "import"\npath = "a.tif"')
    assert main(["build", str(recipe), "-o", str(tmp_path), "--export", engine, "--texture-size", "16"]) == 0
    terrain, _ = read(next((tmp_path / engine).rglob(name)))
    row, col = np.unravel_index(terrain.heights.argmax(), terrain.shape)
    summit = np.array(np.unravel_index(ground.argmax(), ground.shape)) * CELL
    assert (terrain.heights.min(), terrain.heights.max()) == pytest.approx((ground.min(), ground.max()), abs=3)
    assert np.array([row, col]) * terrain.cell_size == pytest.approx(summit, abs=2 * CELL)
