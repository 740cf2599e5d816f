"""The ground: rock with strata, scree, soil, grass, sand, snow and wet banks, placed by slope, height and the maps.

All sizes are metres in the terrain's own space, so the look holds when the object is moved, turned or scaled.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import bpy

from ..nodes import Nodes, Socket, tagged
from ..terrain_mesh import MAP_PREFIX
from .haze import hazy

_TAG = "landscape_ground"
_COLORS = ("rock", "dark_rock", "scree", "soil", "grass", "dry_grass", "sand")
_NUMBERS = ("vegetation", "rock_slope", "strata", "sandiness", "snow_line", "grass_line", "sea_level", "relief")
INPUTS = (*_COLORS, *_NUMBERS)
"""The keys of a world's look that the node group takes."""


def shader(nodes: Nodes) -> Socket:
    group = tagged(bpy.data.node_groups, _TAG, 1) or _group()
    return hazy(nodes, nodes.add("ShaderNodeGroup", node_tree=group, width=200))


def set_inputs(tree: Any, values: Mapping[str, Any]) -> None:
    for node in tree.nodes:
        if node.type == "GROUP" and node.node_tree and _TAG in node.node_tree:
            for key, value in values.items():
                if _label(key) in node.inputs:
                    node.inputs[_label(key)].default_value = (*value, 1) if key in _COLORS else value


def _label(key: str) -> str:
    return key.replace("_", " ").title()


def _group() -> Any:
    tree = bpy.data.node_groups.new("Landscape Ground", "ShaderNodeTree")
    tree[_TAG] = 1
    nodes = Nodes(tree)
    nodes.output("Surface", "Shader", _Ground(nodes).surface())
    nodes.arrange()
    return tree


class _Ground:
    """What the layers share, and a method for each. Noises are few, since each is paid for at every sample."""

    def __init__(self, nodes: Nodes) -> None:
        self.nodes = nodes
        self.look = {key: nodes.input(_label(key), "Color" if key in _COLORS else "Float") for key in INPUTS}
        names = ("convexity", "flow", "sediment", "scree", "wet", "water", "forest", "snowless")
        self.map = {name: nodes.attribute(MAP_PREFIX + name) for name in names}
        coordinates = nodes.add("ShaderNodeTexCoord")
        self.place = coordinates["Object"]
        self.height = nodes.parts(self.place)["Z"]
        self.slope = nodes.math("ARCCOSINE", nodes.math("ABSOLUTE", nodes.parts(coordinates["Normal"])["Z"])) * 57.296
        self.broad = nodes.noise(self.place, 520, 4, 0.62, "2D") - 0.5
        self.patchy = nodes.noise(self.place, 26, 4, 0.68) - 0.5
        self.grain = nodes.noise(self.place, 0.7, 3, 0.75) - 0.5
        # Squeezed sideways, as weathered faces break along upright joints.
        self.crags = nodes.noise(nodes.vector_math("MULTIPLY", self.place, (1, 1, 0.55)), 48, 7, 0.6) - 0.5
        self.steepness = self.slope + self.patchy * 22 + self.crags * 20 + self.grain * 5 + self.map["convexity"] * 7

    def surface(self) -> Socket:
        nodes, look = self.nodes, self.look
        rocky = nodes.step(-2.5, 2.5, self.steepness - look["rock_slope"] - self.alpine() * -7 - self.loose() * 7)
        sandy, snowy = self.sandy(), self.snowy()
        color = nodes.mix(self.green(), self.soil(), self.grass())
        color = nodes.mix(self.stony(), color, self.scree())
        color = nodes.mix(sandy, color, nodes.shade(look["sand"], 1 + self.broad * 0.35 + self.grain * 0.15))
        color = nodes.mix(rocky, color, self.rock())
        wet = nodes.step(0.25, 0.8, self.map["wet"] + self.patchy * 0.7 * self.map["wet"] + self.grain * 0.3)
        color = nodes.mix(wet * (1 - sandy) * (1 - rocky), color, nodes.mix(0.45, self.scree(), look["soil"]))
        color = nodes.shade(color, 1 - nodes.step(0.6, 1.0, self.map["wet"]) * 0.4)
        color = nodes.mix(snowy, color, (0.84, 0.86, 0.9))
        inputs = {
            "Base Color": color,
            "Roughness": 0.9 - wet * 0.4,
            "Specular IOR Level": 0.04 + wet * 0.25,
            "Normal": self.bumps(rocky * (1 - snowy), sandy * (1 - rocky)),
        }
        return nodes.add("ShaderNodeBsdfPrincipled", inputs)

    def above(self, line: str) -> Socket:
        """How far above a ragged height line, as a share of the relief."""
        return (self.height - self.look[line]) / self.look["relief"] + self.broad * 0.3 + self.patchy * 0.12

    def alpine(self) -> Socket:
        return self.nodes.step(-0.12, 0.1, self.above("grass_line"))

    def loose(self) -> Socket:
        return self.nodes.step(0.1, 2.0, self.map["scree"])

    def green(self) -> Socket:
        moisture = self.map["flow"] * 0.3 - self.map["convexity"] * 0.12 + self.map["wet"] * 0.5
        luck = self.patchy * 0.9 + self.grain * 0.55 + self.broad * 0.6 + moisture
        cover = self.nodes.step(0.42, 0.66, self.look["vegetation"] + luck - self.slope * 0.003)
        return cover * self.nodes.step(0.0, 0.1, self.look["vegetation"])

    def grass(self) -> Socket:
        nodes = self.nodes
        dry = (
            self.broad * 1.7
            + self.patchy * 0.9
            + self.grain * 0.5
            + self.map["convexity"] * 0.3
            - self.map["flow"] * 0.5
        )
        color = nodes.mix(nodes.step(-0.6, 0.55, dry + self.alpine() * 0.6), self.look["grass"], self.look["dry_grass"])
        floor = nodes.shade(nodes.mix(0.4, self.look["grass"], self.look["soil"]), (0.55, 0.55, 0.55))
        return nodes.shade(nodes.mix(nodes.step(0.1, 0.9, self.map["forest"]), color, floor), 1 + self.grain * 0.9)

    def soil(self) -> Socket:
        return self.nodes.shade(self.look["soil"], 1 + self.patchy * 0.6 + self.grain * 0.8 + self.broad * 0.4)

    def stony(self) -> Socket:
        """Below cliffs, where thermal erosion left debris, in steep gullies, and above the grass."""
        nodes = self.nodes
        apron = nodes.step(-9, 0, self.steepness - self.look["rock_slope"]) * 0.5
        gully = nodes.step(0.3, 0.65, self.map["flow"]) * nodes.step(14, 32, self.slope) * 0.55
        amount = apron + gully + self.loose() * 0.55 + self.alpine() * 0.9
        return nodes.step(0.4, 0.75, amount + self.patchy * 0.7 + self.grain * 0.4)

    def scree(self) -> Socket:
        return self.nodes.shade(
            self.look["scree"], 1 + self.grain * 1.5 + self.patchy * 0.4 - self.map["convexity"] * 0.15
        )

    def rock(self) -> Socket:
        nodes, look = self.nodes, self.look
        bed = self.height / look["relief"] + self.broad * 0.035 + self.crags * 0.008
        bands = (nodes.noise(bed, 0.09, 5, 0.75, "1D") - 0.5) * look["strata"] * 2.4
        tone = (
            bands
            + (self.crags * 1.3 + self.patchy * 0.7) * (1.15 - look["strata"] * 0.8)
            + self.map["convexity"] * 0.12
        )
        color = nodes.mix(nodes.step(-0.42, 0.36, tone), look["dark_rock"], look["rock"])
        return nodes.shade(color, 1 + self.grain * 0.8)

    def sandy(self) -> Socket:
        """Beaches, and in dry country the places where sediment gathers."""
        nodes, look = self.nodes, self.look
        beach = nodes.step(0.004, 0.011, (self.height - look["sea_level"]) / look["relief"] + self.patchy * 0.012, 1, 0)
        drift = (
            look["sandiness"] * (1 + nodes.step(0.2, 3.0, self.map["sediment"])) + self.patchy * 0.5 + self.broad * 0.5
        )
        return nodes.math("MAXIMUM", beach, nodes.step(0.45, 0.75, drift))

    def snowy(self) -> Socket:
        """Snow lingers in hollows and slides off cliffs."""
        nodes = self.nodes
        lying = self.above("snow_line") - self.map["convexity"] * 0.14 + self.crags * 0.15
        holds = nodes.step(43, 50, self.steepness - nodes.step(0, 0.4, lying) * 8, 1, 0)
        return nodes.step(-0.008, 0.012, lying) * holds * (1 - self.map["snowless"]) * (1 - self.map["water"])

    def bumps(self, rocky: Socket, sandy: Socket) -> Socket:
        """Bump evaluates its height three times, so that takes two noises, and the layers only set its strength."""
        nodes = self.nodes
        up = nodes.add("ShaderNodeVectorTransform", {0: (0, 0, 1)}, convert_from="OBJECT", convert_to="WORLD")
        metre = nodes.vector_math("LENGTH", up)
        coarse = nodes.add(
            "ShaderNodeBump", {"Height": self.crags, "Distance": metre * (0.9 + rocky * 13 - sandy * 0.7)}
        )
        fine = {"Height": self.grain, "Distance": metre * (0.22 - sandy * 0.19), "Strength": 0.8, "Normal": coarse}
        return nodes.add("ShaderNodeBump", fine)
