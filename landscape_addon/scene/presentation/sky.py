"""The add-on's world."""

from __future__ import annotations

from typing import Any

import bpy

from ..common.compat import empty_node_tree
from ..common.nodes import Nodes, Socket
from ..materials.haze import DAYLIGHT

_HORIZON = "Horizon"


def new_world() -> Any:
    """A gradient with clouds, of plain nodes: Blender's sky models differ from one version to the next."""
    world = bpy.data.worlds.new("Landscape Sky")
    nodes = Nodes(empty_node_tree(world))
    direction = nodes.parts(nodes.add("ShaderNodeTexCoord")["Generated"])
    up = nodes.math("MAXIMUM", direction["Z"], 0)
    horizon = nodes.add("ShaderNodeRGB", name=_HORIZON, label=_HORIZON)
    color = nodes.mix(1 - nodes.math("EXPONENT", up * -8.5), horizon, (0.05, 0.16, 0.52))
    color = _clouds(nodes, color, direction, up)
    below = nodes.step(-0.45, -0.01, direction["Z"], 1, 0)
    color = nodes.mix(below, color, nodes.shade(horizon, (0.3, 0.3, 0.28)))
    nodes.add(
        "ShaderNodeOutputWorld", {"Surface": nodes.add("ShaderNodeBackground", {"Color": color, "Strength": DAYLIGHT})}
    )
    nodes.arrange()
    if hasattr(world, "cycles"):
        world.cycles.sampling_method, world.cycles.sample_map_resolution = "MANUAL", 128
    return world


def horizon_of(world: Any) -> Any:
    """The socket that holds the horizon's colour; None if the user has removed it."""
    node = world.node_tree.nodes.get(_HORIZON) if world.node_tree else None
    return node.outputs[0] if node else None


def _clouds(nodes: Nodes, sky: Socket, direction: Socket, up: Socket) -> Socket:
    """A flat layer seen in perspective, thinning towards the horizon."""
    overhead = nodes.vector(direction["X"] / (up + 0.16), direction["Y"] / (up + 0.16), 0)
    density = nodes.noise(overhead, 1.15, 6, 0.58, "2D")
    cover = nodes.step(0.52, 0.7, density) * nodes.step(0.0, 0.12, up)
    return nodes.mix(cover, sky, nodes.mix(nodes.step(0.62, 0.82, density), (1.7, 1.65, 1.58), (0.78, 0.82, 0.92)))
