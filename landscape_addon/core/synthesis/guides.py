"""Guides from less than a terrain: a picture of lines, or a few seeds. And maps of which source goes where."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..common.errors import LandscapeError
from ..common.types import Array, Grid, Points
from ..grid.filters import blur
from ..grid.noise import Fractal
from ..grid.resample import fitted_shape, resample
from .task import Source

_CLASSES = 4


def from_lines(picture: Grid, shape: tuple[int, int], width: float) -> Grid:
    """1 on the picture's lines, falling to 0 `width` cells away. Lines are whichever of light and dark is rarer."""
    low, high = float(picture.min()), float(picture.max())
    if high - low < 0.02:
        raise LandscapeError("the picture has no lines. Draw them in white on black, or in black on white.")
    light = picture > (low + high) / 2
    lines = resample((light if light.mean() < 0.5 else ~light).astype(np.float32), shape)
    away = ndimage.distance_transform_edt(lines < min(0.3, 0.1 * lines.max()))
    return (np.clip(1 - away / width, 0, 1) ** 1.5).astype(np.float32)


def random_seeds(sources: Sequence[Source], shape: tuple[int, int], spacing: float, seed: int) -> Points:
    """Rows, columns and heights, each that of one of the sources' classes of height (Cruz 2015, section 4.2)."""
    rng = np.random.default_rng(seed)
    shares = (np.arange(_CLASSES) + 0.3) / (_CLASSES - 0.4)
    classes = np.mean([np.quantile(source.heights, shares) for source in sources], axis=0)
    count = int(np.clip(shape[0] * shape[1] / spacing**2, 2 * _CLASSES, 5000))
    return np.column_stack([rng.random((count, 2)) * shape, rng.permutation(np.resize(classes, count))])


def from_seeds(seeds: Points, shape: tuple[int, int], width: float, seed: int) -> Grid:
    """Each seed's height over the ground nearest to it, with winding borders that are slopes `width` cells wide."""
    rows, cols = small = fitted_shape(shape, min(256, max(shape)))
    shrink = max(small) / max(shape)
    down, across = np.arange(rows) / shrink, np.arange(cols) / shrink
    bends = [Fractal(wavelength=3 * width, octaves=3, seed=(seed + n) % 2**31).on_grid(across, down) for n in (0, 1)]
    places = np.stack([down[:, None] + 0.7 * width * bends[0], across + 0.7 * width * bends[1]], axis=-1)
    heights = seeds[cKDTree(seeds[:, :2]).query(places)[1], 2].astype(np.float32)
    return resample(blur(heights, max(0.3 * width * shrink, 1)), shape, cubic=True)


def categories_by_height(guide: Grid, count: int) -> Array:
    """Equal areas, the first lowest."""
    return np.searchsorted(np.quantile(guide, np.arange(1, count) / count), guide).astype(np.int16)


def categories_by_map(values: Grid, count: int) -> Array:
    """From the first at 0 to the last at 1; or, in a map of class numbers, the first at 1, the second at 2."""
    numbers = np.rint(values) - 1 if values.max() > 1.5 else np.floor(values * count)
    return np.clip(numbers, 0, count - 1).astype(np.int16)
