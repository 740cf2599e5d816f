"""Fields round a village, gardens behind its houses, and the trees and boundaries that go with them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from ..common.types import Array, Mask, Points
from .land import Land
from .network import Network
from .plots import Building
from .presets import CROPS, HEADINGS, LANDMARKS

NO_TREES = np.empty((0, 2))
_STEEPEST = {"meadow": 24, "hay": 21, "orchard": 20, "wheat": 13, "plough": 12, "greens": 11}
_MIN_FIELD_AREA = 450.0
"""Square metres."""
_MAX_BOUNDARY = 60_000.0
"""Metres of outline that get a hedge, wall or fence. In a town fewer do, or they would outweigh the houses."""


@dataclass(frozen=True, eq=False)
class Field:
    outline: shapely.Polygon
    crop: str
    heading: float
    margin: float = 2.2
    """Metres of grass inside its outline."""
    boundary: str = ""
    """One of `BOUNDARIES`, or none."""
    trees: Points = field(default_factory=lambda: NO_TREES)

    @property
    def code(self) -> float:
        return CROPS.index(self.crop) + round(self.heading / math.pi * HEADINGS) % HEADINGS / HEADINGS


def fields(
    land: Land,
    network: Network,
    blocks: shapely.Geometry,
    taken: Sequence[shapely.Geometry],
    *,
    arable: Mask,
    farms: Points,
    share: float,
    standing: int,
    crops: Mapping[str, float],
    rng: np.random.Generator,
) -> list[Field]:
    """Cut the `blocks` between roads into strips, and sow a `share` of those that are fit, nearest the farms first.

    So many fields are `standing` already, and count towards that share.
    """
    plots, tree = [], shapely.STRtree(taken)
    for piece, heading in _strips(land, network, blocks, arable, rng):
        near = tree.geometries[tree.query(piece, "intersects")]
        free = piece.difference(shapely.union_all(near)) if len(near) else piece
        if free.area > _MIN_FIELD_AREA:
            plots += [(part, heading) for part in ploughable(free)]
    if not plots:
        return []
    middles = shapely.get_coordinates(shapely.centroid([part for part, _ in plots]))
    remote = np.linalg.norm(middles[:, None] - farms[:: 1 + len(farms) // 300], axis=2).min(axis=1)
    sown = []
    count = max(round(share * (len(plots) + standing)) - standing, 0)
    for number in np.argsort((remote + 60) * rng.uniform(0.7, 1.3, len(plots)))[:count]:
        part, heading = plots[number]
        slope = land.slope[cells_in(land, part)].mean()
        weights = np.array([weights * (slope < _STEEPEST[crop]) for crop, weights in crops.items()])
        weights[list(crops).index("orchard")] *= 2.5 * (remote[number] < 90 and part.area < 3500)
        if weights.any():
            sown.append(
                Field(part, str(rng.choice(list(crops), p=weights / weights.sum())), heading + rng.normal(0, 0.015))
            )
    return sown


def ploughable(ground: shapely.Geometry) -> list[shapely.Polygon]:
    """Its parts that are large enough, without spikes and necks."""
    # A little less is given back: where two edges all but coincide, GEOS can find one polygon inside the other.
    opened = ground.buffer(-5.5, join_style="mitre").buffer(5.45, join_style="mitre", mitre_limit=1.6)
    kept = shapely.make_valid(opened).intersection(ground)  # a mitred buffer can cross itself
    return polygons_in(kept.simplify(0.01), _MIN_FIELD_AREA)


def barren(land: Land, parcels: Sequence[shapely.Polygon]) -> shapely.Geometry:
    """The parcels' cliffs and sandy beaches, where nobody digs a garden, plants a tree or builds a fence."""
    bare, sea = land.slope > 39, land.world.look.get("sea_level")
    if sea is not None:  # as far up as the ground's material shows sand
        bare |= (land.shore < 40) & (land.heights < sea + 0.006 * (land.world.terrain.span[1] - sea))
    places = shapely.points(land.points[bare & ~land.wet])
    places = places[np.unique(shapely.STRtree(parcels).query(places, "dwithin", land.step)[0])]
    return shapely.union_all(shapely.buffer(places, 1.01 * land.step, quad_segs=1)).simplify(2)


def garden(land: Land, building: Building, parcel: shapely.Polygon, rng: np.random.Generator) -> list[Field]:
    """A vegetable bed close behind a house, and an orchard at the back of a deep parcel."""
    if building.kind in LANDMARKS:
        return []
    inner, back, found = parcel.buffer(-1.2, join_style="mitre"), building.depth / 2 + rng.uniform(2.5, 5), []
    for crop, probability, half, depth in (
        ("garden", 0.65, rng.uniform(4, 8), rng.uniform(7, 14)),
        ("orchard", 0.3, 40, 40),
    ):
        local = np.array([[-half, -back], [half, -back], [half, -back - depth], [-half, -back - depth]])
        bed = inner.intersection(shapely.polygons(building.placed(local))) if rng.random() < probability else None
        if bed and bed.area > (40 if crop == "garden" else 220) and land.slope[cells_in(land, bed)].max() < 24:
            found.append(Field(bed, crop, building.facing + math.pi / 2 * int(rng.integers(2)), 0.0))
            back += depth + 4
    return found


def with_orchard(one: Field, rng: np.random.Generator) -> Field:
    """If it is an orchard, with trees in rows, of which a few are missing."""
    if one.crop != "orchard":
        return one
    reach, cos, sin = one.outline.length / 4, math.cos(one.heading), math.sin(one.heading)
    rows = np.stack(np.meshgrid(np.arange(-reach, reach, 6.0), np.arange(-reach, reach, 7.5)), axis=-1)
    places = rows.reshape(-1, 2) @ [[cos, sin], [-sin, cos]] + shapely.get_coordinates(one.outline.centroid)
    places = places[shapely.contains_xy(one.outline.buffer(-one.margin - 1.2), places)]
    return replace(one, trees=(places + rng.normal(0, 0.25, places.shape))[rng.random(len(places)) < 0.93])


def garden_trees(building: Building, parcel: shapely.Polygon, rng: np.random.Generator) -> Points:
    """A few, beside and behind the building."""
    count, corners = rng.poisson(parcel.area / 260), shapely.get_coordinates(parcel)[:-1]
    places = 0.85 * rng.dirichlet(np.full(len(corners), 0.45), count) @ corners + 0.15 * corners.mean(axis=0)
    before = (places - building.center) @ building.front > building.depth / 2 - 1
    return places[(building.distance(places) > 5) & ~before]


def boundary_kinds(
    outlines: Sequence[shapely.Polygon], shares: Mapping[str, float], rng: np.random.Generator
) -> list[str]:
    """For each outline a key of `shares`, or "" for no boundary."""
    weights = np.array([*shares.values(), max(1 - sum(shares.values()), 0)])
    length = shapely.length(np.array(outlines, object)).sum()
    weights[:-1] *= min(_MAX_BOUNDARY / (length * weights[:-1].sum() / weights.sum() + 1), 1)
    weights[-1] = max(1 - weights[:-1].sum(), 0)
    return [[*shares, ""][kind] for kind in rng.choice(len(weights), len(outlines), p=weights / weights.sum())]


def _strips(
    land: Land, network: Network, blocks: shapely.Geometry, arable: Mask, rng: np.random.Generator
) -> Iterator[tuple[shapely.Polygon, float]]:
    """Halve them again and again, square to the nearest road or else along the contours, while too large or unfit."""
    pending: list[tuple[shapely.Polygon, float | None]] = [
        (block, None) for block in polygons_in(blocks, _MIN_FIELD_AREA)
    ]
    while pending:
        piece, heading = pending.pop()
        cells = cells_in(land, piece)
        fit = arable[cells].mean()
        if heading is None or piece.area > 30_000:
            heading = _heading(land, network, cells)
        axes = np.array([[math.cos(heading), math.sin(heading)], [-math.sin(heading), math.cos(heading)]])
        local = shapely.get_coordinates(piece) @ axes.T
        low, size = local.min(axis=0), np.ptp(local, axis=0)
        if fit > 0.985 and piece.area < rng.uniform(2200, 8500) and size.max() < 170:
            yield piece, heading + math.pi / 2 * int(size.argmax())
        elif fit > 0.1 * (piece.area < 20_000) and piece.area > 2.5 * _MIN_FIELD_AREA:
            axis = int(np.argmax(size * (rng.uniform(0.6, 1.6) if size.min() > 45 else 1, 1)))
            turn = heading + axis * math.pi / 2 + rng.normal(0, 0.05)
            across, along = np.array([math.cos(turn), math.sin(turn)]), np.array([-math.sin(turn), math.cos(turn)])
            middle = (low + size / 2) @ axes + across * size[axis] * rng.uniform(-0.14, 0.14)
            for side in -1, 1:
                half = shapely.Polygon(
                    middle + 2 * size.max() * np.array([-along, along, along + side * across, side * across - along])
                )
                pending += [(part, heading) for part in polygons_in(piece.intersection(half), _MIN_FIELD_AREA)]


def _heading(land: Land, network: Network, cells: tuple[Array, Array]) -> float:
    """A mean of the directions of roads and contours, in which those a right angle apart count as the same."""
    gradient, near = land.gradient[cells], network.nearest[cells][network.distance[cells] < 30]
    slopes = np.hypot(*gradient.T) * np.exp(4j * np.arctan2(gradient[:, 1], gradient[:, 0]))
    return float(np.angle(2 * slopes.sum() + ((network.headings[near] @ [1, 1j]) ** 4).sum()) / 4)


def cells_in(land: Land, polygon: shapely.Polygon) -> tuple[Array, Array]:
    """Some hundreds of them at most, and at least one."""
    every = max(int(math.sqrt(polygon.area / 500) / land.step), 1)
    points = land.points[land.window(np.reshape(polygon.bounds, (2, 2)), 0)][::every, ::every].reshape(-1, 2)
    shapely.prepare(polygon)
    points = points[shapely.contains_xy(polygon, points)]
    return land.cells(points if len(points) else shapely.get_coordinates(polygon.point_on_surface()))


def polygons_in(shape: shapely.Geometry, least: float) -> list[shapely.Polygon]:
    return [part for part in shapely.get_parts(shape) if part.geom_type == "Polygon" and part.area > least]
