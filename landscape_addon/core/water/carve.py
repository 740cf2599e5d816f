"""Cutting streams into the ground (Emilien 2014, 4.4.2)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..grid.diffusion import diffuse
from ..grid.filters import smoothstep
from ..grid.lines import lengths_along, nearest_on_lines
from ..world import World
from .streams import Stream
from .surface import flooded, surface


def carve(world: World, streams: Sequence[Stream], *, bank_slope: float) -> World:
    """Give each stream a rounded bed, banks that stand above it, and a water surface.

    The bed and a lip on each side are set outright. What that adds to or takes from the ground is diffused outwards,
    further where the cut is deeper, so the valley sides keep their detail.
    """
    terrain = world.terrain
    cell = terrain.cell_size
    near = nearest_on_lines([terrain.to_cells(stream.points) for stream in streams], terrain.shape)
    half, depth, level = (
        near.values(np.concatenate([getattr(s, k) for s in streams])) for k in ("width", "depth", "level")
    )
    half /= 2
    inland = near.distance * np.float32(cell) - half
    across = inland / half
    section = level + depth * np.where(across < 0, across * (2 + across), 1.2 * np.tanh(across / 0.6))
    lip = 1.5 * cell
    reach = near.values(np.concatenate([_valley_width(world, stream, bank_slope) for stream in streams]))
    channel, beyond = inland <= lip, inland >= lip + reach
    offsets = diffuse(np.where(channel, section - terrain.heights, 0).astype(np.float32), channel | beyond)
    world = world.with_heights(terrain.heights + offsets * smoothstep(lip + reach, lip + 0.45 * reach, inland))
    under = inland < 0
    foam = near.values(np.concatenate([_foam(stream) for stream in streams]))
    sheet = surface(world.terrain, level, under, {"foam": foam})
    return flooded(world, "Stream", sheet, under, smoothstep(lip + 0.6 * half, 0, inland))


def _valley_width(world: World, stream: Stream, bank_slope: float) -> np.ndarray:
    cell = world.terrain.cell_size
    cut = np.abs(world.height_at(stream.points) - stream.level) / np.tan(np.radians(bank_slope))
    window = int(4 * cut.max() / cell) + 3
    return ndimage.uniform_filter1d(ndimage.maximum_filter1d(1.4 * cut + stream.width + 2 * cell, window), window)


def _foam(stream: Stream) -> np.ndarray:
    """White water, by steepness."""
    fall = -np.gradient(stream.level) / np.maximum(np.gradient(lengths_along(stream.points)), 1e-6)
    return ndimage.gaussian_filter1d(smoothstep(0.015, 0.3, fall), 3, mode="nearest")
