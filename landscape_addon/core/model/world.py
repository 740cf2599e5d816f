"""The value that steps hand on: the terrain and all that lies on it.

Units are metres, with x east, y north and z up from the terrain's centre. Worlds share arrays with the worlds that
they were made from, so nothing writes into an array that it was given.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..common.errors import LandscapeError, MissingMap
from ..common.types import Array, Grid, Mask, Points
from ..grid.resample import fitted_shape, resample, sample
from ..grid.window import Window
from .insets import Insets
from .maps import SETTLED, WATER
from .trees import LeafColors, Wood

MAX_SAMPLES = 8192
"""The most samples that a terrain has along a side."""
MAX_TILED = 2**18 + 1
"""The most in a tiled build."""
SETTLED_RAMP = 8.0
"""Metres over which the map `settled` rises from 0 to 1. It is a half at the edge of what people use."""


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

    @staticmethod
    def blank(shape: tuple[int, int], cell_size: float, georeference: Georeference | None = None) -> Terrain:
        """Level ground that takes no memory, however large."""
        return Terrain(np.broadcast_to(np.float32(0), shape), cell_size, georeference)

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

    # In a tiled build a local step is given a `tiles.parts.Part`. It learns of the rest only through these.

    @property
    def whole(self) -> Terrain:
        """The grid that this is part of. Its heights may be blank."""
        return self

    @property
    def window(self) -> Window:
        """Where this lies in `whole`."""
        return Window.of(self.shape)

    @property
    def own(self) -> Window:
        """The same without its margin."""
        return self.window

    @property
    def axes(self) -> tuple[Array, Array, slice]:
        """For `Fractal.on_grid`."""
        return self.whole.xs, self.ys, self.window.slices[1]

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and the highest of all the ground."""
        return float(self.heights.min()), float(self.heights.max())

    @property
    def relief(self) -> float:
        return float(np.ptp(np.array(self.span, np.float32)))

    def owns(self, points: Points) -> Mask:
        """Which points lie in `own`. Each lies in that of one part."""
        return np.ones(len(points), bool)

    def gathered(self, make: Callable[[], Any]) -> tuple[Any, ...]:
        """What `make` gives on each part. All parts must gather the same things in the same order."""
        return (make(),)

    def reduced(self, grid: Grid, shape: tuple[int, int]) -> Grid:
        """A grid that lies on this one, as a small one over all the ground.

        On a terrain that could also be built whole, the margin must hold a cell of that.
        """
        return resample(grid, shape)

    def overview(self, longest: int) -> Terrain:
        """All the ground, with no more than `longest` samples a side."""
        shape = self.window.whole
        if longest >= max(shape):
            return Terrain(self.reduced(self.heights, shape), self.cell_size, self.georeference)
        heights = self.reduced(self.heights, fitted_shape(shape, longest))
        return Terrain(heights, max(self.size) / longest, self.georeference)


@dataclass(frozen=True, eq=False)
class Feature:
    """A line on the ground, such as a stream. Water's points run downstream."""

    kind: str
    points: Points
    properties: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class LeafCards:
    """Says that a model's last vertices and faces are `count` copies of one small mesh, each stretched and turned."""

    points: Points
    """x is across the leaf, y along it, and z above it in the units of x."""
    faces: Array
    count: int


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
    lighter: tuple[Model, ...] = ()
    """The same thing in less and less detail, for instances far from the camera."""
    picture: Array | None = None
    """Rows of 8-bit sRGB, read at the attribute `uv`. Times `PICTURE_GAIN`, it multiplies the tint of leaves."""
    cards: LeafCards | None = None
    """With these, the scene stores each leaf as one point."""
    leaf_colors: LeafColors | None = None
    """Of a tree whose leaves turn with the seasons. The model itself is the tree in summer."""
    bare: Wood | None = None
    """The branches and twigs that such a tree shows in winter."""


PICTURE_GAIN = 2.5
VARIANTS = 65521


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
    wind: float = 0.0
    """How much they sway as the scene plays, from 0 to 1."""
    tints: Array | None = None
    """Red, green and blue factors on the colour of each."""
    season: str = "summer"
    origin: str = ""
    """The `Report.key` of the step that placed them. They follow its settings `season` and `wind`."""
    fixed: tuple[str, ...] = ()
    """Those of the two that they do not follow."""

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def variants(self) -> Array:
        """Below `VARIANTS`. Taken from each one's own numbers, so that it keeps its model when others come or go."""
        return np.asarray(self.scales, np.float32).view(np.uint32) % VARIANTS

    def where(self, keep: Array) -> Instances:
        rows: dict[str, Any] = {name: getattr(self, name) for name in ("positions", "rotations", "scales", "tints")}
        return replace(self, **{name: values[keep] for name, values in rows.items() if values is not None})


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
    insets: Insets | None = None
    classes: Mapping[str, int] = field(default_factory=dict)
    """For the map of each class, the class's number in the map `class`."""
    picture: Array | None = None
    """The colour maps as the bytes of a PNG file. Only a world that is ready for display has it."""

    @property
    def terrain(self) -> Terrain:
        if self.ground is None:
            raise LandscapeError("there is no terrain yet. Put a Noise or Import step first.")
        return self.ground

    def height_at(self, points: Points, *, smooth: bool = False) -> Grid:
        """The height of the ground under each (x, y). With `smooth`, the height that it has once it is `refined`."""
        terrain = self.terrain
        if self.insets is None and not smooth:
            return terrain.sample(terrain.heights, points)
        places = terrain.to_cells(points)
        if smooth:
            from ..grid.cubic import sample_cubic  # compiled, so not for Blender's process

            heights = sample_cubic(terrain.heights, places)
        else:
            heights = sample(terrain.heights, *places.T)
        return self.insets.heights_at(terrain.heights, places, heights) if self.insets else heights

    def map_at(self, name: str, points: Points) -> Grid:
        """A map's value at each (x, y), crisp where the insets hold it; 0 if there is no such map."""
        if name not in self.maps:
            return np.zeros(len(points), np.float32)
        values = self.terrain.sample(self.maps[name], points)
        if self.insets and name in self.insets.maps:
            return self.insets.values_at(self.insets.maps[name], self.terrain.to_cells(points), values)
        return values

    def is_dry(self, points: Points, radius: float = 0.0) -> Mask:
        """Which discs have no water under their centre or rim."""
        dry = np.ones(len(points), bool)
        if WATER in self.maps:
            offsets = radius * np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])
            for offset in offsets[: 5 if radius > (0 if self.insets else self.terrain.cell_size / 2) else 1]:
                dry &= self.map_at(WATER, points[:, :2] + offset) < 0.01
        return dry

    def is_vacant(self, points: Points, radius: float = 0.0) -> Mask:
        """Which discs are clear of roads, parcels and fields."""
        vacant, known = np.ones(len(points), bool), min(radius, 0.4 * SETTLED_RAMP)
        if SETTLED in self.maps:
            offsets = (radius - known) * np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])
            for offset in offsets[: 5 if radius > known else 1]:
                vacant &= self.map_at(SETTLED, points[:, :2] + offset) < 0.5 - known / SETTLED_RAMP
        return vacant

    def map(self, name: str, shape: tuple[int, int] | None = None) -> Grid:
        """A map on the terrain's grid, or on a grid of the given shape."""
        if name not in self.maps:
            raise MissingMap(name, self.maps)
        return resample(self.maps[name], shape or self.terrain.shape)

    def with_terrain(self, terrain: Terrain) -> World:
        """The world on other ground of the same extent, with its instances standing on that.

        On the same grid insets ride on the new heights. On another they keep their own.
        """
        world = replace(self, ground=terrain)
        if self.insets and terrain.shape != self.terrain.shape:
            world = world.with_insets_of(self)
        seated = tuple(
            replace(group, positions=np.column_stack([group.positions[:, :2], world.height_at(group.positions)]))
            for group in self.instances
        )
        return replace(world, instances=seated)

    def with_heights(self, heights: Array) -> World:
        return self.with_terrain(replace(self.terrain, heights=np.ascontiguousarray(heights, np.float32)))

    def with_maps(self, maps: Mapping[str, Array]) -> World:
        """The world with these maps in place of any of the same name, crisp versions included."""
        grids = {name: np.ascontiguousarray(values, np.float32) for name, values in maps.items()}
        insets = self.insets and replace(self.insets, maps={k: v for k, v in self.insets.maps.items() if k not in maps})
        return replace(self, maps={**self.maps, **grids}, insets=insets)

    def with_cover(self, name: str, cover: Grid) -> World:
        """The world with a map raised to these values, which are on the terrain's grid."""
        return self.with_maps({name: np.maximum(cover, self.map(name)) if name in self.maps else cover})

    def refined(self, centres: Points, radii: float | Array, spacings: float | Array) -> World:
        """The same ground, with inset points no more than `spacings` apart within `radii` of each (x, y)."""
        from ..grid.splitting import covering  # compiled, so not for Blender's process

        terrain, old = self.terrain, self.insets
        wide, fine = (np.broadcast_to(np.divide(size, terrain.cell_size), len(centres)) for size in (radii, spacings))
        tree = covering(terrain.shape, terrain.to_cells(centres), wide, fine, old.tree if old else None)
        if tree is None:
            return self
        between = terrain.to_metres(tree.places[len(tree.samples) :].astype(float))
        insets = Insets.through(tree, terrain.heights, self.height_at(between, smooth=True))
        if old:
            points = terrain.to_metres(tree.places.astype(float))
            covered, *where = old.tree.locate(terrain.to_cells(points))  # once, for all maps and the shifts
            maps = {name: terrain.sample(self.maps[name], points) for name in old.maps}
            for name, values in maps.items():
                values[covered] = old.tree.interpolate(old.maps[name], *where)
            shifts = None
            if old.shifts is not None:
                shifts = np.zeros((len(points), 2), np.float32)
                shifts[covered] = np.column_stack([old.tree.interpolate(part, *where) for part in old.shifts.T])
            insets = replace(insets, maps=maps, shifts=shifts)
        return replace(self, insets=insets)

    def inset_points(self) -> Points:
        """The (x, y, z) of every vertex of the insets, in the order that `with_inset` takes."""
        if self.insets is None:
            return np.empty((0, 3))
        terrain, tree = self.terrain, self.insets.tree
        points = np.empty((len(tree.places), 3))
        points[:, 0] = tree.places[:, 1] * np.full(1, terrain.cell_size) + terrain.xs[0]
        points[:, 1] = terrain.ys[0] - tree.places[:, 0] * np.full(1, terrain.cell_size)
        points[:, 2] = tree.spread(terrain.heights) + self.insets.offsets
        return points

    def with_inset(
        self, heights: Array, covers: Mapping[str, Array] | None = None, shifts: Points | None = None
    ) -> World:
        """The world with these heights at its `inset_points`, and these `shifts` added to theirs.

        Maps are raised to the values in `covers`. On the grid each sample takes the greatest value in its cell, so
        that a mask finds a stream however narrow it is.
        """
        if self.insets is None:
            return self
        insets, ground = self.insets.reshaped(self.terrain.heights, heights, shifts)
        maps = dict(self.maps)
        for name, values in (covers or {}).items():
            insets, maps[name] = insets.covered(name, self.map(name) if name in maps else None, values)
        return replace(self, maps=maps, insets=insets).with_heights(ground)

    def with_insets_of(self, old: World, middle: tuple[float, float] = (0.0, 0.0)) -> World:
        """The world with the insets of one on another grid, in which this one's centre lay at `middle`."""
        world = replace(self, insets=None)
        if old.insets is None:
            return world
        tree, cell_size = old.insets.tree, old.terrain.cell_size
        # On cells of the same size whole ones are kept too, for their crisp maps and their overhangs.
        whole = np.arange(len(tree.roots) if cell_size == self.terrain.cell_size else 0)
        centres, sides = tree.squares(np.concatenate([whole, np.flatnonzero(tree.children >= 0)]))
        spacings = sides * cell_size / np.where(np.arange(len(sides)) < len(whole), 1, 2)
        world = world.refined(old.terrain.to_metres(centres) - middle, 0.49 * sides * cell_size, spacings)
        if world.insets is None:
            return world
        points = world.inset_points()
        there = points[:, :2] + middle
        heights = points[:, 2] + old.insets.hold(old.terrain.to_cells(there)) * (old.height_at(there) - points[:, 2])
        crisp = {name: old.map_at(name, there) for name in old.insets.maps}
        return replace(world, insets=replace(world.insets, maps=crisp)).with_inset(heights, None, old.shifts_at(there))

    def shifts_at(self, points: Points) -> Points | None:
        """How far east and north the mesh is pushed at each (x, y); None if it is nowhere."""
        return self.insets.shifts_at(self.terrain.to_cells(points)) if self.insets else None

    def with_surface(self, name: str, model: Model) -> World:
        """The world with one more surface, numbered if its name is taken."""
        names = (name if count == 1 else f"{name} {count}" for count in range(1, len(self.surfaces) + 2))
        return replace(self, surfaces={**self.surfaces, next(n for n in names if n not in self.surfaces): model})
