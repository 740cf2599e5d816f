from __future__ import annotations

from ..model.access import HEIGHTS
from ..model.declaration import declaration
from ..model.settings import SEED, Number, setting
from ..model.step import Context, Step
from ..model.world import World


@declaration
class Island(Step):
    """Sink the terrain towards its edges, so that it stands in the sea.

    Follow it with a Sea step at the same level, and give that level to any Erode step between them.
    """

    type = "island"
    label = "Island"
    group = "Shape"
    icon = "SPHERECURVE"
    reads = writes = (HEIGHTS,)

    extent: float = setting(0.75, Number("Extent", "The share of the terrain's width that is land", low=0.05, high=1))
    falloff: float = setting(
        0.6, Number("Falloff", "The share of the way inland over which the land rises", low=0.02, high=1)
    )
    irregularity: float = setting(0.5, Number("Irregularity", "How deep the bays are", low=0, high=1))
    sea_level: float = setting(0.0, Number("Sea Level", "The height of the coast", unit="m", advanced=True))
    depth: float | None = setting(
        None,
        Number(
            "Depth",
            "Of the sea at the edge. Automatic: by the terrain's size",
            low=0.01,
            high=1e5,
            unit="m",
            advanced=True,
        ),
    )
    seed: int = setting(0, SEED)

    def apply(self, world: World, context: Context) -> World:
        from ..terrain.forms import island

        terrain = world.terrain
        if terrain.heights.max() <= self.sea_level:
            context.warn("No land is left: all of the terrain lies below the sea level.")
        heights = island(
            terrain,
            extent=self.extent,
            falloff=self.falloff,
            irregularity=self.irregularity,
            sea_level=self.sea_level,
            depth=context.choose("depth", self.depth, max(terrain.size) / 80),
            seed=self.seed,
        )
        return world.with_heights(heights)
