"""Amplifying a disc of the terrain into the world's insets."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array, Grid
from ..grid.cubic import sample_cubic
from ..grid.filters import smoothstep
from ..grid.resample import sample
from ..grid.splitting import DEEPEST
from ..model.world import Terrain, World
from .amplify import reach

MAX_POINTS = 6_000_000


@dataclass(frozen=True, eq=False)
class Disc:
    """A round part of a world, and the square grid round it that is amplified."""

    world: World
    center: tuple[float, ...]
    size: float
    cell_size: float
    """The spacing that the ground has all over the disc, which earlier insets may have made finer."""

    @classmethod
    def of(cls, world: World, center: tuple[float, ...], size: float | None, factor: int) -> Disc:
        """With no `size`, one that has some hundred thousand points."""
        terrain = world.terrain
        if not terrain.contains(np.array([center]))[0]:
            raise LandscapeError(f"'center' ({center[0]:g}, {center[1]:g}) is off the terrain. Move it onto it.")
        cell_size = _spacing(world, center, size or 0.0)
        if size is None:
            size = min(max(terrain.size) / 2, 512 * cell_size / factor)
            while _spacing(world, center, size) > cell_size:
                size *= 0.8
        splits = 2 ** int(np.ceil(np.log2(factor)))
        points = np.prod(np.minimum(size, terrain.size)) * np.pi / 4 * (splits / cell_size) ** 2
        if points > MAX_POINTS:
            raise LandscapeError(
                f"the inset would have {points:,.0f} points, over the limit of {MAX_POINTS:,}. "
                "Lower 'size' or 'factor'."
            )
        if terrain.cell_size / cell_size * splits > 2**DEEPEST:
            raise LandscapeError(
                f"insets can be no more than {2**DEEPEST} times as fine as the terrain. Lower 'factor'."
            )
        if size < 4 * cell_size:
            raise LandscapeError(f"'size' must be at least four cells, which is {4 * cell_size:g} m")
        return cls(world, center, size, cell_size)

    def amplified(
        self,
        radius: int,
        make: Callable[[Terrain, Callable[[Grid], Grid], tuple[int, int]], tuple[Grid, Mapping[str, Grid]]],
        weights: Grid,
        hard_edged: Collection[str],
    ) -> World:
        """`make` gets the coarse ground, a function that puts a map on its grid, and its first row and column."""
        world, terrain = self.world, self.world.terrain
        per_cell = round(terrain.cell_size / self.cell_size)
        middle = terrain.to_cells(np.array([self.center]))[0] * per_cell
        half = self.size / 2 / self.cell_size + reach(radius)
        low = np.maximum((middle - half) // radius * radius, 0).astype(int)
        high = np.minimum(middle + half + 1, (np.array(terrain.shape) - 1) * per_cell + 1).astype(int)
        nodes = terrain.to_metres((np.indices(high - low).reshape(2, -1).T + low) / per_cell)
        if per_cell == 1:
            coarse = terrain.heights[low[0] : high[0], low[1] : high[1]].copy()
        else:
            coarse = world.height_at(nodes, smooth=True).reshape(high - low)
        fine, maps = make(
            Terrain(coarse, self.cell_size),
            lambda grid: terrain.sample(grid, nodes).reshape(coarse.shape),
            (int(low[0]), int(low[1])),
        )
        factor = len(fine) // len(coarse)
        world = world.refined(np.array([self.center]), self.size / 2, self.cell_size / factor)
        if world.insets is None:
            raise LandscapeError("an inset needs a 'factor' of at least 2")
        points = world.inset_points()
        fade = smoothstep(self.size / 2, 0.35 * self.size, np.hypot(*(points[:, :2] - self.center).T))
        fade *= terrain.sample(weights, points)
        places = terrain.to_cells(points) * per_cell - low
        within = (places + 0.5) * factor - 0.5
        # Only the change is added, so a stream's bed stays. New points lie on a cubic, or flat between an inset's.
        before = sample_cubic(coarse, places) if per_cell == 1 else sample(coarse, *places.T)
        world = world.with_inset(points[:, 2] + fade * (sample_cubic(fine, within) - before))
        for name, grid in maps.items():
            old = world.map_at(name, points)
            share = np.where(old > 0, fade, fade > 0.5) if name in hard_edged else fade
            world = _with_inset_map(world, name, old + share * (sample(grid, *within.T) - old))
        return world


def _spacing(world: World, center: tuple[float, ...], size: float) -> float:
    """The widest spacing of the ground's points over a disc."""
    terrain = world.terrain
    if world.insets is None:
        return terrain.cell_size
    turns, tree = np.arange(256) * 2.39996, world.insets.tree
    probes = np.sqrt(np.linspace(0, 1, 256))[:, None] * np.column_stack([np.cos(turns), np.sin(turns)]) * size / 2
    covered, leaves, *_ = tree.locate(terrain.to_cells(probes + center))
    if len(covered) < len(probes):
        return terrain.cell_size
    return terrain.cell_size * float(np.ptp(tree.places[tree.corners[leaves], 0], axis=1).max())


def _with_inset_map(world: World, name: str, values: Array) -> World:
    assert world.insets is not None
    samples = world.insets.tree.samples
    grid = world.map(name).copy() if name in world.maps else np.zeros(world.terrain.shape, np.float32)
    grid.reshape(-1)[samples] = values[: len(samples)]
    insets = replace(world.insets, maps={**world.insets.maps, name: values.astype(np.float32)})
    return replace(world, maps={**world.maps, name: grid}, insets=insets)
