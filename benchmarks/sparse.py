"""Sparse dictionaries.

The real terrain is Big Tujunga (SRTM, 30 m) from `LANDSCAPE_DATA`, or without that the Grand Canyon. Storage counts
numbers, as Guérin et al. do, and PSNR is against the range of heights; their figures are for the Alps. Fine relief is
what a Gaussian blur of one cell takes away. Times of Amplify include making the dictionary, and the papers' times are
from their own machines. Memory is the peak of all arrays over the size of the result.
"""

from __future__ import annotations

import os
import tempfile
import tracemalloc
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage
from sklearn.linear_model import orthogonal_mp_gram

from landscape_addon.core.common.types import Grid
from landscape_addon.core.formats import read_terrain, write_grid
from landscape_addon.core.grid.resample import resample
from landscape_addon.core.model.step import Context
from landscape_addon.core.model.world import Terrain, World
from landscape_addon.core.sparse.pursuit import pursue, unit
from landscape_addon.core.sparse.stored import read_tree
from landscape_addon.core.sparse.tree import fit_tree, psnr
from landscape_addon.core.steps.amplify import Amplify

from .timing import Row, against, seconds, shown


def rows() -> Iterator[Row]:
    folder = Path(os.environ.get("LANDSCAPE_DATA", ""))
    files = [path for path in (folder / "dem/bigtujunga.tif", folder / "measure/dem/bigtujunga.tif") if path.exists()]
    real = read_terrain(files[0] if files else "builtin:grandcanyon")
    yield from _pursuit()
    yield from _storage(Terrain(real.heights[:512, :512].copy(), real.cell_size))
    yield from _quality(real)
    yield from _speed(real)


def _pursuit() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    signals, atoms = rng.standard_normal((4096, 256)), unit(rng.standard_normal((128, 256)))

    def peer() -> Any:
        with warnings.catch_warnings(action="ignore"):
            return orthogonal_mp_gram(atoms @ atoms.T, atoms @ signals.T, n_nonzero_coefs=8).T

    ours = seconds(lambda: pursue(signals, atoms, 8), repeats=15)
    yield against(
        "Pursuit: 4,096 patches of 256, 128 atoms, sparsity 8", ours, "scikit-learn", seconds(peer, repeats=3), times=30
    )
    (chosen, weights), dense = pursue(signals, atoms, 8), np.zeros((4096, 128))
    np.put_along_axis(dense, chosen, weights, axis=1)
    gap = np.abs(dense - peer()).max()
    yield Row("Its largest difference from scikit-learn's weights", f"{gap:.0e}", target="1e-09", met=gap < 1e-9)


def _storage(terrain: Terrain) -> Iterator[Row]:
    heights, whole = terrain.heights, (slice(0, 512), slice(0, 512))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "terrain.sct"
        for sparsity, ratio, decibels in (1, 0.149, 23.7), (2, 0.2, 26.4), (8, 0.509, 31.1):
            write_grid(path, heights, terrain, sparsity=sparsity)
            tree = read_tree(path)[0]
            share, fit = tree.values / heights.size, psnr(heights, tree.window(*whole))
            ours = (
                f"{share:.1%} at {fit:.1f} dB; the file is {path.stat().st_size / heights.nbytes:.1%} of 32-bit heights"
            )
            peer = f"Guérin, {ratio:.1%} at {decibels} dB"
            yield Row(
                f"Sparse terrain, 512², sparsity {sparsity}",
                ours,
                peer,
                "smaller and truer",
                share < ratio and fit > decibels,
            )
    for basis, decibels in ("ridged", 24.9), ("perlin", 20.0):
        fit = psnr(heights, fit_tree(heights, sparsity=1, basis=basis, rng=np.random.default_rng(0)).window(*whole))
        yield Row(f"The same from {basis} noise, sparsity 1", f"{fit:.1f} dB", f"Guérin, {decibels} dB")


def _quality(real: Terrain) -> Iterator[Row]:
    half = real.shape[1] // 8 * 4
    truth = real.heights[: real.shape[0] // 4 * 4, :half]
    coarse = resample(truth, (len(truth) // 4, half // 4))
    step = Amplify(factor=4, exemplars=({"heights": real.heights[:, half:], "cell_size": real.cell_size},))
    ours = step.run(World(Terrain(coarse, 4 * real.cell_size)), Context()).terrain.heights
    cubic = resample(coarse, (len(truth), half), cubic=True)

    def fine(heights: Grid) -> Grid:
        return heights - ndimage.gaussian_filter(heights, 1)

    kept, cubics = (float(fine(one).std() / fine(truth).std()) for one in (ours, cubic))
    yield Row(
        "Fine relief of one half, reduced ×4 and amplified from the other",
        f"{kept:.0%}",
        f"cubic, {cubics:.0%}",
        "70% to 130%",
        abs(kept - 1) <= 0.3,
    )
    error = float((ours - truth).std() / (cubic - truth).std())
    yield Row("Its error over cubic interpolation's", f"{error:.2f}×", target="1.5×", met=error <= 1.5)
    drift = np.abs(resample(ours, (len(coarse), half // 4)) - coarse).max()
    yield Row("Its greatest drift from the input", f"{drift * 1000:.1f} mm")
    yield _valleys(real.heights[:, half:], Terrain(coarse, 4 * real.cell_size))
    for name, measure in ("slope", lambda one: np.hypot(*np.gradient(one))), ("fine relief", fine):
        swing, natural = (_pattern(np.abs(measure(one)), 12) for one in (ours, truth))
        yield Row(f"How its mean {name} varies with the place in a patch", f"{swing:.1%}", f"the truth, {natural:.1%}")


def _valleys(source: Grid, coarse: Terrain) -> Row:
    def above(heights: Grid) -> Grid:
        return heights - ndimage.gaussian_filter(heights, 6)

    maps = {"trees": (above(source) < np.quantile(above(source), 0.2)) * 1.0}
    step = Amplify(
        factor=4, exemplars=({"heights": source, "cell_size": coarse.cell_size / 4, "maps": maps},), layers="trees"
    )
    world = step.run(World(coarse), Context())
    low = above(world.terrain.heights) < 0
    share = world.maps["trees"][low].sum() / world.maps["trees"].sum()
    return Row("Its valley trees that land below their surroundings", f"{share:.0%}", f"chance, {low.mean():.0%}")


def _pattern(values: Grid, period: int) -> float:
    rows, cols = (side // period for side in values.shape)
    by_place = values[: rows * period, : cols * period].reshape(rows, period, cols, period).mean(axis=(0, 2))
    return float(by_place.std() / by_place.mean())


def _speed(real: Terrain) -> Iterator[Row]:
    heights = real.heights[:512, :1024]
    above = heights - ndimage.gaussian_filter(heights, 6)
    maps = {"trees": (above < 0) * 1.0, "shrubs": (above > 0) * 1.0, "soil": np.exp(-np.abs(above) / 20)}
    exemplar = {"heights": heights, "cell_size": real.cell_size}
    sketch = World(Terrain(resample(heights, (64, 128)), 64 * real.cell_size))
    yield from _timed(
        "Amplify 64×128 to 4096×8192, ×8 twice",
        sketch,
        [Amplify(factor=8, exemplars=(exemplar,))] * 2,
        "Guérin, 10.2 s",
    )
    ground = resample(real.heights[:512, :512], (513, 513), cubic=True)
    world = World(Terrain(ground, 10 * real.cell_size)).with_maps({"wanted": (ground - ground.min()) / np.ptp(ground)})
    step = Amplify(factor=10, exemplars=({**exemplar, "maps": maps},), layers="trees, shrubs, soil", density="wanted")
    yield from _timed("Amplify 513² to 5130² with three layers and a density", world, [step], "Argudo, 9.4 s")


def _timed(work: str, start: World, steps: list[Amplify], peer: str) -> Iterator[Row]:
    def run() -> World:
        world = start
        for step in steps:
            world = step.run(world, Context())
        return world

    took = seconds(run, repeats=3)
    yield Row(work, shown(took), peer, "3 s", took <= 3)
    tracemalloc.start()
    world = run()
    times = tracemalloc.get_traced_memory()[1] / sum(
        grid.nbytes for grid in (world.terrain.heights, *world.maps.values())
    )
    tracemalloc.stop()
    yield Row("Its memory", f"{times:.1f}×", target="4×", met=times <= 4)
