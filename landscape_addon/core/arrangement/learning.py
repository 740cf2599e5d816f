"""Learning the statistics of each kind in an example.

The ground comes first: how much likelier a kind is at each slope, height or distance from a line than that ground's
share of the window would suggest. Pairs are then counted relative to the density that results, so that houses along a
road are not also taken for a cluster.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial import cKDTree

from ..common.errors import LandscapeError
from ..common.types import Array, Points
from .colors import Color
from .environment import Environment, Region, area_inside
from .layout import SCALE, TURN, Kind, Layout, joined, lattice
from .pairs import BINS, EDGES, PROBES, PairStatistics, Patch

_CELL = 1.1
"""In mean spacings."""
_TIGHTEST = 0.72
"""The widest core, in mean spacings. Random points cannot be packed much closer."""


@dataclass(frozen=True, eq=False)
class Response:
    """A factor on the density for each range of a measure: below the first edge, between edges, and above the last."""

    edges: Array
    factors: Array

    def at(self, values: Array) -> Array:
        return self.factors[np.searchsorted(self.edges, values)]


@dataclass(frozen=True, eq=False)
class Statistics:
    kind: Kind
    density: float
    """Instances per square metre, before the responses are applied."""
    cell: float
    """Metres in the unit of `pairs.EDGES`."""
    scales: Array
    """Sorted."""
    turns: Array
    """Radians from the bearing of `faces`; empty if they turn any way."""
    faces: str = ""
    """A line that they turn towards, "height" for downhill, or empty for the compass."""
    responses: Mapping[str, Response] = field(default_factory=dict)
    curves: Mapping[Kind, Array] = field(default_factory=dict)
    """The radial distribution function round each kind that influences it; 1 where the example is too small."""
    known_bins: int = BINS
    """The number of distance bins that fit in the example."""
    cores: Mapping[Kind, float] = field(default_factory=dict)
    """The least distance to each kind."""
    footprint_share: float = 1.0
    """The share of their footprints that instances keep clear of each other."""
    probes: Array = field(default_factory=lambda: np.zeros(PROBES))
    """The logarithm of each probe's mean, divided by the neighbours that independent points would have."""

    def density_at(self, environment: Environment, places: Points) -> Array:
        """The density at places. Responses to lines and maps that the environment lacks are ignored."""
        density = np.full(len(places), self.density)
        for name, response in self.responses.items():
            if environment.has(name):
                density *= response.at(environment.measure(name, places, max(response.edges[-1], 0)))
        return density


def learn(color: Color) -> tuple[Statistics, ...]:
    """The statistics of each kind, in the order in which kinds are placed."""
    try:
        window = Region.inside(area_inside([color.window]))
    except LandscapeError:
        raise LandscapeError(f"the example '{color.name}' covers no ground") from None
    environment, parts = Environment.of(color), color.layout.by_kind()
    side = 128 if color.lines else 48 if len(color.layout) > 600 or color.maps else 24
    samples = window.samples(side)
    area = area_inside([color.window]).area
    ground = samples[0], samples[1] * area / max(samples[1].sum(), 1e-300)
    if not len(samples[0]):
        raise LandscapeError(f"the example '{color.name}' is too narrow to learn from")
    footprint_share, kind_stats = _footprint_share(color.layout), []
    for number, part in enumerate(parts):
        stats = replace(_ground_statistics(color, part, environment, *ground), footprint_share=footprint_share)
        related = [
            other
            for other in (part, *parts[:number])
            if color.is_influenced(part.kinds[0], f"kind:{other.kinds[0].name}")
        ]
        kind_stats.append(_with_pair_statistics(stats, part, related, environment, window, area, 2 * side))
    return tuple(replace(stats, cores=_min_distances(stats, kind_stats, parts)) for stats in kind_stats)


def raster(low: Array, high: Array, cell: float, samples: int) -> tuple[Points, tuple[int, int], int]:
    """Places over whole cells that cover a box, about `samples` a side; their shape; and how many lie across a cell."""
    cols, rows = np.maximum(np.ceil((high - low) / cell - 1e-9), 1).astype(int)
    fine = int(np.clip(round(samples / np.sqrt(rows * cols)), 2, 64))
    return lattice(low, cell / fine, (rows * fine, cols * fine)), (rows * fine, cols * fine), fine


def _ground_statistics(
    color: Color, part: Layout, environment: Environment, places: Points, areas: Array
) -> Statistics:
    kind, count = part.kinds[0], len(part)
    names = [name for name in (*color.lines, *color.maps) if color.is_influenced(kind, name)]
    measured = {name: (environment.measure(name, part.places), environment.measure(name, places)) for name in names}
    responses: dict[str, Response] = {}
    factors = {"": areas * count / areas.sum()}
    # Fitted in turn, so that two measures that go together do not both claim one effect.
    for name in names * (2 if len(names) > 1 else 1):
        others = np.prod([factor for other, factor in factors.items() if other != name], axis=0)
        if response := _response(*measured[name], others * count / max(others.sum(), 1e-300)):
            responses[name], factors[name] = response, response.at(measured[name][1])
    shares = np.prod([np.ones(len(places)), *(factors[name] for name in responses)], axis=0)
    if not shares.any():
        responses, shares = {}, np.ones(len(places))
    density = count / (shares @ areas)
    local_density = density * (shares**2 @ areas) / (shares @ areas)
    if "slope" in color.maps:
        kind = replace(kind, max_slope=max(kind.max_slope, float(environment.measure("slope", part.places).max()) + 2))
    faces, turns = _facing(part, environment, [name for name in color.lines if name in names])
    return Statistics(
        kind, density, _CELL / np.sqrt(local_density), np.sort(part.rows[:, SCALE]), turns, faces, responses
    )


def _response(values: Array, ground: Array, expected: Array) -> Response | None:
    """The response to a measure, or None if the points' preference is not statistically significant."""
    count = len(values)
    if count < 3 or np.ptp(ground) < 1e-6:
        return None
    edges = np.quantile(values, np.linspace(0, 1, int(np.clip(np.sqrt(count) / 2, 1, 8)) + 1))
    margin = max(np.ptp(values) / count, 0.01 * np.ptp(ground))
    edges[0], edges[-1] = edges[0] - margin, edges[-1] + margin
    edges = edges[np.append(np.diff(edges) > margin, True) | (np.arange(len(edges)) == 0)]
    observed = np.bincount(np.searchsorted(edges, values), minlength=len(edges) + 1)
    predicted = np.bincount(np.searchsorted(edges, ground), expected, len(edges) + 1)
    deviance = 2 * observed @ np.log((observed + 1e-9) / (predicted + 0.05))
    if deviance < len(edges) + 3 * np.sqrt(2 * len(edges)):
        return None
    factors = observed / (predicted + 0.05)
    for end, beside in (0, 1), (-1, -2):
        if predicted[end] < 2:  # the window has too little such ground to tell
            factors[end] = factors[beside] * (1 - predicted[end] / 2)
    return Response(edges, factors)


def _facing(part: Layout, environment: Environment, lines: list[str]) -> tuple[str, Array]:
    """The line or map with which the rotations agree best, if any, and the rotations relative to it.

    Facing a road with a back or a side also counts.
    """
    turns = part.rows[:, TURN]
    options = {
        name: turns - environment.bearing(name, part.places) for name in (*lines, "height") if environment.has(name)
    }
    options[""] = turns

    def agreement(name: str) -> float:
        best = max(abs(np.exp(1j * fold * options[name]).mean()) - 0.03 * fold for fold in (1, 2, 4))
        return best + 0.1 * (name in lines) - 0.02 * (name == "height")

    faces = max(options, key=agreement)
    return (
        (faces, options[faces]) if agreement(faces) > np.clip(2.2 / np.sqrt(len(part)), 0.3, 0.9) else ("", turns[:0])
    )


def _with_pair_statistics(
    stats: Statistics,
    part: Layout,
    related: list[Layout],
    environment: Environment,
    window: Region,
    area: float,
    samples: int,
) -> Statistics:
    part = part.where(part.within(window.low, window.high))
    places, shape, fine = raster(window.low, window.high, stats.cell, samples)
    if len(places) > 2e7:
        raise LandscapeError("the example is too narrow for its length. Cut it shorter, or turn it along an axis.")
    density = (window.cover(places) * stats.density_at(environment, places)).reshape(shape)
    if not len(part) or not density.any():
        return stats
    combined = joined([part, *(other for other in related if other.kinds != part.kinds)])
    local = (combined.places - window.low) / stats.cell
    local[: len(part)] = np.clip(local[: len(part)], 0, np.array(shape[::-1]) / fine - 1e-6)
    density *= len(part) * fine**2 / density.sum()
    nothing = np.zeros(len(combined))
    tally = PairStatistics(
        Patch(local, combined.labels, nothing, nothing, len(part), len(combined.kinds), density, fine)
    )
    found = tally.found[:-PROBES].reshape(-1, BINS)
    curves = (found + 0.25) / (tally.expected_pairs + 0.25)
    seen = int((EDGES[1:] * stats.cell <= 0.5 * np.sqrt(area)).sum())
    curves[:, seen:] = 1
    probes = np.log(np.maximum(tally.found[-PROBES:], 0.01) / len(part)) / np.maximum(tally.expected_neighbours, 1e-9)
    known = {other.kinds[0]: curves[combined.kinds.index(other.kinds[0])] for other in related}
    return replace(stats, curves=known, known_bins=seen, probes=probes if len(part) > 4 else np.full(PROBES, np.nan))


def _min_distances(stats: Statistics, kind_stats: list[Statistics], parts: list[Layout]) -> dict[Kind, float]:
    own = next(part for part in parts if part.kinds[0] == stats.kind)
    tree, cores = cKDTree(own.places), {}
    for other, part in zip(kind_stats, parts, strict=True):
        if other.kind in stats.curves or stats.kind in other.curves:
            gap = tree.query(part.places, [1 + (part is own)])[0].min()
            cores[other.kind] = min(0.97 * gap, _TIGHTEST / _CELL * min(stats.cell, other.cell))
    return cores


def _footprint_share(layout: Layout) -> float:
    """The largest share of the footprints that does not overlap in the example."""
    if len(layout) < 2:
        return 1.0
    radii = layout.radii
    gaps, nearest = cKDTree(layout.places).query(layout.places, list(range(2, min(len(layout), 6) + 1)))
    return float(min(1, (gaps / (radii[:, None] + radii[nearest] + 1e-12)).min()))
