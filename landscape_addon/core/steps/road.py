from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..common.errors import LandscapeError
from ..model import maps
from ..model.access import EARTHWORKS, WATER
from ..model.declaration import declaration
from ..model.settings import Choice, Flag, Number, Stroke, Strokes, setting
from ..model.step import Context, Step
from ..model.world import World
from ..village.presets import STYLES
from ..village.stored_settings import KEEP_PLAN, PLAN
from .village import MAX_GRADE


@declaration
class Road(Step):
    """Find the best way for a road between places, with hairpins, cuttings and bridges where it needs them.

    Each stroke's points are joined, by way of the roads that there are; of a stroke with more than eight points, only
    the ends. With no strokes it joins the villages. It avoids ground where the mask is low. Adds to the maps `road` and
    `settled`. With `keep_plan`, the ways that it has found stay when the ground or the resolution changes.
    """

    type = "road"
    label = "Road"
    group = "Populate"
    icon = "TRACKING"
    HAS_GAP = "gap"
    """The code of the note on a stroke that could be built only in part."""
    reads = (*EARTHWORKS, WATER, *maps.WATERS)
    writes = EARTHWORKS

    strokes: tuple[Stroke, ...] = setting(
        (), Strokes("Strokes", "The places to join. None: join the villages", need_heights=False)
    )
    follow: bool = setting(False, Flag("Follow Strokes", "Run where the strokes do, instead of finding a way"))
    width: float = setting(4.6, Number("Width", "Of the road's surface", low=2, high=12, unit="m"))
    max_grade: float = setting(15.0, MAX_GRADE)
    style: str = setting("stone", Choice("Style", "What bridges are made of", options=STYLES, advanced=True))
    keep_plan: bool = setting(False, replace(KEEP_PLAN, when={"follow": (False,)}))
    plan: str = setting("", PLAN)

    def run(self, world: World, context: Context) -> World:
        from ..village import linking
        from ..village.network import GAP
        from ..village.road_plan import kept_roads
        from ..village.settlement import build_roads

        lines = [np.array(stroke)[:, :2] for stroke in self.strokes]
        places = lines or [one.points[:, :2] for one in world.features if one.kind == "road"]
        if not places:
            raise LandscapeError("there is nothing to join. Draw a stroke, or put two Village steps first.")
        land = context.memo(linking.land_between, world, np.concatenate(places))
        allowed = np.ascontiguousarray(self.weights(world)) if self.mask else np.ones((2, 2), np.float32)
        task = linking.RoadTask(land, lines, self.width, self.max_grade / 100, allowed, self.follow)
        if self.keep_plan and not (self.follow and lines):
            text, roads, remarks, lost = kept_roads(self.plan, task, context.progress)
            if lost:
                context.note(f"Roads that no longer fitted, and were looked for again: {lost}.")
        else:
            network = linking.network_on(land, allowed=allowed, grade=task.grade)
            text, roads, remarks = "", network.roads, linking.join(network, task, context.progress)[0]
        context.store("plan", self.plan, text)
        for number, remark in remarks.items():
            if number:
                context.remark(number, remark, True, code=self.HAS_GAP if remark == GAP else "")
            else:
                context.warn(remark)
        new = [road for road in roads if not road.old]
        if not new:
            if not remarks:
                context.note("All is joined already.")
            return world
        length, bridges = sum(road.length for road in new), sum(len(road.decks()) for road in new)
        context.note(f"Roads: {length:,.0f} m. Bridges: {bridges}.")
        return build_roads(land, roads, self.style, context.memo)
