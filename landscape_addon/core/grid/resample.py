"""Reading a grid between its samples and at other resolutions. Needs numpy alone, so Blender's process may use it."""

from __future__ import annotations

import numpy as np

from ..common.types import Array, Grid


def sample(grid: Grid, rows: Array, cols: Array) -> Grid:
    """Bilinear values at fractional rows and columns. Beyond the outer samples the edge value holds."""
    height, width = grid.shape
    rows = np.clip(rows, 0, height - 1)
    cols = np.clip(cols, 0, width - 1)
    row = np.minimum(rows.astype(np.intp), height - 2)
    col = np.minimum(cols.astype(np.intp), width - 2)
    down = (rows - row).astype(np.float32)
    across = (cols - col).astype(np.float32)
    flat, at = grid.reshape(-1), row * width + col
    upper, lower = flat[at], flat[at + width]
    upper += (flat[at + 1] - upper) * across
    lower += (flat[at + width + 1] - lower) * across
    return upper + (lower - upper) * down


def sample_lattice(grid: Array, rows: Array, cols: Array) -> Array:
    """As `sample` at every one of `cols` in each of `rows`, of the last two axes, and in the grid's own precision."""
    for axis, places in (-2, rows), (-1, cols):
        places = np.clip(places, 0, grid.shape[axis] - 1)
        first = np.minimum(places.astype(np.intp), grid.shape[axis] - 2)
        near, far, share = grid.take(first, axis), grid.take(first + 1, axis), (places - first).astype(grid.dtype)
        grid = near + (far - near) * (share if axis == -1 else share[:, None])
    return grid


def resample(grid: Grid, shape: tuple[int, int], *, cubic: bool = False) -> Grid:
    """The same ground on another number of cells; the grid itself if the shape is its own.

    Shrinking averages by area. Enlarging is bilinear, which stays in range and suits maps, or Catmull-Rom with
    `cubic`, which shows no facets and suits heights.
    """
    for axis in (1, 0):
        if grid.shape[axis] != shape[axis]:
            grid = weighted(grid, *taps(grid.shape[axis], shape[axis], cubic), axis)
    return grid


def block_means(grid: Array, factor: int) -> Grid:
    """The mean of each whole square of cells."""
    rows, cols = grid.shape[0] // factor, grid.shape[1] // factor
    strips = grid[: rows * factor, : cols * factor].reshape(rows, factor, -1).sum(axis=1, dtype=np.float32)
    total = strips[:, ::factor].copy()
    for start in range(1, factor):
        total += strips[:, start::factor]
    return np.divide(total, np.float32(factor**2), out=total)


def repeated(grid: Array, factor: int) -> Array:
    """Each cell of the last two axes as a square of cells."""
    return grid.repeat(factor, axis=-2).repeat(factor, axis=-1)


def weighted(grid: Grid, indices: Array, weights: Grid, axis: int) -> Grid:
    """The grid with `taps` applied along one axis."""
    total = None
    for index, weight in zip(indices.T, weights.T, strict=True):
        part = np.take(grid, index, axis=axis).astype(np.float32, copy=False)
        part *= weight if axis else weight[:, None]
        total = part if total is None else np.add(total, part, out=total)
    assert total is not None
    return total


def fitted_shape(shape: tuple[int, ...], longest: int) -> tuple[int, int]:
    """The shape of the same proportions whose longer side has `longest` cells."""
    factor = longest / max(shape)
    return max(2, round(shape[0] * factor)), max(2, round(shape[1] * factor))


def taps(old: int, new: int, cubic: bool) -> tuple[Array, Grid]:
    """For each new cell along one axis, the old cells that it reads and their weights."""
    ratio = old / new
    if new < old:
        start = np.arange(new)[:, None] * ratio
        indices = np.floor(start).astype(np.intp) + np.arange(int(np.ceil(ratio)) + (old % new != 0))
        weights = np.clip(np.minimum(indices + 1, start + ratio) - np.maximum(indices, start), 0, None) / ratio
        return np.minimum(indices, old - 1), weights.astype(np.float32)
    position = (np.arange(new)[:, None] + 0.5) * ratio - 0.5
    if not cubic or old < 4:
        indices = np.floor(position).astype(np.intp) + np.arange(2)
        return np.clip(indices, 0, old - 1), (1 - np.abs(position - indices)).astype(np.float32)
    indices = np.floor(position).astype(np.intp) + np.arange(-1, 3)
    t = np.abs(position - indices)
    weights = np.where(t < 1, (1.5 * t - 2.5) * t * t + 1, ((2.5 - 0.5 * t) * t - 4) * t + 2)
    # Slopes run on past the edge, where repeating the last sample would leave a flat rim.
    edge = np.clip(indices, 0, old - 1)
    beyond = indices - edge
    first = np.clip(indices[:, :1], 0, old - 4)
    folded = np.zeros_like(weights)
    cells = np.arange(new)[:, None]
    np.add.at(folded, (cells, edge - first), weights * (1 + np.abs(beyond)))
    np.add.at(folded, (cells, edge - np.sign(beyond) - first), -weights * np.abs(beyond))
    return first + np.arange(4), folded.astype(np.float32)
