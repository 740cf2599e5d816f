"""Pictures of a terrain from the air under a random sun and ground cover, which stand in for photos in training."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..common.types import Array, Grid
from ..grid.filters import blur, smoothstep
from ..grid.resample import resample

_COVERS = np.array(
    [
        [0.03, 0.06, 0.025],  # forest
        [0.10, 0.15, 0.05],  # meadow
        [0.24, 0.20, 0.10],  # dry grass
        [0.25, 0.16, 0.10],  # soil
        [0.22, 0.21, 0.20],  # rock
        [0.42, 0.36, 0.27],  # sand
        [0.65, 0.67, 0.70],  # snow
    ],
    np.float32,
)


def mock_photo(heights: Grid, rng: np.random.Generator, textures: Sequence[Array] = ()) -> Array:
    """Three linear bands on the terrain's grid. `textures` are real photos, whose grain the ground covers borrow."""
    south, east = np.gradient(heights)
    steepness = np.float32(rng.uniform(0.25, 0.9) / (np.sqrt(np.mean(east**2 + south**2)) + 1e-12))
    heights, east, south = heights * steepness, east * steepness, south * steepness
    hollow = _standard(blur(heights, rng.uniform(1, 4)) - heights)
    photo = _ground(heights, np.hypot(east, south), hollow, rng, textures) * _light(heights, east, south, hollow, rng)
    if rng.random() < 0.2:  # shadows of clouds
        photo *= 1 - np.float32(rng.uniform(0.5, 0.98)) * smoothstep(0.5, 0.9, _noise(heights.shape, 32, rng))
    photo = photo * np.float32(rng.uniform(0.8, 1.6)) + np.float32(rng.uniform(0, 0.012))  # exposure and haze
    softness = rng.uniform(0.35, 1.0)
    for axis, miss in zip((1, 2), np.clip(rng.normal(0, 0.4, 2), -1.5, 1.5), strict=True):  # never quite aligned
        taps = np.exp(-0.5 * ((np.arange(-3, 4) - miss) / softness) ** 2)
        photo = ndimage.correlate1d(photo, taps / taps.sum(), axis, mode="nearest")
    photo += np.sqrt(photo) * np.float32(rng.uniform(0.002, 0.015)) * rng.standard_normal(heights.shape, np.float32)
    return np.clip(photo, 0.001, 1)


def _light(heights: Grid, east: Grid, south: Grid, hollow: Grid, rng: np.random.Generator) -> Grid:
    bearing, rise = rng.uniform(0, 2 * np.pi), float(np.tan(np.radians(rng.uniform(25, 65))))
    across, down = float(np.cos(bearing)), float(np.sin(bearing))
    facing = (rise - east * across - south * down) / np.sqrt((1 + east**2 + south**2) * (1 + rise**2))
    wide, (rows, cols) = np.pad(heights, 24, mode="edge"), heights.shape
    shade = np.zeros_like(heights)
    for distance in 3, 5, 8, 12, 17, 24:
        row, col = round(distance * down), round(distance * across)
        ahead = wide[24 + row : 24 + row + rows, 24 + col : 24 + col + cols]
        np.maximum(shade, ahead - heights - rise * float(np.hypot(row, col)), out=shade)
    sky = float(rng.uniform(0.06, 0.35)) * np.clip(1 - float(rng.uniform(0, 0.1)) * hollow, 0.3, 1.3)
    return sky + np.maximum(facing, 0) * np.clip(1 - 2 * shade, 0, 1)


def _ground(heights: Grid, slope: Grid, hollow: Grid, rng: np.random.Generator, textures: Sequence[Array]) -> Array:
    """Patches of a few covers, which favour heights, slopes or hollows as plants and snow do."""
    ground = _cover(heights.shape, rng, textures)
    for _ in range(rng.integers(1, 3)):
        liking = _noise(heights.shape, int(rng.choice([8, 16, 48])), rng)
        for trait, weight in zip((_standard(heights), _standard(slope), hollow), rng.normal(0, 0.5, 3), strict=True):
            liking += float(weight) * trait
        edge, width = float(rng.uniform(-0.3, 1.2)), float(rng.uniform(0.1, 1.5))
        ground += (_cover(heights.shape, rng, textures) - ground) * smoothstep(edge - width, edge + width, liking)
    return ground


def _cover(shape: tuple[int, ...], rng: np.random.Generator, textures: Sequence[Array]) -> Array:
    color = (_COVERS[rng.integers(len(_COVERS))] * rng.uniform(0.85, 1.15, 3).astype(np.float32))[:, None, None]
    if textures and rng.random() < 0.6:
        real = textures[int(rng.integers(len(textures)))]
        rows, cols = (
            np.abs((np.arange(count) + rng.integers(2 * side)) % (2 * side - 2) - side + 1)
            for count, side in zip(shape, real.shape[1:], strict=True)
        )
        return color * (real[:, rows][..., cols] / real.mean(axis=(1, 2), keepdims=True)) ** float(
            rng.uniform(0.1, 0.7)
        )
    grain = _noise(shape, 8, rng) + float(rng.uniform(0, 1)) * rng.standard_normal(shape, np.float32)
    return color * np.exp(float(rng.uniform(0.02, 0.2)) * grain)


def _noise(shape: tuple[int, ...], size: int, rng: np.random.Generator) -> Grid:
    """Fractal noise whose largest shapes are `size` cells wide."""
    total = np.zeros((2, 2), np.float32)
    while size >= 2:
        octave = rng.standard_normal((shape[0] // size + 2, shape[1] // size + 2), np.float32)
        total, size = resample(total, (len(octave), octave.shape[1])) + size**0.6 * octave, size // 2
    return _standard(resample(total, (shape[0], shape[1])))


def _standard(grid: Grid) -> Grid:
    return (grid - grid.mean()) / (grid.std() + np.float32(1e-12))
