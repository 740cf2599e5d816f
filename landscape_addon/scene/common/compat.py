"""What differs between the versions of Blender."""

from __future__ import annotations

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
