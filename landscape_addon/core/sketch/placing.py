"""Placing drawn lines in space: each on its best candidate, and extended to the ground at its ends."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import ndimage

from ..common.types import Array, Points
from ..model.settings import Stroke
from . import matching
from .drawing import Drawing, Outline, slope_limited

_END_SLOPE = 0.45
"""How steeply a ridge runs down beyond the end of its stroke."""


@dataclass(frozen=True)
class Placed:
    """A drawn line with a distance on each bearing, carried on past its ends until it meets the ground."""

    outline: Outline
    columns: slice
    rises: Array
    distances: Array
    """Like `rises`, for all the drawing's bearings."""
    candidate: matching.Candidate
    ridges: Sequence[matching.Candidate]
    """All the ridges that it could have followed."""

    def points(self, drawing: Drawing) -> Points:
        return drawing.view.place(*(values[self.columns] for values in (drawing.bearings, self.distances, self.rises)))


def place(ground_view: matching.GroundView, ridges_at: Sequence[float], pins: Sequence[float]) -> list[Placed]:
    """Each line on its best course. For each, a distance other than 0 picks the nearest ridge, or pins it there."""
    lines = ground_view.drawing.outlines
    layers = _layers(lines)
    ridges = [matching.ridge_candidates(ground_view, line, layer) for line, layer in zip(lines, layers, strict=True)]
    options = []
    for line, found, layer, picked, pin in zip(lines, ridges, layers, ridges_at, pins, strict=True):
        if pin or (picked and not found):
            options.append(matching.open_ground_candidates(ground_view, line, layer, pin or picked))
        elif picked:
            options.append([min(found, key=lambda candidate: abs(candidate.middle - picked))])
        else:
            options.append(found + matching.open_ground_candidates(ground_view, line, layer))
    pairs = {
        (front, back): matching.pair_costs(ground_view, lines[front], lines[back], options[front], options[back])
        for front, back in combinations(range(len(lines)), 2)
    }
    chosen = matching.cheapest(
        [np.array([candidate.cost for candidate in candidates]) for candidates in options], pairs
    )
    return [
        _extended_to_ground(ground_view, index, options[index][choice], ridges[index])
        for index, choice in enumerate(chosen)
    ]


def _layers(lines: Sequence[Outline]) -> list[float]:
    """How far back each line is among those that it overlaps, from 0 to 1."""
    ahead, behind = np.zeros(len(lines)), np.zeros(len(lines))
    overlapping = [(a, b) for a, b in combinations(range(len(lines)), 2) if (lines[a].visible & lines[b].visible).any()]
    for front, back in overlapping:
        ahead[back] = max(ahead[back], ahead[front] + 1)
    for front, back in reversed(overlapping):
        behind[front] = max(behind[front], behind[back] + 1)
    return ((ahead + 0.25) / (ahead + behind + 0.5)).tolist()


def _extended_to_ground(
    ground_view: matching.GroundView, index: int, candidate: matching.Candidate, ridges: Sequence[matching.Candidate]
) -> Placed:
    """A line whose ends go on along their tangents and bend down to the ground, hiding no line behind."""
    drawing, terrain = ground_view.drawing, ground_view.terrain
    line, count = drawing.outlines[index], len(drawing.bearings)
    distances = np.interp(drawing.bearings, ground_view.bearings, candidate.distances)
    distances = ndimage.gaussian_filter1d(
        distances, np.diff(ground_view.bearings[:2])[0] / drawing.step, mode="nearest"
    )
    distances[line.columns] = np.clip(distances, drawing.near, drawing.far)[line.columns]
    behind = np.fmin.reduce(
        [np.full(count, np.inf), *(np.where(o.visible, o.rises, np.inf) for o in drawing.outlines[index + 1 :])]
    )
    in_front = np.fmax.reduce([np.full(count, np.nan), *(other.rises for other in drawing.outlines[:index])])
    rises, length, stops = line.rises.copy(), line.columns.stop - line.columns.start, []
    for end, way, hidden in zip((line.columns.start, line.columns.stop - 1), (-1, 1), line.hidden_ends, strict=True):
        bend = 0.04 * max(terrain.size) / distances[end]
        drop = max(rises[end] - (terrain.heights.min() - drawing.view.eye[2]) / distances[end], 0)
        columns = np.arange(end, count if way > 0 else -1, way)[: int((3 * drop + 4 * bend) / drawing.step) + 2]
        turn, back = np.arange(len(columns)) * drawing.step, max(length // 12, 1)
        tangent = np.clip((rises[end] - rises[end - way * back]) / (back * drawing.step), -1.0, 0.1)
        final = min(tangent, -_END_SLOPE)
        extension = rises[end] + final * turn + (tangent - final) * bend * (1 - np.exp(-turn / bend))
        limit = np.fmin(behind[columns], in_front[columns] if hidden else np.inf) - 0.1 * np.minimum(turn, bend)
        extension[1:] = slope_limited(np.minimum(extension, limit), drawing.step)[1:]
        drift = np.clip(
            (distances[end] - distances[end - way * back]) / (back * drawing.step),
            *np.array([-0.7, 0.7]) * distances[end],
        )
        away = distances[end] + drift * 3 * bend * np.tanh(turn / (3 * bend))
        ground = drawing.view.ground(terrain.heights, terrain.cell_size, drawing.bearings[columns], away)
        above_ground = (
            (drawing.view.eye[2] + extension * away > ground)
            & (away >= drawing.near[columns])
            & (away <= drawing.far[columns])
        )
        reach = max(int(np.argmin(np.append(above_ground, False))), 1)
        rises[columns[:reach]], distances[columns[:reach]] = extension[:reach], away[:reach]
        stops.append(int(columns[reach - 1]))
    return Placed(line, slice(stops[0], stops[1] + 1), rises, distances, candidate, ridges)


def choices(ground_view: matching.GroundView, line: Placed) -> tuple[Stroke, ...]:
    """A line as it was placed, and then the ridges that it passed over as they lie on the ground, near to far."""
    view, terrain, span = ground_view.drawing.view, ground_view.terrain, ground_view.span(line.outline)
    bearings = np.linspace(ground_view.bearings[span.start], ground_view.bearings[span.stop - 1], 33)
    own = ground_view.drawing.bearings[line.columns]
    crest = view.place(
        bearings, *(np.interp(bearings, own, values[line.columns]) for values in (line.distances, line.rises))
    )
    others = [
        candidate
        for candidate in sorted(line.ridges, key=lambda candidate: candidate.middle)
        if candidate is not line.candidate
    ]
    distances = np.reshape(
        [np.interp(bearings, ground_view.bearings, one.distances) for one in others], (-1, len(bearings))
    )
    ridges = view.place(bearings, distances)
    ridges[..., 2] = view.ground(terrain.heights, terrain.cell_size, bearings, distances)
    return tuple(tuple(map(tuple, points)) for points in np.vstack([crest[None], ridges]).round(2).tolist())
