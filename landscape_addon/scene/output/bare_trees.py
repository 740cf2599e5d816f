"""Trees in winter. Each is stored as lines with radii, from which a Geometry Nodes modifier makes the tubes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np

from ...core.model.trees import Wood
from ...core.trees.skeletons import Lines, lines_of, pruned, simplified
from .. import materials
from ..common import attributes, objects
from ..common.nodes import Nodes, Socket, tagged

_TAG, _RADIUS, _THICK = "landscape_branches", "branch_radius", "branch_is_thick"
_THICK_SIDES, _THIN_SIDES, _FAR_SIDES = 8, 5, 3
_THICK_SHARE = 0.14
"""Of the trunk's radius."""
_SEGMENTS = (1500, 500)
"""At the two lighter levels of a render."""
_STAND_IN_TIPS = (12, 3)
_STAND_IN_RADIUS = 0.3
"""The least, as a share of the trunk's, so that a stand-in's few limbs can be seen from afar."""


def levels(name: str, wood: Wood) -> Iterator[tuple[Any, int]]:
    """An object, in no collection yet, and its triangles for each level of detail that the tree has in summer."""
    whole = lines_of(wood, np.ones(len(wood.nodes), bool))
    yield _object(f"{name} LOD0", whole, _THIN_SIDES, _THICK_SHARE * wood.radii[1])
    for level, most in enumerate(_SEGMENTS, 1):
        every = level + len(wood.nodes) // (most + 400 * (level - 1))
        yield _object(f"{name} LOD{level}", lines_of(*simplified(wood, every, most, _FAR_SIDES)), _FAR_SIDES)
    for level, tips in enumerate(_STAND_IN_TIPS, 1 + len(_SEGMENTS)):
        lines = lines_of(*simplified(pruned(wood, tips), len(wood.nodes), len(wood.nodes), _FAR_SIDES))
        lines = lines._replace(radii=np.maximum(lines.radii, _STAND_IN_RADIUS * wood.radii[1]))
        yield _object(f"{name} LOD{level}", lines, _FAR_SIDES)


def _object(name: str, lines: Lines, sides: int, thick: float | None = None) -> tuple[Any, int]:
    made = objects.new_mesh(name)
    mesh = made.data
    mesh.vertices.add(len(lines.points))
    mesh.edges.add(len(lines.edges))
    attributes.write(mesh, "position", lines.points)
    attributes.write(mesh, ".edge_verts", lines.edges)
    attributes.write(mesh, _RADIUS, lines.radii)
    attributes.write(mesh, "tint", np.pad(lines.colors, ((0, 0), (0, 1))), "BYTE_COLOR")
    if thick is not None:
        attributes.write(mesh, _THICK, lines.radii > thick, "BOOLEAN")
    attributes.drop_selection(mesh)
    made.modifiers.new("Branches", "NODES").node_group = tagged(bpy.data.node_groups, _TAG, sides) or _tree(sides)
    return made, 2 * sides * len(lines.edges)


def _tree(sides: int) -> Any:
    tree = bpy.data.node_groups.new("Landscape Branches", "GeometryNodeTree")
    tree[_TAG], tree.is_modifier = sides, True
    nodes = Nodes(tree)
    lines = nodes.input("Geometry", "Geometry")
    curves = nodes.add("GeometryNodeMeshToCurve", {0: lines})
    curves = nodes.add("GeometryNodeSetCurveRadius", {0: curves, "Radius": nodes.named(_RADIUS)})
    if sides == _FAR_SIDES:
        tubes = [_tubes(nodes, curves, sides)]
    else:
        is_thick = nodes.math("GREATER_THAN", nodes.named(_THICK), 0)  # anywhere along the curve
        split = nodes.add("GeometryNodeSeparateGeometry", {0: curves, "Selection": is_thick}, domain="CURVE")
        tubes = [_tubes(nodes, split, _THICK_SIDES), _tubes(nodes, split["Inverted"], sides)]
    # The first mesh that is joined says which colour attribute Solid view shows.
    is_root = nodes.math("LESS_THAN", nodes.add("GeometryNodeInputIndex"), 0.5)
    whole = nodes.join(nodes.add("GeometryNodeSeparateGeometry", {0: lines, "Selection": is_root}), *tubes)
    whole = nodes.add("GeometryNodeSetMaterial", {0: whole, "Material": materials.shared("foliage")})
    nodes.output("Geometry", "Geometry", whole)
    nodes.arrange()
    return tree


def _tubes(nodes: Nodes, curves: Socket, sides: int) -> Socket:
    circle = nodes.add("GeometryNodeCurvePrimitiveCircle", {"Resolution": sides})
    tubes = nodes.add("GeometryNodeCurveToMesh", {0: curves, "Profile Curve": circle})
    if scale := tubes.output.node.inputs.get("Scale"):  # from Blender 4.5 on, the radius alone does nothing
        nodes.link(nodes.named(_RADIUS), scale)
    return tubes
