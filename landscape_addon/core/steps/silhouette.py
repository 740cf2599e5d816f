from __future__ import annotations

import numpy as np

from ..common.errors import LandscapeError
from ..model.access import CRESTS, HEIGHTS
from ..model.declaration import declaration
from ..model.settings import SEED, Choice, PerStroke, Stroke, Strokes, Vector, setting
from ..model.step import Context, Note, Step
from ..model.world import World
from .ridge import RADIUS, SPURS

EYE = Vector("Eye", "The point from which the strokes were drawn", unit="m", advanced=True)
DIRECTION = Vector("Direction", "The way that an orthographic view looks. Automatic: a perspective view", advanced=True)
BEHIND = {
    "auto": "Lower it behind strokes that come near the present skyline, and keep it behind those in the foreground",
    "lower": "Lower it, so that the highest strokes stand against the sky",
    "keep": "Keep it, even where it shows above the strokes",
}


@declaration
class Silhouette(Step):
    """Reshape the terrain until lines drawn from one viewpoint are its silhouettes.

    Only the direction from `eye` to each point counts, not its depth. Each stroke takes the existing ridge that needs
    the least change, or makes a new one, and ground that would hide it is lowered. Of two strokes that overlap, the
    lower is in front. Distances are measured on the map, from the eye to the middle of the stroke.
    """

    type = "silhouette"
    label = "Skyline"
    group = "Sketch"
    icon = "IPO_BOUNCE"
    reads = writes = (HEIGHTS, CRESTS)

    strokes: tuple[Stroke, ...] = setting((), Strokes("Strokes", "Ridge lines as the eye should see them"))
    behind: str = setting("auto", Choice("Ground Behind", "What becomes of higher ground further away", options=BEHIND))
    radius: float | None = setting(None, RADIUS)
    spurs: float = setting(0.7, SPURS)
    seed: int = setting(0, SEED)
    eye: tuple[float, ...] | None = setting(None, EYE)
    direction: tuple[float, ...] | None = setting(None, DIRECTION)
    ridges_at: tuple[float, ...] = setting(
        (), PerStroke("Ridge At", "The stroke takes the ridge nearest to this distance", low=0, unit="m", advanced=True)
    )
    distances: tuple[float, ...] = setting(
        (), PerStroke("Distance", "The stroke makes a ridge at just this distance", low=0, unit="m", advanced=True)
    )

    def apply(self, world: World, context: Context) -> World:
        from ..sketch import drawing, flanks, matching, placing, skyline
        from ..sketch.crests import with_crests

        terrain = world.terrain
        if not self.strokes:
            raise LandscapeError("there are no strokes yet. Draw the skyline that you want to see.")
        if self.eye is None:
            raise LandscapeError("'eye' is not set. Give the point that the strokes are seen from.")
        eye = drawing.eye_position(terrain, self.eye, self.direction)
        seen = drawing.read(terrain, eye, [np.array(stroke) for stroke in self.strokes], context.remark)
        if not seen.outlines:
            raise context.nothing_usable()
        if terrain.contains(eye[None])[0] and eye[2] < world.height_at(eye[None])[0] - terrain.cell_size:
            context.warn("The eye is under the ground, so the ground is dug away in front of it.")
        setback = float(np.hypot(*(eye - self.eye)[:2]))
        ground_view = matching.GroundView.of(terrain, seen)
        picks, pins = (
            [_chosen(values, line.numbers, setback) for line in seen.outlines]
            for values in (self.ridges_at, self.distances)
        )
        lines = placing.place(ground_view, picks, pins)
        context.progress(0.2)
        against_sky = [
            self.behind == "lower" or (self.behind == "auto" and skyline.is_skyline(ground_view, line))
            for line in seen.outlines
        ]
        radii = [
            flanks.clamped_radius(terrain, self.radius or skyline.natural_radius(terrain, seen, line)) for line in lines
        ]
        context.choose("radius", self.radius, max(radii))
        heights, misses, edges = skyline.deform(
            terrain,
            seen,
            lines,
            against_sky,
            radii=radii,
            spurs=self.spurs,
            seed=self.seed,
            progress=context.progress,
        )
        outcomes = [
            (number, line, pin, miss)
            for line, pin, miss in zip(lines, pins, misses, strict=True)
            for number in line.outline.numbers
        ]
        for number, line, pin, miss in sorted(outcomes, key=lambda outcome: outcome[0]):
            how = "is pinned" if pin else "makes a new ridge" if line.candidate.ridge is None else "takes the ridge"
            text = f"Stroke {number} {how} at {line.candidate.middle - setback:.0f} m."
            context.notes.append(Note(text, stroke=("strokes", number), lines=placing.choices(ground_view, line)))
            if miss > 0.5 * terrain.cell_size:
                context.remark(number, f"is missed by {miss:.3g} m. Try another distance for it.", warning=True)
        return with_crests(world.with_heights(heights), zip(edges, radii, strict=True))


def _chosen(distances: tuple[float, ...], numbers: tuple[int, ...], setback: float) -> float:
    """The first distance given for any of these strokes, as from an eye that is `setback` further away; else 0."""
    return next((value + setback for number, value in enumerate(distances, 1) if value and number in numbers), 0.0)
