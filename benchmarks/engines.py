"""Exports for game engines, and the adaptive mesh.

The terrain is the Grand Canyon amplified to 1024², with a forest. Its cells are 31 m, and textures have 2048² pixels.
Each time is of one run, and includes writing the files. Errors are the greatest at any sample.
"""

from __future__ import annotations

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from landscape_addon.core.common.types import Grid
from landscape_addon.core.engines.adaptive import adaptive
from landscape_addon.core.engines.exporting import export_scene
from landscape_addon.core.engines.options import ENGINES, Options
from landscape_addon.core.grid.resample import sample
from landscape_addon.core.stack.evaluate import evaluate
from landscape_addon.core.stack.recipe import steps_from_tables

from .timing import Row, shown

RECIPE = [
    {"type": "import", "path": "builtin:grandcanyon"},
    {"type": "amplify", "factor": 2},
    {"type": "scatter", "species": "fir", "spacing": 60.0},
]


def rows() -> Iterator[Row]:
    world, small = (evaluate(steps_from_tables(RECIPE), preview=preview).world for preview in (None, 32))
    with tempfile.TemporaryDirectory() as folder:
        export_scene(small, Path(folder) / "warm.glb", "", Options(texture_size=16))
        for error in 3.0, 10.0, 30.0:
            started = time.perf_counter()
            light = adaptive(world, error)
            took, count = time.perf_counter() - started, len(light.model.faces)
            ours = f"{count:,} triangles within {light.error:.2f} m, in {shown(took)}"
            peer = f"a regular grid of as many, {_regular(world.terrain.heights, count):.0f} m"
            yield Row(f"Adaptive mesh of 1024² cells, error {error:g} m", ours, peer, "within it", light.error <= error)
        for name in *ENGINES, "scene.glb", "scene.usdz":
            started = time.perf_counter()
            paths, _ = export_scene(world, Path(folder) / name, name if name in ENGINES else "", Options())
            took, size = time.perf_counter() - started, sum(path.stat().st_size for path in paths)
            yield Row(f"Export {name}, {len(world.instances[0]):,} trees", f"{shown(took)}, {size / 2**20:.0f} MB")


def _regular(heights: Grid, triangles: int) -> float:
    """The greatest error of an even grid over the same square, read bilinearly."""
    side, last = round((triangles / 2) ** 0.5) + 1, len(heights) - 1
    coarse = sample(heights, *np.indices((side, side)) * last / (side - 1))
    return float(np.abs(sample(coarse, *np.indices(heights.shape) * (side - 1) / last) - heights).max())
