"""Simple rules that need no example: a grid or a cluster in an outline, and along or beside a line (Cruz 2015, 5.1).

Each gives places and, in radians from east, the way that each instance's front looks.
"""

from __future__ import annotations

import numpy as np
import shapely
from scipy.spatial import cKDTree

from ..common.errors import LandscapeError
from ..common.types import Array, Mask, Points
from ..grid.lines import lengths_along
from .environment import area_inside
from .layout import lattice

MOST = 1_000_000


def grid(outline: Points, spacing: float, row_spacing: float, angle: float | None) -> tuple[Points, Array]:
    """Rows run at `angle`, or else along the outline's length."""
    area = area_inside([outline])
    if angle is None:
        sides = np.diff(shapely.get_coordinates(shapely.oriented_envelope(area))[:3], axis=0)
        angle = float(np.arctan2(*sides[np.hypot(*sides.T).argmax()][::-1]))
    axes = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    turned, steps = outline @ axes.T, np.array([spacing, row_spacing])
    counts = np.maximum(np.ptp(turned, axis=0) // steps, 1)
    _check(counts.prod())
    low = (turned.min(axis=0) + turned.max(axis=0) - counts * steps) / 2
    places = lattice(low, steps, (int(counts[1]), int(counts[0]))) @ axes
    places = places[shapely.contains_xy(area, *places.T)]
    return places, np.full(len(places), angle - np.pi / 2)


def cluster(outline: Points, spacing: float, rng: np.random.Generator) -> tuple[Points, Array]:
    """`spacing` apart in the heart of the outline, and ever sparser towards it. They look inwards."""
    area = area_inside([outline])
    low, high = np.reshape(area.bounds, (2, 2))
    _check(np.prod(high - low) / spacing**2)
    places = rng.uniform(low, high, (int(3 * np.prod(high - low) / spacing**2) + 8, 2))
    places = places[shapely.contains_xy(area, *places.T)]
    heart = shapely.maximum_inscribed_circle(area)
    rim = shapely.get_coordinates(area.boundary.segmentize(max(spacing / 2, area.length / 20_000)))
    depth = cKDTree(rim).query(places)[0] / heart.length
    places = places[rng.random(len(places)) < 0.02 + depth**2]
    places = places[apart(places, spacing)]
    east, north = (shapely.get_coordinates(heart)[0] - places).T
    return places, np.arctan2(north, east)


def along(line: Points, spacing: float, offset: float = 0.0) -> tuple[Points, Array]:
    """At equal steps, `offset` to the left of the line and looking at it; on it they look to its right."""
    track = shapely.LineString(line) if len(line) > 1 else shapely.LineString()
    _check(track.length / spacing)
    if not track.length:
        return line[:1], np.full(1, -np.pi / 2)
    places, fronts = [np.empty((0, 2))], [np.empty(0)]
    for part in shapely.get_parts(shapely.line_merge(track.offset_curve(offset), directed=True) if offset else track):
        points = shapely.get_coordinates(part)
        lengths = lengths_along(points)
        steps = np.arange(int(lengths[-1] / spacing + 1e-9) + (not part.is_closed)) * spacing
        steps = (
            steps * lengths[-1] / max(len(steps) * spacing, 1e-9)
            if part.is_closed
            else steps + (lengths[-1] - steps[-1]) / 2
        )
        before, at, after = (
            np.column_stack([np.interp(steps + shift, lengths, axis) for axis in points.T])
            for shift in (-spacing / 4, 0, spacing / 4)
        )
        places.append(at)
        fronts.append(np.arctan2(*(after - before).T[::-1]) - np.copysign(np.pi / 2, offset))
    return np.concatenate(places), np.concatenate(fronts)


def apart(places: Points, distance: float) -> Mask:
    """The places that stay when each, in order, removes the later ones within `distance`."""
    first, second = cKDTree(places).query_pairs(distance, output_type="ndarray").T
    keep = np.ones(len(places), bool)
    while len(first):
        threatened = np.bincount(second, minlength=len(places)) > 0
        keep[second[~threatened[first]]] = False
        open_ = threatened[first] & keep[first] & keep[second]
        first, second = first[open_], second[open_]
    return keep


def _check(count: float) -> None:
    if count > MOST:
        raise LandscapeError(f"this 'spacing' gives about {count:,.0f} places, and the limit is {MOST:,}")
