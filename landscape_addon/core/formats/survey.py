"""Sheets taken together: where they lie, and how large their cells and their units of height are."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array
from .ground import metres_per_unit, same_system, settled_system, unit_length
from .mosaic import mosaic
from .sheet import MOST_CELLS, Bounds, Options, Sheet, without_voids

_USUAL_SIZE = 4000.0
"""Metres along the longer side of a picture that has no scale."""
_USUAL_RELIEF = 0.15
"""From lowest to highest, as a share of that side."""
_USUAL_SLOPE = 0.4
"""The mean rise over run that a guess stays under."""
_HIGHEST = 12000.0
"""Metres. Numbers beyond this, up or down, are not heights in metres."""


@dataclass(frozen=True)
class Survey:
    name: str
    sheets: tuple[Sheet, ...]
    bounds: Bounds
    shape: tuple[int, int]
    """The rows and columns over `bounds`, at the finest sheet's spacing."""
    crs: str | None
    """None where the files have no coordinates at all."""
    notes: tuple[str, ...]

    def part(self, window: Sequence[float]) -> Survey:
        """The whole cells inside a window, which is given in shares of the extent."""
        if not (window[0] < window[2] and window[1] < window[3]):
            raise LandscapeError("'window' must be west, south, east, north, with west < east and south < north")
        counts = np.array([self.shape[1], self.shape[0]] * 2)
        edges = np.round(np.array(window) * counts)
        cols, rows = (edges[2:] - edges[:2]).astype(int).tolist()
        if min(rows, cols) < 2:
            raise LandscapeError(f"{self.name}: 'window' holds {cols} × {rows} cells, and a terrain needs 2 × 2")
        shares, low, high = edges / counts, np.tile(self.bounds[:2], 2), np.tile(self.bounds[2:], 2)
        west, south, east, north = (low * (1 - shares) + high * shares).tolist()
        return replace(self, bounds=(west, south, east, north), shape=(rows, cols))

    def cell_size(self) -> tuple[float, float]:
        """Ground metres along x and y, by the files' coordinates."""
        across, down = metres_per_unit(self.name, self.crs or "", self.bounds)
        west, south, east, north = self.bounds
        sizes = across * (east - west) / self.shape[1], down * (north - south) / self.shape[0]
        if not all(1e-6 <= size <= 1e7 for size in sizes):
            raise LandscapeError(f"{self.name}: its cells measure {sizes[0]:g} × {sizes[1]:g} m. Set 'cell_size'.")
        return float(f"{sizes[0]:.9g}"), float(f"{sizes[1]:.9g}")


@dataclass(frozen=True)
class Scale:
    cell_size: tuple[float, float]
    height_scale: float
    height_offset: float
    notes: tuple[str, ...]


def survey(sheets: Sequence[Sheet], units: str) -> Survey:
    first = sheets[0]
    for sheet in sheets:
        _check(sheet, first)
    notes = list(dict.fromkeys(note for sheet in sheets for note in sheet.notes))
    if len({(sheet.scale, sheet.offset) for sheet in sheets}) > 1:
        sheets = [_in_metres(sheet) for sheet in sheets]
    if first.bounds is None:
        sheets = _by_name(sheets)
    edges = np.array([sheet.bounds for sheet in sheets])
    spacing = ((edges[:, 2:] - edges[:, :2]) / [sheet.shape[::-1] for sheet in sheets]).min(axis=0)
    west, south, east, north = map(float, np.r_[edges[:, :2].min(axis=0), edges[:, 2:].max(axis=0)])
    if len(sheets) > 1:
        _check_adjoining(sheets, edges, spacing)
    crs = None
    if first.bounds is not None:
        crs, assumed = settled_system(first.crs, (west, south, east, north), spacing.max(), units)
        notes += assumed
    shape = round((north - south) / spacing[1]), round((east - west) / spacing[0])
    name = first.name if len(sheets) == 1 else f"{first.name} and {len(sheets) - 1} more"
    return Survey(name, tuple(sheets), (west, south, east, north), shape, crs, tuple(notes))


def scale_of(whole: Survey, part: Survey, options: Options) -> Scale:
    """What the user says, else what the file says, else a guess that is the same for any window and resolution."""
    first, notes = whole.sheets[0], []
    given = None if first.gridded else options.cell_size
    cell_size = (given, given) if given else None
    if not given and options.units == "auto" and len({sheet.cell_size for sheet in whole.sheets}) == 1:
        cell_size = first.cell_size
    if cell_size is None and whole.crs is not None:
        cell_size = part.cell_size()
    height_scale = first.scale if options.height_scale is None else options.height_scale
    if height_scale is None and whole.crs is not None:
        height_scale = unit_length(whole.crs)
        if height_scale == 1:
            notes.append("Heights are assumed to be metres. For feet, set 'height_scale' to 0.3048.")
        else:
            notes.append(
                f"Heights are assumed to be in the coordinates' unit of {height_scale:.4g} m. "
                "For metres, set 'height_scale' to 1."
            )
    if cell_size is None or height_scale is None:
        largest, side = _magnitudes(whole, options.void_value)
        in_metres = not first.eight_bit and 2 < largest <= _HIGHEST
        known_scale = first.scale or (1.0 if in_metres else None)
        if cell_size is None:
            size = abs(side * known_scale) if known_scale and side else _USUAL_SIZE
            cell_size = (_rounded(size / max(whole.shape)),) * 2
            notes.append(f"The file has no ground size. Assumed cells of {cell_size[0]:g} m; set 'cell_size'.")
        if height_scale is None:
            height_scale = known_scale or (_rounded(cell_size[0] * max(whole.shape) / side) if side else 1.0)
            notes.append(f"The file has no unit of height. Assumed {height_scale:g} m a unit; set 'height_scale'.")
    offset = first.offset if options.height_offset is None else options.height_offset
    return Scale(cell_size, height_scale, offset, tuple(notes))


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def _magnitudes(whole: Survey, void_value: float | None) -> tuple[float, float]:
    """In stored units: the largest number, and the length of side at which the ground would look natural."""
    if any(math.prod(sheet.shape) > MOST_CELLS and not sheet.overviews for sheet in whole.sheets):
        raise LandscapeError(
            f"{whole.name}: is over the limit of {MOST_CELLS:,} cells that are read from a file. "
            "Import a part of it with 'window', and set 'cell_size' and 'height_scale'."
        )
    shape = min(whole.shape[0], 512), min(whole.shape[1], 512)
    values = mosaic(whole.sheets, whole.bounds, shape, void_value=void_value)
    known = values[~np.isnan(values)]
    if not known.size:
        return 0.0, 0.0
    south, east = (np.gradient(values, axis=axis) * shape[axis] / whole.shape[axis] for axis in (0, 1))
    climb = np.nansum(np.hypot(south, east)) / known.size * max(whole.shape)
    return float(np.abs(known).max()), float(max(np.ptp(known) / _USUAL_RELIEF, climb / _USUAL_SLOPE))


def _check(sheet: Sheet, first: Sheet) -> None:
    if min(sheet.shape) < 2:
        raise LandscapeError(f"{sheet.name}: has {sheet.shape[1]} × {sheet.shape[0]} cells, and a terrain needs 2 × 2")
    if (edges := sheet.bounds) and not (np.isfinite(edges).all() and edges[0] < edges[2] and edges[1] < edges[3]):
        raise LandscapeError(f"{sheet.name}: its coordinates give its cells no size")
    if not np.isfinite([sheet.scale or 1, sheet.offset]).all():
        raise LandscapeError(f"{sheet.name}: its scale or offset of heights is not a number")
    if (sheet.bounds is None) != (first.bounds is None) or not same_system(sheet.crs, first.crs):
        raise LandscapeError(f"{sheet.name}: is not in the coordinate system of {first.name}, so they cannot be joined")


def _in_metres(sheet: Sheet) -> Sheet:
    """For joining tiles that each have a scale of their own."""

    def converted(level: Sheet) -> Sheet:
        def stored(rows: slice, cols: slice) -> Array:
            return without_voids(level.stored(rows, cols), level.nodata) * scale + sheet.offset

        return replace(level, stored=stored, nodata=None, scale=1.0, offset=0.0)

    scale = sheet.scale or unit_length(sheet.crs)
    return replace(converted(sheet), overviews=tuple(map(converted, sheet.overviews)))


def _by_name(sheets: Sequence[Sheet]) -> list[Sheet]:
    """Tiles without coordinates, placed by names such as hills_x0_y1: x counts east and y south."""
    rows, cols = sheets[0].shape
    if len(sheets) == 1:
        return [replace(sheets[0], bounds=(0, -rows, cols, 0))]
    tiles = {}
    for sheet in sheets:
        found = re.search(r"x?(\d+)[_ -]?[_y-](\d+)$", Path(sheet.name).stem.lower())
        if not found or sheet.shape != (rows, cols) or (int(found[1]), int(found[2])) in tiles:
            raise LandscapeError(
                f"{sheet.name}: has no coordinates. Such tiles must be of one size and named by their places, "
                "as in hills_x0_y0 and hills_x1_y0."
            )
        tiles[int(found[1]), int(found[2])] = sheet
    shared = _share_edges(tiles)
    corners = {(x * (cols - shared), -y * (rows - shared)): sheet for (x, y), sheet in tiles.items()}
    return [replace(sheet, bounds=(x, y - rows, x + cols, y)) for (x, y), sheet in corners.items()]


def _share_edges(tiles: dict[tuple[int, int], Sheet]) -> bool:
    """Whether neighbours repeat a row or column, as tiles for game engines do."""
    for (x, y), sheet in tiles.items():
        rows, cols = (slice(0, side) for side in sheet.shape)
        if east := tiles.get((x + 1, y)):
            return np.array_equal(sheet.stored(rows, slice(cols.stop - 1, cols.stop)), east.stored(rows, slice(0, 1)))
        if south := tiles.get((x, y + 1)):
            return np.array_equal(sheet.stored(slice(rows.stop - 1, rows.stop), cols), south.stored(slice(0, 1), cols))
    return False


def _check_adjoining(sheets: Sequence[Sheet], edges: Array, spacing: Array) -> None:
    from scipy.sparse.csgraph import connected_components

    reach = np.maximum(2 * spacing, 0.05 * (edges[:, 2:] - edges[:, :2]).min(axis=0))
    before = (edges[:, None, :2] <= edges[None, :, 2:] + reach).all(axis=2)
    count, groups = connected_components(before & before.T)
    if count > 1:
        apart = sheets[int(np.argmax(groups != groups[0]))]
        raise LandscapeError(f"{apart.name}: does not adjoin {sheets[0].name} or the tiles around that")
