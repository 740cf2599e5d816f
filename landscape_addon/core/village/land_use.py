"""What a village does with the land round its buildings: parcels, fields, gardens, trees and boundaries."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import shapely
from scipy import ndimage
from shapely.geometry.polygon import orient

from ..common.types import Mask, Points
from . import fields
from .convex import Convex, from_points
from .fields import Field
from .grading import Road
from .growth import Growth
from .land import Land
from .parcels import parcels, strips
from .plan import Lot
from .plots import Building
from .ramparts import HALF_WIDTH
from .siting import VillageSite

_OVERLAP = 2.0
"""Square metres that a road or a wall may take of a parcel or a field without that being cut."""
_TREE_GAP = 3.0
"""Metres that a tree keeps from a building that is put near it."""
_SMALLEST_BED = 40.0
"""Square metres."""
_STEEPEST_FIELD = 35.0
"""Degrees, for a field that is there already."""
_UNFIT_SHARE = 0.15
"""Of a field that may be too steep or barred before that part is cut off."""


def first_parcels(growth: Growth, lots: Sequence[Lot], progress: Callable[[float], None]) -> list[Lot]:
    """Share out the land of a village that has just grown."""
    land, barred = growth.land, barred_cells(growth.site)
    edge = barred & ~ndimage.binary_erosion(barred) & (ndimage.minimum_filter(growth.network.router.clear, 37) < 20)
    obstacles = [*_strips(growth.network.roads, growth.walls), *_squares(land, edge)]
    shapes = parcels(land, [lot.building for lot in lots], obstacles, progress)
    return [replace(lot, parcel=shapely.Polygon(shape)) for lot, shape in zip(lots, shapes, strict=True)]


def barred_cells(site: VillageSite) -> Mask:
    return site.land.wet | (~ndimage.binary_dilation(site.allowed) & site.land.inside)


def sown(
    growth: Growth, lots: Sequence[Lot], standing: Sequence[Field], share: float, rng: np.random.Generator
) -> list[Field]:
    """The new fields that bring those `standing` up to a share of the land that is fit for them."""
    if not share or not lots:
        return []
    land, area, buildings = growth.land, growth.site.outline, [lot.building for lot in lots]
    inner = shapely.box(*land.points[land.inside].min(axis=0), *land.points[land.inside].max(axis=0))
    straight = area.simplify(0.045 * area.area**0.5).intersection(area)  # for the fields at its rim
    blocks = straight.intersection(inner).difference(shapely.union_all(bands(growth.network.roads, growth.walls, 1.0)))
    banks = land.points[land.wet & ~ndimage.binary_erosion(land.wet)]
    if len(banks):
        blocks = blocks.difference(
            shapely.union_all(shapely.buffer(shapely.points(banks), 10, quad_segs=2)).simplify(2.5)
        )
    farms = np.array([one.center for one in buildings if one.kind == "farm"] or [one.center for one in buildings])
    arable = ndimage.binary_dilation(growth.site.allowed) & ~land.wet & (land.slope < 27)
    return fields.fields(
        land,
        growth.network,
        blocks,
        [*(lot.parcel for lot in lots), *(one.outline for one in standing)],
        arable=arable & (growth.interest.shelter > 0),
        farms=farms,
        share=share,
        standing=len(standing),
        crops=growth.preset.crops,
        rng=rng,
    )


def planted(
    land: Land, lots: Sequence[Lot], new_fields: Sequence[Field], shares: Mapping[str, float], rng: np.random.Generator
) -> tuple[list[Lot], list[Field]]:
    """New lots and fields with their beds, trees and kinds of boundary. Released layouts rest on this order."""
    outlines = [lot.parcel for lot in lots]
    barren = fields.barren(land, outlines)
    gardens = [fields.garden(land, lot.building, lot.parcel, rng) for lot in lots]
    kinds = fields.boundary_kinds([*outlines, *(one.outline for one in new_fields)], shares, rng)
    new_fields = [
        replace(fields.with_orchard(one, rng), boundary=kind)
        for one, kind in zip(new_fields, kinds[len(lots) :], strict=True)
    ]
    gardens = [
        [fields.with_orchard(bed, rng) for bed in beds if not barren.intersects(bed.outline)] for beds in gardens
    ]
    all_beds, done = shapely.STRtree([bed.outline for beds in gardens for bed in beds]), []
    for lot, beds, kind in zip(lots, gardens, kinds, strict=False):
        trees = fields.garden_trees(lot.building, lot.parcel, rng)
        trees = np.delete(trees, all_beds.query(shapely.points(trees), "dwithin", 2.0)[0], axis=0)
        done.append(replace(lot, beds=tuple(beds), boundary=kind, trees=trees[~shapely.contains_xy(barren, trees)]))
    return done, new_fields


def bands(roads: Sequence[Road], walls: Sequence[Points], verge: float) -> list[shapely.Polygon]:
    """The ground that roads with so many metres of verge take, and walls."""
    lines = [shapely.LineString(road.points[:, :2]).simplify(0.4) for road in roads]
    return [
        *(line.buffer(road.width / 2 + verge, quad_segs=2) for line, road in zip(lines, roads, strict=True)),
        *(shapely.LineString(wall).buffer(HALF_WIDTH + verge - 1, quad_segs=2) for wall in walls),
    ]


def with_room_made(
    land: Land,
    lots: Sequence[Lot],
    old_fields: Sequence[Field],
    claims: Mapping[int, Convex],
    *,
    roads: Sequence[Road],
    walls: Sequence[Points],
    crossing: tuple[Sequence[Road], Sequence[Points]],
    barred: Mask,
) -> tuple[list[Lot], list[Field]]:
    """Give some lots, by id, a parcel within their claim, and cut back what the `crossing` roads and walls run through.

    A neighbour gives up land only if the new building stands on it. All that is left alone stays the same object.
    """
    outlines = np.array([shapely.Polygon() if lot.id in claims else lot.parcel for lot in lots], object)
    tree, claimants = shapely.STRtree(outlines), [at for at, lot in enumerate(lots) if lot.id in claims]
    surfaces, buildings = bands(*crossing, 0.0), [lots[at].building for at in claimants]
    needed = [one.outline.buffer(1.0, join_style="mitre") for one in buildings]
    involved = sorted({*claimants, *_overlapped(outlines, surfaces, _OVERLAP), *_overlapped(outlines, needed, 0.0)})
    lots, taken = list(lots), []
    if involved:
        wanted = [claims.get(lots[at].id) or _corners(lots[at].parcel) for at in involved]
        reach = shapely.union_all([shapely.Polygon(one) for one in wanted])
        others = [_corners(outlines[at]) for at in sorted(set(tree.query(reach).tolist()) - set(involved))]
        near = [road for road in roads if reach.dwithin(shapely.LineString(road.points[:, :2]), road.width)]
        cells = barred.copy()
        cells[barred] = shapely.contains_xy(reach.buffer(land.step), land.points[barred])
        obstacles = [*_strips(near, walls), *_squares(land, cells), *others, *_earlier_parcels(land, reach)]
        shapes = parcels(land, [lots[at].building for at in involved], obstacles, lambda share: None, wanted)
        for at, shape in zip(involved, shapes, strict=True):
            parcel, lot = shapely.Polygon(shape), lots[at]
            if lot.id in claims:
                taken.append(parcel)
            if lot.id in claims or parcel.area < lot.parcel.area - 0.01:
                lots[at] = tidied(replace(lot, parcel=parcel), buildings)
    field_outlines = np.array([one.outline for one in old_fields], object)
    hit = {*_overlapped(field_outlines, surfaces, _OVERLAP), *_overlapped(field_outlines, taken, 0.0)}
    lost = shapely.union_all([*taken, *bands(*crossing, 1.0)]) if hit else None
    return lots, [part for at, one in enumerate(old_fields) for part in (_without(one, lost) if at in hit else [one])]


def carved(lot: Lot, taken: shapely.Geometry, neighbours: Sequence[Building]) -> Lot:
    """Without just the land that is `taken`, so its parcel may no longer be convex."""
    parts = fields.polygons_in(
        lot.parcel.difference(taken.difference(lot.building.outline.buffer(0.005, join_style="mitre"))), 0.0
    )
    parcel = min(parts, key=lambda part: part.distance(lot.building.outline.centroid))
    return tidied(replace(lot, parcel=parcel), neighbours)


def crossed_by(
    lots: Sequence[Lot], old_fields: Sequence[Field], lanes: Sequence[Road]
) -> tuple[list[Lot], list[Field]]:
    """Lanes to moved buildings cut fields. Parcels keep their shape, and lose only the beds and trees in the way."""
    ways = shapely.union_all(bands(lanes, (), 0.5))
    lots = [tidied(lot, ways=[ways]) if ways.intersects(lot.parcel) else lot for lot in lots]
    return lots, [
        part for one in old_fields for part in (_without(one, ways) if ways.intersects(one.outline) else [one])
    ]


def tidied(lot: Lot, neighbours: Sequence[Building] = (), ways: Sequence[shapely.Geometry] = ()) -> Lot:
    """Without the beds and trees that lie outside its parcel, on the `ways`, or close to its building or neighbours."""
    building, beds = lot.building, []
    taken = shapely.union_all([building.outline, building.forecourt, *ways]).buffer(1.0, join_style="mitre")
    free = lot.parcel.buffer(-1.1, join_style="mitre").difference(taken)
    for bed in lot.beds:
        parts = fields.polygons_in(bed.outline.intersection(free), _SMALLEST_BED)
        beds += [bed] if free.covers(bed.outline) else [_reshaped(bed, part) for part in parts]
    stays = shapely.contains_xy(lot.parcel.difference(taken), lot.trees)
    for one in building, *neighbours:
        stays &= one.distance(lot.trees) > _TREE_GAP
    return replace(lot, beds=tuple(beds), trees=lot.trees[stays])


def on_fit_ground(site: VillageSite, lots: Sequence[Lot], old_fields: Sequence[Field]) -> tuple[list[Lot], list[Field]]:
    """Without what is under water, and without the parts of fields that have become too steep or barred."""
    land, kept = site.land, []
    unfit = land.wet | ~ndimage.binary_dilation(site.allowed) | (land.slope > _STEEPEST_FIELD)
    for one in old_fields:
        cells = fields.cells_in(land, one.outline)
        if land.wet[cells].any() or unfit[cells].mean() > _UNFIT_SHARE:
            window = land.window(np.reshape(one.outline.bounds, (2, 2)), land.step)
            places = shapely.points(land.points[window][unfit[window]])
            kept += _without(one, shapely.union_all(shapely.buffer(places, 2 * land.step, quad_segs=1)).simplify(2.5))
        else:
            kept.append(one)
    return [_on_dry_ground(land, lot) for lot in lots], kept


def _on_dry_ground(land: Land, lot: Lot) -> Lot:
    if not land.wet[land.window(np.reshape(lot.parcel.bounds, (2, 2)), land.step)].any():
        return lot
    is_dry = land.world.is_dry
    beds = (bed for bed in lot.beds if is_dry(land.points[fields.cells_in(land, bed.outline)]).all())
    return replace(lot, beds=tuple(beds), trees=lot.trees[is_dry(lot.trees)])


def _without(one: Field, lost: shapely.Geometry) -> list[Field]:
    return [_reshaped(one, part) for part in fields.ploughable(one.outline.difference(lost))]


def _reshaped(one: Field, outline: shapely.Polygon) -> Field:
    return replace(one, outline=outline, trees=one.trees[shapely.contains_xy(outline.buffer(-0.5), one.trees)])


def _overlapped(outlines: Points, shapes: Sequence[shapely.Geometry], least: float) -> list[int]:
    """The indices of the outlines that share more than `least` square metres with one of the shapes."""
    others = np.array(shapes, object)
    shape, outline = shapely.STRtree(outlines).query(others, "intersects")
    return outline[shapely.area(shapely.intersection(others[shape], outlines[outline])) > least].tolist()


def _corners(polygon: shapely.Polygon) -> Convex:
    return from_points(shapely.get_coordinates(polygon)[:-1])


def _earlier_parcels(land: Land, reach: shapely.Geometry) -> list[Convex]:
    earlier = (shapely.Polygon(one.points[:, :2]) for one in land.world.features if one.kind == "parcel")
    return [_corners(orient(one.convex_hull)) for one in earlier if one.intersects(reach)]


def _strips(roads: Sequence[Road], walls: Sequence[Points]) -> list[Convex]:
    pieces = [piece for road in roads for piece in strips(road.points, road.width / 2 + 0.2, 0.25)]
    return pieces + [piece for wall in walls for piece in strips(wall, HALF_WIDTH)]


def _squares(land: Land, cells: Mask) -> list[Convex]:
    square = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * land.step / 2
    return [[(x, y) for x, y in corners] for corners in (land.points[cells][:, None] + square).tolist()]
