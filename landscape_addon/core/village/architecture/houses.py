"""Houses, terraced houses, farmhouses and barns."""

from __future__ import annotations

import math
from dataclasses import replace
from random import Random

from . import fittings, roofs
from .facades import Facade, Opening, record, rectangle
from .kit import Finish, Frame, Material, Vector
from .specs import BuildingSpec, Built
from .styles import DARK, WEATHERED, BuildingMaterials, Style, choose_materials

STOREY = 2.65
_DOORS = (1.05, 2.05), (0.9, 1.9), (0.75, 1.7)
_BARN_DOORS = (3.0, 2.9), (2.2, 2.4), *_DOORS
_CELLAR = (0.7, 0.55), (0.5, 0.35)


def house(frame: Frame, spec: BuildingSpec, style: Style, rng: Random) -> Built:
    materials, storeys = choose_materials(style, rng), max(spec.storeys, 1)
    framed = rng.random() < style.framed
    walls = rectangle(frame, spec.width, spec.depth)
    free = [
        wall for wall, shared in zip(walls, (False, spec.party[1], False, spec.party[0]), strict=True) if not shared
    ]
    bays = _bays(spec.width)
    wanted = bays[len(bays) // 2] if len(bays) % 2 else rng.choice(bays)
    height = storeys * STOREY + rng.uniform(0.25, 0.8)
    floor = _floor(walls, wanted, height, rng)
    roof = _roof(frame, spec, style, floor + height, rng)
    for wall in walls:
        wall.top = roof.plate

    details = _details(spec)
    entry, hole, foot = _entrance(free, wanted, floor, _DOORS, materials, materials.paint, details)
    if rng.random() < 0.4 and hole.head + 0.9 < roof.plate:
        roofs.canopy(entry.frame, hole, materials, details)
    size = rng.uniform(0.8, 1.0), rng.uniform(1.05, 1.3)
    bands = (floor + 0.25, materials.stone), (floor + STOREY, materials.lower), (roof.plate, materials.upper)
    for wall in free:
        _windows(wall, floor, storeys, size, materials, details)
    for wall in walls:
        wall.build_wall(bands)
    for wall in free:
        _trim(wall, floor, storeys, materials, framed and storeys == 1, framed, details)
    if storeys > 1 and rng.random() < style.balconies:
        _balcony(walls[0], floor + STOREY * (storeys - 1) + 0.05, materials, wide=style.gable_front)

    roof.build(materials, materials.upper, rng)
    _attic(roof, materials, framed, rng)
    if rng.random() < style.dormers and roof.hip < 1:
        count = max(int((roof.length - 2) / 3.4), 1)
        for side in (0, 1):
            for n in range(count):
                roof.dormer(side, (n - (count - 1) / 2) * 3.0, materials, rng)
    reach = max(roof.length / 2 - 0.7 - roof.hip * roof.span / 2, 0)
    stack = materials.lower if materials.lower.finish == Finish.PLASTER and rng.random() < 0.5 else materials.stone
    ends = (-1, 1) if spec.kind == "farm" and reach > 1 else (rng.choice((-1, 1)),)
    tops = [
        roof.chimney(end * reach * rng.uniform(0.6, 1), rng.choice((0, 0.7)), stack, materials.dressed, rng)
        for end in ends
    ]
    return record(walls, floor, max(tops), foot)


def barn(frame: Frame, spec: BuildingSpec, style: Style, rng: Random) -> Built:
    materials = choose_materials(style, rng)
    wood = rng.choice((WEATHERED, WEATHERED.shaded(0.6), Material(0.085, 0.045, 0.022), Material(0.11, 0.033, 0.022)))
    boards = materials.stone if style.stone[0] in style.lower and not style.upper else wood.shaded(1, Finish.PLANKS)
    materials = replace(materials, lower=boards, upper=boards, timber=wood.shaded(0.6))
    walls = rectangle(frame, spec.width, spec.depth)
    height = rng.uniform(3.8, 4.6)
    floor = _floor(walls, spec.width / 2, height, rng)
    roof = _roof(frame, spec, replace(style, gable_front=False), floor + height, rng)
    for wall in walls:
        wall.top = roof.plate
    details = _details(spec)
    *_, foot = _entrance(
        walls, spec.width / 2, floor - 0.4, _BARN_DOORS, materials, wood.shaded(0.7, Finish.PLANKS), details
    )
    for wall in walls:
        for u in _bays(wall.length)[::2]:
            if hole := wall.window(u, floor + 2.2, _CELLAR):
                fittings.window(wall.frame, hole, replace(materials, sash=materials.timber), boards, details)
        wall.build_wall(((floor + 0.9, materials.stone), (roof.plate, boards)))
        if boards.finish == Finish.PLANKS:
            wall.frame.box(-0.03, 0.18, -0.03, 0.18, floor + 0.9, roof.plate, materials.timber)
        else:
            fittings.quoins(wall, roof.plate, materials.dressed, details)
    roof.build(materials, boards, rng)
    if roof.hip < 1 and roof.ridge - roof.plate > 1.7:
        for end in _gables(roof):
            end.box(-0.7, 0.7, -0.04, 0, roof.plate - 0.5, roof.plate + 1.0, materials.timber)
            end.box(-0.58, 0.58, -0.05, 0, roof.plate - 0.38, roof.plate + 0.88, DARK)
    return record(walls, floor, roof.ridge + 0.3, foot)


def _details(spec: BuildingSpec) -> Random:
    """For the parts whose number depends on the ground, so that other ground leaves the roof and chimneys alone."""
    return Random(spec.seed + 1)


def _bays(length: float) -> list[float]:
    count = max(int((length - 0.4) / 2.45), 1)
    return [length * (n + 0.5) / count for n in range(count)]


def _floor(walls: list[Facade], door: float, height: float, rng: Random) -> float:
    """A step or two above the ground at the door, unless the hill behind would then reach the eaves."""
    at_door = walls[0].ground(door - 0.6, door + 0.6) + rng.uniform(0.15, 0.45)
    return max(at_door, max(wall.highest for wall in walls) + 2.3 - height)


def _roof(frame: Frame, spec: BuildingSpec, style: Style, plate: float, rng: Random) -> roofs.Roof:
    pitch, joined = math.radians(rng.uniform(*style.pitch)), any(spec.party)
    hip = 0.0 if joined or rng.random() >= style.hipped else 1.0 if style.pitch[1] < 40 else 0.4
    verge = style.eaves if hip or style.eaves > 0.6 else 0.25
    across = spec.depth * (1.35 if style.gable_front else 1) > spec.width
    if across and not joined:
        turned = frame.turned(math.pi / 2)
        return roofs.Roof(turned, spec.depth, spec.width, plate, pitch, style.eaves, (verge, verge), hip)
    left, right = (0.0 if shared else verge for shared in spec.party)
    return roofs.Roof(frame, spec.width, spec.depth, plate, pitch, style.eaves, (left, right), hip)


def _entrance(
    walls: list[Facade],
    wanted: float,
    floor: float,
    shapes: tuple[tuple[float, float], ...],
    materials: BuildingMaterials,
    leaf: Material,
    rng: Random,
) -> tuple[Facade, Opening, Vector]:
    """The door, in the first wall that can take one. A shed too small for any has it put on the wall."""
    for wall in walls:
        if hole := wall.door(wanted if wall is walls[0] else wall.length / 2, floor, shapes):
            return wall, hole, fittings.door(wall, hole, materials, leaf, rng)
    wall = walls[0]
    hole = Opening(wall.length / 2 - 0.35, wall.length / 2 + 0.35, wall.highest + 0.05, wall.highest + 1.7)
    wall.frame.box(hole.left, hole.right, -0.04, 0, hole.sill, hole.head, leaf)
    return wall, hole, wall.frame.at(hole.middle, 0, wall.highest)


def _windows(
    wall: Facade, floor: float, storeys: int, size: tuple[float, float], materials: BuildingMaterials, rng: Random
) -> None:
    """On every storey, and on those that the slope bares below the floor."""
    width = size[0]
    shapes = size, (width, 0.7), (0.55, 0.45)
    gap = width if materials.shutters else 0.5
    for storey in range(-int((floor - wall.lowest + 1.2) / STOREY), storeys):
        material = materials.stone if storey < 0 else materials.upper if storey else materials.lower
        for u in _bays(wall.length):
            head = floor + storey * STOREY + 2.15
            if rng.random() < 0.9 and (hole := wall.window(u, head, shapes[storey < 0 :], gap=gap * 0.75)):
                fittings.window(wall.frame, hole, materials, material, rng)


def _trim(
    wall: Facade, floor: float, storeys: int, materials: BuildingMaterials, low: bool, framed: bool, rng: Random
) -> None:
    """Framing, corner stones or corner boards, as the wall's material asks."""
    first = floor + STOREY
    if framed:
        for storey in range(0 if low and materials.lower.finish == Finish.PLASTER else 1, storeys):
            top = wall.top if storey == storeys - 1 else floor + (storey + 1) * STOREY
            fittings.framing(wall, floor + max(storey * STOREY, 0.25), top, materials.timber)
    elif materials.upper != materials.lower:
        for left, right in wall.blank(first - 0.1, first + 0.1):
            wall.frame.box(left - 0.06 * (left == 0), right, -0.06, 0.02, first - 0.1, first + 0.1, materials.timber)
    if materials.lower.finish == Finish.RUBBLE:
        fittings.quoins(wall, wall.top if materials.upper == materials.lower else first - 0.1, materials.dressed, rng)
    if materials.upper.finish in (Finish.PLANKS, Finish.BOARDS):
        wall.frame.box(
            -0.04,
            0.16,
            -0.04,
            0.16,
            first if materials.upper != materials.lower else floor + 0.25,
            wall.top,
            materials.timber,
        )


def _balcony(wall: Facade, floor: float, materials: BuildingMaterials, *, wide: bool) -> None:
    margin = 0.3 if wide else wall.length / 2 - 1.2
    if floor > wall.highest + 1.9 and not any(hole.sill < floor - 0.3 < hole.head - 0.1 for hole in wall.openings):
        fittings.balcony(wall.frame, margin, wall.length - margin, floor, 0.8, materials.timber)


def _gables(roof: roofs.Roof) -> list[Frame]:
    """A frame at the middle of each end wall that has no neighbour."""
    ends = zip((-1, 1), roof.verges, strict=True)
    return [roof.frame.turned(end * math.pi / 2, end * roof.length / 2) for end, verge in ends if verge]


def _attic(roof: roofs.Roof, materials: BuildingMaterials, framed: bool, rng: Random) -> None:
    room = roof.height(max(roof.hip * (roof.span / 2 + roof.eaves) - roof.eaves, 0)) - roof.plate
    if room < 1.5:
        return
    for end in _gables(roof):
        head = roof.plate + min(room - 0.55, 1.45)
        fittings.window(end, Opening(-0.35, 0.35, head - 0.78, head), materials, materials.upper, rng, recess=-0.01)
        if framed:
            collar = head + 0.25
            reach = roof.span / 2 - (collar + 0.14 - roof.plate) / math.tan(roof.pitch)
            end.box(-reach, reach, -0.04, 0, collar, collar + 0.14, materials.timber)
            for u in (-0.44, 0.44, -roof.span / 4, roof.span / 4):
                end.box(
                    u - 0.07,
                    u + 0.07,
                    -0.03,
                    0,
                    roof.plate,
                    min(roof.height(u), roof.plate + room) - 0.1,
                    materials.timber,
                )
