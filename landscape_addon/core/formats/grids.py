"""The grid that a setting holds: an array from Blender, a .npy file or a picture."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..common.errors import LandscapeError
from ..common.files import read_array
from ..common.types import Array, Grid
from ..model.step import Context
from ..model.world import Terrain


def read_grid(value: str | Array, what: str) -> Grid:
    """Of an array or a .npy file. `what` names it in a message."""
    array = read_array(value)
    if array.ndim != 2 or min(array.shape) < 2 or array.dtype.kind not in "buif":
        raise LandscapeError(f"{what} must be a grid of numbers, at least 2 × 2")
    with np.errstate(over="ignore"):
        return np.ascontiguousarray(array, np.float32)


def read_map(value: str | Array, what: str, *, paper: float = 0.0) -> Grid:
    """Also of a picture, as grey on `paper`. One from Blender may have a grey and an alpha. What is not finite is 0."""
    if isinstance(value, str) and not value.lower().endswith(".npy"):
        from .photos import read_picture

        value = read_picture(value, paper=paper)
    elif (value := read_array(value)).shape[2:] == (2,):
        grey, alpha = (read_grid(value[..., layer], what) for layer in (0, 1))
        value = paper + (grey - paper) * alpha
    return np.nan_to_num(read_grid(value, what), posinf=0, neginf=0)


def read_placed_map(value: str | Array, what: str, terrain: Terrain, context: Context, *, paper: float = 0.0) -> Grid:
    """As `read_map`, over the terrain. A picture with coordinates lies where they say, as a draped one does."""
    placed = placed_map(value, terrain, context, paper=paper)
    return read_map(value, what, paper=paper) if placed is None else placed


def placed_map(
    value: str | Array,
    terrain: Terrain,
    context: Context,
    *,
    paper: float = 0.0,
    window: Sequence[float] = (0, 0, 1, 1),
) -> Grid | None:
    """None for an array, and for a picture that has no place of its own."""
    if not isinstance(value, str) or value.lower().endswith(".npy"):
        return None
    from .photos import read_placed_picture

    return read_placed_picture(value, terrain, context, paper=paper, window=window)
