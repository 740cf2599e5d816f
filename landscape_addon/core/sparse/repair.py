"""Repairing part of a map or picture from the terrain beneath it (Argudo 2018, figure 5.20).

Patches that are chosen one by one disagree, and show as blocks. So they lie twice as densely here, and are chosen again
by their neighbours and by the undamaged picture round them.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping

import numpy as np
from scipy import ndimage

from ..common.errors import LandscapeError
from ..common.types import Array, Grid, Mask
from ..grid.diffusion import diffuse
from ..grid.filters import blur, gradient, slope
from ..grid.resample import block_means, resample
from ..model.library import Exemplar
from ..model.world import Terrain
from .dictionary import ATOMS, make_dictionary
from .features import Sampler
from .pasting import paste
from .patches import falloff, lattice, variance_preserving

_PICTURE_WEIGHTS = (0.0, 0.6, 1.0)
"""How much the picture so far counts beside the ground, in each round."""
_AXES = 24
_MAX_PAIRS = 500_000_000
"""Of patches and atoms that a round compares. A large repair makes do with fewer atoms."""


def repaired(
    terrain: Terrain,
    maps: Mapping[str, Grid],
    damage: Grid,
    *,
    radius: int,
    seed: int,
    gapped: Collection[str] = (),
    progress: Callable[[float], None] = lambda fraction: None,
) -> dict[str, Grid]:
    """Each map at its own resolution, with what lies on like ground elsewhere in place of the damaged part.

    Nothing is learnt from where a map that is `gapped` is 0.
    """
    # The join lies outside the damage, so that nothing of that shows through it.
    share = ndimage.maximum_filter(damage, 3)
    share = np.maximum(share, blur(share, 0.8))
    share[share < 0.01] = 0
    unknown = share > 0.02
    for name in gapped:
        unknown |= resample((maps[name] == 0).astype(np.float32), terrain.shape) > 0
    sites = _sites(share > 0, radius)
    atoms = _atoms(terrain, unknown, radius, int(np.clip(_MAX_PAIRS / (len(sites.rows) + 1), 2048, ATOMS)), seed)
    factor = int(np.clip(round(max(len(grid) for grid in maps.values()) / terrain.shape[0]), 1, 16))
    shape = terrain.shape[0] * factor, terrain.shape[1] * factor
    broad = [block_means(resample(grid, shape), factor) for grid in maps.values()]
    chosen, made = _chosen(sites, atoms, _ground(terrain), broad, unknown, progress)
    result = {}
    for (name, grid), old, new in zip(maps.items(), broad, made, strict=True):
        progress(0.9)
        new = resample(new + diffuse(old - new, ~unknown, tolerance=1e-3), shape, cubic=True)
        if factor > 1:
            _add_fine_detail(new, resample(grid, shape) - resample(old, shape, cubic=True), factor, sites, chosen)
        own, least = (grid.shape[0], grid.shape[1]), grid[grid > 0].min() if name in gapped else grid.min()
        result[name] = grid + (np.clip(resample(new, own), least, grid.max()) - grid) * resample(share, own)
    return result


def _sites(wanted: Mask, radius: int) -> Sampler:
    """The patches that touch the wanted cells: those of the usual lattice, and those between them."""
    rows, cols = (np.arange(2 * count - 1) * radius // 2 for count in lattice(wanted.shape, radius))
    row, col = np.nonzero(ndimage.maximum_filter(np.pad(wanted, (0, radius)), 2 * radius)[np.ix_(rows, cols)])
    return Sampler(rows[row], cols[col], np.zeros_like(row), radius)


def _atoms(terrain: Terrain, unknown: Mask, radius: int, count: int, seed: int) -> Sampler:
    """Undamaged patches. They are not turned, since a picture has its light in it."""
    whole, rng = Exemplar("terrain", terrain.heights, terrain.cell_size, voids=unknown), np.random.default_rng(seed)
    try:
        _, rows, cols, turns = make_dictionary([whole], 1, radius, rng=rng, count=count, turned=False).anchors.T
    except LandscapeError:
        raise LandscapeError(
            f"the mask leaves no whole patch of {2 * radius} × {2 * radius} cells to learn from. "
            "Mask less of the terrain, or lower 'radius'."
        ) from None
    return Sampler(rows, cols, turns, radius)


def _ground(terrain: Terrain) -> list[Grid]:
    """What decides the cover of the ground and the light on it, each weighted in units of its own spread."""
    heights = terrain.heights - terrain.heights.mean()
    hollows = [heights - blur(heights, sigma) for sigma in (1.5, 5)]
    hollows = [np.arcsinh(one / (np.abs(one).mean() + np.float32(1e-3 * terrain.cell_size))) for one in hollows]
    measures = slope(heights, terrain.cell_size), *hollows, heights, *gradient(heights, terrain.cell_size)
    weights = 1.0, 0.4, 0.8, 0.4, 0.25, 0.25
    return [one * np.float32(weight / (one.std() + 1e-3)) for one, weight in zip(measures, weights, strict=True)]


def _chosen(
    sites: Sampler,
    atoms: Sampler,
    ground: list[Grid],
    maps: list[Grid],
    unknown: Mask,
    progress: Callable[[float], None],
) -> tuple[Array, list[Grid]]:
    """The row and column of each site's atom, and the maps that those make."""
    spread, made = np.sqrt(sum(grid[~unknown].var() for grid in maps)) + 1e-12, maps
    for done, picture_weight in enumerate(_PICTURE_WEIGHTS):
        progress(0.9 * done / len(_PICTURE_WEIGHTS))
        so_far = (
            np.where(unknown, new, old) * np.float32(picture_weight / spread)
            for new, old in zip(made, maps, strict=True)
        )
        nearest = _nearest(sites, atoms, [*ground, *so_far] if picture_weight else ground)
        chosen = np.column_stack([atoms.rows, atoms.cols])[nearest].astype(np.int64)
        made = _voted(maps, sites, chosen)
    return chosen, made


def _nearest(sites: Sampler, atoms: Sampler, grids: list[Grid]) -> Array:
    """For each site the number of the most similar atom, along the axes in which the atoms differ most."""
    weights = np.sqrt(falloff(min(sites.radius, 3))).astype(np.float32)

    def described(sampler: Sampler, grid: Grid) -> Grid:
        blocks = sampler.blocks(grid, max(sampler.radius // 3, 1), len(weights), sloping=False)
        return blocks[:, weights > 0] * weights[weights > 0]

    candidates = np.hstack([described(atoms, grid) for grid in grids])
    axes = np.linalg.eigh(np.cov(candidates[:4000].T, bias=True))[1][:, -_AXES:].astype(np.float32)
    queries = sum(described(sites, grid) @ part for grid, part in zip(grids, np.split(axes, len(grids)), strict=True))
    candidates = candidates @ axes
    offered = np.vstack([candidates.T, -0.5 * (candidates * candidates).sum(axis=1)])
    queries = np.pad(queries, ((0, 0), (0, 1)), constant_values=1)
    parts = np.array_split(queries, len(queries) * len(candidates) // 2**20 + 1)
    return np.concatenate([(part @ offered).argmax(axis=1) for part in parts])


def _voted(maps: list[Grid], sites: Sampler, chosen: Array) -> list[Grid]:
    """The mean of the atoms over each cell that has any."""
    radius, (height, width) = sites.radius, maps[0].shape
    weights, layers = falloff(radius).astype(np.float32) ** 2, np.dstack([*maps, np.ones_like(maps[0])])
    sums = np.zeros((height + 3 * radius, width + 3 * radius, len(maps) + 1), np.float32)
    top, left = (chosen - radius).T
    for down, across in np.argwhere(weights > 1e-6):
        sums[sites.rows + down, sites.cols + across] += weights[down, across] * layers[top + down, left + across]
    *totals, votes = np.moveaxis(sums[radius : radius + height, radius : radius + width], 2, 0)
    return [np.divide(total, votes, out=grid.copy(), where=votes > 0) for total, grid in zip(totals, maps, strict=True)]


def _add_fine_detail(out: Grid, detail: Grid, factor: int, sites: Sampler, chosen: Array) -> None:
    """What is finer than the cells comes from the usual lattice alone, since a mean of many would blur it."""
    radius, width = sites.radius, out.shape[1]
    shape = lattice((len(out) // factor, width // factor), radius)
    usual = (sites.rows % radius == 0) & (sites.cols % radius == 0)
    rows, cols, (top, left) = sites.rows[usual] // radius, sites.cols[usual] // radius, (chosen[usual] - radius).T
    places, gains = np.full((*shape, 2), width, np.int64), np.zeros(shape, np.float32)
    places[rows, cols, 0], gains[rows, cols] = (top * width + left) * factor, 1
    paste(out, detail.ravel(), places, gains, variance_preserving(radius * factor), None)
