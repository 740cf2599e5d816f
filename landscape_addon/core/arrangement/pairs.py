"""The statistics of pairs of points, and moving points until those are as wanted (after Tscheschel and Stoyan 2006).

Lengths are in cells, which are about as wide as the mean spacing. For each kind of partner there are `BINS` counts of
pairs: by distance up to `NEAR`, and from there to `FAR` by rings of cells, which cost a look-up and no search. `PROBES`
more numbers tell how neighbours are shared among the points, as pairs alone cannot: a few dense clumps among lone
points can have the pairs of many loose ones.

A move counts for good only while a statistic is short of its aim, so attraction cannot run away into one clump, as it
does under a product of radial distributions.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.types import Array, Points
from ..grid.kernels import kernel
from ..grid.resample import block_means

NEAR, FAR = 2, 11
CLOSE_BINS = 16
_STEPS = np.round(256 * (np.arange(CLOSE_BINS + 1) / CLOSE_BINS) ** 1.5)
EDGES = np.concatenate([NEAR * _STEPS / 256, [3, 4.3, 6, 8, FAR]])
BINS = len(EDGES) - 1
RINGS = BINS - CLOSE_BINS
_BIN_OF = np.minimum(np.searchsorted(_STEPS, np.arange(257), side="right") - 1, CLOSE_BINS - 1)
_APART = np.hypot(*np.ogrid[-FAR : FAR + 1, -FAR : FAR + 1])
_RING_OF = np.where((_APART > NEAR) & (_APART <= FAR), np.searchsorted(EDGES, _APART) - 1 - CLOSE_BINS, -1)
PROBE_BINS = np.array([16, 13, 11, 9, 8, 7, 6, 5, 4, 3])
"""Each probe sums a base to the power of a point's neighbours within this many bins. Base 0 counts lone points."""
_POWERS = np.array([0.92, 0, 0.75, 0, 0.5, 0, 0, 0, 0, 0])[:, None] ** np.arange(128)
PROBES = len(PROBE_BINS)
_CHANGES = np.diff(_POWERS)
_PROBES_OF = (np.arange(CLOSE_BINS)[:, None] < PROBE_BINS).sum(axis=1)
_TURN = complex(np.exp(1j * np.pi * (3 - 5**0.5)))
"""The golden angle."""
_WAYS = np.exp(2j * np.pi * np.arange(1021) / 1021)
_TRIES = 4
_OVERLAP = 1e4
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


class Tally:
    """A patch's statistics: `BINS` for each kind and then the probes."""

    def __init__(self, patch: Patch) -> None:
        self.patch = patch
        rows, cols = (side // patch.fine for side in patch.density.shape)
        self._rings = np.zeros((rows, cols, patch.kinds, RINGS), np.float32)
        self._shelves, self._starts = _shelved(patch, rows + 2 * NEAR, cols + 2 * NEAR)
        inside = ((patch.places >= 0) & (patch.places < (cols, rows))).all(axis=1) & (patch.labels > 0)
        self._hosts = np.flatnonzero(inside) if inside.any() else np.arange(patch.free)
        """Points of other kinds, beside which places are tried."""
        self._crowds = np.zeros((patch.free, PROBES), np.int32)
        self._sums = np.cumsum(patch.density, dtype=np.float64)
        self.chance, self.crowding = self._by_chance()
        """The pairs that independent points would have, and each one's neighbours within each probe."""
        self.found = np.zeros(patch.kinds * BINS + PROBES)
        self._run(np.zeros_like(self.found), np.zeros(0, np.bool_), 0, 0.0, 0)

    def optimize(self, aims: Array, weights: Array, tied: Array, *, sweeps: int, enough: float, seed: int) -> None:
        """Move the free points, the `tied` ones only by short steps, until the weighted squared error is `enough`."""
        self.found -= aims
        self._run(weights, tied, sweeps, enough, seed)
        self.found += aims

    def _run(self, weights: Array, tied: Array, sweeps: int, enough: float, seed: int) -> None:
        patch, state = self.patch, (self._rings, self._shelves, self._starts, self._crowds, self.found)
        points = patch.places, patch.radii, np.maximum(patch.labels, 0), self._hosts
        _settle(
            *points, patch.cores[0], *state, patch.density, self._sums, patch.fine, weights, tied, sweeps, enough, seed
        )

    def _by_chance(self) -> tuple[Array, Array]:
        """Rings count only as far as they lie on ground that can hold points, which corrects for edges of any shape."""
        patch, (rows, cols) = self.patch, self._rings.shape[:2]
        cells = block_means(patch.density, patch.fine).astype(float)
        fixed, labels = patch.places[patch.free :], patch.labels[patch.free :]
        beside, among = np.zeros((patch.kinds, BINS)), np.zeros((1, BINS))
        _spread_all(self._rings, fixed, labels, np.ones(len(fixed)))
        beside[:, CLOSE_BINS:] = np.tensordot(cells, self._rings, 2)
        spokes = 1 if patch.free > 500 else 3
        _around(patch.density, patch.fine, fixed, labels, spokes, beside)
        rings, (north, east) = np.zeros((rows, cols, 1, RINGS), np.float32), np.nonzero(cells)
        _spread_all(rings, np.column_stack([east, north]) + 0.5, np.zeros(len(east), np.intp), cells[north, east])
        sources = drawn(patch.density, patch.fine, min(64 + patch.free, 512), np.random.default_rng(0))
        _around(patch.density, patch.fine, sources, np.zeros(len(sources), np.intp), spokes, among)
        among *= patch.free / len(sources)
        among[:, CLOSE_BINS:] = np.tensordot(cells, rings, 2)
        among *= (patch.free - 1) / patch.free
        crowding = np.cumsum(among[0] + beside[0])[PROBE_BINS - 1] / patch.free
        beside[0] += among[0] / 2
        return beside, crowding


def _shelved(patch: Patch, rows: int, cols: int) -> tuple[Array, Array]:
    """For each row of cells its points from west to east, with room for the free ones; and where each cell's start.

    A search thus reads five unbroken runs. An entry is x, y, radius, core, label and the point's number.
    """
    east, north = (np.floor(patch.places[patch.free :]).astype(np.intp) + NEAR).T
    at = np.flatnonzero((east >= 0) & (east < cols) & (north >= 0) & (north < rows))
    at = at[np.argsort(north[at] * cols + east[at], kind="stable")]
    starts = np.zeros((rows, cols + 1), np.int32)
    starts[:, 1:] = np.bincount(north[at] * cols + east[at], minlength=rows * cols).reshape(rows, cols).cumsum(axis=1)
    shelves = np.empty((rows, starts[:, -1].max() + patch.free, 6), np.float32)
    slots, numbers = np.arange(len(at)) - (starts[:, -1].cumsum() - starts[:, -1])[north[at]], at + patch.free
    columns = patch.places[numbers], patch.radii[numbers], patch.cores[numbers], patch.labels[numbers], numbers
    shelves[north[at], slots] = np.column_stack(columns)
    return shelves, starts


def drawn(density: Array, fine: int, count: int, rng: np.random.Generator) -> Points:
    """Independent places, as likely as the density."""
    sums = np.cumsum(density, dtype=np.float64)
    rows, cols = np.divmod(np.searchsorted(sums, (1 - rng.random(count)) * sums[-1]), density.shape[1])
    return (np.column_stack([cols, rows]) + rng.random((count, 2))) / fine


@kernel
def _around(density: Array, fine: int, places: Points, labels: Array, spokes: int, sums: Array) -> None:
    """Add the density on the close rings about each place."""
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
                east, north = _TURN.real * east - _TURN.imag * north, _TURN.imag * east + _TURN.real * north
                col, row = (x + radius * east) * fine, (y + radius * north) * fine
                if 0 <= row < density.shape[0] and 0 <= col < density.shape[1]:
                    sums[labels[point], ring] += area / spokes * density[np.uintp(row), np.uintp(col)]


@kernel
def _spread(rings: Array, x: float, y: float, label: int | np.intp, amount: float) -> None:
    row, col = int(np.floor(y)), int(np.floor(x))
    for north in range(max(row - FAR, 0), min(row + FAR + 1, rings.shape[0])):
        for east in range(max(col - FAR, 0), min(col + FAR + 1, rings.shape[1])):
            ring = _RING_OF[np.uintp(north - row + FAR), np.uintp(east - col + FAR)]
            if ring >= 0:
                rings[np.uintp(north), np.uintp(east), np.uintp(label), np.uintp(ring)] += amount


@kernel
def _spread_all(rings: Array, places: Points, labels: Array, amounts: Array) -> None:
    for point in range(len(places)):
        if labels[point] >= 0:
            _spread(rings, places[point, 0], places[point, 1], labels[point], amounts[point])


@kernel
def _settle(
    places: Points,
    radii: Array,
    labels: Array,
    hosts: Array,
    core: float,
    rings: Array,
    shelves: Array,
    starts: Array,
    crowds: Array,
    errors: Array,
    density: Array,
    sums: Array,
    fine: int,
    weights: Array,
    tied: Array,
    sweeps: int,
    enough: float,
    seed: int,
) -> None:
    """Take each point out, try it in a few places, and put it back in the best. With no sweeps, enter the points.

    It is one function because each array that is passed to another costs more than a neighbour does.
    """
    free, size, probes = len(crowds), len(errors), len(errors) - PROBES
    entering, state, luck = sweeps == 0, np.uint64(seed), np.empty(6)
    # Two slots of each: the best place so far, and the one on trial.
    gains, own = np.zeros((2, size)), np.zeros((2, PROBES), np.int32)
    mates, mate_bins, found = np.empty((2, free), np.uint32), np.empty((2, free), np.int32), np.zeros(2, np.int32)
    near, squares = np.empty(shelves.shape[1] + 1, np.uint32), np.empty(shelves.shape[1] + 1, np.float32)
    before, choices, lacks = np.inf, np.empty(4, np.intp), np.empty(4)
    for _ in range(max(sweeps, 1)):
        overlaps = 0
        for point in range(free):
            old_x, old_y = places[point, 0], places[point, 1]
            old_row, old_col = int(old_y), int(old_x)
            best, least, best_x, best_y, stuck = 0, np.inf, old_x, old_y, False
            for attempt in range(1 if entering else _TRIES + 1):
                x, y, slot = old_x, old_y, 1 - best
                if attempt:
                    for index in range(len(luck)):
                        state = state * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
                        luck[index] = float(np.int64(state >> np.uint64(40))) / 2.0**24
                    if luck[0] < 0.25 and not tied[point]:
                        at = np.searchsorted(sums, (1 - luck[1]) * sums[-1])
                        x, y = (at % density.shape[1] + luck[2]) / fine, (at // density.shape[1] + luck[3]) / fine
                    else:
                        other, step = point, luck[2] ** 2 * (0.35 if tied[point] else 1.0)
                        if luck[0] < 0.7 and not tied[point]:
                            # Beside another point, at the distance that is most lacking among a few.
                            other = hosts[int(luck[1] * len(hosts))] if luck[0] < 0.5 else int(luck[1] * free)
                            first, bits = labels[other] * BINS, int(luck[5] * 2**24)
                            for pick in range(4):
                                choices[pick] = (bits >> 4 * pick) % CLOSE_BINS
                                lacks[pick] = weights[first + choices[pick]] * errors[first + choices[pick]]
                            wanted = choices[0]
                            for pick in range(1, 4):
                                if lacks[pick] < lacks[0]:
                                    wanted, lacks[0] = choices[pick], lacks[pick]
                            step = EDGES[wanted] + luck[2] * (EDGES[wanted + 1] - EDGES[wanted])
                        way = _WAYS[int(luck[3] * len(_WAYS))]
                        x, y = places[other, 0] + step * way.real, places[other, 1] + step * way.imag
                        if min(x, y) < 0 or x * fine >= density.shape[1] or y * fine >= density.shape[0]:
                            continue
                        if (
                            density[int(y * fine), int(x * fine)]
                            <= luck[4] * density[int(old_y * fine), int(old_x * fine)]
                        ):
                            continue
                row, col, count, overlap = int(y), int(x), 0, 0.0
                for index in range(size):
                    gains[slot, index] = 0.0
                for line in range(row, row + 2 * NEAR + 1):
                    north, close = np.uintp(line), np.uintp(0)
                    for entry in range(np.uint32(starts[north, col]), np.uint32(starts[north, col + 2 * NEAR + 1])):
                        square = (shelves[north, entry, 0] - np.float32(x)) ** 2
                        square += (shelves[north, entry, 1] - np.float32(y)) ** 2
                        near[close], squares[close] = entry, square
                        close += np.uintp((square < NEAR * NEAR) & (shelves[north, entry, 5] != point))
                    for index in range(close):
                        entry, distance = near[index], np.sqrt(squares[index])
                        room = max(shelves[north, entry, 3], shelves[north, entry, 2] + radii[point])
                        if distance < room:
                            overlap += 1.05 - distance / room
                        if shelves[north, entry, 4] >= 0:
                            ring = _BIN_OF[np.uint32(distance * np.float32(256 / NEAR))]
                            gains[slot, np.uint32(np.int32(shelves[north, entry, 4]) * BINS + ring)] += 1
                            if shelves[north, entry, 5] < free:
                                mates[slot, count], mate_bins[slot, count] = shelves[north, entry, 5], ring
                                count += 1
                found[slot] = count
                leaving = attempt == 0 and not entering
                for index in range(count):
                    mate = mates[slot, index]
                    for probe in range(_PROBES_OF[np.uint32(mate_bins[slot, index])]):
                        crowds[mate, probe] -= leaving
                        gains[slot, np.uint32(probes + probe)] += _CHANGES[
                            probe, np.uint32(min(crowds[mate, probe], 126))
                        ]
                neighbours, ring = 0, 0
                for probe in range(PROBES - 1, -1, -1):
                    while ring < PROBE_BINS[probe]:
                        neighbours += int(gains[slot, ring])
                        ring += 1
                    own[slot, probe] = neighbours
                    gains[slot, probes + probe] += _POWERS[probe, min(neighbours, 127)]
                for label in range(rings.shape[2]):
                    for ring in range(RINGS):
                        gains[slot, np.uint32(label * BINS + CLOSE_BINS + ring)] = rings[row, col, label, ring]
                if not entering and max(abs(row - old_row), abs(col - old_col)) <= FAR:
                    ring = _RING_OF[row - old_row + FAR, col - old_col + FAR]
                    if ring >= 0:  # its own old place is still in the rings
                        gains[slot, CLOSE_BINS + ring] -= 1
                for index in range(size if leaving else 0):
                    errors[index] -= gains[slot, index]
                cost = _OVERLAP * overlap
                for index in range(size):
                    cost += weights[index] * (errors[index] + gains[slot, index]) ** 2
                if attempt == 0:
                    stuck = overlap > 0
                if cost < least:
                    best, least, best_x, best_y = slot, cost, x, y
                if least <= enough:
                    break
            overlaps += stuck
            for index in range(size):
                errors[index] += gains[best, index]
            for probe in range(PROBES):
                crowds[point, probe] = own[best, probe]
            for index in range(found[best]):
                for probe in range(_PROBES_OF[mate_bins[best, index]]):
                    crowds[mates[best, index], probe] += 1
            if entering or best_x != old_x or best_y != old_y:
                places[point, 0], places[point, 1] = best_x, best_y
                moved = int(best_y) != old_row or int(best_x) != old_col
                if not entering:
                    _unshelve(shelves[old_row + NEAR].reshape(-1), starts[old_row + NEAR], old_col + NEAR, point)
                shelf = int(best_y) + NEAR
                entry = _make_room(shelves[shelf].reshape(-1), starts[shelf], int(best_x) + NEAR)
                for index, value in enumerate((best_x, best_y, radii[point], core, 0.0, float(point))):
                    shelves[shelf, entry, index] = value
                if moved:
                    _spread(rings, old_x, old_y, np.intp(0), -1.0)
                if moved or entering:
                    _spread(rings, best_x, best_y, np.intp(0), 1.0)
        error = 0.0
        for index in range(size):
            error += weights[index] * errors[index] ** 2
        if not overlaps and (error <= enough or _STALLED * before < error <= before):
            break
        before = error


@kernel
def _unshelve(shelf: Array, starts: Array, col: int, point: int) -> None:
    entry = starts[col]
    while shelf[6 * entry + 5] != point:
        entry += 1
    for index in range(np.uint32(6 * entry), np.uint32(6 * starts[-1] - 6)):
        shelf[np.uintp(index)] = shelf[np.uintp(index + 6)]
    for later in range(col + 1, len(starts)):
        starts[np.uintp(later)] -= 1


@kernel
def _make_room(shelf: Array, starts: Array, col: int) -> int:
    for index in range(6 * starts[-1] - 1, 6 * starts[col + 1] - 1, -1):
        shelf[np.uintp(index + 6)] = shelf[np.uintp(index)]
    for later in range(col + 1, len(starts)):
        starts[np.uintp(later)] += 1
    return starts[col + 1] - 1
