"""Roads and fields on the ground: a group of nodes that is put after the ground's own once a landscape has any."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...core.model.world import World
from ...core.village.presets import CROPS, HEADINGS
from ..common import attributes
from ..common.nodes import Nodes, Socket, group_nodes, label_of, shader_group
from ..output import terrain_mesh
from ..output.terrain_mesh import MAP_PREFIX

_TAG = "landscape_land_use"
_PACKED, _PARTS = MAP_PREFIX + ".use", ("crop", "ruts", "paving")
"""Three maps share an attribute, since EEVEE allows a material only 15."""
_INPUTS = {"soil": "Color", "grass": "Color", "dry_grass": "Color", "scree": "Color", "snow_line": "Float"}


def write_attribute(mesh: Any, world: World) -> bool:
    """After the maps. False if the world has no roads."""
    used = all(name in world.maps for name in _PARTS)
    if used:
        parts: list[Any] = [terrain_mesh.read_map(mesh, name) for name in _PARTS]
        attributes.write(mesh, _PACKED, np.column_stack(parts))
    elif _PACKED in mesh.attributes:
        mesh.attributes.remove(mesh.attributes[_PACKED])
    return used


def lay_over(tree: Any, ground: Any, world: World) -> None:
    """Put the group between the `ground` node and all that it feeds, unless it is there, and give it the palette."""
    if not group_nodes(tree, _TAG):
        nodes, targets = Nodes(tree), [link.to_socket for link in ground.outputs[0].links]
        group = shader_group("Landscape Roads and Fields", _TAG, lambda inner: _LandUse(inner).surface())
        laid = nodes.add("ShaderNodeGroup", {"Ground": Socket(nodes, ground.outputs[0])}, node_tree=group, width=200)
        laid.output.node.location = ground.location.x, ground.location.y + 240
        for target in targets:
            nodes.link(laid, target)
    node = group_nodes(tree, _TAG)[0]
    for key, kind in _INPUTS.items():
        value = (*world.look[key], 1) if kind == "Color" else world.look[key]
        socket = node.inputs.get(label_of(key))
        if socket and not np.allclose(socket.default_value, value):
            socket.default_value = value


class _LandUse:
    def __init__(self, nodes: Nodes) -> None:
        self.nodes, self.ground = nodes, nodes.input("Ground", "Shader")
        self.look = {key: nodes.input(label_of(key), kind) for key, kind in _INPUTS.items()}
        packed = nodes.parts(nodes.attribute(_PACKED)["Vector"])
        self.crop, self.ruts, self.paving = packed["X"], nodes.math("ABSOLUTE", packed["Y"]), packed["Z"]
        coordinates = nodes.add("ShaderNodeTexCoord")
        self.place, self.normal = coordinates["Object"], coordinates["Normal"]
        self.rough = nodes.noise(self.place, 2.2, 5, 0.75, "2D") - 0.5

    def surface(self) -> Socket:
        nodes = self.nodes
        road, field = (nodes.attribute(MAP_PREFIX + name) for name in ("road", "field"))
        under_snow = nodes.step(-20, 20, nodes.parts(self.place)["Z"] - self.look["snow_line"])
        sown = nodes.step(0.47, 0.55, field + self.rough * 0.22) * (1 - under_snow)
        # Grass creeps in from the verges, and grows between the ruts where few pass.
        crest = nodes.step(0.1, 0.5, self.ruts, 1, 0) * nodes.step(0.0, 0.3, self.paving, 1, 0)
        crest *= nodes.step(0.38, 0.6, nodes.noise(self.place, 24, 1, dimensions="2D") + self.rough * 1.1)
        worn = nodes.step(0.44, 0.58, road + self.rough * 0.62 + self.paving * 0.16) * (1 - crest * 0.8)
        paved = nodes.step(0.48, 0.52, nodes.math("MINIMUM", self.paving, road + 0.05) + self.rough * 0.5)
        way = nodes.mix_shaders(paved, self.track(), self.cobbles())
        land = nodes.mix_shaders(sown, self.ground, self.field())
        return nodes.mix_shaders(worn * (1 - under_snow * 0.7), land, way)

    def track(self) -> Socket:
        """Packed earth with gravel in it, paler where wheels run."""
        nodes = self.nodes
        wheels = nodes.step(0.1, 0.6, nodes.math("ABSOLUTE", self.ruts - 0.8 + self.rough * 0.5), 1, 0)
        dust = nodes.shade(nodes.mix(0.55, self.look["soil"], self.look["scree"]), (1.3, 1.17, 0.98))
        color = nodes.mix(wheels * 0.5 + 0.5 + self.rough * 1.6, self.look["soil"], dust)
        gravel = nodes.cells(self.place, 0.09, 0, 0.5, "2D")
        own = nodes.parts(gravel["Color"])
        stone = nodes.math("LESS_THAN", gravel, own["X"] * 0.7 - 0.25 - wheels * 0.12 - self.rough)
        color = nodes.mix(stone, color, nodes.shade(self.look["scree"], 0.4 + own["Y"] * 0.9))
        lumps = nodes.vector_math("SUBTRACT", nodes.noise(self.place, 0.3, 3, 0.7, "2D")["Color"], (0.5, 0.5, 0.5))
        return self._matte(color, lumps, 1.0)

    def cobbles(self) -> Socket:
        """Each is shaded as a dome, with earth in the joints."""
        nodes = self.nodes
        inputs = {"Vector": self.place, "Scale": 6.0, "Randomness": 0.7}
        stones = nodes.add("ShaderNodeTexVoronoi", inputs, voronoi_dimensions="2D")
        joints = nodes.add("ShaderNodeTexVoronoi", inputs, voronoi_dimensions="2D", feature="DISTANCE_TO_EDGE")
        own = nodes.parts(stones["Color"])
        color = nodes.mix(own["X"] * 0.45, nodes.mix(0.5, self.look["scree"], (0.19, 0.17, 0.145)), self.look["soil"])
        color = nodes.shade(color, 0.66 + own["Y"] * 0.5 + self.rough * 0.9)
        earth = nodes.shade(self.look["soil"], 0.6 - self.rough)
        color = nodes.mix(nodes.step(0.02, 0.1, joints + self.rough * 0.22), earth, color)
        dome = nodes.vector_math("MULTIPLY", nodes.vector_math("SUBTRACT", self.place, stones["Position"]), (1, 1, 0))
        return self._matte(color, dome, 3.2)

    def field(self) -> Socket:
        """Rows to be seen from close by, and swathes and patches to be seen from the air."""
        nodes, look = self.nodes, self.look
        code = nodes.math("ROUND", self.crop * HEADINGS)
        kind, turn = nodes.math("FLOOR", (code + 0.5) / HEADINGS), code * (math.pi / HEADINGS)
        cos, sin = nodes.math("COSINE", turn), nodes.math("SINE", turn)
        aside = nodes.vector(sin * -1, cos, 0)
        across = nodes.vector_math("DOT_PRODUCT", self.place, aside)
        along = nodes.vector_math("DOT_PRODUCT", self.place, nodes.vector(cos, sin, 0))
        own = nodes.parts(nodes.add("ShaderNodeTexWhiteNoise", {"W": code}, noise_dimensions="1D")["Color"])
        lush, earth = nodes.shade(look["grass"], (1.35, 1.4, 1.05)), nodes.shade(look["soil"], (0.8, 0.7, 0.66))
        straw = nodes.mix(own["X"], (0.36, 0.25, 0.07), (0.27, 0.24, 0.075))
        # The colours of the rows and of what is between them; the rows to a metre, their width and their relief.
        crops = {
            "meadow": (lush, nodes.mix(own["X"] * 0.7, lush, look["dry_grass"]), (0.1, 0.2, 0.0)),
            "wheat": (straw, nodes.shade(straw, (0.7, 0.66, 0.6)), (2.2, 0.72, 0.15)),
            "plough": (nodes.mix(own["X"], earth, look["soil"]), nodes.shade(earth, (0.6,) * 3), (1.2, 0.6, 0.55)),
            "greens": (nodes.mix(own["X"], lush, (0.05, 0.12, 0.04)), earth, (0.9, 0.62, 0.4)),
            "hay": (
                nodes.mix(0.6, look["dry_grass"], straw),
                nodes.mix(0.2, look["dry_grass"], straw),
                (0.25, 0.25, 0.05),
            ),
            "orchard": (lush, look["grass"], (0.13, 0.55, 0.0)),
            "garden": (nodes.mix(own["X"], lush, (0.05, 0.12, 0.05)), earth, (0.9, 0.42, 0.5)),
        }
        chosen: list[Any] = list(crops[CROPS[0]])
        for number, name in enumerate(CROPS[1:], 1):
            later = nodes.math("GREATER_THAN", kind, number - 0.5)
            chosen = [nodes.mix(later, old, new) for old, new in zip(chosen, crops[name], strict=True)]
        form = nodes.parts(chosen[2])
        streaks = nodes.noise(nodes.vector(across, along * 0.05, 0), 5, 3, 0.7, "2D") - 0.5
        patches = nodes.noise(self.place, 38, 2, 0.6, "2D") - 0.5
        tufts = nodes.noise(self.place, 0.3, 2, 0.75, "2D") - 0.5
        phase = (across + patches * 1.6 + self.rough * 0.15) * form["X"] * math.tau
        row = nodes.step(-0.2, 0.2, nodes.math("SINE", phase) * 0.5 + form["Y"] - 0.5 + tufts * 1.3 + streaks * 0.9)
        shade = 0.85 + own["Y"] * 0.3 + streaks * 0.55 + patches * 0.6 + tufts * 1.1 + self.rough * 0.5
        color = nodes.shade(nodes.mix(row, chosen[1], chosen[0]), shade)
        return self._matte(color, aside, (tufts * 2 - nodes.math("COSINE", phase)) * form["Z"])

    def _matte(self, color: Socket, tilt: Socket, amount: Socket | float) -> Socket:
        nodes = self.nodes
        normal = nodes.vector_math("MULTIPLY_ADD", tilt, nodes.vector(amount, amount, amount), self.normal)
        return nodes.add("ShaderNodeBsdfDiffuse", {"Color": color, "Normal": nodes.world_normal(normal)})
