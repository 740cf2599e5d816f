"""The heights along a road: within its grade, close to the ground, and over water on bridges."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..common.types import Array, Mask, Points
from ..grid.lines import lengths_along, runs, smoothed
from .land import Land

SPACING = 2.0
"""Metres between a road's points."""
_CLEARANCE = 1.7
"""Metres from the water up to a deck, where the ends allow it."""


@dataclass(frozen=True, eq=False)
class Road:
    points: Points
    """x, y and z. Roads that meet share a point exactly."""
    width: float
    bridged: Mask
    depth: float = 0.0
    """The depth of its deepest cut or highest fill, in metres."""
    old: bool = False
    """Made by an earlier step."""

    @property
    def length(self) -> float:
        return float(lengths_along(self.points)[-1])

    def decks(self) -> list[Points]:
        return [self.points[run] for run in runs(self.bridged) if run.stop - run.start > 1]


def graded(land: Land, line: Points, width: float, grade: float, ends: tuple[float, float]) -> Road | None:
    """A road on a line, with the given heights at its `ends` where those are not NaN. None if there can be none."""
    along, ground = lengths_along(line), land.world.height_at(line, smooth=True).astype(float)
    wet = _over_water(land, line, width)
    target, floor = ground.copy(), np.full(len(line), -np.inf)
    if wet.any():
        banks = ~ndimage.binary_dilation(wet, iterations=5)
        banks[[0, -1]] = True
        target = np.maximum(target, np.interp(along, along[banks], ground[banks]))
    near = wet | (land.shore[land.cells(line)] <= 2 * land.step)
    level = land.level_at(line[near])
    floor[near] = np.where(wet[near], level + _CLEARANCE, np.minimum(level + 0.5, ground[near]))
    rise = 0.985 * grade * along
    target = smoothed(target, 2.5, "straight")
    profile = smoothed(
        np.maximum((_upper_envelope(target, rise) - _upper_envelope(-target, rise)) / 2, _upper_envelope(floor, rise)),
        1.5,
        "straight",
    )
    heights = _fitted_to_ends(profile, ends, along, 0.985 * grade)
    if heights is None or (heights < floor - _CLEARANCE + 0.4)[wet].any():
        return None
    bridged = ndimage.binary_dilation(wet, iterations=2)
    bridged = ndimage.binary_propagation(bridged, mask=bridged | (heights - ground > 2.2)) if wet.any() else wet
    if wet.any():
        bridged |= ndimage.binary_closing(bridged, iterations=3)
    depth = float(np.abs(heights - ground)[~bridged].max(initial=0))
    return Road(np.column_stack([line[:, :2], heights]), width, bridged, depth)


def _over_water(land: Land, line: Points, width: float) -> Mask:
    """Which points have water under the road beside them. A stream can be narrower than the gap between two."""
    wet = np.zeros(len(line), bool)
    near = np.flatnonzero(land.shore[land.cells(line)] <= 2 * land.step)
    if len(near):
        ahead = np.gradient(line[:, :2], axis=0)[near]
        aside = ahead[:, ::-1] * (-1, 1) / np.maximum(np.hypot(*ahead.T), 1e-9)[:, None] * (width / 2 + 0.3)
        steps, sides = (grid.reshape(-1, 1, 1) for grid in np.meshgrid(np.arange(-2, 3) / 5, (-1, 0, 1)))
        places = line[near, :2] + steps * ahead + sides * aside
        wet[near] = ~land.world.is_dry(places.reshape(-1, 2)).reshape(-1, len(near)).all(axis=0)
    return wet


def _upper_envelope(values: Array, rise: Array) -> Array:
    """The lowest profile over the values that is nowhere steeper than `rise`."""
    onward = np.maximum.accumulate(values + rise) - rise
    return np.maximum(onward, np.maximum.accumulate((values - rise)[::-1])[::-1] + rise)


def _fitted_to_ends(heights: Array, ends: tuple[float, float], along: Array, grade: float) -> Array | None:
    """The heights adjusted to meet the ends.

    The road leaves them nearly level if it can, which keeps junctions flat.
    """
    if abs(ends[0] - ends[1]) > grade * along[-1]:
        return None
    spans = np.diff(along)
    for end, distance in zip(ends, (along[1:], along[-1] - along[:-1]), strict=True):
        if not np.isnan(end):
            spans = spans * np.clip(distance / 7, 0.25, 1)
    rise = grade * np.append(0, np.cumsum(spans))
    if abs(ends[0] - ends[1]) > rise[-1]:
        rise = grade * along
    heights = (_upper_envelope(heights, rise) - _upper_envelope(-heights, rise)) / 2
    for end, reach in zip(ends, (rise, rise[-1] - rise), strict=True):
        if not np.isnan(end):
            heights = np.clip(heights, end - reach, end + reach)
    for at, end in zip((0, -1), ends, strict=True):
        heights[at] = heights[at] if np.isnan(end) else end
    return heights
