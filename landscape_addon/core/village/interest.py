"""The seven interest maps, and drawing a place from them (Emilien 2014, 3.2.2 and 3.2.3).

The thesis throws darts until one passes a test against the interest. Here every sample adds Gumbel noise to its
interest and the greatest wins, which is an exact draw from exp(interest) and is never rejected. After a building or a
road only the samples round it are worked out again.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..common.types import Array, Grid, Mask, Points
from ..grid.filters import FAR, blur
from .land import Land, Window
from .network import Network
from .presets import Rules

FRONTAGE, BACKLAND = 15.0, 48.0
"""A seed nearer to a road than the first lines it. One beyond the second gets a lane. Between them lie gardens."""
_SELECTIVITY = 30.0
"""By how much a place that is best in every way beats an indifferent one, as a natural logarithm."""
_NEIGHBOUR_SATURATION = 10.0
"""The neighbours beyond which more add little.

With fewer, the edge attracts as much as the middle, and villages sprawl.
"""
_ALL = slice(None), slice(None)


def attraction(distance: Array, near: float, best: float, far: float) -> Array:
    return np.interp(distance, (near, best, far), (-1, 1, 0))


def balance(value: Array, least: float, best: float, most: float) -> Array:
    return np.interp(value, (least, best, most), (0.4, 1, -1))


def domination(heights: Grid, step: float, reach: float) -> Grid:
    """Height over the surroundings, weighted by 1 / distance², so that each doubling of distance counts alike."""
    sigmas = reach / step / 2 ** np.arange(1, 5)
    above = heights - np.mean([blur(heights, sigma) for sigma in sigmas], axis=0)
    return np.tanh(above / (2.5 * above.std() + 0.3))


def elevation(heights: Grid) -> Array:
    """From -1 on the lowest ground to 1 on the highest, so that a knoll in a valley does not pass for a summit."""
    low, high = np.quantile(heights, (0.02, 0.98))
    return np.interp(heights, (low - 1, high + 1), (-1, 1))


def terrain_interests(rules: Rules, slope: Grid, shore: Grid, overlooking: Grid) -> dict[str, Array]:
    """The three interests that building does not change."""
    near, far = rules.interests["water"][1:]
    water = 2 / (1 + np.maximum(shore - near, 0) / far * 2) - 1
    return {"slope": balance(slope, *rules.interests["slope"][1:]), "water": water, "domination": overlooking}


def weighted(rules: Rules, maps: dict[str, Array]) -> Array:
    whole = sum(abs(numbers[0]) for numbers in rules.interests.values()) or 1
    return np.sum([values * (rules.interests[name][0] / whole) for name, values in maps.items()], axis=0)


class Interest:
    """For one kind of building at a time."""

    def __init__(self, land: Land, network: Network, allowed: Mask, pull: Grid) -> None:
        self.land, self.network, self.allowed, self.pull = land, network, allowed, pull
        self.shelter = np.full(land.shape, FAR, np.float32)
        """Metres to the nearest castle or enclosure."""
        self.church = np.full(land.shape, FAR, np.float32)
        self.lanes = 0.0
        """Added to places that need a lane."""
        self._dominations: dict[float, Array] = {}
        self._spent: dict[str, Mask] = {}
        self._rules: Rules | None = None

    def begin(self, kind: str, rules: Rules, neighbours: Sequence[Points], rng: np.random.Generator) -> None:
        self._roadless = not (self.network.distance[self.allowed] <= FRONTAGE).any()
        self._rules, self._company = rules, np.zeros(self.land.shape, np.float32)
        self._tried = self._spent.setdefault(kind, np.zeros(self.land.shape, bool))
        _, near, best, far = rules.interests["sociability"]
        reach = np.arange(-int(far / self.land.step), int(far / self.land.step) + 1) * self.land.step
        self._stamp = attraction(np.hypot(reach, reach[:, None]), near, best, far).astype(np.float32)
        for place in neighbours:
            self._add_neighbour_interest(place)
        self._steady = self._static_maps()
        possible = self.allowed & (self.land.slope < rules.interests["slope"][3])
        self._possible = possible & (self.land.shore >= rules.interests["water"][1])
        score = _SELECTIVITY * (weighted(rules, self._steady) + self.pull) + rng.gumbel(size=self.land.shape)
        self._base = np.where(self._possible, score, -np.inf)
        self._scores, self._best = np.empty((2, *self.land.shape), np.float32), np.empty((2, self.land.shape[0]))
        self.refresh(_ALL)

    def on_ground(self, rules: Rules) -> dict[str, Array]:
        land, reach = self.land, rules.interests["domination"][1]
        if reach not in self._dominations:
            self._dominations[reach] = (domination(land.heights, land.step, reach) + elevation(land.heights)) / 2
        return terrain_interests(rules, land.slope, land.shore, self._dominations[reach])

    def maps(self) -> dict[str, Array]:
        """The seven, from -1 to 1, and under `interest` their weighted sum: -1 where nothing can be built."""
        assert self._rules
        maps = self._steady | self._dynamic_maps(_ALL)
        return maps | {"interest": np.where(self._possible, weighted(self._rules, maps), -1)}

    def draw(self) -> tuple[int, int] | None:
        """The row and column of a place; None if there is none left."""
        pool, row = np.unravel_index((self._best + np.array([[0], [self.lanes]])).argmax(), self._best.shape)
        if self._best[pool, row] + pool * min(self.lanes, 0) < -FAR / 2:
            return None
        return int(row), int(self._scores[pool, row].argmax())

    def spend(self, cell: tuple[int, int], reach: int) -> None:
        """Never again draw the samples this near to one."""
        rows, cols = (slice(max(at - reach, 0), at + reach + 1) for at in cell)
        self._tried[rows, cols] = True
        self._scores[:, rows, cols] = -np.inf
        self._best[:, rows] = self._scores[:, rows].max(axis=2)

    def add_building(self, place: Points) -> None:
        """Take a new neighbour into account."""
        if self._rules:
            self.refresh(self._add_neighbour_interest(place))

    def refresh(self, window: Window) -> None:
        if self._rules is None:
            return
        scores = self._base[window] + _SELECTIVITY * weighted(self._rules, self._dynamic_maps(window))
        road, clear = self.network.distance[window], self.network.router.clear[window]
        scores[self._tried[window] | (clear < 3 + self._rules.gap)] = -np.inf
        _, least, _, most = self._rules.interests["access"]
        self._scores[0][window] = np.where((road >= min(least, 8)) & (road <= FRONTAGE), scores, -np.inf)
        remote = (road >= BACKLAND) & (clear > 16) & ((road <= max(most, BACKLAND + 12)) | self._roadless)
        self._scores[1][window] = np.where(remote, scores, -np.inf)
        self._best[:, window[0]] = self._scores[:, window[0]].max(axis=2)

    def _static_maps(self) -> dict[str, Array]:
        assert self._rules
        interests = self._rules.interests
        return self.on_ground(self._rules) | {
            "worship": attraction(self.church, *interests["worship"][1:]),
            "fortification": np.interp(self.shelter, (0, 1, 1 + interests["fortification"][1]), (1, 0.4, 0)),
        }

    def _dynamic_maps(self, window: Window) -> dict[str, Array]:
        assert self._rules
        access = balance(self.network.distance[window], *self._rules.interests["access"][1:])
        return {"sociability": np.tanh(self._company[window] / _NEIGHBOUR_SATURATION), "access": access}

    def _add_neighbour_interest(self, place: Points) -> Window:
        half, centre = len(self._stamp) // 2, [int(at) for at in self.land.cells(place)]
        rows, cols = (
            slice(max(at - half, 0), min(at + half + 1, size)) for at, size in zip(centre, self.land.shape, strict=True)
        )
        top, left = rows.start - centre[0] + half, cols.start - centre[1] + half
        self._company[rows, cols] += self._stamp[
            top : top + rows.stop - rows.start, left : left + cols.stop - cols.start
        ]
        return rows, cols
