"""What the scene needs beside a world: every map on the terrain's grid, and the material's inputs."""

from __future__ import annotations

import weakref
from dataclasses import replace

import numpy as np

from ..common.types import Array, Grid
from ..formats.color_maps import COLOR_MAPS, picture_file
from ..grid.resample import fitted_shape, resample
from ..model.step import Context
from ..model.world import Terrain, World
from ..steps.look import Look

_NEVER = 1e7
"""A height that no ground reaches."""
_latest: list[tuple[list[weakref.ref[Grid]], Array]] = []


def for_display(world: World) -> World:
    if "palette" not in world.look:
        world = Look().apply(world, Context())
    terrain, look = world.terrain, dict(world.look)
    high = float(terrain.heights.max())
    low = min(high, max(float(terrain.heights.min()), look.setdefault("sea_level", -_NEVER)))
    look["relief"] = relief = max(high - low, 1.0)
    look["snow_line"] = high - look["snow"] * 1.08 * relief if look["snow"] else _NEVER
    look["grass_line"] = high - look["barren"] * 1.08 * relief if look["barren"] else look["snow_line"] - 0.12 * relief
    look["size"] = max(terrain.size)
    look["haze_density"] = look["haze"] / (4 * look["size"] + 9000)
    maps = {"convexity": _convexity(terrain)} | {name: world.map(name) for name in world.maps}
    return replace(world, maps=maps, look=look, features=(), picture=_picture(world))


def _picture(world: World) -> Array | None:
    """The latest is kept for as long as its maps are, since most edits leave them alone."""
    if not set(COLOR_MAPS) <= set(world.maps) or (world.insets and COLOR_MAPS[0] in world.insets.maps):
        return None
    bands = [world.maps[name] for name in COLOR_MAPS]
    if not (_latest and all(known() is band for known, band in zip(_latest[0][0], bands, strict=True))):
        _latest[:] = [([weakref.ref(band) for band in bands], picture_file(bands))]
    return _latest[0][1]


def _convexity(terrain: Terrain) -> Grid:
    """Towards 1 on crests and -1 in hollows: the height above the surroundings, at two scales."""
    heights = resample(terrain.heights, fitted_shape(terrain.shape, min(512, max(terrain.shape))))
    heights, total = heights - heights.mean(), np.zeros_like(heights)
    for radius in (2, 8):
        around: Array = np.pad(heights, radius, mode="reflect", reflect_type="odd")
        above = heights - _means(_means(around, radius).T, radius).T
        total += above / (3.5 * np.abs(above).mean() + 1e-3 * terrain.cell_size)
    return resample(np.tanh(total), terrain.shape)


def _means(values: Array, radius: int) -> Array:
    """Over runs of 2 * radius + 1 rows, where the radius is a power of two."""
    sums, span = values, 1
    while span <= radius:
        sums, span = sums[:-span] + sums[span:], 2 * span
    return (sums[:-1] + values[span:]) / (span + 1)
