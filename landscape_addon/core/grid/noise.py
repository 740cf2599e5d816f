"""Fractal simplex noise as a function of position, so that any resolution shows the same landforms."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .kernels import in_bands, kernel
from .types import Array, Grid

STYLES = ("fbm", "ridged", "billow")
_LACUNARITY = 2.03  # not a whole number, so that the lattices of two octaves never line up
_WARP_OCTAVES = 3
f32, i32 = np.float32, np.int32


@dataclass(frozen=True, kw_only=True)
class Fractal:
    """A sum of octaves, about -1 to 1. `wavelength` is the first octave's, in the units of the positions."""

    wavelength: float
    octaves: int = 8
    roughness: float = 0.5
    style: str = "fbm"
    warp: float = 0.0
    seed: int = 0

    def on_grid(self, xs: Array, ys: Array) -> Grid:
        """Values at every x of `xs` (columns) and y of `ys` (rows), both evenly spaced.

        Octaves finer than the samples fade to their mean, as they would if a finer grid were averaged.
        """
        rng = np.random.default_rng(self.seed)
        bends = self._octaves(rng, _WARP_OCTAVES, 0.5), self._octaves(rng, _WARP_OCTAVES, 0.5)
        octaves = self._octaves(rng, self.octaves, self.roughness)
        samples_per_wave = self.wavelength / _LACUNARITY ** np.arange(self.octaves) / abs(xs[1] - xs[0])
        octaves[:, 6] = np.clip(samples_per_wave - 1.5, 0, 1)
        out = np.empty((len(ys), len(xs)), f32)
        xs, ys = (xs / self.wavelength).astype(f32), (ys / self.wavelength).astype(f32)
        scratch = np.zeros((len(ys) // 32 + 1, 8, len(xs)), f32)
        style = STYLES.index(self.style)
        # Creases would follow the lattice's straight edges unless bent. Fine octaves bend less, or they would smear.
        octaves[:, 7] = (0.2 * self.warp + (0.06 if style else 0)) * 0.6 ** np.arange(self.octaves)
        in_bands(_fill, len(ys), xs, ys, octaves, *bends, style, scratch, out, least=32)
        return out

    @staticmethod
    def _octaves(rng: np.random.Generator, count: int, roughness: float) -> Grid:
        """One row an octave: its turn and scale (2), shift (2), amplitude, seed, visibility and bend."""
        draws = rng.random((count, 4))
        frequency, turn = _LACUNARITY ** np.arange(count), 2 * np.pi * draws[:, 0]
        amplitude = roughness ** np.arange(count)
        columns = [frequency * np.cos(turn), frequency * np.sin(turn), draws[:, 1], draws[:, 2]]
        columns += [amplitude / np.linalg.norm(amplitude), np.floor(draws[:, 3] * 2**23), np.ones(count)]
        columns += [np.zeros(count)]
        return np.stack(columns, axis=1).astype(f32)


@kernel
def _corner(key: np.int32, x: np.float32, y: np.float32) -> np.float32:
    """One lattice point's share: a hashed gradient under a radial falloff. The casts keep numba in 32 bits."""
    key = i32(i32(key ^ i32(key >> 15)) * i32(0x2C1B3C6D))
    along_x, along_y = f32(key), f32(i32(key << 16))
    reach = f32(0.5) - x * x - y * y
    reach = reach if reach > f32(0) else f32(0)
    reach *= reach
    return reach * reach * (along_x * x + along_y * y)


@kernel
def _sum_octaves(xs: Grid, north: np.float32, octaves: Grid, style: int, scratch: Grid, out: Grid) -> None:
    """One row. `scratch` holds its bend to the east and north, and two rows to work in."""
    bend_x, bend_y, weights, values = scratch[0], scratch[1], scratch[2], scratch[3]
    skew, unskew = f32(0.36602540), f32(0.21132487)
    step_x, step_y = i32(501125321), i32(1136930381)
    for col in range(out.size):
        out[col] = 0
        weights[col] = 1
    for octave in range(octaves.shape[0]):
        cos, sin, shift_x, shift_y = octaves[octave, 0], octaves[octave, 1], octaves[octave, 2], octaves[octave, 3]
        amplitude, seed, visible = octaves[octave, 4], i32(octaves[octave, 5]), octaves[octave, 6]
        bend = octaves[octave, 7]
        for col in range(out.size):
            x, y = xs[col] + bend * bend_x[col], north + bend * bend_y[col]
            x, y = cos * x - sin * y + shift_x, sin * x + cos * y + shift_y
            slant = (x + y) * skew
            i, j = np.floor(x + slant), np.floor(y + slant)
            slant = (i + j) * unskew
            x, y = x - i + slant, y - j + slant
            key = i32(i32(i32(i) * step_x) + i32(i32(j) * step_y) + seed)
            lower = x > y
            values[col] = f32(90.0 / 2**31) * (
                _corner(key, x, y)
                + _corner(
                    i32(key + (step_x if lower else step_y)),
                    x + (unskew - f32(1) if lower else unskew),
                    y + (unskew if lower else unskew - f32(1)),
                )
                + _corner(i32(key + step_x + step_y), x + (unskew + unskew - f32(1)), y + (unskew + unskew - f32(1)))
            )
        for col in range(out.size):  # a loop of its own, or the one above does not vectorise
            value = values[col]
            if style == 1:
                # Each octave grows on the crests of the one before, which leaves the valleys smooth.
                crest = f32(1) - abs(value)
                crest = f32(0.55) + (crest * crest - f32(0.55)) * visible
                out[col] += amplitude * (f32(1.6) * crest * weights[col] - f32(0.8))
                weights[col] = f32(0.25) + f32(0.9) * crest * (f32(0.4) + f32(0.6) * weights[col])
            else:
                out[col] += amplitude * visible * (value if style == 0 else f32(1.7) * abs(value) - f32(0.5))


@kernel
def _fill(
    start: int,
    stop: int,
    xs: Grid,
    ys: Grid,
    octaves: Grid,
    east: Grid,
    north: Grid,
    style: int,
    rooms: Grid,
    out: Grid,
) -> None:
    straight, bent = rooms[start // 32, :4], rooms[start // 32, 4:]
    plain = style - style  # not a literal, which numba would compile a second copy for
    for row in range(start, stop):
        if octaves[0, 7] > 0:
            _sum_octaves(xs, ys[row], east, plain, straight, bent[0])
            _sum_octaves(xs, ys[row], north, plain, straight, bent[1])
        _sum_octaves(xs, ys[row], octaves, style, bent, out[row])
