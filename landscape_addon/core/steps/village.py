from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..common.digest import digest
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
    Flag,
    Integer,
    Number,
    Stroke,
    Strokes,
    Text,
    Vector,
    setting,
)
from ..model.step import Context, Step
from ..model.world import Feature, Instances, World
from ..scatter.hashing import random_at
from ..village import presets
from ..village.presets import KINDS, MAX_BUILDINGS, PRESETS, STYLES
from ..village.stored_settings import EDITS, KEEP_PLAN, PLAN
from .scatter import SEASON

if TYPE_CHECKING:
    from ..village.areas import AreaFinder
    from ..village.growth import Growth
    from ..village.layout import Layout
    from ..village.plan import Area, VillagePlan, VillageSettings
    from ..village.settlement import Appearance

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
    `field` and `settled`. With `keep_plan`, it stays as it has grown when the ground or the resolution changes.
    """

    type = "village"
    label = "Village"
    group = "Populate"
    icon = "HOME"
    reads = (*EARTHWORKS, WATER, *maps.WATERS)
    writes = EARTHWORKS

    preset: str = setting("farming", Choice("Preset", "The kind of village", options=PRESETS))
    buildings: int | None = setting(
        None, Integer("Buildings", "How many, barns included. Automatic: by the scenario", low=1, high=MAX_BUILDINGS)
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
    hedges: bool = setting(True, Flag("Hedges", "Plant hedges round parcels and fields", advanced=True))
    stone_walls: bool = setting(True, Flag("Stone Walls", "Build low walls round parcels and fields", advanced=True))
    fences: bool = setting(True, Flag("Fences", "Build fences round parcels and fields", advanced=True))
    keep_plan: bool = setting(False, KEEP_PLAN)
    plan: str = setting("", PLAN)
    edits: tuple[dict[str, Any], ...] = setting((), EDITS)

    def more_access(self, access: Access) -> Access:
        return access if self.interest == "none" else access.also(both=[maps.INTEREST])

    def own_preset(self) -> presets.Preset:
        preset = presets.chosen(self.preset, self.preset_file)
        return replace(preset, scenario=presets.parse_scenario(self.scenario)) if self.scenario else preset

    def run(self, world: World, context: Context) -> World:
        from ..village.keeping import kept_village
        from ..village.layout import grown

        settings = self._settings(context)
        finder = self._area_finder(world, settings, context)
        if self.keep_plan or self.edits:
            kept = kept_village(self.plan, self.edits, settings, finder, context)
            context.store("plan", self.plan, kept.text)
            context.store("edits", self.edits, kept.edits)
            area, plan, layout, growth = kept.area, kept.plan, kept.layout, None
        else:
            context.store("plan", self.plan, "")
            area = finder.area()
            plan, layout, growth = grown(area, settings, lambda share: context.progress(0.6 * share))
        self._report(area, plan, layout, settings, context)
        return self._built(layout, self._appearance(layout, settings, growth), context)

    def _settings(self, context: Context) -> VillageSettings:
        from ..village.plan import VillageSettings

        preset = self.own_preset()
        count = int(context.choose("buildings", self.buildings, presets.total(preset.scenario)))
        rules = [preset.buildings, preset.scenario, preset.cycles, preset.crops, preset.boundaries]
        scenario = self.scenario and presets.scenario_text(preset.scenario)
        source = digest(rules)[:12] if self.preset_file else self.preset
        return VillageSettings(
            preset=preset,
            seed=self.seed,
            spread=2 ** (1 - 2 * self.density),
            count=max(count, len(self.pins)),
            grade=self.max_grade / 100,
            farmland=context.choose("farmland", self.farmland, preset.farmland),
            pins=[(pin["kind"], np.array(pin["points"])[:, :2]) for pin in self.pins],
            roads=[np.array(stroke)[:, :2] for stroke in self.roads],
            walls=[np.array(stroke)[:, :2] for stroke in self.walls],
            origin=f"{self.seed}/{self.density:.4f}/{scenario}/{source}",
        )

    def _area_finder(self, world: World, settings: VillageSettings, context: Context) -> AreaFinder:
        from ..village.areas import AreaFinder

        return AreaFinder(
            world=world,
            settings=settings,
            outline=[np.array(line) for line in self.outline],
            center=None if self.center is None else np.array(self.center),
            radius=self.radius,
            painted=self._painted(world),
            weights=self.weights(world) if self.mask else None,
            has_edits=bool(self.edits),
            memo=context.memo,
        )

    def _painted(self, world: World) -> Array | None:
        if not len(self.no_build):
            return None
        values = read_array(self.no_build)
        if values.ndim != 2 or min(values.shape) < 2:
            raise LandscapeError("'no_build' must be a grid of numbers")
        return resample(np.nan_to_num(values.astype(np.float32)), world.terrain.shape) >= 0.5

    def _report(
        self, area: Area, plan: VillagePlan, layout: Layout, settings: VillageSettings, context: Context
    ) -> None:
        from ..village.layout import drawn_walls

        site, keys = area.site, plan.keys_of(settings.inputs)
        if not self.outline:
            context.choose("radius", self.radius, area.radius)
            if self.center is None:
                context.chosen["center"] = tuple(area.center.tolist())  # type: ignore[assignment]
        for number in sorted(set(range(1, len(self.walls) + 1)) - set(drawn_walls(site, settings))):
            context.remark(number, "is not used: it is too short, or off the terrain.", True, key="walls")
        remarks = [plan.inputs[key].remark if key in plan.inputs else "" for key in keys]
        for number, remark in enumerate(remarks[len(self.pins) :], 1):
            if remark:
                context.remark(number, remark, True, key="roads")
        for number, remark in enumerate(remarks[: len(self.pins)], 1):
            if remark:
                context.remark(number, f"is not used: {remark}.", True, key="pins")
        for warning in plan.warnings:
            context.warn(warning)
        if settings.preset.seeks_water and not (site.land.wet & site.area).any():
            elsewhere = maps.WATER in site.land.world.maps
            advice = "Let it take in a shore." if elsewhere else "Put a Sea, Lakes or Stream step first."
            context.warn(f"There is no water in the area. {advice}")
        elif settings.preset.seeks_water and layout.lots and not layout.harbour.jetties:
            text = "There is no harbour, which needs 70 m of level water and a low bank near a street."
            if context.preview:
                context.warn(f"{text} The final resolution may have a place for one.")
            else:
                context.note(text)
        elif hidden := len(plan.harbour.jetties) - len(layout.harbour.jetties):
            context.warn(f"Jetties that are left out, since they no longer reach the water: {hidden}.")
        if layout.lots:
            length = sum(road.length for road in layout.roads if not road.old)
            context.note(f"Buildings: {len(layout.lots):,}. Fields: {len(layout.fields):,}. Roads: {length:,.0f} m.")

    def _appearance(self, layout: Layout, settings: VillageSettings, growth: Growth | None) -> Appearance:
        from ..village.layout import interest_maps
        from ..village.settlement import Appearance

        interests = {} if self.interest == "none" else interest_maps(layout, settings, self.interest, growth)
        switches = {"hedge": self.hedges, "wall": self.stone_walls, "fence": self.fences}
        return Appearance(
            style=settings.preset.style if self.style == "auto" else self.style,
            collection=self.collection,
            boundaries=[kind for kind, is_on in switches.items() if is_on],
            paving=settings.preset.paving,
            shown={
                name if name == INTEREST else f"{INTEREST}_{name}": (1 + grid) / 2 for name, grid in interests.items()
            },
        )

    def _built(self, layout: Layout, look: Appearance, context: Context) -> World:
        from ..village.settlement import build_roads, build_settlement

        world = layout.site.land.world
        number = 1 + max((one.properties.get("village", 0) for one in world.features), default=0)
        if (layout.unedited or layout).lots and layout.roads:
            world = build_settlement(
                layout, look, number, context.memo, lambda share: context.progress(0.6 + 0.4 * share)
            )
            world = self._with_instances(world, layout, look)
        elif not all(road.old for road in layout.roads):
            world = build_roads(layout.site.land, layout.roads, look.style, context.memo)
        if layout.lots:
            return world
        # So that the next village knows its number.
        marker = Feature("village", np.zeros((1, 3)), {"village": number})
        return replace(world, features=(*world.features, marker))

    def _with_instances(self, world: World, layout: Layout, look: Appearance) -> World:
        """Its trees, and the user's own models."""
        from ..assets.plants import built_in
        from ..village.settlement import is_real

        def standing(places: Points) -> Points:
            return np.column_stack([places, world.height_at(places)])

        name, groups = "broadleaf", []
        orchards = [one.trees for one in (*layout.fields, *(bed for lot in layout.lots for bed in lot.beds))]
        for kind, some, size in ("orchard", orchards, 0.36), ("garden tree", [lot.trees for lot in layout.lots], 0.6):
            if sum(map(len, some)):
                at = standing(np.concatenate(some))
                scales = size * (1 + (random_at(at, 1) - 0.5) * (0.3 if kind == "orchard" else 0.9))
                groups.append(
                    Instances(kind, at, 2 * np.pi * random_at(at, 2), scales, name, "", 2.2, season=self.season)
                )
        models = {name: built_in(name)} if groups else {}
        shown = [(look.collection_of(layout, lot), lot) for lot in layout.lots if not is_real(layout, lot)]
        for collection in dict.fromkeys(collection for collection, _ in shown if collection):
            lots = [lot for own, lot in shown if own == collection]
            scales = np.array([layout.edits.get(lot.id, {}).get("scale", 1.0) for lot in lots])
            if collection == self.collection:
                sizes = np.array([(lot.building.width, lot.building.depth) for lot in lots])
                scales = (sizes / (self.model_size or (10.0, 8.0))).min(axis=1)
            turns = (np.array([lot.building.facing for lot in lots]) + np.pi / 2) % (2 * np.pi)
            at = standing(np.array([lot.building.center for lot in lots]))
            groups.append(Instances(collection, at, turns, scales, "cabin", collection))
            models["cabin"] = built_in("cabin")
        return replace(world, instances=(*world.instances, *groups), models={**world.models, **models})
