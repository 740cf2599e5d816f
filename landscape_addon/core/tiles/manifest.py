"""tiles.json, which says what a folder of tiles holds. Blender's process may import this."""

from __future__ import annotations

import json
import re
from dataclasses import asdict, dataclass, fields
from itertools import pairwise, product
from pathlib import Path
from typing import Any

from ..common.errors import LandscapeError
from ..common.files import read_text, replacing
from ..grid.window import Window
from ..model.settings import Flag, Integer, MapName, Number, Text
from ..model.world import MAX_SAMPLES, MAX_TILED, Terrain

FORMAT = 1
NAME = "tiles.json"
MAX_TILES = 256
"""Along a side."""
COARSE = Integer("Coarse Level", "Samples a side on which whole-world steps run", low=64, high=MAX_SAMPLES // 2)
DEFAULT_COARSE = 2048
TileIndex = tuple[int, int]
"""A tile's (x, y), counting east and south from 0. Also used for the number of tiles along each axis."""


def tile_counts(value: Any) -> TileIndex:
    """From text such as 4x3, or a pair."""
    found = re.fullmatch(r"\s*([0-9]{1,9})\s*[xX×]\s*([0-9]{1,9})\s*", value) if isinstance(value, str) else None
    pair = [int(count) for count in found.groups()] if found else value
    if not (isinstance(pair, list | tuple) and len(pair) == 2 and all(type(count) is int for count in pair)):
        raise LandscapeError(f"{value!r} is not a count of tiles such as 4x4")
    if not all(1 <= count <= MAX_TILES for count in pair):
        raise LandscapeError(f"there can be 1 to {MAX_TILES} tiles a side, not {pair[0]}x{pair[1]}")
    return pair[0], pair[1]


def edges_of(shape: tuple[int, int], counts: TileIndex) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The rows and the columns that tiles start and end on."""
    grid = f"a terrain of {shape[1]:,} × {shape[0]:,} samples"
    if counts[0] >= shape[1] or counts[1] >= shape[0]:
        raise LandscapeError(f"{counts[0]}x{counts[1]} tiles are too many for {grid}: each needs 2 × 2")
    fewest = [-(-(side - 1) // MAX_SAMPLES) for side in shape[::-1]]
    if counts[0] < fewest[0] or counts[1] < fewest[1]:
        raise LandscapeError(f"{grid} needs at least {fewest[0]}x{fewest[1]} tiles, so that each fits in memory")
    rows, cols = (
        tuple((side - 1) * number // count for number in range(count + 1))
        for side, count in zip(shape, counts[::-1], strict=True)
    )
    return rows, cols


@dataclass(frozen=True)
class Manifest:
    key: str
    """A hash of the steps, their files' dates and the tiling."""
    complete: bool
    cell_size: float
    row_edges: tuple[int, ...]
    col_edges: tuple[int, ...]
    maps: tuple[str, ...]
    """The maps that have tiles of their own."""
    tiled_instances: bool
    """Whether instances are stored with each tile instead of with the coarse level."""

    @property
    def grid(self) -> Terrain:
        return Terrain.blank((self.row_edges[-1] + 1, self.col_edges[-1] + 1), self.cell_size)

    @property
    def tiles(self) -> dict[TileIndex, Window]:
        """Each tile's window, including the edge samples that it shares with its neighbours."""
        shape = self.grid.shape
        return {
            (x, y): Window(shape, (rows[0], rows[1] + 1), (cols[0], cols[1] + 1))
            for (y, rows), (x, cols) in product(
                enumerate(pairwise(self.row_edges)), enumerate(pairwise(self.col_edges))
            )
        }

    def files(self, folder: Path, tile: TileIndex) -> list[Path]:
        grids = [tile_path(folder, tile, name) for name in ("", *self.maps)]
        return [*grids, instances_path(folder, tile)] if self.tiled_instances else grids

    def write(self, folder: Path) -> None:
        with replacing(folder / NAME) as partial:
            partial.write_text(json.dumps({"format": FORMAT, **asdict(self)}) + "\n", encoding="utf-8")

    @classmethod
    def read(cls, folder: Path) -> Manifest:
        path = folder / NAME
        if not path.is_file():
            raise LandscapeError(f"{folder}: holds no tiled world: there is no {NAME}")
        try:
            table = json.loads(read_text(path, most_bytes=2**20))
        except (ValueError, RecursionError) as error:
            raise LandscapeError(f"{path}: is not valid JSON: {error}") from error
        version = table.get("format") if isinstance(table, dict) else None
        if version != FORMAT:
            raise LandscapeError(f"{path}: 'format' is {version!r}, but this version of Landscape reads {FORMAT}")
        values = {}
        for key in (entry.name for entry in fields(cls)):
            try:
                values[key] = _checked(key, table.get(key))
            except LandscapeError as error:
                raise LandscapeError(f"{path}: '{key}' {error}") from error
        return cls(**values)


def _checked(key: str, value: Any) -> Any:
    if key not in ("maps", "row_edges", "col_edges"):
        kinds = {"key": Text("", ""), "cell_size": Number("", "", low=1e-9)}
        return kinds.get(key, Flag("", "")).check(value)
    if not isinstance(value, list):
        raise LandscapeError("must be a list")
    if key == "maps":
        return tuple(MapName("", "").check(name) for name in value)
    edges = tuple(Integer("", "", low=0, high=MAX_TILED).check(edge) for edge in value)
    if (
        not 2 <= len(edges) <= MAX_TILES + 1
        or edges[0]
        or not all(0 < b - a <= MAX_SAMPLES for a, b in pairwise(edges))
    ):
        raise LandscapeError(f"must rise from 0, by 1 to {MAX_SAMPLES} at a time")
    return edges


def read_finished(folder: Path) -> Manifest:
    manifest = Manifest.read(folder)
    if not manifest.complete:
        raise LandscapeError(f"{folder}: its build was interrupted. Build it again, and it goes on where it stopped.")
    return manifest


def tile_path(folder: Path, tile: TileIndex, map_name: str = "") -> Path:
    return (folder / "maps" / map_name if map_name else folder / "tiles") / f"{tile[0]}_{tile[1]}.tif"


def instances_path(folder: Path, tile: TileIndex) -> Path:
    return folder / "scene" / f"{tile[0]}_{tile[1]}.instances"


def overview_path(folder: Path) -> Path:
    return folder / "scene" / "overview.world"
