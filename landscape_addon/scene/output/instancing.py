"""Instances as a mesh of points with a Geometry Nodes modifier."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

import bpy
import numpy as np

from ...core.common.digest import digest
from ...core.model.world import VARIANTS, Instances, Model
from .. import materials
from ..common import attributes, leftovers, objects
from ..common.nodes import Nodes, Socket, tagged

_TAG = "landscape_instancer"
_MODELS = "landscape_models"
_VIEWPORT_FACES = 12e6
"""Outside renders, as much detail is shown as keeps one group of instances under this many faces."""
_contents: WeakKeyDictionary[Model, dict[str, str]] = WeakKeyDictionary()
"""By their first variant and their species, the hash of models, which takes as long as a dab of the brush."""


def write_points(mesh: Any, group: Instances) -> None:
    mesh.clear_geometry()
    if len(group):
        mesh.vertices.add(len(group))
        attributes.write(mesh, "position", group.positions)
        attributes.write(mesh, "rotation", group.rotations)
        attributes.write(mesh, "scale", group.scales)
        attributes.write(mesh, "variant", group.variants, "INT")
        if group.tints is not None:
            attributes.write(mesh, materials.models.SHIFT, group.tints - 1)
        if group.wind:
            attributes.write(mesh, "wind", np.full(len(group), group.wind))
    mesh.update()


def show_models(points: Any, group: Instances, variants: Sequence[Model]) -> None:
    """Have the points show the user's collection, or else the built-in models."""
    collection = _collection_for(group, variants)
    levels = [] if group.collection or not variants[0].lighter else [variants[0], *variants[0].lighter]
    features = 1 + bool(levels) + 2 * bool(group.wind)  # only wind makes a tree of nodes depend on the frame

    def fits(tree: Any) -> bool:
        return bool(tree.get(_TAG) == features and _collection_of(tree) == collection)

    ours = [
        found for found in points.modifiers if found.type == "NODES" and found.node_group and _TAG in found.node_group
    ]
    old = ours[0].node_group if ours else None
    if old and fits(old):
        return
    tree = next(filter(fits, bpy.data.node_groups), None) or _instancer(collection, levels, windy=bool(group.wind))
    tree[_TAG] = features
    (ours[0] if ours else points.modifiers.new("Instances", "NODES")).node_group = tree
    if old and not old.users:
        leftovers.remove(old)


def children_of(collection: Any) -> list[Any]:
    """The objects and collections directly in one, in the order that the instancer takes them."""

    def natural(child: Any) -> list[Any]:
        return [int(word) if word.isdecimal() else word for word in re.split(r"(\d+)", child.name.lower())]

    return sorted([*collection.children, *collection.objects], key=natural)


def shown_by(group: Instances, variants: Sequence[Model]) -> list[Any]:
    """The object or the collection that each instance shows at full detail."""
    children = children_of(_collection_for(group, variants))
    children = children if group.collection else children[:: 1 + len(variants[0].lighter)]
    return [children[pick] for pick in group.variants % len(children)]


def _collection_for(group: Instances, variants: Sequence[Model]) -> Any:
    return bpy.data.collections[group.collection] if group.collection else _built_in(group.species, variants)


def _collection_of(tree: Any) -> Any:
    node = tree.nodes.get("Models") if _TAG in tree else None
    return node.inputs["Collection"].default_value if node else None


def _built_in(species: str, variants: Sequence[Model]) -> Any:
    """A collection that is in no scene, shared by all landscapes."""
    known, name = _contents.setdefault(variants[0], {}), species[:32].title()
    content = known[species] = known.get(species) or digest(species, variants)
    collection = tagged(bpy.data.collections, _MODELS, content)
    if collection is None:
        collection = bpy.data.collections.new(f"Landscape {name}")
        collection[_MODELS] = content
    if not collection.objects:  # new, or emptied by a script that deleted every object
        # Nodes take the objects in the order of their names: each variant's levels in a row.
        for number, variant in enumerate(variants, 1):
            for level, model in enumerate((variant, *variant.lighter)):
                made = objects.new_mesh(f"{name} {number} LOD{level}" if variant.lighter else f"{name} {number}")
                collection.objects.link(objects.with_model(made, model))
    return collection


def _instancer(collection: Any, levels: Sequence[Model], *, windy: bool) -> Any:
    tree = bpy.data.node_groups.new(f"Scatter {collection.name}", "GeometryNodeTree")
    tree.is_modifier = True
    nodes = Nodes(tree)
    points = nodes.input("Geometry", "Geometry")
    limit = nodes.input("Viewport Limit", "Int", 100_000, description="The most instances shown outside renders")
    models = nodes.add(
        "GeometryNodeCollectionInfo", {"Collection": collection, "Separate Children": True}, name="Models"
    )
    # Each model loses its place in the scene but keeps its turn and scale, which Reset Children would drop too.
    centred = nodes.add("GeometryNodeSetPosition", {"Geometry": models, "Position": nodes.vector(0, 0, 0)})
    count = nodes.add("GeometryNodeAttributeDomainSize", {"Geometry": points})["Point Count"]
    variant, viewport = _named(nodes, "variant", "INT"), nodes.add("GeometryNodeIsViewport")
    left_out = nodes.math("GREATER_THAN", variant / VARIANTS, limit / count)
    if levels:
        camera = {"Object": nodes.add("GeometryNodeInputActiveCamera")}
        seen = nodes.add("GeometryNodeObjectInfo", camera, transform_space="RELATIVE")
        sight = nodes.vector_math("SUBTRACT", nodes.add("GeometryNodeInputPosition"), seen["Location"])
        variant = variant * len(levels) + _level(nodes, levels, sight, nodes.math("MINIMUM", count, limit), viewport)
        left_out = nodes.math("MAXIMUM", left_out, _culled(nodes, sight, seen["Rotation"]))
    turn = nodes.vector(0, 0, _named(nodes, "rotation"))
    instances = nodes.add(
        "GeometryNodeInstanceOnPoints",
        {
            "Points": points,
            "Selection": 1 - left_out * viewport,
            "Instance": centred,
            "Pick Instance": True,
            "Instance Index": variant,
            "Rotation": _swayed(nodes, turn) if windy else turn,
            "Scale": _named(nodes, "scale"),
        },
    )
    nodes.output("Geometry", "Geometry", instances)
    nodes.arrange()
    return tree


def _named(nodes: Nodes, name: str, data_type: str = "FLOAT") -> Socket:
    return nodes.add("GeometryNodeInputNamedAttribute", {"Name": name}, data_type=data_type)


def _level(nodes: Nodes, levels: Sequence[Model], sight: Socket, shown: Socket, viewport: Socket) -> Socket:
    """By the distance from the camera in the plant's own heights, jittered so that no line shows where it changes."""
    detail = nodes.input("Detail", "Float", 1.0, description="Multiplies the distances at which plants lose detail")
    size = _named(nodes, "scale") * float(np.ptp(levels[0].vertices, axis=0).max()) * detail
    reach = size * (0.75 + nodes.math("FRACT", _named(nodes, "rotation") * 37) * 0.5)
    distance = nodes.vector_math("LENGTH", sight)
    steps = []
    for model, in_render, in_viewport in zip(levels, (16, 140), (4, 20), strict=False):
        beyond = nodes.math("GREATER_THAN", distance, reach * (in_render + viewport * (in_viewport - in_render)))
        affordable = nodes.math("LESS_THAN", shown * len(model.faces), detail * _VIEWPORT_FACES)
        steps.append(beyond * (1 - viewport * affordable))
    return steps[0] + steps[1]


def _culled(nodes: Nodes, sight: Socket, rotation: Socket) -> Socket:
    description = "Outside renders, show only plants within this many degrees of where the camera looks"
    angle = nodes.input("Viewport Angle", "Float", 180.0, description=description)
    forward = nodes.add("FunctionNodeRotateVector", {"Vector": (0, 0, -1), "Rotation": rotation})
    cosine = nodes.vector_math("DOT_PRODUCT", nodes.vector_math("NORMALIZE", sight), forward)
    return nodes.math("LESS_THAN", cosine + 1e-5, nodes.math("COSINE", nodes.math("RADIANS", angle)))


def _swayed(nodes: Nodes, turn: Socket) -> Socket:
    """Each leans about its foot in gusts that travel east, and rocks in its own time."""
    time, place = nodes.add("GeometryNodeInputSceneTime"), nodes.add("GeometryNodeInputPosition")
    gust = nodes.noise(nodes.vector_math("SUBTRACT", place, nodes.vector(time * 9, 0, 0)), 45, 1, dimensions="2D")
    strength, phase = _named(nodes, "wind") * gust * 0.14, _named(nodes, "rotation") * 11
    east = strength * (0.6 + nodes.math("SINE", time * 1.9 + phase) * 0.4)
    lean = nodes.vector(strength * nodes.math("SINE", time * 1.3 + phase) * 0.25, east, 0)
    return nodes.add("FunctionNodeRotateRotation", {0: turn, 1: lean})


@bpy.app.handlers.persistent
def _put_models_away(appended: Any, *_: Any) -> None:
    """Appending a landscape also puts the collections of its built-in models into the scene, all at the origin."""
    brought = {item.id for item in appended.import_items if item.id and item.id.id_type == "COLLECTION"}
    for parent in (*bpy.data.collections, *(scene.collection for scene in bpy.data.scenes)):
        for child in brought.intersection(parent.children.values()) if parent.is_editable else ():
            if _MODELS in child and child.users > 1:
                parent.children.unlink(child)


HANDLERS = {"blend_import_post": _put_models_away}
