"""Moving instances to other ground, and blurring the border between two arrangements."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..common.types import Array, Points
from .blending import between, ramp
from .environment import Environment, Region
from .layout import Layout, joined
from .learning import Statistics
from .synthesis import Job, adapt, new_instances


def moved(instances: Layout, kind_stats: Sequence[Statistics], origin: Environment, shift: Array, job: Job) -> Layout:
    """The same arrangement in the job's region.

    Instances are removed where the new ground suits them less, and added where it suits them better.
    """
    rng, (spots, areas) = np.random.default_rng(job.seed), job.region.samples(128)
    kept, added = [], []
    for stats in kind_stats:

        def suitability(environment: Environment, places: Points, stats: Statistics = stats) -> Array:
            return stats.density_at(environment, places) * environment.allows(stats.kind, places)

        own = instances.only(stats.kind)
        before, after = stats.density_at(origin, own.places), suitability(job.environment, own.places + shift)
        stay = (rng.random(len(own)) * before <= after) & job.environment.allows(stats.kind, own.places + shift)
        kept.append(_turned_along(stats, own, origin, job.environment, shift).where(stay))
        gains = np.maximum(suitability(job.environment, spots) - suitability(origin, spots - shift), 0) * areas
        added.append(new_instances(stats, job.environment, _sample_spots(spots, gains, round(gains.sum()), rng), rng))
    start = joined([*kept, *added])
    return adapt(kind_stats, job, start, np.arange(len(start)) >= sum(map(len, kept)))


def blurred(
    instances: Layout, centre: Array, radius: float, learn_in: Callable[[Points], Sequence[Statistics]], job: Job
) -> Layout:
    """What takes the place of the `instances` in a disc: a gradient between the colours on either side of it.

    The sides are those between which the kinds differ most. `learn_in` gives the statistics inside an outline.
    """
    rng, combined = np.random.default_rng(job.seed), joined([instances, job.around])
    combined = combined.where(np.hypot(*(combined.places - centre).T) < 2 * radius)
    pulls = np.array([(part.places - centre).sum(axis=0) / np.sqrt(len(part)) for part in combined.by_kind()])
    if not len(pulls):
        return instances
    axis = np.linalg.eigh(pulls.T @ pulls)[1][:, -1]
    turns = np.arctan2(axis[1], axis[0]) + np.linspace(-np.pi / 2, np.pi / 2, 17)
    half = 2 * radius * np.column_stack([np.cos(turns), np.sin(turns)])
    behind, ahead = learn_in(centre - half), learn_in(centre + half)
    level, done = ramp("linear", centre - 1.3 * radius * axis, centre + 1.3 * radius * axis), list[Layout]()
    # Each dab cuts its three bands elsewhere, or they would run along a stroke as stripes.
    for low, high in pairwise([0, *(rng.uniform(-0.1, 0.1, 2) + np.array([0.37, 0.63])), 1.01]):

        def within(places: Points, low: float = low, high: float = high) -> Array:
            return (level(places) >= low) & (level(places) < high) & (np.hypot(*(places - centre).T) <= radius)

        region = job.region.intersection(Region(centre - radius, centre + radius, within))
        inside, (spots, areas) = within(instances.places), region.samples(48)
        kind_stats = between(behind, ahead, float(level(spots).mean())) if len(spots) else ()
        kept, added = [], []
        for stats in kind_stats:
            own = instances.where(inside).only(stats.kind)
            weights = stats.density_at(job.environment, spots) * job.environment.allows(stats.kind, spots) * areas
            change = int(np.floor(weights.sum() - len(own) + rng.random()))
            kept.append(own.where(rng.permutation(len(own))[: len(own) + min(change, 0)]))
            added.append(new_instances(stats, job.environment, _sample_spots(spots, weights, change, rng), rng))
        instances, start = instances.where(~inside), joined([*kept, *added])
        part = replace(job, region=region, around=joined([job.around, instances, *done]))
        done.append(adapt(kind_stats, part, start, np.arange(len(start)) >= sum(map(len, kept))))
    return joined(done)


def _turned_along(
    stats: Statistics, instances: Layout, origin: Environment, environment: Environment, shift: Array
) -> Layout:
    """The instances moved, and rotated by as much as the line or slope that they face has turned."""
    after = instances.at(instances.places + shift)
    if len(instances) and origin.has(stats.faces) and environment.has(stats.faces):
        turn = environment.bearing(stats.faces, after.places) - origin.bearing(stats.faces, instances.places)
        after.rows[:, 2] = (after.rows[:, 2] + turn) % (2 * np.pi)
    return after


def _sample_spots(spots: Points, weights: Array, count: int, rng: np.random.Generator) -> Points:
    if count <= 0 or not weights.sum() > 0:
        return spots[:0]
    return spots[rng.choice(len(spots), count, p=weights / weights.sum())] + rng.normal(0, 0.01, (count, 2))
