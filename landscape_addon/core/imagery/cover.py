"""What classes do to the ground and to what stands on it: relief, beds for water, places for grass, and tints."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import ndimage

from ..common.types import Array, Grid, Mask, Points
from ..grid.filters import blur, smoothstep
from ..grid.noise import Fractal
from ..grid.resample import fitted_shape, resample
from ..model.world import Model, Terrain

_RELIEF = {
    "rocks": (0.55, 9.0),
    "ground": (0.16, 5.0),
    "grass": (0.07, 4.0),
    "shrubs": (0.1, 4.0),
    "trees": (0.12, 6.0),
}
"""The height and the width of each role's bumps, in metres."""
_DEEPEST, _BANK = 3.0, 0.25
"""Metres of water, and the rise of the ground per metre at the shore."""


def relief(terrain: Terrain, roles: Mapping[str, Grid], seed: int) -> Grid:
    """Fractal bumps that are rough on rock and gentle under grass. Cells too coarse for them get wider, lower ones."""
    total = np.zeros(terrain.shape, np.float32)
    for role, (height, width) in _RELIEF.items():
        if role in roles:
            wavelength = max(width, 4 * terrain.cell_size)
            octaves = int(np.clip(np.log2(wavelength / terrain.cell_size), 1, 4))
            bumps = Fractal(wavelength=wavelength, octaves=octaves, roughness=0.55, seed=seed)
            total += height * blur(roles[role], 1) * bumps.on_grid(terrain.xs, terrain.ys)
    return total


def water_beds(terrain: Terrain, water: Grid) -> tuple[Grid, Grid, Mask]:
    """The heights with a bed dug under the water, the water's level, and the cells that it covers.

    An elevation file holds the surface of water, not its bed. Water that the file shows as nearly level is made level,
    and a river follows the file's heights, smoothed. Specks of under 5 m are taken for shadows.
    """
    heights, cell = terrain.heights, terrain.cell_size
    soft = blur(water, max(0.7, 1 / cell))
    bodies, count = ndimage.label(soft > 0.5)
    large = np.bincount(bodies.ravel(), minlength=count + 1) >= max(25 / cell**2, 4)
    large[0] = False
    inside = large[bodies]
    if not inside.any():
        return heights, heights, inside
    level = heights.copy()
    for number, window in enumerate(ndimage.find_objects(bodies), 1):
        if large[number]:
            own, ground = bodies[window] == number, heights[window]
            low, middle, high = np.quantile(ground[own], [0.15, 0.4, 0.7])
            level[window][own] = middle
            if high - low > 1 + 0.1 * cell:
                weight, reach = own.astype(np.float32), max(2, 10 / cell)
                level[window][own] += blur((ground - level[window]) * weight, reach)[own] / blur(weight, reach)[own]
    outside, nearest = ndimage.distance_transform_edt(~inside, return_indices=True)
    level = level[nearest[0], nearest[1]]
    shore = blur(np.where(inside, 0.5 - ndimage.distance_transform_edt(inside), outside - 0.5).astype(np.float32), 1)
    shore *= cell
    shaped = level + _DEEPEST * np.tanh(shore * _BANK / _DEEPEST)
    bank = max(4.0, 3 * cell)
    heights = heights + (shaped - heights) * smoothstep(bank, 0.2 * bank, shore)
    return heights.astype(np.float32), level, shore < 0


def filled_in(grid: Grid, known: Grid) -> Grid:
    """At each place, the mean of the nearest values that are `known`, which is a weight from 0 to 1."""
    sums, weights = blur(grid * known, 1), blur(known, 1)
    if min(grid.shape) < 6:
        return np.full_like(grid, sums.sum() / (weights.sum() + 1e-12))
    half = len(grid) // 2, grid.shape[1] // 2
    share = resample(weights, half)
    wider = filled_in(resample(sums, half) / (share + 1e-12), np.minimum(1.5 * share, 1))
    return sums + (1 - weights) * resample(wider, (len(grid), grid.shape[1]))


def inpainted(colors: Sequence[Grid], hidden: Grid, bare: Grid, rim: float) -> list[Grid]:
    """The picture with the colour of the nearest `bare` ground where it is `hidden`, and for `rim` pixels around."""
    shape = len(colors[0]), colors[0].shape[1]
    covered = smoothstep(0.03, 0.3, blur(resample(hidden, shape), rim)) * (colors[0] > 0)
    small = fitted_shape(shape, min(max(shape), 512))
    known = resample(resample(bare, shape) * (1 - covered) * (colors[0] > 0), small)
    if known.sum() < 1:
        return list(colors)
    fills = (resample(filled_in(resample(band, small), known), shape) for band in colors)
    return [band + (fill - band) * covered for band, fill in zip(colors, fills, strict=True)]


def stratified_points(density: Grid, size: tuple[float, float], count: int, rng: np.random.Generator) -> Points:
    """About `count` points, spread evenly over the cells in proportion to their density."""
    total = np.cumsum(density, dtype=np.float64)
    cells = np.searchsorted(total, (np.arange(count) + rng.random(count)) * (total[-1] / max(count, 1)))
    places = (np.column_stack(np.divmod(cells, density.shape[1])) + rng.random((count, 2))) / density.shape
    return (places[:, ::-1] - 0.5) * (size[0], -size[1])


def tints(seen: Array, variants: Sequence[Model], amount: float) -> Array:
    """Factors that take models towards the colours `seen` where each stands; 1 where the photo has a gap.

    A photo has its own exposure, haze and shadows. So hue is followed more than brightness, and brightness mostly as
    it differs from the others'.
    """
    factors, known = np.ones_like(seen, np.float32), seen.min(axis=1, initial=1) > 0
    painted = variants[0].attributes["tint"]
    leaves = painted[:, 3] > 0.5
    if known.any():
        ratios = np.log(seen[known] + 0.005) - np.log(painted[leaves if leaves.any() else ~leaves, :3].mean(axis=0))
        bright = ratios.mean(axis=1, keepdims=True)
        usual = np.median(bright)
        shift = 0.75 * np.clip(ratios - bright, -0.8, 0.8) + np.clip(0.5 * (bright - usual) + 0.45 * usual, -0.7, 0.7)
        factors[known] = np.exp(amount * shift)
    return factors


def colors_at(terrain: Terrain, colors: Sequence[Grid], points: Points, radii: Array) -> Array:
    """The colour of the sunlit part of each disc; 0 if the photo has a gap at its middle."""
    offsets = 0.5 * np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])
    taps = np.array([[terrain.sample(band, points[:, :2] + at * radii[:, None]) for band in colors] for at in offsets])
    weights = taps.sum(axis=1, keepdims=True) + 1e-9
    return ((taps * weights).sum(axis=0) / weights.sum(axis=0) * (taps[0] > 0)).T
