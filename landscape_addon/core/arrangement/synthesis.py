"""Filling a region with the statistics of an example, kind by kind and tile by tile."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product

import numpy as np
from scipy.spatial import cKDTree

from ..common.errors import LandscapeError
from ..common.types import Array, Mask, Points
from ..grid.kernels import in_bands
from .environment import Environment, Region
from .layout import TURN, Layout, joined, lattice
from .learning import Statistics, raster
from .pairs import BINS, CLOSE_BINS, EDGES, FAR, NEAR, PairStatistics, Patch, sample_density

MAX_INSTANCES = 5_000_000
_TILE = 44
"""Cells along a tile's side, at most."""
_MAX_TILES = 40_000
_NEAR_BINS = 10
"""The bins within about one spacing."""
_EMPTY = Layout()


@dataclass(frozen=True, kw_only=True, eq=False)
class Job:
    environment: Environment
    region: Region
    around: Layout = _EMPTY
    """The instances that are already there and stay. New ones keep clear of them and continue their pattern."""
    seed: int = 0
    effort: float = 1.0
    slack: float = 0.4
    """The share of each statistic's variance that `adapt` tolerates before it moves instances."""
    progress: Callable[[float], None] = field(default=lambda fraction: None)


def fill(kind_stats: Sequence[Statistics], job: Job) -> Layout:
    """New instances in the job's region."""
    places, areas = job.region.samples(48)
    expected = sum(float(stats.density_at(job.environment, places) @ areas) for stats in kind_stats)
    if expected > MAX_INSTANCES:
        raise LandscapeError(
            f"this would place about {expected:,.0f} things, and the limit is {MAX_INSTANCES:,}. "
            "Fill a smaller region, or spread the example out."
        )
    return joined(list(kind_by_kind(kind_stats, job, total=expected)))


def adapt(kind_stats: Sequence[Statistics], job: Job, start: Layout, loose: Mask | None = None) -> Layout:
    """The instances of `start`, moved as little as needed to have these statistics. `loose` ones may move anywhere.

    Any that find no room are left out.
    """
    given = start, np.zeros(len(start), bool) if loose is None else loose
    return joined(list(kind_by_kind(kind_stats, job, given, total=len(start))))


def kind_by_kind(
    kind_stats: Sequence[Statistics], job: Job, given: tuple[Layout, Mask] | None = None, *, total: float = 0
) -> Iterator[Layout]:
    """Each kind's instances in turn. The larger the expected `total`, the fewer sweeps each gets."""
    if not kind_stats or (job.region.high <= job.region.low).any():
        return
    margin = max(FAR * stats.cell for stats in kind_stats)
    fixed = job.around.where(job.around.within(job.region.low - margin, job.region.high + margin))
    sweeps = max(int(job.effort * min(2e6 / (total + 1), 40)), 3 if total < 5e5 else 2)
    for stats in kind_stats:
        own = given and (given[0].only(stats.kind), given[1][given[0].are(stats.kind)])
        if own is None or len(own[0]):
            instances = _TiledSynthesis(stats, kind_stats, replace(job, around=fixed), own, sweeps).run()
            yield instances
            fixed = joined([fixed, instances])


def new_instances(stats: Statistics, environment: Environment, places: Points, rng: np.random.Generator) -> Layout:
    """Instances at these places, with scales and rotations drawn from the example's."""
    scales = np.interp(rng.random(len(places)), np.linspace(0, 1, len(stats.scales)), stats.scales)
    # A scale's last digits choose the model's variant, so no two are quite the same.
    scales *= 1 - 1e-3 * rng.random(len(places))
    return with_rotations(stats, environment, Layout.of(stats.kind, places, 0.0, scales), rng)


def with_rotations(stats: Statistics, environment: Environment, instances: Layout, rng: np.random.Generator) -> Layout:
    rows = instances.rows.copy()
    if len(stats.turns) and (not stats.faces or environment.has(stats.faces)):
        bearings = environment.bearing(stats.faces, instances.places) if stats.faces and len(rows) else 0.0
        rows[:, TURN] = (rng.choice(stats.turns, len(rows)) + bearings) % (2 * np.pi)
    else:
        rows[:, TURN] = rng.random(len(rows)) * 2 * np.pi
    return replace(instances, rows=rows)


def clear_of(instances: Layout, others: Layout, kind_stats: Sequence[Statistics] = ()) -> Mask:
    """Which instances keep their distance from all the others."""
    clear = np.ones(len(instances), bool)
    if not len(instances) or not len(others):
        return clear
    known, shape = {stats.kind: stats for stats in kind_stats}, (len(instances.kinds), len(others.kinds))
    footprint_share, cores = np.ones(shape), np.zeros(shape)
    for (row, kind), (col, other) in product(enumerate(instances.kinds), enumerate(others.kinds)):
        if kind in known and other in known:
            footprint_share[row, col], cores[row, col] = known[kind].footprint_share, known[kind].cores.get(other, 0.0)
    own, theirs, rows, cols = instances.radii, others.radii, instances.labels, others.labels
    reaches = np.maximum(cores.max(axis=0)[cols], footprint_share.max(axis=0)[cols] * (own.max() + theirs))
    # Search by size class, so that one house does not widen the search for every tuft of grass.
    sizes = np.log(reaches.max() / (reaches + 1e-9) + 1e-9).astype(int).clip(0, 3)
    tree = _tree(instances.places)
    for size in np.flatnonzero(np.bincount(sizes)):
        at = np.flatnonzero(sizes == size)
        pairs = tree.sparse_distance_matrix(_tree(others.places[at]), reaches[at].max(), output_type="ndarray")
        one, other_one = pairs["i"], at[pairs["j"]]
        kinds = rows[one], cols[other_one]
        clear[one[pairs["v"] < np.maximum(cores[kinds], footprint_share[kinds] * (own[one] + theirs[other_one]))]] = (
            False
        )
    return clear


def _read(density: Array, fine: int, places: Points) -> Array:
    """The density at places, and 0 beyond its edges."""
    cols, rows = np.floor(places * fine).astype(np.intp).T
    inside = (rows >= 0) & (rows < density.shape[0]) & (cols >= 0) & (cols < density.shape[1])
    return density[rows * inside, cols * inside] * inside


def _tree(places: Points) -> cKDTree:
    return cKDTree(places, balanced_tree=False, compact_nodes=False)


class _TiledSynthesis:
    """Places one kind. Tiles that do not touch run in parallel, in four rounds, so threads do not change the result."""

    def __init__(
        self,
        stats: Statistics,
        kind_stats: Sequence[Statistics],
        job: Job,
        given: tuple[Layout, Mask] | None,
        sweeps: int,
    ) -> None:
        self.stats, self.kind_stats, self.job, self.given, self.sweeps = stats, kind_stats, job, given, sweeps
        self.number = list(kind_stats).index(stats)
        size = job.region.high - job.region.low
        self.counts = np.ceil(size / (_TILE * stats.cell)).astype(int)
        if self.counts.prod(dtype=float) > _MAX_TILES:
            raise LandscapeError(f"the region is too large for things as close together as '{stats.kind.name}'")
        self.side, self.margin = size / self.counts, EDGES[max(stats.known_bins, CLOSE_BINS)] * stats.cell
        uses_lines = any(name in job.environment.lines for name in stats.responses)
        self.samples = int(
            np.clip((400 if uses_lines else 256) * min(job.effort, 1) / np.sqrt(self.counts.prod()), 32, 300)
        )
        self.samples = max(self.samples, int(min(np.sqrt(self.side.prod()) / 2.5, 256))) if uses_lines else self.samples
        self.done: dict[tuple[int, int], Layout] = {}
        self.partners = [stats.kind, *(kind for kind in stats.curves if kind != stats.kind)]
        self.fixed = job.around.where(np.argsort(job.around.places[:, 0]))
        self.xs = np.ascontiguousarray(self.fixed.places[:, 0])
        self.tile_numbers = None if given is None else self._tile_of(given[0].places) @ (self.counts[1], 1)

    def run(self) -> Layout:
        for east, north in (0, 0), (1, 1), (1, 0), (0, 1):
            tiles = [(x, y) for x in range(east, self.counts[0], 2) for y in range(north, self.counts[1], 2)]
            for start in range(0, len(tiles), 32):
                self.job.progress((self.number + len(self.done) / self.counts.prod()) / len(self.kind_stats))
                batch, results = tiles[start : start + 32], {}  # type: ignore[var-annotated]
                in_bands(partial(self._band, batch, results), len(batch), least=1)
                self.done.update(results)
        instances = joined([self.done[tile] for tile in sorted(self.done)])
        allowed = self.job.environment.allows(self.stats.kind, instances.places, self.stats.scales[-1])
        instances = instances.where(allowed & (self.job.region.cover(instances.places) > 0))
        instances = instances.where(clear_of(instances, self.fixed, self.kind_stats))
        return instances.where(self._apart(instances))

    def _band(
        self, tiles: list[tuple[int, int]], results: dict[tuple[int, int], Layout], start: int, stop: int
    ) -> None:
        for tile in tiles[start:stop]:
            results[tile] = self._tile(tile)

    def _tile_of(self, places: Points) -> Array:
        return np.clip(((places - self.job.region.low) // self.side).astype(int), 0, self.counts - 1)

    def _tile(self, tile: tuple[int, int]) -> Layout:
        stats, job, cell = self.stats, self.job, self.stats.cell
        rng = np.random.default_rng([job.seed, self.number, *tile])
        low = job.region.low + self.side * tile
        places, shape, fine = raster(low, low + self.side, cell, self.samples)
        fixed = self._neighbours(tile, low - self.margin, low + self.side + self.margin)
        density = self._density(places, low, cell / fine, fixed).reshape(shape) * cell**2
        expected = density.sum() / fine**2
        if self.given is None:
            count = int(expected + rng.random())
            starts = sample_density(density * self._broad_variation(places).reshape(shape), fine, count, rng)
            starts = self._started_near_hosts(starts, density, fine, low, fixed, rng)
            instances = new_instances(stats, job.environment, low + cell * starts, rng)
            loose = np.ones(count, bool)
        else:
            here = self.tile_numbers == tile[0] * self.counts[1] + tile[1]
            instances, loose = self.given[0].where(here), self.given[1][here]
        if not len(instances) or not expected:
            return instances
        ghosts = self._ghost_points(tile, low, density, fixed, rng) if self.given is None else _EMPTY
        combined = joined([instances, fixed, ghosts])
        patch = self._patch(combined, len(instances), low, density * len(instances) / expected, fine)
        pair_stats = PairStatistics(patch)
        targets, weights = self._targets(pair_stats)
        tolerance = np.count_nonzero(weights) * (0.05 if self.given is None else job.slack)
        pair_stats.optimize(
            targets, weights, ~loose, sweeps=self.sweeps, tolerance=tolerance, seed=int(rng.integers(2**62))
        )
        instances = instances.at(low + cell * patch.places[: len(instances)])
        if stats.faces:
            instances.rows[loose] = with_rotations(stats, job.environment, instances.where(loose), rng).rows
        return instances

    def _neighbours(self, tile: tuple[int, int], low: Array, high: Array) -> Layout:
        start, stop = np.searchsorted(self.xs, [low[0], high[0]])
        parts = [replace(self.fixed, rows=self.fixed.rows[start:stop])]
        for other in ((tile[0] + x, tile[1] + y) for x in (-1, 0, 1) for y in (-1, 0, 1) if x or y):
            if other in self.done:
                parts.append(self.done[other])
            elif self.given is not None and 0 <= other[1] < self.counts[1]:
                parts.append(
                    self.given[0].where((self.tile_numbers == other[0] * self.counts[1] + other[1]) & ~self.given[1])
                )
        return joined([part.where(part.within(low, high)) for part in parts])

    def _density(self, places: Points, low: Array, step: float, fixed: Layout) -> Array:
        stats, job = self.stats, self.job
        # The last row and column stick out of the tile, and count for the part that is in.
        high = low + self.side
        share = np.clip((high - places) / step + 0.5, 0, 1)
        places = np.minimum(places, high - 1e-6 * step)
        density = job.region.cover(places) * share[:, 0] * share[:, 1]
        at = np.flatnonzero(density)
        density[at] *= stats.density_at(job.environment, places[at])
        at = np.flatnonzero(density)
        density[at] *= job.environment.allows(stats.kind, places[at], stats.scales[-1])
        # The example left gaps only for its own kinds, and pairs are not searched beyond NEAR.
        known = np.isin(
            fixed.labels, [n for n, kind in enumerate(fixed.kinds) if kind in [t.kind for t in self.kind_stats]]
        )
        blocking = fixed.where(~known | (stats.footprint_share * fixed.radii > NEAR * stats.cell / 2))
        if len(blocking):
            at = np.flatnonzero(density)
            density[at] *= clear_of(Layout.of(stats.kind, places[at], 0.0, stats.scales[0]), blocking, self.kind_stats)
        return density

    def _started_near_hosts(
        self, starts: Points, density: Array, fine: int, low: Array, fixed: Layout, rng: np.random.Generator
    ) -> Points:
        """Move as many starting points next to another kind as the example has there in excess.

        Otherwise they would first form clusters of their own elsewhere, which no single point would leave.
        """
        edges, ground = EDGES[: _NEAR_BINS + 1], np.count_nonzero(density) / fine**2
        spots = (fixed.places - low) / self.stats.cell
        inside = _read(density, fine, spots) > 0
        for kind in self.partners[1:]:
            hosts = spots[inside & fixed.are(kind)]
            excess = (self.stats.curves[kind][:_NEAR_BINS] - 1).clip(0) * np.diff(np.pi * edges**2)
            share = excess.sum() * len(hosts) / max(ground, 1e-9)
            if share > 0.4:
                at = np.flatnonzero(rng.random(len(starts)) < 1.15 * share)
                radii = np.interp(rng.random(len(at)) * excess.sum(), np.append(0, excess.cumsum()), edges)
                turns = rng.random(len(at)) * 2 * np.pi
                places = np.resize(rng.permutation(hosts), (len(at), 2))
                places += radii[:, None] * np.column_stack([np.cos(turns), np.sin(turns)])
                fits = _read(density, fine, places) > rng.random(len(at)) * _read(density, fine, starts[at])
                starts[at[fits]] = places[fits]
        return starts

    def _broad_variation(self, places: Points) -> Array:
        """Low-frequency variation of the starting density.

        Without it, wide clusters all form in the middle of tiles.
        """
        broad = self.stats.curves.get(self.stats.kind, np.ones(BINS))[CLOSE_BINS + 2]
        if not broad > 1.1:
            return np.ones(len(places))
        rng = np.random.default_rng([self.job.seed, self.number])
        waves = (rng.normal(0, 0.25 / self.stats.cell, (2, 48))).astype(np.float32)
        heights = np.cos(places.astype(np.float32) @ waves + rng.uniform(0, 2 * np.pi, 48).astype(np.float32))
        return np.exp(np.sqrt(np.log(broad) / 18) * heights.sum(axis=1))

    def _ghost_points(
        self, tile: tuple[int, int], low: Array, density: Array, fixed: Layout, rng: np.random.Generator
    ) -> Layout:
        """Temporary points beyond the edges.

        Without them clusters avoid an edge, and regular points line up along it.
        """
        stats, margin = self.stats, self.margin
        size = self.side + 2 * margin
        count = int(density[density > 0].mean() * size.prod() / stats.cell**2)
        corner, step = low - margin, size / 16
        places = corner + step * sample_density(
            self._broad_variation(lattice(corner, step, (16, 16))).reshape(16, 16), 1, count, rng
        )
        waiting = np.ones(self.counts, bool)
        for near in product(range(tile[0] - 1, tile[0] + 2), range(tile[1] - 1, tile[1] + 2)):
            if near in self.done or near == tile:
                waiting[near] = False
        outside = self.job.region.cover(places) == 0
        unknown = outside | waiting[tuple(self._tile_of(places).T)]
        if len(real := fixed.only(stats.kind).places):
            unknown[outside] = np.isinf(_tree(real).query(places[outside], distance_upper_bound=NEAR * stats.cell)[0])
        return Layout.of(stats.kind, places[unknown], 0.0, 0.0)

    def _patch(self, combined: Layout, free: int, low: Array, density: Array, fine: int) -> Patch:
        stats, known, labels = self.stats, [other.kind for other in self.kind_stats], combined.labels
        partners = np.array([self.partners.index(kind) if kind in self.partners else -1 for kind in combined.kinds])
        cores = np.array([stats.cores.get(kind, 0.0) for kind in combined.kinds])[labels]
        # A foreign kind's disc is enlarged by the share of the free one's that the example's kinds may overlap.
        foreign = np.array([kind not in known for kind in combined.kinds])[labels]
        extra = (1 - stats.footprint_share) * stats.kind.footprint * stats.scales[-1]
        radii = np.where(foreign, combined.radii + extra, stats.footprint_share * combined.radii)
        places = (combined.places - low) / stats.cell
        places[:free] = np.clip(places[:free], 0, np.array(density.shape[::-1]) / fine - 1e-6)
        lengths = 1.001 * radii / stats.cell, 1.001 * cores / stats.cell
        return Patch(places, partners[labels], *lengths, free, len(self.partners), density, fine)

    def _targets(self, pair_stats: PairStatistics) -> tuple[Array, Array]:
        """Each statistic's target, and the inverse of its allowed variance."""
        stats, count = self.stats, pair_stats.patch.free
        pairs = (
            np.array([stats.curves.get(kind, np.full(BINS, np.nan)) for kind in self.partners])
            * pair_stats.expected_pairs
        )
        variance = 1 + np.maximum(pairs, 0.2 * pair_stats.expected_pairs) + (0.015 * pairs) ** 2
        variance[:, CLOSE_BINS:] *= 2
        if self.given is not None:
            variance[:, stats.known_bins :] = np.inf
        self_related = 1.0 if stats.kind in stats.curves else np.nan
        probes = np.exp(stats.probes * pair_stats.expected_neighbours) * self_related
        targets = np.append(pairs, count * probes)
        weights = np.append(1 / variance, 4 / (1 + count * (0.02 + probes * (1 - probes))))
        return np.nan_to_num(targets), np.nan_to_num(weights)

    def _apart(self, instances: Layout) -> Mask:
        """Which instances to keep. Of two that are still too close, the later is removed."""
        radii, core = self.stats.footprint_share * instances.radii, self.stats.cores.get(self.stats.kind, 0.0)
        keep = np.ones(len(instances), bool)
        if len(instances) > 1:
            one, other = _tree(instances.places).query_pairs(max(core, 2 * radii.max()), output_type="ndarray").T
            gaps = np.hypot(*(instances.places[one] - instances.places[other]).T)
            keep[other[gaps < np.maximum(core, radii[one] + radii[other])]] = False
        return keep
