from __future__ import annotations

from dataclasses import dataclass

from ..settings import SEED, Choice, Integer, Number, setting
from ..step import Context, Step
from ..world import World

METHODS = {"fluvial": "Rivers cut branching valleys and leave sharp ridges"}


@dataclass(frozen=True, kw_only=True, eq=False)
class Erode(Step):
    """Wear the terrain down as water and gravity would."""

    type = "erode"
    label = "Erode"
    group = "Shape"
    icon = "MOD_FLUIDSIM"

    method: str = setting("fluvial", Choice("Method", "What wears the ground", options=METHODS))
    strength: float = setting(1.0, Number("Strength", "How deeply the ground is worn", low=0, high=10))
    iterations: int = setting(8, Integer("Iterations", "Time steps", low=1, high=10000, advanced=True))
    seed: int = setting(0, SEED)

    def apply(self, world: World, context: Context) -> World:
        from ..terrain.fluvial import erode, flow_map

        heights, sediment = erode(
            world.terrain, iterations=self.iterations, strength=self.strength, seed=self.seed, progress=context.progress
        )
        return world.with_heights(heights).with_maps({"flow": flow_map(heights), "sediment": sediment})
