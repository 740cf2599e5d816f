from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..common.types import Grid
from ..model import maps
from ..model.access import CRESTS, HEIGHTS, Access
from ..model.declaration import declaration
from ..model.settings import SEED, Choice, Flag, Integer, MapName, Number, setting
from ..model.step import Context, Step
from ..model.world import World

if TYPE_CHECKING:
    from ..terrain.fluvial import Rivers
    from ..terrain.hydraulic import Runoff
    from ..terrain.scales import FineLevel

METHODS = {
    "fluvial": "Rivers reshape the land into branching valleys and ridges",
    "hydraulic": "Rain cuts gullies into the slopes and spreads fans below them",
    "thermal": "Cliffs crumble into slopes of scree",
}
_USUAL_ITERATIONS = 8
_TOLERATED_LOSS = 0.1
"""The share of a drawn crest's height above the lowest ground that may go without a warning."""
_WATER = "fluvial", "hydraulic"


def _for(*methods: str, advanced: bool = True) -> dict[str, Any]:
    return {"when": {"method": methods}, "advanced": advanced}


@declaration
class Erode(Step):
    """Wear the terrain down as rivers, rain or frost would.

    Fluvial and hydraulic erosion write the maps `flow` (0 to 1) and `sediment` (metres); thermal erosion writes `scree`
    (metres). They work well in that order. To keep the shape of an imported terrain, use hydraulic alone.
    """

    type = "erode"
    label = "Erode"
    group = "Shape"
    icon = "MOD_FLUIDSIM"
    tiling = "both"
    reads, writes = (HEIGHTS, CRESTS), (HEIGHTS,)

    method: str = setting("fluvial", Choice("Method", "What wears the ground", options=METHODS))
    strength: float = setting(
        1.0,
        Number("Strength", "How far valleys cut back into the land", low=0, high=10, **_for("fluvial", advanced=False)),
    )
    valley_size: float | None = setting(
        None,
        Number(
            "Valley Size",
            "From ridge to ridge across a side valley. Automatic: a tenth of the terrain",
            low=0.01,
            unit="m",
            **_for("fluvial", advanced=False),
        ),
    )
    depth: float | None = setting(
        None,
        Number(
            "Depth",
            "How much is worn off steep ground. Automatic: by the relief and the iterations",
            low=0,
            high=1e5,
            unit="m",
            **_for("hydraulic", "thermal", advanced=False),
        ),
    )
    gully_size: float | None = setting(
        None,
        Number(
            "Gully Size",
            "Width of the largest gullies. Automatic: a fortieth of the terrain",
            low=0.01,
            unit="m",
            **_for("hydraulic", advanced=False),
        ),
    )
    deposition: float = setting(
        0.5,
        Number(
            "Deposition", "How much settles as fans and flat floors", low=0, high=1, **_for(*_WATER, advanced=False)
        ),
    )
    talus_angle: float = setting(
        34.0,
        Number(
            "Talus Angle",
            "The slope at which debris rests",
            low=1,
            high=85,
            unit="°",
            **_for("thermal", advanced=False),
        ),
    )
    keep_crests: bool = setting(
        False,
        Flag("Keep Crests", "Drawn skylines, ridges and ranges keep their height", initial=True, advanced=True),
    )
    meander: float = setting(
        0.0,
        Number(
            "Meander",
            "How much gullies wind. At 0 they follow the grid",
            low=0,
            high=2,
            initial=1.0,
            **_for("hydraulic"),
        ),
    )
    iterations: int = setting(
        _USUAL_ITERATIONS,
        Integer(
            "Iterations",
            "Time steps at each scale. More wear more, unless a depth is set",
            low=1,
            high=10000,
            advanced=True,
        ),
    )
    detail: float = setting(
        0.5, Number("Detail", "How deep small gullies are beside large ones", low=0, high=1, **_for(*_WATER))
    )
    max_slope: float | None = setting(
        None,
        Number(
            "Max Slope",
            "Valley sides slide down to about this. Automatic: by the terrain's own slopes",
            low=1,
            high=89,
            unit="°",
            **_for("fluvial"),
        ),
    )
    rounding: float = setting(
        0.0,
        Number(
            "Rounding", "Width over which soil creep rounds the crests", low=0, high=1e5, unit="m", **_for("fluvial")
        ),
    )
    rebound: float = setting(
        0.9,
        Number(
            "Rebound",
            "How much of the worn height ridges regain. 0 keeps plateaus flat",
            low=0,
            high=1,
            **_for("fluvial"),
        ),
    )
    uplift: float = setting(
        0.0, Number("Uplift", "How far the land rises while it erodes", low=0, high=1e5, unit="m", **_for("fluvial"))
    )
    sea_level: float | None = setting(
        None, Number("Sea Level", "Water ends its work at this height. Automatic: no sea", unit="m", **_for(*_WATER))
    )
    hardness_map: str = setting("", MapName("Hardness Map", "Ground resists where this map is 1", advanced=True))
    rain_map: str = setting("", MapName("Rain Map", "Full rain where this map is 1, none at 0", **_for(*_WATER)))
    uplift_map: str = setting(
        "", MapName("Uplift Map", "Full uplift where this map is 1, none at 0", **_for("fluvial"))
    )
    seed: int = setting(0, replace(SEED, **_for(*_WATER)))

    def more_access(self, access: Access) -> Access:
        if self.method == "thermal":
            return access.also(both=[maps.SCREE])
        return access.also(both=[maps.SEDIMENT], writes=[maps.FLOW])

    def apply(self, world: World, context: Context) -> World:
        from ..sketch.crests import CrestHolder
        from ..terrain.alluvium import flow_map

        terrain, hold = world.terrain, CrestHolder(world) if self.keep_crests else None
        if self.method == "thermal":
            return self._thermal(world, context, hold)
        if self.method == "fluvial":
            heights, sediment = replace(self._rivers(world, context), hold=hold).erode(terrain, context.progress)
        else:
            runoff = self._runoff(world, context).erode(terrain, context.progress)
            heights, sediment = runoff.heights, runoff.sediment
            deposits = float(np.maximum(heights - terrain.heights, 0).sum(dtype=np.float64)) * terrain.cell_size**2
            context.note(f"{deposits:,.0f} m³ settled and {runoff.carried_off:,.0f} m³ were carried off")
        heights = hold(heights) if hold else heights
        flow = flow_map(heights, _fraction(world, self.rain_map), -np.inf if self.sea_level is None else self.sea_level)
        sediment = _layered(world, maps.SEDIMENT, heights, sediment)
        return world.with_heights(heights).with_maps({maps.FLOW: flow, maps.SEDIMENT: sediment})

    def run(self, world: World, context: Context) -> World:
        from ..sketch.crests import worst_loss

        after = super().run(world, context)
        height, loss = (0.0, 0.0) if self.keep_crests else worst_loss(world, after)
        if loss > _TOLERATED_LOSS * height:
            context.warn(f"A drawn crest loses {loss:.3g} m of its {height:.3g} m. Turn on Keep Crests to keep it.")
        return after

    def finer(
        self, coarse: World, level: FineLevel, original: Grid, heights: Grid, sediment: Grid, context: Context
    ) -> Grid:
        """The heights in a window of a finer grid, worn further. `coarse` is the world that `apply` was given."""
        from ..terrain.thermal import relax_slopes

        if self.method == "fluvial":
            return context.once("rivers", lambda: self._rivers(coarse, context).beyond(coarse.terrain))(level, heights)
        if self.method == "hydraulic":
            wash = context.once("runoff", lambda: self._runoff(coarse, context).beyond(coarse.terrain))
            return wash(level, original, heights, level.fitted(sediment))
        depth, softness = context.once("rock", lambda: (self._depth(coarse, context, 0.015), self._softness(coarse)))
        solid = original - np.float32(depth) * (1 if softness is None else level.fitted(softness))
        return relax_slopes(
            np.maximum(heights, solid), solid, math.tan(math.radians(self.talus_angle)) * level.cell_size, 40
        )

    def _softness(self, world: World) -> Grid | None:
        hardness = _fraction(world, self.hardness_map)
        return None if hardness is None else 1 - hardness

    def _water_settings(self, world: World) -> dict[str, Any]:
        shared = {key: getattr(self, key) for key in ("iterations", "detail", "deposition", "seed")}
        shared["sea_level"] = -np.inf if self.sea_level is None else self.sea_level
        return {**shared, "softness": self._softness(world), "rain": _fraction(world, self.rain_map)}

    def _rivers(self, world: World, context: Context) -> Rivers:
        from ..terrain.fluvial import Rivers

        extent = max(world.terrain.size)
        return Rivers(
            strength=self.strength,
            valley_size=min(context.choose("valley_size", self.valley_size, extent / 10), extent),
            rebound=self.rebound,
            rounding=self.rounding,
            steepest=None if self.max_slope is None else math.tan(math.radians(self.max_slope)),
            uplift=self.uplift,
            uplift_map=_fraction(world, self.uplift_map),
            **self._water_settings(world),
        )

    def _runoff(self, world: World, context: Context) -> Runoff:
        from ..terrain.hydraulic import Runoff

        extent = max(world.terrain.size)
        size = min(context.choose("gully_size", self.gully_size, extent / 40), extent)
        return Runoff(
            depth=self._depth(world, context, 0.025),
            gully_size=size,
            meander=self.meander,
            **self._water_settings(world),
        )

    def _thermal(self, world: World, context: Context, hold: Callable[[Grid], Grid] | None) -> World:
        from ..terrain.thermal import weather

        talus, depth = math.tan(math.radians(self.talus_angle)), self._depth(world, context, 0.015)
        softness = self._softness(world)
        heights = weather(world.terrain, talus=talus, depth=depth, softness=softness, progress=context.progress)
        if depth and np.array_equal(heights, world.terrain.heights):
            context.warn("Nothing fell: no soft ground is steeper than the talus angle.")
        heights = hold(heights) if hold else heights
        scree = _layered(world, maps.SCREE, heights, np.maximum(heights - world.terrain.heights, 0))
        return world.with_heights(heights).with_maps({maps.SCREE: scree})

    def _depth(self, world: World, context: Context, share: float) -> float:
        relief = world.terrain.relief
        return context.choose("depth", self.depth, relief * min(share * self.iterations / _USUAL_ITERATIONS, 1))


def _fraction(world: World, name: str) -> Grid | None:
    return np.clip(world.map(name), 0, 1) if name else None


def _layered(world: World, name: str, heights: Grid, layer: Grid) -> Grid:
    """A new layer of debris on what is left of an earlier step's."""
    if name not in world.maps:
        return layer
    return layer + np.maximum(world.map(name) + np.minimum(heights - layer - world.terrain.heights, 0), 0)
