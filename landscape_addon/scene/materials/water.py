"""Water on the ground, water in the air, and mist. All three move with the frame, by a driver that needs no add-on.

On the ground it reads the attributes `depth` (metres), `current` (m/s), and from 0 to 1 `foam`, `disturbance` and
`clear` (not there), and `run` (across the stream, and seconds down it). The sea and lakes have only the first.
"""

from __future__ import annotations

from collections.abc import Callable

from ..common.nodes import Nodes, Socket
from .haze import hazy

_PERIOD = 1.1
"""Seconds for which a pattern is carried along before it gives way to a fresh one."""
_STRIDE = 0.03
"""Metres over which a ripple's slope is taken."""
_WHITE = (0.7, 0.73, 0.74)


def shader(nodes: Nodes) -> Socket:
    water = _Water(nodes)
    # Cycles bends the view of the bed. EEVEE could do that only with ray tracing on, so it looks straight through.
    bent = nodes.add(
        "ShaderNodeBsdfRefraction", {"Color": water.tint, "IOR": 1.33, "Normal": water.normal}, distribution="GGX"
    )
    bent.output.node.inputs["Roughness"].default_value = 0
    path = nodes.add("ShaderNodeLightPath")
    indirect = nodes.math("MAXIMUM", path["Is Shadow Ray"], path["Is Diffuse Ray"])
    traced = nodes.mix_shaders(indirect, water.surface(bent), water.shadow())
    nodes.add(
        "ShaderNodeOutputMaterial",
        {"Surface": nodes.mix_shaders(water.clear, traced, _nothing(nodes))},
        target="CYCLES",
    )
    return nodes.mix_shaders(water.clear, water.surface(_nothing(nodes, water.tint)), _nothing(nodes))


class _Water:
    def __init__(self, nodes: Nodes) -> None:
        self.nodes, self.time = nodes, _seconds(nodes)
        self.place = nodes.add("ShaderNodeTexCoord")["Object"]
        self.depth = nodes.math("MAXIMUM", nodes.attribute("depth"), 0)
        self.churn, self.rough, self.clear = (nodes.attribute(name) for name in ("foam", "disturbance", "clear"))
        self.breeze = nodes.step(0.36, 0.66, nodes.noise(self._moved((0.6, 0.25, 0)), 170, 4, 0.62, "2D"))
        # Ripples too far off to be seen only blur what the water mirrors.
        self.far = 1 - nodes.math("EXPONENT", nodes.add("ShaderNodeCameraData")["View Distance"] / -240)
        self.phases = self._phases()
        self.tint = nodes.vector(*(nodes.math("EXPONENT", self.depth * -rate) for rate in (0.58, 0.37, 0.5)))
        self.normal = nodes.nested("Landscape Water Ripples", self._ripples)
        self.froth = nodes.nested("Landscape Water Froth", self._froth)
        self.foam = nodes.nested("Landscape Water Foam", self._foam)

    def _moved(self, velocity: tuple[float, float, float]) -> Socket:
        return self.nodes.vector_math("MULTIPLY_ADD", self.time, velocity, self.place)

    def _phases(self) -> list[tuple[Socket, Socket]]:
        """Two copies of the place, each carried by the current for a while, and their weights (Vlachos 2010)."""
        nodes = self.nodes
        current = nodes.vector_math("ADD", nodes.attribute("current")["Vector"], (0.1, 0.04, 0))
        clock = self.time / _PERIOD + nodes.noise(self.place, 3, 0, dimensions="2D") * 1.5
        upright = nodes.vector_math("MULTIPLY", self.place, (1, 1, 0.3))
        phases = []
        for half in 0.0, 0.5:
            age = nodes.math("FRACT", clock + half)
            fresh = nodes.vector_math("MULTIPLY_ADD", nodes.math("FLOOR", clock + half) + half, (3.1, 7.7, 0), upright)
            carried = nodes.vector_math("MULTIPLY_ADD", current, (0.5 - age) * _PERIOD, fresh)
            phases.append((carried, nodes.math("SINE", age * 3.1416)))
        return phases

    def _carried(self, pattern: Callable[[Socket], Socket]) -> Socket:
        """The weights' squares add up to 1, so a pattern around 0 keeps its contrast."""
        first, second = (pattern(place) * weight for place, weight in self.phases)
        return first + second

    def _ripples(self) -> Socket:
        """Slopes are taken over metres. A Bump node takes them over pixels, which draws the mesh's edges in EEVEE."""
        nodes = self.nodes
        fine = (0.12 + self.breeze * 0.12 + self.rough * 0.5) * (1 - self.far * 0.9)
        swell = (
            nodes.step(0.6, 12, self.depth, 0, 0.35 + self.breeze * 0.7) + nodes.step(0.8, 3, self.depth) * self.rough
        )
        crests = nodes.vector_math("MULTIPLY", self._moved((1.3, 0.5, 0)), (1, 0.45, 1))

        def height(east: float, north: float) -> Socket:
            def small(place: Socket) -> Socket:
                return nodes.noise(nodes.vector_math("ADD", place, (east, north, 0)), 2.6, 4, 0.56, "2D") - 0.5

            large = nodes.noise(nodes.vector_math("ADD", crests, (east, 0.45 * north, 0)), 7, 2, 0.5, "2D")
            return self._carried(small) * fine + large * swell * (1 - self.far * 0.6)

        here = height(0, 0)
        slopes = nodes.vector(here - height(_STRIDE, 0), here - height(0, _STRIDE), 0)
        normal = nodes.vector_math(
            "MULTIPLY_ADD", slopes, (1 / _STRIDE,) * 3, nodes.add("ShaderNodeTexCoord")["Normal"]
        )
        return nodes.world_normal(normal)

    def _froth(self) -> Socket:
        """Around 0. Clouds of it drift on level water, and down a slope it is drawn out in streaks."""
        nodes = self.nodes
        clouds = self._carried(lambda place: nodes.noise(place, 2.4, 5, 0.76, "2D") - 0.5)
        run = nodes.parts(nodes.attribute("run")["Vector"])
        streaks = nodes.noise(nodes.vector(run["X"] * 3.2, (run["Y"] - self.time) * 0.7, 0), 1, 4, 0.72, "2D") - 0.5
        up = nodes.math("ABSOLUTE", nodes.parts(nodes.add("ShaderNodeTexCoord")["Normal"])["Z"])
        steep = nodes.step(0.82, 0.97, up, 1, 0)
        return clouds * (1.6 - steep * 0.6) + streaks * steep * 2.2

    def _foam(self) -> Socket:
        """Lace where there is little, and a blanket with dark holes where there is much."""
        nodes = self.nodes
        lace = 0.11 - nodes.math("ABSOLUTE", self._carried(lambda place: nodes.noise(place, 0.6, 2, 0.6, "2D") - 0.5))
        cover = nodes.step(0.36, 0.95, self.churn + self.froth + lace * 1.1)
        return cover * nodes.step(0.02, 0.2, self.churn) * nodes.step(0, 0.04, self.depth)

    def surface(self, bed: Socket) -> Socket:
        nodes = self.nodes
        murk = 1 - nodes.math("EXPONENT", self.depth * -0.3)
        color = nodes.mix(nodes.step(2, 9, self.depth), (0.015, 0.033, 0.02), (0.007, 0.026, 0.03))
        color = nodes.mix(nodes.step(6, 38, self.depth), color, (0.003, 0.013, 0.028))
        # Bubbles light the water up from inside.
        color = nodes.mix(nodes.step(0.1, 0.9, self.churn), nodes.shade(color, murk), (0.045, 0.1, 0.085))
        body = nodes.add("ShaderNodeAddShader", {0: bed, 1: nodes.add("ShaderNodeBsdfDiffuse", {"Color": color})})
        blur = 0.03 + self.far * (0.1 + self.breeze * 0.13 + self.rough * 0.15)
        mirror = nodes.add("ShaderNodeBsdfAnisotropic", {"Color": (1, 1, 1), "Roughness": blur, "Normal": self.normal})
        facing = nodes.add("ShaderNodeLayerWeight", {"Blend": 0.5, "Normal": self.normal})["Facing"]
        shine = (0.025 + nodes.math("POWER", facing, 5) * (0.9 - blur * 1.6)) * nodes.step(0, 0.03, self.depth)
        white = nodes.mix(nodes.step(0.45, 1.3, self.churn + self.froth * 1.2), (0.2, 0.27, 0.28), _WHITE)
        froth = nodes.add("ShaderNodeBsdfDiffuse", {"Color": white, "Normal": self.normal})
        return hazy(nodes, nodes.mix_shaders(self.foam, nodes.mix_shaders(shine, body, mirror), froth))

    def shadow(self) -> Socket:
        """Light reaches the bed unbent, in a net of bright lines as if ripples had gathered it."""
        nodes = self.nodes
        net = nodes.math("ABSOLUTE", nodes.noise(self.phases[0][0], 0.45, 1, dimensions="2D") - 0.5)
        gathered = nodes.step(0, 0.1, net, 0.2, -0.25) * self.phases[0][1] * nodes.step(0, 0.3, self.depth)
        return _nothing(nodes, nodes.shade(self.tint, (0.85 + gathered) * (1 - self.churn * 0.6)))


def fall(nodes: Nodes) -> Socket:
    """Clots and streaks that ride on the time of flight, and so stretch as they drop."""
    flight, density = nodes.parts(nodes.attribute("flight")["Vector"]), nodes.attribute("thickness")
    born = flight["Y"] - _seconds(nodes)
    clots = nodes.noise(nodes.vector(flight["X"] * 0.8, born * 3.2, flight["Z"]), 1, 3, 0.65) - 0.5
    streaks = nodes.noise(nodes.vector(flight["X"] * 5.5, born * 2.6, flight["Z"]), 1, 3, 0.75) - 0.5
    pattern = clots * 1.25 + streaks * 1.15
    cover = nodes.step(0.42, 0.95, density + pattern) * nodes.step(0.0, 0.25, density)
    aerated = nodes.step(0.2, 0.8, nodes.attribute("foam") + pattern)
    glass = nodes.add("ShaderNodeBsdfPrincipled", {"Base Color": (0.07, 0.15, 0.13), "Roughness": 0.12, "IOR": 1.33})
    white = _scattering(nodes, nodes.mix(nodes.step(-0.28, 0.22, pattern), (0.3, 0.39, 0.43), _WHITE))
    return nodes.mix_shaders(cover, _nothing(nodes), hazy(nodes, nodes.mix_shaders(aerated, glass, white)))


def mist(nodes: Nodes) -> Socket:
    """Balls that thin to nothing at their outline and at the water, with wisps that rise through them."""
    place = nodes.add("ShaderNodeTexCoord")["Object"]
    rising = nodes.vector_math(
        "MULTIPLY_ADD", _seconds(nodes), (0, 0, -0.35), nodes.vector_math("DIVIDE", place, nodes.attribute("size"))
    )
    wisps = nodes.step(0.25, 0.75, nodes.noise(rising, 0.8, 3, 0.6), 0.25, 1)
    through = nodes.math("POWER", 1 - nodes.add("ShaderNodeLayerWeight", {"Blend": 0.5})["Facing"], 4)
    cover = (
        through
        * wisps
        * nodes.attribute("thickness")
        * nodes.step(0, 0.4, nodes.attribute("above") / nodes.attribute("size"))
    )
    seen = nodes.add("ShaderNodeLightPath")["Is Camera Ray"] * (1 - nodes.add("ShaderNodeNewGeometry")["Backfacing"])
    return nodes.mix_shaders(cover * seen * 0.6, _nothing(nodes), hazy(nodes, _scattering(nodes, _WHITE)))


def _scattering(nodes: Nodes, color: Socket | tuple[float, float, float]) -> Socket:
    """Drops throw light every way, so they are lit from above and from behind, however their sheet is turned."""
    normal = nodes.add("ShaderNodeNewGeometry")["Normal"]
    lobes = []
    for kind, up, share in ("ShaderNodeBsdfDiffuse", 0.9, 0.9), ("ShaderNodeBsdfTranslucent", -0.9, 0.45):
        bent = nodes.vector_math("NORMALIZE", nodes.vector_math("ADD", normal, (0, 0, up)))
        lobes.append(nodes.add(kind, {"Color": nodes.shade(color, (share,) * 3), "Normal": bent}))
    return nodes.add("ShaderNodeAddShader", dict(enumerate(lobes)))


def _nothing(nodes: Nodes, color: Socket | tuple[float, float, float] = (1, 1, 1)) -> Socket:
    return nodes.add("ShaderNodeBsdfTransparent", {"Color": color})


def _seconds(nodes: Nodes) -> Socket:
    """Blender works out so simple an expression itself, even where scripts may not run."""
    value = nodes.add("ShaderNodeValue", name="Seconds", label="Seconds")
    driver = value.output.driver_add("default_value").driver
    for name in "fps", "fps_base":
        variable = driver.variables.new()
        variable.name, variable.type = name, "CONTEXT_PROP"
        variable.targets[0].context_property, variable.targets[0].data_path = "ACTIVE_SCENE", f"render.{name}"
    driver.expression = "frame * fps_base / fps"
    return value
