"""A colour picture of the ground, as the three maps that it travels in.

They are linear, from 0 to 1, and of any resolution. Pure black means that there is no picture at that place.
"""

from __future__ import annotations

import os
from collections.abc import Iterable

import numpy as np

from .grid.types import Grid
from .world import MOST_SAMPLES

COLOR_MAPS = ("color_red", "color_green", "color_blue")
DARKEST = 0.001
"""What a picture's own black is raised to, so that it is not taken for a gap."""


def with_color(names: Iterable[str]) -> list[str]:
    """Maps' names, each once, with the picture's three in place of `color`."""
    return list(dict.fromkeys(part for name in names for part in (COLOR_MAPS if name == "color" else (name,))))


def read_colors(path: str | os.PathLike[str], longest: int = MOST_SAMPLES) -> dict[str, Grid]:
    """The maps of a picture file, with no more than `longest` pixels a side. Clear pixels become gaps."""
    from .formats.photos import read_photo
    from .trees.colors import to_linear

    picture = read_photo(path, longest)
    opaque = picture[..., 3] >= 0.5
    return {
        name: np.ascontiguousarray(np.maximum(to_linear(picture[..., band]), DARKEST) * opaque, np.float32)
        for band, name in enumerate(COLOR_MAPS)
    }
