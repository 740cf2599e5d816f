from __future__ import annotations

import numpy as np

from ..common.errors import LandscapeError
from ..model import maps
from ..model.access import EARTHWORKS, WATER
from ..model.declaration import declaration
from ..model.settings import Choice, Flag, Number, Stroke, Strokes, setting
from ..model.step import Context, Step
from ..model.world import World
from ..village.presets import STYLES
from .village import MAX_GRADE, lay_drawn

_MOST_STOPS = 8


@declaration
class Road(Step):
    """Find the best way for a road between places, with hairpins, cuttings and bridges where it needs them.

    Each stroke's points are joined, by way of the roads that there are; of a stroke with more than eight points, only
    the ends. With no strokes it joins the villages. It avoids ground where the mask is low. Adds to the maps `road` and
    `settled`.
    """

    type = "road"
    label = "Road"
    group = "Populate"
    icon = "TRACKING"
    reads = (*EARTHWORKS, WATER, *maps.WATERS)
    writes = EARTHWORKS

    strokes: tuple[Stroke, ...] = setting(
        (), Strokes("Strokes", "The places to join. None: join the villages", need_heights=False)
    )
    follow: bool = setting(False, Flag("Follow Strokes", "Run where the strokes do, instead of finding a way"))
    width: float = setting(4.6, Number("Width", "Of the road's surface", low=2, high=12, unit="m"))
    max_grade: float = setting(15.0, MAX_GRADE)
    style: str = setting("stone", Choice("Style", "What bridges are made of", options=STYLES, advanced=True))

    def run(self, world: World, context: Context) -> World:
        from ..village import linking

        lines = [np.array(stroke)[:, :2] for stroke in self.strokes]
        places = lines or [one.points[:, :2] for one in world.features if one.kind == "road"]
        if not places:
            raise LandscapeError("there is nothing to join. Draw a stroke, or put two Village steps first.")
        allowed = np.ascontiguousarray(self.weights(world)) if self.mask else np.ones((2, 2), np.float32)
        network = linking.surveyed(world, np.concatenate(places), allowed=allowed, grade=self.max_grade / 100)
        if not lines:
            left = linking.join_all(network, self.width, context.progress)
            if left > 1:
                context.warn(
                    f"{left} networks stay apart: no way between them keeps within the grade and off wide water."
                )
        elif self.follow:
            lay_drawn(network, self.strokes, self.width, context, "strokes")
        for number, line in enumerate(() if self.follow else lines, 1):
            context.progress((number - 1) / len(lines))
            stops = line if len(line) <= _MOST_STOPS else line[[0, -1]]
            if not world.terrain.contains(stops).all() or not world.is_dry(stops).all():
                context.remark(number, "is not used: it stops off the terrain or in water.", True)
            elif np.ptp(stops, axis=0).max() < 4 * network.land.step:
                context.remark(number, "is not used: it is too short.", True)
            elif not linking.join_stops(network, stops, self.width):
                context.remark(number, "is not joined: no way keeps within the grade and off wide water.", True)
        new = [road for road in network.roads if not road.old]
        if not new:
            if not context.notes:
                context.note("All is joined already.")
            return world
        length, bridges = sum(road.length for road in new), sum(len(road.decks()) for road in new)
        context.note(f"Roads: {length:,.0f} m. Bridges: {bridges}.")
        return linking.finished(network, self.style)
