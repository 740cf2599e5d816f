"""Builds the structures of one settlement, and gathers them into a few models."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from random import Random

import numpy as np

from ...common.types import Points
from ...model.world import Model
from . import boats, boundaries, bridges, churches, forts, houses
from .kit import BlockMesh
from .specs import Boat, BuildingSpec, Built, Ground
from .styles import STYLES, choose_materials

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

    def __init__(self, height_at: Ground, style: str, seed: int = 0) -> None:
        """`seed` is for boundaries."""
        self._ground, self._style = height_at, STYLES[style]
        self._kits = {name: BlockMesh(height_at) for name in ("Buildings", "Rampart", "Bridges", "Walls", "Harbour")}
        self._hedges: list[Points] = []
        self._seed = seed

    @cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self._seed)

    def buildings(self, specs: Iterable[BuildingSpec]) -> list[Built]:
        mesh = self._kits["Buildings"]
        return [
            _BUILDERS[spec.kind](mesh.frame(*spec.center, spec.facing), spec, self._style, Random(int(spec.seed)))
            for spec in specs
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
        mesh, rng = self._kits["Harbour"], Random(0)
        for deck in decks:
            boats.jetty(mesh, deck, rng)
        for one in fleet:
            boats.boat(mesh, one)

    def boundaries(self, lines: Iterable[Points], kind: str) -> None:
        """`kind` is wall, fence or hedge."""
        mesh = self._kits["Walls"]
        for line in (np.asarray(line, float) for line in lines):
            if kind == "hedge":
                self._hedges.append(line)
            elif kind == "fence":
                boundaries.fence(mesh, line, self._rng)
            else:
                boundaries.wall(mesh, line, choose_materials(self._style, Random(0)), self._rng)

    def models(self, streets: Points | None = None, leafiness: float = 1.0) -> dict[str, Model]:
        """By name, leaving out those with nothing in them. `streets` and `leafiness` are for `boundaries.hedges`."""
        models = {name: mesh.model() for name, mesh in self._kits.items()}
        if self._hedges:
            models["Hedges"] = boundaries.hedges(self._hedges, self._ground, streets, leafiness, self._rng)
        return {name: model for name, model in models.items() if model}
