"""Text as people, Windows and spreadsheets save it."""

import re

import numpy as np
import pytest

from landscape_addon.core.common.errors import LandscapeError
from tests.core.formats.samples import CELL, asc, hills, points_of, read, table, text

GROUND = hills(8, 10) + 0.25
ROWS = table(points_of(GROUND))
FILES = {"a.asc": asc(GROUND), "a.csv": "x,y,z\n" + ROWS, "bare.csv": ROWS, "a.xyz": ROWS.replace(",", " ")}
CHANGES = {
    "crlf": lambda content: content.replace("\n", "\r\n"),
    "cr": lambda content: content.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "blank rows": lambda content: "\n" + content.replace("\n", "\n \n"),
    "title": lambda content: "Höhen, Blatt 12 vom 3. Mai 2024\n\n" + content,
    "tabs": lambda content: re.sub("[ ,]", "\t", content),
    "semicolons": lambda content: content.replace(",", ";"),
    "decimal commas": lambda content: content.replace(",", ";").replace(".", ","),
    "upper case": str.upper,
}


def assert_same(path):
    terrain, _ = read(path)
    assert np.array_equal(terrain.heights, GROUND) and terrain.cell_size == CELL


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("name", FILES)
def test_a_way_of_saving(tmp_path, name, change):
    assert_same(text(tmp_path / name, CHANGES[change](FILES[name])))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("name", FILES)
def test_an_encoding(tmp_path, name, encoding):
    assert_same(text(tmp_path / name, CHANGES["title"](FILES[name]), encoding))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Point,Northing,Easting,Elevation,Note", '{n},{y},{x},{z},"bank, top"'),
        ("", "{n},{x},{y},{z},ground"),
        ('"Z";"X";"Y";', '"{z}";"{x}";"{y}";'),
        ("x;y;z", "{x:,.2f};{y:,.2f};{z:,.2f}"),
        ("//X Y Z", "  {x:e}   {y:.8e}   {z:+}"),
    ],
)
def test_a_layout_of_columns(tmp_path, header, row):
    rows = [row.format(n=n, x=x, y=y, z=z) for n, (x, y, z) in enumerate(points_of(GROUND)[::-1], 1)]
    assert_same(text(tmp_path / "a.csv", "\n".join([header, *rows, ""])))


def test_spaces_between_thousands_make_the_comma_a_decimal_mark(tmp_path):
    rows = "".join(f"{x:,.3f};{y:,.3f};{z:,.3f}\n" for x, y, z in points_of(GROUND))
    assert_same(text(tmp_path / "a.csv", rows.replace(",", "\u202f").replace(".", ",")))


@pytest.mark.parametrize("header", ["lat,lon,ele\n", ""])
def test_latitude_may_come_first(tmp_path, header):
    rows = "".join(f"{-row / 1000},{140 + col / 1000},{z}\n" for (row, col), z in np.ndenumerate(GROUND))
    terrain, _ = read(text(tmp_path / "a.csv", header + rows))
    assert np.array_equal(terrain.heights, GROUND) and terrain.cell_size == pytest.approx(111.3, abs=0.1)


def test_a_header_can_name_feet(tmp_path):
    assert read(text(tmp_path / "a.csv", "x,y,z (ft)\n" + ROWS))[0].heights == pytest.approx(GROUND * 0.3048)


@pytest.mark.parametrize("missing", ["", "n/a", "#DIV/0!", "NaN", "-9999"])
def test_a_missing_height_is_a_void(tmp_path, missing):
    lines = FILES["a.csv"].split("\n")
    lines[35] = lines[35].rpartition(",")[0] + f",{missing}"
    terrain, notes = read(text(tmp_path / "a.csv", "\n".join(lines)))
    assert "Filled 1 void" in notes and terrain.heights == pytest.approx(GROUND, abs=30)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1,500;2,500;3,250\n4,500;2,500;3,750\n1,500;7,500;3,125\n", "may mark decimals or thousands"),
        (ROWS.replace(".", ","), "commas may part columns or decimals"),
        ("x,y,z\n0,0,1\n1,0,about 2\n0,1,3\n", "line 3 has 'about 2'"),
        ("x,y,z\n0,0,\n1,0,\n", "line 2 has '' where a number for 'z' belongs"),
        ("x,y\n0,0\n1,0\n", "has no column for z"),
        ("x,y,z\n", "no points"),
        ("0,0,1\n1,0,2\n2,0,3\n", "spread in both x and y"),
        (ROWS[:-20], "line 80.*truncated"),
        (ROWS[:-6], "truncated inside its last height"),
        ("".join(ROWS.splitlines(keepends=True)[:-4]), "lacks the last 4 of 80 points"),
        (FILES["a.asc"][:-40], "truncated: it has 75 heights for 10 × 8"),
        (FILES["a.asc"][:-6], "truncated inside its last height"),
        (FILES["a.asc"].replace("cellsize", "#"), "no 'cellsize'"),
        (FILES["a.asc"].replace("ncols 10", "ncols 1000000000"), "too short for"),
    ],
    ids=lambda value: value[:30],
)
def test_text_that_is_ambiguous_or_incomplete_is_refused(tmp_path, content, cause):
    with pytest.raises(LandscapeError, match=rf"a\.txt: .*{cause}"):
        read(text(tmp_path / "a.txt", content))


def test_a_last_height_of_zero_is_not_taken_for_a_cut(tmp_path):
    assert read(text(tmp_path / "a.asc", FILES["a.asc"].rpartition(" ")[0] + " 0"))[0].heights[-1, -1] == 0


def test_text_over_the_limit_is_refused_unread(tmp_path):
    with text(tmp_path / "a.xyz", ROWS).open("r+b") as file:
        file.truncate(2**29 + 1)
    with pytest.raises(LandscapeError, match="limit of 512 MB"):
        read(tmp_path / "a.xyz")


def test_a_grid_whose_first_row_has_no_position_is_not_taken_for_truncated(tmp_path):
    (path := tmp_path / "a.csv").write_text("x,y,z\nNA" + ROWS[ROWS.index(",") :])
    assert read(path)[0].heights[1:] == pytest.approx(GROUND[1:], abs=0.01)
