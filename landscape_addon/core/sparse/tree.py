"""The sparse construction tree (Guérin et al. 2016, section 4): a blend of discs, each a level plus a few atoms.

The discs lie on a lattice, so those over a place are found by division, and nothing else is ever expanded.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..common.types import Array, Grid, Points
from ..grid.cubic import sample_cubic
from . import analytic
from .learning import learn_atoms
from .patches import falloff, patches_of, shares
from .pursuit import combined, pursue, unit

_TRAINING = 6000
"""The most patches that atoms are learned from."""
_FUNCTIONS = 2048
_STRIP = 8192
"""Patches at a time."""
_TILE = 64


@dataclass(frozen=True, eq=False)
class SparseTree:
    shape: tuple[int, int]
    """Of the grid that it was fitted to. Places are counted in that grid's cells."""
    radius: int
    basis: str
    """`learned`, `ridged` or `perlin`."""
    atoms: Grid
    """A row each: its values on the cells of a disc, or the numbers of a function."""
    levels: Grid
    """By the lattice's row and column, as are the next two."""
    chosen: Array
    weights: Grid

    @property
    def values(self) -> int:
        """How many numbers it holds."""
        return self.atoms.size + self.levels.size + self.chosen.size + self.weights.size

    def window(self, rows: slice, cols: slice) -> Grid:
        """The heights of some of the grid's own cells."""
        if self.basis != "learned":
            return self.function_on(np.arange(rows.start, rows.stop), np.arange(cols.start, cols.stop))
        radius, disc = self.radius, falloff(self.radius) > 0
        top, left = rows.start // radius, cols.start // radius
        bottom, right = -(-rows.stop // radius) + 1, -(-cols.stop // radius) + 1
        out = np.zeros((bottom - top + 1, radius, right - left + 1, radius), np.float32)
        patches, share = np.zeros((right - left, 2 * radius, 2 * radius), np.float32), shares(radius)[disc]
        for row in range(top, bottom):
            own = combined(self.atoms, self.chosen[row, left:right], self.weights[row, left:right])
            patches[:, disc] = (own + self.levels[row, left:right, None]) * share
            quarters = patches.reshape(-1, 2, radius, 2, radius).transpose(3, 1, 2, 0, 4)
            out[row - top : row - top + 2, :, :-1] += quarters[0]
            out[row - top : row - top + 2, :, 1:] += quarters[1]
        whole = out.reshape(len(out) * radius, -1)[
            rows.start - (top - 1) * radius :, cols.start - (left - 1) * radius :
        ]
        return whole[: rows.stop - rows.start, : cols.stop - cols.start].copy()

    def function_on(self, rows: Array, cols: Array) -> Grid:
        """With analytic atoms, the heights at all these fractional rows and rising columns."""
        return self._function(rows, cols[None])

    def at(self, places: Points) -> Grid:
        """The heights at fractional (row, column) places. Learned atoms are read between their cells by a cubic."""
        if self.basis != "learned":
            return self._function(places[:, 0], places[:, 1:2])[:, 0]
        places = np.clip(places, 0, np.array(self.shape) - 1)
        tiles, out = places.astype(np.int64) // _TILE, np.empty(len(places), np.float32)
        keys = tiles[:, 0] << 32 | tiles[:, 1]
        order = np.argsort(keys)
        for group in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(places) else ():
            low = np.maximum(places[group].min(axis=0).astype(int) - 2, 0)
            high = np.minimum(places[group].max(axis=0).astype(int) + 4, self.shape)
            out[group] = sample_cubic(self.window(slice(low[0], high[0]), slice(low[1], high[1])), places[group] - low)
        return out

    def _function(self, rows: Array, cols: Array) -> Grid:
        rows, cols = (
            np.ascontiguousarray(np.clip(places + 0.5, 0, side) / self.radius, np.float64)
            for places, side in zip((rows, cols), self.shape, strict=True)
        )
        return analytic.blended(self.levels, self.chosen, self.weights, self.atoms, self.basis == "ridged", rows, cols)


def fit_tree(
    heights: Grid,
    *,
    sparsity: int,
    rng: np.random.Generator,
    basis: str = "learned",
    radius: int = 8,
    progress: Callable[[float], None] = lambda fraction: None,
) -> SparseTree:
    """The tree that is nearest to a terrain with `sparsity` atoms a disc.

    Besides the bases that a tree has, `patches` takes every patch of the terrain for an atom, which loses nothing.
    """
    patches, disc = patches_of(heights, radius), falloff(radius) > 0
    rows, cols = patches.shape[:2]
    share = shares(radius)[disc] / radius**2
    root = np.sqrt(share)

    def centred(some: Grid) -> tuple[Array, Array]:
        """The patches' levels, and the rest weighted so that lengths are errors as the blend shows them."""
        inside = some[:, disc].astype(np.float64)
        first = inside[:, :1].copy()
        inside -= first
        levels = inside @ share
        return levels + first[:, 0], (inside - levels[:, None]) * root

    if basis in ("learned", "patches"):
        picks = rng.permutation(rows * cols)[: _TRAINING if basis == "learned" else None]
        signals = centred(patches[picks // cols, picks % cols])[1]
        if basis == "learned":
            count = int(np.clip(rows * cols // 64, 4 * sparsity + 8, 256))
            signals = learn_atoms(signals, count, sparsity, rng=rng, progress=lambda done: progress(0.5 * done))
        units = unit(signals)
        atoms, means, scales = units / root, np.zeros(len(units)), np.ones(len(units))
    else:
        atoms = analytic.random_atoms(_FUNCTIONS, rng)
        means, signals = centred(analytic.sampled(atoms, radius, basis == "ridged"))
        units, scales = unit(signals), 1 / np.linalg.norm(signals, axis=1)

    levels = np.empty(rows * cols, np.float32)
    chosen, weights = np.empty((rows * cols, sparsity), np.int32), np.empty((rows * cols, sparsity), np.float32)
    for start in range(0, rows * cols, _STRIP):
        progress(0.5 + 0.5 * start / (rows * cols))
        part = np.arange(start, min(start + _STRIP, rows * cols))
        own, signals = centred(patches[part // cols, part % cols])
        chosen[part], amounts = pursue(signals, units, sparsity)
        weights[part] = amounts * scales[chosen[part]]
        levels[part] = own - (weights[part] * means[chosen[part]]).sum(axis=1)
    used, renumbered = np.unique(chosen, return_inverse=True)
    return SparseTree(
        (heights.shape[0], heights.shape[1]),
        radius,
        "learned" if basis == "patches" else basis,
        atoms[used].astype(np.float32),
        levels.reshape(rows, cols),
        renumbered.astype(np.int32).reshape(rows, cols, sparsity),
        weights.reshape(rows, cols, sparsity),
    )


def psnr(heights: Grid, copy: Grid) -> float:
    """Decibels from a copy's root mean square error up to the terrain's range of heights."""
    error = float(np.sqrt(np.square(copy - heights).mean(dtype=np.float64)))
    return float(20 * np.log10(max(float(np.ptp(heights)), 1e-6) / max(error, 1e-12)))
