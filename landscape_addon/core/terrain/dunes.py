"""Dune fields: waves of sand with a long windward slope and a slip face, whose crests wind, fork and end."""

from __future__ import annotations

import math

import numpy as np

from ..common.types import Grid
from ..grid.filters import smoothstep
from ..grid.noise import Fractal
from ..model.world import Terrain
from .scales import Progress
from .thermal import weather

f32 = np.float32
_REPOSE = math.tan(math.radians(33))


def dunes(
    terrain: Terrain, *, spacing: float, height: float, wind: float, irregularity: float, seed: int, progress: Progress
) -> Grid:
    """The depth of sand. `wind` is where it blows from, in radians clockwise from north."""
    large = _waves(terrain, spacing, wind, irregularity, seed)
    small = _waves(terrain, spacing / 3.1, wind + 0.7, 1, seed + 10)
    patches = Fractal(wavelength=3 * spacing, octaves=2, seed=seed + 5).on_grid(terrain.xs, terrain.ys)
    small *= smoothstep(-0.5, 0.5, patches)
    sand = (large + small * f32(0.24 * irregularity) * smoothstep(0.9, 0.1, large)) * f32(height)
    return weather(Terrain(sand, terrain.cell_size), talus=_REPOSE, depth=height, softness=None, progress=progress)


def _waves(terrain: Terrain, spacing: float, wind: float, irregularity: float, seed: int) -> Grid:
    """Waves from about 0 to 1. Their phase is shifted by the angle of a noise vector, so crests fork at its zeros."""

    def noise(wavelength: float, octaves: int, salt: int) -> Grid:
        fractal = Fractal(wavelength=wavelength * spacing, octaves=octaves, roughness=0.35, seed=seed * 8 + salt)
        return fractal.on_grid(terrain.xs, terrain.ys)

    real, imaginary = noise(5.5, 2, 0) + f32(1.2 * (1 - irregularity) ** 2), noise(5.5, 2, 1)
    downwind = -(terrain.xs * math.sin(wind)).astype(f32) - (terrain.ys * math.cos(wind)).astype(f32)[:, None]
    sinuosity = noise(1.5, 3, 2)
    phase = downwind / f32(spacing) + np.arctan2(imaginary, real) / f32(2 * np.pi) + sinuosity * f32(0.3 * irregularity)
    phase %= 1
    brink = f32(0.74)
    windward, lee = phase / brink, (1 - phase) / (1 - brink)
    profile = np.where(phase < brink, windward**2 * (1.8 - 0.8 * windward), lee * np.sqrt(np.abs(lee)))
    amplitude = np.tanh(2.6 * np.hypot(real, imaginary))
    crests = 1 + f32(0.35 * irregularity) * (noise(2.6, 1, 3) - sinuosity)
    return (0.3 + (profile * crests - 0.3) * amplitude).clip(0) * f32(0.9)
