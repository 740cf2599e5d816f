"""One material for all that is built. The attribute `finish` picks the pattern, and `tint` its colour.

Patterns need no UV map: they are laid along and up each face, from the attribute `place`, which is the position from a
point nearby. The true position would be too coarse for that a few kilometres from the origin.
"""

from __future__ import annotations

from ..common.nodes import Nodes, Socket
from .haze import hazy


def shader(nodes: Nodes) -> Socket:
    place, tint = nodes.attribute("place")["Vector"], nodes.attribute("tint")["Color"]
    flat = _on_face(nodes, place)
    wear = nodes.noise(place, 1.7, 4, 0.7)
    streaks = nodes.noise(nodes.vector_math("MULTIPLY", flat, (1, 0.12, 1)), 0.45, 2, 0.6, "2D")
    damp = nodes.step(-0.5, 1.1, nodes.attribute("rise") - wear + 0.5, 0.8, 0)
    color = nodes.shade(tint, nodes.step(0.25, 0.75, wear * 0.65 + streaks * 0.35, 0.68, 1.2))
    color = nodes.mix(damp, color, (0.42, 0.44, 0.32), "MULTIPLY")
    # In the order of the numbers that `finish` holds.
    finishes = (
        _matte(nodes, color),
        _matte(nodes, color, nodes.noise(flat, 0.25, 2, 0.6, "2D"), 0.012),
        _rubble(nodes, flat, color),
        _ashlar(nodes, flat, color),
        _boards(nodes, flat, color, upright=True),
        _boards(nodes, flat, color, upright=False),
        _tiles(nodes, flat, color, wear),
        nodes.add("ShaderNodeBsdfPrincipled", {"Base Color": tint, "Roughness": 0.06, "Specular IOR Level": 0.8}),
    )
    finish, surface = nodes.attribute("finish"), finishes[0]
    for number, other in enumerate(finishes[1:]):
        chosen = nodes.math("GREATER_THAN", finish, number + 0.5)
        surface = nodes.mix_shaders(chosen, surface, other)
    return hazy(nodes, surface)


def _on_face(nodes: Nodes, place: Socket) -> Socket:
    """Metres along a face on the level, and up it."""
    normal = {"Vector": nodes.add("ShaderNodeNewGeometry")["True Normal"]}
    own = nodes.add("ShaderNodeVectorTransform", normal, vector_type="NORMAL", convert_to="OBJECT")
    level = nodes.math("GREATER_THAN", nodes.math("ABSOLUTE", nodes.parts(own)["Z"]), 0.96)
    along = nodes.vector_math("NORMALIZE", nodes.vector_math("CROSS_PRODUCT", nodes.vector(0, level, 1 - level), own))
    up = nodes.vector_math("CROSS_PRODUCT", own, along)
    return nodes.vector(nodes.vector_math("DOT_PRODUCT", place, along), nodes.vector_math("DOT_PRODUCT", place, up), 0)


def _matte(nodes: Nodes, color: Socket, height: Socket | None = None, depth: float = 0.0) -> Socket:
    inputs = {"Color": color}
    if height:
        inputs["Normal"] = nodes.bump(height, depth)
    return nodes.add("ShaderNodeBsdfDiffuse", inputs)


def _random(nodes: Nodes, first: Socket, second: Socket | float = 0.0) -> Socket:
    """From 0 to 1, the same for the same two numbers."""
    return nodes.add("ShaderNodeTexWhiteNoise", {"Vector": nodes.vector(first, second, 0)}, noise_dimensions="2D")


def _joint(nodes: Nodes, position: Socket, width: float) -> Socket:
    """0 at whole numbers, and 1 from `width` away."""
    return nodes.step(0, width, nodes.math("PINGPONG", position, 0.5))


def _stones(nodes: Nodes, color: Socket, own: Socket, face: Socket, mortar: float) -> Socket:
    """`own` is each stone's random number, and `face` is 0 in the joints."""
    hue = nodes.mix(nodes.math("FRACT", own * 17), (1.1, 0.98, 0.84), (0.93, 1.0, 1.08))
    stone = nodes.shade(nodes.shade(color, hue), 0.62 + own * 0.75)
    return _matte(nodes, nodes.mix(face, nodes.shade(color, (mortar,) * 3), stone), face, 0.02)


def _rubble(nodes: Nodes, flat: Socket, color: Socket) -> Socket:
    inputs = {"Vector": nodes.vector_math("MULTIPLY", flat, (2.5, 5.2, 1)), "Scale": 1.0, "Randomness": 0.85}
    cells = nodes.add("ShaderNodeTexVoronoi", inputs, voronoi_dimensions="2D")
    edges = nodes.add("ShaderNodeTexVoronoi", inputs, voronoi_dimensions="2D", feature="DISTANCE_TO_EDGE")
    return _stones(nodes, color, nodes.parts(cells["Color"]), nodes.step(0.01, 0.11, edges), 0.55)


def _ashlar(nodes: Nodes, flat: Socket, color: Socket) -> Socket:
    parts = nodes.parts(flat)
    up = parts["Y"] / 0.36
    course = nodes.math("FLOOR", up)
    along = parts["X"] * (1.1 + _random(nodes, course) * 0.9) + course * 0.37
    face = _joint(nodes, up, 0.07) * _joint(nodes, along, 0.035)
    return _stones(nodes, color, 0.2 + _random(nodes, nodes.math("FLOOR", along), course) * 0.6, face, 0.5)


def _boards(nodes: Nodes, flat: Socket, color: Socket, *, upright: bool) -> Socket:
    parts = nodes.parts(flat)
    across, along = (parts["X"] / 0.19, parts["Y"]) if upright else (parts["Y"] / 0.23, parts["X"])
    own = _random(nodes, nodes.math("FLOOR", across))
    grain = nodes.noise(nodes.vector(across * 5, along * 0.7 + own * 30, 0), 1, 2, 0.6, "2D")
    face = _joint(nodes, across, 0.1 if upright else 0.22)
    shade = (0.55 + own * (0.35 if upright else 0.6) + grain * 0.5) * (0.3 + face * 0.7)
    return _matte(nodes, nodes.shade(color, shade), face, 0.015)


def _tiles(nodes: Nodes, flat: Socket, color: Socket, wear: Socket) -> Socket:
    """Courses are part of the mesh, each slid along by its own amount, so only the joints between tiles are drawn."""
    along = nodes.parts(flat)["X"] / 0.26
    own, face = _random(nodes, nodes.math("FLOOR", along)), _joint(nodes, along, 0.09)
    color = nodes.shade(color, (0.72 + own * 0.56) * (0.45 + face * 0.55))
    color = nodes.mix(nodes.step(0.52, 0.75, wear + own * 0.08, 0, 0.6), color, (0.075, 0.078, 0.045))
    return nodes.add("ShaderNodeBsdfPrincipled", {"Base Color": color, "Roughness": 0.7, "Specular IOR Level": 0.12})
