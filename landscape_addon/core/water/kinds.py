"""The ten types of running water (Emilien 2014, table 4.1), and the size of a channel."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..common.types import Array

GRAVITY = 9.81
_TABLE = {
    # Slope in 16ths of π, flow in the table's units, foam, rocks, disturbance, spray.
    "stream": (1, 2, 0, 0.2, 0, 0),
    "river": (0.5, 5, 0, 0.2, 0.1, 0),
    "rapid": (1, 5, 0.2, 0.5, 0.5, 0),
    "cascade": (2, 3, 0.5, 1, 1, 0),
    "horsetail": (4, 2, 1, 0, 0, 0),
    "block": (4, 6, 1, 0, 0.2, 0),
    "ribbon": (8, 1, 0, 0.3, 0, 0),
    "plunge": (8, 2, 1, 0.4, 0, 0.2),
    "ledge": (8, 5, 0, 0.5, 0, 0.5),
    "cataract": (8, 8, 1, 1, 1, 1),
}
NAMES = tuple(_TABLE)
_SLOPE, _FLOW, FOAM, ROCKS, DISTURBANCE, SPRAY = np.array(list(_TABLE.values()), float).T
FLATNESS = np.array([0.2, 0.45, 0.7, 0.5, 0.0, 1.0, 0.2, 0.3, 1.0, 1.0])
"""The bed's profile, from a rounded V at 0 to a flat floor between steep sides at 1."""
_IS_FALL = _SLOPE == 8
DROUGHT, FLOOD = 0.55, 0.42
"""How far the water sinks in a drought and rises in a flood, as shares of its depth."""
STEEPEST_CONTACT, FLATTEST_FALL = np.radians(67.5), np.radians(25)
"""Water loses contact with steeper ground than the first, and cannot fall along flatter than the second."""


def classify(slopes: Any, flow: float, *, falling: bool = False) -> Array:
    """The index of the nearest type to each slope in radians. The table's flow 2 is 1 m³/s; 4 is 10 m³/s."""
    units = np.clip(2 + 2 * np.log10(flow), 1.5 - 0.5 * falling, 8)
    distance = np.hypot(np.asarray(slopes)[..., None] * 16 / np.pi - _SLOPE, (units - _FLOW) / 1.5)
    return np.argmin(np.where(falling == _IS_FALL, distance, np.inf), axis=-1)


def channel_width(flow: float) -> float:
    """Metres for m³/s, by downstream hydraulic geometry (Leopold and Maddock 1953)."""
    return 4.0 * flow**0.5


def channel_depth(width: float) -> float:
    """At the middle. It grows as the flow to the power 0.4."""
    return 0.5 * (width / 4.0) ** 0.8


def speed(width: float, slopes: Any) -> Any:
    """The surface speed in m/s: what carries the flow through a rounded channel, plus more on a slope (a tangent)."""
    return (width / 4.0) ** 2 / (2 / 3 * width * channel_depth(width)) * (0.8 + 2.6 * np.sqrt(np.clip(slopes, 0, 1.5)))


def freeboard(depth: Any) -> Any:
    """How far the banks stand above the water."""
    return 0.55 * depth + 0.04
