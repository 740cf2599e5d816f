"""The properties of the nearest water at any point: its level, the distance to its edge, and its other values.

Values are blended between waters that are about equally near. The ground and the water's surface are both made from the
same blend, so they meet at the shore for any network. A part is one segment of a line, or a whole outline.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..common.types import Array, Grid
from ..grid.kernels import kernel, part
from .boxes import Box

f32 = np.float32
_COMMON_VALUES = ("x", "y", "half", "reach", "size", "bank", "level", "depth")
_AT_X, _AT_Y, _HALF, _REACH, _SIZE, _BANK, _LEVEL, _DEPTH = range(len(_COMMON_VALUES))
"""Their columns in a shore's table."""
_VARYING = _BANK
"""The last column that may change round an outline."""
_BLOCK, _GROUP, _CHUNK = 4096, 512, 64
"""The numbers of points for which parts are shortlisted, from coarse to fine."""
_FAR = 1e30
# Rows of a chunk's values lie in one flat array at fixed distances, or the compiler would not vectorise over them.
_X, _Y, _FLOOR, _MIDDLE, _ASIDE, _BEST, _WEIGHT, _TOTAL = range(0, 8 * _CHUNK, _CHUNK)
_BLEND_DISTANCE, _INLAND, _RIM, _ACROSS, _SHARE = range(0, 5 * _CHUNK, _CHUNK)


@dataclass(frozen=True, eq=False)
class Shore:
    """A line with a half width, or a closed outline, with named values at its points.

    Each has `x`, `y`, `half` (the half width; 0 for an outline), `reach` (how far past its edge it has influence),
    `size` (the scale over which it blends), `bank`, `level` and `depth`. The values after `bank` are constant round an
    outline.
    """

    values: Mapping[str, Any]
    closed: bool = False
    _tables: dict[tuple[str, ...], Grid] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    @cached_property
    def box(self) -> Box:
        """The bounding box of its influence."""
        x, y, out = self["x"], self["y"], self["half"] + self["reach"]
        return float((x - out).min()), float((y - out).min()), float((x + out).max()), float((y + out).max())

    @cached_property
    def coarse(self) -> Shore:
        """The shore with a third of its points, but all of those at cliffs. It is as good from a width away."""
        at = np.arange(len(self["x"]))
        cliff = np.convolve(np.broadcast_to(self["air"], len(at)), np.ones(3), "same") > 0
        at = at[(at % (2 if self.closed else 3) == 0) | cliff | (at == at[-1])]
        return Shore({name: value[at] if np.ndim(value) else value for name, value in self.values.items()}, self.closed)

    def table(self, names: tuple[str, ...]) -> Grid:
        if names not in self._tables:
            table = np.empty((len(self["x"]), len(names)), f32)
            for column, name in enumerate(names):
                table[:, column] = self[name]
            self._tables[names] = table
        return self._tables[names]


def blend_shores(shores: Sequence[Shore], names: Sequence[str], x: Grid, y: Grid) -> dict[str, Grid]:
    """The common values, the named ones and the following, at points that are in `morton_order`.

    `inland`: metres from the water's edge, negative in it. `rim`: that as a share of the reach, 1 out of reach.
    `across`: metres to the right of a line. `floor`: the lowest bed of the lines that pass over the point.
    `middle`: metres from the nearest line's middle. `aside`: the least such distance in half widths.
    """
    columns, parts, start = (*_COMMON_VALUES, *names), [], 0
    for shore in shores:
        count = len(shore["x"]) - 1
        own = np.full((1, 2), count, np.int32) if shore.closed else np.ones((count, 2), np.int32)
        own[:, 0] = np.arange(start, start + len(own))
        parts.append(own)
        start += count + 1
    table, out = np.concatenate([shore.table(columns) for shore in shores]), np.empty((len(columns) + 4, len(x)), f32)
    _blend(np.ascontiguousarray(x, f32), np.ascontiguousarray(y, f32), table, np.concatenate(parts), out)
    return dict(zip(["inland", "rim", *columns[2:], "across", "floor", "middle", "aside"], out, strict=True))


@part
def _distance_to_part(table: Grid, first: int, count: int, x: np.float32, y: np.float32) -> tuple[Any, Any]:
    """The distance from a part's edge, and the distance past a segment's ends."""
    least, share, past, within = f32(_FAR), f32(0), f32(0), False
    for at in range(first, first + count):
        east, north = x - table[at, _AT_X], y - table[at, _AT_Y]
        run, rise = table[at + 1, _AT_X] - table[at, _AT_X], table[at + 1, _AT_Y] - table[at, _AT_Y]
        squared = run * run + rise * rise + f32(1e-12)
        free = (east * run + north * rise) / squared
        share = min(max(free, f32(0)), f32(1))
        least = min(least, (east - share * run) ** 2 + (north - share * rise) ** 2)
        if count == 1:
            past = abs(free - share) * np.sqrt(squared)
        elif (north < 0) != (y < table[at + 1, _AT_Y]) and (east * rise < north * run) == (rise > 0):
            within = not within
    half = table[first, _HALF] + (table[first + 1, _HALF] - table[first, _HALF]) * share
    return (-np.sqrt(least) if within else np.sqrt(least) - half), past


@part
def _blend_distance(inland: np.float32, rim: np.float32) -> np.float32:
    """The distance, stretched so that it becomes infinite at the part's reach."""
    share = rim if rim > 0 else f32(0)
    return inland / (f32(1) - share * share) if share < f32(0.9999) else f32(_FAR)


@part
def _shortlist(xs: Grid, ys: Grid, table: Grid, parts: Array, among: Array, bounds: Grid, kept: Array) -> int:
    """List in `kept` the parts that can influence any of the points. Returns their number."""
    west, east, south, north = xs[0], xs[0], ys[0], ys[0]
    for at in range(len(xs)):
        x, y = xs[at], ys[at]
        west, east = x if x < west else west, x if x > east else east
        south, north = y if y < south else south, y if y > north else north
    radius = f32(0.5) * np.sqrt((east - west) ** 2 + (north - south) ** 2)
    best, size = f32(_FAR), f32(0)
    for index in range(among.size):
        first, count = parts[among[index], 0], parts[among[index], 1]
        inland, past = _distance_to_part(table, first, count, f32(0.5) * (west + east), f32(0.5) * (south + north))
        slack = radius + abs(table[first + 1, _HALF] - table[first, _HALF])
        shortest, longest = table[first, _REACH], table[first, _REACH]
        for at in range(first + 1, first + count + 1):
            shortest, longest = min(shortest, table[at, _REACH]), max(longest, table[at, _REACH])
        bounds[index] = _blend_distance(inland - slack, (inland - slack) / longest) + f32(0.7) * max(
            past - radius, f32(0)
        )
        best = min(best, _blend_distance(inland + slack, (inland + slack) / shortest) + f32(0.7) * (past + radius))
        if bounds[index] < f32(_FAR):
            size = max(size, table[first, _SIZE])
        if count == 1 and inland < slack and past < radius:  # it affects `floor`, however deep in other water it lies
            bounds[index] = -f32(_FAR)
    limit = min(best + f32(0.2) * size + f32(0.4) * max(best, f32(0)), f32(0.5 * _FAR))
    count = 0
    for index in range(among.size):
        if bounds[index] < limit:
            kept[count] = among[index]
            count += 1
    return count


@part
def _from_segment(table: Grid, at: int, chunk: Grid, found: Grid) -> None:
    """Fill `found` for a chunk of points: the blend distance, `inland`, `rim`, `across` and the share along it."""
    x, y, half, reach = table[at, _AT_X], table[at, _AT_Y], table[at, _HALF], table[at, _REACH]
    run, rise = table[at + 1, _AT_X] - x, table[at + 1, _AT_Y] - y
    wider, further = table[at + 1, _HALF] - half, table[at + 1, _REACH] - reach
    length = np.sqrt(run * run + rise * rise) + f32(1e-9)
    run, rise, inverse = run / length, rise / length, f32(1) / length
    level, fall, depth = table[at, _LEVEL], table[at + 1, _LEVEL] - table[at, _LEVEL], f32(0.8) * table[at, _DEPTH]
    curve, steep = depth / (half * half), (f32(1) + abs(fall) * inverse) * f32(4)
    for point in range(_CHUNK):
        east, north = chunk[_X + point] - x, chunk[_Y + point] - y
        floor, best = chunk[_FLOOR + point], chunk[_BEST + point]
        ahead, right = east * run + north * rise, east * rise - north * run
        clamped = f32(0) if ahead < 0 else length if ahead > length else ahead
        past, t = abs(ahead - clamped), clamped * inverse
        away = np.sqrt(past * past + right * right)
        distance, middle = away - half - wider * t, chunk[_MIDDLE + point]
        bed = level + fall * t + curve * right * right - depth + past * steep
        rim = distance / (reach + further * t)
        blend_distance = _blend_distance(distance, rim) + f32(0.7) * past
        chunk[_FLOOR + point] = bed if (bed < floor) & (distance < 0) & (past < length) else floor
        aside, least = away / half, chunk[_ASIDE + point]
        chunk[_ASIDE + point] = aside if aside < least else least
        chunk[_MIDDLE + point] = away if away < middle else middle
        chunk[_BEST + point] = blend_distance if blend_distance < best else best
        found[_BLEND_DISTANCE + point], found[_INLAND + point], found[_RIM + point] = blend_distance, distance, rim
        found[_ACROSS + point], found[_SHARE + point] = right, t


@part
def _from_outline(table: Grid, first: int, count: int, chunk: Grid, found: Grid) -> None:
    """As `_from_segment`, with the share counted in segments.

    Until the last loop, `inland` holds the squared distance and `across` its sign.
    """
    for point in range(_CHUNK):
        found[_INLAND + point], found[_ACROSS + point], found[_SHARE + point] = f32(_FAR), f32(1), f32(0)
    for at in range(first, first + count):
        x, y, last = table[at, _AT_X], table[at, _AT_Y], table[at + 1, _AT_Y]
        run, rise = table[at + 1, _AT_X] - x, last - y
        inverse, before = f32(1) / (run * run + rise * rise + f32(1e-12)), f32(at - first)
        for point in range(_CHUNK):
            east, north = chunk[_X + point] - x, chunk[_Y + point] - y
            least, side, share = found[_INLAND + point], found[_ACROSS + point], found[_SHARE + point]
            t = (east * run + north * rise) * inverse
            t = f32(0) if t < 0 else f32(0.999) if t > f32(0.999) else t
            distance = (east - t * run) * (east - t * run) + (north - t * rise) * (north - t * rise)
            crossed = ((north < 0) != (chunk[_Y + point] < last)) & ((east * rise < north * run) == (rise > 0))
            found[_SHARE + point] = before + t if distance < least else share
            found[_INLAND + point] = distance if distance < least else least
            found[_ACROSS + point] = -side if crossed else side
    for point in range(_CHUNK):
        segment = int(found[_SHARE + point])
        at, t = first + segment, found[_SHARE + point] - f32(segment)
        inland = found[_ACROSS + point] * np.sqrt(found[_INLAND + point])
        rim = inland / (table[at, _REACH] + (table[at + 1, _REACH] - table[at, _REACH]) * t)
        found[_BLEND_DISTANCE + point], found[_INLAND + point] = _blend_distance(inland, rim), inland
        found[_RIM + point], found[_ACROSS + point] = rim, 0
        chunk[_BEST + point] = min(chunk[_BEST + point], found[_BLEND_DISTANCE + point])


@part
def _add_weighted(table: Grid, first: int, count: int, chunk: Grid, found: Grid, sums: Grid) -> None:
    """Add a part's values, weighted by how near its blend distance is to the least."""
    columns, close, counted = table.shape[1], f32(0.2) * table[first, _SIZE], np.int32(0)
    for point in range(_CHUNK):
        best = chunk[_BEST + point]
        weight = f32(1) - (found[_BLEND_DISTANCE + point] - best) / (close + (f32(0.4) * best if best > 0 else f32(0)))
        weight = weight * weight if weight > 0 else f32(0)
        chunk[_WEIGHT + point] = weight
        chunk[_TOTAL + point] += weight
        counted |= np.int32(weight > 0)
    if not counted:
        return
    for point in range(_CHUNK):
        sums[0, point] += chunk[_WEIGHT + point] * found[_INLAND + point]
    for point in range(_CHUNK):
        sums[1, point] += chunk[_WEIGHT + point] * found[_RIM + point]
    for point in range(_CHUNK):
        sums[columns, point] += chunk[_WEIGHT + point] * found[_ACROSS + point]
    for column in range(2, columns):
        here = table[first, column]
        change = table[first + 1, column] - here
        if count == 1 or column > _VARYING:
            for point in range(_CHUNK):
                sums[column, point] += chunk[_WEIGHT + point] * (here + change * found[_SHARE + point])
        else:
            for point in range(_CHUNK):
                segment = int(found[_SHARE + point])
                here, t = table[first + segment, column], found[_SHARE + point] - f32(segment)
                sums[column, point] += chunk[_WEIGHT + point] * (here + (table[first + segment + 1, column] - here) * t)


@kernel
def _blend(xs: Grid, ys: Grid, table: Grid, parts: Array, out: Grid) -> None:
    """Parts are shortlisted for ever smaller runs of points. The last loops are over the points, and vectorise."""
    lists = np.empty((4, len(parts)), np.int32)
    everything, coarse, medium, fine = lists[0], lists[1], lists[2], lists[3]
    for index in range(len(parts)):
        everything[index] = index
    bounds, found = np.empty(len(parts), f32), np.empty((len(parts), 5 * _CHUNK), f32)
    chunk, sums = np.empty(8 * _CHUNK, f32), np.empty((len(out) - 3, _CHUNK), f32)
    coarse_count = medium_count = 0
    for start in range(0, len(xs), _CHUNK):
        x, y = xs[start:], ys[start:]
        if start % _BLOCK == 0:
            coarse_count = _shortlist(x[:_BLOCK], y[:_BLOCK], table, parts, everything, bounds, coarse)
        if start % _GROUP == 0:
            medium_count = _shortlist(x[:_GROUP], y[:_GROUP], table, parts, coarse[:coarse_count], bounds, medium)
        fine_count = _shortlist(x[:_CHUNK], y[:_CHUNK], table, parts, medium[:medium_count], bounds, fine)
        count = min(_CHUNK, len(x))
        for point in range(_CHUNK):
            chunk[_X + point], chunk[_Y + point] = x[min(point, count - 1)], y[min(point, count - 1)]
            chunk[_FLOOR + point], chunk[_BEST + point], chunk[_TOTAL + point] = f32(_FAR), f32(0.5 * _FAR), 0
            chunk[_MIDDLE + point], chunk[_ASIDE + point] = f32(_FAR), f32(_FAR)
        for index in range(fine_count):
            if parts[fine[index], 1] == 1:
                _from_segment(table, parts[fine[index], 0], chunk, found[index])
            else:
                _from_outline(table, parts[fine[index], 0], parts[fine[index], 1], chunk, found[index])
        for row in range(len(sums)):
            for point in range(_CHUNK):
                sums[row, point] = 0
        for index in range(fine_count):
            _add_weighted(table, parts[fine[index], 0], parts[fine[index], 1], chunk, found[index], sums)
        for row in range(len(sums)):
            into = out[row, start:]
            for point in range(count):
                total, value = chunk[_TOTAL + point], sums[row, point]
                into[point] = value / total if total > 0 else f32(1)
        for row in range(3):
            into = out[len(sums) + row, start:]
            for point in range(count):
                into[point] = chunk[_FLOOR + row * _CHUNK + point]
