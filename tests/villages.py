"""Growing a village, and measuring it by its features and its ground alone. The benchmark shares these."""

from collections import Counter
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph

from landscape_addon.core.model.memo import Memo
from landscape_addon.core.model.step import Context
from landscape_addon.core.stack.recipe import step_from_table
from landscape_addon.core.village.architecture import ModelBuilder


def grown(world, **settings):
    """The world with a village, the texts of the step's notes, and where each building meets the ground."""
    context, built, build = Context(), [], ModelBuilder.buildings

    def recording(site, plans):
        built.extend(found := build(site, plans))
        return found

    with patch.object(ModelBuilder, "buildings", recording):
        world = step_from_table({"type": "village", **settings}).run(world, context)
    return world, [note.text for note in context.notes], built


def of_kind(world, kind):
    return [feature for feature in world.features if feature.kind == kind]


def polygons(world, kind):
    return np.array([shapely.Polygon(feature.points[:, :2]) for feature in of_kind(world, kind)], object)


def centres(world):
    return shapely.get_coordinates(shapely.centroid(polygons(world, "building")))


def road_lines(world):
    return np.array([shapely.LineString(road.points[:, :2]) for road in of_kind(world, "road")], object)


def road_surfaces(world):
    return shapely.buffer(road_lines(world), [road.properties["width"] / 2 for road in of_kind(world, "road")])


def networks(world):
    """How many separate networks the roads make, and how many cycles. Only ends that are the same point are joined."""
    tips = np.array([road.points[[0, -1]] for road in of_kind(world, "road")]).reshape(-1, 3)
    nodes, index = np.unique(tips, axis=0, return_inverse=True)
    graph = coo_array((np.ones(len(tips) // 2), index.reshape(-1, 2).T.astype(np.int32)), (len(nodes),) * 2)
    count = csgraph.connected_components(graph, directed=False)[0]
    return count, len(tips) // 2 - len(nodes) + count


def steepest(world):
    steps = np.concatenate([np.diff(road.points, axis=0) for road in of_kind(world, "road")])
    return float((np.abs(steps[:, 2]) / np.hypot(steps[:, 0], steps[:, 1])).max())


def road_faults(world, grade=0.15):
    lines, roads = road_lines(world), of_kind(world, "road")
    earth = np.concatenate([road.points for road in roads if not road.properties["bridge"]])
    return +Counter(
        {
            "separate networks": networks(world)[0] - 1,
            "roads too steep": int(steepest(world) > grade),
            "crossings without a junction": shapely.STRtree(lines).query(lines, "crosses").shape[1],
            "road points in water": int((~world.is_dry(earth)).sum()),
            "road points off the ground": int((np.abs(world.height_at(earth) - earth[:, 2]) > 0.35).sum()),
        }
    )


def faults(world, built=(), grade=0.15):
    """How often each promise is broken; empty if none is."""
    houses, parcels, roads = polygons(world, "building"), polygons(world, "parcel"), road_surfaces(world)
    land = np.concatenate([parcels, polygons(world, "field")])
    first, second = shapely.STRtree(land).query(land, "intersects")
    shared = shapely.area(shapely.intersection(land[first], land[second]))[first < second]
    under = [shapely.segmentize(shapely.buffer(houses, -inward), 0.5) for inward in (0, 1.5)]
    counts = {
        "footprints on each other": shapely.STRtree(houses).query(houses, "intersects").shape[1] - len(houses),
        "footprints on a road": shapely.STRtree(roads).query(houses, "intersects").shape[1],
        "footprints in water": int((~world.is_dry(shapely.get_coordinates(np.concatenate(under)))).sum()),
        "footprints outside their parcel": int((~shapely.covers(parcels, houses)).sum()),
        "footprints far from a road": int((shapely.distance(houses, shapely.union_all(roads)) > 22).sum()),
        "parcels or fields on each other": int((shared > 3).sum()),
        "buried openings": sum(int((one.openings[:, 2] < world.height_at(one.openings)).any()) for one in built),
        "floating walls": sum(int((one.foot[:, 2] > world.height_at(one.foot)).any()) for one in built),
    }
    return Counter(counts) + road_faults(world, grade)


def parcel_shapes(world):
    """Each parcel's edges, and its neighbours: the parcels that share a metre or more of its boundary."""
    parcels = polygons(world, "parcel")
    first, second = shapely.STRtree(parcels).query(parcels, "dwithin", 0.1)
    shared = shapely.length(
        shapely.intersection(shapely.boundary(parcels[first]), shapely.buffer(parcels[second], 0.1))
    )
    return shapely.get_num_coordinates(parcels) - 1, np.bincount(
        first[(first != second) & (shared > 1)], minlength=len(parcels)
    )


def rebuilt(world, step, preview=None, memo=None):
    """The world, the step with what it reported for storing, and its notes."""
    context = Context(preview, memo=memo or Memo())
    return step.run(world, context), replace(step, **context.stored), context.notes


def houses(world):
    """By id, the properties of each building."""
    return {feature.properties["id"]: feature.properties for feature in of_kind(world, "building")}


def moved(before, after, metres=0.001):
    """The ids of the buildings that have moved or gone."""
    now = houses(after)
    return {
        id
        for id, one in houses(before).items()
        if id not in now or np.hypot(*np.subtract(one["center"], now[id]["center"])) > metres
    }
