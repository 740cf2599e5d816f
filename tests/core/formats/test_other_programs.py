"""Files with the habits of the programs that write them: xarray, GMT, ENVI, ArcInfo and the national surveys."""

import numpy as np
import pytest
import rasterio
from affine import Affine
from scipy.io import netcdf_file

from landscape_addon.core.common.errors import LandscapeError
from tests.core.formats.samples import CELL, NORTH, UTM, WEST, asc, edited, hills, raster, read, text, zipped

GROUND = hills()
METRES = {"units": "m"}, {"units": "m"}
PROJECTED = tuple({"units": "m", "standard_name": f"projection_{axis}_coordinate"} for axis in "yx")


def netcdf(folder, variables, *, names="yx", axes=None, attributes=METRES, x_first=False):
    """`variables` are values and attributes by name. `names`, `axes` and `attributes` are those of y and of x."""
    rows, cols = next(iter(variables.values()))[0].shape
    axes = axes or (NORTH - CELL * np.arange(rows), WEST + CELL * np.arange(cols))
    with netcdf_file(folder / "a.nc", "w") as file:

        def add(name, values, dimensions, own):
            variable = file.createVariable(name, values.dtype, dimensions)
            variable[:] = values
            for key, value in own.items():
                setattr(variable, key, value)

        for name, values, own in zip(names, axes, attributes, strict=True):
            file.createDimension(name, len(values))
            add(name, values, (name,), own)
        for name, (values, own) in variables.items():
            add(name, values.T if x_first else values, tuple(names)[:: -1 if x_first else 1], own)
    return folder / "a.nc"


def assert_reads(path, expected=GROUND, **options):
    terrain, _ = read(path, **options)
    assert terrain.heights == pytest.approx(expected, abs=0.02) and terrain.cell_size == pytest.approx(CELL)


@pytest.mark.parametrize("ground", [GROUND, GROUND[:, :24]])
@pytest.mark.parametrize("x_first", [False, True])
@pytest.mark.parametrize(
    ("names", "attributes"), [("yx", ({}, {})), (("northing", "easting"), METRES), (("yc", "xc"), PROJECTED)]
)
def test_netcdf_axes_place_the_grid_in_either_order(tmp_path, ground, x_first, names, attributes):
    assert_reads(netcdf(tmp_path, {"z": (ground, {})}, names=names, attributes=attributes, x_first=x_first), ground)


@pytest.mark.parametrize("x_first", [False, True])
@pytest.mark.parametrize("from_south", [False, True])
def test_netcdf_axes_that_single_precision_has_rounded(tmp_path, x_first, from_south):
    order = np.s_[:: -1 if from_south else 1]
    axes = (NORTH - 1.1 * np.arange(24))[order].astype("f4"), (WEST + 1.1 * np.arange(32)).astype("f4")
    terrain, _ = read(netcdf(tmp_path, {"z": (GROUND[order], {})}, axes=axes, x_first=x_first))
    assert terrain.heights == pytest.approx(GROUND, abs=4) and terrain.cell_size == pytest.approx(1.1, abs=0.01)


def test_netcdf_axes_in_kilometres_and_uneven_ones(tmp_path):
    attributes = [{"units": "km", "axis": axis} for axis in "YX"]
    axes = 3801 - 0.03 * np.arange(24), 391 + 0.03 * np.arange(32)
    assert_reads(netcdf(tmp_path, {"z": (GROUND, {})}, names=("yc", "xc"), axes=axes, attributes=attributes))
    with pytest.raises(LandscapeError, match="not evenly spaced"):
        read(netcdf(tmp_path, {"z": (GROUND, {})}, axes=(np.cumsum(np.linspace(20, 40, 24)), axes[1])))


@pytest.mark.parametrize(
    "variables",
    [
        {"elevation_max": (GROUND + 9, {}), "elevation": (GROUND, {})},
        {"snow_depth": (0 * GROUND, {}), "orog": (GROUND, {"standard_name": "surface_altitude"})},
        {"z": (GROUND / 0.3048, {"long_name": "Elevation [ft]"})},
        {"z": (-GROUND, {"long_name": "depth [m]", "positive": "down"})},
        {"z": (GROUND, {"long_name": "mean of 30 ft cells", "valid_min": GROUND.min(), "valid_max": GROUND.max()})},
    ],
)
def test_netcdf_variables(tmp_path, variables):
    assert_reads(netcdf(tmp_path, variables))


def test_netcdf_voids_below_the_valid_minimum(tmp_path):
    stored = GROUND.copy()
    stored[5, 5] = -500
    terrain, notes = read(netcdf(tmp_path, {"z": (stored, {"valid_min": 0.0})}))
    assert terrain.heights == pytest.approx(GROUND, abs=9) and "Filled 1 void" in notes


def test_a_geotiff_made_from_netcdf_keeps_its_direction(tmp_path):
    with rasterio.open(path := raster(tmp_path / "a.tif", GROUND, **UTM), "r+") as file:
        file.update_tags(1, positive="down")
    assert_reads(path, -GROUND)


def test_a_band_of_extremes_comes_after_the_heights(tmp_path):
    path = raster(tmp_path / "a.tif", np.stack([GROUND - 9, GROUND]), **UTM)
    assert_reads(edited(path, descriptions=["elevation_min", "elevation"]))


def test_arcinfo_counts_units_to_the_metre(tmp_path):
    text(tmp_path / "a.prj", "Projection UTM\nZone 11\nZunits 100.0\nUnits METERS\nParameters\n")
    assert_reads(text(tmp_path / "a.asc", asc(GROUND * 100)))


@pytest.mark.parametrize("angle", [30, -75, 90, None])
def test_a_rotated_envi_grid_lies_as_the_same_geotiff_does(tmp_path, angle):
    turn = Affine.scale(1, -1) if angle is None else Affine.rotation(angle)
    place = UTM | {"transform": Affine(CELL * turn.a, -CELL * turn.b, WEST, CELL * turn.d, -CELL * turn.e, NORTH)}
    envi, tiff = (
        read(raster(tmp_path / name, GROUND, driver, **place))[0]
        for name, driver in (("a.img", "ENVI"), ("b.tif", "GTiff"))
    )
    assert envi.heights == pytest.approx(tiff.heights, abs=0.02)
    assert envi.georeference.bounds == pytest.approx(tiff.georeference.bounds, abs=0.01)


def test_what_is_taken_from_an_archive(tmp_path):
    west = raster(tmp_path / "w.tif", GROUND[:, :16], **UTM)
    place = UTM | {"transform": Affine(CELL, 0, WEST + 16 * CELL, 0, -CELL, NORTH)}
    east = raster(tmp_path / "e.tif", GROUND[:, 16:], **place)
    other = raster(tmp_path / "o.tif", 0 * GROUND, **UTM)
    assert_reads(zipped(tmp_path / "a.zip", {"SC99.tif": west, "SD09.tif": east, "hillshade/SC99.tif": other}))
    assert_reads(zipped(tmp_path / "b.zip", {"E6_DEM.tif": west, "E7_DEM.tif": east, "E6_DEM_QL.tif": other}))


@pytest.mark.parametrize("ending", ["16bit", "1024"])
def test_tiles_whose_names_end_in_another_number(tmp_path, ending):
    stored = GROUND.astype(np.uint16)
    paths = [
        raster(tmp_path / f"hills_{x}_{y}_{ending}.png", stored[12 * y : 12 * y + 12, 16 * x : 16 * x + 16], "PNG")
        for x, y in np.ndindex(2, 2)
    ]
    assert_reads(paths, cell_size=CELL, height_scale=1.0)
