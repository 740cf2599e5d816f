"""What covers the ground, and in what colour: the rules of `scene/materials/ground.py` and `land_use.py`, on arrays.

Patterns finer than a pixel are replaced by their mean, and widen the thresholds that they would have frayed.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

from ..common.types import Array, Grid
from ..formats.color_maps import COLOR_MAPS
from ..grid.filters import gradient, smoothstep
from ..model.world import World
from ..presentation.display import for_display
from ..village.presets import CROPS, HEADINGS
from .lattice import Lattice
from .noise import line_noise, noise

LAYERS = ("grass", "soil", "scree", "rock", "sand", "snow", "road", "field")
_MAPS = ("convexity", "flow", "sediment", "scree", "wet", "water", "forest", "snowless", "road", "paving", "field")
_RISES = (".east", ".north")


def ready(world: World) -> World:
    """With the look and the maps that the ground material reads, each at its own resolution."""
    terrain, shown = world.terrain, for_display(replace(world, maps={}))
    # A vertex's normal is the mean of the four faces round it.
    pairs = zip(_RISES, gradient(terrain.heights, terrain.cell_size), strict=True)
    rises = {name: ndimage.correlate1d(rise, [0.25, 0.5, 0.25], axis) for axis, (name, rise) in enumerate(pairs)}
    return replace(world, look=shown.look, maps={**shown.maps, **world.maps, **rises})


def _tint(*bands: float) -> Array:
    return np.array(bands, np.float32)[:, None, None]


def _mix(share: Any, first: Any, second: Any) -> Array:
    return first + (second - first) * share


def _step(low: float, high: float, values: Any) -> Grid:
    return np.asarray(smoothstep(low, high, values), np.float32)


class Cover:
    """Of a lattice on a world that is `ready`. Colours are linear, with the bands first."""

    def __init__(self, lattice: Lattice, heights: Grid, east: Grid, north: Grid) -> None:
        self.lattice, self.heights, self.look = lattice, heights, lattice.world.look
        self.map = {name: lattice.map(name) for name in _MAPS}
        rise, fine = np.hypot(*map(lattice.map, _RISES)), lattice.in_split_cells()
        rise.flat[fine] = np.hypot(east.flat[fine], north.flat[fine])
        self.slope = np.degrees(np.arctan(rise))
        self.broad = self._noise(520, 4, 0.62)[0]
        self.patchy, patchy = self._noise(34, 5, 0.74, solid=True)
        self.clumps, clumps = self._noise(4.5, 3, 0.7)
        self.grain, grain = self._noise(0.8, 6, 0.88)
        self._unseen = np.array([patchy, grain, clumps])
        self.steepness = self.slope + self.patchy * 42 + self.grain * 4 + self.map["convexity"] * 7
        self.alpine = _step(-0.12, 0.1, self._above("grass_line"))
        self.shares = self._shares()

    def _noise(self, size: float, detail: int, roughness: float, *, solid: bool = False) -> tuple[Grid, float]:
        lattice, heights = self.lattice, self.heights if solid else None
        return noise(lattice.xs, lattice.ys, heights, size, detail, roughness, 1.4 * max(lattice.spacing))

    def _frayed(self, low: float, high: float, values: Any, patchy: float, grain: float = 0, clumps: float = 0) -> Grid:
        """A threshold on values that hold so much of each noise."""
        spread = float(np.linalg.norm(self._unseen * [patchy, grain, clumps]))
        middle, half = (low + high) / 2, (((high - low) / 2) ** 2 + 5 * spread**2) ** 0.5
        return _step(middle - half, middle + half, values)

    def _above(self, line: str) -> Grid:
        above = (self.heights - np.float32(self.look[line])) / np.float32(self.look["relief"])
        return above + self.broad * 0.3 + self.patchy * 0.16

    def _shares(self) -> dict[str, Grid]:
        """They sum to 1."""
        shares, left = dict.fromkeys(LAYERS, np.zeros_like(self.heights)), np.ones_like(self.heights)
        for name, cover in self._from_the_top():
            shares[name], left = shares[name] + left * cover, left * (1 - cover)
        return shares

    def _from_the_top(self) -> Iterator[tuple[str, Any]]:
        look, maps, slope = self.look, self.map, self.slope
        broad, patchy, grain = self.broad, self.patchy, self.grain
        if "road" in self.lattice.world.maps:
            snowed = _step(-20, 20, self.heights - np.float32(look["snow_line"]))
            yield "road", _step(0.38, 0.64, maps["road"] + maps["paving"] * 0.16) * (1 - snowed * 0.7)
            yield "field", _step(0.46, 0.56, maps["field"]) * (1 - snowed)
        lying = self._above("snow_line") - maps["convexity"] * 0.14
        holds = 1 - self._frayed(45, 50, self.steepness - _step(0, 0.3, lying) * 12, 42, 4)
        yield "snow", self._frayed(-0.008, 0.012, lying, 0.16) * holds * (1 - maps["snowless"]) * (1 - maps["water"])
        loose, over = _step(0, 2, maps["scree"]), self.steepness - look["rock_slope"]
        yield "rock", self._frayed(-2, 2, over + self.alpine * 7 - loose * 7, 42, 4)
        shore = (self.heights - np.float32(look["sea_level"])) / np.float32(look["relief"])
        shore += patchy * 0.012 + broad * 0.03 + slope * 0.0001
        drift = look["sandiness"] * (1 + _step(0.2, 3.0, maps["sediment"])) + (patchy + broad) * 0.5
        yield "sand", np.maximum(1 - _step(0.002, 0.009, shore), self._frayed(0.45, 0.75, drift, 0.5))
        yield "scree", _step(0.62, 0.84, maps["wet"] * (1 + patchy * 1.1 + grain * 0.6))
        bank = _step(0.3, 0.75, maps["wet"] * (1 + patchy * 1.6 + grain * 0.7))
        yield "scree", bank * 0.45
        yield "soil", bank * 0.55 / (1 - bank * 0.45)
        stony = self._frayed(-6, 1, over, 42, 4) * 0.6 + _step(0.3, 0.65, maps["flow"]) * _step(14, 32, slope) * 0.55
        stony += loose * (0.2 + _step(15, 32, slope) * 0.42) + self.alpine * 0.9
        yield "scree", self._frayed(0.52, 0.64, stony + patchy * 1.1 + (grain - self.clumps) * 0.7, 1.1, 0.7, 0.7)
        moisture = maps["flow"] * 0.3 - maps["convexity"] * 0.12 + maps["wet"] * 0.5
        luck = look["vegetation"] + patchy * 1.2 + grain * 0.7 + broad * 0.6 + moisture - slope * 0.003
        yield "grass", self._frayed(0.44, 0.62, luck, 1.2, 0.7) * _step(0, 0.1, look["vegetation"])
        yield "soil", 1

    def color(self) -> Array:
        shares, maps, broad, patchy, grain = self.shares, self.map, self.broad, self.patchy, self.grain
        soaked = 1 - _step(0.6, 1, maps["wet"]) * 0.45
        stones = 0.52 * (1 + grain * 2 + self.clumps * 1.8 + patchy - maps["flow"] * 0.5)
        color = self._own("soil") * (shares["soil"] * (1 + patchy * 0.9 + grain * 1.1 + broad * 0.4))
        color += self._own("scree") * (shares["scree"] * _mix(_step(0.62, 0.84, maps["wet"]), stones, 0.68))
        color += self._own("sand") * (shares["sand"] * (1 + broad * 0.6 + patchy * 0.25 + grain * 0.3))
        color += self._grass() * shares["grass"] + self._rock() * (shares["rock"] * soaked)
        color = color * soaked + _tint(0.84, 0.86, 0.9) * shares["snow"]
        if COLOR_MAPS[0] in self.lattice.world.maps:
            picture = np.stack([np.broadcast_to(self.lattice.map(name), self.heights.shape) for name in COLOR_MAPS])
            shade = (1 + grain + self.clumps * 0.5) * soaked * (1 - shares["road"] - shares["field"])
            color = _mix(_step(0, 0.003, picture.sum(axis=0)), color, picture * shade)
        if "road" in self.lattice.world.maps:
            color += self._road() * shares["road"] + self._field() * shares["field"]
        return np.clip(color, 0, 1)

    def _own(self, name: str) -> Array:
        return _tint(*self.look[name])

    def _grass(self) -> Array:
        maps, grass = self.map, self._own("grass")
        dry = self.broad * 2 + self.patchy * 2.4 + self.grain * 0.7 + self.alpine * 0.6
        dry += maps["convexity"] * 0.3 - maps["flow"] * 0.5 - maps["wet"] * 0.6
        color = _mix(self._frayed(-0.6, 0.6, dry, 2.4, 0.7), grass, self._own("dry_grass"))
        tussocks = self._frayed(0.02, 0.18, self.clumps - self.patchy * 0.5, 0.5, 0, 1)
        color = _mix(tussocks * 0.7, color, grass * _tint(0.55, 0.62, 0.6))
        floor = _mix(0.4, grass, self._own("soil")) * 0.55
        return _mix(_step(0.2, 0.9, maps["forest"]), color, floor) * (1 + self.grain * 2.2)

    def _rock(self) -> Array:
        """A plain noise stands in for the facets."""
        look = self.look
        bed = self.heights / np.float32(look["relief"]) + self.broad * 0.035 + self.patchy * 0.004
        weathering = self._noise(70, 2, 0.45, solid=True)[0] * 1.7 + self.patchy * 1.1
        tone = line_noise(bed, 0.09, 5, 0.75) * (look["strata"] * 2.4) + weathering * (1.1 - look["strata"] * 0.65)
        color = _mix(_step(-0.42, 0.5, tone + self.map["convexity"] * 0.12), self._own("dark_rock"), self._own("rock"))
        color = _mix(_step(0, 0.3, self.broad - self.patchy * 0.6) * 0.35, color, self._own("soil"))
        return color * (0.91 + self.clumps * 1.5)

    def _road(self) -> Array:
        soil, scree = self._own("soil"), self._own("scree")
        track = _mix(0.7, soil, _mix(0.55, soil, scree) * _tint(1.3, 1.17, 0.98))
        cobbles = _mix(0.3, _mix(0.5, scree, _tint(0.19, 0.17, 0.145)), soil) * 0.85
        return _mix(_step(0.45, 0.55, self.map["paving"]), track, cobbles)

    def _field(self) -> Array:
        grass, soil, dry = self._own("grass"), self._own("soil"), self._own("dry_grass")
        lush, earth, straw = grass * _tint(1.35, 1.4, 1.05), soil * _tint(0.8, 0.7, 0.66), _tint(0.315, 0.245, 0.072)
        leafy = _mix(0.5, lush, _tint(0.05, 0.12, 0.045))
        crops = {
            "meadow": _mix(0.25, lush, dry),
            "wheat": straw * 0.88,
            "plough": earth * 0.92,
            "greens": _mix(0.42, leafy, earth),
            "hay": _mix(0.33, dry, straw),
            "orchard": _mix(0.47, lush, grass),
            "garden": _mix(0.55, leafy, earth),
        }
        code = np.rint(np.broadcast_to(self.lattice.map("crop"), self.heights.shape) * HEADINGS).astype(int)
        colors = np.hstack([crops[name][:, 0] for name in CROPS]).take(code // HEADINGS, axis=1, mode="clip")
        return colors * (0.85 + (code * 0.618 % 1).astype(np.float32) * 0.3 + self._noise(38, 2, 0.6)[0] * 0.6)
