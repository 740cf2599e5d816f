"""A church: a tower with a spire at the front, a buttressed nave, and a lower chancel."""

from __future__ import annotations

import math
from dataclasses import replace
from random import Random

from . import fittings, roofs
from .facades import Facade, Opening, record, rectangle
from .kit import Finish, Frame, Material
from .specs import BuildingSpec, Built
from .styles import DARK, GLASS, IRON, BuildingMaterials, Style, choose_materials

_LANCETS = (1.15, 3.3), (1.0, 2.2), (0.8, 1.2)
_GOLD = Material(0.6, 0.4, 0.08)


def church(frame: Frame, spec: BuildingSpec, style: Style, rng: Random) -> Built:
    materials = choose_materials(style, rng)
    limed = Material(0.5, 0.485, 0.43, Finish.PLASTER)
    material = limed if style.limed_church else materials.stone.shaded(1.1, Finish.ASHLAR)
    materials = replace(materials, lower=material, upper=material, timber=Material(0.06, 0.035, 0.02))
    side, chancel = min(0.55 * spec.width, 0.26 * spec.depth), 0.2 * spec.depth
    length, span = spec.depth - side - chancel + 0.8, spec.width - 1.2
    at_tower = frame.turned(0, 0, (side - spec.depth) / 2)
    at_nave = frame.turned(0, 0, (side - chancel) / 2)
    at_chancel = frame.turned(0, 0, (spec.depth - chancel) / 2)
    tower, nave = rectangle(at_tower, side, side), rectangle(at_nave, span, length)
    east = rectangle(at_chancel, 0.66 * span, chancel)
    walls = tower + nave + east
    floor = max(tower[0].highest + 0.4, max(wall.highest for wall in walls) - 2.6)
    pitch = math.radians(max(style.pitch[1], 38))

    for part, at, size, height in (
        (nave, at_nave, (length, span), 6.8),
        (east, at_chancel, (chancel, 0.66 * span), 5.6),
    ):
        for number, wall in enumerate(part):
            wall.top = floor + height
            if number % 2 or wall is east[2]:
                _bays(wall, materials, rng, buttressed=part is nave)
            wall.build_wall(((floor + 0.5, materials.stone), (wall.top, material)))
            fittings.quoins(wall, wall.top, materials.dressed, rng, course=0.55)
        roofs.Roof(at.turned(math.pi / 2), *size, floor + height, pitch, 0.35, (0.15, 0.15)).build(
            materials, material, rng
        )

    top = floor + 6.8 + span / 2 * math.tan(pitch) + rng.uniform(6, 8)
    hole = tower[0].door(side / 2, floor, ((1.9, 3.3), (1.2, 2.4), (0.7, 2.0)), arched=True)
    leaf = materials.timber.shaded(1, Finish.PLANKS)
    foot = (
        fittings.door(tower[0], hole, materials, leaf, rng)
        if hole
        else tower[0].frame.at(side / 2, 0, tower[0].highest)
    )
    for wall in tower:
        _tower_wall(wall, floor, top, materials, rng)
    steep = math.radians(style.spire + rng.uniform(-2, 2))
    tip = roofs.spire(at_tower, 4, side / 2 + 0.3, top, steep, materials.roof, rng)
    at_tower.box(-0.045, 0.045, -0.045, 0.045, tip, tip + 1.9, _GOLD)
    at_tower.box(-0.45, 0.45, -0.04, 0.04, tip + 1.25, tip + 1.34, _GOLD)
    return record(walls, floor, tip + 1.9, foot)


def _bays(wall: Facade, materials: BuildingMaterials, rng: Random, *, buttressed: bool) -> None:
    count = max(int(wall.length / 3.6), 1)
    for n in range(count):
        if hole := wall.window(wall.length * (n + 0.5) / count, wall.top - 1, _LANCETS, arched=True):
            _glaze(wall.frame, hole, materials, rng)
        if n and buttressed:
            u, z0, z1 = wall.length * n / count, wall.top - 2.6, wall.top - 1.3
            wall.frame.box(
                u - 0.32, u + 0.32, -0.6, 0, wall.bottom - 0.6, z0, materials.stone.shaded(1.15, Finish.ASHLAR)
            )
            outline = u - 0.34, z0, u + 0.34, z0, u + 0.34, z1, u - 0.34, z1
            wall.frame.prism(outline, -0.64, 0.02, materials.dressed, batter=0.64)


def _glaze(frame: Frame, hole: Opening, materials: BuildingMaterials, rng: Random) -> None:
    frame.box(hole.left, hole.right, 0.22, 0.26, hole.sill, hole.head, GLASS)
    frame.box(hole.middle - 0.04, hole.middle + 0.04, 0.15, 0.22, hole.sill, hole.head, materials.dressed)
    for n in range(1, int((hole.head - hole.sill) / 0.5)):
        frame.box(hole.left, hole.right, 0.2, 0.22, hole.sill + 0.5 * n, hole.sill + 0.5 * n + 0.03, IRON)
    frame.box(hole.left - 0.25, hole.right + 0.25, -0.1, 0.2, hole.sill - 0.15, hole.sill + 0.01, materials.dressed)
    fittings.voussoirs(frame, hole, 0.2, 0.2, materials.dressed, rng)


def _tower_wall(wall: Facade, floor: float, top: float, materials: BuildingMaterials, rng: Random) -> None:
    frame, middle = wall.frame, wall.length / 2
    wall.top = top
    for u in (middle - 0.72, middle + 0.72):
        if hole := wall.window(u, top - 0.8, ((0.9, 2.3),), arched=True):
            frame.box(hole.left, hole.right, 0.3, 0.33, hole.sill, hole.head, DARK)
            for n in range(7):
                frame.box(
                    hole.left, hole.right, 0.12, 0.3, hole.sill + 0.3 * n, hole.sill + 0.3 * n + 0.05, materials.timber
                )
            fittings.voussoirs(frame, hole, 0.16, 0.1, materials.dressed, rng)
    if hole := wall.window(middle, floor + 7, ((0.6, 1.7),), arched=True):
        _glaze(frame, hole, materials, rng)
    wall.build_wall(((floor + 0.5, materials.stone), (top, materials.lower)))
    fittings.quoins(wall, top, materials.dressed, rng, course=0.55)
    for z in (floor + 4.4, top - 3.6, top - 0.25):
        frame.box(-0.12, wall.length, -0.12, 0, z, z + 0.24, materials.dressed)
    _clock(frame, middle, top - 4.8)


def _clock(frame: Frame, u: float, z: float) -> None:
    for radius, out, material in ((0.82, 0.05, _GOLD), (0.72, 0.07, Material(0.02, 0.035, 0.08))):
        rim = [(u + radius * math.cos(n * math.pi / 8), z + radius * math.sin(n * math.pi / 8)) for n in range(17)]
        for n in range(0, 16, 2):
            frame.prism((u, z, *rim[n], *rim[n + 1], *rim[n + 2]), -out, 0, material)
    frame.beam(u, z, u + 0.5, z + 0.32, 0.06, -0.09, 0, _GOLD)
    frame.beam(u, z, u - 0.33, z + 0.24, 0.08, -0.1, 0, _GOLD)
