"""What a tree's model carries in order to be shown in any season."""

from __future__ import annotations

from dataclasses import dataclass

from ..common.types import Array, Points


@dataclass(frozen=True, eq=False)
class Wood:
    """Nodes joined to their parents, which come before them. Node 0 is the root, below the ground."""

    nodes: Points
    parents: Array
    radii: Array
    colors: Array


@dataclass(frozen=True)
class LeafColors:
    """How a tree's summer leaves are distributed, band by band, so that they can be mapped to a season's palette."""

    median: tuple[float, ...]
    spread: tuple[float, ...]
    """A leaf this far from the median takes the palette's darkest or lightest colour."""
    variant: int
    """Chooses among the autumn palettes."""
    blossoms: bool = False
    """Whether its own colours are those of spring too."""
