"""Writes the built-in palette, whose examples are set out by simple rules: `python -m tools.palette`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from landscape_addon.core.arrangement import colors, rules
from landscape_addon.core.arrangement.colors import Color, by_priority
from landscape_addon.core.arrangement.environment import Lines
from landscape_addon.core.arrangement.layout import Layout, box, joined
from landscape_addon.core.common.types import Array, Points
from landscape_addon.core.painting.populating import species_kind

Chance = Callable[[Points], Array]


class Plot:
    def __init__(self, side: float, seed: int) -> None:
        self.side, self.rng, self.things = side, np.random.default_rng(seed), Layout()

    def sow(
        self, species: str, count: int, gap: float, sizes: tuple[float, float], chance: Chance | None = None
    ) -> None:
        """Throw darts, which keep `gap` apart and off the footprints of all before them."""
        kind, places = species_kind(species), self.rng.uniform(0, self.side, (400 * count, 2))
        places = places[self.rng.random(len(places)) < (chance(places) if chance else 1)][: 12 * count]
        room = np.linalg.norm(places[:, None] - self.things.places, axis=2) - self.things.radii
        places = places[room.min(axis=1, initial=np.inf) > kind.footprint * sizes[1]]
        places = places[rules.apart(places, gap)][:count]
        self.put(species, places, self.rng.uniform(0, 2 * np.pi, len(places)), sizes)

    def put(self, species: str, places: Points, turns: Array, sizes: tuple[float, float]) -> None:
        new = Layout.of(species_kind(species), places, turns, self.rng.uniform(*sizes, len(places)))
        self.things = joined([self.things, new])

    def heaps(self, count: int, gap: float) -> Points:
        places = self.rng.uniform(0.08 * self.side, 0.92 * self.side, (30 * count, 2))
        return places[rules.apart(places, gap)][:count]

    def color(self, name: str, **lines: Sequence[Points]) -> Color:
        things = replace(self.things, rows=self.things.rows.round(2))
        window = box(np.zeros(2), np.full(2, self.side))
        return Color(
            name,
            by_priority(things),
            window,
            {key: tuple(np.round(line, 1) for line in found) for key, found in lines.items()},
        )


def near(centres: Points, radius: float, width: float = 0.0) -> Chance:
    """Within about `radius` of them or, given a width, in a ring."""

    def chance(places: Points) -> Array:
        gaps = np.linalg.norm(places[:, None] - centres, axis=2).min(axis=1)
        return np.exp(-(((gaps - radius) / width) ** 2)) if width else np.exp(-((gaps / radius) ** 4))

    return chance


def woodland() -> Color:
    plot = Plot(150, 1)
    stands = near(plot.heaps(4, 60), 27)
    plot.sow("broadleaf", 105, 8, (0.75, 1.25), lambda places: 1 - stands(places))
    plot.sow("fir", 120, 4.5, (0.65, 1.25), stands)
    plot.sow("birch", 36, 3.5, (0.7, 1.1), near(plot.heaps(6, 35), 11))
    plot.sow("shrub", 45, 2.2, (0.8, 1.6), near(plot.heaps(12, 20), 6))
    return plot.color("Woodland")


def conifers() -> Color:
    plot = Plot(110, 2)
    plot.sow("spruce", 190, 4.6, (0.7, 1.25))
    plot.sow("fir", 70, 4, (0.5, 1.0))
    plot.sow("dead", 5, 25, (0.8, 1.2))
    return plot.color("Conifers")


def groves() -> Color:
    plot = Plot(220, 3)
    hearts = plot.heaps(9, 55)
    plot.sow("birch", 130, 3.4, (0.65, 1.2), near(hearts, 12))
    plot.sow("shrub", 90, 2.2, (0.8, 1.7), near(hearts, 15, 3))
    return plot.color("Groves")


def parkland() -> Color:
    plot = Plot(240, 4)
    plot.sow("broadleaf", 42, 24, (1.0, 1.55))
    plot.sow("shrub", 60, 2.2, (0.8, 1.6), near(plot.things.places[::3], 7, 2.5))
    return plot.color("Parkland")


def boulders() -> Color:
    plot = Plot(130, 5)
    hearts = plot.heaps(11, 26)
    plot.sow("rock", 120, 2.2, (0.35, 1.7), near(hearts, 6))
    plot.sow("shrub", 40, 2, (0.6, 1.2), near(hearts, 8, 3))
    return plot.color("Boulders")


def riverside() -> Color:
    plot, along = Plot(160, 6), np.linspace(-30, 190, 23)
    river = np.column_stack([along, 80 + 14 * np.sin(along / 30)])
    gaps = Lines([river]).distances
    plot.sow("broadleaf", 26, 8, (0.7, 1.1), lambda places: np.abs(gaps(places) - 19) < 9)
    plot.sow("birch", 40, 4, (0.7, 1.1), lambda places: np.abs(gaps(places) - 13) < 6)
    plot.sow("shrub", 60, 2.2, (0.9, 1.7), lambda places: np.abs(gaps(places) - 8) < 4)
    return plot.color("Riverside", river=[river])


def hamlet() -> Color:
    plot = Plot(300, 7)
    lanes = [
        [(-10, 140), (55, 150), (120, 145), (190, 160), (250, 152), (310, 165)],
        [(120, 145), (112, 85), (125, 30), (120, -10)],
        [(190, 160), (185, 220), (200, 270), (195, 310)],
        [(112, 85), (170, 70), (235, 62), (250, 152)],
        [(55, 150), (50, 210), (70, 255)],
        [(185, 220), (245, 235)],
    ]
    lines = [np.array(lane, float) for lane in lanes]
    gaps = Lines(lines).distances
    found = [rules.along(line, 7, side * 13) for line in lines for side in (1, -1)]
    places, fronts = (np.concatenate(column) for column in zip(*found, strict=True))
    order = plot.rng.permutation(np.flatnonzero((gaps(places) > 12.5) & (np.abs(places - 150).max(axis=1) < 145)))
    order = order[rules.apart(places[order], 21)][:38]
    plot.put(
        "cabin", places[order] + plot.rng.uniform(-0.8, 0.8, (len(order), 2)), fronts[order] + np.pi / 2, (0.9, 1.1)
    )
    homes = near(places[order], 15, 5)
    plot.sow("broadleaf", 40, 9, (0.55, 1.0), lambda at: homes(at) * (gaps(at) > 16))
    plot.sow("shrub", 70, 2.5, (0.8, 1.5), lambda at: homes(at) * (gaps(at) > 7))
    return replace(plot.color("Hamlet", road=lines), path_width=3.5)


if __name__ == "__main__":
    makers = woodland, conifers, groves, parkland, boulders, riverside, hamlet
    colors.write_palette(colors.BUILT_IN, [make() for make in makers])
