"""Hills, ranges and canyons under a crest, and valleys, plateaus, cliffs and level ground from lines on the map.

Each function returns the terrain's new heights.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..common.types import Array, Grid, Points
from ..grid.diffusion import diffuse
from ..grid.filters import blur, smoothstep
from ..grid.lines import evenly_spaced, lengths_along, nearest_on_lines
from ..grid.noise import Fractal
from ..grid.resample import sample
from ..model.world import Terrain
from .coarse_grid import CoarseGrid
from .fitting import fit
from .flanks import Crest, body_offsets, meet_crests, natural_radius, offsets_along
from .massif import massif, spine, without_creases
from .regions import breadth, depth_within
from .stroke_roughness import roughness


@dataclass(frozen=True)
class Style:
    choose: Callable[[str, float], float]
    """Given "width" or "height" and what would suit the stroke, the value to use."""
    roughness: float
    seed: int


def under_crest(terrain: Terrain, kind: str, crest: Points, footprint: Points | None, style: Style) -> Grid:
    """A hill, range or canyon whose top, or floor, is the line `crest`, and whose foot is the outline `footprint`."""
    radius = style.choose("width", natural_radius(terrain, crest) * {"range": 1.0, "hill": 1.5, "canyon": 0.8}[kind])
    if footprint is None:
        coarse = CoarseGrid.around(terrain, [crest], [radius], detail=80)
    else:
        radius = max(breadth(footprint), terrain.cell_size)
        coarse = CoarseGrid.around(terrain, [crest, footprint], [radius, radius], detail=80)
        within = depth_within(coarse, footprint)
        # A crest comes down where it nears the outline, and does not stand outside it as a wall.
        most, offsets = 2 * np.maximum(sample(within, *coarse.to_cells(crest).T), 0), offsets_along(terrain, crest)
        crest = crest + np.outer(np.clip(offsets, -most, most) - offsets, [0, 0, 1])
    line = np.column_stack([crest[:, :2], offsets_along(terrain, crest)])
    line = evenly_spaced(line, 0.5 * coarse.cell_size, smoothing=radius / 40)
    line = np.column_stack([coarse.to_cells(line), line[:, 2]])
    near = nearest_on_lines([line], coarse.shape)
    reach, peak = radius / coarse.cell_size, np.abs(line[:, 2]).max() + 1e-9
    offsets = without_creases(near.values(line[:, 2]), 2 * near.distance, 3 * reach)
    if footprint is None:
        room = (reach - coarse.support) * (0.25 + 0.75 * np.sqrt(np.abs(offsets) / peak)) - near.distance
    else:
        room = within / np.float32(coarse.cell_size) - coarse.support
    descent = near.distance / np.maximum(near.distance + room, 0.7 * near.distance + 1e-6)
    fade = smoothstep(1, 0.6, descent)
    descent = np.minimum(without_creases(descent, near.distance, reach), 1)
    spurs = min(0.7 * style.roughness, 1.0)
    if kind == "range" and footprint is None:
        change = coarse.upsampled(body_offsets(terrain, coarse, [Crest(crest, radius)], spurs=spurs, seed=style.seed))
    elif kind == "canyon":
        change = _canyon(coarse, offsets, descent, radius, style)
    else:
        remaining = 1 - descent
        plain = (
            offsets * remaining * remaining * (3 - 2 * remaining if kind == "hill" else 1.6 - 0.6 * remaining)
        ).astype(np.float32)
        cones = spine(line, float(near.distance[room > 0].max(initial=1)) * 0.85)
        softness = reach / 20 if kind == "hill" else max(0.9, 1.8 / coarse.factor)
        spurs *= 0.35 if kind == "hill" else 1
        body = massif([cones], near.distance, spurs=spurs, softness=softness, seed=style.seed, plain=np.abs(plain))
        change = coarse.upsampled(body * fade)
    share = np.abs(change) / np.float32(peak)
    distance = coarse.upsampled(near.distance) * np.float32(coarse.cell_size)
    change += style.roughness * roughness(coarse, crest, distance, radius, style.seed) * smoothstep(0, 0.5, share)
    heights = terrain.heights.copy()
    heights[coarse.window] += change
    cells = np.column_stack([terrain.to_cells(crest), crest[:, 2]])
    fit(heights, [cells], [radius / terrain.cell_size / (2 if kind == "range" and footprint is None else 4)])
    return heights


def valley(terrain: Terrain, line: Points, style: Style, *, as_drawn: bool) -> Grid:
    """A valley that only falls from the line's higher end. With `as_drawn`, a line under the ground is its floor."""
    size, ground = max(terrain.size), terrain.sample(terrain.heights, line)
    third = len(line) // 3 + 1
    if ground[-third:].mean() > ground[:third].mean():
        line, ground = line[::-1], ground[::-1]
    if as_drawn and line.shape[1] == 3 and np.median(ground - line[:, 2]) > size / 300:
        floor = np.minimum(line[:, 2], ground)
    else:
        depth = style.choose("height", size / 30)
        even = np.minimum(ndimage.gaussian_filter1d(ground, size / 60 / terrain.cell_size, mode="nearest"), ground)
        starts_inside = np.all(np.abs(line[0, :2]) < np.array(terrain.size) / 2 - 2 * terrain.cell_size)
        along = lengths_along(line)
        floor = even - depth * (
            smoothstep(-1, 1, along / (min(8 * depth, along[-1] / 2) + 1e-9)) * 2 - 1
            if starts_inside and along[-1]
            else 1
        )
    floor = ndimage.gaussian_filter1d(np.minimum.accumulate(floor), 3.0, mode="nearest")
    points = np.column_stack([line[:, :2], floor])
    crest = Crest(points, style.choose("width", 1.3 * natural_radius(terrain, points)))
    return meet_crests(terrain, [crest], spurs=min(0.7 * style.roughness, 1.0), seed=style.seed)


def plateau(terrain: Terrain, outline: Points, style: Style) -> Grid:
    """A nearly level top within the outline, `height` above the ground there, with crags and scree round it."""
    height = style.choose("height", min(0.3 * breadth(outline), max(terrain.size) / 25))
    width = style.choose("width", max(2.2 * height, 3 * terrain.cell_size))
    coarse = CoarseGrid.around(terrain, [outline], [1.6 * width], detail=32)
    within = coarse.upsampled(blur(depth_within(coarse, outline), 1.0))
    ground = terrain.heights[coarse.window]
    level = np.percentile(ground[within >= min(0, within.max())], 75)
    ascent = 1 + within / np.float32(width)
    ascent += 0.16 * style.roughness * _edge_noise(coarse, 1.5 * width, style.seed) * smoothstep(-0.4, 0.3, ascent)
    heights = terrain.heights.copy()
    heights[coarse.window] += np.maximum(height + 0.85 * (level - ground), 0) * _escarpment(ascent)
    return heights


def cliff(terrain: Terrain, line: Points, style: Style) -> Grid:
    """A face along the line, with the ground raised on its left and sloping back down behind."""
    length, size = lengths_along(line)[-1], max(terrain.size)
    height = style.choose("height", min(length / 12, size / 35))
    width = style.choose("width", max(1.8 * height, 3 * terrain.cell_size))
    back = max(min(9 * height, size / 2), 3 * width)
    coarse = CoarseGrid.around(terrain, [line], [back], detail=int(20 * back / width))
    cells = coarse.to_cells(evenly_spaced(line[:, :2], 0.7 * coarse.cell_size, smoothing=width / 4))
    near = nearest_on_lines([cells], coarse.shape)
    tangents, (rows, cols) = np.gradient(cells, axis=0), np.indices(coarse.shape)
    side = np.sign(
        near.values(tangents[:, 0]) * (cols - near.values(cells[:, 1]))
        - near.values(tangents[:, 1]) * (rows - near.values(cells[:, 0]))
    )
    # Diffused, the two sides meet smoothly beyond the ends, where the nearest segment alone would leave a seam.
    side = diffuse(side.astype(np.float32), near.distance < max(2.0, near.distance.min() + 1), tolerance=1e-3)
    distance = near.distance * np.float32(coarse.cell_size)
    along = lengths_along(cells) * coarse.cell_size
    on_edge = [(np.abs(end) > np.array(terrain.size) / 2 - 2 * terrain.cell_size).any() for end in line[[0, -1], :2]]
    from_ends = np.minimum(along + size * on_edge[0], along[-1] - along + size * on_edge[1])
    taper = without_creases(
        near.values(smoothstep(0, min(6 * height, length / 2) + 1e-6, from_ends)),
        2 * near.distance,
        3 * back / coarse.cell_size,
    )
    lift = taper * smoothstep(
        back - coarse.support * coarse.cell_size,
        0.1 * back,
        without_creases(distance, near.distance, back / coarse.cell_size),
    )
    ascent = 1 + coarse.upsampled(blur(distance * np.clip(4 * side, -1, 1), 1.0)) / np.float32(width)
    ascent += 0.16 * style.roughness * _edge_noise(coarse, 1.5 * width, style.seed) * smoothstep(-0.4, 0.3, ascent)
    heights = terrain.heights.copy()
    heights[coarse.window] += height * coarse.upsampled(lift) * _escarpment(ascent)
    return heights


def flatten(terrain: Terrain, outline: Points, style: Style) -> Grid:
    """Level ground within the outline, `height` above its mean there, with banks outside it."""
    rim = terrain.sample(terrain.heights, evenly_spaced(outline, terrain.cell_size))
    height = style.choose("height", 0.0)
    width = style.choose("width", max(2 * float(np.ptp(rim)) + 4 * height, breadth(outline) / 2, 4 * terrain.cell_size))
    coarse = CoarseGrid.around(terrain, [outline], [width], detail=32)
    within = coarse.upsampled(blur(depth_within(coarse, outline), 1.0))
    ground = terrain.heights[coarse.window]
    level = ground[within >= min(0, within.max())].mean(dtype=float) + height
    heights = terrain.heights.copy()
    heights[coarse.window] += (np.float32(level) - ground) * smoothstep(-width, 0, within)
    return heights


def _canyon(coarse: CoarseGrid, offsets: Grid, descent: Grid, radius: float, style: Style) -> Grid:
    """The change of height for a canyon with two tiers of walls. `descent` is 0 on its floor and 1 at its rim."""
    ascent = 1 - coarse.upsampled(descent)
    noise = _edge_noise(coarse, 0.6 * radius, style.seed)
    ascent += 0.09 * style.roughness * noise * smoothstep(0, 0.25, ascent) * (1 - ascent) * 2
    walls = 0.45 * _escarpment((0.88 - ascent) / 0.4) + 0.55 * _escarpment((0.5 - ascent) / 0.38)
    return coarse.upsampled(offsets) * (1 - walls).astype(np.float32)


def _escarpment(ascent: Array) -> Array:
    """From 0 at the foot to 1 at the rim: scree that steepens, and then a crag."""
    scree = np.clip(ascent / 0.95, 0, 1)
    return 0.55 * scree * scree * (2 - scree * scree) + 0.45 * smoothstep(0.68, 1.02, ascent)


def _edge_noise(coarse: CoarseGrid, wavelength: float, seed: int) -> Grid:
    """Noise on the terrain's cells in the coarse grid's window, which breaks an edge into buttresses and alcoves."""
    rows, cols = coarse.window
    noise = Fractal(wavelength=wavelength, octaves=5, roughness=0.45, style="billow", seed=seed)
    return noise.on_grid(coarse.terrain.xs[cols], coarse.terrain.ys[rows])
