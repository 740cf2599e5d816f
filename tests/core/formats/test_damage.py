"""A file that is cut, damaged or points elsewhere gives a message, never another error and never a connection."""

import socket
import sqlite3
import struct
import threading
from contextlib import closing

import numpy as np
import pytest
import rasterio
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import netcdf_file

from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.formats import describe, read_picture, write_grid
from landscape_addon.core.formats.datasets import gdal
from landscape_addon.core.model.world import Terrain
from tests.core.formats.samples import UNPLACED, UTM, WRITERS, hills, raster, read, text, zipped

GROUND = hills()
ALL = WRITERS | UNPLACED
FEW = settings(max_examples=15, deadline=None, derandomize=True, database=None)


@pytest.fixture(scope="module", params=ALL)
def sample(request, tmp_path_factory):
    """A file, and the content of it and of those beside it."""
    path = ALL[request.param](tmp_path_factory.mktemp("sample") / request.param, GROUND)
    return path, {file: file.read_bytes() for file in sorted(path.parent.iterdir())}


def heights_or_none(path, files, changed, content):
    for file, original in files.items():
        file.write_bytes(content if file == changed else original)
    try:
        describe(path)
        return read(path, height_scale=1.0)[0].heights
    except LandscapeError as error:
        assert path.stem in str(error)
        return None


@FEW
@given(share=st.floats(0.2, 1, exclude_max=True))
def test_a_cut_file_is_refused_or_has_lost_nothing(sample, share):
    path, files = sample
    heights = heights_or_none(path, files, path, files[path][: int(share * len(files[path]))])
    if heights is not None and path.suffix in (".xyz", ".csv"):  # a table cannot show that whole rows are gone
        assert heights == pytest.approx(GROUND[: len(heights)], abs=1)
    elif heights is not None:
        assert heights == pytest.approx(GROUND, abs=1)


@FEW
@given(data=st.data())
def test_a_damaged_file_gives_a_message_or_finite_heights(sample, data):
    path, files = sample
    changed = data.draw(st.sampled_from(list(files)))
    content = bytearray(files[changed])
    places = st.integers(0, min(len(content), 500) - 1) | st.integers(0, len(content) - 1)
    for place, byte in data.draw(st.lists(st.tuples(places, st.integers(0, 255)), min_size=1, max_size=3)):
        content[place] = byte
    heights = heights_or_none(path, files, changed, content)
    assert heights is None or np.isfinite(heights).all()


@settings(FEW, max_examples=150)
@given(
    content=st.lists(
        st.sampled_from(
            [*'012-.,;\t \n\n\n"#e', "1 2 3\n", "4,5,6\n", "x,y,z\n", "ncols 2\nnrows 2\n", "cellsize ", "nan"]
        )
    ).map("".join)
)
def test_any_text_gives_a_message_or_finite_heights(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.txt"
    heights = heights_or_none(path, {path: b""}, path, content.encode())
    assert heights is None or np.isfinite(heights).all()


@pytest.mark.parametrize("offset", [100, 243])
def test_a_las_header_with_billions_of_records_is_refused_at_once(tmp_path, offset):
    content = bytearray(WRITERS["points.las"](tmp_path / "a.las", GROUND).read_bytes())
    struct.pack_into("<I", content, offset, 4_000_000_000)
    (tmp_path / "a.las").write_bytes(content)
    with pytest.raises(LandscapeError, match="truncated or damaged"):
        read(tmp_path / "a.las")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.tif", "", "is empty"),
        ("a.tif", "<!DOCTYPE html><title>Sign in</title>", "is a web page"),
        ("a.tif", "version https://git-lfs.github.com/spec/v1", "placeholder"),
        ("a.hgt", "PK\3\4....", "is an archive"),
        ("a.png", "words", "not what its ending .png says"),
        ("a.docx", "words", "in no format that can be read"),
    ],
)
def test_a_stand_in_is_named_for_what_it_is(tmp_path, name, content, cause):
    with pytest.raises(LandscapeError, match=cause):
        read(text(tmp_path / name, content))


@pytest.fixture
def address():
    """The address of a server of our own, which nothing may call."""
    calls = []
    with socket.create_server(("127.0.0.1", 0)) as server:

        def hang_up():
            while True:
                with server.accept()[0] as caller:
                    calls.append(caller.recv(100))
                if calls[-1] == b"done":
                    return

        listener = threading.Thread(target=hang_up, daemon=True)
        listener.start()
        yield f"http://127.0.0.1:{server.getsockname()[1]}/a.tif"
        with socket.create_connection(server.getsockname()) as last:
            last.sendall(b"done")
        listener.join()
    assert calls == [b"done"]


def _vrt(address):
    source = f"<SimpleSource><SourceFilename>/vsicurl/{address}</SourceFilename></SimpleSource>"
    return f'<VRTDataset rasterXSize="8" rasterYSize="8"><VRTRasterBand band="1">{source}</VRTRasterBand></VRTDataset>'


@pytest.mark.parametrize("form", ["{}", "/vsicurl/{}", "/vsizip//vsicurl/{}", "zip+{}", "WMS:{}"])
def test_a_network_address_is_not_followed(address, form):
    for use in read, describe, read_picture, lambda path: write_grid(path, GROUND, Terrain(GROUND, 1.0)):
        with pytest.raises(LandscapeError, match="network address"):
            use(form.format(address))


@pytest.mark.parametrize("name", ["a.vrt", "a.tif", "a.png", "a.dem", "a.bmp", "a.asc"])
@pytest.mark.parametrize("padding", [0, 5000])
def test_a_file_that_points_to_one_is_not_followed(tmp_path, address, name, padding):
    path = text(tmp_path / name, " " * padding + _vrt(address))
    with pytest.raises(LandscapeError, match=None if padding else "network address"):
        read(path)
    with pytest.raises(LandscapeError):
        read_picture(path)


def test_nor_is_one_in_a_tag_or_in_the_files_beside_it(tmp_path, address):
    path = raster(tmp_path / "a.tif", GROUND, transform=UTM["transform"])
    for ending in ".ovr", ".msk":
        text(tmp_path / f"a.tif{ending}", _vrt(address))
    text(tmp_path / "a.prj", address)
    tag = f'<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">/vsicurl/{address}</MDI></Metadata>'
    text(tmp_path / "a.tif.aux.xml", f"<PAMDataset><SRS>{address}</SRS>{tag}</PAMDataset>")
    assert read(path, resolution=8)[0].heights.mean() == pytest.approx(GROUND.mean(), abs=1)

    with rasterio.open(tmp_path / "b.tif", "w", "GTiff", 8, 8, 1, dtype="uint8", **UTM) as file:
        file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=f"/vsicurl/{address}")
    with pytest.raises(LandscapeError, match="network address"):
        read(tmp_path / "b.tif", resolution=4)


@pytest.mark.parametrize("name", ["a.vrt", "a.tif", "a.nc", "a.gpkg", "a.img", "a.jp2"])
def test_nor_is_one_inside_an_archive(tmp_path, address, name):
    with pytest.raises(LandscapeError, match=r"a\.zip"):
        read(zipped(tmp_path / "a.zip", {name: _vrt(address).encode()}))


def test_nor_is_one_inside_a_container(tmp_path, address):
    package = WRITERS["package.gpkg"](tmp_path / "a.gpkg", GROUND)
    with closing(sqlite3.connect(package)) as database, database:
        database.execute("UPDATE a SET tile_data = ?", [_vrt(address).encode()])
    with pytest.raises(LandscapeError):
        read(package)

    with netcdf_file(WRITERS["classic.nc"](tmp_path / "a.nc", GROUND), "a") as file:
        mapping = file.variables["transverse_mercator"]
        mapping.crs_wkt = mapping.spatial_ref = mapping.srid = address
    assert np.array_equal(read(tmp_path / "a.nc")[0].heights, GROUND)


@pytest.mark.parametrize("form", ["{}", "/vsicurl/{}", "/vsicurl_streaming/{}"])
def test_gdal_as_it_is_set_up_cannot_reach_an_address(address, form, monkeypatch):
    for name in "no_proxy", "NO_PROXY":
        monkeypatch.setenv(name, "127.0.0.1")
    with gdal(), pytest.raises(rasterio.errors.RasterioIOError):
        rasterio.open(form.format(address))
