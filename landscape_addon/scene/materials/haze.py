"""Haze with distance, mixed into each surface: a volume would cost many times the render time."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..common.nodes import Nodes, Socket
from .object_inputs import set_input

DAYLIGHT = 1.6
"""The strength of the sky, and so of the haze that fades into it."""
DENSITY, COLOR = "landscape_haze", "landscape_haze_color"


def set_haze(found: Any, look: Mapping[str, Any]) -> None:
    model_scale = found.delta_scale[0] * (found.parent.delta_scale[0] if found.parent else 1)
    set_input(found, DENSITY, look["haze_density"] / (abs(model_scale) or 1))
    set_input(found, COLOR, look["haze_color"])


def hazy(nodes: Nodes, surface: Socket) -> Socket:
    depth = nodes.add("ShaderNodeCameraData")["View Distance"] * nodes.attribute(DENSITY, "INSTANCER")
    amount = (1 - nodes.math("EXPONENT", depth * -1)) * nodes.add("ShaderNodeLightPath")["Is Camera Ray"]
    # Thin haze is bluer than thick, which takes the colour of the horizon.
    color = nodes.attribute(COLOR, "INSTANCER")["Color"]
    color = nodes.mix(amount, nodes.shade(color, (0.4, 0.55, 0.8)), color)
    air = nodes.add("ShaderNodeEmission", {"Color": color, "Strength": DAYLIGHT})
    return nodes.mix_shaders(amount, surface, air)
