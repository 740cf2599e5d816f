"""One time step of river erosion: the stream power law dh/dt = -K √A S, solved implicitly (Braun and Willett 2013)."""

from __future__ import annotations

import numpy as np

from ..common.types import Array, Grid
from ..grid.flow import Drainage
from ..grid.kernels import kernel

f32, u32 = np.float32, np.uint32


def incise(heights: Grid, drainage: Drainage, power: Grid, grade: Grid, *, silting: float = 0.0) -> None:
    """Lower `heights` in place towards each cell's receiver. Stable for any time step.

    `power` is K √A dt over the cell size. Rivers cut no flatter than `grade`, a rise per cell, and ground below that
    line, such as a lake's bed, is raised by the share `silting` of what it lacks.
    """
    flat = [grid.reshape(-1) for grid in (power, grade, heights)]
    _incise(drainage.receivers, drainage.order, drainage.shape[1], f32(silting), *flat)


@kernel
def _incise(
    receivers: Array, order: Array, cols: int, silting: np.float32, power: Grid, grade: Grid, heights: Grid
) -> None:
    for index in range(order.size - 1, -1, -1):
        cell = u32(order[index])
        step = receivers[cell] - order[index]
        if step != 0:
            straight = (step * step == 1) | (step * step == cols * cols)
            length = f32(1) if straight else f32(1.41421356)
            above = heights[cell] - heights[u32(receivers[cell])] - grade[cell] * length
            heights[cell] -= above * (power[cell] / (power[cell] + length) if above > 0 else silting)
