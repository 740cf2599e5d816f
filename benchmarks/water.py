"""Streams, falls and pools."""

from __future__ import annotations

import itertools
import subprocess
import sys
import tracemalloc
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.core.model.step import Context
from landscape_addon.core.stack.evaluate import Cache, evaluate
from landscape_addon.core.stack.recipe import step_from_table, steps_from_tables
from tests.waters import faults, scene

from .timing import Row, seconds, shown, within

_CLIFFS = (300.0, 0.0, -300.0)


def ground(resolution: int = 2048, size: float = 1024.0) -> list[dict[str, Any]]:
    """A hillside with three cliffs across its middle kilometre."""
    north = np.linspace(size / 2, -size / 2, int(size / 2))[:, None] + np.zeros(2)
    stairs = 0.06 * north + sum(12 * np.tanh((north - cliff) / 5) for cliff in _CLIFFS)
    noise = {"type": "noise", "resolution": resolution, "size": size, "height": 14.0}
    return [noise, {"type": "sculpt", "offsets": stairs}]


def network(moved: float = 0.0) -> dict[str, Any]:
    """36 controllers: four streams, each with three stretches, three falls and three pools."""
    turn = np.linspace(0, 2 * np.pi, 8, endpoint=False)
    controllers = []
    for x, flow in zip((-330, -110, 110, 330), (2.0, 9.0, 4.0, 20.0), strict=True):
        top = 500.0
        for cliff in _CLIFFS:
            bend = [x + 25 + moved * (len(controllers) == 3), (top + cliff) / 2]
            controllers += [
                {"kind": "contact", "points": [[x, top], bend, [x, cliff + 8]], "flow": flow if top == 500 else None},
                {"kind": "fall", "points": [[x, cliff + 8], [x, cliff - 6]]},
                {"kind": "pool", "points": np.column_stack([x + 18 * np.cos(turn), cliff - 20 + 20 * np.sin(turn)])},
            ]
            top = cliff - 36
    return {"type": "water", "controllers": controllers}


def rows() -> Iterator[Row]:
    cache, moves = Cache(), itertools.count(1.0)

    def edit(preview: int | None = None, **settings: Any) -> None:
        water = network(0.0 if settings else next(moves)) | settings
        evaluate(steps_from_tables([*ground(), water]), preview=preview, cache=cache)

    (water,) = steps_from_tables([network()])
    for size in 4096.0, 1024.0:
        build = partial(water.run, evaluate(steps_from_tables(ground(size=size))).world)
        whole = seconds(lambda build=build: build(Context()))
        yield within(f"36 water controllers, 2048² of {size / 2048:g} m cells", whole, 1.0)
    yield Row("The same, after moving one point", shown(seconds(edit)))
    yield Row("The same, after a change of season", shown(seconds(lambda: edit(season=1 / next(moves)))))
    tracemalloc.start()
    evaluate(steps_from_tables([*ground(), network()]))
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    yield Row(
        "The same, whole and with its terrain: most memory in arrays", f"{peak:.0f} MB", target="1 GB", met=peak < 1024
    )
    yield within("Moving one of their points, 512² preview: the step", seconds(lambda: edit(512), repeats=9), 0.2)
    child = subprocess.run([sys.executable, "-m", __name__], capture_output=True, text=True, check=True)
    yield within("The same, until Blender has the meshes", float(child.stdout.split("seconds ")[1].split()[0]), 0.2)
    hills = [{"type": "noise", "resolution": 1024}, {"type": "erode"}]
    land, (rivers,) = evaluate(steps_from_tables(hills)).world, steps_from_tables([{"type": "rivers"}])
    found = seconds(lambda: rivers.run(land, Context()))
    yield Row("Finding and carving the rivers of 1024²", shown(found))
    yield from promises(500)


def promises(count: int) -> Iterator[Row]:
    """Up to six strokes of any kind, thrown on each other on rolling ground and cliffs, in drought or flood."""
    built, broken, unnamed = 0, Counter[str](), 0
    for seed in range(count):
        land, table = scene(seed)
        context = Context()
        try:
            world = step_from_table(table).run(land, context)
        except LandscapeError:  # none of its strokes can be used
            continue
        built, found = built + 1, faults(world)
        broken.update(found[:1])
        unnamed += bool(found) and not any("Move them apart" in note.text for note in context.notes)
    what = f"{built} random tangles: those with water that is buried, floats or runs uphill"
    yield Row(what, ", ".join(f"{n} {name}" for name, n in broken.items()) or "0")
    yield Row("Those of them without a warning that marks the place", str(unnamed), target="0", met=not unnamed)


def _in_blender() -> float:
    from landscape_addon import api
    from landscape_addon.scene.updating import builder

    terrain = api.add_to_scene([*ground(512), network()])
    terrain.landscape.quality = "PREVIEW"
    point = terrain.landscape.steps[-1].settings.controllers.data.layers[0].frames[0].drawing.strokes[3].points[1]

    def edit() -> None:
        point.position = np.add(point.position, (1, 0, 0))
        builder.build_now(terrain)

    return seconds(edit, repeats=25)


if __name__ == "__main__":
    import bpy  # noqa: F401

    print("seconds", _in_blender())
