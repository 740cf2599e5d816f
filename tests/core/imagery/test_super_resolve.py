import sys

import numpy as np
import pytest
from scipy import ndimage

from landscape_addon.cli import main
from landscape_addon.core.common.archives import write_archive
from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.formats import read_terrain
from landscape_addon.core.grid.resample import block_means
from landscape_addon.core.grid.srgb import to_srgb
from landscape_addon.core.imagery import cues
from landscape_addon.core.imagery.enlarging import super_resolve
from landscape_addon.core.imagery.mock_photos import mock_photo
from landscape_addon.core.imagery.network import SHIPPED, infer, read_weights
from landscape_addon.core.model.world import Terrain, World
from tests.aerials import SAMPLES, level, save
from tests.worlds import DEMS, measured, run

STEP = {"type": "super_resolve"}


@pytest.fixture(scope="module")
def weights():
    return read_weights()


@pytest.fixture(scope="module")
def canyon():
    return read_terrain(DEMS / "grandcanyon.tif").heights[128:320, 128:384]


def error(found, true):
    """As a share of a cubic spline's."""
    cubic = ndimage.zoom(block_means(true, 4), 4, order=3, mode="reflect", grid_mode=True)
    return np.sqrt(np.mean((found - true) ** 2) / np.mean((cubic - true) ** 2))


@pytest.mark.parametrize(("name", "most"), [("gabilan.bil", 0.62), ("norway.png", 0.8)])
def test_terrains_kept_out_of_training_come_out_truer_than_by_a_cubic(weights, name, most):
    heights = read_terrain(measured(f"dem/{name}")).heights
    true = heights[len(heights) // 2 - 128 :, heights.shape[1] // 2 - 128 :][:256, :256]
    assert error(super_resolve(block_means(true, 4), weights)[0], true) < most


def test_its_own_photo_helps_and_no_other_harms(weights, canyon):
    own, other = (mock_photo(ground, np.random.default_rng(3)) for ground in (canyon, canyon[::-1, ::-1]))
    photos = None, own, other, own * 0.004, np.full_like(own, 0.2)
    alone, helped, *rest = (error(super_resolve(block_means(canyon, 4), weights, one)[0], canyon) for one in photos)
    assert alone < 0.88 and helped < 0.95 * alone and max(rest) < 1.001 * alone


def test_tiles_leave_no_seams(weights):
    true = np.tile(read_terrain(DEMS / "grandcanyon.tif").heights[200:296], 2)[:, :800]
    coarse, photo = block_means(true, 4), mock_photo(true, np.random.default_rng(3))
    (whole, used), (tiled, _) = (super_resolve(coarse, weights, photo, tile=tile) for tile in (512, 70))
    assert used > 0.5 and np.abs(whole - tiled).max() < 1e-3 * (whole - cues.enlarged(coarse)).std()


def test_relief_height_and_direction_do_not_matter(weights, canyon):
    coarse = block_means(canyon, 4)[:20, :28]
    found = super_resolve(coarse, weights)[0]
    assert np.allclose(super_resolve(coarse / 100 - 7, weights)[0], found / 100 - 7, atol=1e-4)
    assert np.allclose(super_resolve(np.rot90(coarse), weights)[0], np.rot90(found), atol=0.01)


@pytest.mark.parametrize("factor", [2, 3, 4, 8])
def test_each_cell_keeps_its_mean_height(canyon, factor):
    coarse = Terrain(canyon[:13, :18], 60.0)
    fine = run(World(coarse), STEP | {"factor": factor})[0].terrain
    assert fine.size == pytest.approx(coarse.size)
    assert np.allclose(block_means(fine.heights, factor), coarse.heights, atol=0.01)


def test_level_ground_stays_level():
    assert np.abs(run(level(), STEP)[0].terrain.heights).max() < 1e-9


def test_the_step_reads_a_photo_and_honours_a_mask(canyon, tmp_path):
    photo = save(tmp_path / "a.png", np.uint8(255 * to_srgb(mock_photo(canyon, np.random.default_rng(3)))))
    world = World(Terrain(block_means(canyon, 4), 240.0)).with_maps({"west": np.float32(np.indices((48, 64))[1] < 32)})
    plain = run(world, STEP)[0].terrain.heights
    helped, notes = run(world, STEP | {"photo": photo, "mask": "west"})
    west, east = (error(helped.terrain.heights[at], canyon[at]) for at in (np.s_[:, :120], np.s_[:, 136:]))
    assert west < 0.95 * error(plain[:, :120], canyon[:, :120]) and east > 0.95 and "% of the terrain" in notes[0]


def test_bad_factors_and_weights_are_refused(weights, tmp_path):
    write_archive(tmp_path / "bad.npz", "weights", 1, weights | {"detail": weights["detail"] * np.nan})
    for settings, message in (
        ({"factor": 5}, "must be one of 2, 3, 4, 6"),
        ({"network": str(tmp_path / "bad.npz")}, "'detail' holds numbers that are not finite"),
        ({"network": str(SAMPLES / "classifier1.npz")}, "not a weights file"),
    ):
        with pytest.raises(LandscapeError, match=message):
            run(level(), STEP | settings)


def test_weights_of_format_1_still_give_the_same_heights(canyon):
    """The sample is the largest twentieth of trained weights, which keeps it small."""
    true = canyon[:96, :96]
    south, east = np.gradient(true, 62)
    photo = np.clip(0.3 + 0.1 * (east + south), 0.02, 1) * np.float32([1, 0.9, 0.7])[:, None, None]
    found, used = super_resolve(block_means(true, 4), read_weights(SAMPLES / "weights1.npz"), photo)
    assert used > 0.5 and np.allclose(found[::3, ::3], np.load(SAMPLES / "weights1_heights.npy"), atol=0.01)


def test_the_shipped_weights_are_small():
    assert SHIPPED.stat().st_size < 5e6


def test_training_says_what_it_lacks(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "torch", None)
    monkeypatch.delitem(sys.modules, "landscape_addon.core.imagery.training", raising=False)
    for terrain, output, message in (
        ("carrizo.tif", "mine.npz", "needs PyTorch"),
        ("carrizo.tif", "mine.tif", "ends in .npz"),
        ("rocky_mountain_park.tif", "mine.npz", "needs at least"),
    ):
        assert main(["train", str(DEMS / terrain), "-o", str(tmp_path / output)]) == 2
        assert message in capsys.readouterr().err
    assert not any(tmp_path.iterdir())


def test_pytorch_and_numpy_run_the_same_network(weights, canyon):
    torch = pytest.importorskip("torch")
    from landscape_addon.core.imagery.training import forward

    relief, unit = cues.relief_cues(block_means(canyon, 4))
    seen = cues.photo_cues(block_means(canyon, 4), mock_photo(canyon, np.random.default_rng(3)), unit)
    tensors = {name: torch.tensor(values) for name, values in weights.items()}
    found = forward(tensors, torch.tensor(relief)[None], torch.tensor(seen)[None])[0].numpy()
    assert np.allclose(found, infer(weights, relief, seen), atol=1e-3)


def test_fine_tuning_learns_a_landform_that_the_network_has_not_seen(weights, canyon, tmp_path):
    pytest.importorskip("torch")
    terraces = np.float32(canyon + 30 * np.sin(np.arange(256) * np.pi / 3))
    terrain = save(tmp_path / "terraces.tif", terraces)
    photo = save(tmp_path / "a.png", np.uint8(255 * to_srgb(mock_photo(terraces, np.random.default_rng(3)))))
    assert main(["train", terrain, "--photo", photo, "--steps", "60", "-o", str(tmp_path / "mine.npz")]) == 0
    world = World(Terrain(block_means(terraces, 4), 4.0))
    steps = (STEP | {"photo": photo, "network": str(path)} for path in (SHIPPED, tmp_path / "mine.npz"))
    before, after = (run(world, step)[0] for step in steps)
    before, after = (error(one.terrain.heights[:, 192:], terraces[:, 192:]) for one in (before, after))
    assert after < 0.95 * before, "on the quarter that was kept out"
