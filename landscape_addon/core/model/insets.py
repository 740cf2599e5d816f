"""Detail finer than a terrain's cells. Places here are fractional (row, column); `World` speaks in metres."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..common.types import Array, Grid, Points
from ..grid.quadtree import Quadtree
from ..grid.resample import sample


@dataclass(frozen=True, eq=False)
class Insets:
    """Values at the vertices of cells that have been split."""

    tree: Quadtree
    offsets: Array
    """Metres above the bilinear terrain. They are 0 at its samples, whose own heights include every inset."""
    maps: Mapping[str, Array] = field(default_factory=dict)
    """Crisp versions of some of the world's maps."""
    shifts: Points | None = None
    """Metres east and north by which the mesh, and only the mesh, is pushed to make overhangs."""

    @classmethod
    def through(cls, tree: Quadtree, ground: Grid, heights: Array) -> Insets:
        """Insets on this ground, with these heights at the vertices that are not its samples."""
        offsets, count = np.zeros(len(tree.places), np.float32), len(tree.samples)
        offsets[count:] = heights - sample(ground, *tree.places[count:].T)
        return cls(tree, offsets)

    def heights_at(self, ground: Grid, places: Points, elsewhere: Grid) -> Grid:
        """`elsewhere`, overwritten where the insets have heights of their own."""
        covered, leaves, *within = self.tree.locate(places)
        offsets = self.tree.interpolate(self.offsets, leaves, *within)
        own = (leaves >= len(self.tree.roots)) | (offsets != 0)
        elsewhere[covered[own]] = sample(ground, *places[covered[own]].T) + offsets[own]
        return elsewhere

    def values_at(self, values: Array, places: Points, elsewhere: Grid) -> Grid:
        """`elsewhere`, overwritten with what the vertices' values give where the insets lie."""
        covered, *where = self.tree.locate(places)
        elsewhere[covered] = self.tree.interpolate(values, *where)
        return elsewhere

    def shifts_at(self, places: Points) -> Points | None:
        if self.shifts is None:
            return None
        shifts = np.zeros((len(places), 2), np.float32)
        covered, *where = self.tree.locate(places)
        shifts[covered] = np.column_stack([self.tree.interpolate(part, *where) for part in self.shifts.T])
        return shifts

    def hold(self, places: Points) -> Grid:
        """1 in the cells that are split, falling to 0 across the unsplit ones at their rim."""
        inner = np.arange(len(self.offsets)) >= len(self.tree.samples)
        inner[self.tree.corners[self.tree.children >= 0]] = True
        return self.values_at(inner * 1.0, places, np.zeros(len(places), np.float32))

    def reshaped(self, ground: Grid, heights: Array, shifts: Points | None) -> tuple[Insets, Grid]:
        """The insets and the ground that have these heights at the vertices, and these shifts added."""
        count, ground = len(self.tree.samples), ground.copy()
        ground.reshape(-1)[self.tree.samples] = heights[:count]
        if self.shifts is not None:
            shifts = self.shifts if shifts is None else self.shifts + shifts
        return replace(Insets.through(self.tree, ground, heights[count:]), maps=self.maps, shifts=shifts), ground

    def covered(self, name: str, grid: Grid | None, values: Array) -> tuple[Insets, Grid]:
        """The insets and a map's grid, raised to these values. Each sample takes the greatest in its cell."""
        tree = self.tree
        before = self.maps[name] if name in self.maps else np.float32(0) if grid is None else tree.spread(grid)
        crisp = np.maximum(before, values, dtype=np.float32)
        grid = np.zeros(tree.shape, np.float32) if grid is None else grid.copy()
        some = np.flatnonzero(values > 0)
        rows, cols = np.rint(tree.places.take(some, axis=0)).astype(np.intp).T
        np.maximum.at(grid.reshape(-1), rows * tree.shape[1] + cols, crisp[some])
        return replace(self, maps={**self.maps, name: crisp}), grid
