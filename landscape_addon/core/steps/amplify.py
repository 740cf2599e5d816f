from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Grid
from ..formats.color_maps import COLOR_MAPS, with_color
from ..formats.names import DICTIONARY_ENDING, existing_file, local_path
from ..grid.resample import resample
from ..model.access import HEIGHTS, Access
from ..model.declaration import declaration
from ..model.library import Exemplars
from ..model.settings import (
    SEED,
    Choice,
    Flag,
    Integer,
    MapName,
    MapNames,
    Number,
    Vector,
    check_order,
    names_in,
    setting,
)
from ..model.step import Context, Reach, Step, spare_inputs
from ..model.world import MAX_SAMPLES, Terrain, World

if TYPE_CHECKING:
    from ..sparse.dictionary import Dictionary

_AREAS = {"whole": "The whole terrain gets more cells", "inset": "Only a disc does, such as the ground near the camera"}
_INSET = {"area": ("inset",)}


def _weight(label: str, text: str) -> Number:
    return Number(label, f"How much it counts, beside the shape, that {text}", low=0, high=10, advanced=True)


@declaration
class Amplify(Step):
    """Put the terrain on finer cells, with the detail of real terrains and, if you like, their vegetation and colour.

    Each patch of the ground takes its detail from the patch of an exemplar that is most like it. The result averages
    back to the terrain as it was. The mask limits the detail and the layers. Put it before water and roads.
    """

    type = "amplify"
    label = "Amplify"
    group = "Shape"
    heading = "From Examples"
    icon = "MOD_MULTIRES"
    tiling = "either"
    reads = writes = (HEIGHTS,)

    exemplars: tuple[Any, ...] = setting(
        ("builtin:grandcanyon",), Exemplars("Exemplars", "The terrains to take detail from, or saved dictionaries")
    )
    factor: int | None = setting(
        None,
        Integer(
            "Factor",
            "Times as many cells a side; 1 only carries layers. Automatic: 4, or 2 past 512 cells",
            low=1,
            high=16,
        ),
    )
    radius: int | None = setting(
        None,
        Integer(
            "Patch Radius", "In cells as they are now. Larger patches bring longer forms. Automatic: 3", low=2, high=16
        ),
    )
    strength: float = setting(1.0, Number("Detail", "1 is as rough as the exemplar, for its slope", low=0, high=4))
    area: str = setting("whole", Choice("Area", "Where the cells get finer", options=_AREAS))
    center: tuple[float, ...] = setting(
        (0.0, 0.0), Vector("Centre", "The inset's middle", size=2, unit="m", when=_INSET)
    )
    size: float | None = setting(
        None, Number("Size", "The inset's width. Automatic: 512 of its cells", low=0.01, unit="m", when=_INSET)
    )
    layers: str = setting(
        "",
        MapNames(
            "Layers", "The exemplars' maps to carry over; 'color' is their picture", advanced=True, is_output=True
        ),
    )
    density: str = setting(
        "", MapName("Density", "A map that says how much of all the layers together you want", advanced=True)
    )
    classes: str = setting(
        "",
        MapNames("Classes", "Maps that both the terrain and the exemplars have, and that should agree", advanced=True),
    )
    biomes: str = setting(
        "", MapNames("Biomes", "For each exemplar after the first, a map of where to use it", advanced=True)
    )
    match_painted: float = setting(1.0, _weight("Match Painted", "the classes and the density agree"))
    match_slope: float = setting(0.3, _weight("Match Slope", "a patch is as steep"))
    match_context: float = setting(0.1, _weight("Match Context", "the ground round a patch is alike"))
    match_drainage: float = setting(0.0, _weight("Match Flow", "water gathers in the same places"))
    match_sunlight: float = setting(0.0, _weight("Match Sun", "a patch gets as much sun"))
    match_altitude: float = setting(0.0, _weight("Match Altitude", "a patch lies as high"))
    min_height: float | None = setting(
        None,
        Number("Min Height", "What stands for an exemplar's lowest. Automatic: the terrain's", unit="m", advanced=True),
    )
    max_height: float | None = setting(
        None,
        Number(
            "Max Height", "What stands for an exemplar's highest. Automatic: the terrain's", unit="m", advanced=True
        ),
    )
    latitude: float = setting(
        45.0,
        Number("Latitude", "Sets the sun's path; negative in the south", low=-85, high=85, unit="°", advanced=True),
    )
    turn: bool = setting(True, Flag("Turn Patches", "Also use patches turned and mirrored", advanced=True))
    atoms: int | None = setting(
        None,
        Integer(
            "Atoms",
            "Learn a dictionary of so many typical patches. Automatic: tens of thousands, at random",
            low=8,
            high=4096,
            advanced=True,
        ),
    )
    seed: int = setting(0, replace(SEED, advanced=True))

    def more_access(self, access: Access) -> Access:
        return access.also(reads=access.writes)

    def locality(self, terrain: Terrain) -> Reach | None:
        from ..sparse.amplify import reach

        factor, radius = self._scale(World(terrain), Context(), self._saved())
        return None if self.area == "inset" else Reach(reach(radius), factor, radius)

    def run(self, world: World, context: Context) -> World:
        terrain, weights, layers = world.terrain, self.weights(world), with_color(names_in(self.layers))
        saved = context.once("saved", self._saved)
        factor, radius = self._scale(world, context, saved)
        if factor == 1 and not layers:
            raise LandscapeError("a 'factor' of 1 only carries layers. Name some in 'layers', or raise it.")
        if self.density and not set(layers) - set(COLOR_MAPS):
            raise LandscapeError(
                "'density' steers the sum of the layers. Name at least one in 'layers', such as forest."
            )
        if self.area == "inset":
            from ..sparse.inset import Disc

            disc = Disc.of(world, self.center, self.size, factor)
            context.choose("size", self.size, disc.size)
            make = self._amplifier(
                world, context, self._built_dictionaries(saved, factor, radius, disc.cell_size, context)
            )
            return disc.amplified(radius, make, weights, COLOR_MAPS)
        longest = context.resolution(factor * max(terrain.shape))
        if longest <= max(terrain.shape) and not layers:
            context.note("The detail is finer than the preview. Choose Final to see it.")
            return world
        _check_size(terrain.shape, factor, len(layers))
        made = context.once("made", lambda: self._built_dictionaries(saved, factor, radius, terrain.cell_size, context))
        make, corner = self._amplifier(world, context, made), (terrain.window.rows[0], terrain.window.cols[0])
        heights, maps = make(terrain, lambda grid: resample(grid, terrain.shape), corner)
        for name, grid in maps.items() if self.mask else ():
            shape = grid.shape[0], grid.shape[1]
            old, share = world.map(name, shape) if name in world.maps else np.float32(0), resample(weights, shape)
            maps[name] = old + (grid - old) * (np.where(old > 0, share, share > 0.5) if name in COLOR_MAPS else share)
        fine = replace(terrain, heights=heights, cell_size=terrain.cell_size / factor)
        return world.with_terrain(fine.resampled(max(longest, *terrain.shape))).with_maps(maps)

    def dictionary(self, world: World, context: Context) -> Dictionary:
        """What the step uses on this world, for saving."""
        from ..sparse.inset import Disc

        if self.biomes:
            raise LandscapeError("each biome has a dictionary of its own. Save them one by one, without 'biomes'.")
        saved = self._saved()
        factor, radius = self._scale(world, context, saved)
        ground = Disc.of(world, self.center, self.size, factor) if self.area == "inset" else world.terrain
        return self._built_dictionaries(saved, factor, radius, ground.cell_size, context)[0]

    def _saved(self) -> dict[int, Dictionary]:
        """The entries of `exemplars` that are dictionaries, by their places."""
        from ..sparse.stored import read_dictionary

        saved = {}
        for number, entry in enumerate(self.exemplars):
            path = entry if isinstance(entry, str) else entry.get("path", "")
            if path.lower().endswith(DICTIONARY_ENDING):
                if isinstance(entry, Mapping) and set(entry) - {"path", "name"}:
                    raise LandscapeError(f"{path}: is a saved dictionary, which takes no options")
                saved[number] = read_dictionary(existing_file(path))
        return saved

    def _scale(self, world: World, context: Context, saved: Mapping[int, Dictionary]) -> tuple[int, int]:
        first = next(iter(saved.values()), None)
        usual = 4 if self.area == "inset" or max(world.terrain.window.whole) <= 512 else 2
        factor = int(context.choose("factor", self.factor, first.factor if first else usual))
        radius = int(context.choose("radius", self.radius, first.radius if first else 3))
        for number, one in saved.items():
            if (one.factor, one.radius) != (factor, radius):
                raise LandscapeError(
                    f"exemplar {number + 1} is a dictionary for a 'factor' of {one.factor} and a 'radius' of "
                    f"{one.radius}, not {factor} and {radius}. Use those, or save it again."
                )
        return factor, radius

    def _built_dictionaries(
        self, saved: Mapping[int, Dictionary], factor: int, radius: int, cell_size: float, context: Context
    ) -> list[Dictionary]:
        """A dictionary for each biome, or one of all the exemplars."""
        from ..assets.exemplars import load_exemplars
        from ..sparse.dictionary import ATOMS, at_scale, joined, make_dictionary

        def made(entries: list[Any]) -> Dictionary:
            found = load_exemplars(entries, context, planted=bool(self.layers or self.classes))
            return make_dictionary(
                [at_scale(one, cell_size / factor, radius * factor) for one in found],
                factor,
                radius,
                rng=np.random.default_rng(self.seed),
                count=self.atoms or ATOMS,
                turned=self.turn,
                learned=self.atoms is not None,
                progress=lambda fraction: context.progress(0.0),
            )

        if self.biomes:
            if (count := len(names_in(self.biomes))) != len(self.exemplars) - 1:
                raise LandscapeError(
                    f"'biomes' needs a map for each exemplar after the first: it names {count}, "
                    f"and 'exemplars' has {len(self.exemplars)}"
                )
            return [saved.get(number) or made([entry]) for number, entry in enumerate(self.exemplars)]
        rest = [entry for number, entry in enumerate(self.exemplars) if number not in saved]
        return [joined([*saved.values(), *([made(rest)] if rest or not saved else [])])]

    def _amplifier(self, world: World, context: Context, dictionaries: list[Dictionary]) -> Callable[..., Any]:
        from ..sparse.amplify import Biome, amplify
        from ..sparse.matching import Criteria

        layers, span = with_color(names_in(self.layers)), (0.0, 1.0)
        if self.match_altitude:
            low = context.choose("min_height", self.min_height, world.terrain.span[0])
            span = low, context.choose("max_height", self.max_height, world.terrain.span[1])
            check_order("height", *span)
        if not layers and (offered := dictionaries[0].layer_names()):
            context.note(f"Layers that could be carried over: {', '.join(offered)}.")

        def make(coarse: Terrain, placed: Callable[[Grid], Grid], origin: tuple[int, int]) -> Any:
            criteria = Criteria(
                **{
                    key.removeprefix("match_"): getattr(self, key)
                    for key in self.settings()
                    if key.startswith("match_")
                },
                heights=span,
                latitude=self.latitude,
                classes={name: placed(world.map(name)) for name in names_in(self.classes)},
                density=placed(world.map(self.density)) if self.density else None,
                counted=[name for name in layers if name not in COLOR_MAPS] if self.density else (),
                seed=self.seed,
            )
            covers: list[Any] = [np.clip(placed(world.map(name)), 0, 1) for name in names_in(self.biomes)]
            total = sum(covers)
            covers = [np.maximum(1 - total, 0), *(one / np.maximum(total, 1) for one in covers)] if covers else [None]
            biomes = [Biome(*pair) for pair in zip(dictionaries, covers, strict=True)]
            masked = self.mask and self.area == "whole"
            strength = self.strength * self.weights(world) if masked else self.strength
            return amplify(
                coarse, biomes, criteria, strength=strength, layers=layers, origin=origin, progress=context.progress
            )

        return make


def save_dictionary(
    steps: Sequence[Step], name: str | os.PathLike[str], run: Callable[[Sequence[Step]], World], context: Context
) -> int:
    """Write the dictionary of the last Amplify step in use, and count its atoms. `run` evaluates those before it."""
    from ..sparse.stored import write_dictionary

    path = local_path(name)
    if path.suffix.lower() != DICTIONARY_ENDING:
        raise LandscapeError(f"{path}: the ending must be {DICTIONARY_ENDING}")
    found = [(index, step) for index, step in enumerate(steps) if isinstance(step, Amplify)]
    if not found:
        raise LandscapeError("there is no Amplify step to take a dictionary from")
    index, step = ([one for one in found if not one[1].mute] or found)[-1]
    spare_inputs(steps, [path])
    dictionary = step.dictionary(run(steps[:index]), context)
    write_dictionary(path, dictionary)
    return len(dictionary.anchors)


def _check_size(shape: tuple[int, int], factor: int, layers: int) -> None:
    rows, cols = shape[0] * factor, shape[1] * factor
    size = 4 * rows * cols * (1 + layers)
    result = f"the result would have {cols:,} × {rows:,} cells and take {size / 2**30:.2f} GB"
    advice = "Lower 'factor', crop the terrain, set 'area' to inset, or build in tiles."
    if max(rows, cols) > MAX_SAMPLES:
        raise LandscapeError(f"{result}, and a terrain has at most {MAX_SAMPLES:,} a side. {advice}")
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") if hasattr(os, "sysconf") else 16 * 2**30
    if 3 * size > memory:
        raise LandscapeError(f"{result}, and making it needs three times that. Carry fewer 'layers'. {advice}")
