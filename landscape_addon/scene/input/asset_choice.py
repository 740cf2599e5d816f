"""Adding whole assets to the collection that a step scatters: by name, by a drop, or from the selection."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import bpy

from ...core.common.errors import LandscapeError
from ..output import model_collections
from ..output.deleted import ROLE

_OBJECT = " (object)"
"""Follows an object's name in the list, since a collection often has the name of its main object."""


def add(group: Any, key: str, assets: Sequence[Any]) -> None:
    """Each object with its children, and each collection, becomes one asset. They also stay where they are.

    If the setting has no collection that can be edited, it gets a new one, which is in no scene.
    """
    old, terrain = getattr(group, key), group.id_data
    for asset in assets:
        if not _is_usable(asset, terrain):
            raise LandscapeError(f"'{asset.name}' is empty or holds the landscape, so it cannot be scattered")
        if old and isinstance(asset, bpy.types.Collection) and old in (asset, *asset.children_recursive):
            raise LandscapeError(f"the collection '{asset.name}' cannot be put into itself")
    name = (getattr(assets[0], "instance_collection", None) or assets[0]).name
    holder = old if old and old.is_editable else bpy.data.collections.new(f"{name[:50]} Assets")
    kept = model_collections.children_of(old) if old and holder != old else []
    for asset in (*kept, *assets):
        if isinstance(asset, bpy.types.Collection):
            if asset not in holder.children.values():
                holder.children.link(asset)
            continue
        for part in set(_objects_of(asset)) - set(holder.objects):
            holder.objects.link(part)
    setattr(group, key, holder)


def among(selected: Sequence[Any], terrain: Any) -> list[Any]:
    """The topmost parents of the selected objects, since a click on a tree selects only its crown."""
    roots = []
    for found in selected:
        while found.parent and found.parent != terrain:
            found = found.parent
        roots.append(found)
    return [found for found in dict.fromkeys(roots) if _is_usable(found, terrain)]


def contents(scene: Any) -> set[int]:
    return {block.session_uid for block in (*scene.objects, *scene.collection.children_recursive)}


def dropped(scene: Any, before: set[int], terrain: Any) -> list[Any]:
    """The collections and objects that the scene has gained since it had these `contents`, without their parts."""
    everything = (*scene.collection.children_recursive, *scene.objects)
    new = [block for block in everything if block.session_uid not in before and _is_usable(block, terrain)]
    parts = {part for block in new for part in _objects_of(block) if part != block}
    parts |= {part for block in new if isinstance(block, bpy.types.Collection) for part in block.children_recursive}
    return [block for block in new if block not in parts]


def take_dropped(group: Any, key: str, assets: Sequence[Any], scene: Any) -> None:
    """Add them, and take them out of the scene."""
    add(group, key, assets)
    for asset in assets:
        if isinstance(asset, bpy.types.Collection):
            for parent in scene.collection, *scene.collection.children_recursive:
                if asset in parent.children.values() and parent != getattr(group, key):
                    parent.children.unlink(asset)
            continue
        if asset.is_editable:
            asset.rotation_euler = 0, 0, 0  # Blender has tilted it like the slope that it was dropped on
        for part in _objects_of(asset):
            for home in set(part.users_collection) - {getattr(group, key)}:
                home.objects.unlink(part)


def names(group: Any, context: Any, typed: str) -> list[str]:
    """What can be added."""
    terrain = group.id_data
    collections = [one.name_full for one in bpy.data.collections if _is_usable(one, terrain)]
    return collections + [
        one.name_full + _OBJECT for one in bpy.data.objects if not one.parent and _is_usable(one, terrain)
    ]


def named(name: str, terrain: Any) -> Any:
    """One of `names`; or else the block of this plain name that was loaded last."""
    objects = [one for one in bpy.data.objects if name in (one.name, one.name_full + _OBJECT)]
    collections = [one for one in bpy.data.collections if name in (one.name, one.name_full)]
    if not (objects or collections):
        raise LandscapeError(f"there is no object or collection named '{name}'")
    inside = {found for collection in collections for found in collection.all_objects}
    return max([*collections, *(set(objects) - inside)], key=lambda one: (_is_usable(one, terrain), one.session_uid))


def _objects_of(asset: Any) -> list[Any]:
    return list(asset.all_objects) if isinstance(asset, bpy.types.Collection) else [asset, *asset.children_recursive]


def _is_usable(asset: Any, terrain: Any) -> bool:
    """It shows something, and is no part of the landscape."""
    if model_collections.is_models(asset) or any(
        map(model_collections.is_models, getattr(asset, "users_collection", ()))
    ):
        return False
    parts = _objects_of(asset)
    shows = any(
        part.type in ("MESH", "CURVE", "CURVES", "SURFACE", "FONT") or part.instance_collection for part in parts
    )
    return shows and not any(part == terrain or ROLE in part for part in parts)
