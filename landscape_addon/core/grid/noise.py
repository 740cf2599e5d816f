"""Fractal simplex noise as a function of position, so that any resolution shows the same landforms."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..common.types import Array, Grid
from .kernels import in_bands, kernel, part

STYLES = ("fbm", "ridged", "billow")
_LACUNARITY = 2.03  # not a whole number, so that the lattices of two octaves never line up
_WARP_OCTAVES = 3
_SKEW, _UNSKEW, _STEP_X, _STEP_Y, _GAIN = 0.36602540, 0.21132487, 501125321, 1136930381, 90.0 / 2**31
_PADDING = 16
_SPLAT_SAMPLES = 45
"""The samples per wavelength above which `_splat_octaves` is faster than `_add_octaves`."""
_COS, _SIN, _SHIFT_X, _SHIFT_Y, _AMPLITUDE, _SEED, _VISIBILITY, _WARP = range(8)
"""The columns of a table of octaves. The first two are the rotation, scaled by the frequency."""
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

    def on_grid(
        self, xs: Array, ys: Array, cols: slice = slice(None), *, scale: float = 1.0, offset: float = 0.0
    ) -> Grid:
        """Values, times `scale` plus `offset`, at every x of `xs` (columns) and y of `ys` (rows), both evenly spaced.

        Octaves finer than the samples fade to their mean, as they would if a finer grid were averaged. Only the
        columns `cols` are computed, and come out to the last bit as they do among all.
        """
        rng = np.random.default_rng(self.seed)
        warps = self._octaves(rng, _WARP_OCTAVES, 0.5), self._octaves(rng, _WARP_OCTAVES, 0.5)
        octaves = self._octaves(rng, self.octaves, self.roughness)
        samples_per_wave = self.wavelength / _LACUNARITY ** np.arange(self.octaves) / abs(xs[1] - xs[0])
        octaves[:, _VISIBILITY] = np.clip(samples_per_wave - 1.5, 0, 1)
        octaves[:, _AMPLITUDE] *= scale
        out = np.empty((len(ys), len(xs[cols])), f32)
        xs, ys = (xs / self.wavelength).astype(f32), (ys / self.wavelength).astype(f32)
        style = STYLES.index(self.style)
        # Creases would follow the lattice's straight edges unless warped. Fine octaves warp less, or they smear.
        octaves[:, _WARP] = (0.2 * self.warp + (0.06 if style else 0)) * 0.6 ** np.arange(self.octaves)

        def fill(start: int, stop: int) -> None:
            if not octaves[0, _WARP]:
                _unwarped_octaves(xs, cols, ys[start:stop], octaves, offset, out[start:stop])
                return
            for first in range(start, stop, 32):
                rows = slice(first, min(first + 32, stop))
                east, north = np.empty((2, *out[rows].shape), f32)
                _unwarped_octaves(xs, cols, ys[rows], warps[0], 0, east)
                _unwarped_octaves(xs, cols, ys[rows], warps[1], 0, north)
                out[rows] = offset
                scratch = np.empty((2, out.shape[1]), f32)
                _add_octaves(xs[cols], ys[rows], octaves, style, east, north, scratch, out[rows])

        in_bands(fill, len(ys), least=32)
        return out

    @staticmethod
    def _octaves(rng: np.random.Generator, count: int, roughness: float) -> Grid:
        """A table with a row for each octave."""
        draws = rng.random((count, 4))
        frequency, turn = _LACUNARITY ** np.arange(count), 2 * np.pi * draws[:, 0]
        amplitude = roughness ** np.arange(count)
        columns = [frequency * np.cos(turn), frequency * np.sin(turn), draws[:, 1], draws[:, 2]]
        columns += [amplitude / np.linalg.norm(amplitude), np.floor(draws[:, 3] * 2**23), np.ones(count)]
        columns += [np.zeros(count)]
        return np.stack(columns, axis=1).astype(f32)


def _unwarped_octaves(xs: Grid, cols: slice, ys: Grid, octaves: Grid, offset: float, out: Grid) -> None:
    """Plain octaves without domain warping. The coarse ones are splatted, which is faster."""
    spacing = (float(xs[-1]) - float(xs[0])) / (len(xs) - 1)
    coarse = int(np.count_nonzero(np.hypot(*octaves[:, :2].T) * abs(spacing) * _SPLAT_SAMPLES < 1)) if spacing else 0
    line = np.empty(out.shape[1] + _PADDING, f32)
    _splat_octaves(float(xs[0]), spacing, cols.start or 0, ys, octaves[:coarse], f32(offset), line, out)
    _add_octaves(xs[cols], ys, octaves[coarse:], 0, out, out, np.empty((2, out.shape[1]), f32), out)


@part
def _gradient(key: np.int32) -> tuple[np.float32, np.float32]:
    """A lattice point's gradient, by hashing. The casts keep numba in 32 bits."""
    key = i32(i32(key ^ i32(key >> 15)) * i32(0x2C1B3C6D))
    return f32(key), f32(i32(key << 16))


@part
def _corner(key: np.int32, x: np.float32, y: np.float32) -> np.float32:
    """One lattice point's share: its gradient under a radial falloff."""
    along_x, along_y = _gradient(key)
    falloff = f32(0.5) - x * x - y * y
    falloff = falloff if falloff > f32(0) else f32(0)
    falloff *= falloff
    return falloff * falloff * (along_x * x + along_y * y)


@kernel
def _splat_octaves(
    west: float, spacing: float, skip: int, ys: Grid, octaves: Grid, offset: np.float32, line: Grid, out: Grid
) -> None:
    """Sum octaves lattice point by lattice point, so that each is hashed once a row and not once a sample.

    A point adds its share to the stretch within its reach. That is rounded up to whole vectors, for which `line` is
    `_PADDING` longer than a row. `out` starts `skip` samples from `west`.
    """
    size, end = out.shape[1], skip + out.shape[1]
    for row in range(ys.size):
        for col in range(line.size):
            line[col] = offset
        for octave in range(octaves.shape[0]):
            cos, sin, gain = octaves[octave, _COS], octaves[octave, _SIN], _GAIN * octaves[octave, _AMPLITUDE]
            x = cos * west - sin * ys[row] + octaves[octave, _SHIFT_X]
            y = sin * west + cos * ys[row] + octaves[octave, _SHIFT_Y]
            dx, dy, seed = cos * spacing, sin * spacing, i32(octaves[octave, _SEED])
            squared = dx * dx + dy * dy
            inverse, swapped = 1 / squared, dy * dy > dx * dx
            # Walk along whichever of the lattice's axes the row follows more.
            u, du = (y if swapped else x) + (x + y) * _SKEW, (dy if swapped else dx) + (dx + dy) * _SKEW
            v, climb = (x + y) * (1 + 2 * _SKEW) - u, (dx + dy) * (1 + 2 * _SKEW) / du - 1
            low = u + du * (skip if du > 0 else end)
            for major in range(int(np.floor(low)), int(np.floor(low + abs(du) * size)) + 2):
                nearest = int(np.floor(v + (major - u) * climb))
                for minor in range(nearest - 1, nearest + 3):
                    i = minor if swapped else major
                    j = major + minor - i
                    east, north = x - i + (i + j) * _UNSKEW, y - j + (i + j) * _UNSKEW
                    aside = east * dy - north * dx
                    peak = 0.5 - aside * aside * inverse
                    if peak > 0:
                        middle, half = -(east * dx + north * dy) * inverse, np.sqrt(peak * inverse)
                        first, last = middle - half + 1, middle + half + 1
                        start, stop = int(first if first > 0 else 0.0), int(last if last < end else end)
                        along_x, along_y = _gradient(i32(i * _STEP_X + j * _STEP_Y + seed))
                        level = f32(gain * aside * inverse * (along_x * dy - along_y * dx))
                        rate = f32(gain * (along_x * dx + along_y * dy))
                        top, curve, shift = f32(peak), f32(squared), f32(start - middle)
                        begin = start if start > skip else skip
                        lead, at = i32(begin - start), begin - skip
                        for col in range((stop - begin + _PADDING - 1) & -_PADDING):
                            t = f32(i32(i32(col) + lead)) + shift
                            falloff = top - curve * t * t
                            falloff = falloff if falloff > f32(0) else f32(0)
                            falloff *= falloff
                            line[np.uint64(at + col)] += falloff * falloff * (level + rate * t)
        for col in range(size):
            out[row, col] = line[col]


@kernel
def _add_octaves(
    xs: Grid, ys: Grid, octaves: Grid, style: int, east: Grid, north: Grid, scratch: Grid, out: Grid
) -> None:
    """Add octaves sample by sample, each warped by its own share of `east` and `north`."""
    skew, unskew, step_x, step_y = f32(_SKEW), f32(_UNSKEW), i32(_STEP_X), i32(_STEP_Y)
    weights, values = scratch[0], scratch[1]
    for row in range(ys.size):
        for col in range(xs.size):
            weights[col] = 1
        level = ys[row]
        for octave in range(octaves.shape[0]):
            cos, sin = octaves[octave, _COS], octaves[octave, _SIN]
            shift_x, shift_y = octaves[octave, _SHIFT_X], octaves[octave, _SHIFT_Y]
            amplitude, seed = octaves[octave, _AMPLITUDE], i32(octaves[octave, _SEED])
            visible, warp = octaves[octave, _VISIBILITY], octaves[octave, _WARP]
            for col in range(xs.size):
                x, y = xs[col] + warp * east[row, col], level + warp * north[row, col]
                x, y = cos * x - sin * y + shift_x, sin * x + cos * y + shift_y
                slant = (x + y) * skew
                i, j = np.floor(x + slant), np.floor(y + slant)
                slant = (i + j) * unskew
                x, y = x - i + slant, y - j + slant
                key = i32(i32(i32(i) * step_x) + i32(i32(j) * step_y) + seed)
                lower, far = x > y, unskew + unskew - f32(1)
                values[col] = f32(_GAIN) * (
                    _corner(key, x, y)
                    + _corner(
                        i32(key + (step_x if lower else step_y)),
                        x + (unskew - f32(1) if lower else unskew),
                        y + (unskew if lower else unskew - f32(1)),
                    )
                    + _corner(i32(key + step_x + step_y), x + far, y + far)
                )
            for col in range(xs.size):  # a loop of its own, or the one above does not vectorise
                value = values[col]
                if style == 1:
                    # Each octave grows on the crests of the one before, which leaves the valleys smooth.
                    crest = f32(1) - abs(value)
                    crest = f32(0.55) + (crest * crest - f32(0.55)) * visible
                    out[row, col] += amplitude * (f32(1.6) * crest * weights[col] - f32(0.8))
                    weights[col] = f32(0.25) + f32(0.9) * crest * (f32(0.4) + f32(0.6) * weights[col])
                else:
                    out[row, col] += amplitude * visible * (value if style == 0 else f32(1.7) * abs(value) - f32(0.5))
