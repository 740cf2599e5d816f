"""Super-resolution of a terrain, in overlapping tiles."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise, product

import numpy as np
from scipy import ndimage

from ..common.types import Array, Grid
from ..grid.orientations import INVERSE, oriented
from ..grid.resample import block_means, repeated, resample
from ..grid.window import Window
from .cues import FACTOR, enlarged, oriented_cues, photo_cues, relief_cues
from .network import BLOCKS, Weights, infer

MARGIN = 40
"""Coarse cells. Nothing farther away bears on a height, so a tile with this margin equals its part of the whole."""
_NETWORK_MARGIN = 2 * BLOCKS + 2


def super_resolve(
    coarse: Grid,
    weights: Weights,
    photo: Array | None = None,
    *,
    times: int = FACTOR,
    tile: int = 512,
    progress: Callable[[float], None] = lambda fraction: None,
) -> tuple[Grid, float]:
    """The terrain on 2, 3 or 4 times the cells a side, and the share of it over which the photo was of use.

    `photo` is three linear bands with four times the cells a side. Block means of the result are the coarse heights.
    """
    fine, used = np.empty((len(coarse) * times, coarse.shape[1] * times), np.float32), 0
    tiles = _tiles(coarse.shape, tile, MARGIN)
    for done, (own, wide, inner) in enumerate(tiles):
        level = np.float32(coarse[wide].mean())
        part = coarse[wide] - level
        relief, unit = relief_cues(part)
        photo_inputs = None if photo is None else photo_cues(part, photo[:, *_scaled(wide, FACTOR)], unit)
        used += 0 if photo_inputs is None else int(np.count_nonzero(photo_inputs[inner][..., 3]))
        detail = np.empty_like(unit)
        pieces = _tiles(part.shape, 160, _NETWORK_MARGIN)
        for count, (piece, around, within) in enumerate(pieces):
            progress((done + count / len(pieces)) / len(tiles))
            found = _detail(weights, relief[around], None if photo_inputs is None else photo_inputs[around])
            detail[_scaled(piece, FACTOR)] = found[_scaled(within, FACTOR)]
        fine[_scaled(own, times)] = _fitted(enlarged(part) + detail * unit, part, times)[_scaled(inner, times)] + level
    return fine, used / coarse.size


def _detail(weights: Weights, relief: Array, photo_inputs: Array | None) -> Array:
    """The mean over all eight orientations of the ground, so that no direction is favoured."""
    photo_inputs = photo_inputs if photo_inputs is not None and photo_inputs.any() else None
    total = np.zeros((len(relief) * FACTOR, relief.shape[1] * FACTOR), np.float32)
    for turn, back in enumerate(INVERSE):
        found = infer(
            weights, oriented_cues(relief, turn), None if photo_inputs is None else oriented_cues(photo_inputs, turn)
        )
        total += oriented(found, back)
    total /= len(INVERSE)
    return total


def _fitted(fine: Grid, coarse: Grid, times: int) -> Grid:
    """On `times` cells a side, with the coarse cells as its block means and no crease along their edges."""
    fine = fine + repeated(coarse - block_means(fine, FACTOR), FACTOR)
    for axis in 0, 1:
        bend = ndimage.correlate1d(fine, np.array([1, -4, 6, -4, 1]) / 16, axis, mode="nearest")
        np.moveaxis(fine, axis, 0)[2:-2] -= np.moveaxis(bend, axis, 0)[2:-2]
    if FACTOR % times:
        fine = block_means(resample(fine, (len(fine) * times, fine.shape[1] * times), cubic=True), FACTOR)
    else:
        fine = block_means(fine, FACTOR // times)
    fine += enlarged(coarse - block_means(fine, times), times)
    return fine + repeated(coarse - block_means(fine, times), times)


def _tiles(shape: tuple[int, ...], most: int, margin: int) -> list[tuple[tuple[slice, ...], ...]]:
    """For each tile: its own cells, those with the margin, and its own among those."""
    cuts = (np.linspace(0, side, -(-side // most) + 1).astype(int) for side in shape)
    tiles = (Window((shape[0], shape[1]), *spans) for spans in product(*map(pairwise, cuts)))
    return [(tile.slices, tile.grown(margin).slices, tile.within(tile.grown(margin))) for tile in tiles]


def _scaled(window: tuple[slice, ...], times: int) -> tuple[slice, ...]:
    return tuple(slice(span.start * times, span.stop * times) for span in window)
