"""Tiled builds.

Noise, fluvial erosion and a forest 8 m apart, on cells of 2 m, as tiles of 2049². Each is one run of the command in
new processes, files included. Memory is the greatest resident size of any of them. At the borders, the ratio is that
of the hillshade's contrast between neighbouring samples to its contrast 40 to 200 samples away.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import rasterio

from landscape_addon import api
from landscape_addon.core.grid.filters import gradient

from .timing import Row, shown

_SCRIPT = """
import resource, sys
from landscape_addon.cli import main
assert main(sys.argv[1:]) == 0
used = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
print(max(one.ru_maxrss for one in used), sum(one.ru_utime + one.ru_stime for one in used))
"""
_ONE_THREAD = dict.fromkeys(("LANDSCAPE_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Run:
    seconds: float
    busy: float
    gigabytes: float
    folder: Path


def build(scratch: Path, samples: int, processes: int, *flags: str) -> Run:
    noise = {"type": "noise", "resolution": samples, "size": 2.0 * samples, "height": 900.0}
    api.save_recipe([noise, {"type": "erode"}, {"type": "forest", "spacing": 8.0}], scratch / "world.toml")
    folder, count = scratch / f"{samples}-{processes}", max(samples // 2048, 1)
    command = ["build", str(scratch / "world.toml"), "-o", str(folder), "--tiles", f"{count}x{count}", *flags]
    started, environment = time.perf_counter(), {**os.environ, **(_ONE_THREAD if processes == 1 else {})}
    said = subprocess.check_output(
        [sys.executable, "-c", _SCRIPT, *command, f"--processes={processes}"], env=environment
    )
    peak, busy = map(float, said.splitlines()[-1].split())
    return Run(time.perf_counter() - started, busy, peak * (1 if sys.platform == "darwin" else 1024) / 1e9, folder)


def seam_ratio(folder: Path) -> float:
    """Over the borders between tiles, which are also those of blocks."""
    count, across = len(json.loads((folder / "tiles.json").read_text())["col_edges"]) - 1, []
    for x, y in product(range(count - 1), range(count)):
        west, east = (_heights(folder / f"tiles/{at}_{y}.tif", start) for at, start in ((x, 1848), (x + 1, 0)))
        assert np.array_equal(west[:, -1], east[:, 0])
        rise_east, rise_north = gradient(np.hstack([west[:, -201:-1], east[:, :201]]), 2.0)
        shade = (0.7 + 0.5 * rise_east - 0.5 * rise_north) / np.sqrt(1 + rise_east**2 + rise_north**2)
        across.append(np.abs(np.diff(shade)).mean(axis=0))
    contrast = np.mean(across, axis=0)
    return float(contrast[197:203].mean() / np.r_[contrast[1:160], contrast[240:-1]].mean())


def _heights(path: Path, start: int) -> np.ndarray:
    with rasterio.open(path) as dataset:
        return dataset.read(1, window=((0, dataset.height), (start, start + 201)))


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        build(scratch, 257, 1, "--coarse=128")
        alone = build(scratch, 8193, 1)  # next to its rival, since a shared machine's speed drifts
        runs = {samples: build(scratch, samples, 2) for samples in (8193, 4097, 16385)}
        first = runs[4097].seconds / 4097**2
        for samples, run in sorted(runs.items()):
            ratio = run.seconds / samples**2 / first
            ours = f"{shown(run.seconds)}, {run.seconds / (samples // 2048) ** 2:.2f} s a tile"
            aim = ("no more a tile than at 4,097², give or take a tenth", ratio < 1.1) if samples > 4097 else ("", None)
            yield Row(f"{samples:,}² on two processes", ours, "", *aim)
        large, gain = runs[16385], alone.seconds / runs[8193].seconds
        peer = f"one with one thread, {shown(alone.seconds)}"
        yield Row("Two processes at 8,193²", f"{gain:.2f}×", peer, "1.7×", gain >= 1.7)
        yield Row("Memory of a process at 16,385²", f"{large.gigabytes:.2f} GB", "", "2 GB", large.gigabytes < 2)
        yield Row("Processor time for a tile at 16,385²", shown(large.busy / 64))
        steps = json.loads((large.folder / "report.json").read_text())["steps"]
        yield Row("The steps at 16,385²", ", ".join(f"{step['type']} {shown(step['seconds'])}" for step in steps))
        size = sum(path.stat().st_size for path in large.folder.rglob("*") if path.is_file())
        yield Row("Files for a tile at 16,385²", f"{size / 64e6:.0f} MB")
        ratio = seam_ratio(large.folder)
        yield Row("Hillshade at the borders at 16,385²", f"{ratio:.3f}", "", "0.95 to 1.05", abs(ratio - 1) < 0.05)
