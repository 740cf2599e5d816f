"""A solved network: its channels, falls and pools, with their levels."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ..common.types import Array, Points
from ..grid.lines import lengths_along
from ..model.memo import frozen
from . import kinds
from .courses import signed_area
from .network import Arc, Node


def in_season(level: Any, low: Any, high: Any, season: float) -> Any:
    """The level for a season from -1 (drought) to 1 (flood).

    Since it mixes levels that never climb, it never climbs.
    """
    return level + abs(season) * ((high if season > 0 else low) - level)


@dataclass(eq=False)
class Channel:
    """An arc's water, at evenly spaced points. Under a fall it runs down the cliff and on through the pool."""

    arc: Arc
    width: float
    points: Points
    along: Array
    level: Array
    slope: Array = field(default_factory=lambda: np.empty(0))
    """As a tangent, over a few widths, without steps and falls."""
    low: Array = field(default_factory=lambda: np.empty(0))
    high: Array = field(default_factory=lambda: np.empty(0))
    """The levels in drought and in flood."""
    falls: list[Fall] = field(default_factory=list)

    @property
    def depth(self) -> float:
        return kinds.channel_depth(self.width)

    @property
    def min_fall_height(self) -> float:
        """A smaller drop is a rapid."""
        return max(1.5, 2.5 * self.depth)

    @property
    def open_ends(self) -> list[bool]:
        """Whether its start and its end meet no other water of the network."""
        return [not node.pools and len(node.entering + node.leaving) == 1 for node in (self.arc.start, self.arc.end)]

    @cached_property
    def memo_key(self) -> Hashable:
        """Everything that is read from it once it is solved."""
        arc, falls = self.arc, [(fall.lip, fall.foot, fall.impact, fall.outlet) for fall in self.falls]
        lines = self.points, self.along, self.level, self.slope, self.low, self.high
        return frozen([arc.course.number, arc.course.kind, arc.flow, self.width, self.open_ends, falls, lines])

    def stage(self, season: float) -> Array:
        return in_season(self.level, self.low, self.high, season)

    @cached_property
    def types(self) -> Array:
        return kinds.classify(np.arctan(self.slope), self.arc.flow)


@dataclass(eq=False)
class Fall:
    """Indices into its channel's points: the water leaves at `lip`, lands at `impact`, and runs on from `outlet`."""

    channel: Channel
    lip: int
    foot: int
    """Where the cliff ends."""
    impact: int
    outlet: int

    @property
    def drop(self) -> float:
        return float(self.channel.level[self.lip] - self.channel.level[self.impact])

    @property
    def throw(self) -> Points:
        return self.channel.points[self.impact] - self.channel.points[self.lip]

    @property
    def memo_key(self) -> Hashable:
        return self.channel.memo_key, self.lip

    @cached_property
    def type(self) -> int:
        return int(kinds.classify(np.pi / 2, self.channel.arc.flow, falling=True))

    def path(self, season: float, count: int = 17) -> Points:
        """The parabola, at equal steps of time."""
        t = np.linspace(0, 1, count)
        top, bottom = self.channel.stage(season)[[self.lip, self.impact]]
        return np.column_stack([self.channel.points[self.lip] + np.outer(t, self.throw), top + (bottom - top) * t * t])


@dataclass(eq=False)
class Pool:
    outline: Points
    level: float
    flow: float
    width: float
    """The width of the channel that would carry its flow."""
    owner: Node | Fall
    low: float = 0.0
    high: float = 0.0

    @cached_property
    def memo_key(self) -> Hashable:
        return frozen([self.outline, self.level, self.flow, self.width, self.low, self.high])

    @property
    def number(self) -> int:
        return (self.owner.channel.arc.course if isinstance(self.owner, Fall) else self.owner.pools[0]).number

    def reshape(self, outline: Points) -> None:
        """Replace the outline. Valid only during solving, while `radius` is the only cached property in use."""
        self.outline = outline
        vars(self).pop("radius", None)

    def stage(self, season: float) -> float:
        return float(in_season(self.level, self.low, self.high, season))

    @cached_property
    def middle(self) -> Points:
        """A place well inside it, as one row; none if it has no inside."""
        return shapely.get_coordinates(shapely.Polygon(self.outline).buffer(0).point_on_surface()).reshape(-1, 2)

    @cached_property
    def radius(self) -> float:
        return 2 * abs(signed_area(self.outline)) / float(lengths_along(self.outline)[-1])


@dataclass(frozen=True, eq=False)
class Waters:
    nodes: list[Node]
    channels: list[Channel]
    pools: list[Pool]

    @property
    def falls(self) -> list[Fall]:
        return [fall for channel in self.channels for fall in channel.falls]
