"""The fully convolutional residual network (Argudo 2018, 5.2), run with matrix products.

It works on the coarse grid, with a cell's fine heights as its channels, which takes a sixteenth of the work. The photo
branch has no biases, so where its cues are 0 the result is exactly that without a photo.
"""

from __future__ import annotations

import os
from pathlib import Path
from typing import TypeAlias

import numpy as np
from scipy.linalg.blas import sgemm

from ..common.archives import opened, write_archive
from ..common.types import Array, Grid
from .cues import FACTOR, PHOTO_CUES, RELIEF_CUES, unpacked

Weights: TypeAlias = dict[str, Array]
SHIPPED = Path(__file__).parents[2] / "assets" / "super_resolve.npz"
BLOCKS, _WIDTH = 5, 32
SHAPES: dict[str, tuple[int, ...]] = {
    "relief": (3, 3, RELIEF_CUES, _WIDTH),
    "relief_bias": (_WIDTH,),
    "photo": (1, 1, PHOTO_CUES, _WIDTH),
    "photo_out": (3, 3, _WIDTH, _WIDTH),
    **{f"block{block}{end}": (3, 3, _WIDTH, _WIDTH) for block in range(BLOCKS) for end in ("", "_out")},
    **{f"block{block}_bias": (_WIDTH,) for block in range(BLOCKS)},
    "detail": (3, 3, _WIDTH, FACTOR**2),
}
"""Kernels by row, column, input and output."""


def read_weights(path: str | os.PathLike[str] = SHIPPED) -> Weights:
    with opened(path, "weights", 1) as file:
        weights = {name: file.grid(name, *shape) for name, shape in SHAPES.items()}
        for name, values in weights.items():
            if np.abs(values).max() >= 1e3:
                raise ValueError(f"'{name}' holds numbers that are far too large")
    return weights


def write_weights(path: Path, weights: Weights) -> None:
    write_archive(path, "weights", 1, weights)


def infer(weights: Weights, relief: Array, photo: Array | None) -> Grid:
    """The detail on the fine grid, in units of the local relief."""
    state = _layer(weights, "relief", _framed(relief))
    if photo is not None:
        seen = _layer(weights, "photo", _framed(photo))
        state += seen
        _layer(weights, "photo_out", np.maximum(seen, 0, out=seen), state)
    for block in range(BLOCKS):
        inner = _layer(weights, f"block{block}", state)
        _layer(weights, f"block{block}_out", np.maximum(inner, 0, out=inner), state)
    return unpacked(_layer(weights, "detail", state)[1:-1, 1:-1])


def _framed(cues: Array) -> Array:
    return np.ascontiguousarray(np.pad(cues, ((1, 1), (1, 1), (0, 0))), np.float32)


def _layer(weights: Weights, name: str, values: Array, out: Array | None = None) -> Array:
    """Add a convolution to `out`. Both have a frame of zeros, so each tap is one product of shifted rows."""
    kernel, (rows, cols, _) = weights[name], values.shape
    if out is None:
        out = np.full((rows, cols, kernel.shape[3]), weights.get(f"{name}_bias", 0), np.float32)
    source, target = values.reshape(rows * cols, -1), out.reshape(rows * cols, -1)
    first, last, reach = cols + 1, (rows - 1) * cols - 1, len(kernel) // 2
    for row, col in np.ndindex(kernel.shape[:2]):
        shift = (row - reach) * cols + col - reach
        sgemm(1, kernel[row, col].T, source[first + shift : last + shift].T, 1, target[first:last].T, overwrite_c=True)
    out[0] = out[-1] = out[:, 0] = out[:, -1] = 0
    return out
