"""Terrain objects: making, finding, separating and deleting them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import Any

import bpy

from ...core.common.errors import LandscapeError
from ...core.model.step import Step
from ...core.model.world import Terrain
from ..common import leftovers, objects
from ..input import strokes
from ..input.inputs import StrokesBinding
from ..output import adaptive, outputs, terrain_mesh
from . import own_collection, scaling, stack
from .properties import FORMAT, bound, show_selected_strokes

_last_active = 0


def is_landscape(found: Any) -> bool:
    """Asks before reading, since reading the property would add it to the object."""
    return bool(found and found.type == "MESH" and found.is_property_set("landscape") and found.landscape.format)


def among(candidates: Iterable[Any]) -> list[Any]:
    """The landscapes that can be edited; linked ones cannot."""
    return [found for found in candidates if is_landscape(found) and found.is_editable and not found.override_library]


def by_uid(uid: int) -> Any:
    """The landscape with this `session_uid`, which outlasts undo and renaming; None if it is gone."""
    return next((found for found in bpy.data.objects if found.session_uid == uid and found.users_scene), None)


def active(context: Any) -> Any:
    """The landscape that the active object is, belongs to or is read by; else the one last worked on; else None."""
    global _last_active
    current = context.view_layer.objects.active
    found = among([current, current.parent] if current else [])
    if not found:
        everyone = among(context.scene.objects)
        found = [terrain for terrain in everyone if current in stack.stroke_objects(terrain)] or everyone
        found.sort(key=lambda terrain: terrain.session_uid != _last_active)
    if found:
        _last_active = found[0].session_uid
    return found[0] if found else None


def active_step(context: Any) -> Any:
    """The selected step of the active landscape, or None."""
    terrain = active(context)
    return stack.active(terrain) if terrain else None


def tables_so_far(terrain: Any) -> list[dict[str, Any]]:
    """The steps up to the selected one, for the worker. Later ones may be broken."""
    return [stack.read_step(terrain, index).table() for index in range(terrain.landscape.active_index + 1)]


def is_built(terrain: Any) -> bool:
    """Whether `ground_of` can be read. In Edit Mode, Blender keeps a mesh's attributes out of reach."""
    return not terrain.data.is_editmode and terrain_mesh.shape_of(terrain.data) is not None


def ground_of(terrain: Any) -> Terrain:
    """As it was last built."""
    if terrain.data.is_editmode:
        raise LandscapeError("the terrain is in Edit Mode. Return to Object Mode first.")
    ground = terrain_mesh.built_terrain(terrain.data)
    if ground is None:
        raise LandscapeError("the terrain is not built yet. Press Update first.")
    return ground


def create(context: Any, name: str, steps: Sequence[Step]) -> Any:
    """A terrain object with this stack, not yet built, at the 3D cursor and in a collection of its own."""
    terrain = objects.add_mesh(context, name)
    terrain.landscape.format, terrain.landscape.identity = FORMAT, os.urandom(16).hex()
    terrain.landscape.unit_scale = scaling.scene_unit(context.scene)
    own_collection.give(terrain, context.scene)
    try:
        for step in steps:
            stack.insert(terrain, step)
    except Exception:
        delete(terrain)
        raise
    terrain.landscape.active_index = 0
    scaling.apply(terrain)
    return terrain


def select(context: Any, chosen: Any) -> None:
    context.view_layer.update()
    for found in context.view_layer.objects:
        found.select_set(found == chosen)
    context.view_layer.objects.active = chosen


def delete(terrain: Any) -> None:
    """Remove a terrain, what was built on it, and the strokes that are its children, unless another reads those."""
    read = set(stack.stroke_objects(terrain))
    needed = {found for other in among(bpy.data.objects) if other != terrain for found in stack.stroke_objects(other)}
    drawn = [found for found in terrain.children if found in read or strokes.STROKES_TAG in found]
    for kept in needed.intersection(drawn):
        kept.parent, kept.matrix_world = None, kept.matrix_world.copy()
    adaptive.remove(terrain)
    collection = own_collection.of(terrain)
    leftovers.remove(*outputs.of(terrain).values(), *(set(drawn) - needed), terrain)
    own_collection.remove_if_empty(collection)


def discard_mesh_edits(terrain: Any) -> None:
    built = terrain_mesh.built_terrain(terrain.data)
    if built:
        terrain_mesh.write_positions(terrain.data, terrain_mesh.built_positions(terrain.data, built))
    else:
        terrain.data.clear_geometry()


def separate(terrain: Any) -> None:
    """Give a duplicate its own identity, collection and strokes, so that editing one leaves the other alone."""
    twins = [found for found in among(bpy.data.objects) if found.landscape.identity == terrain.landscape.identity]
    original, *copies = sorted(twins, key=lambda found: found.session_uid)
    for copy in copies:
        copy.landscape.identity = os.urandom(16).hex()
        if copy.users_scene and own_collection.of(copy) and own_collection.of(copy) == own_collection.of(original):
            own_collection.give(copy, copy.users_scene[0])
        made: dict[Any, Any] = {}
        for item in copy.landscape.steps:
            for binding, group in bound(item):
                source = getattr(group, binding.key) if isinstance(binding, StrokesBinding) else None
                if source and source.parent != copy and (source.parent == original or source.parent in twins):
                    made[source] = made.get(source) or _adopted(source, copy)
                    setattr(group, binding.key, made[source])
        show_selected_strokes(copy.landscape)


def _adopted(source: Any, terrain: Any) -> Any:
    copy = source.copy()
    copy.data = source.data.copy()
    objects.attach(copy, terrain).matrix_parent_inverse = source.matrix_parent_inverse
    return copy
