"""Sharing a number of triangles among groups of instances, each of which has several levels of detail."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

_MIN_TRIANGLES = 24
"""An instance counts as at least so many, since the viewport spends time on each however plain it is."""
_FOR_DETAIL = 0.2
"""The share that is kept for the instances near the camera, even if others must then be left out."""
_THINNING_MARGIN = 0.95
"""Instances are left out at random, so a few more may remain than were asked for."""


class Demand(NamedTuple):
    instances: int
    triangles: Sequence[int]
    """Of one instance at each level, the finest first."""
    size: float
    """Of one instance, in metres."""


class Allowance(NamedTuple):
    shown: float
    """The share of the instances that is shown at all."""
    counts: tuple[int, ...]
    """For each level but the coarsest, how many may have that level or a finer one."""


def share_out(budget: float, demands: Sequence[Demand]) -> list[Allowance]:
    """Every instance gets its coarsest level if that fits. The rest buys detail, most for large and numerous things."""
    costs = [[max(level, _MIN_TRIANGLES) for level in demand.triangles] for demand in demands]
    coarsest = sum(demand.instances * cost[-1] for demand, cost in zip(demands, costs, strict=True))
    finest = sum(demand.instances * cost[0] for demand, cost in zip(demands, costs, strict=True))
    room = budget - min(_FOR_DETAIL * budget, finest - coarsest)
    shown = 1.0 if coarsest <= room else _THINNING_MARGIN * room / coarsest
    spare = budget - min(coarsest, room)

    # The number near the camera grows more slowly than the number in all.
    weights = [math.sqrt(demand.instances) * max(demand.size, 1e-6) for demand in demands]
    needs = [shown * demand.instances * (cost[0] - cost[-1]) for demand, cost in zip(demands, costs, strict=True)]
    allowances = [Allowance(shown, (0,) * (len(cost) - 1)) for cost in costs]
    # Those that need least go first, and leave what they cannot use to the others.
    waiting = sorted((at for at, weight in enumerate(weights) if weight), key=lambda at: needs[at] / weights[at])
    for place, at in enumerate(waiting):
        part = spare * weights[at] / sum(weights[other] for other in waiting[place:])
        counts, spent = _spend(part, demands[at].instances, costs[at])
        allowances[at], spare = Allowance(shown, counts), spare - spent
    return allowances


def _spend(triangles: float, count: int, costs: Sequence[int]) -> tuple[tuple[int, ...], float]:
    """An equal part for each step to a finer level, and what that leaves for the cheaper steps."""
    steps = [max(finer - coarser, 0) for finer, coarser in pairwise(costs)]
    counts, left = [0] * len(steps), triangles
    for parts in range(len(steps), 0, -1), [1] * len(steps):
        for level, among in zip(reversed(range(len(steps))), parts, strict=True):
            most = (counts[level + 1] if level + 1 < len(steps) else count) - counts[level]
            more = min(most, int(left / among / steps[level])) if steps[level] else most
            counts[level], left = counts[level] + more, left - more * steps[level]
    return tuple(counts), triangles - left
