"""Roughness read from a stroke, scale by scale, and given to the ground round it (after Gain et al. 2009)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from ..common.types import Grid, Points
from ..grid.filters import smoothstep
from ..grid.lines import lengths_along
from ..grid.noise import Fractal
from .coarse_grid import CoarseGrid

_NOISE_DEVIATION = 0.4
"""The standard deviation of one octave of noise."""


def amplitudes(crest: Points, longest: float) -> Iterator[tuple[float, float]]:
    """Each wavelength, halving from `longest`, and how far an evenly spaced crest goes up and down at it.

    A median is taken, so one sharp summit does not make a whole mountain rough.
    """
    spacing = lengths_along(crest)[-1] / max(len(crest) - 1, 1)
    wavelength = longest
    while spacing > 0 and wavelength > 4 * spacing:
        sigma = wavelength / spacing / 6
        pad = int(8 * sigma) + 1
        heights = np.pad(crest[:, 2], pad, mode="reflect", reflect_type="odd")
        band = ndimage.gaussian_filter1d(heights, sigma / 1.4) - ndimage.gaussian_filter1d(heights, sigma * 1.4)
        band -= ndimage.gaussian_filter1d(band, sigma * 1.4)  # which leaves out the curve of the whole
        yield wavelength, 3.0 * float(np.median(np.abs(band[pad:-pad])))
        wavelength /= 2


def roughness(coarse: CoarseGrid, crest: Points, distance: Grid, longest: float, seed: int) -> Grid:
    """Noise on the terrain's cells in the coarse grid's window, as rough at each scale as the crest.

    `distance` is from the crest, where the stroke's own detail stands in for the noise.
    """
    rows, cols = coarse.window
    total = np.zeros(distance.shape, np.float32)
    for octave, (wavelength, amount) in enumerate(amplitudes(crest, longest)):
        noise = Fractal(wavelength=wavelength, octaves=1, seed=16 * seed + octave)
        values = noise.on_grid(coarse.terrain.xs[cols], coarse.terrain.ys[rows])
        total += values * np.float32(amount / _NOISE_DEVIATION) * smoothstep(0, wavelength / 2, distance)
    return total
