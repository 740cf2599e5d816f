"""Where a picture lies on a terrain, by its georeference or its world file. Every picture input is placed by this."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from affine import Affine
from rasterio.windows import Window

from ..common.errors import LandscapeError
from ..common.types import Array, Grid, Mask
from ..grid.resample import sample, sample_lattice
from ..model.step import Context
from ..model.world import Terrain
from . import sidecars
from .crs import converted, is_geographic, is_on_earth, near_longitude, same_system
from .warping import bounds_of

NODES = 65
"""Places along a side at which coordinates are transformed exactly. Those between are interpolated."""
_STRIP = 128


class MissesTerrain(LandscapeError):
    """A picture's coordinates put it somewhere else."""


def places_in(path: Path, dataset: Any, terrain: Terrain, context: Context, noun: str = "photo") -> Array | None:
    """The row and column in the file, from 0 to 1, of a lattice from corner to corner of the terrain.

    None if the picture or the terrain has no coordinates, so that the picture covers the terrain.
    """
    transform: Affine | None = sidecars.transform_beside(path) if dataset.transform.is_identity else dataset.transform
    if transform is None:
        return None
    if terrain.georeference is None:
        context.note(f"The {noun} has coordinates but the terrain has none, so it covers the terrain.")
        return None
    if not abs(transform.determinant) > 0 or not np.isfinite(transform[:6]).all():
        raise LandscapeError(f"{path}: its georeference or world file gives its pixels no size")
    west, south, east, north = terrain.georeference.bounds
    xs, ys = (grid.ravel() for grid in np.meshgrid(np.linspace(west, east, NODES), np.linspace(north, south, NODES)))
    bounds, other = bounds_of(transform, dataset.shape), terrain.georeference.crs
    own = dataset.crs.to_wkt() if dataset.crs else sidecars.system_beside(path, bounds).crs
    if not (is_on_earth(own) and is_on_earth(other)):
        context.note(f"The {noun} and the terrain are taken to be in the same coordinate system.")
    elif not same_system(own, other):
        xs, ys = converted(other, own, xs, ys)
    with np.errstate(invalid="ignore"):
        if is_geographic(own or other):
            xs = near_longitude(xs, float(near_longitude(xs[len(xs) // 2], (bounds[0] + bounds[2]) / 2)))
        a, b, c, d, e, f = (~transform)[:6]
        places = np.stack([(d * xs + e * ys + f) / dataset.height, (a * xs + b * ys + c) / dataset.width])
    if not np.isfinite(places).all():
        raise MissesTerrain(f"{path}: misses the terrain, which lies outside the {noun}'s coordinate system")
    if (places.max(axis=1) <= 0).any() or (places.min(axis=1) >= 1).any():
        x, y = transform.c, transform.f
        raise MissesTerrain(
            f"{path}: misses the terrain. In its coordinates it starts at {x:.8g}, {y:.8g} and the terrain at "
            f"{xs[0]:.8g}, {ys[0]:.8g}. Check the coordinate system of each."
        )
    return places.reshape(2, NODES, NODES)


def own_places(
    path: Path, dataset: Any, terrain: Terrain, context: Context, window: Sequence[float] = (0, 0, 1, 1)
) -> Array | None:
    """As `places_in`, for inputs that are otherwise stretched over the terrain, or the file that it is a `window` of.

    None where stretching is right, and with a warning where the picture misses the terrain.
    """
    try:
        places = places_in(path, dataset, terrain, context, "picture")
    except MissesTerrain as error:
        context.warn(f"{str(error).rstrip('.')}. It was stretched over the terrain instead.")
        return None
    west, south, east, north = window
    stretched = np.array(
        np.meshgrid(np.linspace(1 - north, 1 - south, NODES), np.linspace(west, east, NODES), indexing="ij")
    )
    return None if places is None or same_places(places, stretched, dataset.shape) else places


def same_places(first: Array, second: Array, shape: tuple[int, int]) -> bool:
    """Whether they differ by little more than half a pixel of a file of this shape."""
    return bool((np.abs(first - second).max(axis=(1, 2)) * shape < 0.6).all())


def pixels_across(places: Array, source: tuple[int, int], terrain: Terrain) -> int:
    """How many of the file's pixels lie along the terrain's longer side."""
    down, across = ((far - places[:, 0, 0]) * source for far in (places[:, -1, 0], places[:, 0, -1]))
    area = abs(down[0] * across[1] - down[1] * across[0])
    return max(1, round(float(np.sqrt(area * max(terrain.shape) / min(terrain.shape)))))


def strips_of(places: Array, shape: tuple[int, ...]) -> Iterator[tuple[slice, Array]]:
    """Bands of rows of a grid over the terrain, and the places in the file of their pixels."""
    last = len(places[0]) - 1
    cols = (np.arange(shape[1]) + 0.5) / shape[1] * last
    for top in range(0, shape[0], _STRIP):
        rows = (np.arange(top, min(top + _STRIP, shape[0])) + 0.5) / shape[0] * last
        yield slice(top, top + _STRIP), sample_lattice(places, rows, cols)


def is_inside(places: Array) -> Mask:
    return (np.abs(places[0] - 0.5) <= 0.5) & (np.abs(places[1] - 0.5) <= 0.5)


@dataclass(frozen=True, eq=False)
class Crop:
    """The part of a file that lies over the terrain. Each field holds rows and columns."""

    source: Array
    first: Array
    size: Array
    read: Array
    """What the part is reduced to as it is read."""

    @classmethod
    def of(cls, places: Array, shape: tuple[int, int], shrink: float) -> Crop:
        source = np.array(shape)
        first = np.clip(np.floor(places.min(axis=(1, 2)) * source + 1e-6), 0, source - 2).astype(int)
        size = np.clip(np.ceil(places.max(axis=(1, 2)) * source - 1e-6), first + 2, source).astype(int) - first
        return cls(source, first, size, np.maximum(np.rint(size * shrink), 2).astype(int))

    def where(self) -> dict[str, Any]:
        """The arguments with which rasterio reads it."""
        return {"window": Window(*self.first[::-1], *self.size[::-1]), "out_shape": tuple(self.read)}

    def sample(self, values: Grid, places: Array) -> Grid:
        """What was read, at these places in the file."""
        rows, cols = (
            (places[axis] * self.source[axis] - self.first[axis]) * self.read[axis] / self.size[axis] - 0.5
            for axis in (0, 1)
        )
        return sample(values, rows, cols)
