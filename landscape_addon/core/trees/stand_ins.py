"""Meshes of a few dozen triangles that stand for a model in the viewport. Needs numpy alone."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..common.types import Array, Points
from ..model.world import Model

_SHAPES = ((8, 8), (3, 5))
"""The rings and sides of the finer and the coarser stand-in."""
_STICKS = (140, 30)
"""The triangles that they keep of grass, and of a tree without leaves."""
_SAMPLES, _BRIGHTENING = 3000, 1.8
_OUTERMOST = 0.04
"""The share of a ring's samples whose mean is one of its corners."""
_TRUNK_WIDTH = 0.3
"""Below the lowest place that has this share of the greatest width, a model is a trunk."""
_TIER = 0.8
"""Every other ring of a pointed crown is drawn in to this share of its radius, as between boughs."""


def triangles_of(model: Model) -> Array:
    faces = model.faces
    return faces if faces.shape[1] == 3 else faces[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def stand_ins(model: Model) -> tuple[Model, Model]:
    """The finer and the coarser. Each is the model's lightest level where that has no more triangles."""
    is_grass, model = model.material == "foliage" and not model.lighter, (model, *model.lighter)[-1]
    triangles = triangles_of(model)
    corners = model.vertices[triangles].astype(float)
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)
    if not areas.sum() > 0:
        return model, model
    tint = model.attributes.get("tint", np.ones((len(model.vertices), 4), np.float32))
    if is_grass:
        made = [_part_of(model, triangles[:count]) for count in _STICKS]
    elif model.material == "foliage" and tint[:, 3].max() < 0.5:  # the trunk and the thickest limbs
        made = [_part_of(model, triangles[np.argsort(-areas)[:count]]) for count in _STICKS]
    else:
        rng = np.random.default_rng(0)
        chosen = rng.choice(len(areas), _SAMPLES, p=areas / areas.sum())
        points = np.einsum("nc,nck->nk", rng.dirichlet(np.ones(3), _SAMPLES), corners[chosen])
        tints = tint[triangles[chosen, 0]]
        tints = _unshaded(tints) if model.material == "foliage" else tints
        made = [_hull(model, points, tints, *shape) for shape in _SHAPES]
    finer, coarser = (one if len(one.faces) < len(triangles) else model for one in made)
    return finer, coarser


def _unshaded(tints: Array) -> Array:
    """The last level's leaves are darkened for renders, and would be nearly black in Solid view."""
    brighter = np.column_stack([tints[:, :3] * _BRIGHTENING, 0.5 + (tints[:, 3] - 0.5) * _BRIGHTENING])
    return np.where(tints[:, 3:] > 0.5, np.minimum(brighter, 1), tints)


def _remade(model: Model, vertices: Points, faces: Array, tint: Array) -> Model:
    attributes = {"tint": tint.astype(np.float32)} if "tint" in model.attributes else {}
    vertices, faces = vertices.astype(np.float32), faces.astype(np.int32)
    material = "solid" if model.material == "building" else model.material
    # Facets give a crown some light and shade. Smooth, it looks like a balloon.
    plain = replace(model, material=material, smooth=False, lighter=(), picture=None, cards=None)
    return replace(plain, vertices=vertices, faces=faces, attributes=attributes)


def _part_of(model: Model, triangles: Array) -> Model:
    used, faces = np.unique(triangles, return_inverse=True)
    return _remade(model, model.vertices[used], faces.reshape(-1, 3), model.attributes["tint"][used])


def _hull(model: Model, points: Points, tints: Array, rings: int, sides: int) -> Model:
    """Rings round the samples of the surface at several heights, closed at both ends, on a trunk if there is one."""
    foot, top = model.vertices[:, 2].min(), model.vertices[:, 2].max()
    middle = np.median(points[:, :2], axis=0)
    radii = np.linalg.norm(points[:, :2] - middle, axis=1)
    low = np.quantile(points[radii >= _TRUNK_WIDTH * np.quantile(radii, 0.98), 2], 0.01)
    in_crown = points[:, 2] >= low
    crown, colors, rise = points[in_crown], tints[in_crown], (points[in_crown, 2] - low) / max(top - low, 1e-9)
    is_round = model.smooth
    sides = sides if is_round else sides // 4 * 4  # so that a house keeps its corners
    upper = radii[in_crown][rise > 0.6]
    is_pointed = is_round and model.material == "foliage" and len(upper) and upper.mean() < 0.6 * radii.mean()
    first, last = (0.04, 0.75) if is_pointed else (0.12, 0.86) if is_round else (0.0, 0.8)
    levels = np.linspace(first, last, rings)

    vertices, shades = [], []
    for ring, level in enumerate(levels):
        band = np.argsort(np.abs(rise - level))[: max(len(crown) // max(2 * rings, 10), 1)]
        turns = 2 * np.pi * (np.arange(sides) + (ring / 2 if is_round else sides / 8)) / sides
        outward = np.column_stack([np.cos(turns), np.sin(turns)])
        outermost = band[np.argsort(-(outward @ crown[band, :2].T), axis=1)[:, : int(_OUTERMOST * len(band)) + 1]]
        corners, shade = crown[outermost].mean(axis=1), colors[outermost].mean(axis=1)
        if is_round:
            widening = 1 / np.sinc(1 / sides)  # a polygon is narrower than the circle through its corners
            drawn_in = is_pointed and ring % 2
            corners[:, :2] = middle + (corners[:, :2] - middle) * (_TIER if drawn_in else widening)
        else:
            corners[:, 2] = low + level * (top - low)
        vertices.append(corners)
        shades.append(shade)
    highest = np.argsort(-rise)[:10]
    vertices.append(np.array([[*middle, low], [*crown[highest, :2].mean(axis=0), top]]))
    shades.append(np.array([shades[0].mean(axis=0), colors[highest].mean(axis=0)]))

    here = np.arange(rings * sides).reshape(rings, sides)
    after = np.roll(here, -1, axis=1)
    faces = [
        np.stack([here[:-1], after[:-1], here[1:]], axis=2).reshape(-1, 3),
        np.stack([after[:-1], after[1:], here[1:]], axis=2).reshape(-1, 3),
        np.column_stack([after[0], here[0], np.full(sides, here.size)]),
        np.column_stack([here[-1], after[-1], np.full(sides, here.size + 1)]),
    ]
    if low > 0.02 * top and low - foot > 0.08 * (top - foot):
        stem = model.vertices[:, 2] <= foot + 0.2 * (low - foot)
        vertices.append(_trunk(model.vertices[stem], np.array([*middle, (low + top) / 2])))
        bark = model.attributes["tint"][stem].mean(axis=0) if "tint" in model.attributes else np.ones(4)
        shades.append(np.tile(bark, (4, 1)))
        faces.append(here.size + 2 + np.array([[0, 1, 3], [1, 2, 3], [2, 0, 3]]))
    return _remade(model, np.concatenate(vertices), np.concatenate(faces), np.concatenate(shades))


def _trunk(foot: Points, tip: Points) -> Points:
    """The four corners of a spike from the lowest vertices into the crown."""
    middle = foot[:, :2].mean(axis=0)
    radius, turns = 1.3 * np.linalg.norm(foot[:, :2] - middle, axis=1).mean(), 2 * np.pi * np.arange(3) / 3
    base = middle + radius * np.column_stack([np.cos(turns), np.sin(turns)])
    return np.vstack([np.column_stack([base, np.full(3, foot[:, 2].min())]), tip])
