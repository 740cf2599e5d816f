"""The area that a village may take, and finding one where the user has marked none."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from ..common.errors import LandscapeError
from ..common.types import Array, Grid, Mask, Points
from ..grid.filters import distance_to, slope
from ..grid.resample import resample
from ..model import maps
from ..model.world import World
from .interest import domination, elevation, terrain_interests, weighted
from .land import Land
from .presets import Rules

_SAMPLES, _SLOPE_SAMPLES = 160, 256
"""Along a side, for sites and for slopes. So few that a preview has them too, and finds the same site."""
BEYOND = 500.0
"""Metres outside the area to which drawn roads and walls are built."""


@dataclass(frozen=True, kw_only=True, eq=False)
class VillageSite:
    """The ground that a village is given. The grids are those of its land."""

    land: Land
    outline: shapely.Geometry
    area: Mask
    allowed: Mask
    """Where buildings and fields may be."""
    toll: Array
    """What a metre of road costs besides itself."""
    center: Points
    radius: float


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


def usable(
    world: World, area: shapely.Geometry, marked: Points, natural: float, find: Callable[..., Points]
) -> tuple[shapely.Geometry, Points]:
    """The area on the terrain, and its middle.

    Of one that is far too large, it is the part round the `marked` points or the best site.
    """
    half, reach = np.array(world.terrain.size) / 2, natural + BEYOND
    area = area.intersection(shapely.box(*-half, *half))
    if area.area == 0:
        raise LandscapeError(f"the area is off the terrain, which reaches to x = ±{half[0]:g} and y = ±{half[1]:g} m")
    if shapely.minimum_bounding_radius(area) < 1.02 * reach:
        return area, shapely.get_coordinates(area.centroid)[0]
    marked = marked[shapely.contains_xy(area, marked)]
    focus = marked[len(marked) // 2] if len(marked) else find(natural, area)
    return area.intersection(disc(focus, reach)), focus


def land_around(
    world: World, area: shapely.Geometry, marks: Points, painted: Mask | None, weights: Grid | None
) -> VillageSite:
    """Land that covers the area and what is drawn near it. `painted` is barred, and low `weights` are avoided."""
    low, high = np.reshape(area.bounds, (2, 2))
    reached = np.clip(np.concatenate([[low, high], marks]), low - BEYOND, high + BEYOND)
    land = Land(world, reached.min(axis=0) - 24, reached.max(axis=0) + 24)
    barred = np.zeros(land.shape, bool) if painted is None else land.sampled(painted.astype(np.float32)) > 0.25
    avoided = np.zeros(land.shape, bool) if weights is None else land.sampled(np.ascontiguousarray(weights)) < 0.5
    earlier = [shapely.Polygon(one.points[:, :2]) for one in world.features if one.kind in ("parcel", "field")]
    earlier += [shapely.LineString(one.points[:, :2]) for one in world.features if one.kind == "rampart"]
    taken = shapely.union_all(shapely.buffer(np.array(earlier, object), 6, quad_segs=2))
    allowed = shapely.contains_xy(area.buffer(-0.75 * land.step).difference(taken), *land.xy)
    return VillageSite(
        land=land,
        outline=area,
        area=shapely.contains_xy(area, *land.xy),
        allowed=allowed & land.inside & ~avoided & ~barred,
        toll=np.where(barred, np.inf, 4.0 * avoided),
        center=shapely.get_coordinates(area.centroid)[0],
        radius=max(math.sqrt(area.area / math.pi), 20.0),
    )


def best_site(
    world: World, rules: Rules, radius: float, area: shapely.Geometry | None = None, *, allowed: Array
) -> Points:
    """Where the ground round about suits such buildings best."""
    terrain = world.terrain.resampled(min(_SAMPLES, max(world.terrain.shape)))
    step, shape = terrain.cell_size, terrain.shape
    wet = world.map(maps.WATER, shape) if maps.WATER in world.maps else np.zeros(shape, np.float32)
    seen = world.terrain.resampled(min(_SLOPE_SAMPLES, max(world.terrain.shape)))
    steepness = resample(slope(seen.heights, seen.cell_size), shape)
    overlooking = domination(terrain.heights, step, max(rules.interests["domination"][1], 8 * step))
    overlooking += 2 * elevation(terrain.heights)
    suitability = weighted(
        rules, terrain_interests(rules, steepness, distance_to(wet > 0.1, step) - step / 2, overlooking)
    )
    free = (1 - wet) * resample(allowed, shape) * (steepness < rules.interests["slope"][3])
    if maps.SETTLED in world.maps:
        free *= ndimage.maximum_filter(world.map(maps.SETTLED, shape), int(radius / step) + 1) < 0.3
    sigma = 0.3 * radius / step
    room = ndimage.gaussian_filter(free, sigma, mode="constant")
    scores = ndimage.gaussian_filter(suitability * free, sigma) / (room + 0.05) + np.minimum(room, 0.55) + 0.2 * free
    x, y = np.meshgrid(terrain.xs, terrain.ys)
    inland = np.minimum(terrain.size[0] / 2 - np.abs(x), terrain.size[1] / 2 - np.abs(y))
    scores += 0.5 * np.minimum(inland / radius, 1) - 0.05 * np.hypot(x, y) / max(terrain.size)
    if area is not None:
        inside = shapely.contains_xy(area, x, y)
        if not inside.any():
            return shapely.get_coordinates(area.point_on_surface())[0]
        scores[~inside] = -np.inf
    return np.array([x.flat[scores.argmax()], y.flat[scores.argmax()]]).round()
