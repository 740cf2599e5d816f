"""Instances of several kinds on a map. Needs numpy alone, so Blender's process may use it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..common.types import Array, Mask, Points

X, Y, TURN, SCALE, KIND = range(5)


@dataclass(frozen=True)
class Kind:
    name: str
    species: str = "fir"
    """The key of its models in a world."""
    collection: str = ""
    """A Blender collection that is shown instead."""
    footprint: float = field(default=1.0, compare=False)
    max_slope: float = field(default=45.0, compare=False)


@dataclass(frozen=True, eq=False)
class Layout:
    kinds: tuple[Kind, ...] = ()
    rows: Array = field(default_factory=lambda: np.empty((0, 5)))
    """For each instance its x, y, radians about z, scale, and index in `kinds`."""

    @classmethod
    def of(cls, kind: Kind, places: Points, turns: Array | float = 0.0, scales: Array | float = 1.0) -> Layout:
        rows = np.zeros((len(places), 5))
        rows[:, :2], rows[:, TURN], rows[:, SCALE] = places[:, :2], turns, scales
        return cls((kind,), rows)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def places(self) -> Points:
        return self.rows[:, :2]

    @property
    def labels(self) -> Array:
        return self.rows[:, KIND].astype(np.intp)

    @property
    def radii(self) -> Array:
        return np.array([kind.footprint for kind in self.kinds])[self.labels] * self.rows[:, SCALE]

    @property
    def counts(self) -> Array:
        return np.bincount(self.labels, minlength=len(self.kinds))

    def where(self, keep: Array) -> Layout:
        rows = self.rows.compress(keep, axis=0) if keep.dtype == bool else self.rows.take(keep, axis=0)
        return Layout(self.kinds, rows)

    def are(self, kind: Kind) -> Mask:
        return self.rows[:, KIND] == (self.kinds.index(kind) if kind in self.kinds else -1)

    def only(self, kind: Kind) -> Layout:
        """Those of one kind, which it need not have."""
        rows = self.rows.compress(self.are(kind), axis=0)
        rows[:, KIND] = 0
        return Layout((kind,), rows)

    def at(self, places: Points) -> Layout:
        return replace(self, rows=np.column_stack([places, self.rows[:, 2:]]))

    def within(self, low: Array, high: Array) -> Mask:
        x, y = self.rows[:, X], self.rows[:, Y]
        return (x >= low[0]) & (x <= high[0]) & (y >= low[1]) & (y <= high[1])

    def by_kind(self) -> list[Layout]:
        """One for each kind of which there are any."""
        return [part for part in map(self.only, self.kinds) if len(part)]


def joined(parts: Sequence[Layout]) -> Layout:
    """All their rows, in order."""
    kinds = tuple(dict.fromkeys(kind for part in parts for kind in part.kinds))
    rows, start = np.concatenate([np.empty((0, 5)), *(part.rows for part in parts)]), 0
    for part in parts:
        if part.kinds != kinds[: len(part.kinds)]:
            rows[start : start + len(part), KIND] = np.array([kinds.index(kind) for kind in part.kinds])[part.labels]
        start += len(part)
    return Layout(kinds, rows)


def box(low: Array, high: Array) -> Points:
    return np.array([low, [high[0], low[1]], high, [low[0], high[1]]], float)


def circle(centre: Array, radius: float, corners: int = 48) -> Points:
    turns = np.arange(corners) * 2 * np.pi / corners
    return centre[:2] + radius * np.column_stack([np.cos(turns), np.sin(turns)])


def lattice(low: Array, step: Array | float, shape: tuple[int, int]) -> Points:
    """The centres of cells, row by row from the south."""
    rows, cols = np.indices(shape).reshape(2, -1)
    return low + (np.column_stack([cols, rows]) + 0.5) * step
