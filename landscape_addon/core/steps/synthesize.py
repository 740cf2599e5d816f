from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array, Grid, Mask, Points
from ..formats.color_maps import COLOR_MAPS
from ..formats.grids import read_placed_map
from ..model import maps
from ..model.access import HEIGHTS
from ..model.declaration import declaration
from ..model.library import Exemplar, Exemplars
from ..model.settings import SEED, Choice, Data, Flag, MapName, Number, Stroke, Strokes, setting
from ..model.step import Context, Step
from ..model.world import Terrain, World

METHODS = {
    "features": "Lay patches along the guide's ridges and valleys, and then fill the rest",
    "quilt": "Lay patches row by row, joining their valleys",
    "pixel": "Grow the terrain cell by cell, from coarse to fine. Follows the guide most closely",
}
GUIDES = {
    "terrain": "The terrain so far",
    "ridges": "The terrain so far, raised along the lines of a picture",
    "valleys": "The terrain so far, sunk along the lines of a picture",
    "seeds": "The heights of the strokes, each spread over the ground nearest to it. Without strokes, random seeds",
}
REGIONS = {
    "best": "Each place takes the exemplar that fits it best",
    "height": "The exemplars share the ground in their order, the first lowest",
    "map": "A map chooses: the first exemplar where it is 0 and the last where it is 1, or by class number from 1",
}


@declaration
class Synthesize(Step):
    """Rebuild the terrain from pieces of real ones, keeping its broad forms.

    The terrain so far is the guide. With a mask only that region is rebuilt, without a seam, and if there are no
    exemplars it learns from the ground round it. An exemplar's colour picture comes along.
    """

    type = "synthesize"
    label = "Synthesize"
    group = "Shape"
    heading = "From Examples"
    icon = "TEXTURE"
    reads = writes = (HEIGHTS, *maps.COLOR)

    exemplars: tuple[str | dict[str, Any], ...] = setting(
        ("builtin:jacksboro",), Exemplars("Exemplars", "The terrains to take pieces from")
    )
    method: str = setting("features", Choice("Method", "How the pieces are chosen", options=METHODS))
    scale: float | None = setting(
        None,
        Number(
            "Scale",
            "The size of the exemplars' landforms: 1 is true size. Automatic: 1 where that suits the terrain",
            low=1e-5,
            high=1e5,
        ),
    )
    fidelity: float = setting(0.7, Number("Fidelity", "How closely the guide is followed. 0 ignores it", low=0, high=1))
    seed: int = setting(0, SEED)
    relief: float | None = setting(
        None,
        Number(
            "Relief",
            "Multiplies the exemplars' heights. Automatic: 1, or up to 4 for a guide that is much steeper",
            low=0.01,
            high=100,
            advanced=True,
        ),
    )
    patch_size: float | None = setting(
        None,
        Number(
            "Patch Size",
            "The width of a piece. Smaller forms of the guide are replaced. Automatic: a landform of the exemplars",
            low=0.001,
            unit="m",
            advanced=True,
        ),
    )
    guide: str = setting("terrain", Choice("Guide", "What gives the broad forms", options=GUIDES, advanced=True))
    picture: str | Array = setting(
        "",
        Data(
            "Picture",
            "Lines, white on black or black on white, stretched over the terrain",
            source="image",
            advanced=True,
            when={"guide": ("ridges", "valleys")},
        ),
    )
    strokes: tuple[Stroke, ...] = setting(
        (), Strokes("Strokes", "Lines that the result must pass through, such as those of a Ridge step", advanced=True)
    )
    regions: str = setting("best", Choice("Regions", "Which exemplar goes where", options=REGIONS, advanced=True))
    region_map: str = setting(
        "", MapName("Region Map", "A map, such as a painted mask", advanced=True, when={"regions": ("map",)})
    )
    fill_hole: bool = setting(
        False, Flag("Fill Hole", "Forget the ground under the mask, and carry on that round it", advanced=True)
    )
    drain: bool = setting(
        True, Flag("Drain", "Open every hollow, the guide's own too, so that water runs to the edge", advanced=True)
    )

    def run(self, world: World, context: Context) -> World:
        """A blend by the mask would leave a step at its edge, so the rebuilding takes the mask itself."""
        from ..sketch.fitting import fit
        from ..synthesis.finishing import blended_into, drained, with_hole_filled, with_outlets
        from ..synthesis.rebuilding import Request, rebuilt

        terrain, weights = world.terrain, self.weights(world)
        if self.fill_hole:
            if not self.mask:
                raise LandscapeError("'fill_hole' needs a mask that marks the hole")
            weights = (weights > 0.5).astype(np.float32)
        inside = weights > 0
        if not inside.any():
            context.warn("The mask is empty, so nothing is rebuilt.")
            return world
        entries = [[_with_colors_only(found) for found in entry] for entry in self._entries(world, inside, context)]
        if self.fill_hole:
            if inside.all():
                raise LandscapeError("the hole is the whole terrain. Mask a part of it, or turn off 'fill_hole'.")
            terrain = replace(terrain, heights=with_hole_filled(terrain.heights, inside))
        lines = self._lines(terrain, context)
        request = Request(
            **{key: getattr(self, key) for key in ("method", "scale", "relief", "patch_size", "seed")},
            # The fill of a hole is featureless, so following it closely would give plains.
            fidelity=self.fidelity / 8 if self.fill_hole and self.guide == "terrain" and not lines else self.fidelity,
            lines=self._picture(terrain, context) if self.guide in ("ridges", "valleys") else None,
            lines_sink=self.guide == "valleys",
            seeds=np.concatenate([np.empty((0, 3)), *lines]) if self.guide == "seeds" else None,
            regions=self._region_map(world) if self.regions == "map" else self.regions,
            kept=None if inside.all() else ~inside,
        )
        result = rebuilt(self._raised(terrain, lines) if self.guide != "seeds" else terrain, entries, request, context)

        def breach(heights: Grid) -> Grid:
            from ..terrain.breaching import breached

            return breached(heights, deepest=math.inf, sea_level=-math.inf, progress=lambda _: context.progress(0.95))[
                0
            ]

        heights = result.heights.copy()
        if self.drain:
            heights = with_outlets(
                blended_into(terrain.heights, heights, inside * np.float32(1)), terrain.cell_size, breach, self.seed
            )
        if lines:
            cells = [np.column_stack([terrain.to_cells(line), line[:, 2]]) for line in lines]
            fit(heights, cells, [max(terrain.shape) / 12] * len(cells))
        heights = blended_into(terrain.heights, heights, weights)
        if self.drain:
            heights = drained(heights, inside, breach)
        return world.with_heights(heights).with_maps(_colors(world, result.colors, weights))

    def _entries(self, world: World, inside: Mask, context: Context) -> list[list[Exemplar]]:
        from ..assets.exemplars import load_exemplars, usable

        if self.exemplars:
            return [load_exemplars([entry], context) for entry in self.exemplars]
        if inside.all():
            return [load_exemplars([], context)]
        colors: dict[str, Grid] = {name: world.map(name) for name in COLOR_MAPS if name in world.maps}
        return [
            [
                usable(
                    Exemplar("ground outside the mask", world.terrain.heights, world.terrain.cell_size, colors, inside)
                )
            ]
        ]

    def _lines(self, terrain: Terrain, context: Context) -> list[Points]:
        from ..sketch.strokes import conflicting_points, lines_on, without

        lines = [line for _, line in lines_on(terrain, [np.array(stroke) for stroke in self.strokes], context.remark)]
        if not lines:
            return []
        return [part for pair in zip(lines, conflicting_points(terrain, lines), strict=True) for part in without(*pair)]

    def _raised(self, terrain: Terrain, lines: list[Points]) -> Terrain:
        """The guide through the strokes, so that the pieces are chosen for the ground that they will end on."""
        from ..sketch.flanks import Crest, meet_crests, natural_radius

        if not lines:
            return terrain
        crests = [Crest(line, natural_radius(terrain, line)) for line in lines]
        return replace(terrain, heights=meet_crests(terrain, crests, spurs=0.7, seed=self.seed))

    def _region_map(self, world: World) -> Grid:
        if not self.region_map:
            raise LandscapeError("'region_map' is empty. Name a map, such as that of a painted Mask step.")
        return world.map(self.region_map)

    def _picture(self, terrain: Terrain, context: Context) -> Grid:
        if not len(self.picture):
            raise LandscapeError(f"'picture' is empty. Choose a picture of the {self.guide}.")
        lines = read_placed_map(self.picture, "'picture'", terrain, context)
        if lines.max() > 0.02:
            return lines
        return read_placed_map(self.picture, "'picture'", terrain, Context(), paper=1)  # black on a clear layer


def _with_colors_only(exemplar: Exemplar) -> Exemplar:
    names = COLOR_MAPS if set(COLOR_MAPS) <= set(exemplar.maps) else ()
    return replace(exemplar, maps={name: exemplar.maps[name] for name in names})


def _colors(world: World, bands: tuple[Grid, ...], weights: Grid) -> dict[str, Grid]:
    """Black is no picture, so it is not blended with."""
    if not bands:
        return {}
    old = np.stack([world.map(name) if name in world.maps else np.zeros_like(bands[0]) for name in COLOR_MAPS])
    new = np.clip(bands, 0, 1)
    share = np.where(old.any(axis=0), weights, weights > 0.5) * new.any(axis=0)
    return dict(zip(COLOR_MAPS, old + (new - old) * share, strict=True))
