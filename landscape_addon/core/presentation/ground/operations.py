"""What the ground's material may use. Each backend implements all of it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

Value: TypeAlias = Any
"""A number at each point: a backend's own object, which takes + - * and /, or a plain number."""
Vector: TypeAlias = Any
"""A place, a direction or a linear colour at each point: a backend's own object, or three plain numbers."""
Surface: TypeAlias = Any
"""What `Operations.surface` gives."""
Triple: TypeAlias = tuple[float, float, float]
Function: TypeAlias = Literal["ABSOLUTE", "COSINE", "FLOOR", "MAXIMUM", "MINIMUM", "MULTIPLY_ADD", "ROUND", "SINE"]


class Ramp(NamedTuple):
    """A soft threshold: from `start` at `low` smoothly to `end` at `high`."""

    low: float
    high: float
    start: float = 0.0
    end: float = 1.0


class Noise(NamedTuple):
    """Fractal noise around 0, mostly within 0.25 of it."""

    size: float
    """Metres across the largest features."""
    detail: int
    """How many finer octaves follow, each half the size."""
    roughness: float = 0.55
    """An octave's strength, for that of the one before."""
    dimensions: int = 2
    """With 2 it is stretched on cliffs, and costs half as much as with 3."""


class Cells(NamedTuple):
    """A Voronoi pattern."""

    size: float
    """Metres across a cell."""
    detail: int = 0
    """How many finer octaves follow, each a third the size."""
    roughness: float = 0.5
    randomness: float = 1.0
    blocks: bool = False
    """Angular blocks in three dimensions, in place of round cells in two."""


class Cell(Protocol):
    """The cell of a `Cells` pattern that a point lies in."""

    @property
    def distance(self) -> Value:
        """0 at its centre, and about 0.5 at its edge."""

    def random(self) -> Vector:
        """Three numbers of its own, from 0 to 1."""

    def centre(self) -> Vector: ...

    def to_edge(self) -> Value:
        """In cells."""


class Bump(NamedTuple):
    """Relief from a pattern of heights, which is a function of place."""

    pattern: Callable[[Vector], Value]
    depth: Value
    """Metres for each unit of the pattern."""


class Tilt(NamedTuple):
    """Relief that leans the normal."""

    direction: Vector
    amount: Value


class Gloss(NamedTuple):
    roughness: Value
    specular: Value


class Operations(Protocol):
    place: Vector
    slope: Value
    """Degrees."""
    look: Mapping[str, Any]
    """The palette's colours and the look's numbers."""

    def map(self, name: str) -> Value:
        """One of the world's maps; 0 if it has none of this name."""

    def math(self, function: Function, *values: Value) -> Value: ...

    def ramp(self, ramp: Ramp, value: Value) -> Value: ...

    def less(self, value: Value, limit: Value) -> Value:
        """1 where the value is below the limit, and elsewhere 0."""

    def vector(self, x: Value, y: Value, z: Value) -> Vector: ...

    def axes(self, vector: Vector) -> tuple[Value, Value, Value]: ...

    def moved(self, place: Vector, direction: Vector, amount: Value) -> Vector: ...

    def stretched(self, place: Vector, scale: Triple, turn: Triple = (0, 0, 0)) -> Vector:
        """Scaled, and then turned by these radians about x, y and z."""

    def mix(self, share: Value, first: Vector, second: Vector) -> Vector:
        """The share of the second is held between 0 and 1."""

    def shade(self, color: Vector, factor: Value | Vector) -> Vector: ...

    def noise(self, pattern: Noise, place: Vector | Value) -> Value:
        """In one dimension the place is a number."""

    def cells(self, pattern: Cells, place: Vector) -> Cell: ...

    def random(self, seed: Value) -> Vector:
        """Three numbers from 0 to 1, the same for the same seed."""

    def wave(self, phase: Value, frequency: Value) -> Value:
        """The sine of a phase that goes round about `frequency` times a metre."""

    def layer(self, name: str, color: Vector) -> Vector:
        """The colour, counted as this one of `material.LAYERS` in the weights that engines get."""

    def surface(self, color: Vector, *relief: Bump | Tilt, gloss: Gloss | None = None) -> Surface: ...

    def cover(self, under: Surface, share: Value, over: Callable[[], Surface]) -> Surface:
        """One surface on another. Where a surface has no share, it costs no time."""

    def simplified(self, seen: Surface, plain: Callable[[], Surface]) -> Surface:
        """The first for the camera, and the second for light that bounces off it."""

    def group(self, name: str, build: Callable[[], Any]) -> Any:
        """What `build` gives. Its nodes go into a group of this name, and nothing else of it may be used outside."""

    def named(self, name: str, value: Value) -> Value:
        """The value, with the name that it has as the input of a group."""
