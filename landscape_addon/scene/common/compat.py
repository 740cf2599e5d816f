"""What differs between the versions of Blender."""

from __future__ import annotations

import math
import warnings
from typing import Any

import bpy

RELATIVE_PATHS = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set()
"""The option without which a path property warns of `//`."""


def grease_pencils() -> Any:
    return getattr(bpy.data, "grease_pencils_v3" if bpy.app.version < (5, 0) else "grease_pencils")


def annotations_of(scene: Any) -> Any:
    """The scene's annotations, or None."""
    return getattr(scene, "grease_pencil" if bpy.app.version < (5, 0) else "annotation")


def empty_node_tree(owner: Any) -> Any:
    """The node tree of a new material or world, without its default nodes."""
    if owner.node_tree is None:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            owner.use_nodes = True
    owner.node_tree.nodes.clear()
    return owner.node_tree


def can_denoise() -> bool:
    """Some distributions build Blender without the denoiser."""
    import _cycles

    return bool(_cycles.with_openimagedenoise)


def set_quietly(group: Any, name: str, value: float) -> None:
    """Set a property without having its object evaluated again, which only versions before 5.0 allow."""
    if bpy.app.version < (5, 0):
        group[name] = value
    else:
        setattr(group, name, value)


def get_input(modifier: Any, name: str) -> Any:
    """The value of an input of a Geometry Nodes modifier; None if it has none of this name."""
    key = _input_key(modifier, name)
    if key is None:
        return None
    return getattr(modifier.properties.inputs, key).value if hasattr(modifier, "properties") else modifier.get(key)


def set_input(modifier: Any, name: str, value: Any) -> None:
    """Does nothing if there is no such input, or if it has this value, so that the object is not evaluated again."""
    old = get_input(modifier, name)
    if _input_key(modifier, name) and (old is None or not math.isclose(old, value, rel_tol=1e-6)):
        write_input(modifier, name, value)
        modifier.id_data.update_tag()


def write_input(modifier: Any, name: str, value: Any) -> None:
    """Does not ask for the object to be evaluated again."""
    if key := _input_key(modifier, name):
        if hasattr(modifier, "properties"):
            getattr(modifier.properties.inputs, key).value = value
        else:
            modifier[key] = value


def _input_key(modifier: Any, name: str) -> str | None:
    items = (item for item in modifier.node_group.interface.items_tree if item.item_type == "SOCKET")
    return next((item.identifier for item in items if item.name == name and item.in_out == "INPUT"), None)
