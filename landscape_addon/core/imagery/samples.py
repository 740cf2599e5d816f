"""Training samples: pieces of fine terrains, rotated and scaled at random, with the network's inputs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..common.types import Array, Grid
from ..grid.orientations import oriented
from ..grid.resample import block_means
from .cues import FACTOR, enlarged, oriented_cues, photo_cues, relief_cues
from .mock_photos import mock_photo

PATCH = 28
"""Coarse cells along the side of what one example shows."""
SMALLEST = PATCH * FACTOR
"""The fewest fine cells a side that can be learnt from."""
_PIECE = 256


@dataclass(frozen=True, eq=False)
class TrainingSample:
    relief: Array
    photo: Array | None
    unit: Grid
    detail: Grid
    """What the smooth enlargement lacks. It and `unit` are scaled so that its root mean square is 1."""


def training_sample(heights: Grid, photo: Array | None, rng: np.random.Generator) -> TrainingSample:
    """From a random piece of a terrain, and of its own photo on the same grid if it has one."""
    return _sample(*_piece(heights, photo, rng))


def mock_sample(heights: Grid, textures: Sequence[Array], rng: np.random.Generator) -> TrainingSample:
    """With a rendered photo. Some pieces are flooded or turned over, for shores and forms that the terrains lack."""
    piece, _ = _piece(heights, None, rng)
    if rng.random() < 0.15:
        piece = -piece
    if rng.random() < 0.2:
        level = np.float32(np.quantile(piece, rng.uniform(0.1, 0.45)))
        piece = np.maximum(piece, level + (piece - level) * np.float32(rng.choice([0, 0.1])))
    return _sample(piece, mock_photo(piece, rng, textures) if rng.random() < 0.5 else None)


def batch(samples: Sequence[TrainingSample], count: int, rng: np.random.Generator) -> list[Array]:
    """Random patches: their relief cues, photo cues, units and detail. Those with a photo come first."""
    relief, photos, units, details = [], [], [], []
    picked = [(samples[int(rng.integers(len(samples)))], rng.random() < 0.75) for _ in range(count)]
    for one, shown in sorted(picked, key=lambda pair: pair[0].photo is None or not pair[1]):
        row, col = (rng.integers(side - PATCH + 1) for side in one.relief.shape[:2])
        coarse = np.s_[row : row + PATCH, col : col + PATCH]
        fine = np.s_[row * FACTOR : (row + PATCH) * FACTOR, col * FACTOR : (col + PATCH) * FACTOR]
        turn = int(rng.integers(8))
        relief.append(oriented_cues(one.relief[coarse], turn))
        units.append(oriented(one.unit[fine], turn))
        details.append(oriented(one.detail[fine], turn))
        if shown and one.photo is not None:
            photos.append(oriented_cues(one.photo[coarse].astype(np.float32), turn))
    return [np.array(part, np.float32) for part in (relief, photos, units, details)]


def _sample(heights: Grid, photo: Array | None) -> TrainingSample:
    coarse = block_means(heights, FACTOR)
    relief, unit = relief_cues(coarse)
    detail = heights - enlarged(coarse)
    size = detail.std() + np.float32(1e-9)
    cues = None if photo is None else photo_cues(coarse, photo, unit).astype(np.float16)
    return TrainingSample(relief, cues, unit / size, detail / size)


def _piece(heights: Grid, photo: Array | None, rng: np.random.Generator) -> tuple[Grid, Array | None]:
    """A square at any angle and scale that fits, and otherwise one along the grid."""
    angle, zoom, stretch = rng.uniform(0, 2 * np.pi), np.exp(rng.uniform(-0.35, 0.6)), np.exp(rng.normal(0, 0.12))
    matrix = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]) * zoom
    matrix *= np.array([[stretch], [1 / stretch]])
    side = min(_PIECE, int(((np.array(heights.shape) - 1) / np.abs(matrix).sum(axis=1)).min())) // FACTOR * FACTOR
    if side < SMALLEST or rng.random() < 0.25:
        matrix, side = np.eye(2), min(_PIECE, *heights.shape) // FACTOR * FACTOR
    reach = np.abs(matrix).sum(axis=1) * (side - 1)
    row, col = (rng.integers(room) for room in np.array(heights.shape) - np.ceil(reach).astype(int))
    window = np.s_[row : row + int(np.ceil(reach[0])) + 1, col : col + int(np.ceil(reach[1])) + 1]
    offset = reach / 2 - matrix @ np.full(2, (side - 1) / 2)

    def cut(grid: Grid, order: int) -> Grid:
        return ndimage.affine_transform(grid, matrix, offset, (side, side), order=order, mode="mirror")

    piece = cut(heights[window] - heights[window].mean(), 3)
    return piece, None if photo is None else np.stack([cut(band[window], 1) for band in photo])
