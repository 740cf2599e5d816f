"""A square of a tiled world as the first step of a landscape. Blender's process may import this."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array
from ..grid.window import Window
from ..steps.import_ import Import
from .manifest import read_finished, tile_path


def region_of(folder: Path, center: Sequence[float], samples: int) -> tuple[Import, Array]:
    """The step that reads the world's own samples round a place, and the (x, y) of their middle."""
    manifest = read_finished(folder)
    grid = manifest.grid
    if not grid.contains(np.array([center])).all():
        raise LandscapeError(f"({center[0]:g}, {center[1]:g}) is outside the tiled world. Put the 3D cursor on it.")
    spans = []
    for middle, side in zip(grid.to_cells(np.array([center]))[0], grid.shape, strict=True):
        start = max(min(round(middle - (samples - 1) / 2), side - samples), 0)
        spans.append((start, min(start + samples, side)))
    region = Window(grid.shape, *spans)
    tiles = {place: window for place, window in manifest.tiles.items() if window.overlap(region)}
    (top, left), (bottom, right) = np.array([(one.rows, one.cols) for one in tiles.values()])[[0, -1], :, [0, 1]]
    read = Window((bottom - top, right - left), *(np.array(spans) - [[top], [left]]))
    step = Import(
        path=tuple(str(tile_path(folder, place)) for place in tiles),
        cell_size=grid.cell_size,
        resolution=max(*region.shape, 4),
        window=read.bounds((0.0, 0.0, 1.0, 1.0)),
    )
    return step, grid.to_metres((np.sum(spans, axis=1)[None] - 1) / 2)[0]
