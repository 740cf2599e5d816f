"""How large a terrain's cells and its units of height are."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..common.errors import LandscapeError
from .crs import assumed_height_unit
from .mosaic import mosaic
from .options import ImportOptions
from .raster import MAX_CELLS
from .tileset import TileSet

_USUAL_SIZE = 4000.0
"""Metres along the longer side of a picture that has no scale."""
_USUAL_RELIEF = 0.15
"""From lowest to highest, as a share of that side."""
_USUAL_SLOPE = 0.4
"""The mean rise over run that a guess stays under."""
_HIGHEST = 12000.0
"""Metres. Numbers beyond this, up or down, are not heights in metres."""


@dataclass(frozen=True)
class Scale:
    cell_size: tuple[float, float]
    height_scale: float
    height_offset: float
    notes: tuple[str, ...]


def scale_of(whole: TileSet, part: TileSet, options: ImportOptions) -> Scale:
    """What the user says, else what the file says, else a guess that is the same for any window and resolution."""
    first, notes = whole.rasters[0], []
    sign = -1 if first.is_depth else 1
    given = None if first.gridded else options.cell_size
    cell_size = (given, given) if given else None
    if not given and options.units == "auto" and len({raster.cell_size for raster in whole.rasters}) == 1:
        cell_size = first.cell_size
    if cell_size is None and whole.crs is not None:
        cell_size = part.cell_size()
    height_scale = first.scale if options.height_scale is None else options.height_scale
    if height_scale is None and whole.crs is not None:
        height_scale = assumed_height_unit(whole.crs)
        if height_scale == 1:
            notes.append(f"Heights are assumed to be metres. For feet, set 'height_scale' to {sign * 0.3048}.")
        else:
            notes.append(
                f"Heights are assumed to be in the coordinates' unit of {height_scale:.4g} m. "
                f"For metres, set 'height_scale' to {sign}."
            )
    if cell_size is None or height_scale is None:
        largest, side = _magnitudes(whole)
        in_metres = not first.eight_bit and 2 < largest <= _HIGHEST
        known_scale = first.scale or (1.0 if in_metres else None)
        if cell_size is None:
            size = abs(side * known_scale) if known_scale and side else _USUAL_SIZE
            cell_size = (_rounded(size / max(whole.shape)),) * 2
            notes.append(f"The file has no ground size. Assumed cells of {cell_size[0]:g} m; set 'cell_size'.")
        if height_scale is None:
            height_scale = known_scale or (_rounded(cell_size[0] * max(whole.shape) / side) if side else 1.0)
            notes.append(f"The file has no unit of height. Assumed {height_scale:g} m a unit; set 'height_scale'.")
    if first.is_depth and options.height_scale is None:
        height_scale = -height_scale
        notes.append("The file holds depths, so they were taken as below 0. A positive 'height_scale' undoes that.")
    offset = sign * first.offset + 0.0 if options.height_offset is None else options.height_offset
    return Scale(cell_size, height_scale, offset, tuple(notes))


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def _magnitudes(whole: TileSet) -> tuple[float, float]:
    """In stored units: the largest number, and the length of side at which the ground would look natural."""
    if any(math.prod(raster.shape) > MAX_CELLS and not raster.overviews for raster in whole.rasters):
        raise LandscapeError(
            f"{whole.name}: is over the limit of {MAX_CELLS:,} cells that are read from a file. "
            "Import a part of it with 'window', and set 'cell_size' and 'height_scale'."
        )
    shape = min(whole.shape[0], 512), min(whole.shape[1], 512)
    values = mosaic(whole.rasters, whole.bounds, shape)
    known = values[~np.isnan(values)]
    if not known.size:
        return 0.0, 0.0
    south, east = (np.gradient(values, axis=axis) * shape[axis] / whole.shape[axis] for axis in (0, 1))
    climb = np.nansum(np.hypot(south, east)) / known.size * max(whole.shape)
    return float(np.abs(known).max()), float(max(np.ptp(known) / _USUAL_RELIEF, climb / _USUAL_SLOPE))
