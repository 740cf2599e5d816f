"""Fluvial erosion across scales: branching valleys, with slopes that slide into them and silt on their floors.

Each grid of the cascade starts from the previous result plus a little noise, which seeds the next smaller streams.
Areas are measured in squares of the valley size, so that no rule depends on the resolution.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage

from ..common.types import Array, Grid
from ..grid.filters import blur, smoothstep, steepness
from ..grid.flow import route
from ..grid.resample import block_means, fitted_shape, resample
from ..model.world import Terrain
from .alluvium import deposit_floor, valley_floor
from .hillslopes import slide
from .scales import FineLevel, Level, Progress, levels, upsample_eroded, with_ghost_cells
from .stream_power import incise

f32 = np.float32

_CELLS_PER_VALLEY = 8
_FLOOR_LEVEL = 2
"""The index of the grid on which valley floors are computed."""
_EDGES: list[tuple[Any, Any]] = [
    (np.s_[0], np.s_[1]),
    (np.s_[-1], np.s_[-2]),
    (np.s_[:, 0], np.s_[:, 1]),
    (np.s_[:, -1], np.s_[:, -2]),
]
_WARP = 1.3
"""Cells by which each grid's result is displaced on the next, so that valleys do not follow the grid's axes."""
_OWN_SLOPE, _OWN_SLOPE_HELD = 0.85, 1.25
"""Steep ground slides to about this share of its own slope. Valley sides under a held crest have to be steeper."""
_ERODIBILITY = 0.065
"""K of the stream power law, for one iteration at strength 1, with areas and lengths in cells."""


@dataclass(frozen=True, kw_only=True)
class Rivers:
    """The settings of the `erode` step of the same names. Maps may have any resolution."""

    iterations: int
    strength: float
    valley_size: float
    detail: float
    deposition: float
    rebound: float
    rounding: float
    steepest: float | None
    """The rise per metre above which slopes slide; None follows the terrain's own slopes."""
    uplift: float
    sea_level: float
    seed: int
    softness: Grid | None
    rain: Grid | None
    uplift_map: Grid | None
    hold: Callable[[Grid], Grid] | None = None
    """Given the eroded ground on any grid, it restores what must keep its height."""

    def erode(self, terrain: Terrain, progress: Progress) -> tuple[Grid, Grid]:
        """The new heights, and the depth of sediment in them."""
        cascade = list(levels(terrain, self.valley_size / _CELLS_PER_VALLEY, progress))
        stats = _TerrainStats(self, terrain, cascade[0])
        if stats.slope == 0:
            return terrain.heights, np.zeros(terrain.shape, f32)
        heights, silt = cascade[0].fitted(terrain.heights), np.zeros(cascade[0].shape, f32)
        for level in cascade:
            if level.index:
                heights = upsample_eroded(heights, terrain.heights, level, warp=_WARP, seed=self.seed)
            heights, silt = _LevelSolver(self, stats, level, heights).run(level.fitted(silt))
            if level.index <= _FLOOR_LEVEL:
                coarse = Terrain(heights, level.cell_size)
        amount = self.deposition * min(self.strength * self.iterations / 8, 1)
        if amount:
            shared = {"slope": stats.slope, "valley_size": self.valley_size, "sea_level": self.sea_level}
            floor = valley_floor(coarse, amount=amount, rain=self.rain, **shared)
            heights, sediment = deposit_floor(
                Terrain(heights, terrain.cell_size), floor, amount=amount, seed=self.seed, **shared
            )
            silt += sediment
        return heights, silt

    def beyond(self, before: Terrain) -> Callable[[FineLevel, Grid], Grid]:
        """A function that continues the cascade in a window of a finer grid. It keeps the valley floors of `erode`."""
        coarsest = self.valley_size / _CELLS_PER_VALLEY
        stats = _TerrainStats(self, before, next(levels(before, coarsest, lambda done: None)))
        overview = before.overview(2 * max(stats.relative_height.shape)).heights

        def run(level: FineLevel, heights: Grid) -> Grid:
            if stats.slope == 0:
                return heights
            solver = _LevelSolver(replace(self, hold=None), stats, level.in_cascade(coarsest), heights, overview)
            eroded = solver.run(np.zeros_like(heights))[0]
            return heights + (eroded - heights) * smoothstep(0.15, 0.7, solver.hilly[1:-1, 1:-1])

        return run


class _TerrainStats:
    """Measures that all grids share. They are taken on the coarsest, so that a preview agrees with the result."""

    def __init__(self, rivers: Rivers, terrain: Terrain, coarsest: Level) -> None:
        heights = coarsest.fitted(terrain.heights)
        self.base = max(float(heights.min()), rivers.sea_level)
        dry = heights > rivers.sea_level
        slopes = steepness(heights, coarsest.cell_size)
        self.slope = float(slopes[dry].mean()) + rivers.uplift / rivers.valley_size / 4 if dry.any() else 0.0
        """The mean rise per metre, which sets the scale of all other slopes."""
        self.own_slopes = blur(slopes, 2) * f32(_OWN_SLOPE_HELD if rivers.hold else _OWN_SLOPE)
        self.ruggedness = coarsest.noise(1.5 * _CELLS_PER_VALLEY, rivers.seed + 9)
        self.relative_height = smoothstep(self.base, max(float(heights.max()), self.base + 1e-3), blur(heights, 4))
        """0 in the lowlands and 1 on the highest massif."""
        self.summits = blur(ndimage.maximum_filter(heights, _CELLS_PER_VALLEY + 1), 3)
        self.summits += f32(0.1 * np.ptp(heights) + rivers.uplift)


class _LevelSolver:
    """The time steps on one grid. Ghost cells around it stand for the land beyond the edge."""

    def __init__(
        self, rivers: Rivers, stats: _TerrainStats, level: Level, heights: Grid, overview: Grid | None = None
    ) -> None:
        """`overview` is all the ground, where `heights` are only a window of it."""
        self.rivers, self.stats, self.level = rivers, stats, level
        steps_per_iteration = 4 if not level.index else 1 if level.octave < 3.5 else 0.5 if overview is None else 0.25
        self.steps = math.ceil(rivers.iterations * steps_per_iteration)
        self.rise = f32(stats.slope * level.cell_size)
        self.cell_area = f32((level.cell_size / rivers.valley_size) ** 2)
        self.rain = None if rivers.rain is None else with_ghost_cells(level.fitted(rivers.rain))
        if not level.index:
            self.rain = self._with_inflow(heights)
        self.softness = f32(1) if rivers.softness is None else with_ghost_cells(level.fitted(rivers.softness))

        rounded = (rivers.rounding / level.cell_size) ** 2
        strength = rivers.strength * level.share
        self.creep = 0.04 * min(strength, 1) / self.steps
        self.rounding = min(rounded / 2 / self.steps, 0.25)
        rugged = level.fitted(np.exp(stats.ruggedness * f32(0.45 * min(level.octave, 2))))
        rock = level.noise(9, rivers.seed + 4)
        duration = rivers.iterations / self.steps * (1 if level.index else 4)
        power = _ERODIBILITY * strength * duration * (0.55 + 0.4 * rivers.detail) ** level.octave
        self.power = with_ghost_cells(np.exp(rock / 2) * rugged) * f32(power) * self.softness
        self.slope_limit = with_ghost_cells(
            self._slope_limit(heights if overview is None else overview) * np.exp(rock * f32(-0.3))
        ) / (self.softness + f32(1e-3))

        self.edge_rises = self._edge_rises(heights)
        self.lake_depth: Array = np.broadcast_to(f32(0), self.slope_limit.shape)
        """The usual depth of the lakes upstream of each cell."""

        slopes = blur(steepness(heights, 1), 1) + self.rise * f32(0.1 if rivers.uplift and not level.index else 0)
        slopes *= heights > rivers.sea_level
        self.hilly = with_ghost_cells(np.minimum(slopes * (2 / self.rise), 1))
        slopes *= rugged * f32(0.25 * min(1, 2 * rivers.detail) * min(strength, 1) / (1 + rounded / 9))
        self.heights = (
            with_ghost_cells(heights) + with_ghost_cells(level.noise(5, rivers.seed + 3) * slopes) * self.softness
        )

    def run(self, silt: Grid) -> tuple[Grid, Grid]:
        """The heights after all steps, and the depth of silt in what were lakes."""
        rivers, level = self.rivers, self.level
        area = np.zeros_like(self.heights)
        eroded, silt = np.zeros_like(self.heights), with_ghost_cells(silt)
        for step in range(self.steps):
            level.progress(step / self.steps)
            self._set_edges(area)
            cut = self.heights.copy()
            area = self._incise(step)
            cut -= self.heights
            eroded += cut
            np.maximum(silt - cut, 0, out=silt)
            if rivers.uplift and not level.index:
                lift = 1 if rivers.uplift_map is None else with_ghost_cells(level.fitted(rivers.uplift_map))
                self.heights += f32(rivers.uplift / self.steps) * lift * (self.heights > rivers.sea_level)
            if rivers.rebound and (step % 2 or not level.index):
                self._rebound(eroded, area)
                eroded[:] = 0
            for _ in range(2):
                self._set_edges(area)
                self.heights = slide(
                    self.heights,
                    self.slope_limit,
                    creep=self.creep + self.rounding / 12,
                    rounding=self.rounding,
                    rate=0.4 * min(rivers.strength, 1),
                    above=rivers.sea_level,
                )
            if rivers.hold:
                self.heights[1:-1, 1:-1] = rivers.hold(self.heights[1:-1, 1:-1])
        heights, silt = self.heights[1:-1, 1:-1], silt[1:-1, 1:-1]
        # Silt is laid along the grid's eight directions, and would show them as facets.
        plains = blur(np.minimum(silt / (self.rise * f32(0.1)), 1), 2.5)
        return heights + (blur(heights, 2.5) - heights) * smoothstep(0.35, 0.8, plains), silt

    def _incise(self, step: int) -> Grid:
        """Run one step of river incision. Returns each cell's drainage area."""
        drainage = route(
            self.heights, seed=step + 1000 * self.level.index, sea_level=self.rivers.sea_level, place=self.level.place
        )
        if not self.level.index:
            lakes, nothing = self.heights.copy(), np.zeros_like(self.heights)
            incise(lakes, drainage, nothing, nothing, silting=1)  # fills them, with no further kernel to compile
            lakes = np.maximum(lakes - self.heights, 0)
            self.lake_depth = drainage.accumulate(lakes * lakes) / (drainage.accumulate(lakes) + 10 * self.rise)
        area = drainage.accumulate(self.rain)
        power = np.sqrt(area)
        power *= self.power
        area *= self.cell_area
        # Trunk rivers keep their gorges open, which a finer grid would otherwise find dammed.
        power += area * area * (f32(0.1 * self.rivers.strength) * self.softness)
        grade: Array = self.rise * f32(0.4) / np.sqrt(4 * area + 1)
        second_half = self.level.index > 0 and 2 * step >= self.steps
        silting = min(self.rivers.strength, 1) * (0.5 if second_half else 0.02)
        incise(self.heights, drainage, power, grade, silting=silting)
        return area

    def _rebound(self, eroded: Grid, area: Grid) -> None:
        """Raise the spurs by what the streams between them eroded, so that the land keeps its mean height."""
        lift, above = _wide_blur(np.maximum(eroded, 0)), self.heights - _wide_blur(self.heights)
        above /= _wide_blur(np.abs(above)) * 2 + self.rise * f32(1e-6)
        lift *= np.clip(above + 1, 0, 1.5) * f32(self.rivers.rebound) * self.softness
        lift /= 1 + 2 * area
        if self.level.index:
            lift *= self.hilly
        else:
            lift = np.clip(with_ghost_cells(self.stats.summits) - self.heights, 0, lift) * (
                self.heights > self.rivers.sea_level
            )
        self.heights += lift

    def _slope_limit(self, heights: Grid) -> Grid:
        """The steepest rise per cell. By default it is gentle at the foot of a slope and steep at its top."""
        level, stats = self.level, self.stats
        cell = f32(level.cell_size * (1 + 0.04 * level.octave))
        if self.rivers.steepest is not None:
            return np.full(level.shape, self.rivers.steepest * cell, f32)
        usual = np.maximum(
            stats.own_slopes, f32(0.7 * np.tanh(2.6 * stats.slope)) * (0.7 + 0.6 * stats.relative_height)
        )
        coarse = resample(heights, fitted_shape(heights.shape, min(max(heights.shape), 2 * max(usual.shape))))
        reach = 5 * max(coarse.shape) / max(usual.shape)
        above = coarse - blur(coarse, reach)
        above /= 2 * blur(np.abs(above), reach) + self.rise * f32(1e-6)
        return level.fitted(usual) * level.fitted(f32(0.8) + f32(0.4) * smoothstep(-1, 1, above)) * cell

    def _with_inflow(self, heights: Grid) -> Grid:
        """The rain, and streams that enter over the edge, which would otherwise be a ridge."""
        streams, inflow = np.exp(2.5 * self.level.noise(6, self.rivers.seed + 6)), np.ones_like(heights)
        for edge, inner in _EDGES:
            inflow[edge] += 12 * streams[edge] * np.clip(1 + (heights[edge] - heights[inner]) / self.rise, 0, 1)
        return with_ghost_cells(inflow) * (1 if self.rain is None else self.rain)

    def _edge_rises(self, heights: Grid) -> list[Grid]:
        """The rise from each edge to its ghost cells, extrapolated from the slope at the edge."""
        rises = []
        for edge, inner in _EDGES:
            rise = np.pad(heights[edge] - heights[inner], 1, mode="edge")
            # Were it steeper than the limit, the edge would never stop sliding.
            rise = np.maximum(ndimage.gaussian_filter1d(rise, 2, mode="nearest"), -0.7 * self.slope_limit[edge])
            rises.append(rise if self.level.index else np.minimum(rise, 0))
        return rises

    def _set_edges(self, area: Grid) -> None:
        """Set the ghost cells. They are lower at large rivers and lake outlets, but never below the terrain's base."""
        heights, base = self.heights, f32(self.stats.base)
        for (edge, inner), outward in zip(_EDGES, self.edge_rises, strict=True):
            fall = np.maximum(outward, 0) * np.minimum(area[edge] / 2, 1)
            if not self.level.index:
                fall = self.rise * f32(0.25) * np.minimum(area[edge] / 4, 1) + self.lake_depth[edge] * f32(0.3)
                fall += (heights[inner] - base) * f32(0.15 if self.rivers.uplift else 0)
            ghost = heights[inner] + outward - fall
            heights[edge] = np.maximum(ghost, np.minimum(base, heights[inner]))


def _wide_blur(grid: Grid) -> Grid:
    """A blur of about six cells, done on the means of four by four."""
    rows, cols = grid.shape
    padded = np.pad(grid, ((0, -rows % 4), (0, -cols % 4)), mode="edge")
    small = blur(block_means(padded, 4), 1.5)
    return resample(small, (padded.shape[0], padded.shape[1]))[:rows, :cols]
