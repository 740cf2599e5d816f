"""Currents in a pool: a few steps of stable fluids (Stam 1999), which carry foam from where water pours in."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..common.types import Grid, Points
from ..grid.kernels import kernel
from ..grid.resample import sample
from .boxes import Box, box_of
from .courses import inside

f32 = np.float32
_CELLS, _STEPS = 26, 60


class Opening(NamedTuple):
    """Where water enters or leaves a pool."""

    place: Points
    velocity: Points
    radius: float
    foam: float = 0.0
    upwelling: float = 0.0
    """m/s at which water spreads from it in all directions, as under a fall."""


@dataclass(frozen=True, eq=False)
class Currents:
    box: Box
    corner: Points
    cell: float
    grids: tuple[Grid, ...]

    def at(self, points: Points) -> tuple[Points, Grid, Grid]:
        """At each point the velocity, the foam, and how far it counts as inside the pool, from 0 to 1."""
        rows, cols = ((points[:, :2] - self.corner) / self.cell).T
        east, north, foam, share = (sample(grid, rows, cols) for grid in self.grids)
        return np.column_stack([east, north]), foam, share


def currents(outline: Points, openings: Sequence[Opening]) -> Currents:
    cell = float(np.ptp(outline, axis=0).max()) / _CELLS
    low = outline.min(axis=0) - 2 * cell
    shape = tuple(np.ceil(np.ptp(outline, axis=0) / cell).astype(int) + 5)
    places = low + cell * np.moveaxis(np.indices(shape), 0, -1)
    water = inside(outline, places.reshape(-1, 2)).reshape(shape)
    state, is_opening, upwelling = np.zeros((3, *shape), f32), np.zeros(shape, f32), np.zeros(shape, f32)
    fastest = max([0.1, *(float(np.hypot(*one.velocity)) + one.upwelling for one in openings)])
    for one in openings:
        radius = max(one.radius, 1.2 * cell)
        disc = np.linalg.norm(places - one.place, axis=-1) < radius
        thinned = one.radius / radius
        state[:, disc] = np.array([*(one.velocity / fastest * thinned), one.foam * thinned])[:, None]
        is_opening[disc] = 1
        upwelling[disc] = 2 * one.upwelling / fastest * cell / radius
    _solve((water | (is_opening > 0)).astype(f32), is_opening, upwelling, state)
    within = np.clip(2 * ndimage.gaussian_filter(water.astype(f32), 1.2) - 0.8, 0, 1)
    state[:2] *= f32(fastest)
    return Currents(box_of(*outline.T), low, cell, (*state, within))


def _solve(water: Grid, is_opening: Grid, upwelling: Grid, state: Grid) -> None:
    """In cells and steps, with the fastest water at about 1. Pressure is free at the openings."""
    given, pressure, divergence = state.copy(), np.zeros_like(water), np.zeros_like(water)
    for _ in range(_STEPS):
        _advect(water, is_opening, given, state.copy(), state)
        _project(water, is_opening, upwelling, pressure, divergence, state)


@kernel
def _advect(water: Grid, is_opening: Grid, given: Grid, before: Grid, state: Grid) -> None:
    """Carry velocity and foam one step along the flow, and pull them towards what is `given` at the openings."""
    rows, cols = water.shape
    for i in range(1, rows - 1):
        for j in range(1, cols - 1):
            x = min(max(f32(i) - f32(1.6) * before[0, i, j], f32(0)), f32(rows - 1.001))
            y = min(max(f32(j) - f32(1.6) * before[1, i, j], f32(0)), f32(cols - 1.001))
            a, b = int(x), int(y)
            x, y = x - f32(a), y - f32(b)
            for k in range(3):
                upper = before[k, a, b] + (before[k, a, b + 1] - before[k, a, b]) * y
                lower = before[k, a + 1, b] + (before[k, a + 1, b + 1] - before[k, a + 1, b]) * y
                advected = (upper + (lower - upper) * x) * (f32(0.93) if k == 2 else f32(0.995))
                pull = is_opening[i, j] * (f32(0.9) if k < 2 else f32(given[2, i, j] > advected))
                state[k, i, j] = water[i, j] * (advected + (given[k, i, j] - advected) * pull)


@kernel
def _project(water: Grid, is_opening: Grid, upwelling: Grid, pressure: Grid, divergence: Grid, state: Grid) -> None:
    """Take the divergence out of the velocity, going on from the last step's pressure."""
    rows, cols = water.shape
    for i in range(1, rows - 1):
        for j in range(1, cols - 1):
            spread = state[0, i + 1, j] - state[0, i - 1, j] + state[1, i, j + 1] - state[1, i, j - 1]
            divergence[i, j] = f32(0.5) * spread - upwelling[i, j]
    for sweep in range(8):
        for i in range(1, rows - 1):
            for j in range(1 + (i + sweep) % 2, cols - 1, 2):
                if water[i, j] > 0 and (is_opening[i, j] == 0 or upwelling[i, j] > 0):
                    around = pressure[i - 1, j] + pressure[i + 1, j] + pressure[i, j - 1] + pressure[i, j + 1]
                    count = water[i - 1, j] + water[i + 1, j] + water[i, j - 1] + water[i, j + 1]
                    pressure[i, j] += f32(1.5) * ((around - divergence[i, j]) / (count + f32(1e-3)) - pressure[i, j])
    for i in range(1, rows - 1):
        for j in range(1, cols - 1):
            here = pressure[i, j]
            down = (pressure[i + 1, j] - here) * water[i + 1, j] - (pressure[i - 1, j] - here) * water[i - 1, j]
            across = (pressure[i, j + 1] - here) * water[i, j + 1] - (pressure[i, j - 1] - here) * water[i, j - 1]
            state[0, i, j] -= f32(0.5) * down * water[i, j]
            state[1, i, j] -= f32(0.5) * across * water[i, j]
