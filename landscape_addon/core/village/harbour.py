"""Where a village by open water has its jetties and boats."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..common.types import Array, Points
from ..grid.filters import blur
from .architecture import Boat
from .land import Land
from .network import Network
from .plots import Building

_OPEN = 70.0
"""Metres of level water that lie off a jetty's foot, so that none dams a river."""
_APART = 55.0
_DECK = 1.1
"""Metres from the water to the deck."""
_HIGHEST_BANK = _DECK + 1.2
_NEAR_STREET = 40.0
"""The most metres from a street to a jetty."""
_MAX_SLIDE = 40
"""Metres by which a planned jetty follows the shore."""
_BERTH = 4.0
"""Metres that jetties and boats keep from bridges and from other villages' harbours."""
_STEEPEST = 0.8
"""Of a path to a jetty, as a tangent."""


@dataclass(frozen=True, eq=False)
class Jetty:
    street: Points
    """The point of a road from which a path leads to it."""
    foot: Points
    way: Points
    """The unit vector out to sea."""
    length: float
    level: float
    """Of the water."""

    @property
    def deck(self) -> Points:
        """Its middle line, from the land out."""
        ends = self.foot + np.outer([0, self.length], self.way)
        return np.column_stack([ends, np.full(2, self.level + _DECK)])

    @property
    def outline(self) -> shapely.Polygon:
        return shapely.LineString(self.deck[:, :2]).buffer(1.3, cap_style="flat")

    @property
    def path(self) -> shapely.Polygon:
        return shapely.LineString([self.street, self.foot, self.foot + 3 * self.way]).buffer(1.5, quad_segs=2)


@dataclass(frozen=True, eq=False)
class Harbour:
    jetties: tuple[Jetty, ...] = ()
    boats: tuple[Boat, ...] = ()


def found_harbour(
    land: Land, network: Network, buildings: Sequence[Building], seed: int, *, lax: bool = False
) -> Harbour:
    """With `lax`, jetties may be up to twice as far from a street, and look for the shore on cells of any size."""
    rng = np.random.default_rng([seed, 2])
    piers = jetties(land, network, buildings, rng, lax)
    return Harbour(tuple(piers), tuple(boats(land, piers, network, rng)))


def on_the_water(land: Land, harbour: Harbour) -> Harbour:
    """A planned harbour at the water's level. A jetty slides with its boats to where the shore now is.

    Those that find no shore are left out, as are boats that no longer float.
    """
    moved = [_refitted(land, jetty) for jetty in harbour.jetties]
    fleet = []
    for boat in harbour.boats:
        place = np.array(boat.place[:2])
        at = int(np.argmin([one.outline.distance(shapely.Point(place)) for one in harbour.jetties]))
        if jetty := moved[at]:
            x, y = place + (jetty.foot - harbour.jetties[at].foot)
            fleet.append(replace(boat, place=(x, y, jetty.level)))
    floating = (boat for boat in fleet if _afloat(land, boat.outline, boat.draught / 2).all())
    return Harbour(tuple(filter(None, moved)), tuple(floating))


def _refitted(land: Land, jetty: Jetty) -> Jetty | None:
    out = np.arange(-_MAX_SLIDE, _MAX_SLIDE + 1)
    feet = jetty.foot + np.outer(out, jetty.way)
    heads = feet + jetty.length * jetty.way
    levels = land.level_at(heads)
    bank = land.world.height_at(feet) - levels
    inland = out > (jetty.street - jetty.foot) @ jetty.way - 3
    fits = (bank > 0) & (bank < _HIGHEST_BANK + 0.5) & _afloat(land, heads, 0.2) & (inland | (out == 0))
    if not fits.any():
        return None
    at = np.flatnonzero(fits)[np.abs(out[fits]).argmin()]
    return replace(jetty, foot=feet[at], level=float(levels[at]))


def jetties(
    land: Land, network: Network, buildings: Sequence[Building], rng: np.random.Generator, lax: bool
) -> list[Jetty]:
    """About one for each twenty buildings, where most of them stand and a street comes near the shore."""
    shore = ~land.wet & land.inside & (land.shore < 1.5 * land.step) & (network.distance < _NEAR_STREET * (1 + lax))
    if not shore.any():
        return []
    outwards = np.stack(np.gradient(blur(land.wet.astype(np.float32), 14 / land.step))[::-1], axis=-1)[shore]
    places, streets = land.points[shore], network.nearest[shore]
    apart = np.linalg.norm(places[:, None] - [one.center for one in buildings[:: 1 + len(buildings) // 200]], axis=2)
    bustle = np.exp(-((apart / 70) ** 2)).sum(axis=1) * rng.uniform(0.85, 1, len(places))
    walls, found = shapely.STRtree([one.outline for one in buildings]), list[Jetty]()
    others = _in_the_water(land, network)
    for at in np.argsort(-bustle)[:300]:
        if len(found) > min(len(buildings) // 20, 5) or bustle[at] < 0.25 * bustle.max():
            break
        if not outwards[at].any() or any(math.dist(places[at], one.foot) < _APART for one in found):
            continue
        way = outwards[at].astype(float) / np.hypot(*outwards[at])
        place = _on_the_shore(land, places[at], way) if lax or land.world.terrain.cell_size > 12 else places[at]
        jetty = _jetty(land, network.points[streets[at], :2], place, way, rng.uniform(20, 34))
        if not jetty or network.bridged[streets[at]] or len(walls.query(jetty.path, "intersects")):
            continue
        crosses = any(jetty.outline.dwithin(one.outline, _BERTH) for one in found)
        if not crosses and _is_clear(jetty.outline, others) and _is_reached(land, jetty):
            found.append(jetty)
    return found


def _jetty(land: Land, street: Points, place: Points, way: Points, length: float) -> Jetty | None:
    """It starts where the bank is as high as its deck, and gets longer to reach water that floats a boat."""
    out = np.arange(-8, _OPEN)
    line = place + np.outer(out, way)
    level, ground = land.level_at(line[out > 12]), land.world.height_at(line)
    depth = level[0] - ground
    if np.ptp(level) > 0.15 or not _afloat(land, line[out > 12], 0.02).all() or not (depth[out < 45] > 0.8).any():
        return None
    edge = int(np.argmax(depth > 0))
    dry = np.flatnonzero((-depth[:edge] > _DECK - 0.2) | (out[:edge] <= (street - place) @ way + 3))
    start = dry[-1] if len(dry) else 0
    if not 0 < -depth[start] < _HIGHEST_BANK:
        return None
    end = max(edge + length, int(np.argmax(depth > 0.8)) + 12)
    return Jetty(street, line[start], way, float(end - start), float(level[0]))


def _on_the_shore(land: Land, place: Points, way: Points) -> Points:
    """Ground counts as wet as far as the first dry sample, which on wide cells lies well up the beach."""
    line = place + np.outer(np.arange(land.world.terrain.cell_size), way)
    edge = int(np.argmax(_afloat(land, line, 0.02)))
    return line[edge]


def _is_reached(land: Land, jetty: Jetty) -> bool:
    """Whether its path goes down no cliff and through no water."""
    length = math.dist(jetty.street, jetty.foot)
    line = np.linspace(jetty.street, jetty.foot, 2 + int(length / 3))
    climb = np.abs(np.diff(land.world.height_at(line))).max()
    return bool(climb <= _STEEPEST * max(length / (len(line) - 1), 1) and not _afloat(land, line, 0.02).any())


def _in_the_water(land: Land, network: Network) -> shapely.STRtree:
    """Points all over the bridges, and over the harbours of earlier steps."""
    earlier = [model.vertices[:, :2] for name, model in land.world.surfaces.items() if name.startswith("Harbour")]
    places = np.concatenate([network.points[network.bridged, :2], *earlier]).round()
    places = np.unique(places[:, 0] + 1j * places[:, 1])
    return shapely.STRtree(shapely.points(places.real, places.imag))


def _is_clear(shape: shapely.Polygon, others: shapely.STRtree) -> bool:
    return not len(others.query(shape, "dwithin", _BERTH))


def boats(land: Land, piers: Sequence[Jetty], network: Network, rng: np.random.Generator) -> list[Boat]:
    """Along both sides of each jetty, and a few at anchor off it, wherever they float clear of all else."""
    if not piers:
        return []
    taken, others = [one.outline for one in piers], _in_the_water(land, network)
    found, wind = [], rng.uniform(0, 2 * math.pi)
    for jetty in piers:
        for boat in _berths(jetty, wind, rng):
            hull = shapely.Polygon(boat.outline)
            floats = _afloat(land, boat.outline, boat.draught + 0.1).all()
            if floats and not shapely.intersects(taken, hull).any() and _is_clear(hull, others):
                found.append(boat)
                taken.append(hull)
    return found


def _berths(jetty: Jetty, wind: float, rng: np.random.Generator) -> Iterator[Boat]:
    aside, heading = jetty.way[::-1] * (-1, 1), math.atan2(jetty.way[1], jetty.way[0])

    def boat(place: Points, turn: float, length: float) -> Boat:
        return Boat((place[0], place[1], jetty.level), turn, length, int(rng.integers(2**31)))

    for side in -1, 1:
        along = jetty.length + rng.uniform(-2, 1)
        while along > 12:
            length = rng.uniform(8, 11) if along > jetty.length - 3 and rng.random() < 0.7 else rng.uniform(4.2, 6.8)
            place = jetty.foot + (along - length / 2) * jetty.way + side * (1.75 + 0.2 * length) * aside
            if rng.random() < 0.8:
                yield boat(place, heading + math.pi * rng.integers(2) + rng.normal(0, 0.04), length)
            along -= length + rng.uniform(0.8, 3)
    for _ in range(3):
        place = jetty.foot + (jetty.length + rng.uniform(8, 60)) * jetty.way + rng.uniform(-35, 35) * aside
        yield boat(place, wind + rng.normal(0, 0.2), rng.uniform(5, 11))


def _afloat(land: Land, points: Points, depth: float) -> Array:
    world = land.world
    deep = land.level_at(points) - world.height_at(points) > depth
    return deep & ~world.is_dry(points) & world.terrain.contains(points)
