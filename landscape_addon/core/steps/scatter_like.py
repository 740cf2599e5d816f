from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..common.errors import LandscapeError
from ..model import maps
from ..model.access import EARTHWORKS, WATER
from ..model.declaration import declaration
from ..model.settings import SEED, Choice, File, Number, Stroke, Strokes, Text, Vector, setting
from ..model.step import Context, Step
from ..model.world import World
from ..scatter.species import SPECIES
from .paths import with_paths
from .scatter import SEASON, WIND

if TYPE_CHECKING:
    from ..arrangement.colors import Color


@declaration
class ColorName(Text):
    """The name of a colour of arrangement, or a palette's whole text, of which the first colour counts."""

    def describe(self) -> str:
        return "a colour's name"


@declaration
class ScatterLike(Step):
    """Fill the ground with things arranged like an example: a colour of the palette, or a file of surveyed positions.

    The result has the example's density, spacing, clusters, sizes and turns, and its liking for slopes, roads and
    rivers, without being a copy. It keeps clear of water, roads and earlier instances. The mask is its density.
    """

    type = "scatter_like"
    label = "Scatter Like"
    group = "Populate"
    icon = "EYEDROPPER"
    reads_presentation = True  # an earlier tree is of the example's kind only in the same season
    reads = (*EARTHWORKS, WATER, maps.ALL)
    writes = EARTHWORKS

    color: str = setting(
        "", ColorName("Colour", "Of the palette that is the example, or else of the scene's or the built-in one")
    )
    example: str = setting("", File("Example", "A CSV file of x, y and optionally kind; or a palette's .json file"))
    outline: tuple[Stroke, ...] = setting(
        (), Strokes("Outline", "Loops around the ground to fill. None: all of it", need_heights=False)
    )
    seed: int = setting(0, SEED)
    example_size: tuple[float, ...] | None = setting(
        None,
        Vector(
            "Example Size",
            "Width and depth of the CSV file's plot. Automatic: just around its points",
            size=2,
            low=0.001,
            unit="m",
            advanced=True,
        ),
    )
    table_columns: str = setting(
        "",
        Text(
            "Table Columns",
            "The CSV file's columns, by heading or number, as in: x=Easting, y=Northing, kind=4. Also rotation, scale "
            "and size. Empty: by the headings",
            advanced=True,
        ),
    )
    species: str = setting(
        "fir",
        Choice(
            "Species",
            "The model for a CSV file's points, where their kind names none",
            options={name: kind.help for name, kind in SPECIES.items()},
            advanced=True,
        ),
    )
    spread: float = setting(
        1.0, Number("Spread", "Multiplies all of the example's distances", low=0.001, high=1e4, advanced=True)
    )
    scale: float = setting(1.0, Number("Scale", "Multiplies all of its sizes", low=0.001, high=1000, advanced=True))
    season: str = setting("summer", SEASON)
    wind: float = setting(0.0, WIND)

    def run(self, world: World, context: Context) -> World:
        from ..arrangement.environment import Region, area_inside
        from ..arrangement.learning import learn
        from ..arrangement.synthesis import Job, fill
        from ..painting import populating

        region, outlines = populating.whole_region(world), [np.array(line)[:, :2] for line in self.outline]
        color = self._color(context).spread(self.spread)
        color = replace(color, layout=replace(color.layout, rows=color.layout.rows * (1, 1, 1, self.scale, 1)))
        if outlines:
            region = region.intersection(Region.inside(area_inside(outlines)))
        if self.mask:
            weights, terrain = np.ascontiguousarray(self.weights(world)), world.terrain
            rows, cols = (np.flatnonzero(weights.any(axis=axis)) for axis in (1, 0))
            corners = np.array(
                [[rows[-1] + 1, cols[0] - 1], [rows[0] - 1, cols[-1] + 1]] if len(rows) else [[0, 0]] * 2
            )
            low, high = terrain.to_metres(corners)
            region = region.intersection(Region(low, high, lambda places: terrain.sample(weights, places)))
        job = Job(
            environment=populating.environment_of(world, outlines),
            region=region,
            seed=self.seed,
            progress=context.progress,
        )
        paths = populating.paths_for(world, color, job)
        world = with_paths(world, paths, color.path_width, context)
        job = replace(job, environment=populating.environment_of(world, outlines), around=populating.layout_of(world))
        instances = fill(learn(color), job)
        if not len(instances) and not paths:
            context.warn("Nothing was placed: no free, dry ground within the outline and the mask suits the example.")
        return populating.populated(world, instances, context, season=self.season, wind=self.wind)

    def _color(self, context: Context) -> Color:
        from ..arrangement import colors
        from ..painting.examples import color_from_survey

        if self.example and not self.example.lower().endswith(".json"):
            color, notes = color_from_survey(Path(self.example), self.example_size, self.species, self.table_columns)
            context.notes += notes
            return color
        if self.example:
            return colors.named(colors.read_palette(Path(self.example)), self.color)
        if not self.color.startswith("{"):
            return colors.named(colors.built_in(), self.color)
        try:
            return colors.from_text(self.color)[0]
        except LandscapeError as error:
            raise LandscapeError(f"'color' {error}") from None
