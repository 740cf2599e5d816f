from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array, Grid, Points
from ..formats.grids import read_placed_map
from ..grid.resample import resample
from ..model import maps
from ..model.access import HEIGHTS, Access
from ..model.declaration import declaration
from ..model.settings import SEED, Choice, Data, Flag, MapName, Number, Stroke, Strokes, check_order, setting
from ..model.step import Context, Reach, Step
from ..model.world import Terrain, World

_SOURCES = {
    "height": "Between two heights",
    "slope": "Between two slopes",
    "aspect": "Slopes that face a compass direction",
    "curvature": "Crests; inverted, hollows",
    "flow": "Where water gathers",
    "sunlight": "Ground that gets much sun; inverted, shade",
    "water": "Near streams, lakes and the sea",
    "stroke": "Near drawn lines",
    "outline": "Inside drawn outlines",
    "noise": "Random patches",
    "image": "A picture, placed by its coordinates or else laid over the terrain, north on top",
    "paint": "An attribute painted on the terrain",
    "map": "A map that an earlier step made",
}
_FROM_HEIGHTS = "height", "slope", "aspect", "curvature", "flow", "sunlight"
_COMBINE: dict[str, tuple[str, Callable[[Grid, Grid], Grid]]] = {
    "replace": ("Start the map anew", lambda old, new: new),
    "intersect": ("Where both are", lambda old, new: old * new),
    "union": ("Where either is", lambda old, new: old + new - old * new),
    "subtract": ("Where the map is and this is not", lambda old, new: old * (1 - new)),
}


def _for(*sources: str) -> dict[str, Any]:
    return {"when": {"source": sources}}


@declaration
class Mask(Step):
    """Make a map from 0 to 1 that later steps can take as their mask.

    Several Mask steps with the same `output` build one map between them: give each after the first a way to `combine`.
    """

    type = "mask"
    label = "Mask"
    group = "Mask"
    icon = "MOD_MASK"
    tiling = "either"

    source: str = setting("height", Choice("From", "What the mask is made of", options=_SOURCES))
    min_height: float | None = setting(
        None,
        Number("Min Height", "Automatic: halfway up, or no limit if a maximum is given", unit="m", **_for("height")),
    )
    max_height: float | None = setting(None, Number("Max Height", "Automatic: no limit", unit="m", **_for("height")))
    min_slope: float = setting(
        0.0, Number("Min Slope", "Flatter ground is left out", low=0, high=90, unit="°", **_for("slope"))
    )
    max_slope: float = setting(
        20.0, Number("Max Slope", "Steeper ground is left out", low=0, high=90, unit="°", **_for("slope"))
    )
    direction: float = setting(
        180.0, Number("Direction", "Clockwise from north", low=0, high=360, unit="°", **_for("aspect"))
    )
    coverage: float = setting(
        0.4,
        Number(
            "Coverage",
            "The share of the terrain that is taken",
            low=0,
            high=1,
            **_for("aspect", "curvature", "flow", "sunlight", "noise"),
        ),
    )
    size: float | None = setting(
        None,
        Number(
            "Size",
            "Width of the forms. Automatic: by the terrain's size",
            low=0.01,
            unit="m",
            **_for("curvature", "noise"),
        ),
    )
    distance: float | None = setting(
        None,
        Number(
            "Distance",
            "How far the mask reaches. Automatic: by the terrain's size",
            low=0.01,
            unit="m",
            **_for("water", "stroke"),
        ),
    )
    strokes: tuple[Stroke, ...] = setting(
        (), Strokes("Strokes", "The lines or outlines", need_heights=False, **_for("stroke", "outline"))
    )
    image: str | Array = setting("", Data("Image", "White is 1 and black is 0", source="image", **_for("image")))
    paint: str | Array = setting(
        "", Data("Attribute", "White is 1 and black is 0", source="attribute", **_for("paint"))
    )
    map: str = setting("", MapName("Map", "The map to take, cut off at 0 and 1", **_for("map")))
    softness: float = setting(
        0.3, Number("Softness", "How gradual the edge is. Pictures and maps keep their own", low=0, high=1)
    )
    invert: bool = setting(False, Flag("Invert", "Take the rest of the terrain instead", advanced=True))
    output: str = setting(
        "mask", MapName("Map Name", "The name by which later steps take this mask", advanced=True, is_output=True)
    )
    combine: str = setting(
        "replace",
        Choice(
            "Combine",
            "What to do with an earlier map of that name",
            options={k: v[0] for k, v in _COMBINE.items()},
            advanced=True,
        ),
    )
    latitude: float = setting(
        45.0,
        Number(
            "Latitude",
            "Sets the sun's path; negative in the south",
            low=-85,
            high=85,
            unit="°",
            advanced=True,
            **_for("sunlight"),
        ),
    )
    seed: int = setting(0, replace(SEED, **_for("noise")))

    def more_access(self, access: Access) -> Access:
        if self.combine != "replace":
            access = access.also(reads=access.writes)
        if self.source == "water":
            return access.also(reads=[maps.WATER])
        return access.also(reads=[HEIGHTS]) if self.source in _FROM_HEIGHTS else access

    def locality(self, terrain: Terrain) -> Reach | None:
        return Reach(1) if self.source in ("height", "slope", "aspect", "noise", "map") else None

    def apply(self, world: World, context: Context) -> World:
        if not self.output:
            raise LandscapeError("'output' is empty. Give the mask a name.")
        values = np.clip(self._values(world, context), 0, 1)
        if self.invert:
            values = 1 - values
        if self.combine != "replace":
            values = _COMBINE[self.combine][1](
                np.clip(world.map(self.output), 0, 1), resample(values, world.terrain.shape)
            )
        return world.with_maps({self.output: values})

    def _values(self, world: World, context: Context) -> Grid:
        from ..grid.filters import slope
        from ..masks import measures

        terrain = world.terrain
        extent = max(terrain.size)
        match self.source:
            case "height":
                low, high = terrain.span
                least = self.min_height
                if self.max_height is None:
                    least = context.choose("min_height", least, (low + high) / 2)
                check_order("height", least, self.max_height)
                return measures.between(terrain.heights, least, self.max_height, 0.4 * self.softness * (high - low))
            case "slope":
                check_order("slope", self.min_slope, self.max_slope)
                limits = self.min_slope or None, self.max_slope if self.max_slope < 90 else None
                return measures.between(slope(terrain.heights, terrain.cell_size), *limits, 20 * self.softness)
            case "aspect":
                away, sloping = measures.facing(terrain, self.direction)
                return measures.between(away, None, 180 * self.coverage, 120 * self.softness) * sloping
            case "water" | "stroke":
                reach = context.choose("distance", self.distance, extent / 20)
                return measures.between(self._distance(world), None, reach, 2 * self.softness * reach)
            case "outline":
                inside = measures.depth_inside(terrain, self._lines(least_points=3))
                return measures.between(inside, 0, None, self.softness * max(float(inside.max()), 0))
            case "image" | "paint":
                return self._picture(world, context)
            case "map":
                return world.map(self.map)
        return self._highest(terrain, self._measure(world, context))

    def _measure(self, world: World, context: Context) -> Grid:
        from ..grid.filters import blur
        from ..grid.flow import drainage_area
        from ..grid.noise import Fractal
        from ..masks import measures

        terrain = world.terrain
        extent = max(terrain.size)
        if self.source == "sunlight":
            return measures.sunlight(terrain, self.latitude)
        if self.source == "curvature":
            return measures.convexity(terrain, context.choose("size", self.size, extent / 25))
        if self.source == "flow":
            area = np.sqrt(drainage_area(terrain.heights, terrain.cell_size), dtype=np.float32)
            return np.log(np.maximum(blur(area, max(max(terrain.shape) / 400, 0.7)), 1e-6))
        size = context.choose("size", self.size, extent / 8)
        return Fractal(wavelength=2 * size, octaves=6, seed=self.seed).on_grid(*terrain.axes)

    def _highest(self, terrain: Terrain, values: Grid) -> Grid:
        """The `coverage` share of the ground on which the values are greatest."""
        from ..masks.measures import between

        if self.coverage in (0, 1):
            return np.full_like(values, self.coverage)
        own, stride = terrain.own, 1 + terrain.window.whole[0] // 512
        own_values = values[own.within(terrain.window)][
            -own.rows[0] % stride :: stride, -own.cols[0] % stride :: stride
        ]
        some = np.empty([-(-side // stride) for side in own.whole], values.dtype)
        for part, picked in terrain.gathered(lambda: (own, own_values)):
            some[-(-part.rows[0] // stride) :, -(-part.cols[0] // stride) :][: len(picked), : picked.shape[1]] = picked
        return between(values, float(np.quantile(some, 1 - self.coverage)), None, 3 * self.softness * float(some.std()))

    def _distance(self, world: World) -> Grid:
        from ..grid.filters import distance_to
        from ..masks import measures

        if self.source == "stroke":
            return measures.distance_to_lines(world.terrain, self._lines(least_points=1))
        if maps.WATER not in world.maps or not (world.map(maps.WATER) > 0.5).any():
            raise LandscapeError("there is no water yet. Put a Stream, Lakes or Sea step before this one.")
        return distance_to(world.map(maps.WATER) > 0.5, world.terrain.cell_size)

    def _lines(self, *, least_points: int) -> list[Points]:
        lines = [np.array(stroke) for stroke in self.strokes if len(stroke) >= least_points]
        if not lines:
            needed = "an outline of three points or more" if least_points > 1 else "one"
            raise LandscapeError(f"there is no usable stroke in 'strokes'. Draw {needed}.")
        return lines

    def _picture(self, world: World, context: Context) -> Grid:
        value = self.image if self.source == "image" else self.paint
        if not len(value):
            context.warn(
                "The mask is empty until you " + ("choose an image." if self.source == "image" else "paint it.")
            )
            return np.zeros(world.terrain.shape, np.float32)
        return read_placed_map(value, f"'{self.source}'", world.terrain, context)
