from __future__ import annotations

import math

from ..model import maps
from ..model.access import HEIGHTS
from ..model.declaration import declaration
from ..model.settings import SEED, Number, setting
from ..model.step import Context, Reach, Step
from ..model.world import Terrain, World


@declaration
class Terrace(Step):
    """Step the slopes into benches and cliffs, as rock strata or terraced fields.

    Writes the map `strata`, which is 1 on the cliffs and suits an Erode step's hardness map.
    """

    type = "terrace"
    label = "Terrace"
    group = "Shape"
    icon = "IPO_CONSTANT"
    tiling = "local"
    reads = (HEIGHTS,)
    writes = (HEIGHTS, maps.STRATA)

    height: float | None = setting(
        None,
        Number(
            "Step Height",
            "From one bench to the next. Automatic: an eighth of the relief",
            low=0.01,
            high=1e5,
            unit="m",
        ),
    )
    sharpness: float = setting(
        0.6, Number("Sharpness", "How flat the benches and how steep the cliffs are", low=0, high=1)
    )
    irregularity: float = setting(
        0.6,
        Number("Irregularity", "0 gives even, level terraces; 1 gives beds of very different thickness", low=0, high=1),
    )
    dip: float = setting(0.0, Number("Dip", "How steeply the beds are tilted", low=0, high=60, unit="°", advanced=True))
    dip_direction: float = setting(
        90.0,
        Number("Dip To", "The way they fall, clockwise from north", low=0, high=360, unit="°", advanced=True),
    )
    seed: int = setting(0, SEED)

    def locality(self, terrain: Terrain) -> Reach:
        return Reach(1)

    def apply(self, world: World, context: Context) -> World:
        from ..terrain.strata import terraced

        terrain = world.terrain
        fall, direction = math.tan(math.radians(self.dip)), math.radians(self.dip_direction)
        heights, strata = terraced(
            terrain,
            thickness=context.choose("height", self.height, max(terrain.relief / 8, 0.01)),
            sharpness=self.sharpness,
            irregularity=self.irregularity,
            dip=(fall * math.sin(direction), fall * math.cos(direction)),
            seed=self.seed,
        )
        return world.with_heights(heights).with_maps({maps.STRATA: strata})
