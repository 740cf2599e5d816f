"""Colours between two others, by optimal transport of their histograms (Read 1999), and gradients of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..common.types import Array, Points
from .environment import Field, Region
from .layout import Layout, joined
from .learning import Response, Statistics
from .pairs import CLOSE_BINS, EDGES, NEAR
from .synthesis import Job, fill

SHAPES = "linear", "bilinear", "radial"
_LEVELS = (np.arange(1024) + 0.5) / 1024


def quantiles(edges: Array, masses: Array) -> Array:
    sums = np.concatenate([[0], np.cumsum(masses + 1e-12)])
    return np.interp(_LEVELS * sums[-1], sums, edges)


def transported(edges: Array, first: Array, second: Array, share: float) -> Array:
    """The heights of a histogram `share` of the way to another. A peak travels, where a mix would fade out and in."""
    widths = np.diff(edges)
    places = (1 - share) * quantiles(edges, first * widths) + share * quantiles(edges, second * widths)
    mass = (1 - share) * first @ widths + share * second @ widths
    return np.diff(np.interp(edges, places, _LEVELS, left=0, right=1)) * mass / widths


def between(first: Sequence[Statistics], second: Sequence[Statistics], share: float) -> tuple[Statistics, ...]:
    """A kind that only one of them has keeps its pattern, and thins out."""
    ones, others = ({stats.kind: stats for stats in kind_stats} for kind_stats in (first, second))
    mixed = []
    for kind in {**ones, **others}:
        if kind in ones and kind in others:
            mixed.append(_mixed(ones[kind], others[kind], share))
        else:
            stats, weight = (ones[kind], 1 - share) if kind in ones else (others[kind], share)
            mixed.append(replace(stats, density=stats.density * weight))
    mixed.sort(key=lambda stats: -round(np.log2(stats.kind.footprint * stats.scales.mean() + 0.01) / 2))
    return tuple(stats for stats in mixed if stats.density > 0)


def ramp(shape: str, start: Array, end: Array) -> Field:
    """0 at `start` and 1 at `end`. A bilinear one is mirrored about `start`."""
    way = (end - start) / max(float((end - start) @ (end - start)), 1e-12)

    def level(places: Points) -> Array:
        along = np.hypot(*(places - start).T) * np.hypot(*way) if shape == "radial" else (places - start) @ way
        return np.clip(np.abs(along) if shape == "bilinear" else along, 0, 1)

    return level


def gradient(
    first: Sequence[Statistics], second: Sequence[Statistics], job: Job, level: Field, length: float
) -> Layout:
    """Band after band, each carrying on from those before. `length` is the metres over which `level` rises."""
    bands = int(np.clip(length / (NEAR * min(stats.cell for stats in (*first, *second))), 3, 12))
    places, _ = job.region.samples(128)
    slack, made = 2 * (job.region.high - job.region.low) / 128, list[Layout]()
    for band in range(bands):

        def within(at: Points, band: int = band) -> Array:
            return np.rint(level(at) * (bands - 1)) == band

        if len(inside := places[within(places)]):
            bounds = Region(inside.min(axis=0) - slack, inside.max(axis=0) + slack, within)
            part = replace(
                job, region=job.region.intersection(bounds), around=joined([job.around, *made]), seed=job.seed + band
            )
            made.append(fill(between(first, second, band / (bands - 1)), part))
    return joined(made)


def _mixed(one: Statistics, other: Statistics, share: float) -> Statistics:
    def mix(first: Array | float, second: Array | float) -> Array:
        return np.asarray((1 - share) * first + share * second)

    nearer = one if share < 0.5 else other
    # Curves are in cells, so they shrink with the spacing as the density rises.
    cell = float(mix(one.cell**-2, other.cell**-2) ** -0.5)
    curves = dict(nearer.curves)
    for kind in one.curves.keys() & other.curves.keys():
        first, second = one.curves[kind], other.curves[kind]
        close = transported(EDGES[: CLOSE_BINS + 1], first[:CLOSE_BINS], second[:CLOSE_BINS], share)
        curves[kind] = np.append(close, mix(first, second)[CLOSE_BINS:])
    cores = {
        kind: cell * float(mix(*(stats.cores.get(kind, 0.0) / stats.cell for stats in (one, other))))
        for kind in {**one.cores, **other.cores}
    }
    return replace(
        nearer,
        density=float(mix(one.density, other.density)),
        cell=cell,
        scales=mix(*(np.quantile(stats.scales, _LEVELS[::16]) for stats in (one, other))),
        responses={
            name: _response(one.responses.get(name), other.responses.get(name), share)
            for name in {**one.responses, **other.responses}
        },
        curves=curves,
        cores=cores,
        footprint_share=min(one.footprint_share, other.footprint_share),
        probes=mix(one.probes, other.probes),
    )


def _response(one: Response | None, other: Response | None, share: float) -> Response:
    if one is None or other is None:
        only, weight = (one, 1 - share) if one else (other, share)
        assert only is not None
        return Response(only.edges, 1 + weight * (only.factors - 1))
    edges = np.linspace(min(one.edges[0], other.edges[0]), max(one.edges[-1], other.edges[-1]), 49)
    middles = (edges[1:] + edges[:-1]) / 2
    below, above = (1 - share) * one.factors[[0, -1]] + share * other.factors[[0, -1]]
    return Response(edges, np.array([below, *transported(edges, one.at(middles), other.at(middles), share), above]))
