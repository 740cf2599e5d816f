"""The operations of the ground's material, as shader nodes."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...core.presentation.ground.inputs import COLORS
from ...core.presentation.ground.operations import Bump, Cells, Function, Gloss, Noise, Ramp, Tilt, Triple
from ..common.nodes import Nodes, Socket, label_of
from ..output.terrain_mesh import MAP_PREFIX

PACKED, PACKED_MAPS = MAP_PREFIX + ".use", ("crop", "ruts", "paving")
"""Three maps share an attribute, since EEVEE allows a material only 15."""
_STRIDE = 0.02
"""Metres over which a pattern's slope is taken."""
_NEARLY_NORTH = (0.02, 1, 0.01)
"""Gives the tangents. No normal of a cliff along the grid is parallel to it."""


@dataclass(frozen=True)
class _Cell:
    nodes: Nodes
    pattern: Cells
    place: Socket
    distance: Socket

    def random(self) -> Socket:
        return self.distance["Color"]

    def centre(self) -> Socket:
        return self.distance["Position"]

    def to_edge(self) -> Socket:
        inputs = {"Vector": self.place, "Scale": 1 / self.pattern.size, "Randomness": self.pattern.randomness}
        return self.nodes.add("ShaderNodeTexVoronoi", inputs, voronoi_dimensions="2D", feature="DISTANCE_TO_EDGE")


class NodeOperations:
    """See `operations.Operations`. The node group gets an input for each of these keys of the look."""

    def __init__(self, nodes: Nodes, keys: Sequence[str]) -> None:
        self._nodes = nodes
        self.look: Mapping[str, Any] = {
            key: nodes.input(label_of(key), "Color" if key in COLORS else "Float") for key in keys
        }
        coordinates = nodes.add("ShaderNodeTexCoord")
        self.place = self.named("place", coordinates["Object"])
        self._normal = normal = self.named("normal", coordinates["Normal"])
        upright = nodes.math("ABSOLUTE", nodes.parts(normal)["Z"])
        self.slope = self.named("slope", nodes.math("ARCCOSINE", upright) * math.degrees(1))
        tangent = nodes.vector_math("NORMALIZE", nodes.vector_math("CROSS_PRODUCT", normal, _NEARLY_NORTH))
        bitangent = nodes.vector_math("CROSS_PRODUCT", normal, tangent)
        self._tangents = self.named("tangent", tangent), self.named("bitangent", bitangent)

    def map(self, name: str) -> Socket:
        if name in PACKED_MAPS:
            return self.axes(self._nodes.attribute(PACKED)["Vector"])[PACKED_MAPS.index(name)]
        return self._nodes.attribute(MAP_PREFIX + name)

    def math(self, function: Function, *values: Any) -> Socket:
        return self._nodes.math(function, *values)

    def ramp(self, ramp: Ramp, value: Any) -> Socket:
        return self._nodes.step(ramp.low, ramp.high, value, ramp.start, ramp.end)

    def less(self, value: Any, limit: Any) -> Socket:
        return self._nodes.math("LESS_THAN", value, limit)

    def vector(self, x: Any, y: Any, z: Any) -> Socket:
        return self._nodes.vector(x, y, z)

    def axes(self, vector: Socket) -> tuple[Socket, Socket, Socket]:
        parts = self._nodes.parts(vector)
        return parts["X"], parts["Y"], parts["Z"]

    def moved(self, place: Any, direction: Any, amount: Any) -> Socket:
        return self._nodes.vector_math("MULTIPLY_ADD", direction, _thrice(amount), place)

    def stretched(self, place: Any, scale: Triple, turn: Triple = (0, 0, 0)) -> Socket:
        if not any(turn):
            return self._nodes.vector_math("MULTIPLY", place, scale)
        return self._nodes.add("ShaderNodeMapping", {"Vector": place, "Rotation": turn, "Scale": scale})

    def mix(self, share: Any, first: Any, second: Any) -> Socket:
        return self._nodes.mix(share, first, second)

    def shade(self, color: Any, factor: Any) -> Socket:
        return self._nodes.shade(color, _thrice(factor))

    def noise(self, pattern: Noise, place: Socket) -> Socket:
        return self._nodes.noise(place, pattern.size, pattern.detail, pattern.roughness, f"{pattern.dimensions}D") - 0.5

    def cells(self, pattern: Cells, place: Socket) -> _Cell:
        form = {"dimensions": "3D", "distance": "CHEBYCHEV"} if pattern.blocks else {"dimensions": "2D"}
        distance = self._nodes.cells(place, pattern.size, pattern.detail, pattern.roughness, **form)
        self._nodes.link(pattern.randomness, distance.output.node.inputs["Randomness"])
        return _Cell(self._nodes, pattern, place, distance)

    def random(self, seed: Any) -> Socket:
        return self._nodes.add("ShaderNodeTexWhiteNoise", {"W": seed}, noise_dimensions="1D")["Color"]

    def wave(self, phase: Any, frequency: Any) -> Socket:
        return self._nodes.math("SINE", phase)

    def layer(self, name: str, color: Any) -> Any:
        return color

    def surface(self, color: Any, *relief: Bump | Tilt, gloss: Gloss | None = None) -> Socket:
        normal = {"Normal": self._bent(relief)} if relief else {}
        if gloss is None:
            return self._nodes.add("ShaderNodeBsdfDiffuse", {"Color": color, **normal})
        inputs = {"Base Color": color, "Roughness": gloss.roughness, "Specular IOR Level": gloss.specular}
        return self._nodes.add("ShaderNodeBsdfPrincipled", inputs | normal)

    def cover(self, under: Socket, share: Any, over: Callable[[], Socket]) -> Socket:
        return self._nodes.mix_shaders(share, under, over())

    def simplified(self, seen: Socket, plain: Callable[[], Socket]) -> Socket:
        return self.cover(seen, self._nodes.add("ShaderNodeLightPath")["Is Diffuse Ray"], plain)

    def group(self, name: str, build: Callable[[], Socket]) -> Socket:
        return self.named(name, self._nodes.nested(f"Landscape Ground {name}", build))

    def named(self, name: str, value: Socket) -> Socket:
        value.label = label_of(name)
        return value

    def _bent(self, relief: Sequence[Bump | Tilt]) -> Socket:
        normal = self._normal
        for part in relief:
            for tilt in self._slopes(part) if isinstance(part, Bump) else [part]:
                normal = self.moved(normal, tilt.direction, tilt.amount)
        return self._nodes.world_normal(normal)

    def _slopes(self, bump: Bump) -> list[Tilt]:
        """A Bump node costs the same, but takes slopes across pixels, which draws the mesh's edges on some drivers."""
        here, gain = bump.pattern(self.place), bump.depth / -_STRIDE
        return [Tilt(way, (bump.pattern(self.moved(self.place, way, _STRIDE)) - here) * gain) for way in self._tangents]


def _thrice(value: Any) -> Any:
    """A plain number for a socket that takes three."""
    return (value,) * 3 if isinstance(value, int | float) else value
