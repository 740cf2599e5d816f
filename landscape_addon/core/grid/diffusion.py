"""Spreading values from some cells smoothly over the rest: Laplace's equation, solved by multigrid.

The solver is conjugate gradients with one V-cycle as its preconditioner. Coarse grids are made by merging cells two
by two and adding up their links, so any shape of grid and any pattern of pinned cells is handled alike. All grids here
have a rim of one unlinked cell, which spares the kernels their edge cases.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..common.types import Array, Grid, Mask
from .kernels import kernel, part

_MAX_ITERATIONS = 100


def diffuse(offsets: Grid, pinned: Mask, *, tolerance: float = 1e-4) -> Grid:
    """Spread the offsets at the pinned cells smoothly over the grid (Hnaidi et al. 2010).

    Every other cell becomes the mean of its four neighbours, to within `tolerance` times the range of the pinned
    offsets; the grid's edges are free. With nothing pinned the result is 0.

    Spreading offsets, not heights, keeps the detail of the terrain that they are added to.
    """
    known = offsets[pinned].astype(np.float64)
    if known.size == 0:
        return np.zeros(offsets.shape, np.float32)
    middle, extent = (known.max() + known.min()) / 2, np.ptp(known)
    if extent == 0:
        return np.full(offsets.shape, middle, np.float32)
    scaled = np.zeros((pinned.shape[0] + 2, pinned.shape[1] + 2), np.float32)
    scaled[1:-1, 1:-1][pinned] = (known - middle) / extent
    levels = _levels(pinned)
    levels[0].rhs[1:-1, 1:-1] = _neighbours(scaled) * ~pinned
    result = _solve(levels, tolerance)[1:-1, 1:-1] * np.float32(extent)
    result += np.float32(middle)
    result[pinned] = known
    return result


@dataclass(frozen=True)
class _Level:
    east: Grid
    """The strength of each cell's link to the next in its row."""
    south: Grid
    leak: Grid
    """The strength of its links to pinned cells."""
    inverse: Grid
    """1 over the sum of its links; 0 where there is nothing to solve for."""
    rhs: Grid
    """The right-hand side."""
    estimate: Grid

    @classmethod
    def of(cls, east: Grid, south: Grid, leak: Grid) -> _Level:
        total = leak + east + south
        total[:, 1:] += east[:, :-1]
        total[1:] += south[:-1]
        np.divide(1, total, out=total, where=total > 0)
        return cls(east, south, leak, total, np.zeros_like(total), np.zeros_like(total))


def _neighbours(rimmed: Array) -> Array:
    return rimmed[:-2, 1:-1] + rimmed[2:, 1:-1] + rimmed[1:-1, :-2] + rimmed[1:-1, 2:]


def _levels(pinned: Mask) -> list[_Level]:
    free: Mask = np.pad(~pinned, 1)
    east, south, leak = (np.zeros(free.shape, np.float32) for _ in range(3))
    east[:, :-1] = free[:, :-1] & free[:, 1:]
    south[:-1] = free[:-1] & free[1:]
    leak[1:-1, 1:-1] = _neighbours(np.pad(pinned, 1).view(np.uint8)) * ~pinned
    levels = [_Level.of(east, south, leak)]
    while max(east.shape) > 3:
        fine = levels[-1]
        east, south, leak = np.zeros((3, *((side + 3) // 2 for side in fine.east.shape)), np.float32)
        _merge(fine.east, fine.south, fine.leak, east, south, leak)
        levels.append(_Level.of(east, south, leak))
    return levels


def _solve(levels: list[_Level], tolerance: float) -> Grid:
    top = levels[0]
    residual, estimate = top.rhs, top.estimate
    solution, direction, product = (np.zeros_like(residual) for _ in range(3))
    sums = np.zeros(residual.shape[1], np.float32)
    previous = np.inf
    for _ in range(_MAX_ITERATIONS):
        _cycle(levels)
        # The cycle's answer to the residual is close to the error that remains.
        if max(estimate.max(), -estimate.min()) < tolerance:
            return np.add(solution, estimate, out=solution)
        rho = _dot(residual, estimate, sums)
        _scale_and_add(direction, np.float32(rho / previous), estimate, np.float32(1))
        _apply(top.east, top.south, top.leak, direction, product)
        alpha = np.float32(rho / _dot(direction, product, sums))
        _scale_and_add(solution, np.float32(1), direction, alpha)
        _scale_and_add(residual, np.float32(1), product, -alpha)
        previous = rho
    return solution


def _cycle(levels: list[_Level]) -> None:
    """One V-cycle, which sets the first level's `estimate`. It is symmetric, as conjugate gradients require."""
    level, *coarser = levels
    links = level.east, level.south, level.inverse, level.rhs, level.estimate
    level.estimate.fill(0)
    _relax(*links, 0)
    if coarser:
        _restrict(level.east, level.south, level.leak, level.rhs, level.estimate, coarser[0].rhs)
        _cycle(coarser)
        _prolong(coarser[0].estimate, level.estimate)
        _relax(*links, 1)


@kernel
def _merge(east: Grid, south: Grid, leak: Grid, wide_east: Grid, wide_south: Grid, wide_leak: Grid) -> None:
    """Links between merged cells are twice as long, so half as strong. A pinned cell stays about as near as it was."""
    for row in range(1, wide_east.shape[0] - 1):
        for col in range(1, wide_east.shape[1] - 1):
            low, right = 2 * row, 2 * col
            wide_east[row, col] = (east[low - 1, right] + east[low, right]) / 2
            wide_south[row, col] = (south[low, right - 1] + south[low, right]) / 2
            total = leak[low - 1, right - 1] + leak[low - 1, right] + leak[low, right - 1] + leak[low, right]
            wide_leak[row, col] = total / (1 + total / 10)


@kernel
def _relax(east: Grid, south: Grid, inverse: Grid, rhs: Grid, values: Grid, first: int) -> None:
    """Two red-black Gauss-Seidel sweeps, each colour a row behind the last so that the grid is read only once."""
    rows, cols = values.shape
    means, parities = np.empty(cols, np.float32), np.empty((2, cols), np.float32)
    for col in range(cols):
        parities[0, col], parities[1, col] = col & 1, 1 - (col & 1)
    for front in range(1, rows + 2):
        for lag in range(4):
            row = front - lag
            if 1 <= row < rows - 1:
                # Whole rows vectorise, which is faster than every second cell.
                for col in range(cols - 2):
                    means[col] = inverse[row, col + 1] * (
                        rhs[row, col + 1]
                        + east[row, col] * values[row, col]
                        + east[row, col + 1] * values[row, col + 2]
                        + south[row - 1, col + 1] * values[row - 1, col + 1]
                        + south[row, col + 1] * values[row + 1, col + 1]
                    )
                keep = parities[(front + first) & 1]
                for col in range(cols - 2):
                    values[row, col + 1] = values[row, col + 1] * keep[col] + means[col] * (np.float32(1) - keep[col])


@part
def _outflow(east: Grid, south: Grid, leak: Grid, values: Grid, row: int, out: Grid) -> None:
    """One row of the Laplacian, from differences, which lose less to rounding than sums do."""
    for col in range(values.shape[1] - 2):
        here = values[row, col + 1]
        out[col + 1] = (
            leak[row, col + 1] * here
            + east[row, col] * (here - values[row, col])
            + east[row, col + 1] * (here - values[row, col + 2])
            + south[row - 1, col + 1] * (here - values[row - 1, col + 1])
            + south[row, col + 1] * (here - values[row + 1, col + 1])
        )


@kernel
def _apply(east: Grid, south: Grid, leak: Grid, values: Grid, out: Grid) -> None:
    for row in range(1, values.shape[0] - 1):
        _outflow(east, south, leak, values, row, out[row])


@kernel
def _restrict(east: Grid, south: Grid, leak: Grid, rhs: Grid, values: Grid, coarse: Grid) -> None:
    out = np.empty(values.shape[1], np.float32)
    out[-1] = 0
    for row in range(1, values.shape[0] - 1):
        _outflow(east, south, leak, values, row, out)
        wide, kept = (row + 1) >> 1, np.float32(1 - (row & 1))
        for col in range(coarse.shape[1] - 2):
            pair = rhs[row, 2 * col + 1] - out[2 * col + 1] + rhs[row, 2 * col + 2] - out[2 * col + 2]
            coarse[wide, col + 1] = coarse[wide, col + 1] * kept + pair


@kernel
def _prolong(coarse: Grid, values: Grid) -> None:
    for row in range(1, values.shape[0] - 1):
        for col in range(values.shape[1] - 2):
            values[row, col + 1] += coarse[(row + 1) >> 1, (col >> 1) + 1]


@kernel
def _scale_and_add(values: Grid, scale: np.float32, other: Grid, share: np.float32) -> None:
    for row in range(values.shape[0]):
        for col in range(values.shape[1]):
            values[row, col] = values[row, col] * scale + other[row, col] * share


@kernel
def _dot(first: Grid, second: Grid, sums: Grid) -> float:
    """Summed by column, which vectorises and, unlike BLAS, gives the same bits on any number of threads."""
    for row in range(first.shape[0]):
        for col in range(first.shape[1]):
            sums[col] += first[row, col] * second[row, col]
    total = 0.0
    for col in range(sums.shape[0]):
        total += sums[col]
        sums[col] = 0
    return total
