"""Beds of hard and soft rock, which show as cliffs and benches."""

from __future__ import annotations

import numpy as np

from ..common.types import Grid
from ..grid.filters import smoothstep, steepness
from ..grid.noise import Fractal
from ..model.world import Terrain

f32 = np.float32
_BEDS = 64
"""The sequence repeats after this many."""


def terraced(
    terrain: Terrain, *, thickness: float, sharpness: float, irregularity: float, dip: tuple[float, float], seed: int
) -> tuple[Grid, Grid]:
    """The stepped heights, and a map that is 1 on the hard layers. `dip` is the beds' fall per metre east and north."""
    rng = np.random.default_rng(seed)
    thicknesses = np.exp(irregularity * rng.uniform(-1.1, 1.1, _BEDS))
    tops = np.concatenate([[0], np.cumsum(thicknesses)]) * (_BEDS / thicknesses.sum())
    hardness = (1 - 0.5 * irregularity * rng.random(_BEDS)).astype(f32)

    layers = terrain.heights + (terrain.xs * dip[0]).astype(f32) + (terrain.ys * dip[1]).astype(f32)[:, None]
    layers /= f32(thickness)
    undulation = Fractal(wavelength=max(terrain.size) / 4, octaves=6, roughness=0.55, seed=seed).on_grid(*terrain.axes)
    layers += undulation * f32(0.25 * irregularity)
    layers %= _BEDS
    bed = np.minimum(np.searchsorted(tops, layers, side="right") - 1, _BEDS - 1)
    spans = np.diff(tops).astype(f32)[bed]
    within = (layers - tops.astype(f32)[bed]) / spans
    spans *= f32(thickness)

    # A cliff narrower than two cells would show the grid as a staircase, and beds that thin cannot be shown at all.
    per_cell = steepness(terrain.heights, 1) / spans
    cliff = np.clip(2 * per_cell, 1 - 0.92 * sharpness**0.3, 0.999)
    hard = np.maximum(within - 1 + cliff, 0) / cliff
    apron = f32(0.55 * irregularity)  # of debris, under the cliff
    profile = hard + (np.minimum(within / (1 - cliff), 1) ** 3 - hard) * apron * (1 - cliff)
    amount = hardness[bed] * f32(sharpness**0.75) * smoothstep(0.7, 0.3, per_cell)
    return terrain.heights + (profile - within) * spans * amount, np.minimum(8 * hard * (1 - hard), 1)
