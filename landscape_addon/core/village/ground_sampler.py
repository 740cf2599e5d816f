"""The ground's height, for the many small queries that building makes.

It gives what `World.height_at` does, up to rounding, but a call costs microseconds. And inside the insets a height
depends only on the vertices round it, so a change of the ground elsewhere leaves every bit of it the same.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..common.types import Array, Grid, Points
from ..grid.kernels import kernel
from ..grid.quadtree import ROW
from ..model.world import World


class GroundSampler:
    def __init__(self, world: World) -> None:
        self._terrain, self.vertices = world.terrain, world.inset_points()
        self._heights = np.require(world.terrain.heights, np.float32, ("C", "W"))
        tree, none = world.insets and world.insets.tree, np.empty((0, 4), np.int32)
        self._tree = (
            (tree.roots, tree.children, tree.corners, tree.middles)
            if tree
            else (np.empty(0, np.int64), none[:, 0].copy(), none, none)
        )
        self._vertex_heights = np.ascontiguousarray(self.vertices[:, 2])

    def __call__(self, points: Points) -> Grid:
        heights, places = np.empty(len(points), np.float32), np.array(points[:, :2], np.float64, order="C")
        _sample(places, float(self._terrain.cell_size), self._heights, self._tree, self._vertex_heights, heights)
        return heights


@kernel
def _sample(places: Points, cell_size: float, grid: Grid, tree: Any, vertex_heights: Array, out: Grid) -> None:
    roots, children, corners, middles = tree
    last_row, last_col = grid.shape[0] - 1, grid.shape[1] - 1
    for at in range(len(places)):
        down, across = last_row / 2 - places[at, 1] / cell_size, last_col / 2 + places[at, 0] / cell_size
        down = 0.0 if not down > 0 else float(last_row) if down > last_row else down
        across = 0.0 if not across > 0 else float(last_col) if across > last_col else across
        row, col = int(down) - (down == last_row), int(across) - (across == last_col)
        down, across, key = down - row, across - col, row * ROW + col
        square, end = 0, len(roots)
        while square < end:
            middle = (square + end) // 2
            square, end = (middle + 1, end) if roots[middle] < key else (square, middle)
        if square == len(roots) or roots[square] != key:
            west = grid[row, col] * (1 - down) + grid[row + 1, col] * down
            out[at] = west * (1 - across) + (grid[row, col + 1] * (1 - down) + grid[row + 1, col + 1] * down) * across
            continue
        while children[square] >= 0:
            south, east = int(down >= 0.5), int(across >= 0.5)
            down, across, square = 2 * down - south, 2 * across - east, children[square] + 2 * south + east
        height = 0.0
        for side in range(4):  # as `Quadtree.interpolate`; each pass turns the square by a quarter
            corner = vertex_heights[corners[square, side]]
            height += corner * (1 - down) * (1 - across)
            if middles[square, side] >= 0:
                bulge = (
                    vertex_heights[middles[square, side]]
                    - (corner + vertex_heights[corners[square, (side + 1) % 4]]) / 2
                )
                height += bulge * (1 - abs(2 * down - 1)) * (1 - across)
            down, across = across, 1 - down
        out[at] = height
