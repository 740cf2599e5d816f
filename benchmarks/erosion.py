"""Erosion: speed, the slope-area law, what is conserved, compile time and memory."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import fastscapelib as fs
import numpy as np

from landscape_addon.core.grid.flow import route
from landscape_addon.core.model.step import Context
from landscape_addon.core.model.world import Terrain
from landscape_addon.core.stack.evaluate import evaluate
from landscape_addon.core.steps.erode import METHODS, Erode
from landscape_addon.core.steps.noise import Noise
from landscape_addon.core.terrain.stream_power import incise
from tests.sketches import misses, sketched_range

from .timing import Row, against, seconds, shown

_IMPORTS = """
import resource, sys, time
from landscape_addon.core.stack.evaluate import evaluate
from landscape_addon.core.steps import STEPS
noise, erode, scatter = STEPS["noise"], STEPS["erode"], STEPS["scatter"]
"""
_COMPILE = """
import landscape_addon.core.terrain.fluvial
evaluate([noise(resolution=128)])
started = time.perf_counter()
evaluate([noise(resolution=128), erode()])
print(time.perf_counter() - started)
"""
_MEMORY = """
evaluate([noise(resolution=4096), erode(), scatter()])
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


def rows() -> Iterator[Row]:
    world = evaluate([Noise(resolution=1024)]).world
    yield _iteration(world.terrain)
    yield _slope_area()
    for method in METHODS:
        took = seconds(partial(Erode(method=method).run, world, Context()), repeats=3)
        yield Row(f"{method} erosion at all scales, 1024²", shown(took))
    moved = Erode(method="thermal").run(world, Context()).terrain.heights.astype(float) - world.terrain.heights
    error = abs(moved.sum()) / moved[moved > 0].sum()
    yield Row("volume that thermal erosion gains or loses, of what it moves", f"{error:.0e}", "", "1e-04", error < 1e-4)
    yield from _sketches()
    with tempfile.TemporaryDirectory() as folder:
        yield Row("first fluvial erosion, 128², with compilation", shown(_printed(_COMPILE, NUMBA_CACHE_DIR=folder)))
    peak = _printed(_MEMORY) / 1e9
    yield Row("peak memory of noise, erosion and scatter, 4096²", f"{peak:.2f} GB", target="2 GB", met=peak < 2)


def _sketches() -> Iterator[Row]:
    """Random skylines over random noise, eroded with each method."""
    kept: dict[bool, list[float]] = {True: [], False: []}
    missed: dict[bool, list[float]] = {True: [], False: []}
    for seed in range(100, 109):
        world, eye, stroke = sketched_range(seed, resolution=384)
        low, high = world.terrain.span
        for keep in kept:
            eroded = Erode(method=list(METHODS)[seed % 3], keep_crests=keep).run(world, Context()).terrain
            kept[keep].append((eroded.span[1] - low) / (high - low))
            missed[keep].append(float(misses(eroded, eye, stroke).mean()))
    ours, peer = min(kept[True]), f"without Keep Crests, {min(kept[False]):.0%}"
    yield Row("height that a sketched peak keeps, worst of 9", f"{ours:.1%}", peer, "95%", ours >= 0.95)
    peer = f"without Keep Crests, {max(missed[False]):.2f}°"
    yield Row("mean miss of the eroded skyline, worst of 9", f"{max(missed[True]):.2f}°", peer)


def _iteration(terrain: Terrain) -> Row:
    """Both route through depressions, gather the area and solve one implicit step, from the same noise."""
    erodibility, years = 1e-4, 1000.0
    grid = fs.RasterGrid(list(terrain.shape), [terrain.cell_size] * 2, fs.NodeStatus.FIXED_VALUE)
    graph = fs.FlowGraph(grid, [fs.SingleFlowRouter(), fs.MSTSinkResolver()])
    eroder = fs.SPLEroder(graph, erodibility, 0.5, 1, 1e-5)
    doubles, level = terrain.heights.astype(float), np.zeros_like(terrain.heights)

    def theirs() -> object:
        graph.update_routes(doubles)
        return doubles - eroder.erode(doubles, graph.accumulate(1.0), years)

    def ours() -> None:
        heights = terrain.heights.copy()
        drainage = route(heights)
        incise(heights, drainage, np.sqrt(drainage.accumulate()) * np.float32(erodibility * years), level)

    return against(
        "one stream-power iteration, 1024²", seconds(ours, repeats=15), "fastscapelib", seconds(theirs), times=5
    )


def _slope_area() -> Row:
    side = 96
    heights = np.random.default_rng(0).random((side, side), np.float32)
    for _ in range(600):
        heights[1:-1, 1:-1] += 1
        drainage = route(heights)
        area = drainage.accumulate()
        incise(heights, drainage, np.sqrt(area), np.zeros_like(heights))
    cells = np.flatnonzero(drainage.receivers != np.arange(heights.size))
    below = drainage.receivers[cells]
    lengths = np.hypot(cells // side - below // side, cells % side - below % side)
    slopes = (heights.flat[cells] - heights.flat[below]) / lengths
    exponent = np.polyfit(np.log(area.flat[cells]), np.log(slopes), 1)[0]
    return Row("exponent of slope on area at steady state", f"{exponent:.4f}", "", "-0.5", abs(exponent + 0.5) < 0.005)


def _printed(script: str, **environment: str) -> float:
    """The number that a script prints in a process of its own."""
    command, root = [sys.executable, "-c", _IMPORTS + script], Path(__file__).parent.parent
    return float(subprocess.check_output(command, cwd=root, env=os.environ | environment))
