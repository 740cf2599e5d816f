from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model.access import FLOODING, HEIGHTS
from ..model.declaration import declaration
from ..model.settings import Flag, Number, setting
from ..model.step import Context, Step
from ..model.world import World


@declaration
class Sea(Step):
    """Flood the terrain up to a level, with beaches along the shore.

    Round an island the sea reaches to the horizon. The ground is not changed. Adds to the maps `water` and `wet`.
    """

    type = "sea"
    label = "Sea"
    group = "Water"
    icon = "MOD_OCEAN"
    reads = (HEIGHTS, *FLOODING)
    writes = FLOODING

    level: float | None = setting(
        None, Number("Level", "Height of the surface. Automatic: a quarter of the ground lies lower", unit="m")
    )
    inland: bool = setting(False, Flag("Flood Inland", "Also fill low ground that the sea cannot reach from the edge"))

    def run(self, world: World, context: Context) -> World:
        from ..water.still import add_sea, open_to_the_edge

        heights = world.terrain.heights
        level = context.choose("level", self.level, float(np.quantile(heights[::2, ::2], 0.25)))
        low = (heights < level) & (self.weights(world) >= 0.5)
        under = low if self.inland else open_to_the_edge(low)
        if not under.any():
            cause = (
                "The sea cannot reach the low ground. Try Flood Inland."
                if low.any()
                else "No ground lies below this level."
            )
            context.warn(cause)
            return world
        return replace(add_sea(world, level, under), look={**world.look, "sea_level": level})


@declaration
class Lakes(Step):
    """Fill the terrain's own depressions with water, up to where each would spill.

    The ground is not changed. A mask chooses whole lakes, by their deepest places. Adds to the maps `water` and `wet`.
    """

    type = "lakes"
    label = "Lakes"
    group = "Water"
    icon = "MATFLUID"
    reads = (HEIGHTS, *FLOODING)
    writes = FLOODING

    fill: float = setting(1.0, Number("Fill", "The share of each depression's depth that holds water", low=0, high=1))
    min_size: float | None = setting(
        None,
        Number(
            "Min Size",
            "Side of a square as large as the smallest lake. Automatic: by the terrain's size",
            low=0,
            unit="m",
        ),
    )
    min_depth: float = setting(1.0, Number("Min Depth", "Shallower depressions stay dry", low=0, high=1e4, unit="m"))

    def run(self, world: World, context: Context) -> World:
        from ..water.still import add_lakes, lake_levels

        side = context.choose("min_size", self.min_size, max(world.terrain.size) / 50)
        level, under, count = lake_levels(
            world, self.weights(world) >= 0.5, min_area=side**2, min_depth=self.min_depth, fill=self.fill
        )
        if not under.any():
            context.warn("No depression is this large and deep. Lower the limits, or erode less.")
            return world
        context.note(f"{count} lake{'s' * (count != 1)}")
        return add_lakes(world, level, under)
