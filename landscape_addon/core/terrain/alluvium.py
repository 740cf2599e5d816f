"""River deposits: flat valley floors, and fans at the mouths of side valleys. Also the flow map."""

from __future__ import annotations

import numpy as np

from ..common.types import Array, Grid
from ..grid.filters import blur, smoothstep
from ..grid.flow import route
from ..grid.noise import Fractal
from ..grid.resample import resample
from ..model.world import Terrain
from .hillslopes import slide
from .stream_power import incise

f32 = np.float32


def valley_floor(
    terrain: Terrain, *, amount: float, slope: float, valley_size: float, sea_level: float, rain: Grid | None
) -> Grid:
    """The level up to which sediment fills the valleys. Under the hills it runs on below the ground.

    `slope` is the terrain's mean rise per metre, and `amount` is from 0 to 1.
    """
    heights, rise, relief = terrain.heights, slope * terrain.cell_size, slope * valley_size
    drainage = route(heights, seed=1, sea_level=sea_level)
    area: Array = drainage.accumulate(None if rain is None else resample(rain, terrain.shape))
    area *= f32((terrain.cell_size / valley_size) ** 2)
    depth = f32(0.07 * amount * relief) * (np.minimum(area, 30) ** f32(0.3) - f32(0.6))
    outlets = (drainage.receivers == np.arange(heights.size)).reshape(terrain.shape)
    bed = heights.copy()  # no sediment lies in steep reaches, so there the bed is taken to run under the ground
    incise(bed, drainage, np.full_like(bed, 1e6), f32(0.35 * rise) / (1 + area) ** f32(0.3))
    floor = np.where(depth > 0, bed + depth, np.where(outlets, heights - f32(relief), heights.min()))
    incise(floor, drainage, np.zeros_like(floor), f32(0.1 * rise) / np.sqrt(1 + area), silting=1)
    floor = blur(np.pad(floor[1:-1, 1:-1], 1, mode="edge") if min(terrain.shape) > 2 else floor, 1.5)
    apexes = np.minimum(heights, floor + f32(0.12 * amount * relief) * np.minimum(area * 4, 1) ** f32(0.4))
    return blur(_with_fans(floor, apexes, heights, 0.3 * rise, round(0.8 * valley_size / terrain.cell_size)), 0.7)


def _with_fans(floor: Grid, apexes: Grid, heights: Grid, rise: float, reach: int) -> Grid:
    """Cones that fall by `rise` a cell from the apexes. They spread over open ground only, never under a ridge."""
    limit = np.full((floor.shape[0] + 2, floor.shape[1] + 2), rise, f32)
    fans = spread = np.maximum(floor, apexes)
    for left in range(min(2 * reach, 60) + 6, 0, -1):
        # The last iterations extend the cones into the hillsides, so that they meet them without a step.
        spread = np.where(fans >= heights - f32(rise), fans, floor) if left > 6 else fans
        spread = -slide(np.pad(-spread, 1, mode="edge"), limit, rate=0.6)[1:-1, 1:-1]
        fans = np.maximum(fans, spread)
    return fans


def deposit_floor(
    terrain: Terrain, floor: Grid, *, amount: float, slope: float, valley_size: float, sea_level: float, seed: int
) -> tuple[Grid, Grid]:
    """The heights with the valley floor filled in and a winding bed cut into it, and the depth of the sediment."""
    relief, cells = slope * valley_size, valley_size / terrain.cell_size
    floor = resample(floor, terrain.shape, cubic=True)
    swell = Fractal(wavelength=valley_size / 4, octaves=4, roughness=0.45, warp=1, seed=seed + 5)
    floor = floor + swell.on_grid(terrain.xs, terrain.ys) * f32(0.005 * relief * amount)
    toe = 0.03 * relief * amount
    rock = terrain.heights
    rock = rock + (blur(rock, 0.025 * cells) - rock) * smoothstep(6 * toe, 0, rock - floor)
    floor -= rock
    sediment = np.where(floor > toe, floor, np.maximum(floor + toe, 0) ** 2 / (4 * toe))
    sediment *= smoothstep(sea_level - 0.1 * relief, sea_level, rock) if np.isfinite(sea_level) else 1
    heights = rock + sediment

    area: Array = route(heights, seed=2, sea_level=sea_level).accumulate() / f32(cells**2)
    width = max(cells / 130, 0.6)
    bed = blur(np.minimum(area, 8) ** f32(0.4) * smoothstep(0.01, 0.1, area), width) * f32(cells / 130 * 2.5)
    heights -= np.minimum(bed * f32(0.006 * relief * amount), sediment)
    drainage = route(heights, sea_level=sea_level)
    area = drainage.accumulate()
    area /= f32(40 * cells**2)
    incise(heights, drainage, area, np.full_like(heights, 1e-3 * slope * terrain.cell_size), silting=1)
    return heights, np.maximum(heights - rock, 0)


def flow_map(heights: Grid, rain: Grid | None = None, sea_level: float = -np.inf) -> Grid:
    """0 on ridges and 1 in a river that drains the whole terrain, by the logarithm of the area drained."""
    rain = None if rain is None else resample(rain, (heights.shape[0], heights.shape[1]))
    share = route(heights, seed=0, sea_level=sea_level).accumulate(rain) / f32(heights.size)
    width = max(max(heights.shape) / 1200, 0.5)
    share = blur(np.sqrt(share), width) * f32(np.sqrt(2.5 * width))
    return np.clip(1 + np.log(share + f32(1e-9)) / f32(np.log(400)), 0, 1)
