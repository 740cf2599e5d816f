"""Diffusion of the offsets along three strokes, with the terrain's rim held still."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyamg
from scipy import sparse

from landscape_addon.core.common.types import Array, Grid, Mask
from landscape_addon.core.grid.diffusion import diffuse

from .timing import Row, against, seconds


def problem(side: int) -> tuple[Grid, Mask]:
    offsets, pinned = np.zeros((side, side), np.float32), np.ones((side, side), bool)
    pinned[1:-1, 1:-1] = False
    along = np.linspace(0, 1, 4 * side)
    for north, height in ((0.25, 300.0), (0.5, -120.0), (0.75, 200.0)):
        cells = (side * np.array([north + 0.08 * np.sin(9 * along + height), 0.15 + 0.7 * along])).astype(int)
        pinned[*cells] = True
        offsets[*cells] = height * (0.6 + 0.4 * np.sin(14 * along))
    return offsets, pinned


def equations(offsets: Grid, pinned: Mask) -> tuple[sparse.csr_matrix, Array]:
    side = len(pinned)
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
    free_rows = sparse.kronsum(line, line, format="csr")[~pinned.ravel()]
    return free_rows[:, ~pinned.ravel()], -free_rows[:, pinned.ravel()] @ offsets[pinned]


def rows() -> Iterator[Row]:
    offsets, pinned = problem(1024)
    matrix, load = equations(offsets, pinned)
    allowed = 1e-4 * np.ptp(offsets)
    solver = pyamg.ruge_stuben_solver(matrix)
    exact = solver.solve(load, tol=1e-10, accel="cg")

    def close_enough(cycles: int) -> bool:
        return np.abs(solver.solve(load, tol=0, maxiter=cycles, accel="cg") - exact).max() <= allowed

    # The peer gets the fewest cycles that reach the same accuracy, and its matrix for nothing.
    cycles = next(filter(close_enough, range(2, 50)))
    theirs = seconds(lambda: pyamg.ruge_stuben_solver(matrix).solve(load, tol=0, maxiter=cycles, accel="cg"), repeats=2)
    ours = seconds(lambda: diffuse(offsets, pinned), repeats=9)
    yield against("Diffusion to 1e-4 of the range, 1024²", ours, "pyamg", theirs, times=15)
    error = np.abs(diffuse(offsets, pinned)[~pinned] - exact).max() / np.ptp(offsets)
    yield Row("Its largest error, as a share of the range", f"{error:.1e}", target="1e-4", met=bool(error <= 1e-4))
