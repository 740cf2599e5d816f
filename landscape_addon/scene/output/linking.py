"""Keeping the season and the haze of instances when another file shows the landscape as a collection instance.

Materials read those from properties of the instancer, where they change at no cost. Inside a collection instance,
Blender looks on the outermost instancer instead, and finds none. So a saved file also has them as inputs of the
modifier, which stores them on each instance. That is switched off wherever the add-on can edit the landscape.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np
from bpy.app import handlers

from ..common import compat, modifiers
from ..common.nodes import Nodes, Socket
from ..materials import haze, models, seasons

_PROPERTIES = haze.DENSITY, haze.COLOR, seasons.SEASON, models.ROCK_COLOR
_TAG, _STORED = "landscape_stores_properties", "Store Properties"


def with_properties(nodes: Nodes, instances: Socket) -> Socket:
    """For the end of an instancer's tree."""
    nodes.tree[_TAG], stored = True, instances
    for name in _PROPERTIES:
        inputs = {0: stored, "Name": name, "Value": nodes.input(name, "Vector", hidden=True)}
        stored = nodes.add("GeometryNodeStoreNamedAttribute", inputs, data_type="FLOAT_VECTOR", domain="INSTANCE")
    is_stored = nodes.input(_STORED, "Bool", False, hidden=True)
    return nodes.add(
        "GeometryNodeSwitch", {"Switch": is_stored, "False": instances, "True": stored}, input_type="GEOMETRY"
    )


def _instancers() -> Iterator[Any]:
    return filter(None, (modifiers.with_tag(found, _TAG) for found in bpy.data.objects if found.is_editable))


@handlers.persistent
def _before_saving(*_: Any) -> None:
    for modifier in _instancers():
        found = modifier.id_data
        if not found.animation_data:  # stored values would hide its keyframes
            for name in _PROPERTIES:
                compat.write_input(modifier, name, np.resize(np.array(found.get(name, 0), float), 3).tolist())
            compat.write_input(modifier, _STORED, True)


@handlers.persistent
def _after_saving(*_: Any) -> None:
    for modifier in _instancers():
        compat.write_input(modifier, _STORED, False)


@handlers.persistent
def _after_loading(*_: Any) -> None:
    for modifier in _instancers():
        compat.set_input(modifier, _STORED, False)


HANDLERS = {
    "save_pre": _before_saving,
    **dict.fromkeys(("save_post", "save_post_fail"), _after_saving),
    **dict.fromkeys(("load_post", "blend_import_post"), _after_loading),
}
