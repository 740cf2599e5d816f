from __future__ import annotations

from ..model.access import HEIGHTS
from ..model.declaration import declaration
from ..model.settings import SEED, Number, Vector, setting
from ..model.step import Context, Step
from ..model.world import World


@declaration
class Volcano(Step):
    """Raise a cone that steepens towards a crater.

    Follow it with hydraulic erosion for the gullies down its flanks.
    """

    type = "volcano"
    label = "Volcano"
    group = "Shape"
    icon = "CONE"
    reads = writes = (HEIGHTS,)

    center: tuple[float, ...] = setting((0.0, 0.0), Vector("Centre", "Where the vent is", size=2, unit="m"))
    radius: float | None = setting(
        None, Number("Radius", "To its foot. Automatic: 40% of the terrain", low=0.01, unit="m")
    )
    height: float | None = setting(
        None,
        Number("Height", "Of the rim above the ground. Automatic: a third of the radius", low=0, high=1e6, unit="m"),
    )
    crater: float = setting(
        0.1, Number("Crater", "Its radius as a share of the cone's", low=0, high=0.7, advanced=True)
    )
    seed: int = setting(0, SEED)

    def apply(self, world: World, context: Context) -> World:
        from ..terrain.forms import volcano

        terrain = world.terrain
        radius = context.choose("radius", self.radius, 0.4 * min(terrain.size))
        height = context.choose("height", self.height, radius / 3)
        cone = volcano(terrain, center=self.center, radius=radius, crater=self.crater, seed=self.seed)
        if not cone.any():
            context.warn("The volcano covers none of the terrain.")
        return world.with_heights(terrain.heights + cone * height)
