from __future__ import annotations

from dataclasses import replace
from functools import reduce

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array, Grid, Points
from ..formats.color_maps import COLOR_MAPS
from ..grid.resample import fitted_shape, resample
from ..imagery.classes import ROLES, role_of
from ..model import maps
from ..model.access import CLASSES, FLOODING, FREE_GROUND, HEIGHTS, PLANTS
from ..model.declaration import declaration
from ..model.settings import SEED, Choice, MapName, Number, setting
from ..model.step import Context, Step
from ..model.world import MAX_SAMPLES, Instances, World
from ..scatter.hashing import random_at
from ..scatter.species import SPECIES
from .scatter import spacing_for

_TREES = {name: kind.help for name, kind in SPECIES.items() if kind.crown}
_OPEN = "grass", "ground", "rocks", "shrubs"
_MAX_TUFTS, _MAX_CROWNS_A_SIDE = 400_000, 600
"""The second is crowns along the terrain's side."""


def _source(label: str, what: str) -> str:
    return setting("", MapName(label, f"The map of {what}. Empty: the classes whose names suggest it", advanced=True))


def _without_shadows(roles: dict[str, Grid]) -> dict[str, Grid]:
    """In shadows, and more thinly under trees, the ground is taken to be like the open ground nearby."""
    from ..imagery.cover import filled_in

    hiding, showing = ([role for role in some if role in roles] for some in (("shadows", "trees"), _OPEN))
    if not (hiding and showing):
        return roles
    whole = roles[hiding[0]].shape
    small = fitted_shape(whole, min(max(whole), 512))
    hidden = sum(resample(roles[role], small) * (1.0 if role == "shadows" else 0.4) for role in hiding)
    grids = {role: resample(roles[role], small) for role in showing}
    known, roles = reduce(np.add, grids.values()), dict(roles)
    for role, grid in grids.items():
        roles[role] = roles[role] + resample(
            hidden * filled_in(grid / (known + 1e-6), np.minimum(known, 1)), roles[role].shape
        )
    return roles


@declaration
class Detail(Step):
    """Turn a photo's classes into trees, shrubs, grass, rocks, water and ground relief.

    Classes are recognised by their names. If a picture is draped, trees stand on the crowns that it shows and all
    things take its colours. The mask limits the detail, for instance to the ground near the camera.
    """

    type = "detail"
    label = "Detail From Classes"
    group = "Populate"
    icon = "OUTLINER_OB_VOLUME"
    reads = (*FREE_GROUND, *FLOODING, CLASSES, maps.CLASS, *maps.COLOR)
    writes = (HEIGHTS, *PLANTS, *FLOODING, *maps.COLOR)

    species: str = setting("fir", Choice("Species", "The model of the trees", options=_TREES))
    crown_size: float = setting(
        4.0, Number("Crown Size", "The usual width of a tree in the photo", low=0.5, high=50, unit="m")
    )
    density: float = setting(1.0, Number("Density", "Of shrubs, grass and rocks", low=0, high=10))
    tint: float = setting(1.0, Number("Tint", "How far things take the photo's colours", low=0, high=1))
    trees: str = _source("Trees", "trees")
    shrubs: str = _source("Shrubs", "shrubs")
    grass: str = _source("Grass", "grass")
    rocks: str = _source("Rocks", "rocks")
    water: str = _source("Water", "water")
    ground: str = _source("Ground", "bare ground")
    shadows: str = _source("Shadows", "shadows, which are painted out")
    relief: float = setting(1.0, Number("Relief", "Multiplies the height of the bumps", low=0, high=10, advanced=True))
    cell_size: float | None = setting(
        None,
        Number(
            "Cell Size",
            "Coarser ground is resampled to this. Automatic: down to 0.5 m, within 1024 samples",
            low=0.01,
            high=1e6,
            unit="m",
            advanced=True,
        ),
    )
    seed: int = setting(0, replace(SEED, advanced=True))

    def run(self, world: World, context: Context) -> World:
        roles = _without_shadows(self._roles(world, context))
        world = self._with_relief(world, roles, context)
        kept, before = world.instances, len(world.instances)
        if "trees" in roles:
            world = self._with_trees(world, roles["trees"], context)
        for role, species, spacing, scale in ("rocks", "rock", 2.2, 0.4), ("shrubs", "shrub", 1.5, 0.65):
            if role in roles and self.density:
                points = self._even_points(world, spacing / self.density**0.5, context)
                sizes = scale * (0.5 + 1.6 * random_at(points, 1) ** 3)
                world = self._planted(world, species, points, sizes, roles[role])
        if "grass" in roles and self.density:
            world = self._with_grass(world, roles["grass"], context)
        added = world.instances[before:]
        if added:
            context.note(", ".join(f"{len(group):,} {group.kind}" for group in added))
        world = replace(
            world, instances=(*kept, *(self._tinted(world, group) for group in added if group.kind in _TREES))
        )
        world = self._with_clean_photo(world, roles)
        low = (self._tinted(world, group) for group in added if group.kind not in _TREES)
        return replace(world, instances=(*world.instances, *low))

    def _shows_crowns(self, world: World) -> bool:
        from ..imagery.crowns import MIN_PIXELS

        across = max(world.terrain.size) / self.crown_size
        return across <= _MAX_CROWNS_A_SIDE and max(world.maps[COLOR_MAPS[0]].shape) >= MIN_PIXELS * across

    def _with_clean_photo(self, world: World, roles: dict[str, Grid]) -> World:
        """The trees now cast their own shadows, and the ground under them should not show their crowns."""
        from ..imagery.cover import inpainted

        if not set(COLOR_MAPS) <= set(world.maps):
            return world
        shape = world.maps[COLOR_MAPS[0]].shape
        lifted = ("shadows", "trees") if self._shows_crowns(world) else ("shadows",)
        hidden, bare = ([resample(roles[role], shape) for role in some if role in roles] for some in (lifted, _OPEN))
        if not (hidden and bare):
            return world
        colors = [world.map(name, shape) for name in COLOR_MAPS]
        rim = max(1.0, 0.3 * max(shape) / max(world.terrain.size))
        colors = inpainted(colors, reduce(np.maximum, hidden), reduce(np.maximum, bare), rim)
        return world.with_maps(dict(zip(COLOR_MAPS, colors, strict=True)))

    def _roles(self, world: World, context: Context) -> dict[str, Grid]:
        """Where each role holds. A class holds where it was chosen, so that its costs count."""
        roles: dict[str, Grid] = {}
        used = set()
        named = {role: getattr(self, role) for role in ROLES}
        for role, given in named.items():
            names = [name for name in world.classes if role_of(name) == role and name not in named.values()]
            for name in [given] if given else names:
                if name in world.classes:
                    grid = (np.rint(world.maps[maps.CLASS]) == world.classes[name]).astype(np.float32)
                else:
                    grid = np.clip(world.map(name, world.maps[name].shape if name in world.maps else None), 0, 1)
                roles[role] = grid + roles.get(role, 0)
                used.add(name)
        if not roles:
            known = ", ".join(words[0] for words in ROLES.values())
            raise LandscapeError(
                f"no class is known to be one of {known}. Put a Classify Photo step first and name its classes so, "
                f"or choose maps for {', '.join(map(repr, ROLES))}."
            )
        if unused := [name for name in world.classes if name not in used]:
            context.note(f"Left as they are: {', '.join(unused)}.")
        if self.mask:
            roles = {role: grid * resample(self.weights(world), grid.shape) for role, grid in roles.items()}
        return roles

    def _with_relief(self, world: World, roles: dict[str, Grid], context: Context) -> World:
        from ..imagery.cover import relief, water_beds
        from ..water.still import add_lakes

        terrain = world.terrain
        side = max(terrain.size)
        cell_size = context.choose("cell_size", self.cell_size, min(terrain.cell_size, max(0.5, side / 1024)))
        if side / cell_size > MAX_SAMPLES + 0.5:
            raise LandscapeError(f"a 'cell_size' under {side / MAX_SAMPLES:.3g} m gives over {MAX_SAMPLES:,} samples")
        samples = context.resolution(round(side / cell_size))
        if samples > max(terrain.shape):
            world = world.with_terrain(terrain := terrain.resampled(samples))
        here = {role: resample(grid, terrain.shape) for role, grid in roles.items()}
        bumps = self.relief * relief(terrain, here, self.seed)
        for name in {maps.WET, maps.SETTLED} & set(world.maps):
            bumps *= world.map(name) <= 0
        heights = terrain.heights
        if "water" not in here:
            return world.with_heights(heights + bumps)
        dry = world.map(maps.WATER) < 0.5 if maps.WATER in world.maps else 1
        dug, level, under = water_beds(terrain, here["water"] * dry)
        world = world.with_heights(dug + bumps * (dug == heights))
        return add_lakes(world, level, under) if under.any() else world

    def _with_trees(self, world: World, wooded: Grid, context: Context) -> World:
        from scipy.spatial import cKDTree

        from ..imagery.crowns import find_crowns
        from ..scatter.placement import canopy

        terrain, own = world.terrain, SPECIES[self.species].crown
        colors = [world.maps[name] for name in COLOR_MAPS if name in world.maps]
        points: Points = np.empty((0, 2))
        radii: Array = np.empty(0)
        if len(colors) < 3:
            context.note("No picture is draped, so trees stand at random and nothing is tinted.")
        elif not self._shows_crowns(world):
            context.note("The picture is too coarse to show single crowns, so trees stand at random.")
        else:
            points, radii = find_crowns(colors, wooded, terrain.size, self.crown_size)
            context.note(f"{len(points):,} crowns found")
        others = self._even_points(world, 0.8 * self.crown_size, context)
        others = others[terrain.sample(wooded, others) > random_at(others, 5)]
        sizes = self.crown_size / 2 * (0.75 + 0.5 * random_at(others, 1))
        if len(points) and len(others):  # smaller trees fill the gaps, where crowns merge or lie in shade
            gaps, nearest = cKDTree(points).query(others)
            free = gaps > radii[nearest] + 0.3 * self.crown_size
            others, sizes = others[free], 0.7 * sizes[free]
        radii = np.concatenate([radii * (0.92 + 0.16 * random_at(points, 1)), sizes])
        world = self._planted(world, self.species, np.vstack([points, others]), 1.15 * radii / own, None)
        cover = canopy(terrain, world.instances[-1], own)
        return world.with_cover(maps.FOREST, cover)

    def _with_grass(self, world: World, grassy: Grid, context: Context) -> World:
        from ..grid.filters import blur
        from ..imagery.cover import stratified_points

        wanted = 7 * self.density * float(grassy.mean() * np.prod(world.terrain.size))
        most = _MAX_TUFTS * max(self.density, 1)
        if wanted > 2 * most:
            context.note("The grass is thin on so much ground. A mask gathers it where it is seen.")
        soft = np.maximum(blur(grassy, max(0.5, 0.5 * max(grassy.shape) / max(world.terrain.size))), 0)
        points = stratified_points(
            soft**2, world.terrain.size, int(min(wanted, most)), np.random.default_rng(self.seed)
        )
        verge = 0.35 + 0.65 * world.terrain.sample(soft, points) ** 2  # thinner and lower towards its edge
        return self._planted(world, "grass", points, verge * (0.4 + 0.7 * random_at(points, 1) ** 2), None)

    def _even_points(self, world: World, spacing: float, context: Context) -> Points:
        from ..scatter.blue_noise import blue_noise

        spacing = spacing_for(world, Context(), None, spacing)
        seed = self.seed + len(world.instances)
        return np.concatenate(list(blue_noise(*world.terrain.size, spacing, seed=seed, progress=context.progress)))

    def _planted(self, world: World, species: str, points: Points, scales: Array, density: Grid | None) -> World:
        """The photo shows where things stand, so only water, roads and cliffs keep them away."""
        from ..assets.plants import built_in
        from ..grid.filters import slope

        terrain, kind = world.terrain, SPECIES[species]
        keep = terrain.contains(points)
        if density is not None:
            keep &= terrain.sample(density, points) > random_at(points, 5)
        points, scales = points[keep], scales[keep]
        keep = world.is_dry(points) & world.is_vacant(points)
        keep &= terrain.sample(slope(terrain.heights, terrain.cell_size), points) < kind.max_slope + 15
        positions = np.column_stack([points[keep], world.height_at(points[keep])])
        turns = 2 * np.pi * random_at(positions, 2)
        group = Instances(species, positions, turns, scales[keep], species, footprint=kind.footprint)
        return replace(world, instances=(*world.instances, group), models={**world.models, species: built_in(species)})

    def _tinted(self, world: World, group: Instances) -> Instances:
        from ..imagery.cover import colors_at, tints

        if not (self.tint and len(group) and set(COLOR_MAPS) <= set(world.maps)):
            return group
        kind, colors = SPECIES[group.kind], [world.maps[name] for name in COLOR_MAPS]
        seen = colors_at(world.terrain, colors, group.positions, group.scales * max(kind.crown, kind.footprint, 0.6))
        return replace(group, tints=tints(seen, world.models[group.species], self.tint))
