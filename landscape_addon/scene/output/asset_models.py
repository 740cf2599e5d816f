"""A user's assets as plain coloured models: whole for export, and as stand-ins for the viewport."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np

from ...core.common.types import Array, Points
from ...core.model.world import Model
from ...core.trees.stand_ins import stand_ins
from ..common import attributes, compat, objects
from ..common.nodes import Nodes, tagged
from . import model_collections, user_assets
from .user_assets import Asset

SAMPLED_TRIANGLES = 50_000
"""Of each mesh, enough to find an asset's outline and base."""
_STAND_IN = "landscape_stand_in"


@dataclass(frozen=True)
class Measured:
    model: Model
    """Standing on the origin. Each triangle has its own vertices."""
    triangles: int
    """Of the whole asset."""
    base: Points
    """From the asset's origin."""


def measure(assets: Sequence[Asset], most: int | None = None) -> list[Measured]:
    """With modifiers and nested instances. Of each mesh with all its copies, about `most` triangles are taken."""
    pieces: dict[int, tuple[Array, bool]] = {}
    copies: list[dict[int, list[Array]]] = [{} for _ in assets]
    with _evaluated(assets) as (graph, probes):
        for shown in graph.object_instances:
            if shown.is_instance and shown.object.type == "MESH":
                key = hash((shown.object.data.as_pointer(), shown.object.original))
                pieces[key] = pieces.get(key) or _piece(shown.object)
                copies[probes.index(shown.parent.original)].setdefault(key, []).append(np.array(shown.matrix_world))
    return [
        _joined(asset, [(*pieces[key], np.array(matrices)) for key, matrices in placed.items()], most)
        for asset, placed in zip(assets, copies, strict=True)
    ]


def stand_in_collection(name: str, measured: Sequence[Measured]) -> Any:
    """A new collection that is in no scene, with each asset's stand-ins in a row."""
    collection = bpy.data.collections.new(f"Landscape {name[:32]} Stand-ins")
    rows = [stand_ins(one.model) for one in measured]
    for number, row in enumerate(rows, 1):
        for level, model in enumerate(row, 1):
            made = objects.new_mesh(f"{name[:32]} {number} LOD{level}")
            attributes.fill_mesh(made.data, model)
            made.data.materials.append(_material(model))
            collection.objects.link(made)
    triangles = [
        max((len(row[level].faces) for row in rows), default=0) for level in range(model_collections.STAND_INS)
    ]
    sizes = [float(np.ptp(one.model.vertices, axis=0).max()) for one in measured if one.triangles]
    most = max((one.triangles for one in measured), default=0)
    model_collections.Levels((most, *triangles), max(sizes, default=1.0)).store(collection)
    model_collections.keep_out_of_scenes(collection)
    return collection


def _material(model: Model) -> Any:
    """Shows the model's tint, and in Solid view its most common colour."""
    color = np.median(model.attributes["tint"], axis=0) if len(model.faces) else np.ones(4)
    key = " ".join(f"{band:.2f}" for band in color[:3])
    material = tagged(bpy.data.materials, _STAND_IN, key)
    if material is None:
        material = bpy.data.materials.new("Landscape Stand-in")
        material.diffuse_color, material.roughness, material[_STAND_IN] = (*color[:3], 1), 1.0, key
        nodes = Nodes(compat.empty_node_tree(material))
        surface = nodes.add("ShaderNodeBsdfDiffuse", {"Color": nodes.attribute("tint")["Color"]})
        nodes.add("ShaderNodeOutputMaterial", {"Surface": surface})
        nodes.arrange()
    return material


@contextmanager
def _evaluated(assets: Sequence[Asset]) -> Iterator[tuple[Any, list[Any]]]:
    """The graph of a scene of its own, in which one object shows each asset. The assets need be in no scene."""
    scene, probes = bpy.data.scenes.new("Landscape Assets"), []
    made: list[Any] = []
    try:
        for asset in assets:
            probe, tree = objects.new_mesh("Asset"), bpy.data.node_groups.new("Asset", "GeometryNodeTree")
            made += probe, probe.data, tree
            nodes = Nodes(tree)
            nodes.output("Geometry", "Geometry", user_assets.geometry(nodes, asset))
            probe.modifiers.new("Asset", "NODES").node_group = tree
            scene.collection.objects.link(probe)
            probes.append(probe)
        scene.view_layers[0].update()
        yield scene.view_layers[0].depsgraph, probes
    finally:
        bpy.data.batch_remove([scene, *made])


def _piece(shown: Any) -> tuple[Array, bool]:
    """The position and colour of each triangle's corners, and whether most faces are smooth."""
    mesh, count = shown.data, len(shown.data.loop_triangles)
    if not count:
        return np.empty((0, 3, 7), np.float32), True
    corners, slots, smooth = np.empty((count, 3), np.int32), np.empty(count, np.int32), np.empty(count, bool)
    for name, values in ("vertices", corners), ("material_index", slots), ("use_smooth", smooth):
        mesh.loop_triangles.foreach_get(name, values.reshape(-1))
    piece = np.empty((count, 3, 7), np.float32)
    piece[..., :3] = attributes.read(mesh.attributes["position"])[corners]
    colors = np.array(
        [user_assets.color_of(slot.material) for slot in shown.material_slots] or [user_assets.color_of(None)]
    )
    piece[..., 3:] = colors.take(slots, axis=0, mode="clip")[:, None]
    return piece, bool(smooth.mean() > 0.5)


def _joined(asset: Asset, pieces: Sequence[tuple[Array, bool, Array]], most: int | None) -> Measured:
    parts, total = [np.empty((0, 3, 7), np.float32)], 0
    for piece, _, matrices in pieces:
        count = len(piece) * len(matrices)
        total += count
        chosen = np.random.default_rng(0).integers(count, size=most) if most and count > most else np.arange(count)
        copy, triangle = np.divmod(chosen, max(len(piece), 1))
        part, linear = piece[triangle], matrices[:, :3, :3].astype(np.float32)
        part[..., :3] = part[..., :3] @ linear[copy].transpose(0, 2, 1) + matrices[copy, None, :3, 3]
        mirrored = (np.linalg.det(linear) < 0)[copy]
        part[mirrored] = part[mirrored, ::-1]
        parts.append(part)
    corners = np.concatenate(parts).reshape(-1, 7)
    base = user_assets.base_of(asset, corners[:, :3])
    faces = np.arange(len(corners), dtype=np.int32).reshape(-1, 3)
    model = Model((corners[:, :3] - base).astype(np.float32), faces, "solid", {"tint": corners[:, 3:]})
    return Measured(replace(model, smooth=any(smooth for _, smooth, _ in pieces)), total, base)
