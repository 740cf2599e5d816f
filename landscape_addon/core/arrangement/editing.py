"""Moving things to other ground, and blurring the border between two arrangements."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..common.types import Array, Points
from .blending import between, ramp
from .environment import Environment, Region
from .layout import Layout, joined
from .learning import Traits
from .synthesis import Job, adapt, newcomers


def moved(things: Layout, learnt: Sequence[Traits], origin: Environment, shift: Array, job: Job) -> Layout:
    """The same arrangement in the job's region, thinned where the new ground suits it less and filled where more."""
    rng, (spots, areas) = np.random.default_rng(job.seed), job.region.samples(128)
    kept, added = [], []
    for traits in learnt:

        def liking(environment: Environment, places: Points, traits: Traits = traits) -> Array:
            return traits.density_at(environment, places) * environment.allows(traits.kind, places)

        own = things.only(traits.kind)
        before, after = traits.density_at(origin, own.places), liking(job.environment, own.places + shift)
        stay = (rng.random(len(own)) * before <= after) & job.environment.allows(traits.kind, own.places + shift)
        kept.append(_turned_along(traits, own, origin, job.environment, shift).where(stay))
        gains = np.maximum(liking(job.environment, spots) - liking(origin, spots - shift), 0) * areas
        added.append(newcomers(traits, job.environment, _drawn(spots, gains, round(gains.sum()), rng), rng))
    start = joined([*kept, *added])
    return adapt(learnt, job, start, np.arange(len(start)) >= sum(map(len, kept)))


def blurred(
    things: Layout, centre: Array, radius: float, learn_in: Callable[[Points], Sequence[Traits]], job: Job
) -> Layout:
    """What takes the place of the `things` in a disc: a gradient between the colours on either side of it.

    The sides are those between which the kinds differ most. `learn_in` gives the traits inside an outline.
    """
    rng, everyone = np.random.default_rng(job.seed), joined([things, job.around])
    everyone = everyone.where(np.hypot(*(everyone.places - centre).T) < 2 * radius)
    pulls = np.array([(part.places - centre).sum(axis=0) / np.sqrt(len(part)) for part in everyone.by_kind()])
    if not len(pulls):
        return things
    way = np.linalg.eigh(pulls.T @ pulls)[1][:, -1]
    turns = np.arctan2(way[1], way[0]) + np.linspace(-np.pi / 2, np.pi / 2, 17)
    half = 2 * radius * np.column_stack([np.cos(turns), np.sin(turns)])
    behind, ahead = learn_in(centre - half), learn_in(centre + half)
    level, done = ramp("linear", centre - 1.3 * radius * way, centre + 1.3 * radius * way), list[Layout]()
    # Each dab cuts its three bands elsewhere, or they would run along a stroke as stripes.
    for low, high in pairwise([0, *(rng.uniform(-0.1, 0.1, 2) + np.array([0.37, 0.63])), 1.01]):

        def within(places: Points, low: float = low, high: float = high) -> Array:
            return (level(places) >= low) & (level(places) < high) & (np.hypot(*(places - centre).T) <= radius)

        region = job.region.meeting(Region(centre - radius, centre + radius, within))
        inside, (spots, areas) = within(things.places), region.samples(48)
        learnt = between(behind, ahead, float(level(spots).mean())) if len(spots) else ()
        kept, added = [], []
        for traits in learnt:
            own = things.where(inside).only(traits.kind)
            chances = traits.density_at(job.environment, spots) * job.environment.allows(traits.kind, spots) * areas
            change = int(np.floor(chances.sum() - len(own) + rng.random()))
            kept.append(own.where(rng.permutation(len(own))[: len(own) + min(change, 0)]))
            added.append(newcomers(traits, job.environment, _drawn(spots, chances, change, rng), rng))
        things, start = things.where(~inside), joined([*kept, *added])
        part = replace(job, region=region, around=joined([job.around, things, *done]))
        done.append(adapt(learnt, part, start, np.arange(len(start)) >= sum(map(len, kept))))
    return joined(done)


def _turned_along(
    traits: Traits, things: Layout, origin: Environment, environment: Environment, shift: Array
) -> Layout:
    """Moved, and turned as far as the line or the slope that they face has."""
    after = things.at(things.places + shift)
    if len(things) and origin.has(traits.faces) and environment.has(traits.faces):
        turn = environment.bearing(traits.faces, after.places) - origin.bearing(traits.faces, things.places)
        after.rows[:, 2] = (after.rows[:, 2] + turn) % (2 * np.pi)
    return after


def _drawn(spots: Points, chances: Array, count: int, rng: np.random.Generator) -> Points:
    if count <= 0 or not chances.sum() > 0:
        return spots[:0]
    return spots[rng.choice(len(spots), count, p=chances / chances.sum())] + rng.normal(0, 0.01, (count, 2))
