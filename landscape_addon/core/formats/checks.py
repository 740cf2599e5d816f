"""Checking heights as they are read: for values that cannot be ground, and for tiles whose edges disagree."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..common.types import Array, Grid, Mask
from ..model.step import Note
from .mosaic import mosaic
from .raster import MAX_CELLS, Raster

LOWEST, HIGHEST = -11_100.0, 8_900.0
"""Metres. All the ground on Earth lies between."""
_MIN_STEP = 2.0
"""Metres. A step between neighbours is steep if it is over this, and over the width of a cell."""
_MIN_GAP, _GAP_CELLS = 100.0, 5
"""Values are apart from the ground if no others lie within so many metres, nor within so many cells' widths."""
_MARGIN = 64
"""Cells round a window that are read with it, so that a patch is judged alike in every window."""
_NOISE_WINDOW = 5
"""Cells. Outliers that are closer together than this are a field of noise."""
_CACHED_CELLS = 2**16
"""So many heights and their differences fit in a processor's cache."""
_SEAM_CELLS = 256
"""How much of each seam is compared."""
SEAM_STEPS = 3
"""Edges agree if they differ by no more than so many of the steps from cell to cell beside them."""
Place = Callable[[float, float], str]
"""Words for a place in the files' coordinates."""


def outlier_heights(heights: Grid, cell_size: float) -> Grid | None:
    """As `outliers.spikes_and_pits`. None for ground without steep steps, which needs no compiled code."""
    step = max(_MIN_STEP, cell_size)
    flat = np.ascontiguousarray(heights).reshape(-1)
    parts = [np.empty(0, np.intp)]
    with np.errstate(invalid="ignore", over="ignore"):
        for first in range(0, len(flat) - 1, _CACHED_CELLS):
            rises = np.diff(flat[first : first + _CACHED_CELLS + 1])
            parts.append(first + np.flatnonzero(np.abs(rises, out=rises) > step))
    starts = np.concatenate(parts)
    starts = starts[(starts + 1) % heights.shape[1] != 0]  # not from the end of one row to the start of the next
    if not starts.size:
        return None
    from .outliers import spikes_and_pits

    return spikes_and_pits(flat.reshape(heights.shape), np.concatenate([starts, starts + 1]), cell_size, step)


class _CheckedRaster(Raster):
    def read(self, rows: slice, cols: slice) -> Grid:
        """What the check gives is a copy with NaN in its voids already."""
        return self.stored(rows, cols)


@dataclass
class _Finding:
    """The cells of one kind of fault, and the worst of them."""

    count: int = 0
    severity: float = 0.0
    value: float = 0.0
    place: tuple[float, float] = (0.0, 0.0)


@dataclass
class HeightCheck:
    """Looks at every file's own cells as they are read, so that a preview finds what the final result does."""

    height_scale: float
    height_offset: float
    metres_per_unit: float
    """Of the files' coordinates."""
    remove: bool
    on_earth: bool
    """Whether the heights are meant to be those of real ground, at its true scale."""
    _found: dict[str, _Finding] = field(default_factory=dict)

    def applied_to(self, raster: Raster) -> Raster:
        """The raster, which now reports to this check and, if asked, has voids in place of its outliers."""

        def stored(rows: slice, cols: slice) -> Array:
            margin = _MARGIN * self.remove
            down, across = (
                slice(max(0, cells.start - margin), min(side, cells.stop + margin))
                for cells, side in zip((rows, cols), raster.shape, strict=True)
            )
            core = np.s_[
                rows.start - down.start : rows.stop - down.start, cols.start - across.start : cols.stop - across.start
            ]
            return self._checked(raster, raster.read(down, across), core, (rows.start, cols.start))

        # An overview has spread its outliers too thin to find.
        whole = self.remove and raster.shape[0] * raster.shape[1] <= MAX_CELLS
        overviews = (
            () if whole else tuple(self.applied_to(replace(level, bounds=raster.bounds)) for level in raster.overviews)
        )
        return _CheckedRaster(**vars(replace(raster, stored=stored, nodata=(), overviews=overviews)))

    def take_findings(self) -> str:
        """What was found since the last call, as text for `add_findings` in another process."""
        found, self._found = self._found, {}
        return json.dumps({kind: vars(finding) for kind, finding in found.items()})

    def add_findings(self, text: str) -> None:
        for kind, fields in json.loads(text).items():
            self._add(kind, _Finding(**fields))

    def _add(self, kind: str, new: _Finding) -> None:
        old = self._found.get(kind, _Finding(severity=-1))
        self._found[kind] = replace(new if new.severity > old.severity else old, count=old.count + new.count)

    def notes(self, place: Place) -> list[Note]:
        notes = []
        for kind, found in self._found.items():
            cells, where = f"{found.count:,} cell{'s' * (found.count > 1)}", place(*found.place)
            stored = (found.value - self.height_offset) / self.height_scale
            text = {
                "impossible": f"Heights that no ground on Earth has, in {cells}: {found.value:,.0f} m at {where}.",
                "apart": f"Heights far from all others, in {cells}: {found.value:,.0f} m at {where}.",
                "spike": f"Spikes in {cells}, up to {found.value:,.0f} m high at {where}.",
                "pit": f"Pits in {cells}, up to {-found.value:,.0f} m deep at {where}.",
            }[kind]
            if kind == "impossible":
                notes.append(Note(f"{text} If the file is in feet or another unit, set 'height_scale'.", warning=True))
            elif self.remove:
                notes.append(Note(f"{text} They were removed."))
            else:
                advice = f", or set 'void_value' to {stored:.7g}" if kind == "apart" else ""
                notes.append(Note(f"{text} Turn on 'remove_outliers'{advice}.", warning=True))
        return notes

    def _checked(self, raster: Raster, values: Grid, core: tuple[slice, slice], first: tuple[int, int]) -> Grid:
        assert raster.bounds is not None
        west, south, east, north = raster.bounds
        width, depth = (east - west) / raster.shape[1], (north - south) / raster.shape[0]

        def record(kind: str, cells: Mask, shown: Grid) -> None:
            if not (found := np.flatnonzero(cells[core])).size:
                return
            rows, cols = np.unravel_index(found, cells[core].shape)
            sizes = np.abs(shown[core][rows, cols])
            row, col = rows[sizes.argmax()], cols[sizes.argmax()]
            place = float(west + (first[1] + col + 0.5) * width), float(north - (first[0] + row + 0.5) * depth)
            self._add(kind, _Finding(found.size, float(sizes.max()), float(shown[core][row, col]), place))

        heights = values
        if (self.height_scale, self.height_offset) != (1, 0):
            with np.errstate(over="ignore", invalid="ignore"):
                heights = values * np.float32(self.height_scale)
                heights += np.float32(self.height_offset)
        low, high = np.fmin.reduce(heights, axis=None), np.fmax.reduce(heights, axis=None)
        if not (np.isfinite(low) and np.isfinite(high)):
            return values[core]
        cell_size = max(width, depth) * self.metres_per_unit
        removed = _apart(heights, low, high, max(_MIN_GAP, _GAP_CELLS * cell_size))
        if removed.any():
            record("apart", removed, heights)
            heights = np.where(removed, np.float32("nan"), heights)
        if (excess := outlier_heights(heights, cell_size)) is not None and excess.any():
            record("spike", excess > 0, excess)
            record("pit", excess < 0, excess)
            removed |= _with_gaps_closed(excess != 0) if self.remove else excess != 0
        if self.on_earth and (low < LOWEST or high > HIGHEST):
            record("impossible", ((heights < LOWEST) | (heights > HIGHEST)) & ~removed, heights)
        if self.remove:
            values[removed] = np.nan
        return values[core]


def _with_gaps_closed(cells: Mask) -> Mask:
    """In a field of noise, the cells between the outliers and at its rim are no better than those."""
    from scipy import ndimage

    grown = ndimage.maximum_filter(cells, _NOISE_WINDOW)
    gaps = ndimage.minimum_filter(grown, _NOISE_WINDOW, mode="constant") & ~cells
    return cells | (grown & ndimage.maximum_filter(gaps, 3 * _NOISE_WINDOW))


def _apart(heights: Grid, low: np.floating, high: np.floating, gap: float) -> Mask:
    """The cells whose values lie beyond a wide gap at either end of the range, as undeclared marks of voids do.

    Those are all that are impossible, or else the one lowest or highest value.
    """
    apart, some = np.zeros(heights.shape, bool), heights[::5, ::5].copy()
    for sign, extreme, limit in (1, low, LOWEST), (-1, high, HIGHEST):
        beyond, further = (np.less_equal, np.fmin) if sign > 0 else (np.greater_equal, np.fmax)
        if not beyond(extreme, limit) and ((some != extreme) & beyond(some, extreme + sign * gap)).any():
            continue
        for edge in (np.float32(limit), extreme) if beyond(extreme, limit) else (extreme,):
            cells = beyond(heights, edge)
            rest = np.where(cells, np.float32("nan"), heights)
            nearest, inner = further.reduce(rest, axis=None), sign * (sign * heights[cells]).max()
            if sign * (float(nearest) - float(inner)) > gap and np.nanmin(rest) < np.nanmax(rest):
                apart |= cells
                break
    return apart


def seam_warnings(rasters: Sequence[Raster], height_scale: float, cell_size: float, place: Place) -> list[Note]:
    """A warning if the heights step where two tiles meet."""
    if len(rasters) < 2:
        return []
    edges = np.array([raster.bounds for raster in rasters])
    spacing = (edges[:, 2:] - edges[:, :2]) / [raster.shape[::-1] for raster in rasters]
    steps = []
    for first in range(len(rasters)):
        low, high = np.maximum(edges[first, :2], edges[:, :2]), np.minimum(edges[first, 2:], edges[:, 2:])
        cell = np.maximum(spacing[first], spacing)
        shared = (high - low) / cell
        for second in np.flatnonzero((shared.min(axis=1) > -0.5) & (shared.max(axis=1) >= 4)):
            if second > first:
                middle, axis = (low[second] + high[second]) / 2, int(shared[second].argmin())
                pair = sorted([first, int(second)], key=lambda index: edges[index, axis] + edges[index, axis + 2])
                length = int(min(shared[second].max(), _SEAM_CELLS))
                gap, usual = _step_at([rasters[index] for index in pair], middle, cell[second], axis, length)
                level = 1.0 if rasters[first].eight_bit else 0.0
                if (gap - SEAM_STEPS * usual - level) * abs(height_scale) > 0.05 * cell_size:
                    steps.append((gap * abs(height_scale), [rasters[index].file_name for index in pair], middle))
    if not steps:
        return []
    gap, names, middle = max(steps, key=lambda step: step[0])
    return [
        Note(
            f"The tiles' edges disagree at {len(steps)} seam{'s' * (len(steps) > 1)}, most by {gap:.4g} m between "
            f"{names[0]} and {names[1]} at {place(*middle)}. Check that they are named by their places, and were "
            "saved with one range of heights.",
            warning=True,
        )
    ]


def _step_at(pair: Sequence[Raster], middle: Array, cell: Array, axis: int, length: int) -> tuple[float, float]:
    """The mean step across a seam, and that between the cells beside it. The first tile is the western or southern."""
    counts = np.array([4, length] if axis == 0 else [length, 4])
    west, south, east, north = np.r_[middle - counts * cell / 2, middle + counts * cell / 2].tolist()
    grids = (mosaic([raster], (west, south, east, north), (int(counts[1]), int(counts[0]))) for raster in pair)
    before, after = (grid.T if axis == 0 else grid[::-1] for grid in grids)
    lines = np.array([before[0], before[1], after[2], after[3]], float)
    steps = np.abs(np.diff(lines[:, ~np.isnan(lines).any(axis=0)], axis=0))
    return (float(steps[1].mean()), float(steps[[0, 2]].mean())) if steps.size else (0.0, 0.0)
