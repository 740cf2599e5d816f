"""Masks, sea and lakes.

Each step alone, on eroded noise of 1024².
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from landscape_addon.core.model.step import Context
from landscape_addon.core.stack.evaluate import evaluate
from landscape_addon.core.stack.recipe import steps_from_tables
from landscape_addon.core.steps.mask import Mask
from landscape_addon.core.steps.still_water import Lakes, Sea

from .timing import Row, seconds, shown


def rows() -> Iterator[Row]:
    world = evaluate(steps_from_tables([{"type": "noise"}, {"type": "erode"}, {"type": "sea"}])).world
    strokes = (((-900, -900), (900, -500), (0, 900)),)
    sources = "height", "slope", "aspect", "curvature", "flow", "sunlight", "water", "stroke", "outline", "noise"
    steps = {f"Mask from {source}": Mask(source=source, strokes=strokes) for source in sources}
    for work, step in {**steps, "Sea": Sea(), "Lakes": Lakes()}.items():
        yield Row(work, shown(seconds(partial(step.run, world, Context()), repeats=3)))
