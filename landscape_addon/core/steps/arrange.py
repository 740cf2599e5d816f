from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array, Points
from ..model.access import FREE_GROUND, PLANTS
from ..model.declaration import declaration
from ..model.settings import SEED, Choice, CollectionName, Number, Stroke, Strokes, setting
from ..model.step import Context, Step
from ..model.world import World
from ..scatter.hashing import random_at
from ..scatter.species import SPECIES
from .scatter import SEASON, WIND

RULES = {
    "grid": "Rows inside an outline, as in an orchard",
    "cluster": "Close together in the heart of an outline, and sparse at its edge",
    "along": "On a line, as in a hedge",
    "beside": "To the side of a line and facing it, as in an avenue or a street",
}
_SIDES = {"both": "Left and right", "left": "Left, in the direction of drawing", "right": "Right"}
_GRID, _BESIDE = {"rule": ("grid",)}, {"rule": ("beside",)}


@declaration
class Arrange(Step):
    """Set things out by a simple rule: a grid or a cluster in an outline, or along or beside a line.

    Places in water, on roads or on earlier instances stay empty. The mask is the chance that a place is taken.
    """

    type = "arrange"
    label = "Arrange"
    group = "Populate"
    icon = "LIGHTPROBE_VOLUME"
    reads = FREE_GROUND
    writes = PLANTS

    rule: str = setting("grid", Choice("Rule", "How they are set out", options=RULES))
    strokes: tuple[Stroke, ...] = setting((), Strokes("Strokes", "The outlines, or the lines", need_heights=False))
    species: str = setting(
        "cherry",
        Choice("Species", "The built-in model to place", options={name: kind.help for name, kind in SPECIES.items()}),
    )
    spacing: float | None = setting(
        None, Number("Spacing", "From one to the next. Automatic: by species", low=0.01, high=1e6, unit="m")
    )
    offset: float | None = setting(
        None, Number("Offset", "From the line. Automatic: by species", low=0.01, high=1e6, unit="m", when=_BESIDE)
    )
    side: str = setting(
        "both", Choice("Side", "Which side of the stroke, as it was drawn", options=_SIDES, advanced=True, when=_BESIDE)
    )
    row_spacing: float | None = setting(
        None,
        Number("Row Spacing", "Automatic: the spacing", low=0.01, high=1e6, unit="m", advanced=True, when=_GRID),
    )
    angle: float | None = setting(
        None,
        Number(
            "Angle",
            "Of the rows, anticlockwise from east. Automatic: along the outline's length",
            low=-360,
            high=360,
            unit="°",
            advanced=True,
            when=_GRID,
        ),
    )
    collection: str = setting("", CollectionName("Collection", "Show its objects instead", advanced=True))
    jitter: float = setting(
        0.04, Number("Jitter", "How far each strays, as a share of the spacing", low=0, high=1, advanced=True)
    )
    scale: float = setting(
        1.0, Number("Scale", "Size, where 1 is the model's own", low=0.001, high=1000, advanced=True)
    )
    scale_variation: float = setting(
        0.12, Number("Scale Variation", "How much sizes differ either way", low=0, high=0.9, advanced=True)
    )
    seed: int = setting(0, replace(SEED, advanced=True))
    season: str = setting("summer", SEASON)
    wind: float = setting(0.0, WIND)

    def run(self, world: World, context: Context) -> World:
        from ..arrangement.layout import Layout
        from ..arrangement.rules import apart
        from ..arrangement.synthesis import clear_of
        from ..painting import populating

        if not self.strokes:
            context.note("Draw an outline." if self.rule in ("grid", "cluster") else "Draw a line.")
            return world
        natural = min(SPECIES[self.species].spacing, 3 * SPECIES[self.species].footprint + 4) * self.scale
        spacing = context.choose("spacing", self.spacing, natural * (0.8 if self.rule == "cluster" else 1))
        found = []
        for number, stroke in enumerate(self.strokes, 1):
            rng = np.random.default_rng([self.seed, number])
            try:
                parts = self._places(np.array(stroke)[:, :2], spacing, rng, context)
            except LandscapeError as error:
                context.remark(number, f"is not used: {error}.", True)
                continue
            found += [(at + self.jitter * spacing * rng.uniform(-1, 1, at.shape), fronts) for at, fronts in parts]
        if not found:
            raise context.nothing_usable()
        places, fronts = (np.concatenate(column) for column in zip(*found, strict=True))
        built = self.collection or self.species == "cabin"
        turns = (fronts + np.pi / 2) % (2 * np.pi) if built else 2 * np.pi * random_at(places, 2)
        scales = self.scale * (1 + self.scale_variation * (2 * random_at(places, 1) - 1))
        instances = Layout.of(populating.species_kind(self.species, collection=self.collection), places, turns, scales)
        keep = populating.on_clear_ground(world, instances) & clear_of(instances, populating.layout_of(world))
        keep &= random_at(places, 3) < (world.terrain.sample(self.weights(world), places) if self.mask else 1)
        closest = min(spacing, self.row_spacing or spacing, 2 * (self.offset or spacing))
        instances = instances.where(keep)
        instances = instances.where(apart(instances.places, 0.5 * closest * max(1 - 2 * self.jitter, 0)))
        if not len(instances):
            context.warn("Nothing was placed: no place is on free, dry ground within the mask.")
        return populating.populated(world, instances, context, season=self.season, wind=self.wind)

    def _places(
        self, line: Points, spacing: float, rng: np.random.Generator, context: Context
    ) -> list[tuple[Points, Array]]:
        from ..arrangement import rules

        if self.rule == "grid":
            angle = None if self.angle is None else np.radians(self.angle)
            return [rules.grid(line, spacing, context.choose("row_spacing", self.row_spacing, spacing), angle)]
        if self.rule == "cluster":
            return [rules.cluster(line, spacing, rng)]
        if self.rule == "along":
            return [rules.along(line, spacing)]
        offset = context.choose("offset", self.offset, 5 + SPECIES[self.species].footprint * self.scale)
        signs = {"both": (1, -1), "left": (1,), "right": (-1,)}[self.side]
        return [rules.along(line, spacing, sign * offset) for sign in signs]
