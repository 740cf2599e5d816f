"""The billboard cloud of a photo: its superpixels, cut out with natural edges (Argudo 2018, 6.3.3)."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from ..common.types import Array, Mask
from ..grid.resample import repeated
from ..grid.vectors import unit
from .cards import cut, outlines, simplified
from .clusters import clustered, superpixels
from .crown import Envelope, pixel_at
from .cutout import nearest_filled
from .parts import UP, Leaves, means
from .skin import Skin

_REGIONS, _OTHERS, _STRAIGHT = 130, 330, 8
"""The superpixels in front, the clusters elsewhere, and the pixels from which an edge counts as long."""


def billboards(
    albedo: Array, crown: Mask, leaves: Leaves, body: Envelope, skin: Skin, rng: np.random.Generator
) -> Leaves | None:
    """In front, each superpixel where the photo has it. Elsewhere, one for each cluster of leaves. None if too few."""
    labels = superpixels(albedo[::2, ::2], crown[::2, ::2], _REGIONS)
    found = {label: polygon for label, polygon in outlines(labels).items() if polygon.area >= 4}
    if len(found) < 4 or len(leaves) < _OTHERS:
        return None
    outline = max(outlines(ndimage.binary_fill_holes(crown)).values(), key=lambda polygon: polygon.area)
    silhouette, padded = shapely.get_coordinates(outline.segmentize(1)) @ [1, 1j], np.pad(crown, 1)
    polygons = shapely.transform(simplified(found.values(), 8), lambda corners: 2 * corners)
    polygons = [with_leafy_edges(polygon, silhouette, padded, rng) for polygon in polygons]
    flat = cut(polygons, crown.shape, upright=True)
    number = np.full(labels.max() + 1, -1)
    number[list(found)] = np.arange(len(found))
    regions = repeated(nearest_filled(number[labels], number[labels] >= 0), 2)
    front = _in_front(flat, regions, leaves, body, rng)
    others = _on_clusters(flat, regions, leaves, body, skin, rng)
    others = _clipped(others, ndimage.maximum_filter(padded, 7) & np.pad(np.ones_like(crown), 1))
    parts = ("centres", "ahead", "aside", "colors", "kinds", "uv")
    cloud = replace(flat, **{part: np.concatenate([getattr(front, part), getattr(others, part)]) for part in parts})
    # A card lacks the shadows between its leaves.
    return replace(cloud, colors=0.78 * cloud.colors)


def with_leafy_edges(polygon: Any, silhouette: Array, padded: Mask, rng: np.random.Generator) -> Any:
    """Each long edge replaced by a stretch of the crown's outline: outwards, unless that would leave the crown.

    Points of the `silhouette` are complex numbers, a pixel apart. `padded` is the crown with a rim of one pixel.
    """
    corners = shapely.get_coordinates(shapely.orient_polygons(polygon)) @ [1, 1j]
    starts, edges = corners[:-1, None], np.diff(corners)[:, None]
    steps = rng.integers(len(silhouette), size=edges.shape) + np.abs(edges) * np.linspace(0, 2.5, 14)
    stretches = silhouette.take(steps.astype(int), mode="wrap")
    chords = stretches[:, -1:] - stretches[:, :1]
    thirds = ((stretches[:, 1:-1] - stretches[:, :1]) / np.where(chords == 0, 1, chords)).reshape(-1, 3, 4)
    # The farthest point of the first third and of the last, and the nearest between them.
    chosen = (np.abs(thirds.imag) * [[1], [-1], [1]]).argmax(axis=2)
    teeth = np.take_along_axis(thirds, chosen[..., None], axis=2)[..., 0]
    beside = starts + edges / 2 - 4j * edges / np.abs(edges)
    direction = np.where(pixel_at(padded, beside.real + 1, -beside.imag - 1), -1j, 0.5j)
    teeth = teeth.real.clip([0.1, 0.4, 0.73], [0.27, 0.6, 0.9]) + direction * np.abs(teeth.imag).clip(0, 0.4)
    points = (starts + edges * np.pad(teeth, ((0, 0), (1, 0))))[(np.abs(edges) >= _STRAIGHT) | (np.arange(4) == 0)]
    valid = shapely.polygons(np.column_stack([points.real, points.imag]))
    valid = valid.buffer(0)
    return max(shapely.get_parts(valid), key=lambda part: part.area) if valid.area > polygon.area / 4 else polygon


def _in_front(flat: Leaves, regions: Array, leaves: Leaves, body: Envelope, rng: np.random.Generator) -> Leaves:
    """As deep as the first leaves that they stand for, so dark ones lie deeper. Leaning changes only their y."""
    behind = pixel_at(regions, leaves.centres[:, 0], leaves.centres[:, 2])
    kinds = np.unique(behind)
    centres, ahead, aside = (part[kinds][:, [0, 2, 1]] for part in (flat.centres, flat.ahead, flat.aside))
    colors = np.empty_like(centres)
    for index, kind in enumerate(kinds):
        own = np.flatnonzero(behind == kind)
        own = own[np.argsort(leaves.centres[own, 1])[: len(own) // 4 + 1]]
        centres[index, 1], colors[index] = np.median(leaves.centres[own, 1]), leaves.colors[own].mean(axis=0)
    lean = 0.8 * body.normals(centres) + 0.35 * UP + rng.normal(0, 0.25, centres.shape)
    ahead[:, 1], aside[:, 1] = ahead[:, 2] * lean[:, 2], aside[:, 0] * lean[:, 0]
    return replace(flat.where(kinds), centres=centres, ahead=ahead, aside=aside, colors=colors)


def _on_clusters(
    flat: Leaves, regions: Array, leaves: Leaves, body: Envelope, skin: Skin, rng: np.random.Generator
) -> Leaves:
    """Each is the superpixel that the crown's skin shows there, as large as its cluster."""
    leaves = leaves.where(rng.permutation(len(leaves))[:5000])
    groups = clustered(leaves.centres, leaves.colors, _OTHERS, rng)
    count = groups.max() + 1
    centres, colors = means(groups, leaves.centres, count), means(groups, leaves.colors, count)
    outward = body.normals(centres)
    normals = unit(0.7 * outward + 0.2 * UP + rng.normal(0, 0.5, centres.shape))
    aside = unit(np.cross(UP + rng.normal(0, 0.1, centres.shape), normals))
    ahead, offsets = np.cross(normals, aside), leaves.centres - centres[groups]
    margin = np.linalg.norm(leaves.ahead, axis=1).mean()
    for axis in aside, ahead:
        axis *= margin + 2.0 * np.sqrt(means(groups, (offsets * axis[groups]).sum(axis=1, keepdims=True) ** 2, count))
    kinds = pixel_at(regions, *skin.sources(centres))
    cloud = replace(flat.where(kinds), centres=centres, ahead=ahead, aside=aside, colors=colors)
    return cloud.where(outward[:, 1] > -0.8)


def _clipped(cloud: Leaves, allowed: Mask) -> Leaves:
    """Shrunk until, from the front, they keep within a mask that has a rim of one pixel."""
    turn = np.linspace(0, 2 * np.pi, 8, endpoint=False)[:, None, None]
    for _ in range(4):
        x, _, z = (cloud.centres + 0.85 * (np.cos(turn) * cloud.ahead + np.sin(turn) * cloud.aside)).T
        fit = np.where(pixel_at(allowed, x + 1, z - 1).sum(axis=1, keepdims=True) >= 7, 1, 0.85)
        cloud = replace(cloud, ahead=cloud.ahead * fit, aside=cloud.aside * fit)
    return cloud
