from collections import Counter

import numpy as np
import pytest
import rasterio
from affine import Affine
from PIL import Image

from landscape_addon import api
from landscape_addon.core.assets.aerial import photo_on
from landscape_addon.core.formats import write_grid
from landscape_addon.core.grid.noise import Fractal
from landscape_addon.core.grid.resample import resample
from landscape_addon.core.grid.window import Window
from landscape_addon.core.model.step import TILINGS, Context
from landscape_addon.core.model.world import Terrain, World
from landscape_addon.core.steps import STEPS
from landscape_addon.core.tiles.manifest import Manifest
from landscape_addon.core.tiles.parts import Part
from tests.tiles import LAND, ROCKS, built, joined, positions, rows
from tests.worlds import run

SHAPING = [
    {**LAND, "style": "ridged"},
    {"type": "mask", "source": "noise"},
    {"type": "noise", "mask": "mask"},
    {"type": "terrace"},
    {"type": "curve", "midlands": 0.4},
    {"type": "smooth"},
    {"type": "sharpen", "radius": 60.0},
    {"type": "smooth", "radius": 700.0, "amount": 0.2},
    {"type": "mask", "source": "slope", "output": "gentle"},
    {"type": "mask", "source": "height", "output": "gentle", "combine": "intersect"},
    {"type": "resample", "resolution": 260},
]
PLANTING = [
    {**LAND, "size": 300.0, "height": 50.0},
    {"type": "scatter", "species": "cabin", "count": 5},
    {**ROCKS, "max_height": 40.0},
    {"type": "forest", "mix": "broadleaf", "spacing": 3.0, "undergrowth": 0.5},
    {"type": "noise", "height": 2.0},
]
IMPORTED = [
    {"type": "import", "path": "builtin:jacksboro", "window": [0.1, 0.3, 0.9, 0.8]},
    {**ROCKS, "spacing": 300.0},
]


@pytest.mark.parametrize("recipe", [SHAPING, PLANTING, IMPORTED], ids=["shaping", "planting", "imported"])
def test_blocks_give_what_the_whole_gives(recipe, tmp_path):
    whole = api.build(recipe)
    whole.write(tmp_path / "whole")
    assert np.array_equal(built(recipe, tmp_path / "tiled"), whole.heights)
    manifest = Manifest.read(tmp_path / "tiled")
    assert manifest.tiled_instances and set(manifest.maps) == set(whole.maps)
    for name, values in whole.maps.items():
        assert np.array_equal(joined(tmp_path / "tiled", name), resample(values, whole.heights.shape))
    assert rows(tmp_path / "tiled") == rows(tmp_path / "whole")
    assert recipe is SHAPING or len(rows(tmp_path / "whole")) > 500


@pytest.mark.parametrize("step", ["amplify", "super_resolve"])
def test_enlarging_in_blocks_gives_what_the_whole_gives(step, tmp_path):
    recipe = [{"type": "import", "path": "builtin:jacksboro", "window": [0, 0, 0.3, 0.15]}, {"type": step, "factor": 2}]
    np.testing.assert_allclose(built(recipe, tmp_path), api.build(recipe).heights, atol=2e-3)
    assert Manifest.read(tmp_path).tiled_instances


def test_a_block_reads_its_part_of_a_photo(tmp_path):
    Image.fromarray(np.random.default_rng(0).integers(0, 255, (160, 240, 3), np.uint8)).save(tmp_path / "photo.png")
    window = Window((40, 60), (7, 30), (21, 60))
    part = Part(np.zeros(window.shape), 1.0, read=window, core=window, lowest=0, highest=0, answers=iter(()))
    whole = photo_on(str(tmp_path / "photo.png"), part.whole, (160, 240), Context())
    seen = photo_on(str(tmp_path / "photo.png"), part, (92, 156), Context())
    assert np.array_equal(seen, whole[:, 28:120, 84:])


def test_a_large_file_keeps_all_its_samples_its_place_and_has_its_voids_filled(tmp_path):
    x, y = np.meshgrid(np.arange(4400), np.arange(90))
    truth = (500 + 40 * np.sin(x / 90) + 0.3 * y).astype(np.float32)
    holed = np.where((abs(x - 1024) < 30) & (abs(y - 40) < 12), -9999, truth)
    placed = Affine(2, 0, 500_000, 0, -2, 4_000_000)
    with rasterio.open(tmp_path / "in.tif", "w", "GTiff", 4400, 90, 1, "EPSG:32612", placed, "float32") as dataset:
        dataset.write(holed, 1)
    heights = built([{"type": "import", "path": str(tmp_path / "in.tif")}], tmp_path / "out", coarse=1024, tiles=(4, 1))
    np.testing.assert_allclose(heights[holed > 0], truth[holed > 0], atol=1e-3)
    assert np.abs(heights - truth).max() < 1
    with rasterio.open(tmp_path / "out/tiles/1_0.tif") as tile:
        assert tile.crs.to_epsg() == 32612 and tile.transform.almost_equals(Affine(2, 0, 502_198, 0, -2, 4_000_000))


def test_a_strip_too_long_to_be_built_whole_has_the_forest_that_it_would_have(tmp_path):
    x, y = np.meshgrid(np.arange(8300), np.arange(70))
    ground = Terrain((300 + 150 * np.sin(x / 500) + 0.1 * y).astype(np.float32), 2.0)
    write_grid(tmp_path / "in.tif", ground.heights, ground)
    forest = {"type": "forest", "mix": "broadleaf", "spacing": 9.0}
    built([{"type": "import", "path": str(tmp_path / "in.tif")}, forest], tmp_path / "out", coarse=2048, tiles=(2, 1))
    groups = run(World(ground), forest)[0].instances
    wanted = np.vstack([group.positions for group in groups])
    found = positions(tmp_path / "out")
    assert len(found) == len(wanted) > 5000
    np.testing.assert_allclose(np.sort(found, axis=0), np.sort(wanted, axis=0), atol=1e-3)
    kinds = Counter(row.split(",")[0] for row in rows(tmp_path / "out"))
    assert all(abs(kinds[group.kind] - len(group)) < 5 for group in groups)


def test_a_window_is_resampled_as_in_the_whole():
    grid = np.random.default_rng(0).random((37, 53), np.float32)
    for shape, cubic in ((90, 131), True), ((90, 53), False), ((11, 17), False):
        window = Window(shape, (3, 10), (9, shape[1]))
        assert np.array_equal(window.fitted(grid, cubic=cubic), resample(grid, shape, cubic=cubic)[window.slices])


def test_columns_of_noise_are_those_of_the_whole():
    noise, xs = Fractal(wavelength=900.0, warp=0.0), np.arange(3000.0)
    assert np.array_equal(noise.on_grid(xs, xs[:9], slice(1777, 2100)), noise.on_grid(xs, xs[:9])[:, 1777:2100])


def test_every_step_says_how_it_is_tiled():
    assert {step.tiling for step in STEPS.values()} == set(TILINGS)
    assert {STEPS[name].tiling for name in ("drain", "rivers", "water", "road", "ridge")} == {"whole"}
