"""The collection that holds a landscape with all its children. Another file links that, not the terrain alone."""

from __future__ import annotations

from typing import Any

import bpy

from ..output import outputs

_TAG = "landscape_home"
"""Holds the name that the add-on last gave the collection."""


def of(terrain: Any) -> Any:
    """None for a landscape of an older file, or one that the user has moved elsewhere."""
    return next((found for found in terrain.users_collection if _TAG in found), None)


def give(terrain: Any, scene: Any) -> Any:
    """Move the terrain and its descendants into a new collection, where they were but in no other landscape's."""
    places = [found for found in terrain.users_collection if found.is_editable]
    parents = {_outside(found, scene) for found in places} or {scene.collection}
    collection = bpy.data.collections.new(terrain.name)
    collection[_TAG] = collection.name
    for parent in parents:
        parent.children.link(collection)
    for found in terrain, *terrain.children_recursive:
        if found == terrain or found.users_collection:  # a deleted stroke object may live on in a step
            collection.objects.link(found)
            for place in set(places).intersection(found.users_collection):
                place.objects.unlink(found)
    return collection


def follow_name(terrain: Any) -> None:
    """Name the collection after the terrain, unless the user has named it."""
    collection = of(terrain)
    is_ours = collection and collection.is_editable and collection[_TAG] == collection.name
    if is_ours and terrain.name not in bpy.data.collections:
        collection.name = collection[_TAG] = terrain.name


def remove_if_empty(collection: Any) -> None:
    if collection and collection.is_editable and not (collection.objects or collection.children):
        bpy.data.collections.remove(collection)


def is_linked_alone(found: Any) -> bool:
    """Whether this is a terrain from another file, where it has children that did not come with it."""
    is_linked = found and found.type == "MESH" and found.data.library
    return bool(is_linked and outputs.count_of(found) and not outputs.of(found))


def _outside(place: Any, scene: Any) -> Any:
    if _TAG not in place:
        return place
    parents = (found for found in scene.collection.children_recursive if place in found.children.values())
    return next((_outside(found, scene) for found in parents if found.is_editable), scene.collection)
