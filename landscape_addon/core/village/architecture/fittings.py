"""What is set into and onto a wall: windows, doors, steps, balconies, corner stones and timber framing."""

from __future__ import annotations

from itertools import pairwise
from random import Random

import numpy as np

from .facades import LANDING, RISER, TREAD, WALL_THICKNESS, Facade, Opening, arch
from .kit import Finish, Frame, Material, Vector
from .styles import GLASS, IRON, BuildingMaterials

_BLOOMS = (
    Material(0.5, 0.015, 0.02),
    Material(0.55, 0.08, 0.2),
    Material(0.035, 0.09, 0.02),
    Material(0.05, 0.11, 0.025),
)
_MASONRY = Finish.RUBBLE, Finish.ASHLAR, Finish.PLASTER


def window(
    frame: Frame, hole: Opening, materials: BuildingMaterials, wall: Material, rng: Random, *, recess: float = 0.15
) -> None:
    """With a negative `recess` it is put on a wall that has no hole."""
    left, right, sill, head = hole.left, hole.right, hole.sill, hole.head
    frame.box(left, right, recess, recess + 0.05, sill, head, materials.sash)
    frame.box(left + 0.07, right - 0.07, recess - 0.01, recess, sill + 0.07, head - 0.07, GLASS)
    frame.box(hole.middle - 0.025, hole.middle + 0.025, recess - 0.035, recess, sill, head, materials.sash)
    bars = int((head - sill) / 0.45)
    for z in (sill + (head - sill) * n / (bars + 1) for n in range(1, bars + 1)):
        frame.box(left, right, recess - 0.025, recess, z - 0.014, z + 0.014, materials.sash)
    trim = materials.dressed if wall.finish in _MASONRY else materials.timber
    frame.box(left - 0.1, right + 0.1, -0.09, 0.1, sill - 0.09, sill + 0.01, trim)
    frame.box(left - 0.14, right + 0.14, -0.045, 0.1, head - 0.01, head + 0.16, trim)
    if wall.finish not in _MASONRY:
        frame.box(left - 0.1, left + 0.01, -0.04, 0.1, sill, head, trim)
        frame.box(right - 0.01, right + 0.1, -0.04, 0.1, sill, head, trim)
    if materials.shutters and head - sill > 0.8:
        leaf = hole.width / 2
        for start in (left, hole.middle + 0.005) if rng.random() < 0.1 else (left - leaf, right + 0.01):
            frame.box(start, start + leaf - 0.01, -0.085, -0.05, sill + 0.02, head - 0.02, materials.paint)
    if materials.flowers and head - sill > 0.8 and rng.random() < 0.4:
        frame.box(left, right, -0.28, -0.09, sill - 0.2, sill - 0.03, materials.timber)
        for n in range(14):
            u, v, z = left + hole.width * n / 14, rng.uniform(-0.35, -0.17), sill + rng.uniform(-0.1, 0.08)
            frame.beam(u, z, u + 0.07, z + rng.uniform(-0.08, 0.08), 0.09, v, v + 0.08, rng.choice(_BLOOMS))


def voussoirs(frame: Frame, hole: Opening, wide: float, v1: float, stone: Material, rng: Random) -> None:
    """Cut stones round an arched opening."""
    inner, outer = arch(hole, -0.015), arch(hole, wide)
    for (a, b), (d, c) in zip(pairwise(inner), pairwise(outer), strict=True):
        frame.prism((*a, *b, *c, *d), -0.04, v1, stone.shaded(rng.uniform(0.85, 1.1)))
    frame.box(hole.left - wide, hole.left + 0.015, -0.04, v1, hole.sill, inner[0][1], stone)
    frame.box(hole.right - 0.015, hole.right + wide, -0.04, v1, hole.sill, inner[0][1], stone)


def door(wall: Facade, hole: Opening, materials: BuildingMaterials, leaf: Material, rng: Random) -> Vector:
    """Hang a door and build its steps. Gives the place at their foot."""
    frame, left, right, sill, head = wall.frame, hole.left, hole.right, hole.sill, hole.head
    frame.box(left, right, 0.2, 0.26, sill, head, leaf)
    if hole.arched:
        voussoirs(frame, hole, 0.3, 0.2, materials.dressed, rng)
    else:
        trim = materials.dressed if materials.lower.finish in _MASONRY else materials.timber
        frame.box(left - 0.22, right + 0.22, -0.055, 0.2, head - 0.01, head + 0.22, trim)
        frame.box(left - 0.15, left + 0.01, -0.05, 0.2, sill, head, trim)
        frame.box(right - 0.01, right + 0.15, -0.05, 0.2, sill, head, trim)
    if hole.width > 1.5:
        frame.box(hole.middle - 0.015, hole.middle + 0.015, 0.19, 0.2, sill, head, IRON)
        for z in (sill + 0.45, sill + 1.9):
            frame.box(left, right, 0.18, 0.2, z, z + 0.07, IRON)
    else:
        frame.box(left + 0.28, right - 0.28, 0.19, 0.2, head - 0.65, head - 0.25, GLASS)
        frame.box(right - 0.16, right - 0.11, 0.14, 0.2, sill + 0.95, sill + 1.1, IRON)
    return _steps(wall, hole, materials, rng)


def _steps(wall: Facade, hole: Opening, materials: BuildingMaterials, rng: Random) -> Vector:
    """They go down until they meet the ground. Where that falls faster than they do, they end on a footing."""
    frame, left, right = wall.frame, hole.left - 0.2, hole.right + 0.2
    edges = -LANDING - TREAD * np.arange(6)
    places = frame.points(np.repeat([left, hole.middle, right], len(edges)), np.tile(edges, 3))
    ground = frame.mesh.ground(places).reshape(3, -1)
    back, bottom = WALL_THICKNESS, min(float(ground.min()), hole.sill) - 0.4
    for number, edge in enumerate(edges.tolist()):
        top = hole.sill + 0.01 - RISER * number
        frame.box(left, right, edge, back, bottom, top - 0.07, materials.stone)
        frame.box(
            left - 0.02, right + 0.02, edge - 0.03, back, top - 0.07, top, materials.dressed.shaded(rng.uniform(0.8, 1))
        )
        back = edge
        if top - ground[:, number].min() < 1.3 * RISER:
            break
    return frame.at(hole.middle, back, float(ground[1, number]))


def balcony(frame: Frame, left: float, right: float, floor: float, out: float, timber: Material) -> None:
    frame.box(left, right, -out, 0, floor - 0.08, floor, timber)
    frame.box(left - 0.03, right + 0.03, -out - 0.04, -out + 0.07, floor + 0.88, floor + 0.96, timber)
    for u in np.linspace(left + 0.1, right - 0.22, 2 + int((right - left) / 1.6)).tolist():
        frame.box(u, u + 0.12, -out - 0.08, 0, floor - 0.24, floor - 0.08, timber)
    for n, u in enumerate(np.arange(left, right - 0.1, 0.24).tolist()):
        frame.box(u, u + 0.16, -out - 0.02, -out + 0.01, floor, floor + 0.9, timber.shaded(1.2 + n * 7 % 5 * 0.15))
    for u in (left, right - 0.04):
        frame.box(u, u + 0.04, -out + 0.01, 0, floor, floor + 0.94, timber.shaded(1.3, Finish.PLANKS))


def quoins(wall: Facade, top: float, stone: Material, rng: Random, *, course: float = 0.42) -> None:
    """Long and short stones up a wall's left corner."""
    start = wall.ground(0, 0) - 1
    for n in range(int((top - start) / course)):
        along, round_ = (0.48, 0.26) if n % 2 else (0.26, 0.48)
        z = top - course * (n + 1)
        wall.frame.box(-0.025, along, -0.025, round_, z + 0.02, z + course, stone.shaded(rng.uniform(0.8, 1.1)))


def framing(wall: Facade, z0: float, z1: float, timber: Material) -> None:
    """One storey of posts, rails and braces, round its openings."""
    frame, rail = wall.frame, z0 + 0.85
    frame.box(-0.05, wall.length, -0.05, 0.02, z1 - 0.18, z1, timber)
    for left, right in wall.blank(z0, z0 + 0.16):
        frame.box(left, right, -0.04, 0.02, z0, z0 + 0.16, timber)
    for left, right in wall.blank(rail - 0.1, rail + 0.02):
        frame.box(left, right, -0.02, 0.02, rail - 0.1, rail + 0.02, timber)
    for left, right in wall.blank(z0, z1):
        posts = np.linspace(left + 0.05, right - 0.05, 2 + int((right - left) / 1.7)).tolist()
        for u in posts:
            frame.box(u - 0.08, u + 0.08, -0.034, 0.02, z0, z1 - 0.02, timber)
        for a, b in pairwise(posts):
            if b - a > 0.7:
                a, b = (a, b) if a + b < wall.length else (b, a)
                frame.beam(a, z0 + 0.1, b, z1 - 0.15, 0.13, -0.027, 0.02, timber)
