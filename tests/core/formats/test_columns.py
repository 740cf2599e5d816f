"""Points and surveys choose their columns in one way."""

import numpy as np
import pytest

from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.formats import describe
from landscape_addon.core.formats.positions import read_positions
from tests.core.formats.samples import CELL, hills, points_of, read, text
from tests.worlds import build

GROUND = hills(8, 10) + 0.25
POINTS = points_of(GROUND)
PLOT = np.random.default_rng(0).uniform(0, (300, 100), (40, 2)).round(2)


def written(folder, header, row, points=POINTS):
    """`row` may use x, y and z; n, which counts rows; s, a shuffled id; and e, an error."""
    rng = np.random.default_rng(0)
    extras = zip(rng.permutation(len(points)) + 500, rng.uniform(0.01, 0.09, len(points)).round(3), strict=True)
    rows = [
        row.format(n=n, s=s, e=e, **dict(zip("xyz", point, strict=False)))
        for n, (point, (s, e)) in enumerate(zip(points, extras, strict=True), 1)
    ]
    return text(folder / "a.csv", "\n".join([header, *rows, ""]))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("easting,northing,elevation,h_acc", "{x},{y},{z},{e}"),
        ("n,easting,northing,elevation", "{n},{x},{y},{z}"),
        ("n,e,n,h", "{n},{x},{y},{z}"),
        ("x_err,y_err,z_sd,XCoord,YCoord,Elev", "{e},{e},{e},{x},{y},{z}"),
        ("northing,easting,dtm", "{y},{x},{z}"),
        ("northing easting surface", "{y} {x} {z}"),
        ("pointid,grid_code,POINT_X,POINT_Y", "{n},{z},{x},{y}"),
        ("x,y,height,elevation", "{x},{y},{e},{z}"),
        ("x,y,antenna height,intensity,ground level", "{x},{y},1.8,{s},{z}"),
        ("Point ID, Northing, Easting, Elevation (m), Note", "{n}, {y}, {x}, {z}, bank {n}"),
        ("x,y,Elev Number", "{x},{y},{z}"),
        ("x,y,h,alt", "{x},{y},{z},{y}"),
        ("x,y,level,height", "{x},{y},{z},{y}"),
        ("x,y,z2,z", "{x},{y},{y},{z}"),
        ("x,y,signal level,h", "{x},{y},{y},{z}"),
        ("x,y,water level,depth_x,bed level", "{x},{y},{y},{x},{z}"),
        ("x,y,HeightAboveGround,Elev_NAVD88", "{x},{y},{y},{z}"),
        ("x,y,z,elevation", "{x},{y},0,{z}"),
        ("x,y,Kote,Code", "{x},{y},{z},{s}"),
        ("z_obs,y_obs,x_obs", "{z},{y},{x}"),
        ("band,y,x,spatial_ref,band_data", "1,{y},{x},0,{z}"),
        ("X (Northing),Y (Easting),Z", "{y},{x},{z}"),
        ("col1,col2,col3", "{x},{y},{z}"),
        ("zone,Y_UTM_zone11,X_UTM_zone11,canopy height", "11,{y},{x},{z}"),
        ("id,a,b,c", "{s},{x},{y},{z}"),
        ("", "{s},{x},{y},{z}"),
        ("", "{n},{z},{x},{y}"),
        ("", "{x} {y} {e} {z}"),
        ("", "{x} {y} {z} {e} {n}"),
    ],
)
def test_the_columns_of_points(tmp_path, header, row):
    terrain, notes = read(written(tmp_path, header, row))
    assert np.array_equal(terrain.heights, GROUND) and terrain.cell_size == CELL
    assert " as z; 'table_columns' changes that" in notes


def test_the_first_row_of_a_wide_grid_is_not_a_counter(tmp_path):
    rows = "".join(f"{col} {-row} {z} 255\n" for (row, col), z in np.ndenumerate(hills(3, 400)))
    assert np.array_equal(read(text(tmp_path / "a.xyz", rows))[0].heights, hills(3, 400))


@pytest.mark.parametrize(
    ("header", "across", "up"),
    [
        ("x (ft),y (ft),z (m)", 0.3048, 1),
        ("easting_ftUS,northing_ftUS,elev", 1200 / 3937, 1200 / 3937),
        ("x [km],y [km],z", 1000, 1),
        ("x,y,z\nm,m,cm", 1, 0.01),
        ("x,y,ELEVFT", 1, 0.3048),
        ("x,y,Z_NAVD88ft", 1, 0.3048),
        ("x,y,Elevation in feet above sea level", 1, 0.3048),
        ("x,y,Depth_ft_MLLW", 1, -0.3048),
        ("x,y,Depth (fathoms)", 1, -1.8288),
    ],
)
def test_units_in_headings(tmp_path, header, across, up):
    terrain, _ = read(written(tmp_path, header, "{x},{y},{z}"))
    assert terrain.cell_size == pytest.approx(CELL * across) and terrain.heights == pytest.approx(GROUND * up)


@pytest.mark.parametrize(
    ("header", "row", "cause", "asked"),
    [
        ("x,y,z_first,z_last", "{x},{y},{s},{z}", "z could be 'z_first' or 'z_last'", "z=z_last"),
        ("x,y,H,h", "{x},{y},{s},{z}", "z could be 'H' or 'h'", "z=h"),
        ("x,y,may,june", "{x},{y},{e},{z}", "z could be 'may' or 'june'", "x, y, JUNE"),
        ("x1,y1,x2,y2,z", "{y},{x},{x},{y},{z}", "x could be 'x1' or 'x2'", "x=3; y=4"),
    ],
)
def test_an_ambiguity_is_refused_by_name_until_it_is_settled(tmp_path, header, row, cause, asked):
    path = written(tmp_path, header, row)
    with pytest.raises(LandscapeError, match=f"{cause}.*'table_columns'"):
        read(path)
    assert np.array_equal(build({"type": "import", "path": path, "table_columns": asked}).terrain.heights, GROUND)


@pytest.mark.parametrize(
    ("header", "asked", "cause"),
    [
        ("", "", "has no column for z"),
        ("id,x,y", "", "has no column for z"),
        ("a,b,c", "z=d", "has no column 'd'.*'a', 'b', 'c'"),
        ("a,b,c", "w=a", "Write it as x=NAME"),
        ("a,b,c", "a,a,b", "one column twice"),
    ],
)
def test_columns_that_cannot_serve(tmp_path, header, asked, cause):
    with pytest.raises(LandscapeError, match=cause):
        read(written(tmp_path, header, "{n},{x},{y}"), table_columns=asked)


@pytest.mark.parametrize("header", ["x,y,H,h", "x,y,h_ell,h_ortho", "x,y,z_dem,elevation"])
def test_the_same_ground_from_two_datums_is_no_ambiguity(tmp_path, header):
    path = text(tmp_path / "a.csv", header + "\n" + "".join(f"{x},{y},{z},{z + 48}\n" for x, y, z in POINTS))
    assert np.array_equal(read(path)[0].heights, GROUND)


def test_degrees_that_count_west_and_south(tmp_path):
    rows = (f"{1 + row / 3600},{70 - col / 3600},{z}\n" for (row, col), z in np.ndenumerate(GROUND))
    terrain, _ = read(text(tmp_path / "a.csv", "Lat_S,Longitude (W),elev\n" + "".join(rows)), cell_size=1.0)
    assert np.array_equal(terrain.heights, GROUND)
    assert terrain.georeference.bounds[::3] == pytest.approx((-70, -1), abs=1e-3)


def test_degrees_minutes_and_seconds(tmp_path):
    rows = (f"0°30'{row + 10}\"S,70°0'{50 - col}\"W,{z}\n" for (row, col), z in np.ndenumerate(GROUND))
    path = text(tmp_path / "a.csv", "latitude,longitude,value\n" + "".join(rows))
    assert describe(path)["cell_size"] == pytest.approx([30.92, 30.72], abs=0.01)
    assert np.array_equal(read(path, cell_size=1.0)[0].heights, GROUND)


@pytest.mark.parametrize(
    ("header", "row", "asked"),
    [
        ("xcoord,ycoord,sp", "{x},{y},oak", ""),
        ("treeID,gx,gy,species", "{n},{x},{y},oak", ""),
        ("x_err,y_err,Easting,Northing,kind", "{e},{e},{x},{y},oak", ""),
        ("n,N,E,type", "{n},{y},{x},oak", ""),
        ("Plot 7", "{n},{x},{y},oak", ""),
        ("", "T{n};{x};{y};oak", ""),
        ("up,along,what", "{y},{x},oak", "x=along, y=up, kind=what"),
        ("up,along,what", "{y},{x},oak", "2, 1, 3"),
    ],
)
def test_the_columns_of_a_survey(tmp_path, header, row, asked):
    survey = read_positions(written(tmp_path, header, row, PLOT), asked)
    assert np.array_equal(survey.places, PLOT) and set(survey.kinds) == {"oak"}
    assert "'table_columns' changes that" in survey.notes[0].text


@pytest.mark.parametrize(
    ("header", "places"),
    [
        ("x (ft),y (ft)", PLOT / 0.3048),
        ("x,y", PLOT / [78_627, 111_195] + [7, 45]),
        ("decimalLongitude,decimalLatitude", (PLOT / [78_627, 111_195] + [359.998, 225]) % 360 - 180),
        ("", (PLOT / [78_627, 111_195] + [-120, 45])[:, ::-1]),
    ],
)
def test_a_survey_comes_in_metres(tmp_path, header, places):
    found = read_positions(written(tmp_path, header, "{x},{y}", places)).places
    assert found - found.mean(axis=0) == pytest.approx(PLOT - PLOT.mean(axis=0), abs=0.05)


def test_kinds_have_one_spelling_and_no_control_codes(tmp_path):
    kinds = ["Fir", "fir", "\x1b[32mfir\x1b[0m", "FIR.", "red\x07oak"]
    path = text(tmp_path / "a.csv", "x,y,kind\n" + "".join(f"{n},{n % 2},{kind}\n" for n, kind in enumerate(kinds)))
    assert read_positions(path).kinds == ["fir"] * 4 + ["red oak"]
