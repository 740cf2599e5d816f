"""Which ridge each stroke of a Skyline step took, and choosing another."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ...core.common.errors import LandscapeError
from ...core.common.types import Array, Points
from ...core.sketch.gesture import Gesture
from ..editing import landscapes
from ..editing.properties import OWN
from ..input import views
from . import sketching


@dataclass(frozen=True)
class Placement:
    crest: Points
    """Where the stroke stands."""
    others: list[Points]
    """The ridges that it could take instead, near to far."""


def placements(item: Any) -> dict[int, Placement]:
    """By the stroke's number, as of the last build."""
    return {note.number: _parsed(note.lines) for note in item.notes if note.lines}


@lru_cache(maxsize=64)
def _parsed(text: str) -> Placement:
    """Panels and the overlay ask at every redraw."""
    crest, *others = (np.array(line) for line in json.loads(text))
    return Placement(crest, others)


def distance_to(item: Any, point: Array) -> float:
    """On the map from the step's eye, or for an orthographic view along its direction."""
    eye, direction = views.viewpoint(item)
    if eye is None:
        raise LandscapeError("the step has no viewpoint yet")
    way = point[:2] - eye[:2]
    return float(np.hypot(*way) if direction is None else way @ direction[:2] / max(np.hypot(*direction[:2]), 1e-9))


def distance_of(item: Any, line: Points) -> float:
    return distance_to(item, line[len(line) // 2])


def chosen(item: Any, number: int) -> tuple[float, float]:
    """The distances at which the stroke takes a ridge and at which it is pinned; 0 where left to the step."""
    picks, pins = (OWN[item.type][key].read(item.settings) + [0.0] * number for key in ("ridges_at", "distances"))
    return picks[number - 1], pins[number - 1]


def choose(item: Any, number: int, *, ridge_at: float = 0.0, distance: float = 0.0) -> None:
    """Give a stroke the ridge nearest to a distance, or pin it at one, or with neither leave it to the step."""
    count = len(sketching.lines_of(item, "strokes"))
    if not 1 <= number <= count:
        raise LandscapeError(f"there is no stroke {number}")
    for key, value in ("ridges_at", ridge_at), ("distances", distance):
        values = (OWN[item.type][key].read(item.settings) + [0.0] * count)[:count]
        values[number - 1] = round(value, 2)
        OWN[item.type][key].write(item.settings, values, "")


def next_ridge(item: Any, number: int, way: int) -> float:
    """The distance of the next ridge behind the stroke's, or with `way` -1 in front of it; 0 if there is none."""
    placed = placements(item).get(number)
    if placed is None:
        return 0.0
    current = distance_of(item, placed.crest)
    further = [distance for line in placed.others if way * ((distance := distance_of(item, line)) - current) > 0]
    return min(further, key=lambda distance: abs(distance - current), default=0.0)


def ridge_near(item: Any, number: int, sight: views.ViewProjection, pixel: Array) -> float:
    """The distance of the one among a stroke's ridges that is seen nearest to a pixel; 0 if it has none."""
    placed = placements(item).get(number)
    lines = placed.others if placed else []
    gaps = [np.nan_to_num(np.hypot(*(sight.pixels(line) - pixel).T), nan=np.inf).min() for line in lines]
    return distance_of(item, lines[int(np.argmin(gaps))]) if lines else 0.0


def ground_under(terrain: Any, item: Any, sight: views.ViewProjection, pixel: Array) -> float:
    """The distance from the step's eye of the ground at a pixel; 0 over the sky."""
    gesture = Gesture(landscapes.ground_of(terrain))
    gesture.add(*sight.rays(pixel))
    return distance_to(item, gesture.hits[0]) if gesture.landed[0] else 0.0
