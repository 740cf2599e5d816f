"""Noise as heights."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..common.types import Grid
from ..grid.noise import Fractal
from ..model.world import Terrain

_PROBE = 192


def relief(terrain: Terrain, *, height: float, **fractal: Any) -> Grid:
    """Fractal noise on the terrain's grid, from about 0 to `height`.

    The range is measured on a small grid of fixed size, so that every resolution is scaled alike.
    """
    noise = Fractal(**fractal)
    across = np.linspace(-0.5, 0.5, _PROBE)
    width, depth = (min(side, 8 * noise.wavelength) for side in terrain.size)
    probe = noise.on_grid(across * width, across * depth)
    scale = height / max(float(np.ptp(probe)), 1e-9)
    return noise.on_grid(*terrain.axes, scale=scale, offset=-scale * float(probe.min()))
