"""Laying the chosen atoms side by side."""

from __future__ import annotations

import numpy as np

from ..common.types import Array, Grid
from ..grid.kernels import in_bands, kernel


def paste(out: Grid, atlas: Grid, places: Array, gains: Grid, window: Array, cover: Grid | None) -> None:
    """Add to `out` an atom for each patch of its lattice, times its gain, the window and `cover`.

    `atlas` is flat. `places` gives for each patch the atom's first cell in it, and its step down. `cover`
    is a coarser grid of the same extent as `out`.
    """
    spread = np.empty((0, 0), np.float32) if cover is None else np.pad(cover, 1, "edge")
    in_bands(_paste, len(places) - 1, atlas, places, gains, window.astype(np.float32), spread, out, least=4)


@kernel
def _paste(
    start: int, stop: int, atlas: Grid, places: Array, gains: Grid, window: Grid, cover: Grid, out: Grid
) -> None:
    """Square by square between the centres. Each is under a quarter of four patches."""
    radius, weights = len(window) // 2, window.ravel()
    square = np.empty((radius, radius), np.float32)
    factor = len(out) // (len(cover) - 2) if len(cover) else 1
    for row in range(start, stop):
        for col in range(places.shape[1] - 1):
            square[:] = 0
            for corner in range(4):
                south, east = corner // 2, corner % 2
                gain, place = gains[row + south, col + east], places[row + south, col + east]
                if gain == 0:
                    continue
                top, left = (1 - south) * radius, (1 - east) * radius
                for y in range(radius):
                    first, weight = (
                        np.uint64(place[0] + (top + y) * place[1] + left),
                        np.uint64((top + y) * 2 * radius + left),
                    )
                    for x in range(np.uint64(radius)):  # unsigned, or it is not vectorised
                        square[y, x] += gain * weights[weight + x] * atlas[first + x]
            for y in range(min(radius, out.shape[0] - row * radius)):
                line, target = square[y], out[row * radius + y, col * radius : (col + 1) * radius]
                if len(cover):
                    above, down = divmod(2 * (row * radius + y) + 1 + factor, 2 * factor)
                    for x in range(len(target)):
                        west, right = divmod(2 * (col * radius + x) + 1 + factor, 2 * factor)
                        upper = cover[above, west] * (2 * factor - right) + cover[above, west + 1] * right
                        lower = cover[above + 1, west] * (2 * factor - right) + cover[above + 1, west + 1] * right
                        line[x] *= (upper * (2 * factor - down) + lower * down) / (2 * factor) ** 2
                for x in range(len(target)):
                    target[x] += line[x]
