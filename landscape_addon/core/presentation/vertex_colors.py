"""The ground's colours at the vertices of its mesh, for Solid view."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..common.types import Array, Points
from ..grid.kernels import each
from ..grid.srgb import srgb_bytes
from .ground.arrays import SampledGround

_CHUNK, _CHUNKS_AT_A_TIME = 2**15, 4
"""Vertices, and the chunks between two reports of progress."""
_EXPOSURE = 2.8
"""Solid view's light is far weaker than the sun, so dark colours are raised by this factor, and pale ones by less."""


def vertex_colors(
    places: Points,
    upright: Array,
    maps: Mapping[str, Array],
    look: Mapping[str, Any],
    spacing: float,
    progress: Callable[[float], None],
) -> Array:
    """Rows of sRGB bytes. `upright` is the z of each vertex's normal, and `maps` have a value for each."""

    def colors(start: int) -> Array:
        part = slice(start, start + _CHUNK)
        slopes = np.degrees(np.arccos(np.minimum(np.abs(upright[part]), 1)))
        ground = SampledGround(
            places[part].T.copy(), slopes, lambda name: maps[name][part] if name in maps else 0.0, look, spacing
        )
        return srgb_bytes(1 - np.exp(-_EXPOSURE * ground.colors())).T

    starts, done = range(0, len(places), _CHUNK), []
    for first in range(0, len(starts), _CHUNKS_AT_A_TIME):
        progress(first / len(starts))
        done += each(colors, starts[first : first + _CHUNKS_AT_A_TIME])
    return np.concatenate(done)
