"""Points that keep a least distance from each other, by dart throwing on a grid (Wei 2008)."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ..common.types import Array, Grid, Points
from ..grid.kernels import in_bands, kernel
from ..grid.window import Window

DENSITY = 0.6
"""About how many points fall on a square whose side is the spacing."""

_STRIP, _EMPTY = 16, 99.0
_ROUND_SHARES = (0.1, 0.15, 0.25, 0.4, 0.7, 1.0, 1.0, 1.0, 1.0)
"""The share of cells that get a dart in each round. If all got one at first, the scan order would show as rows."""
_BATCH_CELLS = 200_000
_MARGIN = 32
"""Cells. One dart affects another only through a chain of darts that each block the next, and such chains are short."""
# The cells that can hold a point too near, the likeliest first.
_NEIGHBOURS = np.array(
    sorted(((r, c) for r in range(-2, 3) for c in range(-2, 3) if 0 < r * r + c * c < 8), key=lambda n: np.hypot(*n))
)


def blue_noise(
    width: float, depth: float, spacing: float, *, seed: int, progress: Callable[[float], None] = lambda done: None
) -> Iterator[Points]:
    """Points over a rectangle centred on the origin, in batches, none nearer to another than `spacing`."""
    rows, cols = cells = lattice(width, depth, spacing)
    darts, batch = darts_in(Window.of(cells), seed, progress), max(1, _BATCH_CELLS // cols)
    for top in range(0, rows, batch):
        band = Window(cells, (top, min(top + batch, rows)), (0, cols))
        yield points_of(darts[band.slices], band, width, depth, spacing)[0]


def lattice(width: float, depth: float, spacing: float) -> tuple[int, int]:
    """The rows, from the south, and the columns of cells that are each small enough to hold one point."""
    cell = spacing / np.sqrt(2)
    return int(depth / cell) + 1, int(width / cell) + 1


def darts_in(window: Window, seed: int, progress: Callable[[float], None]) -> Grid:
    """Each cell's dart. A window of the lattice gets the same darts as it has in the whole.

    Even strips of cells are filled at once, then odd strips, so that threads never touch neighbouring cells and their
    number does not change the result.
    """
    wide = window.grown(_MARGIN, 2 * _STRIP)
    darts = np.full((wide.shape[0] + 4, wide.shape[1] + 4, 2), _EMPTY, np.float32)
    pairs, corner = wide.shape[0] // (2 * _STRIP) + 1, (wide.rows[0], wide.cols[0])
    for done, key in enumerate(np.random.default_rng(seed).integers(0, 2**62, len(_ROUND_SHARES))):
        progress(done / len(_ROUND_SHARES))
        for parity in (0, 1):
            in_bands(_throw_darts, pairs, parity, key, _ROUND_SHARES[done], corner, _NEIGHBOURS, darts, least=2)
    return darts[2:, 2:][window.within(wide)]


def points_of(darts: Grid, window: Window, width: float, depth: float, spacing: float) -> tuple[Points, Array, Array]:
    """The darts that lie in the rectangle, row by row, with their cells' rows and columns."""
    row, col = np.nonzero(darts[..., 0] < 2)
    inside, (rows, cols) = darts[row, col], window.whole
    row, col = row + window.rows[0], col + window.cols[0]
    points = np.column_stack([(col - cols / 2) + inside[:, 0], (row - rows / 2) + inside[:, 1]])
    points *= spacing / np.sqrt(2)
    keep = (np.abs(points[:, 0]) <= width / 2) & (np.abs(points[:, 1]) <= depth / 2)
    return points[keep], row[keep], col[keep]


@kernel
def _throw_darts(
    start: int, stop: int, parity: int, key: int, share: float, corner: tuple[int, int], neighbours: Array, darts: Grid
) -> None:
    """Throw one dart at a share of the empty cells of every other strip. A dart is its position within its cell."""
    south, west = corner
    for pair in range(start, stop):
        top = 2 + (2 * pair + parity) * _STRIP
        for row in range(top, min(top + _STRIP, darts.shape[0] - 2)):
            for col in range(2, darts.shape[1] - 2):
                if darts[row, col, 0] < 2:
                    continue
                bits = (key ^ ((row + south) << 32) ^ (col + west)) * 0x2545F4914F6CDD1D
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
