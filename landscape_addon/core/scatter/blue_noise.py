"""Points that keep a least distance from each other, by dart throwing on a grid (Wei 2008)."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ..grid.kernels import in_bands, kernel
from ..grid.types import Array, Grid, Points

DENSITY = 0.6
"""About how many points fall on a square whose side is the spacing."""

_STRIP, _EMPTY = 16, 99.0
_SHARES = (0.1, 0.15, 0.25, 0.4, 0.7, 1.0, 1.0, 1.0, 1.0)
"""The share of cells that get a dart in each round. If all did at first, the order of the scan would show as rows."""
_CHUNK = 200_000
# The cells that can hold a point too near, the likeliest first.
_NEIGHBOURS = np.array(
    sorted(((r, c) for r in range(-2, 3) for c in range(-2, 3) if 0 < r * r + c * c < 8), key=lambda n: np.hypot(*n))
)


def blue_noise(
    width: float, depth: float, spacing: float, *, seed: int, progress: Callable[[float], None] = lambda done: None
) -> Iterator[Points]:
    """Points over a rectangle centred on the origin, in batches, none nearer to another than `spacing`.

    A cell is small enough to hold one point. Strips of cells take their darts in two turns, every other strip at
    once, so that threads never meet and their number does not change the result.
    """
    cell = spacing / np.sqrt(2)
    rows, cols = int(depth / cell) + 1, int(width / cell) + 1
    darts = np.full((rows + 4, cols + 4, 2), _EMPTY, np.float32)
    keys = np.random.default_rng(seed).integers(0, 2**62, len(_SHARES))
    for done, key in enumerate(keys):
        progress(done / len(_SHARES))
        for turn in (0, 1):
            in_bands(_throw, rows // (2 * _STRIP) + 1, turn, key, _SHARES[done], _NEIGHBOURS, darts, least=2)
    batch = max(1, _CHUNK // cols)
    for top in range(2, rows + 2, batch):
        band = darts[top : min(top + batch, rows + 2)]
        row, col = np.nonzero(band[..., 0] < 2)
        inside = band[row, col]
        points = (
            np.column_stack([(col - 2 - cols / 2) + inside[:, 0], (row + top - 2 - rows / 2) + inside[:, 1]]) * cell
        )
        yield points[(np.abs(points[:, 0]) <= width / 2) & (np.abs(points[:, 1]) <= depth / 2)]


@kernel
def _throw(start: int, stop: int, turn: int, key: int, share: float, neighbours: Array, darts: Grid) -> None:
    """One dart at a share of the empty cells of every other strip. A dart is stored as its place within its cell."""
    for pair in range(start, stop):
        top = 2 + (2 * pair + turn) * _STRIP
        for row in range(top, min(top + _STRIP, darts.shape[0] - 2)):
            for col in range(2, darts.shape[1] - 2):
                if darts[row, col, 0] < 2:
                    continue
                bits = (key ^ (row << 32) ^ col) * 0x2545F4914F6CDD1D
                bits = (bits ^ (bits >> 31)) * 0x5851F42D4C957F2D
                bits = (bits ^ (bits >> 29)) * 0x2545F4914F6CDD1D
                if (bits >> 14) & 1023 >= share * 1024:
                    continue
                x, y = ((bits >> 44) & 0xFFFFF) / 2**20, ((bits >> 24) & 0xFFFFF) / 2**20
                for index in range(neighbours.shape[0]):
                    down, across = neighbours[index, 0], neighbours[index, 1]
                    dx = darts[row + down, col + across, 0] + across - x
                    dy = darts[row + down, col + across, 1] + down - y
                    if dx * dx + dy * dy < 2.0001:
                        break
                else:
                    darts[row, col, 0], darts[row, col, 1] = x, y
