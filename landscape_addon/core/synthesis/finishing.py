"""Fitting a result into the ground round it, and shaping the cuts that make it drain."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from ..common.types import Grid, Mask
from ..grid.filters import smoothstep
from ..grid.flow import filled
from ..grid.noise import Fractal
from ..grid.resample import sample
from ..grid.voids import fill_voids
from .anchoring import roughness

_RIM = 3.0
"""Cells over which a rebuilt region fades in. It takes more where the ground round it is smoother."""
_SILT = 0.45
"""The share of a depression's depth that is filled before it is breached."""
_WINDING = 5.0
"""Cells by which the ground is warped while trenches are cut."""
_WALL = 0.9
"""The rise per metre of the walls of a cut, over that of the ground's own steeper slopes."""


def with_hole_filled(heights: Grid, hole: Mask) -> Grid:
    """With smooth ground across the hole, which carries on the slopes at its rim."""
    return fill_voids(np.where(hole, np.float32("nan"), heights))


def blended_into(ground: Grid, new: Grid, weights: Grid) -> Grid:
    """`new` where the weights are 1, bent to meet the ground's height and slope where they come to 0."""
    inside = weights > 0
    if not inside.all():
        new = new + with_hole_filled(ground - new, inside)
        depth, around = ndimage.distance_transform_edt(inside), ndimage.binary_dilation(inside, iterations=8) & ~inside
        contrast = max(0.0, 1 - 1.5 * roughness(ground, around) / (roughness(new, inside) + 1e-30))
        width = _RIM + contrast * min(0.4 * depth.max(), max(depth.shape) / 16)
        weights = weights * smoothstep(0, width, depth).astype(np.float32)
    return np.where(inside, ground + (new - ground) * weights, ground)


def with_outlets(heights: Grid, cell_size: float, breach: Callable[[Grid], Grid], seed: int) -> Grid:
    """The heights with depressions partly filled, and valleys where `breach` would cut trenches out of them.

    The cheapest trench is straight, so they are dug in a warped copy of the ground, and wind once that is undone.
    """
    depth = filled(heights) - heights
    silted = heights + ndimage.gaussian_filter(depth, 1.0) * np.float32(_SILT)
    rows, cols = (np.arange(side, dtype=np.float32) for side in heights.shape)
    fade = np.outer(*(np.minimum(np.minimum(at, at[::-1]) / 12, 1) for at in (rows, cols))) * np.float32(_WINDING)
    down, across = (
        Fractal(wavelength=26.0, octaves=2, seed=(seed + n) % 2**31).on_grid(cols, rows) * fade for n in (0, 1)
    )
    there = rows[:, None] + down, cols + across
    warped = sample(silted, *there)
    floors = breach(warped)
    dug = floors < warped
    cells = tuple(
        np.clip(np.rint(at[dug]).astype(int), 0, side - 1) for at, side in zip(there, heights.shape, strict=True)
    )
    cuts = np.zeros_like(heights)
    np.maximum.at(cuts, cells, silted[cells] - floors[dug])
    rise = _WALL * float(np.quantile(np.abs(np.diff(heights[::4], axis=1)), 0.8))
    return silted - ndimage.gaussian_filter(_cones(cuts, max(rise, 1e-3 * cell_size)), 0.5)


def drained(heights: Grid, inside: Mask, breach: Callable[[Grid], Grid]) -> Grid:
    """The heights without pits `inside`.

    A trench from a region would end at the region's edge. So there pits are filled instead, unless they reach outside
    it.
    """
    if inside.all():
        return _widened(heights, breach(heights))
    levels = filled(heights)
    depressions = ndimage.label(levels > heights, np.ones((3, 3)))[0]
    return np.where(np.isin(depressions, np.unique(depressions[~inside])), heights, levels)


def _widened(heights: Grid, floors: Grid) -> Grid:
    """With the cells beside a trench lowered too, or a diagonal one would be a row of dots.

    Each stays above the floor beside it, so no pit is made.
    """
    cuts, drops = heights - floors, np.zeros_like(floors)
    for one, other in (np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1]):
        for bank, bed in (one, other), (other, one):
            np.maximum(drops[bank], np.minimum(cuts[bed], floors[bank] - floors[bed]), out=drops[bank])
    return floors - np.float32(0.7) * drops * (cuts <= 0)


def _cones(depths: Grid, rise: float) -> Grid:
    """The deepest of cones with walls of this `rise` per cell, one at each cell."""
    result = depths.copy()
    steps = [(0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (2, 1), (1, -2), (2, -1)]
    rows, cols = depths.shape
    for down, across in steps:
        while (drop := np.float32(rise * np.hypot(down, across))) < depths.max() and down < rows and abs(across) < cols:
            one = np.s_[down:, max(across, 0) : cols + min(across, 0)]
            other = np.s_[: rows - down, max(-across, 0) : cols - max(across, 0)]
            np.maximum(result[one], result[other] - drop, out=result[one])
            np.maximum(result[other], result[one] - drop, out=result[other])
            down, across = 2 * down, 2 * across
    return result
