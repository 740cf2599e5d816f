"""Pair statistics of points, and moving points until those match a target (after Tscheschel and Stoyan 2006).

Lengths are in cells, which are about as wide as the mean spacing. For each kind of partner there are `BINS` counts of
pairs: by distance up to `NEAR`, and from there to `FAR` by rings of cells, which need a look-up and no search. `PROBES`
more numbers describe how neighbours are distributed among the points. Pairs alone cannot do that: a few dense clumps
among lone points can have the same pairs as many loose clumps.

A move is rewarded only while a statistic is short of its target. So attraction cannot collapse the points into one
clump, as it does under a product of radial distributions.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.types import Array, Points
from ..grid.kernels import hot_part, kernel
from ..grid.resample import block_means

NEAR, FAR = 2, 11
CLOSE_BINS = 16
_STEPS = np.round(256 * (np.arange(CLOSE_BINS + 1) / CLOSE_BINS) ** 1.5)
EDGES = np.concatenate([NEAR * _STEPS / 256, [3, 4.3, 6, 8, FAR]])
BINS = len(EDGES) - 1
RINGS = BINS - CLOSE_BINS
_BIN_OF = np.minimum(np.searchsorted(_STEPS, np.arange(257), side="right") - 1, CLOSE_BINS - 1)
_CELL_DISTANCES = np.hypot(*np.ogrid[-FAR : FAR + 1, -FAR : FAR + 1])
_RING_OF = np.where(
    (_CELL_DISTANCES > NEAR) & (_CELL_DISTANCES <= FAR), np.searchsorted(EDGES, _CELL_DISTANCES) - 1 - CLOSE_BINS, -1
)
_MAX_NEIGHBOURS = 127
PROBE_BINS = np.array([16, 13, 11, 9, 8, 7, 6, 5, 4, 3])
"""Each probe sums a base to the power of a point's neighbours within this many bins. Base 0 counts lone points."""
_POWERS = np.array([0.92, 0, 0.75, 0, 0.5, 0, 0, 0, 0, 0])[:, None] ** np.arange(_MAX_NEIGHBOURS + 1)
PROBES = len(PROBE_BINS)
_CHANGES = np.diff(_POWERS)
_PROBES_OF = (np.arange(CLOSE_BINS)[:, None] < PROBE_BINS).sum(axis=1)
_GOLDEN_TURN = complex(np.exp(1j * np.pi * (3 - 5**0.5)))
"""The golden angle."""
_DIRECTIONS = np.exp(2j * np.pi * np.arange(1021) / 1021)
_TRIES = 4
"""New positions tried for each point in a sweep."""
_JUMP, _BESIDE_HOST, _BESIDE_FREE = 0.25, 0.5, 0.7
"""Cumulative probabilities of a try anywhere, beside a host and beside a free point. The rest are short steps."""
_TIED_STEP = 0.35
"""Cells. The longest step of a tied point."""
_COLUMNS = 6
_X, _Y, _RADIUS, _CORE, _LABEL, _POINT = range(_COLUMNS)
"""The columns of an entry in `_RowIndex`."""
_OVERLAP_COST = 1e4
_STALLED = 0.98
"""A sweep that leaves more than this share of the error is the last."""


class Patch(NamedTuple):
    """The first `free` points may move. They are of kind 0."""

    places: Points
    labels: Array
    """The kind of partner, or -1 for what is only kept clear of."""
    radii: Array
    """Discs that must not overlap."""
    cores: Array
    """The least distance from each point to a free one."""
    free: int
    kinds: int
    density: Array
    """Free points to be expected in a cell, at `fine` samples a cell; rows run north from y = 0."""
    fine: int


class _Points(NamedTuple):
    places: Points
    radii: Array
    labels: Array
    hosts: Array
    """The points of other kinds, beside which positions are tried."""
    tied: Array
    """For each free point, whether it may only take short steps."""
    core: float
    """The least distance between free points."""


class _Density(NamedTuple):
    grid: Array
    cumulative: Array
    fine: int


class _RowIndex(NamedTuple):
    """The points of each row of cells, from west to east, so that a search reads five unbroken runs."""

    entries: Array
    starts: Array
    """For each row, the first entry of each cell."""
    near: Array
    """Scratch space for a search: the close entries of one row."""
    squares: Array
    """Their squared distances."""


class _Trials(NamedTuple):
    """What a point would contribute at a position. Arrays have two slots: the best position so far and a new one."""

    gains: Array
    """To each statistic."""
    neighbour_counts: Array
    """Its neighbours within each probe."""
    neighbours: Array
    """The free points within `NEAR`."""
    bins: Array
    """The distance bin of each of those."""
    sizes: Array
    """How many there are."""


class _State(NamedTuple):
    errors: Array
    """Each statistic, less its target while points are being moved."""
    rings: Array
    """For each cell and kind, the points in each ring round it."""
    neighbour_counts: Array
    """For each free point, its neighbours within each probe."""
    row_index: _RowIndex
    trials: _Trials


class _Schedule(NamedTuple):
    sweeps: int
    tolerance: float
    seed: int


class PairStatistics:
    """A patch's statistics: `BINS` for each kind and then the probes."""

    def __init__(self, patch: Patch) -> None:
        self.patch, free = patch, patch.free
        rows, cols = (side // patch.fine for side in patch.density.shape)
        self._rings = np.zeros((rows, cols, patch.kinds, RINGS), np.float32)
        inside = ((patch.places >= 0) & (patch.places < (cols, rows))).all(axis=1) & (patch.labels > 0)
        self._hosts = np.flatnonzero(inside) if inside.any() else np.arange(free)
        self._density = _Density(patch.density, np.cumsum(patch.density, dtype=np.float64), patch.fine)
        self.expected_pairs, self.expected_neighbours = self._expected()
        """The pairs that independent points would have, and each one's neighbours within each probe."""
        self.found = np.zeros(patch.kinds * BINS + PROBES)
        trials = _Trials(
            gains=np.zeros((2, len(self.found))),
            neighbour_counts=np.zeros((2, PROBES), np.int32),
            neighbours=np.empty((2, free), np.uint32),
            bins=np.empty((2, free), np.int32),
            sizes=np.zeros(2, np.int32),
        )
        index = _row_index(patch, rows + 2 * NEAR, cols + 2 * NEAR)
        self._state = _State(self.found, self._rings, np.zeros((free, PROBES), np.int32), index, trials)
        self._run(np.zeros_like(self.found), np.zeros(free, np.bool_), _Schedule(0, 0.0, 0))

    def optimize(
        self, targets: Array, weights: Array, tied: Array, *, sweeps: int, tolerance: float, seed: int
    ) -> None:
        """Move the free points until the weighted squared error is within `tolerance`. `tied` ones take short steps."""
        self.found -= targets
        self._run(weights, tied, _Schedule(sweeps, tolerance, seed))
        self.found += targets

    def _run(self, weights: Array, tied: Array, schedule: _Schedule) -> None:
        patch = self.patch
        points = _Points(patch.places, patch.radii, np.maximum(patch.labels, 0), self._hosts, tied, patch.cores[0])
        _optimize(points, self._density, self._state, weights, schedule)

    def _expected(self) -> tuple[Array, Array]:
        """Rings count only as far as they lie on ground that can hold points, which corrects for edges of any shape."""
        patch, (rows, cols) = self.patch, self._rings.shape[:2]
        cells = block_means(patch.density, patch.fine).astype(float)
        fixed, labels = patch.places[patch.free :], patch.labels[patch.free :]
        with_fixed, with_free = np.zeros((patch.kinds, BINS)), np.zeros((1, BINS))
        _add_all_to_rings(self._rings, fixed, labels, np.ones(len(fixed)))
        with_fixed[:, CLOSE_BINS:] = np.tensordot(cells, self._rings, 2)
        spokes = 1 if patch.free > 500 else 3
        _sum_close_rings(patch.density, patch.fine, fixed, labels, spokes, with_fixed)
        rings, (north, east) = np.zeros((rows, cols, 1, RINGS), np.float32), np.nonzero(cells)
        _add_all_to_rings(rings, np.column_stack([east, north]) + 0.5, np.zeros(len(east), np.intp), cells[north, east])
        sources = sample_density(patch.density, patch.fine, min(64 + patch.free, 512), np.random.default_rng(0))
        _sum_close_rings(patch.density, patch.fine, sources, np.zeros(len(sources), np.intp), spokes, with_free)
        with_free *= patch.free / len(sources)
        with_free[:, CLOSE_BINS:] = np.tensordot(cells, rings, 2)
        with_free *= (patch.free - 1) / patch.free
        neighbours = np.cumsum(with_free[0] + with_fixed[0])[PROBE_BINS - 1] / patch.free
        with_fixed[0] += with_free[0] / 2
        return with_fixed, neighbours


def _row_index(patch: Patch, rows: int, cols: int) -> _RowIndex:
    """An index of the fixed points, with room for the free ones in every row."""
    east, north = (np.floor(patch.places[patch.free :]).astype(np.intp) + NEAR).T
    at = np.flatnonzero((east >= 0) & (east < cols) & (north >= 0) & (north < rows))
    at = at[np.argsort(north[at] * cols + east[at], kind="stable")]
    starts = np.zeros((rows, cols + 1), np.int32)
    starts[:, 1:] = np.bincount(north[at] * cols + east[at], minlength=rows * cols).reshape(rows, cols).cumsum(axis=1)
    entries = np.empty((rows, starts[:, -1].max() + patch.free, _COLUMNS), np.float32)
    slots, numbers = np.arange(len(at)) - (starts[:, -1].cumsum() - starts[:, -1])[north[at]], at + patch.free
    columns = patch.places[numbers], patch.radii[numbers], patch.cores[numbers], patch.labels[numbers], numbers
    entries[north[at], slots] = np.column_stack(columns)
    longest = entries.shape[1] + 1
    return _RowIndex(entries, starts, np.empty(longest, np.uint32), np.empty(longest, np.float32))


def sample_density(density: Array, fine: int, count: int, rng: np.random.Generator) -> Points:
    """Independent random positions, distributed as the density."""
    sums = np.cumsum(density, dtype=np.float64)
    rows, cols = np.divmod(np.searchsorted(sums, (1 - rng.random(count)) * sums[-1]), density.shape[1])
    return (np.column_stack([cols, rows]) + rng.random((count, 2))) / fine


@kernel
def _sum_close_rings(density: Array, fine: int, places: Points, labels: Array, spokes: int, sums: Array) -> None:
    """Add to `sums` the density in each close ring round each place, sampled along `spokes` directions."""
    east, north = 1.0, 0.0
    for point in range(len(places)):
        x, y = places[point, 0], places[point, 1]
        if (
            labels[point] < 0
            or min(x, y) < -NEAR
            or max(x - density.shape[1] / fine, y - density.shape[0] / fine) > NEAR
        ):
            continue
        for ring in range(CLOSE_BINS):
            inner, outer = EDGES[ring], EDGES[ring + 1]
            radius, area = (inner + outer) / 2, np.pi * (outer * outer - inner * inner)
            for _ in range(spokes):
                east, north = (
                    _GOLDEN_TURN.real * east - _GOLDEN_TURN.imag * north,
                    _GOLDEN_TURN.imag * east + _GOLDEN_TURN.real * north,
                )
                col, row = (x + radius * east) * fine, (y + radius * north) * fine
                if 0 <= row < density.shape[0] and 0 <= col < density.shape[1]:
                    sums[labels[point], ring] += area / spokes * density[np.uintp(row), np.uintp(col)]


@hot_part
def _add_to_rings(rings: Array, x: float, y: float, label: int | np.intp, amount: float) -> None:
    """Count a point in the rings of all cells within `FAR` of it."""
    row, col = int(np.floor(y)), int(np.floor(x))
    for north in range(max(row - FAR, 0), min(row + FAR + 1, rings.shape[0])):
        for east in range(max(col - FAR, 0), min(col + FAR + 1, rings.shape[1])):
            ring = _RING_OF[np.uintp(north - row + FAR), np.uintp(east - col + FAR)]
            if ring >= 0:
                rings[np.uintp(north), np.uintp(east), np.uintp(label), np.uintp(ring)] += amount


@kernel
def _add_all_to_rings(rings: Array, places: Points, labels: Array, amounts: Array) -> None:
    for point in range(len(places)):
        if labels[point] >= 0:
            _add_to_rings(rings, places[point, 0], places[point, 1], labels[point], amounts[point])


@kernel
def _optimize(points: _Points, density: _Density, state: _State, weights: Array, schedule: _Schedule) -> None:
    """Take each free point out, try it in a few positions, and put it back in the best.

    With no sweeps, it inserts the points where they are and counts their statistics.
    """
    places, errors, rings, neighbour_counts = points.places, state.errors, state.rings, state.neighbour_counts
    free, size = len(neighbour_counts), len(errors)
    inserting, generator, random = schedule.sweeps == 0, np.uint64(schedule.seed), np.empty(6)
    row_index, trials, previous_error = state.row_index, state.trials, np.inf
    gains = trials.gains
    for _ in range(max(schedule.sweeps, 1)):
        overlaps = 0
        for point in range(free):
            old_x, old_y = places[point, 0], places[point, 1]
            old_row, old_col = int(old_y), int(old_x)
            best, least, best_x, best_y = 0, np.inf, old_x, old_y
            for attempt in range(1 if inserting else _TRIES + 1):
                x, y, slot = old_x, old_y, 1 - best
                if attempt:
                    for index in range(len(random)):
                        generator = generator * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
                        random[index] = float(np.int64(generator >> np.uint64(40))) / 2.0**24
                    accepted, x, y = _propose(points, density, errors, weights, point, random)
                    if not accepted:
                        continue
                removing = attempt == 0 and not inserting
                overlap = _count_close_pairs(row_index, trials, slot, point, x, y, points.radii[point])
                _count_probes(neighbour_counts, trials, slot, removing)
                row, col = int(y), int(x)
                for label in range(rings.shape[2]):
                    for ring in range(RINGS):
                        gains[slot, np.uint32(label * BINS + CLOSE_BINS + ring)] = rings[row, col, label, ring]
                if not inserting and max(abs(row - old_row), abs(col - old_col)) <= FAR:
                    ring = _RING_OF[row - old_row + FAR, col - old_col + FAR]
                    if ring >= 0:  # its own old position is still in the rings
                        gains[slot, CLOSE_BINS + ring] -= 1
                for index in range(size if removing else 0):
                    errors[index] -= gains[slot, index]
                cost = _OVERLAP_COST * overlap
                for index in range(size):
                    cost += weights[index] * (errors[index] + gains[slot, index]) ** 2
                overlaps += attempt == 0 and overlap > 0
                if cost < least:
                    best, least, best_x, best_y = slot, cost, x, y
                if least <= schedule.tolerance:
                    break
            _accept(errors, neighbour_counts, trials, best, point)
            if inserting or best_x != old_x or best_y != old_y:
                _move(points, row_index, rings, point, best_x, best_y, inserting)
        error = 0.0
        for index in range(size):
            error += weights[index] * errors[index] ** 2
        if not overlaps and (error <= schedule.tolerance or _STALLED * previous_error < error <= previous_error):
            break
        previous_error = error


@hot_part
def _propose(
    points: _Points, density: _Density, errors: Array, weights: Array, point: int, random: Array
) -> tuple[bool, float, float]:
    """A new position for a point, from six random numbers, and whether the density there accepts it."""
    places, grid, fine, tied = points.places, density.grid, density.fine, points.tied[point]
    if random[0] < _JUMP and not tied:
        at = np.searchsorted(density.cumulative, (1 - random[1]) * density.cumulative[-1])
        return True, (at % grid.shape[1] + random[2]) / fine, (at // grid.shape[1] + random[3]) / fine
    other, step = point, random[2] ** 2 * (_TIED_STEP if tied else 1.0)
    if random[0] < _BESIDE_FREE and not tied:
        # Beside another point, in whichever of four random bins lacks the most pairs.
        hosts = points.hosts
        other = hosts[int(random[1] * len(hosts))] if random[0] < _BESIDE_HOST else int(random[1] * len(points.tied))
        first, bits, wanted, least = points.labels[other] * BINS, int(random[5] * 2**24), 0, 0.0
        for pick in range(4):
            ring = (bits >> 4 * pick) % CLOSE_BINS
            excess = weights[first + ring] * errors[first + ring]
            if pick == 0 or excess < least:
                wanted, least = ring, excess
        step = EDGES[wanted] + random[2] * (EDGES[wanted + 1] - EDGES[wanted])
    direction = _DIRECTIONS[int(random[3] * len(_DIRECTIONS))]
    x, y = places[other, 0] + step * direction.real, places[other, 1] + step * direction.imag
    if min(x, y) < 0 or x * fine >= grid.shape[1] or y * fine >= grid.shape[0]:
        return False, x, y
    before = grid[int(places[point, 1] * fine), int(places[point, 0] * fine)]
    return not grid[int(y * fine), int(x * fine)] <= random[4] * before, x, y


@hot_part
def _count_close_pairs(
    index: _RowIndex, trials: _Trials, slot: int, point: int, x: float, y: float, radius: float
) -> float:
    """Start a trial at (x, y) with the pairs within `NEAR`. Returns how much the point overlaps others there."""
    entries, starts, near, squares = index
    gains, free = trials.gains, trials.neighbours.shape[1]
    row, col, count, overlap = int(y), int(x), 0, 0.0
    for statistic in range(gains.shape[1]):
        gains[slot, statistic] = 0.0
    for line in range(row, row + 2 * NEAR + 1):
        north, close = np.uintp(line), np.uintp(0)
        for entry in range(np.uint32(starts[north, col]), np.uint32(starts[north, col + 2 * NEAR + 1])):
            square = (entries[north, entry, _X] - np.float32(x)) ** 2
            square += (entries[north, entry, _Y] - np.float32(y)) ** 2
            near[close], squares[close] = entry, square
            close += np.uintp((square < NEAR * NEAR) & (entries[north, entry, _POINT] != point))
        for found in range(close):
            entry, distance = near[found], np.sqrt(squares[found])
            clearance = max(entries[north, entry, _CORE], entries[north, entry, _RADIUS] + radius)
            if distance < clearance:
                overlap += 1.05 - distance / clearance
            if entries[north, entry, _LABEL] >= 0:
                ring = _BIN_OF[np.uint32(distance * np.float32(256 / NEAR))]
                gains[slot, np.uint32(np.int32(entries[north, entry, _LABEL]) * BINS + ring)] += 1
                if entries[north, entry, _POINT] < free:
                    trials.neighbours[slot, count], trials.bins[slot, count] = entries[north, entry, _POINT], ring
                    count += 1
    trials.sizes[slot] = count
    return overlap


@hot_part
def _count_probes(neighbour_counts: Array, trials: _Trials, slot: int, removing: bool) -> None:
    """Add what a trial changes in the probes. With `removing`, first take the point out of its neighbours' counts."""
    gains, first = trials.gains, trials.gains.shape[1] - PROBES
    for index in range(trials.sizes[slot]):
        other = trials.neighbours[slot, index]
        for probe in range(_PROBES_OF[np.uint32(trials.bins[slot, index])]):
            neighbour_counts[other, probe] -= removing
            count = np.uint32(min(neighbour_counts[other, probe], _MAX_NEIGHBOURS - 1))
            gains[slot, np.uint32(first + probe)] += _CHANGES[probe, count]
    neighbours, ring = 0, 0
    for probe in range(PROBES - 1, -1, -1):
        while ring < PROBE_BINS[probe]:
            neighbours += int(gains[slot, ring])
            ring += 1
        trials.neighbour_counts[slot, probe] = neighbours
        gains[slot, first + probe] += _POWERS[probe, min(neighbours, _MAX_NEIGHBOURS)]


@hot_part
def _accept(errors: Array, neighbour_counts: Array, trials: _Trials, slot: int, point: int) -> None:
    """Add a trial's pairs and probes to the patch's."""
    for index in range(len(errors)):
        errors[index] += trials.gains[slot, index]
    for probe in range(PROBES):
        neighbour_counts[point, probe] = trials.neighbour_counts[slot, probe]
    for index in range(trials.sizes[slot]):
        for probe in range(_PROBES_OF[trials.bins[slot, index]]):
            neighbour_counts[trials.neighbours[slot, index], probe] += 1


@hot_part
def _move(points: _Points, index: _RowIndex, rings: Array, point: int, x: float, y: float, inserting: bool) -> None:
    """Put a free point at (x, y) in the positions, the index and the rings."""
    old_x, old_y = points.places[point, 0], points.places[point, 1]
    points.places[point, 0], points.places[point, 1] = x, y
    if not inserting:
        row = int(old_y) + NEAR
        _remove_entry(index.entries[row].reshape(-1), index.starts[row], int(old_x) + NEAR, point)
    row = int(y) + NEAR
    entry = _insert_entry(index.entries[row].reshape(-1), index.starts[row], int(x) + NEAR)
    for column, value in enumerate((x, y, points.radii[point], points.core, 0.0, float(point))):
        index.entries[row, entry, column] = value
    changes_cell = int(y) != int(old_y) or int(x) != int(old_x)
    if changes_cell:
        _add_to_rings(rings, old_x, old_y, np.intp(0), -1.0)
    if changes_cell or inserting:
        _add_to_rings(rings, x, y, np.intp(0), 1.0)


@hot_part
def _remove_entry(row: Array, starts: Array, col: int, point: int) -> None:
    """Remove a point from a flattened row of the index."""
    entry = starts[col]
    while row[_COLUMNS * entry + _POINT] != point:
        entry += 1
    for index in range(np.uint32(_COLUMNS * entry), np.uint32(_COLUMNS * starts[-1] - _COLUMNS)):
        row[np.uintp(index)] = row[np.uintp(index + _COLUMNS)]
    for later in range(col + 1, len(starts)):
        starts[np.uintp(later)] -= 1


@hot_part
def _insert_entry(row: Array, starts: Array, col: int) -> int:
    """Open a gap after a cell's entries in a flattened row of the index. Returns the number of the new entry."""
    for index in range(_COLUMNS * starts[-1] - 1, _COLUMNS * starts[col + 1] - 1, -1):
        row[np.uintp(index + _COLUMNS)] = row[np.uintp(index)]
    for later in range(col + 1, len(starts)):
        starts[np.uintp(later)] += 1
    return starts[col + 1] - 1
