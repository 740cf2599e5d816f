"""Editing one by one.

From the moment that the mouse lets go until Blender has evaluated the result, with the worker running. While it is
dragged, the item is drawn over the viewport and nothing is built. The terrain is 2 km wide, with a village of 60
buildings and a forest. The peer is a build of the same stack without the cache.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

import bpy
import numpy as np

from landscape_addon import api
from landscape_addon.core.common.errors import LandscapeError
from landscape_addon.scene.tools import item_edits
from landscape_addon.scene.tools.items import Item
from landscape_addon.scene.updating import builder

from .timing import Row, seconds, shown

_AIM = 0.3
"""Seconds."""
_STEPS = [
    {"type": "noise", "resolution": 512, "size": 2000.0, "height": 90.0, "seed": 11},
    {"type": "village", "buildings": 60},
    {"type": "forest"},
]


def _move_seconds(item: Item) -> float:
    """Each move is to a new place, so that no result is cached. A house goes back from its road."""
    terrain, moves, turn = bpy.context.object, count(1), np.radians(item.values["rotation"])

    def move() -> None:
        place = item.values["position"] - (1 + 0.1 * next(moves)) * np.array([np.cos(turn), np.sin(turn)])
        item_edits.change_now(terrain, item, {"position": place.tolist()})
        bpy.context.view_layer.update()

    return seconds(move)


def _house_seconds(houses: Iterator[Item]) -> float:
    """Of the first that has room to move."""
    for house in houses:
        try:
            return _move_seconds(house)
        except LandscapeError:
            continue
    raise LandscapeError("no house has room to move")


def rows() -> Iterator[Row]:
    bpy.ops.wm.read_homefile(use_empty=True)
    terrain = api.add_to_scene(_STEPS)
    whole = seconds(lambda: builder.build_now(terrain, fresh=True), repeats=1)
    houses, *groups = item_edits.candidates(terrain)
    trees, total = max(groups, key=lambda group: len(group.feet)), sum(len(group.feet) for group in groups)
    times = {
        f"Moving one of {total:,} trees and shrubs": _move_seconds(trees.item(len(trees.feet) // 2)),
        "Moving one of 60 buildings": _house_seconds(map(houses.item, reversed(range(len(houses.feet))))),
    }
    for work, time in times.items():
        yield Row(work, shown(time), f"Whole build, {shown(whole)}", shown(_AIM), time <= _AIM)
