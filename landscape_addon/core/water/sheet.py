"""The one mesh of all the water that lies on the ground, and its maps (Emilien 2014, 4.4.1 and 4.4.3).

Its faces are the ground's own, lifted to the water's level, so nothing overlaps where waters meet and the shore is
the line where the ground cuts it.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..grid.filters import smoothstep
from ..grid.kernels import kernel
from ..grid.types import Array, Grid, Mask, Points
from ..meshing import unit
from ..world import Insets, Instances, Model
from . import kinds
from .carve import Site, around
from .eddies import Opening, currents
from .levels import Fall, Pool, Waters
from .roughness import rough
from .shores import LIP, lip_width

f32 = np.float32


def water_mesh(insets: Insets, site: Site, waters: Waters, rocks: Instances, season: float, seed: int) -> Model:
    faces, used = _faces(insets, site)
    near = {name: values[used] for name, values in site.near.items()}
    x, y, ground, size = site.x[used], site.y[used], site.ground[used], near["size"]
    places = np.array([x, y]).T
    depth = near["stage"] - ground
    depth = np.where(near["inland"] < LIP * size, depth, np.minimum(depth, -0.01))
    inward = np.clip(-near["inland"] / near["shelf"], 0, 1)
    velocity = np.column_stack([near["east"], near["north"]]) * (0.3 + 0.7 * np.sqrt(inward))[:, None]
    # Foam gathers in lines along the current.
    lanes = rough(0.16 * near["along"], near["across"], 0, 0.5 * size, seed + 8)
    foam = near["foam"] * (0.72 + 0.25 * np.minimum(3 * inward, 1) + 0.34 * lanes * (1.3 - near["foam"]))
    foam += 0.24 * smoothstep(0.25, 1.0, lanes) * inward * (1 - near["pool"]) * (1 - near["foam"])
    disturbance = near["disturbance"] + 0.22 * np.tanh(2 * lanes) * (1 - near["pool"])
    for pool in waters.pools:
        low, high = pool.outline.min(axis=0), pool.outline.max(axis=0)
        at = around(x, y, (low + high) / 2, float((high - low).max()) / 2)
        at = at[np.abs(near["level"][at] - pool.level) < 0.3]
        if (openings := _openings(pool, waters)) and len(at):
            turning, froth, share = currents(pool.outline, openings, places[at])
            velocity[at] += share[:, None] * (turning - velocity[at])
            foam[at] += share * (0.5 * froth - foam[at])
            disturbance[at] += share * (0.15 + 0.6 * froth + 0.1 * np.hypot(*turning.T) - disturbance[at])
    for fall in waters.falls:
        _boil(fall, places, near["level"], foam, disturbance)
    foam = np.maximum(foam, _wakes(rocks, places, velocity, near["stage"]) * (0.35 + 0.5 * disturbance))
    foam *= 1 + 0.25 * season
    swell = 0.16 * near["depth"].clip(max=0.35 * size) * disturbance * smoothstep(0, 0.5, depth / near["depth"])
    depth += swell * np.tanh(1.5 * rough(x, y, 0, 0.45 * size, seed + 9))
    attributes = {
        "depth": depth,
        "foam": foam.clip(0, 1),
        "disturbance": disturbance.clip(0, 1),
        "rocks": near["rocks"],
        "current": np.column_stack([velocity * (1 + 0.35 * season), np.zeros(len(x))]),
        "run": np.column_stack([near["across"] / size**0.6, near["clock"], np.zeros(len(x))]),
        "clear": 1 - near["fade"] * (1 - _in_the_air(waters, places, near["level"])),
    }
    vertices = np.column_stack([places + site.shifts[used], ground + depth]).astype(f32)
    return Model(vertices, faces, "water", {name: values.astype(f32) for name, values in attributes.items()})


def _faces(insets: Insets, site: Site) -> tuple[Array, Array]:
    """The triangles that have a corner under water, and the site's points that they use."""
    near = site.near
    own = np.full(len(insets.offsets), -1, np.int32)
    own[site.index] = np.arange(len(site.index))
    wet = np.zeros(len(own), bool)
    wet[site.index] = (near["inland"] < LIP * near["size"]) & (site.ground < near["stage"])
    tree, leaves = insets.tree, np.empty(len(insets.tree.children), np.int32)
    quads, triangles = tree.faces(leaves[: _touching(tree.corners, tree.middles, tree.children, wet, leaves)])
    faces = own[np.concatenate([quads[:, [0, 1, 2]], quads[:, [0, 2, 3]], triangles])]
    faces = faces[(faces[:, 0] | faces[:, 1] | faces[:, 2]) >= 0]
    used = np.zeros(len(site.index), bool)
    used[faces] = True
    return (np.cumsum(used, dtype=np.int32) - 1)[faces], np.flatnonzero(used)


@kernel
def _touching(corners: Array, middles: Array, children: Array, marked: Mask, leaves: Array) -> int:
    """List the leaves that have a marked vertex, and count them."""
    count = 0
    for square in range(len(children)):
        touches = False
        for side in range(4):
            touches |= marked[corners[square, side]] or (middles[square, side] >= 0 and marked[middles[square, side]])
        leaves[count] = square
        count += touches and children[square] < 0
    return count


def _openings(pool: Pool, waters: Waters) -> list[Opening]:
    openings = []
    for channel in waters.channels:
        arc, points = channel.arc, channel.points
        ends = [end for end, node in ((0, arc.start), (len(points) - 1, arc.end)) if node is pool.owner]
        for fall in channel.falls:
            last = arc.end is pool.owner and channel.along[-1] - channel.along[fall.impact] < channel.width
            if fall is pool.owner or last:
                speed = kinds.speed(channel.width, 0.0)
                push = unit(fall.throw) * 0.5 * speed
                openings.append(Opening(points[fall.impact], push, 0.55 * lip_width(fall), 1.0, 1.2 * speed))
                ends = [end for end in ends if end == 0] if last else [*ends, fall.outlet]
        for end in ends:
            way = unit(points[min(end + 1, len(points) - 1)] - points[max(end - 1, 0)])
            foam = float(smoothstep(0.02, 0.4, channel.slope[end])) * (end == len(points) - 1)
            openings.append(
                Opening(points[end], way * kinds.speed(channel.width, channel.slope[end]), channel.width / 2, foam)
            )
    return openings


def _boil(fall: Fall, places: Points, level: Grid, foam: Grid, disturbance: Array) -> None:
    """White water where a fall lands."""
    channel = fall.channel
    radius = 0.5 * lip_width(fall) + 0.04 * fall.drop
    at = around(places[:, 0], places[:, 1], channel.points[fall.impact], 2 * radius)
    at = at[level[at] < channel.level[fall.impact] + 0.3 * fall.drop]
    distance = np.linalg.norm(places[at] - channel.points[fall.impact], axis=1) / radius
    foam[at] = np.maximum(foam[at], smoothstep(1.9, 0.2, distance))
    disturbance[at] = np.maximum(disturbance[at], smoothstep(2.0, 0.6, distance))


def _in_the_air(waters: Waters, places: Points, level: Grid) -> Grid:
    """1 on the cliffs behind falls, where the sheets take over."""
    air = np.zeros(len(places), f32)
    for fall in waters.falls:
        channel = fall.channel
        top, bottom = channel.level[[fall.lip, fall.foot]]
        at = around(places[:, 0], places[:, 1], channel.points[fall.lip], channel.width + float(np.hypot(*fall.throw)))
        edge = min(0.2 * fall.drop, 1.5 * channel.depth)
        between = smoothstep(0.3 * edge, edge, top - level[at]) * smoothstep(0.1 * edge, 0.6 * edge, level[at] - bottom)
        air[at] = np.maximum(air[at], between)
    return air


def _wakes(rocks: Instances, places: Points, velocity: Points, stage: Grid) -> Grid:
    """Foam round rocks that break the surface, drawn out downstream."""
    wakes = np.zeros(len(places), f32)
    large = rocks.where(rocks.scales > np.quantile(rocks.scales, 0.6)) if len(rocks) else rocks
    moving = np.flatnonzero(np.hypot(*velocity.T) > 0.7)
    if len(large) and len(moving):
        tree = cKDTree(large.positions[:, :2], balanced_tree=False)
        _, nearest = tree.query(
            places[moving] - 0.5 * velocity[moving],
            distance_upper_bound=2.5 * large.scales.mean() + 0.5 * large.scales.max(),
        )
        moving, nearest = moving[nearest < len(large)], nearest[nearest < len(large)]
        radius, way = 1.2 * large.scales[nearest], unit(velocity[moving])
        apart = (places[moving] - large.positions[nearest, :2]) / radius[:, None]
        behind, aside = (apart * way).sum(axis=1), apart[:, 0] * way[:, 1] - apart[:, 1] * way[:, 0]
        breaks = smoothstep(-0.5, 0.1, (large.positions[nearest, 2] - stage[moving]) / radius + 0.7)
        wakes[moving] = breaks * smoothstep(1.6, 0.7, np.hypot(np.where(behind > 0, 0.35, 1) * behind, aside))
    return wakes
