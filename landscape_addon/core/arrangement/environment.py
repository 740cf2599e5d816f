"""The environment of an arrangement: maps, distances to lines, and where nothing may be placed."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..common.errors import LandscapeError
from ..common.types import Array, Mask, Points
from ..grid.resample import sample
from .colors import Color
from .layout import Kind, lattice

Field = Callable[[Points], Array]
CLEARANCE = 0.5
"""The share of its footprint that an instance keeps clear of water and roads."""


def area_inside(outlines: Sequence[Points]) -> Any:
    """A shapely area. An outline may cross itself, as a lasso does."""
    loops = [shapely.Polygon(line[:, :2]) for line in outlines if len(line) > 2]
    area = shapely.union_all(shapely.make_valid(np.array(loops, object), method="structure", keep_collapsed=False))
    if not area.area > 0:
        raise LandscapeError("the outline encloses no ground")
    shapely.prepare(area)
    return area


@dataclass(frozen=True, eq=False)
class Region:
    """A weighted region. `cover` runs from 0 to 1, and is 0 outside the box from `low` to `high`."""

    low: Array
    high: Array
    weight: Field = lambda places: np.ones(len(places))

    @classmethod
    def inside(cls, area: Any) -> Region:
        low, high = np.reshape(area.bounds, (2, 2))
        return cls(low, high, lambda places: shapely.intersects_xy(area, places[:, 0], places[:, 1]))

    def cover(self, places: Points) -> Array:
        x, y = places[:, 0], places[:, 1]
        boxed = np.flatnonzero((x >= self.low[0]) & (x <= self.high[0]) & (y >= self.low[1]) & (y <= self.high[1]))
        cover = np.zeros(len(places))
        cover[boxed] = self.weight(places[boxed])
        return cover

    def times(self, weight: Field) -> Region:
        return replace(self, weight=lambda places: self.weight(places) * weight(places))

    def intersection(self, other: Region) -> Region:
        return Region(
            np.maximum(self.low, other.low), np.minimum(self.high, other.high), self.times(other.weight).weight
        )

    def samples(self, side: int = 96) -> tuple[Points, Array]:
        """Places spread over it, and the square metres that each stands for."""
        step = np.maximum(self.high - self.low, 0) / side
        places = lattice(self.low, step, (side, side))
        places += (np.random.default_rng(0).random(places.shape) - 0.5) * step
        cover = self.cover(places)
        return places[cover > 0], cover[cover > 0] * step.prod()


class Lines:
    """Finds the nearest place on some lines. Inside closed ones the distance runs from 0 to -100 at the deepest."""

    def __init__(self, lines: Sequence[Points], *, closed: bool = False) -> None:
        self.lines, self._closed = tuple(line[:, :2] for line in lines), closed

    @cached_property
    def _segments(self) -> tuple[Points, Points, Any]:
        lines = [shapely.LineString(np.vstack([line, line[:1]]) if self._closed else line) for line in self.lines]
        step = max(sum(line.length for line in lines) / 100_000, 2.0)
        dense = [shapely.get_coordinates(line.segmentize(step) if line.length else line) for line in lines]
        starts, spans = np.vstack([line[:-1] for line in dense]), np.vstack([np.diff(line, axis=0) for line in dense])
        return starts, spans, cKDTree(starts + spans / 2, balanced_tree=False, compact_nodes=False)

    @cached_property
    def _inner(self) -> tuple[Any, Array]:
        """A tree of the areas, and the depth of each."""
        areas = shapely.make_valid([shapely.Polygon(line) for line in self.lines], method="structure")
        depths = [shapely.maximum_inscribed_circle(area).length if area.area else 1.0 for area in areas]
        return shapely.STRtree(areas), np.maximum(depths, 1e-9)

    def offsets(self, places: Points, farthest: float = np.inf) -> Points:
        """The vector from each place to the nearest point on the lines; infinite beyond `farthest`."""
        starts, spans, tree = self._segments
        at = tree.query(places, distance_upper_bound=farthest + np.abs(spans).max())[1]
        near, offsets = at < len(starts), np.full((len(places), 2), np.inf)
        offset, span = places[near] - starts[at[near]], spans[at[near]]
        along = np.clip((offset * span).sum(axis=1) / ((span**2).sum(axis=1) + 1e-30), 0, 1)
        offsets[near] = span * along[:, None] - offset
        return offsets

    def distances(self, places: Points, farthest: float = np.inf) -> Array:
        if not self._closed:
            return np.hypot(*self.offsets(places, farthest).T)
        tree, depths = self._inner
        inside, area = tree.query(shapely.points(places), predicate="intersects")
        distances = np.hypot(*self.offsets(places, max(farthest, depths.max())).T)
        distances[inside] = -100 * distances[inside] / depths[area]
        return distances


@dataclass(frozen=True, eq=False)
class Environment:
    maps: Mapping[str, Field] = field(default_factory=dict)
    lines: Mapping[str, Lines] = field(default_factory=dict)
    is_clear: Callable[[Points, float], Mask] = lambda places, radius: np.ones(len(places), bool)
    """Which discs are on the terrain and off its water and roads."""

    @classmethod
    def of(cls, color: Color) -> Environment:
        """The ground that an example stood on."""
        low, high = color.window.min(axis=0), color.window.max(axis=0)

        def read(grid: Array, places: Points) -> Array:
            east, north = ((places - low) / (high - low)).T
            return sample(grid, (1 - north) * grid.shape[0] - 0.5, east * grid.shape[1] - 0.5)

        lines = {name: Lines(found, closed=name == "outline") for name, found in color.lines.items()}
        return cls({name: partial(read, grid) for name, grid in color.maps.items()}, lines)

    def has(self, name: str) -> bool:
        return name in self.lines or name in self.maps

    def measure(self, name: str, places: Points, farthest: float = np.inf) -> Array:
        return self.lines[name].distances(places, farthest) if name in self.lines else self.maps[name](places)

    def bearing(self, name: str, places: Points) -> Array:
        """Radians from east: towards a line, or down a map."""
        if name in self.lines:
            east, north = self.lines[name].offsets(places).T
        else:
            east, north = (self.maps[name](places - step) - self.maps[name](places + step) for step in 3 * np.eye(2))
        return np.arctan2(north, east)

    def allows(self, kind: Kind, places: Points, scale: float = 1.0) -> Mask:
        allowed = self.is_clear(places, CLEARANCE * kind.footprint * scale)
        return allowed & (self.maps["slope"](places) <= kind.max_slope) if "slope" in self.maps else allowed

    def with_lines(self, name: str, lines: Sequence[Points]) -> Environment:
        if not len(lines):
            return self
        earlier = self.lines[name].lines if name in self.lines else ()
        return replace(self, lines={**self.lines, name: Lines([*earlier, *lines], closed=name == "outline")})
