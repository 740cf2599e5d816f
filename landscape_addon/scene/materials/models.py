"""Materials for the built-in models, which carry their colours in the attribute `tint`."""

from __future__ import annotations

from typing import Any

from ...core.model.trees import LeafColors
from ...core.model.world import PICTURE_GAIN
from ..common.nodes import Nodes, Socket, shader_group
from . import seasons
from .haze import hazy

ROCK_COLOR = "landscape_rock_color"
"""The property of an instancer from which its cobbles take their colour."""
SHIFT = "color_shift"
"""The attribute of an instance that changes its colour: a factor less 1, so that it may be missing."""


def _shifted(nodes: Nodes, color: Socket) -> Socket:
    return nodes.shade(color, nodes.vector_math("ADD", nodes.attribute(SHIFT, "INSTANCER")["Vector"], (1, 1, 1)))


def foliage(nodes: Nodes, image: Any = None, colors: LeafColors | None = None) -> Socket:
    """With `colors` the leaves turn with the seasons."""
    inputs = {"Leaves": seasons.turned(nodes, colors) if colors else nodes.attribute("tint")["Color"]}
    if image:
        picture = nodes.add("ShaderNodeTexImage", image=image, extension="EXTEND")
        inputs["Picture"] = nodes.shade(picture, (PICTURE_GAIN,) * 3)
    return nodes.add("ShaderNodeGroup", inputs, node_tree=shader_group("Landscape Plant", "landscape_plant", _plant))


def _plant(nodes: Nodes) -> Socket:
    """Leaves where the tint's alpha is above a half, and elsewhere bark. Each plant's shade is like its neighbours'."""
    leaves, picture = nodes.input("Leaves", "Color"), nodes.input("Picture", "Color", (1, 1, 1, 1))
    instance, tint = nodes.add("ShaderNodeObjectInfo"), nodes.attribute("tint")
    stand = nodes.noise(instance["Location"], 160, 1, dimensions="2D")
    warmth = nodes.step(0.2, 1.1, instance["Random"] * 0.6 + stand * 0.7)
    bands = nodes.parts(leaves)
    green = nodes.step(0.2, 1.0, bands["Y"] / bands["X"])  # the eye is quick to see red turn pink
    shift = {"Hue": 0.5 + (0.018 - warmth * 0.055) * green, "Value": 0.75 + warmth * 0.7, "Color": leaves}
    color = nodes.shade(_shifted(nodes, nodes.add("ShaderNodeHueSaturation", shift)), picture)
    lit = nodes.add("ShaderNodeBsdfDiffuse", {"Color": color})
    through = nodes.add("ShaderNodeBsdfTranslucent", {"Color": nodes.shade(color, (0.55, 0.55, 0.35))})
    leaf = nodes.add("ShaderNodeAddShader", {0: lit, 1: through})
    # Dark bark has furrows along the stem, and white bark a few black marks across it.
    white = nodes.math("GREATER_THAN", nodes.parts(tint["Color"])["Z"], 0.2)
    stretch = nodes.mix(white, (1, 1, 0.16), (0.22, 0.22, 0.8))
    grain = nodes.noise(nodes.vector_math("MULTIPLY", nodes.add("ShaderNodeTexCoord")["Object"], stretch), 0.06, 2, 0.7)
    furrows = nodes.step(0.38, 0.56 - white * 0.11, grain, 0.35 - white * 0.27, 1.2)
    bark = nodes.add("ShaderNodeBsdfDiffuse", {"Color": nodes.shade(tint["Color"], furrows)})
    is_leaf = nodes.math("GREATER_THAN", tint["Alpha"], 0.5)
    return hazy(nodes, nodes.mix_shaders(is_leaf, bark, leaf))


def hedge(nodes: Nodes) -> Socket:
    """A mass of small leaves, each with its own shade and tilt, and dark gaps between them."""
    place = nodes.add("ShaderNodeTexCoord")["Object"]
    leaves = nodes.add("ShaderNodeTexVoronoi", {"Vector": place, "Scale": 13.0})
    shade = nodes.step(0.5, 0.72, leaves, 1, 0.2) * (0.6 + nodes.parts(leaves["Color"]) * 1.1)
    growth = nodes.mix(nodes.step(0.3, 0.7, nodes.noise(place, 2.5, 2, 0.7)), (0.65, 0.75, 0.8), (1.45, 1.3, 0.9))
    color = nodes.shade(nodes.shade(nodes.attribute("tint")["Color"], growth), shade)
    tilt = nodes.vector_math("SUBTRACT", leaves["Color"], (0.5, 0.5, 0.2))
    normal = nodes.vector_math(
        "NORMALIZE", nodes.vector_math("ADD", nodes.add("ShaderNodeNewGeometry")["Normal"], tilt)
    )
    return hazy(nodes, nodes.add("ShaderNodeBsdfDiffuse", {"Color": color, "Normal": normal}))


def solid(nodes: Nodes) -> Socket:
    """Weathered stone and timber."""
    wear = nodes.noise(nodes.add("ShaderNodeTexCoord")["Object"], 0.9, 4, 0.7)
    color = nodes.shade(_shifted(nodes, nodes.attribute("tint")["Color"]), nodes.step(0.25, 0.75, wear, 0.6, 1.3))
    surface = {"Base Color": color, "Roughness": 0.8, "Specular IOR Level": 0.2}
    return hazy(nodes, nodes.add("ShaderNodeBsdfPrincipled", surface))


def boulder(nodes: Nodes) -> Socket:
    """Rough stone, dark in its pits and with pale lichen on its humps."""
    place = nodes.add("ShaderNodeTexCoord")["Object"]
    place = nodes.vector_math("ADD", place, nodes.add("ShaderNodeObjectInfo")["Random"] * 50)
    wear = nodes.noise(nodes.vector_math("MULTIPLY", place, (1, 1, 1.8)), 0.8, 5, 0.68)
    stone = nodes.shade(nodes.attribute("tint")["Color"], nodes.step(0.32, 0.58, wear, 0.45, 1.1))
    color = nodes.mix(nodes.step(0.57, 0.6, wear, 0, 0.7), stone, (0.25, 0.26, 0.19))
    normal = nodes.bump(wear, 0.22)
    return hazy(nodes, nodes.add("ShaderNodeBsdfDiffuse", {"Color": color, "Normal": normal}))


def cobble(nodes: Nodes) -> Socket:
    """The landscape's own rock, dark and glossy low down where the water laps it."""
    instance, place = nodes.add("ShaderNodeObjectInfo"), nodes.add("ShaderNodeTexCoord")["Object"]
    wear = nodes.noise(nodes.vector_math("ADD", place, instance["Random"] * 50), 1.1, 6, 0.72)
    wet = nodes.step(0.45, 0.7, nodes.parts(place)["Z"] + (wear - 0.5) * 1.2, 1, 0)
    rock = nodes.mix(0.3, nodes.attribute(ROCK_COLOR, "INSTANCER")["Color"], (0.2, 0.19, 0.17))
    color = nodes.shade(
        rock, (0.3 + instance["Random"] * 0.55) * nodes.step(0.35, 0.65, wear, 0.5, 1.15) * (1 - wet * 0.55)
    )
    surface = {"Base Color": color, "Roughness": 0.8 - wet * 0.5, "Specular IOR Level": 0.04 + wet * 0.2}
    surface["Normal"] = nodes.bump(wear, 0.3)
    return hazy(nodes, nodes.add("ShaderNodeBsdfPrincipled", surface))
