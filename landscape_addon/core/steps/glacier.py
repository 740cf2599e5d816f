from __future__ import annotations

from ..model.access import HEIGHTS
from ..model.declaration import declaration
from ..model.settings import SEED, Number, setting
from ..model.step import Context, Step
from ..model.world import World


@declaration
class Glacier(Step):
    """Widen the valleys into the U-shaped troughs that glaciers leave.

    Put it after fluvial erosion. Side valleys are left hanging, and basins along the floors can hold lakes or fjords.
    """

    type = "glacier"
    label = "Glacial Valleys"
    group = "Shape"
    icon = "FREEZE"
    reads = writes = (HEIGHTS,)

    width: float | None = setting(
        None, Number("Width", "Of the largest trough. Automatic: a sixth of the terrain", low=0.01, unit="m")
    )
    depth: float | None = setting(
        None,
        Number("Depth", "How far its floor is lowered. Automatic: a tenth of the relief", low=0, high=1e5, unit="m"),
    )
    reach: float = setting(0.5, Number("Reach", "How far the ice went up the side valleys", low=0, high=1))
    seed: int = setting(0, SEED)

    def apply(self, world: World, context: Context) -> World:
        from ..terrain.glacial import glaciated

        terrain = world.terrain
        heights = glaciated(
            terrain,
            width=context.choose("width", self.width, max(terrain.size) / 6),
            depth=context.choose("depth", self.depth, terrain.relief / 10),
            reach=self.reach,
            seed=self.seed,
            progress=context.progress,
        )
        return world.with_heights(heights)
