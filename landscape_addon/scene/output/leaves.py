"""Models whose leaves are stored as one point each, from which a Geometry Nodes modifier makes the faces.

The mesh holds three parts: the faces that are not leaves, one leaf card, and the points. A point has its leaf's colour
and two axes, each as one number with 8 bits a coordinate. On the card, those attributes hold the coordinates' unit.
"""

from __future__ import annotations

from typing import Any

import bpy
import numpy as np

from ...core.model.world import Model
from ..common import attributes, compat, modifiers
from ..common.nodes import Nodes, Socket, tagged

_TAG = "landscape_leaves"
"""Marks the node group. On a mesh, it holds the triangles of the leaves."""
_PART, _ASIDE, _AHEAD = "leaf_part", "leaf_aside", "leaf_ahead"
_WOOD, _CARD, _POINT = range(3)
_DIGITS = (1, 256, 256**2)
"""A 32-bit float holds three bytes exactly."""
_IN_VIEWPORT = "In Viewport"


def fill(found: Any, model: Model) -> None:
    """Give a mesh object this model, with the modifier if the model has leaf cards."""
    mesh, modifier = found.data, modifiers.with_tag(found, _TAG)
    if model.cards is None or set(model.attributes) != {"tint"}:
        attributes.fill_mesh(mesh, model)
        mesh.pop(_TAG, None)
        if modifier:
            found.modifiers.remove(modifier)
        return
    _write(mesh, model)
    if modifier is None:
        found.modifiers.new("Leaves", "NODES").node_group = tagged(bpy.data.node_groups, _TAG, 1) or _tree()
        found.modifiers.move(len(found.modifiers) - 1, 0)  # the user's modifiers expect the whole model


def triangles(found: Any) -> int:
    """Of the leaves that the modifier makes."""
    return int(found.data.get(_TAG, 0))


def show_in_viewport(found: Any, shown: bool) -> None:
    if modifier := modifiers.with_tag(found, _TAG):
        compat.set_input(modifier, _IN_VIEWPORT, shown)


def _write(mesh: Any, model: Model) -> None:
    cards = model.cards
    assert cards
    corners = len(cards.points)
    wood, wood_faces = len(model.vertices) - cards.count * corners, len(model.faces) - cards.count * len(cards.faces)
    # Each leaf's vertices are centre + card @ (aside, ahead, above).
    solver = np.linalg.pinv(np.column_stack([np.ones(corners), cards.points])).astype(np.float32)
    centres, aside, ahead, _ = np.moveaxis(solver @ model.vertices[wood:].reshape(-1, corners, 3), 1, 0)
    # Every leaf is shaded alike from its foot to its tip. The card holds that, and the point the colour.
    tints = model.attributes["tint"][wood:].reshape(-1, corners, 4)
    shades = tints.sum(axis=0) + 1e-9
    palest = shades[:, :3].sum(axis=1).argmax()
    tint = np.concatenate([model.attributes["tint"][:wood], shades / shades[palest], tints[:, palest]])

    vertices = np.concatenate([model.vertices[:wood], cards.points, centres])
    faces = np.concatenate([model.faces[:wood_faces], cards.faces + wood])
    attributes.fill_mesh(mesh, Model(vertices, faces, model.material, smooth=model.smooth))
    attributes.write(mesh, "tint", tint, "BYTE_COLOR")
    attributes.write(mesh, _PART, np.repeat([_WOOD, _CARD, _POINT], [wood, corners, cards.count]), "INT8")
    for name, values in (_ASIDE, aside), (_AHEAD, ahead):
        unit = max(float(np.abs(values).max()), 1e-9) / 127
        packed = (np.rint(values / unit) + 128) @ _DIGITS
        attributes.write(mesh, name, np.concatenate([np.zeros(wood), np.full(corners, unit), packed]))
    mesh[_TAG] = cards.count * len(cards.faces) * (cards.faces.shape[1] - 2)


def _tree() -> Any:
    tree = bpy.data.node_groups.new("Landscape Leaves", "GeometryNodeTree")
    tree[_TAG], tree.is_modifier = 1, True
    nodes = Nodes(tree)
    stored = nodes.input("Geometry", "Geometry")
    in_viewport = nodes.input(_IN_VIEWPORT, "Bool", True, hidden=True)
    kind = nodes.named(_PART, "INT")
    wood, card, points = (
        nodes.add("GeometryNodeSeparateGeometry", {0: stored, "Selection": nodes.math("COMPARE", kind, part, 0.5)})
        for part in (_WOOD, _CARD, _POINT)
    )
    hidden = nodes.add("GeometryNodeIsViewport") * (1 - in_viewport)
    leaves = nodes.add(
        "GeometryNodeSwitch", {"Switch": hidden, "False": _leaves(nodes, card, points)}, input_type="GEOMETRY"
    )
    whole = nodes.join(wood, leaves)
    for name in _PART, _ASIDE, _AHEAD:
        whole = nodes.add("GeometryNodeRemoveAttribute", {0: whole, "Name": name})
    nodes.output("Geometry", "Geometry", whole)
    nodes.arrange()
    return tree


def _leaves(nodes: Nodes, card: Socket, points: Socket) -> Socket:
    """A copy of the card for each point, stretched along that point's two axes and tinted by its colour."""
    copies = nodes.add("GeometryNodeInstanceOnPoints", {"Points": points, "Instance": card})
    copies = nodes.add("GeometryNodeRealizeInstances", {0: copies})
    corners = nodes.add("GeometryNodeAttributeDomainSize", {0: card})["Point Count"]
    leaf = nodes.math("FLOOR", (nodes.add("GeometryNodeInputIndex") + 0.5) / corners)

    def of_leaf(value: Socket, data_type: str = "FLOAT_VECTOR") -> Socket:
        inputs = {"Geometry": points, "Value": value, "Index": leaf}
        return nodes.add("GeometryNodeSampleIndex", inputs, data_type=data_type)

    def unpacked(name: str) -> Socket:
        packed = nodes.named(name)
        digits = (nodes.math("MODULO", nodes.math("FLOOR", packed / digit), 256) - 128 for digit in _DIGITS)
        unit = nodes.add("GeometryNodeSampleIndex", {"Geometry": card, "Value": packed})
        return nodes.vector_math("MULTIPLY", nodes.vector(*digits), unit)

    position, tint = nodes.add("GeometryNodeInputPosition"), nodes.named("tint", "FLOAT_COLOR")
    place = of_leaf(position)
    on_card = nodes.parts(nodes.vector_math("SUBTRACT", position, place))
    aside, ahead = (of_leaf(unpacked(name)) for name in (_ASIDE, _AHEAD))
    above = nodes.vector_math("NORMALIZE", nodes.vector_math("CROSS_PRODUCT", aside, ahead))
    height = on_card["Z"] * nodes.vector_math("LENGTH", aside)
    for axis, along in (aside, on_card["X"]), (ahead, on_card["Y"]), (above, height):
        place = nodes.vector_math("MULTIPLY_ADD", axis, along, place)
    copies = nodes.add("GeometryNodeSetPosition", {0: copies, "Position": place})
    color = nodes.shade(of_leaf(tint, "FLOAT_COLOR"), tint)  # which keeps the alpha of the first
    return nodes.add(
        "GeometryNodeStoreNamedAttribute", {0: copies, "Name": "tint", "Value": color}, data_type="BYTE_COLOR"
    )
