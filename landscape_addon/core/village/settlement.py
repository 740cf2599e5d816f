"""From a grown skeleton to a world: parcels, fields, earthworks, meshes and features."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy import ndimage

from ..common.types import Array, Grid, Points
from ..grid.filters import smoothstep
from ..model.world import Feature, World
from . import fields, harbour, ramparts
from .architecture import ModelBuilder, Plan
from .convex import Convex
from .earthworks import Works, built
from .growth import Growth
from .network import Network
from .parcels import parcels, strips
from .plots import Building
from .presets import LANDMARKS

_BUSTLE = {"house": 0.7, "terraced": 1.0, "farm": 0.0, "barn": 0.0, "church": 4.0, "castle": 4.0}
_WALL = 2.5
"""Metres from a rampart's centre line that it takes."""


@dataclass(frozen=True)
class Settlement:
    world: World
    orchard_trees: Points
    garden_trees: Points
    unbuilt: Sequence[Building]
    """Those whose models are the user's."""
    fields: int


def build_settlement(
    growth: Growth,
    area: shapely.Geometry,
    *,
    style: str,
    farmland: float,
    own_models: bool,
    shown: Mapping[str, Array],
    progress: Callable[[float], None],
) -> Settlement:
    land, network, buildings, preset = growth.land, growth.network, growth.plots.buildings, growth.preset
    rng = np.random.default_rng([growth.seed, 1])
    lots = parcels(land, buildings, _obstacles(growth), lambda share: progress(0.3 * share))
    outlines = [shapely.Polygon(lot) for lot in lots]
    walls = [shapely.LineString(wall).buffer(_WALL, quad_segs=2) for wall in growth.walls]
    ways = [
        shapely.LineString(road.points[:, :2]).simplify(0.4).buffer(road.width / 2 + 1, quad_segs=2)
        for road in network.roads
    ]
    sown = _fields(growth, area, outlines, [*ways, *walls], farmland, rng) if farmland else []
    barren = fields.barren(land, outlines)
    beds = [bed for bed in fields.gardens(land, buildings, lots, rng) if not barren.intersects(bed.outline)]
    afloat = np.random.default_rng([growth.seed, 2])
    jetties = harbour.jetties(land, network, buildings, afloat) if preset.seeks_water else []
    paths = [one.path for one in jetties]
    progress(0.45)

    unbuilt = [one for one in buildings if own_models and one.kind not in LANDMARKS]
    works = Works(
        network.roads,
        [_platform(growth, one, 1.0 if own_models else 0.6) for one in buildings],
        [*map(_forecourt, buildings), *paths],
        [*sown, *beds],
        [*outlines, *walls, *paths, *(one.outline for one in sown)],
        _paving(growth),
        shown,
    )
    world = built(land, works)
    progress(0.7)

    builder = ModelBuilder(world.height_at, style)
    lefts, rights = ({pair[side] for pair in growth.plots.rows} for side in (0, 1))
    plans = [
        Plan(
            one.kind,
            (one.center[0], one.center[1]),
            one.facing,
            one.width,
            one.depth,
            one.storeys,
            (one in rights, one in lefts),
            one.seed,
        )
        for one in buildings
        if not own_models or one.kind in LANDMARKS
    ]
    if plans:
        builder.buildings(plans)
    builder.harbour([one.deck for one in jetties], harbour.boats(land, jetties, network, afloat))
    for wall in growth.walls:
        for line, gates in ramparts.standing(land, network, wall):
            builder.rampart(line, gates)
    openings = [shapely.union(one.outline, _forecourt(one)).buffer(0.4, join_style="mitre") for one in buildings]
    openings += [one.buffer(0.5, quad_segs=1) for one in (*walls, *paths, *shapely.get_parts(barren))]
    for kind, lines in fields.boundaries(
        [*outlines, *(one.outline for one in sown)], openings, preset.boundaries, rng
    ).items():
        if lines:
            builder.boundaries(lines, kind)
    progress(0.9)
    features = [*_features(world, growth, lots), *(Feature("rampart", _draped(world, wall)) for wall in growth.walls)]
    features += [
        Feature("field", _draped(world, shapely.get_coordinates(one.outline.exterior)), {"crop": one.crop})
        for one in sown
    ]
    world = with_roads(replace(world, features=(*world.features, *features)), network, builder)
    orchards, trees = fields.orchard_trees(works.fields, rng), fields.garden_trees(buildings, lots, beds, rng)
    return Settlement(world, orchards, trees[~shapely.contains_xy(barren, trees)], unbuilt, len(sown))


def with_roads(world: World, network: Network, builder: ModelBuilder) -> World:
    """The world with the network's features in place of its roads', the new bridges, and all else on the site."""
    for road in network.roads:
        for deck in () if road.old else road.decks():
            builder.bridge(deck, road.width)
    for name, model in builder.models(network.points).items():
        world = world.with_surface(name, model)
    return replace(world, features=(*(one for one in world.features if one.kind != "road"), *network.features()))


def _obstacles(growth: Growth) -> list[Convex]:
    land = growth.land
    pieces = [piece for road in growth.network.roads for piece in strips(road.points, road.width / 2 + 0.2, 0.25)]
    pieces += [piece for wall in growth.walls for piece in strips(wall, _WALL)]
    barred = land.wet | (~ndimage.binary_dilation(growth.allowed) & land.inside)
    edge = barred & ~ndimage.binary_erosion(barred) & (ndimage.minimum_filter(growth.network.router.clear, 37) < 20)
    square = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * land.step / 2
    return pieces + [[(x, y) for x, y in corners] for corners in (land.points[edge][:, None] + square).tolist()]


def _fields(
    growth: Growth,
    area: shapely.Geometry,
    lots: Sequence[shapely.Polygon],
    lines: Sequence[shapely.Polygon],
    share: float,
    rng: np.random.Generator,
) -> list[fields.Field]:
    land, buildings = growth.land, growth.plots.buildings
    inner = shapely.box(*land.points[land.inside].min(axis=0), *land.points[land.inside].max(axis=0))
    blocks = _straightened(area).intersection(inner).difference(shapely.union_all(lines))
    banks = land.points[land.wet & ~ndimage.binary_erosion(land.wet)]
    if len(banks):
        blocks = blocks.difference(
            shapely.union_all(shapely.buffer(shapely.points(banks), 10, quad_segs=2)).simplify(2.5)
        )
    farms = np.array([one.center for one in buildings if one.kind == "farm"] or [one.center for one in buildings])
    arable = ndimage.binary_dilation(growth.allowed) & ~land.wet & (land.slope < 27) & (growth.interest.shelter > 0)
    crops = growth.preset.crops
    return fields.fields(
        land, growth.network, blocks, lots, arable=arable, farms=farms, share=share, crops=crops, rng=rng
    )


def _straightened(area: shapely.Geometry) -> shapely.Geometry:
    """So that the fields at its rim have straight sides too."""
    return area.simplify(0.045 * area.area**0.5).intersection(area)


def _platform(growth: Growth, building: Building, share: float) -> tuple[shapely.Polygon, float, float]:
    """Between the height of the ground and that of the street."""
    ground = float(growth.land.heights[growth.land.cells(building.center)])
    street = float(growth.network.points[growth.plots.street_of(building), 2])
    return building.outline, ground + float(np.clip(0.6 * (street - ground), -1.5, 1.5)), share


def _forecourt(building: Building) -> shapely.Polygon:
    """Trodden ground from the road to the door: a path for a house, and the whole front for all else."""
    half = {"house": 1.3, "castle": 3.0}.get(building.kind, building.width / 2)
    near, far = building.depth / 2 - 0.5, building.depth / 2 + building.setback + 1.5
    return shapely.Polygon(building.placed(np.array([[-half, near], [half, near], [half, far], [-half, far]])))


def _paving(growth: Growth) -> Grid | None:
    land, buildings = growth.land, growth.plots.buildings
    if not growth.preset.paving or len(buildings) < 12:
        return None
    cells, bustle = land.cells(np.array([one.door for one in buildings])), np.zeros(land.shape, np.float32)
    np.add.at(bustle, cells, [_BUSTLE[one.kind] for one in buildings])
    bustle = ndimage.gaussian_filter(bustle, 26 / land.step)
    edge = max(float(np.quantile(bustle[cells], 1 - growth.preset.paving)), 1e-3)
    return smoothstep(0.8 * edge, edge, bustle)


def _features(world: World, growth: Growth, lots: Sequence[Points]) -> list[Feature]:
    buildings, first = growth.plots.buildings, sum(one.kind == "building" for one in world.features) + 1
    rings = [np.concatenate([ring, ring[:1]]) for ring in (*(one.corners for one in buildings), *lots)]
    draped = np.split(_draped(world, np.concatenate(rings)), np.cumsum([len(ring) for ring in rings])[:-1])
    features = []
    for number, one in enumerate(buildings):
        shared = {"number": first + number, "type": one.kind}
        facts = shared | {"storeys": one.storeys, "facing": round(one.facing, 4)}
        features += [
            Feature("building", draped[number], facts),
            Feature("parcel", draped[len(buildings) + number], shared),
        ]
    return features


def _draped(world: World, points: Points) -> Points:
    return np.column_stack([points, world.height_at(points)])
