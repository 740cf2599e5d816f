"""Hillslope processes: landslides on slopes that are too steep, and soil creep."""

from __future__ import annotations

import math

import numpy as np

from ..common.types import Grid
from ..grid.kernels import in_bands, kernel

f32, u64 = np.float32, np.uint64


def slide(
    heights: Grid, limit: Grid, *, rate: float, creep: float = 0, rounding: float = 0, above: float = -np.inf
) -> Grid:
    """One time step, in which rivers take the debris away. The outer cells stay, as do those not `above`.

    Ground steeper than `limit`, a rise per cell, loses the share `rate` of the excess. Its slope is measured downhill
    only, which keeps crests sharp. `creep` is the diffusivity in cells² a step, and `rounding` a further
    one for crests alone. Their sum is stable up to 0.3.
    """
    out = heights.copy()
    flat = [grid.reshape(-1) for grid in (heights, limit, out)]
    rates = f32(rate), f32(creep), f32(rounding)
    in_bands(_slide, heights.shape[0] - 2, heights.shape[1], rates, f32(above), *flat)
    return out


@kernel
def _slide(
    start: int,
    stop: int,
    cols: int,
    rates: tuple[np.float32, ...],
    above: np.float32,
    old: Grid,
    limit: Grid,
    new: Grid,
) -> None:
    """The step of `slide` on flattened grids. It uses conditional expressions, which compile faster than `max`."""
    rate, creep, rounding = rates
    zero = f32(0)
    for row in range(start + 1, stop + 1):
        for col in range(cols - 2):
            cell = row * cols + col + 1
            here, square, convexity = old[u64(cell)], zero, zero
            for direction in range(4):  # each pair of opposite neighbours
                step = (direction // 3 - 1) * cols + direction % 3 - 1
                one, other = here - old[u64(cell + step)], here - old[u64(cell - step)]
                drop = one if one > other else other
                square += (drop * drop if drop > zero else zero) * (f32(0.5) if direction % 2 else f32(0.25))
                convexity += (one + other) * (f32(2 / 3) if direction % 2 else f32(1 / 6))
            excess = math.sqrt(square) - limit[u64(cell)]
            loss = (rate * excess if excess > zero else zero) + convexity * (
                creep + rounding if convexity > zero else creep
            )
            new[u64(cell)] = here - (loss if here > above else zero)
