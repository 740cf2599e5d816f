"""Synthesis from example: its time and memory, and how real and seamless the result is.

Each trial has one part of a real terrain as exemplar, and another part, blurred by 8 cells, as guide. Fine relief is
what a blur of 2 cells takes away. A seam is the mean curvature beside the cuts over that elsewhere. Times are of the
whole step, draining included, on real terrains mirrored out to the size.
"""

from __future__ import annotations

import json
import subprocess
import sys
import time
from collections.abc import Iterator

import numpy as np

from landscape_addon.core.synthesis import rebuilding
from landscape_addon.core.synthesis.bank import PatchBank
from landscape_addon.core.synthesis.canvas import Canvas
from landscape_addon.core.synthesis.merging import tubular
from landscape_addon.core.synthesis.patches import MAX_PATCHES, guide_costs, lattice_sites
from tests.syntheses import (
    METHODS,
    Trial,
    blurred,
    correlation,
    fine_relief,
    mean_slope,
    repeated,
    seam,
    seams_by_merge,
)

from .timing import Row, seconds, within

_PARTS = {
    "Tennessee": ("builtin:jacksboro", np.s_[:220, :200], np.s_[230:420, :197]),
    "Grand Canyon": ("builtin:grandcanyon", np.s_[:, :256], np.s_[:, 256:]),
}


def rows() -> Iterator[Row]:
    yield from _quality()
    times, peak = json.loads(subprocess.check_output([sys.executable, "-m", __name__]))
    for method, duration in zip(METHODS, times, strict=True):
        patches = "" if method == "pixel" else ", 80-cell patches"
        yield within(f"{method}, 1000² from 1025²{patches}", duration, 10 if method == "pixel" else 4)
    yield Row("Greatest resident size over those three", f"{peak:.2f} GB", target="2 GB", met=peak < 2)
    yield _matching()


def _quality() -> Iterator[Row]:
    for place, parts in _PARTS.items():
        trial = Trial.of(*parts)
        plan = trial.plan()
        for method in METHODS:
            heights, made = trial.heights(method=method), rebuilding.METHODS[method](plan.task, plan.sources)
            follows, joint = correlation(blurred(heights), trial.guide), seam(made.heights, made.pieces)
            slope, relief = (measure(heights) / measure(trial.exemplar) for measure in (mean_slope, fine_relief))
            yield Row(
                f"{method}, {place}: correlation with the guide; slope and fine relief over the exemplar's; seam",
                f"{follows:.3f}; {slope:.2f} and {relief:.2f}; {joint:.2f}",
                target="0.95; 0.75 to 1.25; 1",
                met=bool(follows >= 0.95 and max(abs(slope - 1), abs(relief - 1)) <= 0.25 and joint <= 1),
            )
            yield Row(
                f"{method}, {place}: places with a twin within 96 cells",
                f"{repeated(heights):.0%}",
                f"the exemplar, {repeated(trial.exemplar):.0%}",
            )
        bent, blended, cut = seams_by_merge(plan)
        peers = f"plain Poisson blend, {blended:.2f}; plain cut, {cut:.2f}"
        yield Row(f"Seam of the merge, {place}", f"{bent:.2f}", peers, "lowest", bool(bent < min(blended, cut)))


def _large() -> Trial:
    whole = Trial.of("builtin:jacksboro", np.s_[:, :], np.s_[::-1, :])
    exemplar, guide = (
        np.pad(grid, [(0, side - length) for length in grid.shape], "symmetric")
        for grid, side in ((whole.exemplar, 1025), (whole.guide.T, 1000))
    )
    return Trial(exemplar, np.ascontiguousarray(guide), whole.cell_size)


def _matching() -> Row:
    trial = _large()
    plan = trial.plan(patch_size=80 * trial.cell_size)
    canvas = Canvas(plan.task, PatchBank(plan.sources, 80, plan.task.softness), tubular, 0)
    costs = guide_costs(canvas, lattice_sites(canvas), canvas.bank.corners(MAX_PATCHES, np.random.default_rng(0)))
    asked, offered = costs.factors()
    rate = 2 * asked.size * offered.shape[1] / seconds(lambda: costs.shortlists(lambda: None), repeats=3) / 1e9
    square = np.ones((2000, 2000), np.float32)
    best = 2 * 2000**3 / seconds(lambda: square @ square, repeats=3) / 1e9
    work = f"Matching {len(asked)} sites with {8 * offered.shape[1]:,} patches, shortlists included"
    return Row(work, f"{rate:.0f} GFLOP/s, {rate / best:.0%} of sgemm", f"sgemm, {best:.0f} GFLOP/s")


def _timed() -> None:
    """In a process of its own, for the memory. The quality trials have compiled the kernels."""
    import resource

    large, times = _large(), []
    for method in METHODS:
        Trial.of(*_PARTS["Tennessee"]).run(method=method)
        started = time.perf_counter()
        large.run(method=method, patch_size=80 * large.cell_size)
        times.append(time.perf_counter() - started)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    sys.stdout.write(json.dumps([times, peak]))


if __name__ == "__main__":
    _timed()
