"""Keeping a landscape within its number of triangles in the viewport.

Each child's allowance is written to its modifier, so the budget holds without the add-on.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core.presentation.budget import Demand, share_out
from ..common import compat, modifiers
from . import instancer, instancing, leaves

DEFAULT = 10.0
"""Millions of triangles."""
_MIN_FOR_INSTANCES = 0.25
"""The share of the budget that instances get even where the ground and the buildings take it all."""
_MAX_FOR_HEDGE_LEAVES = 0.02
"""The share of the budget above which hedges show only their cores."""


def apply(terrain: Any, children: Iterable[Any]) -> None:
    """Share the budget among the children that the add-on made."""
    budget = 1e6 * (terrain.landscape.viewport_triangles if terrain.is_property_set("landscape") else DEFAULT)
    fixed, demands, targets = _triangles(terrain), [], []
    for child in children:
        modifier = modifiers.with_tag(child, instancing.TAG)
        levels = modifier and instancing.levels_shown(modifier)
        if levels:
            demands.append(Demand(len(child.data.vertices), *levels))
            targets.append(modifier)
        else:
            is_leafy = leaves.triangles(child) <= _MAX_FOR_HEDGE_LEAVES * budget
            leaves.show_in_viewport(child, is_leafy)
            fixed += _triangles(child) + is_leafy * leaves.triangles(child)
    allowances = share_out(max(budget - fixed, _MIN_FOR_INSTANCES * budget), demands)
    for modifier, allowance in zip(targets, allowances, strict=True):
        for name, value in (instancer.SHOWN, allowance.shown), *zip(instancer.COUNTS, allowance.counts, strict=False):
            compat.set_input(modifier, name, value)


def _triangles(found: Any) -> int:
    return len(found.data.loops) - 2 * len(found.data.polygons)
