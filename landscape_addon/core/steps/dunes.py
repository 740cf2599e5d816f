from __future__ import annotations

import math

from ..model.access import HEIGHTS
from ..model.declaration import declaration
from ..model.settings import SEED, Number, setting
from ..model.step import Context, Step
from ..model.world import World


@declaration
class Dunes(Step):
    """Cover the ground with sand dunes, whose slip faces look away from the wind."""

    type = "dunes"
    label = "Dunes"
    group = "Shape"
    icon = "FORCE_WIND"
    reads = writes = (HEIGHTS,)

    spacing: float | None = setting(
        None, Number("Spacing", "From crest to crest. Automatic: a tenth of the terrain", low=0.01, unit="m")
    )
    height: float | None = setting(
        None, Number("Height", "From trough to crest. Automatic: an eighth of the spacing", low=0, high=1e5, unit="m")
    )
    wind: float = setting(270.0, Number("Wind", "Where it blows from, clockwise from north", low=0, high=360, unit="°"))
    irregularity: float = setting(
        0.8,
        Number(
            "Irregularity", "0 gives long, even ridges; 1 gives winding crests that fork", low=0, high=1, advanced=True
        ),
    )
    seed: int = setting(0, SEED)

    def apply(self, world: World, context: Context) -> World:
        from ..terrain.dunes import dunes

        terrain = world.terrain
        spacing = context.choose("spacing", self.spacing, max(terrain.size) / 10)
        if spacing < 4 * terrain.cell_size:
            context.warn(f"Dunes {spacing:g} m apart do not show on cells of {terrain.cell_size:g} m.")
            return world
        sand = dunes(
            terrain,
            spacing=spacing,
            height=context.choose("height", self.height, spacing / 8),
            wind=math.radians(self.wind),
            irregularity=self.irregularity,
            seed=self.seed,
            progress=context.progress,
        )
        return world.with_heights(terrain.heights + sand)
