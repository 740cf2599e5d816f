"""Whether a village stays as it was approved, and how long its step takes to move one house.

Villages of 40 buildings take the four presets in turn, on eroded noise and on crops of four real files. Nothing was
tuned on these seeds; one rule, for cutting roads, was set on other seeds of the same files.
"""

from __future__ import annotations

import os
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree

from landscape_addon.core.model.step import Step
from landscape_addon.core.model.world import World
from landscape_addon.core.stack.evaluate import Cache, evaluate, with_stored
from landscape_addon.core.stack.recipe import steps_from_tables
from landscape_addon.core.steps.village import Village
from landscape_addon.core.village.presets import PRESETS
from tests.villages import centres, faults, houses, polygons

from .timing import Row, shown

_PREVIEW, _FINAL, _NEAR = 192, 384, 2.0
"""Samples a side, in the ratio of the panel's defaults; and the metres within which a house has stayed."""
_FIRST_SEED = 200
_FILES = {
    "gabilan.bil": (1.0, 1000.0, {}),
    "TM1_564_146.tif": (1.0, 950.0, {}),
    "bigtujunga.tif": (1.0, 3000.0, {}),
    "sthelens_10m.png": (0.1, 3000.0, {"cell_size": 10.0}),
}
"""Metres for each stored unit, the metres that are cropped, and what else the file needs."""
Tables = list[dict[str, Any]]


def terrains(seed: int, height: float) -> Iterator[tuple[str, Tables]]:
    """With heights scaled by a factor. Eroded ground differs most between resolutions."""
    noise = {"type": "noise", "resolution": _FINAL, "size": 2500.0, "height": 300.0 * height, "seed": seed}
    yield "eroded noise", [noise, {"type": "erode"}]
    folder = Path(os.environ.get("LANDSCAPE_DATA", "missing")) / "dem"
    for name, (scale, size, more) in _FILES.items():
        if (folder / name).exists():
            read = {"type": "import", "path": str(folder / name), "height_scale": scale * height, **more}
            yield (
                name,
                [read, {"type": "crop", "width": size, "length": size}, {"type": "resample", "resolution": _FINAL}],
            )


def _stayed(before: World, after: World) -> int:
    """By place alone, since without a plan a house has no identity."""
    first, second = centres(before), centres(after)
    return int((cKDTree(second).query(first)[0] < _NEAR).sum()) if len(first) and len(second) else 0


def _flooded(before: World, ground: World) -> int:
    """How many of the houses have a wall in the water of other ground."""
    walls = (shapely.get_coordinates(one.segmentize(1.5)) for one in polygons(before, "building"))
    return sum(not ground.is_dry(wall).all() for wall in walls)


def _stack(tables: Tables, village: Step) -> list[Step]:
    sea = [{"type": "sea", "inland": True}] * (getattr(village, "preset", "") == "fishing")
    return [*steps_from_tables([*tables, *sea]), village]


def stability(seeds: range) -> tuple[dict[str, Counter[str]], Counter[str]]:
    """By terrain, counts of houses; and the faults of the villages that were replayed on other ground."""
    counts, broken, turn = defaultdict[str, Counter[str]](Counter), Counter[str](), count()
    for seed in seeds:
        for (name, tables), (_, raised) in zip(terrains(seed, 1.0), terrains(seed, 1.01), strict=True):
            preset, cache = list(PRESETS)[next(turn) % len(PRESETS)], Cache()
            for keep in True, False:
                village = Village(preset=preset, seed=seed, buildings=40, keep_plan=keep, hedges=False)
                first = evaluate(steps := _stack(tables, village), preview=_PREVIEW, cache=cache)
                approved = with_stored(steps, first.reports)[-1]
                final = evaluate(_stack(tables, approved), cache=cache).world
                higher = evaluate(_stack(raised, approved), preview=_PREVIEW, cache=cache).world
                counts[name][f"all {keep}"] += len(centres(first.world))
                counts[name][f"final {keep}"] += _stayed(first.world, final)
                counts[name][f"higher {keep}"] += _stayed(first.world, higher)
                if keep:
                    counts[name]["flooded"] += _flooded(first.world, evaluate(steps[:-1], cache=cache).world)
                    broken += faults(final) + faults(higher)
                    harbours = {"Harbour" in world.surfaces for world in (first.world, final)}
                    broken["harbours in only one of Preview and Final"] += len(harbours) - 1
    return counts, +broken


def _share(counts: Counter[str], change: str, keep: bool) -> float:
    return counts[f"{change} {keep}"] / max(counts[f"all {keep}"], 1)


def _move_seconds() -> tuple[float, float]:
    """The step's median time to move a house 3 m back from its road, and its time to grow the village."""
    tables, cache = next(terrains(_FIRST_SEED, 1.0))[1], Cache()
    evaluate(_stack(tables, Village.new(seed=1)), cache=cache)
    first = evaluate(steps := _stack(tables, Village.new()), cache=cache)
    village, edits, times = with_stored(steps, first.reports)[-1], list[dict[str, Any]](), []
    for id, house in list(houses(first.world).items())[::6]:
        place = np.subtract(house["center"], 3 * np.array([np.cos(house["facing"]), np.sin(house["facing"])]))
        steps = _stack(tables, replace(village, edits=[*edits, {"id": id, "position": place}]))  # type: ignore[call-arg]
        result = evaluate(steps, cache=cache)
        if not any(note.stroke for note in result.reports[-1].notes):
            edits.append({"id": id, "position": place})
            village = with_stored(steps, result.reports)[-1]
            times.append(result.reports[-1].seconds)
    return statistics.median(times), first.reports[-1].seconds


def rows(seeds: int = 4) -> Iterator[Row]:
    by_terrain, broken = stability(range(_FIRST_SEED, _FIRST_SEED + seeds))
    counts = sum(by_terrain.values(), Counter[str]())
    scope = f"Of {counts['all True']:,} houses in {seeds * len(by_terrain)} villages on {len(by_terrain)} terrains"
    for change, work, target in (
        ("final", "from Preview to Final", 0.95),
        ("higher", "after a 1% change of height", 0.9),
    ):
        kept, unkept = _share(counts, change, True), _share(counts, change, False)
        yield Row(
            f"{scope}, within 2 m {work}", f"{kept:.1%}", f"no kept plan, {unkept:.1%}", f"{target:.0%}", kept >= target
        )
    gone = counts["all True"] - counts["final True"]
    yield Row("Houses that moved from Preview to Final", f"{gone}", f"houses that Final floods, {counts['flooded']}")
    faulty = ", ".join(f"{number} {name}" for name, number in broken.items()) or "0"
    yield Row("The kept villages' faults on the changed ground", faulty, target="0", met=not broken)
    moving, growing = _move_seconds()
    yield Row("Moving one of 60 houses, the Village step alone", shown(moving), f"growing them, {shown(growing)}")
    for name, own in by_terrain.items():
        shares = ", ".join(f"{_share(own, change, True):.1%}" for change in ("final", "higher"))
        yield Row(f"The two shares on {name} alone", shares)
