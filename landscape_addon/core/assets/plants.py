"""The models of what is scattered, whether built in, photographed or drawn; and the files that are made of trees."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array
from ..formats.names import stamps
from ..model.settings import Stroke
from ..model.world import Model
from ..trees.branching import leafless
from ..trees.cutout import Cutout, cut_out
from ..trees.levels import model_of
from ..trees.parts import UP, Tree
from ..trees.seasons import turned, with_turning_leaves
from ..trees.species import PLANTS, grass

_DECIDUOUS = "broadleaf", "birch", "cherry", "shrub"


@lru_cache(maxsize=24)
def built_in(species: str) -> tuple[Model, ...]:
    """A species' variants."""
    from ..scatter.rocks import boulder
    from ..village.cabin import cabin

    if species not in PLANTS:
        make = {"grass": grass, "rock": boulder, "cabin": cabin}[species]
        return tuple(make(np.random.default_rng(variant)) for variant in range(5))
    trees = [PLANTS[species].grow(np.random.default_rng(variant)) for variant in range(4)]
    if species not in _DECIDUOUS:
        return tuple(map(model_of, trees))
    return tuple(_deciduous(tree, variant, blossoms=species == "cherry") for variant, tree in enumerate(trees))


@lru_cache(maxsize=16)
def in_season(model: Model, season: str) -> Model:
    """As a plain mesh, for where neither the add-on's shader nor its modifiers show it."""
    return model_of(Tree(model.bare)) if season == "winter" and model.bare else turned(model, season)


@dataclass(frozen=True, kw_only=True)
class OwnTree:
    """A tree from a photo or, if there is none, from the outline of its crown."""

    photo: str = ""
    outline: tuple[Stroke, ...] = ()
    crown_mask: str = ""
    leaflet: str = ""
    height: float = 12.0
    shape: str = "auto"
    season: str = "summer"
    """That of `model`. The `variants` can be shown in any."""

    def model(self, seed: int = 0) -> Model:
        """Standing on the origin, with nothing below it."""
        model = in_season(_deciduous(self._grown(self._cutout(), seed), seed), self.season)
        for level in model, *model.lighter:
            np.maximum(level.vertices[:, 2], 0, out=level.vertices[:, 2])
        return model

    def variants(self) -> tuple[Model, ...]:
        """The tree and two variations of it, with stems that reach into the ground."""
        files = filter(None, (self.photo, self.crown_mask, self.leaflet))
        return _variants(self, tuple(stamps(Path(name)) for name in files))

    def _cutout(self) -> Cutout:
        from ..formats.photos import read_photo
        from ..trees.photo import picture_from_outline

        if not self.photo:
            with _blaming("'outline'"):
                return cut_out(picture_from_outline([np.array(line, float) for line in self.outline]))
        mask = read_photo(self.crown_mask) if self.crown_mask else None
        return _read(self.photo, None if mask is None else mask[..., :3].mean(axis=2) * mask[..., 3])

    def _grown(self, cutout: Cutout, seed: int) -> Tree:
        from ..trees.cards import twig_from
        from ..trees.photo import tree_from

        twig = twig_from(_read(self.leaflet, longest=768)) if self.leaflet else None
        return tree_from(cutout, np.random.default_rng(seed), height=self.height, shape=self.shape, twig=twig)


def write_variations(
    photos: Sequence[str],
    folder: Path,
    *,
    count: int,
    seed: int = 0,
    season: str = "summer",
    colors: str = "",
) -> list[Path]:
    """Write variation_1.png and so on. `colors` is a photo of a tree whose colours they all take."""
    from ..formats.photos import write_photo
    from ..trees.variations import similar_exemplars, variation

    paths = [folder / f"variation_{number}.png" for number in range(1, count + 1)]
    if replaced := {path.resolve() for path in paths} & {Path(name).resolve() for name in (*photos, colors)}:
        raise LandscapeError(f"{min(replaced)}: is one of the photos, and would be replaced. Choose another folder.")
    exemplars, example = [_read(name, longest=1024) for name in photos], _read(colors) if colors else None
    for number, path in enumerate(paths):
        rng, first = np.random.default_rng([seed, number]), exemplars[number % len(exemplars)]
        others = similar_exemplars(first, [other for other in exemplars if other is not first], rng)
        write_photo(path, variation([first, *others], rng, season=season, colors_of=example))
    return paths


@lru_cache(maxsize=4)
def _variants(own: OwnTree, dates: object) -> tuple[Model, ...]:
    from ..trees.variations import variation

    cutouts = [own._cutout()] * 3
    if not own.crown_mask:  # which would not fit another picture
        with _blaming(own.photo or "'outline'"):
            cutouts[1:] = (cut_out(variation(cutouts[:1], np.random.default_rng(seed), side=512)) for seed in (1, 2))
    trees = [own._grown(cutout, seed) for seed, cutout in enumerate(cutouts)]
    for tree in trees:
        tree.wood.nodes[0] -= 0.2 * own.height * UP
    return tuple(_deciduous(tree, variant) for variant, tree in enumerate(trees))


def _deciduous(tree: Tree, variant: int, *, blossoms: bool = False) -> Model:
    return replace(with_turning_leaves(model_of(tree), variant, blossoms=blossoms), bare=leafless(tree).wood)


def _read(name: str, crown: Array | None = None, *, longest: int = 512) -> Cutout:
    from ..formats.photos import read_photo

    picture = read_photo(name)
    with _blaming(f"{name}:"):
        return cut_out(picture, crown, longest=longest)


@contextmanager
def _blaming(subject: str) -> Iterator[None]:
    try:
        yield
    except LandscapeError as error:
        raise LandscapeError(f"{subject} {error}") from error
