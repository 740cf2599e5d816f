"""A colour picture of the ground, as the three maps that it travels in.

They are linear, from 0 to 1, and of any resolution. Pure black means that there is no picture at that place.
"""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from ..common.types import Array, Grid
from ..grid.resample import resample
from ..grid.srgb import srgb_bytes, to_linear
from ..model import maps
from ..model.world import MAX_SAMPLES

if TYPE_CHECKING:
    from .orthophotos import Orthophoto

COLOR_MAPS = maps.COLOR
DARKEST = 0.001
"""What a picture's own black is raised to, so that it is not taken for a gap."""


def with_color(names: Iterable[str]) -> list[str]:
    """Maps' names, each once, with the picture's three in place of `color`."""
    return list(dict.fromkeys(part for name in names for part in (COLOR_MAPS if name == "color" else (name,))))


def read_colors(path: str | os.PathLike[str], longest: int = MAX_SAMPLES) -> dict[str, Grid]:
    """The maps of a picture file, with no more than `longest` pixels a side. Clear pixels become gaps."""
    from .photos import read_photo

    picture = read_photo(path, longest)
    opaque = picture[..., 3] >= 0.5
    return {
        name: np.ascontiguousarray(np.maximum(to_linear(picture[..., band]), DARKEST) * opaque, np.float32)
        for band, name in enumerate(COLOR_MAPS)
    }


def linear_bands(photo: Orthophoto) -> Array:
    """Red, green and blue, as the maps hold them."""

    bands = np.maximum(to_linear(np.arange(256) / 255), DARKEST).astype(np.float32)[photo.bands[:3]]
    bands *= photo.seen
    return bands


def picture_file(bands: list[Grid]) -> Array:
    """The bytes of a PNG file of the three maps."""
    from .png import png

    rows, cols = max(band.shape for band in bands)
    return np.frombuffer(png(np.dstack([srgb_bytes(resample(band, (rows, cols))) for band in bands])), np.uint8)
