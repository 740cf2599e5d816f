"""The crests that were drawn, and holding them in place while the ground round them erodes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..common.types import Grid, Points
from ..grid.filters import blur, smoothstep
from ..grid.lines import evenly_spaced, nearest_on_lines
from ..grid.resample import resample, sample
from ..model.parts import CREST
from ..model.world import Feature, Terrain, World
from .fitting import MIN_BUMP_RADIUS, add_bumps

_HEADROOM = 0.5
"""Metres that the ground may rise above what it was, for each metre from a crest."""
_LOWERING_WIDTH = 8
"""Cells. Spurs that were lifted too far are lowered smoothly at this width, so that they keep their gullies."""
_SLACK = 0.15
"""Cells. A crest may differ by so much, which leaves it the notches of small gullies."""


def with_crests(world: World, crests: Iterable[tuple[Points, float]]) -> World:
    """The world with a record of these lines, each with the width of its flanks."""
    added = (
        Feature(CREST, np.array(line[:, :3], float), {"radius": float(radius)}) for line, radius in crests if len(line)
    )
    return replace(world, features=(*world.features, *added))


def worst_loss(before: World, after: World) -> tuple[float, float]:
    """Of the crest whose peak has lost most: its height above the lowest ground, and the loss."""
    lines = [one.points for one in before.features if one.kind == CREST]
    peaks = [[float(world.height_at(line).max()) for world in (before, after)] for line in lines]
    old, new = max(peaks, key=lambda pair: pair[0] - pair[1], default=(0.0, 0.0))
    return (old - before.terrain.span[0], old - new) if lines else (0.0, 0.0)


class _OnGrid(NamedTuple):
    original: Grid
    ceiling: Grid
    on_flanks: Grid
    lines: list[Points]
    """Each crest as (row, column, height)."""
    radii: list[float]
    """In cells."""
    slack: float
    """In metres."""


class CrestHolder:
    """Raises eroded ground until the drawn crests have their heights again, as uplift would.

    The lift is smooth and as wide as the flanks, so valleys keep their fall. Spurs stay well below the
    crest, so that none comes to hide a drawn skyline.
    """

    def __init__(self, world: World) -> None:
        self._terrain = world.terrain
        self._crests = [(one.points[:, :2], one.properties["radius"]) for one in world.features if one.kind == CREST]
        self._grids: dict[tuple[int, ...], _OnGrid] = {}

    def __bool__(self) -> bool:
        return bool(self._crests)

    def __call__(self, heights: Grid) -> Grid:
        """For the eroded terrain, at any resolution."""
        grid = self._on_grid((heights.shape[0], heights.shape[1]))
        heights, reach = heights.copy(), max(grid.radii)
        while True:
            if _LOWERING_WIDTH < reach <= 2 * _LOWERING_WIDTH or reach == max(grid.radii):
                excess = np.maximum(heights - grid.original, 0) * grid.on_flanks
                heights -= blur(excess, _LOWERING_WIDTH / 2)
            gaps = [line[:, 2] - sample(heights, line[:, 0], line[:, 1]) for line in grid.lines]
            gaps = [gap - np.clip(gap, 0, grid.slack) for gap in gaps]
            add_bumps(heights, grid.lines, gaps, [min(reach, radius) for radius in grid.radii])
            if reach <= MIN_BUMP_RADIUS:
                return np.minimum(heights, grid.ceiling, out=heights)
            reach = max(reach / 2, MIN_BUMP_RADIUS)

    def _on_grid(self, shape: tuple[int, int]) -> _OnGrid:
        if shape not in self._grids:
            original = resample(self._terrain.heights, shape)
            cell_size = max(self._terrain.size) / max(shape)
            lines, radii = [], []
            for line, radius in self._crests:
                cells = Terrain(original, cell_size).to_cells(evenly_spaced(line, cell_size))
                lines.append(np.column_stack([cells, sample(original, *cells.T)]))
                radii.append(max(radius / cell_size, MIN_BUMP_RADIUS))
            distance = nearest_on_lines(lines, shape).distance.astype(np.float32)
            ceiling = original + np.float32(cell_size) * (_SLACK + _HEADROOM * distance)
            on_flanks = smoothstep(1.3 * max(radii), 0.8 * max(radii), distance)
            self._grids[shape] = _OnGrid(original, ceiling, on_flanks, lines, radii, _SLACK * cell_size)
        return self._grids[shape]
