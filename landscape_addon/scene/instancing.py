"""Instances as a mesh of points with a Geometry Nodes modifier."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np

from ..core.digest import digest
from ..core.world import Instances, Model
from . import attributes, materials
from .nodes import Nodes, tagged

_TAG = "landscape_instancer"
_MODELS = "landscape_models"


def write_points(mesh: Any, group: Instances) -> None:
    mesh.clear_geometry()
    if len(group):
        mesh.vertices.add(len(group))
        attributes.write(mesh, "position", group.positions)
        attributes.write(mesh, "rotation", group.rotations)
        attributes.write(mesh, "scale", group.scales)
        # Taken from the instance's own numbers, so that it keeps its model when others come or go.
        attributes.write(mesh, "variant", np.asarray(group.scales, np.float32).view(np.uint32) % 65521, "INT")
    mesh.update()


def show_models(points: Any, group: Instances, variants: Sequence[Model]) -> None:
    """Have the points show the user's collection, or else the built-in models."""
    collection = bpy.data.collections[group.collection] if group.collection else _built_in(group.species, variants)
    ours = [
        found for found in points.modifiers if found.type == "NODES" and found.node_group and _TAG in found.node_group
    ]
    if ours and _collection_of(ours[0].node_group) == collection:
        return
    tree = next((tree for tree in bpy.data.node_groups if _collection_of(tree) == collection), None)
    (ours[0] if ours else points.modifiers.new("Instances", "NODES")).node_group = tree or _instancer(collection)


def _collection_of(tree: Any) -> Any:
    node = tree.nodes.get("Models") if _TAG in tree else None
    return node.inputs["Collection"].default_value if node else None


def _built_in(species: str, variants: Sequence[Model]) -> Any:
    """A collection that is in no scene, shared by all landscapes."""
    content = digest(species, variants)
    collection = tagged(bpy.data.collections, _MODELS, content)
    if collection is None:
        collection = bpy.data.collections.new(f"Landscape {species.title()}")
        collection[_MODELS] = content
        for number, model in enumerate(variants, 1):
            mesh = bpy.data.meshes.new(f"{species.title()} {number}")
            attributes.fill_mesh(mesh, model)
            mesh.materials.append(materials.shared(model.material))
            collection.objects.link(bpy.data.objects.new(mesh.name, mesh))
    return collection


def _instancer(collection: Any) -> Any:
    tree = bpy.data.node_groups.new(f"Scatter {collection.name}", "GeometryNodeTree")
    tree[_TAG], tree.is_modifier = 1, True
    nodes = Nodes(tree)
    points = nodes.input("Geometry", "Geometry")
    limit = nodes.input("Viewport Limit", "Int", 100_000, description="The most instances shown outside renders")

    def named(name: str, data_type: str = "FLOAT") -> Any:
        return nodes.add("GeometryNodeInputNamedAttribute", {"Name": name}, data_type=data_type)

    models = nodes.add(
        "GeometryNodeCollectionInfo", {"Collection": collection, "Separate Children": True}, name="Models"
    )
    # Each model loses its place in the scene but keeps its turn and scale, which Reset Children would drop too.
    centred = nodes.add("GeometryNodeSetPosition", {"Geometry": models, "Position": nodes.vector(0, 0, 0)})
    count = nodes.add("GeometryNodeAttributeDomainSize", {"Geometry": points})["Point Count"]
    left_out = nodes.math("GREATER_THAN", named("variant", "INT") / 65521, limit / count)
    instances = nodes.add(
        "GeometryNodeInstanceOnPoints",
        {
            "Points": points,
            "Selection": 1 - left_out * nodes.add("GeometryNodeIsViewport"),
            "Instance": centred,
            "Pick Instance": True,
            "Instance Index": named("variant", "INT"),
            "Rotation": nodes.vector(0, 0, named("rotation")),
            "Scale": named("scale"),
        },
    )
    nodes.output("Geometry", "Geometry", instances)
    nodes.arrange()
    return tree
