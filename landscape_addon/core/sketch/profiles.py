"""Placing a drawn silhouette over its baseline, which gives a crest in space."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial import cKDTree

from ..common.types import Array, Points
from ..grid.lines import evenly_spaced, lengths_along
from ..grid.visibility import View
from ..model.world import Terrain
from .default_profiles import default_height, default_offsets
from .drawing import slope_limited, upper_edge
from .strokes import Remark, on_terrain


def crests(
    terrain: Terrain,
    kind: str,
    baselines: Sequence[Points],
    silhouettes: Sequence[Points],
    eye: Array | None,
    choose: Callable[[str, float], float],
    seed: int,
    remark: Remark,
) -> list[Points]:
    """The crest of the range or hill, or the floor of the canyon, along each baseline.

    A silhouette belongs to the nearest baseline that it passes over. If there is none, it gets one of its own.
    """

    def grounded(line: Points) -> Points:
        return np.column_stack([line[:, :2], terrain.sample(terrain.heights, line)])

    sign = -1 if kind == "canyon" else 1
    lines: list[tuple[Points, list[Array]]] = [(grounded(line), []) for line in baselines]
    for number, silhouette in enumerate(silhouettes, 1):
        drawn = sorted(lines[: len(baselines)], key=lambda entry: mismatch(entry[0], silhouette, eye))
        own: list[tuple[Points, list[Array]]] = [
            (grounded(line), []) for line in on_terrain(terrain, baseline_under(terrain, silhouette, eye))[:1]
        ]
        for line, profiles in drawn + own:
            heights = heights_over(line, silhouette, eye)
            if np.isfinite(heights).sum() < max(3, len(line) / 10):
                continue
            if np.nanmax(sign * (heights - line[:, 2])) > 0:
                profiles.append(heights)
                lines += [entry for entry in own if entry[1]]
                break
            remark(
                number,
                f"is not used: it lies {'above' if sign < 0 else 'below'} its baseline, which makes no {kind}.",
                True,
            )
            break
        else:
            remark(number, "is not used: it passes over no ground.", True)
    found = []
    for index, (line, profiles) in enumerate(lines):
        if profiles:
            offsets = profile_offsets(line, profiles, sign)
        else:
            usual = default_height(lengths_along(line)[-1], max(terrain.size), kind)
            offsets = sign * default_offsets(line, choose("height", usual), kind, seed + index)
        found.append(line + np.outer(offsets, [0, 0, 1]))
    return found


def heights_over(baseline: Points, silhouette: Points, eye: Array | None) -> Array:
    """The silhouette's height over each point of a baseline; NaN where it does not pass over.

    It is carried there along the sight lines from `eye`, or without an eye by the shortest way.
    """
    if eye is None:
        silhouette = evenly_spaced(silhouette, max(lengths_along(silhouette)[-1] / len(baseline), 1e-9))
        stations = cKDTree(baseline[:, :2]).query(silhouette[:, :2])[1]
        return upper_edge(stations.astype(float), silhouette[:, 2], len(baseline))
    view = _towards(eye, baseline)
    (bearings, distances), (drawn, depths) = view.project(baseline), view.project(silhouette)
    if np.ptp(drawn) == 0 or depths.min() == 0:
        return np.full(len(baseline), np.nan)
    count = 2 * len(baseline) + 8
    rises = upper_edge((drawn - drawn.min()) / np.ptp(drawn) * (count - 1), (silhouette[:, 2] - eye[2]) / depths, count)
    return eye[2] + distances * np.interp(bearings, np.linspace(drawn.min(), drawn.max(), count), rises, np.nan, np.nan)


def mismatch(baseline: Points, silhouette: Points, eye: Array | None) -> float:
    """How far the ends of a silhouette are from those of a baseline, as the eye sees them or else in space."""
    ends = np.vstack([baseline[[0, -1]], silhouette[[0, -1]]])
    if eye is not None:
        ends = (ends - eye) / (np.linalg.norm(ends - eye, axis=1, keepdims=True) + 1e-12)
    return min(float(np.linalg.norm(ends[:2] - ends[2:][::way], axis=1).sum()) for way in (1, -1))


def baseline_under(terrain: Terrain, silhouette: Points, eye: Array | None) -> Points:
    """A baseline for a silhouette that has none: between the ground seen behind its ends, or else straight under it."""
    if eye is None:
        return silhouette
    view = _towards(eye, silhouette)
    bearings, depths = view.project(silhouette)
    ends = [bearings.argmin(), bearings.argmax()]
    near, far = view.span(bearings[ends], np.array(terrain.size) / 2)
    distances_tried = np.linspace(near, far, 512)
    rises = (silhouette[ends, 2] - eye[2]) / np.maximum(depths[ends], 1e-12)
    under = eye[2] + distances_tried * rises <= view.ground(
        terrain.heights, terrain.cell_size, bearings[ends], distances_tried
    )
    hits, landed = distances_tried[under.argmax(axis=0), [0, 1]], under.any(axis=0)
    otherwise = hits[landed].mean() if landed.any() else np.mean(near + far) / 2
    return view.place(bearings[ends], np.where(landed, hits, otherwise))


def profile_offsets(baseline: Points, drawn: Sequence[Array], sign: int) -> Array:
    """The offsets from the ground that silhouettes give, later ones over earlier, running out where none passes."""
    offsets = np.full(len(baseline), np.nan)
    for heights in drawn:
        offsets = np.where(np.isnan(heights), offsets, np.maximum(sign * (heights - baseline[:, 2]), 0))
    stride = lengths_along(baseline)[-1] / max(len(baseline) - 1, 1)
    run_out = -slope_limited(-np.nan_to_num(offsets), 0.6 * stride)
    return sign * slope_limited(np.where(np.isnan(offsets), run_out, offsets), 3 * stride)


def _towards(eye: Array, points: Points) -> View:
    return View(eye, float(np.arctan2(*(points[:, :2].mean(axis=0) - eye[:2]))))
