"""One stroke of the brush or the eraser.

The brush uncovers a pattern that is made in chunks just ahead of it. So clusters are whole however small the brush is,
and nothing that has been shown is rearranged under the pen.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import floor

import numpy as np
from scipy.spatial import cKDTree

from ..common.errors import LandscapeError
from ..common.types import Array, Mask, Points
from ..grid.filters import smoothstep
from .environment import Region
from .layout import Layout, joined
from .learning import Statistics
from .pairs import NEAR
from .synthesis import Job, adapt, clear_of, kind_by_kind

MAX_PER_DAB = 50_000
_MAX_PREPARED = 5000
_INSTANCES_PER_CHUNK = 110
_EFFORT = 0.15


class Stroke:
    def __init__(
        self, kind_stats: Sequence[Statistics], job: Job, old: Layout, *, softness: float, replacing: bool
    ) -> None:
        """Without statistics it erases. Unless it is `replacing`, it paints between the `old` instances."""
        self.kind_stats, self.job, self.old, self.softness, self.replacing = kind_stats, job, old, softness, replacing
        self.alive = np.ones(len(old), bool)
        self.dabs = np.empty((0, 4))
        """The x, y, radius and strength of each."""
        self._rng = np.random.default_rng(job.seed)
        self._old_xs, self._old_ys = np.ascontiguousarray(old.places.T)
        self._old_thresholds = self._rng.random(len(old), np.float32)
        self._reset()
        self._pending: tuple[set[tuple[int, int]], Iterator[Layout]] | None = None
        self._density = sum(stats.cell**-2 for stats in kind_stats)
        self._side = np.sqrt(_INSTANCES_PER_CHUNK / self._density) if kind_stats else 0.0
        widest = old.radii.max(initial=0) + max((t.kind.footprint * t.scales[-1] for t in kind_stats), default=0)
        self._clearance = max([widest, *(core for stats in kind_stats for core in stats.cores.values())])

    @property
    def new(self) -> Layout:
        return self._pattern.where(self._shown)

    @property
    def region(self) -> Region:
        """What has been painted over, and how thickly."""
        dabs, tree = self.dabs, cKDTree(self.dabs[:, :2])

        def weight(places: Points) -> Array:
            gaps, nearest = tree.query(places, list(range(1, min(len(dabs), 4) + 1)))
            return self._opacity(gaps, dabs[nearest, 2], dabs[nearest, 3]).max(axis=1)

        return Region((dabs[:, :2] - dabs[:, 2:3]).min(axis=0), (dabs[:, :2] + dabs[:, 2:3]).max(axis=0), weight)

    def expect(self, centre: Array, radius: float) -> None:
        """Before the first dab, generate the pattern for a dab here and for the next few in any direction."""
        if self.kind_stats and np.pi * radius**2 * self._density <= _MAX_PREPARED:
            wanted = self._chunks_under(centre, 1.3 * radius)
            if len(self._chunks - wanted) > 8 * len(wanted):  # where the pen has only passed over
                self._reset()
            self._complete(wanted)

    def dab(self, centre: Array, radius: float, strength: float) -> None:
        if np.pi * radius**2 * self._density > MAX_PER_DAB:
            raise LandscapeError("the brush is too wide for so dense a colour. Make it smaller, or use Paste.")
        self.dabs = np.vstack([self.dabs, [*centre, radius, strength]])
        reach = radius + self._clearance
        near = np.flatnonzero((np.abs(self._old_xs - centre[0]) < reach) & (np.abs(self._old_ys - centre[1]) < reach))
        if self.replacing:
            self.alive[near] &= ~self._hit(self.old.places[near], self._old_thresholds[near])
        if not self.kind_stats:
            return
        self._generate(centre, radius)
        at = np.flatnonzero(self._pattern.within(centre - radius, centre + radius) & ~self._shown)
        self._touched[at] |= self._hit(self._pattern.places[at], self._thresholds[at])
        at = at[self._touched[at]]
        self._shown[at] = clear_of(self._pattern.where(at), self.old.where(near[self.alive[near]]), self.kind_stats)

    def finished(self) -> Layout:
        """The new instances, with those at the edge adjusted to their old neighbours of the same kinds."""
        new, old = self.new, self.old.where(self.alive)
        if not len(new) or not self.replacing:
            return new
        region, reach = self.region, NEAR * min(stats.cell for stats in self.kind_stats)
        old = old.where(old.within(region.low - 6 * reach, region.high + 6 * reach))
        alike = joined([old.only(stats.kind) for stats in self.kind_stats])
        tree = cKDTree(alike.places)

        def beside(places: Points) -> Mask:
            return np.isfinite(tree.query(places, distance_upper_bound=reach)[0])

        edge = beside(new.places)
        if not edge.any():
            return new
        job = replace(self.job, region=region.times(beside), around=joined([old, new.where(~edge)]), effort=_EFFORT)
        return joined([new.where(~edge), adapt(self.kind_stats, job, new.where(edge))])

    def _opacity(self, gaps: Array, radius: Array | float, strength: Array | float) -> Array:
        return strength * smoothstep(0, max(self.softness, 1e-6), 1 - gaps / radius)

    def _hit(self, places: Points, thresholds: Array) -> Mask:
        """Each instance has its own threshold, so going over a place twice does not harden a soft edge."""
        x, y, radius, strength = self.dabs[-1]
        return thresholds < self._opacity(np.hypot(places[:, 0] - x, places[:, 1] - y), radius, strength)

    def _generate(self, centre: Array, radius: float) -> None:
        """Finish the chunks under the disc; or if they are ready, make one kind in those that it is heading for."""
        under = self._chunks_under(centre, radius)
        if not under <= self._chunks:
            self._complete(under)
        elif len(self.dabs) > 1:
            if not self._pending:
                motion = centre - self.dabs[-2, :2]
                lead = min(np.hypot(*motion) * (len(self.kind_stats) + 2), radius + self._side)
                self._begin(self._chunks_under(centre + motion * lead / (np.hypot(*motion) + 1e-9), 1.1 * radius))
            if self._pending:
                self._advance()

    def _complete(self, chunks: set[tuple[int, int]]) -> None:
        while self._pending:
            self._advance()
        self._begin(chunks)
        while self._pending:
            self._advance()

    def _reset(self) -> None:
        self._pattern, self._thresholds = Layout(), np.empty(0)
        self._shown, self._touched = np.empty(0, bool), np.empty(0, bool)
        self._chunks: set[tuple[int, int]] = set()

    def _chunks_under(self, centre: Array, radius: float) -> set[tuple[int, int]]:
        """The column and row of each chunk that a disc touches. Every other row is set off by half a chunk."""
        (x, y), radius, found = centre / self._side, radius / self._side, set()
        for row in range(floor(y - radius), floor(y + radius) + 1):
            half = np.sqrt(max(radius**2 - max(abs(y - row - 0.5) - 0.5, 0) ** 2, 0))
            found |= {(col, row) for col in range(floor(x - half - row % 2 / 2), floor(x + half - row % 2 / 2) + 1)}
        return found

    def _begin(self, chunks: set[tuple[int, int]]) -> None:
        if not (chunks := chunks - self._chunks):
            return
        side, (cols, rows) = self._side, np.array(sorted(chunks)).T
        corners, keys = side * np.column_stack([cols + rows % 2 / 2, rows]), cols * 2.0**24 + rows

        def inside(places: Points) -> Mask:
            row = np.floor(places[:, 1] / side)
            key = np.floor(places[:, 0] / side - (row.astype(np.intp) & 1) / 2) * 2**24 + row
            return keys[np.searchsorted(keys[:-1], key)] == key

        region = self.job.region.intersection(Region(corners.min(axis=0), corners.max(axis=0) + side, inside))
        around = self._pattern
        if not self.replacing:
            around = joined([around, self.old.where(self.old.within(region.low - 2 * side, region.high + 2 * side))])
        job = replace(self.job, region=region, around=around, seed=int(self._rng.integers(2**31)), effort=_EFFORT)
        self._pending = chunks, kind_by_kind(self.kind_stats, job)

    def _advance(self) -> None:
        assert self._pending
        chunks, kinds = self._pending
        made = next(kinds, Layout())
        if made.kinds in ((), (self.kind_stats[-1].kind,)):
            self._chunks, self._pending = self._chunks | chunks, None
        self._pattern, self._thresholds = (
            joined([self._pattern, made]),
            np.append(self._thresholds, self._rng.random(len(made))),
        )
        self._shown, self._touched = (np.append(old, np.zeros(len(made), bool)) for old in (self._shown, self._touched))
