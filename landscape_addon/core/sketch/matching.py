"""Choosing how far away each drawn line is, by matching it to one of the terrain's own ridges or silhouettes.

After Emilien 2014, section 5.3.2. The work is done on a grid of fixed size, so a preview makes the same choices.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..common.types import Array
from ..grid.lines import runs
from ..grid.ridges import ridge_lines
from ..grid.visibility import silhouettes
from ..model.world import Terrain
from .drawing import Drawing, Outline

_GRID = 128
_BEARINGS = 160
_RIDGES = 10
"""How many of the best ridges are kept for each line."""
_COVERED = 0.2
"""The least share of a line's width that a ridge must span to be taken."""
_OPEN_GROUND = 16
"""How many distances are tried where no ridge will do."""
_NEW_RIDGE_COST = 2.0
"""The cost of making a new ridge."""
_CONFLICT_COST = 100.0
_MAX_BRANCHES = 3000


@dataclass(frozen=True)
class Candidate:
    """A place on the map where a drawn line could run."""

    distances: Array
    """The distance from the eye on each of the ground view's bearings."""
    cost: float
    ridge: int | None
    """The terrain's feature that it follows, if any."""
    middle: float
    """Its distance halfway along the line."""


@dataclass(frozen=True)
class GroundView:
    """The ground as the eye sees it, sampled by bearing and distance across the width of a drawing."""

    terrain: Terrain
    drawing: Drawing
    bearings: Array
    near: Array
    far: Array
    distances: Array
    rises: Array
    """A row for each bearing and a column for each distance; -inf off the terrain."""

    @classmethod
    def of(cls, terrain: Terrain, drawing: Drawing) -> GroundView:
        terrain = terrain.resampled(min(_GRID, max(terrain.shape)))
        left = drawing.bearings[min(line.columns.start for line in drawing.outlines)]
        right = drawing.bearings[max(line.columns.stop for line in drawing.outlines) - 1]
        bearings = np.linspace(left, right, _BEARINGS)
        near, far = drawing.view.span(bearings, (np.array(terrain.size) - terrain.cell_size) / 2)
        distances = np.linspace(near[far > near].min() + terrain.cell_size / 2, far[far > near].max(), _BEARINGS)
        ground = drawing.view.ground(terrain.heights, terrain.cell_size, bearings[:, None], distances)
        over = (distances >= near[:, None]) & (distances <= far[:, None])
        rises = np.where(over, (ground - drawing.view.eye[2]) / distances, -np.inf)
        return cls(terrain, drawing, bearings, near, far, distances, rises)

    @cached_property
    def features(self) -> Array:
        """The distance of each silhouette and ridge on each bearing; NaN where it does not pass."""
        relief = self.terrain.relief
        if relief < 1e-4 * max(self.terrain.size):
            return np.empty((0, _BEARINGS))
        lines = [(self.bearings[at[:, 0]], self.distances[at[:, 1]]) for at in silhouettes(self.rises)]
        ridges = ridge_lines(ndimage.gaussian_filter(self.terrain.heights, 1.0), drop=0.003 * relief, shortest=8)
        least = _COVERED * min(np.ptp(self.bearings[self.span(line)]) for line in self.drawing.outlines)
        for cells in ridges:
            bearings, distances = self.drawing.view.project(self.terrain.to_metres(cells))
            if min(bearings.max(), self.bearings[-1]) - max(bearings.min(), self.bearings[0]) < least:
                continue
            bearings, distances = ndimage.gaussian_filter1d(np.array([bearings, distances]), 2.0, mode="nearest")
            across, away = np.diff(bearings) * distances[1:], np.abs(np.diff(distances))
            for way in (1, -1):  # only stretches that run across the view can be skylines
                stretches = [slice(run.start, run.stop + 1) for run in runs(across * way > 0.3 * away)]
                lines += [(bearings[at][::way], distances[at][::way]) for at in stretches if at.stop - at.start > 4]
        found = [np.interp(self.bearings, *line, left=np.nan, right=np.nan) for line in lines]
        return np.array(found).reshape(-1, _BEARINGS)

    def span(self, line: Outline) -> slice:
        """The bearings that a line spans, two at least."""
        left, right = self.drawing.bearings[[line.columns.start, line.columns.stop - 1]]
        start = min(int(np.searchsorted(self.bearings, left)), _BEARINGS - 2)
        return slice(start, max(int(np.searchsorted(self.bearings, right, side="right")), start + 2))

    def drawn(self, line: Outline) -> Array:
        return np.interp(self.bearings, self.drawing.bearings[line.columns], line.rises[line.columns])


def ridge_candidates(ground_view: GroundView, line: Outline, layer: float) -> list[Candidate]:
    """The features that could become a line, best first."""
    span = ground_view.span(line)
    covered = np.isfinite(ground_view.features[:, span]).mean(axis=1)
    numbers = np.flatnonzero(covered >= _COVERED)
    if not len(numbers):
        return []
    known = ground_view.features[numbers]
    candidates = _on_ground(ground_view, line, _extended(known))
    view, terrain = ground_view.drawing.view, ground_view.terrain
    ground = view.ground(terrain.heights, terrain.cell_size, ground_view.bearings[span], candidates[:, span])
    difference = np.abs((ground - view.eye[2]) / candidates[:, span] - ground_view.drawn(line)[span])
    dissimilarity = np.mean(difference, axis=1, where=np.isfinite(known[:, span])) / (
        0.08 * np.ptp(ground_view.bearings)
    )
    extension = 0.5 * (1 / covered[numbers] - 1)
    costs = (dissimilarity - dissimilarity.min()) / 2 + extension + _deformation(ground_view, line, candidates)
    costs += 5 * _out_of_layer(ground_view, line, candidates, layer)
    best: list[Candidate] = []
    for at in np.argsort(costs, kind="stable"):
        middle = float(candidates[at, (span.start + span.stop) // 2])
        if len(best) < _RIDGES and all(abs(middle - other.middle) > 2 * terrain.cell_size for other in best):
            best.append(Candidate(candidates[at], float(costs[at]), int(numbers[at]), middle))
    return best


def open_ground_candidates(
    ground_view: GroundView, line: Outline, layer: float, pinned: float = 0.0
) -> list[Candidate]:
    """New ridges at a range of distances, or at the `pinned` one. The cheapest lies `layer` of the way to the back."""
    span = ground_view.span(line)
    middle = (span.start + span.stop) // 2
    near, far = np.median(ground_view.near[span]), np.median(ground_view.far[span])
    shares = np.linspace(0.12, 0.92, _OPEN_GROUND)
    levels = np.array([pinned]) if pinned else near + (far - near) * shares
    # A ridge at one distance would be an arc of a circle, so it winds a little.
    along = (ground_view.bearings - ground_view.bearings[middle]) * levels[:, None] / max(ground_view.terrain.size)
    phase = 2.4 * line.numbers[0]
    winding = sum(np.sin(waves * along + phase * waves) - np.sin(phase * waves) for waves in (13, 31)) * 0.012
    candidates = _on_ground(ground_view, line, levels[:, None] + winding * max(ground_view.terrain.size) * (not pinned))
    eye, terrain = ground_view.drawing.view.eye, ground_view.terrain
    costs = (
        _NEW_RIDGE_COST
        + 12 * _out_of_layer(ground_view, line, candidates, layer)
        + _deformation(ground_view, line, candidates)
    )
    # A line that comes down to the ground stands where its sight lines meet the ground.
    lowest = span.start + int(np.argmin(ground_view.drawn(line)[span]))
    if ground_view.drawn(line)[lowest] < 0:
        ground = ground_view.drawing.view.ground(
            terrain.heights, terrain.cell_size, ground_view.bearings[lowest], candidates[:, lowest]
        )
        clearance = (eye[2] + ground_view.drawn(line)[lowest] * candidates[:, lowest] - ground) / max(terrain.size)
        costs += np.maximum(clearance / 0.05, -clearance / 0.002)
    return [Candidate(way, float(cost), None, float(way[middle])) for way, cost in zip(candidates, costs, strict=True)]


def _out_of_layer(ground_view: GroundView, line: Outline, candidates: Array, layer: float) -> Array:
    """The squared distance of each candidate from the usual depth of a line that is `layer` of the way to the back."""
    span = ground_view.span(line)
    near, far = np.median(ground_view.near[span]), np.median(ground_view.far[span])
    return ((candidates[:, span].mean(axis=1) - near) / max(far - near, 1e-9) - 0.28 - 0.5 * layer) ** 2


def _extended(features: Array) -> Array:
    """Features, each known on one stretch of bearings, carried on across all of them, along their tangents at first."""
    known, each = np.isfinite(features), np.arange(len(features))[:, None]
    first, count = known.argmax(axis=1, keepdims=True), known.sum(axis=1, keepdims=True)
    last, columns = first + count - 1, np.arange(features.shape[1])
    tangent = (features[each, last] - features[each, first]) / np.maximum(count - 1, 1)
    nearest, reach = np.clip(columns, first, last), count / 3
    return features[each, nearest] + tangent * reach * np.tanh((columns - nearest) / reach)


def _on_ground(ground_view: GroundView, line: Outline, candidates: Array) -> Array:
    """The candidates kept clear of the terrain's edges and of the eye, and smoothed."""
    margin = np.minimum((ground_view.far - ground_view.near) / 2, 0.04 * max(ground_view.terrain.size))
    span = ground_view.span(line)
    candidates = np.clip(candidates, ground_view.near + margin, ground_view.far - margin)[:, span]
    candidates = ndimage.gaussian_filter1d(candidates, (span.stop - span.start) / 30, axis=1, mode="nearest")
    return np.pad(candidates, ((0, 0), (span.start, _BEARINGS - span.stop)), mode="edge")


def _deformation(ground_view: GroundView, line: Outline, candidates: Array) -> Array:
    """The cost of the ground that must move for the line to follow each candidate, and to be seen there."""
    span, terrain, view = ground_view.span(line), ground_view.terrain, ground_view.drawing.view
    size, drawn, candidates = max(terrain.size), ground_view.drawn(line)[span], candidates[:, span]
    offsets = (
        view.eye[2]
        + drawn * candidates
        - view.ground(terrain.heights, terrain.cell_size, ground_view.bearings[span], candidates)
    )
    moved = np.where(offsets > 0, 0.35 * offsets, -3 * offsets).mean(axis=1) - np.minimum(offsets.min(axis=1), 0)
    occluding = np.maximum.accumulate(
        np.maximum(ground_view.rises[span] - drawn[:, None], 0) * ground_view.distances, axis=1
    )
    at = np.searchsorted(ground_view.distances, candidates).clip(0, _BEARINGS - 1)
    cleared = occluding[np.arange(len(drawn)), at].mean(axis=1)
    # Changes are smallest next to the eye, where they would make a miniature mountain on a few cells.
    too_near = np.maximum(0.36 * size / candidates.min(axis=1) - 1, 0) ** 2
    room = np.minimum(0.7 * (candidates - ground_view.near[span]), 1.5 * (ground_view.far[span] - candidates))
    cut_off = np.maximum(offsets / 0.55 - room, 0).max(axis=1) / (0.05 * size)  # of the flanks, by the terrain's edge
    sideways = np.abs(np.diff(candidates, axis=1)).sum(axis=1) / (
        np.ptp(ground_view.bearings[span]) * candidates.mean(axis=1)
    )
    too_high = np.maximum(offsets.max(axis=1) / size - 0.16, 0) / 0.05
    return (moved + 2 * cleared) / (0.03 * size) + too_high**2 + 4 * too_near + cut_off + np.maximum(sideways - 0.7, 0)


def pair_costs(
    ground_view: GroundView, front: Outline, back: Outline, nearer: Sequence[Candidate], further: Sequence[Candidate]
) -> Array:
    """The cost of each pair of candidates for two lines: out of order, on one ridge, or too close for a valley."""
    first, second = ground_view.span(front), ground_view.span(back)
    shared = slice(max(first.start, second.start), min(first.stop, second.stop))
    costs = _CONFLICT_COST * np.array(
        [[one.ridge is not None and one.ridge == other.ridge for other in further] for one in nearer]
    )
    costs = (
        costs
        + _overhang(ground_view, front, back, nearer, further)
        + _overhang(ground_view, back, front, further, nearer).T
    )
    if shared.start >= shared.stop:
        return costs
    before = np.array([candidate.distances[shared] for candidate in nearer])[:, None]
    behind = np.array([candidate.distances[shared] for candidate in further])[None]
    size = max(ground_view.terrain.size)
    gap = (behind - before).min(axis=2) / size
    above = ground_view.drawn(back)[shared] * behind - ground_view.drawn(front)[shared] * before
    buried = np.maximum(above - 0.4 * (behind - before), 0).max(axis=2) / (0.02 * size)
    return costs + _CONFLICT_COST * (gap < 0.03) * (1.03 - gap) + 25 * np.maximum(0.14 - gap, 0) + buried


def _overhang(
    ground_view: GroundView, line: Outline, other: Outline, own: Sequence[Candidate], others: Sequence[Candidate]
) -> Array:
    """The cost where the slope that runs down from a line's end would hide the other line."""
    left, right = ground_view.drawing.bearings[[line.columns.start, line.columns.stop - 1]]
    beyond = np.abs(ground_view.bearings - ground_view.bearings.clip(left, right))
    shown = np.interp(ground_view.bearings, ground_view.drawing.bearings, other.visible) > 0.5
    excess = np.maximum(ground_view.drawn(line) - 0.6 * beyond - ground_view.drawn(other), 0) * (shown & (beyond > 0))
    at = int(excess.argmax())
    here, there = (np.array([candidate.distances[at] for candidate in candidates]) for candidates in (own, others))
    size = max(ground_view.terrain.size)
    return (excess[at] * here / (0.003 * size))[:, None] * (here[:, None] < there + 0.05 * size)


def cheapest(costs: Sequence[Array], pairs: dict[tuple[int, int], Array]) -> list[int]:
    """One option from each list of `costs`, with the least sum of those and of `pairs[earlier, later]`.

    Branch and bound, front to back. In a crowded drawing the best found within a fixed number of branches is taken.
    """
    best: list[int] = []
    least, branches = np.inf, 0

    def branch(chosen: list[int], spent: float, ahead: list[Array]) -> None:
        nonlocal best, least, branches
        if not ahead:
            best, least = chosen, spent
            return
        branches += 1
        index = len(chosen)
        later = [options + pairs[index, other] for other, options in enumerate(ahead[1:], index + 1)]
        bounds = spent + ahead[0] + sum(options.min(axis=1) for options in later)
        for option in np.argsort(bounds, kind="stable").tolist():
            if bounds[option] >= least or (best and branches * len(costs) > _MAX_BRANCHES):
                return
            branch([*chosen, option], spent + ahead[0][option], [options[option] for options in later])

    branch([], 0.0, list(costs))
    return best
