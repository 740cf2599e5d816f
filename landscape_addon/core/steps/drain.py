from __future__ import annotations

import math

from ..model.access import HEIGHTS
from ..model.declaration import declaration
from ..model.settings import Number, setting
from ..model.step import Context, Step
from ..model.world import World


@declaration
class Drain(Step):
    """Cut an outlet from every pit, digging as little as possible.

    Water can then run from anywhere to the edge without rising. Channels are one cell wide, and nothing is raised.
    """

    type = "drain"
    label = "Drain"
    group = "Shape"
    heading = "Adjust"
    icon = "MOD_DYNAMICPAINT"
    reads = writes = (HEIGHTS,)

    max_cut: float | None = setting(
        None, Number("Max Cut", "Pits that need a deeper cut are left for lakes. Automatic: no limit", low=0, unit="m")
    )
    sea_level: float | None = setting(
        None, Number("Sea Level", "Pits below this height are left. Automatic: no sea", unit="m", advanced=True)
    )

    def apply(self, world: World, context: Context) -> World:
        from ..terrain.breaching import breached

        heights, count, left = breached(
            world.terrain.heights,
            deepest=math.inf if self.max_cut is None else self.max_cut,
            sea_level=-math.inf if self.sea_level is None else self.sea_level,
            progress=context.progress,
        )
        context.note(f"{count:,} pit{'s' * (count != 1)} breached" + (f", {left:,} left" if left else ""))
        return world.with_heights(heights)
