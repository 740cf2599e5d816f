from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..common.errors import LandscapeError, suggestion
from ..common.files import read_array
from ..common.types import Array, Points
from ..grid.resample import resample
from ..model import maps
from ..model.access import EARTHWORKS, WATER, Access
from ..model.declaration import declaration
from ..model.settings import (
    SEED,
    Choice,
    CollectionName,
    Data,
    File,
    Integer,
    Number,
    Stroke,
    Strokes,
    Text,
    Vector,
    setting,
)
from ..model.step import Context, Step
from ..model.world import Instances, World
from ..scatter.hashing import random_at
from ..scatter.species import model_name
from ..village import presets
from ..village.presets import KINDS, MOST_BUILDINGS, PRESETS, STYLES
from .scatter import SEASON

if TYPE_CHECKING:
    from ..village.growth import Growth
    from ..village.network import Network
    from ..village.settlement import Settlement

MAX_GRADE = Number("Max Grade", "No road is steeper", low=2, high=60, unit="%")
INTEREST = "interest"
"""The name of the map of all interests together, and with `_NAME` after it that of each."""


@declaration
class Pins(Strokes):
    """Buildings that the user places. Each stands at its first point and faces its last."""

    def check(self, value: Any) -> tuple[dict[str, Any], ...]:
        if not isinstance(value, list | tuple) or not all(isinstance(table, Mapping) for table in value):
            raise LandscapeError("must be a list of tables of kind and points")
        for number, table in enumerate(value, 1):
            for key in table.keys() - {"kind", "points"}:
                raise LandscapeError(
                    f"has the unknown key '{key}' in entry {number}. {suggestion(key, ['kind', 'points'])}"
                )
        kinds = [Choice("", "", options=KINDS).check(table.get("kind", "house")) for table in value]
        lines = super().check([table.get("points", ()) for table in value])
        return tuple({"kind": kind, "points": list(map(list, line))} for kind, line in zip(kinds, lines, strict=True))

    def describe(self) -> str:
        return f"tables of `kind` ({', '.join(f'`{kind}`' for kind in KINDS)}) and `points`"


@declaration
class Scenario(Text):
    def check(self, value: Any) -> str:
        text = super().check(value).strip()
        try:
            return text if presets.parse_scenario(text or "house") else ""
        except LandscapeError as error:
            raise LandscapeError(str(error).removeprefix("'scenario' ")) from None


@declaration
class ModelSize(Vector):
    """In Blender, one that is left automatic is measured on the step's collection."""


@declaration
class Village(Step):
    """Grow a village: houses where the ground suits them, roads to them, parcels, gardens and fields.

    It grows round the buildings that you pin and the roads and walls that you draw, and joins roads that are there
    already. Nothing is built where the mask is below a half. Forests and scatter keep off it. Adds to the maps `road`,
    `field` and `settled`.
    """

    type = "village"
    label = "Village"
    group = "Populate"
    icon = "HOME"
    reads = (*EARTHWORKS, WATER, *maps.WATERS)
    writes = EARTHWORKS

    preset: str = setting("farming", Choice("Preset", "The kind of village", options=PRESETS))
    buildings: int | None = setting(
        None, Integer("Buildings", "How many, barns included. Automatic: by the scenario", low=1, high=MOST_BUILDINGS)
    )
    density: float = setting(0.5, Number("Density", "How closely the houses stand", low=0, high=1))
    farmland: float | None = setting(
        None,
        Number(
            "Farmland",
            "The share of the land fit for fields that has them. Automatic: by preset",
            low=0,
            high=1,
            advanced=True,
        ),
    )
    seed: int = setting(0, SEED)
    center: tuple[float, ...] | None = setting(
        None,
        Vector(
            "Centre",
            "The middle of the area. Automatic: where the ground suits the preset",
            size=2,
            unit="m",
            advanced=True,
        ),
    )
    radius: float | None = setting(
        None,
        Number(
            "Radius", "Of the area. Automatic: by the number of buildings", low=1, high=1e6, unit="m", advanced=True
        ),
    )
    outline: tuple[Stroke, ...] = setting(
        (),
        Strokes("Outline", "A loop round the area, in place of centre and radius", need_heights=False, advanced=True),
    )
    pins: tuple[dict[str, Any], ...] = setting(
        (),
        Pins(
            "Pins", "Buildings that stand at their first point and face their last", need_heights=False, advanced=True
        ),
    )
    roads: tuple[Stroke, ...] = setting(
        (), Strokes("Roads", "Streets that run where you draw them", need_heights=False, advanced=True)
    )
    walls: tuple[Stroke, ...] = setting(
        (), Strokes("Walls", "Ramparts. A closed one shelters what is inside", need_heights=False, advanced=True)
    )
    no_build: str | Array = setting(
        "", Data("No Build", "Nothing is built where this is white", source="attribute", advanced=True)
    )
    scenario: str = setting(
        "",
        Scenario("Scenario", "What is built, in order, as in 'church, 10 house'. Empty: the preset's", advanced=True),
    )
    preset_file: str = setting("", File("Preset File", "A preset of your own, used instead", advanced=True))
    style: str = setting(
        "auto", Choice("Style", "What the buildings are made of", options={"auto": "By preset"} | STYLES, advanced=True)
    )
    max_grade: float = setting(15.0, replace(MAX_GRADE, advanced=True))
    collection: str = setting(
        "",
        CollectionName(
            "Collection", "Show its objects in place of houses and barns, with their -Y to the road", advanced=True
        ),
    )
    model_size: tuple[float, ...] | None = setting(
        None,
        ModelSize(
            "Model Size",
            "Width and depth of those objects, from which they are scaled to fit. Automatic: measured",
            size=2,
            low=0.001,
            unit="m",
            advanced=True,
        ),
    )
    season: str = setting("summer", replace(SEASON, help="Of the trees in gardens and orchards"))
    interest: str = setting(
        "none",
        Choice(
            "Interest Maps",
            "Add maps of where the next building of this kind would like to stand",
            options={"none": "No maps"} | KINDS,
            advanced=True,
        ),
    )

    def more_access(self, access: Access) -> Access:
        return access if self.interest == "none" else access.also(both=[maps.INTEREST])

    def own_preset(self) -> presets.Preset:
        preset = presets.chosen(self.preset, self.preset_file)
        return replace(preset, scenario=presets.parse_scenario(self.scenario)) if self.scenario else preset

    def run(self, world: World, context: Context) -> World:
        from ..village.linking import finished
        from ..village.settlement import build_settlement

        preset = self.own_preset()
        count = max(int(context.choose("buildings", self.buildings, presets.total(preset.scenario))), len(self.pins))
        style = preset.style if self.style == "auto" else self.style
        farmland = context.choose("farmland", self.farmland, preset.farmland)
        growth, area = self._growth(world, context, preset, count)
        self._begin(growth, context)
        growth.run(presets.scaled(preset.scenario, count), count, lambda share: context.progress(0.5 * share))
        self._report(growth, context, count)
        new = [road for road in growth.network.roads if not road.old]
        if not growth.plots.buildings:
            return finished(growth.network, style) if new else world
        interests = {} if self.interest == "none" else growth.maps_for(self.interest)
        settlement = build_settlement(
            growth,
            area,
            style=style,
            farmland=farmland,
            own_models=bool(self.collection),
            shown={
                name if name == INTEREST else f"{INTEREST}_{name}": (1 + grid) / 2 for name, grid in interests.items()
            },
            progress=lambda share: context.progress(0.5 + 0.5 * share),
        )
        length = sum(road.length for road in new)
        context.note(
            f"Buildings: {len(growth.plots.buildings):,}. Fields: {settlement.fields:,}. Roads: {length:,.0f} m."
        )
        return self._furnished(settlement)

    def _growth(self, world: World, context: Context, preset: presets.Preset, count: int) -> tuple[Growth, Any]:
        """The village before anything is built, and its area."""
        from ..village import siting
        from ..village.growth import Growth

        spread, weights, painted = 2 ** (1 - 2 * self.density), self.weights(world), self._painted(world)
        lines = *(pin["points"][:1] for pin in self.pins), *self.roads, *self.walls
        marks = np.concatenate([np.empty((0, 2)), *(np.array(line)[:, :2] for line in lines)])
        natural = siting.natural_radius(count, spread)
        find = partial(siting.best_site, world, preset.buildings["house"], allowed=weights * ~painted)
        marked = marks[world.terrain.contains(marks)]
        area = siting.usable(world, self._area(context, marked, natural, find), marked, natural, find)
        land, ground = siting.surveyed(world, area, marks, painted, weights if self.mask else None)
        return Growth(land, preset, ground, spread=spread, grade=self.max_grade / 100, seed=self.seed), area

    def _area(self, context: Context, marked: Points, natural: float, find: Callable[..., Points]) -> Any:
        from ..village import siting

        if self.outline:
            return siting.outlined([np.array(line) for line in self.outline])
        if self.center is not None:
            center = np.array(self.center)
        else:
            middle = (marked.min(axis=0) + marked.max(axis=0)) / 2 if len(marked) else None
            center = (find(min(self.radius or natural, natural)) if middle is None else middle).round()
            context.chosen["center"] = tuple(center.tolist())  # type: ignore[assignment]
        pinned = [np.hypot(*(np.array(pin["points"][0][:2]) - center)) + 50 for pin in self.pins]
        return siting.disc(center, context.choose("radius", self.radius, min(max([natural, *pinned]), natural + 500)))

    def _painted(self, world: World) -> Array:
        if not len(self.no_build):
            return np.zeros(world.terrain.shape, bool)
        values = read_array(self.no_build)
        if values.ndim != 2 or min(values.shape) < 2:
            raise LandscapeError("'no_build' must be a grid of numbers")
        return resample(np.nan_to_num(values.astype(np.float32)), world.terrain.shape) >= 0.5

    def _begin(self, growth: Growth, context: Context) -> None:
        """What the user has drawn and pinned."""
        from ..grid.lines import lengths_along
        from ..village.growth import STREET
        from ..village.ramparts import tidied

        for number, stroke in enumerate(self.walls, 1):
            line = tidied(np.array(stroke)[:, :2], growth.land)
            if lengths_along(line)[-1] < 8:
                context.remark(number, "is not used: it is too short, or off the terrain.", True, key="walls")
            else:
                growth.add_wall(line)
        lay_drawn(growth.network, self.roads, STREET, context, "roads")
        if growth.join_parts() > 1:
            context.warn("Some of the roads cannot be joined to the rest within the grade.")
        reasons = growth.pin([(pin["kind"], np.array(pin["points"])[:, :2]) for pin in self.pins])
        for number, reason in enumerate(reasons, 1):
            if reason:
                context.remark(number, f"is not used: {reason}.", True, key="pins")

    def _report(self, growth: Growth, context: Context, count: int) -> None:
        if (made := len(growth.plots.buildings)) < count:
            context.warn(f"{f'Only {made:,}' if made else 'None'} of {count:,} buildings fit: {growth.shortage()}.")
        elif missing := growth.missing():
            context.warn(f"No place was found for: {', '.join(missing)}. Houses stand instead.")
        if growth.preset.seeks_water and not (growth.land.wet & growth.area).any():
            elsewhere = "water" in growth.land.world.maps
            advice = "Let it take in a shore." if elsewhere else "Put a Sea, Lakes or Stream step first."
            context.warn(f"There is no water in the area. {advice}")

    def _furnished(self, settlement: Settlement) -> World:
        """With its trees, and the user's own models."""
        from ..assets.plants import built_in

        world, groups = settlement.world, []

        def standing(places: Points) -> Points:
            return np.column_stack([places, world.height_at(places)])

        name = model_name("broadleaf", self.season)
        for kind, places, size in (
            ("orchard", settlement.orchard_trees, 0.36),
            ("garden tree", settlement.garden_trees, 0.6),
        ):
            if len(places):
                at = standing(places)
                scales = size * (1 + (random_at(at, 1) - 0.5) * (0.3 if kind == "orchard" else 0.9))
                groups.append(Instances(kind, at, 2 * np.pi * random_at(at, 2), scales, name, "", 2.2))
        models = {name: built_in("broadleaf", self.season)} if groups else {}
        if own := settlement.unbuilt:
            scales = (np.array([(one.width, one.depth) for one in own]) / (self.model_size or (10.0, 8.0))).min(axis=1)
            turns = (np.array([one.facing for one in own]) + np.pi / 2) % (2 * np.pi)
            at = standing(np.array([one.center for one in own]))
            groups.append(Instances(self.collection, at, turns, scales, "cabin", self.collection))
            models["cabin"] = built_in("cabin")
        return replace(world, instances=(*world.instances, *groups), models={**world.models, **models})


def lay_drawn(network: Network, strokes: tuple[Stroke, ...], width: float, context: Context, key: str) -> None:
    """Add roads that follow strokes, and say what became of those that cannot be built as they are."""
    for number, stroke in enumerate(strokes, 1):
        roads = list(network.drawn(np.array(stroke), width))
        deepest = max((road.depth for road in roads if road), default=0)
        if not roads:
            context.remark(number, "is not used: it is too short, off the terrain or on another road.", True, key=key)
        elif None in roads:
            context.remark(number, "has a gap, where a building, the water or the grade leaves no way.", True, key=key)
        elif deepest > 6:
            context.remark(number, f"needs {deepest:.0f} m of cut or fill to keep within the grade.", True, key=key)
