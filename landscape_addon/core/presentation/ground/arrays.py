"""The ground's material computed on arrays, at points some way apart.

A pattern too fine to be seen at that spacing is replaced by its mean. Its spread is carried through the arithmetic,
and widens each threshold that the pattern would have frayed. Relief and gloss are left out.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ...common.types import Array
from ...formats.color_maps import COLOR_MAPS
from . import material, perlin
from .inputs import COLORS, NUMBERS
from .operations import Bump, Cells, Function, Gloss, Noise, Ramp, Tilt, Triple

_FINEST = 1.4
"""The smallest pattern that is shown, in spacings of the points."""
_RAMP_WIDENING = 5
"""A smoothstep of half-width h is the distribution function of a variable with a variance of h² over this."""
_UNIFORM_SPREAD, _SINE_SPREAD = 12**-0.5, 2**-0.5
_CELL_DISTANCE, _BLOCK_DISTANCE, _EDGE_DISTANCE, _EDGE_SPREAD = 0.31, 0.4, 0.16, 0.11
"""The means of Blender's Voronoi Texture node, and one spread, in cells."""
_CELLS_AS_NOISE, _CELL_CONTRAST = Noise(0.64, 2, 0.45), 1.35
"""The noise that stands in for the distances in cells of 1 m."""
_UNDER = "under"
"""Stands for the natural layers under roads and fields."""
_FUNCTIONS: dict[str, Any] = {
    "ABSOLUTE": np.abs,
    "COSINE": np.cos,
    "FLOOR": np.floor,
    "MAXIMUM": np.maximum,
    "MINIMUM": np.minimum,
    "ROUND": np.rint,
    "SINE": np.sin,
}


@dataclass(frozen=True, eq=False)
class Number:
    """A number at each point, or one for all."""

    mean: Any
    unseen: Mapping[object, Any] = field(default_factory=dict)
    """By each pattern that is too fine, the standard deviation that it adds, with its sign."""

    def __add__(self, other: Any) -> Number:
        other = _number(other)
        return Number(self.mean + other.mean, _summed(self.unseen, other.unseen))

    def __sub__(self, other: Any) -> Number:
        other = _number(other)
        return Number(self.mean - other.mean, _summed(self.unseen, other._unseen_times(-1)))

    def __rsub__(self, other: Any) -> Number:
        return _number(other) - self

    def __mul__(self, other: Any) -> Number:
        other = _number(other)
        return Number(self.mean * other.mean, _summed(self._unseen_times(other.mean), other._unseen_times(self.mean)))

    def __truediv__(self, other: Any) -> Number:
        return self * (1 / _number(other).mean)

    __radd__, __rmul__ = __add__, __mul__

    def _unseen_times(self, factor: Any) -> dict[object, Any]:
        return {pattern: spread * factor for pattern, spread in self.unseen.items()}


@dataclass(frozen=True, eq=False)
class Bands:
    """A colour, a vector or a surface."""

    values: Array
    """Three rows, with a column for each point or one for all."""
    layers: str | tuple[Any, Bands, Bands] | None = None
    """The layer that it is, or the share and the two things that it was mixed from."""
    spread: float = 0.0
    """Of each band, by a pattern that is too fine."""

    def shares(self) -> dict[str, Any]:
        """By layer. They sum to 1."""
        shares: dict[str, Any] = defaultdict(float)
        waiting: list[tuple[Any, Any]] = [(1.0, self.layers)]
        while waiting:
            weight, layers = waiting.pop()
            if isinstance(layers, str):
                shares[layers] = shares[layers] + weight
            else:
                share, first, second = layers
                waiting += (weight * (1 - share), first.layers), (weight * share, second.layers)
        return shares


@dataclass(frozen=True)
class _Cell:
    """Blender's cells are not reproduced, only their statistics."""

    distance: Number
    place: Bands

    def random(self) -> Bands:
        return Bands(np.full((3, 1), 0.5, np.float32), spread=_UNIFORM_SPREAD)

    def centre(self) -> Bands:
        return self.place

    def to_edge(self) -> Number:
        return Number(_EDGE_DISTANCE, {object(): _EDGE_SPREAD})


class SampledGround:
    """The ground at `places`, whose three rows are x, y and z. `maps` gives a map's values there, or 0."""

    def __init__(
        self, places: Array, slopes: Array, maps: Callable[[str], Any], look: Mapping[str, Any], spacing: float
    ) -> None:
        maps, self._count = cache(maps), len(slopes)
        ops = ArrayOperations(places, slopes, maps, look, spacing)
        self._natural = material.natural(ops, ops.vector(*map(ops.map, COLOR_MAPS)))
        # Roads and fields cover little ground, so they are computed only where they are.
        self._used = used = np.flatnonzero(maps("road") + maps("field"))
        ops = ArrayOperations(places[:, used], slopes[used], lambda name: self._all(maps(name))[used], look, spacing)
        self._land_use = material.land_use(ops, Bands(self._all(self._natural.values)[:, used], _UNDER))

    def colors(self) -> Array:
        """Linear, with a row for each band."""
        colors = self._all(self._natural.values).copy()
        colors[:, self._used] = self._land_use.values
        return np.clip(colors, 0, 1, out=colors)

    def shares(self) -> Array:
        """A row for each of `material.LAYERS`. They sum to 1."""
        natural, laid = self._natural.shares(), self._land_use.shares()
        shares = np.array([self._all(natural[name]) for name in material.LAYERS], np.float32)
        for row, name in zip(shares, material.LAYERS, strict=True):
            row[self._used] = row[self._used] * laid[_UNDER] + laid[name]
        return shares

    def _all(self, values: Any) -> Array:
        """With a value for each place, where there is one for all."""
        return np.broadcast_to(values, (*np.shape(values)[:-1], self._count))


class ArrayOperations:
    """See `operations.Operations`."""

    def __init__(
        self, places: Array, slopes: Array, maps: Callable[[str], Any], look: Mapping[str, Any], spacing: float
    ) -> None:
        self.place, self.slope = Bands(places.astype(np.float32, copy=False)), Number(slopes)
        self.look: Mapping[str, Any] = {
            **{key: _bands(tuple(look[key])) for key in COLORS},
            **{key: Number(float(look[key])) for key in NUMBERS},
        }
        self._maps, self._finest = maps, _FINEST * spacing

    def map(self, name: str) -> Number:
        return Number(self._maps(name))

    def math(self, function: Function, *values: Any) -> Number:
        if function == "MULTIPLY_ADD":
            return _number(values[0]) * values[1] + values[2]
        return Number(_single(_FUNCTIONS[function](*(_number(value).mean for value in values))))

    def ramp(self, ramp: Ramp, value: Any) -> Number:
        value = _number(value)
        variance = sum(spread * spread for spread in value.unseen.values())
        width = ((ramp.high - ramp.low) ** 2 + 4 * _RAMP_WIDENING * variance) ** 0.5
        along = _single(np.clip((value.mean - ((ramp.low + ramp.high) / 2 - width / 2)) / width, 0, 1))
        smooth = along * along * (3 - 2 * along)
        return Number(smooth if (ramp.start, ramp.end) == (0, 1) else ramp.start + smooth * (ramp.end - ramp.start))

    def less(self, value: Any, limit: Any) -> Number:
        return self.ramp(Ramp(0, 1e-6), _number(limit) - value)

    def vector(self, x: Any, y: Any, z: Any) -> Bands:
        rows = np.broadcast_arrays(*(np.atleast_1d(_number(value).mean) for value in (x, y, z)))
        return Bands(np.array(rows, np.float32))

    def axes(self, vector: Any) -> tuple[Number, Number, Number]:
        vector = _bands(vector)
        x, y, z = (Number(row, {object(): vector.spread} if vector.spread else {}) for row in vector.values)
        return x, y, z

    def moved(self, place: Any, direction: Any, amount: Any) -> Bands:
        return Bands(_bands(place).values + _bands(direction).values * _number(amount).mean)

    def stretched(self, place: Any, scale: Triple, turn: Triple = (0, 0, 0)) -> Bands:
        matrix = (Rotation.from_euler("xyz", turn).as_matrix() * scale).astype(np.float32)
        return Bands(np.einsum("ij,jk->ik", matrix, _bands(place).values))

    def mix(self, share: Any, first: Any, second: Any) -> Bands:
        share, first, second = _single(np.clip(_number(share).mean, 0, 1)), _bands(first), _bands(second)
        if not np.any(share):
            return first
        layers = (share, first, second) if first.layers and second.layers else first.layers
        values = (second.values - first.values) * share
        values += first.values
        return Bands(values, layers, min(first.spread, second.spread))

    def shade(self, color: Any, factor: Any) -> Bands:
        color = _bands(color)
        times = _bands(factor).values if isinstance(factor, Bands | tuple) else _number(factor).mean
        return Bands(color.values * times, color.layers)

    def noise(self, pattern: Noise, place: Any) -> Number:
        if pattern.dimensions == 1:  # its place is not in metres
            values, spread = perlin.noise(np.atleast_2d(_number(place).mean), pattern, 0.0)
        else:
            values, spread = perlin.noise(place.values[: pattern.dimensions], pattern, self._finest)
        return Number(values, {object(): spread} if spread else {})

    def cells(self, pattern: Cells, place: Any) -> _Cell:
        noise = _CELLS_AS_NOISE._replace(size=_CELLS_AS_NOISE.size * pattern.size, dimensions=2 + pattern.blocks)
        mean = _BLOCK_DISTANCE if pattern.blocks else _CELL_DISTANCE
        return _Cell(self.noise(noise, place) * _CELL_CONTRAST + mean, place)

    def random(self, seed: Any) -> Bands:
        return Bands(perlin.white_noise(np.atleast_1d(_number(seed).mean)))

    def wave(self, phase: Any, frequency: Any) -> Number:
        shown = np.asarray(_number(frequency).mean * 2 * self._finest < 1, np.float32)
        return Number(np.sin(_number(phase).mean) * shown, {object(): _SINE_SPREAD * (1 - shown)})

    def layer(self, name: str, color: Any) -> Bands:
        return Bands(_bands(color).values, name)

    def surface(self, color: Any, *relief: Bump | Tilt, gloss: Gloss | None = None) -> Bands:
        return _bands(color)

    def cover(self, under: Bands, share: Any, over: Callable[[], Bands]) -> Bands:
        return self.mix(share, under, over()) if np.any(_number(share).mean) else under

    def simplified(self, seen: Bands, plain: Callable[[], Bands]) -> Bands:
        return seen

    def group(self, name: str, build: Callable[[], Any]) -> Any:
        return build()

    def named(self, name: str, value: Any) -> Any:
        return value


def _number(value: Any) -> Number:
    return value if isinstance(value, Number) else Number(value)


def _bands(value: Any) -> Bands:
    return value if isinstance(value, Bands) else Bands(np.array(value, np.float32)[:, None])


def _single(value: Any) -> Any:
    """A lone number as Python's, since numpy's would make arrays of double precision."""
    return value if np.ndim(value) else float(value)


def _summed(first: Mapping[object, Any], second: Mapping[object, Any]) -> dict[object, Any]:
    return {**first, **second, **{pattern: first[pattern] + second[pattern] for pattern in first if pattern in second}}
