"""Ramparts with their towers and gates, and a castle, which is a keep inside one."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise
from random import Random

import numpy as np
from scipy import ndimage

from ...common.types import Array, Points
from ...grid.lines import evenly_spaced, lengths_along, runs
from . import fittings, roofs
from .facades import Opening, record, rectangle, spandrels
from .kit import BlockMesh, Finish, Frame, Material
from .specs import BuildingSpec, Built
from .styles import DARK, BuildingMaterials, Style, choose_materials

_HALF, _MERLON, _GATE, _TOWERS_APART = 0.9, 1.1, 2.7, 48.0
"""Half a rampart's thickness, the length of a merlon, half a gate's width, and the most wall between towers."""


def masonry(style: Style, rng: Random) -> BuildingMaterials:
    materials = choose_materials(style, rng)
    stone = style.stone[0].shaded(0.8, Finish.ASHLAR)
    return replace(materials, stone=stone, lower=stone, upper=stone, shutters=False, flowers=False, sash=DARK)


def rampart(mesh: BlockMesh, line: Points, gates: Points, materials: BuildingMaterials, rng: Random) -> None:
    line = evenly_spaced(line[:, :2], _MERLON, smoothing=1.5)
    if len(line) < 3:
        return
    closed, solid = math.dist(line[0], line[-1]) < 1, np.ones(len(line), bool)
    taken: list[Array] = []
    for gate in gates[:, :2]:
        away = np.hypot(*(line - gate).T)
        at = int(away.argmin())
        if away[at] < 6 and solid[at]:
            east, north = line[min(at + 3, len(line) - 1)] - line[max(at - 3, 0)]
            _gatehouse(mesh.frame(line[at, 0], line[at, 1], math.atan2(-east, north)), materials, rng)
            solid &= np.hypot(*(line - line[at]).T) > _GATE + 1
            taken.append(line[at])
    for stretch in runs(solid):
        part = line[stretch]
        if len(part) > 1:
            _curtain(mesh, part, 6.0, materials)
            count = math.ceil(lengths_along(part)[-1] / _TOWERS_APART)
            for place in part[np.linspace(0, len(part) - 1, count + 1).astype(int)]:
                if all(math.dist(place, other) > (16 if closed else 9) for other in taken):
                    _tower(mesh.frame(place[0], place[1], 0), 2.7, 9.5, materials, rng)
                    taken.append(place)


def castle(frame: Frame, spec: BuildingSpec, style: Style, rng: Random) -> Built:
    mesh, materials = frame.mesh, masonry(style, rng)
    radius = min(3.2, min(spec.width, spec.depth) / 9)
    u, v = spec.width / 2 - radius - 0.3, spec.depth / 2 - radius - 0.3
    way = np.array([[_GATE + 1, -v], [u, -v], [u, v], [-u, v], [-u, -v], [-_GATE - 1, -v]])
    for ends in pairwise(frame.points(*way.T)):
        if len(line := evenly_spaced(np.array(ends), _MERLON)) > 1:
            _curtain(mesh, line, 7.5, materials)
    for corner in way[1:-1]:
        _tower(frame.turned(0, *corner), radius, rng.uniform(12, 14.5), materials, rng)
    _gatehouse(frame.turned(0, 0, -v), materials, rng)

    width, depth = 0.4 * spec.width, 0.34 * spec.depth
    at = frame.turned(0, rng.uniform(-0.1, 0.1) * spec.width, v - depth / 2 - radius)
    walls = rectangle(at, width, depth)
    floor = max(walls[0].highest + 0.5, max(wall.highest for wall in walls) - 3)
    top = floor + rng.uniform(19, 22)
    if hole := walls[0].door(width / 2, floor, ((1.8, 3.0), (1.0, 2.2)), arched=True):
        fittings.door(walls[0], hole, materials, Material(0.06, 0.035, 0.02, Finish.PLANKS), rng)
    for wall in walls:
        wall.top = top
        for head in np.arange(floor + 6, top - 1.5, 4).tolist():
            for share in (0.3, 0.7):
                shape = (0.9, 1.8) if head > floor + 9 else (0.3, 1.3)
                if hole := wall.window(wall.length * share, head, (shape,), arched=True):
                    wall.frame.box(hole.left, hole.right, 0.3, 0.33, hole.sill, hole.head, DARK)
                    fittings.voussoirs(wall.frame, hole, 0.2, 0.2, materials.dressed, rng)
        wall.build_wall(((top, materials.stone),))
        fittings.quoins(wall, top, materials.dressed, rng, course=0.6)
        _battlement(wall.frame, 0, wall.length, top, materials)
    roof = roofs.Roof(at, max(width, depth) - 0.4, min(width, depth) - 0.4, top + 0.6, 0.85, 0.1, (0.1, 0.1), 1.0)
    replace(roof, frame=at if width >= depth else at.turned(math.pi / 2)).build(materials, materials.stone, rng)
    gate = frame.points(np.zeros(1), -spec.depth / 2)
    return record(walls, floor, roof.ridge + 0.3, (*gate[0], float(mesh.ground(gate)[0])))


def _curtain(mesh: BlockMesh, line: Points, height: float, materials: BuildingMaterials) -> None:
    """A battered wall whose walk follows the ground smoothly, between merlons."""
    around = [mesh.ground(line + offset) for offset in ((1.5, 0), (-1.5, 0), (0, 1.5), (0, -1.5))]
    top = ndimage.gaussian_filter1d(np.max(around, axis=0), 4, mode="nearest") + height - 1.6
    mesh.ribbon(line, (-_HALF - 0.3, _HALF + 0.3), np.min(around, axis=0) - 1, top, materials.stone, batter=0.3)
    for sides in ((-_HALF - 0.08, -_HALF + 0.35), (_HALF - 0.35, _HALF + 0.08)):
        mesh.ribbon(line, sides, top, top + 0.8, materials.stone)
        mesh.ribbon(line, sides, top + 0.8, top + 1.6, materials.stone, only=slice(None, None, 2))


def _tower(frame: Frame, radius: float, height: float, materials: BuildingMaterials, rng: Random) -> None:
    sides = 14
    turns = np.arange(sides) * 2 * np.pi / sides
    ground = frame.mesh.ground(frame.points(1.2 * radius * np.cos(turns), 1.2 * radius * np.sin(turns)))
    bottom, top = float(ground.min()) - 1, float(ground.max()) + height
    tan = math.tan(math.pi / sides)
    for side, turn in enumerate(turns.tolist()):
        face, shift = frame.turned(turn), side * 2 * radius * tan
        for low, high, z0, z1 in (
            (radius + 0.3, radius - 0.1, bottom, top - 2.2),
            (radius - 0.1, radius + 0.25, top - 2.2, top - 1.7),
            (radius + 0.25, radius + 0.25, top - 1.7, top),
        ):
            outline = -low * tan, z0, low * tan, z0, high * tan, z1, -high * tan, z1
            face.prism(outline, -low, 0.8 - radius, materials.stone, batter=low - high, shift=shift)
        if side % 2:
            face.box(-0.22, 0.22, -radius - 0.26, -radius, top - 1.2, top - 0.5, DARK)
        elif side % 4 == 0:
            face.box(-0.07, 0.07, -radius - 0.07, 0.3 - radius, top - 5.2, top - 4, DARK)
    roofs.spire(frame, sides, radius + 0.6, top - 0.3, math.radians(56), materials.roof, rng)


def _gatehouse(frame: Frame, materials: BuildingMaterials, rng: Random) -> None:
    """A tower over the road, which passes along v."""
    half, deep = _GATE + 1.9, 2.4
    ground = frame.mesh.ground(frame.points(np.repeat([-half, 0, half], 3), np.tile([-deep, 0, deep], 3)))
    bottom, road = float(ground.min()) - 1, float(ground[3:6].max())
    hole, top = Opening(-_GATE, _GATE, bottom, road + 5.6, True), max(road + 10.5, float(ground.max()) + 7.5)
    frame.box(-half, -_GATE, -deep, deep, bottom, top, materials.stone)
    frame.box(_GATE, half, -deep, deep, bottom, top, materials.stone)
    frame.box(-_GATE, _GATE, -deep, deep, hole.head, top, materials.stone)
    spandrels(frame, hole, -deep, deep, materials.stone)
    for side in (0, 1):
        face = frame.turned(side * math.pi).turned(0, 0, -deep)
        fittings.voussoirs(face, hole, 0.5, 0.4, materials.dressed, rng)
        for u in (-2.2, 0, 2.2):
            face.box(u - 0.25, u + 0.25, -0.02, 0, top - 2.4, top - 1.3, DARK)
    roofs.Roof(frame, 2 * half, 2 * deep, top, 0.85, 0.4, (0.4, 0.4), 1.0).build(materials, materials.stone, rng)


def _battlement(frame: Frame, left: float, right: float, top: float, materials: BuildingMaterials) -> None:
    """A parapet on corbels, which also wraps the left corner."""
    frame.box(left - 0.35, right - 0.1, -0.35, 0.1, top, top + 1.0, materials.stone)
    edges = np.linspace(left - 0.35, right + 0.35, 2 * round((right - left) / 2 / _MERLON) + 2).tolist()
    for u0, u1 in zip(edges[::2], edges[1::2], strict=True):
        frame.box(u0, min(u1, right - 0.1), -0.35, 0.1, top + 1.0, top + 1.8, materials.stone)
    for u in np.arange(left + 0.1, right - 0.2, 0.8).tolist():
        frame.prism(
            (u, top - 0.7, u + 0.3, top - 0.7, u + 0.3, top, u, top), -0.03, 0.1, materials.dressed, batter=-0.3
        )
