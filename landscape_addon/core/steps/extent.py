from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..common.errors import LandscapeError
from ..grid.window import Window
from ..model import maps
from ..model.access import EVERYTHING, HEIGHTS
from ..model.declaration import declaration
from ..model.settings import Integer, Number, Vector, setting
from ..model.step import Context, Step
from ..model.world import MAX_TILED, Terrain, World

_FEWEST = 4


@declaration
class Crop(Step):
    """Keep a rectangle of the terrain, whose middle becomes the new origin.

    Maps, instances, water and the georeference are cropped with it.
    """

    type = "crop"
    label = "Crop"
    group = "Shape"
    heading = "Adjust"
    icon = "FULLSCREEN_EXIT"
    tiling = "never"
    crops = True
    reads = writes = EVERYTHING

    center: tuple[float, ...] = setting((0.0, 0.0), Vector("Centre", "The middle of what is kept", size=2, unit="m"))
    width: float | None = setting(
        None, Number("Width", "West to east. Automatic: half the terrain", low=0.01, unit="m")
    )
    length: float | None = setting(
        None, Number("Length", "South to north. Automatic: half the terrain", low=0.01, unit="m")
    )

    def apply(self, world: World, context: Context) -> World:
        from ..terrain.cropping import cropped_features, cropped_map, cropped_surfaces

        terrain = world.terrain
        width = context.choose("width", self.width, terrain.size[0] / 2)
        length = context.choose("length", self.length, terrain.size[1] / 2)
        rows = _span(-self.center[1], length, terrain.shape[0], terrain.cell_size)
        cols = _span(self.center[0], width, terrain.shape[1], terrain.cell_size)
        window, place = Window(terrain.shape, (rows.start, rows.stop), (cols.start, cols.stop)), terrain.georeference
        place = place and replace(place, bounds=window.bounds(place.bounds))
        kept = Terrain(terrain.heights[rows, cols].copy(), terrain.cell_size, place)
        if max(width - kept.size[0], length - kept.size[1]) > terrain.cell_size:
            context.warn(f"The rectangle passes the edge, so only {kept.size[0]:g} × {kept.size[1]:g} m are kept.")
        middle = np.array([terrain.xs[cols].mean(), terrain.ys[rows].mean(), 0])
        moved = (replace(group, positions=group.positions - middle) for group in world.instances)
        cropped = replace(
            world,
            ground=kept,
            maps={name: cropped_map(grid, window, numbers=name == maps.CLASS) for name, grid in world.maps.items()},
            instances=tuple(group.where(kept.contains(group.positions)) for group in moved),
            surfaces=cropped_surfaces(world.surfaces, kept, middle),
            features=tuple(cropped_features(world.features, kept, middle)),
        )
        cropped = cropped.with_insets_of(world, (middle[0], middle[1]))
        samples = context.resolution(max(kept.shape))
        return cropped if samples == max(kept.shape) else cropped.with_terrain(cropped.terrain.resampled(samples))


def _span(middle: float, length: float, count: int, cell_size: float) -> slice:
    start = round((middle - length / 2) / cell_size + count / 2)
    span = slice(max(start, 0), min(start + round(length / cell_size), count))
    if span.stop - span.start < _FEWEST:
        raise LandscapeError(
            f"the rectangle holds fewer than {_FEWEST} cells of {cell_size:g} m a side. "
            "Enlarge it, or move its 'center' onto the terrain."
        )
    return span


@declaration
class Resample(Step):
    """Put the same ground on more or fewer samples.

    It adds no detail; follow it with hydraulic erosion for that.
    """

    type = "resample"
    label = "Resample"
    group = "Shape"
    heading = "Adjust"
    icon = "MESH_GRID"
    tiling = "local"
    reads = writes = (HEIGHTS,)

    resolution: int = setting(
        1024,
        Integer(
            "Resolution", "Samples along the longer side. Over 8192 needs a tiled build", low=_FEWEST, high=MAX_TILED
        ),
    )

    def apply(self, world: World, context: Context) -> World:
        return world.with_terrain(world.terrain.resampled(context.held(self.resolution)))
