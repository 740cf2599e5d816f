"""Choosing where instances may stand."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ..common.types import Array, Grid, Mask, Points
from ..grid.filters import slope, smoothstep
from ..grid.noise import Fractal
from ..grid.resample import fitted_shape
from ..model import maps
from ..model.access import HEIGHTS
from ..model.memo import Memo
from ..model.parts import Excerpt, Same
from ..model.step import Context, Step
from ..model.world import MAX_SAMPLES, Instances, Terrain, World
from .blue_noise import DENSITY
from .candidates import Batches, candidates
from .clearance import clear_of

_MAX_KEPT = 2_000_000
"""The most candidates that a step keeps for its next run, at 20 bytes each."""
_TREE_LINE_FADE = 0.15
"""The share of the allowed height range, at its top, over which growth thins out."""


@dataclass(frozen=True, kw_only=True)
class Limits:
    slopes: tuple[float, float]
    heights: tuple[float, float]
    footprint: float
    """The radius that must be clear of water and of earlier instances."""


@dataclass(frozen=True)
class Spread:
    """Candidates all over the terrain, `spacing` apart."""

    spacing: float
    stream: int | tuple[int, ...]
    """Seeds their random numbers."""


def place(world: World, spread: Spread, density: Grid, limits: Limits, context: Context) -> tuple[Points, Array]:
    """The positions of the candidates within the limits, thinned by `density`, and each one's vigour from 0 to 1.

    Growth thins out on the way up to the greatest height, as it does at a tree line. If only the earlier instances
    have changed since the step's last run, and `density` is the same array, only distances from them are checked.
    """
    ground = Excerpt(world, HEIGHTS, maps.WATER, maps.WET, maps.SETTLED)
    positions, vigour = context.memo(_suitable, ground, spread, Same(density), limits, context=context)
    free = clear_of(world.instances, positions, limits.footprint)
    return positions[free], vigour[free]


def place_at(world: World, points: Points, limits: Limits, context: Context) -> Points:
    """The positions of those of the points that are within the limits."""
    batches, everywhere = [(points, np.zeros(len(points)))], np.ones((2, 2), np.float32)
    positions = _within_limits(world, batches, everywhere, limits, context.memo)[0]
    return positions[clear_of(world.instances, positions, limits.footprint)]


def slopes_of(terrain: Terrain) -> Grid:
    return slope(terrain.heights, terrain.cell_size)


def _suitable(
    ground: Excerpt, spread: Spread, density: Same[Grid], limits: Limits, *, context: Context
) -> tuple[Points, Array]:
    terrain = ground.world.terrain

    def batches() -> Batches:
        return candidates(terrain, spread.spacing, spread.stream, context.progress)

    few = DENSITY * terrain.size[0] * terrain.size[1] / spread.spacing**2 <= _MAX_KEPT
    found = context.memo(_listed, terrain.size, spread, batches=batches) if few else batches()
    return _within_limits(ground.world, found, density.value, limits, context.memo)


def _listed(size: tuple[float, float], spread: Spread, *, batches: Callable[[], Batches]) -> list[tuple[Points, Array]]:
    """The candidates depend on the terrain's size alone, so they outlast changes to the ground."""
    return list(batches())


def _within_limits(
    world: World, batches: Iterable[tuple[Points, Array]], density: Grid, limits: Limits, memo: Memo
) -> tuple[Points, Array]:
    terrain, is_thinned, steepness = world.terrain, density.min() < 1, memo(slopes_of, world.terrain)
    lowest, highest = limits.heights
    bottom, top = terrain.span
    fade = _TREE_LINE_FADE * (highest - max(lowest, bottom)) if highest < top else 0
    tests = [
        (memo(_bounds, Excerpt(world, HEIGHTS, name), name), test)
        for name, test in ((maps.WATER, world.is_dry), (maps.SETTLED, world.is_vacant))
        if name in world.maps
    ]
    placed, vigours = [], []
    for points, random in batches:
        vigour = terrain.sample(density, points) if is_thinned else np.ones(len(points), np.float32)
        keep = (random < vigour) & terrain.contains(points)
        points, random, vigour = points[keep], random[keep], vigour[keep]
        z = world.height_at(points)
        if fade > 0:
            vigour = vigour * smoothstep(highest, highest - fade, z)
        keep = (random < vigour) & (z >= lowest) & (z <= highest)
        for angle in terrain.sample(steepness, points), steepness[_cells(terrain, points)]:
            keep &= (angle >= limits.slopes[0]) & (angle <= limits.slopes[1])
        points, z, vigour = points[keep], z[keep], vigour[keep]
        keep = np.ones(len(points), bool)
        x, y = points.T
        for (low, high), is_free in tests:
            low, high = low - limits.footprint, high + limits.footprint
            near = np.flatnonzero((x >= low[0]) & (x <= high[0]) & (y >= low[1]) & (y <= high[1]))
            keep[near] &= is_free(points[near], limits.footprint)
        keep &= _allowed_on_insets(world, points, z, limits.slopes[1])
        placed.append(np.column_stack([points[keep], z[keep]]))
        vigours.append(vigour[keep])
    return np.concatenate(placed), np.concatenate(vigours)


def _bounds(ground: Excerpt, name: str) -> tuple[Array, Array]:
    """The corners of a box outside which a map is 0."""
    world = ground.world
    terrain, grid = world.terrain, world.maps[name]
    if grid.shape != terrain.shape:
        return np.full(2, -np.inf), np.full(2, np.inf)
    rows, cols = (np.flatnonzero(grid.any(axis=axis)) for axis in (1, 0))
    cells = np.column_stack([rows[[0, -1]], cols[[0, -1]]]) if len(rows) else np.empty((0, 2))
    if world.insets and name in world.insets.maps:
        cells = np.concatenate([cells, world.insets.tree.places[world.insets.maps[name] > 0]])
    points, margin = terrain.to_metres(cells.astype(float)), 2 * terrain.cell_size
    return points.min(axis=0, initial=np.inf) - margin, points.max(axis=0, initial=-np.inf) + margin


def _allowed_on_insets(world: World, points: Points, z: Grid, steepest: float) -> Mask:
    """Rule out wet banks, and the walls of cuts, which can be far steeper than the grid shows."""
    allowed = np.ones(len(points), bool)
    if world.insets:
        at = world.insets.tree.locate(world.terrain.to_cells(points))[0]
        east, north = (world.height_at(points[at, :2] + step) - z[at] for step in np.eye(2))
        allowed[at] = (np.degrees(np.arctan(np.hypot(east, north))) <= steepest) & (
            world.map_at(maps.WET, points[at]) < 0.5
        )
    return allowed


def mask_of(step: Step, world: World, memo: Memo) -> Grid:
    """The step's weights, as the same array for as long as its mask and the grid stay."""
    return memo(_weights, Excerpt(world, step.mask), world.terrain.shape, step.invert_mask, step=step, world=world)


def _weights(mask: Excerpt, shape: tuple[int, int], inverted: bool, *, step: Step, world: World) -> Grid:
    return step.weights(world)


def patches(terrain: Terrain, amount: float, size: float, seed: int, memo: Memo) -> Grid:
    """A density with clearings about `size` across, which take up more of the ground as `amount` nears 1."""
    noise = memo(_patch_noise, *terrain.axes[:2], size, seed, columns=terrain.axes[2])
    edge = -1.1 + 1.45 * amount**0.6
    return smoothstep(edge - 0.15, edge + 0.15, noise)


def _patch_noise(xs: Array, ys: Array, size: float, seed: int, *, columns: slice) -> Grid:
    return Fractal(wavelength=2 * size, octaves=5, roughness=0.6, seed=seed).on_grid(xs, ys, columns)


def canopy(terrain: Terrain, group: Instances, crown: float) -> Grid:
    """The share of the ground under crowns of the given radius."""
    rows, cols = _canopy_grid(terrain, crown)
    window = terrain.window.source((rows, cols)).grown(1)
    width, depth = terrain.size
    row, col = (0.5 - group.positions[:, 1] / depth) * rows, (0.5 + group.positions[:, 0] / width) * cols
    cells = (row.astype(int) - window.rows[0]) * window.shape[1] + col.astype(int) - window.cols[0]
    area = np.bincount(cells, np.pi * (crown * group.scales) ** 2, window.shape[0] * window.shape[1])
    cover = 1 - np.exp(-2 * area.reshape(window.shape) * rows * cols / (width * depth))
    return terrain.window.resampled(cover.astype(np.float32), window)


def reach_of(terrain: Terrain, *, crown: float, metres: float) -> int:
    """The margin that a part needs for its `canopy`, if a place depends on the ground within `metres` of it."""
    cover = 1.5 * max(terrain.shape) / max(_canopy_grid(terrain, crown)) if crown else 0
    return int(cover + metres / terrain.cell_size) + 4


def _canopy_grid(terrain: Terrain, crown: float) -> tuple[int, int]:
    longest = max(terrain.window.whole)
    most = min(1024, longest) if longest <= MAX_SAMPLES else longest // 8
    return fitted_shape(terrain.window.whole, int(np.clip(max(terrain.size) / (3 * crown), 4, most)))


def _cells(terrain: Terrain, points: Points) -> tuple[Array, Array]:
    row, col = np.rint(terrain.to_cells(points)).astype(np.intp).T
    return row, col
