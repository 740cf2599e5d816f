"""Edits of the Showcase.

From the edit until Blender has evaluated the result, with the worker running. In Preview, unless a row says otherwise.
The peer is the first release, taken from the repository's history, and timed in Final.
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count, cycle
from pathlib import Path
from typing import Any

import bpy

from landscape_addon import register
from landscape_addon.core.stack.recipe import load_recipe
from landscape_addon.scene.editing import landscapes
from landscape_addon.scene.updating import builder, recoloring, watcher
from landscape_addon.scene.updating.state import state

from .timing import Row, seconds, shown, within

SHOWCASE = Path(__file__).parents[1] / "tests" / "samples" / "layouts" / "showcase.toml"


def edit(settings: Any, key: str, value: Any) -> None:
    """Set a property, and do what Blender and the add-on's timer then do in a window."""
    setattr(settings, key, value)
    bpy.context.view_layer.update()
    watcher.tick()
    while state.build:
        time.sleep(0.004)
        watcher.tick()
    bpy.context.view_layer.update()


def alternating(settings: Any, key: str, values: Iterable[Any]) -> float:
    """The seconds that an edit takes, with these values in turn."""
    turns = cycle(values)
    return seconds(lambda: edit(settings, key, next(turns)))


def presentation_rows(terrain: Any) -> Iterator[Row]:
    bpy.ops.landscape.light()
    look, forest = (
        terrain.landscape.steps[-1].settings,
        [one for one in terrain.landscape.steps if one.type == "forest"],
    )
    changes = {"haze": (0.5, 2.0), "sun_elevation": (15.0, 40.0), "palette": ("nordic", "alpine")}
    for key, values in changes.items():
        yield within(f"The {key.replace('_', ' ')}", alternating(look, key, values), 0.05)
    for season in "autumn", "winter", "spring":
        started = time.perf_counter()
        edit(forest[-1].settings, "season", season)
        yield within(f"The mixed forest's first {season}", time.perf_counter() - started, 0.1)
    palettes = cycle(changes["palette"])

    def recolor() -> None:
        edit(look, "palette", next(palettes))
        recoloring.update()
        while state.recoloring:
            time.sleep(0.004)
            watcher.tick()
            recoloring.update()
        bpy.context.view_layer.update()

    yield Row("The palette, until Solid view has its colours", shown(seconds(recolor, repeats=3)))


_RELEASE = "27471d5"
_IN_THE_RELEASE = """
import json, statistics, sys, time, bpy
from landscape_addon import api
from landscape_addon.scene import builder, watcher
steps = api.add_to_scene(sys.argv[1]).landscape.steps
def edit(settings, key, value):
    started = time.perf_counter()
    setattr(settings, key, value)
    bpy.context.view_layer.update()
    watcher.tick()
    while builder.running:
        time.sleep(0.004)
        watcher.tick()
    bpy.context.view_layer.update()
    return time.perf_counter() - started
conifers = next(one for one in steps if one.name == "Conifers").settings
village = next(one for one in steps if one.type == "village").settings
edits = (conifers, "clearings", (0.31, 0.32, 0.33, 0.34)), (village, "seed", (4, 5, 6, 7))
times = {key: statistics.median([edit(of, key, value) for value in values][1:]) for of, key, values in edits}
print("times", json.dumps(times))
"""


def released_seconds() -> dict[str, float]:
    """By the key that is edited. Empty if the history is not there."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "release.tar")
        command = ["git", "archive", f"--output={archive}", _RELEASE, "landscape_addon"]
        if not shutil.which("git") or subprocess.run(command, cwd=Path(__file__).parents[1], check=False).returncode:
            return {}
        shutil.unpack_archive(archive, folder)
        command = [sys.executable, "-c", _IN_THE_RELEASE, str(SHOWCASE)]
        output = subprocess.check_output(command, cwd=folder, env={**os.environ, "PYTHONPATH": folder}, text=True)
    return json.loads(output.split("times ")[1].splitlines()[0])


def layout_rows(terrain: Any, released: dict[str, float]) -> Iterator[Row]:
    """Every value is new, so that no result comes from the cache."""
    steps, quality = terrain.landscape.steps, terrain.landscape.quality.title()
    conifers = next(one for one in steps if one.name == "Conifers").settings
    village = next(one for one in steps if one.type == "village").settings
    clearings, seeds = (0.3 + 0.01 * number for number in count(1)), count(4)
    for work, settings, key, values, aim in (
        ("The conifers' clearings", conifers, "clearings", clearings, 0.35),
        ("The village's seed", village, "seed", seeds, 1.1),
    ):
        took = alternating(settings, key, values)
        peer = f"The first release, {shown(released[key])}" if key in released else ""
        yield replace(within(f"{work}, in {quality}", took, aim), peer=peer)


def rows() -> Iterator[Row]:
    register()
    bpy.ops.wm.read_homefile(use_empty=True)
    terrain = landscapes.create(bpy.context, "Showcase", load_recipe(SHOWCASE))
    terrain.landscape.quality = "PREVIEW"
    builder.build_now(terrain)
    yield from presentation_rows(terrain)
    yield from layout_rows(terrain, {})
    edit(terrain.landscape, "quality", "FINAL")
    yield from layout_rows(terrain, released_seconds())
