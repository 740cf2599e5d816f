"""The area that a village may take, and finding one where the user has marked none."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely
from scipy import ndimage

from ..errors import LandscapeError
from ..grid.filters import slope
from ..grid.resample import resample
from ..grid.types import Grid, Points
from ..world import World
from .interest import domination, of_the_ground, weighted
from .land import distance_to
from .presets import Rules

_SAMPLES = 160


def natural_radius(buildings: int, spread: float) -> float:
    """Room for so many buildings and their fields."""
    return round(90 + 25 * math.sqrt(buildings * spread), -1)


def disc(center: Sequence[float] | Points, radius: float) -> shapely.Polygon:
    return shapely.Point(*center).buffer(radius, quad_segs=12)


def outlined(strokes: Sequence[Points]) -> shapely.Geometry:
    loops = [shapely.make_valid(shapely.Polygon(line[:, :2]), method="structure") for line in strokes if len(line) > 2]
    area = shapely.union_all([loop for loop in loops if loop.area > 1])
    if area.is_empty:
        raise LandscapeError("'outline' encloses no ground. Draw a loop round the area.")
    return area


def best_site(world: World, rules: Rules, radius: float, allowed: Grid, area: shapely.Geometry | None) -> Points:
    """Where the ground round about suits such buildings best."""
    terrain = world.terrain.resampled(min(_SAMPLES, max(world.terrain.shape)))
    step, shape = terrain.cell_size, terrain.shape
    wet = world.map("water", shape) if "water" in world.maps else np.zeros(shape, np.float32)
    steepness = resample(slope(world.terrain.heights, world.terrain.cell_size), shape)
    overlooking = domination(terrain.heights, step, max(rules.interests["domination"][1], 8 * step))
    liking = weighted(rules, of_the_ground(rules, steepness, distance_to(wet > 0.1, step) - step / 2, overlooking))
    free = (1 - wet) * resample(allowed, shape) * (steepness < rules.interests["slope"][3])
    if "settled" in world.maps:
        free *= ndimage.maximum_filter(world.map("settled", shape), int(radius / step) + 1) < 0.3
    sigma = 0.3 * radius / step
    room = ndimage.gaussian_filter(free, sigma, mode="constant")
    scores = ndimage.gaussian_filter(liking * free, sigma) / (room + 0.05) + np.minimum(room, 0.55) + 0.2 * free
    x, y = np.meshgrid(terrain.xs, terrain.ys)
    inland = np.minimum(terrain.size[0] / 2 - np.abs(x), terrain.size[1] / 2 - np.abs(y))
    scores += 0.5 * np.minimum(inland / radius, 1) - 0.05 * np.hypot(x, y) / max(terrain.size)
    if area is not None:
        inside = shapely.contains_xy(area, x, y)
        if not inside.any():
            return shapely.get_coordinates(area.point_on_surface())[0]
        scores[~inside] = -np.inf
    return np.array([x.flat[scores.argmax()], y.flat[scores.argmax()]]).round()
