"""Roofs, laid in overlapping courses, with their gables, dormers and chimneys."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from random import Random

from . import fittings
from .facades import WALL_THICKNESS, Opening
from .kit import Finish, Frame, Material
from .styles import DARK, BuildingMaterials

_COURSE = 0.36


def slope(
    frame: Frame, run: float, edges: Callable[[float], tuple[float, float]], material: Material, rng: Random
) -> None:
    """Tile a leaning frame from z = 0 to `run`, between the left and right `edges` at each z."""
    courses = max(round(run / _COURSE), 1)
    for n in range(courses):
        z0, z1 = run * n / courses, run * (n + 1) / courses
        (a, b), (d, c) = edges(z0), edges(z1)
        shaded, lift = material.shaded(rng.uniform(0.9, 1.1)), rng.uniform(0.04, 0.06)
        frame.prism((a, z0, b, z0, c, z1, d, z1), -0.1 - lift, 0, shaded, batter=lift, shift=rng.uniform(0, 40))


def spire(frame: Frame, sides: int, radius: float, base: float, pitch: float, material: Material, rng: Random) -> float:
    """A pyramid whose eaves are `radius` from the frame's origin at their middles. Gives the height of its tip."""
    run, half = radius / math.cos(pitch), (radius + 0.1) * math.tan(math.pi / sides)

    def edges(z: float) -> tuple[float, float]:
        reach = half - (half - 0.1 * math.tan(math.pi / sides)) * z / run
        return -reach, reach

    for side in range(sides):
        slope(frame.turned(2 * math.pi * side / sides).leaning(pitch, -radius, base), run, edges, material, rng)
    tip = base + radius * math.tan(pitch)
    frame.box(-0.14, 0.14, -0.14, 0.14, tip - 0.4, tip + 0.2, material.shaded(0.7, Finish.PLAIN))
    return tip


@dataclass(frozen=True)
class Roof:
    """A pitched roof over walls round the frame's origin, with its ridge along u."""

    frame: Frame
    length: float
    span: float
    plate: float
    """The height of the top of the walls."""
    pitch: float
    eaves: float
    verges: tuple[float, float]
    """The overhang at the left end and the right."""
    hip: float = 0.0
    """The share of each gable's height, from the top, that is roofed instead."""

    @property
    def ridge(self) -> float:
        return self.height(0)

    def height(self, v: float) -> float:
        return self.plate + (self.span / 2 - abs(v)) * math.tan(self.pitch)

    def build(self, materials: BuildingMaterials, gable: Material, rng: Random) -> None:
        # A hip has the pitch of the sides, and starts `cut` from the ridge on the map.
        cut = self.hip * (self.span / 2 + self.eaves)
        for side in (0, 1):
            frame = self.frame.turned(side * math.pi)
            left, right = (self.length / 2 + verge for verge in self.verges[:: 1 - 2 * side])
            self._side(frame, left, right, cut, materials, rng)
            self._end(frame.turned(math.pi / 2, self.length / 2), right - self.length / 2, cut, materials, gable, rng)
        left, right = (self.length / 2 + verge - cut + 0.01 for verge in self.verges)
        end, top = self.frame.turned(math.pi / 2), self.ridge + 0.11 / math.cos(self.pitch)
        low = top - 0.2 * math.tan(self.pitch)
        end.prism(
            (-0.22, low, 0.22, low, 0.06, top + 0.06, -0.06, top + 0.06), -right, left, materials.roof.shaded(0.85)
        )

    def _side(
        self, frame: Frame, left: float, right: float, cut: float, materials: BuildingMaterials, rng: Random
    ) -> None:
        reach, cos = self.span / 2 + self.eaves, math.cos(self.pitch)
        plane, run = frame.leaning(self.pitch, -reach, self.height(reach)), reach / cos
        over = 0.1 * math.tan(self.pitch)

        def edges(z: float) -> tuple[float, float]:
            inward = max(z * cos - (reach - cut) - 0.07, 0) if cut else 0
            return -left + inward, right - inward

        slope(plane, run + over, edges, materials.roof, rng)
        straight = (reach - cut) / cos
        if straight > 0.3:
            for u in (-left + 0.02, right - 0.08):
                plane.box(u, u + 0.06, 0, 0.17, 0.02, straight, materials.timber)
        rafters = max(int((left + right) / 0.9), 1)
        for u in (-left + (left + right) * (n + 0.5) / rafters for n in range(rafters)):
            plane.box(u - 0.05, u + 0.05, 0, 0.13, 0.05, self.eaves / cos + 0.1, materials.timber)

    def _end(
        self, frame: Frame, verge: float, cut: float, materials: BuildingMaterials, material: Material, rng: Random
    ) -> None:
        """The frame stands at the middle of an end wall."""
        half, flat = self.span / 2, max(cut - verge, 0.001)
        top = self.height(flat)
        if top > self.plate + 0.01:
            frame.prism((-half, self.plate, half, self.plate, flat, top, -flat, top), 0, WALL_THICKNESS, material)
        if cut:
            cos = math.cos(self.pitch)

            def edges(z: float) -> tuple[float, float]:
                return -(reach := max(cut + 0.08 - z * cos, 0.01)), reach

            slope(frame.leaning(self.pitch, -verge, self.height(cut)), cut / cos + 0.05, edges, materials.roof, rng)
        elif verge > 0.5:
            for u in (-half + 0.1, -half / 2, 0, half / 2, half - 0.1):
                z = self.height(u) - 0.08
                frame.box(u - 0.09, u + 0.09, -verge + 0.1, 0, z - 0.24, z, materials.timber)

    def chimney(self, u: float, v: float, material: Material, cap: Material, rng: Random) -> float:
        top, half = self.ridge + rng.uniform(0.55, 0.95), rng.uniform(0.3, 0.38)
        self.frame.box(u - half, u + half, v - 0.4, v + 0.4, self.height(abs(v) + 0.4), top, material)
        self.frame.box(u - half - 0.06, u + half + 0.06, v - 0.46, v + 0.46, top, top + 0.1, cap)
        for flue in (v - 0.19, v + 0.19):
            self.frame.box(u - 0.11, u + 0.11, flue - 0.11, flue + 0.11, top, top + 0.36, Material(0.2, 0.08, 0.04))
            self.frame.box(u - 0.08, u + 0.08, flue - 0.08, flue + 0.08, top, top + 0.365, DARK)
        return top + 0.365

    def dormer(self, side: int, u: float, materials: BuildingMaterials, rng: Random) -> None:
        """On the front slope (0) or the back (1), where there is room under the ridge."""
        v = self.span / 2 - 0.55
        base, tan = self.height(v), math.tan(self.pitch)
        if base + 2.15 > self.ridge:
            return
        face = self.frame.turned(side * math.pi).turned(0, u, -v)
        face.box(-0.62, 0.62, 0, 1.35 / tan, base, base + 1.35, materials.upper)
        face.prism((-0.62, base + 1.35, 0.62, base + 1.35, 0.001, base + 1.9, 0, base + 1.9), 0, 0.2, materials.upper)
        back, pitch = 2.05 / tan, math.atan2(0.55, 0.62)
        for turn, edges in ((1, (-0.2, back)), (-1, (-back, 0.2))):
            plane = face.turned(turn * math.pi / 2).leaning(pitch, -0.8, base + 1.19)
            slope(plane, 0.8 / math.cos(pitch) + 0.09, _between(*edges), materials.roof, rng)
        plain = replace(materials, shutters=False, flowers=False)
        fittings.window(face, Opening(-0.36, 0.36, base + 0.38, base + 1.2), plain, materials.roof, rng, recess=-0.01)


def canopy(frame: Frame, hole: Opening, materials: BuildingMaterials, rng: Random) -> None:
    """A small roof on brackets over a door."""
    left, right, z = hole.left - 0.4, hole.right + 0.4, hole.head + 0.12
    slope(frame.leaning(0.42, -0.8, z), 0.88, _between(left, right), materials.roof, rng)
    for u in (left + 0.1, right - 0.18):
        frame.turned(-math.pi / 2, u).beam(0, z - 0.6, 0.68, z + 0.04, 0.08, 0, 0.08, materials.timber)


def _between(left: float, right: float) -> Callable[[float], tuple[float, float]]:
    return lambda _: (left, right)
