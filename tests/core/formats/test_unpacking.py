"""Archives as they are downloaded."""

import gzip
import tarfile
import tempfile

import numpy as np
import pytest

from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.formats import unpacking
from tests.core.formats.samples import CELL, UTM, WRITERS, asc, hills, raster, read, zipped
from tests.core.formats.test_tiles import tile

GROUND = hills()


@pytest.fixture(autouse=True)
def leaves_nothing_behind(tmp_path, monkeypatch):
    (folder := tmp_path / "temporary" / "files").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield
    assert list(folder.parent.rglob("*")) == [folder]


def test_the_heights_are_found_among_what_comes_with_them(tmp_path):
    dem, other = raster(tmp_path / "a.tif", GROUND, **UTM), raster(tmp_path / "b.tif", GROUND * 0, **UTM)
    members = {"N34/N34_DSM.tif": dem, "N34/N34_MSK.tif": other, "N34/browse.png": b"\x89PNG", "README.txt": b"1 2 3"}
    path = zipped(tmp_path / "a.zip", members | {"__MACOSX/N34/._N34_DSM.tif": b"\0\5"})
    terrain, notes = read(path)
    assert np.array_equal(terrain.heights, GROUND) and "Read 'N34_DSM.tif' from a.zip" in notes
    assert not read(path, layer="msk")[0].heights.any()


def test_two_layers_of_one_place_are_not_averaged(tmp_path):
    path = zipped(tmp_path / "a.zip", {"2019.asc": asc(GROUND + 5).encode(), "2024.asc": asc(GROUND).encode()})
    with pytest.raises(LandscapeError, match=r"'2019\.asc' and '2024\.asc' cover the same ground. Set 'layer'"):
        read(path)
    assert np.array_equal(read(path, layer="2024")[0].heights, GROUND)


def test_tiles_in_a_tar_and_in_zips_inside_a_zip(tmp_path):
    tiles = [tile(tmp_path, row, col) for row in (0, 12) for col in (0, 16)]
    with tarfile.open(tmp_path / "a.tar.gz", "w:gz") as tar:
        for path in tiles:
            tar.add(path, path.name)
    inner = {f"{path.stem}.zip": zipped(path.with_suffix(".zip"), {path.name: path}) for path in tiles}
    for path in tmp_path / "a.tar.gz", zipped(tmp_path / "a.zip", inner):
        assert np.array_equal(read(path)[0].heights, GROUND)


def test_a_header_is_found_in_a_zip_and_beside_a_gzip(tmp_path):
    data = WRITERS["esri.bil"](tmp_path / "a.bil", GROUND)
    zipped(tmp_path / "b.zip", {path.name: path for path in tmp_path.glob("a.*")})
    (tmp_path / "a.bil.gz").write_bytes(gzip.compress(data.read_bytes()))
    data.unlink()
    for name in "b.zip", "a.bil.gz":
        terrain, _ = read(tmp_path / name)
        assert np.array_equal(terrain.heights, GROUND) and terrain.cell_size == CELL


def test_a_message_names_the_file_in_the_archive(tmp_path):
    with pytest.raises(LandscapeError) as raised:
        read(zipped(tmp_path / "a.zip", {"b.asc": asc(GROUND)[:-90].encode()}))
    assert str(raised.value).startswith(f"{tmp_path / 'a.zip' / 'b.asc'}: the file is truncated")


@pytest.mark.parametrize("name", ["../../b.asc", "..\\..\\b.asc", "/b.asc", "C:/b.asc"])
def test_a_member_stays_in_the_temporary_folder(tmp_path, name):
    assert np.array_equal(read(zipped(tmp_path / "a.zip", {name: asc(GROUND).encode()}))[0].heights, GROUND)


def test_the_limits_on_what_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(unpacking, "MAX_UNPACKED_BYTES", 2**20)
    monkeypatch.setattr(unpacking, "MAX_MEMBERS", 20)
    (tmp_path / "a.raw.gz").write_bytes(gzip.compress(bytes(2**21)))
    for path in tmp_path / "a.raw.gz", zipped(tmp_path / "a.zip", {f"{n}.raw": bytes(2**19) for n in range(3)}):
        with pytest.raises(LandscapeError, match="unpacks to more than the limit"):
            read(path)
    with pytest.raises(LandscapeError, match="limit of 20 files"):
        read(zipped(tmp_path / "b.zip", {f"{n}.pdf": b"a" for n in range(21)}))
