"""Presets.

A terrain is timed alone. A scene is timed until it is in Blender, with its models and materials.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from functools import partial

from landscape_addon import api
from landscape_addon.core.stack.evaluate import evaluate
from landscape_addon.core.stack.recipe import PRESETS, SCENES, load_recipe

from .timing import Row, seconds, within


def rows() -> Iterator[Row]:
    for path in sorted(PRESETS.glob("*.toml")):
        yield within(f"preset {path.stem}, 1024²", seconds(partial(evaluate, load_recipe(path)), repeats=1), 5)
    for path in sorted(SCENES.glob("*.toml")):
        evaluate(load_recipe(path), preview=256)  # compiles its kernels, and leaves nothing in the worker's cache
        started = time.perf_counter()
        api.add_to_scene(path)
        yield within(f"scene {path.stem}", time.perf_counter() - started, 30)
