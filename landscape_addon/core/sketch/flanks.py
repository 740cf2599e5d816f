"""Raising or sinking the ground to meet crest lines, with flanks that fall away like a mountain's.

The offsets from the ground to the crests are diffused (Emilien 2014, section 5.3.3) and shaped by a massif.
Diffusion alone gives a tent, and a dimple where a crest comes down to the ground, because the ground swells all round
its pinned end. A massif is as wide as its crest is high, so it closes at such an end.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..common.types import Array, Grid, Points
from ..grid.diffusion import diffuse
from ..grid.filters import blur, smoothstep
from ..grid.lines import evenly_spaced, nearest_on_lines
from ..grid.noise import Fractal
from ..grid.resample import sample
from ..model.world import Terrain
from .coarse_grid import CoarseGrid
from .fitting import fit
from .massif import massif, spine

MEAN_SLOPE = 0.36
"""Rise over run of an automatic flank, which is then about 35° at its steepest."""


@dataclass(frozen=True)
class Crest:
    """A line that the ground must pass through."""

    points: Points
    """(x, y, z), about a cell apart."""
    radius: float


def offsets_along(terrain: Terrain, points: Points) -> Array:
    """How far above the ground each point lies."""
    return points[:, 2] - terrain.sample(terrain.heights, points)


def clamped_radius(terrain: Terrain, radius: float) -> float:
    """The radius, limited to twice the terrain's size. Wider flanks would be level, and slow to make."""
    return min(radius, 2 * max(terrain.size))


def natural_radius(terrain: Terrain, points: Points) -> float:
    """How far the flanks of a crest must reach to have a natural slope."""
    size = max(terrain.size)
    return float(np.clip(np.abs(offsets_along(terrain, points)).max() / MEAN_SLOPE, size / 16, size / 2))


def meet_crests(terrain: Terrain, crests: Sequence[Crest], *, spurs: float, seed: int) -> Grid:
    """The heights of ground that passes through the crests, and is unchanged beyond their radii."""
    heights = terrain.heights.copy()
    coarse = CoarseGrid.around(terrain, [crest.points for crest in crests], [crest.radius for crest in crests])
    heights[coarse.window] += mountain_offsets(terrain, coarse, crests, spurs=spurs, seed=seed)
    lines = [np.column_stack([terrain.to_cells(crest.points), crest.points[:, 2]]) for crest in crests]
    fit(heights, lines, [crest.radius / terrain.cell_size / 2 for crest in crests])
    return heights


def mountain_offsets(terrain: Terrain, coarse: CoarseGrid, crests: Sequence[Crest], *, spurs: float, seed: int) -> Grid:
    """Offsets for the terrain's cells in the coarse grid's window. Ground with little detail of its own gets crags."""
    body = body_offsets(terrain, coarse, crests, spurs=spurs, seed=seed)
    change, peak = coarse.upsampled(body), float(np.abs(body).max()) + 1e-9
    radius = max(crest.radius for crest in crests)
    detail = _detail(coarse, np.abs(body), radius / 8 / terrain.cell_size)
    if crag_strength := spurs * float(smoothstep(0.012, 0.004, np.array(detail / peak))):
        rows, cols = coarse.window
        noise = Fractal(wavelength=radius / 2.5, octaves=6, roughness=0.46, style="ridged", seed=seed)
        crags = noise.on_grid(terrain.xs[cols], terrain.ys[rows])
        share = np.abs(change) / np.float32(peak)
        change += (
            (crags - crags.mean())
            * np.float32(0.11 * crag_strength * min(0.3 * radius / peak, 1))
            * change
            / (0.3 + share)
        )
    return change


def body_offsets(terrain: Terrain, coarse: CoarseGrid, crests: Sequence[Crest], *, spurs: float, seed: int) -> Grid:
    """The body of the mountains as offsets on the coarse grid, without the crests' fine detail."""
    lines, spines = [], []
    for crest in crests:
        line = np.column_stack([crest.points[:, :2], offsets_along(terrain, crest.points)])
        line = evenly_spaced(line, 0.5 * coarse.cell_size, smoothing=crest.radius / 50)
        lines.append(np.column_stack([coarse.to_cells(line), line[:, 2]]))
        spines.append(spine(lines[-1], max(crest.radius / coarse.cell_size - coarse.support, 0.5)))
    near = nearest_on_lines(lines, coarse.shape)
    body = massif(spines, near.distance, spurs=spurs, softness=max(0.9, 1.8 / coarse.factor), seed=seed)
    radius = max(float(cones[:, 3].max()) for cones in spines)
    body = _softened(body, coarse, radius) * smoothstep(radius, 0.7 * radius, near.distance)
    pinned = near.distance <= max(0.75, near.distance.min())
    points = np.concatenate(lines)
    wanted, reached = (
        blur(diffuse(near.values(values), pinned, tolerance=1e-3), 1.2)
        for values in (points[:, 2], sample(body, points[:, 0], points[:, 1]))
    )
    return wanted * body / np.maximum(reached, np.float32(1e-3 * body.max() + 1e-12))


def _softened(body: Grid, coarse: CoarseGrid, radius: float) -> Grid:
    """A massif blurred until its creases are faint beside the ground's own detail, if the ground has any."""
    under = body > 0.05 * body.max()
    if not under.any():
        return body
    detail = _detail(coarse, body, 3) / 9 + 1e-12
    soft, sigma = body, 0.0
    while (
        ratio := np.std(ndimage.laplace(soft, mode="nearest")[under]) / coarse.factor**2 / detail
    ) > 0.25 and sigma < radius / 12:
        sigma = max(1.35 * sigma, 0.7)
        soft = blur(body, sigma)
    return soft + (body - soft) * np.float32(smoothstep(1.5, 4.0, np.array(ratio)))


def _detail(coarse: CoarseGrid, body: Grid, reach: float) -> float:
    """How much the ground under a body bends within `reach` of the terrain's cells: the deviation of its Laplacian."""
    under = np.argwhere(body >= 0.05 * body.max())
    rows, cols = (under[:: len(under) // 4000 + 1] * coarse.factor + coarse.corner).T
    offsets = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)]) * reach
    around = [sample(coarse.terrain.heights, rows + down, cols + across) for down, across in offsets]
    return float(np.std(sum(around) - 5 * around[0]))
