"""A village's plan: where everything lies on the map, without heights. And the text that stores it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ..common.digest import digest
from ..common.types import Points
from ..model.stored import packed, unpacked
from .architecture import Boat
from .fields import NO_TREES, Field
from .harbour import Harbour, Jetty
from .planned_roads import PlannedRoad
from .plots import Building
from .presets import BOUNDARIES, CROPS, Preset, Rules
from .siting import VillageSite

_SAME_PLACE = 0.05
"""Metres. Blender stores strokes in single precision, so one that has not been edited may move this much."""


@dataclass(frozen=True, eq=False)
class VillageSettings:
    """The step's settings that bear on its plan, with automatic ones worked out."""

    preset: Preset
    seed: int
    spread: float
    count: int
    grade: float
    farmland: float
    pins: Sequence[tuple[str, Points]]
    roads: Sequence[Points]
    walls: Sequence[Points]
    origin: str
    """A hash of the settings that act only while a village grows. When it changes, the village grows afresh."""

    @cached_property
    def memo_key(self) -> str:
        """For `Memo`."""
        return digest(
            self.preset, self.origin, self.count, self.grade, self.farmland, self.pins, self.roads, self.walls
        )

    @property
    def inputs(self) -> list[tuple[str, Points]]:
        """The kind and the line of each pin, and then of each drawn road."""
        return [*self.pins, *(("road", line) for line in self.roads)]

    def rules(self, kind: str) -> Rules:
        return self.preset.buildings[kind].spread(self.spread)


@dataclass(frozen=True, eq=False)
class Area:
    """The ground that a village may take, and how it was chosen."""

    site: VillageSite
    center: Points
    radius: float
    focus: Points
    """The middle of the part that is used of an area that is too large."""

    @property
    def extent(self) -> Points:
        """Its bounds and the square root of its size, by which a change is noticed."""
        return np.array([*self.site.outline.bounds, self.site.outline.area**0.5])


@dataclass(frozen=True, eq=False)
class Lot:
    """A building with its land."""

    id: int
    building: Building
    reach: float
    """Metres from its door to the middle of the nearest road, when it was placed."""
    pin: str = ""
    """The key of the pin that placed it."""
    party: tuple[bool, bool] = (False, False)
    """Whether it was built against a neighbour on its left and on its right."""
    parcel: shapely.Polygon = field(default_factory=shapely.Polygon)
    boundary: str = ""
    beds: tuple[Field, ...] = ()
    trees: Points = field(default_factory=lambda: NO_TREES)


@dataclass(frozen=True, eq=False)
class DrawnInput:
    """A pin or a drawn road that the plan has taken into account."""

    kind: str
    """A kind of building, or "road"."""
    line: Points
    remark: str = ""
    """What could not be done for it."""


@dataclass(frozen=True, eq=False)
class VillagePlan:
    origin: str
    count: int
    farmland: float
    grade: float
    """These four are of the settings that it was last revised for."""
    center: Points
    radius: float
    focus: Points
    extent: Points
    """And these four of its `Area`."""
    lots: tuple[Lot, ...] = ()
    roads: tuple[PlannedRoad, ...] = ()
    walls: tuple[Points, ...] = ()
    """Those that were not drawn."""
    fields: tuple[Field, ...] = ()
    harbour: Harbour = field(default_factory=Harbour)
    inputs: Mapping[str, DrawnInput] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    last_id: int = 0

    @classmethod
    def empty(cls, area: Area, settings: VillageSettings) -> VillagePlan:
        numbers = settings.count, settings.farmland, settings.grade
        return cls(settings.origin, *numbers, area.center, area.radius, area.focus, area.extent)

    def has_extent_of(self, area: Area) -> bool:
        return is_same_line(self.extent, area.extent)

    def keys_of(self, inputs: Sequence[tuple[str, Points]]) -> list[str]:
        """A distinct key for each kind and line: the one that it has in the plan, or else a new one."""
        keys: list[str] = []
        for kind, line in inputs:
            known = (key for key, one in self.inputs.items() if one.kind == kind and is_same_line(one.line, line))
            new = (digest(kind, line, number)[:8] for number in range(len(inputs) + len(self.inputs) + 1))
            keys.append(next(key for key in (*known, *new) if key not in keys))
        return keys


def is_same_line(first: Points, second: Points) -> bool:
    return first.shape == second.shape and bool(np.abs(first - second).max() <= _SAME_PLACE)


def encoded(plan: VillagePlan) -> str:
    return packed(
        {
            **{
                key: getattr(plan, key)
                for key in ("origin", "count", "farmland", "grade", "radius", "warnings", "last_id")
            },
            **{key: getattr(plan, key).tolist() for key in ("center", "focus", "extent")},
            "lots": [_encoded_lot(lot) for lot in plan.lots],
            "roads": [road.encoded() for road in plan.roads],
            "walls": [wall.tolist() for wall in plan.walls],
            "fields": [_encoded_field(one) for one in plan.fields],
            "jetties": [
                [one.street.tolist(), one.foot.tolist(), one.way.tolist(), one.length] for one in plan.harbour.jetties
            ],
            "boats": [[*one.place[:2], one.heading, one.length, one.seed] for one in plan.harbour.boats],
            "inputs": {key: [one.kind, one.line.tolist(), one.remark] for key, one in plan.inputs.items()},
        }
    )


def decoded(section: str, settings: VillageSettings) -> VillagePlan:
    with unpacked(section, "plan") as table:
        jetties = (
            Jetty(_point(a), _point(b), _point(way), _length(length), 0.0) for a, b, way, length in table["jetties"]
        )
        boats = (
            Boat((float(x), float(y), 0.0), float(heading), _length(length), int(seed))
            for x, y, heading, length, seed in table["boats"]
        )
        center, focus = _points([table["center"], table["focus"]])
        return VillagePlan(
            str(table["origin"]),
            int(table["count"]),
            float(table["farmland"]),
            float(table["grade"]),
            center,
            float(table["radius"]),
            focus,
            np.array(table["extent"], float).reshape(5),
            tuple(_decoded_lot(row, settings) for row in table["lots"]),
            tuple(map(PlannedRoad.decoded, table["roads"])),
            tuple(map(_points, table["walls"])),
            tuple(map(_decoded_field, table["fields"])),
            Harbour(tuple(jetties), tuple(boats)),
            {key: DrawnInput(str(a), _points(line), str(b)) for key, (a, line, b) in table["inputs"].items()},
            tuple(map(str, table["warnings"])),
            int(table["last_id"]),
        )


def _encoded_lot(lot: Lot) -> dict[str, Any]:
    one = lot.building
    return {
        **{key: getattr(lot, key) for key in ("id", "reach", "pin", "party", "boundary")},
        **{key: getattr(one, key) for key in ("kind", "width", "depth", "storeys", "setback", "seed")},
        "center": one.center.tolist(),
        "front": one.front.tolist(),
        "parcel": _rings(lot.parcel),
        "beds": [_encoded_field(bed) for bed in lot.beds],
        "trees": lot.trees.tolist(),
    }


def _decoded_lot(table: Mapping[str, Any], settings: VillageSettings) -> Lot:
    kind, (left, right), (center, front) = table["kind"], table["party"], _points([table["center"], table["front"]])
    width, depth, setback = (_length(table[key]) for key in ("width", "depth", "setback"))
    storeys = range(7).index(table["storeys"])
    return Lot(
        int(table["id"]),
        Building(kind, settings.rules(kind), width, depth, storeys, setback, int(table["seed"]), center, front),
        float(table["reach"]),
        str(table["pin"]),
        (bool(left), bool(right)),
        _polygon(table["parcel"]),
        _one_of(table["boundary"], ("", *BOUNDARIES)),
        tuple(map(_decoded_field, table["beds"])),
        _points(table["trees"]),
    )


def _encoded_field(one: Field) -> list[Any]:
    return [_rings(one.outline), one.crop, one.heading, one.margin, one.boundary, one.trees.tolist()]


def _decoded_field(row: Sequence[Any]) -> Field:
    rings, crop, heading, margin, boundary, trees = row
    boundary = _one_of(boundary, ("", *BOUNDARIES))
    return Field(_polygon(rings), _one_of(crop, CROPS), float(heading), float(margin), boundary, _points(trees))


def _rings(polygon: shapely.Polygon) -> list[Any]:
    return [shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(polygon)]


def _polygon(rings: Sequence[Any]) -> shapely.Polygon:
    return shapely.Polygon(_points(rings[0]), [_points(ring) for ring in rings[1:]])


def _points(rows: Any) -> Points:
    return np.array(rows, float).reshape(-1, 2)


def _point(numbers: Any) -> Points:
    return np.array(numbers, float).reshape(2)


def _length(metres: float) -> float:
    if not 0 < metres < 200:
        raise ValueError(metres)
    return float(metres)


def _one_of(word: str, words: Sequence[str]) -> str:
    return words[words.index(word)]
