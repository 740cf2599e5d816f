"""Landforms that are drawn from a formula: an island's coast and a volcano's cone."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..common.types import Array, Grid
from ..grid.filters import smoothstep
from ..grid.noise import Fractal
from ..model.world import Terrain

f32 = np.float32


def island(
    terrain: Terrain, *, extent: float, falloff: float, irregularity: float, sea_level: float, depth: float, seed: int
) -> Grid:
    """The heights, falling to a ragged coast and from there to `depth` below the sea all along the edge."""
    x, y = (terrain.xs / terrain.xs[-1]).astype(f32), (terrain.ys / terrain.ys[0]).astype(f32)[:, None]
    bays = Fractal(wavelength=0.55 * extent * min(terrain.size), octaves=7, roughness=0.48, warp=0.6, seed=seed + 17)
    distance = np.hypot(x, y) / f32(extent) * np.exp(bays.on_grid(terrain.xs, terrain.ys) * f32(0.4 * irregularity))
    inland = np.clip((1 - distance) / f32(falloff), 0, 1)
    land = inland * (0.35 + inland * (2.3 - 1.65 * inland))  # leaves the coast at a slope, and arrives level
    offshore = smoothstep(0.97, 1.45, distance)
    heights = (terrain.heights - f32(sea_level)) * land - f32(depth) * offshore
    rim = 1 - smoothstep(1, 0.88, np.abs(x)) * smoothstep(1, 0.88, np.abs(y))
    return f32(sea_level) + heights - (heights + f32(depth)) * rim


def volcano(terrain: Terrain, *, center: Sequence[float], radius: float, crater: float, seed: int) -> Grid:
    """A cone about 1 high at the rim of its crater, and 0 beyond its foot."""
    xs, ys = terrain.xs - center[0], terrain.ys - center[1]
    distance: Array = np.hypot(xs.astype(f32), ys.astype(f32)[:, None]) / f32(radius)
    lobes = Fractal(wavelength=0.7 * radius, octaves=6, roughness=0.5, seed=seed + 23).on_grid(xs, ys)
    distance *= np.exp(lobes * f32(0.13))
    flank = np.maximum(1 - distance, 0) / f32(1 - crater)
    flank = flank**2 * (0.75 + 0.25 * flank**2)
    if not crater:
        return flank
    notches = Fractal(wavelength=2 * crater * radius, octaves=5, seed=seed + 29).on_grid(xs, ys)
    within = distance / f32(crater) + notches * f32(0.12)
    bowl = 1 - f32(min(2.0 * crater, 0.8)) * (1 - np.maximum((within - 0.25) / 0.75, 0) ** f32(1.5))
    return np.minimum(flank, bowl)
