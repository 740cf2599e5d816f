from __future__ import annotations

import numpy as np

from ..common.errors import LandscapeError
from ..common.files import read_array
from ..common.types import Array
from ..grid.resample import resample
from ..model.access import HEIGHTS
from ..model.declaration import declaration
from ..model.settings import Data, Number, setting
from ..model.step import Context, Step
from ..model.world import World


@declaration
class Sculpt(Step):
    """Keep what you sculpt on the terrain's mesh.

    This step appears by itself when you leave Sculpt or Edit Mode. It adds the heights that you changed to whatever
    ground the steps before it make.
    """

    type = "sculpt"
    label = "Sculpt"
    group = "Sketch"
    icon = "SCULPTMODE_HLT"
    reads = writes = (HEIGHTS,)

    strength: float = setting(1.0, Number("Strength", "How much of the sculpting is applied", low=-10, high=10))
    offsets: str | Array = setting("", Data("Offsets", "A grid of metres to add, north on top", source="stored"))
    details: str | Array = setting(
        "", Data("Details", "Rows of x, y, metres to add and spacing, for points of insets", source="stored")
    )

    def apply(self, world: World, context: Context) -> World:
        if not len(self.offsets):
            context.note("Sculpt the terrain in Sculpt Mode. The result is kept when you leave it.")
            return world
        offsets = read_array(self.offsets)
        if offsets.ndim != 2 or min(offsets.shape) < 2 or not np.isfinite(offsets).all():
            raise LandscapeError("'offsets' must be a grid of finite numbers")
        terrain = world.terrain
        world = world.with_heights(
            terrain.heights + self.strength * resample(offsets.astype(np.float32), terrain.shape, cubic=True)
        )
        return self._detailed(world) if len(self.details) and world.insets else world

    def _detailed(self, world: World) -> World:
        from scipy.spatial import cKDTree

        rows = read_array(self.details)
        if rows.ndim != 2 or rows.shape[1] != 4 or not np.isfinite(rows).all():
            raise LandscapeError("'details' must be rows of four finite numbers")
        places, first, place = np.unique(rows[:, :2], axis=0, return_index=True, return_inverse=True)
        points = world.inset_points()
        shown = points[:, :2] + (0 if world.insets is None or world.insets.shifts is None else world.insets.shifts)
        gap, nearest = cKDTree(places).query(shown, distance_upper_bound=rows[:, 3].max())
        near = np.flatnonzero(np.isfinite(gap))
        near = near[gap[near] < 0.75 * rows[first[nearest[near]], 3]]
        points[near, 2] += self.strength * np.bincount(place.ravel(), rows[:, 2])[nearest[near]]
        return world.with_inset(points[:, 2])
