"""Villages and roads: how long they take, and whether they keep their promises.

`python -m benchmarks.village SEEDS` checks the promises over more seeds than the page does.
"""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from landscape_addon.core.model.step import Context
from landscape_addon.core.model.world import World
from landscape_addon.core.stack.evaluate import evaluate
from landscape_addon.core.stack.recipe import step_from_table, steps_from_tables
from landscape_addon.core.village.presets import PRESETS
from tests.villages import centres, faults, grown, parcel_shapes

from .timing import Row, seconds, shown, within

_DEMS = Path(__file__).parents[1] / "landscape_addon" / "assets" / "dem"


def _ground(path: Path, size: float, *more: dict[str, object]) -> World:
    tables = [{"type": "import", "path": str(path)}, {"type": "crop", "width": size, "length": size}, *more]
    return evaluate(steps_from_tables(tables)).world


def grounds() -> Iterator[World]:
    """Real ground of 1 or 2 m, of 30 or 62 m and of about 80 m cells, each with water."""
    data = Path(os.environ.get("LANDSCAPE_DATA", "missing")) / "dem"
    fine, middling = data / "gabilan.bil", data / "bigtujunga.tif"
    rivers = {"type": "rivers", "count": 3, "detail": 0.4}
    yield _ground(fine if fine.exists() else _DEMS / "carrizo.tif", 1000.0, rivers)
    yield _ground(middling if middling.exists() else _DEMS / "grandcanyon.tif", 3000.0, rivers)
    yield _ground(_DEMS / "jacksboro.tif", 4000.0, {"type": "sea", "inland": True})


def promises(seeds: int) -> Iterator[Row]:
    broken, shapes, asked, made, nearer, higher = Counter[str](), [], 0, 0, [], []
    for ground in grounds():
        water, sites = cKDTree(ground.terrain.to_metres(np.argwhere(ground.map("water") > 0.5))), defaultdict(list)
        for seed in range(seeds):
            for preset in PRESETS:
                world, _, built = grown(ground, preset=preset, seed=seed)
                asked, made = asked + 60, made + len(built)
                broken += faults(world, built)
                shapes.append(parcel_shapes(world))
                sites[preset].append(centres(world))
        places = {preset: np.concatenate(found) for preset, found in sites.items()}
        nearer.append([water.query(places[preset])[0].mean() for preset in ("fishing", "farming")])
        higher.append(ground.height_at(places["fortified"]).mean() - ground.height_at(places["farming"]).mean())
    yield Row(f"{len(shapes)} villages on three real terrains: buildings that fit", f"{made:,} of {asked:,}")
    what = "Their overlaps, steep or separate roads, buried openings and floating walls"
    yield Row(what, ", ".join(f"{n} {name}" for name, n in broken.items()) or "0", target="0", met=not broken)
    edges, neighbours = np.concatenate(shapes, axis=1).mean(axis=1)
    for name, mean, real in ("Edges", edges, 4.07), ("Neighbours", neighbours, 2.81):
        yield Row(
            f"{name} of a parcel", f"{mean:.2f}", f"a real village, {real}", "within 10%", abs(mean / real - 1) < 0.1
        )
    fishing, farming = (", ".join(f"{metres:.0f}" for metres in column) + " m" for column in zip(*nearer, strict=True))
    yield Row("Fishing villages from water", fishing, f"farming, {farming}", "nearer", all(a < b for a, b in nearer))
    above = ", ".join(f"{metres:.0f}" for metres in higher)
    yield Row("Fortified villages above farming ones", f"{above} m", target="higher", met=min(higher) > 0)


def rows() -> Iterator[Row]:
    ground = _ground(_DEMS / "jacksboro.tif", 8000.0)
    hundred = seconds(lambda: grown(ground, buildings=100), repeats=3)
    yield within("A village of 100 buildings, with fields and meshes", hundred, 3.0)
    child = subprocess.run([sys.executable, "-m", __name__], capture_output=True, text=True, check=True)
    thousand, megabytes = map(float, child.stdout.split())
    yield Row(
        "1,000 buildings", f"{shown(thousand)} ({thousand / hundred:.1f}×)", target="15×", met=thousand <= 15 * hundred
    )
    yield Row("The same: most memory of the process", f"{megabytes:.0f} MB", target="1 GB", met=megabytes < 1024)
    road = step_from_table({"type": "road", "strokes": [[[-2000, -1500], [2000, 1500]]]})
    yield Row(
        "A road between places 5 km apart, across ridges",
        shown(seconds(lambda: road.run(ground, Context()), repeats=1)),
    )
    yield from promises(5)


def _thousand() -> None:
    import resource

    ground = _ground(_DEMS / "jacksboro.tif", 8000.0)
    grown(ground, buildings=10)
    started = time.perf_counter()
    assert len(grown(ground, buildings=1000)[2]) == 1000
    taken = time.perf_counter() - started
    status = Path("/proc/self/status")  # ru_maxrss can be the parent's
    peak = status.read_text().split("VmHWM:")[1].split()[0] if status.exists() else None
    print(taken, int(peak) / 1024 if peak else resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20)


if __name__ == "__main__":
    if sys.argv[1:]:
        print(*promises(int(sys.argv[1])), sep="\n")
    else:
        _thousand()
