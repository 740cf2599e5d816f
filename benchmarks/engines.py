"""Exports for game engines, and the adaptive mesh.

The terrain is the Grand Canyon amplified to 1024², with a forest. Textures have 2048² pixels, and times include writing
the files. The adaptive mesh is held against the coarsest regular grid that is within the same error.
"""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from landscape_addon.core.engines.adaptive import adaptive
from landscape_addon.core.engines.exporting import export_scene
from landscape_addon.core.engines.options import ENGINES, Options
from landscape_addon.core.evaluate import evaluate
from landscape_addon.core.grid.resample import sample
from landscape_addon.core.grid.types import Grid
from landscape_addon.core.recipe import steps_from_tables

from .timing import Row, seconds, shown

RECIPE = [
    {"type": "import", "path": "builtin:grandcanyon"},
    {"type": "amplify", "factor": 2},
    {"type": "scatter", "species": "fir", "spacing": 60.0},
]


def rows() -> Iterator[Row]:
    world = evaluate(steps_from_tables(RECIPE)).world
    for error in 3.0, 10.0, 30.0:
        took, light = seconds(partial(adaptive, world, error), repeats=1), adaptive(world, error)
        ours = f"{len(light.model.faces):,} triangles within {light.error:.2f} m, in {shown(took)}"
        peer = f"a regular grid, {_regular(world.terrain.heights, error):,}"
        yield Row(
            f"Adaptive mesh, 1024² cells of 31 m, error {error:g} m", ours, peer, "within it", light.error <= error
        )
    with tempfile.TemporaryDirectory() as folder:
        for name in *ENGINES, "scene.glb", "scene.usdz":
            export = partial(export_scene, world, Path(folder) / name, name if name in ENGINES else "", Options())
            took = seconds(export, repeats=1)
            size = sum(path.stat().st_size for path in Path(folder).rglob("*") if name in path.parts and path.is_file())
            yield Row(f"Export {name}, {len(world.instances[0]):,} trees", f"{shown(took)}, {size / 2**20:.0f} MB")


def _regular(heights: Grid, error: float) -> int:
    """The triangles of a grid of every nth sample, read bilinearly."""
    for step in range(8, 1, -1):
        coarse = heights[::step, ::step].copy()
        rows, cols = np.indices([(side - 1) * step + 1 for side in coarse.shape])
        if np.abs(sample(coarse, rows / step, cols / step) - heights[rows, cols]).max() <= error:
            return 2 * (len(coarse) - 1) ** 2
    return 2 * (len(heights) - 1) ** 2
