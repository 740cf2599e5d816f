"""Least-cost paths for roads (Galin et al. 2010, as extended in Emilien 2014, 3.2.4).

A state is a sample and the sector that the road arrives from, so that turning has a cost and a least radius. Each
state carries the road's own height, which follows the ground no faster than the grade allows. What is left over is
cut or fill, which is dear and limited, and that is what bends a road into hairpins.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..common.types import Array, Grid, Points
from ..grid.filters import distance_to
from ..grid.kernels import kernel
from .land import Land

_SECTORS = 8
_STEPS = np.array(
    sorted(
        ((east, north) for east in range(-3, 4) for north in range(-3, 4) if math.gcd(east, north) == 1),
        key=lambda step: math.atan2(step[1], step[0]) % math.tau,
    )
)
_ANGLES = np.arctan2(_STEPS[:, 1], _STEPS[:, 0])
_TURNS = np.abs((_ANGLES[:, None] - _ANGLES + np.pi) % math.tau - np.pi)
_TIGHTEST = 5.0
"""The least radius of a bend, in metres."""
_WIDEST = 160.0
"""The most water that a bridge spans, in metres."""
BAND = 0.9
"""Samples from a road's centre line within which a path has met it."""


@dataclass(frozen=True)
class Path:
    start: int
    """Which of the starts it leaves from."""
    points: Points
    road: int
    """The point of the network that it meets, or -1."""
    arrived: bool
    """If not, it ends as near to its goal as it could get."""


class Router:
    """Keeps the costs of the ground, and the memory that searches share."""

    def __init__(self, land: Land, toll: Grid) -> None:
        self.land = land
        self.toll = np.where(land.inside, toll, np.inf).astype(np.float32)
        """What a metre costs besides itself."""
        self.toll += np.where(land.wet, 14, np.where(land.shore < 2 * land.step, 3, 0))
        self.toll[distance_to(~land.wet, land.step) > _WIDEST / 2] = np.inf
        self.clear = np.full(land.shape, 99, np.float32)
        """Metres to the nearest building."""
        states = land.heights.size * _SECTORS
        self._costs = np.full(states, np.inf, np.float32)
        self._heights, self._links = np.empty(states, np.float32), np.empty((states, 2), np.int32)
        along = np.rint(_STEPS[:, None] * np.array([0.26, 0.51, 0.74, 1])[:, None]).astype(np.int64)
        self._offsets = along[..., 1] * land.shape[1] + along[..., 0]
        self._lengths = np.hypot(*_STEPS.T) * land.step
        bends = np.maximum(_TURNS - 0.12, 0) ** 2 * (110 + 12 * land.step) / np.sqrt(self._lengths) + 3 * _TURNS
        self._bends = np.where(np.minimum(self._lengths / _TIGHTEST, 1.3) >= _TURNS, bends, np.inf)

    def search(
        self,
        starts: Array,
        togo: Grid,
        roads: tuple[Grid, Array, Array],
        *,
        grade: float,
        margin: float,
        deepest: float,
        effort: int,
        dearest: float = np.inf,
    ) -> Path | None:
        """From any of `starts`, rows of x, y, z, heading and cost, to a wanted road or to where `togo` is below 0.

        `togo` estimates the cost that is left. `roads` is the distance to the network, its nearest point, and for each
        of its points the height, or NaN if it is not wanted. Other roads cannot be crossed, and buildings are passed
        at `margin` or more. `deepest` limits cut and fill, and `effort` is the most states that are opened.
        """
        land = self.land
        cells = np.ravel_multi_index(land.cells(starts), land.shape)
        moves = np.abs((starts[:, 3:4] - _ANGLES + np.pi) % math.tau - np.pi).argmin(axis=1)
        usable = np.flatnonzero(land.inside.ravel()[cells])
        grids = land.heights, land.level, land.shore, self.toll, self.clear, roads[0], togo
        trail = np.empty(land.heights.size, np.int64)
        count, start, arrived = _search(
            tuple(grid.ravel() for grid in grids),
            roads[1].ravel(),
            np.append(roads[2], np.nan),
            np.column_stack([cells, moves, starts[:, 2], starts[:, 4]])[usable],
            self._offsets,
            self._lengths,
            self._bends,
            (grade, margin, land.step, deepest, float(dearest)),
            land.shape[1],
            (self._costs, self._heights, self._links),
            (np.empty(4 * effort + len(starts)), np.empty((4 * effort + len(starts), 2), np.int64)),
            effort,
            trail,
        )
        if not count:
            return None
        met = roads[1].ravel()[trail[0]] if arrived and roads[0].ravel()[trail[0]] < BAND * land.step else -1
        return Path(int(usable[start]), land.points.reshape(-1, 2)[trail[:count][::-1]], int(met), bool(arrived))


@kernel
def _search(
    grids: tuple[Grid, ...],
    nearest: Array,
    goals: Array,
    starts: Array,
    offsets: Array,
    lengths: Array,
    bends: Array,
    limits: tuple[float, ...],
    cols: int,
    labels: tuple[Array, Array, Array],
    queue: tuple[Array, Array],
    effort: int,
    trail: Array,
) -> tuple[int, int, bool]:
    """A*. The queue is a binary heap in column 0 of its second array; column 1 lists the states to be reset."""
    ground, level, shore, toll, clear, apart, togo = grids
    grade, margin, step, deepest, dearest = limits
    costs, heights, links = labels
    keys, states = queue
    size = touched = 0
    for number in range(len(starts)):
        cell, move = int(starts[number, 0]), int(starts[number, 1])
        state = cell * _SECTORS + move // 4
        if starts[number, 3] < costs[state]:
            costs[state], heights[state] = starts[number, 3], starts[number, 2]
            links[state, 0], links[state, 1] = -1 - number, move
            states[touched, 1] = state
            touched += 1
            size = _push(keys, states, size, costs[state] + togo[cell], state)
    best, least, arrived = -1, np.inf, False
    while size > 0 and effort > 0 and touched < len(keys) - len(lengths):
        key, state = keys[0], states[0, 0]
        size = _pop(keys, states, size)
        cell, cost = state // _SECTORS, costs[state]
        if cost < 0 or cost == np.inf:
            continue
        if _doubles_back(state, links, heights, cols, step):
            costs[state] = np.inf
            continue
        if key > dearest:
            break
        costs[state] = -1
        effort -= 1
        met = apart[cell] < BAND * step and links[state, 0] >= 0
        if met or togo[cell] < 0:
            best, arrived = state, True
            break
        if togo[cell] + 0.15 * cost < least and shore[cell] > 8:
            best, least = state, togo[cell] + 0.15 * cost
        for move in range(len(lengths)):
            added, length, to = bends[links[state, 1], move], lengths[move], cell + offsets[move, 3]
            after = to * _SECTORS + move // 4
            if cost + added + length >= costs[after]:
                continue
            z = float(heights[state])
            for part in range(4):
                at = cell + offsets[move, part]
                aim = max(ground[at], level[at] + 1.6, z if shore[at] < 2 * step else -np.inf)
                if apart[at] < BAND * step and at != cell:
                    aim = goals[nearest[at]]
                    if not abs(aim - z) < 1 + grade * length or apart[to] >= BAND * step:
                        added = np.inf
                        break
                climb = min(max(aim - z, -grade * length / 4), grade * length / 4)
                z += climb
                off = z - ground[at]
                if shore[at] < 2 * step and off > 0:
                    off = 0.15 * off
                if abs(off) > deepest or z < level[at] + 0.2 or (clear[at] < margin and at != cell):
                    added = np.inf
                    break
                steep = climb / (grade * length / 4)
                crowded = 0.3 * max(margin + 7 - clear[at], 0.0) + 0.12 * max(18 - apart[at], 0.0)
                added += length / 4 * (1 + toll[at] + 0.9 * steep * steep + 1.2 * off * off + crowded)
            if cost + added < costs[after]:
                costs[after], heights[after] = cost + added, z
                links[after, 0], links[after, 1] = state, move
                states[touched, 1] = after
                touched += 1
                size = _push(keys, states, size, cost + added + togo[to], after)
    for number in range(touched):
        costs[states[number, 1]] = np.inf
    count = 0
    while best >= 0 and count < len(trail):
        trail[count] = best // _SECTORS
        best, count = links[best, 0], count + 1
    return count if best < 0 else 0, -1 - best, arrived


@kernel
def _doubles_back(state: int, links: Array, heights: Array, cols: int, step: float) -> bool:
    """Whether a path has come too near to its own last stretch to leave room for a bank, as in a tight hairpin."""
    row, col = divmod(state // _SECTORS, cols)
    x0 = y0 = along = 0.0
    at = state
    for _ in range(14):
        at = links[at, 0]
        if at < 0:
            break
        x, y = (at // _SECTORS % cols - col) * step, (at // _SECTORS // cols - row) * step
        squared = (x - x0) ** 2 + (y - y0) ** 2
        if along > 14 + step:
            share = min(max(-(x0 * (x - x0) + y0 * (y - y0)) / squared, 0.0), 1.0)
            room = 6.5 + 0.4 * step + 0.6 * min(abs(heights[at] - heights[state]), 8.0)
            if (x0 + share * (x - x0)) ** 2 + (y0 + share * (y - y0)) ** 2 < room * room:
                return True
        x0, y0, along = x, y, along + math.sqrt(squared)
    return False


@kernel
def _push(keys: Array, states: Array, size: int, key: float, state: int) -> int:
    at = size
    while at > 0 and keys[(at - 1) // 2] > key:
        keys[at], states[at, 0] = keys[(at - 1) // 2], states[(at - 1) // 2, 0]
        at = (at - 1) // 2
    keys[at], states[at, 0] = key, state
    return size + 1


@kernel
def _pop(keys: Array, states: Array, size: int) -> int:
    size -= 1
    key, at = keys[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[at], states[at, 0] = keys[child], states[child, 0]
        at = child
    keys[at], states[at, 0] = key, states[size, 0]
    return size
