"""Candidate positions for instances, each with the random number that decides whether it is used."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..common.types import Array, Points
from ..grid.window import Window
from ..model.world import Terrain
from .blue_noise import blue_noise, darts_in, lattice, points_of

Batches = Iterator[tuple[Points, Array]]


def candidates(
    terrain: Terrain, spacing: float, stream: int | Sequence[int], progress: Callable[[float], None]
) -> Batches:
    """Points `spacing` apart, each with a random number from 0 to 1.

    Every point gets its number, used or not, so that an edit in one place does not change the choice elsewhere. A part
    of a terrain gets the same points and numbers as it has in the whole.
    """
    rng = np.random.default_rng(stream)
    seed = int(rng.integers(2**31))
    if terrain.whole is terrain:
        batches = blue_noise(*terrain.size, spacing, seed=seed, progress=progress)
        return ((points, rng.random(len(points), np.float32)) for points in batches)
    cells = lattice(*terrain.size, spacing)
    own, window = (_flipped_rows(part).on(cells) for part in (terrain.own, terrain.window))
    window = window.grown(4)

    def points_in(part: Window) -> tuple[Points, Array, Array]:
        return points_of(darts_in(part, seed, progress), part, *terrain.size, spacing)

    counts = terrain.gathered(lambda: (own, np.bincount(points_in(own)[1] - own.rows[0], minlength=own.shape[0])))

    def batch() -> Batches:
        points, rows, cols = points_in(window)
        totals, to_the_west = np.zeros((2, cells[0]), np.int64)
        for other, count in counts:
            totals[other.slices[0]] += count
            to_the_west[other.slices[0]] += count * (other.cols[0] < own.cols[0])
        firsts = np.cumsum(totals) - totals + to_the_west - np.bincount(rows[cols < own.cols[0]], minlength=cells[0])
        runs = zip(*np.unique(rows, return_counts=True), strict=True)
        yield points, np.concatenate([[], *(_random_run(stream, 1 + int(firsts[row]), count) for row, count in runs)])

    return batch()


def _flipped_rows(window: Window) -> Window:
    return Window(window.whole, (window.whole[0] - window.rows[1], window.whole[0] - window.rows[0]), window.cols)


def _random_run(stream: int | Sequence[int], skipped: int, count: int) -> Array:
    """`count` of the generator's 32-bit numbers, after the first `skipped`. Each generator step gives two."""
    rng = np.random.Generator(np.random.PCG64(stream).advance(skipped // 2))
    return rng.random(count + skipped % 2, np.float32)[skipped % 2 :]
