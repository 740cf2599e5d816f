"""Least-cost paths for roads (Galin et al. 2010, as extended in Emilien 2014, 3.2.4).

A state is a sample and the sector that the road arrives from, so that turning has a cost and a least radius. Each
state carries the road's own height, which follows the ground no faster than the grade allows. What is left over is
cut or fill, which is costly and limited, and that is what bends a road into hairpins.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..common.types import Array, Grid, Points
from ..grid.filters import distance_to
from ..grid.kernels import hot_part, kernel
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
_MIN_BEND_RADIUS = 5.0
"""The least radius of a bend, in metres."""
_MAX_BRIDGE_SPAN = 160.0
"""The most water that a bridge spans, in metres."""
BAND = 0.9
"""Samples from a road's centre line within which a path has met it."""
_DECK_HEIGHT, _MIN_FREEBOARD = 1.6, 0.2
"""Metres above water that a road aims for, and that it must keep."""
_GRADE_COST, _EARTHWORK_COST = 0.9, 1.2
"""What a metre costs extra at the steepest grade, and with a cut or fill of 1 m. Both grow with the square."""
_BRIDGE_SHARE = 0.15
"""The share of a bridge's height that counts as fill."""
_DETOUR_SHARE = 0.15
"""The share of its cost that counts against a path that only gets near its goal."""
_CLOSED = -1
"""The cost that marks a state as expanded."""
_CELL, _MOVE, _HEIGHT, _COST = range(4)
"""The columns of a start."""


@dataclass(frozen=True)
class Path:
    start: int
    """Which of the starts it leaves from."""
    points: Points
    road: int
    """The point of the network that it meets, or -1."""
    arrived: bool
    """If not, it ends as near to its goal as it could get."""


class _Ground(NamedTuple):
    """Flattened grids."""

    heights: Grid
    water_level: Grid
    shore_distance: Grid
    extra_cost: Grid
    building_distance: Grid
    road_distance: Grid
    nearest_road: Array
    road_heights: Array
    """For each point of the network, its height, or NaN if it is no goal."""


class _Limits(NamedTuple):
    grade: float
    margin: float
    max_depth: float
    max_cost: float
    max_states: int
    cell_size: float
    cols: int


class _Moves(NamedTuple):
    offsets: Array
    """The flat offsets of four cells along each move. The last is its end."""
    lengths: Array
    turn_costs: Array
    """For each pair of a move and the next."""


class _States(NamedTuple):
    costs: Array
    heights: Array
    previous: Array
    """The state before, or for a start -1 less its number."""
    moves: Array
    """The move that led to it."""


class _Queue(NamedTuple):
    """A binary heap of states, and a list of all the states whose cost must be reset after the search."""

    keys: Array
    states: Array
    touched: Array


class Router:
    """Keeps the costs of the ground, and the memory that searches share."""

    def __init__(self, land: Land, toll: Grid) -> None:
        self.land = land
        self.toll = np.where(land.inside, toll, np.inf).astype(np.float32)
        """What a metre costs besides itself."""
        self.toll += np.where(land.wet, 14, np.where(land.shore < 2 * land.step, 3, 0))
        self.toll[distance_to(~land.wet, land.step) > _MAX_BRIDGE_SPAN / 2] = np.inf
        self.clear = np.full(land.shape, 99, np.float32)
        """Metres to the nearest building."""
        states = land.heights.size * _SECTORS
        costs = np.full(states, np.inf, np.float32)
        self._states = _States(costs, np.empty(states, np.float32), *np.empty((2, states), np.int32))
        along = np.rint(_STEPS[:, None] * np.array([0.26, 0.51, 0.74, 1])[:, None]).astype(np.int64)
        lengths = np.hypot(*_STEPS.T) * land.step
        bends = np.maximum(_TURNS - 0.12, 0) ** 2 * (110 + 12 * land.step) / np.sqrt(lengths) + 3 * _TURNS
        self._moves = _Moves(
            offsets=along[..., 1] * land.shape[1] + along[..., 0],
            lengths=lengths,
            turn_costs=np.where(np.minimum(lengths / _MIN_BEND_RADIUS, 1.3) >= _TURNS, bends, np.inf),
        )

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
        grids = land.heights, land.level, land.shore, self.toll, self.clear, roads[0], roads[1]
        trail, capacity = np.empty(land.heights.size, np.int64), 4 * effort + len(starts)
        count, start, arrived = _search(
            _Ground._make([*(grid.ravel() for grid in grids), np.append(roads[2], np.nan)]),
            togo.ravel(),
            np.column_stack([cells, moves, starts[:, 2], starts[:, 4]])[usable],
            self._moves,
            _Limits(grade, margin, deepest, float(dearest), effort, land.step, land.shape[1]),
            self._states,
            _Queue(np.empty(capacity), *np.empty((2, capacity), np.int64)),
            trail,
        )
        if not count:
            return None
        met = roads[1].ravel()[trail[0]] if arrived and roads[0].ravel()[trail[0]] < BAND * land.step else -1
        return Path(int(usable[start]), land.points.reshape(-1, 2)[trail[:count][::-1]], int(met), bool(arrived))


@kernel
def _search(
    ground: _Ground,
    estimates: Grid,
    starts: Array,
    moves: _Moves,
    limits: _Limits,
    states: _States,
    queue: _Queue,
    trail: Array,
) -> tuple[int, int, bool]:
    """A*. Writes the path's cells backwards into `trail`. Returns their count, its start, and whether it arrived."""
    costs, heights, previous, last_moves = states
    keys, heap, touched = queue
    offsets, lengths, turn_costs = moves
    size: Any = np.intp(0)  # a literal 0 would compile `_push` twice
    touches, budget = 0, limits.max_states
    for number in range(len(starts)):
        cell, move = int(starts[number, _CELL]), int(starts[number, _MOVE])
        state = cell * _SECTORS + move // 4
        if starts[number, _COST] < costs[state]:
            costs[state], heights[state] = starts[number, _COST], starts[number, _HEIGHT]
            previous[state], last_moves[state], touched[touches], touches = -1 - number, move, state, touches + 1
            size = _push(keys, heap, size, np.float64(costs[state] + estimates[cell]), state)
    best, least, arrived = -1, np.inf, False
    while size > 0 and budget > 0 and touches < len(keys) - len(lengths):
        key, state = keys[0], heap[0]
        size = _pop(keys, heap, size)
        cell, cost = state // _SECTORS, costs[state]
        if cost < 0 or cost == np.inf:
            continue
        if _doubles_back(state, previous, heights, limits.cols, limits.cell_size):
            costs[state] = np.inf
            continue
        if key > limits.max_cost:
            break
        costs[state], budget = _CLOSED, budget - 1
        if (ground.road_distance[cell] < BAND * limits.cell_size and previous[state] >= 0) or estimates[cell] < 0:
            best, arrived = state, True
            break
        if estimates[cell] + _DETOUR_SHARE * cost < least and ground.shore_distance[cell] > 8:
            best, least = state, estimates[cell] + _DETOUR_SHARE * cost
        for move in range(len(lengths)):
            added, to = turn_costs[last_moves[state], move], cell + offsets[move, 3]
            after = to * _SECTORS + move // 4
            if cost + added + lengths[move] >= costs[after]:
                continue
            added, z = _follow_move(ground, limits, moves, cell, move, np.float64(heights[state]), added)
            if cost + added < costs[after]:
                costs[after], heights[after] = cost + added, z
                previous[after], last_moves[after], touched[touches], touches = state, move, after, touches + 1
                size = _push(keys, heap, size, cost + added + estimates[to], after)
    for number in range(touches):
        costs[touched[number]] = np.inf
    count = 0
    while best >= 0 and count < len(trail):
        trail[count], best, count = best // _SECTORS, previous[best], count + 1
    return count if best < 0 else 0, -1 - best, arrived


@hot_part
def _follow_move(
    ground: _Ground, limits: _Limits, moves: _Moves, cell: int, move: int, z: float, cost: float
) -> tuple[float, float]:
    """`cost` plus that of a move from a cell at height `z`, or infinity if it is barred; and the height at its end."""
    heights, level, shore, extra_cost, building_distance, road_distance, nearest_road, road_heights = ground
    grade, margin, step = limits.grade, limits.margin, limits.cell_size
    length, to = moves.lengths[move], cell + moves.offsets[move, 3]
    for quarter in range(4):
        at = cell + moves.offsets[move, quarter]
        target = max(heights[at], level[at] + _DECK_HEIGHT, z if shore[at] < 2 * step else -np.inf)
        if road_distance[at] < BAND * step and at != cell:
            target = road_heights[nearest_road[at]]
            if not abs(target - z) < 1 + grade * length or road_distance[to] >= BAND * step:
                return np.inf, z
        climb = min(max(target - z, -grade * length / 4), grade * length / 4)
        z += climb
        fill = z - heights[at]
        if shore[at] < 2 * step and fill > 0:
            fill = _BRIDGE_SHARE * fill
        too_near = building_distance[at] < margin and at != cell
        if abs(fill) > limits.max_depth or z < level[at] + _MIN_FREEBOARD or too_near:
            return np.inf, z
        steep = climb / (grade * length / 4)
        crowded = 0.3 * max(margin + 7 - building_distance[at], 0.0) + 0.12 * max(18 - road_distance[at], 0.0)
        rate = 1 + extra_cost[at] + _GRADE_COST * steep * steep + _EARTHWORK_COST * fill * fill + crowded
        cost += length / 4 * rate
    return cost, z


@hot_part
def _doubles_back(state: int, previous: Array, heights: Array, cols: int, step: float) -> bool:
    """Whether a path has come too near to its own last stretch to leave room for a bank, as in a tight hairpin."""
    row, col = divmod(state // _SECTORS, cols)
    x0 = y0 = along = 0.0
    at = state
    for _ in range(14):
        at = previous[at]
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


@hot_part
def _push(keys: Array, states: Array, size: int, key: float, state: int) -> int:
    at = size
    while at > 0 and keys[(at - 1) // 2] > key:
        keys[at], states[at] = keys[(at - 1) // 2], states[(at - 1) // 2]
        at = (at - 1) // 2
    keys[at], states[at] = key, state
    return size + 1


@hot_part
def _pop(keys: Array, states: Array, size: int) -> int:
    size -= 1
    key, at = keys[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[at], states[at] = keys[child], states[child]
        at = child
    keys[at], states[at] = key, states[size]
    return size
