"""The values of Blender's Noise Texture node, so that a baked patch of grass or snow lies where Blender shows it.

That is Perlin's improved noise (2002) on Jenkins's hash lookup3.
"""

from __future__ import annotations

import numpy as np

from ..common.types import Array, Grid
from ..grid.kernels import kernel, part

f32, i32, u32 = np.float32, np.int32, np.uint32
_SPREAD = 0.135
"""The standard deviation of one octave."""


def noise(
    xs: Array, ys: Array, heights: Grid | None, size: float, detail: int, roughness: float, finest: float
) -> tuple[Grid, float]:
    """Around 0 at each of `ys` and `xs`, in 3D if there are `heights`; and the spread of the octaves left out.

    Those are the ones smaller than `finest`.
    """
    amplitudes, sizes = roughness ** np.arange(detail + 1), size / 2.0 ** np.arange(detail + 1)
    amplitudes /= amplitudes.sum()
    out, shown = np.zeros((len(ys), len(xs)), f32), sizes >= finest
    for amplitude, wave in zip(amplitudes[shown], sizes[shown], strict=True):
        across, down = (xs / wave).astype(f32), (ys / wave).astype(f32)
        if heights is None:
            _add_flat(across, down, f32(0.5 * 0.6616 * amplitude), out)
        else:
            _add_solid(across, down, heights / f32(wave), f32(0.5 * 0.982 * amplitude), out)
    return out, _SPREAD * float(np.linalg.norm(amplitudes[~shown]))


def line_noise(places: Array, size: float, detail: int, roughness: float) -> Grid:
    """The same in one dimension."""
    amplitudes, out = roughness ** np.arange(detail + 1), np.zeros(places.shape, f32)
    for octave, amplitude in enumerate(amplitudes / amplitudes.sum()):
        _add_line((places * (2**octave / size)).astype(f32).ravel(), f32(0.5 * 0.25 * amplitude), out.ravel())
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
def _add_line(xs: Grid, gain: np.float32, out: Grid) -> None:
    for side in range(2):
        for at in range(len(xs)):
            x = xs[at] - np.floor(xs[at])
            key = _hash(1, i32(i32(np.floor(xs[at])) + side), i32(0), i32(0))
            slope = f32(i32(1 + (key & 7))) * (x - f32(side))
            out[at] += gain * _share(x, side) * (-slope if key & 8 else slope)


@kernel
def _add_flat(xs: Grid, ys: Grid, gain: np.float32, out: Grid) -> None:
    for row in range(len(ys)):
        line, y = out[row], ys[row] - np.floor(ys[row])
        for corner in range(4):
            east, north = corner & 1, corner >> 1
            j, dy, weight = i32(i32(np.floor(ys[row])) + north), y - f32(north), gain * _share(y, north)
            for col in range(len(xs)):
                x = xs[col] - np.floor(xs[col])
                key, dx = _hash(2, i32(i32(np.floor(xs[col])) + east), j, i32(0)), x - f32(east)
                u, v = dy if key & 4 else dx, f32(2) * (dx if key & 4 else dy)
                line[col] += weight * _share(x, east) * ((-u if key & 1 else u) + (-v if key & 2 else v))


@kernel
def _add_solid(xs: Grid, ys: Grid, zs: Grid, gain: np.float32, out: Grid) -> None:
    for row in range(len(ys)):
        line, levels, y = out[row], zs[row], ys[row] - np.floor(ys[row])
        for corner in range(8):
            east, north, up = corner & 1, corner >> 1 & 1, corner >> 2
            j, dy, weight = i32(i32(np.floor(ys[row])) + north), y - f32(north), gain * _share(y, north)
            for col in range(len(xs)):
                i, k = np.floor(xs[col]), np.floor(levels[col])
                x, z = xs[col] - i, levels[col] - k
                key, dx = u32(_hash(3, i32(i32(i) + east), j, i32(i32(k) + up)) & 15), x - f32(east)
                u = dy if key & 8 else dx
                v = dx if u32(key & 13) == 12 else z - f32(up)
                v = v if key & 12 else dy
                slope = (-u if key & 1 else u) + (-v if key & 2 else v)
                line[col] += weight * _share(x, east) * _share(z, up) * slope
