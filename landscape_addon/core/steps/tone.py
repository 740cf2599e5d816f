from __future__ import annotations

import numpy as np

from ..common.errors import LandscapeError
from ..model.access import HEIGHTS
from ..model.declaration import declaration
from ..model.settings import Choice, Number, setting
from ..model.step import Context, Reach, Step
from ..model.world import Terrain, World

_PARTS = {"all": "The whole surface", "crests": "Only lower what stands out", "hollows": "Only fill what is sunk in"}


def _reach(terrain: Terrain, radius: float | None) -> Reach:
    from ..terrain.tone import reach_of

    return Reach(reach_of(terrain, radius or max(terrain.size) / 100))


@declaration
class Smooth(Step):
    """Soften the forms that are smaller than a radius."""

    type = "smooth"
    label = "Smooth"
    group = "Shape"
    heading = "Adjust"
    icon = "MOD_SMOOTH"
    tiling = "local"
    reads = writes = (HEIGHTS,)

    radius: float | None = setting(
        None, Number("Radius", "Smaller forms vanish. Automatic: a hundredth of the terrain", low=0.001, unit="m")
    )
    amount: float = setting(1.0, Number("Amount", "The share of their height that they lose", low=0, high=1))
    part: str = setting("all", Choice("Part", "What is smoothed", options=_PARTS))

    def locality(self, terrain: Terrain) -> Reach:
        return _reach(terrain, self.radius)

    def apply(self, world: World, context: Context) -> World:
        from ..terrain.tone import smoothed

        terrain = world.terrain
        change = smoothed(terrain, context.choose("radius", self.radius, max(terrain.size) / 100)) - terrain.heights
        if self.part != "all":
            change = np.minimum(change, 0) if self.part == "crests" else np.maximum(change, 0)
        return world.with_heights(terrain.heights + change * np.float32(self.amount))


@declaration
class Sharpen(Step):
    """Bring out crests and gullies that are smaller than a radius."""

    type = "sharpen"
    label = "Sharpen"
    group = "Shape"
    heading = "Adjust"
    icon = "SHARPCURVE"
    tiling = "local"
    reads = writes = (HEIGHTS,)

    radius: float | None = setting(
        None, Number("Radius", "Smaller forms grow. Automatic: a hundredth of the terrain", low=0.001, unit="m")
    )
    amount: float = setting(0.5, Number("Amount", "The share of their height that they gain", low=0, high=5))

    def locality(self, terrain: Terrain) -> Reach:
        return _reach(terrain, self.radius)

    def apply(self, world: World, context: Context) -> World:
        from ..terrain.tone import smoothed

        terrain = world.terrain
        detail = terrain.heights - smoothed(terrain, context.choose("radius", self.radius, max(terrain.size) / 100))
        return world.with_heights(terrain.heights + detail * np.float32(self.amount))


@declaration
class Curve(Step):
    """Pass the heights through a curve, to widen plains, level plateaus or set the range.

    The curve runs smoothly through three points. At 0.25, 0.5 and 0.75 they change nothing.
    """

    type = "curve"
    label = "Height Curve"
    group = "Shape"
    heading = "Adjust"
    icon = "FCURVE"
    tiling = "local"
    reads = writes = (HEIGHTS,)

    lowlands: float = setting(0.25, Number("Lowlands", "Where ground a quarter of the way up goes", low=0, high=1))
    midlands: float = setting(0.5, Number("Midlands", "Where ground halfway up goes", low=0, high=1))
    highlands: float = setting(
        0.75, Number("Highlands", "Where ground three quarters of the way up goes", low=0, high=1)
    )
    bottom: float | None = setting(
        None, Number("Bottom", "The new height of the lowest ground. Automatic: as it is", unit="m", advanced=True)
    )
    top: float | None = setting(
        None,
        Number("Top", "The new height of the highest ground. Automatic: the relief is kept", unit="m", advanced=True),
    )

    def apply(self, world: World, context: Context) -> World:
        from ..terrain.tone import curved

        heights = world.terrain.heights
        lowest, relief = world.terrain.span[0], world.terrain.relief
        bottom = context.choose("bottom", self.bottom, lowest)
        top = context.choose("top", self.top, bottom + relief)
        if top < bottom:
            raise LandscapeError(f"'top' ({top:g}) is below 'bottom' ({bottom:g})")
        shares = curved((heights - lowest) / (relief or 1), (0, self.lowlands, self.midlands, self.highlands, 1))
        return world.with_heights(bottom + shares * (top - bottom))
