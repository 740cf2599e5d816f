"""Edits of the Showcase.

From the edit until Blender has evaluated the result, with the worker running. In Preview, unless a row says otherwise.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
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
        time.sleep(0.001)
        watcher.tick()
    bpy.context.view_layer.update()


def alternating(settings: Any, key: str, values: tuple[Any, ...]) -> float:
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
            time.sleep(0.001)
            watcher.tick()
            recoloring.update()
        bpy.context.view_layer.update()

    yield Row("The palette, until Solid view has its colours", shown(seconds(recolor, repeats=3)))


def layout_rows(terrain: Any) -> Iterator[Row]:
    """Every value is new, so that no result comes from the cache."""
    steps, quality = terrain.landscape.steps, terrain.landscape.quality.title()
    conifers = next(one for one in steps if one.name == "Conifers").settings
    village = next(one for one in steps if one.type == "village").settings
    clearings, seeds = (0.3 + 0.01 * number for number in count(1)), count(4)
    took = seconds(lambda: edit(conifers, "clearings", next(clearings)), repeats=7)
    yield within(f"The conifers' clearings, in {quality}", took, 0.35)
    yield within(f"The village's seed, in {quality}", seconds(lambda: edit(village, "seed", next(seeds))), 1.1)


def rows() -> Iterator[Row]:
    register()
    bpy.ops.wm.read_homefile(use_empty=True)
    terrain = landscapes.create(bpy.context, "Showcase", load_recipe(SHOWCASE))
    terrain.landscape.quality = "PREVIEW"
    builder.build_now(terrain)
    yield from presentation_rows(terrain)
    yield from layout_rows(terrain)
    edit(terrain.landscape, "quality", "FINAL")
    yield from layout_rows(terrain)
