from __future__ import annotations

import numpy as np

from ..common.errors import LandscapeError
from ..model.access import CRESTS, HEIGHTS
from ..model.declaration import declaration
from ..model.settings import SEED, Number, Stroke, Strokes, setting
from ..model.step import Context, Step
from ..model.world import World

RADIUS = Number(
    "Radius", "How far from a stroke the ground moves. Automatic: enough for a natural slope", low=0.001, unit="m"
)
SPURS = Number("Spurs", "How deeply the flanks are folded into spurs and gullies", low=0, high=1)


@declaration
class Ridge(Step):
    """Raise or sink the ground until it passes through lines drawn in space.

    The ground keeps its own detail, and nothing changes beyond `radius`. Where two strokes cross at different heights,
    the one that moves the ground more is followed.
    """

    type = "ridge"
    label = "Ridge"
    group = "Sketch"
    icon = "SHARPCURVE"
    reads = writes = (HEIGHTS, CRESTS)

    strokes: tuple[Stroke, ...] = setting((), Strokes("Strokes", "Lines that the ground must pass through"))
    radius: float | None = setting(None, RADIUS)
    spurs: float = setting(0.7, SPURS)
    seed: int = setting(0, SEED)

    def apply(self, world: World, context: Context) -> World:
        from ..sketch.crests import with_crests
        from ..sketch.flanks import Crest, clamped_radius, meet_crests, natural_radius, offsets_along
        from ..sketch.strokes import conflicting_points, lines_on, without

        terrain = world.terrain
        if not self.strokes:
            raise LandscapeError("there are no strokes yet. Draw a stroke where the crest should run.")
        found = lines_on(terrain, [np.array(stroke) for stroke in self.strokes], context.remark)
        if not found:
            raise context.nothing_usable()
        numbers, lines = zip(*found, strict=True)
        crests = []
        for number, line, dropped in zip(numbers, lines, conflicting_points(terrain, lines), strict=True):
            if dropped.any():
                context.remark(number, "gives way where it crosses a stroke at another height.")
            for part in without(line, dropped):
                crests.append(Crest(part, clamped_radius(terrain, self.radius or natural_radius(terrain, part))))
        context.choose("radius", self.radius, max((crest.radius for crest in crests), default=terrain.cell_size))
        context.progress(0.2)
        raised = [(crest.points, crest.radius) for crest in crests if offsets_along(terrain, crest.points).mean() > 0]
        return with_crests(world.with_heights(meet_crests(terrain, crests, spurs=self.spurs, seed=self.seed)), raised)
