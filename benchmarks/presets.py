"""How long each preset takes to build."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from landscape_addon.core.evaluate import evaluate
from landscape_addon.core.recipe import PRESETS, load_recipe

from .timing import Row, seconds, within


def rows() -> Iterator[Row]:
    for path in sorted(PRESETS.glob("*.toml")):
        yield within(f"preset {path.stem}, 1024²", seconds(partial(evaluate, load_recipe(path)), repeats=1), 5)
