"""A village on its ground, ready to be built. And growing one from nothing."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..common.types import Grid, Points
from ..grid.lines import lengths_along
from . import land_use, ramparts
from .fields import Field
from .grading import Road
from .growth import STREET, Growth
from .harbour import Harbour, found_harbour
from .plan import Area, DrawnInput, Lot, VillagePlan, VillageSettings
from .planned_roads import NO_OWNER, PlannedRoad, all_points, nearest_point, planned
from .plots import Building
from .presets import scaled
from .siting import VillageSite

ROADS_APART = "Some of the roads cannot be joined to the rest within the grade."
_SHORTEST_WALL = 8.0
"""Metres."""


@dataclass(frozen=True, eq=False)
class Layout:
    site: VillageSite
    roads: Sequence[Road]
    """With those of earlier steps."""
    lots: Sequence[Lot]
    streets: Mapping[int, Points]
    """By id, the point of a road that each building faces."""
    fields: Sequence[Field]
    walls: Sequence[Points]
    harbour: Harbour
    edits: Mapping[int, Mapping[str, Any]] = field(default_factory=dict)
    """By id, the edits that are in force."""
    lanes: Sequence[Road] = ()
    """Those of the roads that lead to moved buildings."""
    unedited: Layout | None = None
    is_replayed: bool = False
    """Whether it comes from a kept plan."""


def new_growth(site: VillageSite, settings: VillageSettings, walls: Sequence[Points]) -> Growth:
    growth = Growth(site, settings.preset, spread=settings.spread, grade=settings.grade, seed=settings.seed)
    for wall in walls:
        growth.add_wall(wall)
    return growth


def drawn_walls(site: VillageSite, settings: VillageSettings) -> dict[int, Points]:
    """Those that can be used, by their number from 1."""
    lines = (ramparts.straightened(stroke, site.land) for stroke in settings.walls)
    return {number: line for number, line in enumerate(lines, 1) if lengths_along(line)[-1] >= _SHORTEST_WALL}


def grown(
    area: Area, settings: VillageSettings, progress: Callable[[float], None]
) -> tuple[VillagePlan, Layout, Growth]:
    site, plan = area.site, VillagePlan.empty(area, settings)
    walls, keys = list(drawn_walls(site, settings).values()), plan.keys_of(settings.inputs)
    growth, inputs, strokes = new_growth(site, settings, walls), {}, dict[Road, str]()
    for key, line in zip(keys[len(settings.pins) :], settings.roads, strict=True):
        roads, remark = growth.network.add_drawn(line, STREET)
        inputs[key] = DrawnInput("road", line, remark)
        strokes |= dict.fromkeys(roads, key)
    warnings = [ROADS_APART] * (growth.join_parts() > 1)
    reasons = growth.pin(settings.pins)
    inputs |= {key: DrawnInput(*pin, why) for key, pin, why in zip(keys, settings.pins, reasons, strict=False)}
    pin_keys = [key for key, why in zip(keys, reasons, strict=False) if not why]
    pinned = dict(zip(growth.plots.buildings, pin_keys, strict=True))
    growth.run(scaled(settings.preset.scenario, settings.count), settings.count, lambda share: progress(0.5 * share))

    buildings, rng = growth.plots.buildings, np.random.default_rng([settings.seed, 1])
    lots = [new_lot(growth, one, number, pinned.get(one, "")) for number, one in enumerate(buildings, 1)]
    fields: list[Field] = []
    harbour = Harbour()
    if lots:
        lots = land_use.first_parcels(growth, lots, lambda share: progress(0.5 + 0.4 * share))
        fields = land_use.sown(growth, lots, (), settings.farmland, rng)
        lots, fields = land_use.planted(site.land, lots, fields, settings.preset.boundaries, rng)
        if settings.preset.seeks_water:
            harbour = found_harbour(site.land, growth.network, buildings, settings.seed)
    plan = replace(
        plan,
        lots=tuple(lots),
        roads=tuple(one for one, _ in own_roads(growth, lots, {}, strokes)),
        walls=tuple(growth.walls[len(walls) :]),
        fields=tuple(fields),
        harbour=harbour,
        inputs=inputs,
        warnings=(*warnings, *shortfalls(growth, settings.count)),
        last_id=len(lots),
    )
    streets = {lot.id: growth.network.points[growth.plots.street_of(lot.building)] for lot in lots}
    return plan, Layout(site, growth.network.roads, lots, streets, fields, growth.walls, harbour), growth


def interest_maps(layout: Layout, settings: VillageSettings, kind: str, growth: Growth | None) -> dict[str, Grid]:
    """Where one more building of a kind would like to stand. Without a `growth`, the village is taken as it stands."""
    if growth is None:
        layout = layout.unedited or layout
        growth, roads = new_growth(layout.site, settings, layout.walls), [one for one in layout.roads if not one.old]
        growth.resume(roads, [lot.building for lot in layout.lots], np.random.default_rng(settings.seed))
    return growth.maps_for(kind)


def new_lot(growth: Growth, building: Building, id: int, pin: str = "") -> Lot:
    """Without its land."""
    party = (
        any(right is building for _, right in growth.plots.rows),
        any(left is building for left, _ in growth.plots.rows),
    )
    reach = nearest_point(growth.network.points, building.door)[1]
    return Lot(id, building, reach, pin, party)


def own_roads(
    growth: Growth, lots: Sequence[Lot], known: Mapping[Road, PlannedRoad], strokes: Mapping[Road, str]
) -> list[tuple[PlannedRoad, Road]]:
    """The village's roads, each with its entry in the plan. `strokes` has the key of each drawn one that is new."""
    roads, ids = growth.network.roads, {lot.building: lot.id for lot in lots}
    owners = {road: ids.get(building, NO_OWNER) for road, building in growth.lanes.items()}
    return [
        (known.get(road) or planned(road, roads[:at], stroke=strokes.get(road, ""), serves=owners.get(road, 0)), road)
        for at, road in enumerate(roads)
        if not road.old
    ]


def streets_of(lots: Sequence[Lot], roads: Sequence[Road]) -> dict[int, Points]:
    points = all_points(roads)
    return {lot.id: points[nearest_point(points, lot.building.gate)[0]] for lot in lots if len(points)}


def road_users(lots: Sequence[Lot], streets: Mapping[int, Points], harbour: Harbour) -> list[tuple[Points, float]]:
    """For `without_unused_ends`. A lane runs on a little past the last house."""
    users = [(streets[lot.id], lot.building.width / 2 + 3) for lot in lots if lot.id in streets]
    return users + [(jetty.street, 2.0) for jetty in harbour.jetties]


def shortfalls(growth: Growth, count: int) -> list[str]:
    """Warnings of what was asked for and is missing."""
    warnings = []
    if (made := len(growth.plots.buildings)) < count:
        warnings.append(f"{f'Only {made:,}' if made else 'None'} of {count:,} buildings fit: {growth.shortage()}.")
    elif missing := growth.missing():
        warnings.append(f"No place was found for: {', '.join(missing)}. Houses stand instead.")
    return warnings
