from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..common.types import Array, Grid, Points
from ..model import maps
from ..model.access import FREE_GROUND, HEIGHTS, PLANTS, WATER
from ..model.declaration import declaration
from ..model.parts import Excerpt, Same
from ..model.settings import SEED, Choice, CollectionName, Number, setting
from ..model.step import Context, Reach, Step
from ..model.world import MAX_SAMPLES, Instances, Terrain, World
from ..scatter.hashing import random_at
from ..scatter.species import SPECIES
from .scatter import SEASON, WIND, spacing_for

_MIXES = {
    "mixed": "Broadleaves low down and in the sun, conifers higher up and in the shade",
    "conifer": "Fir, spruce and pine",
    "broadleaf": "Broadleaves and birches",
}
_SHARES = {
    "mixed": {"broadleaf": 1.6, "birch": 0.3, "fir": 1.0, "spruce": 0.8, "pine": 0.18, "dead": 0.02, "shrub": 0.04},
    "conifer": {"fir": 1.0, "spruce": 1.0, "pine": 0.22, "dead": 0.02, "shrub": 0.025},
    "broadleaf": {"broadleaf": 2.0, "birch": 0.25, "dead": 0.008, "shrub": 0.012},
}
_FOOTPRINT = 1.8
_AROUND = 6
"""The most plants of undergrowth around one tree."""
_TREE_LINE_RISE = 800
"""Metres from the lowest dry ground up to an automatic tree line."""


def _own(species: str, label: str, plural: str) -> CollectionName:
    mixes = tuple(mix for mix, shares in _SHARES.items() if species in shares)
    about = f"Show its assets in place of the built-in {plural}, at their own size"
    return CollectionName(label, about, advanced=True, when={"mix": mixes})


@declaration
class Forest(Step):
    """Grow a forest in which each species stands where the height, slope, sunlight and moisture suit it.

    Trees are smaller at the edges of clearings and towards the tree line, where shrubs and saplings close the
    gaps between the trunks. They keep clear of water and of earlier instances. The mask is their density. The step adds
    to the map `forest`.
    """

    type = "forest"
    label = "Forest"
    group = "Populate"
    icon = "OUTLINER_OB_CURVES"
    tiling = "local"
    reads = (*FREE_GROUND, WATER)
    writes = PLANTS

    mix: str = setting("mixed", Choice("Mix", "The species that take part", options=_MIXES))
    clearings: float = setting(0.35, Number("Clearings", "How much of the ground stays open", low=0, high=1))
    tree_line: float | None = setting(
        None, Number("Tree Line", "No tree stands higher. Automatic: 800 m above the lowest land", unit="m")
    )
    seed: int = setting(0, SEED)
    spacing: float | None = setting(
        None,
        Number(
            "Spacing",
            "Least distance between two trees. Automatic: wider on a vast terrain",
            low=0.1,
            high=1e6,
            unit="m",
            advanced=True,
        ),
    )
    undergrowth: float | None = setting(
        None,
        Number(
            "Undergrowth",
            "Shrubs and saplings between the trees, most at edges. Automatic: none if the spacing is set",
            low=0,
            high=1,
            advanced=True,
        ),
    )
    max_slope: float = setting(
        42.0, Number("Max Slope", "None stand on steeper ground", low=0, high=90, unit="°", advanced=True)
    )
    clump_size: float | None = setting(
        None,
        Number("Clump Size", "Width of a grove. Automatic: by the terrain's size", low=0.1, unit="m", advanced=True),
    )
    scale: float = setting(1.0, Number("Scale", "Size, where 1 is life size", low=0.001, high=1000, advanced=True))
    latitude: float = setting(
        45.0, Number("Latitude", "Decides which slopes are sunny", low=-80, high=80, unit="°", advanced=True)
    )
    season: str = setting("summer", SEASON)
    wind: float = setting(0.0, WIND)
    broadleaf_collection: str = setting("", _own("broadleaf", "Broadleaves", "broadleaves"))
    birch_collection: str = setting("", _own("birch", "Birches", "birches"))
    fir_collection: str = setting("", _own("fir", "Firs", "firs"))
    spruce_collection: str = setting("", _own("spruce", "Spruces", "spruces"))
    pine_collection: str = setting("", _own("pine", "Pines", "pines"))
    dead_collection: str = setting("", _own("dead", "Dead Trees", "dead trees"))
    shrub_collection: str = setting("", _own("shrub", "Shrubs", "shrubs and undergrowth"))

    def locality(self, terrain: Terrain) -> Reach:
        from ..scatter.habitat import SAMPLES
        from ..scatter.placement import reach_of

        steepness, longest = 66 * self.scale, max(terrain.shape)
        habitat = int(steepness / terrain.cell_size) + (longest // SAMPLES if longest <= MAX_SAMPLES else 0) + 4
        return Reach(max(reach_of(terrain, crown=3, metres=steepness), habitat))

    def run(self, world: World, context: Context) -> World:
        from ..assets.plants import built_in
        from ..masks.measures import sunlight
        from ..scatter.placement import Limits, Spread, canopy, mask_of, place, place_at
        from ..scatter.woodland import Woodland, woodland_of

        terrain, memo = world.terrain, context.memo
        lowest = max(terrain.span[0], world.look.get("sea_level", -np.inf))
        tree_line = context.choose("tree_line", self.tree_line, lowest + _TREE_LINE_RISE)
        natural = (7 if self.mix == "broadleaf" else 5.5) * self.scale
        spacing = spacing_for(world, context, self.spacing, natural)
        undergrowth = context.choose(
            "undergrowth", self.undergrowth, 0.0 if self.spacing else 0.6 * (natural / spacing) ** 2
        )
        size = context.choose("clump_size", self.clump_size, max(terrain.size) / 10)
        wanted = Woodland(
            shares=tuple(_SHARES[self.mix].items()),
            lowest=lowest,
            tree_line=tree_line,
            clump_size=size,
            **{key: getattr(self, key) for key in ("clearings", "max_slope", "scale", "latitude", "seed")},
        )
        ground, weights = Excerpt(world, HEIGHTS, maps.WATER), Same(mask_of(self, world, memo))
        density, height, edge, cumulative = memo(woodland_of, ground, weights, wanted, sunlight, context=context)
        limits = Limits(slopes=(0, self.max_slope), heights=(-np.inf, tree_line), footprint=_FOOTPRINT * self.scale)
        positions, vigour = place(world, Spread(spacing, self.seed), density, limits, context)
        if not len(positions):
            context.warn("Nothing was placed: no dry ground is within the slope, the tree line and the mask.")
            return world.with_maps({maps.FOREST: world.maps.get(maps.FOREST, np.zeros(terrain.shape)).copy()})

        random = random_at(positions, 4)
        picks = np.sum([random > terrain.whole.sample(grid, positions) for grid in cumulative[:-1]], axis=0)
        exposed = terrain.whole.sample(edge, positions)
        growth = (1 - 0.3 * exposed) * (0.65 + 0.35 * vigour)
        scales = self.scale * growth * (0.72 + 0.56 * random_at(positions, 1))
        trees = Instances("", positions, 2 * np.pi * random_at(positions, 2), scales, "", "", _FOOTPRINT, self.wind)
        groups, models = [], dict(world.models)
        for number, species in enumerate(_SHARES[self.mix]):
            group = replace(
                trees.where(picks == number),
                kind=species,
                collection=self._collection(species),
                species=species,
                season=self.season,
            )
            if len(group):
                context.progress(1.0)
                groups.append(replace(group, scales=1.6 * group.scales) if species == "shrub" else group)
                models[species] = built_in(species)
        if undergrowth:
            spots = self._between(positions, undergrowth * (0.1 + 0.9 * exposed * vigour))
            spots = spots[terrain.sample(density, spots) > 0.05]
            limits = replace(limits, heights=(-np.inf, np.inf), footprint=1.2 * self.scale)
            spots = place_at(world, spots, limits, context)
            for group in self._undergrowth(spots[spots[:, 2] <= tree_line], terrain, height):
                groups.append(group)
                models[group.species] = built_in(group.species)
        context.note(", ".join(f"{len(group):,} {group.kind}" for group in groups))
        crowns = np.array([SPECIES[species].crown for species in _SHARES[self.mix]])
        cover = canopy(terrain, replace(trees, scales=scales * crowns[picks] / 3), 3)
        return replace(world, instances=(*world.instances, *groups), models=models).with_cover(maps.FOREST, cover)

    def _collection(self, species: str) -> str:
        return str(getattr(self, f"{species}_collection"))

    def _between(self, trees: Points, share: Array) -> Points:
        """Places in a ring round each tree, of which it fills the given share."""
        spots = []
        for number in range(_AROUND):
            near = trees[random_at(trees, 10 + number) < share]
            turn = 2 * np.pi * (random_at(near, 2) + (number + 0.7 * random_at(near, 20 + number)) / _AROUND)
            reach = self.scale * (2 + 3.5 * random_at(near, 30 + number))
            spots.append(near[:, :2] + reach[:, None] * np.column_stack([np.cos(turn), np.sin(turn)]))
        return np.concatenate(spots)

    def _undergrowth(self, spots: Points, terrain: Terrain, height: Grid) -> Iterator[Instances]:
        """Saplings gain on shrubs with height."""
        least, young = {"mixed": (0.15, "fir"), "conifer": (0.5, "fir"), "broadleaf": (0.15, "broadleaf")}[self.mix]
        saplings = random_at(spots, 4) < least + 0.4 * terrain.whole.sample(height, spots)
        scales = self.scale * np.where(saplings, 0.13, 0.6) * (1 + 1.8 * random_at(spots, 1) ** 2)
        plants = Instances("", spots, 2 * np.pi * random_at(spots, 2), scales, "", wind=self.wind, season=self.season)
        for kind, species, chosen in ("undergrowth", "shrub", ~saplings), ("sapling", young, saplings):
            if chosen.any():
                footprint = SPECIES[species].footprint
                yield replace(
                    plants.where(chosen),
                    kind=kind,
                    collection=self._collection(species),
                    species=species,
                    footprint=footprint,
                )
