"""What patches are compared by. Each measure reads only the ground near the patch."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage

from ..common.types import Array, Grid
from ..grid.daylight import direct_sun
from ..grid.filters import smoothstep
from ..grid.kernels import in_bands, kernel
from .patches import extended, falloff

SURROUNDINGS = 12
"""Over how many cells water gathers and shadows fall."""
_NEIGHBOURS = [(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1) if down or across]


@dataclass(frozen=True, eq=False)
class Sampler:
    """Where some patches lie on grids that have `factor` cells to a coarse one."""

    rows: Array
    cols: Array
    turns: Array
    radius: int
    factor: int = 1

    def blocks(self, grid: Grid, size: int, count: int, *, sloping: bool = True) -> Grid:
        """For each patch, the means of `count` × `count` blocks of `size` coarse cells round its centre."""
        block = size * self.factor
        rim = count * block // 2 + self.radius
        means = extended(grid, rim, sloping=sloping)
        if block > 1:
            ndimage.uniform_filter(means, block, output=means, origin=-(block // 2))
        rows, cols = self.rows.astype(np.int64) + rim, self.cols.astype(np.int64) + rim
        out = np.empty((len(rows), count, count), np.float32)
        in_bands(_gather, len(out), means.ravel(), *_steps(rows, cols, self.turns, means.shape[1], count, block), out)
        return out

    def pattern(self, grid: Grid) -> Grid:
        """A map's values across each patch, weighted so that squared distances between two are mean squares."""
        weights = np.sqrt(falloff(2) / falloff(2).sum()).astype(np.float32)
        return (
            self.blocks(grid, max(round(self.radius / 2.5), 1), 4, sloping=False)[:, weights > 0] * weights[weights > 0]
        )


def _steps(rows: Array, cols: Array, turns: Array, width: int | Array, count: int, block: int) -> tuple[Array, ...]:
    """The flat place of each patch's first block, and its steps down and across. A turn's bits mirror and transpose."""
    up, back, transposed = turns & 1 > 0, turns & 2 > 0, turns & 4 > 0
    near, far = -(count * block // 2), (count - 1) * block - count * block // 2
    first = (rows + np.where(up, far, near)) * width + cols + np.where(back, far, near)
    down, across = np.where(up, -block, block).astype(np.int64) * width, np.where(back, -block, block).astype(np.int64)
    return first, np.where(transposed, across, down), np.where(transposed, down, across)


def shapes(heights: Grid, *, size: int = 36, cover: Grid | None = None) -> Grid:
    """`size` numbers for each patch, whose inner products are nearly those of its slopes under the falloff.

    Slopes tell more of the detail than heights, in which the tilt dominates. A shape's length is the patch's
    typical rise from cell to cell. `cover` weights the slopes further, for the part of a patch that will show.
    """
    side = heights.shape[1]
    rises, basis, both = _basis(side, size)
    level = (heights - heights[:, side // 2, side // 2, None, None]).reshape(len(heights), -1)
    if cover is None:
        return np.asarray(level @ both, np.float32)
    middles = np.abs(rises) / np.abs(rises).sum(axis=0)
    return np.asarray(((level @ rises) * (cover.reshape(len(cover), -1) @ middles)) @ basis, np.float32)


def drainage(heights: Grid) -> Grid:
    """From 0 on crests to 1 where the ground of the surroundings drains together, shared out by slope."""
    around = np.pad(heights, 1, "edge")
    drops = [
        np.maximum(heights - _shifted(around, *offset, 1), 0) / np.float32(np.hypot(*offset)) for offset in _NEIGHBOURS
    ]
    total = sum(np.square(drop, out=drop) for drop in drops) + np.float32(1e-30)
    area = np.ones_like(heights)
    for _ in range(SURROUNDINGS - 1):
        leaving, gathered = area / total, np.ones_like(around)
        for offset, drop in zip(_NEIGHBOURS, drops, strict=True):
            _shifted(gathered, *offset, 1)[:] += leaving * drop
        area = _shifted(gathered, 0, 0, 1)
    return np.minimum(np.log(area) / np.float32(np.log(SURROUNDINGS**2)), 1)


def sunlight(heights: Grid, cell_size: float, latitude: float) -> Grid:
    """Direct sun over a day at the equinox, with the surroundings' shadows, as a share of what level ground gets."""
    around = np.pad(heights, SURROUNDINGS, "edge")

    def lit(x: float, y: float, z: float) -> Grid:
        flat, horizon = float(np.hypot(x, y)), np.zeros_like(heights)
        for cells in 2, 4, 7, SURROUNDINGS:
            rise = _shifted(around, round(-y / flat * cells), round(x / flat * cells), SURROUNDINGS) - heights
            np.maximum(horizon, rise / np.float32(cells * cell_size), out=horizon)
        return smoothstep(1.1, 0.9, horizon * (flat / z))

    return direct_sun(heights, cell_size, latitude, np.linspace(-70, 70, 6), lit)


def _shifted(padded: Grid, down: int, across: int, rim: int) -> Grid:
    return padded[rim + down : len(padded) - rim + down, rim + across : padded.shape[1] - rim + across]


@cache
def _basis(side: int, size: int) -> tuple[Grid, Grid, Grid]:
    """From heights to weighted slopes; from those to an orthonormal basis of the smoothest forms; and both at once."""
    cells, weights = np.arange(side * side).reshape(side, side), np.sqrt(falloff(side // 2)).ravel()
    starts, ends = np.append(cells[:-1], cells[:, :-1]), np.append(cells[1:], cells[:, 1:])
    share = (weights[starts] + weights[ends]) / 2
    starts, ends, share = starts[share > 0], ends[share > 0], share[share > 0]
    rises, edges = np.zeros((side * side, len(share))), np.arange(len(share))
    rises[ends, edges] = np.sqrt(2 * share / share.sum())
    rises[starts, edges] = -rises[ends, edges]
    waves = np.cos(np.pi * np.arange(side)[:, None] * (np.arange(side) + 0.5) / side)
    order = np.argsort(np.hypot(*np.indices((side, side))).ravel(), kind="stable")[1 : size + 1]
    forms = (waves[order // side, :, None] * waves[order % side, None, :]).reshape(len(order), -1)
    basis, lengths, _ = np.linalg.svd((forms @ rises).T, full_matrices=False)
    basis = basis[:, lengths > 1e-6 * lengths[0]]
    # Any turn of the basis would serve, and libraries differ in theirs. This one is nearest to the waves themselves.
    left, _, right = np.linalg.svd(basis.T @ (forms @ rises).T, full_matrices=False)
    basis = basis @ left @ right
    return rises.astype(np.float32), basis.astype(np.float32), (rises @ basis).astype(np.float32)


@kernel
def _gather(start: int, stop: int, flat: Grid, first: Array, down: Array, across: Array, out: Grid) -> None:
    for patch in range(start, stop):
        for row in range(out.shape[1]):
            for col in range(out.shape[2]):
                out[patch, row, col] = flat[first[patch] + row * down[patch] + col * across[patch]]
