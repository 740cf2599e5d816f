"""The ground's node groups: the natural layers, and after them roads and fields once a landscape has any."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ...core.formats.color_maps import COLOR_MAPS
from ...core.presentation.ground import material
from ...core.presentation.ground.inputs import COLORS, NUMBERS
from ..common.nodes import Nodes, Socket, group_nodes, label_of, shader_group
from .ground_nodes import NodeOperations
from .haze import hazy

_TAG, _LAND_USE_TAG = "landscape_ground", "landscape_land_use"
INPUTS = (*COLORS, *NUMBERS)
"""The keys of a world's look that the node group takes."""
PICTURE, USE_PICTURE = "Picture", "Use Picture"


def shader(nodes: Nodes) -> Socket:
    group = shader_group("Landscape Ground", _TAG, _natural)
    return hazy(nodes, nodes.add("ShaderNodeGroup", node_tree=group, width=200))


def nodes_in(tree: Any) -> list[Any]:
    return group_nodes(tree, _TAG)


def set_inputs(tree: Any, values: Mapping[str, Any]) -> None:
    for node in *nodes_in(tree), *group_nodes(tree, _LAND_USE_TAG):
        for key, value in values.items():
            if label_of(key) in node.inputs:
                node.inputs[label_of(key)].default_value = (*value, 1) if key in COLORS else value


def inputs_in(tree: Any) -> dict[str, Any] | None:
    """The values that the ground's node has, also where the user typed them; None if the tree has no such node."""
    for node in nodes_in(tree):
        if all(label_of(key) in node.inputs for key in INPUTS):
            values = {key: node.inputs[label_of(key)].default_value for key in INPUTS}
            return {key: tuple(value[:3]) if key in COLORS else value for key, value in values.items()}
    return None


def add_land_use(tree: Any) -> None:
    """Put the group between the ground's node and all that it feeds, with the same palette, unless it is there."""
    if group_nodes(tree, _LAND_USE_TAG) or not nodes_in(tree):
        return
    nodes, ground = Nodes(tree), nodes_in(tree)[0]
    targets = [link.to_socket for link in ground.outputs[0].links]
    inputs = {label: ground.inputs[label].default_value for label in map(label_of, material.LAND_USE_INPUTS)}
    group = shader_group("Landscape Roads and Fields", _LAND_USE_TAG, _land_use)
    laid = nodes.add(
        "ShaderNodeGroup", {"Ground": Socket(nodes, ground.outputs[0]), **inputs}, node_tree=group, width=200
    )
    laid.output.node.location = ground.location.x, ground.location.y + 240
    for target in targets:
        nodes.link(laid, target)


def _natural(nodes: Nodes) -> Socket:
    """The picture is a packed image, or else three maps on the mesh."""
    ops = NodeOperations(nodes, INPUTS)
    on_mesh = ops.vector(*map(ops.map, COLOR_MAPS))
    picture = ops.mix(nodes.input(USE_PICTURE, "Float", 0.0), on_mesh, nodes.input(PICTURE, "Color"))
    return material.natural(ops, ops.named("picture", picture))


def _land_use(nodes: Nodes) -> Socket:
    under = nodes.input("Ground", "Shader")
    return material.land_use(NodeOperations(nodes, material.LAND_USE_INPUTS), under)
