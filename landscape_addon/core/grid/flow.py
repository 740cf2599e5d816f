"""Flow routing: each cell's receiver, an outlet for every depression, and flow accumulation.

Depressions are joined to the edge along a minimum spanning tree of their passes (Cordonnier, Bovy and Braun 2019),
which takes no sorting and no priority queue.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..common.types import Array, Grid
from .kernels import in_bands, kernel

f32, i32, u32 = np.float32, np.int32, np.uint32


@dataclass(frozen=True, eq=False)
class Drainage:
    """A tree over the cells, by flat index, along which all water reaches an outlet."""

    shape: tuple[int, int]
    receivers: Array
    """The neighbour that each cell drains to, uphill on the way out of a depression. An outlet is its own."""
    order: Array
    """All cells, each before its receiver."""

    def accumulate(self, rain: Grid | None = None) -> Grid:
        """Flow accumulation: the sum of `rain` over each cell and all that drain through it; by default their count."""
        total = np.ones(self.shape, f32) if rain is None else np.array(rain, f32, order="C")
        _accumulate(self.receivers, self.order, total.reshape(-1))
        return total

    def highest_downstream(self, values: Grid) -> Grid:
        """The largest of the values between each cell and its outlet."""
        highest = np.array(values, f32, order="C")
        _propagate_upstream(self.receivers, self.order, highest.reshape(-1))
        return highest


def route(
    heights: Grid, *, seed: int | None = None, sea_level: float = -np.inf, place: tuple[int, int] | None = None
) -> Drainage:
    """Lead the water from every cell to the edge, or to ground no higher than `sea_level`.

    Water takes the steepest of eight directions. With a `seed` the slopes are first scaled at random, so that on
    average the water follows the true fall line and not the grid's axes (Fairfield and Leymarie 1991). For a window
    of a larger grid, `place` is its first cell's flat index there and that grid's width, so that overlaps agree.
    """
    rows, cols = heights.shape
    flat = np.require(heights, f32, ["C", "W"]).reshape(-1)
    receivers = np.arange(flat.size, dtype=i32)
    in_bands(
        _find_receivers,
        rows - 2,
        flat,
        cols,
        place or (0, cols),
        -1 if seed is None else seed,
        f32(sea_level),
        receivers,
    )
    pit = (receivers == np.arange(flat.size, dtype=i32)).reshape(rows, cols)
    basins = np.where(pit, i32(0), i32(-1)).reshape(-1)
    pit[[0, -1]] = pit[:, [0, -1]] = False
    pits = np.flatnonzero(pit)
    pits = pits[flat[pits] > f32(sea_level)]
    if len(pits):
        basins[pits] = np.arange(1, len(pits) + 1)
        steps = np.array([1, cols - 1, cols, cols + 1])
        passes = np.empty(4 * flat.size, i32)
        passes = passes[: _find_passes(receivers, steps, basins, passes)]
        groups = np.arange(len(pits) + 1, dtype=i32)
        while len(passes):
            lowest, levels = np.full(len(groups), -1, i32), np.full(len(groups), np.inf, f32)
            passes = passes[: _lowest_passes(flat, steps, basins, groups, passes, lowest, levels)]
            if not _overflow(steps, basins, lowest, groups, receivers):
                break
    _topological_order(receivers, np.zeros(flat.size, np.uint8), basins)
    return Drainage((rows, cols), receivers, basins)


def drainage_area(heights: Grid, cell_size: float) -> Grid:
    """The square metres that drain through each cell, itself included."""
    area = route(heights).accumulate()
    area *= f32(cell_size**2)
    return area


def filled(heights: Grid) -> Grid:
    """The level to which water must rise on each cell before it can leave the terrain."""
    return route(heights).highest_downstream(heights)


@kernel
def _find_receivers(
    start: int, stop: int, flat: Grid, cols: int, place: tuple[int, int], seed: int, sea: np.float32, receivers: Array
) -> None:
    """Unsigned indices spare numba its test for negative ones, and the loop over a row then vectorises."""
    first, width = place
    jitter = f32(0.25 / 2**32 if seed >= 0 else 0)
    for row in range(start + 1, stop + 1):
        for col in range(cols - 2):
            cell = row * cols + 1 + col
            here = flat[np.uint64(cell)]
            key = u32(u32(first + row * width + 1 + col + seed * 7368787) * u32(0x9E3779B1))
            key = u32(u32(key ^ u32(key >> 15)) * u32(0x2C1B3C6D))
            key = u32(key ^ u32(key >> 13))
            diagonal = f32(1) / (f32(2) - f32(key) * f32(1 / 2**32) if seed >= 0 else f32(1.41421356))
            steepest, best = f32(0), i32(0)
            for direction in range(9):
                step = (direction // 3 - 1) * cols + direction % 3 - 1
                key = u32(key * u32(0x2C9277B5) + u32(12345))
                slope = (here - flat[np.uint64(cell + step)]) * (f32(1) if direction % 2 else diagonal)
                slope *= f32(1) - jitter * f32(key)
                best = i32(step) if slope > steepest else best
                steepest = slope if slope > steepest else steepest
            receivers[np.uint64(cell)] = cell + (best if here > sea else i32(0))


@kernel
def _find_passes(receivers: Array, steps: Array, basins: Array, passes: Array) -> int:
    """Give each cell its pit's number, and list the neighbours in different basins as 4 * cell + direction.

    Pairs that wrap round the grid are both outlets, of basin 0, and so are never listed.
    """
    for cell in range(basins.size):
        end = u32(cell)
        while basins[end] < 0:
            end = u32(receivers[end])
        at = u32(cell)
        while at != end:
            basins[at] = basins[end]
            at = u32(receivers[at])
    count, cols = 0, steps[2]
    for cell in range(basins.size - cols - 1):
        own, below = basins[u32(cell)], cell + cols
        differ = (own ^ basins[u32(cell + 1)]) | (own ^ basins[u32(below - 1)])
        if differ | (own ^ basins[u32(below)]) | (own ^ basins[u32(below + 1)]):
            for direction in range(4):
                passes[u32(count)] = 4 * cell + direction
                count += own != basins[u32(cell + steps[direction])]
    return count


@kernel
def _lowest_passes(
    flat: Grid, steps: Array, basins: Array, groups: Array, passes: Array, lowest: Array, levels: Grid
) -> int:
    """Find each group's lowest pass, and keep only the passes that still part two groups.

    Ties go by a hash, so that water crosses level ground in no favoured direction.
    """
    kept = 0
    for index in range(passes.size):
        code = passes[index]
        one, other = u32(code >> 2), u32((code >> 2) + steps[code & 3])
        first, second = u32(groups[u32(basins[one])]), u32(groups[u32(basins[other])])
        if first != second:
            passes[kept] = code
            kept += 1
            level = flat[one] if flat[one] > flat[other] else flat[other]
            for side in range(2):
                group = second if side else first
                if level < levels[group] or (
                    level == levels[group] and u32(code * 0x9E3779B1) < u32(lowest[group] * 0x9E3779B1)
                ):
                    levels[group], lowest[group] = level, code
    return kept


@kernel
def _overflow(steps: Array, basins: Array, lowest: Array, groups: Array, receivers: Array) -> bool:
    """Let each group spill over its lowest pass, by reversing the path from there to its pit."""
    joined = False
    for group in range(1, groups.size):
        code = lowest[group]
        if code < 0:
            continue
        inside, outside = code >> 2, (code >> 2) + steps[code & 3]
        own, other = basins[inside], basins[outside]
        while groups[own] != own:
            own = groups[own]
        while groups[other] != other:
            groups[other] = groups[groups[other]]
            other = groups[other]
        if own == other:
            continue
        if own != group:
            inside, outside, other = outside, inside, own
        groups[group], joined = other, True
        while inside != outside:
            following = receivers[inside]
            receivers[inside] = outside
            inside, outside = following, inside
    for group in range(groups.size):
        while groups[groups[group]] != groups[group]:
            groups[group] = groups[groups[group]]
    return joined


@kernel
def _topological_order(receivers: Array, waiting: Array, order: Array) -> None:
    """Follow each source downstream for as long as no other donor is awaited, which keeps neighbours close."""
    for cell in range(receivers.size):
        waiting[u32(receivers[cell])] += receivers[cell] != cell
    count = 0
    for cell in range(receivers.size):
        at = u32(cell)
        while at <= cell and waiting[at] == 0:
            order[u32(count)] = at
            count += 1
            at = u32(receivers[at])
            waiting[at] -= 1


@kernel
def _accumulate(receivers: Array, order: Array, total: Grid) -> None:
    for index in range(order.size):
        cell = u32(order[index])
        receiver = u32(receivers[cell])
        if receiver != cell:
            total[receiver] += total[cell]


@kernel
def _propagate_upstream(receivers: Array, order: Array, highest: Grid) -> None:
    for index in range(order.size - 1, -1, -1):
        cell = u32(order[index])
        below = highest[u32(receivers[cell])]
        highest[cell] = below if below > highest[cell] else highest[cell]
