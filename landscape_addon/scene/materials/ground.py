"""The ground: rock with strata, scree, soil, grass, sand, snow and wet banks, placed by slope, height and the maps.

All sizes are metres in the terrain's own space, so the look holds when the object is moved, turned or scaled.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from ...core.formats.color_maps import COLOR_MAPS
from ..common.nodes import Nodes, Socket, group_nodes, label_of, shader_group
from ..output.terrain_mesh import MAP_PREFIX
from .haze import hazy

_TAG = "landscape_ground"
_COLORS = ("rock", "dark_rock", "scree", "soil", "grass", "dry_grass", "sand")
_NUMBERS = ("vegetation", "rock_slope", "strata", "sandiness", "snow_line", "grass_line", "sea_level", "relief")
_STRIDE = 0.02
"""Metres over which a pattern's slope is taken."""
_SNOW = (0.84, 0.86, 0.9)
INPUTS = (*_COLORS, *_NUMBERS)
"""The keys of a world's look that the node group takes."""
PICTURE, USE_PICTURE = "Picture", "Use Picture"


def shader(nodes: Nodes) -> Socket:
    group = shader_group("Landscape Ground", _TAG, lambda inner: _Ground(inner).surface())
    return hazy(nodes, nodes.add("ShaderNodeGroup", node_tree=group, width=200))


def nodes_in(tree: Any) -> list[Any]:
    return group_nodes(tree, _TAG)


def set_inputs(tree: Any, values: Mapping[str, Any]) -> None:
    for node in nodes_in(tree):
        for key, value in values.items():
            if label_of(key) in node.inputs:
                node.inputs[label_of(key)].default_value = (*value, 1) if key in _COLORS else value


class _Ground:
    """What the layers share, and a method for each.

    Cycles skips a shader whose share of a mix is 0. So rock, loose ground and bounced light each have their own, and
    a sample pays only for the noises that it shows.
    """

    def __init__(self, nodes: Nodes) -> None:
        self.nodes = nodes
        self.look = {key: nodes.input(label_of(key), "Color" if key in _COLORS else "Float") for key in INPUTS}
        names = ("convexity", "flow", "sediment", "scree", "wet", "water", "forest", "snowless")
        self.map = {name: nodes.attribute(MAP_PREFIX + name) for name in names}
        coordinates = nodes.add("ShaderNodeTexCoord")
        self.place, self.normal = coordinates["Object"], coordinates["Normal"]
        self.height = nodes.parts(self.place)["Z"]
        self.slope = nodes.math("ARCCOSINE", nodes.math("ABSOLUTE", nodes.parts(self.normal)["Z"])) * 57.296
        east = nodes.vector_math("NORMALIZE", nodes.vector_math("CROSS_PRODUCT", self.normal, (0.02, 1, 0.01)))
        self.tangents = east, nodes.vector_math("CROSS_PRODUCT", self.normal, east)
        self.broad = nodes.noise(self.place, 520, 4, 0.62, "2D") - 0.5
        self.patchy = nodes.noise(self.place, 34, 5, 0.74) - 0.5
        self.clumps = nodes.noise(self.place, 4.5, 3, 0.7, "2D") - 0.5
        self.grain = nodes.noise(self.place, 0.8, 6, 0.88, "2D") - 0.5
        self.steepness = self.slope + self.patchy * 42 + self.grain * 4 + self.map["convexity"] * 7
        self.alpine = nodes.step(-0.12, 0.1, self.above("grass_line"))
        self.loose = nodes.step(0.0, 2.0, self.map["scree"])
        self.soaked = 1 - nodes.step(0.6, 1.0, self.map["wet"]) * 0.45
        for key, value in {**vars(self), "east": east, "north": self.tangents[1]}.items():
            if isinstance(value, Socket):
                value.label = label_of(key)
        self.sand = self.layer("Sandy", self.sandy)

    def layer(self, name: str, build: Callable[[], Socket]) -> Socket:
        """A part in a node group of its own."""
        made = self.nodes.nested(f"Landscape Ground {name}", build)
        made.label = name
        return made

    def surface(self) -> Socket:
        nodes, snowy = self.nodes, self.layer("Snowy", self.snowy)
        bare = nodes.step(-2, 2, self.steepness - self.look["rock_slope"] + self.alpine * 7 - self.loose * 7)
        washed = nodes.step(0.66, 0.8, self.map["wet"] * (1 + self.patchy * 1.1 + self.grain * 0.6))
        washed *= nodes.step(0.2, 0.5, self.sand, 1, 0) * (1 - snowy)
        soft = nodes.mix_shaders(
            washed, self.layer("Cover", lambda: self.cover(snowy)), self.layer("Shingle", self.shingle)
        )
        seen = nodes.mix_shaders(bare * (1 - snowy), soft, self.layer("Rock", self.rock))
        bounced = nodes.add("ShaderNodeLightPath")["Is Diffuse Ray"]
        return self.pictured(nodes.mix_shaders(bounced, seen, self.layer("Plain", self.plain)))

    def pictured(self, ground: Socket) -> Socket:
        """The world's colour picture where it has one, with some grain for close views, and elsewhere `ground`."""
        nodes = self.nodes
        on_mesh = nodes.vector(*(nodes.attribute(MAP_PREFIX + name) for name in COLOR_MAPS))
        flat = nodes.mix(nodes.input(USE_PICTURE, "Float", 0.0), on_mesh, nodes.input(PICTURE, "Color"))
        red, green, blue = (nodes.parts(flat)[axis] for axis in "XYZ")
        grit = nodes.cells(self.place, 0.11, 0, 0.5, "2D")
        stone = nodes.math("LESS_THAN", grit, nodes.parts(grit["Color"])["X"] * 0.6 - 0.2 + self.grain * 1.5)
        shade = 1 + self.grain * 1.8 + self.clumps * 0.4 + stone * (nodes.parts(grit["Color"])["Y"] - 0.55)
        lumps = self.relief(lambda place: nodes.noise(place, 0.7, 3, 0.65, "2D"), 0.22)
        picture = nodes.add(
            "ShaderNodeBsdfDiffuse", {"Color": nodes.shade(flat, shade * self.soaked), "Normal": self.tilted(lumps)}
        )
        return nodes.mix_shaders(nodes.step(0.0, 0.003, red + green + blue), ground, picture)

    def plain(self) -> Socket:
        """The layers' mean colours, without noise."""
        nodes, look = self.nodes, self.look
        color = nodes.mix(look["vegetation"], nodes.mix(look["sandiness"], look["soil"], look["sand"]), look["grass"])
        rock = nodes.mix(0.5, look["rock"], look["dark_rock"])
        color = nodes.mix(nodes.step(-8, 8, self.slope - look["rock_slope"]), color, rock)
        snowy = nodes.math("GREATER_THAN", self.height, look["snow_line"]) * nodes.step(40, 55, self.slope, 0.8, 0)
        return nodes.add("ShaderNodeBsdfDiffuse", {"Color": nodes.mix(snowy, color, _SNOW)})

    def cover(self, snowy: Socket) -> Socket:
        """All that lies on the rock."""
        nodes, look = self.nodes, self.look
        sandy, stony, wet = self.sand, self.layer("Stony", self.stony), self.map["wet"]
        wet = nodes.step(0.3, 0.75, wet * (1 + self.patchy * 1.6 + self.grain * 0.7))
        scree = self.scree()
        soil = nodes.shade(look["soil"], 1 + self.patchy * 0.9 + self.grain * 1.1 + self.broad * 0.4)
        color = nodes.mix(stony, nodes.mix(self.green(), soil, self.layer("Grass", self.grass)), scree)
        color = nodes.mix(wet, color, nodes.mix(0.55, scree, soil))
        color = nodes.mix(
            sandy, color, nodes.shade(look["sand"], 1 + self.broad * 0.6 + self.patchy * 0.25 + self.grain * 0.3)
        )
        color = nodes.mix(snowy, nodes.shade(color, self.soaked), _SNOW)
        lumps = self.relief(
            lambda place: nodes.noise(place, 7, 7, 0.58, "2D"), 1.3 * (1 - sandy * 0.9) * (1 - snowy * 0.8)
        )
        pebbles = self.relief(self.stones, nodes.math("MAXIMUM", stony, wet) * (1 - sandy) * (1 - snowy) * -0.38)
        inputs = {
            "Base Color": color,
            "Roughness": 0.9 - wet * 0.35,
            "Specular IOR Level": wet * 0.15,
            "Normal": self.tilted(lumps, pebbles, self.ripples(sandy * (1 - snowy))),
        }
        return nodes.add("ShaderNodeBsdfPrincipled", inputs)

    def shingle(self) -> Socket:
        """Cobbles in beds and on banks, with gravel between. Each is shaded as a dome round its cell's heart."""
        nodes, look = self.nodes, self.look
        place = nodes.vector_math("MULTIPLY_ADD", self.grain, (0.12, 0.07, 0), self.place)
        large, small = (nodes.cells(place, size, 0, 0.5, "2D") for size in (0.42, 0.13))
        on_large = nodes.math("LESS_THAN", large, nodes.parts(large["Color"])["Y"] * 0.5 + self.patchy * 0.5)
        own = nodes.parts(nodes.mix(on_large, small["Color"], large["Color"]))
        color = nodes.mix(own["X"], look["dark_rock"], nodes.mix(own["Z"], look["rock"], look["scree"]))
        color = nodes.mix(nodes.step(0.22, 0.5, small) * (1 - on_large), color, nodes.shade(look["soil"], (0.4,) * 3))
        heart = nodes.mix(on_large, small["Position"], large["Position"])
        outward = nodes.parts(nodes.vector_math("SUBTRACT", place, heart))
        dome = nodes.vector(outward["X"], outward["Y"], 0)
        normal = self.tilted(
            [nodes.vector_math("DOT_PRODUCT", dome, way) * (9 - on_large * 4) for way in self.tangents]
        )
        return nodes.add("ShaderNodeBsdfDiffuse", {"Color": nodes.shade(color, self.soaked * 1.25), "Normal": normal})

    def rock(self) -> Socket:
        """In beds, stained by water and lichen."""
        nodes, look = self.nodes, self.look
        facets = self.facets(self.place)
        bed = self.height / look["relief"] + self.broad * 0.035 + self.patchy * 0.004
        bands = (nodes.noise(bed, 0.09, 5, 0.75, "1D") - 0.5) * look["strata"] * 2.4
        weathering = (facets - 0.4) * 1.3 + self.patchy * 1.1 + (nodes.parts(facets["Color"])["X"] - 0.5) * 0.4
        tone = bands + weathering * (1.1 - look["strata"] * 0.65) + self.map["convexity"] * 0.12
        color = nodes.mix(nodes.step(-0.42, 0.5, tone), look["dark_rock"], look["rock"])
        color = nodes.mix(nodes.step(0.0, 0.3, self.broad - self.patchy * 0.6, 0, 0.35), color, look["soil"])
        stains = nodes.noise(nodes.vector_math("MULTIPLY", self.place, (1, 1, 0.4)), 5, 7, 0.85)
        color = nodes.shade(color, nodes.step(0.36, 0.62, stains, 0.5, 1.25) * self.soaked * self.soaked)
        blocks = self.relief(self.facets, 72 - look["strata"] * 30)
        normal = self.tilted(blocks, self.relief(lambda place: nodes.noise(place, 3, 6, 0.6), 1.2))
        return nodes.add("ShaderNodeBsdfDiffuse", {"Color": color, "Normal": normal})

    def facets(self, place: Socket) -> Socket:
        """Angular blocks from 110 m down to a metre, taller than wide and leaning, as joints do."""
        joints = {"Vector": place, "Rotation": (0.35, 0.3, 0.6), "Scale": (1, 1, 0.65)}
        return self.nodes.cells(self.nodes.add("ShaderNodeMapping", joints), 110, 4, 0.3, distance="CHEBYCHEV")

    def stones(self, place: Socket) -> Socket:
        return self.nodes.cells(place, 0.5, 1, 0.55, "2D")

    def ripples(self, sandy: Socket) -> list[Socket]:
        """The slopes of wind ripples, which wander, and fade on the slip faces of dunes."""
        downwind = self.nodes.vector_math("DOT_PRODUCT", self.place, (8.0, 3.0, 0.0))
        wave = self.nodes.math("SINE", downwind + self.clumps * 9 + self.patchy * 25)
        slope = wave * sandy * self.nodes.step(14, 28, self.slope, 0.3, 0)
        return [slope, slope * 0.4]

    def relief(self, pattern: Callable[[Socket], Socket], metres: Socket | float) -> list[Socket]:
        """The slope along each tangent of a pattern that is so many metres deep.

        A Bump node costs the same, but takes its slopes across pixels, which draws the mesh's edges on some drivers.
        """
        beside = (self.nodes.vector_math("MULTIPLY_ADD", way, (_STRIDE,) * 3, self.place) for way in self.tangents)
        here, gain = pattern(self.place), metres / -_STRIDE
        return [(pattern(place) - here) * gain for place in beside]

    def tilted(self, *reliefs: list[Socket]) -> Socket:
        nodes, normal = self.nodes, self.normal
        for way, slopes in zip(self.tangents, zip(*reliefs, strict=True), strict=True):
            normal = nodes.vector_math("MULTIPLY_ADD", way, sum(slopes[1:], slopes[0]), normal)
        return nodes.world_normal(normal)

    def above(self, line: str) -> Socket:
        """How far above a ragged height line, as a share of the relief."""
        return (self.height - self.look[line]) / self.look["relief"] + self.broad * 0.3 + self.patchy * 0.16

    def green(self) -> Socket:
        moisture = self.map["flow"] * 0.3 - self.map["convexity"] * 0.12 + self.map["wet"] * 0.5
        luck = self.patchy * 1.2 + self.grain * 0.7 + self.broad * 0.6 + moisture
        cover = self.nodes.step(0.44, 0.62, self.look["vegetation"] + luck - self.slope * 0.003)
        return cover * self.nodes.step(0.0, 0.1, self.look["vegetation"])

    def grass(self) -> Socket:
        """Drier on crests and high up, with darker tussocks, and shaded litter under trees."""
        nodes, look = self.nodes, self.look
        dry = self.broad * 2.0 + self.patchy * 2.4 + self.grain * 0.7 + self.alpine * 0.6
        dry += self.map["convexity"] * 0.3 - self.map["flow"] * 0.5 - self.map["wet"] * 0.6
        color = nodes.mix(nodes.step(-0.6, 0.6, dry), look["grass"], look["dry_grass"])
        tussocks = nodes.step(0.02, 0.18, self.clumps - self.patchy * 0.5)
        color = nodes.mix(tussocks * 0.7, color, nodes.shade(look["grass"], (0.55, 0.62, 0.6)))
        floor = nodes.shade(nodes.mix(0.4, look["grass"], look["soil"]), (0.55, 0.55, 0.55))
        return nodes.shade(nodes.mix(nodes.step(0.2, 0.9, self.map["forest"]), color, floor), 1 + self.grain * 2.2)

    def scree(self) -> Socket:
        """Stones of many shades with dark gaps between, darker where water runs."""
        nodes, stones = self.nodes, self.stones(self.place)
        shade = nodes.step(0.25, 0.55, stones, 1, 0.2) * (0.35 + nodes.parts(stones["Color"])["X"] * 0.7)
        return nodes.shade(
            self.look["scree"], shade * (1 + self.grain * 2 + self.clumps * 1.8 + self.patchy - self.map["flow"] * 0.5)
        )

    def stony(self) -> Socket:
        """Below cliffs, where thermal erosion left debris, in steep gullies, and above the grass."""
        nodes = self.nodes
        apron = nodes.step(-6, 1, self.steepness - self.look["rock_slope"]) * 0.6
        gully = nodes.step(0.3, 0.65, self.map["flow"]) * nodes.step(14, 32, self.slope) * 0.55
        amount = apron + gully + self.loose * nodes.step(15, 32, self.slope, 0.2, 0.62) + self.alpine * 0.9
        return nodes.step(0.52, 0.64, amount + self.patchy * 1.1 + self.grain * 0.7 - self.clumps * 0.7)

    def sandy(self) -> Socket:
        """Beaches, and in dry country the places where sediment gathers."""
        nodes, look = self.nodes, self.look
        over_sea = (self.height - look["sea_level"]) / look["relief"] + self.patchy * 0.012 + self.broad * 0.03
        drift = look["sandiness"] * (1 + nodes.step(0.2, 3.0, self.map["sediment"])) + (self.patchy + self.broad) * 0.5
        return nodes.math(
            "MAXIMUM", nodes.step(0.002, 0.009, over_sea + self.slope * 0.0001, 1, 0), nodes.step(0.45, 0.75, drift)
        )

    def snowy(self) -> Socket:
        """Snow lingers in hollows and slides off cliffs."""
        nodes = self.nodes
        lying = self.above("snow_line") - self.map["convexity"] * 0.14
        holds = nodes.step(45, 50, self.steepness - nodes.step(0, 0.3, lying) * 12, 1, 0)
        return nodes.step(-0.008, 0.012, lying) * holds * (1 - self.map["snowless"]) * (1 - self.map["water"])
