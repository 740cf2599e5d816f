"""From a gesture on the ground to a controller's points. Needs numpy alone, so Blender's process may use it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..common.errors import LandscapeError
from ..common.types import Array, Points

_SNAP, _SPACING = 14.0, 16.0
"""Pixels within which an end snaps, and between the points that are kept of a drawn line."""


def controller_points(line: Points, kind: str, earlier: list[Points], pixels: Callable[[Points], Array]) -> Points:
    """A line as a controller, with few enough points to edit. `pixels` says where points are seen."""
    seen = pixels(line)
    along = np.concatenate([[0], np.cumsum(np.nan_to_num(np.linalg.norm(np.diff(seen, axis=0), axis=1)))])
    count = 2 if kind == "fall" else int(max(along[-1] / _SPACING, 8))
    line = line[np.unique(np.searchsorted(along, np.linspace(0, along[-1], count)))]
    if len(line) < (3 if kind == "pool" else 2):
        raise LandscapeError("the stroke is too short")
    if kind == "pool":
        return np.vstack([line, line[:1]])
    targets = [np.linspace(one[:-1], one[1:], 5).reshape(-1, 3) for one in earlier if len(one) > 1]
    for end in (0, -1) if targets else ():
        places = np.concatenate([[one[tip] for one in earlier for tip in (0, -1)], *targets])
        gaps = np.nan_to_num(np.linalg.norm(pixels(places) - seen[end], axis=1), nan=np.inf)
        gaps[2 * len(earlier) :] += _SNAP / 3  # prefer an end of an earlier line to a point along it
        if gaps.min() < _SNAP:
            line[end] = places[gaps.argmin()]
    return line
