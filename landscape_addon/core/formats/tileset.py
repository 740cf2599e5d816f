"""The rasters of one import, placed in one coordinate system."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array
from ..model.step import Note
from .crs import (
    assumed_height_unit,
    fits_globe,
    is_geographic,
    is_on_earth,
    metres_per_unit,
    resolved_system,
    same_system,
    unwrapped,
)
from .options import ImportOptions
from .raster import Bounds, Raster
from .tile_names import placed_by_names
from .warping import reprojected


@dataclass(frozen=True)
class TileSet:
    name: str
    rasters: tuple[Raster, ...]
    bounds: Bounds
    shape: tuple[int, int]
    """The rows and columns over `bounds`, at the finest raster's spacing."""
    crs: str | None
    """None where the files have no coordinates at all."""
    notes: tuple[Note, ...]

    def part(self, window: Sequence[float]) -> TileSet:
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

    def rasters_inside(self) -> list[Raster]:
        """Those that reach into the bounds."""
        west, south, east, north = self.bounds
        return [
            raster
            for raster in self.rasters
            if (edges := raster.bounds)
            and edges[0] < east
            and edges[2] > west
            and edges[1] < north
            and edges[3] > south
        ]

    def cell_size(self) -> tuple[float, float]:
        """Ground metres along x and y, by the files' coordinates."""
        across, down = metres_per_unit(self.name, self.crs or "", self.bounds)
        west, south, east, north = self.bounds
        sizes = across * (east - west) / self.shape[1], down * (north - south) / self.shape[0]
        if not all(1e-6 <= size <= 1e7 for size in sizes):
            raise LandscapeError(f"{self.name}: its cells measure {sizes[0]:g} × {sizes[1]:g} m. Set 'cell_size'.")
        return float(f"{sizes[0]:.9g}"), float(f"{sizes[1]:.9g}")


def tile_set(rasters: Sequence[Raster], options: ImportOptions) -> TileSet:
    first = rasters[0]
    for raster in rasters:
        _check(raster, first, options)
    notes = list(dict.fromkeys(note for raster in rasters for note in raster.notes))
    if (
        len({(raster.scale or assumed_height_unit(raster.crs), raster.offset, raster.is_depth) for raster in rasters})
        > 1
    ):
        rasters = [_in_metres(raster) for raster in rasters]
    elif declared := next((raster.scale for raster in rasters if raster.scale), None):
        rasters = [replace(raster, scale=declared) for raster in rasters]
    if first.bounds is None:
        rasters, found = placed_by_names(rasters)
    else:
        rasters, found = _in_one_system(rasters)
        rasters = _across_antimeridian(rasters, options.units)
    edges = np.array([raster.bounds for raster in rasters])
    spacing = ((edges[:, 2:] - edges[:, :2]) / [raster.shape[::-1] for raster in rasters]).min(axis=0)
    west, south, east, north = map(float, np.r_[edges[:, :2].min(axis=0), edges[:, 2:].max(axis=0)])
    if len(rasters) > 1:
        _check_adjoining(rasters, edges, spacing)
    crs, assumed = None, list[str]()
    if first.bounds is not None:

        def relief() -> float:
            values = first.middle(256)
            values = values[~np.isnan(values)]
            spread = float(np.ptp(np.percentile(values, [5, 95]))) if values.size and not first.eight_bit else 0.0
            return spread * abs(options.height_scale or first.scale or 1)

        crs, assumed = resolved_system(rasters[0].crs, (west, south, east, north), spacing.max(), options.units, relief)
    shape = round((north - south) / spacing[1]), round((east - west) / spacing[0])
    name = first.name if len(rasters) == 1 else f"{first.name} and {len(rasters) - 1} more"
    return TileSet(name, tuple(rasters), (west, south, east, north), shape, crs, (*notes, *map(Note, found + assumed)))


def _check(raster: Raster, first: Raster, options: ImportOptions) -> None:
    if min(raster.shape) < 2:
        raise LandscapeError(
            f"{raster.name}: has {raster.shape[1]} × {raster.shape[0]} cells, and a terrain needs 2 × 2"
        )
    if (edges := raster.bounds) and not (np.isfinite(edges).all() and edges[0] < edges[2] and edges[1] < edges[3]):
        raise LandscapeError(f"{raster.name}: its coordinates give its cells no size")
    if not np.isfinite([raster.scale or 1, raster.offset]).all():
        raise LandscapeError(f"{raster.name}: its scale or offset of heights is not a number")
    if raster.unknown_crs and options.units == "auto":
        raise LandscapeError(
            f"{raster.name}: its coordinate system, {raster.unknown_crs[:60]!r}, is not known. "
            "Set 'units' to the unit of its x and y."
        )
    joinable = same_system(raster.crs, first.crs) or (is_on_earth(raster.crs) and is_on_earth(first.crs))
    if (raster.bounds is None) != (first.bounds is None) or not joinable:
        raise LandscapeError(
            f"{raster.name}: is not in the coordinate system of {first.name}, and one of the two names none that "
            "can be converted, so they cannot be joined"
        )


def _in_metres(raster: Raster) -> Raster:
    """For joining tiles that each have a scale of their own."""

    def converted(level: Raster) -> Raster:
        def stored(rows: slice, cols: slice) -> Array:
            with np.errstate(over="ignore"):
                return level.read(rows, cols) * (sign * scale) + sign * raster.offset

        return replace(level, stored=stored, nodata=(), scale=1.0, offset=0.0, is_depth=False)

    scale, sign = raster.scale or assumed_height_unit(raster.crs), -1 if raster.is_depth else 1
    return replace(converted(raster), overviews=tuple(map(converted, raster.overviews)))


def _in_one_system(rasters: Sequence[Raster]) -> tuple[list[Raster], list[str]]:
    """That of most tiles; of two that are as common, that of the first tile by name."""
    counts = Counter(raster.crs for raster in rasters)
    like = min(rasters, key=lambda raster: (-counts[raster.crs], raster.name))
    others = {crs for crs in counts if not same_system(crs, like.crs)}
    moved = [reprojected(raster, like) if raster.crs in others else raster for raster in rasters]
    count = sum(counts[crs] for crs in others)
    note = f"Tiles that were converted to the coordinate system of {like.file_name}: {count}."
    return moved, [note] if count else []


def _across_antimeridian(rasters: Sequence[Raster], units: str) -> list[Raster]:
    """Tiles in degrees, with longitudes that run on past 180° where the ground does."""
    edges = np.array([raster.bounds for raster in rasters])
    unnamed = not rasters[0].crs and units in ("auto", "degrees") and all(map(fits_globe, edges))
    if len(rasters) == 1 or not (is_geographic(rasters[0].crs) or unnamed):
        return list(rasters)
    middles = (edges[:, 0] + edges[:, 2]) / 2
    turns = 360 * np.round((unwrapped(middles) - middles) / 360)
    shifted = edges + np.outer(turns, [1, 0, 1, 0])
    if np.ptp(shifted[:, ::2]) >= np.ptp(edges[:, ::2]) - 1:
        return list(rasters)
    return [replace(raster, bounds=tuple(bounds)) for raster, bounds in zip(rasters, shifted.tolist(), strict=True)]


def _check_adjoining(rasters: Sequence[Raster], edges: Array, spacing: Array) -> None:
    from scipy.sparse.csgraph import connected_components

    reach = np.maximum(2 * spacing, 0.05 * (edges[:, 2:] - edges[:, :2]).min(axis=0))
    before = (edges[:, None, :2] <= edges[None, :, 2:] + reach).all(axis=2)
    count, groups = connected_components(before & before.T)
    if count > 1:
        apart = rasters[int(np.argmax(groups != groups[0]))]
        raise LandscapeError(f"{apart.name}: does not adjoin {rasters[0].name} or the tiles around that")
