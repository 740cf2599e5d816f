"""A world on disk: grids and instances in blocks, and a coarse level in memory for the steps that need all of it.

The blocks depend only on the grid, so the number of tiles and of processes never changes a result.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise, product
from pathlib import Path

import numpy as np

from ..common.errors import LandscapeError
from ..common.files import replacing
from ..common.types import Array, Grid
from ..grid.window import Window
from ..model.world import Georeference, Instances, Terrain, World


@dataclass(frozen=True)
class Blocks:
    """A grid, cut at these rows and columns."""

    rows: tuple[int, ...]
    cols: tuple[int, ...]

    @classmethod
    def of(cls, shape: tuple[int, int], sides: tuple[float, float]) -> Blocks:
        """Even blocks of about these sides."""
        counts = (max(round(cells / max(side, 1)), 1) for cells, side in zip(shape, sides, strict=True))
        rows, cols = (
            tuple(cells * number // count for number in range(count + 1))
            for cells, count in zip(shape, counts, strict=True)
        )
        return cls(rows, cols)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows[-1], self.cols[-1]

    @property
    def windows(self) -> list[Window]:
        return [Window(self.shape, *spans) for spans in product(pairwise(self.rows), pairwise(self.cols))]

    def times(self, factor: int) -> Blocks:
        return Blocks(tuple(row * factor for row in self.rows), tuple(col * factor for col in self.cols))

    def overlapping(self, window: Window) -> Iterator[tuple[int, Window]]:
        """The blocks that a window touches, with their numbers."""
        down, across = (
            range(int(np.searchsorted(cuts, start, "right")) - 1, int(np.searchsorted(cuts, stop)))
            for cuts, (start, stop) in ((self.rows, window.rows), (self.cols, window.cols))
        )
        for row, col in product(down, across):
            spans = (self.rows[row], self.rows[row + 1]), (self.cols[col], self.cols[col + 1])
            yield row * (len(self.cols) - 1) + col, Window(self.shape, *spans)


@dataclass(frozen=True)
class Layer:
    """A grid with a file for each block. Blocks with a `rim` overlap by twice that, and fade into each other."""

    name: str
    """Its files' path in the work folder, without their numbers."""
    blocks: Blocks
    span: tuple[float, float]
    rim: int = 0

    @property
    def shape(self) -> tuple[int, int]:
        return self.blocks.shape

    def read(self, folder: Path, window: Window) -> Grid:
        """A sample is the same to the last bit in every window that holds it."""
        values = np.zeros(window.shape, np.float32)
        for number, block in self.blocks.overlapping(window.grown(self.rim)):
            block, path = block.grown(self.rim), folder / f"{self.name}.{number}"
            if shared := block.overlap(window):
                try:
                    stored = np.memmap(path, np.float32, "r", shape=block.shape)
                except (OSError, ValueError) as error:
                    raise LandscapeError(
                        f"{path}: is missing or cut short. Delete {folder} and build again."
                    ) from error
                values[shared.within(window)] += stored[shared.within(block)]
        return values

    def fitted(self, folder: Path, window: Window, *, cubic: bool = False) -> Grid:
        """Its values, resampled to a window of a grid of any resolution."""
        source = window.source(self.shape, cubic=cubic)
        return window.resampled(self.read(folder, source), source, cubic=cubic)


def write_block(path: Path, values: Grid, window: Window, block: Window, rim: int = 0) -> tuple[float, float]:
    """Write a block, cut from the `values` of a window, to a file. Returns its lowest and highest value."""
    own, wide = values[block.within(window)], block.grown(rim)
    kept = values[wide.within(window)]
    if rim:
        down, across = (_fade(*axis, rim) for axis in zip((block.rows, block.cols), block.whole, strict=True))
        kept = kept * down[:, None] * across
    with replacing(path) as partial:
        partial.write_bytes(np.ascontiguousarray(kept, np.float32).data)
    return float(own.min()), float(own.max())


def _fade(span: tuple[int, int], side: int, rim: int) -> Array:
    """A block's blend weight for each sample along one axis. With its neighbours' weights it sums to 1."""
    rising = (np.sin((np.arange(2 * rim) + 0.5) * np.pi / (4 * rim)) ** 2).astype(np.float32)
    start, stop = rising[: 2 * rim * (span[0] > 0)], 1 - rising[: 2 * rim * (span[1] < side)]
    return np.concatenate([start, np.ones(span[1] - span[0] - (len(start) + len(stop)) // 2, np.float32), stop])


@dataclass(frozen=True, eq=False)
class Planting:
    """The instances of one step, with a file for each block."""

    name: str
    blocks: Blocks
    largest: tuple[Instances, ...]
    """The largest instance of each kind. It sets the distance that later instances keep from that kind."""


@dataclass(frozen=True, eq=False)
class TiledWorld:
    """A world between two steps of a tiled build."""

    heights: Layer
    cell_size: float
    georeference: Georeference | None = None
    coarse: World = field(default_factory=World)
    """The whole world on a small grid, with the maps, features and instances of the whole-world steps."""
    maps: Mapping[str, Layer] = field(default_factory=dict)
    """The maps that exist at full resolution."""
    plantings: tuple[Planting, ...] = ()
    seen: tuple[str, ...] = ()
    """The names of the layers that `coarse` is up to date with."""

    @property
    def grid(self) -> Terrain:
        return Terrain.blank(self.heights.shape, self.cell_size, self.georeference)

    @property
    def names(self) -> list[str]:
        """The names of all its layers and plantings on disk."""
        return [
            self.heights.name,
            *(kept.name for kept in self.maps.values()),
            *(one.name for one in self.plantings),
        ]
