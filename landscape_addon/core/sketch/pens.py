"""Pens: functions that turn a gesture on the screen into a line in space. Needs numpy alone."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array, Points
from .default_profiles import default_height, default_offsets
from .gesture import Gesture

_CREST_POINTS = 96


def on_ground(gesture: Gesture) -> Points:
    """The line on the terrain. Where the hand runs over the terrain's edge, the line goes on level."""
    terrain, landed, hits = gesture.terrain, gesture.landed, gesture.hits
    if not landed.any():
        raise LandscapeError("the stroke passes over no ground. Draw it on the terrain.")
    size, known = np.array(terrain.size), np.flatnonzero(landed)
    last = hits[known[np.interp(np.arange(len(hits)), known, np.arange(len(known))).round().astype(int)]]
    with np.errstate(divide="ignore", invalid="ignore"):
        depths = (last[:, 2] - gesture.origins[:, 2]) / gesture.directions[:, 2]
        beyond = gesture.at(depths)
        by_the_edge = (np.abs(last[:, :2]) > 0.44 * size).any(axis=1) & (depths > 0)
        kept = by_the_edge & ~terrain.contains(beyond) & (np.abs(beyond[:, :2]) < size).all(axis=1)
    return _smoothed(np.where(landed[:, None], hits, beyond)[landed | kept])


def around(gesture: Gesture, baselines: Sequence[Points]) -> Points:
    """An outline on the ground, which passes behind the landforms on the baselines and does not climb over them."""
    if not baselines or gesture.directions[:, 2].max() > -0.02:
        return on_ground(gesture)
    terrain = gesture.terrain
    level = terrain.sample(terrain.heights, np.concatenate([line[[0, -1], :2] for line in baselines])).max()
    flat = gesture.at(np.maximum((level - gesture.origins[:, 2]) / gesture.directions[:, 2], 0))
    return _smoothed(np.where(gesture.hits[:, 2:] < level, gesture.hits, flat))


def in_air(gesture: Gesture) -> Points:
    """The line across the middle of the terrain, for a step that takes only the directions in which it is seen."""
    if gesture.is_steep:
        raise LandscapeError("a skyline cannot be drawn from straight above. Turn the view towards the horizon.")
    return _smoothed(facing(gesture))


def facing(gesture: Gesture) -> Points:
    """Every point of the gesture, about as far away as the middle of the terrain."""
    terrain, ahead = gesture.terrain, gesture.directions[0]
    middle = np.array([0, 0, terrain.heights[terrain.shape[0] // 2, terrain.shape[1] // 2]])
    return gesture.at(max((middle - gesture.origins[0]) @ ahead, 0.3 * max(terrain.size)))


def upright(gesture: Gesture, baseline: Points | None = None) -> Points:
    """The line standing over a baseline, or without one over the ground between its ends."""
    if gesture.is_steep:
        raise LandscapeError("a silhouette cannot be drawn from straight above. Turn the view towards the horizon.")
    line = _evenly(_ground_under_ends(gesture) if baseline is None else baseline[:, :2], 256)
    headings = gesture.directions[:, :2] / np.maximum(np.hypot(*gesture.directions[:, :2].T), 1e-6)[:, None]
    east, north = (line - gesture.origins[:, None, :2]).transpose(2, 0, 1)
    along, aside = (
        east * headings[:, :1] + north * headings[:, 1:],
        np.abs(east * headings[:, 1:] - north * headings[:, :1]),
    )
    # A winding baseline crosses a sight line several times: take the crossing as far along it as the stroke is.
    share = np.linspace(0, 1, len(gesture))[:: 1 if aside[0, 0] + aside[-1, -1] <= aside[0, -1] + aside[-1, 0] else -1]
    apart = np.abs(share[:, None] - np.linspace(0, 1, len(line)))
    distances = along[np.arange(len(gesture)), (aside + 0.1 * _length(line) * apart).argmin(axis=1)]
    if distances.min() <= 0:
        raise LandscapeError("the baseline is behind the view")
    return _smoothed(gesture.at(_smoothed(distances, 6) / np.maximum(np.hypot(*gesture.directions[:, :2].T), 1e-6)))


def crest(gesture: Gesture, height: float = 0.0, seed: int = 0) -> Points:
    """A line drawn on the ground and lifted by `height` and the pressure, or one drawn against the sky as it is."""
    if gesture.landed.mean() < 0.5 and not gesture.is_steep:
        return upright(gesture)
    line, pressures = _line_with_pressure(gesture)
    height = height or default_height(_length(line), max(gesture.terrain.size), "range")
    return line + np.outer(default_offsets(line, height, "range", seed) * pressures, [0, 0, 1])


def floor(gesture: Gesture, depth: float = 0.0) -> Points:
    """A line drawn on the ground and sunk by `depth` and the pressure. It starts and ends less deep."""
    line, pressures = _line_with_pressure(gesture)
    depth = depth or min(max(gesture.terrain.size) / 30, _length(line) / 8)
    rounded = np.sin(np.pi * np.linspace(0.01, 0.99, len(line))) ** 0.5
    return line - np.outer(depth * rounded * pressures, [0, 0, 1])


def baseline_of(gesture: Gesture, baselines: Sequence[Points], within: float = np.inf) -> Points | None:
    """The baseline whose ends are seen nearest to the gesture's, if that is `within` a share of its length."""

    def apart(line: Points) -> float:
        ends = np.column_stack([line[[0, -1], :2], gesture.terrain.sample(gesture.terrain.heights, line[[0, -1]])])
        origins, directions = gesture.origins[[0, -1]], gesture.directions[[0, -1]]
        gaps = [np.linalg.norm(np.cross(ends[::order] - origins, directions), axis=1).max() for order in (1, -1)]
        return min(gaps) / max(_length(line), 1e-9)

    return min((line for line in baselines if apart(line) < within), key=apart, default=None)


def is_loop(gesture: Gesture) -> bool:
    """Whether it comes back to near where it began."""
    from_start = np.linalg.norm(facing(gesture) - facing(gesture)[0], axis=1)
    return bool(from_start[from_start.argmax() :].min() < 0.25 * from_start.max())


def _ground_under_ends(gesture: Gesture) -> Points:
    """The ground behind the two ends. For an end in the sky, ground as far away as the other's, or as the middle."""
    ends, landed = gesture.hits[[0, -1]], gesture.landed[[0, -1]]
    origins, directions = gesture.origins[[0, -1]], gesture.directions[[0, -1]]
    depths = np.linalg.norm((ends if landed.any() else facing(gesture)[[0, -1]]) - origins, axis=1)
    return (origins + directions * np.where(np.isnan(depths), np.nanmax(depths), depths)[:, None])[:, :2]


def _line_with_pressure(gesture: Gesture) -> tuple[Points, Array]:
    """An even line on smoothed ground, and the pressure along it."""
    landed = gesture.landed
    line = _evenly(on_ground(gesture), _CREST_POINTS)
    line[:, 2] = _smoothed(gesture.terrain.sample(gesture.terrain.heights, line).astype(float), 40)
    pressed = _evenly(np.column_stack([gesture.hits[landed, :2], gesture.pressures[landed]]), _CREST_POINTS)
    return line, _smoothed(pressed[:, 2], 12)


def _length(line: Points) -> float:
    return float(np.hypot(*np.diff(line[:, :2], axis=0).T).sum())


def _evenly(line: Points, count: int) -> Points:
    along = np.append(0, np.cumsum(np.hypot(*np.diff(line[:, :2], axis=0).T)))
    return np.column_stack([np.interp(np.linspace(0, along[-1], count), along, column) for column in line.T])


def _smoothed(values: Array, passes: int = 2) -> Array:
    """The values without the steps that pixels cause. The ends do not move."""
    values = values.copy()
    for _ in range(passes):
        values[1:-1] = (values[:-2] + 2 * values[1:-1] + values[2:]) / 4
    return values
