"""The ground's material on another program's grid."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage

from ..common.types import Array, Grid
from ..grid.filters import gradient
from ..model.world import World
from ..presentation.display import for_display
from ..presentation.ground.arrays import SampledGround
from ..presentation.ground.material import LAYERS
from .lattice import Lattice

_RISES = (".east", ".north")


def ready(world: World) -> World:
    """With the look and the maps that the ground material reads, each at its own resolution."""
    terrain, shown = world.terrain, for_display(replace(world, maps={}))
    # A vertex's normal is the mean of the four faces round it.
    pairs = zip(_RISES, gradient(terrain.heights, terrain.cell_size), strict=True)
    rises = {name: ndimage.correlate1d(rise, [0.25, 0.5, 0.25], axis) for axis, (name, rise) in enumerate(pairs)}
    return replace(world, look=shown.look, maps={**shown.maps, **world.maps, **rises})


class Cover:
    """Of a lattice on a world that is `ready`, with the heights and the rises per metre at its places."""

    def __init__(self, lattice: Lattice, heights: Grid, east: Grid, north: Grid) -> None:
        def flat_map(name: str) -> Any:
            values = lattice.map(name)
            return values.reshape(-1) if values.ndim else 0.0

        rise, fine = np.hypot(*map(lattice.map, _RISES)), lattice.in_split_cells()
        rise.flat[fine] = np.hypot(east.flat[fine], north.flat[fine])
        places = np.array(np.broadcast_arrays(lattice.xs, lattice.ys[:, None], heights), np.float32).reshape(3, -1)
        slopes = np.degrees(np.arctan(rise)).reshape(-1)
        self._shape = lattice.shape
        self._ground = SampledGround(places, slopes, flat_map, lattice.world.look, max(lattice.spacing))

    def color(self) -> Array:
        """Linear, with the bands first."""
        return self._ground.colors().reshape(3, *self._shape)

    @cached_property
    def shares(self) -> dict[str, Grid]:
        """Of each of `LAYERS`. They sum to 1."""
        return dict(zip(LAYERS, self._ground.shares().reshape(-1, *self._shape), strict=True))
