"""The rivers that a Rivers step has found, kept for as long as the land stays much the same.

Where water gathers turns on centimetres, so another resolution or a small edit would otherwise give other rivers.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..common.types import Grid
from ..grid.lines import evenly_spaced
from ..grid.resample import resample
from ..model import maps
from ..model.memo import Memo
from ..model.settings import Controller, Controllers
from ..model.stored import packed, unpacked
from ..model.world import World
from .courses import Remarks, prepare
from .flooding import min_channel_width

_SUMMARY_SHAPE = 16, 16
_HEIGHT_TOLERANCE = 0.04
"""The share of the relief by which no block of the summary may have moved."""
_COVER_TOLERANCE = 0.25
"""Likewise for the share of a block that is under water, or that gets rain."""
_SIZE_TOLERANCE = 0.01


def with_meanders(
    world: World, controllers: Sequence[Controller], *, flow: float, amount: float, detail: float, seed: int
) -> list[Controller]:
    """Bends seek low ground, and could fall to the other side on another grid. So they are kept with the lines."""
    streams, narrowest = (
        [one for one in controllers if one.kind != "pool"],
        min_channel_width(world, controllers, detail),
    )
    how: dict[str, Any] = {"flow": flow, "narrowest": narrowest, "meander": amount, "seed": seed}
    courses = prepare(world, streams, allowed=None, remark=Remarks(), memo=Memo(), **how)
    lines = [(one.controller, evenly_spaced(one.points[:, :2], one.width / 2)) for one in courses if one.kind != "pool"]
    bent = [replace(controller, points=tuple(map(tuple, line.round(2).tolist()))) for controller, line in lines]
    return [*bent, *(one for one in controllers if one.kind == "pool")]


def section_of(controllers: Sequence[Controller], world: World, rain: Grid | None, settings: list[Any]) -> str:
    """A lake is kept without its level, which follows the ground."""
    tables = [
        {"kind": one.kind, "flow": one.flow, "points": [point[:2] for point in one.points]} for one in controllers
    ]
    summary = {key: np.round(values, 2).tolist() for key, values in _summary(world, rain).items()}
    return packed({"settings": settings, "land": summary, "controllers": tables})


def controllers_in(section: str) -> tuple[Controller, ...]:
    with unpacked(section, "plan") as plan:
        return Controllers("", "").checked("plan", plan["controllers"])


def still_holds(section: str, world: World, rain: Grid | None, settings: list[Any]) -> bool:
    now = _summary(world, rain)
    with unpacked(section, "plan") as plan:
        moved = {key: np.abs(np.array(plan["land"][key], float) - values).max() for key, values in now.items()}
        return bool(
            plan["settings"] == settings
            and moved["size"] <= _SIZE_TOLERANCE * max(world.terrain.size)
            and moved["heights"] <= _HEIGHT_TOLERANCE * world.terrain.relief + 0.01
            and max(moved["water"], moved["rain"]) <= _COVER_TOLERANCE
        )


def _summary(world: World, rain: Grid | None) -> dict[str, Any]:
    heights = resample(world.terrain.heights, _SUMMARY_SHAPE).astype(float)
    water = world.map(maps.WATER, _SUMMARY_SHAPE) if maps.WATER in world.maps else np.zeros(_SUMMARY_SHAPE)
    rain = np.ones(_SUMMARY_SHAPE, np.float32) if rain is None else resample(rain, _SUMMARY_SHAPE)
    return {
        "size": np.array(world.terrain.size),
        "heights": heights - heights.mean(),
        "water": water.astype(float),
        "rain": rain.astype(float),
    }
