"""The method that works cell by cell, from coarse to fine (Cruz 2015, section 4.4; Han et al. 2008).

Each cell holds a place in the sources. A level upsamples those, jitters them, and corrects them twice. The heights are
not copied but solved from the slopes that neighbouring places vote for, which leaves no steps between them.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..common.types import Array, Grid
from ..grid.kernels import in_bands, kernel
from ..grid.poisson import Anchor, Integrator, rises
from ..grid.resample import block_means, repeated, resample
from .anchoring import gain, guide_anchor
from .levels import Level, nodes_at
from .task import Source, Synthesized, Task

_CORRECTIONS = 2
_OPTIONS = 32
_SEARCH_STRIDE = 4
"""A search looks up a place for one cell in this many along a side. The cells round it continue that place."""
_JITTER = 0.2
"""The share of cells that are moved, on levels as coarse as the guide."""


@dataclass
class _State:
    heights: Grid
    colors: Grid
    categories: Array
    cell_size: float
    level: Level
    indices: Array
    orientations: Array


class _Exemplars(NamedTuple):
    """The arrays of a `Level` that correction reads."""

    descriptors: Grid
    categories: Array
    steps: Array


class _Cells(NamedTuple):
    """The same for the cells of the result, with their places."""

    descriptors: Grid
    categories: Array
    indices: Array
    orientations: Array


def by_pixels(task: Task, sources: Sequence[Source]) -> Synthesized:
    rows, cols = task.guide.shape
    depth = int(np.clip(np.log2(1.5 * task.softness), 1, max(1, np.log2(min(rows, cols) / 4))))
    padding = [(0, -side % 2**depth) for side in task.guide.shape]

    def shrunk(grid: Array, height: int) -> Grid:
        return block_means(np.pad(grid, padding, "symmetric"), 2**height)

    def categories(height: int) -> Array:
        whole = np.zeros((rows, cols)) if task.categories is None else task.categories
        return np.pad(whole, padding, "edge")[:: 2**height, :: 2**height].astype(np.int16)

    follow, rng = np.float32(min(1.0, 2 * task.fidelity)), np.random.default_rng(task.seed)
    guide = shrunk(task.guide, depth)
    cell_size = task.cell_size * 2**depth
    level = Level(sources, nodes_at(sources, cell_size), cell_size, task.seed, task.softness / 2**depth)
    variation = ndimage.gaussian_filter(rng.standard_normal(guide.shape, np.float32), 2.0)
    variation *= (1 - follow) * level.spread * cell_size / rises(variation).std()
    start = guide + (variation if task.kept is None else variation * shrunk(~task.kept, depth))
    state = _search_places(start, np.empty((0, *guide.shape), np.float32), categories(depth), cell_size, level)
    state.level = Level(sources, level.nodes, cell_size, task.seed)
    _solve_and_correct(state, [guide_anchor(guide, task.softness / 2**depth, task.patch / 2**depth, task.fidelity)])
    for height in reversed(range(depth)):
        task.progress(0.5**height / 2)
        finer, shrink = shrunk(task.guide, height), 2**height
        band = finer - _doubled(guide)  # a level of the guide's Laplacian pyramid
        expected = _doubled(state.heights) + follow * band
        if task.kept is not None and task.ground is not None:
            expected += shrunk(task.kept, height) * (shrunk(task.ground, height) - expected)
        anchor = guide_anchor(finer, task.softness / shrink, task.patch / shrink, task.fidelity)
        jitter = _JITTER * min(1.0, shrink / task.softness) ** 2
        state = _next_level(state, sources, expected, categories(height), [anchor], jitter, rng)
        guide = finer
    pieces = _pieces(state)[:rows, :cols]
    return Synthesized(np.ascontiguousarray(state.heights[:rows, :cols]), tuple(state.colors[:, :rows, :cols]), pieces)


def upsample_with_detail(
    result: Synthesized, task: Task, sources: Sequence[Source], times: int, progress: Callable[[float], None]
) -> Synthesized:
    """The result of any method on cells that are halved `times` times, with relief to fill them."""
    rng, cell_size = np.random.default_rng(task.seed), task.cell_size
    categories = (np.zeros(result.heights.shape) if task.categories is None else task.categories).astype(np.int16)
    level = Level(sources, nodes_at(sources, cell_size / 2), cell_size, task.seed)
    colors = np.array(result.colors, np.float32).reshape(-1, *result.heights.shape)
    state = _search_places(result.heights, colors, categories, cell_size, level)
    for done in range(times):
        progress(0.5 ** (times - done))
        state = _next_level(state, sources, _doubled(state.heights), repeated(state.categories, 2), [], 0.0, rng)
    return Synthesized(state.heights, tuple(state.colors))


def _search_places(heights: Grid, colors: Grid, categories: Array, cell_size: float, level: Level) -> _State:
    """Places for heights that stay as they are. Without colours so far, it takes those of the places."""
    blank = np.zeros((len(level.colors), *heights.shape), np.float32)
    mean_color = level.colors[:, level.categories >= 0].mean(axis=1)[:, None, None]
    wanted = level.describe(heights, colors if len(colors) else blank + mean_color)
    some = np.s_[::_SEARCH_STRIDE, ::_SEARCH_STRIDE]
    asked = wanted.reshape(*heights.shape, -1)[some]
    found = level.nearest(asked.reshape(-1, wanted.shape[1]), categories[some].reshape(-1), _OPTIONS)
    options = np.stack(np.divmod(found[0], level.heights.shape[1]), axis=-1).reshape(*asked.shape[:2], _OPTIONS, 2)
    picks = np.zeros(asked.shape[:2], np.int64)
    _pick_distinct(options / np.float32(1.8 * _SEARCH_STRIDE * level.stride), picks)
    rows, cols = heights.shape
    down, across = np.ogrid[:rows, :cols]
    row, col = (
        np.minimum((at + 1) // _SEARCH_STRIDE, count - 1)
        for at, count in zip((down, across), asked.shape, strict=False)
    )
    indices, orientations = (part[row * asked.shape[1] + col, picks[row, col]] for part in found)
    moved = (
        indices
        + (down - _SEARCH_STRIDE * row) * level.steps[orientations, 0]
        + (across - _SEARCH_STRIDE * col) * level.steps[orientations, 1]
    )
    indices = np.where(level.categories.take(moved, mode="clip") >= 0, moved, indices).astype(np.int32)
    state = _State(heights, colors, categories, cell_size, level, indices, orientations)
    for reach in (1, 2, 1):
        _improve(state, wanted, reach)
    if not len(colors):
        state.colors = _voted(state)[2:]
    return state


def _next_level(
    state: _State,
    sources: Sequence[Source],
    expected: Grid,
    categories: Array,
    anchors: list[Anchor],
    jitter: float,
    rng: np.random.Generator,
) -> _State:
    """The next finer level, whose broad forms are those of `expected`."""
    cell_size, seed = state.cell_size / 2, int(rng.integers(2**31))
    nodes = nodes_at(sources, cell_size)
    if nodes != state.level.nodes:
        parent = Level(sources, nodes, state.cell_size, seed)
        state = _search_places(state.heights, state.colors, state.categories, state.cell_size, parent)
    level = Level(sources, nodes, cell_size, seed)
    indices, orientations = _upsampled(state, level)
    if jitter:
        moves = rng.integers(-1, 2, (*indices.shape, 2)) * (rng.random((*indices.shape, 1)) < jitter)
        indices += (level.steps[orientations] * moves).sum(axis=2, dtype=np.int32)
    np.clip(indices, 0, level.heights.size - 1, out=indices)
    colors = repeated(state.colors, 2)
    state = _State(expected, colors, categories, cell_size, level, indices, orientations)
    if (lost := level.categories[indices] != categories).any():
        wanted = level.describe(expected, colors)[lost.reshape(-1)]
        indices[lost], orientations[lost] = (part[:, 0] for part in level.nearest(wanted, categories[lost], 1))
    # Without a guide to come back to, the coarser level is finished ground, and is held more tightly.
    sigma, reach = (1.2, 14.0) if anchors else (1.0, 9.0)
    coarser = Anchor(ndimage.gaussian_filter(expected, sigma, mode="reflect"), np.hypot(sigma, 0.7), reach)
    _solve_and_correct(state, [coarser, *anchors])
    return state


def _solve_and_correct(state: _State, anchors: list[Anchor]) -> None:
    """Solve the heights from the places, and correct the places by those heights, in turn."""
    integrator, factor = Integrator(anchors), np.float32(1)
    for correction in range(_CORRECTIONS + 1):
        if correction:
            _correct(state, correction)
        votes = _voted(state)
        state.heights, state.colors = integrator.heights(*votes[:2] * factor), votes[2:]
        if correction == _CORRECTIONS - 1:
            # Votes that disagree cancel, so the slopes come out fainter than the sources'.
            bends = ndimage.laplace(state.heights)[1:-1, 1:-1]
            factor = gain(state.level.roughness, float(np.sqrt(np.mean(bends**2))))


def _upsampled(state: _State, level: Level) -> tuple[Array, Array]:
    """The places of each cell's four children."""
    parent, orientations = state.level, repeated(state.orientations, 2)
    rows, cols = np.divmod(state.indices, parent.heights.shape[1])
    image = np.searchsorted(parent.tops, rows, side="right") - 1
    ratios, width = level.shapes / parent.shapes, level.heights.shape[1]
    # The middle of the parent's cell, less half a step, is the child nearest the sheet's origin.
    rows = np.floor((rows - parent.tops[image] + 0.5) * ratios[image, 0] - level.stride / 2 + 0.01) + level.tops[image]
    cols = np.floor((cols + 0.5) * ratios[image, 1] - level.stride / 2 + 0.01)
    indices = repeated(
        (rows * width + cols).astype(np.int32)
        - np.minimum(level.steps, 0).sum(axis=1, dtype=np.int32)[state.orientations],
        2,
    )
    indices[1::2] += level.steps[orientations[1::2], 0]
    indices[:, 1::2] += level.steps[orientations[:, 1::2], 1]
    return indices, orientations


def _correct(state: _State, number: int) -> None:
    wanted = state.level.describe(state.heights, state.colors)
    _improve(state, wanted, 3 - number)


def _improve(state: _State, wanted: Grid, reach: int) -> None:
    """Cells of one parity read only the others, so the result is the same on any number of threads."""
    level, (rows, _) = state.level, state.heights.shape
    exemplars = _Exemplars(level.descriptors, level.categories, level.steps)
    cells = _Cells(wanted, state.categories, state.indices, state.orientations)
    for parity in (0, 3, 1, 2):
        in_bands(_correct_cells, rows, parity, 2 * reach - 1, np.float32(0.02 * level.spread**2), exemplars, cells)


def _voted(state: _State) -> Grid:
    """The rise to the south, the rise to the east, and the colours."""
    level = state.level
    votes = np.empty((2 + len(level.colors), *state.indices.shape), np.float32)
    in_bands(
        _vote,
        votes.shape[1],
        level.heights.reshape(-1),
        level.colors,
        level.steps,
        state.indices,
        state.orientations,
        votes,
    )
    return votes


def _pieces(state: _State) -> Array:
    """A number that neighbours share if they are neighbours in the source too."""
    steps = state.level.steps[state.orientations].astype(np.int64)
    rows, cols = np.ogrid[: steps.shape[0], : steps.shape[1]]
    return (state.indices - rows * steps[..., 0] - cols * steps[..., 1]) * 8 + state.orientations


def _doubled(grid: Grid) -> Grid:
    return resample(grid, (2 * grid.shape[0], 2 * grid.shape[1]), cubic=True)


@kernel
def _pick_distinct(options: Array, picks: Array) -> None:
    """Pick for each cell an early option that lies at least 1 from those that the cells near it picked."""
    rows, cols, count, _ = options.shape
    for row in range(rows):
        for col in range(cols):
            least = np.inf
            for option in range(count):
                cost = 0.5 * option / count
                for above in range(max(row - 7, 0), row + 1):
                    for beside in range(max(col - 7, 0), min(col + 8, cols) if above < row else col):
                        down = options[above, beside, picks[above, beside], 0] - options[row, col, option, 0]
                        across = options[above, beside, picks[above, beside], 1] - options[row, col, option, 1]
                        cost += max(1 - down * down - across * across, 0.0)
                if cost < least:
                    picks[row, col], least = option, cost
                if least <= 0.5 * option / count:
                    break


@kernel
def _correct_cells(
    start: int, stop: int, parity: int, reach: int, floor: np.float32, exemplars: _Exemplars, cells: _Cells
) -> None:
    """Give each cell the most similar of its own place and those that its neighbours suggest, favouring a majority."""
    offered, usable, steps = exemplars
    wanted, categories, indices, orientations = cells
    rows, cols = indices.shape
    found, support = np.empty(9, np.int64), np.empty(9, np.float32)
    for row in range(start + ((start ^ parity >> 1) & 1), stop, 2):
        for col in range(parity & 1, cols, 2):
            count = 0
            for neighbour in range(9):
                down, across = (neighbour // 3 - 1) * reach, (neighbour % 3 - 1) * reach
                if 0 <= row + down < rows and 0 <= col + across < cols:
                    orientation = orientations[row + down, col + across]
                    index = (
                        indices[row + down, col + across]
                        - down * steps[orientation, 0]
                        - across * steps[orientation, 1]
                    )
                    known = 0
                    while known < count and found[known] != 8 * index + orientation:
                        known += 1
                    if known < count:
                        support[known] += 1
                    elif 0 <= index < len(usable) and usable[index] == categories[row, col]:
                        found[count], support[count] = 8 * index + orientation, 1
                        count += 1
            best, least = 0, np.float32(np.inf)
            for option in range(count if count > 1 else 0):
                gap, size = np.float32(0), floor
                for axis in range(wanted.shape[1]):
                    own, other = wanted[row * cols + col, axis], offered[found[option] >> 3, found[option] & 7, axis]
                    gap += (own - other) * (own - other)
                    size += own * own + other * other
                cost = gap / (size * (np.float32(1) + support[option]))
                if cost < least:
                    best, least = option, cost
            if count:
                indices[row, col], orientations[row, col] = found[best] >> 3, found[best] & 7


@kernel
def _vote(
    start: int, stop: int, heights: Grid, colors: Grid, steps: Array, indices: Array, orientations: Array, votes: Grid
) -> None:
    rows, cols = indices.shape
    for row in range(start, stop):
        for col in range(cols):
            south = east = np.float32(0)
            for band in range(len(colors)):
                votes[2 + band, row, col] = 0
            for neighbour in range(9):
                there, beside = (
                    min(max(row + neighbour // 3 - 1, 0), rows - 1),
                    min(max(col + neighbour % 3 - 1, 0), cols - 1),
                )
                down, across = steps[orientations[there, beside], 0], steps[orientations[there, beside], 1]
                index = indices[there, beside] + (row - there) * down + (col - beside) * across
                weight = np.float32(4 if neighbour == 4 else 2 if neighbour % 2 else 1) / np.float32(16)
                here = heights[np.uint32(index)]
                south += weight * (heights[np.uint32(index + down)] - here)
                east += weight * (heights[np.uint32(index + across)] - here)
                for band in range(len(colors)):
                    votes[2 + band, row, col] += weight * colors[band, index]
            votes[0, row, col], votes[1, row, col] = south, east
