"""Outlines and the ground inside them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..common.types import Grid, Mask, Points
from ..grid.filters import blur
from ..grid.lines import evenly_spaced, lengths_along, nearest_on_lines, runs
from ..model.world import Terrain
from .coarse_grid import CoarseGrid
from .strokes import Remark


def outlines(terrain: Terrain, strokes: Sequence[Points], remark: Remark) -> dict[int, Points]:
    """The strokes that enclose some of the terrain, closed, by their numbers. Others are remarked on."""
    size, found = np.array(terrain.size), {}
    for number, stroke in enumerate(strokes, 1):
        outline = np.vstack([stroke[:, :2], stroke[:1, :2]])
        if breadth(outline) < terrain.cell_size / 2:
            remark(number, "is not used: it encloses no ground.", True)
        elif breadth(np.clip(outline, -size / 2, size / 2)) < terrain.cell_size / 2:
            remark(number, "is not used: it lies off the terrain.", True)
        else:
            found[number] = np.clip(outline, -2 * size, 2 * size)
    return found


def footprints_of(
    terrain: Terrain, crests: Sequence[Points], strokes: Sequence[Points], remark: Remark
) -> list[Points | None]:
    """For each crest, the last outline drawn round its middle."""
    footprints: list[Points | None] = [None] * len(crests)
    for number, outline in outlines(terrain, strokes, remark).items():
        contained = [index for index, crest in enumerate(crests) if encloses(outline, crest[len(crest) // 2])]
        if not contained:
            remark(number, "is not used: there is no baseline inside it.", True)
        for index in contained:
            footprints[index] = outline
    return footprints


def encloses(outline: Points, point: Points) -> bool:
    turns = np.unwrap(np.arctan2(*(outline - point[:2]).T))
    return bool(abs(turns[-1] - turns[0]) > np.pi)


def breadth(outline: Points) -> float:
    """About the radius of the widest circle that an outline holds: twice its area over its length."""
    x, y = (outline - outline[0]).T
    return float(abs(np.sum(x[:-1] * y[1:] - x[1:] * y[:-1])) / max(lengths_along(outline)[-1], 1e-12))


def inside(cells: Points, shape: tuple[int, int]) -> Mask:
    """The cells that a closed line of (row, column), with points less than a cell apart, winds round."""
    rows = np.floor(cells[:, 0]).astype(int)
    crossing = np.flatnonzero(np.diff(rows))
    row = np.maximum(rows[crossing], rows[crossing + 1])
    share = (row - cells[crossing, 0]) / np.diff(cells[:, 0])[crossing]
    col = np.ceil(cells[crossing, 1] + share * np.diff(cells[:, 1])[crossing]).clip(0, shape[1]).astype(int)
    turns, contained = np.zeros((shape[0], shape[1] + 1), np.int32), (row >= 0) & (row < shape[0])
    np.add.at(turns, (row[contained], col[contained]), np.diff(rows)[crossing][contained])
    return np.cumsum(turns, axis=1)[:, :-1] != 0


def depth_within(coarse: CoarseGrid, outline: Points) -> Grid:
    """How many metres each of the coarse grid's cells lies inside an outline; negative outside."""
    cells = coarse.to_cells(evenly_spaced(outline, 0.7 * coarse.cell_size, smoothing=coarse.cell_size))
    within = inside(cells, coarse.shape)
    # Where a hand overshoots or loops, the line runs through the inside, and is no edge there.
    share = blur(within.astype(np.float32), 1.0)
    at = np.clip(cells.round().astype(int), 0, np.array(coarse.shape) - 1)
    edge = (share[at[:, 0], at[:, 1]] < 0.97) | (np.abs(at - cells) > 1).any(axis=1)
    lines = [cells[stretch] for stretch in runs(edge)] or [cells]
    distance = nearest_on_lines(lines, coarse.shape).distance
    return np.where(within, distance, -distance) * np.float32(coarse.cell_size)
