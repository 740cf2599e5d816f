"""A Stream step's controllers as Grease Pencil strokes, each of which keeps its kind, flow, offset and share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.model import settings
from ...core.model.settings import CONTROLLER_KINDS, Controller
from ..editing.bindings import binds
from . import strokes
from .inputs import StrokesBinding

KINDS = tuple(CONTROLLER_KINDS)
"""A stroke stores its kind's place in this."""
LABELS = {"contact": "Stream", "fall": "Fall", "pool": "Pool"}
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
