"""Finding a terrain's own rivers and lakes, as controllers."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..common.types import Array, Grid, Points
from ..grid.flow import Drainage, route
from ..grid.lines import evenly_spaced, lengths_along
from ..grid.resample import resample
from ..model.settings import Controller, Stroke
from ..model.world import Terrain, World
from .kinds import channel_width

_MAX_SAMPLES = 512
"""Drainage is found on no more than this a side, so that a preview has the same rivers."""
_MIN_SOURCE_AREA = 12
"""Cells that must drain through a source."""


def natural_waters(world: World, count: int, flow: float, lakes: bool, rain: Grid | None) -> list[Controller]:
    """About `count` streams, of which the largest river gathers `flow`, and the lakes that they run through."""
    terrain = world.terrain.resampled(min(_MAX_SAMPLES, max(world.terrain.shape)))
    drainage = route(terrain.heights, seed=0, sea_level=world.look.get("sea_level", -np.inf))
    rain = None if rain is None else resample(rain, terrain.shape)
    paths = _paths(drainage, drainage.accumulate(rain).ravel(), count)
    lines: list[Points] = []
    owner, basin = np.full(terrain.heights.size, -1), []
    for path in paths:
        stop = int(np.argmax(np.append(owner[path] >= 0, True)))
        line = terrain.to_metres(np.column_stack(np.divmod(path[: stop + 1], terrain.shape[1])))
        if lengths_along(line)[-1] < max(5 * terrain.cell_size, 2 * channel_width(flow)):
            continue
        line = evenly_spaced(line, terrain.cell_size / 2, smoothing=1.1 * terrain.cell_size)
        if stop < len(path):
            river = lines[owner[path[stop]]]
            mouth = river[np.linalg.norm(river - line[-1], axis=1).argmin()]
            line += np.outer(np.linspace(0, 1, len(line)) ** 8, mouth - line[-1])
        owner[path[:stop]] = len(lines)
        lines.append(line)
        basin.append(path[-1])
    if not lines:
        return []
    source_flow = float(f"{max(flow / np.unique(basin, return_counts=True)[1].max(), 0.001):.3g}")
    streams = [
        Controller(_stroke(evenly_spaced(line, 2 * terrain.cell_size)), "contact", source_flow) for line in lines
    ]
    return streams + (_lakes(world, terrain, drainage, owner >= 0, 2 * channel_width(flow)) if lakes else [])


def _paths(drainage: Drainage, area: Grid, count: int) -> list[Array]:
    """The cells from each source to its outlet, longest first. A source is where the area first passes a limit."""
    receivers = drainage.receivers
    inner = np.flatnonzero((receivers != np.arange(len(receivers))) & (area >= _MIN_SOURCE_AREA))
    largest_inflow = np.zeros_like(area)
    np.maximum.at(largest_inflow, receivers[inner], area[inner])
    sources = inner[:0]
    for limit in np.geomspace(max(area.max() / 2, _MIN_SOURCE_AREA), _MIN_SOURCE_AREA, 120):
        sources = inner[(area[inner] >= limit) & (largest_inflow[inner] < limit)]
        if len(sources) >= count:
            break
    paths = []
    for source in sources:
        path = [source]
        while receivers[path[-1]] != path[-1]:
            path.append(receivers[path[-1]])
        paths.append(np.array(path))
    return sorted(paths, key=len, reverse=True)


def _lakes(world: World, terrain: Terrain, drainage: Drainage, river: Array, smallest: float) -> list[Controller]:
    """Pools for the wide, deep depressions on a river. Rivers cut through the smaller ones."""
    from rasterio.features import shapes

    spill = drainage.highest_downstream(terrain.heights)
    depth = spill - terrain.heights
    labels, _ = ndimage.label(ndimage.binary_opening(depth > 0, np.ones((2, 2), bool)))
    least = max(smallest / terrain.cell_size, max(terrain.shape) / 60, 4) ** 2
    pools = []
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        lake = labels[box] == label
        if lake.sum() < least or depth[box][lake].max() < 1 or not river.reshape(terrain.shape)[box][lake].any():
            continue
        corner = np.array([box[0].start, box[1].start])
        if not world.is_dry(terrain.to_metres(np.argwhere(lake) + corner)).mean() > 0.5:
            continue
        shape, _ = next(shapes(lake.astype(np.uint8), lake))
        ring = terrain.to_metres(np.array(shape["coordinates"][0])[:, ::-1] + corner - 0.5)
        ring = evenly_spaced(ring, max(terrain.cell_size, lengths_along(ring)[-1] / 200), smoothing=terrain.cell_size)
        pools.append(Controller(_stroke(np.column_stack([ring, np.full(len(ring), spill[box][lake].min())])), "pool"))
    return pools


def _stroke(points: Points) -> Stroke:
    return tuple(map(tuple, np.round(points, 2).tolist()))
