"""The tools that paint with examples, and their settings in `WindowManager.landscape_brush`."""

from __future__ import annotations

from typing import Any

from bpy import props

from ...core.scatter.species import SPECIES
from ..editing.bindings import property_group

TOOLS = {
    "BRUSH": ("Brush", "Paint the active colour. Hold Ctrl to erase", "BRUSH_DATA"),
    "ERASE": ("Erase", "Remove instances, buildings and painted paths", "X"),
    "BLUR": ("Blur", "Blend the arrangements on either side of the stroke", "MOD_SMOOTH"),
    "PIPETTE": ("Pipette", "Pick up what stands in the circle as a new colour", "EYEDROPPER"),
    "COPY": ("Copy", "Pick up what stands in a lasso as a new colour", "COPYDOWN"),
    "PASTE": ("Paste", "Fill a lasso with the active colour", "PASTEDOWN"),
    "MOVE": ("Move", "Draw a lasso, then drag it. What it holds adapts to the new ground", "VIEW_PAN"),
    "STRETCH": ("Stretch", "Draw a lasso, then drag a side or a corner. Spacing stays as it is", "FULLSCREEN_ENTER"),
    "GRADIENT": ("Gradient", "Draw a lasso, then drag in it from the active colour to the second", "NODE_TEXTURE"),
    "PLACE": ("Place", "Click to place one thing, and drag to turn its front", "PINNED"),
    "REAL": ("Make Real", "Turn the instances and buildings in a lasso into objects", "OUTLINER_OB_MESH"),
}
"""Each one's label, help and icon."""
ROUND = "BRUSH", "ERASE", "BLUR", "PIPETTE"
"""The tools that have a circle."""
FOLLOW_GROUND = "Keep the objects on the ground when it changes, and when they are moved"


def _share(name: str, description: str, default: float) -> Any:
    return props.FloatProperty(name=name, description=description, default=default, min=0, max=1, subtype="FACTOR")


_FIELDS = {
    "tool": props.EnumProperty(name="Tool", items=[(key, *about, at) for at, (key, about) in enumerate(TOOLS.items())]),
    "radius": props.FloatProperty(
        name="Radius", description="Press F to set it", default=40, min=0.1, max=5000, unit="LENGTH", step=100
    ),
    "softness": _share("Soft Edge", "The share of the radius over which the brush thins out", 0.35),
    "strength": _share("Strength", "The share of things that are painted or erased. A pen's pressure multiplies it", 1),
    "replacing": props.BoolProperty(name="Replace", description="Remove what is painted over", default=True),
    "erases_buildings": props.BoolProperty(
        name="Erase Buildings", description="The eraser also deletes a village's buildings", default=True
    ),
    "follow_ground": props.BoolProperty(name="Follow Ground", description=FOLLOW_GROUND),
    "shape": props.EnumProperty(
        name="Shape",
        items=[
            ("linear", "Linear", "From the start of the drag to its end"),
            ("bilinear", "Bilinear", "The same, mirrored about the start"),
            ("radial", "Radial", "Outwards from the start"),
        ],
    ),
    "species": props.EnumProperty(name="Species", items=[(key, key.title(), one.help) for key, one in SPECIES.items()]),
}
SETTINGS = property_group("brush", _FIELDS)
