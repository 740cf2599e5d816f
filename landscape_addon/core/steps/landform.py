from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ..common.errors import LandscapeError
from ..model.access import CRESTS, HEIGHTS
from ..model.declaration import declaration
from ..model.settings import SEED, Choice, Number, Stroke, Strokes, setting
from ..model.step import Context, Step
from ..model.world import World
from .silhouette import DIRECTION, EYE

KINDS = {
    "range": "Mountains with spurs, along a baseline",
    "hill": "A rounded hill along a baseline",
    "canyon": "A gorge with stepped walls, along a baseline",
    "valley": "A valley that falls from the higher end of a line",
    "plateau": "A level top with crags round it, inside an outline",
    "cliff": "A face along a line, high on the left of the way that it is drawn",
    "flatten": "Level ground inside an outline",
}
CRESTED = ("range", "hill", "canyon")
OUTLINED = ("plateau", "flatten")


@declaration
class Landform(Step):
    """Make a range, hill, canyon, valley, plateau, cliff or level ground from lines drawn on the terrain.

    A range, hill or canyon takes its profile from a silhouette drawn over its baseline, and is as rough at each scale
    as that stroke. Silhouettes are carried to the baseline along the sight lines from `eye`, or without it by the
    shortest way. A footprint drawn round a baseline says where the slopes end.
    """

    type = "landform"
    label = "Landform"
    group = "Sketch"
    icon = "SMOOTHCURVE"
    reads = writes = (HEIGHTS, CRESTS)

    kind: str = setting("range", Choice("Kind", "What the strokes make", options=KINDS))
    strokes: tuple[Stroke, ...] = setting(
        (), Strokes("Strokes", "Baselines or outlines on the ground", need_heights=False)
    )
    silhouettes: tuple[Stroke, ...] = setting(
        (), Strokes("Silhouettes", "The crest over each baseline, or the floor under it", when={"kind": CRESTED})
    )
    footprints: tuple[Stroke, ...] = setting(
        (), Strokes("Footprints", "Outlines at which the slopes end", need_heights=False, when={"kind": CRESTED})
    )
    height: float | None = setting(
        None,
        Number(
            "Height",
            "Height or depth, where no silhouette gives it. Automatic: to suit the stroke",
            low=0,
            high=1e6,
            unit="m",
        ),
    )
    width: float | None = setting(
        None, Number("Width", "How far the slopes reach. Automatic: to suit the height", low=0.001, unit="m")
    )
    roughness: float = setting(
        1.0,
        Number(
            "Roughness",
            "More or less of spurs, crags and the silhouette's wiggle",
            low=0,
            high=2,
            when={"kind": tuple(KINDS)[:-1]},
        ),
    )
    seed: int = setting(0, replace(SEED, advanced=True))
    eye: tuple[float, ...] | None = setting(
        None, replace(EYE, help="The point from which the silhouettes were drawn", when={"kind": CRESTED})
    )
    direction: tuple[float, ...] | None = setting(None, replace(DIRECTION, when={"kind": CRESTED}))

    def apply(self, world: World, context: Context) -> World:
        from ..sketch import flanks, landforms, profiles, regions
        from ..sketch.crests import with_crests
        from ..sketch.drawing import eye_position
        from ..sketch.strokes import lines_on

        def choose(key: str, usual: float) -> float:
            value = context.choose(key, getattr(self, key), usual)
            return flanks.clamped_radius(world.terrain, value) if key == "width" else value

        terrain, crested = world.terrain, self.kind in CRESTED
        if not self.strokes and not (crested and self.silhouettes):
            raise LandscapeError(
                f"there are no strokes yet. Draw {'an outline' if self.kind in OUTLINED else 'a line'} on the ground."
            )
        strokes, silhouettes, footprints = (
            [np.array(one) for one in drawn] for drawn in (self.strokes, self.silhouettes, self.footprints)
        )
        if self.kind in OUTLINED:
            shapes = list(regions.outlines(terrain, strokes, context.remark).values())
        else:
            shapes = [
                line for _, line in lines_on(terrain, strokes, context.remark, least=5 if self.kind == "cliff" else 1)
            ]
        if crested:
            eye = None if self.eye is None else eye_position(terrain, self.eye, self.direction)
            remark = partial(context.remark, key="silhouettes")
            shapes = profiles.crests(terrain, self.kind, shapes, silhouettes, eye, choose, self.seed, remark)
            feet = regions.footprints_of(terrain, shapes, footprints, partial(context.remark, key="footprints"))
        if not shapes:
            raise context.nothing_usable()
        crests = []
        for index, line in enumerate(shapes):
            context.progress(index / len(shapes))
            style = landforms.Style(choose, self.roughness, self.seed + index)
            if crested:
                heights = landforms.under_crest(terrain, self.kind, line, feet[index], style)
                if self.kind != "canyon":
                    crests.append((line, self.width or flanks.natural_radius(terrain, line)))
            elif self.kind == "valley":
                heights = landforms.valley(terrain, line, style, as_drawn=self.height is None)
            else:
                heights = getattr(landforms, self.kind)(terrain, line, style)
            terrain = replace(terrain, heights=heights)
        return with_crests(world.with_heights(terrain.heights), crests)
