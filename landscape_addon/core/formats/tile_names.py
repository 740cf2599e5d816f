"""Placing tiles that have no coordinates: by the numbers in their names, and by which of their edges match."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array
from .checks import SEAM_STEPS
from .raster import Raster

_NUMBER = r"(-?\d{1,9})"
_NAMINGS = (
    (rf"x[_=]?{_NUMBER}[_ .,-]*y[_=]?{_NUMBER}", False),
    (rf"y[_=]?{_NUMBER}[_ .,-]*x[_=]?{_NUMBER}", True),
    (rf"(?<![a-z])u{_NUMBER}[_ .-]*v{_NUMBER}", False),
    (rf"(?<![a-z])r(?:ow)?_?{_NUMBER}[_ .-]*c(?:ol(?:umn)?)?_?{_NUMBER}", True),
    (rf"(?<![a-z])c(?:ol(?:umn)?)?_?{_NUMBER}[_ .-]*r(?:ow)?_?{_NUMBER}", False),
    (rf"((?<![^_ (])-\d{{1,9}}|(?<!\d)\d{{1,9}})[_ ,y-]{{1,2}}?{_NUMBER}\D*$", False),
)
"""A pattern with two numbers, and whether the first of them counts rows."""
_MAX_OVERLAP = 1024
"""Cells. Overlaps are also looked for only up to half a tile."""
_EDGE_SAMPLES = 128
_SAME = 0.25
"""Two lines are one line of ground if they differ by less than this share of the step to the next line."""
Places = dict[tuple[int, int], int]
"""By column and row, the index of a tile."""


@dataclass(frozen=True)
class _Seam:
    overlap: int
    agrees: bool
    is_flat: bool
    """Flat edges, such as those in the sea, match any other and so tell nothing."""


def placed_by_names(rasters: Sequence[Raster]) -> tuple[list[Raster], list[str]]:
    """The tiles with bounds in cells, and a note of anything unusual in how they were joined."""
    rows, cols = rasters[0].shape
    if len(rasters) == 1:
        return [replace(rasters[0], bounds=(0, -rows, cols, 0))], []
    numbers, borders = _numbers_in_names(rasters), [_borders(raster) for raster in rasters]
    trials = []
    for swapped, westwards, northwards in product((False, True), repeat=3):
        places = {}
        for index, pair in enumerate(numbers):
            x, y = pair[::-1] if swapped else pair
            places[-x if westwards else x, -y if northwards else y] = index
        seams = _seams(places, borders)
        described = zip(
            ("the first number counts rows and the second columns", "columns count westwards", "rows count northwards"),
            (swapped, westwards, northwards),
            strict=True,
        )
        trials.append((places, seams, [text for text, changed in described if changed]))
    # The usual order is kept unless another has more seams that match, and hardly any that do not.
    fitting = [trial for trial in trials[1:] if _share_agreeing(trial[1]) >= 0.75]
    places, seams, changes = max([trials[0], *fitting], key=lambda trial: _votes(trial[1]))
    across, down = (_overlap(found, [*seams[0], *seams[1]]) for found in seams)
    if max(across, down) > 1:
        changes = [*changes, f"neighbours overlap by {max(across, down)} cells"]
    corners = {index: (x * (cols - across), -y * (rows - down)) for (x, y), index in places.items()}
    placed = [replace(rasters[index], bounds=(x, y - rows, x + cols, y)) for index, (x, y) in corners.items()]
    return placed, [f"The tiles' edges show that {' and '.join(changes)}."] if changes else []


def _numbers_in_names(rasters: Sequence[Raster]) -> list[tuple[int, int]]:
    """The column and row of each, by the first naming that tells them all apart."""
    paths = [Path(raster.name.lower()) for raster in rasters]
    odd = next((raster for raster in rasters if raster.shape != rasters[0].shape), None)
    stems = [path.stem for path in paths]
    # An ending that all share may have numbers of its own, as in hills_0_1_16bit.
    ending = re.findall(r"[-_ .][^-_ .]*$", stems[0])
    shortened = [stem.removesuffix("".join(ending)) for stem in stems]
    shortened = shortened if all(stem.endswith(tuple(ending)) for stem in stems) else stems
    for names in stems, [f"{path.parent.name}_{path.stem}" for path in paths], shortened:
        for pattern, rows_first in () if odd else _NAMINGS:
            found = [re.findall(pattern, name)[-1:] for name in names]
            pairs = [(int(b), int(a)) if rows_first else (int(a), int(b)) for last in found for a, b in last]
            if len(set(pairs)) == len(rasters):
                return pairs
    udims = [int(udim[1]) - 1001 for path in paths if (udim := re.search(r"[._](1(?!000)\d{3})$", path.stem))]
    if len(set(udims)) == len(rasters) and not odd:
        return [(number % 10, -(number // 10)) for number in udims]
    raise LandscapeError(
        f"{(odd or rasters[-1]).name}: has no coordinates. Such tiles must be of one size and named by their places, "
        "as in hills_x0_y0 and hills_x1_y0."
    )


def _borders(raster: Raster) -> tuple[Array, Array, Array, Array]:
    """The first and last columns, and the first and last rows, each as lines with some of their samples."""
    rows, cols = raster.shape
    depth_across, depth_down = (max(2, min(side // 2 + 1, _MAX_OVERLAP)) for side in (cols, rows))
    some_rows, some_cols = (np.unique(np.linspace(0, side - 1, _EDGE_SAMPLES).astype(int)) for side in (rows, cols))
    across, down = [], []
    for band, values in raster.strips(slice(0, rows), slice(0, cols)):
        across.append(values[some_rows[(some_rows >= band.start) & (some_rows < band.stop)] - band.start])
        down.append(values[:, some_cols])
    columns, lines = np.concatenate(across).T, np.concatenate(down)
    return (
        columns[:depth_across].copy(),
        columns[-depth_across:].copy(),
        lines[:depth_down].copy(),
        lines[-depth_down:].copy(),
    )


def _seams(places: Places, borders: Sequence[tuple[Array, ...]]) -> tuple[list[_Seam], list[_Seam]]:
    """Those between western and eastern neighbours, and those between northern and southern ones."""
    across = [
        _seam(borders[at][1], borders[places[x + 1, y]][0]) for (x, y), at in places.items() if (x + 1, y) in places
    ]
    down = [
        _seam(borders[at][3], borders[places[x, y + 1]][2]) for (x, y), at in places.items() if (x, y + 1) in places
    ]
    return across, down


def _seam(before: Array, after: Array) -> _Seam:
    """Of the last lines of one tile and the first of the next."""

    def mean(differences: Array) -> Array:
        known = ~np.isnan(differences)
        return np.where(known, np.abs(differences), 0).sum(axis=-1, dtype=float) / np.maximum(known.sum(axis=-1), 1)

    if np.isnan(before[-1] - after[0]).all():
        return _Seam(0, agrees=True, is_flat=True)
    step = float(mean(before[-1] - before[-2]) + mean(after[1] - after[0])) / 2
    # At an overlap of n, each tile's outermost line is the other's n-th.
    misfits = (mean(before[::-1] - after[0]) + mean(after - before[-1])) / 2
    best = int(misfits.argmin())
    is_flat = not any(np.nanmax(line) > np.nanmin(line) for line in (before[-1], after[0]))
    if misfits[best] <= _SAME * step:
        return _Seam(best + 1, agrees=True, is_flat=is_flat)
    return _Seam(0, agrees=bool(misfits[0] <= SEAM_STEPS * step), is_flat=is_flat)


def _share_agreeing(seams: tuple[list[_Seam], list[_Seam]]) -> float:
    return sum(seam.agrees for found in seams for seam in found) / max(1, len(seams[0]) + len(seams[1]))


def _votes(seams: tuple[list[_Seam], list[_Seam]]) -> float:
    """Lines that repeat are surer evidence than lines that are merely alike."""
    return sum(
        -1 if not seam.agrees else 0 if seam.is_flat else 1.5 if seam.overlap else 1
        for found in seams
        for seam in found
    )


def _overlap(own: list[_Seam], every: list[_Seam]) -> int:
    """The commonest along one axis. Where its seams tell nothing, the commonest of all."""
    for seams, flat_too in (own, False), (every, False), (every, True):
        if overlaps := [seam.overlap for seam in seams if seam.agrees and (flat_too or not seam.is_flat)]:
            return int(np.bincount(overlaps).argmax())
    return 0
