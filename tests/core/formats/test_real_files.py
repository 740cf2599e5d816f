"""Files as people have them, against what GDAL, OpenEXR and laspy read."""

import json

import numpy as np
import pytest
import rasterio

from landscape_addon.core.formats import describe
from tests.core.formats.samples import read
from tests.worlds import measured

GROUND_METRES = {"srtmgl3_degrees.asc": (71.0, 92.5), "N44W072.hgt": (66.3, 92.6)}


def truths(*, clouds):
    listed = json.loads(measured("formats/truth.json").read_text())
    found = [(measured(f"formats/{name}"), truth) for name, truth in listed.items() if ("points" in truth) == clouds]
    assert found
    return found


def test_grids_agree_with_their_truth():
    for path, truth in truths(clouds=False):
        facts, probe = describe(path), truth["probe"]
        assert [facts["rows"], facts["cols"], facts["voids"]] == [*truth["shape"], truth["nodata_count"]], path
        for key in "min", "max", "mean":
            assert facts[key] == pytest.approx(truth[key], rel=1e-6), path
        if truth["cell_size"]:
            assert facts["cell_size"] == pytest.approx(GROUND_METRES.get(path.name, truth["cell_size"]), rel=1e-3), path
        terrain, _ = read(path, cell_size=1.0, height_scale=1.0)
        assert terrain.heights[probe["row"], probe["col"]] == pytest.approx(probe["value"]), path


def test_point_clouds_lie_on_their_ground_returns():
    import laspy

    for path, _ in truths(clouds=True):
        cloud, (terrain, _) = laspy.read(path), read(path, height_scale=1.0)
        x, y, z = np.column_stack([cloud.x, cloud.y, cloud.z])[np.asarray(cloud.classification) == 2].T
        west, south, east, north = terrain.georeference.bounds
        shares = np.column_stack([(x - west) / (east - west), (y - south) / (north - south)])
        misses = terrain.sample(terrain.heights, (shares - 0.5) * terrain.size) - z
        assert np.abs(misses).mean() < 0.15 * z.std(), path


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_terrains_agree_with_gdal():
    paths = [path for path in measured("dem").iterdir() if path.suffix != ".hdr"]
    assert paths
    for path in paths:
        terrain, _ = read(path, height_scale=1.0)
        with rasterio.open(path) as file:
            expected = file.read(1, masked=True)
            assert path.suffix == ".png" or terrain.cell_size == pytest.approx(file.res[0]), path
        assert np.abs(terrain.heights - expected).max() == 0 and np.isfinite(terrain.heights).all(), path
