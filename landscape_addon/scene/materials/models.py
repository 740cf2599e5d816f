"""Materials for the built-in models, which carry their colours in the attribute `tint`."""

from __future__ import annotations

from ..nodes import Nodes, Socket
from .haze import hazy


def foliage(nodes: Nodes) -> Socket:
    """Each plant has its own shade, and neighbours tend alike."""
    instance = nodes.add("ShaderNodeObjectInfo")
    stand = nodes.noise(instance["Location"], 160, 1, dimensions="2D")
    warmth = nodes.step(0.2, 1.1, instance["Random"] * 0.6 + stand * 0.7)
    color = nodes.shade(nodes.attribute("tint")["Color"], nodes.mix(warmth, (0.65, 0.85, 0.95), (1.75, 1.4, 0.9)))
    lit = nodes.add("ShaderNodeBsdfDiffuse", {"Color": color})
    through = nodes.add("ShaderNodeBsdfTranslucent", {"Color": nodes.shade(color, (0.5, 0.55, 0.2))})
    return hazy(nodes, nodes.add("ShaderNodeAddShader", {0: lit, 1: through}))


def solid(nodes: Nodes) -> Socket:
    """Weathered stone and timber."""
    wear = nodes.noise(nodes.add("ShaderNodeTexCoord")["Object"], 0.9, 4, 0.7)
    color = nodes.shade(nodes.attribute("tint")["Color"], nodes.step(0.25, 0.75, wear, 0.6, 1.3))
    surface = {"Base Color": color, "Roughness": 0.8, "Specular IOR Level": 0.2}
    return hazy(nodes, nodes.add("ShaderNodeBsdfPrincipled", surface))
