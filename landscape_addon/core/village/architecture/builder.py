"""One place's building works, gathered into a few models."""

from __future__ import annotations

from collections.abc import Iterable
from random import Random

import numpy as np

from ...common.types import Points
from ...model.world import Model
from . import boats, boundaries, bridges, churches, forts, houses
from .kit import Kit
from .plans import Boat, Built, Ground, Plan
from .styles import STYLES, dress

_BUILDERS = {
    "house": houses.house,
    "terraced": houses.house,
    "farm": houses.house,
    "barn": houses.barn,
    "church": churches.church,
    "castle": forts.castle,
}


class ModelBuilder:
    """Builds in one style on ground that no longer changes."""

    def __init__(self, height_at: Ground, style: str) -> None:
        self._ground, self._style = height_at, STYLES[style]
        self._kits = {name: Kit(height_at) for name in ("Buildings", "Rampart", "Bridges", "Walls", "Harbour")}
        self._hedges: list[Points] = []
        self._rng = np.random.default_rng(0)

    def buildings(self, plans: Iterable[Plan]) -> list[Built]:
        kit = self._kits["Buildings"]
        return [
            _BUILDERS[plan.kind](kit.frame(*plan.center, plan.facing), plan, self._style, Random(int(plan.seed)))
            for plan in plans
        ]

    def rampart(self, line: Points, gates: Points) -> None:
        """A town wall, with a gatehouse at each (x, y) of `gates`."""
        rng = Random(0)
        gates = np.reshape(gates, (-1, np.shape(gates)[-1] or 2))
        forts.rampart(self._kits["Rampart"], np.asarray(line, float), gates, forts.masonry(self._style, rng), rng)

    def bridge(self, deck: Points, width: float) -> None:
        """`deck` is the (x, y, z) of the middle of the road, from bank to bank."""
        bridges.bridge(self._kits["Bridges"], np.asarray(deck, float), width, forts.masonry(self._style, Random(0)))

    def harbour(self, decks: Iterable[Points], fleet: Iterable[Boat]) -> None:
        """Each deck is the (x, y, z) of the two ends of a jetty, the landward one first."""
        kit, rng = self._kits["Harbour"], Random(0)
        for deck in decks:
            boats.jetty(kit, deck, rng)
        for one in fleet:
            boats.boat(kit, one)

    def boundaries(self, lines: Iterable[Points], kind: str) -> None:
        """`kind` is wall, fence or hedge."""
        kit, look = self._kits["Walls"], dress(self._style, Random(0))
        for line in (np.asarray(line, float) for line in lines):
            if kind == "hedge":
                self._hedges.append(line)
            elif kind == "fence":
                boundaries.fence(kit, line, self._rng)
            else:
                boundaries.wall(kit, line, look, self._rng)

    def models(self, streets: Points | None = None) -> dict[str, Model]:
        """By name, leaving out those with nothing in them. Hedges are finest near the points of `streets`."""
        models = {name: kit.model() for name, kit in self._kits.items()}
        models["Hedges"] = boundaries.hedges(self._hedges, self._ground, streets, np.random.default_rng(0))
        return {name: model for name, model in models.items() if model}
