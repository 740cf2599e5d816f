"""Noise at scattered points, at a scale that may differ from one to the next.

`grid.noise` has one scale and two dimensions, and owes its speed to evenly spaced rows.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..common.types import Array, Grid
from ..grid.kernels import kernel, part

f32, i32 = np.float32, np.int32


def noise_at(x: Array, y: Any, z: Any, scale: Any, seed: int) -> Grid:
    """Fractal noise, about -1 to 1, whose largest features are `scale` across.

    Octaves have fixed wavelengths and fade in and out, so that a change of scale does not drag the pattern.
    """
    table, out = np.empty((4, len(x)), f32), np.zeros(len(x), f32)
    table[0], table[1], table[2], table[3] = x, y, z, scale
    is_3d = isinstance(z, np.ndarray) or z != 0
    _octaves(table[0], table[1], table[2], table[3], table[3].view(i32), seed % 65521, is_3d, out)
    return out


@part
def _lattice(key: np.int32) -> np.float32:
    key = i32(i32(key ^ i32(key >> 15)) * i32(0x2C1B3C6D))
    return f32(i32(i32(key ^ i32(key >> 13)) * i32(0x297A2D39)))


@part
def _layer(key: np.int32, x: np.float32, y: np.float32) -> np.float32:
    near, far = _lattice(key), _lattice(i32(key + 1136930381))
    near += (_lattice(i32(key + 501125321)) - near) * x
    far += (_lattice(i32(key + 501125321 + 1136930381)) - far) * x
    return near + (far - near) * y


@kernel
def _octaves(xs: Grid, ys: Grid, zs: Grid, scales: Grid, bits: Array, seed: int, is_3d: bool, out: Grid) -> None:
    for octave in range(4):
        finer, weaker = f32(2**octave), f32(0.55**octave * 2.0**-31)
        base, gain = f32(octave > 0), f32((octave == 0) - (octave == 3))
        for point in range(out.size):
            # A scale's exponent says which octave is the first, and its mantissa how far that has faded in.
            fade, number = f32(bits[point] & 0x7FFFFF) * f32(2.0**-23), i32((bits[point] >> 23) - 127 - octave)
            frequency = (f32(1) + fade) / scales[point] * f32(0.5) * finer
            fade *= f32(1.3466) - f32(0.3466) * fade
            east, north, z = xs[point] * frequency, ys[point] * frequency, zs[point] * frequency
            skew = f32(0.6) if number & 1 else f32(-0.6)
            x, y = f32(0.8) * east + skew * north, f32(0.8) * north - skew * east
            i, j, k = np.floor(x), np.floor(y), np.floor(z)
            x, y, z = x - i, y - j, z - k
            x, y, z = x * x * (f32(3) - x - x), y * y * (f32(3) - y - y), z * z * (f32(3) - z - z)
            key = i32(i32(i) * 501125321 + i32(j) * 1136930381 + i32(k) * 1720413743 + number * 7368787 + seed * 60493)
            value = _layer(key, x, y)
            if is_3d:
                value += (_layer(i32(key + 1720413743), x, y) - value) * z
            out[point] += value * weaker * (f32(1.9) - f32(0.855) * fade) * (base + gain * fade)
