"""A mesh, seen from above."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array, Grid
from ..grid.kernels import in_bands, kernel
from ..model.world import MAX_SAMPLES
from .crs import local_system
from .options import ImportOptions
from .points import PointCloud, gridded
from .raster import Raster

_NAME = "the mesh"
_USUAL_SAMPLES = 512, 2048


def mesh_raster(triangles: Array, options: ImportOptions) -> Raster:
    """The highest surface over each cell. `triangles` is n × 3 corners × (x, y, z), or n × 1 × 3 for bare vertices."""
    if triangles.ndim != 3 or triangles.shape[1:] not in ((3, 3), (1, 3)) or not np.isfinite(triangles).all():
        raise LandscapeError(f"{_NAME}: must be triangles, as an array of n × 3 × 3 finite numbers")
    corners = triangles.reshape(-1, 3)
    if not len(corners) or not np.ptp(corners[:, :2], axis=0).all():
        raise LandscapeError(f"{_NAME}: covers no ground when seen from above")
    if triangles.shape[1] == 1:
        cloud = PointCloud(_NAME, corners.astype(np.float64), local_system(), 1.0)
        return replace(gridded([cloud], replace(options, remove_outliers=False)), is_modelled=True)
    low, high = corners[:, :2].min(axis=0).astype(float), corners[:, :2].max(axis=0).astype(float)
    size = high - low
    own = round(math.sqrt(len(triangles) / 2 * size.max() / size.min())) + 1
    share = max(options.window[2] - options.window[0], options.window[3] - options.window[1], 1e-3)
    samples = min(MAX_SAMPLES, (options.resolution or int(np.clip(own, *_USUAL_SAMPLES))) / share)
    spacing = options.cell_size or size.max() / (round(samples) - 1)
    if size.max() / spacing > MAX_SAMPLES:
        raise LandscapeError(
            f"{_NAME}: a 'cell_size' of {spacing:g} m is over the limit of {MAX_SAMPLES} samples a side"
        )
    cols, rows = np.maximum(2, np.floor(size / spacing + 1e-3).astype(int) + 1).tolist()
    west, north = (low[0] + high[0] - (cols - 1) * spacing) / 2, (low[1] + high[1] + (rows - 1) * spacing) / 2
    cells = np.ascontiguousarray((triangles - np.array([west, north, 0])) / [spacing, -spacing, 1])
    heights = np.full((rows, cols), -np.inf, np.float32)
    in_bands(_draw, rows, cells, heights)
    west, north = west - spacing / 2, north + spacing / 2
    bounds = west, north - rows * spacing, west + cols * spacing, north
    return replace(
        Raster.of(_NAME, heights), bounds=bounds, crs=local_system(), scale=1.0, gridded=True, is_modelled=True
    )


@kernel
def _draw(start: int, stop: int, triangles: Array, heights: Grid) -> None:
    slack = 1e-3
    for corners in triangles:
        x, y, z = corners[0, 0], corners[0, 1], corners[0, 2]
        ax, ay, bx, by = corners[1, 0] - x, corners[1, 1] - y, corners[2, 0] - x, corners[2, 1] - y
        area = ax * by - ay * bx
        if abs(area) < 1e-12:
            continue
        top, bottom = math.ceil(y + min(0.0, ay, by) - slack), math.floor(y + max(0.0, ay, by) + slack)
        left, right = math.ceil(x + min(0.0, ax, bx) - slack), math.floor(x + max(0.0, ax, bx) + slack)
        for row in range(max(start, top), min(stop, bottom + 1)):
            for col in range(max(0, left), min(heights.shape[1], right + 1)):
                a, b = ((col - x) * by - (row - y) * bx) / area, ((row - y) * ax - (col - x) * ay) / area
                if a >= -slack and b >= -slack and a + b <= 1 + slack:
                    heights[row, col] = max(heights[row, col], z + a * (corners[1, 2] - z) + b * (corners[2, 2] - z))
