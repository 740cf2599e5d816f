"""One building or one instance as the scene shows it, and finding the one under the mouse."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.common.types import Array, Points
from ..input.views import ViewProjection

_CLICK_TOLERANCE = 4.0
"""Pixels by which a click may miss, so that one between a tree's leaves finds it."""
_MAX_TRIED = 80
"""Of those whose bounds the sight line passes through, so many of the nearest have their faces tested."""


@dataclass(frozen=True, eq=False)
class Item:
    """It holds no Blender data. Places are in the terrain's space."""

    label: str
    address: Mapping[str, Any]
    """The keys of an edit that say which one it is."""
    values: Mapping[str, Any]
    """What can be edited, as it is now: `position`, `rotation` in degrees, `scale`, and more by what it is."""
    height: float
    """Of the ground under it."""
    shape: Array
    """The corners of its triangles about its foot, neither turned nor scaled."""
    village: int | None = None
    """For a building, the index of its step."""
    scale_range: tuple[float, float] = (0.001, 1000.0)
    models: int = 1
    """How many an instance can choose from."""

    @property
    def foot(self) -> Array:
        return np.array([*self.values["position"], self.height])

    @property
    def radius(self) -> float:
        """Seen from above, at scale 1."""
        return float(np.hypot(*self.shape.reshape(-1, 3)[:, :2].T).max(initial=0.1))

    def after(self, changes: Mapping[str, Any]) -> Item:
        """Known as it is after an edit. An instance that no step placed is known by its position."""
        return replace(
            self,
            address={key: changes.get(key, old) if key == "position" else old for key, old in self.address.items()},
        )


@dataclass(frozen=True, eq=False)
class Candidates:
    """Many items by their bounds, which are upright cylinders, so that only a few need be looked at closely."""

    feet: Points
    radii: Array
    heights: Array
    item: Callable[[int], Item]


def item_matrix(foot: Array, degrees: float, scale: float) -> Array:
    """The matrix from an item's own space to the terrain's."""
    cosine, sine, matrix = np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = scale * np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]]), foot
    return matrix


def under(groups: Iterable[Candidates], sight: ViewProjection, pixel: Array, ground: Array) -> Item | None:
    """The nearest one that is seen at a pixel. `ground` is where the sight line ends, or NaN."""
    origins, directions = sight.rays(np.array([pixel, np.add(pixel, (_CLICK_TOLERANCE, 0))]))
    origin, direction = origins[0], directions[0]
    end = (ground - origin) @ direction if np.isfinite(ground[0]) else np.inf
    near: list[tuple[float, float, int, Candidates]] = []
    for group in groups:
        offsets = group.feet - origin
        offsets[:, 2] += group.heights / 2
        depths, reach = offsets @ direction, np.hypot(group.radii, group.heights / 2)
        slack = np.linalg.norm(origins[1] - origin) + np.linalg.norm(directions[1] - direction) * depths
        misses = np.sqrt(np.maximum(np.einsum("ij,ij->i", offsets, offsets) - depths**2, 0))
        rows = np.flatnonzero((misses < reach + slack) & (depths > -reach) & (depths - reach < end))
        near += [(depths[row] - reach[row], end + reach[row] / 2, int(row), group) for row in rows]
    best, nearest = None, np.inf
    for front, limit, row, group in sorted(near, key=lambda entry: entry[0])[:_MAX_TRIED]:
        if front < nearest:
            item = group.item(row)
            depth = ((_seen_at(item, sight, pixel) - origin) @ direction).min(initial=np.inf)
            if depth < min(nearest, limit):
                best, nearest = item, depth
    return best


def nearest(groups: Iterable[Candidates], place: Array, reach: float | None = None) -> Item | None:
    """The one whose foot is nearest to an (x, y), if that is within `reach`, or else within its own bounds."""
    best = None
    for group in groups:
        gaps = np.hypot(*(group.feet[:, :2] - place).T)
        rows = np.flatnonzero(gaps <= (group.radii if reach is None else reach))
        if len(rows) and (best is None or gaps[rows].min() < best[0]):
            best = gaps[rows].min(), int(rows[gaps[rows].argmin()]), group
    return best[2].item(best[1]) if best else None


def _seen_at(item: Item, sight: ViewProjection, pixel: Array) -> Points:
    """A point on each of its triangles that covers the pixel, and each corner that is nearly there."""
    matrix = item_matrix(item.foot, item.values["rotation"], item.values["scale"])
    corners = item.shape @ matrix[:3, :3].T + matrix[:3, 3]
    seen = sight.pixels(corners.reshape(-1, 3)).reshape(-1, 3, 2) - pixel
    after, before = np.roll(seen, -1, axis=1), np.roll(seen, 1, axis=1)
    areas = after[..., 0] * before[..., 1] - after[..., 1] * before[..., 0]
    covers = (areas > 0).all(axis=1) | (areas < 0).all(axis=1)
    weights = areas[covers] / areas[covers].sum(axis=1, keepdims=True)
    inside = np.einsum("ij,ijk->ik", weights, corners[covers])
    return np.concatenate([inside, corners[np.hypot(seen[..., 0], seen[..., 1]) < _CLICK_TOLERANCE]])
