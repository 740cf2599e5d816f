"""Reading a world on another program's grid, which runs between the terrain's outer samples."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..common.types import Array, Grid, Points
from ..grid.kernels import each
from ..grid.resample import sample_lattice
from ..model.world import World

_STRIP = 2**17
"""Points at a time."""


def extent(world: World) -> tuple[float, float]:
    """Metres between the outer samples, eastwards and southwards."""
    terrain = world.terrain
    return terrain.size[0] - terrain.cell_size, terrain.size[1] - terrain.cell_size


@dataclass(frozen=True, eq=False)
class Lattice:
    """Evenly spaced places, row 0 in the north."""

    world: World
    xs: Array
    ys: Array
    spacing: tuple[float, float]

    @classmethod
    def spanning(cls, world: World, rows: int, cols: int, *, pixels: bool = False) -> Lattice:
        """With its outer places on the edges or, for `pixels`, half a step inside them."""
        width, depth = extent(world)
        across, down = width / (cols - (not pixels)), depth / (rows - (not pixels))
        xs, ys = (np.arange(cols) - (cols - 1) / 2) * across, ((rows - 1) / 2 - np.arange(rows)) * down
        return cls(world, xs, ys, (across, down))

    @classmethod
    def from_corner(cls, world: World, rows: int, cols: int, spacing: float) -> Lattice:
        """Square cells from the north-west sample on. Beyond the terrain the heights of its edge hold."""
        width, depth = extent(world)
        xs, ys = np.arange(cols) * spacing - width / 2, depth / 2 - np.arange(rows) * spacing
        return cls(world, xs, ys, (spacing, spacing))

    def pixels(self, longest: int) -> Lattice:
        """The middles of the pixels of a picture that spans the outer places."""
        width, depth = self.xs[-1] - self.xs[0], self.ys[0] - self.ys[-1]
        rows, cols = (max(2, round(longest * side / max(width, depth))) for side in (depth, width))
        across, down = width / cols, depth / rows
        xs, ys = self.xs[0] + (np.arange(cols) + 0.5) * across, self.ys[0] - (np.arange(rows) + 0.5) * down
        return Lattice(self.world, xs, ys, (across, down))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.ys), len(self.xs)

    def strips(self) -> list[tuple[slice, Lattice]]:
        step = max(_STRIP // len(self.xs), 1)
        parts = (slice(start, start + step) for start in range(0, len(self.ys), step))
        return [(rows, replace(self, ys=self.ys[rows])) for rows in parts]

    @cached_property
    def heights(self) -> Grid:
        """With the insets, and cubic between the samples."""
        strips = each(lambda strip: self.world.height_at(strip[1].points(), smooth=True), self.strips())
        return np.concatenate(strips).reshape(self.shape)

    @cached_property
    def slopes(self) -> tuple[Grid, Grid]:
        """The rise per metre to the east and to the north."""
        across, down = self.spacing
        north, east = np.gradient(self.heights, np.float32(-down), np.float32(across))
        return east, north

    def points(self) -> Points:
        return np.column_stack([np.tile(self.xs, len(self.ys)), np.repeat(self.ys, len(self.xs))])

    def map(self, name: str) -> Any:
        """As crisp as the world has it; 0 if it has no such map."""
        world = self.world
        if name not in world.maps:
            return np.float32(0)
        values, (width, depth) = world.maps[name], world.terrain.size
        rows, cols = (0.5 - self.ys / depth) * len(values) - 0.5, (0.5 + self.xs / width) * values.shape[1] - 0.5
        values = sample_lattice(values, rows, cols)
        if world.insets and name in world.insets.maps:
            covered, *where = self._in_insets
            values.flat[covered] = world.insets.tree.interpolate(world.insets.maps[name], *where)
        return values

    def in_split_cells(self) -> Array:
        """The flat numbers of the places where the ground is finer than its grid."""
        if not self.world.insets:
            return np.empty(0, int)
        covered, leaves, *_ = self._in_insets
        return covered[leaves >= len(self.world.insets.tree.roots)]

    @cached_property
    def _in_insets(self) -> tuple[Array, ...]:
        assert self.world.insets
        return self.world.insets.tree.locate(self.world.terrain.to_cells(self.points()))
