"""From a village's layout to a world: earthworks, meshes and features."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy import ndimage

from ..common.types import Array, Grid, Points
from ..grid.filters import smoothstep
from ..model.memo import Memo
from ..model.world import Feature, World
from . import ramparts
from .architecture import BuildingSpec
from .boundary_lines import boundary_lines
from .earthworks import Earthworks, with_earthworks
from .grading import Road
from .land import Land
from .layout import Layout
from .meshes import Meshes
from .network import road_features
from .plan import Lot
from .planned_roads import all_points
from .presets import LANDMARKS

_FOOTFALL = {"house": 0.7, "terraced": 1.0, "farm": 0.0, "barn": 0.0, "church": 4.0, "castle": 4.0}
"""How much each kind of building counts towards paving the street."""
_MAX_CLIMB = 3.0
"""Metres from its street up or down to the platform of a building in a kept plan."""
_LEAFY_HEDGE = 8000.0
"""Metres of outline with a hedge that get all their leaves. Where there are more, they share that many."""


@dataclass(frozen=True, kw_only=True)
class Appearance:
    """The settings that change a village's models and maps, but not its layout."""

    style: str
    collection: str
    """The user's models for houses, farms and barns."""
    boundaries: Collection[str]
    """The kinds that are built."""
    paving: float
    shown: Mapping[str, Array]
    """More maps, on the grid of the unedited layout's land."""

    def style_of(self, layout: Layout, lot: Lot) -> str:
        return str(layout.edits.get(lot.id, {}).get("style", self.style))

    def collection_of(self, layout: Layout, lot: Lot) -> str:
        own = layout.edits.get(lot.id, {}).get("collection")
        return str(own or ("" if lot.building.kind in LANDMARKS else self.collection))


def is_real(layout: Layout, lot: Lot) -> bool:
    """Whether the user has an object of their own in its place."""
    return bool(layout.edits.get(lot.id, {}).get("real"))


def build_settlement(
    layout: Layout, look: Appearance, village: int, memo: Memo, progress: Callable[[float], None]
) -> World:
    """`village` is its number among the landscape's villages."""
    land, lots = layout.site.land, layout.lots
    world = with_earthworks(land, _earthworks(layout, look))
    meshes = Meshes(land, world, memo)
    for number, lot in enumerate(lots):
        progress(0.3 + 0.5 * number / len(lots))
        if not (look.collection_of(layout, lot) or is_real(layout, lot)):
            one, center = lot.building, tuple(lot.building.center.tolist())
            spec = BuildingSpec(one.kind, center, one.facing, one.width, one.depth, one.storeys, lot.party, one.seed)
            meshes.building(spec, one.corners, look.style_of(layout, lot), lot.id, village)
    meshes.harbour(layout.harbour, look.style)
    meshes.bridges(layout.roads, look.style)
    for wall in layout.walls:
        for line, gates in ramparts.standing(land, layout.roads, wall):
            meshes.rampart(line, gates, look.style)
    streets, leafiness = all_points(layout.roads), _leafiness(layout.unedited or layout)
    for kind, line in boundary_lines(layout, memo):
        if kind in look.boundaries:
            progress(0.9)
            meshes.boundary(line, kind, look.style, streets, leafiness)
    features = _features(world, layout, look, village)
    return _with_road_features(meshes.on(replace(world, features=(*world.features, *features))), layout.roads)


def build_roads(land: Land, roads: Sequence[Road], style: str, memo: Memo) -> World:
    """The land's world with the new ones among these roads, and their bridges."""
    world = with_earthworks(land, Earthworks(roads))
    meshes = Meshes(land, world, memo)
    meshes.bridges(roads, style)
    return _with_road_features(meshes.on(world), roads)


def _with_road_features(world: World, roads: Sequence[Road]) -> World:
    return replace(world, features=(*(one for one in world.features if one.kind != "road"), *road_features(roads)))


def _earthworks(layout: Layout, look: Appearance) -> Earthworks:
    land, lots, planned = layout.site.land, layout.lots, layout.unedited or layout
    paths = [one.path for one in layout.harbour.jetties]
    walls = [shapely.LineString(wall).buffer(ramparts.HALF_WIDTH, quad_segs=2) for wall in layout.walls]
    shown = look.shown
    if land is not planned.site.land:
        places = land.points.reshape(-1, 2)
        shown = {name: planned.site.land.at(grid, places).reshape(land.shape) for name, grid in shown.items()}
    return Earthworks(
        layout.roads,
        [_platform(layout, lot, 1.0 if look.collection or look.collection_of(layout, lot) else 0.6) for lot in lots],
        [*(lot.building.forecourt for lot in lots), *paths],
        [*layout.fields, *(bed for lot in lots for bed in lot.beds)],
        [*(lot.parcel for lot in lots), *walls, *paths, *(one.outline for one in layout.fields)],
        _paving(land, planned.lots, look.paving),
        shown,
    )


def _platform(layout: Layout, lot: Lot, share: float) -> tuple[shapely.Polygon, float, float]:
    """Between the height of the ground and that of the street."""
    land = layout.site.land
    ground, street = float(land.heights[land.cells(lot.building.center)]), float(layout.streets[lot.id][2])
    level = ground + min(max(0.6 * (street - ground), -1.5), 1.5)
    if layout.is_replayed and abs(street - level) > _MAX_CLIMB:  # the ground has changed, and the road could not follow
        return lot.building.outline, street + math.copysign(_MAX_CLIMB, level - street), 1.0
    return lot.building.outline, level, share


def _paving(land: Land, lots: Sequence[Lot], share: float) -> Grid | None:
    if not share or len(lots) < 12:
        return None
    cells, footfall = land.cells(np.array([lot.building.door for lot in lots])), np.zeros(land.shape, np.float32)
    np.add.at(footfall, cells, [_FOOTFALL[lot.building.kind] for lot in lots])
    footfall = ndimage.gaussian_filter(footfall, 26 / land.step)
    edge = max(float(np.quantile(footfall[cells], 1 - share)), 1e-3)
    return smoothstep(0.8 * edge, edge, footfall)


def _leafiness(layout: Layout) -> float:
    length = sum(lot.parcel.length for lot in layout.lots if lot.boundary == "hedge")
    length += sum(one.outline.length for one in layout.fields if one.boundary == "hedge")
    return _LEAFY_HEDGE / max(length, _LEAFY_HEDGE)


def _features(world: World, layout: Layout, look: Appearance, village: int) -> list[Feature]:
    first, flat = sum(one.kind == "building" for one in world.features) + 1, []
    for number, lot in enumerate(layout.lots, first):
        one, shared = lot.building, {"number": number, "type": lot.building.kind}
        facts = shared | {
            "storeys": one.storeys,
            "facing": round(one.facing, 4),
            "id": lot.id,
            "village": village,
            "style": look.style_of(layout, lot),
            "center": one.center.tolist(),
            "width": one.width,
            "depth": one.depth,
            "scale": layout.edits.get(lot.id, {}).get("scale", 1.0),
            "real": is_real(layout, lot),
            "collection": look.collection_of(layout, lot),
        }
        flat += [Feature("building", one.corners[[0, 1, 2, 3, 0]], facts), Feature("parcel", _ring(lot.parcel), shared)]
    flat += [Feature("rampart", wall) for wall in layout.walls]
    flat += [Feature("field", _ring(one.outline), {"crop": one.crop}) for one in layout.fields]
    points = np.concatenate([np.empty((0, 2)), *(one.points for one in flat)])
    draped = np.split(np.column_stack([points, world.height_at(points)]), np.cumsum([len(one.points) for one in flat]))
    return [replace(one, points=own) for one, own in zip(flat, draped, strict=False)]


def _ring(polygon: shapely.Polygon) -> Points:
    return shapely.get_coordinates(polygon.exterior)
