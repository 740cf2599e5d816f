"""The input and the output of the building generators."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...common.types import Array, Points

Ground = Callable[[Points], Array]
"""The height under each (x, y)."""


@dataclass(frozen=True)
class BuildingSpec:
    """A building on a rectangle. Its eaves and steps reach beyond that, but not on a side that a neighbour shares."""

    kind: str
    """One of house, terraced, farm, barn, church and castle."""
    center: tuple[float, float]
    facing: float
    """The way that the door looks, in radians from east."""
    width: float
    """Along the front."""
    depth: float
    storeys: int = 2
    party: tuple[bool, bool] = (False, False)
    """Whether a neighbour touches the left wall and the right, as seen from the road."""
    seed: int = 0


@dataclass(frozen=True, eq=False)
class Built:
    """Where a building meets the ground."""

    floor: float
    top: float
    door: tuple[float, float, float]
    """The foot of the steps to the main door."""
    openings: Points
    """The (x, y, z) of both ends and the middle of the sill of every door and window. All lie above the ground."""
    foot: Points
    """The (x, y, z) of places along the underside of the walls. All lie below it."""


@dataclass(frozen=True)
class Boat:
    place: tuple[float, float, float]
    """Its middle, at the water's level."""
    heading: float
    """Of its bow, in radians from east."""
    length: float
    seed: int

    @property
    def beam(self) -> float:
        return 0.33 * self.length

    @property
    def draught(self) -> float:
        return 0.03 * self.length

    @property
    def outline(self) -> Points:
        """The corners of a rectangle round it."""
        cos, sin = math.cos(self.heading), math.sin(self.heading)
        corners = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) * (self.length / 2, self.beam / 2)
        return corners @ [[cos, sin], [-sin, cos]] + self.place[:2]
