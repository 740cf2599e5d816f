"""Measures of the ground that masks are made from."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..common.types import Grid, Points
from ..grid.daylight import direct_sun
from ..grid.filters import blur, gradient, smoothstep
from ..grid.lines import evenly_spaced, nearest_on_lines
from ..grid.resample import resample
from ..model.world import Terrain


def between(values: Grid, low: float | None, high: float | None, edge: float) -> Grid:
    """1 from `low` to `high`, falling to 0 over a band `edge` wide that is centred on each."""
    half = max(edge / 2, 1e-6)
    result = np.ones_like(values)
    if low is not None:
        result *= smoothstep(-half, half, values - low)
    if high is not None:
        result *= smoothstep(half, -half, values - high)
    return result


def facing(terrain: Terrain, direction: float) -> tuple[Grid, Grid]:
    """Degrees between the way down and a compass direction, and how clearly the ground slopes at all, 0 to 1."""
    east, north = gradient(terrain.heights, terrain.cell_size)
    away = np.abs((np.degrees(np.arctan2(-east, -north)) - direction + 180) % 360 - 180)
    return away, smoothstep(0.005, 0.05, np.hypot(east, north))


def convexity(terrain: Terrain, size: float) -> Grid:
    """The height above the surroundings for forms about `size` across, in standard deviations."""
    sigma = max(size / terrain.cell_size / 3, 1.0)
    pad = min(int(3 * sigma), min(terrain.shape) - 1)
    heights = np.pad(terrain.heights - terrain.heights.mean(), pad, mode="reflect", reflect_type="odd")
    above = (blur(heights, sigma / 4) - blur(heights, sigma))[pad:-pad, pad:-pad]
    return above / (above.std() + np.float32(1e-3 * terrain.cell_size))


def sunlight(terrain: Terrain, latitude: float) -> Grid:
    """Direct sun over a day at the equinox, with cast shadows, as a share of what open level ground gets."""
    coarse = terrain.resampled(min(256, max(terrain.shape)))

    def lit(x: float, y: float, z: float) -> Grid:
        return resample(_lit(coarse, x, y, z), terrain.shape)

    return direct_sun(terrain.heights, terrain.cell_size, latitude, np.linspace(-75, 75, 9), lit)


def _lit(terrain: Terrain, x: float, y: float, z: float) -> Grid:
    """0 where other ground stands between a cell and the sun."""
    horizontal = max(np.hypot(x, y), 1e-6)
    heights, (rows, cols) = terrain.heights, terrain.shape
    horizon = np.full(terrain.shape, -np.inf, np.float32)
    for cells in np.geomspace(1.5, max(rows, cols), 28):
        down, across = round(-y / horizontal * cells), round(x / horizontal * cells)
        if abs(down) < rows and abs(across) < cols and (down or across):
            here = np.s_[max(-down, 0) : rows - max(down, 0), max(-across, 0) : cols - max(across, 0)]
            there = np.s_[max(down, 0) : rows - max(-down, 0), max(across, 0) : cols - max(-across, 0)]
            rise = (heights[there] - heights[here]) / np.float32(np.hypot(down, across) * terrain.cell_size)
            np.maximum(horizon[here], rise, out=horizon[here])
    return smoothstep(0.04, -0.04, np.arctan(horizon) - np.float32(np.arctan2(z, horizontal)))


def distance_to_lines(terrain: Terrain, lines: Sequence[Points]) -> Grid:
    in_cells = [terrain.to_cells(evenly_spaced(line[:, :2], terrain.cell_size)) for line in lines]
    return nearest_on_lines(in_cells, terrain.shape).distance * np.float32(terrain.cell_size)


def depth_inside(terrain: Terrain, outlines: Sequence[Points]) -> Grid:
    """Metres to the nearest edge, negative outside all outlines. Each is closed by a straight line."""
    from rasterio.features import rasterize
    from rasterio.transform import Affine

    closed = [np.vstack([outline[:, :2], outline[:1, :2]]) for outline in outlines]
    width, depth = terrain.size
    to_metres = Affine(terrain.cell_size, 0, -width / 2, 0, -terrain.cell_size, depth / 2)
    depths = []
    for outline in closed:
        shape = {"type": "Polygon", "coordinates": [outline.tolist()]}
        inside = rasterize([shape], terrain.shape, transform=to_metres, dtype="uint8")
        depths.append(distance_to_lines(terrain, [outline]) * np.where(inside, np.float32(1), np.float32(-1)))
    return np.maximum.reduce(depths)
