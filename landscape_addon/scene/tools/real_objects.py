"""Blender's objects as things of a layout, and instances as objects."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ...core.arrangement.colors import kind_from
from ...core.arrangement.layout import Kind
from ...core.common.errors import LandscapeError
from ...core.common.types import Array
from ...core.model.world import Instances, Model
from .. import materials
from ..editing import landscapes, scaling
from ..input.palette import KIND_TAG, collection_of
from ..output import adaptive, instancing, outputs, tiled

MOST = 10_000
_HOME = "landscape_real_objects"
_FOLLOW = "Follow Ground"
"""The name of the constraint."""
_SCALE, _OWN, _FROM = "landscape_scale", "landscape_own_transform", "landscape_made_from"


def things_among(objects: Iterable[Any]) -> list[Any]:
    """Those that can be instanced: no ground, and nothing that a build made."""
    return [
        found
        for found in objects
        if (found.type == "MESH" or found.instance_collection)
        and not landscapes.is_landscape(found)
        and not outputs.is_output(found)
        and not (adaptive.ERROR in found or tiled.among([found]))
    ]


def in_terrain(found: Any, terrain: Any) -> Matrix:
    return terrain.matrix_world.inverted_safe() @ found.matrix_world


def as_layout(objects: Sequence[Any], terrain: Any) -> dict[str, Any]:
    """The `kinds` and `rows` of a layout. Objects that share their data are one kind, as are plain copies."""
    kinds: dict[Kind, int] = {}
    known: dict[Any, Kind] = {}
    rows = np.empty((len(objects), 5))
    for row, found in zip(rows, objects, strict=True):
        own = (
            Matrix(np.reshape(found.get(_OWN, scaling.unit_of(terrain) * np.eye(3)), (3, 3)).tolist())
            .inverted_safe()
            .to_4x4()
        )
        place, turn, size = (in_terrain(found, terrain) @ own).decompose()
        key = found.get(KIND_TAG) or _identity(found)
        kind = known[key] = known.get(key) or _kind_of(found, terrain)
        scale = max(sum(map(abs, size)) / 3, 1e-6)
        # The last digits of a scale choose the variant, and a matrix does not keep them.
        scale = found[_SCALE] if abs(found.get(_SCALE, 0) - scale) < 1e-5 * scale else scale
        row[:] = place.x, place.y, turn.to_euler().z % (2 * np.pi), scale, kinds.setdefault(kind, len(kinds))
    return {"kinds": list(map(asdict, kinds)), "rows": rows}


def make(terrain: Any, kind: Mapping[str, Any], group: Instances, variants: Sequence[Model]) -> list[Any]:
    """An object for each instance. They share their meshes, and remember their kind."""
    look = terrain.data[outputs.LOOK]
    objects = instancing.new_objects(group, variants)
    for found, place, turn, scale in zip(objects, group.positions, group.rotations, group.scales, strict=True):
        own = found.matrix_basis.to_3x3() * (scaling.unit_of(terrain) if group.collection else 1)
        found.name, found.parent = group.kind[:1].upper() + group.kind[1:], None
        found.delta_scale *= scaling.applied_to(terrain)  # by which its haze is set
        placing = Matrix.Translation(place) @ Matrix.Rotation(turn, 4, "Z") @ Matrix.Scale(scale, 4)
        found.matrix_world = terrain.matrix_world @ placing @ own.to_4x4()
        found[KIND_TAG], found[_SCALE], found[materials.ROCK_COLOR] = json.dumps(kind), float(scale), look["rock"]
        found[_OWN] = [value for line in own for value in line]
    adopt(terrain, objects)
    return objects


def adopt(terrain: Any, objects: Iterable[Any]) -> None:
    """Put new objects into the scene's collection of real objects, as made from this landscape."""
    scene = terrain.users_scene[0]
    home = next((found for found in scene.collection.children_recursive if _HOME in found), None)
    for found in objects:
        if home is None:
            home = bpy.data.collections.new("Real Objects")
            home[_HOME] = True
            scene.collection.children.link(home)
        found[_FROM] = terrain.landscape.identity
        materials.set_haze(found, terrain.data[outputs.LOOK])
        home.objects.link(found)


def is_from(found: Any, terrain: Any) -> bool:
    return bool(found.get(_FROM) == terrain.landscape.identity)


def made_from(terrain: Any, scene: Any) -> list[Any]:
    """The scene's real objects, but for those of its other landscapes."""
    others = {found.landscape.identity for found in landscapes.among(scene.objects) if found != terrain}
    return [
        found for found in scene.objects if (KIND_TAG in found or _FROM in found) and found.get(_FROM) not in others
    ]


def chosen(context: Any, terrain: Any) -> list[Any]:
    """The selected objects, or else all that were made real."""
    return things_among(context.selected_objects) or made_from(terrain, context.scene)


def follows_ground(found: Any) -> bool:
    return _FOLLOW in found.constraints


def follow_ground(objects: Iterable[Any], terrain: Any) -> None:
    """Keep their origins on the terrain. A constraint does it, so it also holds in a Blender without the add-on."""
    for found in objects:
        constraint = found.constraints.get(_FOLLOW) or found.constraints.new("SHRINKWRAP")
        constraint.name, constraint.target, constraint.shrinkwrap_type = _FOLLOW, terrain, "PROJECT"
        constraint.project_axis, constraint.project_axis_space = "NEG_Z", "WORLD"
        constraint.use_project_opposite = True


def stop_following(objects: Iterable[Any]) -> None:
    """They stay at the height that they have now."""
    for found in filter(follows_ground, objects):
        placed = found.matrix_world.copy()
        found.constraints.remove(found.constraints[_FOLLOW])
        found.matrix_world = placed


def remove(objects: Sequence[Any]) -> None:
    bpy.data.batch_remove(objects)
    bpy.data.batch_remove([found for found in bpy.data.collections if _HOME in found and not found.all_objects])


def _identity(found: Any) -> str:
    """Shift+D copies a mesh and numbers its name, so a name's stem and the count of vertices stand for it."""
    data = found.instance_collection or found.data
    stem, _, number = data.name.rpartition(".")
    return f"{stem if stem and number.isdigit() else data.name} {len(data.vertices) if found.type == 'MESH' else 0}"


def _kind_of(found: Any, terrain: Any) -> Kind:
    """A user's object gets a collection of its own with a copy in it, so that the object itself may be deleted."""
    with suppress(LandscapeError, KeyError, TypeError, ValueError):
        kind = kind_from(json.loads(found[KIND_TAG]))
        if not kind.collection or collection_of(kind.collection):
            return kind
    homes = (home for home in bpy.data.collections if KIND_TAG in home and len(home.objects) == 1)
    home = next((home for home in homes if _shows_the_same(home.objects[0], found)), None)
    if home is None:
        home = bpy.data.collections.new((found.name.rpartition(".")[0] or found.name)[:48])
        home[KIND_TAG], home.use_fake_user = home.name, True
        model, tilt = found.copy(), in_terrain(found, terrain).to_euler()
        model.pop(KIND_TAG, None)
        stop_following([model])
        model.parent, tilt.z = None, 0
        model.matrix_basis = tilt.to_matrix().to_4x4()
        home.objects.link(model)
    return Kind(home[KIND_TAG], "rock", home.name, 0.35 * width_of(found) * scaling.unit_of(terrain))


def _shows_the_same(model: Any, found: Any) -> bool:
    if (model.instance_collection or model.data) == (found.instance_collection or found.data):
        return True
    return bool(things_among([model])) and _identity(model) == _identity(found) and width_of(model) == width_of(found)


def width_of(found: Any) -> float:
    """Seen from above, at scale 1."""
    parts = found.instance_collection.all_objects if found.instance_collection else [found]
    corners: list[Array] = []
    for part in (part for part in parts if part.type == "MESH" and len(part.data.vertices)):
        turn = part.matrix_basis.to_euler()
        turn.z = 0
        points = np.empty(3 * len(part.data.vertices), np.float32)
        part.data.vertices.foreach_get("co", points)
        matrix = part.matrix_basis.to_3x3() if found.instance_collection else turn.to_matrix()
        corners.append(points.reshape(-1, 3) @ np.array(matrix).T)
    return round(float(np.ptp(np.vstack(corners)[:, :2], axis=0).max()), 3) if corners else 1.0
