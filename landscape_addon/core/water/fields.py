"""What the nearest water is like, at any point: its level, how far off its edge is, and whatever else it carries.

Values are blended between waters that are about equally near. The ground and the water's surface are both made from
the same blend, so they meet at the shore whatever the network does.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..grid.kernels import kernel
from ..grid.types import Array, Grid

f32 = np.float32
_SHAPE = ("x", "y", "half", "reach", "size", "bank", "level", "depth")
_VARYING = _SHAPE.index("bank")
"""The last column that may change round an outline."""
_BLOCK, _GROUP, _CHUNK = 4096, 512, 64
_FAR = 1e30


@dataclass(frozen=True, eq=False)
class Shore:
    """A line with a half width, or a closed outline, with named values at its points.

    Each has `x`, `y`, `half` (0 for an outline), `reach` (how far past its edge it has a say), `size` (the scale over
    which it blends), `bank`, `level` and `depth`. Round an outline nothing after `bank` changes.
    """

    values: Mapping[str, Any]
    closed: bool = False
    _tables: dict[tuple[str, ...], Grid] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    @cached_property
    def box(self) -> tuple[float, ...]:
        """West, south, east and north of all that it reaches."""
        x, y, out = self["x"], self["y"], self["half"] + self["reach"]
        return float((x - out).min()), float((y - out).min()), float((x + out).max()), float((y + out).max())

    def table(self, names: tuple[str, ...]) -> Grid:
        if names not in self._tables:
            table = np.empty((len(self["x"]), len(names)), f32)
            for column, name in enumerate(names):
                table[:, column] = self[name]
            self._tables[names] = table
        return self._tables[names]


def blended(shores: Sequence[Shore], names: Sequence[str], x: Grid, y: Grid) -> dict[str, Grid]:
    """At points that are in `nearby_order`: the values that every shore has, those that are named, and these.

    `inland`: metres from the water's edge, negative in it. `rim`: that as a share of the reach, 1 out of reach.
    `across`: metres to the right of a line. `floor`: the lowest bed of the lines that pass over the point.
    """
    columns, parts, start = (*_SHAPE, *names), [], 0
    for shore in shores:
        count = len(shore["x"]) - 1
        part = np.full((1, 2), count, np.int32) if shore.closed else np.ones((count, 2), np.int32)
        part[:, 0] = np.arange(start, start + len(part))
        parts.append(part)
        start += count + 1
    table, out = np.concatenate([shore.table(columns) for shore in shores]), np.empty((len(columns) + 2, len(x)), f32)
    _blend(np.ascontiguousarray(x, f32), np.ascontiguousarray(y, f32), table, np.concatenate(parts), out)
    return dict(zip(["inland", "rim", *columns[2:], "across", "floor"], out, strict=True))


@kernel
def _measure(table: Grid, first: int, count: int, x: np.float32, y: np.float32) -> tuple[Any, Any]:
    """The distance from a part's edge, and that past its ends."""
    least, share, past, within = f32(_FAR), f32(0), f32(0), False
    for at in range(first, first + count):
        east, north = x - table[at, 0], y - table[at, 1]
        run, rise = table[at + 1, 0] - table[at, 0], table[at + 1, 1] - table[at, 1]
        squared = run * run + rise * rise + f32(1e-12)
        free = (east * run + north * rise) / squared
        share = min(max(free, f32(0)), f32(1))
        least = min(least, (east - share * run) ** 2 + (north - share * rise) ** 2)
        if count == 1:
            past = abs(free - share) * np.sqrt(squared)
        elif (north < 0) != (y < table[at + 1, 1]) and (east * rise < north * run) == (rise > 0):
            within = not within
    half = table[first, 2] + (table[first + 1, 2] - table[first, 2]) * share
    return (-np.sqrt(least) if within else np.sqrt(least) - half), past


@kernel
def _remoteness(inland: np.float32, reach: np.float32) -> np.float32:
    """The distance, stretched so that a part's say dies out at its reach."""
    share = inland / reach if inland > 0 else f32(0)
    return inland / (f32(1) - share * share) if share < f32(0.9999) else f32(_FAR)


@kernel
def _shortlist(xs: Grid, ys: Grid, table: Grid, parts: Array, among: Array, bounds: Grid, kept: Array) -> int:
    """Those parts that can have a say at any of the places."""
    west, east, south, north = xs.min(), xs.max(), ys.min(), ys.max()
    radius = f32(0.5) * np.sqrt((east - west) ** 2 + (north - south) ** 2)
    best, size = f32(_FAR), f32(0)
    for index in range(among.size):
        first, count = parts[among[index], 0], parts[among[index], 1]
        inland, past = _measure(table, first, count, f32(0.5) * (west + east), f32(0.5) * (south + north))
        slack = radius + abs(table[first + 1, 2] - table[first, 2])
        shortest, longest = table[first, 3], table[first, 3]
        for at in range(first + 1, first + count + 1):
            shortest, longest = min(shortest, table[at, 3]), max(longest, table[at, 3])
        bounds[index] = _remoteness(inland - slack, longest) + f32(0.7) * max(past - radius, f32(0))
        best = min(best, _remoteness(inland + slack, shortest) + f32(0.7) * (past + radius))
        if bounds[index] < f32(_FAR):
            size = max(size, table[first, 4])
    limit = min(best + f32(0.2) * size + f32(0.4) * max(best, f32(0)), f32(0.5 * _FAR))
    count = 0
    for index in range(among.size):
        if bounds[index] < limit:
            kept[count] = among[index]
            count += 1
    return count


@kernel
def _from_segment(table: Grid, at: int, xs: Grid, ys: Grid, found: Grid, floor: Grid) -> None:
    """For a chunk of points: the remoteness, the distance inland, the rim, that across, and the place along it."""
    x, y, half, reach = table[at, 0], table[at, 1], table[at, 2], table[at, 3]
    run, rise = table[at + 1, 0] - x, table[at + 1, 1] - y
    wider, further = table[at + 1, 2] - half, table[at + 1, 3] - reach
    length = np.sqrt(run * run + rise * rise) + f32(1e-9)
    run, rise, inverse = run / length, rise / length, f32(1) / length
    level, fall, depth = table[at, 6], table[at + 1, 6] - table[at, 6], f32(0.8) * table[at, 7]
    remote, inland, rim, across, share = found[0], found[1], found[2], found[3], found[4]
    for point in range(_CHUNK):
        east, north = xs[point] - x, ys[point] - y
        ahead, right = east * run + north * rise, east * rise - north * run
        held = f32(0) if ahead < 0 else length if ahead > length else ahead
        past, t = abs(ahead - held), held * inverse
        distance = np.sqrt(past * past + right * right) - half - wider * t
        bed = level + fall * t + depth * ((right / half) ** 2 - f32(1)) + past * (f32(1) + abs(fall) * inverse) * f32(4)
        floor[point] = bed if (bed < floor[point]) & (distance < 0) & (past < length) else floor[point]
        remote[point] = _remoteness(distance, reach + further * t) + f32(0.7) * past
        inland[point], rim[point], across[point], share[point] = distance, distance / (reach + further * t), right, t


@kernel
def _from_outline(table: Grid, first: int, count: int, xs: Grid, ys: Grid, found: Grid) -> None:
    """The same. The place counts segments."""
    least, side, share = found[1], found[3], found[4]
    least[:], side[:] = f32(_FAR), f32(1)
    for at in range(first, first + count):
        x, y, last = table[at, 0], table[at, 1], table[at + 1, 1]
        run, rise = table[at + 1, 0] - x, last - y
        inverse, before = f32(1) / (run * run + rise * rise + f32(1e-12)), f32(at - first)
        for point in range(_CHUNK):
            east, north = xs[point] - x, ys[point] - y
            t = (east * run + north * rise) * inverse
            t = f32(0) if t < 0 else f32(0.999) if t > f32(0.999) else t
            distance = (east - t * run) ** 2 + (north - t * rise) ** 2
            share[point] = before + t if distance < least[point] else share[point]
            least[point] = distance if distance < least[point] else least[point]
            crossed = ((north < 0) != (ys[point] < last)) & ((east * rise < north * run) == (rise > 0))
            side[point] = -side[point] if crossed else side[point]
    for point in range(_CHUNK):
        at, t = first + int(share[point]), share[point] % f32(1)
        inland, reach = side[point] * np.sqrt(least[point]), table[at, 3] + (table[at + 1, 3] - table[at, 3]) * t
        found[0, point], least[point], found[2, point], side[point] = (
            _remoteness(inland, reach),
            inland,
            inland / reach,
            0,
        )


@kernel
def _add(table: Grid, first: int, count: int, found: Grid, weights: Grid, sums: Grid) -> None:
    columns, share = table.shape[1], found[4]
    for point in range(_CHUNK):
        sums[0, point] += weights[point] * found[1, point]
        sums[1, point] += weights[point] * found[2, point]
        sums[columns, point] += weights[point] * found[3, point]
        sums[columns + 1, point] += weights[point]
    for column in range(2, columns):
        here, total = table[first, column], sums[column]
        change = table[first + 1, column] - here
        if count == 1 or column > _VARYING:
            for point in range(_CHUNK):
                total[point] += weights[point] * (here + change * share[point])
        else:
            for point in range(_CHUNK):
                at = first + int(share[point])
                here = table[at, column]
                total[point] += weights[point] * (
                    here + (table[at + 1, column] - here) * (share[point] - f32(at - first))
                )


@kernel
def _blend(xs: Grid, ys: Grid, table: Grid, parts: Array, out: Grid) -> None:
    """Parts are shortlisted for ever smaller runs of points. The last loops are over the points, and vectorise."""
    everything = np.arange(len(parts)).astype(np.int32)
    coarse, middling, fine = everything.copy(), everything.copy(), everything.copy()
    bounds, found = np.empty(len(parts), f32), np.empty((len(parts), 5, _CHUNK), f32)
    x, y, best, weights = np.empty(_CHUNK, f32), np.empty(_CHUNK, f32), np.empty(_CHUNK, f32), np.empty(_CHUNK, f32)
    sums, floor = np.empty((len(out), _CHUNK), f32), np.empty(_CHUNK, f32)
    many = some = 0
    for start in range(0, len(xs), _CHUNK):
        if start % _BLOCK == 0:
            many = _shortlist(
                xs[start : start + _BLOCK], ys[start : start + _BLOCK], table, parts, everything, bounds, coarse
            )
        if start % _GROUP == 0:
            some = _shortlist(
                xs[start : start + _GROUP], ys[start : start + _GROUP], table, parts, coarse[:many], bounds, middling
            )
        for point in range(_CHUNK):
            at = min(start + point, len(xs) - 1)
            x[point], y[point], best[point], floor[point] = xs[at], ys[at], f32(0.5 * _FAR), f32(_FAR)
        few = _shortlist(x, y, table, parts, middling[:some], bounds, fine)
        for index in range(few):
            first, count = parts[fine[index], 0], parts[fine[index], 1]
            if count == 1:
                _from_segment(table, first, x, y, found[index], floor)
            else:
                _from_outline(table, first, count, x, y, found[index])
            for point in range(_CHUNK):
                best[point] = found[index, 0, point] if found[index, 0, point] < best[point] else best[point]
        sums[:] = 0
        for index in range(few):
            first, count, counted = parts[fine[index], 0], parts[fine[index], 1], 0
            close = f32(0.2) * table[first, 4]
            for point in range(_CHUNK):
                window = close + (f32(0.4) * best[point] if best[point] > 0 else f32(0))
                weight = f32(1) - (found[index, 0, point] - best[point]) / window
                weights[point] = weight * weight if weight > 0 else f32(0)
                counted += weight > 0
            if counted:
                _add(table, first, count, found[index], weights, sums)
        total, count = sums[len(out) - 1], min(_CHUNK, len(xs) - start)
        for point in range(count):
            out[len(out) - 1, start + point] = floor[point]
        for row in range(len(out) - 1):
            into, values = out[row, start : start + count], sums[row]
            for point in range(count):
                into[point] = values[point] / total[point] if total[point] > 0 else f32(1)
