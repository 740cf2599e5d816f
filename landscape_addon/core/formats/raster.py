"""The grid of one file, which every reader returns."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array, Grid
from ..model.step import Note

Bounds: TypeAlias = tuple[float, float, float, float]
"""West, south, east and north."""

MAX_CELLS = 2**30
"""The most cells that are read from one file."""
VOID_MARKS = (-9999, -32767, -32768, -99999, -999999, -(2**31))
_STRIP_CELLS = 2**22


@dataclass(frozen=True, eq=False)
class Raster:
    """One file's grid, north up, read only when asked."""

    name: str
    shape: tuple[int, int]
    stored: Callable[[slice, slice], Array]
    """The numbers in some rows and columns."""
    bounds: Bounds | None = None
    crs: str = ""
    unknown_crs: str = ""
    """What the file calls a coordinate system that could not be looked up."""
    nodata: tuple[float, ...] = ()
    scale: float | None = None
    """Metres of height per stored unit, where the file says so."""
    offset: float = 0.0
    is_depth: bool = False
    """The scaled values count downwards."""
    cell_size: tuple[float, float] | None = None
    """Ground metres along x and y that an export states, which hold even if its terrain was scaled."""
    eight_bit: bool = False
    encoding: str = ""
    """How colours stand for heights, in a picture where they do."""
    gridded: bool = False
    """Made from scattered points, so that `cell_size` has set the grid's spacing and does not rescale it."""
    is_modelled: bool = False
    """Made by an artist or by this add-on, so that it has no errors of measurement to look for."""
    overviews: tuple[Raster, ...] = ()
    """Coarser copies that the file holds."""
    notes: tuple[Note, ...] = ()
    continuous: Callable[[Array, Array], Grid] | None = None
    """Where the file holds a function: its values at shares of the way south and east, however close together."""

    @classmethod
    def of(cls, name: object, values: Array) -> Raster:
        return cls(str(name), (values.shape[0], values.shape[1]), lambda rows, cols: values[rows, cols])

    @property
    def file_name(self) -> str:
        return Path(self.name).name

    def read(self, rows: slice, cols: slice) -> Grid:
        """The stored values, with NaN in the voids."""
        return without_voids(self.stored(rows, cols), *self.nodata)

    def middle(self, reach: int) -> Grid:
        """The values up to `reach` cells from the centre."""
        return self.read(*(slice(max(0, side // 2 - reach), min(side, side // 2 + reach)) for side in self.shape))

    def with_note(self, text: str, *, warning: bool = False) -> Raster:
        return replace(self, notes=(*self.notes, Note(text, warning)))

    def with_nodata(self, *marks: float | None) -> Raster:
        nodata = (*self.nodata, *(mark for mark in marks if mark is not None))
        return replace(self, nodata=nodata, overviews=tuple(level.with_nodata(*marks) for level in self.overviews))

    def flipped(self, *, rows: bool, cols: bool = False) -> Raster:
        def stored(down: slice, across: slice) -> Array:
            down = slice(self.shape[0] - down.stop, self.shape[0] - down.start) if rows else down
            across = slice(self.shape[1] - across.stop, self.shape[1] - across.start) if cols else across
            return self.stored(down, across)[:: -1 if rows else 1, :: -1 if cols else 1]

        overviews = tuple(overview.flipped(rows=rows, cols=cols) for overview in self.overviews)
        return replace(self, stored=stored, overviews=overviews)

    def strips(self, rows: slice, cols: slice) -> Iterator[tuple[slice, Grid]]:
        """Bands of rows and their values, with NaN in the voids."""
        count, width = rows.stop - rows.start, cols.stop - cols.start
        if count * width > MAX_CELLS:
            raise LandscapeError(
                f"{self.name}: {width:,} × {count:,} cells are over the limit of {MAX_CELLS:,} that are read from "
                "a file. Import a part of it with 'window', or save it as a GeoTIFF with overviews."
            )
        stride = max(1, _STRIP_CELLS // width)
        for start in range(rows.start, rows.stop, stride):
            band = slice(start, min(start + stride, rows.stop))
            yield band, self.read(band, cols)


def without_voids(stored: Array, *marks: float | None) -> Grid:
    """A copy with NaN for the given marks and for those that files use without declaring them."""
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.array(stored, np.float32, order="C")
        low, high = (values.min(), values.max()) if values.size else (0, 0)
        if (
            max(VOID_MARKS) < low
            and high < 1e30
            and not any(mark is not None and low <= np.float32(mark) <= high for mark in marks)
        ):
            return values
        voids = ~(np.abs(values) < 1e30)
        usual = VOID_MARKS if (values <= max(VOID_MARKS)).any() else ()
        for mark in (*marks, *usual):
            if mark is not None:
                voids |= values == np.float32(mark)
    values[voids] = np.nan
    return values
