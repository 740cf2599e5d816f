"""One mesh for all the water that lies on the ground, and its attributes (Emilien 2014, 4.4.1 and 4.4.3).

Its faces are the ground's own, lifted to the water's level, so nothing overlaps where waters meet and the shore is
the line where the ground cuts it.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..common.types import Array, Grid, Mask, Points
from ..grid.kernels import each, kernel
from ..grid.quadtree import Quadtree
from ..grid.vectors import unit
from ..model.memo import Memo
from ..model.world import Model
from . import kinds
from .boxes import box_of, disjoint, indices_in, square
from .carve import CarvedTile
from .eddies import Currents, Opening, currents
from .fields import blend_shores
from .ramps import ramp, soft_clamp
from .roughness import noise_at
from .shores import LIP, lip_width
from .waters import Fall, Pool, Waters, in_season

f32 = np.float32
_SHORE_VALUES = ("shelf", "pool", "east", "north", "along", "travel_time", "foam", "disturbance", "rocks", "fade")


def water_mesh(
    tree: Quadtree,
    cuts: Sequence[tuple[Array, CarvedTile]],
    waters: Waters,
    rocks: Array,
    season: float,
    seed: int,
    memo: Memo,
) -> tuple[Model, Mask]:
    """The mesh, and which of the tree's vertices are under it. `rocks` are rows of x, y, z and radius."""
    under, known = np.zeros(len(tree.places), bool), np.zeros(len(tree.places), bool)
    for index, cut in cuts:
        under[index], known[index] = memo(_submerged, cut, season), True
    faces, used = _faces(tree, under, known)
    fed = [(pool, openings) for pool in waters.pools if (openings := _openings(pool, waters))]
    pools = each(lambda one: (one[0].level, memo(currents, one[0].outline, one[1])), fed)
    falls = [(fall, square(fall.channel.points[fall.lip], _fall_influence(fall))) for fall in waters.falls]

    def tile_attributes(tile: tuple[Array, CarvedTile]) -> tuple[Array, dict[str, Grid]]:
        index, cut = tile
        own = np.flatnonzero(used.take(index))
        if not len(own):
            return own, {}
        west, south, east, north = box = box_of(*cut.places.take(own, axis=0).T)
        x, y, trail = rocks[:, 0], rocks[:, 1], 5 * rocks[:, 3] + 3
        near = rocks[(x + trail > west) & (x - trail < east) & (y + trail > south) & (y - trail < north)]
        near_pools = [pool for pool in pools if not disjoint(pool[1].box, box)]
        near_falls = [fall for fall, influence in falls if not disjoint(influence, box)]
        return index.take(own), memo(_tile_attributes, cut, own, near_pools, near_falls, near, season, seed)

    parts = [part for part in each(tile_attributes, cuts) if len(part[0])]
    if not parts:
        return Model(np.empty((0, 3), f32), faces, "water", {"depth": np.empty(0, f32)}), under
    order, vertex = np.concatenate([index for index, _ in parts]), np.empty(len(used), np.int32)
    vertex[order] = np.arange(len(order))
    attributes = {name: np.concatenate([values[name] for _, values in parts]) for name in parts[0][1]}
    return Model(attributes.pop("position"), vertex.take(faces), "water", attributes), under


def _submerged(cut: CarvedTile, season: float) -> Mask:
    near = cut.near
    stage = in_season(near["level"], near["low"], near["high"], season)
    return (near["inland"] < LIP * near["size"]) & (near["ground"] < stage)


def _tile_attributes(
    cut: CarvedTile,
    own: Array,
    pools: list[tuple[float, Currents]],
    falls: list[Fall],
    rocks: Array,
    season: float,
    seed: int,
) -> dict[str, Grid]:
    """The position and the attributes of a tile's vertices."""
    near = {name: values.take(own) for name, values in cut.near.items()}
    near = blend_shores(cut.shores, _SHORE_VALUES, near["x"], near["y"]) | near
    places, ground, size = cut.places.take(own, axis=0), near["ground"], near["size"]
    (x, y), stage = np.ascontiguousarray(places.T), in_season(near["level"], near["low"], near["high"], season)
    depth = np.where(near["inland"] < LIP * size, stage - ground, np.minimum(stage - ground, f32(-0.01)))
    inward = np.clip(-near["inland"] / near["shelf"], 0, 1)
    velocity = np.column_stack([near["east"], near["north"]]) * (0.3 + 0.7 * np.sqrt(inward))[:, None]
    # Foam gathers in lines along the current.
    streaks = noise_at(0.16 * near["along"], near["across"], 0, 0.5 * size, seed + 8)
    foam = near["foam"] * (0.72 + 0.25 * np.minimum(3 * inward, 1) + 0.4 * streaks * (1.45 - near["foam"]))
    foam += 0.24 * ramp(0.25, 1.0, streaks) * inward * (1 - near["pool"]) * (1 - near["foam"])
    disturbance = near["disturbance"] + 0.22 * soft_clamp(2 * streaks) * (1 - near["pool"])
    for level, pool in pools:
        at = indices_in(x, y, pool.box)
        at = at[np.abs(near["level"][at] - level) < 0.3]
        pool_velocity, pool_foam, share = pool.at(places[at])
        velocity[at] += share[:, None] * (pool_velocity - velocity[at])
        patches = soft_clamp(1.5 * noise_at(x[at], y[at], 0, 0.5 * size[at], seed + 12))
        foam[at] += share * (pool_foam * (0.5 + 0.25 * patches) - foam[at])
        disturbance[at] += share * (0.15 + 0.6 * pool_foam + 0.1 * np.hypot(*pool_velocity.T) - disturbance[at])
    air, wakes = np.zeros((2, len(x)), f32)
    for fall in falls:
        _add_impact_foam(fall, x, y, near["level"], foam, disturbance, seed)
        _mark_airborne(fall, x, y, near["level"], air)
    _wakes(rocks, x, y, stage, velocity, wakes)
    foam = np.maximum(foam, wakes * (0.35 + 0.5 * disturbance)) * (1 + 0.25 * season)
    swell = 0.16 * near["depth"].clip(max=0.35 * size) * disturbance * ramp(0, 0.5, depth / near["depth"])
    depth += swell * soft_clamp(1.5 * noise_at(x, y, 0, 0.45 * size, seed + 9))
    flat = np.zeros(len(x), f32)
    attributes = {
        "position": np.column_stack([places + cut.shifts.take(cut.close.take(own), axis=0), ground + depth]),
        "depth": depth,
        "foam": foam.clip(0, 1),
        "disturbance": disturbance.clip(0, 1),
        "rocks": near["rocks"],
        "current": np.column_stack([velocity * (1 + 0.35 * season), flat]),
        "run": np.column_stack([near["across"] / size**0.6, near["travel_time"], flat]),
        "clear": 1 - near["fade"] * (1 - air),
    }
    return {name: values.astype(f32) for name, values in attributes.items()}


def _faces(tree: Quadtree, under: Mask, known: Mask) -> tuple[Array, Mask]:
    """The triangles that have a corner under water and all corners known, and the vertices that they use."""
    leaves = np.empty(len(tree.children), np.int32)
    quads, triangles = tree.faces(leaves[: _touching(tree.corners, tree.middles, tree.children, under, leaves)])
    faces = np.concatenate([quads.take([0, 1, 2, 0, 2, 3], axis=1).reshape(-1, 3), triangles])
    whole, used = known.take(faces), np.zeros(len(known), bool)
    faces = faces if whole.all() else faces[whole[:, 0] & whole[:, 1] & whole[:, 2]]
    used[faces] = True
    return faces, used


@kernel
def _touching(corners: Array, middles: Array, children: Array, marked: Mask, leaves: Array) -> int:
    """List the leaves that have a marked vertex, and count them."""
    count = 0
    for one in range(len(children)):
        touches = False
        for side in range(4):
            touches |= marked[corners[one, side]] or (middles[one, side] >= 0 and marked[middles[one, side]])
        leaves[count] = one
        count += touches and children[one] < 0
    return count


def _openings(pool: Pool, waters: Waters) -> list[Opening]:
    openings = []
    owner = pool.owner
    for channel in [owner.channel] if isinstance(owner, Fall) else waters.channels:
        arc, points = channel.arc, channel.points
        if not isinstance(owner, Fall) and owner is not arc.start and owner is not arc.end:
            continue
        ends = [end for end, node in ((0, arc.start), (len(points) - 1, arc.end)) if node is pool.owner]
        for fall in channel.falls:
            last = arc.end is pool.owner and channel.along[-1] - channel.along[fall.impact] < channel.width
            if fall is pool.owner or last:
                speed = kinds.speed(channel.width, 0.0)
                push = unit(fall.throw) * 0.5 * speed
                openings.append(Opening(points[fall.impact], push, 0.55 * lip_width(fall), 1.0, 1.2 * speed))
                ends = [end for end in ends if end == 0] if last else [*ends, fall.outlet]
        for end in ends:
            direction = unit(points[min(end + 1, len(points) - 1)] - points[max(end - 1, 0)])
            foam = float(ramp(0.02, 0.4, channel.slope[[end]])[0]) * (end == len(points) - 1)
            openings.append(
                Opening(
                    points[end], direction * kinds.speed(channel.width, channel.slope[end]), channel.width / 2, foam
                )
            )
    return openings


def _fall_influence(fall: Fall) -> float:
    """How far from its lip a fall changes the water."""
    return float(np.hypot(*fall.throw)) + 1.5 * fall.channel.width + 0.12 * fall.drop


def _add_impact_foam(fall: Fall, x: Grid, y: Grid, level: Grid, foam: Grid, disturbance: Array, seed: int) -> None:
    """White water where a fall lands, which runs out in tongues."""
    channel, radius = fall.channel, 0.5 * lip_width(fall) + 0.04 * fall.drop
    east, north = channel.points[fall.impact]
    at = indices_in(x, y, square(channel.points[fall.impact], 3 * radius))
    at = at[level[at] < channel.level[fall.impact] + 0.3 * fall.drop]
    east, north = (x[at] - east) / radius, (y[at] - north) / radius
    distance = np.hypot(east, north)
    tongues = noise_at(east / (0.5 + 0.6 * distance), north / (0.5 + 0.6 * distance), 0, 0.45, seed + fall.lip)
    distance *= 1 + 0.33 * soft_clamp(1.6 * tongues)
    foam[at] = np.maximum(foam[at], ramp(1.9, 0.2, distance))
    disturbance[at] = np.maximum(disturbance[at], ramp(2.0, 0.6, distance))


def _mark_airborne(fall: Fall, x: Grid, y: Grid, level: Grid, air: Grid) -> None:
    """1 on the cliff behind a fall, where the sheets take over."""
    channel = fall.channel
    top, bottom = channel.level[[fall.lip, fall.foot]]
    at = indices_in(x, y, square(channel.points[fall.lip], channel.width + float(np.hypot(*fall.throw))))
    edge = min(0.2 * fall.drop, 1.5 * channel.depth)
    between = ramp(0.3 * edge, edge, top - level[at]) * ramp(0.1 * edge, 0.6 * edge, level[at] - bottom)
    air[at] = np.maximum(air[at], between)


@kernel
def _wakes(rocks: Array, xs: Grid, ys: Grid, stage: Grid, velocity: Points, wakes: Grid) -> None:
    """Foam round rocks that break the surface, drawn out downstream."""
    for start in range(0, len(xs), 64):
        stop = min(start + 64, len(xs))
        west, east, south, north = xs[start], xs[start], ys[start], ys[start]
        for at in range(start, stop):
            west, east, south, north = min(west, xs[at]), max(east, xs[at]), min(south, ys[at]), max(north, ys[at])
        for rock in range(len(rocks)):
            x, y, z, radius = rocks[rock, 0], rocks[rock, 1], rocks[rock, 2], rocks[rock, 3]
            if max(west - x, x - east, south - y, y - north) > 4.6 * radius:
                continue
            for at in range(start, stop):
                u, v = velocity[at, 0], velocity[at, 1]
                speed = np.sqrt(u * u + v * v)
                if speed > 0.7:
                    behind = ((xs[at] - x) * u + (ys[at] - y) * v) / (speed * radius)
                    aside = ((xs[at] - x) * v - (ys[at] - y) * u) / (speed * radius)
                    behind *= 0.35 if behind > 0 else 1.0
                    close = min(max((1.6 - np.sqrt(behind * behind + aside * aside)) / 0.9, 0.0), 1.0)
                    breaks = min(max(((z - stage[at]) / radius + 1.2) / 0.6, 0.0), 1.0)
                    wakes[at] = max(wakes[at], close * close * (3 - 2 * close) * breaks)
