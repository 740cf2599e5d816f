"""Atoms that are functions: a disc of fractal Perlin noise, plain or ridged.

An atom is four numbers: where its centre lies in the noise, and the turn and scale that take a radius there. Terrain
files store just those, so the noise below belongs to their format and must never change.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.types import Array, Grid
from ..grid.kernels import in_bands, kernel

f32, i32 = np.float32, np.int32
_OCTAVES = 6


class _Discs(NamedTuple):
    """The arrays of a `SparseTree`."""

    levels: Grid
    chosen: Array
    weights: Grid
    atoms: Grid
    ridged: bool


def random_atoms(count: int, rng: np.random.Generator) -> Grid:
    turns, scales = rng.uniform(0, 2 * np.pi, count), 2 ** rng.uniform(-3, -0.3, count)
    return np.column_stack([rng.uniform(0, 32, (count, 2)), scales * np.cos(turns), scales * np.sin(turns)]).astype(f32)


def sampled(atoms: Grid, radius: int, ridged: bool) -> Grid:
    """Each atom on the cells of a patch."""
    out = np.zeros((len(atoms), 2 * radius, 2 * radius), f32)
    _sample(atoms, ((np.arange(2 * radius) + 0.5) / radius - 1).astype(f32), ridged, out)
    return out


def blended(levels: Grid, chosen: Array, weights: Grid, atoms: Grid, ridged: bool, rows: Array, cols: Array) -> Grid:
    """The terrain at places on the lattice. `cols` has a rising line of them for each of `rows`, or one for all."""
    out = np.empty((len(rows), cols.shape[1]), f32)
    in_bands(_blend, len(rows), _Discs(levels, chosen, weights, atoms, ridged), rows, cols, out, least=16)
    return out


@kernel
def _slope(key: np.int32, x: np.float32, y: np.float32) -> np.float32:
    key = i32(i32(key ^ i32(key >> 15)) * i32(0x2C1B3C6D))
    key = i32(i32(key ^ i32(key >> 13)) * i32(0x297A2D39))
    return f32(key) * x + f32(i32(key << 16)) * y


@kernel
def _add_atom(atom: Grid, weight: np.float32, xs: Grid, y: np.float32, ridged: bool, out: Grid) -> None:
    east, south, cos, sin = atom[0], atom[1], atom[2], atom[3]
    step_x, step_y, one = i32(501125321), i32(1136930381), f32(1)
    for _ in range(_OCTAVES):
        for col in range(len(out)):
            u, v = east + cos * xs[col] - sin * y, south + sin * xs[col] + cos * y
            i, j = np.floor(u), np.floor(v)
            u, v, key = u - i, v - j, i32(i32(i32(i) * step_x) + i32(i32(j) * step_y))
            across, down = (
                u * u * u * (u * (u * f32(6) - f32(15)) + f32(10)),
                v * v * v * (v * (v * f32(6) - f32(15)) + f32(10)),
            )
            upper, lower = _slope(key, u, v), _slope(i32(key + step_y), u, v - one)
            upper += across * (_slope(i32(key + step_x), u - one, v) - upper)
            lower += across * (_slope(i32(key + step_x + step_y), u - one, v - one) - lower)
            value = (upper + down * (lower - upper)) * f32(2.0**-31)
            out[col] += weight * (f32(0.2) - abs(value) if ridged else value)
        # Twice as fine and turned, so that no two octaves share their lattice's axes.
        east, south = south + f32(7.31), east + f32(3.77)
        cos, sin, weight = f32(1.6) * cos - f32(1.2) * sin, f32(1.2) * cos + f32(1.6) * sin, weight * f32(0.42)


@kernel
def _sample(atoms: Grid, along: Grid, ridged: bool, out: Grid) -> None:
    for atom in range(len(atoms)):
        for row in range(len(along)):
            _add_atom(atoms[atom], f32(1), along, along[row], ridged, out[atom, row])


@kernel
def _blend(start: int, stop: int, discs: _Discs, rows: Array, cols: Array, out: Grid) -> None:
    levels, chosen, weights, atoms, ridged = discs
    count = out.shape[1]
    xs, own, total, cover = np.empty(count, f32), np.empty(count, f32), np.empty(count), np.empty(count)
    for line in range(start, stop):
        places, top = cols[line % len(cols)], min(int(rows[line]), len(levels) - 2)
        total[:], cover[:] = 0, 0
        for row in range(top, top + 2):
            y, first, last = f32(rows[line] - row), 0, 0
            for col in range(int(places[0]), min(int(places[-1]) + 2, levels.shape[1])):
                while first < count and places[first] <= col - 1:
                    first += 1
                while last < count and places[last] < col + 1:
                    last += 1
                for at in range(first, last):
                    xs[at], own[at] = places[at] - col, 0
                for place in range(chosen.shape[2]):
                    atom = atoms[chosen[row, col, place]]
                    _add_atom(atom, weights[row, col, place], xs[first:last], y, ridged, own[first:last])
                for at in range(first, last):
                    share = max(1.0 - xs[at] * xs[at] - y * y, 0.0) ** 3
                    total[at] += share * (levels[row, col] + own[at])
                    cover[at] += share
        for at in range(count):
            out[line, at] = total[at] / cover[at]
