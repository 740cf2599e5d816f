"""From drawn lines to streams that run downhill and join."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..errors import LandscapeError
from ..grid.lines import evenly_spaced, lengths_along, runs
from ..grid.types import Array, Points
from ..world import World

NARROWEST = 2.6
"""Cells. A narrower channel would break up into puddles."""


@dataclass
class Stream:
    """Values at evenly spaced points, from source to mouth."""

    points: Points
    flow: Array
    width: Array
    depth: Array
    level: Array


def channel_width(flow: Any) -> Any:
    """Metres for m³/s, by downstream hydraulic geometry (Leopold and Maddock 1953)."""
    return 4.0 * np.sqrt(flow)


def course(world: World, stroke: Points, flow: float) -> Points:
    """The longest part of a stroke that is on dry land, smoothed and running from its higher end."""
    terrain = world.terrain
    line = evenly_spaced(
        stroke[:, :2], terrain.cell_size / 2, smoothing=max(channel_width(flow), 2 * terrain.cell_size)
    )
    if lengths_along(line)[-1] < terrain.cell_size:
        raise LandscapeError("is shorter than one cell of the terrain")
    usable = terrain.contains(line)
    if usable.sum() < 2:
        raise LandscapeError("lies outside the terrain")
    usable &= ndimage.binary_dilation(world.is_dry(line), iterations=5)
    part = line[max(runs(usable), key=lambda run: run.stop - run.start, default=slice(0))]
    if len(part) < 2:
        raise LandscapeError("lies under water")
    first, last = world.height_at(part[[0, -1]])
    return part[::-1] if last > first + 1e-3 else part


def network(world: World, courses: Sequence[Points], flows: Sequence[float], *, min_slope: float) -> list[Stream]:
    """Streams whose surface never rises downstream, lies below both banks, and is level wherever two touch.

    A stream that ends at another, or just short of it, adds its flow to it from there on.
    """
    cell = world.terrain.cell_size
    lines, mouths = _join(list(courses), [2 * max(channel_width(flow), NARROWEST * cell) for flow in flows], cell)
    carried = [np.full(len(line), float(flow)) for line, flow in zip(lines, flows, strict=True)]
    for source, flow in enumerate(flows):
        at = source
        while at in mouths:
            at, point = mouths[at]
            carried[at][point:] += flow
    streams = [_sized(world, line, flow) for line, flow in zip(lines, carried, strict=True)]
    _settle(streams, min_slope)
    return streams


def _join(lines: list[Points], reaches: list[float], cell: float) -> tuple[list[Points], dict[int, tuple[int, int]]]:
    """The lines, each led on to the one that it ends at, and for those the receiving line and point."""
    mouths: dict[int, tuple[int, int]] = {}
    for index, line in enumerate(lines):
        gaps = {other: np.linalg.norm(lines[other] - line[-1], axis=1) for other in range(len(lines)) if other != index}
        for other in sorted(gaps, key=lambda other: gaps[other].min()):
            downstream = other
            while downstream in mouths:
                downstream = mouths[downstream][0]
            if gaps[other].min() <= max(reaches[index], reaches[other]) and downstream != index:
                point = int(gaps[other].argmin())
                mouths[index] = other, point
                lines[index] = np.vstack([line, evenly_spaced(np.array([line[-1], lines[other][point]]), cell / 2)[1:]])
                break
    return lines, mouths


def _sized(world: World, line: Points, flow: Array) -> Stream:
    cell = world.terrain.cell_size
    natural = np.maximum(channel_width(flow), NARROWEST * cell)
    width = ndimage.gaussian_filter1d(natural, 2 * natural.mean() / cell, mode="nearest")
    # Pools and narrows alternate about every six widths, so that the banks are not drawn with a ruler.
    phase = np.cumsum(np.gradient(lengths_along(line)) / width)
    width = np.maximum(width * (1 + 0.13 * np.sin(phase * 1.05) + 0.1 * np.sin(phase * 0.41 + 2)), NARROWEST * cell)
    depth = np.maximum(0.45 * flow**0.4, 0.04 * width)
    heading = np.gradient(line, axis=0)
    aside = heading[:, ::-1] * [1, -1] * (width / 2 / np.maximum(np.linalg.norm(heading, axis=1), 1e-9))[:, None]
    ground = np.min([world.height_at(line + side * aside) for side in (-1, 0, 1)], axis=0).astype(float)
    window = int(4 * width.mean() / cell) | 1
    ground = ndimage.uniform_filter1d(ndimage.minimum_filter1d(ground, window), window, mode="nearest")
    return Stream(line, flow, width, depth, ground - 0.5 * depth)


def _settle(streams: list[Stream], min_slope: float) -> None:
    """Lower the levels until they fall all the way and agree where streams touch."""
    owner = np.concatenate([np.full(len(stream.points), index) for index, stream in enumerate(streams)])
    points, widths, level = (np.concatenate([getattr(s, key) for s in streams]) for key in ("points", "width", "level"))
    along = np.concatenate([lengths_along(stream.points) for stream in streams])
    one, other = cKDTree(points).query_pairs(0.75 * widths.max(), output_type="ndarray").T
    apart = (owner[one] != owner[other]) | (np.abs(along[one] - along[other]) > 3 * widths[one])
    touch = apart & (np.linalg.norm(points[one] - points[other], axis=1) < 0.375 * (widths[one] + widths[other]))
    one, other = one[touch], other[touch]
    parts = [owner == index for index in range(len(streams))]
    for part in parts:
        level[part] = np.minimum.accumulate(level[part] + min_slope * along[part]) - min_slope * along[part]
    for _ in range(4 * len(streams)):
        lowest = np.minimum(level[one], level[other])
        before = level.copy()
        np.minimum.at(level, one, lowest)
        np.minimum.at(level, other, lowest)
        for part in parts:
            level[part] = np.minimum.accumulate(level[part])
        if np.array_equal(before, level):
            break
    for stream, part in zip(streams, parts, strict=True):
        # Where a junction pulled the level down, the reach above it descends as a rapid, not as a wall.
        steepest = np.maximum(-np.diff(stream.level), 0.3 * np.diff(along[part]))
        climb = np.concatenate([[0], np.cumsum(steepest)])
        stream.level = np.minimum.accumulate(np.minimum.accumulate((level[part] + climb)[::-1])[::-1] - climb)
