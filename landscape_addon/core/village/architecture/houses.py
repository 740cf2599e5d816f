"""Houses, terraced houses, farmhouses and barns."""

from __future__ import annotations

import math
from dataclasses import replace
from random import Random

from . import fittings, roofs
from .facades import Facade, Opening, record, rectangle
from .kit import Coat, Finish, Frame, Vector
from .specs import BuildingSpec, Built
from .styles import DARK, WEATHERED, Dress, Style, dress

STOREY = 2.65
_DOORS = (1.05, 2.05), (0.9, 1.9), (0.75, 1.7)
_BARN_DOORS = (3.0, 2.9), (2.2, 2.4), *_DOORS
_CELLAR = (0.7, 0.55), (0.5, 0.35)


def house(frame: Frame, spec: BuildingSpec, style: Style, rng: Random) -> Built:
    look, storeys = dress(style, rng), max(spec.storeys, 1)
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

    entry, hole, foot = _entrance(free, wanted, floor, _DOORS, look, look.paint, rng)
    if rng.random() < 0.4 and hole.head + 0.9 < roof.plate:
        roofs.canopy(entry.frame, hole, look, rng)
    size = rng.uniform(0.8, 1.0), rng.uniform(1.05, 1.3)
    bands = (floor + 0.25, look.stone), (floor + STOREY, look.lower), (roof.plate, look.upper)
    for wall in free:
        _windows(wall, floor, storeys, size, look, rng)
    for wall in walls:
        wall.raise_wall(bands)
    for wall in free:
        _trim(wall, floor, storeys, look, framed and storeys == 1, framed, rng)
    if storeys > 1 and rng.random() < style.balconies:
        _balcony(walls[0], floor + STOREY * (storeys - 1) + 0.05, look, wide=style.gable_front)

    roof.build(look, look.upper, rng)
    _attic(roof, look, framed, rng)
    if rng.random() < style.dormers and roof.hip < 1:
        count = max(int((roof.length - 2) / 3.4), 1)
        for side in (0, 1):
            for n in range(count):
                roof.dormer(side, (n - (count - 1) / 2) * 3.0, look, rng)
    reach = max(roof.length / 2 - 0.7 - roof.hip * roof.span / 2, 0)
    stack = look.lower if look.lower.finish == Finish.PLASTER and rng.random() < 0.5 else look.stone
    ends = (-1, 1) if spec.kind == "farm" and reach > 1 else (rng.choice((-1, 1)),)
    tops = [
        roof.chimney(end * reach * rng.uniform(0.6, 1), rng.choice((0, 0.7)), stack, look.dressed, rng) for end in ends
    ]
    return record(walls, floor, max(tops), foot)


def barn(frame: Frame, spec: BuildingSpec, style: Style, rng: Random) -> Built:
    look = dress(style, rng)
    wood = rng.choice((WEATHERED, WEATHERED.shaded(0.6), Coat(0.085, 0.045, 0.022), Coat(0.11, 0.033, 0.022)))
    boards = look.stone if style.stone[0] in style.lower and not style.upper else wood.shaded(1, Finish.PLANKS)
    look = replace(look, lower=boards, upper=boards, timber=wood.shaded(0.6))
    walls = rectangle(frame, spec.width, spec.depth)
    height = rng.uniform(3.8, 4.6)
    floor = _floor(walls, spec.width / 2, height, rng)
    roof = _roof(frame, spec, replace(style, gable_front=False), floor + height, rng)
    for wall in walls:
        wall.top = roof.plate
    *_, foot = _entrance(walls, spec.width / 2, floor - 0.4, _BARN_DOORS, look, wood.shaded(0.7, Finish.PLANKS), rng)
    for wall in walls:
        for u in _bays(wall.length)[::2]:
            if hole := wall.window(u, floor + 2.2, _CELLAR):
                fittings.window(wall.frame, hole, replace(look, sash=look.timber), boards, rng)
        wall.raise_wall(((floor + 0.9, look.stone), (roof.plate, boards)))
        if boards.finish == Finish.PLANKS:
            wall.frame.box(-0.03, 0.18, -0.03, 0.18, floor + 0.9, roof.plate, look.timber)
        else:
            fittings.quoins(wall, roof.plate, look.dressed, rng)
    roof.build(look, boards, rng)
    if roof.hip < 1 and roof.ridge - roof.plate > 1.7:
        for end in _gables(roof):
            end.box(-0.7, 0.7, -0.04, 0, roof.plate - 0.5, roof.plate + 1.0, look.timber)
            end.box(-0.58, 0.58, -0.05, 0, roof.plate - 0.38, roof.plate + 0.88, DARK)
    return record(walls, floor, roof.ridge + 0.3, foot)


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
    look: Dress,
    leaf: Coat,
    rng: Random,
) -> tuple[Facade, Opening, Vector]:
    """The door, in the first wall that can take one. A shed too small for any has it put on the wall."""
    for wall in walls:
        if hole := wall.door(wanted if wall is walls[0] else wall.length / 2, floor, shapes):
            return wall, hole, fittings.door(wall, hole, look, leaf, rng)
    wall = walls[0]
    hole = Opening(wall.length / 2 - 0.35, wall.length / 2 + 0.35, wall.highest + 0.05, wall.highest + 1.7)
    wall.frame.box(hole.left, hole.right, -0.04, 0, hole.sill, hole.head, leaf)
    return wall, hole, wall.frame.at(hole.middle, 0, wall.highest)


def _windows(wall: Facade, floor: float, storeys: int, size: tuple[float, float], look: Dress, rng: Random) -> None:
    """On every storey, and on those that the slope bares below the floor."""
    width = size[0]
    shapes = size, (width, 0.7), (0.55, 0.45)
    gap = width if look.shutters else 0.5
    for storey in range(-int((floor - wall.lowest + 1.2) / STOREY), storeys):
        coat = look.stone if storey < 0 else look.upper if storey else look.lower
        for u in _bays(wall.length):
            head = floor + storey * STOREY + 2.15
            if rng.random() < 0.9 and (hole := wall.window(u, head, shapes[storey < 0 :], gap=gap * 0.75)):
                fittings.window(wall.frame, hole, look, coat, rng)


def _trim(wall: Facade, floor: float, storeys: int, look: Dress, low: bool, framed: bool, rng: Random) -> None:
    """Framing, corner stones or corner boards, as the wall's material asks."""
    first = floor + STOREY
    if framed:
        for storey in range(0 if low and look.lower.finish == Finish.PLASTER else 1, storeys):
            top = wall.top if storey == storeys - 1 else floor + (storey + 1) * STOREY
            fittings.framing(wall, floor + max(storey * STOREY, 0.25), top, look.timber)
    elif look.upper != look.lower:
        for left, right in wall.blank(first - 0.1, first + 0.1):
            wall.frame.box(left - 0.06 * (left == 0), right, -0.06, 0.02, first - 0.1, first + 0.1, look.timber)
    if look.lower.finish == Finish.RUBBLE:
        fittings.quoins(wall, wall.top if look.upper == look.lower else first - 0.1, look.dressed, rng)
    if look.upper.finish in (Finish.PLANKS, Finish.BOARDS):
        wall.frame.box(
            -0.04, 0.16, -0.04, 0.16, first if look.upper != look.lower else floor + 0.25, wall.top, look.timber
        )


def _balcony(wall: Facade, floor: float, look: Dress, *, wide: bool) -> None:
    margin = 0.3 if wide else wall.length / 2 - 1.2
    if floor > wall.highest + 1.9 and not any(hole.sill < floor - 0.3 < hole.head - 0.1 for hole in wall.openings):
        fittings.balcony(wall.frame, margin, wall.length - margin, floor, 0.8, look.timber)


def _gables(roof: roofs.Roof) -> list[Frame]:
    """A frame at the middle of each end wall that has no neighbour."""
    ends = zip((-1, 1), roof.verges, strict=True)
    return [roof.frame.turned(end * math.pi / 2, end * roof.length / 2) for end, verge in ends if verge]


def _attic(roof: roofs.Roof, look: Dress, framed: bool, rng: Random) -> None:
    room = roof.height(max(roof.hip * (roof.span / 2 + roof.eaves) - roof.eaves, 0)) - roof.plate
    if room < 1.5:
        return
    for end in _gables(roof):
        head = roof.plate + min(room - 0.55, 1.45)
        fittings.window(end, Opening(-0.35, 0.35, head - 0.78, head), look, look.upper, rng, recess=-0.01)
        if framed:
            collar = head + 0.25
            reach = roof.span / 2 - (collar + 0.14 - roof.plate) / math.tan(roof.pitch)
            end.box(-reach, reach, -0.04, 0, collar, collar + 0.14, look.timber)
            for u in (-0.44, 0.44, -roof.span / 4, roof.span / 4):
                end.box(
                    u - 0.07, u + 0.07, -0.03, 0, roof.plate, min(roof.height(u), roof.plate + room) - 0.1, look.timber
                )
