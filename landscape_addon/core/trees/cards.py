"""Cards cut from a picture: sprigs of a crown, and the leaves of a leaflet.

A card's mesh follows its outline, so it shows the picture without any transparency.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from rasterio.features import shapes
from scipy import ndimage

from ..common.types import Array, Mask
from ..grid.filters import blur
from ..grid.srgb import to_linear, to_srgb
from ..model.world import PICTURE_GAIN
from . import twigs
from .cutout import Cutout, nearest_filled
from .parts import LUMINANCE, Card, Leaves

_SPRIGS, _MAX_LEAVES = 24, 60
_ROUNDING = 0.125
"""Pixels."""


def outlines(labels: Array) -> dict[int, Any]:
    """The largest part of each region above 0 as a polygon without holes, in columns and rows."""
    rings: dict[int, Any] = {}
    for shape, label in shapes(labels.astype(np.int32), labels > 0):
        rings[int(label)] = max(rings.get(int(label), ()), shape["coordinates"][0], key=_extent)
    return {label: shapely.polygons(np.array(ring)) for label, ring in rings.items()}


def _extent(ring: Any) -> float:
    return math.prod(max(part) - min(part) for part in zip(*ring, strict=True)) if ring else 0


def simplified(polygons: Any, corners: int) -> Array:
    """Each with at most this many corners, unless fewer would make its outline cross itself."""
    simple = np.array(list(polygons))
    for tolerance in 0.8 * 1.2 ** np.arange(30):
        rich = shapely.get_num_coordinates(simple) > corners + 1
        simple[rich] = shapely.simplify(simple[rich], tolerance)
    return simple


def cut(polygons: Any, shape: tuple[int, ...], *, upright: bool = False, fold: float = 0.0) -> Leaves:
    """A card for each polygon, lying where it does in the picture: x is the column, and y less the row.

    Each points along its longest extent, unless it is to be `upright`.
    """
    cards, frames = [], []
    for polygon in polygons:
        triangles = shapely.get_coordinates(_triangles(polygon)).reshape(-1, 4, 2)
        pixels, faces = np.unique(triangles[:, :3].reshape(-1, 2), axis=0, return_inverse=True)
        places = pixels * [1, -1]
        x, y = (0, 1) if upright else np.linalg.eigh(np.cov(places.T))[1][:, 1]
        axes = np.array([[y, -x], [x, y]]) * (1 if y >= 0 else -1)
        local = places @ axes.T
        middle, half = (local.max(axis=0) + local.min(axis=0)) / 2, np.ptp(local, axis=0) / 2
        local = (local - middle) / half
        points = np.column_stack([local, fold * (np.abs(local[:, 0]) - local[:, 1] ** 2)])
        cards.append(Card(points, faces.reshape(-1, 3)))
        frames.append([middle @ axes, axes[1] * half[1], axes[0] * half[0]])
    centres, ahead, aside = np.pad(frames, ((0, 0), (0, 0), (0, 1))).transpose(1, 0, 2)
    uv = to_uv(np.array(frames)[:, ::-1], shape)
    return Leaves(centres, ahead, aside, np.ones_like(centres), np.arange(len(cards)), tuple(cards), uv=uv)


def _triangles(polygon: Any) -> Any:
    """GEOS gives up on some outlines that nearly touch themselves. Those are rounded first, or else made convex."""
    with suppress(shapely.errors.GEOSException):
        return shapely.constrained_delaunay_triangles(polygon)
    with suppress(shapely.errors.GEOSException):
        rounded = shapely.set_precision(shapely.make_valid(polygon), _ROUNDING)
        if (triangles := shapely.constrained_delaunay_triangles(rounded)).area > polygon.area / 2:
            return triangles
    return shapely.delaunay_triangles(polygon)


def to_uv(frames: Array, shape: tuple[int, ...]) -> Array:
    """`Leaves.uv` from the same in a picture's columns and negative rows."""
    return frames / [shape[1], shape[0]] + [[0, 0], [0, 0], [0, 1]]


def picture_of(ratios: Array) -> Array:
    """The picture of a model whose colours are to be multiplied by these."""
    return np.rint(255 * to_srgb(np.clip(ratios / PICTURE_GAIN, 0, 1))).astype(np.uint8)


def with_sprigs(twig: Leaves, albedo: Array, crown: Mask, rng: np.random.Generator) -> Leaves:
    """The twig with its leaves shaped like sprigs that stand out, lit, in a photo. As it was if too few do."""
    tone = np.log(albedo @ LUMINANCE).astype(np.float32)
    lit = blur(tone, 0.7) - blur(tone, 3)
    labels = ndimage.label(crown & (lit > max(0.35 * lit[crown].std(), 0.03)))[0]
    areas = np.bincount(labels.ravel())[1:]
    contrast = np.bincount(labels.ravel(), lit.ravel())[1:] / areas
    fitting = np.flatnonzero((areas >= 24) & (areas <= 150))
    best = 1 + fitting[np.argsort(-contrast[fitting])[:_SPRIGS]]
    if len(best) < 4:
        return twig
    polygons = simplified(outlines(labels * np.isin(labels, best)).values(), 8)
    sprigs = cut(polygons, crown.shape, fold=0.3)
    slender = np.linalg.norm(sprigs.aside, axis=1) / np.linalg.norm(sprigs.ahead, axis=1)
    kinds = rng.permutation(len(sprigs))[np.arange(len(twig)) % len(sprigs)]
    widen = slender[kinds] * np.linalg.norm(twig.ahead, axis=1) / np.linalg.norm(twig.aside, axis=1)
    aside = twig.aside * widen[:, None]
    return replace(twig, aside=aside, kinds=kinds, cards=sprigs.cards)


def twig_from(leaflet: Cutout) -> Leaves:
    """A twig with the leaves of a picture: their outlines, their markings and, if there are several, their places."""
    rng, mask = np.random.default_rng(0), leaflet.mask
    found = sorted(outlines(_leaves_in(mask)).values(), key=lambda polygon: -polygon.area)[:_MAX_LEAVES]
    found = [polygon for polygon in found if polygon.area > 0.08 * found[0].area]
    corners = int(np.clip(3 * np.mean([polygon.length / np.sqrt(polygon.area) for polygon in found]) - 6, 8, 24))
    leaves = cut(simplified(found, corners), mask.shape, upright=len(found) == 1, fold=0.25)
    colors = to_linear(nearest_filled(leaflet.colors, mask)) + 0.005
    leaves = replace(leaves, picture=picture_of((colors / colors[mask].mean(axis=0)) ** 0.6))
    if len(leaves) < 4:
        twig = twigs.leafy(rng, width=float(np.linalg.norm(leaves.aside) / np.linalg.norm(leaves.ahead)))
        copies = leaves.where(np.arange(len(twig)) % len(leaves))
        return replace(copies, centres=twig.centres, ahead=twig.ahead, aside=twig.aside, colors=twig.colors)
    centres = leaves.centres - [leaves.centres[:, 0].mean(), leaves.centres[:, 1].min(), 0]
    centres[:, 2] = rng.normal(0, 0.6 * centres[:, 0].std(), len(leaves))
    for part in leaves.ahead, leaves.aside:
        part[:, 2] = rng.normal(0, 0.35, len(leaves)) * np.linalg.norm(part, axis=1)
    return replace(leaves, centres=centres).scaled(1 / np.ptp(centres, axis=0).max())


def _leaves_in(mask: Mask) -> Array:
    """A number above 0 for each leaf. Leaves part where the shape narrows, and stalks are left out."""
    clearance = ndimage.distance_transform_edt(np.pad(mask, 1))[1:-1, 1:-1]
    widest = ndimage.maximum_filter(clearance, int(2 * clearance.max()) + 1)
    cores = (clearance >= 0.6 * widest) & (clearance >= 0.22 * clearance.max())
    labels, count = ndimage.label(cores, np.ones((3, 3)))
    if count == 1 or clearance.max() > 0.1 * max(mask.shape):  # one leaf, however lobed
        return mask.astype(int)
    away, nearest = ndimage.distance_transform_edt(~cores, return_indices=True)
    return labels[tuple(nearest)] * (mask & (away <= 2.2 * clearance[tuple(nearest)]))
