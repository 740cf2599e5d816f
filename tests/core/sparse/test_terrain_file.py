import io
import tracemalloc
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from landscape_addon import api, cli
from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.formats import describe, read_terrain, write_grid
from landscape_addon.core.grid.resample import resample
from landscape_addon.core.model.world import Terrain
from landscape_addon.core.sparse.stored import read_dictionary, read_tree, write_tree
from landscape_addon.core.sparse.tree import fit_tree, psnr
from tests.worlds import HILLS, ROOT, build, run

SAMPLES = ROOT / "tests" / "samples" / "sparse"
CANYON = {"type": "import", "path": "builtin:grandcanyon", "window": [0.3, 0.3, 0.497, 0.45]}


@pytest.fixture(scope="module")
def canyon():
    """The radius divides neither of its sides."""
    return build(CANYON).terrain


def whole(tree):
    return tree.window(*(slice(0, side) for side in tree.shape))


def test_one_atom_of_the_terrain_s_own_patches_gives_it_back(canyon):
    tree = fit_tree(canyon.heights, sparsity=1, basis="patches", rng=np.random.default_rng(0))
    assert np.abs(whole(tree) - canyon.heights).max() < 2e-3  # a few steps of a 32-bit float


def test_a_real_terrain_is_smaller_and_truer_than_guerin_s(tmp_path):
    terrain = read_terrain("builtin:grandcanyon")
    write_grid(tmp_path / "a.sct", terrain.heights, terrain, sparsity=1)
    tree = read_tree(tmp_path / "a.sct")[0]
    assert tree.values < 0.149 * 512**2 and psnr(terrain.heights, whole(tree)) > 31.1


@pytest.mark.parametrize("basis", ["learned", "ridged", "perlin"])
def test_points_windows_and_the_whole_agree(canyon, tmp_path, basis):
    path, fits = tmp_path / "a.sct", []
    for sparsity in 1, 8:
        write_grid(path, canyon.heights, canyon, sparsity=sparsity, basis=basis)
        back = read_terrain(path)
        fits.append(psnr(canyon.heights, back.heights))
    assert fits[0] > 24 and fits[1] > fits[0] + 5
    assert back.cell_size == pytest.approx(canyon.cell_size) and back.georeference.bounds == canyon.georeference.bounds
    assert np.allclose(api.sparse_heights(path, *np.meshgrid(back.xs, back.ys)), back.heights, atol=0.01)
    rows, cols = back.shape
    part = read_terrain(path, window=(13 / cols, 0, 50 / cols, 0.5))
    assert np.allclose(part.heights, back.heights[rows // 2 :, 13:50], atol=0.01)
    fine = read_terrain(path, window=(13 / cols, 0, 50 / cols, 0.5), resolution=4 * max(part.shape))
    x, y = np.meshgrid(fine.xs + back.xs[13:50].mean(), fine.ys + back.ys[rows // 2 :].mean())
    inner = np.s_[8:-8, 8:-8]
    assert np.quantile(np.abs(api.sparse_heights(path, x, y) - fine.heights)[inner], 0.99) < 0.05
    assert describe(path)["cols"] == cols


@pytest.mark.parametrize("shape", [(2, 2), (3, 40)])
def test_flat_and_tiny_terrains_come_back(tmp_path, shape):
    for basis in "learned", "ridged":
        flat = Terrain(np.full(shape, 12.5, np.float32), 2.0)
        write_grid(tmp_path / "a.sct", flat.heights, flat, basis=basis)
        assert np.allclose(read_terrain(tmp_path / "a.sct").heights, flat.heights)


def test_a_window_of_a_vast_terrain_costs_only_the_file(tmp_path):
    tree = read_tree(SAMPLES / "learned1.sct")[0]
    spread = {key: np.resize(getattr(tree, key), (1025, 1025, 1)) for key in ("chosen", "weights")}
    vast = replace(tree, shape=(8192, 8192), levels=np.zeros((1025, 1025), np.float32), **spread)
    write_tree(tmp_path / "vast.sct", vast, 1.0, None)
    tracemalloc.start()
    part = read_terrain(tmp_path / "vast.sct", window=(0.5, 0.5, 0.51, 0.51))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert part.shape == (82, 82) and peak < 4 * 8192**2 / 6


def test_the_command_exports_it_and_steps_blend_and_carve_it(tmp_path):
    api.save_recipe([HILLS, {"type": "mask"}], tmp_path / "a.toml")
    assert cli.main(["build", str(tmp_path / "a.toml"), "-o", str(tmp_path), "--export", "sct", "--sparsity", "8"]) == 0
    path, hills = str(tmp_path / "height.sct"), build(HILLS).terrain.heights
    assert list(tmp_path.rglob("*.sct")) == [tmp_path / "height.sct"]
    world = build({"type": "import", "path": path})
    assert psnr(hills, world.terrain.heights) > 40
    dug = run(world, {"type": "stamp", "path": path, "blend": "subtract"})[0].terrain.heights - world.terrain.heights
    assert dug.min() < -10 and dug.max() == dug[0, 0] == 0
    with pytest.raises(LandscapeError, match="'sparsity' must be from 1"):
        api.build([HILLS]).export(path, sparsity=0)
    assert [file.name for file in api.build([HILLS, {"type": "mask"}]).export(path, maps=True)][1] == "height_mask.tif"


@pytest.mark.parametrize("basis", ["ridged", "perlin"])
def test_fitted_noise_is_one_surface_at_any_resolution(canyon, basis):
    low, high = (
        build(CANYON, {"type": "fit_noise", "basis": basis, "resolution": max(canyon.shape) * by}).terrain
        for by in (1, 3)
    )
    assert high.size == pytest.approx(canyon.size) and psnr(canyon.heights, low.heights) > 36
    assert np.allclose(high.heights[1::3, 1::3], low.heights, atol=0.01)
    assert (high.heights - resample(low.heights, high.shape, cubic=True)).std() > 0.5


@pytest.mark.parametrize("basis", ["learned", "ridged", "perlin"])
def test_the_first_format_keeps_its_heights(basis):
    """The samples are never rewritten."""
    terrain = read_terrain(SAMPLES / f"{basis}1.sct")
    assert terrain.cell_size == 10 and np.allclose(terrain.heights, np.load(SAMPLES / "heights1.npz")[basis], atol=0.01)


def changed(source, target, **arrays):
    with np.load(source) as old, target.open("wb") as file:
        np.savez(file, **{key: value for key, value in {**old, **arrays}.items() if value is not None})
    return target


@pytest.mark.parametrize(
    ("name", "arrays", "said"),
    [
        ("learned1.sct", {"format": 2}, "Update Landscape"),
        ("learned1.sct", {"kind": "terrain dictionary"}, "is not a sparse terrain"),
        ("learned1.sct", {"levels": None}, "has no 'levels'"),
        ("learned1.sct", {"shape": [10**9, 10**9]}, "wrong size"),
        ("learned1.sct", {"chosen": np.full((4, 5, 2), 999)}, "names no atom"),
        ("learned1.sct", {"levels": np.full((4, 5), np.nan)}, "not finite"),
        ("learned1.sct", {"georeference": '{"crs": "", "bounds": 3}'}, "damaged"),
        ("dictionary1.atoms", {"anchors": np.array([{"a": 1}])}, "wrong size or type"),
        ("dictionary1.atoms", {"anchors": [[0, 9, 4000, 0]]}, "off its exemplar"),
        ("dictionary1.atoms", {"anchors": [[3, 9, 9, 0]]}, "names no exemplar"),
        ("dictionary1.atoms", {"factor": 0}, "'factor' is 0"),
        ("dictionary1.atoms", {"layer_names_0": ["height"]}, "wrong size"),
    ],
)
def test_wrong_contents_are_named(tmp_path, name, arrays, said):
    with pytest.raises(LandscapeError, match=said):
        (read_tree if name.endswith("sct") else read_dictionary)(changed(SAMPLES / name, tmp_path / name, **arrays))


@pytest.mark.parametrize("name", ["learned1.sct", "dictionary1.atoms"])
def test_cut_or_spoilt_bytes_give_a_message_or_the_same_data(tmp_path, name):
    def content(path):
        return whole(read_tree(path)[0]) if name.endswith("sct") else read_dictionary(path).exemplars[0].heights

    data, right, rng, refused = (SAMPLES / name).read_bytes(), content(SAMPLES / name), np.random.default_rng(0), 0
    for at in rng.integers(0, len(data), 100):
        for spoilt in data[:at], data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :]:
            (tmp_path / name).write_bytes(spoilt)
            try:
                assert np.array_equal(content(tmp_path / name), right)
            except LandscapeError as error:
                refused += name in str(error)
    assert refused > 150


def test_a_header_that_promises_terabytes_is_not_believed(tmp_path):
    path, header = changed(SAMPLES / "ridged1.sct", tmp_path / "a.sct", atoms=None), io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f4", "fortran_order": False, "shape": (10**12, 4)})
    with zipfile.ZipFile(path, "a") as file:
        file.writestr("atoms.npy", header.getvalue())
    with pytest.raises(LandscapeError, match="'atoms' has the wrong size"):
        read_terrain(path)
