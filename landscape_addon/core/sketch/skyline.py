"""Deforming a terrain until drawn lines are its silhouettes (Emilien 2014, chapter 5)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..common.types import Array, Grid, Points
from ..grid.lines import evenly_spaced
from ..model.world import Terrain
from . import matching
from .clearing import height_limits, lower_to_limits
from .coarse_grid import CoarseGrid
from .drawing import Drawing, Outline, slope_limited
from .fitting import MIN_BUMP_RADIUS, add_bumps
from .flanks import MEAN_SLOPE, Crest, mountain_offsets, offsets_along
from .placing import Placed

_TOLERANCE = 4e-4
"""Radians. A gap this small is left open, so that the crest keeps some of the ground's own detail."""

_SMOOTHING = np.hanning(13) / np.hanning(13).sum()


@dataclass(frozen=True)
class _Target:
    """The part of a line that the eye must see."""

    columns: Array
    rises: Array
    distances: Array
    depths: Array
    """How far behind it the ground stays out of sight."""
    radius: float

    @classmethod
    def of(cls, terrain: Terrain, drawing: Drawing, line: Placed, radius: float, lines: Sequence[Placed]) -> _Target:
        at = np.flatnonzero(line.outline.visible)
        rises, distances = line.rises[at], line.distances[at]
        height = offsets_along(terrain, drawing.view.place(drawing.bearings[at], distances, rises))
        # A line below eye level hides little where it is low, and clearing more behind it would dig a dimple.
        shadow = np.where(rises < 0, 0.6 * np.abs(height) / (0.05 + np.abs(rises)), np.inf)
        depths = np.maximum(np.minimum(shadow, 0.25 * radius), 5 * terrain.cell_size)
        for other in lines:  # the ground must be free to rise again towards a line that stands close behind
            gaps = other.distances[at] - distances
            room = np.where(other.outline.visible[at] & (gaps > 0), np.maximum(0.3 * gaps, terrain.cell_size), depths)
            depths = np.minimum(depths, slope_limited(room, drawing.step * distances.mean()))
        return cls(at, rises, distances, np.minimum(depths, distances / 2), radius)


def is_skyline(ground_view: matching.GroundView, line: Outline) -> bool:
    """Whether a line is meant to stand against the sky: it reaches halfway up the present skyline in places."""
    span = ground_view.span(line)
    base = (_floor(ground_view.terrain) - ground_view.drawing.view.eye[2]) / np.maximum(ground_view.far[span], 1e-9)
    return bool(np.mean(2 * ground_view.drawn(line)[span] > base + ground_view.rises[span].max(axis=1)) > 0.1)


def _floor(terrain: Terrain) -> float:
    return float(np.percentile(terrain.heights[:: len(terrain.heights) // 64 + 1], 5))


def deform(
    terrain: Terrain,
    drawing: Drawing,
    lines: Sequence[Placed],
    skylines: Sequence[bool],
    *,
    radii: Sequence[float],
    spurs: float,
    seed: int,
    progress: Callable[[float], None],
) -> tuple[Grid, list[float], list[Points]]:
    """Heights with the lines as silhouettes, each line's mean miss in metres, and the ground that forms each line.

    Ground behind those lines that are `skylines` is kept under them too.
    """
    targets = [_Target.of(terrain, drawing, *pair, lines) for pair in zip(lines, radii, strict=True)]
    limits = _limits(terrain, drawing, lines, targets, skylines)
    heights, size, cell = terrain.heights.copy(), max(terrain.size), terrain.cell_size
    lower_to_limits(terrain, heights, limits, widest=size / 3, narrowest=size / 10)
    lower_to_limits(terrain, heights, limits, widest=size / 6, narrowest=size / 16)
    progress(0.4)
    shaped = replace(terrain, heights=heights)
    crests = [Crest(evenly_spaced(line.points(drawing), cell), reach) for line, reach in zip(lines, radii, strict=True)]
    coarse = CoarseGrid.around(shaped, [crest.points for crest in crests], radii, detail=40)
    heights[coarse.window] += mountain_offsets(shaped, coarse, crests, spurs=spurs, seed=seed)
    reach = max(radii) / 2
    while reach > MIN_BUMP_RADIUS * cell:
        progress(0.7)
        _close_gaps(shaped, drawing, targets, reach)
        lower_to_limits(terrain, heights, limits, widest=reach / 2, narrowest=min(reach / 2, 8 * cell))
        if reach < 24 * cell:  # what a wide pass leaves, the next one closes
            _close_gaps(shaped, drawing, targets, reach / 1.4)
        reach /= 2
    _close_gaps(shaped, drawing, targets, MIN_BUMP_RADIUS * cell)
    np.minimum(heights, limits + np.float32(0.15 * cell), out=heights)
    misses = [_mean_error(shaped, drawing, target) for target in targets]
    return heights, misses, [_edge(shaped, drawing, target) for target in targets]


def natural_radius(terrain: Terrain, drawing: Drawing, line: Placed) -> float:
    """Flanks as on any ridge, but steep enough for the eye to see the crest as an edge, and short of the eye."""
    points, size = line.points(drawing), max(terrain.size)
    peak = offsets_along(terrain, points).max()
    slope = max(0.65 * MEAN_SLOPE, 1.1 * np.abs(line.rises[line.columns]).mean())
    return float(
        max(min(max(peak / slope, size / 9), size / 2, 0.9 * line.distances[line.columns].min()), 3 * terrain.cell_size)
    )


def _limits(
    terrain: Terrain, drawing: Drawing, lines: Sequence[Placed], targets: Sequence[_Target], skylines: Sequence[bool]
) -> Grid:
    sights = np.full((len(drawing.bearings), len(lines), 3), np.nan)
    for index, target in enumerate(targets):
        sights[target.columns, index] = np.column_stack([target.rises, target.distances, target.depths])
    seen = np.isfinite(sights[:, :, 0])
    rises = np.nan_to_num(np.column_stack([line.rises for line in lines]), nan=-9)
    top = rises.argmax(axis=1)
    # Where a high line stops, the backdrop slopes down to the next, or the ground would have a cliff there.
    highest = -slope_limited(-rises.max(axis=1), 0.8 * drawing.step)
    against_sky = np.array(skylines)[top] & seen[np.arange(len(top)), top]
    backdrop = np.column_stack([np.where(seen.any(axis=1), highest, np.nan), against_sky])
    return height_limits(terrain, drawing, sights, backdrop, _floor(terrain))


def _close_gaps(terrain: Terrain, drawing: Drawing, targets: Sequence[_Target], reach: float) -> None:
    """Move the ground that now forms each silhouette to where it is drawn, in place, by bumps within `reach`."""
    view, cell = drawing.view, terrain.cell_size
    places, radii = [], []
    gaps: list[Array] = []
    for target in targets:
        radius = max(min(reach, target.radius / 2), MIN_BUMP_RADIUS * cell)
        some = slice(None, None, max(1, int(max(0.7 * cell, radius / 12) / (drawing.step * target.distances.max()))))
        at, distances, depths = target.columns[some], target.distances[some], target.depths[some]
        near, far = (
            np.maximum(distances - depths, drawing.near[at]),
            np.minimum(distances + 0.3 * depths, drawing.far[at]),
        )
        rises, edge = view.horizon(terrain.heights, cell, drawing.bearings[at], near, far)
        gap, slack = (target.rises[some] - rises) * edge, np.minimum(_TOLERANCE * edge, 0.15 * cell)
        edge = np.convolve(edge.take(np.arange(-6, len(edge) + 6), mode="clip"), _SMOOTHING, "valid")
        places.append(terrain.to_cells(view.place(drawing.bearings[at], edge)))
        gaps.append(gap - np.clip(gap, -slack, slack))
        radii.append(radius / cell)
    add_bumps(terrain.heights, places, gaps, radii)


def _edge(terrain: Terrain, drawing: Drawing, target: _Target) -> Points:
    at, distances, depths = target.columns, target.distances, target.depths
    near, far = np.maximum(distances - depths, drawing.near[at]), np.minimum(distances + 0.3 * depths, drawing.far[at])
    rises, edge = drawing.view.horizon(terrain.heights, terrain.cell_size, drawing.bearings[at], near, far)
    points = drawing.view.place(drawing.bearings[at], edge, rises)
    return points[np.isfinite(points).all(axis=1)]


def _mean_error(terrain: Terrain, drawing: Drawing, target: _Target) -> float:
    some = slice(None, None, len(target.columns) // 48 + 1)
    at = target.columns[some]
    far = np.minimum((target.distances + target.depths)[some], drawing.far[at])
    rises, _ = drawing.view.horizon(terrain.heights, terrain.cell_size, drawing.bearings[at], drawing.near[at], far)
    return float(np.mean(np.abs(rises - target.rises[some]) * far))
