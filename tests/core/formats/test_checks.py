"""Heights that cannot be ground get a warning with their place, and can be removed."""

import re

import numpy as np
import pytest

from landscape_addon.core.formats import read_terrain
from landscape_addon.core.formats.names import builtin_names
from tests.core.formats.samples import NORTH, UTM, WEST, hills, lidar, raster, read, warnings_of, zipped
from tests.tiles import built

GROUND = (hills(96, 128) / 4).astype(np.float32)


def with_fault(folder, cells, values):
    stored = GROUND.copy()
    stored[cells] = values
    return raster(folder / "a.tif", stored, **UTM)


@pytest.mark.parametrize("resolution", [None, 16])
@pytest.mark.parametrize(
    ("cells", "values", "words"),
    [
        (
            np.s_[10, 20],
            GROUND[10, 20] + 90,
            r"Spikes in 1 cell, up to 8\d m high at x -1305 m, y 1125 m \(391615, 3800685",
        ),
        (np.s_[50:52, 60:62], GROUND[50, 60] - 120, "Pits in 4 cells, up to 11. m deep at x -(105|75) m"),
        (np.s_[:, :30], -999, "in 2,880 cells: -999 m at x -1905 m.*set 'void_value' to -999"),
        (np.s_[40:60, 40:60], 32767, "in 400 cells: 32,767 m"),
    ],
)
def test_a_fault_is_named_with_its_place_and_can_be_removed(tmp_path, cells, values, words, resolution):
    path = with_fault(tmp_path, cells, values)
    assert re.search(words, warnings_of(path, resolution=resolution))
    terrain, notes = read(path, resolution=resolution, remove_outliers=True)
    assert GROUND.min() <= terrain.heights.min() and terrain.heights.max() <= GROUND.max() and "removed" in notes
    if resolution is None:
        changed = terrain.heights != GROUND
        changed[cells] = False
        assert not changed.any()


def test_the_noise_over_a_pond_is_removed(tmp_path):
    noise = np.random.default_rng(0).normal(0, 150, (12, 12))
    path = with_fault(tmp_path, np.s_[40:52, 60:72], GROUND[40:52, 60:72] + noise)
    assert "Spikes" in warnings_of(path) and "Pits" in warnings_of(path)
    assert np.abs(read(path, remove_outliers=True)[0].heights - GROUND).max() < 5


def test_false_low_returns_in_unclassified_lidar_are_removed(tmp_path):
    x, y = np.random.default_rng(0).random((2, 20_000)) * 100
    z = 50 + 0.2 * x - np.where(np.arange(len(x)) < 12, 25, 0)
    path = lidar(tmp_path / "a.las", np.column_stack([WEST + x, NORTH + y, z]), classes=1)
    assert "Pits" in warnings_of(path)
    terrain, _ = read(path, remove_outliers=True)
    assert np.abs(terrain.heights - (60 + 0.2 * terrain.xs))[2:-2, 2:-2].max() < 0.7


def test_feet_taken_for_metres_are_pointed_out_and_not_cut_off(tmp_path):
    path = raster(tmp_path / "a.tif", GROUND + 8650, **UTM)
    assert "no ground on Earth" in warnings_of(path) and warnings_of(path, height_scale=0.3048) == ""
    assert np.array_equal(read_terrain(path, remove_outliers=True).heights, GROUND + 8650)


def test_cliffs_gorges_and_buttes_are_ground(tmp_path):
    stored = GROUND.copy()
    stored[:, 100:] += 90
    stored[20, :90] -= 80
    stored[50:58, 30:38] += 120
    assert warnings_of(raster(tmp_path / "a.tif", stored, **UTM)) == ""
    assert [warnings_of(name) for name in builtin_names()] == [""] * len(builtin_names())


def test_the_head_of_a_gorge_is_no_pit(tmp_path):
    stored = np.full((24, 24), 500, np.float32)
    stored[10, :11], stored[10, 11], stored[10, 12] = 436, 472, 436
    assert warnings_of(raster(tmp_path / "a.tif", stored, **UTM)) == ""
    stored[10, 11] = 500
    assert "Pits in 1 cell" in warnings_of(raster(tmp_path / "b.tif", stored, **UTM))


def test_a_tiled_build_finds_and_removes_them_too(tmp_path):
    path = with_fault(tmp_path, ([10, 90], [20, 100]), GROUND[[10, 90], [20, 100]] + [90, 200])
    step = {"type": "import", "path": str(zipped(tmp_path / "a.zip", {"a.tif": path})), "remove_outliers": True}
    assert built([step], tmp_path / "out", coarse=64) == pytest.approx(GROUND, abs=1)
    report = (tmp_path / "out" / "report.json").read_text(encoding="utf-8")
    assert re.search(r"in 2 cells.* at x 1095 m, y -1275 m", report)
