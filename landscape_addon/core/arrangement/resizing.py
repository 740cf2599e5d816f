"""Growing and shrinking a populated area without scaling its instances (Cruz 2015, chapter 3).

Instances follow a warp that stretches along seams. Then each kind is brought to its old density: instances are removed
where the ground has shrunk and inserted where it has grown. Last, all are adjusted to their old spacing.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..common.types import Array, Mask, Points
from .environment import Region
from .layout import Layout, joined
from .learning import Statistics
from .seams import Warp, seam_warp
from .synthesis import Job, adapt, clear_of, new_instances


@dataclass(frozen=True, kw_only=True, eq=False)
class Resizing:
    instances: Layout
    kind_stats: Sequence[Statistics]
    old: Any
    new: Any
    """Shapely areas."""
    groups: Sequence[Any] = ()
    """Areas whose instances move as one, and are all kept."""
    attractions: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For a kind's name, the kinds near which it is more likely to be inserted and kept."""

    @property
    def spacing(self) -> float:
        return float(np.sqrt(self.old.area / max(len(self.instances), 1)))

    def warp(self, lines: Sequence[Points] = ()) -> Warp:
        old, new = (np.reshape(area.bounds, (2, 2)) for area in (self.old, self.new))
        return seam_warp(old, new, self.instances, lines, self.groups, self.spacing)

    def resized(self, warp: Warp, job: Job) -> Layout:
        """The job's region is the new area."""
        rng, moved = np.random.default_rng(job.seed), self.instances.at(warp.moved(self.instances.places))
        grouped = shapely.intersects_xy(shapely.union_all(self.groups), *self.instances.places.T)
        rigid, growth = moved.where(grouped), warp.growth(self.instances.places)
        rigid = rigid.where(job.region.cover(rigid.places) > 0)
        job = replace(job, around=joined([job.around, rigid]), slack=0.1)
        spots, room = self._new_ground(warp, job.region, rng)
        share = self.new.area / self.old.area
        counts = {stats.kind: share * self.instances.are(stats.kind).sum() for stats in self.kind_stats}
        wanted = {kind: max(round(count) - len(rigid.only(kind)), 0) for kind, count in counts.items()}

        def start(stats: Statistics, placed: list[Layout]) -> tuple[Layout, Mask]:
            """A kind's instances before they are adjusted, and which of them may move anywhere."""
            own, count, before = self.instances.are(stats.kind), wanted[stats.kind], self.instances.places
            at = np.flatnonzero(own & ~grouped)
            at = at[(job.region.cover(moved.places[at]) > 0) & _allowed(stats, job, moved.places[at])]
            # An instance is kept with a weight that follows the share of its ground that is left.
            keep_weights = np.minimum(growth[at], 1) ** 2 * self._attraction(stats, placed, moved.places[at])
            at = at[_weighted_sample(keep_weights, count, rng)]
            # One that has lost its cluster may join another.
            isolated = _gaps(moved.places[at], moved.places[at]) > 1.5 * _gaps(before[at], before[own])
            weights = room * stats.density_at(job.environment, spots) * _allowed(stats, job, spots)
            weights *= self._attraction(stats, placed, spots)
            added = new_instances(stats, job.environment, spots[_weighted_sample(weights, count - len(at), rng)], rng)
            return joined([moved.where(at), added]), np.append(isolated, np.ones(len(added), bool))

        starts = [start(stats, []) for stats in self.kind_stats if stats.kind.name not in self.attractions]
        loose = np.concatenate([np.zeros(0, bool), *(free for _, free in starts)])
        result = adapt(self.kind_stats, job, joined([instances for instances, _ in starts]), loose)
        # Attracted kinds are placed last and only avoid overlaps, since the old pattern would draw them away.
        clearing = [replace(stats, curves={}) for stats in self.kind_stats]
        for stats in (stats for stats in self.kind_stats if stats.kind.name in self.attractions):
            instances, among = start(stats, [rigid, result])[0], replace(job, around=joined([job.around, result]))
            result = joined([result, adapt(clearing, among, instances)])
        for stats in self.kind_stats:
            result = joined([result, self._fill_gaps(stats, job, result, spots, wanted[stats.kind], rng)])
        return joined([rigid, result])

    def _new_ground(self, warp: Warp, region: Region, rng: np.random.Generator) -> tuple[Points, Array]:
        """Places in the new area, and the share of the ground about each that is new."""
        count = int(np.clip(12 * np.prod(region.high - region.low) / self.spacing**2, 4000, 3e6))
        spots = rng.uniform(region.low, region.high, (count, 2))
        spots = spots[region.cover(spots) > 0]
        before, _ = Region.inside(self.old).samples(int(np.clip(np.sqrt(count), 64, 700)))
        gaps, nearest = cKDTree(warp.moved(before)).query(spots)
        beyond = gaps > 3 * np.sqrt(max(self.new.area, self.old.area) / len(before))
        fresh = np.where(beyond, 1, np.maximum(1 - 1 / warp.growth(before)[nearest], 0.01))
        moved = [shapely.transform(group, warp.moved) for group in self.groups]
        return spots, fresh * ~shapely.intersects_xy(shapely.union_all(shapely.make_valid(moved)), *spots.T)

    def _attraction(self, stats: Statistics, placed: list[Layout], places: Points) -> Array:
        names = self.attractions.get(stats.kind.name, ())
        others = joined([part.only(kind) for part in placed for kind in part.kinds if kind.name in names])
        if not len(others):
            return np.ones(len(places))
        gaps, nearest = cKDTree(others.places).query(places)
        return 1e-6 + np.exp(-((np.maximum(gaps - others.radii[nearest], 0) / (1.5 * self.spacing)) ** 2))

    def _fill_gaps(
        self, stats: Statistics, job: Job, placed: Layout, spots: Points, count: int, rng: np.random.Generator
    ) -> Layout:
        """Instances to make up the count, for those that found no room. They go into any gaps."""
        short = count - len(placed.only(stats.kind))
        if short <= 0:
            return Layout()
        weights = (
            stats.density_at(job.environment, spots)
            * _allowed(stats, job, spots)
            * self._attraction(stats, [placed], spots)
        )
        trial = new_instances(stats, job.environment, spots[_weighted_sample(weights, 400 * short, rng)], rng)
        trial = trial.where(clear_of(trial, joined([job.around, placed]), self.kind_stats))
        trial = trial.where(np.arange(min(len(trial), 8 * short)))
        room = max(stats.cores.get(stats.kind, 0.0), 2 * stats.footprint_share * trial.radii.max(initial=0))
        later = cKDTree(trial.places).query_pairs(room, output_type="ndarray")[:, 1]
        return trial.where(np.setdiff1d(np.arange(len(trial)), later)[:short])


def scaled(area: Any, factors: Array, about: Array) -> Any:
    return shapely.transform(area, lambda points: about + (points - about) * factors)


def _gaps(places: Points, among: Points) -> Array:
    """To the nearest other."""
    return cKDTree(among).query(places, [2])[0][:, 0]


def _allowed(stats: Statistics, job: Job, places: Points) -> Mask:
    return job.environment.allows(stats.kind, places, stats.scales[-1])


def _weighted_sample(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Up to `count` indices, drawn by weight without putting any back (Efraimidis and Spirakis 2006)."""
    at = np.flatnonzero(weights > 0)
    return at[np.argsort(rng.exponential(size=len(at)) / weights[at])[: max(count, 0)]]
