"""What the nearest water is like, at any point: its level, how far off its edge is, and whatever else it carries.

Values are blended between waters that are about equally near. The ground and the water's surface are both made from
the same blend, so they meet at the shore whatever the network does.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..grid.kernels import in_bands, kernel
from ..grid.types import Array, Grid, Points

f32 = np.float32
_SHAPE = ("x", "y", "half", "reach", "size")
_BLOCK, _CHUNK = 2048, 32
_FAR = 1e30


class Shores:
    """Lines with a half width, and closed outlines, with named values at their points.

    Every body has `x`, `y`, `half` (0 for an outline), `reach` (how far past its edge it has a say) and `size` (the
    scale over which it blends).
    """

    def __init__(self, lines: Sequence[Mapping[str, Any]], outlines: Sequence[Mapping[str, Any]]) -> None:
        bodies = [*lines, *outlines]
        self.names = [*_SHAPE, *(name for name in bodies[0] if name not in _SHAPE)]
        counts = np.array([len(body["x"]) for body in bodies])
        starts = np.cumsum(counts) - counts
        self._table = np.empty((counts.sum(), len(self.names)), f32)
        for body, start, count in zip(bodies, starts, counts, strict=True):
            for column, name in enumerate(self.names):
                self._table[start : start + count, column] = body[name]
        first = np.setdiff1d(np.arange(counts[: len(lines)].sum()), starts + counts - 1)
        rings = np.column_stack([starts, counts - 1])[len(lines) :]
        self._parts = np.vstack([np.column_stack([first, np.ones_like(first)]), rings]).astype(np.int32)

    def at(self, points: Points) -> dict[str, Grid]:
        """Each value at points that are in `nearby_order`, and also these.

        `inland`: metres from the water's edge, negative in it. `rim`: that as a share of the reach, 1 out of reach.
        `across`: metres to the right of a line.
        """
        out = np.zeros((len(points), len(self.names) + 1), f32)
        places = np.ascontiguousarray(points[:, :2], f32)
        in_bands(_blend, -(-len(points) // _BLOCK), places, self._table, self._parts, out, least=2)
        return dict(zip(["inland", "rim", *self.names[2:], "across"], np.ascontiguousarray(out.T), strict=True))


def nearby_order(points: Points) -> Array:
    """An order in which points that follow each other lie close together (Morton's)."""
    low = points[:, :2].min(axis=0)
    bits = ((points[:, :2] - low) * (65535 / np.ptp(points[:, :2], axis=0).max())).astype(np.uint32)
    for shift, mask in (8, 0x00FF00FF), (4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555):
        bits = (bits | bits << np.uint32(shift)) & np.uint32(mask)
    keys = (bits[:, 0] | bits[:, 1] << np.uint32(1)).astype(np.int64) << 31 | np.arange(len(points))
    return np.sort(keys) & (2**31 - 1)


def rough(x: Array, y: Array, z: Any, scale: Any, seed: int) -> Grid:
    """Fractal noise, about -1 to 1, whose largest features are `scale` across. That may differ from place to place."""
    out = np.empty(len(x), f32)
    columns = [np.array(np.broadcast_to(values, len(x)), f32) for values in (x, y, z, scale)]
    in_bands(_rough, len(x), *columns, seed % 65521, out, least=4096)
    return out


@kernel
def _measure(table: Grid, first: int, count: int, x: np.float32, y: np.float32) -> tuple[Any, Any, Any, Any, Any]:
    """The distance from a part's edge, past its ends and to its right, and the nearest segment and place on it."""
    least, row, share, past, right, within = f32(_FAR), first, f32(0), f32(0), f32(0), False
    for at in range(first, first + count):
        east, north = x - table[at, 0], y - table[at, 1]
        run, rise = table[at + 1, 0] - table[at, 0], table[at + 1, 1] - table[at, 1]
        squared = run * run + rise * rise + f32(1e-12)
        free = (east * run + north * rise) / squared
        t = min(max(free, f32(0)), f32(1))
        distance = (east - t * run) ** 2 + (north - t * rise) ** 2
        if distance < least:
            least, row, share = distance, at, t
        if count == 1:
            length = np.sqrt(squared)
            past, right = abs(free - t) * length, (east * rise - north * run) / length
        elif (north < 0) != (y < table[at + 1, 1]) and (east * rise < north * run) == (rise > 0):
            within = not within
    half = table[row, 2] + (table[row + 1, 2] - table[row, 2]) * share
    return (-np.sqrt(least) if within else np.sqrt(least) - half), past, right, row, share


@kernel
def _remoteness(inland: np.float32, reach: np.float32) -> np.float32:
    """The distance, stretched so that a part's say dies out at its reach."""
    if inland <= 0:
        return inland
    share = inland / reach
    return inland / (f32(1) - share * share) if share < f32(0.9999) else f32(_FAR)


@kernel
def _shortlist(places: Grid, table: Grid, parts: Array, among: Array, bounds: Grid, kept: Array) -> int:
    """Those parts that can have a say at any of the places."""
    west, east, south, north = places[:, 0].min(), places[:, 0].max(), places[:, 1].min(), places[:, 1].max()
    radius = f32(0.5) * np.sqrt((east - west) ** 2 + (north - south) ** 2)
    best, size = f32(_FAR), f32(0)
    for index in range(among.size):
        first, count = parts[among[index], 0], parts[among[index], 1]
        inland, past, _, _, _ = _measure(table, first, count, f32(0.5) * (west + east), f32(0.5) * (south + north))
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
def _blend(start: int, stop: int, places: Grid, table: Grid, parts: Array, out: Grid) -> None:
    everything = np.arange(len(parts)).astype(np.int32)
    coarse, fine, rows = everything.copy(), everything.copy(), everything.copy()
    bounds, found = np.empty(len(parts), f32), np.empty((len(parts), 5), f32)
    columns = table.shape[1]
    for block in range(start * _BLOCK, min(stop * _BLOCK, len(places)), _BLOCK):
        many = _shortlist(places[block : block + _BLOCK], table, parts, everything, bounds, coarse)
        for chunk in range(block, min(block + _BLOCK, len(places)), _CHUNK):
            few = _shortlist(places[chunk : chunk + _CHUNK], table, parts, coarse[:many], bounds, fine)
            for point in range(chunk, min(chunk + _CHUNK, len(places))):
                best = f32(_FAR)
                for index in range(few):
                    first, count = parts[fine[index], 0], parts[fine[index], 1]
                    inland, past, right, row, t = _measure(table, first, count, places[point, 0], places[point, 1])
                    reach = table[row, 3] + (table[row + 1, 3] - table[row, 3]) * t
                    remote = _remoteness(inland, reach) + f32(0.7) * past
                    rows[index], found[index, 0], found[index, 1], found[index, 2] = row, remote, inland, t
                    found[index, 3], found[index, 4] = inland / reach, right
                    best = min(best, remote)
                if best > f32(0.5 * _FAR):
                    out[point, 0], out[point, 1], out[point, 4] = f32(1e6), f32(1), f32(1)
                    continue
                total = f32(0)
                for index in range(few):
                    row, t = rows[index], found[index, 2]
                    weight = f32(1) - (found[index, 0] - best) / (
                        f32(0.2) * table[row, 4] + f32(0.4) * max(best, f32(0))
                    )
                    if weight > 0:
                        weight *= weight
                        total += weight
                        out[point, 0] += weight * found[index, 1]
                        out[point, 1] += weight * found[index, 3]
                        out[point, columns] += weight * found[index, 4]
                        for column in range(2, columns):
                            here = table[row, column]
                            out[point, column] += weight * (here + (table[row + 1, column] - here) * t)
                for column in range(columns + 1):
                    out[point, column] /= total


@kernel
def _lattice(i: int, j: int, k: int) -> np.float32:
    key = np.uint32(i * 501125321 + j * 1136930381 + k * 1720413743)
    key = np.uint32(np.uint32(key ^ np.uint32(key >> 15)) * np.uint32(0x2C1B3C6D))
    return f32(np.int32(np.uint32(key ^ np.uint32(key >> 13)) * np.uint32(0x297A2D39))) * f32(2.0**-31)


@kernel
def _rough(start: int, stop: int, xs: Grid, ys: Grid, zs: Grid, scales: Grid, seed: int, out: Grid) -> None:
    """Octaves have fixed wavelengths and fade in and out, so that a change of scale does not drag the pattern."""
    for point in range(start, stop):
        level = np.log2(scales[point])
        top = int(np.floor(level)) + 1
        part = f32(level - top + 1)
        frequency, amplitude, total = f32(2.0**-top), f32(1.9) - f32(0.855) * part, f32(0)
        for octave in range(4):
            east, north = xs[point] * frequency, ys[point] * frequency
            skew = f32(0.6) if (top - octave) & 1 else f32(-0.6)
            x, y, z = f32(0.8) * east + skew * north, f32(0.8) * north - skew * east, zs[point] * frequency
            i, j, k = int(np.floor(x)), int(np.floor(y)), int(np.floor(z))
            x, y, z = x - f32(i), y - f32(j), z - f32(k)
            x, y, z = x * x * (f32(3) - x - x), y * y * (f32(3) - y - y), z * z * (f32(3) - z - z)
            i += 7919 * seed + 131 * (top - octave)
            value = f32(0)
            for layer in range(2 if z > 0 else 1):
                a, b = _lattice(i, j, k + layer), _lattice(i, j + 1, k + layer)
                a += (_lattice(i + 1, j, k + layer) - a) * x
                b += (_lattice(i + 1, j + 1, k + layer) - b) * x
                value += (a + (b - a) * y) * (z if layer else f32(1) - z)
            total += amplitude * value * (part if octave == 0 else f32(1) - part if octave == 3 else f32(1))
            frequency, amplitude = frequency + frequency, amplitude * f32(0.55)
        out[point] = total
