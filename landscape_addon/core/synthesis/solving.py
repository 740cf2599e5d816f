"""Heights from slopes: Poisson's equation, screened so that the broad forms stay where they should be."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from ..grid.kernels import thread_count
from ..grid.types import Grid, Mask

_MOST_GAIN = 1.25


@dataclass(frozen=True, eq=False)
class Anchor:
    """The result, blurred by `softness` cells, is drawn to `heights`. It decides waves longer than `reach` cells."""

    heights: Grid
    softness: float
    reach: float


def guide_anchor(guide: Grid, softness: float, patch: float, fidelity: float) -> Anchor:
    """With no fidelity it holds only waves of many patches, which would otherwise drift."""
    return Anchor(guide, softness, max(patch * 8 ** (1 - 1.35 * fidelity), 4 * softness))


class Integrator:
    """Solves by cosine transforms, so the edges are free."""

    def __init__(self, anchors: Sequence[Anchor]) -> None:
        self._base = np.float32(anchors[0].heights.mean())
        down, across = (
            np.arange(side, dtype=np.float32) * np.float32(np.pi / side) for side in anchors[0].heights.shape
        )
        self._stiffness = 4 * (np.sin(down / 2)[:, None] ** 2 + np.sin(across / 2) ** 2)
        self._pull = np.zeros_like(self._stiffness)
        for anchor in anchors:
            spread, wave = anchor.softness**2 / 2, 2 * np.pi / anchor.reach
            passed = np.outer(*(np.exp(-np.minimum(np.float32(spread) * k * k, 15)) for k in (down, across)))
            strength = np.float32(wave**2 * np.exp(2 * spread * wave**2))
            self._stiffness += strength * passed * passed
            self._pull += strength * passed * _transformed(anchor.heights - self._base)

    def heights(self, south: Grid, east: Grid) -> Grid:
        """From each cell's rise to the next row and to the next column."""
        load = np.zeros_like(self._pull)
        load[:-1] -= south[:-1]
        load[1:] += south[:-1]
        load[:, :-1] -= east[:, :-1]
        load[:, 1:] += east[:, :-1]
        spectrum = (_transformed(load) + self._pull) / self._stiffness
        return fft.idctn(spectrum, norm="ortho", overwrite_x=True, workers=thread_count()) + self._base


def rises(heights: Grid) -> Grid:
    """The `south` and `east` that `Integrator.heights` takes."""
    both = np.empty((2, *heights.shape), np.float32)
    np.subtract(heights[1:], heights[:-1], out=both[0, :-1])
    np.subtract(heights[:, 1:], heights[:, :-1], out=both[1, :, :-1])
    both[0, -1], both[1, :, -1] = both[0, -2], both[1, :, -2]
    return both


def roughness(heights: Grid, where: Mask) -> float:
    """The root mean square of what a blur of two cells takes away."""
    fine = heights - ndimage.gaussian_filter(heights, 2.0, mode="nearest", truncate=3)
    inner = np.s_[2:-2, 2:-2]
    return float(fine[inner].std() if not where[inner].any() else fine[inner][where[inner]].std())


def gain(wanted: float, reached: float) -> np.float32:
    """The factor on the slopes that makes up for lost roughness. It is small, so that a plain guide stays plain."""
    return np.float32(min(max(wanted / (reached + 1e-30), 1), _MOST_GAIN))


def _transformed(grid: Grid) -> Grid:
    return fft.dctn(grid, norm="ortho", overwrite_x=True, workers=thread_count())
