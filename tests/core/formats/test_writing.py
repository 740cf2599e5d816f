import json
import os

import numpy as np
import OpenEXR
import pytest
import rasterio
from affine import Affine

from landscape_addon import api
from landscape_addon.cli import main
from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.formats import write_grid
from landscape_addon.core.model.world import Terrain
from tests.core.formats.samples import UTM, hills, raster, read
from tests.worlds import HILLS

GROUND = hills() * np.float32(1.0137) - 900
ENDINGS = ["tif", "png", "exr", "r16"]
MASKED = [HILLS, {"type": "mask", "source": "height", "output": "high"}]
PLACES = {
    "utm": (UTM, {}),
    "rescaled": (UTM, {"cell_size": 2.0}),
    "degrees": ({"crs": "EPSG:4326", "transform": Affine(0.001, 0, 10, 0, -0.001, 60)}, {}),
    "feet": ({"crs": "EPSG:2227+6360", "transform": Affine(10, 0, 6e6, 0, -10, 2.1e6)}, {}),
    "nowhere": ({}, {"cell_size": 0.01}),
}


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("ending", ENDINGS)
def test_heights_read_back_to_the_formats_precision(tmp_path, ending, place):
    terrain, _ = read(raster(tmp_path / "in.tif", GROUND, **PLACES[place][0]), **PLACES[place][1])
    write_grid(tmp_path / f"Höhe.{ending.upper()}", terrain.heights, terrain)
    back, notes = read(tmp_path / f"Höhe.{ending.upper()}")
    precision = 0 if ending in ("tif", "exr") else 0.52 * np.ptp(terrain.heights) / 65535
    assert np.abs(back.heights - terrain.heights).max() <= precision
    assert back.cell_size == pytest.approx(terrain.cell_size) and "ssumed" not in notes
    if terrain.georeference:
        assert back.georeference.bounds == pytest.approx(terrain.georeference.bounds, rel=1e-12)
        assert rasterio.CRS.from_wkt(back.georeference.crs) == rasterio.CRS.from_wkt(terrain.georeference.crs)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_other_programs_read_the_files(tmp_path):
    terrain, _ = read(raster(tmp_path / "in.tif", GROUND, **UTM))
    for ending in ENDINGS:
        write_grid(tmp_path / f"a.{ending}", GROUND, terrain)
    with rasterio.open(tmp_path / "a.tif") as file:
        assert (file.crs, file.transform) == tuple(UTM.values()) and np.array_equal(file.read(1), GROUND)
    assert np.array_equal(OpenEXR.File(str(tmp_path / "a.exr")).channels()["Y"].pixels, GROUND)
    levels, label = np.fromfile(tmp_path / "a.r16", "<u2"), json.loads((tmp_path / "a.r16.json").read_text())
    assert (levels.min(), levels.max(), label["rows"], label["columns"]) == (0, 65535, 24, 32)
    assert levels * label["height_scale"] + label["height_offset"] == pytest.approx(GROUND.ravel(), abs=0.01)
    with rasterio.open(tmp_path / "a.png") as file:
        assert np.array_equal(file.read(1).ravel(), levels)


def test_an_export_that_another_program_cropped_has_the_size_of_the_crop(tmp_path):
    write_grid(tmp_path / "a.tif", GROUND, read(raster(tmp_path / "in.tif", GROUND, **UTM))[0])
    with (
        rasterio.open(tmp_path / "a.tif") as whole,
        rasterio.open(raster(tmp_path / "b.tif", GROUND[:8, :8], **UTM), "r+") as crop,
    ):
        crop.update_tags(**whole.tags())
    assert read(tmp_path / "b.tif")[0].size == (240, 240)


@pytest.mark.parametrize("ending", ENDINGS)
def test_flat_ground_reads_back(tmp_path, ending):
    flat = Terrain(np.full((4, 6), 12.5, np.float32), 2.0)
    write_grid(tmp_path / f"a.{ending}", flat.heights, flat)
    assert np.array_equal(read(tmp_path / f"a.{ending}")[0].heights, flat.heights)


def test_a_mask_is_not_stretched(tmp_path):
    write_grid(tmp_path / "a.r16", np.array([[0.2, 0.4]] * 2, np.float32), Terrain(GROUND, 1.0), heights=False)
    assert np.fromfile(tmp_path / "a.r16", "<u2").tolist() == [13107, 26214] * 2


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on file size")
@pytest.mark.parametrize("ending", ENDINGS)
def test_a_write_that_fails_leaves_the_old_file(tmp_path, ending):
    import resource

    path, rough = tmp_path / f"a.{ending}", np.random.default_rng(0).random((1100, 1100), np.float32)
    write_grid(path, GROUND, Terrain(GROUND, 1.0))
    before, limits = {file: file.read_bytes() for file in tmp_path.iterdir()}, resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**21, limits[1]))
    try:
        with pytest.raises(LandscapeError, match="cannot be written"):
            write_grid(path, rough, Terrain(rough, 1.0))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_a_script_exports_heights_and_maps(tmp_path):
    landscape = api.build(MASKED)
    assert landscape.export(tmp_path / "a.exr") == [tmp_path / "a.exr"]
    assert tmp_path / "a_high.exr" in landscape.export(tmp_path / "a.exr", maps=True)
    assert np.array_equal(read(tmp_path / "a.exr")[0].heights, landscape.heights)
    assert np.array_equal(read(tmp_path / "a_high.exr")[0].heights, landscape.maps["high"])
    with pytest.raises(LandscapeError, match="the Import step reads it"):
        api.build([{"type": "import", "path": tmp_path / "a_high.exr"}]).export(tmp_path / "a_high.exr")


def test_the_command_exports_beside_its_geotiffs(tmp_path):
    api.save_recipe(MASKED, tmp_path / "a.toml")
    assert main(["build", str(tmp_path / "a.toml"), "-o", str(tmp_path), "--export", "png", "--export", "r16"]) == 0
    for name in "height.png", "height.r16", "maps/high.png":
        exact = read((tmp_path / name).with_suffix(".tif"), height_scale=1.0)[0]
        assert read(tmp_path / name)[0].heights == pytest.approx(exact.heights, abs=2e-3)
