"""What happens between the rivers: slopes that are too steep slide, and soil creeps."""

from __future__ import annotations

import numpy as np

from ..grid.kernels import in_bands, kernel
from ..grid.types import Grid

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
    in_bands(_slide, heights.shape[0] - 2, heights.shape[1], f32(rate), f32(creep), f32(rounding), f32(above), *flat)
    return out


@kernel
def _slide(
    start: int,
    stop: int,
    cols: int,
    rate: np.float32,
    creep: np.float32,
    rounding: np.float32,
    above: np.float32,
    old: Grid,
    limit: Grid,
    new: Grid,
) -> None:
    zero = f32(0)
    for row in range(start + 1, stop + 1):
        for col in range(cols - 2):
            cell = row * cols + col + 1
            here = old[u64(cell)]
            west, east = here - old[u64(cell - 1)], here - old[u64(cell + 1)]
            north, south = here - old[u64(cell - cols)], here - old[u64(cell + cols)]
            nw, se = here - old[u64(cell - cols - 1)], here - old[u64(cell + cols + 1)]
            ne, sw = here - old[u64(cell - cols + 1)], here - old[u64(cell + cols - 1)]
            x, y, u, v = max(west, east, zero), max(north, south, zero), max(nw, se, zero), max(ne, sw, zero)
            slope = np.sqrt(f32(0.5) * (x * x + y * y) + f32(0.25) * (u * u + v * v))
            bulge = f32(2 / 3) * (west + east + north + south) + f32(1 / 6) * (nw + se + ne + sw)
            loss = rate * max(slope - limit[u64(cell)], zero) + creep * bulge + rounding * max(bulge, zero)
            new[u64(cell)] = here - (loss if here > above else zero)
