"""The edits of buildings that have been accepted, as a plan stores them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from ..model.stored import packed, unpacked
from .plan import Lot, VillageSettings
from .planned_roads import PlannedRoad
from .plots import Building
from .presets import LANDMARKS
from .stored_settings import EDITS

_SAME_PLACE = 0.005
"""Metres. A building whose corners move less than this has not moved."""


@dataclass(frozen=True, eq=False)
class Placement:
    table: Mapping[str, Any]
    """The edit, without `id` and `collection`."""
    pose: tuple[float, float, float] | None = None
    """The x, y and facing of a building that stays where it is, even if the plan finds it a new place."""
    lane: PlannedRoad | None = None
    is_stored: bool = False
    """Whether it has been accepted before, after which the tests are laxer."""

    @classmethod
    def of(cls, table: Mapping[str, Any], lot: Lot, before: Placement | None) -> Placement:
        """An edit that does not move its building again keeps the lane."""
        grown = lot.building
        x, y = table.get("position", grown.center.tolist())
        facing = math.radians(table["rotation"]) if "rotation" in table else grown.facing
        new = cls(table, (x, y, facing) if "position" in table or table.get("real") else None)
        shape = "position", "rotation", "scale", "kind", "deleted"
        if before and all(table.get(key) == before.table.get(key) for key in shape):
            return replace(before, table=table, pose=(before.pose or new.pose) if new.pose else None)
        return new

    @property
    def is_deleted(self) -> bool:
        return bool(self.table.get("deleted"))

    def building(self, lot: Lot, settings: VillageSettings) -> Building:
        """At its place and size. If neither differs from the lot's, it is the lot's own building."""
        grown, kind = lot.building, self.table.get("kind", lot.building.kind)
        facing = math.radians(self.table["rotation"]) if "rotation" in self.table else grown.facing
        x, y, facing = self.pose or (*grown.center, facing)
        width, depth = grown.width, grown.depth
        if kind != grown.kind and {kind, grown.kind} & set(LANDMARKS):
            rules = settings.rules(kind)
            width, depth = float(np.clip(width, *rules.width)), float(np.clip(depth, *rules.depth))
        scale, front = self.table.get("scale", 1.0), np.array([math.cos(facing), math.sin(facing)])
        back = (
            0.0 if "position" in self.table else (depth - grown.depth) / 2
        )  # so that a church's door is at the street
        new = replace(
            grown, center=np.array([x, y]) - back * front, front=front, width=width * scale, depth=depth * scale
        )
        return grown if np.abs(new.corners - grown.corners).max() < _SAME_PLACE else new

    def restyled(self, building: Building) -> Building:
        return replace(building, **{key: self.table[key] for key in ("kind", "storeys") if key in self.table})


Placements: TypeAlias = Mapping[int, Placement]
"""By id, in the order in which they were accepted."""


def encoded(placements: Placements, discarded: str) -> str:
    """`discarded` is the warning about edits that were lost when the village grew afresh."""
    rows = [[{"id": id, **one.table}, one.pose, one.lane and one.lane.encoded()] for id, one in placements.items()]
    return packed({"placements": rows, "discarded": discarded}) if rows or discarded else ""


def decoded(section: str) -> tuple[Placements, str]:
    if not section:
        return {}, ""
    with unpacked(section, "plan") as stored:
        placements = {}
        for edit, pose, lane in stored["placements"]:
            (table,) = EDITS.checked("plan", [edit])
            x, y, facing = map(float, pose or (0, 0, 0))
            id, lane = table.pop("id"), PlannedRoad.decoded(lane) if lane else None
            placements[id] = Placement(table, (x, y, facing) if pose else None, lane, is_stored=True)
        return placements, str(stored["discarded"])
