"""The maps, meshes and lines of a world, cut to a smaller terrain."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from shapely import Polygon, box, get_coordinates, get_parts, make_valid

from ..common.types import Grid, Points
from ..grid.lines import within_box
from ..grid.window import Window
from ..model.world import Feature, Model, Terrain


def cropped_map(grid: Grid, window: Window, *, numbers: bool) -> Grid:
    """The part over a window of the terrain. A finer map keeps its own pixels, and `numbers` are never blended."""
    axes = list(zip((window.rows, window.cols), window.whole, grid.shape, strict=True))
    if all(own >= side for _, side, own in axes):
        return grid[tuple(slice(*(int(at * own / side + 0.5) for at in span)) for span, side, own in axes)].copy()
    if numbers:
        return grid[np.ix_(*(((np.arange(*span) + 0.5) * own / side).astype(int) for span, side, own in axes))]
    return np.ascontiguousarray(window.fitted(grid))


def cropped_surfaces(surfaces: Mapping[str, Model], terrain: Terrain, middle: Points) -> dict[str, Model]:
    """The faces whose centres lie over a terrain whose own centre was at `middle`."""
    kept = {}
    for name, model in surfaces.items():
        vertices = (model.vertices - middle).astype(np.float32)
        faces = model.faces[terrain.contains(vertices[model.faces].mean(axis=1))]
        if len(faces):
            used, corners = np.unique(faces, return_inverse=True)
            attributes = {key: values[used] for key, values in model.attributes.items()}
            faces = corners.reshape(faces.shape).astype(np.int32)
            kept[name] = replace(model, vertices=vertices[used], faces=faces, attributes=attributes)
    return kept


def cropped_features(features: Sequence[Feature], terrain: Terrain, middle: Points) -> Iterator[Feature]:
    """The stretches of lines that lie over it. Outlines stay closed, along its edge."""
    east, north = terrain.xs[-1], terrain.ys[0]
    for feature in features:
        points = feature.points - middle[: feature.points.shape[1]]
        if terrain.contains(points).all():
            yield replace(feature, points=points)
        elif len(points) > 3 and np.allclose(points[0], points[-1]):
            for part in get_parts(make_valid(Polygon(points)).intersection(box(-east, -north, east, north))):
                if isinstance(part, Polygon) and not part.is_empty:
                    ring = get_coordinates(part.exterior, include_z=points.shape[1] == 3)
                    ring[:, 2:] = np.nan_to_num(ring[:, 2:], nan=points[:, -1].mean())
                    turned = part.exterior.is_ccw != Polygon(points).exterior.is_ccw
                    yield replace(feature, points=ring[::-1] if turned else ring)
        elif len(points) > 1:
            yield from (replace(feature, points=part) for part in within_box(points, np.array([east, north])))
