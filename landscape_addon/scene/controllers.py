"""A Stream step's controllers as Grease Pencil strokes, each of which keeps its kind, flow, offset and share."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..core import settings
from ..core.errors import LandscapeError
from ..core.grid.types import Array, Points
from ..core.settings import CONTROLLER_KINDS, Controller
from . import strokes
from .bindings import binds
from .inputs import StrokesBinding

KINDS = tuple(CONTROLLER_KINDS)
"""A stroke stores its kind's place in this."""
LABELS = {"contact": "Stream", "fall": "Fall", "pool": "Pool"}
_SNAP, _SPACING = 14.0, 16.0
"""Pixels within which an end snaps, and between the points that are kept of a drawn line."""
NUMBERS = ("flow", "offset", "share")


@binds(settings.Controllers)
class ControllersBinding(StrokesBinding):
    """Strokes lie on the ground, wherever they were drawn, unless they are marked as keeping their heights."""

    color = (0.05, 0.45, 1.0)

    def read(self, group: Any) -> Any:
        return [
            {
                "points": line.points[:, : 3 if line.extras.get(strokes.OWN_HEIGHTS) else 2].tolist(),
                "kind": kind_of(line),
                **{key: line.extras.get(key) or None for key in NUMBERS},
            }
            for line in self.lines(group)
        ]

    def write(self, group: Any, value: Any, label: str) -> None:
        if value:
            self.store(group, [_line(one) for one in value], label)[strokes.ON_GROUND] = True

    def change(self, group: Any, index: int, extras: Mapping[str, float], label: str) -> None:
        """Curves and annotations cannot hold these numbers, so the step then goes on with a copy of them."""
        source, layer = getattr(group, self.key), getattr(group, f"{self.key}_layer")
        if self.is_polled(group) or not strokes.takes_strokes(source, layer):
            source, layer = self.store(group, self.lines(group), label), ""
        strokes.set_extras(source, index, extras, layer)


def drawn(line: Points, kind: str, earlier: list[Points], pixels: Callable[[Points], Array]) -> Points:
    """A traced line as a controller, with few enough points to edit. `pixels` says where points are seen."""
    seen = pixels(line)
    along = np.concatenate([[0], np.cumsum(np.nan_to_num(np.linalg.norm(np.diff(seen, axis=0), axis=1)))])
    count = 2 if kind == "fall" else int(max(along[-1] / _SPACING, 8))
    line = line[np.unique(np.searchsorted(along, np.linspace(0, along[-1], count)))]
    if len(line) < (3 if kind == "pool" else 2):
        raise LandscapeError("the stroke is too short")
    if kind == "pool":
        return np.vstack([line, line[:1]])
    targets = [np.linspace(one[:-1], one[1:], 5).reshape(-1, 3) for one in earlier if len(one) > 1]
    for end in (0, -1) if targets else ():
        places = np.concatenate([[one[tip] for one in earlier for tip in (0, -1)], *targets])
        gaps = np.nan_to_num(np.linalg.norm(pixels(places) - seen[end], axis=1), nan=np.inf)
        gaps[2 * len(earlier) :] += _SNAP / 3  # ends draw harder than the lines between
        if gaps.min() < _SNAP:
            line[end] = places[gaps.argmin()]
    return line


def kind_of(line: strokes.Line) -> str:
    """A stroke that was given none is a stream, or a pool if it is closed."""
    stored = round(line.extras.get("kind", 0))
    if 1 <= stored <= len(KINDS):
        return KINDS[stored - 1]
    return "pool" if len(line.points) > 3 and np.array_equal(line.points[0], line.points[-1]) else "contact"


def stored_kind(kind: str) -> float:
    return KINDS.index(kind) + 1.0


def _line(controller: Controller) -> strokes.Line:
    extras = {key: getattr(controller, key) or 0.0 for key in NUMBERS}
    extras |= {"kind": stored_kind(controller.kind), strokes.OWN_HEIGHTS: float(len(controller.points[0]) == 3)}
    return strokes.Line(np.array(controller.points), extras)
