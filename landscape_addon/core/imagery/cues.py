"""The network's inputs ("cues"), from a coarse terrain and its photo. Training and inference share them.

Every cue is a ratio, so neither the cell size, the relief nor the photo's exposure matters.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.linalg.blas import sgemm

from ..common.types import Array, Grid
from ..grid.filters import smoothstep
from ..grid.orientations import oriented
from ..grid.resample import block_means, resample

FACTOR = 4
"""Fine cells along the side of a coarse one."""
RELIEF_CUES, PHOTO_CUES = 6, 5 + 3 * FACTOR**2
_WINDOW = 17
"""Coarse cells. Two passes of a box this wide make the area over which the sun is taken to be the same."""
_TINY = np.float32(1e-12)


def enlarged(coarse: Grid, times: int = FACTOR) -> Grid:
    """A smooth surface whose block means are very nearly the coarse cells: a cubic, after one back-projection."""
    shape = coarse.shape[0] * times, coarse.shape[1] * times
    missing = coarse - block_means(resample(coarse, shape, cubic=True), times)
    return resample(coarse + np.float32(1.2) * missing, shape, cubic=True)


def packed(fine: Grid) -> Array:
    """The fine cells of each coarse one, as its channels."""
    rows, cols = fine.shape[0] // FACTOR, fine.shape[1] // FACTOR
    return fine.reshape(rows, FACTOR, cols, FACTOR).transpose(0, 2, 1, 3).reshape(rows, cols, FACTOR**2)


def unpacked(channels: Array) -> Grid:
    rows, cols, _ = channels.shape
    return channels.reshape(rows, cols, FACTOR, FACTOR).transpose(0, 2, 1, 3).reshape(rows * FACTOR, cols * FACTOR)


def relief_cues(coarse: Grid) -> tuple[Array, Grid]:
    """The slope and curvature of each coarse cell, and the local relief at each fine one, which is detail's unit."""
    wide = np.pad(coarse, 1, mode="reflect", reflect_type="odd")
    across, down = np.diff(wide, axis=1), np.diff(wide, axis=0)
    east, south = (across[:, 1:] + across[:, :-1]) / 2, (down[1:, 1:-1] + down[:-1, 1:-1]) / 2
    twist, east = (east[2:] - east[:-2]) / 2, east[1:-1]
    bend_east, bend_south = np.diff(across[1:-1], axis=1), np.diff(down[:, 1:-1], axis=0)
    steep = east**2 + south**2
    relief = np.sqrt(_blur(bend_east**2 + bend_south**2 + 2 * twist**2 + np.float32(1e-3) * steep, 1.2)) + _TINY
    slope = np.sqrt(_blur(steep, 1.2) + relief**2 / 4) + _TINY
    cues = [east / slope, south / slope, 2 * bend_east / relief, 2 * bend_south / relief, 4 * twist / relief]
    unit: Array = resample(relief, (len(coarse) * FACTOR, coarse.shape[1] * FACTOR)) / 10
    return np.dstack([*cues, relief / slope - 1]), unit


def photo_cues(coarse: Grid, photo: Array, unit: Grid) -> Array:
    """What a photo, as three linear bands on the fine grid, tells of the relief. All 0 where it tells nothing.

    The coarse terrain shows how brightness follows slope and height around each place, whatever the sun and the
    ground cover. The same rule turns fine changes of brightness into relief. Where the two agree no better than
    by chance, and in deep shadow, the photo is not used.
    """
    grey = photo.mean(axis=0)
    lit = smoothstep(0.004, 0.015, block_means(grey, FACTOR)) * (
        block_means((grey <= 0).astype(np.float32), FACTOR) == 0
    )
    lit = _blur(ndimage.minimum_filter(lit, 3), 0.7)
    bright = np.log(grey + np.float32(0.01))
    coarse_bright = block_means(bright, FACTOR)
    shown = _band(coarse_bright) * lit
    shown_unit = np.sqrt(_blur(shown**2, 2)) + np.float32(2e-3)
    south, east = np.gradient(coarse)
    shapes = [_band(values) for values in (east, south, coarse)]
    shape_unit = np.sqrt(_blur(shapes[0] ** 2 + shapes[1] ** 2, 2)) + _TINY
    products = [shown / shown_unit * shape / (shape_unit * size) for shape, size in zip(shapes, (1, 1, 2), strict=True)]
    agreement = [_around(product) for product in products]
    noise_level = sum(_around(product**2) for product in products) / (1.5 * _WINDOW) ** 2
    confidence = smoothstep(2.8, 4.2, np.sqrt(sum(part**2 for part in agreement) / (np.abs(noise_level) + 1e-5))) * lit
    cues = np.zeros((*coarse.shape, PHOTO_CUES), np.float32)
    if not confidence.any():
        return cues

    bright -= enlarged(coarse_bright)
    hue = np.log((photo[1] + np.float32(0.01)) / (photo[0] + np.float32(0.01)))
    hue -= enlarged(block_means(hue, FACTOR))
    grain = np.sqrt(_blur(block_means(bright**2, FACTOR), 1.2)) + np.float32(2e-3)
    contrast = resample(np.hypot(grain, shown_unit), grey.shape)
    bright /= contrast
    sun_east, sun_south, hollows = (resample(part * shape_unit, grey.shape) * bright for part in agreement)
    bulge = -(np.gradient(sun_east, axis=1) + np.gradient(sun_south, axis=0)) / FACTOR
    guess = _blur(bulge, 0.8) + 3 * _blur(bulge, 2) + hollows  # the blurs integrate the slopes, over a few cells
    guess -= enlarged(block_means(guess, FACTOR))
    cues[..., :5] = np.dstack([2 * np.dstack(agreement), np.ones_like(confidence), np.tanh(np.log(grain / shown_unit))])
    cues[..., 5:] = np.clip(np.dstack([packed(guess / unit * 2), packed(bright), packed(hue / contrast)]), -6, 6)
    return cues * confidence[..., None].astype(np.float32)


def oriented_cues(cues: Array, turn: int) -> Array:
    """The cues, of the relief or of the photo, that the turned ground would give."""
    order, signs = np.arange(cues.shape[2]), np.ones(cues.shape[2], np.float32)
    if turn & 4:
        order[:2] = 1, 0
    signs[order[:2]] = -1 if turn & 2 else 1, -1 if turn & 1 else 1
    if len(order) == RELIEF_CUES:
        signs[4] = signs[0] * signs[1]
        order[2:4] = order[:2] + 2
    else:
        order[5:] = np.concatenate([oriented(block, turn).ravel() for block in order[5:].reshape(-1, FACTOR, FACTOR)])
    # Far faster than indexing the last axis. numpy's own product would wake threads that then hinder the network's.
    mixed = sgemm(1, np.diag(signs)[:, order].T, cues.reshape(-1, len(order)).T).T
    return oriented(mixed.reshape(cues.shape).transpose(2, 0, 1), turn).transpose(1, 2, 0)


def _blur(grid: Grid, sigma: float) -> Grid:
    return ndimage.gaussian_filter(grid, sigma, mode="nearest", truncate=2.5)


def _band(grid: Grid) -> Grid:
    """The finest shapes of a grid."""
    return grid - _blur(grid, 1.2)


def _around(grid: Grid) -> Grid:
    """The mean over the window, in which what lies past the edge counts as 0."""
    return ndimage.uniform_filter(ndimage.uniform_filter(grid, _WINDOW, mode="constant"), _WINDOW, mode="constant")
