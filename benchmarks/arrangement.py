"""Painting with examples.

Each surveyed plot of spatstat.data in `LANDSCAPE_DATA` is synthesised on ten times its area by a Scatter Like step.
Spacing is the mean distance to the nearest neighbour. The curve is the pair correlation, translation-corrected, in ten
bins out to three mean spacings, and its error is the mean difference from the plot's as a share of the plot's mean.
With several species it is the mean over all pairs of species. The peer is as many independent points. Points and
curves are plotted in `out/arrangement/`.

A dab is timed from the mouse's event to the evaluated scene, through the worker, without drawing the viewport.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import combinations_with_replacement
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from matplotlib.figure import Figure
from scipy.spatial import cKDTree

from landscape_addon import api
from landscape_addon.core.arrangement.layout import Layout, box
from landscape_addon.core.common.types import Array, Points
from landscape_addon.core.painting.populating import layout_of
from landscape_addon.core.stack.evaluate import evaluate
from landscape_addon.core.stack.recipe import steps_from_tables
from landscape_addon.scene.tools import brushwork
from landscape_addon.scene.updating import builder
from tests.arrangements import overlaps, pair_correlation, spacing
from tests.scenes import settle

from .timing import Row, shown

_PLOTS = Path(__file__).parent.parent / "out" / "arrangement"
_REDWOOD = 23.0
"""Metres for a plot that has no unit."""
_MILLION = """
import resource, time
from landscape_addon.core.stack.evaluate import evaluate
from landscape_addon.core.stack.recipe import steps_from_tables
def fill(side):
    ground = {"type": "noise", "resolution": 512, "size": side, "height": side / 100}
    return sum(map(len, evaluate(steps_from_tables([ground, {"type": "scatter_like"}])).world.instances))
side = 1000 * (1.01e6 / fill(1000.0)) ** 0.5
started = time.perf_counter()
print(fill(side), time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""
Stand = dict[str, Points]


def _built(side: float, *tables: dict[str, Any]) -> Layout:
    ground = {"type": "noise", "resolution": 64, "size": side, "height": side / 1000}
    return layout_of(evaluate(steps_from_tables([ground, *tables])).world)


def surveys() -> Iterator[tuple[str, Stand, Array]]:
    """Each plot's name, its species' places in metres from its corner, and its size."""
    folder = Path(os.environ.get("LANDSCAPE_DATA", "missing")) / "points"
    for name, window in json.loads((folder / "windows.json").read_text()).items() if folder.is_dir() else ():
        table = np.genfromtxt(folder / f"{name}.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
        ranges, unit = np.array([window["xrange"], window["yrange"]]), window["metres_per_unit"] or _REDWOOD
        places = (np.column_stack([table["x"], table["y"]]) - ranges[:, 0]) * unit
        kinds = table["mark"] if "species" in window["about"] else np.full(len(table), "tree")
        yield name, {str(kind): places[kinds == kind] for kind in np.unique(kinds)}, np.ptp(ranges, axis=1) * unit


def synthesised(stand: Stand, size: Array, seed: int = 0) -> Stand:
    half = size * 10**0.5 / 2
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "plot.csv"
        path.write_text("x,y,kind\n" + "".join(f"{x},{y},{kind}\n" for kind in stand for x, y in stand[kind]))
        step = {"type": "scatter_like", "example": str(path), "example_size": size.tolist(), "seed": seed}
        things = _built(2.2 * half.max(), {**step, "outline": [box(-half, half).tolist()]})
    return {part.kinds[0].name: part.places + half for part in things.by_kind()}


def _all(stand: Stand) -> Points:
    return np.vstack(list(stand.values()))


def _curves(stand: Stand, size: Array, edges: Array) -> dict[tuple[str, str], Array]:
    pairs = combinations_with_replacement(sorted(stand), 2)
    return {(one, other): pair_correlation(stand[one], stand[other], size, edges) for one, other in pairs}


def _copied(example: Points, places: Points) -> float:
    """The share of points whose distances to their six nearest are all within 1% of a spacing of an example's."""
    shapes = [cKDTree(points).query(points, list(range(2, 8)))[0] for points in (example, places)]
    return float(np.mean(cKDTree(shapes[0]).query(shapes[1], p=np.inf)[0] < 0.01 * spacing(example)))


def compared(name: str, real: Stand, size: Array, made: Stand) -> Iterator[Row]:
    large, rng, count = size * 10**0.5, np.random.default_rng(0), len(_all(real))
    chance = {kind: rng.uniform(0, large, places.shape) for kind, places in made.items()}
    edges = np.linspace(0, 3 * np.sqrt(size.prod() / count), 11)
    wanted, ours, theirs = _curves(real, size, edges), _curves(made, large, edges), _curves(chance, large, edges)
    _plot(name, real, size, made, edges, wanted, ours)

    def gaps(stand: Stand) -> float:
        """The worst of all together and of each species."""
        errors = [spacing(stand[kind]) / spacing(real[kind]) - 1 for kind in real]
        return float(max(spacing(_all(stand)) / spacing(_all(real)) - 1, *errors, key=abs))

    def error(curves: dict[tuple[str, str], Array]) -> float:
        return float(np.mean([np.abs(curves[pair] - curve).mean() / curve.mean() for pair, curve in wanted.items()]))

    density = max((len(made[kind]) / len(real[kind]) / 10 - 1 for kind in real), key=abs)
    copied = _copied(_all(real), _all(made))
    yield Row(
        f"{name}, {count:,} trees" + (f", the worst of {len(real)} species" if len(real) > 1 else ""),
        f"density {density:+.1%}, spacing {gaps(made):+.1%}, curve {error(ours):.1%}, copied {copied:.1%}",
        f"spacing {gaps(chance):+.1%}, curve {error(theirs):.1%}",
        "density 5%, spacing 8%",
        abs(density) <= 0.05 and abs(gaps(made)) <= 0.08,
    )


def _plot(name: str, real: Stand, size: Array, made: Stand, edges: Array, wanted: Any, ours: Any) -> None:
    figure = Figure(figsize=(15, 6.5))
    layout = figure.add_gridspec(1, 3, width_ratios=(1, 10**0.5, 2.4), left=0.03, right=0.99, wspace=0.12)
    for cell, stand, extent, title in (0, real, size, name), (1, made, size * 10**0.5, "ten times the area"):
        axes = figure.add_subplot(layout[cell], title=title, aspect=1, xlim=(0, extent[0]), ylim=(0, extent[1]))
        for kind in real:
            axes.plot(*stand[kind].T, ".", ms=np.clip(40 / np.sqrt(len(_all(real))), 2, 5), mew=0)
    grid, kinds = layout[2].subgridspec(len(real), len(real), wspace=0.1, hspace=0.1), sorted(real)
    for (one, other), curve in wanted.items():
        axes = figure.add_subplot(grid[kinds.index(other), kinds.index(one)])
        axes.axhline(1, c="0.8")
        axes.stairs(curve, edges, baseline=None, color="k", label="surveyed")
        axes.stairs(ours[one, other], edges, baseline=None, color="C3", label="synthesised")
        if len(real) == 1:
            axes.set(title="pair correlation", xlabel="m", ylim=0)
            axes.legend()
        else:
            axes.set(xticks=[], yticks=[], ylim=(0, max(2, 1.2 * curve.max())), title=one * (one == other))
    _PLOTS.mkdir(parents=True, exist_ok=True)
    figure.savefig(_PLOTS / f"{name}.png", dpi=100)


def resizing() -> Iterator[Row]:
    outline = [box(np.full(2, -150.0), np.full(2, 150.0)).tolist()]
    stand = {"type": "scatter_like", "outline": outline}
    before = _built(600.0, stand)
    for area in 0.5, 2.0:
        after = _built(600.0, stand, {"type": "resize_layout", "outline": outline, "area": area})
        old, new = ({part.kinds[0].name: part for part in one.by_kind()} for one in (before, after))
        shares = 100 * max(abs(len(new[kind]) / len(after) - len(old[kind]) / len(before)) for kind in old)
        gaps = max((spacing(new[kind].places) / spacing(old[kind].places) - 1 for kind in old), key=abs)
        yield Row(
            f"Resizing {len(before):,} things to {area:g}× the area, the worst of {len(old)} kinds",
            f"{overlaps(after)} overlaps, share {shares:.1f} points, spacing {gaps:+.1%}",
            f"Scaling the places: spacing {area**0.5 - 1:+.0%}",
            "none, 2 points, 10%",
            not overlaps(after) and shares <= 2 and abs(gaps) <= 0.1,
        )


def dabs() -> Iterator[Row]:
    """Strokes of the default brush through a forest, which they replace."""
    ground = {"type": "noise", "resolution": 512, "size": 2600.0, "height": 40.0}
    terrain = api.add_to_scene([ground, {"type": "scatter", "spacing": 6.0, "count": 100_000}])
    count = sum(len(child.data.vertices) for child in terrain.children)
    times, firsts, sudden = [], [], []
    for stroke in range(9):
        hovers = stroke % 2
        for _ in range(2 * hovers):
            brushwork.prepare_stroke(bpy.context, terrain, np.array([-240, 100.0 * stroke]))
            builder.worker().wait()
        started, work = time.perf_counter(), brushwork.stroke(bpy.context, terrain, False)
        for number in range(30):
            work.call("dab", dabs=np.array([[8.0 * number - 240, 100.0 * stroke, 40, 1]]))
            bpy.context.view_layer.update()
            if stroke:
                (times if number else firsts if hovers else sudden).append(time.perf_counter() - started)
            started = time.perf_counter()
        work.finish()
        settle()
    middle, slow = np.quantile(times, [0.5, 0.95])
    work_name = f"A dab 80 m wide among {count:,} instances"
    yield Row(
        work_name, f"{shown(middle)}; 95% within {shown(slow)}", "Emilien 2014: 124 to 709 ms", "30 ms", middle <= 0.03
    )
    first = float(np.median(firsts))
    yield Row("The first dab of a stroke, after the brush has hovered", shown(first), "", "30 ms", first <= 0.03)
    yield Row("The first dab of a stroke that follows a build at once", shown(float(np.median(sudden))))


def million() -> Iterator[Row]:
    count, duration, peak = map(float, subprocess.check_output([sys.executable, "-c", _MILLION]).split())
    gigabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e9
    ours = f"{shown(duration)}, {gigabytes:.2f} GB"
    yield Row(f"Scatter Like, {count:,.0f} things", ours, "", "20 s, 1 GB", duration <= 20 and gigabytes < 1)


def rows() -> Iterator[Row]:
    yield from million()  # first, since a child's peak memory starts at its parent's
    for name, real, size in surveys():
        yield from compared(name, real, size, synthesised(real, size))
    yield from resizing()
    yield from dabs()
