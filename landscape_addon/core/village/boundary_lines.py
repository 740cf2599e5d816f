"""Where hedges, walls and fences run: round parcels and fields, once between two neighbours, and not through gates."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from ..common.types import Points
from ..model.memo import Memo
from . import fields
from .land import Land
from .land_use import bands
from .layout import Layout
from .plots import Building
from .ramparts import HALF_WIDTH

_SHARED = 1.2
"""Metres. Outlines that are this near to each other have one boundary."""
_SHORTEST = 2.5
"""Metres."""


def boundary_lines(layout: Layout, memo: Memo) -> list[tuple[str, Points]]:
    """Each line with its kind. Those round land that no edit has changed are as they were without the edits."""
    planned, present = _enclosed(layout.unedited or layout), _enclosed(layout)
    places = {id(outline): at for at, (outline, _) in enumerate(planned)}
    outlines = np.array([outline for outline, _ in planned], object)
    covers = np.concatenate([shapely.buffer(outlines, _SHARED, join_style="bevel"), _openings(layout, memo)])
    tree, lines, changed = shapely.STRtree(covers), list[tuple[str, Points]](), []
    for outline, kind in present:
        near = tree.query(outline.exterior, "intersects")
        in_the_way = covers[near[(near < places.get(id(outline), 0)) | (near >= len(planned))]].tolist()
        if id(outline) in places:
            lines += [(kind, line) for line in memo(_lines, outline, in_the_way)]
        else:
            changed.append((outline, kind, in_the_way))
    for outline, kind, in_the_way in changed:
        others = np.array([shapely.LineString(line) for _, line in lines], object)
        others = shapely.buffer(others[shapely.dwithin(others, outline, _SHARED)], _SHARED, cap_style="flat")
        lines += [(kind, line) for line in _lines(outline, [*in_the_way, *others])]
    return lines


def _enclosed(layout: Layout) -> list[tuple[shapely.Polygon, str]]:
    land = [
        *((lot.parcel, lot.boundary) for lot in layout.lots),
        *((one.outline, one.boundary) for one in layout.fields),
    ]
    return [(outline, kind) for outline, kind in land if kind]


def _openings(layout: Layout, memo: Memo) -> Points:
    planned = [lot.parcel for lot in (layout.unedited or layout).lots]
    known = set(map(id, planned))
    reshaped = [lot.parcel for lot in layout.lots if id(lot.parcel) not in known]
    wide = [shapely.LineString(wall).buffer(HALF_WIDTH, quad_segs=2) for wall in layout.walls]
    wide += bands(layout.lanes, (), 0.3)
    wide += [jetty.path for jetty in layout.harbour.jetties]
    wide += [part for parcels in (planned, reshaped) if parcels for part in memo(_unfenced, layout.site.land, parcels)]
    gates = [memo(_gate, lot.building) for lot in layout.lots]
    return np.array([*gates, *(one.buffer(0.5, quad_segs=1) for one in wide)], object)


def _gate(building: Building) -> shapely.Geometry:
    return shapely.union(building.outline, building.forecourt).buffer(0.4, join_style="mitre")


def _unfenced(land: Land, parcels: Sequence[shapely.Polygon]) -> list[shapely.Geometry]:
    """The parts of parcels that are barren or flooded."""
    wet = shapely.points(land.points[land.wet])
    wet = wet[np.unique(shapely.STRtree(parcels).query(wet, "within")[0])]
    flooded = shapely.union_all(shapely.buffer(wet, 1.5 * land.step, quad_segs=1))
    return shapely.get_parts([fields.barren(land, parcels), flooded]).tolist()


def _lines(outline: shapely.Polygon, in_the_way: Sequence[shapely.Geometry]) -> list[Points]:
    line = outline.exterior
    for cover in in_the_way:
        line = line.difference(cover)
    return [
        shapely.get_coordinates(part) for part in shapely.get_parts(shapely.line_merge(line)) if part.length > _SHORTEST
    ]
