"""Walls whose doors and windows keep clear of the ground: the open shape grammar of Emilien (2014), section 3.4.

An opening starts where an architect would put it. Where it does not fit, it tries other places in the order of a cost
that prefers moving sideways to moving up, and then smaller shapes. If nothing fits, the wall stays blank.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .kit import Frame, Material
from .specs import Built

WALL_THICKNESS = 0.34
"""Metres."""
REACH = 1.9
"""How far from the wall steps may end."""
TREAD, RISER, LANDING = 0.27, 0.19, 0.55
_SAMPLE, _CORNER, _FOOTING = 0.2, 0.5, 0.7
_SAMPLE_DISTANCES = np.array([0, -0.5, -REACH])
"""The distances from a wall at which the ground is sampled."""
_MAX_RISE = RISER * ((REACH - LANDING) // TREAD + 1)


def _moves(sideways: Sequence[float], upwards: Sequence[float]) -> list[tuple[float, float]]:
    return sorted(((du, dz) for du in sideways for dz in upwards), key=lambda move: math.hypot(move[0], 4 * move[1]))


_WINDOW_MOVES = _moves([0.3 * n for n in range(-3, 4)], [0, 0.2, 0.4])
_DOOR_MOVES = [0.0, *(side * 0.4 * n for n in range(1, 20) for side in (1, -1))]


class Opening(NamedTuple):
    left: float
    right: float
    sill: float
    head: float
    arched: bool = False

    @property
    def middle(self) -> float:
        return (self.left + self.right) / 2

    @property
    def width(self) -> float:
        return self.right - self.left


class Facade:
    """One outside wall, from u = 0 to its length."""

    def __init__(self, frame: Frame, length: float, top: float = math.inf) -> None:
        self.frame, self.length, self.top = frame, length, top
        self.openings: list[Opening] = []
        stations = np.arange(math.ceil(length / _SAMPLE) + 1) * _SAMPLE
        away = _SAMPLE_DISTANCES.repeat(len(stations))
        heights = frame.mesh.ground(frame.points(np.concatenate([stations] * 3), away)).reshape(3, -1)
        self._near, self._far = heights[:2].max(axis=0).tolist(), heights[2].tolist()
        self.lowest, self.highest = float(heights[0].min()), float(heights[0].max())
        self.bottom = self.lowest - _FOOTING

    def ground(self, left: float, right: float) -> float:
        """The highest ground against a stretch of the wall."""
        return float(max(self._near[_stretch(left, right)]))

    def ground_before(self, left: float, right: float) -> float:
        """The lowest ground where steps from a stretch would end."""
        return float(min(self._far[_stretch(left, right)]))

    def window(
        self, u: float, head: float, shapes: Sequence[tuple[float, float]], *, gap: float = 0.45, arched: bool = False
    ) -> Opening | None:
        """Open the first of these (width, height) that fits near this place, `gap` from its neighbours."""
        if head + 0.4 - shapes[-1][1] < self.lowest:
            return None
        for width, height in shapes:
            for du, dz in _WINDOW_MOVES:
                opening = Opening(u + du - width / 2, u + du + width / 2, head + dz - height, head + dz, arched)
                if self._is_free(opening, gap) and opening.sill > self.ground(opening.left, opening.right) + 0.25:
                    self.openings.append(opening)
                    return opening
        return None

    def door(
        self, u: float, floor: float, shapes: Sequence[tuple[float, float]], *, arched: bool = False
    ) -> Opening | None:
        """Open a door as near to the floor as a flight of steps can reach from the ground."""
        for width, height in shapes:
            options = []
            for du in _DOOR_MOVES:
                left, right = u + du - width / 2, u + du + width / 2
                if left >= _CORNER and right <= self.length - _CORNER:
                    sill = min(floor, self.ground_before(left, right) + _MAX_RISE)
                    sill = max(sill, self.ground(left, right) + 0.06)
                    options.append((math.hypot(du, 4 * (sill - floor)), left, right, sill))
            for _, left, right, sill in sorted(options):
                opening = Opening(left, right, sill, sill + height, arched)
                if self._is_free(opening, 0.4):
                    self.openings.append(opening)
                    return opening
        return None

    def _is_free(self, new: Opening, gap: float) -> bool:
        if new.left < _CORNER or new.right > self.length - _CORNER or new.head > self.top - 0.2:
            return False
        for old in self.openings:
            is_beside = new.left < old.right + gap and old.left < new.right + gap
            if is_beside and new.sill < old.head + 0.3 and old.sill < new.head + 0.3:
                return False
        return True

    def blank(self, z0: float, z1: float, margin: float = 0.0) -> list[tuple[float, float]]:
        """The stretches that no opening touches between two heights."""
        spans, start = [], 0.0
        for hole in sorted((one for one in self.openings if one.sill < z1 and one.head > z0), key=lambda one: one.left):
            if hole.left - margin > start:
                spans.append((start, hole.left - margin))
            start = max(start, hole.right + margin)
        return [*spans, (start, self.length)]

    def build_wall(self, bands: Sequence[tuple[float, Material]]) -> None:
        """Build round the openings, each coat up to its height. The next wall to the right closes the corner."""
        low = self.bottom
        for high, material in bands:
            holes = sorted((one for one in self.openings if one.sill < high and one.head > low), key=lambda h: h.sill)
            cuts = sorted(
                {0.0, self.length - WALL_THICKNESS, *(edge for hole in holes for edge in (hole.left, hole.right))}
            )
            for left, right in pairwise(cuts):
                start = low
                for hole in holes:
                    if hole.left <= left and right <= hole.right:
                        if hole.sill > start:
                            self.frame.box(left, right, 0, WALL_THICKNESS, start, hole.sill, material)
                        start = hole.head
                if start < high:
                    self.frame.box(left, right, 0, WALL_THICKNESS, start, high, material)
            for hole in holes:
                if hole.arched and hole.head <= high:
                    spandrels(self.frame, hole, 0, WALL_THICKNESS, material)
            low = max(low, high)


def spandrels(frame: Frame, hole: Opening, v0: float, v1: float, material: Material) -> None:
    """Fill the upper corners of a square hole, leaving a round arch."""
    for (u0, z0), (u1, z1) in pairwise(arch(hole)):
        frame.prism((u0, z0, u1, z1, u1, hole.head, u0, hole.head), v0, v1, material)


def arch(hole: Opening, wider: float = 0.0, pieces: int = 7) -> list[tuple[float, float]]:
    """Places on the curve of an opening's arch, or on one that much wider, from left to right."""
    radius, spring = hole.width / 2 + wider, hole.head - hole.width / 2
    turns = (math.pi * n / pieces for n in range(pieces + 1))
    return [(hole.middle - radius * math.cos(turn), spring + radius * math.sin(turn)) for turn in turns]


def rectangle(frame: Frame, width: float, depth: float) -> list[Facade]:
    """The front, right, back and left walls round a frame's origin."""
    corners = (-1, -1, width), (1, -1, depth), (1, 1, width), (-1, 1, depth)
    return [
        Facade(frame.turned(side * math.pi / 2, u * width / 2, v * depth / 2), length)
        for side, (u, v, length) in enumerate(corners)
    ]


def record(walls: Sequence[Facade], floor: float, top: float, door: tuple[float, float, float]) -> Built:
    sills = [
        wall.frame.at(u, 0, hole.sill)
        for wall in walls
        for hole in wall.openings
        for u in (hole.left, hole.middle, hole.right)
    ]
    foot = [wall.frame.at(wall.length * share, 0, wall.bottom) for wall in walls for share in (0, 0.5, 1)]
    return Built(floor, top, door, np.array(sills).reshape(-1, 3), np.array(foot))


def _stretch(left: float, right: float) -> slice:
    return slice(max(int(left / _SAMPLE), 0), max(math.ceil(right / _SAMPLE), 0) + 1)
