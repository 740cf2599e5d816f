"""What a tree is made of: wood, and leaves that are each an opaque card, so that nothing needs transparency."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..common.types import Array, Points
from ..model.trees import Wood as Wood

UP = np.array([0.0, 0.0, 1.0])
BARK = (0.085, 0.062, 0.045)
LUMINANCE = np.array([0.2126, 0.7152, 0.0722], np.float32)


@dataclass(frozen=True, eq=False)
class Card:
    """The mesh of one leaf, sprig or billboard, from -1 to 1 across x and along y. z is in half widths."""

    points: Points
    faces: Array

    @property
    def area(self) -> float:
        x, y = self.points[self.faces][..., :2].T
        return float(np.abs((x * np.roll(y, 1, axis=0) - y * np.roll(x, 1, axis=0)).sum(axis=0)).sum() / 2)


KITE = Card(np.array([[0, -1, 0], [1, -0.2, 0], [0, 1, 0], [-1, -0.2, 0]]), np.arange(4)[None])


@dataclass(frozen=True, eq=False)
class Leaves:
    centres: Points
    ahead: Points
    """From the centre to the tip."""
    aside: Points
    """From the midrib to the edge."""
    colors: Array
    """Linear."""
    kinds: Array
    """Which of the cards each is."""
    cards: tuple[Card, ...] = (KITE,)
    picture: Array | None = None
    """What the cards show, as in `Model.picture`."""
    uv: Array | None = None
    """For each, the u and v in the picture of `aside`, of `ahead` and of its centre."""

    def __len__(self) -> int:
        return len(self.centres)

    def where(self, keep: Array | slice) -> Leaves:
        parts = self.centres, self.ahead, self.aside, self.colors, self.kinds
        centres, ahead, aside, colors, kinds = (part[keep] for part in parts)
        uv = None if self.uv is None else self.uv[keep]
        return Leaves(centres, ahead, aside, colors, kinds, self.cards, self.picture, uv)

    def scaled(self, factor: float, origin: Points | float = 0.0) -> Leaves:
        centres = (self.centres - origin) * factor
        return replace(self, centres=centres, ahead=self.ahead * factor, aside=self.aside * factor)

    def areas(self) -> Array:
        frames = np.linalg.norm(np.cross(self.ahead, self.aside), axis=1)
        return frames * np.array([card.area for card in self.cards])[self.kinds]


NO_LEAVES = Leaves(np.empty((0, 3)), np.empty((0, 3)), np.empty((0, 3)), np.empty((0, 3)), np.empty(0, int))


@dataclass(frozen=True, eq=False)
class Tree:
    wood: Wood
    leaves: Leaves = NO_LEAVES
    billboards: Leaves | None = None
    """Cut from a photo. Other trees have theirs made from their leaves."""


def sums(groups: Array, values: Array, count: int) -> Array:
    """The sum of the rows of `values` in each of `count` groups."""
    return np.column_stack([np.bincount(groups, column, count) for column in values.T])


def means(groups: Array, values: Array, count: int) -> Array:
    return sums(groups, values, count) / np.maximum(np.bincount(groups, minlength=count), 1)[:, None]
