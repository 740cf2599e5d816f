"""Thermal erosion: rock weathers off steep faces and comes to rest below them at the talus angle."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..common.types import Grid
from ..grid.filters import smoothstep
from ..grid.kernels import in_bands, kernel
from ..grid.resample import resample
from ..model.world import Terrain
from .scales import Progress, levels

f32, u64 = np.float32, np.uint64
_WALL = f32(1e15)
"""The height of the padding, which keeps debris from crossing the edge."""


def weather(terrain: Terrain, *, talus: float, depth: float, softness: Grid | None, progress: Progress) -> Grid:
    """The heights after up to `depth` metres have fallen from ground steeper than `talus`, a rise per metre.

    Nothing crosses the edge, so the volume is kept. Debris travels far on coarse grids and settles on fine ones.
    """
    heights = before = terrain.heights
    for level in levels(terrain, max(terrain.size) / 64, progress):
        original = level.fitted(terrain.heights)
        bedrock = original - f32(depth) * (1 if softness is None else level.fitted(softness))
        heights = np.maximum(_upsampled(heights, before, original), bedrock) if level.index else original
        heights = balanced(original, heights - original, 0)
        iterations = 400 if not level.index else 80 if max(level.shape) <= 512 else 40
        heights, before = relax_slopes(heights, bedrock, talus * level.cell_size, iterations, level.progress), original
    return heights


def _upsampled(coarse: Grid, before: Grid, original: Grid) -> Grid:
    """The coarse result on a finer grid. The finer detail is lost where more than its height has moved."""
    shape = original.shape[0], original.shape[1]
    moved = resample(ndimage.maximum_filter(np.abs(coarse - before), 3), shape)
    detail = original - resample(before, shape, cubic=True)
    buried = smoothstep(0, 2 * np.abs(detail) + f32(1e-6), moved) * (moved > 0)
    return original + resample(coarse - before, shape, cubic=True) * (moved > 0) - detail * buried


def balanced(original: Grid, change: Grid, net: float) -> Grid:
    """The changed heights, with gains or losses scaled down until the change sums to `net`, which is 0 or less."""
    gains, losses = np.maximum(change, 0), np.maximum(-change, 0)
    gained, lost = float(gains.sum(dtype=np.float64)), float(losses.sum(dtype=np.float64))
    if gained - lost > net and gained:
        gains *= f32(max(lost + net, 0) / gained)
    elif lost:
        losses *= f32((gained - net) / lost)
    return original + (gains - losses)


def relax_slopes(
    heights: Grid, bedrock: Grid, limit: float, iterations: int, progress: Progress = lambda share: None
) -> Grid:
    """Let what lies above `bedrock` run downhill wherever the ground falls by more than `limit` a cell."""
    rows, cols = heights.shape
    old, floor = (np.pad(grid, 1, constant_values=_WALL).reshape(-1) for grid in (heights, bedrock))
    new, shares = old.copy(), np.zeros_like(old)
    for iteration in range(iterations):
        progress(iteration / iterations)
        in_bands(_outflow_shares, rows, cols + 2, f32(limit), old, floor, shares, least=128)
        in_bands(_move_debris, rows, cols + 2, old, shares, new, least=128)
        old, new = new, old
    return old.reshape(rows + 2, cols + 2)[1:-1, 1:-1].copy()


@kernel
def _outflow_shares(
    start: int, stop: int, cols: int, limit: np.float32, heights: Grid, floor: Grid, shares: Grid
) -> None:
    """For each cell, the share of its drop to each lower neighbour that it passes on.

    It follows the slope along the fall line, not that to each neighbour, which would pile up octagons.
    """
    zero = f32(0)
    for row in range(start + 1, stop + 1):
        for col in range(cols - 2):
            cell = row * cols + col + 1
            here = heights[u64(cell)]
            west, east = max(here - heights[u64(cell - 1)], zero), max(here - heights[u64(cell + 1)], zero)
            north, south = max(here - heights[u64(cell - cols)], zero), max(here - heights[u64(cell + cols)], zero)
            nw, se = max(here - heights[u64(cell - cols - 1)], zero), max(here - heights[u64(cell + cols + 1)], zero)
            ne, sw = max(here - heights[u64(cell - cols + 1)], zero), max(here - heights[u64(cell + cols - 1)], zero)
            x, y, u, v = max(west, east), max(north, south), max(nw, se), max(ne, sw)
            slope = np.sqrt(f32(0.5) * (x * x + y * y) + f32(0.25) * (u * u + v * v)) + f32(1e-20)
            drops = west + east + north + south + f32(0.25) * (nw + se + ne + sw) + f32(1e-20)
            share = min(f32(0.18) * (slope - limit) / slope, (here - floor[u64(cell)]) / drops)
            shares[u64(cell)] = max(share, zero)


@kernel
def _move_debris(start: int, stop: int, cols: int, old: Grid, shares: Grid, new: Grid) -> None:
    for row in range(start + 1, stop + 1):
        for col in range(cols - 2):
            cell = row * cols + col + 1
            here, own, gain = old[u64(cell)], shares[u64(cell)], f32(0)
            for neighbour in range(9):
                other = u64(cell + (neighbour // 3 - 1) * cols + neighbour % 3 - 1)
                rise, theirs = old[other] - here, shares[other]
                gain += rise * (theirs if rise > 0 else own) * (f32(1) if neighbour % 2 else f32(0.25))
            new[u64(cell)] = here + gain
