"""What all layers read: the look, the maps, and a few noises that they share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeAlias

from ...model.maps import SCREE, WET
from .operations import Noise, Operations, Ramp, Value

Weights: TypeAlias = Mapping[str, float]
"""How much of each shared noise, or else of the map of that name, goes into a sum."""

COLORS = ("rock", "dark_rock", "scree", "soil", "grass", "dry_grass", "sand")
NUMBERS = ("vegetation", "rock_slope", "strata", "sandiness", "snow_line", "grass_line", "sea_level", "relief")
"""With `COLORS`, the keys of a world's look that the material reads."""

_NOISES = {
    "broad": Noise(520, 4, 0.62),
    "patchy": Noise(34, 5, 0.74, dimensions=3),
    "clumps": Noise(4.5, 3, 0.7),
    "grain": Noise(0.8, 6, 0.88),
}
_RAGGED_SLOPE = {"patchy": 42, "grain": 4, "convexity": 7}  # degrees
_RAGGED_LINE = {"broad": 0.3, "patchy": 0.16}  # shares of the relief
_ALPINE = Ramp(-0.12, 0.1)  # shares of the relief above the grass line
_LOOSE = Ramp(0.0, 2.0)  # metres of debris in the map `scree`
_DARKENING = Ramp(0.6, 1.0, 1.0, 0.55)  # brightness, by the map `wet`


class Inputs:
    def __init__(self, ops: Operations, noises: Mapping[str, Noise]) -> None:
        self.ops, self.look = ops, ops.look
        self.height = ops.named("height", ops.axes(ops.place)[2])
        self.noises = {name: ops.named(name, ops.noise(pattern, ops.place)) for name, pattern in noises.items()}

    def sum(self, weights: Weights, start: Value = 0.0) -> Value:
        for name, weight in weights.items():
            term = self.noises[name] if name in self.noises else self.ops.map(name)
            start = self.ops.math("MULTIPLY_ADD", term, weight, start)
        return start

    def factor(self, weights: Weights) -> Value:
        """Around 1."""
        return self.sum(weights, 1.0)


class Ground(Inputs):
    """The inputs of the natural layers."""

    def __init__(self, ops: Operations) -> None:
        super().__init__(ops, _NOISES)
        self.steepness = ops.named("steepness", self.sum(_RAGGED_SLOPE, ops.slope))
        """The slope in degrees, with ragged contours, and more on crests."""
        self.alpine = ops.named("alpine", ops.ramp(_ALPINE, self.above("grass_line")))
        """1 above the grass."""
        self.loose = ops.named("loose", ops.ramp(_LOOSE, ops.map(SCREE)))
        """1 where erosion has left deep debris."""
        self.wet_shade = ops.named("wet_shade", ops.ramp(_DARKENING, ops.map(WET)))
        """Below 1 where water darkens the ground."""

    def above(self, line: str, ragged: Weights = _RAGGED_LINE) -> Value:
        """How far above one of the look's heights, as a share of the relief."""
        return self.sum(ragged, (self.height - self.look[line]) / self.look["relief"])
