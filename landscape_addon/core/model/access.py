"""What a step reads and writes. The cache, tiled builds and the warnings about order follow from it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from typing import TypeAlias

from . import maps


class Part(Enum):
    """The parts of a world besides its maps. Every step may read the grid: its shape, cell size and georeference."""

    HEIGHTS = "heights"
    """With the insets. A step that writes them may also change the grid."""
    WATER = "water bodies"
    """The lines and meshes of streams, lakes and the sea, and the sea level."""
    CRESTS = "drawn crests"
    """The lines along which sketches have raised the ground."""
    STRUCTURES = "roads and buildings"
    """All other lines and meshes."""
    INSTANCES = "instances"
    """With their models."""
    CLASSES = "class names"
    LOOK = "the look"


Item: TypeAlias = Part | str
"""A part, or the name of a map."""

HEIGHTS, WATER, CRESTS, STRUCTURES, INSTANCES, CLASSES, LOOK = Part
EVERYTHING: tuple[Item, ...] = (*Part, maps.ALL)

FREE_GROUND: tuple[Item, ...] = (HEIGHTS, INSTANCES, maps.WATER, maps.WET, maps.SETTLED, maps.FOREST)
"""What a step reads to place instances clear of water, settled ground and each other."""
PLANTS: tuple[Item, ...] = (INSTANCES, maps.FOREST)
"""What it then writes."""
FLOODING: tuple[Item, ...] = (WATER, INSTANCES, *maps.WATERS)
"""What a step reads and writes to lay water, which clears the instances under it."""
EARTHWORKS: tuple[Item, ...] = (HEIGHTS, STRUCTURES, INSTANCES, *maps.LAND_USE, maps.FOREST)
"""What a step reads and writes to build roads or houses. It also reads `WATER` and its maps."""


@dataclass(frozen=True)
class Access:
    """A step is given only what it `reads`, and only what it `writes` is taken from its result.

    To add to something, a step must do both: what it writes without reading is replaced.
    """

    reads: frozenset[Item] = frozenset()
    writes: frozenset[Item] = frozenset()

    def also(self, *, reads: Iterable[Item] = (), writes: Iterable[Item] = (), both: Iterable[Item] = ()) -> Access:
        both = frozenset(both)
        return Access(self.reads.union(reads, both), self.writes.union(writes, both))

    def can_read(self, item: Item) -> bool:
        return _covers(self.reads, item)

    def can_write(self, item: Item) -> bool:
        return _covers(self.writes, item)


def _covers(declared: frozenset[Item], item: Item) -> bool:
    if isinstance(item, Part):
        return item in declared
    return any(maps.matches(item, pattern) for pattern in declared if isinstance(pattern, str))
