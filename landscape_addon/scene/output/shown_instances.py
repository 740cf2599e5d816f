"""Reading back what a child shows: its points, the shapes of its models, and which the viewport leaves out."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.common.types import Array, Mask
from ...core.model.world import VARIANTS, Instances
from ..common import attributes, compat, modifiers
from ..editing import scaling
from . import asset_models, instancer, instancing, model_collections, user_assets

_SAMPLED_TRIANGLES = 5000
"""Of each of a user's meshes, enough to tell whether a click is on it."""
_shapes: dict[str, list[Array]] = {}
"""Of the user's assets, by their fingerprint, since measuring them takes a scene of its own."""
_MAX_KEPT = 16


def points_of(child: Any, kind: str) -> Instances:
    positions, rotations, scales = (
        attributes.read(child.data.attributes[name]) for name in ("position", "rotation", "scale")
    )
    return Instances(kind, positions.astype(float), rotations, scales, "")


def shapes_of(child: Any) -> list[Array]:
    """The corners of the triangles of each model, in the order of the variants. Built-in plants give a stand-in."""
    collection, fingerprint = instancing.source_of(child)
    if collection is None:
        return []
    if fingerprint:
        if fingerprint not in _shapes:
            if len(_shapes) >= _MAX_KEPT:
                _shapes.clear()
            measured = asset_models.measure(user_assets.assets_in(collection), _SAMPLED_TRIANGLES)
            _shapes[fingerprint] = [
                scaling.unit_of(child.parent) * one.model.vertices.reshape(-1, 3, 3) for one in measured
            ]
        return _shapes[fingerprint]
    levels = model_collections.levels_of(collection)
    count = len(levels.triangles) if levels else 1
    level = 0 if count <= 1 + model_collections.STAND_INS else count - model_collections.STAND_INS
    return [triangles_of(found.data) for found in model_collections.children_of(collection)[level::count]]


def triangles_of(mesh: Any) -> Array:
    corners = np.empty((len(mesh.loop_triangles), 3), np.int32)
    mesh.loop_triangles.foreach_get("vertices", corners.reshape(-1))
    return attributes.read(mesh.attributes["position"])[corners] if len(corners) else np.empty((0, 3, 3))


def in_viewport(child: Any, group: Instances) -> Mask:
    """Which of its points the viewport's budget leaves in. This repeats the choice of `instancer`."""
    share = compat.get_input(modifiers.with_tag(child, instancing.TAG), instancer.SHOWN)
    if share is None or share >= 1:
        return np.ones(len(group), bool)
    x, y = group.positions[:, :2].T
    return _white_noise(x, y, group.variants.astype(np.float32) / np.float32(VARIANTS)) <= share


def _white_noise(*coordinates: Array) -> Array:
    """The value of the White Noise Texture node: Jenkins's lookup3 hash of the bits of three floats."""
    start = np.uint32(0xDEADBEEF + 4 * 3 + 13)
    words = [np.ascontiguousarray(values, np.float32).view(np.uint32) + start for values in coordinates]
    for step, turn in enumerate((14, 11, 25, 16, 4, 14, 24)):
        own, other = (step + 2) % 3, words[(step + 1) % 3]
        words[own] = (words[own] ^ other) - (other << np.uint32(turn) | other >> np.uint32(32 - turn))
    return words[2] / 0xFFFFFFFF
