from __future__ import annotations

import math
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..common.errors import LandscapeError
from ..model.access import FLOODING, HEIGHTS
from ..model.declaration import declaration
from ..model.settings import FLOW, SEED, Controller, Controllers, Flag, Integer, Number, setting
from ..model.step import Context, Note, Step
from ..model.stored import Stored
from ..model.world import Model, World

if TYPE_CHECKING:
    from ..water.courses import MaskAt
    from ..water.flooding import Bed
    from ..water.reports import Fault


@declaration
class Running(Step):
    """What drawn and found rivers share."""

    season: float = setting(
        0.0, Number("Season", "From drought at -1 to flood at 1. The ground stays as it is", low=-1, high=1)
    )
    meander: float = setting(
        0.5, Number("Meander", "How far streams wander from their lines", low=0, high=1, advanced=True)
    )
    bank_slope: float | None = setting(
        None,
        Number(
            "Bank Slope",
            "How steeply the sides of a cut rise. Automatic: the deeper, the steeper",
            low=2,
            high=80,
            unit="°",
            advanced=True,
        ),
    )
    fall_slope: float = setting(
        48.0,
        Number("Fall Slope", "A stream leaps off steeper ground. 90: never", low=20, high=90, unit="°", advanced=True),
    )
    min_slope: float = setting(
        0.1, Number("Min Slope", "The least fall of the surface", low=0, high=20, unit="%", advanced=True)
    )
    rocks: float = setting(
        1.0, Number("Rocks", "How many boulders lie in and by the water", low=0, high=4, advanced=True)
    )
    detail: float = setting(
        1.0, Number("Detail", "How finely beds and water are meshed", low=0.4, high=3, advanced=True)
    )
    seed: int = setting(0, replace(SEED, advanced=True))

    @classmethod
    @cache
    def settings(cls) -> Any:
        """What makes the step itself comes before what the two share."""
        return dict(sorted(super().settings().items(), key=lambda item: item[0] in Running.__annotations__))

    def carved(self, world: World, context: Context, controllers: tuple[Controller, ...], flow: float) -> World:
        from ..water import flooding, reports, stones

        shaping = [(key, getattr(self, key)) for key in Running.settings() if key not in ("season", "name")]
        draft = context.preview is not None
        bed, notes = context.memo(_bed, world, controllers, flow, shaping, draft, outer=context)
        context.notes += [*notes, *map(_marked, reports.buried_parts(bed.world, bed.waters, self.season))]
        world = flooding.fill(bed, self.season, self.seed, context.memo)
        return replace(world, models={**world.models, stones.SPECIES: _boulders()})


def _bed(
    world: World,
    controllers: tuple[Controller, ...],
    flow: float,
    shaping: list[tuple[str, Any]],
    draft: bool,
    *,
    outer: Context,
) -> tuple[Bed, list[Note]]:
    from ..water import courses, flooding, kinds, levels, reports, systems

    step, context, memo = Running(**dict(shaping)), Context(), outer.memo

    def remark(number: int, text: str, warning: bool) -> None:
        context.remark(number, text, warning, key="controllers")

    narrowest = flooding.min_channel_width(world, controllers, step.detail)
    ready = courses.prepare(
        world,
        controllers,
        flow=flow,
        narrowest=narrowest,
        meander=step.meander,
        allowed=memo(_allowed, world, step.mask, step.invert_mask),
        seed=step.seed,
        remark=remark,
        memo=memo,
    )
    fall_slope = math.tan(math.radians(step.fall_slope))
    options = levels.LevelOptions(
        narrowest=narrowest, min_slope=step.min_slope / 100, fall_slope=fall_slope, seed=step.seed
    )
    waters = systems.solve_systems(world, ready, flow, options, remark, memo)
    if not waters.nodes:
        raise context.nothing_usable()
    least = kinds.channel_width(min((channel.arc.flow for channel in waters.channels), default=np.inf))
    if narrowest > 1.5 * least:
        context.note(f"Streams of {least:.2g} m are made {narrowest:.3g} m wide. More Detail makes them narrower.")
    context.notes += map(_marked, reports.implausible_parts(waters, memo))
    outer.progress(0.2)
    bed = flooding.dig(
        world,
        waters,
        bank_slope=step.bank_slope,
        rocks=step.rocks,
        detail=step.detail,
        draft=draft,
        seed=step.seed,
        progress=outer.progress,
        memo=memo,
    )
    return bed, context.notes


def _marked(fault: Fault) -> Note:
    number, text, lines = fault
    strokes = tuple(tuple(map(tuple, line.round(2).tolist())) for line in lines)
    return Note(f"Controller {number} {text}", True, ("controllers", number), strokes)


def _allowed(world: World, mask: str, inverted: bool) -> MaskAt:
    return partial(world.terrain.sample, Step(mask=mask, invert_mask=inverted).weights(world)) if mask else None


@declaration
class Water(Running):
    """Carve streams, waterfalls and pools where you draw them, and fill them with moving water.

    A stream cuts through whatever would make it climb, and leaps off cliffs into plunge pools. Controllers that touch
    are joined. Width and depth follow from the flow. Water stops where the mask is below a half. Adds to the maps
    `water` and `wet`.
    """

    type = "water"
    label = "Stream"
    group = "Water"
    icon = "MOD_WAVE"
    reads = writes = (HEIGHTS, *FLOODING)

    controllers: tuple[Controller, ...] = setting(
        (), Controllers("Strokes", "Where the water runs, falls and stands", need_heights=False)
    )
    flow: float = setting(3.0, FLOW)

    def run(self, world: World, context: Context) -> World:
        if not self.controllers:
            raise LandscapeError("there is no stroke in 'controllers'. Draw where the stream runs.")
        return self.carved(world, context, self.controllers, self.flow)


_PLAN = Stored("Plan", "The rivers that were found", format=1, advanced=True)


@declaration
class Rivers(Running):
    """Find where rain gathers on the terrain, and carve rivers there, with lakes in hollows and falls at cliffs.

    Make Editable turns the step into a Stream step with a stroke for each river and lake. The mask says where it rains
    and where rivers may run. Adds to the maps `water` and `wet`.
    """

    type = "rivers"
    label = "Rivers"
    group = "Water"
    icon = "OUTLINER_DATA_CURVES"
    reads = writes = (HEIGHTS, *FLOODING)

    count: int = setting(14, Integer("Sources", "About how many streams there are", low=1, high=300))
    flow: float | None = setting(
        None, replace(FLOW, help="Of the largest river, at its mouth. Automatic: by the terrain's size")
    )
    lakes: bool = setting(True, Flag("Lakes", "Fill large hollows instead of cutting a way out of them"))
    keep_plan: bool = setting(
        False,
        Flag("Keep Rivers", "Keep the rivers once found, until the land changes markedly", initial=True, advanced=True),
    )
    plan: str = setting("", _PLAN)

    def run(self, world: World, context: Context) -> World:
        controllers = self.controllers_on(world, context)
        if not controllers:
            context.warn("No river gathers on this terrain.")
            return world
        inner = Context(context.preview, context.progress, memo=context.memo)
        world = self._for_carving().carved(world, inner, controllers, Water.flow)
        context.notes += [note for note in inner.notes if note.stroke is None]
        pools = sum(one.kind == "pool" for one in controllers)
        context.note(f"Streams: {len(controllers) - pools}. Lakes: {pools}.")
        return world

    def controllers_on(self, world: World, context: Context) -> tuple[Controller, ...]:
        from ..water import kept_rivers
        from ..water.rivers import natural_waters

        flow = context.choose("flow", self.flow, max(round((max(world.terrain.size) / 1000) ** 1.3 * 7, 2), 0.05))
        rain = self.weights(world) if self.mask else None
        section, settings = _PLAN.sections(self.plan, 1)[0], [self.count, flow, self.lakes, self.meander, self.seed]
        if self.keep_plan and section and kept_rivers.still_holds(section, world, rain, settings):
            return kept_rivers.controllers_in(section)
        found = tuple(context.memo(natural_waters, world, self.count, flow, self.lakes, rain))
        section = ""
        if self.keep_plan and found:
            bent = kept_rivers.with_meanders(
                world, found, flow=Water.flow, amount=self.meander, detail=self.detail, seed=self.seed
            )
            section = kept_rivers.section_of(bent, world, rain, settings)
        context.store("plan", self.plan, _PLAN.joined(section))
        return kept_rivers.controllers_in(section) if section else found

    def editable(self, world: World) -> Water:
        """The Stream step that does to this world what this step does."""
        controllers = self.controllers_on(world, Context())
        if not controllers:
            raise LandscapeError("no river gathers on this terrain")
        return Water(controllers=controllers, **vars(self._for_carving()))

    def _for_carving(self) -> Running:
        """Kept rivers have their bends already."""
        shared = {key: getattr(self, key) for key in Running.settings()}
        return Running(**shared | ({"meander": 0.0} if self.keep_plan else {}))


@cache
def _boulders() -> tuple[Model, ...]:
    from ..scatter.rocks import cobble

    return tuple(cobble(np.random.default_rng(100 + variant)) for variant in range(6))
