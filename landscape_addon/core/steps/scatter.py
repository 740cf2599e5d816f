from __future__ import annotations

import math
import re
import zlib
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array, Grid, Points
from ..model import maps
from ..model.access import FREE_GROUND, PLANTS
from ..model.declaration import declaration
from ..model.memo import Memo
from ..model.parts import Same
from ..model.settings import SEED, Choice, CollectionName, File, Integer, Number, Stroke, Strokes, check_order, setting
from ..model.step import Context, Reach, Step
from ..model.world import MAX_SAMPLES, Instances, Model, Terrain, World
from ..scatter.hashing import random_at
from ..scatter.species import SEASONS, SHAPES, SPECIES, Species

MAX_INSTANCES = 12_000_000
_EVERYWHERE = np.ones((2, 2), np.float32)
_AUTOMATIC_MOST = 400_000
_LIBRARY = re.compile(r" \[[^\]]*\.blend(\.\d+)?\]$")
"""Follows the name of a linked collection once another has the same name. That must not change the places."""


_OWN = {"photo": "A tree made from a photo", "drawn": "A tree made from the drawn outline of its crown"}
_PHOTO, _DRAWN, _EITHER = ({"species": names} for names in (("photo",), ("drawn",), tuple(_OWN)))
SEASON = Choice("Season", "Built-in conifers and grass stay green", options=SEASONS, advanced=True, presentation=True)
WIND = Number("Wind", "How much plants sway while the scene plays", low=0, high=1, advanced=True, presentation=True)


@declaration
class Scatter(Step):
    """Spread trees, rocks, buildings or a collection of your own over the ground.

    Instances keep at least `spacing` apart without forming rows, and keep clear of water and of the instances of
    earlier steps, so scatter buildings before trees. The mask is their density. Trees add to the map `forest`.
    """

    type = "scatter"
    label = "Scatter"
    group = "Populate"
    icon = "OUTLINER_OB_POINTCLOUD"
    tiling = "local"
    reads = FREE_GROUND
    writes = PLANTS

    species: str = setting(
        "fir",
        Choice(
            "Species", "The built-in model to place", options={name: kind.help for name, kind in SPECIES.items()} | _OWN
        ),
    )
    photo: str = setting("", File("Photo", "One tree from the side, cut out or against a plain sky", when=_PHOTO))
    outline: tuple[Stroke, ...] = setting(
        (),
        Strokes(
            "Outline",
            "A loop around the crown: upright, or on the ground with its top to the north",
            need_heights=False,
            when=_DRAWN,
        ),
    )
    tree_height: float = setting(
        12.0, Number("Tree Height", "From the foot to the top", low=0.1, high=200, unit="m", when=_EITHER)
    )
    collection: str = setting(
        "", CollectionName("Collection", "Show its assets instead, one picked at random for each place")
    )
    spacing: float | None = setting(
        None,
        Number(
            "Spacing",
            "Least distance between two. Automatic: by species, wider on a vast terrain",
            low=0.01,
            high=1e6,
            unit="m",
        ),
    )
    max_slope: float | None = setting(
        None, Number("Max Slope", "None stand on steeper ground. Automatic: by species", low=0, high=90, unit="°")
    )
    clumping: float = setting(0.0, Number("Clumping", "Gather them in groves, with clearings between", low=0, high=1))
    seed: int = setting(0, replace(SEED, advanced=True))
    min_slope: float = setting(
        0.0, Number("Min Slope", "None stand on flatter ground", low=0, high=90, unit="°", advanced=True)
    )
    min_height: float | None = setting(
        None, Number("Min Height", "None stand lower. Automatic: no limit", unit="m", advanced=True)
    )
    max_height: float | None = setting(
        None, Number("Max Height", "They thin out towards this height. Automatic: no limit", unit="m", advanced=True)
    )
    count: int | None = setting(
        None, Integer("Count", "Keep no more than this many. Automatic: all", low=1, high=MAX_INSTANCES, advanced=True)
    )
    clump_size: float | None = setting(
        None,
        Number("Clump Size", "Width of a grove. Automatic: by the terrain's size", low=0.1, unit="m", advanced=True),
    )
    scale: float = setting(
        1.0, Number("Scale", "Size, where 1 is the model's own", low=0.001, high=1000, advanced=True)
    )
    scale_variation: float = setting(
        0.3, Number("Scale Variation", "How much sizes differ either way", low=0, high=0.9, advanced=True)
    )
    facing: str = setting(
        "random",
        Choice(
            "Facing",
            "How each is turned",
            options={"random": "Any way", "downhill": "The front, -Y, looks down the slope"},
            advanced=True,
        ),
    )
    footprint: float | None = setting(
        None,
        Number(
            "Footprint",
            "Radius kept clear of water and other kinds. Automatic: by species",
            low=0,
            high=1e4,
            unit="m",
            advanced=True,
        ),
    )
    season: str = setting("summer", SEASON)
    wind: float = setting(0.0, WIND)
    crown_shape: str = setting(
        "auto", Choice("Crown Shape", "How the outline is given depth", options=SHAPES, advanced=True, when=_EITHER)
    )
    crown_mask: str = setting(
        "", File("Crown Mask", "A picture like the photo, white on the leaves", advanced=True, when=_PHOTO)
    )
    leaflet: str = setting(
        "", File("Leaflet", "A photo of one twig, stem down, that shapes the leaves", advanced=True, when=_EITHER)
    )

    def locality(self, terrain: Terrain) -> Reach:
        from ..scatter.placement import reach_of

        species = self._models()[1] if self.species in _OWN else SPECIES[self.species]
        metres = self.scale * max(species.footprint if self.footprint is None else self.footprint, 5)
        return Reach(reach_of(terrain, crown=species.crown, metres=metres))

    def run(self, world: World, context: Context) -> World:
        from ..scatter.placement import Limits, Spread, canopy, mask_of, place

        terrain = world.terrain
        name, species, variants = self._models()
        kind = _LIBRARY.sub("", self.collection) or self.species
        spacing = spacing_for(world, context, self.spacing, species.spacing * self.scale)
        footprint = context.choose("footprint", self.footprint, species.footprint)
        limits = Limits(
            slopes=(self.min_slope, context.choose("max_slope", self.max_slope, species.max_slope)),
            heights=(
                -np.inf if self.min_height is None else self.min_height,
                np.inf if self.max_height is None else self.max_height,
            ),
            footprint=footprint * self.scale,
        )
        check_order("slope", *limits.slopes)
        check_order("height", *limits.heights)
        spread = Spread(spacing, (self.seed, zlib.crc32(kind.encode())))
        density = mask_of(self, world, context.memo) if self.mask or self.clumping else _EVERYWHERE
        if self.clumping:
            size = context.choose("clump_size", self.clump_size, max(terrain.size) / 10)
            density = context.memo(_clumped, terrain, Same(density), self.clumping, size, self.seed, memo=context.memo)
        positions, vigour = place(world, spread, density, limits, context)
        scales = self.scale * (1 + self.scale_variation * (2 * random_at(positions, 1) - 1))
        if species.crown:
            scales *= 1 - self.scale_variation * (1 - vigour)
        group = Instances(
            kind, positions, self._rotations(world, positions), scales, name, self.collection, footprint, self.wind
        )
        group = self._counted(terrain, replace(group, season=self.season), context)
        world = replace(world, instances=(*world.instances, group), models={**world.models, name: variants})
        if not species.crown or self.collection:
            return world
        cover = canopy(terrain, group, species.crown)
        return world.with_cover(maps.FOREST, cover)

    def _models(self) -> tuple[str, Species, tuple[Model, ...]]:
        """The name under which the world keeps the variants, what they need, and they themselves."""
        from ..assets.plants import OwnTree, built_in
        from ..common.digest import digest

        if self.species in SPECIES:
            return self.species, SPECIES[self.species], built_in(self.species)
        photographed = self.species == "photo"
        if not (self.photo if photographed else self.outline):
            raise LandscapeError("choose a 'photo' of a tree" if photographed else "draw the 'outline' of a crown")
        own = OwnTree(
            photo=self.photo if photographed else "",
            crown_mask=self.crown_mask if photographed else "",
            outline=() if photographed else self.outline,
            leaflet=self.leaflet,
            height=self.tree_height,
            shape=self.crown_shape,
        )
        variants = own.variants()
        crown = 0.45 * float(np.ptp(variants[0].vertices[:, :2], axis=0).mean())
        name = f"{PurePath(own.photo).stem[:24] or 'drawn'} {digest(own)[:6]}"
        return name, Species("", 1.8 * crown, 35, crown / 2, crown), variants

    def _rotations(self, world: World, positions: Points) -> Array:
        if self.facing == "random":
            return 2 * np.pi * random_at(positions, 2)
        reach = np.eye(2, 3) * max(world.terrain.cell_size, 5 * self.scale)
        east, north = (world.height_at(positions + step) - world.height_at(positions - step) for step in reach)
        return (np.arctan2(-east, north) + 0.4 * (random_at(positions, 2) - 0.5)) % (2 * np.pi)

    def _counted(self, terrain: Terrain, group: Instances, context: Context) -> Instances:
        if terrain.whole is not terrain:
            return _random_subset(terrain, group, self.count) if self.count else group
        if not len(group):
            context.warn("Nothing was placed: no dry ground is within the limits of slope, height and mask.")
        elif self.count and len(group) < self.count:
            context.warn(f"Only {len(group):,} of {self.count:,} fit. Lower the spacing or widen the limits.")
        else:
            if self.count:
                group = group.where(np.sort(np.argsort(random_at(group.positions, 3))[: self.count]))
            context.note(f"{len(group):,} placed")
        return group


def _random_subset(terrain: Terrain, group: Instances, count: int) -> Instances:
    """A part's share of the `count` that are kept on all the ground."""
    random = random_at(group.positions, 3)
    lowest = np.sort(np.concatenate(terrain.gathered(lambda: np.sort(random[terrain.owns(group.positions)])[:count])))
    return group.where(random <= lowest[:count].max(initial=0))


def _clumped(terrain: Terrain, weights: Same[Grid], amount: float, size: float, seed: int, *, memo: Memo) -> Grid:
    from ..scatter.placement import patches

    return patches(terrain, amount, size, seed, memo) * weights.value


def spacing_for(world: World, context: Context, given: float | None, natural: float) -> float:
    from ..scatter.blue_noise import DENSITY

    fits = DENSITY * float(np.prod(world.terrain.size))
    usual, most = _AUTOMATIC_MOST, MAX_INSTANCES
    if world.terrain.whole is not world.terrain:
        cells = math.prod(world.terrain.window.whole)
        most = max(most, cells)
        usual = usual if max(world.terrain.window.whole) <= MAX_SAMPLES else max(cells // 32, usual)
    spacing = context.choose("spacing", given, max(natural, np.sqrt(fits / usual)))
    if fits / spacing**2 > most:
        raise LandscapeError(
            f"a 'spacing' of {spacing:g} m gives about {fits / spacing**2:,.0f} places, and the limit is "
            f"{most:,}. Use at least {np.sqrt(fits / most) * 1.01:.3g} m, or crop the terrain."
        )
    return spacing
