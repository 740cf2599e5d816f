"""Removing data-blocks together with what the add-on made for them alone."""

from __future__ import annotations

from typing import Any

import bpy


def remove(*blocks: Any) -> None:
    """Remove these, and then the models, node groups, materials and pictures of the add-on that this leaves unused."""
    spared = {block.session_uid for block in _unused()}
    while blocks:
        held = {found.data for found in blocks if found.id_type == "OBJECT" and found.data}
        held |= {found for block in blocks if block.id_type == "COLLECTION" for found in block.objects}
        held -= set(blocks)
        bpy.data.batch_remove(blocks)
        ours = (block for block in _unused() if block.session_uid not in spared)
        blocks = (*ours, *(block for block in held if not block.users))


def _unused() -> list[Any]:
    stores: list[Any] = [bpy.data.node_groups, bpy.data.collections, bpy.data.materials, bpy.data.images]
    return [block for store in stores for block in store if not block.users and _is_ours(block)]


def _is_ours(block: Any) -> bool:
    """By a tag. The materials of strokes have only their name."""
    if getattr(block, "is_grease_pencil", False):
        return bool(block.name.startswith("Landscape "))
    return any(key.startswith("landscape_") for key in block.keys())  # noqa: SIM118
