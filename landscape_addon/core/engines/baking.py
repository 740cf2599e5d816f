"""The ground's colour, normals and layers as 8-bit pictures."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..common.types import Array
from ..formats.color_maps import COLOR_MAPS
from ..grid.kernels import each, kernel
from ..grid.resample import fitted_shape
from ..grid.srgb import srgb_bytes
from ..grid.vectors import unit
from ..model.world import Model, World
from .cover import LAYERS, Cover
from .lattice import Lattice


def texels(world: World, longest: int | None) -> Lattice:
    """The middles of a texture's pixels. By default two to a cell, four with insets, or those of a finer picture."""
    shape = world.terrain.shape
    usual = np.clip(2 ** round(np.log2(max(shape))) * (4 if world.insets else 2), 1024, 4096)
    usual = max(usual, *world.maps.get(COLOR_MAPS[0], np.empty(0)).shape)
    return Lattice.spanning(world, *fitted_shape(shape, longest or int(usual)), pixels=True)


def baked_color(lattice: Lattice) -> Array:
    """sRGB, without light."""
    return _covered(lattice, lambda cover: srgb_bytes(np.moveaxis(cover.color(), 0, 2)))


def baked_layers(lattice: Lattice) -> Array:
    """A band for each of `LAYERS`. Every pixel sums to exactly 255."""

    def rounded(cover: Cover) -> Array:
        sums = np.cumsum([cover.shares[name] for name in LAYERS], axis=0)
        steps = np.rint(sums * (255 / sums[-1])).astype(np.uint8)
        return np.moveaxis(np.diff(steps, axis=0, prepend=np.uint8(0)), 0, 2)

    return _covered(lattice, rounded)


def baked_normals(lattice: Lattice, under: tuple[Model, Array] | None = None) -> Array:
    """Red east, green north and blue up; or in the tangent space of a mesh with these normals at its vertices."""
    (east, north), smooth = lattice.slopes, None
    if under:
        (model, normals), (rows, cols) = under, lattice.shape
        smooth = np.zeros((rows, cols, 3), np.float32)
        places = model.attributes["uv"].astype(float) * [cols, -rows] + [-0.5, rows - 0.5]
        _fill(places, model.faces, normals.astype(np.float32), smooth)

    def packed(strip: tuple[slice, Lattice]) -> Array:
        rows = strip[0]
        true = unit(np.dstack([-east[rows], -north[rows], np.ones_like(east[rows])]))
        if smooth is not None:
            up = unit(smooth[rows])
            along = tangents(up)
            true = np.dstack([np.einsum("ijk,ijk->ij", true, way) for way in (along, np.cross(up, along), up)])
        return np.rint(np.clip(true, -1, 1) * 127.5 + 127.5).astype(np.uint8)

    return np.concatenate(each(packed, lattice.strips()))


def tangents(normals: Array) -> Array:
    """The way east along the ground."""
    east, _, up = np.moveaxis(normals, -1, 0)
    return unit(np.stack([up + 1e-6, np.zeros_like(up), -east], axis=-1))


def _covered(lattice: Lattice, read: Callable[[Cover], Array]) -> Array:
    grids = lattice.heights, *lattice.slopes
    return np.concatenate(each(lambda one: read(Cover(one[1], *(grid[one[0]] for grid in grids))), lattice.strips()))


@kernel
def _fill(places: Array, faces: Array, values: Array, out: Array) -> None:
    """Spread the vertices' values over the pixels of each triangle. `places` are columns and rows."""
    for face in range(len(faces)):
        a, b, c = faces[face, 0], faces[face, 1], faces[face, 2]
        x, y = places[a, 0], places[a, 1]
        bx, by, cx, cy = places[b, 0] - x, places[b, 1] - y, places[c, 0] - x, places[c, 1] - y
        scale = 1 / (bx * cy - cx * by)
        top, bottom = int(y + min(0.0, by, cy)), min(int(y + max(0.0, by, cy)) + 2, out.shape[0])
        west, east = int(x + min(0.0, bx, cx)), min(int(x + max(0.0, bx, cx)) + 2, out.shape[1])
        for row in range(top, bottom):
            for col in range(west, east):
                u, v = ((col - x) * cy - (row - y) * cx) * scale, ((row - y) * bx - (col - x) * by) * scale
                if u > -1e-6 and v > -1e-6 and u + v < 1 + 1e-6:
                    for band in range(3):
                        out[row, col, band] = (1 - u - v) * values[a, band] + u * values[b, band] + v * values[c, band]
