"""Paired dictionaries of real patches.

An atom is a place on an exemplar and one of eight orientations. Its fine half is the ground there with every map,
and its coarse half is the same averaged over blocks, so the exemplars are all that has to be kept.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..common.errors import LandscapeError, suggestion
from ..common.types import Array, Grid
from ..grid.filters import blur
from ..grid.resample import fitted_shape, resample
from ..model.library import Exemplar
from .features import Sampler, shapes
from .learning import choose_atoms
from .patches import extended

ATOMS = 32_768
_CANDIDATES = 16_384
"""The patches among which a learned dictionary is chosen."""
_MIN_CELLS = 384
"""A fine exemplar is reduced towards the result's cell size no further than this."""
_SMOOTH = 0.5
"""The blur, in coarse cells, that is taken off an atom. A wider one leaves forms that line up with those cells."""


@dataclass(frozen=True, eq=False)
class Dictionary:
    exemplars: tuple[Exemplar, ...]
    factor: int
    radius: int
    """Of a patch, in coarse cells."""
    anchors: Array
    """For each atom its exemplar, the row and column of the cell south-east of its centre, and its turn."""

    def layer_names(self) -> list[str]:
        """The maps that all its exemplars have."""
        return [name for name in self.exemplars[0].maps if all(name in one.maps for one in self.exemplars)]

    def layer(self, name: str) -> list[Grid]:
        for one in self.exemplars:
            if name not in one.maps:
                hint = (
                    suggestion(name, one.maps) if one.maps else "Give it one under 'maps', or use a recipe's terrain."
                )
                raise LandscapeError(f"the exemplar '{one.name}' has no map named '{name}'. {hint}")
        return [one.maps[name] for one in self.exemplars]

    def details(self) -> list[Grid]:
        """Each exemplar's heights less their broad forms."""
        sigma = _SMOOTH * self.factor
        rim = int(4 * sigma) + 1
        level = (extended(one.heights - np.float32(one.heights.mean()), rim) for one in self.exemplars)
        return [(heights - blur(heights, sigma))[rim:-rim, rim:-rim] for heights in level]

    def atlas(self, grids: Sequence[Grid]) -> tuple[Grid, Array]:
        """A grid for each exemplar as one flat array, with each atom's first cell in it and its step down.

        Each grid is there mirrored and transposed too, so that the rows of every atom run forwards.
        """
        which, rows, cols, turns = self.anchors.T.astype(np.int64)
        up, back, transposed, reach = turns & 1 > 0, turns & 2 > 0, turns & 4 > 0, self.radius * self.factor
        rows, cols = np.where(transposed, (cols, rows), (rows, cols))
        up, back = np.where(transposed, (back, up), (up, back))
        views = [view for grid in grids for view in (grid, grid[:, ::-1], grid.T, grid.T[:, ::-1])]
        starts, own = np.cumsum([0, *(view.size for view in views)]), 4 * which + 2 * transposed + back
        flat, width = np.empty(starts[-1], np.float32), np.array([view.shape[1] for view in views])[own]
        for view, start in zip(views, starts, strict=False):
            flat[start : start + view.size].reshape(view.shape)[:] = view
        first = np.where(up, rows + reach - 1, rows - reach) * width + np.where(back, width - cols, cols) - reach
        return flat, np.column_stack([starts[own] + first, np.where(up, -width, width)])

    def measured(self, measure: Callable[[Exemplar, Sampler], Array]) -> Array:
        """A row for each atom, from a function that gives those of one exemplar."""
        groups = [np.flatnonzero(self.anchors[:, 0] == number) for number in range(len(self.exemplars))]
        _, rows, cols, turns = self.anchors.T
        parts = [
            measure(one, Sampler(rows[group], cols[group], turns[group], self.radius, self.factor))
            for one, group in zip(self.exemplars, groups, strict=True)
            if len(group)
        ]
        return np.concatenate(parts)[np.argsort(np.concatenate(groups))]


def make_dictionary(
    exemplars: Sequence[Exemplar],
    factor: int,
    radius: int,
    *,
    rng: np.random.Generator,
    count: int = ATOMS,
    turned: bool = True,
    learned: bool = False,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Dictionary:
    """Up to `count` atoms, an equal share from each exemplar: at random, or `learned` to stand for all the rest."""
    wanted, turns, reach = max(_CANDIDATES, 2 * count) if learned else count, 8 if turned else 1, radius * factor
    anchors = []
    for number, one in enumerate(exemplars):
        centres = _centres(one, factor, radius)
        share = min(-(-wanted // len(exemplars)), len(centres) * turns)
        places, turn = np.divmod(rng.choice(len(centres) * turns, share, replace=False), turns)
        rows, cols = np.divmod(centres[places], one.heights.shape[1] - 2 * reach + 1)
        anchors.append(np.column_stack([np.full(share, number), rows + reach, cols + reach, turn]))
    whole = Dictionary(tuple(exemplars), factor, radius, rng.permutation(np.vstack(anchors))[:wanted].astype(np.int32))
    if not learned or len(whole.anchors) <= count:
        return whole
    signals = whole.measured(lambda one, sampler: shapes(sampler.blocks(one.heights, 1, 2 * radius)) / one.cell_size)
    picks = choose_atoms(signals, count, 1, rng=rng, inverted=False, rounds=3, progress=progress)
    return replace(whole, anchors=whole.anchors[picks])


def joined(dictionaries: Sequence[Dictionary]) -> Dictionary:
    """All the atoms of dictionaries that share a factor and a radius."""
    starts = np.cumsum([0, *(len(one.exemplars) for one in dictionaries)])
    anchors = [
        one.anchors + np.array([start, 0, 0, 0], np.int32) for one, start in zip(dictionaries, starts, strict=False)
    ]
    exemplars = tuple(exemplar for one in dictionaries for exemplar in one.exemplars)
    return replace(dictionaries[0], exemplars=exemplars, anchors=np.vstack(anchors))


def at_scale(exemplar: Exemplar, cell_size: float, reach: int) -> Exemplar:
    """Reduced towards a cell size, as far as enough of it is left for patches that are `reach` cells in radius."""
    shape = exemplar.heights.shape
    by = min(cell_size / exemplar.cell_size, min(shape) / max(_MIN_CELLS, 8 * reach))
    if by < 1.5:  # averaging by so little would blur some cells more than others
        return exemplar
    small = fitted_shape(shape, round(max(shape) / by))
    return replace(
        exemplar,
        heights=resample(exemplar.heights, small),
        cell_size=exemplar.cell_size * max(shape) / max(small),
        maps={name: resample(grid, small) for name, grid in exemplar.maps.items()},
        voids=None if exemplar.voids is None else resample(exemplar.voids.astype(np.float32), small) > 0.25,
    )


def _centres(exemplar: Exemplar, factor: int, radius: int) -> Array:
    """The flat numbers, among all squares of a patch's size, of those without voids."""
    (rows, cols), side = exemplar.heights.shape, 2 * radius * factor
    if min(rows, cols) < side + side // 8:
        raise LandscapeError(
            f"the exemplar '{exemplar.name}' is too small: it has {cols} × {rows} cells, and a radius of {radius} at "
            f"×{factor} needs {side + side // 8} a side. Use a larger one, or lower 'radius' or 'factor'."
        )
    if exemplar.voids is None:
        return np.arange((rows - side + 1) * (cols - side + 1))
    has_void = ndimage.maximum_filter(exemplar.voids, side, origin=-(side // 2))
    centres = np.flatnonzero(~has_void[: rows - side + 1, : cols - side + 1])
    if not len(centres):
        raise LandscapeError(
            f"the exemplar '{exemplar.name}' has no whole patch of {side} × {side} cells between its gaps. "
            "Lower 'radius', or use more of it."
        )
    return centres
