"""Leaves that turn with the season of the object that shows them, as `core/trees/seasons.py` turns them for exports."""

from __future__ import annotations

from typing import Any

from ...core.model.trees import LeafColors
from ...core.trees.parts import LUMINANCE
from ...core.trees.seasons import PALETTES, palette_of
from ..common.nodes import Nodes, Socket, shader_group
from .object_inputs import set_input

SEASON = "landscape_season"
"""The property of an instancer that holds how far it is spring, and how far autumn, each from 0 to 1."""
_TAG, _TONES = "landscape_turning_leaves", ("Dark", "Middle", "Light")


def has_season(found: Any, season: str) -> bool:
    return list(found.get(SEASON, (0.0, 0.0))) == [season == name for name in PALETTES]


def set_season(found: Any, season: str) -> None:
    if not has_season(found, season):
        set_input(found, SEASON, [float(season == name) for name in PALETTES])


def turned(nodes: Nodes, colors: LeafColors) -> Socket:
    """The colour of a tree's leaves."""
    inputs: dict[str, Any] = {"Median": colors.median, "Spread": colors.spread, "Blossoms": float(colors.blossoms)}
    for season in PALETTES:
        tones = zip(_TONES, palette_of(season, colors.variant), strict=True)
        inputs |= {f"{season.title()} {tone}": color for tone, color in tones}
    group = shader_group("Landscape Season", _TAG, _turned)
    return nodes.add("ShaderNodeGroup", inputs, node_tree=group, width=200)


def _turned(nodes: Nodes) -> Socket:
    median, spread = nodes.input("Median", "Color"), nodes.input("Spread", "Vector")
    amounts, tint = nodes.parts(nodes.attribute(SEASON, "INSTANCER")["Vector"]), nodes.attribute("tint")
    amount = amounts["X"] * (1 - nodes.input("Blossoms", "Float")) + amounts["Y"]
    spring, autumn = ([nodes.input(f"{name.title()} {tone}", "Color") for tone in _TONES] for name in PALETTES)
    dark, middle, light = (nodes.mix(amounts["Y"] / amount, *pair) for pair in zip(spring, autumn, strict=True))
    vector = nodes.vector_math

    def luminance(color: Socket) -> Socket:
        return vector("DOT_PRODUCT", color, tuple(LUMINANCE.tolist()))

    shade = tint["Alpha"] * 2 - 1
    own = vector("DIVIDE", tint["Color"], shade)
    rank = vector("DIVIDE", vector("SUBTRACT", own, median), spread)
    rank = vector("MINIMUM", vector("MAXIMUM", rank, (-1, -1, -1)), (1, 1, 1))
    new = vector("MULTIPLY_ADD", vector("MAXIMUM", rank, (0, 0, 0)), vector("SUBTRACT", light, middle), middle)
    new = vector("MULTIPLY_ADD", vector("MINIMUM", rank, (0, 0, 0)), vector("SUBTRACT", middle, dark), new)
    brightest = luminance(own) / luminance(median) * luminance(middle)
    new = nodes.shade(new, nodes.math("MINIMUM", brightest / luminance(new), 1) * shade)
    return nodes.mix(amount, tint["Color"], new)
