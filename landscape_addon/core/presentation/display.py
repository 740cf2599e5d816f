"""What the scene needs beside a world: every map on the terrain's grid, and the material's inputs."""

from __future__ import annotations

import weakref
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..common.types import Array, Grid
from ..formats.color_maps import COLOR_MAPS, picture_file
from ..grid.resample import fitted_shape, resample
from ..model.parts import Same
from ..model.step import Context
from ..model.world import Terrain, World
from ..steps.look import Look

GROUND_MEASURES = "summit", "relief", "size", "sea_level"
"""The keys of a look that come from the layout."""
_NEVER = 1e7
"""A height that no ground reaches."""
_REACH, _BARE_BELOW_SNOW = 1.08, 0.12
"""Shares of the relief: how far down a ragged line must go to cover everything, and the belt without grass."""
_HAZE_SIZES, _HAZE_METRES = 4, 9000
"""A haze of 1 lets 1/e of the light through over so many of the terrain's sizes, and so many metres more."""
_MAX_KEPT_CELLS = 2049**2
_latest: list[tuple[list[weakref.ref[Grid]], Array]] = []


def for_display(world: World) -> World:
    terrain, sea_level = world.terrain, world.look.get("sea_level", -_NEVER)
    high = float(terrain.heights.max())
    low = min(high, max(float(terrain.heights.min()), sea_level))
    measures = {"summit": high, "relief": max(high - low, 1.0), "size": max(terrain.size), "sea_level": sea_level}
    look = completed_look(world.look, measures)
    maps = {"convexity": _convexity(terrain)} | {
        name: _on_grid(grid, terrain.shape) for name, grid in world.maps.items()
    }
    buildings = tuple(one for one in world.features if one.kind == "building")
    return replace(world, maps=maps, look=look, features=buildings, picture=_picture(world))


def completed_look(look: Mapping[str, Any], measures: Mapping[str, Any]) -> dict[str, Any]:
    """With defaults, the `GROUND_MEASURES`, and the heights and the density that its shares come to on that ground."""
    look = {**(look if "palette" in look else Look().apply(World(), Context()).look)}
    look |= {key: measures[key] for key in GROUND_MEASURES}
    summit, span = look["summit"], _REACH * look["relief"]
    look["snow_line"] = summit - look["snow"] * span if look["snow"] else _NEVER
    below_snow = look["snow_line"] - _BARE_BELOW_SNOW * look["relief"]
    look["grass_line"] = summit - look["barren"] * span if look["barren"] else below_snow
    look["haze_density"] = look["haze"] / (_HAZE_SIZES * look["size"] + _HAZE_METRES)
    return look


def _on_grid(grid: Grid, shape: tuple[int, int]) -> Grid:
    """The same array from build to build, so that it is neither made nor sent again."""
    if grid.shape == shape:
        return grid
    return _resampled(Same(grid), shape) if shape[0] * shape[1] <= _MAX_KEPT_CELLS else resample(grid, shape)


@lru_cache(maxsize=16)
def _resampled(grid: Same[Grid], shape: tuple[int, int]) -> Grid:
    return resample(grid.value, shape)


def _picture(world: World) -> Array | None:
    """The latest is kept for as long as its maps are, since most edits leave them alone."""
    if not set(COLOR_MAPS) <= set(world.maps) or (world.insets and COLOR_MAPS[0] in world.insets.maps):
        return None
    bands = [world.maps[name] for name in COLOR_MAPS]
    if not (_latest and all(known() is band for known, band in zip(_latest[0][0], bands, strict=True))):
        _latest[:] = [([weakref.ref(band) for band in bands], picture_file(bands))]
    return _latest[0][1]


@lru_cache(maxsize=1)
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
