"""A warp from one box to another that stretches along seams through free space (after Avidan and Shamir 2007)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import cKDTree

from ..common.types import Array, Points
from ..grid.resample import sample
from .layout import Layout, lattice

_MAX_CELLS = 420
_BLOCKED = 200.0


@dataclass(frozen=True, eq=False)
class Warp:
    """Shifts on a grid whose rows run north. Beyond it they fade to nothing."""

    low: Array
    step: Array
    shifts: Array
    rigid: tuple[Any, ...] = ()
    """Areas that move as one."""
    limits: Array | None = None
    """The low and the high corner of the ground, whose edges should stay where they are."""

    @cached_property
    def reach(self) -> float:
        """How far beyond the grid anything moves."""
        return 2.2 * float(np.hypot(*self.shifts.T).max()) + float(self.step.max())

    def moved(self, places: Points) -> Points:
        shifts, fade_width = self._shifts(places), 3 * float(self.step.max())
        if self.rigid and len(places):
            areas, points = np.array(self.rigid, object), shapely.points(places)
            (at, area), gaps = shapely.STRtree(areas).query_nearest(points, fade_width, True, all_matches=False)
            own = self._shifts(shapely.get_coordinates(shapely.centroid(areas)))
            shifts[at] += (own[area] - shifts[at]) * (1 - gaps[:, None] / fade_width)
        return places + shifts

    def growth(self, places: Points) -> Array:
        """The factor by which the ground's area changes at each place."""
        east, north = (
            (self._shifts(places + offset) - self._shifts(places - offset)) / (2 * offset.max())
            for offset in np.diag(self.step / 2)
        )
        return np.maximum((1 + east[:, 0]) * (1 + north[:, 1]) - east[:, 1] * north[:, 0], 0.01)

    def _shifts(self, places: Points) -> Points:
        cols, rows = ((places - self.low) / self.step - 0.5).T
        shifts = [sample(self.shifts[..., axis], rows, cols) for axis in (0, 1)]
        high = self.low + self.step * self.shifts.shape[1::-1]
        before, after = self._fade_widths
        beyond = np.maximum(np.maximum((self.low - places) / before, (places - high) / after), 0)
        return np.column_stack(shifts) * np.clip(1 - np.hypot(*beyond.T), 0, 1)[:, None]

    @cached_property
    def _fade_widths(self) -> Array:
        """How far the shifts reach on the low and the high sides: if there is room, no farther than `limits`."""
        east, north = self.shifts[..., 0], self.shifts[..., 1]
        outwards = np.array([[-east[:, 0].min(), -north[0].min()], [east[:, -1].max(), north[-1].max()]])
        gaps = np.full((2, 2), np.inf)
        if self.limits is not None:
            gaps = np.array([self.low - self.limits[0], self.limits[1] - self.low - self.step * east.shape[::-1]])
        return np.minimum(np.maximum(gaps, np.maximum(1.4 * outwards, -0.3 * outwards) + self.step), self.reach)


def seam_warp(
    old: Array, new: Array, instances: Layout, lines: Sequence[Points], rigid: Sequence[Any], spacing: float
) -> Warp:
    """The warp between two boxes, each a low and a high corner.

    Seams avoid instances and `rigid` areas, and cross lines at right angles.
    """
    size = old[1] - old[0]
    cols, rows = np.clip(np.ceil(3 * size / spacing), 12, _MAX_CELLS).astype(int)
    step = size / (cols, rows)
    places = lattice(old[0], step, (rows, cols))
    energy = np.zeros(len(places))
    if len(instances):
        gaps, nearest = cKDTree(instances.places).query(places)
        energy += spacing / (np.maximum(gaps - instances.radii[nearest], 0) + 0.25 * spacing)
    if len(lines):
        dense = shapely.get_coordinates(
            shapely.segmentize([shapely.LineString(line[:, :2]) for line in lines], step.min())
        )
        energy += 12 * np.exp(-((cKDTree(dense).query(places)[0] / (15 + step.max())) ** 2))
    blocked = shapely.intersects_xy(shapely.union_all(rigid).buffer(step.max()), *places.T).reshape(rows, cols)
    energy = energy.reshape(rows, cols) + _BLOCKED * blocked
    factors = (new[1] - new[0]) / size
    east = _row_shifts(energy, blocked, factors[0], spacing / step[0]) * step[0]
    north = _row_shifts(energy.T, blocked.T, factors[1], spacing / step[1]).T * step[1]
    return Warp(old[0], step, np.dstack([east, north]) + (new[0] - old[0]), tuple(rigid))


def seam(energy: Array) -> Array:
    """The column in each row of the cheapest path from the first row to the last."""
    totals = np.pad(energy, ((0, 0), (1, 1)), constant_values=np.inf)
    for row in range(1, len(totals)):
        above = totals[row - 1]
        totals[row, 1:-1] += np.minimum(above[1:-1], 0.1 + np.minimum(above[:-2], above[2:]))
    path = [int(totals[-1].argmin())]
    for line in totals[-2::-1]:
        path.append(path[-1] - 1 + int((line[path[-1] - 1 : path[-1] + 2] + np.array([0.1, 0, 0.1])).argmin()))
    return np.array(path[::-1]) - 1


def _row_shifts(energy: Array, blocked: Array, factor: float, spacing: float) -> Array:
    """How many cells each cell slides along its row. Every row's length is multiplied by `factor`."""
    rows, cols = energy.shape
    if abs(factor - 1) < 1e-9:
        return np.zeros(energy.shape)
    width = max(1.5 * spacing, 3.0)
    count = int(np.clip(np.ceil(abs(factor - 1) * cols / width), 1, max(cols / (2.5 * width), 1)))
    seams, energy, across = np.zeros(energy.shape), energy.copy(), np.arange(cols)
    for preferred in (np.arange(count) + 0.5) * cols / count:
        # Each keeps to its own part of the row if it can, so that the change is spread over the whole.
        path = seam(energy + 2 * np.abs((across - preferred) * count / cols) ** 2)
        nearness = np.exp(-0.5 * ((across - path[:, None]) / (0.5 * width)) ** 2)
        seams += nearness
        energy += 3 * nearness
    stretch = ndimage.gaussian_filter((np.minimum(seams, 1) + 0.02) * np.where(blocked, 0.02, 1), (1.5, 0.5))
    # A cell's new width is 1 + a·stretch when growing and exp(-a·stretch) when shrinking, so it is never 0 or less.
    if factor > 1:
        widths = 1 + stretch * (factor - 1) / stretch.mean(axis=1, keepdims=True)
    else:
        strength = np.zeros((rows, 1))
        for _ in range(30):
            widths = np.exp(-strength * stretch)
            strength += (widths.mean(axis=1, keepdims=True) - factor) / (stretch * widths).mean(axis=1, keepdims=True)
    return ndimage.gaussian_filter1d(
        np.cumsum(widths - 1, axis=1) - (widths - 1) / 2, 0.7 * width, axis=0, mode="nearest"
    )
