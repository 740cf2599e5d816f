"""Hydraulic erosion: runoff cuts gullies into slopes, and deposits fans and flat floors where the slope eases.

Eroded material is passed downstream from cell to cell, so all of it is either deposited or reaches an outlet.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..common.types import Array, Grid
from ..grid.filters import blur, steepness
from ..grid.flow import route
from ..grid.kernels import kernel
from ..grid.resample import resample
from ..model.world import Terrain
from .hillslopes import slide
from .scales import FineLevel, Level, Progress, levels, warped, with_ghost_cells
from .stream_power import incise
from .thermal import balanced, relax_slopes

f32 = np.float32
_CELLS_PER_GULLY = 3
"""Sets the cell size of the coarsest grid."""
_MAX_AREA = 400
"""Cells. A larger drainage area cuts no faster, so that runoff makes gullies and not valleys."""
_WARP, _WARP_WAVELENGTH = 2.1, 24
"""Cells by which each grid's result is displaced on the next, at a `meander` of 1, and how widely."""
_CUT_BLUR = 0.5
"""Cells. A diagonal gully one cell wide is a row of pits that touch at their corners, and shows as cross ribs."""
_DEPOSIT_BLUR = 1.1
"""Cells. Spreads the deposits, which are computed along flow paths one cell wide."""


@dataclass(frozen=True)
class RunoffResult:
    heights: Grid
    sediment: Grid
    """The depth of the deposits, in metres."""
    carried_off: float
    """The cubic metres that the water took over the edge, into the sea or away in suspension."""


@dataclass(frozen=True, kw_only=True)
class Runoff:
    """The settings of the `erode` step of the same names. Maps may have any resolution."""

    iterations: int
    depth: float
    gully_size: float
    detail: float
    deposition: float
    meander: float
    sea_level: float
    seed: int
    softness: Grid | None
    rain: Grid | None

    def erode(self, terrain: Terrain, progress: Progress) -> RunoffResult:
        heights = before = sediment = terrain.heights
        lost = slope = 0.0  # the mean depth carried off, and the mean rise per metre
        for level in levels(terrain, self.gully_size / _CELLS_PER_GULLY, progress):
            original = level.fitted(terrain.heights)
            if level.index:
                sediment = level.fitted(sediment)
                hidden = original - resample(before, level.shape, cubic=True)
                hidden *= sediment / (sediment + f32(0.3 * slope * level.cell_size))
                change = resample(heights - before, level.shape, cubic=True)
                if self.meander:
                    change, sediment = (meandered(grid, level, self.meander, self.seed) for grid in (change, sediment))
                change -= hidden
                heights = balanced(original, change, -lost * original.size)
            else:
                heights, sediment = original.copy(), np.zeros(level.shape, f32)
                slope = _typical_slope(heights, level.cell_size)
                if not (slope and self.depth):
                    return RunoffResult(terrain.heights, np.zeros(terrain.shape, f32), 0.0)
            lost += self._erode_level(level, original, heights, sediment, slope * level.cell_size) / heights.size
            before = original
        return RunoffResult(heights, sediment, lost * float(np.prod(terrain.size)))

    def beyond(self, before: Terrain) -> Callable[[FineLevel, Grid, Grid, Grid], Grid]:
        """A function that continues the cascade in a window of a finer grid, for tiled builds."""
        coarsest = next(levels(before, self.gully_size / _CELLS_PER_GULLY, lambda done: None))
        slope = _typical_slope(coarsest.fitted(before.heights), coarsest.cell_size)

        def run(level: FineLevel, original: Grid, heights: Grid, sediment: Grid) -> Grid:
            heights = heights.copy()
            if slope and self.depth:
                self._erode_level(
                    level.in_cascade(self.gully_size / _CELLS_PER_GULLY),
                    original,
                    heights,
                    sediment.copy(),
                    slope * level.cell_size,
                )
            return heights

        return run

    def _erode_level(self, level: Level, original: Grid, heights: Grid, sediment: Grid, rise: float) -> float:
        """Erode this grid's share of the depth, in place.

        `rise` is the typical rise per cell. Returns the sum of the heights lost.
        """
        fade = 0.3 + 0.5 * self.detail
        depth = self.depth * (1 - fade) * fade**level.octave * level.share
        steps = math.ceil(self.iterations * (6 if level.octave < 0.5 else 3 if level.octave < 1.5 else 0.5))
        slopes = blur(steepness(heights, 1), 1)
        softness = f32(1) if self.softness is None else with_ghost_cells(level.fitted(self.softness))
        rain = None if self.rain is None else with_ghost_cells(level.fitted(self.rain))
        power = (
            with_ghost_cells(np.exp(level.noise(16, self.seed) * f32(0.6)))
            * softness
            * f32(depth / (steps * 2.5 * rise))
        )
        # Flow is routed over added noise, or it would cross a smooth slope in parallel lines.
        routing_noise = with_ghost_cells(level.noise(5, self.seed + 1) * (slopes + f32(0.1 * rise))) * f32(0.45)
        slope_limit = with_ghost_cells(
            np.hypot(ndimage.maximum_filter(steepness(original, 1), 3), f32(0.8 * rise * (1 + 0.15 * level.octave)))
        ) / (softness + f32(1e-3))
        cell_area = f32((level.cell_size / self.gully_size) ** 2)
        fan_rise = rise * 0.3 * (0.2 + 1.6 * self.deposition)
        before = np.maximum(np.pad(heights, 1, mode="reflect", reflect_type="odd"), original.min())
        lost = 0.0
        for step in range(steps):
            level.progress(step / steps)
            before[1:-1, 1:-1] = heights
            drainage = route(
                before + routing_noise, seed=step + 1000 * level.index, sea_level=self.sea_level, place=level.place
            )
            area = drainage.accumulate(rain)
            grade = f32(fan_rise) / np.sqrt(np.sqrt(1 + area * cell_area * f32(2)))
            after = before.copy()
            incise(after, drainage, power * np.sqrt(np.minimum(area, _MAX_AREA)), grade)
            after = slide(after, slope_limit, rate=0.4, above=self.sea_level)
            eroded = (before - after)[1:-1, 1:-1]
            if self.meander:
                eroded = ndimage.gaussian_filter(eroded, _CUT_BLUR * self.meander**0.25, mode="reflect", truncate=2.5)
            load, deposited = np.pad(eroded, 1).astype(np.float64), np.zeros_like(after)
            flat: list[Array] = [grid.reshape(-1) for grid in (after, grade, load, deposited)]
            lost += _transport_sediment(drainage.receivers, drainage.order, f32(min(self.deposition, 0.5)), *flat)
            deposited = ndimage.gaussian_filter(deposited[1:-1, 1:-1], _DEPOSIT_BLUR, mode="reflect", truncate=2.5)
            heights += deposited - eroded
            np.maximum(sediment - eroded, 0, out=sediment)
            sediment += deposited
            rock = heights - sediment
            heights[:] = relax_slopes(heights, rock, 0.5 * fan_rise, 2)
            np.maximum(heights - rock, 0, out=sediment)
        return lost


def meandered(grid: Grid, level: Level, amount: float, seed: int) -> Grid:
    """Water runs in one of the grid's eight directions, and each finer grid would deepen those straight lines."""
    return warped(grid, level, _WARP * amount, seed + 5, _WARP_WAVELENGTH)


def _typical_slope(heights: Grid, cell_size: float) -> float:
    """The mean rise per metre, weighted by itself so that flat ground does not count."""
    slopes = steepness(heights, cell_size)
    return float(np.mean(slopes * slopes) / max(slopes.mean(), 1e-12))


@kernel
def _transport_sediment(
    receivers: Array, order: Array, settling: np.float32, heights: Grid, grade: Grid, load: Array, deposited: Grid
) -> float:
    """Pass each load downstream, depositing some where the fall is less than `grade`. Returns what leaves."""
    lost = 0.0
    for index in range(order.size):
        cell = np.uint32(order[index])
        receiver = np.uint32(receivers[cell])
        if receiver == cell:
            lost += load[cell]
        else:
            capacity = min(grade[cell] - (heights[cell] - heights[receiver]), f32(3) * grade[cell])
            deposited[cell] = max(min(capacity, load[cell]) * settling, 0)
            load[receiver] += load[cell] - deposited[cell]
    return lost
