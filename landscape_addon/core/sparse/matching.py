"""The best atom for each patch of a terrain, by all layers at once (Argudo 2018, section 5.1.3).

Every layer's similarity is minus half a squared distance, so their weighted sum is one matrix product. Its sign is
kept, so no atom is turned upside down: valleys, and what grows in them, go only to valleys.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..common.types import Array, Grid
from ..grid.filters import gradient
from ..grid.resample import resample
from ..model.library import Exemplar
from . import features
from .dictionary import Dictionary
from .features import Sampler, shapes
from .patches import lattice

_GROUP = 2048
"""A patch tries about this many atoms: one group of a larger dictionary, drawn by its place.

Atoms that overlap on their exemplar share a group, so that no one knoll can turn up all over an even slope.
"""
_JITTER = 0.5
"""The random change to a patch's shape. Without it an even slope would take the same atom again and again."""
_SCORES = 2**20
"""The inner products that are held in memory at a time."""
_LEVEL = 1e-4
"""A slope below which ground has no shape to speak of."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Criteria:
    """The layers that patches are matched by, and each one's weight. The shape has weight 1."""

    slope: float = 0.3
    context: float = 0.1
    altitude: float = 0.0
    heights: tuple[float, float] = (0.0, 1.0)
    """The terrain's heights that stand for each exemplar's lowest and highest."""
    drainage: float = 0.0
    sunlight: float = 0.0
    latitude: float = 45.0
    painted: float = 1.0
    classes: Mapping[str, Grid] = field(default_factory=dict)
    """Maps on the terrain's grid, to be compared with the exemplars' maps of the same names."""
    density: Grid | None = None
    """From 0 to 1, to be compared with the sum of the exemplars' maps that are `counted`."""
    counted: Sequence[str] = ()
    seed: int = 0


@dataclass(frozen=True, eq=False)
class Matches:
    """By the lattice's row and column."""

    atoms: Array
    gains: Grid
    """What brings the atom's relief to the patch's."""


class Matcher:
    """A dictionary's atoms, measured by some criteria."""

    def __init__(self, dictionary: Dictionary, criteria: Criteria) -> None:
        self.dictionary, self.criteria = dictionary, criteria
        for name in (*criteria.classes, *criteria.counted):
            dictionary.layer(name)
        totals = (sum(one.maps[name] for name in criteria.counted) for one in dictionary.exemplars)
        self._densest = max(float(np.quantile(total, 0.99)) for total in totals) or 1.0
        rows = dictionary.measured(self._of_exemplar)
        rises, slopes = rows[:, 0], rows[:, 1]
        self._usual_slope = float(np.median(slopes[slopes > _LEVEL])) if (slopes > _LEVEL).any() else 1.0
        # What little detail lies on a plain must not be blown up to fit a mountain.
        self._rises = rises * np.maximum(0.2 * self._usual_slope / np.maximum(slopes, 1e-20), 1) + np.float32(1e-20)
        self._rises[slopes <= _LEVEL] = np.inf
        self._slopes, self._roughness = slopes.copy(), dictionary.measured(_roughness)
        atoms = self._comparable(rows)
        atoms[:, 0] = -0.5 * np.einsum("ij,ij->i", atoms[:, 1:], atoms[:, 1:])
        which, *place, _ = dictionary.anchors.T.astype(np.int64)
        down, across = np.array(place) // (dictionary.radius * dictionary.factor)
        order = np.argsort(_hashed(down, across + 7919 * which, 0), kind="stable")
        groups = np.array_split(order, max(len(atoms) // _GROUP, 1))
        self._groups = [(group, np.ascontiguousarray(atoms[group].T)) for group in groups]
        size = shapes(np.zeros((1, 2 * dictionary.radius, 2 * dictionary.radius), np.float32)).shape[1]
        jitters = np.random.default_rng(criteria.seed).standard_normal((4099, size))
        self._jitters = (jitters * _JITTER / np.sqrt(size)).astype(np.float32)

    def match(
        self,
        heights: Grid,
        cell_size: float,
        *,
        cover: Grid | None = None,
        origin: tuple[int, int] = (0, 0),
        progress: Callable[[float], None] = lambda fraction: None,
    ) -> Matches:
        """Patches that have none of `cover` get the gain 0. `origin` is the first patch's place on a larger lattice."""
        criteria, radius = self.criteria, self.dictionary.radius
        shape = lattice(heights.shape, radius)
        rows, cols = np.indices(shape).reshape(2, -1)
        sampler = Sampler(rows * radius, cols * radius, np.zeros_like(rows), radius)
        guides = _guides(list(criteria.classes.values()), criteria.density)
        patches = self._comparable(self._measures(heights, cell_size, sampler, criteria.heights, guides, cover))
        rises = patches[:, 0].copy()
        draws = _hashed(rows + origin[0], cols + origin[1], criteria.seed)
        patches[:, 0] = 1
        patches[:, 2 : 2 + self._jitters.shape[1]] += self._jitters[draws % len(self._jitters)]
        groups = (draws >> 16) % len(self._groups)
        if cover is not None:
            groups[~sampler.blocks(cover, 1, 2 * radius + 2, sloping=False).any(axis=(1, 2))] = -1
        atoms = np.zeros(len(patches), np.int64)
        for group, (numbers, tried) in enumerate(self._groups):
            members, stride = np.flatnonzero(groups == group), max(_SCORES // tried.shape[1], 1)
            for start in range(0, len(members), stride):
                progress((group + start / len(members)) / len(self._groups))
                some = members[start : start + stride]
                atoms[some] = numbers[(patches[some] @ tried).argmax(axis=1)]
        # On steeper ground the detail grows too, but only until it is as steep as that ground.
        steeper = rises / cell_size / np.maximum(self._slopes[atoms], _LEVEL)
        allowed = np.maximum(rises / cell_size / np.maximum(self._roughness[atoms], _LEVEL), 1)
        gains = rises / self._rises[atoms] * allowed / np.maximum(steeper, allowed) * (groups >= 0)
        return Matches(atoms.reshape(shape), gains.astype(np.float32).reshape(shape))

    def _of_exemplar(self, one: Exemplar, sampler: Sampler) -> Grid:
        criteria, density = self.criteria, None
        if criteria.density is not None:
            density = np.clip(sum(one.maps[name] for name in criteria.counted) / np.float32(self._densest), 0, 1)
        guides = _guides([one.maps[name] for name in criteria.classes], density)
        span = float(one.heights.min()), float(one.heights.max())
        return self._measures(one.heights, one.cell_size * sampler.factor, sampler, span, guides, None)

    def _measures(
        self,
        heights: Grid,
        cell_size: float,
        sampler: Sampler,
        span: tuple[float, float],
        guides: Sequence[Grid],
        cover: Grid | None,
    ) -> Grid:
        """For each patch its rise, its slope, its shape, and then the other layers times the roots of their weights."""
        criteria, radius = self.criteria, sampler.radius
        ground = sampler.blocks(heights, 1, 2 * radius)
        shape = shapes(ground)
        rises = np.linalg.norm(shape, axis=1, keepdims=True)
        if cover is not None:
            shown = np.square(sampler.blocks(cover, 1, 2 * radius, sloping=False))
            most = shown.max(axis=(1, 2))
            partial = np.flatnonzero(shown.min(axis=(1, 2)) < most)
            if len(partial):
                shape[partial] = shapes(ground[partial], cover=shown[partial] / most[partial, None, None])
        parts = [rises, rises / cell_size, _direction(shape, cell_size)]
        if criteria.context:
            parts.append(
                criteria.context**0.5 * _direction(shapes(sampler.blocks(heights, radius, 6), size=10), cell_size)
            )
        if criteria.altitude:
            level = (sampler.blocks(heights, radius, 2).mean(axis=(1, 2)) - span[0]) / max(span[1] - span[0], 1e-6)
            parts.append(3 * criteria.altitude**0.5 * np.clip(level, 0, 1)[:, None])
        if criteria.drainage or criteria.sunlight:
            grid = heights.shape[0], heights.shape[1]
            coarse = resample(heights, (grid[0] // sampler.factor, grid[1] // sampler.factor))
            if criteria.drainage:
                parts.append(4 * criteria.drainage**0.5 * sampler.pattern(resample(features.drainage(coarse), grid)))
            if criteria.sunlight:
                light = features.sunlight(coarse, cell_size, criteria.latitude)
                parts.append(3 * criteria.sunlight**0.5 * sampler.pattern(resample(light, grid)))
        parts += [2 * criteria.painted**0.5 * sampler.pattern(guide) for guide in guides]
        return np.hstack(parts, dtype=np.float32)

    def _comparable(self, rows: Grid) -> Grid:
        """With the slope bounded, so that ground steeper than any atom still has several to choose from."""
        rows[:, 1] = 3 * self.criteria.slope**0.5 * rows[:, 1] / (rows[:, 1] + self._usual_slope)
        return rows


def _roughness(one: Exemplar, sampler: Sampler) -> Grid:
    """Each atom's typical slope on the fine cells."""
    east, north = gradient(one.heights, one.cell_size)
    return np.sqrt(np.maximum(sampler.blocks(east**2 + north**2, sampler.radius, 1, sloping=False).ravel(), 0))


def _direction(shape: Grid, cell_size: float) -> Grid:
    return shape / (np.linalg.norm(shape, axis=1, keepdims=True) + np.float32(_LEVEL * cell_size))


def _guides(classes: Sequence[Grid], density: Grid | None) -> list[Grid]:
    """The classes as a vector of length 1 at each cell, with one more for what none of them claims; and the density."""
    shares = [np.clip(one, 0, 1) for one in classes]
    if shares:
        shares.append(np.maximum(1 - sum(shares, np.float32(0)), 0))
    length = np.sqrt(sum(share**2 for share in shares))
    return [share / length for share in shares] + ([] if density is None else [np.clip(density, 0, 1) * 1.5])


def _hashed(rows: Array, cols: Array, seed: int) -> Array:
    key = (rows * 501_125_321 + cols * 1_136_930_381 + seed * 1_720_413_743).astype(np.uint32)
    for factor in 0x7FEB352D, 0x846CA68B:
        key = (key ^ (key >> 16)) * np.uint32(factor)
    return (key ^ (key >> 16)).astype(np.int64)
