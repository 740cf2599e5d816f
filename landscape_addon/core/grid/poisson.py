"""Heights from slopes, by the screened Poisson equation. Anchors hold the long wavelengths in place."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..common.types import Grid
from .kernels import thread_count


@dataclass(frozen=True, eq=False)
class Anchor:
    """Pulls the result, blurred by `softness` cells, towards `heights`.

    It dominates waves longer than `reach` cells.
    """

    heights: Grid
    softness: float
    reach: float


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


def _transformed(grid: Grid) -> Grid:
    return fft.dctn(grid, norm="ortho", overwrite_x=True, workers=thread_count())
