"""The shape of a mountain under a crest line: the hull of cones that stand along the crest and along its spurs.

A spine is a line of cones, one a row: (row, column, height, radius), with all but the height in cells.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage

from ..common.types import Array, Grid, Points
from ..grid.filters import blur, smoothstep
from ..grid.kernels import kernel
from ..grid.lines import lengths_along
from ..grid.resample import sample

_BRANCHES = 5
"""The branches on each spur."""
_ROUNDING = 0.06
"""The share of a cone's radius over which its top is round."""


def spine(line: Points, radius: float) -> Points:
    """The cones along a line of (row, column, offset). Lower ones are narrower, and none buries the line itself."""
    height = np.abs(line[:, 2])
    height = np.hypot(height, 0.002 * height.max() + 1e-9)
    radii = radius * (height / height.max()) ** 0.5
    some = np.linspace(0, len(line) - 1, min(len(line), 160)).round().astype(int)
    apart = np.hypot(line[:, None, 0] - line[some, 0], line[:, None, 1] - line[some, 1])
    descent = 1 - np.sqrt(np.minimum(1.15 * height[some] / height[:, None], 1))
    clear = ((apart + 0.5) / np.maximum(descent, 1e-6)).min(axis=1)
    return np.column_stack([line[:, :2], height, np.clip(clear, 0.3 * radii, radii)])


def massif(
    spines: Sequence[Points], distance: Grid, *, spurs: float, softness: float, seed: int, plain: Grid | None = None
) -> Grid:
    """The hull of the spines, cut to the depth `spurs` by gullies that are blurred over `softness` cells.

    `distance` is each cell's from the nearest spine. `plain` is another shape to cut instead of the hull.
    """
    radius = max(float(cones[:, 3].max()) for cones in spines)
    plain = hull(spines, distance.shape) if plain is None else plain
    body = without_creases(plain, distance, radius)
    if spurs:
        cones = [part for index, crest in enumerate(spines) for part in _branched(crest, plain, (seed, index))]
        kept = np.minimum(hull(cones, distance.shape), plain)
        body *= (
            1 - spurs + spurs * blur(kept, softness) / (blur(plain, softness) + np.float32(0.01 * plain.max() + 1e-20))
        )
    return body


def hull(spines: Sequence[Points], shape: tuple[int, ...]) -> Grid:
    """The highest cone over each cell."""
    heights = np.zeros(shape, np.float32)
    _raise_cones(np.ascontiguousarray(np.concatenate(spines), np.float32), heights)
    return heights


def without_creases(heights: Grid, distance: Grid, radius: float) -> Grid:
    """Blurred more the further from the crest, which rounds the folds on the inside of bends."""
    sigma = max(radius / 48, 0.4)
    heights = blur(heights, 0.6 * sigma)
    while sigma < radius / 10:
        heights = heights + (blur(heights, sigma) - heights) * smoothstep(sigma, 5 * sigma, distance)
        sigma *= 2
    return heights


def _branched(crest: Points, plain: Grid, key: tuple[int, ...]) -> Iterator[Points]:
    """A crest made narrow, and the spurs and their branches that fill its old outline again."""
    yield crest * [1, 1, 1, 0.62]
    for side in (0, 1):
        # A row of draws for each spur, so that it keeps its shape when others come or go.
        starts, headings, draws = _spur_starts(crest, 1 - 2 * side, np.random.default_rng([*key, side]))
        spurs, headings = _trace_spurs(starts, headings, draws[:, 0], plain, length=0.85, sag=0.0)
        yield (spurs * [1, 1, 1, 0.72]).reshape(-1, 4)
        at = ((np.arange(_BRANCHES) + 0.7 + 0.4 * draws[:, 1:, 0]) / (_BRANCHES + 1.5) * spurs.shape[1]).astype(int)
        each, turns = np.arange(len(spurs))[:, None], 0.85 * (-1) ** np.arange(_BRANCHES)
        starts, headings = spurs[each, at].reshape(-1, 4), (headings[each, at] + turns).ravel()
        yield _trace_spurs(starts, headings, draws[:, 1:].reshape(-1, 5), plain, length=0.5, sag=0.35)[0].reshape(-1, 4)


def _spur_starts(crest: Points, side: int, rng: np.random.Generator) -> tuple[Points, Array, Array]:
    """Where spurs leave one side of a crest, their headings, and their random draws.

    They are spaced evenly halfway down the flank, so they fan out round ends and bends.
    """
    radius = crest[:, 3].max()
    tangents = np.gradient(crest[:, :2], axis=0) if len(crest) > 1 else np.ones((1, 2))
    tangents = ndimage.gaussian_filter1d(tangents, radius / 4, axis=0, mode="nearest")
    outwards = np.unwrap(np.arctan2(tangents[:, 1], tangents[:, 0])) - side * np.pi / 2
    outwards = np.concatenate([outwards[:1] - side * np.pi / 2, outwards, outwards[-1:] + side * np.pi / 2])
    index = np.clip(np.arange(-1, len(crest) + 1), 0, len(crest) - 1)
    strides = np.diff(lengths_along(crest)[index]) + 0.4 * crest[index[1:], 3] * side * np.diff(outwards)
    gaps = np.maximum(0.42 * np.sqrt(radius * crest[index[1:], 3]), 4.0)
    counted = np.concatenate([[0], np.cumsum(np.maximum(strides, 1e-6) / gaps)])
    draws = rng.uniform(-1, 1, (int(counted[-1] + 0.5) or 1, _BRANCHES + 1, 5))
    places = np.arange(len(draws)) + 0.5 + 0.35 * draws[:, 0, 0]
    return crest[np.interp(places, counted, index).astype(int)], np.interp(places, counted, outwards), draws


def _trace_spurs(
    starts: Points, headings: Array, draws: Array, plain: Grid, *, length: float, sag: float
) -> tuple[Array, Array]:
    """Spines that wander from their starting cones down the plain hull, and their headings at each cone."""
    _, turn, bend, wave, phase = draws.T[:, :, None]
    lengths = length * starts[:, 3:]
    progress = np.linspace(0, 1, int(lengths.max() / 1.2) + 2)
    headings = (
        headings[:, None]
        + 0.3 * turn
        + 0.35 * bend * progress
        + 0.3 * np.sin((8 + 3 * wave) * progress + np.pi * phase)
    )
    strides = lengths * progress[1] * (progress > 0)
    rows = starts[:, :1] + np.cumsum(np.cos(headings) * strides, axis=1)
    cols = starts[:, 1:2] + np.cumsum(np.sin(headings) * strides, axis=1)
    heights = np.minimum.accumulate(sample(plain, rows, cols), axis=1)
    top = starts[:, 2:3] + 1e-12
    heights = heights * (1 - (sag + 0.12 * (1 + wave)) * progress) * np.minimum(top / (heights[:, :1] + 1e-12), 1)
    return np.stack([rows, cols, heights, 0.62 * starts[:, 3:] * (heights / top) ** 0.42], axis=2), headings


@kernel
def _raise_cones(cones: Grid, heights: Grid) -> None:
    """A cone is round on top, steepest just below, and runs out level."""
    zero, one, rounding = np.float32(0), np.float32(1), np.float32(_ROUNDING)
    stretch = one / (np.sqrt(one + rounding * rounding) - rounding)
    for index in range(len(cones)):
        at_row, at_col, height, radius = cones[index, 0], cones[index, 1], cones[index, 2], cones[index, 3]
        scale = one / max(radius * radius, np.float32(1e-6))
        start, stop = max(int(at_col - radius), 0), max(min(int(at_col + radius) + 1, heights.shape[1]), 0)
        for row in range(max(int(at_row - radius), 0), min(int(at_row + radius) + 1, heights.shape[0])):
            down, cells = np.float32(row) - at_row, heights[row, start:stop]
            for col in range(len(cells)):
                across = np.float32(np.int32(col + start)) - at_col
                descent = (np.sqrt((down * down + across * across) * scale + rounding * rounding) - rounding) * stretch
                remaining = one - descent if descent < one else zero
                value, old = (
                    height * remaining * remaining * (np.float32(1.6) - np.float32(0.6) * remaining),
                    cells[col],
                )
                cells[col] = value if value > old else old
