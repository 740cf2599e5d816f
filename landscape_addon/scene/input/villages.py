"""A Village step's own kinds of setting: pins as Grease Pencil strokes, and the size of the user's models."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from ...core.common.errors import LandscapeError
from ...core.steps.village import ModelSize, Pins
from ...core.village import presets
from ...core.village.stored_settings import EDITS
from ..editing import scaling
from ..editing.bindings import NumberBinding, absolute, binds
from ..output import user_assets
from . import packed_files, strokes
from .inputs import StrokesBinding
from .tables import TablesBinding

KINDS = tuple(presets.KINDS)
"""A stroke stores its kind's place in this, from 1."""


@binds(Pins)
class PinsBinding(StrokesBinding):
    color = (1.0, 0.85, 0.1)

    def read(self, group: Any) -> Any:
        return [{"kind": kind_of(line), "points": line.points[:, :2].tolist()} for line in self.lines(group)]

    def write(self, group: Any, value: Any, label: str) -> None:
        lines = [strokes.Line(np.array(pin["points"])[:, :2], {"kind": stored_kind(pin["kind"])}) for pin in value]
        if lines:
            self.store(group, lines, label)


@binds(ModelSize)
class ModelSizeBinding(NumberBinding):
    """Automatic is the least rectangle about their origins that holds each of the collection's assets."""

    def read(self, group: Any) -> Any:
        given = super().read(group)
        if given is not None or group.collection is None:
            return given
        boxes = [user_assets.box_corners(asset) for asset in user_assets.assets_in(group.collection)]
        size = (
            2 * scaling.unit_of(group.id_data) * np.abs(np.concatenate([np.zeros((1, 3)), *boxes])[:, :2]).max(axis=0)
        )
        return size.round(4).tolist() if size.min() > self.kind.low else None


def kind_of(line: strokes.Line) -> str:
    stored = round(line.extras.get("kind", 0))
    return KINDS[stored - 1] if 1 <= stored <= len(KINDS) else "house"


def stored_kind(kind: str) -> float:
    return KINDS.index(kind) + 1.0


def edits_of(group: Any) -> list[dict[str, Any]]:
    """A step's edits of single buildings. There are none if they cannot be read, or it is not a Village step."""
    with suppress(LandscapeError):
        return TablesBinding("edits", EDITS, ()).stored(group) if hasattr(group, "edits") else []
    return []


def scenario_of(group: Any) -> list[presets.Event]:
    """The step's own, or else its preset's."""
    if group.scenario.strip():
        return list(presets.parse_scenario(group.scenario))
    return list(
        presets.chosen(group.preset, packed_files.readable(absolute(group.preset_file, group.id_data.library))).scenario
    )
