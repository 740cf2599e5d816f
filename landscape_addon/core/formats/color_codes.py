"""Heights that are coded as the colours of a picture."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array

COLOR_CODES = {"terrain_rgb": "Terrain-RGB", "terrarium": "Terrarium", "centimetre_rgb": "centimetre RGB"}
_CENTIMETRE_VOID = 2**23
_DEEPER_THAN_SEA = -9000.0
"""Metres. Only a few trenches are deeper, while any lowland in centimetres would be, if read as Terrain-RGB."""
LOWEST_LAND = -500.0
"""Metres."""


def decoded(bands: Array, encoding: str) -> Array:
    """Metres, from red, green and blue."""
    code = (bands[0].astype(np.int32) << 16) + (bands[1].astype(np.int32) << 8) + bands[2]
    if encoding == "centimetre_rgb":
        return np.where(code == _CENTIMETRE_VOID, np.nan, np.where(code > _CENTIMETRE_VOID, code - 2**24, code) / 100)
    return np.where(code == 0, np.nan, code / 256 - 32768 if encoding == "terrarium" else code / 10 - 10000)


def detect_encoding(path: Path, bands: Array, alpha: Array | None, asked: str) -> str | None:
    """A key of `COLOR_CODES`, or grey, for a part of a picture. None if its colours follow no code."""
    codable = len(bands) == 3 and bands.dtype == np.uint8
    if asked in COLOR_CODES and not codable:
        raise LandscapeError(f"{path}: is not an 8-bit colour picture, so 'encoding' cannot be {asked}")
    if asked in (*COLOR_CODES, "grey"):
        return asked
    seen = bands[:, bands.any(axis=0) & (True if alpha is None else alpha > 0)].astype(np.float32)
    if not seen.size or not np.ptp(seen, axis=0).mean() > 0.01 * seen.max():
        return "grey"
    if not codable:
        return None
    if seen[0].max() <= 2:
        return (
            "centimetre_rgb"
            if decoded(seen.astype(np.uint8), "terrain_rgb").min() < _DEEPER_THAN_SEA
            else "terrain_rgb"
        )
    ground = seen[:, ~((seen[0] == 128) & (seen[1] == 0) & (seen[2] == 0))]
    # Up to 9 km above sea level, and down to 655 m below it.
    if ground.size and ((ground[0] <= 13) | (ground[0] == 255)).all() and _green_wraps(ground):
        return "centimetre_rgb"
    return "terrarium" if seen[0].min() >= 84 and seen[0].max() <= 163 and _green_wraps(seen) else None


def _green_wraps(colors: Array) -> bool:
    """In a code, where red goes up by one, green wraps round. In a photograph they rise together."""
    red, green = (np.diff(channel) for channel in colors[:2])
    single = np.abs(red) < 255
    return bool(not (red * single).any() or np.mean((red * green)[(red != 0) & single] < 0) > 0.6)
