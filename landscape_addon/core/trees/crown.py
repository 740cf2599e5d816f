"""The volume of a crown from its outline (Argudo 2018, 6.3.1 and 6.3.2).

Lengths are pixels. In space x is the picture's column, y points away from its camera, and z is less the row.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.interpolate import griddata
from scipy.sparse.linalg import spsolve

from ..common.types import Array, Grid, Mask, Points
from ..grid.filters import blur
from ..grid.resample import fitted_shape, resample
from ..grid.vectors import unit
from .cutout import closed

_CELLS, _VOXELS = 64, 64
TURNS = np.arange(3) * np.pi / 3
"""Of the copies that make a conical crown."""


def is_conical(crown: Mask) -> bool:
    """Narrow near the top, and widest near the bottom."""
    widths = closed(crown, max(crown.shape) // 40).sum(axis=1)
    widths = widths[widths > 0]
    return bool(widths[len(widths) // 4] < 0.52 * widths.max() and widths.argmax() > 0.62 * len(widths))


def inflated(crown: Mask, *, conical: bool = False) -> Grid:
    """How far the crown reaches in front of and behind each pixel. A disc becomes a ball, and a triangle a cone.

    The bilaplacian of a sheet's x, y and z is 0. Its rim is pinned to the outline, and points straight behind
    the rim make it leave the picture at a right angle: evenly, or for a cone the faster the lower it is.
    """
    solid = ndimage.binary_fill_holes(closed(crown, max(crown.shape) // 50))
    cover = np.pad(resample(solid.astype(np.float32), fitted_shape(solid.shape, _CELLS)), 3)
    free = cover >= 0.5 * cover.max()
    # The cells around are put behind the smoothed outline, each by its distance, which spares the sheet their steps.
    distance = blur(_signed_distance(free).astype(np.float32), 0.8)
    rim = np.indices(free.shape) - distance * np.moveaxis(unit(np.dstack(np.gradient(distance))), 2, 0)
    rows = np.flatnonzero(free.any(axis=1))
    down = np.clip((rim[0] - rows[0]) / max(np.ptp(rows), 1), 0, 1)
    sheet, pinned = np.dstack([*rim, distance * (0.8 + 3 * down**2 if conical else 2)]), ndimage.maximum_filter(free, 3)
    sheet, inside = sheet.reshape(-1, 3), free.ravel()
    along, across = (sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (side, side)) for side in free.shape)
    laplacian = sparse.kronsum(across, along, "csr")
    bilaplacian = (laplacian @ laplacian)[inside]
    sheet[inside] = spsolve(bilaplacian[:, inside].tocsc(), -bilaplacian[:, ~inside] @ sheet[~inside])
    # The depth's square is smooth up to the rim, so that is what is interpolated.
    points = sheet[pinned.ravel()]
    squared = griddata(points[:, :2], points[:, 2].clip(0) ** 2, tuple(np.indices(free.shape)), fill_value=0) * free
    squared = resample((squared[3:-3, 3:-3] / (squared.max() + 1e-9)).astype(np.float32), crown.shape)
    return np.sqrt(squared + np.float32(0.004)) * solid * np.float32(solid.sum(axis=1).max() / 2)


def relief(luminance: Grid, crown: Mask) -> Grid:
    """From -1 in dark hollows to 1 on bright boughs: a pyramid of blurs, in which the wider count for more."""
    size = max(crown.shape)
    total = sum(weight * blur(luminance, size * weight / 200) for weight in (1, 2, 4)) / 7 - blur(luminance, size / 8)
    return np.tanh((total - total[crown].mean()) / (1.5 * total[crown].std() + 1e-3))


@dataclass(frozen=True, eq=False)
class Envelope:
    """The smooth body of a crown, as each voxel's distance below its surface."""

    distances: Array
    corner: Points
    cell: float

    def depth(self, points: Points) -> Array:
        """Negative outside."""
        return ndimage.map_coordinates(self.distances, (points - self.corner).T / self.cell, order=1, mode="nearest")

    def normals(self, points: Points) -> Points:
        steps = 2.5 * self.cell * np.eye(3)
        return unit(np.column_stack([self.depth(points - step) - self.depth(points + step) for step in steps]))

    def scattered(self, count: int, rng: np.random.Generator, *, deepest: float = np.inf) -> Points:
        """Random points in the voxels that reach inside."""
        voxels = np.argwhere((self.distances > -self.cell) & (self.distances < deepest))
        return self.corner + self.cell * (rng.choice(voxels, count) + rng.uniform(-0.5, 0.5, (count, 3)))


def envelope(crown: Mask, *, conical: bool) -> Envelope:
    """A conifer's boughs reach out all round, so it is three thinner copies, turned about the crown's middle."""
    reach = inflated(crown, conical=conical) * (0.9 if conical else 1.12)
    row, col = np.nonzero(crown)
    axis, radius = col.mean(), max(np.abs(col - col.mean()).max(), 1.08 * reach.max())
    cell = max(2 * radius, np.ptp(row)) / _VOXELS
    level = np.arange(-radius - 2 * cell, radius + 3 * cell, cell)
    rising = np.arange(-row.max() - 2 * cell, -row.min() + 3 * cell, cell)
    x, y, z = np.meshgrid(level, level, rising, indexing="ij", sparse=True)
    reach = ndimage.maximum_filter(reach, max(int(cell / 2), 1))
    inside = np.zeros((len(level), len(level), len(rising)), bool)
    for turn in TURNS if conical else [0.0]:
        along, off = x * np.cos(turn) + y * np.sin(turn), y * np.cos(turn) - x * np.sin(turn)
        ragged = pixel_at(_raggedness(crown), off > 0, z + 0.2 * along * np.sign(off))
        inside |= np.abs(off) < pixel_at(np.pad(reach, 1), along + axis + 1, z - 1) * ragged
    inside[len(level) // 2, len(level) // 2, len(rising) // 2] |= not inside.any()
    distances = ndimage.gaussian_filter((cell * _signed_distance(inside)).astype(np.float32), 0.6)
    return Envelope(distances, np.array([axis + level[0], level[0], rising[0]]), cell)


def _raggedness(crown: Mask) -> Array:
    """For each row, how far the left and right of the outline fall short of a smooth one, for the side view."""
    across = np.arange(crown.shape[1]) - np.nonzero(crown)[1].mean()
    reach = np.column_stack([(crown * way * across).max(axis=1).clip(0) for way in (-1, 1)])
    smooth = ndimage.uniform_filter1d(reach, len(crown) // 5 + 1, axis=0)
    return np.clip(1 + 1.3 * (reach - smooth) / (smooth + 0.1 * smooth.max() + 1e-6), 0.7, 1.08)


def pixel_at(picture: Array, x: Array, z: Array) -> Array:
    """The pixels at these places, or the nearest at the picture's edge."""
    rows, cols = picture.shape[:2]
    return picture[np.rint(-z).astype(int).clip(0, rows - 1), np.rint(x).astype(int).clip(0, cols - 1)]


def _signed_distance(inside: Mask) -> Array:
    return np.where(inside, ndimage.distance_transform_edt(inside) - 0.5, 0.5 - ndimage.distance_transform_edt(~inside))
