"""The value that steps hand on: the terrain and all that lies on it.

Units are metres, with x east, y north and z up from the terrain's centre. Worlds share arrays with the worlds that
they were made from, so nothing writes into an array that it was given.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .errors import LandscapeError, suggestion
from .grid.resample import fitted_shape, resample, sample
from .grid.types import Array, Grid, Mask, Points

MOST_SAMPLES = 8192
"""The most samples that a terrain has along a side."""


@dataclass(frozen=True)
class Georeference:
    """Where the terrain lies on Earth."""

    crs: str
    """As WKT; empty where the file gave coordinates but named no system."""
    bounds: tuple[float, float, float, float]
    """West, south, east and north edges, in the system's own units."""


@dataclass(frozen=True, eq=False)
class Terrain:
    """Heights on square cells, each sample at its cell's centre, row 0 in the north."""

    heights: Grid
    cell_size: float
    georeference: Georeference | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return self.heights.shape[0], self.heights.shape[1]

    @property
    def size(self) -> tuple[float, float]:
        """Metres from west to east and from south to north."""
        return self.shape[1] * self.cell_size, self.shape[0] * self.cell_size

    @property
    def xs(self) -> Array:
        """The x of each column."""
        return (np.arange(self.shape[1]) - (self.shape[1] - 1) / 2) * self.cell_size

    @property
    def ys(self) -> Array:
        """The y of each row."""
        return ((self.shape[0] - 1) / 2 - np.arange(self.shape[0])) * self.cell_size

    def to_cells(self, points: Points) -> Points:
        """The fractional (row, column) of each (x, y)."""
        rows = (self.shape[0] - 1) / 2 - points[:, 1] / self.cell_size
        return np.column_stack([rows, points[:, 0] / self.cell_size + (self.shape[1] - 1) / 2])

    def to_metres(self, cells: Points) -> Points:
        """The (x, y) of each fractional (row, column)."""
        centred = np.column_stack([cells[:, 1] - (self.shape[1] - 1) / 2, (self.shape[0] - 1) / 2 - cells[:, 0]])
        return centred * self.cell_size

    def contains(self, points: Points) -> Mask:
        """Which points lie over the mesh, which ends at the outer samples."""
        width, depth = self.size
        slack = self.cell_size * (0.5 - 1e-6)
        return (np.abs(points[:, 0]) <= width / 2 - slack) & (np.abs(points[:, 1]) <= depth / 2 - slack)

    def sample(self, grid: Grid, points: Points) -> Grid:
        """The values at points of a grid of any resolution that covers the terrain."""
        width, depth = self.size
        rows = (0.5 - points[:, 1] / depth) * grid.shape[0] - 0.5
        return sample(grid, rows, (0.5 + points[:, 0] / width) * grid.shape[1] - 0.5)

    def resampled(self, longest: int) -> Terrain:
        """The same ground with `longest` samples along its longer side."""
        if longest == max(self.shape):
            return self
        heights = resample(self.heights, fitted_shape(self.shape, longest), cubic=True)
        return replace(self, heights=heights, cell_size=max(self.size) / longest)


@dataclass(frozen=True, eq=False)
class Feature:
    """A line on the ground, such as a stream. Water's points run downstream."""

    kind: str
    points: Points
    properties: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Model:
    """A generated mesh."""

    vertices: Points
    faces: Array
    """Vertex indices, three or four a row."""
    material: str
    """The name of one of the add-on's materials."""
    attributes: Mapping[str, Array] = field(default_factory=dict)
    """Values by vertex that the material reads: one column for a number, three for a vector, four for a colour."""
    smooth: bool = True


@dataclass(frozen=True, eq=False)
class Instances:
    """Copies of one kind of thing."""

    kind: str
    positions: Points
    rotations: Array
    """Radians about z."""
    scales: Array
    species: str
    """The key in `World.models` of what is shown."""
    collection: str = ""
    """A Blender collection of the user's that is shown instead."""
    footprint: float = 0.0
    """The radius, at scale 1, that later instances keep out of."""

    def __len__(self) -> int:
        return len(self.positions)

    def where(self, keep: Array) -> Instances:
        return replace(self, positions=self.positions[keep], rotations=self.rotations[keep], scales=self.scales[keep])


@dataclass(frozen=True, eq=False)
class World:
    """A landscape at one point of its stack."""

    ground: Terrain | None = None
    maps: Mapping[str, Grid] = field(default_factory=dict)
    features: tuple[Feature, ...] = ()
    instances: tuple[Instances, ...] = ()
    surfaces: Mapping[str, Model] = field(default_factory=dict)
    """Meshes that stand where they are, such as water, by name."""
    models: Mapping[str, tuple[Model, ...]] = field(default_factory=dict)
    """The variants of each species that is instanced."""
    look: Mapping[str, Any] = field(default_factory=dict)
    """The settings of the ground material and the light."""

    @property
    def terrain(self) -> Terrain:
        if self.ground is None:
            raise LandscapeError("there is no terrain yet. Put a Noise or Import step first.")
        return self.ground

    def height_at(self, points: Points) -> Grid:
        """The height of the ground under each (x, y)."""
        return self.terrain.sample(self.terrain.heights, points)

    def is_dry(self, points: Points, radius: float = 0.0) -> Mask:
        """Which discs have no water under their centre or rim."""
        dry = np.ones(len(points), bool)
        if "water" in self.maps:
            offsets = radius * np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])
            for offset in offsets[: 5 if radius > self.terrain.cell_size / 2 else 1]:
                dry &= self.terrain.sample(self.maps["water"], points[:, :2] + offset) < 0.01
        return dry

    def map(self, name: str, shape: tuple[int, int] | None = None) -> Grid:
        """A map on the terrain's grid, or on a grid of the given shape."""
        if name not in self.maps:
            raise LandscapeError(f"no earlier step makes a map named '{name}'. {suggestion(name, self.maps)}")
        return resample(self.maps[name], shape or self.terrain.shape)

    def with_terrain(self, terrain: Terrain) -> World:
        """The world on other ground of the same extent, with its instances standing on that."""
        world = replace(self, ground=terrain)
        seated = tuple(
            replace(group, positions=np.column_stack([group.positions[:, :2], world.height_at(group.positions)]))
            for group in self.instances
        )
        return replace(world, instances=seated)

    def with_heights(self, heights: Array) -> World:
        return self.with_terrain(replace(self.terrain, heights=np.ascontiguousarray(heights, np.float32)))

    def with_maps(self, maps: Mapping[str, Array]) -> World:
        grids = {name: np.ascontiguousarray(values, np.float32) for name, values in maps.items()}
        return replace(self, maps={**self.maps, **grids})

    def with_surface(self, name: str, model: Model) -> World:
        """The world with one more surface, numbered if its name is taken."""
        names = (name if count == 1 else f"{name} {count}" for count in range(1, len(self.surfaces) + 2))
        return replace(self, surfaces={**self.surfaces, next(n for n in names if n not in self.surfaces): model})
