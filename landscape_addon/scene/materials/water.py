"""Water, from its mesh's attributes `depth` (metres) and `foam` (0 to 1)."""

from __future__ import annotations

from ..nodes import Nodes, Socket
from .haze import hazy


def shader(nodes: Nodes) -> Socket:
    place = nodes.add("ShaderNodeTexCoord")["Object"]
    depth, churn = nodes.attribute("depth"), nodes.attribute("foam")
    ripples = nodes.noise(place, 2.2, 3, 0.6, "2D")
    breeze = nodes.noise(place, 140, 4, 0.6, "2D")

    murk = 1 - nodes.math("EXPONENT", depth * -0.14)
    color = nodes.mix(nodes.step(0.0, 0.45, murk), (0.018, 0.04, 0.032), (0.012, 0.105, 0.105))
    color = nodes.mix(nodes.step(0.4, 1.0, murk), color, (0.004, 0.022, 0.042))
    foam = nodes.step(0.95, 1.3, churn * 0.62 + ripples + nodes.noise(place, 11, 1, dimensions="2D") * 0.35)
    swell = nodes.step(0.35, 0.7, breeze, 0.12, 0.45) + churn
    surface = nodes.add(
        "ShaderNodeBsdfPrincipled",
        {
            "Base Color": nodes.mix(foam, color, (0.75, 0.78, 0.78)),
            "Roughness": nodes.step(0.35, 0.7, breeze, 0.05, 0.16) + foam * 0.5,
            "IOR": 1.33,
            "Normal": nodes.add("ShaderNodeBump", {"Height": ripples, "Distance": 0.3, "Strength": swell}),
        },
    )
    # The shallows show the bed, less so at a glancing angle, where the sky's reflection takes over.
    glancing = nodes.add("ShaderNodeFresnel", {"IOR": 1.33})
    clear = nodes.math("EXPONENT", depth * -1.1) * (1 - glancing) * (1 - foam)
    bed = nodes.add("ShaderNodeBsdfTransparent", {"Color": (0.85, 0.93, 0.9)})
    return nodes.add("ShaderNodeMixShader", {0: clear, 1: hazy(nodes, surface), 2: bed})
