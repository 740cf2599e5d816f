"""The values of Blender's Noise Texture node, so that a baked patch of grass or snow lies where Blender shows it.

That is Perlin's improved noise (2002) on Jenkins's hash lookup3.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...common.types import Array
from ...grid.kernels import kernel, part
from .operations import Noise

f32, i32, u32 = np.float32, np.int32, np.uint32
_SPREAD = 0.135
"""The standard deviation of one octave."""
_GAINS = {1: 0.25, 2: 0.6616, 3: 0.982}
"""By the dimensions, what Blender multiplies an octave by to keep it between -1 and 1."""


def noise(places: Array, pattern: Noise, finest: float) -> tuple[Array | float, float]:
    """Around 0 at places that have a row for each dimension; and the spread of the octaves left out.

    Those are the ones smaller than `finest`.
    """
    octaves = np.arange(pattern.detail + 1)
    amplitudes, sizes = pattern.roughness**octaves, pattern.size / 2.0**octaves
    amplitudes, shown = amplitudes / amplitudes.sum(), sizes >= finest
    spread = _SPREAD * float(np.linalg.norm(amplitudes[~shown]))
    if not shown.any():
        return 0.0, spread
    add: Callable[..., None] = (_add_line, _add_flat, _add_solid)[len(places) - 1]
    out = np.zeros(places.shape[1], f32)
    for amplitude, size in zip(amplitudes[shown], sizes[shown], strict=True):
        add(
            *(places * f32(1 / size)).astype(f32, order="C", copy=False),
            f32(0.5 * _GAINS[len(places)] * amplitude),
            out,
        )
    return out, spread


def white_noise(seeds: Array) -> Array:
    """The three rows of the colour that the White Noise Texture node gives in one dimension."""
    out = np.empty((3, len(seeds)), f32)
    _fill_white(np.ascontiguousarray(seeds, f32).view(i32), np.array([1, 2], f32).view(i32), out)
    return out


@part
def _mixed(one: np.uint32, other: np.uint32, turn: int) -> np.uint32:
    return u32(u32(one ^ other) - u32(u32(other << u32(turn)) | u32(other >> u32(32 - turn))))


@part
def _hash(count: int, x: np.int32, y: np.int32, z: np.int32) -> np.uint32:
    start = u32(0xDEADBEEF + 4 * count + 13)
    a, b, c = u32(start + u32(x)), u32(start + u32(y)), u32(start + u32(z))
    c = _mixed(c, b, 14)
    a = _mixed(a, c, 11)
    b = _mixed(b, a, 25)
    c = _mixed(c, b, 16)
    a = _mixed(a, c, 4)
    b = _mixed(b, a, 14)
    return _mixed(c, b, 24)


@part
def _share(t: np.float32, side: int) -> np.float32:
    eased = t * t * t * (t * (t * f32(6) - f32(15)) + f32(10))
    return eased if side else f32(1) - eased


@kernel
def _add_line(xs: Array, gain: np.float32, out: Array) -> None:
    for side in range(2):
        for at in range(len(xs)):
            x = xs[at] - np.floor(xs[at])
            key = _hash(1, i32(i32(np.floor(xs[at])) + side), i32(0), i32(0))
            slope = f32(i32(1 + (key & 7))) * (x - f32(side))
            out[at] += gain * _share(x, side) * (-slope if key & 8 else slope)


@kernel
def _add_flat(xs: Array, ys: Array, gain: np.float32, out: Array) -> None:
    for corner in range(4):
        east, north = corner & 1, corner >> 1
        for at in range(len(xs)):
            i, j = np.floor(xs[at]), np.floor(ys[at])
            x, y = xs[at] - i, ys[at] - j
            key = _hash(2, i32(i32(i) + east), i32(i32(j) + north), i32(0))
            dx, dy = x - f32(east), y - f32(north)
            u, v = dy if key & 4 else dx, f32(2) * (dx if key & 4 else dy)
            out[at] += gain * _share(x, east) * _share(y, north) * ((-u if key & 1 else u) + (-v if key & 2 else v))


@kernel
def _add_solid(xs: Array, ys: Array, zs: Array, gain: np.float32, out: Array) -> None:
    for corner in range(8):
        east, north, up = corner & 1, corner >> 1 & 1, corner >> 2
        for at in range(len(xs)):
            i, j, k = np.floor(xs[at]), np.floor(ys[at]), np.floor(zs[at])
            x, y, z = xs[at] - i, ys[at] - j, zs[at] - k
            key = u32(_hash(3, i32(i32(i) + east), i32(i32(j) + north), i32(i32(k) + up)) & 15)
            dx, dy = x - f32(east), y - f32(north)
            u = dy if key & 8 else dx
            v = dx if u32(key & 13) == 12 else z - f32(up)
            v = v if key & 12 else dy
            slope = (-u if key & 1 else u) + (-v if key & 2 else v)
            out[at] += gain * _share(x, east) * _share(y, north) * _share(z, up) * slope


@kernel
def _fill_white(seeds: Array, salts: Array, out: Array) -> None:
    """Both are the bits of floats."""
    for at in range(len(seeds)):
        out[0, at] = _hash(1, seeds[at], i32(0), i32(0)) / 0xFFFFFFFF
        for band in range(2):
            out[band + 1, at] = _hash(2, seeds[at], salts[band], i32(0)) / 0xFFFFFFFF
